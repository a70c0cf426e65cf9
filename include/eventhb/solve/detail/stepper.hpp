// One step along a branch. A step stands if the two tangents and the chord nearly agree and the orientation is kept;
// otherwise it is halved. Two things survive any halving:
// - A corner, where the tangent jumps, perhaps by nearly 180 degrees. A point beyond it gives the tangent line of the
//   far side, the orientation says which way along that line the branch goes on, and the step lands a little down it.
// - A branch point, where the orientation changes on a smooth stretch. The direction is kept.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>

#include "eventhb/solve/detail/corrector.hpp"

namespace eventhb::detail {

class Stepper {
 public:
  Stepper(const Curve& curve, const Metric& metric, Corrector& corrector, const ContinuationOptions& options)
      : curve_(curve), metric_(metric), corrector_(corrector), options_(options), steps_(options.steps) {}

  /// Finds the point `b` that follows `a`, and the step to try after it.
  Status advance(const PathNode& a, PathNode& b) {
    const Status status = find_step(a, b);
    if (status) oriented_length_ = same_orientation(a, b) ? oriented_length_ + metric_.norm(b.y - a.y) : 0;
    return status;
  }

  /// From now on takes shorter steps. Returns false if they are short already.
  bool take_care() {
    steps_.max_step /= 4;
    steps_.max_turn /= 2;
    corner_step_ /= 10;
    kink_step_ = corner_step_;
    return corner_step_ > blind_step;
  }

  double max_step() const { return steps_.max_step; }

  /// Leaves a branch point. The direction given need only point off the old branch.
  Status branch_off(const PathNode& a, PathNode& b) {
    for (double h = 0.05 * steps_.max_step; h >= shortest; h /= 4) {
      b.y = a.y + h * a.tangent;
      b.step = h;
      if (corrector_.on_plane(b, a.tangent, {20 * h, true})) return {};
    }
    return {Outcome::not_converged, "no branch leaves the branch point in this direction"};
  }

 private:
  static constexpr double shortest = 1e-9;
  static constexpr double blind_step = 1e-6;  // A corner that the signature does not show is crossed from this near.
  static constexpr double fine_step = 1e-4;   // Two branches, or two folds, that are nearer count as one.

  Status find_step(const PathNode& a, PathNode& b) {
    const double limit = std::max(curve_.step_limit(a.y, a.tangent), 100 * shortest);
    const double first = std::min({a.step, steps_.max_step, limit});
    set_bend(a);
    Status cause;
    for (double h = std::max(first, shortest); h >= shortest; h /= 2) {
      corrector_.watch(a.signature);
      if (try_step(a, b, h, h == first)) return {};
      if (!corrector_.failure()) cause = corrector_.failure();
    }
    if (leap(a, b)) return {};
    return cause ? Status{Outcome::not_converged, "no step converges, however short"} : cause;
  }

  /// `h` is shortened if the range ends sooner.
  bool try_step(const PathNode& a, PathNode& b, double& h, bool may_grow) {
    const bool converged = predict_and_correct(a, b, h);
    const double turn = converged ? turn_between(a, b) : 4;
    const bool is_smooth = turn <= 2 * steps_.max_turn, changes_piece = b.signature != a.signature;
    if (converged && same_orientation(a, b) && (h <= fine_step || !hides_folds(a, b))) {
      if (is_smooth) {
        b.step = h * std::clamp(steps_.max_turn / std::max(turn, 1e-3), changes_piece ? 1 : 0.5, may_grow ? 3.0 : 1.0);
        if (!changes_piece) remember_bend(a, b);
        return true;
      }
      b.step = h;
      const bool is_mild_kink = changes_piece && turn <= 1.5 && h * turn <= 0.5 * steps_.max_step * steps_.max_turn;
      if (is_mild_kink && h <= kink_step_) return true;
    }
    b.step = 10 * h;
    if (converged && is_smooth && h <= fine_step && holds_branch_point(a, b)) return true;
    if (converged && h <= fine_step && !options_.monitor && b.parameter() == options_.to) return true;

    const bool sees_corner = corrector_.foreign_point().size() > 0;
    // Behind a branch point the way back has the right orientation too, so the crossing must not reach that far.
    if (h > blind_step && (!sees_corner || h > std::min(corner_step_, oriented_length_ / 5))) return false;
    PathNode far;
    far.y = sees_corner ? corrector_.foreign_point() : a.y + h * a.tangent;
    if (cross_corner(a, far, h, 1)) {
      b = far;
      return true;
    }
    return converged && turn <= 1.5 && h <= blind_step;  // A branch point in a corner.
  }

  bool predict_and_correct(const PathNode& a, PathNode& b, double& h) {
    const Eigen::Index n = a.y.size() - 1;
    b.y = a.y + h * a.tangent + (h * h / 2) * bend_;
    // The problem may have no meaning beyond the end of the range, so the last step aims at it.
    const double share = (options_.to - a.y[n]) / (b.y[n] - a.y[n]);
    if (options_.monitor || !(share > 0 && share <= 1.05)) return corrector_.on_plane(b, a.tangent, {h});
    const double rest = share * h;
    b.y = a.y + rest * a.tangent + (rest * rest / 2) * bend_;
    b.y[n] = options_.to;
    h = std::min(h, std::max(rest, 4 * shortest));
    return corrector_.at_parameter(b, options_.to - a.y[n], {h});
  }

