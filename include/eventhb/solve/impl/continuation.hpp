#pragma once

#include "eventhb/solve/continuation.hpp"
#include "eventhb/solve/detail/tracer.hpp"

namespace eventhb::detail {

EVENTHB_INLINE Path trace(Curve& curve, const PathPoint& start, const ContinuationOptions& options) {
  Tracer tracer(curve, start, options);
  Path path;
  const Ending ending = hand_out(tracer, options.steps.max_points, cancelled_by_observer(), [&](PathPoint& point) {
    path.last = std::move(point);
    if (options.keep_points) path.points.push_back(path.last);
    if (!options.observer) return true;
    curve.evaluate(path.last.y);
    return options.observer(path.last);
  });
  path.status = ending.status;
  path.closed = ending.is_closed;
  path.evaluations = tracer.evaluations();
  return path;
}

}  // namespace eventhb::detail
