#pragma once

#include <algorithm>
#include <cmath>

#include "eventhb/analysis/branch_switching.hpp"
#include "eventhb/analysis/detail/subharmonic.hpp"
#include "eventhb/analysis/detail/sweep.hpp"
#include "eventhb/solve/detail/metric.hpp"
#include "eventhb/solve/newton.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb {

namespace detail {

/// The same motion, over two periods.
inline SolutionData over_two_periods(const SolutionData& single) {
  std::vector<int> list;
  for (const int n : single.harmonics.list()) list.push_back(2 * n);
  for (int n = 1; n < 2 * single.harmonics.highest(); n += 2) list.push_back(n);
  SolutionData data{over_periods(*single.system, single.scalars(), 2), list, Form::forced, {}, single.kind};
  const Eigen::Index coordinates = data.system->size, m = data.harmonics.size();
  data.point = Eigen::VectorXd::Zero(coordinates * m + data.system->scalars.size());
  data.point.tail(data.system->scalars.size()) = data.system->scalars;
  for (Eigen::Index i = 0; i < coordinates; ++i) {
    for (const int n : single.harmonics.list()) {
      data.point.segment(i * m + data.harmonics.find(2 * n), n > 0 ? 2 : 1) =
          single.point.segment(i * single.harmonics.size() + single.harmonics.find(n), n > 0 ? 2 : 1);
    }
  }
  return data;
}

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

/// A branch that begins at a known solution.
class SideBranch {
 public:
  SideBranch(const SolutionData& start, const ScalarGroup& swept, const BranchOptions& options)
      : options_(options),
        balance_(start.system, start.harmonics),
        curve_(balance_, start.point, swept, start.scalars()[omega_scalar]),
        y_(curve_.unknowns_of(start.point)),
        metric_(curve_, path_) {
    const bool is_frequency = swept[0] == omega_scalar;
    const double unit = is_frequency ? start.system->periods : 1, here = y_[balance_.size()] * unit;
    const double low = std::min(options.from, options.to), high = std::max(options.from, options.to);
    require(low <= here && here <= high && low < high && std::isfinite(high - low) && (low > 0 || !is_frequency),
            "from = ", options.from, " and to = ", options.to, " must be a range around the start, which is at ", here);
    const auto& subspace = start.system->model.subspace;
    const double needed = is_frequency ? high / unit * start.harmonics.highest() : 0;
    require(!subspace || needed <= subspace->max_frequency * (1 + 1e-9), "the range needs frequencies up to ", needed,
            ", beyond those for which the structure was reduced");
    path_ = {.from = options.from / unit, .to = options.to / unit, .steps = options.steps};
    for (const double value : options.at) path_.at.push_back(value / unit);
    path_.at.push_back(*path_.from);
    if (options.peaks_of) path_.peak = amplitude_along(balance_, *options.peaks_of);
    metric_.start({.y = y_});
  }

  Branch along_own_tangent() {
    const Eigen::Index n = balance_.size();
    Eigen::VectorXd tangent = Eigen::VectorXd::Unit(n + 1, n);
    if (Status status = factor(patternless().cwiseQuotient(metric_.sizes())); !status) return {status};
    curve_.solve(tangent);
    if (((tangent[n] > 0) != (path_.to > y_[n])) != options_.reversed) tangent = -tangent;
    return trace_from({.y = y_, .tangent = tangent}, {});
  }

  Branch along_crossing(const SolutionData& start) {
    if (start.crossing.size() == 0) return {{Outcome::singular, "the branch point has no crossing direction"}};
    const Eigen::VectorXd tangent = curve_.unknowns_of(start.tangent), crossing = curve_.unknowns_of(start.crossing);
    return leave(start, crossing - metric_.dot(crossing, tangent) / metric_.dot(tangent, tangent) * tangent);
  }

  // On the single period the odd harmonics do not couple to the even ones, and their Jacobian is all but singular.
  Branch along_doubling(const SolutionData& start) {
    const Eigen::Index n = balance_.size();
    if (Status status = factor(Eigen::VectorXd::Unit(n + 1, n)); !status) return {status};
    is_doubled_ = true;
    Eigen::VectorXd direction = odd_part(patternless());
    for (int iteration = 0; iteration < 3; ++iteration) {
      curve_.solve(direction);
      direction = odd_part(direction).normalized();
    }
    return leave(start, direction);
  }

 private:
  Eigen::VectorXd patternless() const {
    Eigen::VectorXd vector(y_.size());
    for (Eigen::Index i = 0; i < y_.size(); ++i) vector[i] = std::sin(static_cast<double>((i + 1) * (i + 1)));
    return vector;
  }

  Eigen::VectorXd odd_part(const Eigen::VectorXd& y) const {
    const Harmonics& harmonics = balance_.harmonics();
    Eigen::VectorXd part = Eigen::VectorXd::Zero(y.size());
    for (Eigen::Index i = 0; i < balance_.size(); ++i) {
      if ((harmonics.place(static_cast<int>(i % harmonics.size())) + 1) / 2 % 2 == 1) part[i] = y[i];
    }
    return part;
  }

