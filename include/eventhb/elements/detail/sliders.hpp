// Elastic Coulomb elements in parallel, as one state. A state for each combination would make 3ⁿ, so a slider that
// sticks has the direction 0. The sliders do not know of each other, so each is run on its own.
#pragma once

#include "eventhb/states/table.hpp"
#include "eventhb/support/detail/message.hpp"

namespace eventhb::detail {

/// Its force is `share` times that of a spring of this stiffness, clipped at the limit.
struct Slider {
  Expression stiffness, limit, share = 1;
};

inline void add_sliders(Table& table, const Expression& x, const std::vector<Slider>& sliders) {
  Expression force;
  std::vector<Transition> rows;
  int number = 0;
  for (const auto& [k, r, share] : sliders) {
    const auto w = table.internal(message("slider", ++number));
    const auto direction = table.internal(message("direction", number));
    const auto sticks = 1 - direction * direction;
    force = force + share * (sticks * k * (x - w) + direction * r);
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

}  // namespace eventhb::detail
