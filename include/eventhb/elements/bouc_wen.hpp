// The hysteresis of Bouc and Wen: the force is z, with z' = a v - beta |v| |z|^(n-1) z - gamma v |z|^n and v = x'.
#pragma once

#include <array>

#include "eventhb/states/table.hpp"

namespace eventhb {

struct BoucWen {
  double a = 1;
  double beta = 0.5;
  double gamma = 0.5;
  double n = 1;

  void define(Table& table) const {
    const auto v = rate(table.input("x"));
    const auto stiffness = table.parameter("a", a);
    const auto b = table.parameter("beta", beta);
    const auto g = table.parameter("gamma", gamma);
    const auto exponent = table.parameter("n", n, 1);
    const auto z = table.internal("z");

    // Bit 0 of a state's position says that v is negative, and bit 1 that z is.
    const std::array states{table.state("loading", z), table.state("unloading", z),
                            table.state("unloading_reversed", z), table.state("loading_reversed", z)};
    for (int i = 0; i < 4; ++i) {
      const int heading = (i & 1) == 0 ? 1 : -1, side = (i & 2) == 0 ? 1 : -1;
      table.flow(states[i], z, v * (stiffness - (heading * side * b + g) * pow(side * z, exponent)));
      table.transition({.from = states[i], .to = states[i ^ 1], .when = heading * v < 0});
      table.transition({.from = states[i], .to = states[i ^ 2], .when = side * z < 0});
    }
  }
};

}  // namespace eventhb