  Status factor(const Eigen::VectorXd& border) {
    if (Status status = curve_.evaluate(y_); !status) return status;
    const bool is_singular = curve_.factor(border, metric_.sizes()).sign == Determinant::singular;
    return is_singular ? Status{Outcome::singular, "the Jacobian is singular at the start"} : Status{};
  }

  // The first point lies on a plane beside the old branch, so Newton's method cannot fall back onto that.
  Branch leave(SolutionData start, Eigen::VectorXd direction) {
    direction *= (options_.reversed ? -1 : 1) / metric_.norm(direction);
    const Eigen::VectorXd normal = direction.cwiseQuotient(metric_.sizes()).cwiseQuotient(metric_.sizes());
    for (const double distance : {3e-3, 3e-4, 3e-2, 3e-5, 0.1}) {
      const NewtonResult found = find_point(curve_, y_ + distance * direction, {options_.steps.tolerance}, normal);
      if (!found.status || metric_.norm(found.x - y_) > 0.2 + 10 * distance) continue;
      const double parameter = found.x[balance_.size()];
      if ((parameter - *path_.from) * (parameter - path_.to) > 0) continue;
      start.tangent = curve_.direction_of(direction);
      const Solution first(std::move(start));
      Branch branch;
      if (options_.keep_points) branch.points.push_back(first);
      if (options_.observer.notify(first)) return trace_from({found.x, direction, 4 * distance}, std::move(branch));
      branch.status = {Outcome::cancelled, "the observer cancelled the branch"};
      return branch;
    }
    return {{Outcome::not_converged, "no new branch was found beside the bifurcation"}};
  }

  Branch trace_from(const PathPoint& start, Branch branch) {
    const bool wants_from = std::count(options_.at.begin(), options_.at.end(), options_.from) > 0;
    bool has_ended = false, is_cancelled = false;
    Reporting reporting{.keep_points = options_.keep_points, .stability = options_.stability};
    reporting.annotate = [&](const PathPoint& point, SolutionData& data) {
      const bool is_at_from = point.parameter() == path_.from;
      if (is_at_from && !wants_from && data.kind == PointKind::at) data.kind = PointKind::step;
      has_ended = is_at_from && point.tangent[balance_.size()] * (path_.to - *path_.from) < 0;
      if (!is_doubled_ || !has_rejoined(point)) return;
      has_ended = true;
      if (data.kind != PointKind::step && data.kind != PointKind::at) data.kind = PointKind::period_doubling;
    };
    reporting.observer = [&](const Solution& point) {
      is_cancelled = !options_.observer.notify(point);
      return !is_cancelled && !has_ended;
    };
    path_.branch_points = is_doubled_;
    follow(curve_, start, path_, reporting, branch);
    if (has_ended && !is_cancelled) branch.status = {};
    return branch;
  }

  // Beyond the single period lie the same motions again, one period of the load later.
  bool has_rejoined(const PathPoint& point) {
    const Eigen::VectorXd odd = odd_part(point.y), before = std::exchange(last_odd_, odd);
    largest_odd_ = std::max(largest_odd_, metric_.norm(odd));
    if (point.kind != PointKind::step && metric_.norm(odd) < 1e-4 * largest_odd_) return true;
    return before.size() > 0 && metric_.dot(odd, before) < -0.5 * metric_.norm(odd) * metric_.norm(before);
  }

  const BranchOptions& options_;
  Balance balance_;
  ResponseCurve curve_;
  Eigen::VectorXd y_, last_odd_;
  ContinuationOptions path_;
  Metric metric_;
  double largest_odd_ = 0;
  bool is_doubled_ = false;
};

}  // namespace detail

EVENTHB_INLINE Branch switch_branch(const Solution& bifurcation, const BranchOptions& options) {
  const PointKind kind = bifurcation.kind();
  detail::require(kind == PointKind::branch_point || kind == PointKind::period_doubling,
                  "a branch can be switched at a branch_point or a period_doubling, not at the kind ", name(kind));
  const detail::SolutionData& data = bifurcation.data();
  const detail::ScalarGroup swept = detail::swept_scalars(data);
  if (kind == PointKind::branch_point) return detail::SideBranch(data, swept, options).along_crossing(data);
  const detail::SolutionData doubled = detail::over_two_periods(data);
  return detail::SideBranch(doubled, swept, options).along_doubling(doubled);
}

EVENTHB_INLINE Branch branch_through(const Solution& solution, const BranchOptions& options) {
  detail::require(solution.data().form == detail::Form::forced, "the solution is a mode, not a forced response");
  return detail::SideBranch(solution.data(), {detail::omega_scalar}, options).along_own_tangent();
}

}  // namespace eventhb
