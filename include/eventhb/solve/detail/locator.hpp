// Special points between two neighbours on a branch. The bracket shrinks through converged solutions only. On a smooth
// stretch they come from regula falsi along the cubic through both ends. In a corner they come from walking down the
// longer leg towards the meeting point of the two tangents, so a function that only jumps there is located too.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <functional>

#include "eventhb/solve/detail/corrector.hpp"

namespace eventhb::detail {

class Locator {
 public:
  Locator(Curve& curve, const Metric& metric, Corrector& corrector)
      : curve_(curve), metric_(metric), corrector_(corrector) {}

  /// Where `function` changes sign; its values at the ends are `at_a` and `at_b`. If the branch has a gap there, the
  /// result is the end of the gap with the smaller value.
  PathNode zero(PathNode a, PathNode b, double at_a, double at_b,
                const std::function<double(const PathNode&)>& function) {
    double weight = 1;  // Anderson and Bjorck's factor on the value at the end that does not move.
    bool moved_a = false;
    double earlier_length = 0;
    PathNode middle;
    for (int iteration = 0; iteration < 150 && at_a != 0 && at_b != 0; ++iteration) {
      const double length = metric_.norm(b.y - a.y);
      if (length <= precision * (1 + metric_.dot(a.tangent, b.tangent)) / 2 + 1e-14) break;
      const double left = moved_a ? at_a : weight * at_a, right = moved_a ? weight * at_b : at_b;
      const bool is_slow = iteration % 3 == 2 && iteration > 2 && length > earlier_length / 4;
      if (iteration % 3 == 2) earlier_length = length;
      if (!split(a, b, is_slow ? 0.5 : left / (left - right), middle)) break;
      const double value = function(middle);
      if (std::isnan(value)) break;
      if (std::abs(value) * length <= 0.01 * precision * std::abs(at_a - at_b) && is_straight(a, b)) return middle;
      const bool moves_a = (value < 0) == (at_a < 0);
      const double gain = 1 - value / (moves_a ? at_a : at_b);
      weight = iteration > 0 && moves_a == moved_a ? weight * (gain > 0.1 ? gain : 0.5) : 1;
      moved_a = moves_a;
      (moves_a ? a : b) = middle;
      (moves_a ? at_a : at_b) = value;
    }
    return std::abs(at_a) < std::abs(at_b) ? a : b;
  }

  /// The point at exactly this parameter, which runs one way from `a` to `b`.
  bool at_parameter(const PathNode& a, const PathNode& b, double value, PathNode& found) {
    const Eigen::Index n = a.y.size() - 1;
    const double length = metric_.norm(b.y - a.y), sense = b.y[n] - a.y[n];
    if (is_straight(a, b)) {
      interpolate(metric_, a, b, (value - a.y[n]) / sense, found);
      found.y[n] = value;
      if (corrector_.at_parameter(found, sense, {length}) && lies_between(a, b, found)) return true;
    }
    const PathNode near =
        zero(a, b, a.y[n] - value, b.y[n] - value, [&](const PathNode& node) { return node.y[n] - value; });
    found = near;
    found.y[n] = value;
    if (std::abs(near.y[n] - value) <= precision * metric_.sizes()[n] && corrector_.is_solution(found.y)) return true;
    return corrector_.at_parameter(found, sense, {4 * length, true});
  }

  /// Newton's method is singular at a branch point, but the stepper has bracketed it so closely that the cubic through
  /// the ends is a solution.
  PathNode branch_point(const PathNode& a, const PathNode& b) {
    const double share = singular_share(a, b);
    PathNode found = share < 0.5 ? a : b;
    const Eigen::VectorXd crossing = null_direction(found);
    if (is_straight(a, b)) {
      PathNode middle = found;
      interpolate(metric_, a, b, share, middle);
      if (corrector_.is_solution(middle.y)) found = middle;
    }
    found.crossing = crossing;
    return found;
  }

 private:
  static constexpr double precision = 1e-10;

  bool is_straight(const PathNode& a, const PathNode& b) const { return metric_.dot(a.tangent, b.tangent) > 0.9; }

  bool lies_between(const PathNode& a, const PathNode& b, const PathNode& middle) const {
    const double reach = 1.05 * metric_.norm(b.y - a.y) + 3 * (a.noise + b.noise + middle.noise);
    // One smooth step may span two branch points, between which the orientation is that of neither end.
    const bool is_in_line = middle.signature == a.signature && middle.signature == b.signature &&
                            metric_.dot(a.tangent + b.tangent, middle.tangent) > 1.9;
    return (is_in_line || same_orientation(a, middle) || same_orientation(b, middle)) &&
           metric_.norm(middle.y - a.y) <= reach && metric_.norm(middle.y - b.y) <= reach;
  }

  /// Finds a solution between two others: at this share of the way, if the way is straight.
  bool split(const PathNode& a, const PathNode& b, double share, PathNode& middle) {
    if (metric_.dot(a.tangent, b.tangent) > 0.9 && split_chord(a, b, share, middle)) return true;
    return split_corner(a, b, middle) || split_chord(a, b, 0.5, middle);
  }

  bool split_chord(const PathNode& a, const PathNode& b, double share, PathNode& middle) {
    interpolate(metric_, a, b, share, middle);
    return corrector_.on_plane(middle, a.tangent + b.tangent, {metric_.norm(b.y - a.y), true}) &&
           lies_between(a, b, middle);
  }

  bool split_corner(const PathNode& a, const PathNode& b, PathNode& middle) {
    // The legs solve  leg_a t_a + leg_b t_b = chord  in the least squares; sum and difference are orthogonal.
    const Eigen::VectorXd sum = a.tangent + b.tangent, difference = a.tangent - b.tangent;
    const double mean = metric_.dot(b.y - a.y, sum) / metric_.dot(sum, sum);
    const double excess = metric_.dot(b.y - a.y, difference) / metric_.dot(difference, difference);
    if (!(mean > 0) || !std::isfinite(mean + excess)) return false;
    const PathNode& end = excess > 0 ? a : b;
    const double leg = std::copysign(mean + std::min(mean, std::abs(excess)), excess > 0 ? 1.0 : -1.0);
    for (const double share : {0.9, 0.5, 0.2}) {
      middle.y = end.y + share * leg * end.tangent;
      if (corrector_.on_plane(middle, end.tangent, {share * std::abs(leg)}) && same_orientation(end, middle)) {
        return true;
      }
    }
    return false;
  }

  /// Near a branch point the bordered matrix almost annuls a direction normal to the tangent. A solve magnifies it,
  /// so any right-hand side without a pattern will do.
  Eigen::VectorXd null_direction(PathNode node) {
    const Eigen::Index n = node.y.size() - 1;
    if (!corrector_.linearise(node, Eigen::VectorXd(node.tangent))) return {};
    Eigen::VectorXd direction = Eigen::VectorXd::Zero(n + 1);
    for (Eigen::Index i = 0; i < n; ++i) direction[i] = std::sin(static_cast<double>((i + 1) * (i + 1)));
    curve_.solve(direction);
    return direction / metric_.norm(direction);
  }

  Curve& curve_;
  const Metric& metric_;
  Corrector& corrector_;
};

}  // namespace eventhb::detail
