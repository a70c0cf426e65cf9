// A stop with a spring and a dashpot: f = max(stiffness (x - gap) + damping x', 0) beyond the gap.
// The force jumps on impact, and the stop never pulls.
#pragma once

#include "eventhb/states/table.hpp"

namespace eventhb {

struct DampedStop {
  double stiffness = 1;
  double damping = 0;
  double gap = 0;

  void define(Table& table) const {
    const auto x = table.input("x");
    const auto k = table.parameter("stiffness", stiffness, 0);
    const auto c = table.parameter("damping", damping, 0);
    const auto depth = x - table.parameter("gap", gap);

    const auto open = table.state("open", 0);
    const auto closed = table.state("closed", k * depth + c * rate(x));
    const auto leaving = table.state("leaving", 0);

    table.transition({.from = open, .to = closed, .when = depth > 0});
    table.transition({.from = closed, .to = open, .when = depth < 0});
    table.transition({.from = closed, .to = leaving, .when = closed.force() < 0});
    table.transition({.from = leaving, .to = open, .when = depth < 0});
    table.transition({.from = leaving, .to = closed, .when = closed.force() > 0});
  }
};

}  // namespace eventhb
