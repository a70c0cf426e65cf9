// Natural-parameter continuation of a peak or a fold. The parameter runs one way: a maximum that turned back would go
// on as a minimum. Steps shorten until the prediction holds. What survives that is a kink, a corner or a jump, and a
// sweep crosses it. Only a peak may jump.
#pragma once

#include <algorithm>
#include <cmath>

#include "eventhb/analysis/detail/collect.hpp"
#include "eventhb/analysis/detail/extremum_search.hpp"
#include "eventhb/branch/detail/solution_curve.hpp"

namespace eventhb::detail {

class ExtremumTracker final : public Source<CurvePoint> {
 public:
  /// From the maximum uphill of `start` to `range.to`, through `range.at`.
  ExtremumTracker(const SolutionData& start, const Constraints& held, int sense, const ScalarGroup& parameter,
                  ContinuationOptions range)
      : in_corner_(std::make_shared<const Constraints>(Constraints{held.kind, held.gauge, true})),
        curve_(std::make_shared<ExtremumCurve>(std::make_shared<Balance>(start.system, start.harmonics),
                                               std::make_shared<const Constraints>(held), start.point, parameter,
                                               start.point)),
        range_(std::move(range)),
        search_(*curve_, sense, range_),
        metric_(search_.metric()),
        here_{.y = curve_->unknowns_of(start.point), .along = response_tangent(start)},
        step_(first_step_share * range_.steps.max_step) {}

  std::size_t evaluations() const override { return search_.evaluations(); }

 private:
  static constexpr double overreach = 1.05;  // A step stretches by so much to reach a value, and leaves no sliver.

  void advance() override {
    const Status status = std::exchange(has_started_, true) ? step() : start();
    if (!status) return end({status});
    report(here_, is_among(range_.at, here_.parameter()) ? PointKind::at : PointKind::step);
    if (here_.parameter() == range_.to) end();
  }

  void report(const ExtremumPoint& extremum, PointKind kind) {
    CurvePoint point(curve_, {extremum.y, multiple(range_.to < *range_.from ? -1 : 1, extremum.rate), 0, kind});
    point.solution.crossing = extremum.along;
    if (extremum.is_corner) point.solution.constraints = in_corner_;
    emit(std::move(point));
  }

  Status start() {
    constexpr double nearby = 1e-3;  // The start is usually a located peak.
    metric_.start(here_.y);
    const Status status = search_.climb(here_, nearby);
    metric_.start(here_.y);
    return status ? status : Status{status.outcome, "the start of the branch was not found: " + status.reason};
  }

  Status step() {
    ExtremumPoint next;
    if (const Status status = find_next(next); !status) {
      return {status.outcome, message("the branch stops at ", here_.parameter(), ": ", status.reason)};
    }
    if (const auto best = optimum(here_, next)) report(*best, PointKind::peak);
    metric_.follow(next.y, metric_.distance(next.y, here_.y));
    here_ = std::move(next);
    return {};
  }

  /// This far from p towards the end, but not past a requested value.
  double next_value(double p, double change) const {
    double stop = range_.to;
    for (const double value : range_.at) {
      if (value > std::min(p, stop) && value < std::max(p, stop)) stop = value;
    }
    return std::abs(stop - p) <= overreach * change ? stop : p + std::copysign(change, stop - p);
  }

  /// Along the tangent, but no further than this relative length.
  ExtremumPoint predict(ExtremumPoint point, double p, double length) const {
    const double most = length / metric_.norm(point.rate);
    add_multiple(std::clamp(p - point.parameter(), -most, most), point.rate, point.y);
    point.y[point.y.size() - 1] = p;
    return point;
  }

  /// Replaces a guess by the maximum, by Newton's method if that works.
  Status find(ExtremumPoint& point, double reach, bool may_climb) {
    constexpr double usual_miss = 0.1;  // Of the step.
    if (std::optional<ExtremumPoint> found = point.is_corner ? std::nullopt : search_.correct(point, reach)) {
      point = std::move(*found);
      return {};
    }
    return may_climb ? search_.climb(point, usual_miss * reach) : Status{Outcome::not_converged, "no maximum is near"};
  }

