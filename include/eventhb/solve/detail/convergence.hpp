// When an iterate counts as a solution.
#pragma once

#include <Eigen/Core>

#include "eventhb/solve/detail/curve.hpp"

namespace eventhb::detail {

/// All three measures are relative. Rounding in an ill-conditioned problem keeps the correction above the tolerance;
/// there it is enough that a small correction has stopped shrinking.
inline bool has_converged(double backward_error, double correction, double previous_correction, double tolerance) {
  if (!(backward_error <= tolerance)) return false;
  const bool is_noise = backward_error <= 1e-3 * tolerance && correction > 0.7 * previous_correction;
  return correction <= tolerance || (is_noise && correction <= 1e-6);
}

/// Evaluates, and refuses a residual that is not finite.
inline Status evaluate_finite(Curve& curve, const Eigen::VectorXd& y) {
  if (!y.allFinite()) return {Outcome::not_finite, "the unknowns are not finite"};
  Status status = curve.evaluate(y);
  if (status && !curve.residual().allFinite()) return {Outcome::not_finite, "the residual is not finite"};
  return status;
}

/// Newton's correction for a factored curve, which moves by `offset` along the border.
inline void solve_correction(Curve& curve, double offset, Eigen::VectorXd& correction) {
  const Eigen::Index n = curve.residual().size();
  correction.resize(n + 1);
  correction.head(n) = -curve.residual();
  correction[n] = offset;
  curve.solve_roughly(correction);
}

}  // namespace eventhb::detail
