#pragma once

#include <cmath>

#include "eventhb/analysis/detail/collect.hpp"
#include "eventhb/analysis/detail/endless_period.hpp"
#include "eventhb/analysis/detail/first_cycle.hpp"
#include "eventhb/analysis/detail/return_to_rest.hpp"
#include "eventhb/analysis/detail/stability_stage.hpp"
#include "eventhb/analysis/limit_cycle.hpp"
#include "eventhb/solve/continuation.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb {

namespace detail {

inline Prepared prepare_cycle(const Model& model, const LimitCycleOptions& options, PreparationOptions needs) {
  require_autonomous(model.description());
  require(options.harmonics.find(1) >= 0, "the harmonics of a limit cycle must include 1");
  require(options.omega >= 0 && std::isfinite(options.omega), "omega must be a positive frequency, not ",
          options.omega);
  require(options.amplitude >= 0 && std::isfinite(options.amplitude), "amplitude must be positive, not ",
          options.amplitude);
  require((options.omega > 0) == (options.amplitude > 0), "a rough guess needs both omega and amplitude");
  if (options.omega > 0) needs.watched.push_back(options.amplitude_of);
  needs.omega = options.guess ? options.guess->omega() : options.omega;
  needs.tolerates_no_rest = options.harmonics.has_mean() || !has_static_load(model.description());
  needs.basis_error = allowed_basis_error(options.harmonics);
  return prepare_free_motion(model.description(), first_order(model.description(), options.harmonics), needs);
}

inline AdaptiveCurve cycle_curve(const Prepared& prepared, const LimitCycleOptions& options, const ScalarGroup& swept,
                                 std::optional<Direction> watched = {}) {
  if (!watched && options.amplitude > 0) watched = options.amplitude_of;
  return {prepared.system,
          harmonics_for(prepared.system, options.harmonics, prepared.range),
          Form::forced,
          cycle_maker(swept),
          {watched, 0, order_of(options.guess)}};
}

}  // namespace detail

EVENTHB_INLINE Solution limit_cycle(const Model& model, const LimitCycleOptions& options) {
  const detail::Prepared prepared = detail::prepare_cycle(model, options, {});
  if (!prepared.status) return Solution(prepared.status);
  detail::AdaptiveCurve adaptive = detail::cycle_curve(prepared, options, {});
  PathPoint point;
  const Status status = detail::FirstCycle(adaptive, options, prepared.rest).run(point);
  return status ? detail::checked_solution(adaptive.point_at(point).solution) : Solution(status);
}

EVENTHB_INLINE Branch limit_cycle_branch(const Model& model, std::string_view parameter, const SweepOptions& options) {
  detail::require(parameter != "omega", "the frequency of a limit cycle is unknown, so it cannot be swept");
  const detail::ScalarGroup swept = detail::find_scalars(model.description(), parameter);
  const LimitCycleOptions first{options.harmonics, options.omega,           options.amplitude, options.amplitude_of,
                                options.guess,     options.steps.tolerance, options.progress};
  detail::PreparationOptions needs{.swept = swept, .from = options.from, .to = options.to};
  if (options.peaks_of) needs.watched.push_back(*options.peaks_of);
  const detail::Prepared prepared = detail::prepare_cycle(model, first, needs);
  if (!prepared.status) return {prepared.status};
  detail::AdaptiveCurve adaptive = detail::cycle_curve(prepared, first, swept, options.peaks_of);
  PathPoint point;
  if (Status status = detail::FirstCycle(adaptive, first, prepared.rest).run(point); !status) return {status};

  detail::BranchTracer tracer(adaptive, point,
                              [&](const detail::BalanceCurve& curve) { return detail::sweep_options(options, curve); });
  detail::StabilityStage watched(tracer, options.stability);
  detail::EndlessPeriod finite(watched, options.to - options.from);
  detail::ReturnToRest ended(finite, [&](double value) {
    return Status{Outcome::limit_exceeded, detail::message("the limit cycle shrinks into the equilibrium near ",
                                                           parameter, " = ", value, ", a Hopf bifurcation")};
  });
  return detail::collect_branch(ended, options);
}

}  // namespace eventhb
