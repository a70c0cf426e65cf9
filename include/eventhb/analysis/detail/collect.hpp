// From an analysis's options to those of continuation, and from its points to the user's branch.
#pragma once

#include "eventhb/analysis/branch.hpp"
#include "eventhb/branch/detail/branch_tracer.hpp"
#include "eventhb/branch/detail/creep.hpp"
#include "eventhb/branch/detail/solution_errors.hpp"

namespace eventhb::detail {

template <class Options>
concept AlongBranch = requires(const Options& options) {
  { options.observer } -> std::convertible_to<Observer>;
  { options.steps } -> std::convertible_to<StepOptions>;
  { options.keep_points } -> std::convertible_to<bool>;
};

/// Only if the reduction holds for it.
inline Solution checked_solution(SolutionData data) {
  Status status = check_reduction(data);
  return status ? Solution(std::move(data)) : Solution(std::move(status));
}

/// The points share the last of their growing bases, so that the others can be freed.
inline void append(std::vector<Solution>& points, Solution point) {
  const std::shared_ptr<const System>& system = point.data().system;
  if (system->model.has_growing_basis() && !points.empty() && points.back().data().system != system) {
    const bool is_larger = system->size >= points.back().data().system->size;
    BasisCarrier carry(is_larger ? system : points.back().data().system);
    for (Solution& earlier : points) earlier = Solution(carry(earlier.data()));
    point = Solution(carry(point.data()));
  }
  points.push_back(std::move(point));
}

template <AlongBranch Options>
Branch collect_branch(Source<CurvePoint>& source, const Options& options) {
  Branch branch;
  Status objection;
  SolutionData last;
  const Ending ending = hand_out(source, options.steps.max_points, cancelled_by_observer(), [&](CurvePoint& point) {
    Solution solution = checked_solution(last = std::move(point.solution));
    if (!solution.status) return bool(objection = solution.status);
    const bool goes_on = options.observer.notify(solution);
    if (options.keep_points) append(branch.points, std::move(solution));
    return goes_on;
  });
  branch.status = objection ? with_creep_named(ending.status, last) : objection;
  branch.closed = ending.is_closed;
  branch.evaluations = source.evaluations();
  return branch;
}

/// For a range of the curve's own parameter, with the options' peaks.
template <AlongBranch Options>
ContinuationOptions sweep_options(const Options& options, const BalanceCurve& curve) {
  ContinuationOptions path{.from = options.from,
                           .to = options.to,
                           .at = options.at,
                           .branch_points = options.stability,
                           .steps = options.steps};
  if (!options.peaks_of) return path;
  path.peak = [&curve, gauge = gauge_along(curve.system(), *options.peaks_of)](const PathPoint& point) {
    return gauge.along(curve.harmonics(), point.y, point.tangent);
  };
  return path;
}

inline bool is_among(const std::vector<double>& values, double value) {
  return std::find(values.begin(), values.end(), value) != values.end();
}

/// An automatic order starts from the guess's, since a lower one may not have that solution.
inline int order_of(const std::optional<Solution>& guess) { return guess ? guess->harmonics().highest() : 0; }

}  // namespace eventhb::detail
