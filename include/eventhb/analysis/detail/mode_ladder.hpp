// Steps a mode from one amplitude to the next by Newton's method alone. The last two solutions predict the next, along
// a straight line in the amplitude, which is exact both while all sticks and once all slips. A step that fails is
// halved.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <utility>

#include "eventhb/analysis/detail/autonomous_curve.hpp"
#include "eventhb/solve/newton.hpp"

namespace eventhb::detail {

class ModeLadder {
 public:
  /// `first` is a nearly linear solution, so the state of rest is the one before it.
  ModeLadder(ModeCurve& curve, const Eigen::VectorXd& first, double tolerance)
      : curve_(curve), y_(first), previous_(first), tolerance_(tolerance) {
    const Eigen::Index n = curve.balance().size();
    previous_.head(n) = curve.balance().point_at_rest().head(n);
    previous_[n + 2] = 0;
  }

  const Eigen::VectorXd& y() const { return y_; }

  /// On success the curve was last evaluated at `y()`.
  Status move_to(double size) {
    const Eigen::Index last = y_.size() - 1;
    for (double reach = 2;;) {
      const double next = std::clamp(size, y_[last] / reach, y_[last] * reach), ratio = next / y_[last];
      Eigen::VectorXd guess = y_ + (next - y_[last]) / (y_[last] - previous_[last]) * (y_ - previous_);
      guess[last] = next;
      curve_.accept(y_);
      NewtonResult found = find_point(curve_, guess, {tolerance_, 25});
      if (found.status && !is_near(found.x, guess)) found.status = {Outcome::not_converged, "the mode jumps"};
      if (found.status) {
        if (std::abs(ratio - 1) > 1e-6) previous_ = y_;
        y_ = std::move(found.x);
        if (next == size) return {};
        reach = std::min(2.0, reach * reach);
        continue;
      }
      reach = std::sqrt(std::max(ratio, 1 / ratio));
      if (reach > 1.001) continue;
      return {found.status.outcome, message("the branch stops at ", y_[last], ", perhaps at a fold, which `points` = 0",
                                            " would pass: ", found.status.reason)};
    }
  }

 private:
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
