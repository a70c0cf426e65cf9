#pragma once

#include <algorithm>
#include <cmath>

#include "eventhb/analysis/detail/collect.hpp"
#include "eventhb/analysis/detail/stability_stage.hpp"
#include "eventhb/analysis/frequency_response.hpp"
#include "eventhb/branch/detail/cold_start.hpp"
#include "eventhb/branch/detail/preparation.hpp"
#include "eventhb/branch/detail/response_curve.hpp"
#include "eventhb/solve/continuation.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb {

namespace detail {

inline Status first_solution(AdaptiveCurve& adaptive, const std::optional<Solution>& guess, double tolerance,
                             const ProgressObserver& progress, PathPoint& found) {
  const double omega = adaptive.balance()->system()->scalars[omega_scalar];
  if (Status status = adaptive.start_at(adaptive.first_order(), omega); !status) return status;
  SearchWatch watch(*adaptive.balance()->system(), progress);
  const WatchedCurve watching(adaptive, watch);
  watch.begin("Newton's method from the guess");
  Eigen::VectorXd point = guess ? adopt_motion(*adaptive.balance(), guess->data()) : Eigen::VectorXd();
  Status status;
  if (!guess || !warm_start(adaptive.balance(), point, {tolerance})) {
    status = climb_to(adaptive.balance(), tolerance, point);
  }
  if (status) {
    found = adaptive.place(point);
    status = adaptive.refine(found, tolerance, [&](const SharedBalance& balance, Eigen::VectorXd& lower) {
      return ColdStart(balance, lower, tolerance).raise(lower);
    });
  }
  return watch.is_cancelled() ? watch.status() : status;
}

inline Branch sweep_response(const Model& model, const ScalarGroup& swept, double first_omega, double last_omega,
                             const SweepOptions& options) {
  require_loaded_harmonics(model.description(), options.harmonics);
  for (const double value : options.at) require(std::isfinite(value), "at must be finite, not ", value);
  require(options.omega == 0 && options.amplitude == 0, "omega and amplitude are the guess of a limit cycle");
  if (Status status = refuse_rigid(model.description(), "multipliers"); !status && options.stability) return {status};
  PreparationOptions needs =
      for_response(model.description(), options.harmonics, first_omega, std::max(first_omega, last_omega));
  needs.swept = swept;
  needs.from = options.from;
  needs.to = options.to;
  if (options.peaks_of) needs.watched.push_back(*options.peaks_of);
  const Prepared prepared = prepare(model.description(), needs);
  if (!prepared.status) return {prepared.status};

  const auto make = [&](const SharedBalance& balance, const Eigen::VectorXd& point) {
    return std::make_shared<ResponseCurve>(balance, point, std::vector<ScalarGroup>{swept},
                                           std::sqrt(first_omega * last_omega));
  };
  AdaptiveCurve adaptive(prepared.system, harmonics_for(prepared.system, options.harmonics, prepared.range),
                         Form::forced, make, {options.peaks_of, 0, order_of(options.guess), prepared.growth});
  PathPoint first;
  const Status status = first_solution(adaptive, options.guess, options.steps.tolerance, options.progress, first);
  if (!status) return {status};

  BranchTracer tracer(
      adaptive, first, [&](const BalanceCurve& curve) { return sweep_options(options, curve); }, AtPole::go_on);
  StabilityStage watched(tracer, options.stability);
  return collect_branch(watched, options);
}

}  // namespace detail

EVENTHB_INLINE Solution periodic_response(const Model& model, const PeriodicResponseOptions& options) {
  using namespace detail;
  require_frequency("omega", options.omega);
  require_loaded_harmonics(model.description(), options.harmonics);
  const Prepared prepared =
      prepare(model.description(), for_response(model.description(), options.harmonics, options.omega, options.omega));
  if (!prepared.status) return Solution(prepared.status);

  AdaptiveCurve adaptive(prepared.system, options.harmonics, Form::forced, held_response,
                         {.first = order_of(options.guess), .growth = prepared.growth});
  PathPoint point;
  const Status status = first_solution(adaptive, options.guess, options.tolerance, options.progress, point);
  return status ? checked_solution(adaptive.point_at(point).solution) : Solution(status);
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
