// The points of an analysis's curve, from a tracer that is restarted for two reasons:
// - Automatic harmonics. Each point's truncation error is estimated before anyone sees it. Where it is too large, or a
//   lower order would do, the branch goes on from the last ordinary step at the new order. Located points wait until
//   the step after them stands, so that none is reported twice.
// - A pole. Where a response runs off to infinity, as in an undamped resonance, it goes on from the far side.
#pragma once

#include <functional>
#include <utility>
#include <vector>

#include "eventhb/branch/detail/adaptive_curve.hpp"
#include "eventhb/solve/detail/tracer.hpp"

namespace eventhb::detail {

/// A restarted tracer does not know where the branch began, so a closed loop shows itself by a fold that comes twice.
class FoldMemory {
 public:
  bool knows(const SolutionData& fold, double truncation) {
    constexpr double spread = 100,
                     widest = 1e-3;  // How far a fold moves with the order, in truncation errors; at most.
    constexpr double zigzag = 10;    // Successive folds within so many such reaches count as one.
    Eigen::VectorXd mark = resized(scalars_of(fold), fold.system->scalars.size() + 1);
    mark[mark.size() - 1] = norm(ConstView(fold.point).head(motion_size(fold)));
    mark[zeta_scalar] = 0;
    const auto is_within = [&](const Eigen::VectorXd& other, double reach) {
      return std::equal(mark.data(), mark.data() + mark.size(), other.data(),
                        [&](double own, double old) { return std::abs(old - own) <= reach * std::abs(own); });
    };
    const double reach = std::min(spread * truncation, widest);
    if (!marks_.empty() && is_within(marks_.back(), zigzag * reach)) return false;
    const bool is_known =
        std::any_of(marks_.begin(), marks_.end(), [&](const auto& old) { return is_within(old, reach); });
    marks_.push_back(mark);
    return is_known;
  }

 private:
  std::vector<Eigen::VectorXd> marks_;
};

/// The options of continuation, whose functions may refer to the curve.
using OptionsMaker = std::function<ContinuationOptions(BalanceCurve&)>;

enum class AtPole { stop, go_on };

class BranchTracer final : public Source<CurvePoint> {
 public:
  /// From a refined start. The adaptive curve must outlive this.
  BranchTracer(AdaptiveCurve& adaptive, const PathPoint& start, OptionsMaker make_options,
               AtPole at_pole = AtPole::stop)
      : adaptive_(adaptive),
        make_options_(std::move(make_options)),
        at_pole_(at_pole),
        tracer_(*adaptive.curve(), start, make_options_(*adaptive.curve())),
        restarted_at_(start.parameter()) {}

  const ContinuationOptions& options() const { return tracer_.options(); }
  std::size_t evaluations() const override { return tracer_.evaluations(); }

 private:
  void advance() override {
    std::optional<PathPoint> point = tracer_.next();
    if (!point) {
      const bool is_pole = at_pole_ == AtPole::go_on && tracer_.ending().status.outcome == Outcome::unbounded;
      if (!is_pole || !cross_pole()) finish(tracer_.ending());
      return;
    }
    const bool is_first = base_order_ == 0, is_automatic = adaptive_.wanted().is_automatic();
    if (is_automatic && !is_first && !keeps_order(*point)) return;
    if (follows_gap_ || is_repeat_) origin_ = *point;
    follows_gap_ = false;
    if (std::exchange(is_repeat_, false)) return;

    const bool stands = !is_automatic || is_first || point->kind == PointKind::step;
    if (stands) {
      base_ = *point;
      base_order_ = std::max(adaptive_.order(), 1);
    }
    waiting_.push_back(adaptive_.point_at(std::move(*point)));
    waiting_.back().origin = std::exchange(origin_, std::nullopt);
    if (stands) release();
  }

  void release() {
    const double truncation = adaptive_.wanted().tolerance();
    for (CurvePoint& point : waiting_) {
      const bool has_closed =
          truncation > 0 && point.kind == PointKind::fold && folds_.knows(point.solution, truncation);
      if (has_closed) end({.is_closed = true});
      if (!has_ended()) emit(std::move(point));
    }
    waiting_.clear();
  }

  void finish(Ending ending) {
    release();
    if (!has_ended()) end(std::move(ending));
  }

