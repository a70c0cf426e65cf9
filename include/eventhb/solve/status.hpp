// How a computation ended. Wrong arguments throw; a computation that cannot finish returns one of these.
#pragma once

#include <string>

namespace eventhb {

enum class Outcome {
  success,
  cancelled,       ///< The observer asked to stop.
  not_converged,   ///< An iteration did not reach its tolerance.
  singular,        ///< A matrix that had to be inverted has no inverse.
  not_finite,      ///< A NaN or an infinity came up.
  chatters,        ///< A law changes state without end at one instant.
  not_periodic,    ///< A law's states or internal values never repeat.
  not_smooth,      ///< The derivative that was asked for does not exist here.
  limit_exceeded,  ///< A stated limit was reached.
  unbounded,       ///< The solution runs off to infinity, as in an undamped resonance.
};

struct Status {
  Outcome outcome = Outcome::success;
  std::string reason{};  ///< The cause in words; empty on success.

  explicit operator bool() const { return outcome == Outcome::success; }
};

}  // namespace eventhb
