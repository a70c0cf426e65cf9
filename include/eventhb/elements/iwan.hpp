// Iwan's joint: elastic Coulomb elements in parallel, which share the stiffness kt equally. Their limits rise evenly
// and add up to `limit`, so the joint slips bit by bit before it slips as a whole.
#pragma once

#include "eventhb/states/table.hpp"
#include "eventhb/support/detail/message.hpp"

namespace eventhb {

struct Iwan {
  double kt = 1;
  double limit = 1;
  int sliders = 10;

  void define(Table& table) const {
    detail::require(sliders >= 1, "an Iwan joint needs at least one slider, not ", sliders);
    const auto x = table.input("x");
    const auto k = table.parameter("kt", kt, 0) / sliders;
    const auto total = table.parameter("limit", limit, 0);

    // A state for each combination would make 3ⁿ. One state serves, with a direction of 0 for a slider that sticks.
    Expression force;
    std::vector<Transition> rows;
    for (int i = 1; i <= sliders; ++i) {
      const auto r = total * (2 * i - 1) / (sliders * sliders);
      const auto w = table.internal(detail::message("slider", i));
      const auto direction = table.internal(detail::message("direction", i));
      const auto sticks = 1 - direction * direction;
      force = force + sticks * k * (x - w) + direction * r;
      rows.push_back({.when = sticks * (k * (x - w) - r) > 0, .set = {{direction, 1}}});
      rows.push_back({.when = sticks * (k * (x - w) + r) < 0, .set = {{direction, -1}}});
      rows.push_back({.when = direction * rate(x) < 0, .set = {{w, x - direction * r / k}, {direction, 0}}});
    }
    const auto joint = table.state("joint", force);
    for (Transition& row : rows) {
      row.from = row.to = joint;
      table.transition(row);
    }
  }
};

}  // namespace eventhb