  /// If not, the tracer has been restarted or the branch has ended.
  bool keeps_order(const PathPoint& point) {
    constexpr int short_stay =
        3;  // An order that was lowered for fewer steps is lowered more reluctantly from then on.
    if (lower_ < adaptive_.order() && !is_repeat_) return resume_at(lower_);
    // Where branches cross, the correction is not determined, and the last estimate stands.
    if (point.kind > PointKind::peak) return true;
    const Truncation truncation = adaptive_.truncation(point);
    if (std::isnan(truncation.error)) return true;
    if (truncation.error <= adaptive_.wanted().tolerance()) {
      if (point.kind == PointKind::step && !is_repeat_ && ++settled_ > patience_)
        lower_ = adaptive_.sufficient(truncation);
      return true;
    }
    if (has_lowered_ && settled_ < short_stay) patience_ *= 2;
    if (adaptive_.order() < adaptive_.wanted().highest()) return resume_at(adaptive_.higher(adaptive_.order()));
    const Status cause = adaptive_.exhausted(truncation.error);
    const double omega = adaptive_.curve()->point_of(point.y)[adaptive_.balance()->size() + omega_scalar];
    finish({{cause.outcome, message("the branch stops at omega = ", omega, ": ", cause.reason)}});
    return false;
  }

  /// Moves the last ordinary step onto the branch of this order, or of a higher one if that fails. Returns false.
  bool resume_at(int order) {
    constexpr double near_fold = 0.05;  // With a smaller share of the tangent, the parameter cannot be held.
    constexpr int max_iterations = 15;  // After more, the solution may be on another branch.
    waiting_.clear();
    has_lowered_ = order < adaptive_.order();
    for (;; order = adaptive_.higher(order)) {
      PathPoint start = adaptive_.change_order(base_, base_order_, order);
      const Index last = start.y.size() - 1;
      const Eigen::VectorXd sizes = sizes_at(*adaptive_.curve(), start);
      // A requested value may lie right beside the parameter, so that is held where it can be.
      const bool holds = std::abs(start.tangent[last]) >= near_fold * sizes[last];
      const NewtonResult found =
          find_point<double>(*adaptive_.curve(), start.y, {options().steps.tolerance, max_iterations},
                             holds ? zeros(0) : normal_border(start.tangent, sizes));
      if (found.status) {
        start.y = found.x;
        restart(start);
        lower_ = order;
        settled_ = 0;
        is_repeat_ = true;
        return false;
      }
      if (order == adaptive_.wanted().highest()) {
        fail(found.status.outcome, "the branch is lost at a change of harmonics: " + found.status.reason);
        return false;
      }
    }
  }

  // Near a pole the motion is proportional to 1 / (pole - parameter).
  bool cross_pole() {
    constexpr double clearance = 1e-6;  // Relative: as far from the pole as the tracer takes to notice one.
    const Index n = base_.y.size() - 1;
    const ConstView motion = ConstView(base_.y).head(n);
    const double pole = base_.parameter(), to = options().to;
    const double growth = dot(motion, ConstView(base_.tangent).head(n)) / dot(motion, motion);
    const double gap = std::max(std::abs(base_.tangent[n] / growth), rounding_length * std::abs(pole));
    const double leap = std::copysign(clearance * pole, to - pole);
    if (!((pole - restarted_at_) * leap > 0 && std::abs(to - pole) > std::abs(leap))) return false;
    PathPoint start{multiple(-gap / std::abs(leap), base_.y)};
    from_ = start.y[n] = pole + leap;
    restart(start);
    return follows_gap_ = true;
  }

  void restart(const PathPoint& start) {
    ContinuationOptions options = make_options_(*adaptive_.curve());
    if (from_) options.from = from_;
    tracer_.restart(*adaptive_.curve(), start, std::move(options));
    restarted_at_ = start.parameter();
  }

  AdaptiveCurve& adaptive_;
  OptionsMaker make_options_;
  AtPole at_pole_;
  Tracer tracer_;
  double restarted_at_;
  std::optional<double> from_;  // The far side of the last pole.
  std::vector<CurvePoint> waiting_;
  FoldMemory folds_;
  PathPoint base_;  // The last point that stands.
  std::optional<PathPoint> origin_;
  int base_order_ = 0, lower_ = limits::harmonics;
  int settled_ = 0, patience_ = 2;  // Steps since the last change of order, and how many must pass before lowering it.
  bool is_repeat_ = false;          // The tracer's next point is `base_` at the new order.
  bool follows_gap_ = false, has_lowered_ = false;
};

}  // namespace eventhb::detail
