// Follows the Floquet multipliers along a branch, and locates where they cross the unit circle: at -1 (period
// doubling), as a complex pair (torus), or in one leap where the sequence of states changes (jump). Crossings at +1 are
// left to continuation, which finds folds and branch points of the truncated equations exactly; the multiplier there is
// 1 only up to the truncation. A step is halved while a multiplier could have gone to -1 and back within it.
#pragma once

#include <functional>
#include <memory>

#include "eventhb/analysis/stability.hpp"
#include "eventhb/balance/detail/balance_curve.hpp"
#include "eventhb/solve/path.hpp"

namespace eventhb::detail {

/// Sees a point with its multipliers, while the curve was last evaluated there. Returns whether to go on.
using StabilityObserver = std::function<bool(const PathPoint&, std::shared_ptr<const Stability>)>;

/// An observer for `trace`. It hands each point on, after those that it has found since the one before. The curve and
/// the options must outlive it.
std::function<bool(const PathPoint&)> watch_bifurcations(BalanceCurve& curve, const ContinuationOptions& options,
                                                         StabilityObserver observer);

}  // namespace eventhb::detail

#ifndef EVENTHB_COMPILED
#include "eventhb/analysis/impl/bifurcations.hpp"
#endif
