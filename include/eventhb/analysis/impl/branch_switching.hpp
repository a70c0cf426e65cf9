#pragma once

#include "eventhb/analysis/branch_switching.hpp"
#include "eventhb/analysis/detail/side_branch.hpp"
#include "eventhb/branch/detail/subharmonic.hpp"
#include "eventhb/solve/continuation.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb {

namespace detail {

inline ScalarGroup swept_scalars(const SolutionData& data) {
  require(data.tangent.size() > 0, "the solution is not from a sweep");
  const Eigen::Index count = data.system->scalars.size(), first = data.point.size() - count;
  ScalarGroup swept;
  for (int i = 0; i < count; ++i) {
    if (data.tangent[first + i] != 0 || (data.crossing.size() > 0 && data.crossing[first + i] != 0)) swept.push_back(i);
  }
  const bool is_single = swept.size() == 1 || (!swept.empty() && swept[0] >= first_parameter_scalar);
  require(data.form == Form::forced && is_single, "only a bifurcation of a forced response's sweep can be switched at");
  return swept;
}

}  // namespace detail

EVENTHB_INLINE Branch switch_branch(const Solution& bifurcation, const BranchOptions& options) {
  const PointKind kind = bifurcation.kind();
  detail::require(kind == PointKind::branch_point || kind == PointKind::period_doubling,
                  "a branch can be switched at a branch_point or a period_doubling, not at the kind ", name(kind));
  const detail::SolutionData& data = bifurcation.data();
  const detail::ScalarGroup swept = detail::swept_scalars(data);
  if (kind == PointKind::branch_point) return detail::SideBranch(data, swept, options).along_crossing();
  return detail::SideBranch(detail::over_two_periods(data), swept, options).along_doubling();
}

EVENTHB_INLINE Branch branch_through(const Solution& solution, const BranchOptions& options) {
  detail::require(solution.data().form == detail::Form::forced, "the solution is a mode, not a forced response");
  return detail::SideBranch(solution.data(), {detail::omega_scalar}, options).along_own_tangent();
}

}  // namespace eventhb
