// A contact with lift-off and two independent friction elements. Inputs and forces are (normal, tangent 1, tangent 2):
// fn = kn max(xn + overlap, 0), and along each tangent elastic Coulomb friction of stiffness kt with the limit mu fn.
#pragma once

#include <array>

#include "eventhb/states/table.hpp"

namespace eventhb {

struct Contact3d {
  double kn = 1;
  double kt = 1;
  double mu = 0.3;
  double overlap = 0;  ///< Negative for a gap.

  void define(Table& table) const {
    const auto xn = table.input("normal");
    const std::array xt{table.input("tangent1"), table.input("tangent2")};
    const auto normal_stiffness = table.parameter("kn", kn, 0);
    const auto k = table.parameter("kt", kt, 0);
    const auto friction = table.parameter("mu", mu, 0);
    const auto depth = xn + table.parameter("overlap", overlap);
    const std::array w{table.internal("slider1"), table.internal("slider2")};
    const std::array direction{table.internal("direction1"), table.internal("direction2")};
    const auto fn = normal_stiffness * depth;
    const auto limit = friction * fn;
    const std::array elastic{k * (xt[0] - w[0]), k * (xt[1] - w[1])};
    const std::array sliding{direction[0] * limit, direction[1] * limit};

    // Bit i of a state's position says that tangent i slips.
    const std::array closed{
        table.state("stick", {fn, elastic[0], elastic[1]}), table.state("slip1", {fn, sliding[0], elastic[1]}),
        table.state("slip2", {fn, elastic[0], sliding[1]}), table.state("slip", {fn, sliding[0], sliding[1]})};
    const auto apart = table.state("apart", {0, 0, 0});

    for (const State& state : closed) table.transition({.from = state, .to = apart, .when = depth < 0});
    for (const int i : {0, 1}) {
      for (const int other : {0, 2 >> i}) {
        const State& stick = closed[other];
        const State& slip = closed[other | 1 << i];
        table.transition({.from = stick, .to = slip, .when = elastic[i] > limit, .set = {{direction[i], 1}}});
        table.transition({.from = stick, .to = slip, .when = elastic[i] < -limit, .set = {{direction[i], -1}}});
        table.transition({.from = slip,
                          .to = stick,
                          .when = direction[i] * k * rate(xt[i]) < rate(limit),
                          .set = {{w[i], xt[i] - sliding[i] / k}}});
      }
    }
    table.transition({.from = apart, .to = closed[0], .when = depth > 0, .set = {{w[0], xt[0]}, {w[1], xt[1]}}});
  }
};

}  // namespace eventhb
