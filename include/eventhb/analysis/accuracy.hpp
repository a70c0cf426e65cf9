// How far a solution may be from the exact one. The forces are exact, so two errors remain: the harmonics that are left
// out, and the motions that a reduction leaves out. Both are those of the vibration, a free frequency and damping
// included, relative to its size. At a fold or a peak they are the distance to the exact branch.
#pragma once

#include <cmath>
#include <limits>

#include "eventhb/analysis/solution.hpp"

namespace eventhb {

struct Accuracy {
  Status status{};  ///< Says why, if one of the two cannot be told. That one is NaN.
  double truncation = std::numeric_limits<double>::quiet_NaN();
  double reduction = std::numeric_limits<double>::quiet_NaN();

  /// From the truncation, relative to the mean, or to the vibration if that is larger. It is no part of the total.
  double mean = std::numeric_limits<double>::quiet_NaN();

  double total() const { return std::hypot(truncation, reduction); }
};

/// With automatic harmonics the solution knows it. Otherwise it costs about a Newton step at twice the harmonics. With
/// a rough or unchecked basis, or a reduced modal damping, the first call for a branch also reduces the structure once
/// more, and each takes a step on that basis.
Accuracy accuracy(const Solution& solution);

/// The same for the amplitude and the mean in one direction. It always takes that step.
Accuracy accuracy(const Solution& solution, const Direction& direction);

}  // namespace eventhb

#ifndef EVENTHB_COMPILED
#include "eventhb/analysis/impl/accuracy.hpp"
#endif
