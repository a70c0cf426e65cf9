// A maximum of a height along the response curve, at one value of a parameter. The height is the amplitude for a peak,
// and ω or -ω for a fold. A smooth maximum is a zero of the slope, which Newton's method finds. In a corner the slope
// jumps through zero, and only a short sweep uphill locates it.
#pragma once

#include <optional>

#include "eventhb/branch/detail/extremum_curve.hpp"
#include "eventhb/solve/detail/tracer.hpp"

namespace eventhb::detail {

struct ExtremumPoint {
  Eigen::VectorXd y{};      ///< [X; ω; p]
  Eigen::VectorXd rate{};   ///< dy/dp
  Eigen::VectorXd along{};  ///< The response curve's tangent, in the layout of a point. A guess may have none.
  bool is_corner = false;

  double parameter() const { return y[y.size() - 1]; }
};

class ExtremumSearch {
 public:
  /// `sense` is the sign of ω in a fold's height. The curve and the range must outlive this.
  ExtremumSearch(ExtremumCurve& curve, int sense, const ContinuationOptions& range)
      : curve_(curve),
        sense_(sense),
        range_(range),
        metric_(curve, range),
        corrector_(curve, metric_, range.steps.tolerance) {}

  Metric& metric() { return metric_; }
  std::size_t evaluations() const { return corrector_.evaluations() + swept_; }

  /// The height, and its derivative along a direction.
  Sloped height(const Eigen::VectorXd& y, const Eigen::VectorXd& direction) const {
    if (curve_.is_peak()) return curve_.gauge().along(curve_.harmonics(), y, direction);
    const Index omega = curve_.balance()->size();
    return {sense_ * y[omega], sense_ * direction[omega]};
  }

  /// Newton's method, with corrections up to this relative length.
  std::optional<ExtremumPoint> correct(const ExtremumPoint& guess, double reach) {
    curve_.anchor(guess.y, guess.along);
    PathNode node;
    node.y = guess.y;
    if (!corrector_.at_parameter(node, 1, {reach})) return {};
    const ExtremumCurve::Response response = curve_.response_at(node.y);
    if (curve_.is_peak() && !(response.bend < 0)) return {};
    return ExtremumPoint{node.y, multiple(1 / node.tangent[node.y.size() - 1], node.tangent), response.along};
  }

  /// Replaces a guess by the maximum uphill from it. `distance` is a rough idea of how far that is.
  Status climb(ExtremumPoint& point, double distance) {
    Status status = sweep(point, distance);
    if (status && point.is_corner) difference_rate(point);
    return status;
  }

 private:
  static constexpr double located = 1e-6;  // A smooth maximum lies this near to where a sweep has put it.

  // A plane through a guess beside a sharp corner may miss both legs, but one a little way off meets one of them.
  Status land(BalanceCurve& response, const ExtremumPoint& guess, double distance, PathPoint& point) const {
    constexpr double offsets[] = {0, 1, -1, 8, -8, 64, -64, 512, -512};  // In units of the distance.
    constexpr double farthest = 0.3;                                     // Beyond it lies another peak.
    constexpr int max_iterations = 15;
    const Index size = guess.y.size() - 1;
    Eigen::VectorXd along = guess.along.size() > 0 ? resized(guess.along, size) : unit_vector(size, size - 1);
    metric_.normalise(along);
    NewtonResult found;
    for (const double offset : offsets) {
      found = find_point<double>(response,
                                 sum(resized(guess.y, size), std::clamp(offset * distance, -farthest, farthest), along),
                                 {range_.steps.tolerance, max_iterations}, normal_border(along, metric_.sizes()));
      if (found.status) break;
    }
    if (!found.status) return found.status;
    point = {.y = found.x, .tangent = unit_vector(size, size - 1), .step = std::max(distance, located)};
    response.solve(point.tangent);
    if (!all_finite(point.tangent)) return {Outcome::singular, "the response curve has no tangent"};
    if (height(point.y, point.tangent).slope < 0) scale(point.tangent, -1);
    return {};
  }

  Status sweep(ExtremumPoint& point, double distance) {
    constexpr double far_above = 100;  // Times the frequency: a response that rises until there has no peak.
    BalanceCurve response(curve_.balance(), curve_.point_of(point.y), {{omega_scalar}});
    const auto move_to = [&](const PathPoint& found) {
      copy(found.y, View(point.y).head(found.y.size()));
      point.along = response.direction_of(found.tangent);
      std::optional<ExtremumPoint> smooth = correct(point, located);
      point.is_corner = !smooth;
      if (smooth) point = std::move(*smooth);
      return !point.is_corner;
    };
    PathPoint last;
    if (Status status = land(response, point, distance, last); !status) return status;
    if (move_to(last)) return {};  // On the very top there is no uphill.

    const auto peak = [&](const PathPoint& at) { return height(at.y, at.tangent); };
    Tracer tracer(response, last,
                  {.to = far_above * last.parameter(), .peak = peak, .folds = false, .steps = range_.steps},
                  Tracer::Purpose::search);
    const Ending ending = run_until(tracer, range_.steps.max_points, last,
                                    [](const PathPoint& at) { return at.kind == PointKind::peak; });
    swept_ += tracer.evaluations();
    if (!ending.status) return {ending.status.outcome, "in omega, " + ending.status.reason};
    if (last.kind != PointKind::peak) return {Outcome::limit_exceeded, "the response rises without end"};
    move_to(last);
    return {};
  }

  // No equation describes a corner, so a second sweep tells how it moves. That stays inside the range.
  void difference_rate(ExtremumPoint& corner) {
    constexpr double difference_step = 1e-5;  // Near the square root of the precision with which a corner is located.
    constexpr double expected = 1e-4, same_corner = 1e-2;  // How far it moves then, and at most.
    const Index last = corner.y.size() - 1;
    const double middle = (*range_.from + range_.to) / 2;
    const double change = std::copysign(difference_step * metric_.parameter_size(), middle - corner.parameter());
    corner.rate = unit_vector(last + 1, last);
    if (*range_.from == range_.to) return;
    ExtremumPoint beside = corner;
    beside.y[last] += change;
    if (sweep(beside, expected) && metric_.distance(beside.y, corner.y) < same_corner) {
      corner.rate = multiple(1 / change, difference(beside.y, corner.y));
    }
  }

  ExtremumCurve& curve_;
  int sense_;
  const ContinuationOptions& range_;
  Metric metric_;
  Corrector corrector_;
  std::size_t swept_ = 0;
};

}  // namespace eventhb::detail
