#pragma once

#include <algorithm>
#include <cmath>

#include "eventhb/analysis/detail/crest_walk.hpp"
#include "eventhb/analysis/detail/preparation.hpp"
#include "eventhb/analysis/detail/sweep.hpp"
#include "eventhb/analysis/tracking.hpp"
#include "eventhb/model/structure.hpp"
#include "eventhb/solve/continuation.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb {

namespace detail {

inline void require_forced(const SolutionData& start) {
  const bool is_cycle = start.constraints && start.constraints->kind == Constraints::cycle;
  require(start.form == Form::forced && !is_cycle && start.harmonics.highest() > 0,
          "the start must be a forced vibration, not a mode, a limit cycle or a state of rest");
}

inline bool is_at_fold(const SolutionData& data) {
  if (!data.constraints) return data.kind == PointKind::fold;
  return data.constraints->weights.size() == 0;
}

/// The response curve's tangent, if the solution has one.
inline const Eigen::VectorXd& response_tangent(const SolutionData& data) {
  return data.constraints ? data.crossing : data.tangent;
}

inline ContinuationOptions tracking_range(const Solution& start, std::string_view parameter,
                                          const TrackingOptions& options) {
  const SolutionData& data = start.data();
  require_forced(data);
  require(parameter != "omega", "the frequency is free here, so omega cannot be the parameter");
  const ScalarGroup group = find_scalars(data.system->model, parameter);
  ContinuationOptions range{
      .from = start.parameter(parameter), .to = options.to, .at = options.at, .steps = options.steps};
  check_continuation({.y = data.point}, range);
  Eigen::VectorXd scalars = data.scalars();
  for (const int scalar : group) scalars[scalar] = options.to;
  check_values(data.system->model, scalars);
  return range;
}

inline bool reduction_holds(const SolutionData& data, double omega) {
  const auto& subspace = data.system->model.subspace;
  return !subspace || subspace->holds_everywhere || data.harmonics.highest() * omega <= 1.001 * subspace->max_frequency;
}

/// The solution in a reduction that holds up to a higher frequency. It is then converged to the reduction's error.
inline Solution reduced_up_to(const Solution& solution, double omega, const std::vector<Direction>& watched) {
  const Status beyond{Outcome::limit_exceeded, message("the reduction does not hold at omega = ", solution.omega())};
  if (solution.periods() > 1) return Solution(beyond);
  SolutionData data = solution.data();
  const Eigen::VectorXd scalars = data.scalars();
  Description model = data.system->model;
  for (int i = 0; i < std::ssize(model.parameters); ++i)
    model.parameters[i].value = scalars[first_parameter_scalar + i];
  if (!model.reduction_options && model.matrices[mass_matrix]) {
    model.subspace = nullptr;
    model.projected.clear();
  }
  const Prepared prepared =
      prepare(Structure(std::move(model)), {solution.omega(), data.harmonics.highest() * omega, watched});
  if (!prepared.status) return Solution(prepared.status);
  const Balance balance(prepared.system, data.harmonics);
  for (Eigen::VectorXd* vector : {&data.point, &data.tangent, &data.crossing}) {
    if (vector->size() == 0) continue;
    const Eigen::VectorXd tail = vector->tail(scalars.size());
    *vector = adopt_motion(balance, Solution(SolutionData{data.system, data.harmonics, data.form, *vector}));
    vector->tail(tail.size()) = tail;
  }
  data.system = prepared.system;
  return reduction_holds(data, omega) ? Solution(std::move(data)) : Solution(beyond);
}

/// Walks a crest from `start`. Each solution goes to `report`, which returns false to cancel.
inline void walk_from(const SolutionData& start, Constraints held, int sense, const ScalarGroup& parameter,
                      const ContinuationOptions& range, const std::function<bool(Solution)>& report, Branch& branch) {
  const auto smooth = std::make_shared<const Constraints>(held);
  held.kind = Constraints::corner;
  const auto corner = std::make_shared<const Constraints>(held);
  Balance balance(start.system, start.harmonics);
  ExtremumCurve curve(balance, *smooth, start.point, parameter, start.point);
  CrestFinder finder(curve, sense, range);
  const Crest guess{.y = curve.unknowns_of(start.point), .along = response_tangent(start)};
  branch.status = walk_crest(finder, guess, range, curve.is_peak(), [&](const Crest& crest, PointKind kind) {
    SolutionData data = solution_at(curve, {crest.y, (range.to < *range.from ? -1.0 : 1.0) * crest.rate, 0, kind});
    data.crossing = crest.along;
    data.constraints = crest.is_corner ? corner : smooth;
    return report(Solution(std::move(data)));
  });
  branch.evaluations += finder.evaluations();
}

inline bool deliver(Solution solution, const TrackingOptions& options, Branch& branch) {
  const bool goes_on = options.observer.notify(solution);
  if (options.keep_points) branch.points.push_back(std::move(solution));
  return goes_on;
}

/// Follows a smooth fold, through turning points. Returns the last solution, if there is one.
inline Solution trace_fold(const SolutionData& start, const ScalarGroup& parameter, const ContinuationOptions& range,
                           const TrackingOptions& options, Branch& branch) {
  const auto held = std::make_shared<const Constraints>(Constraints{Constraints::fold});
  Balance balance(start.system, start.harmonics);
  ExtremumCurve curve(balance, *held, start.point, parameter, response_tangent(start));
  const bool asks_for_first = std::count(range.at.begin(), range.at.end(), *range.from) > 0;
  Solution last;
  bool is_back = false, is_outgrown = false;
  ContinuationOptions path = range;
  path.at.push_back(*range.from);
  path.keep_points = false;
  path.observer = [&](const PathPoint& point) {
    SolutionData data = solution_at(curve, point);
    data.crossing = curve.along();
    data.constraints = held;
    if (point.parameter() == *range.from && !asks_for_first) data.kind = PointKind::step;
    is_outgrown = !reduction_holds(data, point.y[balance.size()]);
    if (is_outgrown) return false;
    is_back = last.status && point.parameter() == *range.from;
    last = Solution(std::move(data));
    return deliver(last, options, branch) && !is_back;
  };
  const Path traced = trace(curve, {.y = curve.unknowns_of(start.point)}, path);
  branch.status = is_back ? Status{} : traced.status;
  if (is_outgrown)
    branch.status = {Outcome::limit_exceeded, "the fold leaves the frequencies that the reduction covers"};
  branch.evaluations += traced.evaluations;
  return last;
}

/// Whether the frequency has a maximum (1) or a minimum (-1) at this fold; 0 if neither is found.
inline int fold_sense(const Solution& fold, const ScalarGroup& parameter, ContinuationOptions range) {
  range.to = *range.from;
  const Eigen::VectorXd& point = fold.data().point;
  const Eigen::Index n = point.size() - fold.data().scalars().size();
  for (const int sense : {1, -1}) {
    bool is_here = false;
    Branch unused;
    const auto compare = [&](const Solution& found) {
      is_here = (found.data().point - point).head(n).norm() < 1e-3 * point.head(n).norm();
      return false;
    };
    walk_from(fold.data(), {Constraints::fold}, sense, parameter, range, compare, unused);
    if (is_here) return sense;
  }
  return 0;
}

}  // namespace detail

