// Interval arithmetic, which bounds a guard that is not a polynomial. Rounding is left to the guard's rounding level.
#pragma once

#include <algorithm>
#include <limits>
#include <numbers>

#include "eventhb/states/detail/arithmetic.hpp"

namespace eventhb::detail {

template <class Scalar>
struct Interval {
  Scalar low = -std::numeric_limits<Scalar>::infinity();
  Scalar high = std::numeric_limits<Scalar>::infinity();

  Interval() = default;
  explicit Interval(Scalar point) : Interval(point, point) {}

  /// Between two numbers in either order; unbounded if one is NaN.
  Interval(Scalar a, Scalar b) {
    if (std::isunordered(a, b)) return;
    low = std::min(a, b);
    high = std::max(a, b);
  }

  bool holds_zero() const { return low <= 0 && high >= 0; }

  friend Interval hull(const Interval& a, const Interval& b) {
    return {std::min(a.low, b.low), std::max(a.high, b.high)};
  }
  friend Interval operator+(const Interval& a, const Interval& b) { return {a.low + b.low, a.high + b.high}; }
  friend Interval operator-(const Interval& a, const Interval& b) { return {a.low - b.high, a.high - b.low}; }
  friend Interval operator-(const Interval& a) { return {-a.high, -a.low}; }
  friend Interval operator*(const Interval& a, const Interval& b) {
    const Interval product = hull(Interval(a.low * b.low, a.low * b.high), Interval(a.high * b.low, a.high * b.high));
    const bool is_square = &a == &b;
    return is_square ? Interval(std::max(product.low, Scalar(0)), product.high) : product;
  }
  friend Interval operator/(const Interval& a, const Interval& b) {
    return b.holds_zero() ? Interval() : a * Interval(1 / b.low, 1 / b.high);
  }

  friend Interval apply_function(Operation operation, const Interval& x) {
    if (operation == Operation::sin || operation == Operation::cos) {
      const Scalar radius = (x.high - x.low) / 2;
      if (!(radius < 1)) return {-1, 1};
      const Tangent<Scalar> f = elementary(operation, x.low + radius);
      const Scalar spread = (std::abs(f.slope) + radius / 2) * radius;
      return {f.value - spread, f.value + spread};
    }
    // The others are monotonic: a guard's `abs` of a signal is split before it gets here.
    return {apply_function(operation, x.low), apply_function(operation, x.high)};
  }
  friend Interval apply_atan2(const Interval& y, const Interval& x) {
    if (y.holds_zero() && x.low <= 0) return {-std::numbers::pi_v<Scalar>, std::numbers::pi_v<Scalar>};
    const auto at = [&](Scalar side) { return Interval(std::atan2(y.low, side), std::atan2(y.high, side)); };
    return hull(at(x.low), at(x.high));
  }
  friend Interval apply_power(const Interval& base, const Interval& exponent) {
    if (base.holds_zero() && exponent.low < 0) return {};
    const auto at = [&](Scalar x) { return Interval(apply_power(x, exponent.low), apply_power(x, exponent.high)); };
    const Interval ends = hull(at(base.low), at(base.high));
    return base.holds_zero() ? hull(ends, at(0)) : ends;
  }
};

}  // namespace eventhb::detail
