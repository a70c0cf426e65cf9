// Steps a mode from one amplitude to the next by Newton's method alone. The last two solutions predict the next, along
// a straight line in the amplitude, which is exact both while all sticks and once all slips. A step that fails is
// halved.
// Where a higher harmonic meets another mode, the branch folds. The ladder then leaps to the far side, and if that
// fails too, lets continuation go round the folds.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <utility>

#include "eventhb/analysis/detail/autonomous_curve.hpp"
#include "eventhb/solve/continuation.hpp"
#include "eventhb/solve/newton.hpp"

namespace eventhb::detail {

class ModeLadder {
 public:
  /// `first` is a nearly linear solution, so the state of rest is the one before it.
  ModeLadder(ModeCurve& curve, const Eigen::VectorXd& first, double tolerance) : curve_(curve), tolerance_(tolerance) {
    stand_at(first);
  }

  const Eigen::VectorXd& y() const { return y_; }

  /// On success the curve was last evaluated at `y()`.
  Status move_to(double size) {
    const Eigen::VectorXd origin = y_;
    if (climb(size, 1.02) || leap(origin, size)) return {};
    const Path path = trace(
        curve_, {.y = origin},
        {.to = size, .folds = false, .steps = {.tolerance = tolerance_, .max_points = 500}, .keep_points = false});
    const Status status = path.closed ? Status{Outcome::not_converged, "it closes on itself"} : path.status;
    if (status) {
      stand_at(path.last.y);
      return curve_.evaluate(y_);
    }
    return {status.outcome,
            message("the branch does not get from ", origin[last()], " to ", size, ": ", status.reason)};
  }

 private:
  Eigen::Index last() const { return y_.size() - 1; }

  /// With the state of rest as the point before, the next prediction scales this one.
  void stand_at(const Eigen::VectorXd& y) {
    previous_ = y_ = y;
    previous_.head(curve_.balance().size()) = curve_.balance().point_at_rest().head(curve_.balance().size());
    previous_[last()] = 0;
  }

  bool step_to(double size) {
    Eigen::VectorXd guess = y_ + (size - y_[last()]) / (y_[last()] - previous_[last()]) * (y_ - previous_);
    guess[last()] = size;
    curve_.accept(y_);
    NewtonResult found = find_point(curve_, guess, {tolerance_, 25});
    if (!found.status || !is_near(found.x, guess)) return false;
    if (std::abs(size / y_[last()] - 1) > 1e-6) previous_ = y_;
    y_ = std::move(found.x);
    return true;
  }

  /// Gives up where a step would have to be shorter than this ratio.
  bool climb(double size, double least_reach) {
    for (double reach = 2; reach > least_reach;) {
      const double next = std::clamp(size, y_[last()] / reach, y_[last()] * reach), ratio = next / y_[last()];
      const bool has_moved = step_to(next);
      if (has_moved && next == size) return true;
      reach = has_moved ? std::min(2.0, reach * reach) : std::sqrt(std::max(ratio, 1 / ratio));
    }
    return false;
  }

  /// Lands beyond an obstacle, and comes back to the size from that side.
  bool leap(const Eigen::VectorXd& origin, double size) {
    for (const double beyond : {1.0, 1.1, 1.25, 1.5}) {
      stand_at(origin);
      if (!step_to(size > origin[last()] ? size * beyond : size / beyond)) continue;
      stand_at(Eigen::VectorXd(y_));
      return beyond == 1 || climb(size, 1.005);
    }
    return false;
  }

  /// Newton's method may have run to another mode.
  bool is_near(const Eigen::VectorXd& found, const Eigen::VectorXd& guess) const {
    const Balance& balance = curve_.balance();
    const Eigen::Index n = balance.size();
    const Gauge norm;
    return norm(balance, found - guess) <= 0.5 * norm(balance, guess) &&
           std::abs(found[n] - guess[n]) <= 0.2 * guess[n];
  }

  ModeCurve& curve_;
  Eigen::VectorXd y_, previous_;
  double tolerance_;
};

}  // namespace eventhb::detail
