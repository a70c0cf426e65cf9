// The periodic response to the model's loads: at one frequency, or along a branch as the frequency or a parameter
// changes. No guess, scaling or step size is needed. A large structure is reduced first, and static loads are applied
// first: the sliders start where these leave them.
#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "eventhb/analysis/branch.hpp"
#include "eventhb/analysis/stability.hpp"
#include "eventhb/balance/progress.hpp"
#include "eventhb/model/model.hpp"

namespace eventhb {

struct PeriodicResponseOptions {
  Harmonics harmonics = Harmonics::automatic();
  double omega = 0;
  /// Picks one of several solutions. It may have other harmonics and parameters. If Newton's method fails from it, the
  /// search starts afresh.
  std::optional<Solution> guess{};
  double tolerance = 1e-10;
  ProgressObserver progress{};  ///< Of the search.
};

Solution periodic_response(const Model& model, const PeriodicResponseOptions& options);

struct SweepOptions {
  Harmonics harmonics = Harmonics::automatic();  ///< Or the highest, or a list.
  double from = 0;
  double to = 0;                        ///< Above or below `from`. The branch ends when it first gets here.
  std::vector<double> at{};             ///< Every crossing of these values is located, and so is every fold.
  std::optional<Direction> peaks_of{};  ///< The maxima of this amplitude are located.
  bool stability = false;               ///< Gives each point its multipliers, and locates the bifurcations.
  Observer observer{};
  std::optional<Solution> guess{};  ///< For the solution at `from`.
  StepOptions steps{};
  bool keep_points = true;      ///< If false, only the observer sees them.
  ProgressObserver progress{};  ///< Of the search for the solution at `from`.
  /// For `limit_cycle_branch` alone: a rough guess of the cycle at `from`, as in `LimitCycleOptions`.
  double omega = 0, amplitude = 0;
  Direction amplitude_of = 0;
};

/// Sweeps the frequency. The branch is followed through its folds, so it has the unstable solutions too.
Branch frequency_response(const Model& model, const SweepOptions& options);

/// Sweeps a named parameter at a fixed frequency.
Branch parameter_response(const Model& model, std::string_view parameter, double omega, const SweepOptions& options);

}  // namespace eventhb

#ifndef EVENTHB_COMPILED
#include "eventhb/analysis/impl/frequency_response.hpp"
#endif
