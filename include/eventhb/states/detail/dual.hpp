// A value with its rate of change along one direction. Running the first derivatives on these gives the second.
#pragma once

#include "eventhb/states/detail/arithmetic.hpp"

namespace eventhb::detail {

template <class Scalar>
struct Dual {
  Scalar value{};
  Scalar change{};

  Dual() = default;
  template <class Number>
  requires std::is_arithmetic_v<Number>
  explicit Dual(Number constant) : value(static_cast<Scalar>(constant)) {}
  Dual(Scalar at, Scalar rate) : value(at), change(rate) {}

  Dual& operator+=(const Dual& other) { return *this = *this + other; }
  friend Dual operator+(const Dual& a, const Dual& b) { return {a.value + b.value, a.change + b.change}; }
  friend Dual operator-(const Dual& a, const Dual& b) { return {a.value - b.value, a.change - b.change}; }
  friend Dual operator-(const Dual& a) { return {-a.value, -a.change}; }
  friend Dual operator*(const Dual& a, const Dual& b) {
    return {a.value * b.value, a.value * b.change + a.change * b.value};
  }
  friend Dual operator/(const Dual& a, const Dual& b) {
    const Scalar quotient = a.value / b.value;
    return {quotient, (a.change - quotient * b.change) / b.value};
  }
  bool operator==(const Dual&) const = default;

  friend Dual apply_function(Operation operation, const Dual& x) {
    const Tangent<Scalar> f = elementary(operation, x.value);
    return {f.value, f.slope * x.change};
  }
  friend Dual apply_power(const Dual& base, const Dual& exponent) {
    const Scalar power = apply_power(base.value, exponent.value);
    const Scalar by_base = exponent.value == 0 ? 0 : exponent.value * apply_power(base.value, exponent.value - 1);
    const Scalar by_exponent = power * apply_function(Operation::log_or_zero, base.value);
    return {power, by_base * base.change + by_exponent * exponent.change};
  }
  friend Dual apply_atan2(const Dual& y, const Dual& x) {
    const Scalar square = x.value * x.value + y.value * y.value;
    return {std::atan2(y.value, x.value), square > 0 ? (x.value * y.change - y.value * x.change) / square : 0};
  }
  friend Dual cos(const Dual& x) { return apply_function(Operation::cos, x); }
  friend Dual sin(const Dual& x) { return apply_function(Operation::sin, x); }
};

template <std::floating_point Scalar>
Scalar value_of(Scalar number) {
  return number;
}

template <class Scalar>
Scalar value_of(const Dual<Scalar>& number) {
  return number.value;
}

template <std::floating_point Scalar>
Scalar change_of(Scalar /*number*/) {
  return 0;
}

template <class Scalar>
Scalar change_of(const Dual<Scalar>& number) {
  return number.change;
}

}  // namespace eventhb::detail
