// Elastic Coulomb friction (Jenkins, Masing): f = kt (x - slider), and the slider moves just enough to keep |f| ≤
// limit.
#pragma once

#include "eventhb/states/table.hpp"

namespace eventhb {

struct Friction {
  double kt = 1;
  double limit = 1;
  double slider = 0;  ///< Where it starts.

  void define(Table& table) const {
    const auto x = table.input("x");
    const auto k = table.parameter("kt", kt, 0);
    const auto r = table.parameter("limit", limit, 0);
    const auto w = table.internal("slider", slider);
    const auto direction = table.internal("direction");

    const auto stick = table.state("stick", k * (x - w));
    const auto slip = table.state("slip", direction * r);

    table.transition({.from = stick, .to = slip, .when = stick.force() > r, .set = {{direction, 1}}});
    table.transition({.from = stick, .to = slip, .when = stick.force() < -r, .set = {{direction, -1}}});
    table.transition({.from = slip, .to = stick, .when = direction * rate(x) < 0, .set = {{w, x - slip.force() / k}}});
  }
};

}  // namespace eventhb
