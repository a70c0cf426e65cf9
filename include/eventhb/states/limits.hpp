// The largest laws and motions that a state machine takes. Past them it refuses at once, and says so.
#pragma once

#include "eventhb/support/detail/message.hpp"

namespace eventhb::limits {

inline constexpr int harmonics = 4096;
inline constexpr int degree = 32;                      ///< Of a polynomial force or guard.
inline constexpr int terms = 4096;                     ///< Different products of signals in one table.
inline constexpr int states = 1024;                    ///< In one table.
inline constexpr int internals = 512;                  ///< In one table.
inline constexpr int transitions_at_once = 4096;       ///< More at one instant count as chatter.
inline constexpr int transitions_in_period = 100'000;  ///< And ten times that until the law is periodic.
inline constexpr int transient_periods = 1000;
inline constexpr int flows = 16;                         ///< In one state.
inline constexpr int flow_panels = 100'000;              ///< Until the law is periodic.
inline constexpr int samples_times_harmonics = 1 << 25;  ///< Of a SampledMachine.

}  // namespace eventhb::limits

namespace eventhb::detail {

inline void require_harmonic_in_range(int harmonic) {
  require(harmonic >= 0 && harmonic <= limits::harmonics, "harmonics must lie between 0 and ", limits::harmonics,
          ", not ", harmonic);
}

}  // namespace eventhb::detail
