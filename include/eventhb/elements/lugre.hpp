// The LuGre friction of bristles with the deflection z: f = sigma0 z + sigma1 z' + sigma2 v, where v = x' and
// z' = v - sigma0 |v| z / (coulomb + (stiction - coulomb) exp(-(v / stribeck)²)).
#pragma once

#include "eventhb/states/table.hpp"

namespace eventhb {

struct LuGre {
  double sigma0 = 1;
  double sigma1 = 0;
  double sigma2 = 0;
  double coulomb = 1;
  double stiction = 1;
  double stribeck = 1;

  void define(Table& table) const {
    constexpr double positive = std::numeric_limits<double>::min();
    const auto v = rate(table.input("x"));
    const auto stiffness = table.parameter("sigma0", sigma0, 0);
    const auto damping = table.parameter("sigma1", sigma1, 0);
    const auto viscosity = table.parameter("sigma2", sigma2, 0);
    const auto sliding = table.parameter("coulomb", coulomb, positive);
    const auto sticking = table.parameter("stiction", stiction, positive);
    const auto speed = table.parameter("stribeck", stribeck, positive);
    const auto z = table.internal("z");
    const auto level = sliding + (sticking - sliding) * exp(-pow(v / speed, 2));
    const auto force = stiffness * z + damping * rate(z) + viscosity * v;

    const auto forward = table.state("forward", force);
    const auto backward = table.state("backward", force);
    table.flow(forward, z, v * (1 - stiffness * z / level));
    table.flow(backward, z, v * (1 + stiffness * z / level));

    table.transition({.from = forward, .to = backward, .when = v < 0});
    table.transition({.from = backward, .to = forward, .when = v > 0});
  }
};

}  // namespace eventhb
