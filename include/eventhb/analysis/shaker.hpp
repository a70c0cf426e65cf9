// Tests as they are run on a shaker: a controller holds the response's amplitude, or its phase. `force` names the
// parameter that scales the load. Each point is an ordinary forced solution, whose `parameter(force)` tells the load.
#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "eventhb/analysis/branch.hpp"
#include "eventhb/analysis/tracking.hpp"
#include "eventhb/model/model.hpp"

namespace eventhb {

struct ControlledSweepOptions {
  Harmonics harmonics = Harmonics::automatic();
  Direction amplitude_of = 0;
  double amplitude = 0;           ///< It is held.
  std::optional<int> harmonic{};  ///< If given, the amplitude is that of this harmonic alone.
  double from = 0;                ///< Frequencies.
  double to = 0;
  std::vector<double> at{};
  Observer observer{};
  StepOptions steps{};
  bool keep_points = true;  ///< If false, only the observer sees them.
};

/// Sweeps the frequency with the amplitude held and the force unknown. At `from`, the force goes from its value in the
/// model to the first that gives the amplitude. The least forces, which are the resonances, have the kind `peak`.
Branch controlled_response(const Model& model, std::string_view force, const ControlledSweepOptions& options);

/// Follows phase resonance as the force changes: the first harmonic in this direction stays a quarter of a period
/// from the loads on that harmonic. The branch begins at the phase resonance that a controller would reach from
/// `start`, which is any forced solution.
Branch track_phase_resonance(const Solution& start, const Direction& direction, std::string_view force,
                             const TrackingOptions& options);

}  // namespace eventhb

#ifndef EVENTHB_COMPILED
#include "eventhb/analysis/impl/shaker.hpp"
#endif
