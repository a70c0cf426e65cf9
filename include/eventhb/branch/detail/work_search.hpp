// Newton's policy with a line search on the work that the residual does along the step. Where elements that switch are
// all but alone in holding a coordinate, as diodes hold the floating source of a rectifier, a full step throws it
// across many switches. A search on the residual's norm stops short of the first, and so never learns of it. The work
// vanishes just beyond that switch, where the next Jacobian feels it.
//
// That needs a model that resists every step, as a circuit of resistors, capacitors and diodes does, or a structure
// below its resonances. With any other, the search soon gives up.
#pragma once

#include "eventhb/balance/harmonics.hpp"
#include "eventhb/solve/detail/watchdog.hpp"

namespace eventhb::detail {

class WorkSearch {
 public:
  using Newton = NewtonIteration<double>;

  static constexpr int max_iterations = 500;  // Each ripple of a truncated series may switch by itself.

  WorkSearch(Harmonics harmonics, double tolerance) : harmonics_(std::move(harmonics)), judge_(tolerance) {}

  void prepare(Newton& newton) { judge_.prepare(newton); }
  bool has_converged(Newton& newton) const { return judge_.has_converged(newton); }

  Status advance(Newton& newton) const {
    constexpr double small_work = 0.5;  // Of that at the start.
    constexpr int max_halvings = 40;
    if (!newton.is_regular) return singular_jacobian();
    const Eigen::VectorXd origin = newton.y;
    const double at_start = work(newton);
    const bool is_rounding = newton.correction_size <= largest_rounding_correction && !(at_start < 0);
    double low = 0, high = 1, fraction = 1;
    for (int halvings = 0; (at_start < 0 || is_rounding) && halvings < max_halvings; ++halvings) {
      newton.move(origin, fraction);
      Status status = newton.evaluate();
      if (is_rounding || status.outcome == Outcome::cancelled) return status;
      const double left = status ? work(newton) / at_start : -1;
      if (std::abs(left) <= small_work || (left > 0 && fraction == 1)) return status;
      (left > 0 ? low : high) = fraction;
      fraction = (low + high) / 2;
    }
    return {Outcome::not_converged, "the model does not resist Newton's step"};
  }

 private:
  /// Over a period, in which a mean counts twice as much as a wave.
  double work(const Newton& newton) const {
    const Eigen::VectorXd& residual = newton.curve.residual();
    double total = dot(residual.data(), newton.correction.data(), residual.size());
    for (Index i = 0; i < residual.size() && harmonics_.has_mean(); i += harmonics_.size()) {
      total += residual[i] * newton.correction[i];
    }
    return total;
  }

  Harmonics harmonics_;
  Watchdog<double> judge_;
};

}  // namespace eventhb::detail
