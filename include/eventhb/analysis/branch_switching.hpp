// Branches that a plain sweep does not reach: those that cross at a branch point, those of twice
// the period, limit cycles that an equilibrium gives birth to, and isolated ones.
#pragma once

#include <optional>
#include <vector>

#include "eventhb/analysis/branch.hpp"
#include "eventhb/analysis/stability.hpp"

namespace eventhb {

/// Frequencies are those of the load.
struct BranchOptions {
  /// The branch may go either way. It ends at one of these two values, or where it closes.
  double from = 0, to = 0;
  std::vector<double> at{};             ///< Every crossing of these values is located, and so is every fold.
  std::optional<Direction> peaks_of{};  ///< The maxima of this amplitude are located.
  bool stability = true;                ///< Gives each point its multipliers, and locates the bifurcations.
  bool reversed = false;                ///< Sets out the other way.
  Observer observer{};
  StepOptions steps{};
  bool keep_points = true;  ///< If false, only the observer sees them.
  /// Of the limit cycles from a `hopf`. Other branches keep those of their start, or its tolerance.
  Harmonics harmonics = Harmonics::automatic();
};

/// Leaves a located `branch_point`, `period_doubling` or `hopf` along the new branch, in the parameter that was swept.
/// After a period doubling there are twice as many harmonics, of half the frequency. The branch also ends where it
/// returns to the single period, and where a vibration that grew from rest, or a limit cycle, returns to rest.
Branch switch_branch(const Solution& bifurcation, const BranchOptions& options);

/// Sweeps the frequency from any forced solution, a fold too, setting out towards `to`.
Branch branch_through(const Solution& solution, const BranchOptions& options);

}  // namespace eventhb

#ifndef EVENTHB_COMPILED
#include "eventhb/analysis/impl/branch_switching.hpp"
#endif
