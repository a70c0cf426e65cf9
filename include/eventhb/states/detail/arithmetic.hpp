// A program: straight-line arithmetic on numbered values, run with any of the number types in this folder.
#pragma once

#include <cmath>
#include <concepts>
#include <vector>

#include "eventhb/states/detail/operation.hpp"

namespace eventhb::detail {

template <class Scalar>
struct Tangent {
  Scalar value;
  Scalar slope;
};

template <std::floating_point Scalar>
Scalar apply_function(Operation operation, Scalar x) {
  switch (operation) {
    case Operation::exp:
      return std::exp(x);
    case Operation::log:
      return std::log(x);
    case Operation::log_or_zero:
      return x > 0 ? std::log(x) : 0;
    case Operation::tanh:
      return std::tanh(x);
    case Operation::atan:
      return std::atan(x);
    case Operation::sin:
      return std::sin(x);
    case Operation::cos:
      return std::cos(x);
    case Operation::abs:
      return std::abs(x);
    default:
      return Scalar(x > 0) - Scalar(x < 0);
  }
}

/// A function of one argument, and its derivative.
template <std::floating_point Scalar>
Tangent<Scalar> elementary(Operation operation, Scalar x) {
  const Scalar value = apply_function(operation, x);
  switch (operation) {
    case Operation::exp:
      return {value, value};
    case Operation::log:
      return {value, 1 / x};
    case Operation::log_or_zero:
      return {value, x > 0 ? 1 / x : 0};
    case Operation::tanh:
      return {value, 1 - value * value};
    case Operation::atan:
      return {value, 1 / (1 + x * x)};
    case Operation::sin:
      return {value, std::cos(x)};
    case Operation::cos:
      return {value, -std::sin(x)};
    case Operation::abs:
      return {value, std::copysign(Scalar(1), x)};
    default:
      return {value, 0};
  }
}

template <std::floating_point Scalar>
Scalar apply_atan2(Scalar y, Scalar x) {
  return std::atan2(y, x);
}

/// A state such as Hertz's begins where the base is zero to rounding, so a fractional power is zero from there down.
/// `Rounded` tells rounding from a base that is truly negative.
template <std::floating_point Scalar>
Scalar apply_power(Scalar base, Scalar exponent) {
  if (base <= 0 && exponent != std::round(exponent)) return 0;
  if (exponent == Scalar(0.5)) return std::sqrt(base);
  if (exponent == Scalar(1.5)) return base * std::sqrt(base);
  return std::pow(base, exponent);
}

struct Instruction {
  Operation operation;
  int result;
  int left;
  int right;
};

using Program = std::vector<Instruction>;

template <class T>
void run(const Program& program, T* values) {
  for (const Instruction& step : program) {
    const T& left = values[step.left];
    const T& right = values[step.right];
    T& result = values[step.result];
    if (step.operation == Operation::multiply) {
      result = left * right;
    } else if (step.operation == Operation::subtract) {
      result = left - right;
    } else if (step.operation == Operation::add) {
      result = left + right;
    } else if (step.operation == Operation::negate) {
      result = -left;
    } else if (step.operation == Operation::divide) {
      result = left / right;
    } else if (step.operation == Operation::power) {
      result = apply_power(left, right);
    } else if (step.operation == Operation::atan2) {
      result = apply_atan2(left, right);
    } else {
      result = apply_function(step.operation, left);
    }
  }
}

}  // namespace eventhb::detail
