#pragma once

#include <algorithm>
#include <cmath>

#include "eventhb/analysis/detail/adaptive_curve.hpp"
#include "eventhb/analysis/detail/cold_start.hpp"
#include "eventhb/analysis/detail/preparation.hpp"
#include "eventhb/analysis/detail/sweep.hpp"
#include "eventhb/analysis/frequency_response.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb {

namespace detail {

inline void require_frequency(std::string_view name, double omega) {
  require(omega > 0 && std::isfinite(omega), name, " must be a positive frequency, not ", omega);
}

inline Status first_solution(AdaptiveCurve& adaptive, const std::optional<Solution>& guess, double tolerance,
                             PathPoint& found) {
  const auto search = [&](Balance& balance, Eigen::VectorXd& point) -> Status {
    point = guess ? adopt_motion(balance, *guess) : balance.point_at_rest();
    if (guess && warm_start(balance, point, tolerance)) return {};
    return cold_start(balance, point, tolerance);
  };
  Eigen::VectorXd point;
  if (Status status = search(adaptive.balance(), point); !status) return status;
  found = adaptive.place(point);
  return adaptive.refine(found, tolerance, search);
}

/// An automatic order starts from the guess's, since a lower one may not have that solution.
inline int first_order_for(const std::optional<Solution>& guess) { return guess ? guess->harmonics().highest() : 0; }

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

  const auto make = [&](Balance& balance, const Eigen::VectorXd& point) {
    return std::make_unique<ResponseCurve>(balance, point, swept, std::sqrt(first_omega * last_omega));
  };
  AdaptiveCurve adaptive(prepared.system, options.harmonics, Form::forced, make,
                         {.first = first_order_for(options.guess)});
  PathPoint first;
  Branch branch{first_solution(adaptive, options.guess, options.steps.tolerance, first)};
  if (!branch.status) return branch;

  const auto stretch = [&](const PathPoint& start, const Reporting& seen, Branch& found) {
    ContinuationOptions path{.from = options.from, .to = options.to, .at = options.at, .steps = options.steps};
    if (options.peaks_of) path.peak = amplitude_along(adaptive.balance(), *options.peaks_of);
    follow_response(static_cast<ResponseCurve&>(adaptive.curve()), start, path, seen, found);
  };
  const Reporting reporting{
      .observer = options.observer, .keep_points = options.keep_points, .stability = options.stability};
  adaptive.follow(first, stretch, options.steps, reporting, branch);
  return branch;
}

}  // namespace detail

EVENTHB_INLINE Solution periodic_response(const Model& model, const PeriodicResponseOptions& options) {
  detail::require_frequency("omega", options.omega);
  detail::require_loaded_harmonics(model.description(), options.harmonics);
  const double max_frequency = std::max(options.harmonics.highest(), 1) * options.omega;
  const detail::Prepared prepared = detail::prepare(model, {.omega = options.omega, .max_frequency = max_frequency});
  if (!prepared.status) return Solution(prepared.status);
  const auto make = [](detail::Balance& balance, const Eigen::VectorXd& point) {
    return std::make_unique<detail::BalanceCurve>(balance, point, std::vector<detail::ScalarGroup>(1));
  };
  detail::AdaptiveCurve adaptive(prepared.system, options.harmonics, detail::Form::forced, make,
                                 {.first = detail::first_order_for(options.guess)});
  PathPoint point;
  const Status status = detail::first_solution(adaptive, options.guess, options.tolerance, point);
  return status ? Solution(adaptive.solution(point)) : Solution(status);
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
