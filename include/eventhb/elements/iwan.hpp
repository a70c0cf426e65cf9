// Iwan's joint: elastic Coulomb elements in parallel, which share the stiffness kt equally. Their limits rise evenly
// and add up to `limit`, so the joint slips bit by bit before it slips as a whole.
#pragma once

#include "eventhb/elements/detail/sliders.hpp"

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

    std::vector<detail::Slider> each;
    for (int i = 1; i <= sliders; ++i) each.push_back({k, total * (2 * i - 1) / (sliders * sliders)});
    detail::add_sliders(table, x, each);
  }
};

}  // namespace eventhb
