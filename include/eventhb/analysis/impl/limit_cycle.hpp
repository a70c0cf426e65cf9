#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <memory>

#include "eventhb/analysis/detail/adaptive_curve.hpp"
#include "eventhb/analysis/detail/cycle_search.hpp"
#include "eventhb/analysis/limit_cycle.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb {

namespace detail {

/// y = [X; ω; the parameter].
class CycleCurve final : public AutonomousCurve {
 public:
  CycleCurve(Balance& balance, const Eigen::VectorXd& point, const ScalarGroup& swept)
      : AutonomousCurve(balance, point, {swept}) {}

  /// Beyond a Hopf bifurcation the branch would only retrace itself, so no step takes away more than half the motion.
  double step_limit(const Eigen::VectorXd& y, const Eigen::VectorXd& tangent) const override {
    Eigen::VectorXd gradient = Eigen::VectorXd::Zero(y.size());
    const double size = Gauge()(balance(), y, gradient.data()), slope = gradient.dot(tangent);
    return slope < 0 ? -0.5 * size / slope : std::numeric_limits<double>::infinity();
  }
};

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
  needs.max_frequency = 2 * options.harmonics.highest() * needs.omega;
  if (needs.omega > 0) return prepare(model, needs);
  const ModeStart start = find_mode_start(model, {.highest_harmonic = options.harmonics.highest()}, needs);
  if (start.status) return {{}, start.system};
  return {{start.status.outcome, "no limit cycle was found; guess omega and amplitude, since " + start.status.reason}};
}

/// A limit cycle on its curve, at the order that it needs.
class FirstCycle {
 public:
  FirstCycle(const std::shared_ptr<const System>& system, const LimitCycleOptions& options, const ScalarGroup& swept)
      : adaptive(system, options.harmonics, Form::forced,
                 [swept](Balance& balance, const Eigen::VectorXd& through) {
                   return std::make_unique<CycleCurve>(balance, through, swept);
                 },
                 {.first = options.guess ? options.guess->harmonics().highest() : 0}) {
    const auto search = [&](Balance& balance, Eigen::VectorXd& found) {
      return CycleSearch(balance, options).run(found);
    };
    Eigen::VectorXd found;
    status = search(adaptive.balance(), found);
    if (!status) return;
    point = adaptive.place(found);
    const NewtonResult polished = find_point(adaptive.curve(), point.y, {.tolerance = options.tolerance});
    point.y = polished.x;
    status = polished.status ? adaptive.refine(point, options.tolerance, search) : polished.status;
  }

  AdaptiveCurve adaptive;
  PathPoint point;
  Status status;
  std::shared_ptr<const Constraints> constraints = std::make_shared<Constraints>(Constraints{Constraints::cycle});
};

}  // namespace detail

EVENTHB_INLINE Solution limit_cycle(const Model& model, const LimitCycleOptions& options) {
  const detail::Prepared prepared = detail::prepare_cycle(model, options, {});
  if (!prepared.status) return Solution(prepared.status);
  const detail::FirstCycle cycle(prepared.system, options, {});
  if (!cycle.status) return Solution(cycle.status);
  detail::SolutionData data = cycle.adaptive.solution(cycle.point);
  data.constraints = cycle.constraints;
  return Solution(std::move(data));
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
  detail::FirstCycle cycle(prepared.system, first, swept);
  if (!cycle.status) return {cycle.status};

  detail::AdaptiveCurve& adaptive = cycle.adaptive;
  double largest = 0;
  Status ending;
  detail::Reporting reporting{
      .observer = options.observer, .keep_points = options.keep_points, .stability = options.stability};
  reporting.annotate = [&](const PathPoint&, detail::SolutionData& data) { data.constraints = cycle.constraints; };
  reporting.goes_on = [&](const PathPoint& point) {
    const double size = detail::Gauge()(adaptive.balance(), point.y);
    largest = std::max(largest, size);
    if (size > 1e-3 * largest) return true;
    ending = {Outcome::limit_exceeded, detail::message("the limit cycle shrinks into the equilibrium near ", parameter,
                                                       " = ", point.parameter(), ", a Hopf bifurcation")};
    return false;
  };
  const auto stretch = [&](const PathPoint& start, const detail::Reporting& seen, Branch& branch) {
    ContinuationOptions path{.from = options.from, .to = options.to, .at = options.at, .steps = options.steps};
    if (options.peaks_of) path.peak = detail::amplitude_along(adaptive.balance(), *options.peaks_of);
    detail::follow(adaptive.curve(), start, path, seen, branch);
  };
  Branch branch;
  adaptive.follow(cycle.point, stretch, options.steps, reporting, branch);
  if (!ending) branch.status = ending;
  return branch;
}

}  // namespace eventhb