EVENTHB_INLINE Branch track_resonance(const Solution& start, const Direction& direction, std::string_view parameter,
                                      const TrackingOptions& options) {
  ContinuationOptions range = detail::tracking_range(start, parameter, options);
  if (start.amplitude(direction) == 0) return {{Outcome::singular, "nothing vibrates in this direction"}};
  Branch branch;
  for (Solution from = start;;) {
    const detail::SolutionData& data = from.data();
    std::optional<Solution> outgrown;
    const auto report = [&](Solution peak) {
      if (detail::reduction_holds(data, peak.omega())) return detail::deliver(std::move(peak), options, branch);
      outgrown = std::move(peak);
      return false;
    };
    detail::walk_from(data, {detail::Constraints::peak, data.system->weights(direction)}, 1,
                      detail::find_scalars(data.system->model, parameter), range, report, branch);
    if (!outgrown) return branch;
    from = detail::reduced_up_to(*outgrown, 1.5 * outgrown->omega(), {direction});
    branch.status = from.status;
    if (!from.status) return branch;
    range.from = from.parameter(parameter);
  }
}

EVENTHB_INLINE Branch track_fold(const Solution& fold, std::string_view parameter, const TrackingOptions& options) {
  ContinuationOptions range = detail::tracking_range(fold, parameter, options);
  detail::require(detail::is_at_fold(fold.data()), "the start must be a located fold, but its kind is ",
                  name(fold.kind()));
  const detail::ScalarGroup group = detail::find_scalars(fold.data().system->model, parameter);
  Branch branch;
  const Solution last = detail::trace_fold(fold.data(), group, range, options, branch);
  const Outcome outcome = branch.status.outcome;
  if (branch.status || outcome == Outcome::cancelled || outcome == Outcome::limit_exceeded ||
      outcome == Outcome::unbounded) {
    return branch;
  }

  // The fold is in a corner, or has run into one.
  const Solution& from = last.status ? last : fold;
  range.from = from.parameter(parameter);
  const Eigen::Index row = from.data().point.size() - from.data().scalars().size() + group[0];
  if (last.status && last.data().tangent[row] * (range.to - *range.from) <= 0) return branch;
  const int sense = detail::fold_sense(from, group, range);
  if (sense == 0) return branch;
  bool is_known = static_cast<bool>(last.status);
  const auto report = [&](Solution point) {
    return std::exchange(is_known, false) || detail::deliver(std::move(point), options, branch);
  };
  detail::walk_from(from.data(), {detail::Constraints::fold}, sense, group, range, report, branch);
  return branch;
}

}  // namespace eventhb
