// What all analyses share that go on from a forced solution with the frequency free.
#pragma once

#include "eventhb/analysis/tracking.hpp"
#include "eventhb/branch/detail/rebasing.hpp"
#include "eventhb/branch/detail/solution_curve.hpp"
#include "eventhb/solve/detail/tracer.hpp"

namespace eventhb::detail {

inline void require_forced(const SolutionData& start) {
  require(start.form == Form::forced && !is_held_as(start, Constraints::cycle) && start.harmonics.highest() > 0,
          "the start must be a forced vibration, not a mode, a limit cycle or a state of rest");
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
  Eigen::VectorXd scalars = scalars_of(data);
  for (const int scalar : group) scalars[scalar] = options.to;
  check_values(data.system->model, scalars);
  return range;
}

/// For the way to the parameter's last value, on which the frequency is free.
inline Status make_fit_for_tracking(SolutionData& data, const ScalarGroup& parameter, double to, Coverage further) {
  Eigen::VectorXd end = scalars_of(data);
  for (const int scalar : parameter) end[scalar] = to;
  return make_fit_for(data, with_other_frequencies(scalars_between(scalars_of(data), end)), std::move(further));
}

}  // namespace eventhb::detail