  /// On a circle all three angles agree. The chord's two reveal an S-bend, or a jump to a neighbouring branch.
  double turn_between(const PathNode& a, const PathNode& b) const {
    const double length = metric_.norm(b.y - a.y), noise = 3 * (a.noise + b.noise) + 1e-14;
    const double offset = std::max(metric_.norm(b.y - a.y - length * a.tangent),  //
                                   metric_.norm(b.y - a.y - length * b.tangent));
    return std::max(metric_.angle(a.tangent, b.tangent), 2 * (offset - noise) / (length + noise));
  }

  /// Whether the cubic through both ends turns back in the parameter and forward again.
  bool hides_folds(const PathNode& a, const PathNode& b) const {
    const Eigen::Index n = a.y.size() - 1;
    const double unit = std::copysign(metric_.sizes()[n], a.tangent[n]);
    const double first = a.tangent[n] / unit, last = b.tangent[n] / unit;
    if (std::min(first, last) < 1e-9) return false;
    const double mean = (b.y[n] - a.y[n]) / (unit * metric_.norm(b.y - a.y));
    return 3 * mean < first + last - std::sqrt(first * last);
  }

  /// A jump to a neighbouring branch changes the orientation too. But only at a branch point does the determinant pass
  /// through zero on solutions.
  bool holds_branch_point(const PathNode& a, const PathNode& b) {
    PathNode middle;
    interpolate(metric_, a, b, singular_share(a, b), middle);
    if (!corrector_.is_solution(middle.y)) return false;
    const bool is_singular = !corrector_.linearise(middle, a.tangent);
    return is_singular || middle.log_determinant < std::max(a.log_determinant, b.log_determinant) - 2;
  }

  /// `far` comes as a point beyond the corner and leaves as the solution. `sense` -1 reverses the orientation.
  bool cross_corner(const PathNode& a, PathNode& far, double h, int sense) {
    if (!corrector_.linearise(far, a.tangent)) return false;
    if (same_orientation(a, far) != (sense > 0)) far.tangent = -far.tangent;
    const Eigen::VectorXd direction = far.tangent;
    if (!corrector_.linearise(far, direction)) return false;
    // The corner lies within h of `a` and of `far`, so this goes past it whichever way the far side leads.
    far.y += corrector_.correction(h + std::max(0.0, metric_.dot(a.y - far.y, direction)));
    if (!corrector_.on_plane(far, direction, {4 * h, true})) return false;
    far.step = 2 * h;
    return same_orientation(a, far) == (sense > 0) && is_beyond(a, far, 5 * h);
  }

  /// Near `a`, and not on the way back.
  bool is_beyond(const PathNode& a, const PathNode& b, double reach) const {
    const bool is_behind = metric_.dot(b.y - a.y, a.tangent) < 0;
    const bool is_parallel = std::abs(metric_.dot(a.tangent, b.tangent)) > 0.99;
    return metric_.norm(b.y - a.y) <= reach &&
           !(is_behind && is_parallel && b.signature == a.signature && !reverses(a, b));
  }

  bool reverses(const PathNode& a, const PathNode& b) const {
    return a.orientation * b.orientation > 0 && metric_.dot(a.tangent, b.tangent) < 0;
  }

  /// The last resort, for a cluster of corners or a small gap in the branch: ever longer steps across it.
  bool leap(const PathNode& a, PathNode& b) {
    for (const int sense : {1, -1}) {
      for (double h = 1e-7; h < 0.25 * steps_.max_step; h *= 3) {
        b.y = a.y + h * a.tangent;
        if (cross_corner(a, b, h, sense)) return true;
      }
    }
    return false;
  }

  /// The second derivative at `b` of the cubic through both points, which makes the next prediction a parabola.
  void remember_bend(const PathNode& a, const PathNode& b) {
    const double length = metric_.norm(b.y - a.y);
    has_bend_ = length > fine_step;
    if (has_bend_) bend_ = (6 / length * (a.y - b.y) + 2 * a.tangent + 4 * b.tangent) / length;
    old_tangent_ = b.tangent;
  }

  /// Carries the remembered bend over to the present metric.
  void set_bend(const PathNode& a) {
    if (has_bend_) {
      bend_ /= metric_.dot(old_tangent_, old_tangent_);
      bend_ -= metric_.dot(bend_, a.tangent) * a.tangent;
    } else {
      bend_.setZero(a.y.size());
    }
    has_bend_ = false;
  }

  const Curve& curve_;
  const Metric& metric_;
  Corrector& corrector_;
  const ContinuationOptions& options_;
  StepOptions steps_;
  double corner_step_ = 2e-4;   ///< One that it shows is crossed from this near.
  double kink_step_ = 1;        ///< The longest step over a mild kink, which may hide a turn at a branch point.
  double oriented_length_ = 1;  ///< Travelled since the last branch point.
  Eigen::VectorXd bend_, old_tangent_;
  bool has_bend_ = false;
};

}  // namespace eventhb::detail
