// A branch that begins at a known solution, and may go either way: it ends at both ends of its range, and after a
// period doubling also where it returns to the single period.
#pragma once

#include <algorithm>
#include <cmath>

#include "eventhb/analysis/branch_switching.hpp"
#include "eventhb/analysis/detail/bifurcations.hpp"
#include "eventhb/analysis/detail/collect.hpp"
#include "eventhb/branch/detail/response_curve.hpp"

namespace eventhb::detail {

class SideBranchEnds final : public Stage<CurvePoint> {
 public:
  /// The tracer locates `range.from` too, but it counts as requested only if it is in `range.at`.
  SideBranchEnds(Source<CurvePoint>& source, const BranchOptions& range, const Metric& metric,
                 std::optional<CurvePoint> bifurcation)
      : Stage(source), range_(range), metric_(metric) {
    if (!bifurcation) return;
    is_doubled_ = bifurcation->kind == PointKind::period_doubling;
    emit(std::move(*bifurcation));
  }

 private:
  void see(CurvePoint point) override {
    PointKind& kind = point.solution.kind;
    const bool is_at_from = point.parameter() == range_.from;
    if (is_at_from && kind == PointKind::at && !is_among(range_.at, range_.from)) kind = PointKind::step;
    const bool leaves = is_at_from && point.tangent[point.y.size() - 1] * (range_.to - range_.from) < 0;
    const bool has_rejoined = is_doubled_ && has_single_period(point);
    if (has_rejoined && kind != PointKind::step && kind != PointKind::at) kind = PointKind::period_doubling;
    emit(std::move(point));
    if (leaves || has_rejoined) end();
  }

  // Beyond the single period lie the same motions again, one period of the load later.
  bool has_single_period(const CurvePoint& point) {
    constexpr double vanished = 1e-4;         // Of the odd harmonics' largest size, at a located point.
    constexpr double reversed_cosine = -0.5;  // They have passed through zero since the last point.
    const Eigen::VectorXd odd = odd_harmonics_of(*point.curve, point.y), before = std::exchange(last_odd_, odd);
    largest_odd_ = std::max(largest_odd_, metric_.norm(odd));
    if (point.kind != PointKind::step && metric_.norm(odd) < vanished * largest_odd_) return true;
    return before.size() > 0 && metric_.dot(odd, before) < reversed_cosine * metric_.norm(odd) * metric_.norm(before);
  }

  const BranchOptions& range_;
  const Metric& metric_;
  Eigen::VectorXd last_odd_;
  double largest_odd_ = 0;
  bool is_doubled_ = false;
};

class SideBranch {
 public:
  SideBranch(SolutionData start, const ScalarGroup& swept, const BranchOptions& options)
      : start_(std::move(start)),
        n_(motion_size(start_)),
        options_(in_own_units(options, swept)),
        adaptive_(start_.system, start_.harmonics, start_.form,
                  [this, swept](const SharedBalance& balance, const Eigen::VectorXd& point) {
                    return std::make_shared<ResponseCurve>(balance, point, swept, omega_of(start_));
                  }),
        y_(adaptive_.place(start_.point).y),
        curve_(*adaptive_.curve()),
        metric_(curve_, sweep_options(options_, curve_)) {
    metric_.start(y_);
  }

  Branch along_own_tangent() {
    if (Status status = factor(quotient(patternless(y_.size()), metric_.sizes())); !status) return {status};
    Eigen::VectorXd tangent = along_parameter();
    curve_.solve(tangent);
    if (((tangent[last()] > 0) != (options_.to > y_[last()])) != options_.reversed) scale(tangent, -1);
    return trace_from({.y = y_, .tangent = tangent}, {});
  }

  Branch along_crossing() {
    if (start_.crossing.size() == 0) return {{Outcome::singular, "the branch point has no crossing direction"}};
    const Eigen::VectorXd tangent = curve_.unknowns_of(start_.tangent), crossing = curve_.unknowns_of(start_.crossing);
    return leave(sum(crossing, -metric_.dot(crossing, tangent) / metric_.dot(tangent, tangent), tangent));
  }

