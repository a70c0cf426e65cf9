// The vocabulary that expressions and their graphs share.
#pragma once

#include <cstdint>

namespace eventhb::detail {

enum class Operation : std::uint8_t {
  constant,
  variable,
  add,
  subtract,
  multiply,
  divide,
  power,
  negate,
  exp,
  log,
  log_or_zero,  ///< Zero where log is undefined: the limit that a power's derivative by its exponent needs.
  tanh,
  atan,
  sin,
  cos,
  abs,
  sign,
  rate,  ///< The time derivative. A graph replaces it by omega times the derivative by τ.
  atan2,
};

struct Variable {
  enum class Kind : std::uint8_t { input, function_of_time, internal, parameter, omega };

  Kind kind = Kind::omega;
  int index = 0;
  int order = 0;       ///< Of a signal or a flow: how often it is differentiated by τ.
  bool flows = false;  ///< An internal variable in a state that gives it a rate.

  /// Inputs and functions of time vary within a state.
  bool is_signal() const { return kind <= Kind::function_of_time; }
  bool operator==(const Variable&) const = default;
};

}  // namespace eventhb::detail
