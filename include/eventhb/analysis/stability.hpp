// Floquet's theory: a periodic solution is stable if every multiplier, an eigenvalue of the map that one period applies
// to small perturbations, lies inside the unit circle. The internal variables of hysteretic laws are perturbed too.
//
// Multipliers that are 1 by the model's structure say nothing about stability and are left out: those of a slider that
// never moves, of rigid motions that nothing resists, of the phase of a free vibration, and of a conservative mode's
// energy. The others are those of the truncated orbit, so they converge with the number of harmonics.
#pragma once

#include <Eigen/Core>
#include <limits>

#include "eventhb/analysis/solution.hpp"

namespace eventhb {

struct Stability {
  /// A multiplier may exceed 1 by this much and still count as on the circle, where those of undamped modes lie.
  static constexpr double margin = 1e-6;

  Status status{};
  Eigen::VectorXcd multipliers{};  ///< By falling modulus.

  /// The largest modulus; NaN after a failure.
  double largest() const {
    return !status ? std::numeric_limits<double>::quiet_NaN() : multipliers.size() > 0 ? std::abs(multipliers[0]) : 0;
  }
  bool is_stable() const { return largest() <= 1 + margin; }
};

/// Costs nothing for the points of a sweep that was asked for stability.
Stability stability(const Solution& solution);

namespace detail {

class Monodromy;

/// At the last point of the monodromy's balance.
Stability floquet_multipliers(Monodromy& monodromy);

}  // namespace detail

}  // namespace eventhb

#ifndef EVENTHB_COMPILED
#include "eventhb/analysis/impl/stability.hpp"
#endif
