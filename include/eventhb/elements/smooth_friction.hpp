// Sliding friction whose jump is smoothed over a range of speeds: f = limit tanh(x' / speed).
#pragma once

#include "eventhb/states/table.hpp"

namespace eventhb {

struct SmoothFriction {
  double limit = 1;
  double speed = 1;

  void define(Table& table) const {
    const auto v = rate(table.input("x"));
    const auto r = table.parameter("limit", limit, 0);
    table.state("sliding", r * tanh(v / table.parameter("speed", speed, std::numeric_limits<double>::min())));
  }
};

}  // namespace eventhb
