// Segalman's joint of four parameters: sliders with the density R φ^chi up to the play φmax, and one more at φmax that
// has beta times their stiffness. It has the stiffness kt at first, and slips as a whole at the force `limit`. Before
// that, a cycle of amplitude u dissipates 4 R u^(chi+3) / ((chi+2) (chi+3)).
#pragma once

#include <cmath>

#include "eventhb/elements/detail/sliders.hpp"

namespace eventhb {

struct Segalman {
  double kt = 1;
  double limit = 1;
  double chi = -0.5;
  double beta = 0;
  int sliders = 100;  ///< For the density.

  void define(Table& table) const {
    detail::require(sliders >= 1, "a Segalman joint needs at least one slider, not ", sliders);
    const auto x = table.input("x");
    const auto k = table.parameter("kt", kt, 0);
    const auto total = table.parameter("limit", limit, 0);
    const auto power = table.parameter("chi", chi, std::nextafter(-1.0, 0.0)) + 1;
    const auto ratio = table.parameter("beta", beta, 0);
    const auto last_limit = total * (1 + ratio) / (ratio + power / (power + 1));  // kt φmax

    // Each slider stands for a band of plays, with its stiffness and at its centroid, so kt and the limit are exact.
    // The bands narrow towards 0, where small amplitudes have few of them.
    std::vector<detail::Slider> bands;
    for (int i = 0; i < sliders; ++i) {
      const double low = std::pow(1.0 * i / sliders, 2), high = std::pow((i + 1.0) / sliders, 2);
      const auto integral = [&](const Expression& n) { return (pow(high, n) - (i > 0 ? pow(low, n) : 0)) / n; };
      bands.push_back({k, last_limit * integral(power + 1) / integral(power), power * integral(power) / (1 + ratio)});
    }
    bands.push_back({k, last_limit, ratio / (1 + ratio)});
    detail::add_sliders(table, x, bands);
  }
};

}  // namespace eventhb
