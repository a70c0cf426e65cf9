#pragma once

#include <algorithm>
#include <cmath>

#include "eventhb/analysis/detail/cold_start.hpp"
#include "eventhb/analysis/detail/preparation.hpp"
#include "eventhb/analysis/detail/sweep.hpp"
#include "eventhb/analysis/frequency_response.hpp"
#include "eventhb/solve/detail/linkage.hpp"

namespace eventhb {

namespace detail {

inline void require_frequency(std::string_view name, double omega) {
  require(omega > 0 && std::isfinite(omega), name, " must be a positive frequency, not ", omega);
}

inline Status first_solution(Balance& balance, const std::optional<Solution>& guess, double tolerance,
                             Eigen::VectorXd& point) {
  point = guess ? adopt_motion(balance, *guess) : balance.point_at_rest();
  if (guess && warm_start(balance, point, tolerance)) return {};
  return cold_start(balance, point, tolerance);
}

inline Branch sweep_response(const Model& model, const ScalarGroup& swept, double first_omega, double last_omega,
                             const SweepOptions& options) {
  require_loaded_harmonics(model.description(), options.harmonics);
  for (const double value : options.at) require(std::isfinite(value), "at must be finite, not ", value);
  PreparationOptions needs{
      .omega = first_omega,
      .max_frequency = std::max(options.harmonics.highest(), 1) * std::max(first_omega, last_omega),
      .swept = swept,
      .from = options.from,
      .to = options.to};
  if (options.peaks_of) needs.watched.push_back(*options.peaks_of);
  const Prepared prepared = prepare(model, needs);
  if (!prepared.status) return {prepared.status};

  Balance balance(prepared.system, options.harmonics);
  Eigen::VectorXd point;
  Branch branch{first_solution(balance, options.guess, options.steps.tolerance, point)};
  if (!branch.status) return branch;

  ResponseCurve curve(balance, point, swept, std::sqrt(first_omega * last_omega));
  ContinuationOptions path{.from = options.from, .to = options.to, .at = options.at, .steps = options.steps};
  if (options.peaks_of) path.peak = amplitude_along(balance, *options.peaks_of);
  const Reporting reporting{
      .observer = options.observer, .keep_points = options.keep_points, .stability = options.stability};
  follow_response(curve, {.y = curve.unknowns_of(point)}, path, reporting, branch);
  return branch;
}

}  // namespace detail

EVENTHB_INLINE Solution periodic_response(const Model& model, const PeriodicResponseOptions& options) {
  detail::require_frequency("omega", options.omega);
  detail::require_loaded_harmonics(model.description(), options.harmonics);
  const double max_frequency = std::max(options.harmonics.highest(), 1) * options.omega;
  const detail::Prepared prepared = detail::prepare(model, {.omega = options.omega, .max_frequency = max_frequency});
  if (!prepared.status) return Solution(prepared.status);
  detail::Balance balance(prepared.system, options.harmonics);
  Eigen::VectorXd point;
  const Status status = detail::first_solution(balance, options.guess, options.tolerance, point);
  if (!status) return Solution(status);
  return Solution(detail::SolutionData{prepared.system, options.harmonics, detail::Form::forced, std::move(point)});
}

EVENTHB_INLINE Branch frequency_response(const Model& model, const SweepOptions& options) {
  detail::require_frequency("from", options.from);
  detail::require_frequency("to", options.to);
  return detail::sweep_response(model, {detail::omega_scalar}, options.from, options.to, options);
}

EVENTHB_INLINE Branch parameter_response(const Model& model, std::string_view parameter, double omega,
                                         const SweepOptions& options) {
  detail::require(parameter != "omega", "to sweep omega, call frequency_response");
  detail::require_frequency("omega", omega);
  return detail::sweep_response(model, detail::find_scalars(model.description(), parameter), omega, omega, options);
}

}  // namespace eventhb
