// An elastic stop: f = stiffness max(x - gap, 0).
#pragma once

#include "eventhb/states/table.hpp"

namespace eventhb {

struct Unilateral {
  double stiffness = 1;
  double gap = 0;

  void define(Table& table) const {
    const auto x = table.input("x");
    const auto k = table.parameter("stiffness", stiffness);
    const auto depth = x - table.parameter("gap", gap);

    const auto open = table.state("open", 0);
    const auto closed = table.state("closed", k * depth);

    table.transition({.from = open, .to = closed, .when = depth > 0});
    table.transition({.from = closed, .to = open, .when = depth < 0});
  }
};

}  // namespace eventhb
