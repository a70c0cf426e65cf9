#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>

#include "eventhb/support/detail/linkage.hpp"
#include "eventhb/time/detail/linear_flow.hpp"

namespace eventhb::detail {

template <int Size>
void add_fixed_product(double factor, const double* a, const double* b, double* __restrict to) {
  using Square = Eigen::Matrix<double, Size, Size>;
  Eigen::Map<Square>(to).noalias() += factor * Eigen::Map<const Square>(a).lazyProduct(Eigen::Map<const Square>(b));
}

/// to += factor a b. For one or two masses, loops of unknown length would take most of the time.
inline void add_square_product(double factor, const Eigen::MatrixXd& a, const Eigen::MatrixXd& b, Eigen::MatrixXd& to) {
  constexpr std::array kernels{add_fixed_product<2>, add_fixed_product<3>, add_fixed_product<4>, add_fixed_product<5>};
  if (a.rows() >= 2 && a.rows() <= 5) return kernels[a.rows() - 2](factor, a.data(), b.data(), to.data());
  to.noalias() += factor * a * b;
}

inline void add_commutator(double factor, const Eigen::MatrixXd& a, const Eigen::MatrixXd& b, Eigen::MatrixXd& to) {
  add_square_product(factor, a, b, to);
  add_square_product(-factor, b, a, to);
}

EVENTHB_INLINE void LinearFlow::start(Eigen::Index size, Eigen::Index active, int harmonics) {
  active_ = active;
  harmonics_ = harmonics;
  flow_.setIdentity(size, size);
  exponent_.setZero(size, size);
  for (Eigen::MatrixXd& each : work_) each.setZero(size, size);
}

// The other columns have units of their own, and no say in how fast a series converges.
EVENTHB_INLINE double LinearFlow::norm(const Eigen::MatrixXd& matrix) const {
  double largest = 0;
  for (Eigen::Index j = 0; j < active_; ++j) largest = std::max(largest, matrix.col(j).lpNorm<1>());
  return largest;
}

// Taylor's series to degree 12, then squaring. Both work on exp(X) - I, in which a slow mode beside a stiff one does
// not drown in the rounding of 1.
EVENTHB_INLINE void LinearFlow::apply_exponent() {
  Eigen::MatrixXd &x = exponent_, &square = work_[0], &cube = work_[1], &sum = work_[2], &next = work_[3];
  const double size = norm(x);
  const int squarings = std::isfinite(size) && size > 0.25 ? std::ilogb(size) + 3 : 0;
  x *= std::ldexp(1.0, -squarings);
  square.setZero();
  add_square_product(1, x, x, square);
  cube.setZero();
  add_square_product(1, square, x, cube);
  for (int k = 9; k >= 0; k -= 3) {
    const double first = 1.0 / (k + 1), second = first / (k + 2), third = second / (k + 3);
    next = first * x + second * square + third * cube;
    if (k < 9) add_square_product(third, cube, sum, next);
    sum.swap(next);
  }
  for (int i = 0; i < squarings; ++i) {
    next = 2 * sum;
    add_square_product(1, sum, sum, next);
    sum.swap(next);
  }
  next = flow_;
  add_square_product(1, sum, next, flow_);
}

EVENTHB_INLINE void LinearFlow::advance_constant(const Generator& generator, double from, double to) {
  generator((from + to) / 2, exponent_);
  exponent_ *= to - from;
  apply_exponent();
}

EVENTHB_INLINE double LinearFlow::magnus_step(const Generator& generator, double from, double length) {
  Eigen::MatrixXd &value = work_[0], &slope = work_[1], &bend = work_[2], &left = work_[3], &right = work_[4],
                  &first = work_[5];
  const double offset = std::sqrt(0.15);
  generator(from + (0.5 - offset) * length, left);
  generator(from + 0.5 * length, value);
  generator(from + (0.5 + offset) * length, right);
  slope = length / (2 * offset) * (right - left);
  bend = 10 * length / 3 * (right + left - 2 * value);
  value *= length;
  first.setZero();
  add_commutator(1, value, slope, first);
  left = 2 * bend + first;
  add_commutator(-1.0 / 60, value, left, slope);
  left = first - 20 * value - bend;
  right = first / 12;  // Becomes the difference from the method of order 4.
  add_commutator(1.0 / 240, left, slope, right);
  exponent_ = value + (bend - first) / 12 + right;
  return norm(right) + 2e-3 * norm(bend);  // If G commutes with itself, only the quadrature errs.
}

EVENTHB_INLINE void LinearFlow::advance(const Generator& generator, double from, double to) {
  constexpr double tolerance = 2e-4, stiff = 40, shortest = 1e-12;
  generator((from + to) / 2, exponent_);
  work_[0].setZero();
  add_square_product(1, exponent_, exponent_, work_[0]);
  const double speed = std::sqrt(norm(work_[0]));
  if (!(speed < stiff || speed * (to - from) < 8)) return advance_stiff(generator, from, to);
  const double longest = std::min(2 / speed, 2 * std::numbers::pi / std::max(harmonics_, 10));
  for (double length = longest; from < to;) {
    length = std::min({length, longest, to - from});
    const double error = magnus_step(generator, from, length);
    if (!(error > 2 * tolerance) || length <= shortest) {
      apply_exponent();
      from = length == to - from ? to : from + length;
      if (!std::isfinite(error)) return;
    }
    length = std::max(shortest, length * std::clamp(std::sqrt(std::sqrt(tolerance / error)), 0.2, 3.0));
  }
}

EVENTHB_INLINE void LinearFlow::advance_stiff(const Generator& generator, double from, double to) {
  const int steps = 4 + static_cast<int>((to - from) * std::max(harmonics_, 10));
  const double length = (to - from) / steps, offset = std::sqrt(3.0) / 6;
  for (int i = 0; i < steps; ++i) {
    generator(from + (i + 0.5 - offset) * length, work_[4]);
    generator(from + (i + 0.5 + offset) * length, work_[5]);
    for (const double lean : {offset, -offset}) {
      exponent_ = (0.25 + lean) * length * work_[4] + (0.25 - lean) * length * work_[5];
      apply_exponent();
    }
  }
}

}  // namespace eventhb::detail
