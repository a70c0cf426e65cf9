// Hertz's contact of two spheres: f = stiffness max(x - gap, 0)^1.5.
#pragma once

#include "eventhb/states/table.hpp"

namespace eventhb {

struct Hertz {
  double stiffness = 1;
  double gap = 0;

  void define(Table& table) const {
    const auto x = table.input("x");
    const auto k = table.parameter("stiffness", stiffness);
    const auto depth = x - table.parameter("gap", gap);

    const auto open = table.state("open", 0);
    const auto closed = table.state("closed", k * pow(depth, 1.5));

    table.transition({.from = open, .to = closed, .when = depth > 0});
    table.transition({.from = closed, .to = open, .when = depth < 0});
  }
};

}  // namespace eventhb
