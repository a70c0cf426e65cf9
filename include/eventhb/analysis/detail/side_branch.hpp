// A branch that begins at a known solution, and may go either way: it ends at both ends of its range, and after a
// period doubling also where it returns to the single period.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "eventhb/analysis/branch_switching.hpp"
#include "eventhb/analysis/detail/collect.hpp"
#include "eventhb/analysis/detail/endless_period.hpp"
#include "eventhb/analysis/detail/hopf_stage.hpp"
#include "eventhb/analysis/detail/return_to_rest.hpp"
#include "eventhb/analysis/detail/stability_stage.hpp"
#include "eventhb/branch/detail/response_curve.hpp"

namespace eventhb::detail {

class SideBranchEnds final : public Stage<CurvePoint> {
 public:
  /// The tracer locates `range.from` too, but it counts as requested only if it is in `range.at`.
  SideBranchEnds(Source<CurvePoint>& source, const BranchOptions& range, std::optional<CurvePoint> bifurcation)
      : Stage(source), range_(range) {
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
    const BalanceCurve& curve = *point.curve;
    const Eigen::VectorXd odd = odd_harmonics_of(curve, point.y);
    const double size = curve.vibration(odd);
    const CurvePoint last = std::exchange(last_, point);
    largest_odd_ = std::max(largest_odd_, size);
    if (point.kind != PointKind::step && size < vanished * largest_odd_) return true;
    if (!last.curve) return false;
    const Eigen::VectorXd before = odd_harmonics_of(curve, carried({last.y}, *last.curve, *curve.balance()).y);
    return curve.norm_by_mass().product(curve.harmonics(), odd, before) <
           reversed_cosine * size * curve.vibration(before);
  }

  const BranchOptions& range_;
  CurvePoint last_;
  double largest_odd_ = 0;
  bool is_doubled_ = false;
};

class SideBranch {
 public:
  /// `start` is the solution `given`, made fit for the range, on the adaptive curve's balance. That must outlive this.
  /// Frequencies in the options are those of the motion.
  SideBranch(SolutionData given, SolutionData start, AdaptiveCurve& adaptive, BranchOptions options)
      : given_(std::move(given)),
        start_(std::move(start)),
        n_(motion_size(start_)),
        options_(std::move(options)),
        adaptive_(adaptive),
        y_(adaptive_.place(start_.point).y),
        first_curve_(adaptive_.curve()),
        curve_(*first_curve_),
        metric_(curve_, sweep_options(options_, curve_)) {
    metric_.start(y_);
  }

