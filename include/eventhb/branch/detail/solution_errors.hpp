// The errors of any solution, relative to its vibration. Each is one Newton correction in a larger space: with more
// harmonics, or on a larger basis.
#pragma once

#include <cmath>
#include <limits>
#include <optional>

#include "eventhb/balance/detail/borrowed_balance.hpp"
#include "eventhb/branch/detail/rebasing.hpp"
#include "eventhb/branch/detail/solution_curve.hpp"

namespace eventhb::detail {

/// With all harmonics up to the highest, of which the mean is balanced.
inline SolutionData with_all_harmonics(const SolutionData& data) {
  const Harmonics all = data.harmonics.highest();
  return all == data.harmonics ? data : moved_to(data, data.system, all);
}

struct Refinement {
  Truncation truncation;
  SolutionData solution;  ///< After the correction; without a system if there is none.
};

/// With a direction, the errors are those of its amplitude and its mean.
inline Refinement refinement_of(const SolutionData& solution, const std::optional<Direction>& direction = {}) {
  Refinement found;
  if (solution.harmonics.highest() == 0) {
    found.solution = solution;
    return found;
  }
  const SolutionData data = with_all_harmonics(solution);
  const CurveMaker make = [&](const SharedBalance& balance, const Eigen::VectorXd& point) {
    return curve_like(data, balance, point);
  };
  const BorrowedBalance balance(*data.system, data.harmonics, data.form);
  const std::shared_ptr<BalanceCurve> curve = make(balance.shared(), data.point);
  TruncationEstimator estimator(make);
  found.truncation = estimator.estimate(curve, place_on(*curve, data));
  if (std::isnan(found.truncation.error)) return found;
  found.solution = estimator.corrected();
  found.solution.system = data.system;  // The borrowed balance does not own it.
  if (!direction) return found;
  found.truncation.error = estimator.error_along(gauge_along(estimator.system(), *direction));
  found.truncation.mean = estimator.mean_error_along(*direction);
  return found;
}

/// The share of the vibration in the harmonics above a frequency.
inline double share_above(const SolutionData& data, double frequency) {
  const Gauge gauge = mass_norm(*data.system, scalars_of(data));
  const Index m = data.harmonics.size();
  const Eigen::VectorXd beyond = vector_from(motion_size(data), [&](Index i) {
    return harmonic_of(data.harmonics, i % m) * omega_of(data) > frequency ? data.point[i] : 0;
  });
  return is_zero(beyond) ? 0 : gauge(data.harmonics, beyond) / gauge(data.harmonics, data.point);
}

/// A reduction's error grows only slowly beyond what it was checked for: by this share of its frequency or its span.
inline constexpr double reduction_extrapolation = 0.1;

inline bool is_within_reduction(const SolutionData& data) {
  const Description& model = data.system->model;
  if (!model.subspace) return true;
  return data.harmonics.highest() * omega_of(data) <= (1 + reduction_extrapolation) * model.subspace->max_frequency &&
         (model.subspace->holds_everywhere ||
          holds_for_factors(*model.subspace, term_factors(model, scalars_of(data)), reduction_extrapolation / 2));
}

/// The norm of all inputs' coefficients, for a vector that begins with an X like the solution's.
inline double size_at_elements(const SolutionData& data, const Eigen::VectorXd& motion) {
  Eigen::VectorXd inputs(data.system->inputs.cols() * data.harmonics.size());
  collect(data.system->inputs, motion.data(), data.harmonics, inputs.data());
  return norm(inputs);
}

/// A branch may leave what its reduction was checked for while the error stays below this.
inline constexpr double negligible_reduction_error = 1e-4;

/// NaN if it cannot be told.
inline double reduction_error(const SolutionData& data) {
  constexpr double usable_bound = 1e-2;  // A larger bound would alarm, and is often far too large.
  constexpr double gain = 1e-2;          // In the receptance, of the basis that serves as the truth.
  const Description& model = data.system->model;
  if (model.is_complete()) return 0;
  if (model.has_growing_basis()) return data.estimate.reduction;
  const Subspace& subspace = *model.subspace;
  const double checked = std::sqrt(subspace.error);  // The motion's error is the root of the receptance's.
  if (!model.matrices[mass_matrix]) {
    return std::hypot(checked, share_above(data, (1 + reduction_extrapolation) * subspace.max_frequency));
  }
  // The check knows nothing of modal damping, which is right only in the modes that have converged.
  const bool has_modal_damping = !model.modal_damping.empty();
  if (checked <= usable_bound && is_within_reduction(data) && !has_modal_damping) return checked;
  const double own_top = std::max(data.harmonics.highest(), 1) * omega_of(data);
  const double top =
      has_modal_damping && !subspace.holds_everywhere ? 2 * std::max(own_top, subspace.max_frequency) : own_top;
  const double tolerance =
      std::max(subspace.error > 0 ? gain * std::min(subspace.error, gain * gain) : 0, ReductionOptions().tolerance);
  const Prepared wider = wider_system(*data.system, coverage_of(model, {scalars_of(data)}, top, {}), tolerance);
  if (!wider.status) return std::nan("");
  const SolutionData moved = moved_to(data, wider.system, data.harmonics);
  const BorrowedBalance balance(*moved.system, moved.harmonics, moved.form);
  const std::shared_ptr<BalanceCurve> curve = curve_like(moved, balance.shared(), moved.point);
  const PathPoint point = place_on(*curve, moved);
  const Eigen::VectorXd sizes = error_sizes(*curve, point);
  Eigen::VectorXd change = relative_correction(*curve, point, sizes);
  if (change.size() == 0) return std::nan("");
  const double error = std::max(norm(change), checked <= negligible_reduction_error ? checked : 0);
  // What is left out has little mass, and shows most where the elements sit.
  scale_rows(change, sizes);
  const double felt = size_at_elements(moved, moved.point);
  return felt > 0 ? std::max(error, size_at_elements(moved, change) / felt) : error;
}

/// Fails for a solution that has left what its reduction was checked for, and is wrong for it.
inline Status check_reduction(const SolutionData& data) {
  constexpr double unchecked_share = 1e-2;  // Of the motion of modal data, whose true error cannot be told.
  if (is_within_reduction(data)) return {};
  const Subspace& subspace = *data.system->model.subspace;
  const bool is_modal_data = !data.system->model.matrices[mass_matrix];
  const double allowed = is_modal_data ? unchecked_share : negligible_reduction_error;
  if (reduction_error(data) <= allowed + method_allowance * std::sqrt(subspace.error)) return {};
  return {
      Outcome::limit_exceeded,
      message("at omega = ", omega_of(data), " the solution has left what the structure was reduced for: frequencies ",
              "up to ", subspace.max_frequency, is_modal_data ? "" : ", and the matrices of the range",
              "; reduce it for more")};
}

}  // namespace eventhb::detail
