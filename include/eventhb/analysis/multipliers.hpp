// The Floquet multipliers of a periodic solution, as `stability` returns them.
#pragma once

#include <Eigen/Core>
#include <limits>

#include "eventhb/solve/status.hpp"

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

}  // namespace eventhb
