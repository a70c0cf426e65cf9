// Where the search for a limit cycle starts. Without a guess, it starts from the equilibrium.
#pragma once

#include <optional>

#include "eventhb/analysis/solution.hpp"
#include "eventhb/balance/progress.hpp"

namespace eventhb {

/// Without any guess, the search starts from the equilibrium's least stable modes. If it fails, the model is
/// simulated.
struct LimitCycleOptions {
  Harmonics harmonics = Harmonics::automatic();
  double omega = 0;                 ///< A rough guess of the frequency,
  double amplitude = 0;             ///< and of the amplitude
  Direction amplitude_of = 0;       ///< in this direction.
  std::optional<Solution> guess{};  ///< Or a solution nearby. It may have other harmonics and parameters.
  double tolerance = 1e-10;
  ProgressObserver progress{};  ///< Of the search.
};

}  // namespace eventhb
