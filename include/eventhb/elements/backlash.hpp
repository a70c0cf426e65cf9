// Free play: no force within ±gap, and a spring beyond on either side.
#pragma once

#include "eventhb/states/table.hpp"

namespace eventhb {

struct Backlash {
  double stiffness = 1;
  double gap = 1;  ///< Half of the play.

  void define(Table& table) const {
    const auto x = table.input("x");
    const auto k = table.parameter("stiffness", stiffness);
    const auto play = table.parameter("gap", gap, 0);

    const auto loose = table.state("loose", 0);
    const auto above = table.state("above", k * (x - play));
    const auto below = table.state("below", k * (x + play));

    table.transition({.from = loose, .to = above, .when = x > play});
    table.transition({.from = loose, .to = below, .when = x < -play});
    table.transition({.from = above, .to = loose, .when = x < play});
    table.transition({.from = below, .to = loose, .when = x > -play});
  }
};

}  // namespace eventhb
