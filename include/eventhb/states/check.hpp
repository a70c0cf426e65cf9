// A checker for your own table. It runs the law on seeded random motions and reports what deserves a second look.
#pragma once

#include <cstdint>

#include "eventhb/states/table.hpp"

namespace eventhb {

struct CheckOptions {
  double amplitude = 1;  ///< Of the inputs, in your units. The motions range from a fifth of it to five times it.
  double omega = 1;
  int harmonics = 5;
  int motions = 100;
  std::uint32_t seed = 1;
};

struct Finding {
  enum class Kind {
    unreachable_state,  ///< No chain of transitions leads to it.
    dead_end,           ///< A state that the law can never leave.
    unused_transition,  ///< No motion fired it in its cycle: try another amplitude.
    jump,               ///< A force is discontinuous. That is allowed, and is often a misprint.
    failure,            ///< The law chatters, is not periodic, or has no value.
    derivative,         ///< A first or second derivative differs from finite differences.
    time_origin,        ///< Shifting the motion in time does more than shift the forces.
  };

  Kind kind;
  std::string text;
  Eigen::VectorXd motion{};  ///< The input coefficients that show it, if it takes a motion.
};

/// Reports each finding once. A clean table gives none.
std::vector<Finding> check(const Table& table, const CheckOptions& options = {});

}  // namespace eventhb

#ifndef EVENTHB_COMPILED
#include "eventhb/states/impl/check.hpp"
#endif
