// A value with the size of the terms that it came from, which sets its rounding level in any units.
#pragma once

#include <algorithm>

#include "eventhb/fourier/detail/rise.hpp"
#include "eventhb/states/detail/arithmetic.hpp"

namespace eventhb::detail {

template <class Scalar>
struct Rounded {
  Scalar value{};
  Scalar size{};

  Rounded() = default;
  explicit Rounded(Scalar number) : value(number), size(std::abs(number)) {}
  Rounded(Scalar number, Scalar terms) : value(number), size(terms) {}

  Scalar level() const { return rounding_level(size); }

  friend Rounded operator+(const Rounded& a, const Rounded& b) { return {a.value + b.value, a.size + b.size}; }
  friend Rounded operator-(const Rounded& a, const Rounded& b) { return {a.value - b.value, a.size + b.size}; }
  friend Rounded operator-(const Rounded& a) { return {-a.value, a.size}; }
  friend Rounded operator*(const Rounded& a, const Rounded& b) {
    return {a.value * b.value, std::abs(a.value) * b.size + a.size * std::abs(b.value)};
  }
  friend Rounded operator/(const Rounded& a, const Rounded& b) {
    const Scalar quotient = a.value / b.value;
    return {quotient, (a.size + std::abs(quotient) * b.size) / std::abs(b.value)};
  }

  friend Rounded apply_function(Operation operation, const Rounded& x) {
    const Tangent<Scalar> f = elementary(operation, x.value);
    return {f.value, std::abs(f.value) + std::abs(f.slope) * x.size};
  }
  friend Rounded apply_atan2(const Rounded& y, const Rounded& x) {
    const Scalar angle = std::atan2(y.value, x.value), terms = x.size + y.size;
    const Scalar radius = std::max(std::hypot(x.value, y.value), rounding_level(terms));
    return {angle, std::abs(angle) + (radius > 0 ? terms / radius : 0)};
  }
  friend Rounded apply_power(const Rounded& base, const Rounded& exponent) {
    const Scalar power =
        base.value < -4 * base.level() ? std::pow(base.value, exponent.value) : apply_power(base.value, exponent.value);
    // The slope is taken no nearer to zero than the base is known.
    const Scalar resolved = std::max(std::abs(base.value), base.level());
    const Scalar slope = resolved > 0 ? exponent.value * std::pow(resolved, exponent.value - 1) : 0;
    return {power, std::abs(power) + std::abs(slope) * base.size};
  }
};

}  // namespace eventhb::detail
