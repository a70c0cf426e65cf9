// Special points between two neighbours on a branch. The bracket shrinks through converged solutions only. On a smooth
// stretch they come from regula falsi (Anderson and Björck's) along the cubic through both ends. In a corner they come
// from walking down the longer leg towards the meeting point of the two tangents, so a function that only jumps there
// is located too.
#pragma once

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
  /// result is the end of the gap with the smaller value. A corner is bracketed to `corner_length` at best.
  PathNode zero(PathNode a, PathNode b, double at_a, double at_b,
                const std::function<double(const PathNode&)>& function, double corner_length = 0) {
    double weight = 1;  // On the value at the end that does not move.
    bool moved_a = false;
    double earlier_length = 0;
    PathNode middle;
    for (int iteration = 0; iteration < max_iterations && at_a != 0 && at_b != 0; ++iteration) {
      const double length = metric_.distance(b.y, a.y);
      if (length <=
          std::max(precision, corrector_.tolerance()) * (1 + metric_.dot(a.tangent, b.tangent)) / 2 + rounding_length)
        break;
      if (length <= corner_length && a.signature != b.signature) break;
      const double left = moved_a ? at_a : weight * at_a, right = moved_a ? weight * at_b : at_b;
      const bool is_review = iteration % review_period == review_period - 1;
      const bool is_slow = is_review && iteration > review_period && length > least_progress * earlier_length;
      if (is_review) earlier_length = length;
      if (!split(a, b, is_slow ? 0.5 : left / (left - right), middle)) break;
      const double value = function(middle);
      if (std::isnan(value)) break;
      if (std::abs(value) * length <= std::max(direct_hit, corrector_.tolerance() / 100) * std::abs(at_a - at_b) &&
          is_straight(a, b))
        return middle;
      const bool moves_a = (value < 0) == (at_a < 0);
      const double gain = 1 - value / (moves_a ? at_a : at_b);
      weight = iteration > 0 && moves_a == moved_a ? weight * (gain > least_gain ? gain : 0.5) : 1;
      moved_a = moves_a;
      (moves_a ? a : b) = middle;
      (moves_a ? at_a : at_b) = value;
    }
    return std::abs(at_a) < std::abs(at_b) ? a : b;
  }

  /// Finds a solution between two others: at this share of the way, if the way is straight.
  bool split(const PathNode& a, const PathNode& b, double share, PathNode& middle) {
    if (is_straight(a, b) && split_chord(a, b, share, middle)) return true;
    return split_corner(a, b, middle) || split_chord(a, b, 0.5, middle);
  }

  /// The point at exactly this parameter, which runs one way from `a` to `b`.
  bool at_parameter(const PathNode& a, const PathNode& b, double value, PathNode& found) {
    constexpr double last_reach = 4;  // In chords: beside a fold, a held parameter moves the solution far.
    const Index n = a.y.size() - 1;
    const double length = metric_.distance(b.y, a.y), sense = b.y[n] - a.y[n];
    if (is_straight(a, b)) {
      interpolate(metric_, a, b, (value - a.y[n]) / sense, found);
      found.y[n] = value;
      if (corrector_.at_parameter(found, sense, {length}) && lies_between(a, b, found)) return true;
    }
    found = zero(a, b, a.y[n] - value, b.y[n] - value, [&](const PathNode& node) { return node.y[n] - value; });
    const double miss = std::abs(std::exchange(found.y[n], value) - value);
    if (miss <= precision * metric_.parameter_size() && corrector_.is_solution(found.y)) return true;
    return corrector_.at_parameter(found, sense, {last_reach * length, true});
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
  static constexpr double precision = 1e-10;             // The relative length of a bracket that is short enough.
  static constexpr double direct_hit = precision / 100;  // A point that seems this near the zero ends the search.
  static constexpr int max_iterations = 150;             // Enough for bisection in every third one alone.
  static constexpr int review_period = 3;                // Unless the bracket has shrunk in so many iterations
  static constexpr double least_progress = 0.25;         // to this share, it is bisected.
  static constexpr double least_gain = 0.1;              // Below this, the Illinois rule's half replaces the gain.
  static constexpr double straight_cosine = 0.9;         // With tangents this alike, the cubic is a good guess.
  static constexpr double in_line_cosine = 0.95;         // With tangents this alike, a point is on the same branch.
  static constexpr double longest_detour = 1.05;         // In chords: an arc is a little longer than its chord.

  bool is_straight(const PathNode& a, const PathNode& b) const {
    return metric_.dot(a.tangent, b.tangent) > straight_cosine;
  }

  bool lies_between(const PathNode& a, const PathNode& b, const PathNode& middle) const {
    const double reach =
        longest_detour * metric_.distance(b.y, a.y) + noise_margin * (a.noise + b.noise + middle.noise);
    // One smooth step may span two branch points, between which the orientation is that of neither end.
    const bool is_in_line = middle.signature == a.signature && middle.signature == b.signature &&
                            metric_.dot(sum(a.tangent, 1, b.tangent), middle.tangent) > 2 * in_line_cosine;
    return (is_in_line || same_orientation(a, middle) || same_orientation(b, middle)) &&
           metric_.distance(middle.y, a.y) <= reach && metric_.distance(middle.y, b.y) <= reach;
  }

  bool split_chord(const PathNode& a, const PathNode& b, double share, PathNode& middle) {
    interpolate(metric_, a, b, share, middle);
    return corrector_.on_plane(middle, sum(a.tangent, 1, b.tangent), {metric_.distance(b.y, a.y), true}) &&
           lies_between(a, b, middle);
  }

  bool split_corner(const PathNode& a, const PathNode& b, PathNode& middle) {
    constexpr double shares_of_leg[] = {0.9, 0.5, 0.2};  // The boldest first, short of the corner itself.
    // The legs solve  leg_a t_a + leg_b t_b = chord  in the least squares; sum and difference are orthogonal.
    const Eigen::VectorXd chord = difference(b.y, a.y);
    const auto part_along = [&](const Eigen::VectorXd& v) { return metric_.dot(chord, v) / metric_.dot(v, v); };
    const double mean = part_along(sum(a.tangent, 1, b.tangent)), excess = part_along(difference(a.tangent, b.tangent));
    if (!(mean > 0) || !std::isfinite(mean + excess)) return false;
    const PathNode& end = excess > 0 ? a : b;
    const double leg = mean + std::min(mean, std::abs(excess));
    for (const double share : shares_of_leg) {
      middle.y = sum(end.y, (excess > 0 ? share : -share) * leg, end.tangent);
      if (!corrector_.on_plane(middle, end.tangent, {share * leg})) continue;
      // On the other leg its tangent would point backwards. Without an orientation, the piece tells the leg.
      const bool is_oriented = end.orientation * middle.orientation != 0;
      if (is_oriented ? same_orientation(end, middle) : middle.signature == end.signature) return true;
    }
    return false;
  }

  /// Near a branch point the bordered matrix almost annuls a direction normal to the tangent. A solve magnifies it.
  Eigen::VectorXd null_direction(PathNode node) {
    if (!corrector_.linearise(node, node.tangent)) return {};
    Eigen::VectorXd direction = patternless(node.y.size());
    direction[node.y.size() - 1] = 0;
    curve_.solve(direction);
    metric_.normalise(direction);
    return direction;
  }

  Curve& curve_;
  const Metric& metric_;
  Corrector& corrector_;
};

}  // namespace eventhb::detail
