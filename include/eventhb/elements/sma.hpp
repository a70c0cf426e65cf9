// A superelastic shape memory alloy: stiffness k in either phase, and between the phases a plateau of length a, at
// f0 + fr on loading and at f0 - fr on unloading. It is symmetric about the origin.
#pragma once

#include "eventhb/states/table.hpp"

namespace eventhb {

struct Sma {
  double k = 1;
  double f0 = 0.6;
  double fr = 0.2;
  double a = 1;

  void define(Table& table) const {
    const auto x = table.input("x");
    const auto stiffness = table.parameter("k", k, 0);
    const auto middle = table.parameter("f0", f0, 0);
    const auto half_height = table.parameter("fr", fr, 0);
    const auto length = table.parameter("a", a, 0);
    const auto side = table.internal("side");
    const auto offset = table.internal("offset");
    const auto upper = middle + half_height;
    const auto lower = middle - half_height;

    const auto austenite = table.state("austenite", stiffness * x);
    const auto forward = table.state("forward", side * upper);
    const auto martensite = table.state("martensite", stiffness * (x - side * length));
    const auto reverse = table.state("reverse", side * lower);
    const auto mixed = table.state("mixed", stiffness * (x - offset));
    const auto unload = [&](const State& from) { return Assignment{offset, x - from.force() / stiffness}; };

    table.transition({.from = austenite, .to = forward, .when = austenite.force() > upper, .set = {{side, 1}}});
    table.transition({.from = austenite, .to = forward, .when = austenite.force() < -upper, .set = {{side, -1}}});
    table.transition({.from = forward, .to = martensite, .when = side * martensite.force() > upper});
    table.transition({.from = forward, .to = mixed, .when = side * rate(x) < 0, .set = {unload(forward)}});
    table.transition({.from = martensite, .to = reverse, .when = side * martensite.force() < lower});
    table.transition({.from = reverse, .to = austenite, .when = side * austenite.force() < lower});
    table.transition({.from = reverse, .to = mixed, .when = side * rate(x) > 0, .set = {unload(reverse)}});
    table.transition({.from = mixed, .to = forward, .when = side * mixed.force() > upper});
    table.transition({.from = mixed, .to = reverse, .when = side * mixed.force() < lower});
  }
};

}  // namespace eventhb
