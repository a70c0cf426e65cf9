// Newton's method from a guess of any quality, by the watchdog technique. Full steps come first, even if the residual
// grows for a while: a step into a stiff contact raises it a thousandfold, and the next one lands. Only if that leads
// nowhere does it go back to the best iterate, and shorten its steps by Armijo's line search.
#pragma once

#include "eventhb/solve/detail/newton_iteration.hpp"

namespace eventhb::detail {

template <std::floating_point Scalar>
class Watchdog {
 public:
  using Newton = NewtonIteration<Scalar>;

  explicit Watchdog(double tolerance) : tolerance_(tolerance) {}

  void prepare(Newton& newton) {
    measured_.resize(newton.y.size());
    newton.curve.measure(newton.y, measured_);
    make_positive(newton.sizes = measured_);
  }

  bool has_converged(Newton& newton) const {
    if (!newton.is_regular) return newton.curve.backward_error(newton.sizes) == 0;
    // No correction is small beside a size of zero.
    for (Index i = 0; i < measured_.size(); ++i) {
      if (measured_[i] == 0 && newton.correction[i] != 0) newton.correction_size = 1;
    }
    return newton.is_within(tolerance_);
  }

  Status advance(Newton& newton) {
    if (!newton.is_regular && (is_searching_ || best_.size() == 0)) return singular_jacobian();
    origin_ = newton.y;
    if (is_searching_) return search_line(newton);
    if (newton.is_regular && take_full_step(newton)) return {};
    is_searching_ = true;
    newton.y = best_;
    return newton.evaluate();
  }

 private:
  static constexpr int max_setbacks = 4;               // Full steps that may pass without a new least residual.
  static constexpr double improvement = 0.9;           // A new least residual is below this share of the old one.
  static constexpr double sufficient_decrease = 0.1;   // Armijo's share of the decrease that the Jacobian predicts.
  static constexpr int max_halvings = 10;              // The last one stands anyway: it crosses the kink in the way.
  static constexpr int max_halvings_to_evaluate = 40;  // For a step that leads where the equations have no value.
  /// A group of unknowns that shrinks by this factor in one step has cancelled to rounding.
  static constexpr Scalar cancelled = 4096 * std::numeric_limits<Scalar>::epsilon();

  bool take_full_step(Newton& newton) {
    if (const Scalar size = newton.residual_norm(); best_.size() == 0 || size < improvement * least_residual_) {
      least_residual_ = size;
      best_ = newton.y;
      setbacks_ = 0;
    }
    return setbacks_++ < max_setbacks && move(newton, 1);
  }

  Status search_line(Newton& newton) {
    const Scalar before = newton.residual_norm();
    for (int halvings = 0;; ++halvings) {
      const Scalar fraction = std::ldexp(Scalar(1), -halvings);
      const Status status = move(newton, fraction);
      const bool has_decreased = status && newton.residual_norm() <= (1 - sufficient_decrease * fraction) * before;
      if (has_decreased || halvings >= (status ? max_halvings : max_halvings_to_evaluate)) return status;
    }
  }

  // No relative test is ever met on the way to a solution that is zero, so what has cancelled is set to zero.
  Status move(Newton& newton, Scalar fraction) {
    newton.move(origin_, fraction);
    remaining_.resize(origin_.size());
    newton.curve.measure(newton.y, remaining_);
    for (Index i = 0; i + 1 < origin_.size(); ++i) {
      if (remaining_[i] < cancelled * measured_[i]) newton.y[i] = 0;
    }
    return newton.evaluate();
  }

  double tolerance_;
  VectorOf<Scalar> measured_, remaining_, origin_, best_;
  Scalar least_residual_ = 0;
  int setbacks_ = 0;
  bool is_searching_ = false;
};

}  // namespace eventhb::detail
