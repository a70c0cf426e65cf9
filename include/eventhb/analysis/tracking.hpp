// Peaks and folds of the frequency response, followed directly as a parameter changes. Each point costs a few Newton
// iterations in place of a sweep, and `sensitivity` tells how it moves with other parameters.
#pragma once

#include <string_view>
#include <vector>

#include "eventhb/analysis/branch.hpp"

namespace eventhb {

/// A branch begins at the value that its start has, and keeps the start's model, and its harmonics or their tolerance.
struct TrackingOptions {
  double to = 0;
  std::vector<double> at{};  ///< Every crossing of these values is located.
  Observer observer{};
  StepOptions steps{};
  bool keep_points = true;  ///< If false, only the observer sees them.
};

/// Follows a maximum of the amplitude over the frequency: the one that lies uphill from `start`, which is any forced
/// solution. Where it flattens out and vanishes, the branch jumps to the maximum uphill from there. The least and
/// greatest heights that it passes, such as a damper's optimum, are located as points of the kind `peak`.
Branch track_resonance(const Solution& start, const Direction& direction, std::string_view parameter,
                       const TrackingOptions& options);

/// Follows a located fold, with the frequency free. Where the parameter turns, two folds meet: at a cusp, or where an
/// isolated branch is born or joins another. Those points have the kind `fold`. The branch ends at `to`, or where it
/// comes back to its first value.
Branch track_fold(const Solution& fold, std::string_view parameter, const TrackingOptions& options);

}  // namespace eventhb

#ifndef EVENTHB_COMPILED
#include "eventhb/analysis/impl/tracking.hpp"
#endif
