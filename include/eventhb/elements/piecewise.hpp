// The paper's spring, which softens, snaps through and stiffens again.
#pragma once

#include "eventhb/states/table.hpp"

namespace eventhb {

struct Piecewise {
  static void define(Table& table) {
    const auto x = table.input("x");

    const auto softening = table.state("softening", 1 - pow(x - 1, 2));
    const auto snapping = table.state("snapping", 2 - x);
    const auto stiffening = table.state("stiffening", pow(x - 3, 2) - 1);

    table.transition({.from = softening, .to = snapping, .when = x > 1});
    table.transition({.from = snapping, .to = softening, .when = x < 1});
    table.transition({.from = snapping, .to = stiffening, .when = x > 3});
    table.transition({.from = stiffening, .to = snapping, .when = x < 3});
  }
};

}  // namespace eventhb
