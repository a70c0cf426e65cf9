#pragma once

#include <algorithm>
#include <cmath>

#include "eventhb/analysis/detail/adaptive_tracking.hpp"
#include "eventhb/analysis/detail/extremum_tracker.hpp"
#include "eventhb/analysis/detail/tracking_range.hpp"
#include "eventhb/analysis/stability.hpp"
#include "eventhb/analysis/tracking.hpp"
#include "eventhb/branch/detail/preparation.hpp"
#include "eventhb/solve/continuation.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb {

namespace detail {

inline bool is_at_fold(const SolutionData& data) {
  return data.constraints ? data.constraints->kind == Constraints::fold : data.kind == PointKind::fold;
}

/// Follows a fold by arc length while it is smooth, through turning points. In a corner it goes on in steps of the
/// parameter.
class FoldTracker final : public Source<CurvePoint> {
 public:
  /// One that `goes_on` keeps to the fold's tangent.
  FoldTracker(const SolutionData& fold, ScalarGroup parameter, ContinuationOptions range, bool goes_on)
      : parameter_(std::move(parameter)),
        range_(std::move(range)),
        last_(fold),
        curve_(std::make_shared<ExtremumCurve>(std::make_shared<Balance>(fold.system, fold.harmonics),
                                               std::make_shared<const Constraints>(Constraints{Constraints::fold}),
                                               fold.point, parameter_, response_tangent(fold))),
        tracer_(*curve_, {curve_->unknowns_of(fold.point), goes_on ? curve_->unknowns_of(fold.tangent) : zeros(0)},
                locating_from(range_)) {}

  std::size_t evaluations() const override {
    return tracer_.evaluations() + (in_corner_ ? in_corner_->evaluations() : 0);
  }

 private:
  static ContinuationOptions locating_from(ContinuationOptions range) {
    range.at.push_back(*range.from);
    return range;
  }

  void advance() override {
    if (in_corner_) {
      std::optional<CurvePoint> point = in_corner_->next();
      return point ? emit(std::move(*point)) : end(in_corner_->ending());
    }
    std::optional<PathPoint> found = tracer_.next();
    if (!found) return enter_corner() ? void() : end(tracer_.ending());

    CurvePoint point(curve_, std::move(*found));
    SolutionData& data = point.solution;
    data.crossing = curve_->response_at(point.y).along;
    const bool is_at_from = point.parameter() == *range_.from;
    if (is_at_from && !is_among(range_.at, *range_.from)) data.kind = PointKind::step;
    last_ = data;
    emit(std::move(point));
    if (std::exchange(has_started_, true) && is_at_from) end();
  }

  /// If the tracer has failed for a corner, which lies ahead.
  bool enter_corner() {
    constexpr double same_fold = 1e-3;  // Relative to the motion.
    const Outcome outcome = tracer_.ending().status.outcome;
    if (outcome == Outcome::success || outcome == Outcome::limit_exceeded || outcome == Outcome::unbounded)
      return false;
    const Index n = motion_size(last_), row = n + parameter_[0];
    range_.from = last_.point[row];
    if (has_started_ && last_.tangent[row] * (range_.to - *range_.from) <= 0) return false;

    // The frequency has a maximum (1) or a minimum (-1) here, and the other sense leads away.
    const ConstView motion = ConstView(last_.point).head(n);
    for (const int sense : {1, -1}) {
      in_corner_ = std::make_unique<ExtremumTracker>(last_, Constraints{Constraints::fold}, sense, parameter_, range_);
      std::optional<CurvePoint> first = in_corner_->next();
      if (!first || !(norm(difference(motion, first->y)) < same_fold * norm(motion))) continue;
      if (!has_started_) emit(std::move(*first));
      return true;
    }
    return false;
  }

  ScalarGroup parameter_;
  ContinuationOptions range_;
  SolutionData last_;
  std::shared_ptr<ExtremumCurve> curve_;
  Tracer tracer_;
  std::unique_ptr<ExtremumTracker> in_corner_;
  bool has_started_ = false;
};

}  // namespace detail

EVENTHB_INLINE Branch track_resonance(const Solution& start, const Direction& direction, std::string_view parameter,
                                      const TrackingOptions& options) {
  const ContinuationOptions range = detail::tracking_range(start, parameter, options);
  if (start.amplitude(direction) == 0) return {{Outcome::singular, "nothing vibrates in this direction"}};
  detail::SolutionData first = start.data();
  const detail::ScalarGroup group = find_scalars(first.system->model, parameter);
  if (Status status = detail::make_fit_for_tracking(first, group, options.to, {0, {direction}}); !status)
    return {status};
  const auto make = [&](const detail::SolutionData& from, bool /*is_first*/) {
    ContinuationOptions rest = range;
    rest.from = from.point[motion_size(from) + group[0]];
    const detail::Constraints held{detail::Constraints::peak, gauge_along(*from.system, direction)};
    return std::make_unique<detail::ExtremumTracker>(from, held, 1, group, rest);
  };
  detail::AdaptiveTracking tracker(first, make, direction, group, options.to);
  return detail::collect_branch(tracker, options);
}

EVENTHB_INLINE Branch track_fold(const Solution& fold, std::string_view parameter, const TrackingOptions& options) {
  const ContinuationOptions range = detail::tracking_range(fold, parameter, options);
  detail::require(detail::is_at_fold(fold.data()), "the start must be a located fold, but its kind is ",
                  name(fold.kind()));
  detail::SolutionData first = fold.data();
  const detail::ScalarGroup group = find_scalars(first.system->model, parameter);
  const double top = detail::stiffening_room * first.harmonics.highest() * fold.omega();
  if (Status status = detail::make_fit_for_tracking(first, group, options.to, {top}); !status) return {status};
  const auto make = [&](const detail::SolutionData& from, bool is_first) {
    return std::make_unique<detail::FoldTracker>(from, group, range, !is_first);
  };
  detail::AdaptiveTracking tracker(first, make, {}, group, options.to);
  return detail::collect_branch(tracker, options);
}

}  // namespace eventhb