  // On the single period the odd harmonics do not couple to the even ones, and their Jacobian is all but singular.
  Branch along_doubling() {
    constexpr int inverse_iterations = 3;
    if (Status status = factor(along_parameter()); !status) return {status};
    Eigen::VectorXd direction = odd_harmonics_of(curve_, patternless(y_.size()));
    for (int iteration = 0; iteration < inverse_iterations; ++iteration) {
      curve_.solve(direction);
      direction = normalised(odd_harmonics_of(curve_, direction));
    }
    return leave(direction);
  }

 private:
  Index last() const { return y_.size() - 1; }
  Eigen::VectorXd along_parameter() const { return unit_vector(y_.size(), last()); }

  /// Checks the range, and turns frequencies of the load into those of the motion.
  BranchOptions in_own_units(BranchOptions options, const ScalarGroup& swept) const {
    constexpr double rounding = 1e-9;
    const bool is_frequency = swept[0] == omega_scalar;
    const double unit = is_frequency ? start_.system->periods : 1, here = start_.point[n_ + swept[0]] * unit;
    const double low = std::min(options.from, options.to), high = std::max(options.from, options.to);
    require(low <= here && here <= high && low < high && std::isfinite(high - low) && (low > 0 || !is_frequency),
            "from = ", options.from, " and to = ", options.to, " must be a range around the start, which is at ", here);
    const auto& subspace = start_.system->model.subspace;
    const double needed = is_frequency ? high / unit * start_.harmonics.highest() : 0;
    require(!subspace || needed <= subspace->max_frequency * (1 + rounding), "the range needs frequencies up to ",
            needed, ", beyond those for which the structure was reduced");
    options.from /= unit;
    options.to /= unit;
    for (double& value : options.at) value /= unit;
    return options;
  }

  Status factor(const Eigen::VectorXd& border) {
    if (Status status = curve_.evaluate(y_); !status) return status;
    const bool is_singular = curve_.factor(border, metric_.sizes()).sign == Determinant::singular;
    return is_singular ? Status{Outcome::singular, "the Jacobian is singular at the start"} : Status{};
  }

  // The first point lies on a plane beside the old branch, so Newton's method cannot fall back onto that.
  Branch leave(Eigen::VectorXd direction) {
    constexpr double distances[] = {3e-3, 3e-4, 3e-2, 3e-5, 0.1};  // The likeliest first.
    /// A point counts as beside the bifurcation within this offset, since that is located only up to the truncation,
    /// and so many distances.
    constexpr double offset = 0.2, reach = 10;
    constexpr double first_step = 4;  // In distances.
    scale(direction, (options_.reversed ? -1 : 1) / metric_.norm(direction));
    for (const double distance : distances) {
      const NewtonResult found = find_point<double>(curve_, sum(y_, distance, direction), {options_.steps.tolerance},
                                                    normal_border(direction, metric_.sizes()));
      if (!found.status || metric_.distance(found.x, y_) > offset + reach * distance) continue;
      if ((found.x[last()] - options_.from) * (found.x[last()] - options_.to) > 0) continue;
      CurvePoint bifurcation(adaptive_.curve(), {y_, direction, 0, start_.kind});
      start_.tangent = bifurcation.solution.tangent;
      bifurcation.solution = start_;
      return trace_from({found.x, direction, first_step * distance}, std::move(bifurcation));
    }
    return {{Outcome::not_converged, "no new branch was found beside the bifurcation"}};
  }

  Branch trace_from(const PathPoint& start, std::optional<CurvePoint> bifurcation) {
    const bool is_doubled = bifurcation && bifurcation->kind == PointKind::period_doubling;
    BranchTracer tracer(adaptive_, start, [&](const BalanceCurve& curve) {
      ContinuationOptions path = sweep_options(options_, curve);
      path.at.push_back(options_.from);
      path.branch_points = path.branch_points || is_doubled;
      return path;
    });
    StabilityStage watched(tracer, options_.stability);
    SideBranchEnds ended(watched, options_, metric_, std::move(bifurcation));
    return collect_branch(ended, options_);
  }

  SolutionData start_;
  Index n_;
  BranchOptions options_;
  AdaptiveCurve adaptive_;
  Eigen::VectorXd y_;
  BalanceCurve& curve_;
  Metric metric_;
};

}  // namespace eventhb::detail
