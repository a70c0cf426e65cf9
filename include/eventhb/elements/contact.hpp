// A contact with friction and lift-off. Inputs and forces are (normal, tangent):
// fn = kn max(xn + overlap, 0), and elastic Coulomb friction of stiffness kt with the limit mu fn.
#pragma once

#include "eventhb/states/table.hpp"

namespace eventhb {

struct Contact {
  double kn = 1;
  double kt = 1;
  double mu = 0.3;
  double overlap = 0;  ///< Negative for a gap.
  double slider = 0;   ///< Where it starts.

  void define(Table& table) const {
    const auto xn = table.input("normal");
    const auto xt = table.input("tangent");
    const auto normal_stiffness = table.parameter("kn", kn, 0);
    const auto k = table.parameter("kt", kt, 0);
    const auto friction = table.parameter("mu", mu, 0);
    const auto depth = xn + table.parameter("overlap", overlap);
    const auto w = table.internal("slider", slider);
    const auto direction = table.internal("direction");
    const auto fn = normal_stiffness * depth;
    const auto limit = friction * fn;

    const auto stick = table.state("stick", {fn, k * (xt - w)});
    const auto slip = table.state("slip", {fn, direction * limit});
    const auto apart = table.state("apart", {0, 0});

    table.transition({.from = stick, .to = apart, .when = depth < 0});
    table.transition({.from = stick, .to = slip, .when = stick.force(1) > limit, .set = {{direction, 1}}});
    table.transition({.from = stick, .to = slip, .when = stick.force(1) < -limit, .set = {{direction, -1}}});
    table.transition({.from = slip, .to = apart, .when = depth < 0});
    table.transition({.from = slip,
                      .to = stick,
                      .when = direction * k * rate(xt) < rate(limit),
                      .set = {{w, xt - slip.force(1) / k}}});
    // A contact that lands too obliquely to stick goes on to slip at the same instant.
    table.transition({.from = apart, .to = stick, .when = depth > 0, .set = {{w, xt}}});
  }
};

}  // namespace eventhb
