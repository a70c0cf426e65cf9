// A contact with lift-off and a circular friction limit, for surfaces. Inputs and forces are (normal, tangent 1,
// tangent 2): fn = kn max(xn + overlap, 0) and ft = kt (u - slider), where the slider moves along ft just enough to
// keep its length within mu fn.
#pragma once

#include "eventhb/states/table.hpp"

namespace eventhb {

struct CoupledContact {
  double kn = 1;
  double kt = 1;
  double mu = 0.3;
  double overlap = 0;  ///< Negative for a gap.

  void define(Table& table) const {
    const auto xn = table.input("normal");
    const auto u1 = table.input("tangent1");
    const auto u2 = table.input("tangent2");
    const auto normal_stiffness = table.parameter("kn", kn, 0);
    const auto k = table.parameter("kt", kt, 0);
    const auto friction = table.parameter("mu", mu, 0);
    const auto depth = xn + table.parameter("overlap", overlap);
    const auto w1 = table.internal("slider1");
    const auto w2 = table.internal("slider2");
    const auto angle = table.internal("angle");  // Of the force while it slips.
    const auto fn = normal_stiffness * depth;
    const auto limit = friction * fn;
    const auto along = k * (rate(u1) * cos(angle) + rate(u2) * sin(angle));
    const auto across = k * (rate(u2) * cos(angle) - rate(u1) * sin(angle));

    const auto stick = table.state("stick", {fn, k * (u1 - w1), k * (u2 - w2)});
    const auto slip = table.state("slip", {fn, limit * cos(angle), limit * sin(angle)});
    const auto apart = table.state("apart", {0, 0, 0});
    table.flow(slip, angle, across / limit);

    table.transition({.from = stick, .to = apart, .when = depth < 0});
    table.transition({.from = stick,
                      .to = slip,
                      .when = pow(stick.force(1), 2) + pow(stick.force(2), 2) > limit * limit,
                      .set = {{angle, atan2(u2 - w2, u1 - w1)}}});
    table.transition({.from = slip, .to = apart, .when = depth < 0});
    table.transition({.from = slip,
                      .to = stick,
                      .when = along < rate(limit),
                      .set = {{w1, u1 - slip.force(1) / k}, {w2, u2 - slip.force(2) / k}}});
    // On landing the force is still zero, so the velocity gives the direction of slip.
    table.transition({.from = apart,
                      .to = slip,
                      .when = depth > 0,
                      .provided = {k * k * (pow(rate(u1), 2) + pow(rate(u2), 2)) > pow(rate(limit), 2)},
                      .set = {{angle, atan2(rate(u2), rate(u1))}}});
    table.transition({.from = apart, .to = stick, .when = depth > 0, .set = {{w1, u1}, {w2, u2}}});
  }
};

}  // namespace eventhb
