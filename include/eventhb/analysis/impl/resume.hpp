#pragma once

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <vector>

#include "eventhb/analysis/detail/resumed_branch.hpp"
#include "eventhb/analysis/detail/stability_stage.hpp"
#include "eventhb/analysis/resume.hpp"
#include "eventhb/branch/detail/rebasing.hpp"
#include "eventhb/branch/detail/response_curve.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb {

namespace detail {

/// Up to the last ordinary one. A fold or a corner is a poor start, and is simply located again.
[[gnu::cold]] inline std::vector<SolutionData> points_to_keep(const Branch& earlier) {
  require(!earlier.empty(), "the earlier branch has no point to go on from");
  std::vector<SolutionData> points;
  for (const Solution& point : earlier) points.push_back(point.data());
  while (points.size() > 1 && points.back().kind > PointKind::at) points.pop_back();
  require(std::all_of(points.begin(), points.end(), is_plain_response) && points.back().tangent.size() > 0,
          "only a branch of frequency_response or parameter_response can be resumed");
  return points;
}

[[gnu::cold]] inline void require_same_harmonics(const std::vector<SolutionData>& points, const Harmonics& asked) {
  const SolutionData& last = points.back();
  require(last.estimate.tolerance == 0 || asked.is_automatic(), "the earlier sweep had automatic harmonics");
  const bool fits = asked.is_automatic()
                        ? last.harmonics == last.harmonics.highest() && last.harmonics.highest() <= asked.highest()
                        : last.harmonics == asked || (!asked.has_mean() && last.harmonics == with_static_mean(asked));
  require(fits, "the earlier sweep had other harmonics, with ", last.harmonics.highest(), " as the highest");
}

/// Cuts off a sweep of fixed harmonics, or of a looser tolerance, before its first point that misses this one. Returns
/// how many are left, which is 0 if even its start does. That stays in the list, as a guess.
[[gnu::cold]] inline std::size_t keep_accurate(std::vector<SolutionData>& points, const Harmonics& asked) {
  std::size_t count = 0;
  for (; count < points.size() && asked.is_automatic(); ++count) {
    Estimate& estimate = points[count].estimate;
    if (estimate.tolerance == 0) {
      const Truncation found = refinement_of(points[count]).truncation;
      estimate = {found.error, found.mean, estimate.reduction, asked.tolerance(), asked.highest()};
    }
    if (!(estimate.truncation > asked.tolerance())) continue;
    points.resize(std::max<std::size_t>(count, 1));
    while (points.size() > 1 && points.back().kind > PointKind::at) points.pop_back();
    return std::min(count, points.size());
  }
  return points.size();
}

/// What the earlier sweep has passed without locating it would be missing from the branch.
[[gnu::cold]] inline void require_same_levels(std::vector<SolutionData>& points, int swept,
                                              const SweepOptions& options) {
  const auto level = [swept](const SolutionData& data) { return data.point[motion_size(data) + swept]; };
  require(level(points.front()) == options.from, "the earlier sweep began at ", level(points.front()), ", not at ",
          options.from);
  const SolutionData& first = points.front();
  require(first.tangent.size() == 0 || first.tangent[motion_size(first) + swept] * (options.to - options.from) >= 0,
          "the earlier sweep set out the other way");
  for (std::size_t k = 1; k < points.size(); ++k) {
    const double before = level(points[k - 1]), after = level(points[k]);
    const auto is_passed = [=](double value) {
      return std::min(before, after) < value && value < std::max(before, after);
    };
    require(!is_passed(options.to) && before != options.to, "the earlier sweep has already passed ", options.to);
    for (const double value : options.at) {
      require(!is_passed(value), "the earlier sweep has passed ", value, " without locating it");
    }
    if (points[k].kind == PointKind::step && is_among(options.at, after)) points[k].kind = PointKind::at;
  }
}

/// Throws unless these options could have made them.
[[gnu::cold]] inline std::vector<SolutionData> fitting_points(const Branch& earlier, const SweepOptions& options) {
  std::vector<SolutionData> points = points_to_keep(earlier);
  const ScalarGroup swept = swept_scalars(points.back());
  require(!swept.empty(), "the earlier branch ends in a fold before its second step, so it has to start afresh");
  require_same_harmonics(points, options.harmonics);
  require_same_levels(points, swept[0], options);
  require(options.stability == (points.back().stability != nullptr), "the earlier sweep was made ",
          options.stability ? "without" : "with", " stability");
  return points;
}

/// The later run, unless the options do not fit it, or the earlier one is unfinished too and has come further.
[[gnu::cold]] inline const Branch& branch_to_resume(const Branch& given, const SweepOptions& options) {
  const auto fits = [&](const Branch& branch) {
    try {
      return !fitting_points(branch, options).empty();
    } catch (const std::invalid_argument&) {
      return false;
    }
  };
  return given.unfinished && fits(*given.unfinished) && (given.status || !fits(given)) ? *given.unfinished : given;
}

}  // namespace detail

EVENTHB_INLINE Branch resume(const Branch& given, const SweepOptions& options) {
  using namespace detail;
  const Branch& earlier = branch_to_resume(given, options);
  std::vector<SolutionData> points = fitting_points(earlier, options);
  const ScalarGroup swept = swept_scalars(points.back());
  const std::size_t known = points.size(), kept = keep_accurate(points, options.harmonics);
  if (earlier.closed && kept == known) {
    ResumedBranch whole(std::move(points), nullptr, options.from, options.at);
    return collect_branch(whole, options);
  }

  const Eigen::VectorXd first = scalars_of(points.front());
  Eigen::VectorXd last = first;
  for (const int scalar : swept) last[scalar] = options.to;
  require_frequency("to", last[omega_scalar]);
  check_values(points.back().system->model, last);
  SolutionData start = points.back();
  const double top =
      first_order(start.system->model, options.harmonics) * std::max(first[omega_scalar], last[omega_scalar]);
  if (Status status = make_fit_for(start, scalars_between(first, last), {top}); !status)
    return {status, earlier.points};
  std::ranges::transform(
      points, points.begin(),
      [carry = std::make_shared<BasisCarrier>(start.system)](const SolutionData& data) { return (*carry)(data); });

  const auto make = [&](const SharedBalance& balance, const Eigen::VectorXd& point) {
    return std::make_shared<ResponseCurve>(balance, point, std::vector<ScalarGroup>{swept},
                                           std::sqrt(first[omega_scalar] * last[omega_scalar]));
  };
  AdaptiveCurve adaptive(start.system, options.harmonics.is_automatic() ? options.harmonics : start.harmonics,
                         Form::forced, make, {options.peaks_of});
  if (Status status = adaptive.adopt(start); !status) return {status, earlier.points};
  PathPoint place = adaptive.place(start.point);
  place.tangent = adaptive.curve()->unknowns_of(start.tangent);

  const auto path_on = [&](const BalanceCurve& curve) {
    ContinuationOptions path = sweep_options(options, curve);
    if (kept > 0) path.at.push_back(options.from);
    return path;
  };
  BranchTracer tracer(adaptive, place, path_on, AtPole::go_on);
  StabilityStage watched(tracer, options.stability);
  if (kept == 0) return collect_branch(watched, options);
  ResumedBranch whole(std::move(points), &watched, options.from, options.at);
  return collect_branch(whole, options);
}

}  // namespace eventhb
