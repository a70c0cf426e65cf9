// Follows a crest in steps of the parameter, which runs one way: a crest that turned back would go on as a valley.
// Steps shorten until the prediction holds. What survives that is a kink, a corner or a jump, and a sweep crosses it.
#pragma once

#include <functional>

#include "eventhb/analysis/detail/crest_finder.hpp"

namespace eventhb::detail {

/// Goes from a guess to `range.to`, through `range.at`. `report` sees each crest, and returns false to cancel.
Status walk_crest(CrestFinder& finder, Crest guess, const ContinuationOptions& range, bool may_jump,
                  const std::function<bool(const Crest&, PointKind)>& report);

}  // namespace eventhb::detail

#ifndef EVENTHB_COMPILED
#include "eventhb/analysis/impl/crest_walk.hpp"
#endif