  Status find_next(ExtremumPoint& next) {
    constexpr double shortest_share = 1.0 / 64;  // Of max_step: a prediction that fails even then has met a kink.
    constexpr double least_change = 1e-7;        // Of the parameter, which gets past a place of infinite rate.
    constexpr double jump = 20;                  // A miss of so many steps is another maximum.
    constexpr double max_growth = 3, max_shrinking = 0.5;
    const StepOptions& steps = range_.steps;
    const double shortest = shortest_share * steps.max_step;
    for (;; step_ /= 2) {
      const bool is_last_try = step_ <= shortest;
      const double change = std::max(step_ / metric_.norm(here_.rate), least_change * metric_.parameter_size());
      const ExtremumPoint guess = predict(here_, next_value(here_.parameter(), change), overreach * step_);
      Status status = find(next = guess, step_, is_last_try || here_.is_corner);
      const double miss = metric_.distance(next.y, guess.y) / step_;
      if (!is_last_try && (!status || miss > steps.max_turn)) continue;
      if (!curve_->is_peak() && (!status || miss > jump))
        return {Outcome::not_smooth, "the fold vanishes or turns back here"};
      const double growth = miss > 0 ? std::clamp(steps.max_turn / (2 * miss), max_shrinking, max_growth) : max_growth;
      step_ = std::clamp(growth * step_, shortest, steps.max_step);
      return status;
    }
  }

  double relative_slope(const ExtremumPoint& point) const {
    const Sloped height = search_.height(point.y, point.rate);
    return height.slope * metric_.parameter_size() / std::abs(height.value);
  }

  /// Where a peak's height turns between two points, by regula falsi with the Illinois rule.
  std::optional<ExtremumPoint> optimum(ExtremumPoint a, ExtremumPoint b) {
    constexpr double exact_noise = 1e-9, difference_noise = 1e-4;  // Of a slope: a corner's comes from a difference.
    constexpr double flat = 1e-12;                                 // An end with this slope lies on a plateau.
    constexpr double precision = 1e-10, within_noise = 0.1;        // Of the parameter, and of the slope.
    constexpr double same_peak = 1e-3;                             // A bracket that stays wider holds a jump.
    constexpr int max_iterations = 100;
    double at_a = relative_slope(a), at_b = relative_slope(b);
    const double noise = a.is_corner || b.is_corner ? difference_noise : exact_noise;
    const double least = std::min(std::abs(at_a), std::abs(at_b)), most = std::max(std::abs(at_a), std::abs(at_b));
    if (!curve_->is_peak() || !(at_a * at_b < 0) || least < flat || most < noise) return {};
    for (int iteration = 0; iteration < max_iterations; ++iteration) {
      const double width = b.parameter() - a.parameter(), share = at_a / (at_a - at_b);
      if (std::abs(width) < precision * metric_.parameter_size()) break;
      const double length = std::min(metric_.distance(b.y, a.y), range_.steps.max_step);
      ExtremumPoint middle = predict(share < 0.5 ? a : b, a.parameter() + share * width, length);
      if (!find(middle, length, true)) return {};
      const double slope = relative_slope(middle);
      if (std::abs(slope) < within_noise * noise) return middle;
      if ((slope < 0) == (at_b < 0)) {
        at_a /= 2;
      } else {
        a = std::move(b);
        at_a = at_b;
      }
      b = std::move(middle);
      at_b = slope;
    }
    if (metric_.distance(b.y, a.y) > same_peak) return {};
    return b;
  }

  std::shared_ptr<const Constraints> in_corner_;
  std::shared_ptr<ExtremumCurve> curve_;
  ContinuationOptions range_;
  ExtremumSearch search_;
  Metric& metric_;
  ExtremumPoint here_;
  double step_;
  bool has_started_ = false;
};

}  // namespace eventhb::detail