  static bool is_cycle(const SolutionData& start) {
    return start.kind == PointKind::hopf || is_held_as(start, Constraints::cycle);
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

  Branch along_doubling() {
    if (Status status = factor(along_parameter()); !status) return {status};
    return leave(odd_null_vector(curve_));
  }

  /// From a Hopf bifurcation. Without a vibration there is no phase to hold, so the balance alone gives the shape.
  Branch along_oscillation() {
    BalanceCurve plain(adaptive_.balance(), start_.point, {ScalarGroup{}});
    const Eigen::VectorXd y = plain.unknowns_of(start_.point);
    if (Status status = plain.evaluate(y); !status) return {status};
    plain.factor(unit_vector(n_ + 1, n_), y);
    return leave(resized(odd_null_vector(plain), y_.size()));
  }

 private:
  /// At the start the odd harmonics do not couple to the even ones, and their Jacobian is all but singular.
  static Eigen::VectorXd odd_null_vector(BalanceCurve& curve) {
    constexpr int inverse_iterations = 3;
    Eigen::VectorXd direction = odd_harmonics_of(curve, patternless(curve.residual().size() + 1));
    for (int iteration = 0; iteration < inverse_iterations; ++iteration) {
      curve.solve(direction);
      direction = normalised(odd_harmonics_of(curve, direction));
    }
    return direction;
  }

  Index last() const { return y_.size() - 1; }
  Eigen::VectorXd along_parameter() const { return unit_vector(y_.size(), last()); }

  Status factor(const Eigen::VectorXd& border) {
    if (Status status = curve_.evaluate(y_); !status) return status;
    const bool is_singular = curve_.factor(border, metric_.sizes()).sign == Determinant::singular;
    return is_singular ? Status{Outcome::singular, "the Jacobian is singular at the start"} : Status{};
  }

  /// A start at rest has no size. It takes the one at which the motion along a direction stops being linear.
  double nonlinear_size(const Eigen::VectorXd& direction) {
    constexpr double least = 1e-15, greatest = 1e15, growth = 3;
    constexpr double least_share_of_rest = 1e-7, nonlinearity = 1e-4;
    const Eigen::VectorXd at_rest = curve_.at(y_).residual();
    const double unit = largest_size(ConstView(direction).head(n_));
    const double first = std::max(least, least_share_of_rest * largest_size(ConstView(y_).head(n_)));
    for (double size = first; size < greatest; size *= growth) {
      const Evaluation& there = curve_.at(sum(y_, size / unit, direction));
      if (!there.status()) return size / growth / unit;
      const Eigen::VectorXd change = difference(there.residual(), at_rest);
      if (there.backward_error(change, constant_vector(n_, size)) > nonlinearity) return size / unit;
    }
    return 1 / unit;
  }

  // The first point lies on a plane beside the old branch, so Newton's method cannot fall back onto that.
  Branch leave(Eigen::VectorXd direction) {
    constexpr double rounding = 1e-9;
    /// The likeliest first, as shares of the motion or of the size that stands in for it.
    constexpr std::array distances{3e-3, 3e-4, 3e-2, 3e-5, 0.1}, distances_from_rest{1.0, 0.1, 0.01, 10.0, 1e-3};
    /// A point counts as beside the bifurcation within this offset, since that is located only up to the truncation,
    /// and so many distances.
    constexpr double offset = 0.2, reach = 10;
    constexpr double first_step = 4;  // In distances.
    const double size = norm(ConstView(y_).head(n_));
    from_rest_ = size == 0 || (curve_.harmonics().highest() > 0 &&
                               norm(rate_of(curve_.harmonics(), ConstView(y_).head(n_))) <= rounding * size);
    if (from_rest_) {
      const Eigen::VectorXd beside = sum(y_, nonlinear_size(direction), direction);
      metric_.start(beside);
      curve_.accept(beside);
    }
    scale(direction, (options_.reversed ? -1 : 1) / metric_.norm(direction));
    for (const double distance : from_rest_ ? distances_from_rest : distances) {
      const NewtonResult found = find_point<double>(curve_, sum(y_, distance, direction), {options_.steps.tolerance},
                                                    normal_border(direction, metric_.sizes()));
      if (!found.status || metric_.distance(found.x, y_) > offset + reach * distance) continue;
      if (from_rest_ && std::abs(found.x[last()] - y_[last()]) > offset * metric_.parameter_size()) continue;
      if ((found.x[last()] - options_.from) * (found.x[last()] - options_.to) > 0) continue;
      CurvePoint bifurcation(first_curve_, {y_, direction, 0, start_.kind});
      if (given_.point.size() == start_.point.size()) given_.tangent = bifurcation.solution.tangent;
      bifurcation.solution = given_;
      return trace_from({found.x, direction, from_rest_ ? 0 : first_step * distance}, std::move(bifurcation));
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
    HopfStage named(watched);
    const ReturnToRest::Verdict is_success = [](double) { return Status{}; };
    ReturnToRest resting(named, from_rest_ || is_cycle(start_) ? is_success : nullptr);
    EndlessPeriod finite(resting, options_.to - options_.from);
    SideBranchEnds ended(finite, options_, std::move(bifurcation));
    return collect_branch(ended, options_);
  }

  SolutionData given_;
  SolutionData start_;
  Index n_;
  BranchOptions options_;
  bool from_rest_ = false;
  AdaptiveCurve& adaptive_;
  Eigen::VectorXd y_;
  std::shared_ptr<BalanceCurve> first_curve_;  // Automatic harmonics replace it, but the metric stays.
  BalanceCurve& curve_;
  Metric metric_;
};

/// Checks the range, makes the start fit for it, and sets out one of the ways.
inline Branch side_branch(const SolutionData& given, const ScalarGroup& swept, BranchOptions options,
                          Branch (SideBranch::*set_out)()) {
  const bool is_frequency = swept[0] == omega_scalar, is_hopf = given.kind == PointKind::hopf;
  const double unit = is_frequency ? given.system->periods : 1, here = scalars_of(given)[swept[0]] * unit;
  const double low = std::min(options.from, options.to), high = std::max(options.from, options.to);
  require(low <= here && here <= high && low < high && std::isfinite(high - low) && (low > 0 || !is_frequency),
          "from = ", options.from, " and to = ", options.to, " must be a range around the start, which is at ", here);
  options.from /= unit;
  options.to /= unit;
  for (double& value : options.at) value /= unit;

  std::vector<Eigen::VectorXd> ends(2, scalars_of(given));
  for (const int scalar : swept) {
    ends[0][scalar] = options.from;
    ends[1][scalar] = options.to;
  }
  std::vector<Eigen::VectorXd> range = scalars_between(ends[0], ends[1]);
  if (is_hopf || given.constraints) range = with_other_frequencies(std::move(range));
  const double top = is_frequency ? high / unit : omega_of(given) * (is_hopf ? stiffening_room : 1);
  SolutionData start = given;
  if (const Harmonics& own = options.harmonics; is_hopf) {
    const Harmonics kept = own.has_mean() ? own : with_static_mean(own);
    start = moved_to(given, given.system, own.is_automatic() ? first_order(given.system->model, own) : kept);
  }
  if (Status status = make_fit_for(start, range, {start.harmonics.highest() * top}); !status) return {status};
  const auto make = [&, is_cycle = SideBranch::is_cycle(start), omega = omega_of(start)](
                        const SharedBalance& balance, const Eigen::VectorXd& point) -> std::shared_ptr<BalanceCurve> {
    if (is_cycle) return std::make_shared<CycleCurve>(balance, point, swept);
    return std::make_shared<ResponseCurve>(balance, point, std::vector<ScalarGroup>{swept}, omega);
  };
  const Harmonics asked = is_hopf && options.harmonics.is_automatic() ? options.harmonics : asked_harmonics(start);
  AdaptiveCurve adaptive(start.system, asked, start.form, make, {options.peaks_of});
  if (Status status = adaptive.adopt(start); !status) return {status};
  return (SideBranch(given, std::move(start), adaptive, std::move(options)).*set_out)();
}

}  // namespace eventhb::detail
