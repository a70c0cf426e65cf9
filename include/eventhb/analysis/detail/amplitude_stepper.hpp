// Natural-parameter continuation of a mode through given amplitudes, by Newton's method alone. A secant predicts the
// next solution, which is exact both while all sticks and once all slips. A step that fails is halved.
//
// Where a higher harmonic meets another mode, the branch folds. The stepper then leaps to the far side, and if that
// fails too, lets the tracer go round the folds.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "eventhb/branch/detail/adaptive_curve.hpp"
#include "eventhb/branch/detail/mode_curve.hpp"
#include "eventhb/solve/detail/tracer.hpp"

namespace eventhb::detail {

class AmplitudeStepper final : public Source<CurvePoint> {
 public:
  struct Target {
    double size;
    PointKind kind;
  };

  /// `first` is a nearly linear solution of a mode's curve, so the state of rest is the one before it. The adaptive
  /// curve must outlive this.
  AmplitudeStepper(AdaptiveCurve& adaptive, const Eigen::VectorXd& first, std::vector<Target> targets, double tolerance)
      : adaptive_(adaptive),
        curve_(adaptive.curve()),
        n_(curve_->balance()->size()),
        targets_(std::move(targets)),
        tolerance_(newton_tolerance(curve_->system().model, adaptive.wanted(), tolerance)) {
    stand_at(first);
  }

  std::size_t evaluations() const override { return evaluations_; }

 private:
  static constexpr double longest_ratio = 2;  // Of two successive amplitudes.

  void advance() override {
    const Target target = targets_[reached_++];
    // A basis holds only near the motions that it has seen, so the way to a far target is checked too.
    for (double size = 0; size != target.size;) {
      size = adaptive_.adapts() ? std::clamp(target.size, amplitude(y_) / longest_ratio, amplitude(y_) * longest_ratio)
                                : target.size;
      Status status = move_to(size);
      if (status) status = refine();
      if (!status) return end({status});
    }
    emit(adaptive_.point_at({.y = y_, .kind = target.kind}));
    if (reached_ == targets_.size()) end();
  }

  Status refine() {
    PathPoint point{y_};
    const Status status = adaptive_.refine(point, tolerance_);
    if (!status) return {status.outcome, message("the branch stops at ", amplitude(y_), ": ", status.reason)};
    if (adaptive_.curve() == curve_) return {};
    // The secant keeps its direction.
    const Eigen::VectorXd secant = carried({y_, difference(previous_, y_)}, *curve_, *adaptive_.balance()).tangent;
    curve_ = adaptive_.curve();
    n_ = curve_->balance()->size();
    y_ = point.y;
    previous_ = sum(y_, 1, secant);
    return {};
  }

  double amplitude(const Eigen::VectorXd& y) const { return y[n_ + 2]; }

  Status move_to(double size) {
    constexpr double shortest_ratio = 1.02;  // A step that fails even so has met a fold.
    constexpr std::size_t max_points = 500;  // Enough for a tongue.
    const Eigen::VectorXd origin = y_;
    if (climb(size, shortest_ratio) || leap(origin, size)) return {};
    Tracer tracer(*curve_, {.y = origin}, {.to = size, .folds = false, .steps = {.tolerance = tolerance_}},
                  Tracer::Purpose::search);
    PathPoint last;
    const Ending ending = run_to_end(tracer, max_points, last);
    evaluations_ += tracer.evaluations();
    const Status status = ending.is_closed ? Status{Outcome::not_converged, "it closes on itself"} : ending.status;
    if (!status) {
      return {status.outcome,
              message("the branch does not get from ", amplitude(origin), " to ", size, ": ", status.reason)};
    }
    stand_at(last.y);
    return {};
  }

  /// With the state of rest as the point before, the next prediction scales this one.
  void stand_at(const Eigen::VectorXd& y) {
    previous_ = y_ = y;
    copy(ConstView(curve_->balance()->point_at_rest()).head(n_), View(previous_).head(n_));
    previous_[n_ + 2] = 0;
  }

  bool step_to(double size) {
    constexpr int max_iterations = 25;
    constexpr double least_secant = 1e-6;  // A relatively shorter one would magnify the tolerance.
    Eigen::VectorXd guess =
        sum(y_, (size - amplitude(y_)) / (amplitude(y_) - amplitude(previous_)), difference(y_, previous_));
    guess[n_ + 2] = size;
    curve_->accept(y_);
    NewtonResult found = find_point<double>(*curve_, guess, {tolerance_, max_iterations});
    evaluations_ += found.iterations + 1;
    if (!found.status || !is_same_mode(found.x, guess)) return false;
    if (std::abs(size / amplitude(y_) - 1) > least_secant) previous_ = y_;
    y_ = std::move(found.x);
    return true;
  }

  /// Gives up where a step would have to be shorter than this ratio.
  bool climb(double size, double least_reach) {
    for (double reach = longest_ratio; reach > least_reach;) {
      const double next = std::clamp(size, amplitude(y_) / reach, amplitude(y_) * reach), ratio = next / amplitude(y_);
      const bool has_moved = step_to(next);
      if (has_moved && next == size) return true;
      reach = has_moved ? std::min(longest_ratio, reach * reach) : std::sqrt(std::max(ratio, 1 / ratio));
    }
    return false;
  }

  /// Lands beyond an obstacle, and comes back to the size from that side.
  bool leap(const Eigen::VectorXd& origin, double size) {
    constexpr double overshoots[] = {1, 1.1, 1.25, 1.5};  // The nearest first.
    constexpr double shortest_ratio = 1.005;              // The way back is the last chance, so it tries harder.
    for (const double beyond : overshoots) {
      stand_at(origin);
      if (!step_to(size > amplitude(origin) ? size * beyond : size / beyond)) continue;
      stand_at(y_);
      return beyond == 1 || climb(size, shortest_ratio);
    }
    return false;
  }

  bool is_same_mode(const Eigen::VectorXd& found, const Eigen::VectorXd& guess) const {
    constexpr double shape_change = 0.5, frequency_change = 0.2;  // Another mode is orthogonal, and further off.
    return curve_->vibration(difference(found, guess)) <= shape_change * curve_->vibration(guess) &&
           std::abs(found[n_] - guess[n_]) <= frequency_change * guess[n_];
  }

  AdaptiveCurve& adaptive_;
  std::shared_ptr<BalanceCurve> curve_;
  Index n_;
  std::vector<Target> targets_;
  double tolerance_;
  Eigen::VectorXd y_, previous_;
  std::size_t reached_ = 0, evaluations_ = 0;
};

}  // namespace eventhb::detail
