#pragma once

#include <cmath>
#include <limits>

#include "eventhb/solve/detail/convergence.hpp"
#include "eventhb/solve/newton.hpp"
#include "eventhb/support/detail/message.hpp"

namespace eventhb::detail {

class NewtonIteration {
 public:
  NewtonIteration(Curve& curve, const Eigen::VectorXd& guess, const Eigen::VectorXd& normal)
      : curve_(curve), y_(guess), border_(normal), measured_(guess.size()), holds_parameter_(normal.size() == 0) {
    if (holds_parameter_) border_ = Eigen::VectorXd::Unit(y_.size(), y_.size() - 1);
  }

  NewtonResult run(const NewtonOptions& options) {
    Status status = evaluate_finite(curve_, y_);
    double previous = std::numeric_limits<double>::infinity();
    int iteration = 0;
    for (; status; ++iteration) {
      const bool regular = linearise();
      const double error = curve_.backward_error(sizes_);
      const double size = regular ? relative_correction() : 0;
      if ((regular || error == 0) && has_converged(error, size, previous, options.tolerance)) {
        return {{}, y_, iteration};
      }
      if (iteration == options.max_iterations) {
        status = {Outcome::not_converged, message("Newton's method did not converge in ", iteration,
                                                  " iterations; the relative residual is ", error)};
        break;
      }
      previous = size;
      status = advance(regular);
    }
    return {status, {}, iteration};
  }

 private:
  static constexpr int patience = 4;  // Full steps that may pass without a new least residual.
  static constexpr int halvings = 10;

  bool linearise() {
    curve_.measure(y_, measured_);
    sizes_ = (measured_.array() > 0).select(measured_, 1.0);
    if (curve_.factor(border_, sizes_).sign == Determinant::singular) return false;
    solve_correction(curve_, 0, correction_);
    if (holds_parameter_) correction_[y_.size() - 1] = 0;
    return correction_.allFinite();
  }

  /// No correction is small beside a size of zero.
  double relative_correction() const {
    if ((measured_.array() == 0 && correction_.array() != 0).any()) return 1;
    return correction_.cwiseQuotient(sizes_).norm();
  }

  Status advance(bool regular) {
    if (!regular && (searching_ || best_.size() == 0)) return {Outcome::singular, "the Jacobian is singular"};
    if (searching_) return search_line();
    if (const double norm = curve_.residual().norm(); regular && (best_.size() == 0 || norm < 0.9 * least_norm_)) {
      least_norm_ = norm;
      best_ = y_;
      setbacks_ = 0;
    }
    if (regular && setbacks_++ < patience && move(Eigen::VectorXd(y_), 1)) return {};
    searching_ = true;
    y_ = best_;
    return evaluate_finite(curve_, y_);
  }

  /// The shortest step is taken even if it does not help: it crosses the kink that blocks the way.
  Status search_line() {
    const Eigen::VectorXd origin = y_;
    const double norm = curve_.residual().norm();
    for (int k = 0;; ++k) {
      const double fraction = std::ldexp(1.0, -k);
      const Status status = move(origin, fraction);
      if (status && (k >= halvings || curve_.residual().norm() <= (1 - 0.1 * fraction) * norm)) return status;
      if (k == 4 * halvings) return status;
    }
  }

  Status move(const Eigen::VectorXd& origin, double fraction) {
    y_ = origin + fraction * correction_;
    // No relative test is ever met on the way to a solution that is zero, so what has cancelled is set to zero.
    Eigen::VectorXd remaining(y_.size());
    curve_.measure(y_, remaining);
    for (Eigen::Index i = 0; i + 1 < y_.size(); ++i) {
      if (remaining[i] < 1e-12 * measured_[i]) y_[i] = 0;
    }
    return evaluate_finite(curve_, y_);
  }

  Curve& curve_;
  Eigen::VectorXd y_, border_, measured_, sizes_, correction_, best_;
  bool holds_parameter_;
  bool searching_ = false;
  double least_norm_ = 0;
  int setbacks_ = 0;
};

EVENTHB_INLINE NewtonResult find_point(Curve& curve, const Eigen::VectorXd& guess, const NewtonOptions& options,
                                       const Eigen::VectorXd& normal) {
  require(guess.size() > 0, "the guess is empty");
  require(options.tolerance > 0, "tolerance must be positive, not ", options.tolerance);
  require(options.max_iterations >= 0, "max_iterations must not be negative, but is ", options.max_iterations);
  return NewtonIteration(curve, guess, normal).run(options);
}

}  // namespace eventhb::detail
