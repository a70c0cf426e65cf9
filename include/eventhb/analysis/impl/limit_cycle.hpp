#pragma once

#include <algorithm>
#include <cmath>

#include "eventhb/analysis/detail/bifurcations.hpp"
#include "eventhb/analysis/detail/collect.hpp"
#include "eventhb/analysis/detail/cycle_search.hpp"
#include "eventhb/analysis/limit_cycle.hpp"
#include "eventhb/solve/continuation.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb {

namespace detail {

inline Prepared prepare_cycle(const Model& model, const LimitCycleOptions& options, PreparationOptions needs) {
  for (const Load& load : model.description().loads) {
    require(load.harmonic == 0, "a limit cycle needs an autonomous model, but a load is on harmonic ", load.harmonic);
  }
  require_autonomous_laws(model.description());
  require(options.harmonics.find(1) >= 0, "the harmonics of a limit cycle must include 1");
  require(options.omega >= 0 && std::isfinite(options.omega), "omega must be a positive frequency, not ",
          options.omega);
  require(options.amplitude >= 0 && std::isfinite(options.amplitude), "amplitude must be positive, not ",
          options.amplitude);
  require((options.omega > 0) == (options.amplitude > 0), "a rough guess needs both omega and amplitude");
  if (options.omega > 0) needs.watched.push_back(options.amplitude_of);
  needs.omega = options.guess ? options.guess->omega() : options.omega;
  needs.max_frequency = stiffening_room * options.harmonics.highest() * needs.omega;
  if (needs.omega > 0) return prepare(model.description(), needs);
  const ModeStart start =
      find_mode_start(model.description(), {.highest_harmonic = options.harmonics.highest()}, needs);
  if (start.status) return {{}, start.system};
  return {{start.status.outcome, "no limit cycle was found; guess omega and amplitude, since " + start.status.reason}};
}

inline AdaptiveCurve cycle_curve(const Prepared& prepared, const LimitCycleOptions& options, const ScalarGroup& swept) {
  const auto make = [swept](const SharedBalance& balance, const Eigen::VectorXd& point) {
    return std::make_shared<CycleCurve>(balance, point, swept);
  };
  return {prepared.system, options.harmonics, Form::forced, make, order_for(options.guess)};
}

/// At the order that it needs.
inline Status first_cycle(AdaptiveCurve& adaptive, const LimitCycleOptions& options, PathPoint& found) {
  const auto search = [&](const SharedBalance& balance, Eigen::VectorXd& point) {
    return CycleSearch(*balance, options).run(point);
  };
  Eigen::VectorXd point;
  if (Status status = search(adaptive.balance(), point); !status) return status;
  found = adaptive.place(point);
  const NewtonResult polished = find_point<double>(*adaptive.curve(), found.y, {.tolerance = options.tolerance});
  found.y = polished.x;
  return polished.status ? adaptive.refine(found, options.tolerance, search) : polished.status;
}

/// Ends a branch where its cycle shrinks into the equilibrium.
class HopfEnd final : public Stage<CurvePoint> {
 public:
  HopfEnd(Source<CurvePoint>& source, std::string_view parameter) : Stage(source), parameter_(parameter) {}

 private:
  void see(CurvePoint point) override {
    constexpr double vanished = 1e-3;  // Of the largest size. The parameter is then within the square of that.
    const double size = point.curve->vibration(point.y);
    largest_ = std::max(largest_, size);
    if (!(size > vanished * largest_)) {
      fail(Outcome::limit_exceeded, message("the limit cycle shrinks into the equilibrium near ", parameter_, " = ",
                                            point.parameter(), ", a Hopf bifurcation"));
    }
    emit(std::move(point));
  }

  std::string_view parameter_;
  double largest_ = 0;
};

}  // namespace detail

EVENTHB_INLINE Solution limit_cycle(const Model& model, const LimitCycleOptions& options) {
  const detail::Prepared prepared = detail::prepare_cycle(model, options, {});
  if (!prepared.status) return Solution(prepared.status);
  detail::AdaptiveCurve adaptive = detail::cycle_curve(prepared, options, {});
  PathPoint point;
  const Status status = detail::first_cycle(adaptive, options, point);
  return status ? Solution(adaptive.point_at(point).solution) : Solution(status);
}

EVENTHB_INLINE Branch limit_cycle_branch(const Model& model, std::string_view parameter, const SweepOptions& options) {
  detail::require(parameter != "omega", "the frequency of a limit cycle is unknown, so it cannot be swept");
  const detail::ScalarGroup swept = detail::find_scalars(model.description(), parameter);
  const LimitCycleOptions first{
      .harmonics = options.harmonics, .guess = options.guess, .tolerance = options.steps.tolerance};
  detail::PreparationOptions needs{.swept = swept, .from = options.from, .to = options.to};
  if (options.peaks_of) needs.watched.push_back(*options.peaks_of);
  const detail::Prepared prepared = detail::prepare_cycle(model, first, needs);
  if (!prepared.status) return {prepared.status};
  detail::AdaptiveCurve adaptive = detail::cycle_curve(prepared, first, swept);
  PathPoint point;
  if (Status status = detail::first_cycle(adaptive, first, point); !status) return {status};

  detail::BranchTracer tracer(adaptive, point,
                              [&](const detail::BalanceCurve& curve) { return detail::sweep_options(options, curve); });
  detail::StabilityStage watched(tracer, options.stability);
  detail::HopfEnd ended(watched, parameter);
  return detail::collect_branch(ended, options);
}

}  // namespace eventhb
