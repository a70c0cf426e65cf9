// Dahl's friction, which nears its limit exponentially with the travel: f' = kt (v - |v| f / limit), with v = x'.
#pragma once

#include "eventhb/states/table.hpp"

namespace eventhb {

struct Dahl {
  double kt = 1;
  double limit = 1;

  void define(Table& table) const {
    const auto v = rate(table.input("x"));
    const auto k = table.parameter("kt", kt, 0);
    const auto r = table.parameter("limit", limit, std::numeric_limits<double>::min());
    const auto f = table.internal("force");

    const auto forward = table.state("forward", f);
    const auto backward = table.state("backward", f);
    table.flow(forward, f, k * v * (1 - f / r));
    table.flow(backward, f, k * v * (1 + f / r));

    table.transition({.from = forward, .to = backward, .when = v < 0});
    table.transition({.from = backward, .to = forward, .when = v > 0});
  }
};

}  // namespace eventhb
