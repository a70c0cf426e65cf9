// A point of a branch with its multipliers, and whether one of those may have crossed the unit circle and come back on
// the way to the next point.
//
// By itself a multiplier changes its modulus smoothly. But where two meet, their motion round the circle turns into one
// across it: that is every parametric resonance, at +1 and -1 with a multiplier's own conjugate.
#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "eventhb/analysis/multipliers.hpp"
#include "eventhb/solve/detail/path_node.hpp"
#include "eventhb/support/detail/lu.hpp"

namespace eventhb::detail {

inline bool is_outside(double modulus) { return modulus > 1 + Stability::margin; }

inline int count_outside(const Stability& stability) {
  const Eigen::VectorXcd& all = stability.multipliers;
  return static_cast<int>(
      std::count_if(all.data(), all.data() + all.size(), [](Complex mu) { return is_outside(std::abs(mu)); }));
}

struct WatchedPoint {
  /// Of a multiplier by arc length, as it came here: in all, and of its modulus.
  struct Speed {
    double whole = 0, radial = 0;
  };

  WatchedPoint(PathNode point, Stability found)
      : node(std::move(point)), stability(std::make_shared<const Stability>(std::move(found))) {
    for (int rank = 0; rank < count(); ++rank) {
      const Complex mu = multiplier(rank);
      if (mu.imag() >= 0 && std::norm(mu + 1.0) < std::norm(nearest_flip + 1.0)) nearest_flip = mu;
      flip_test *= (1.0 + mu) / std::sqrt(1 + std::norm(mu));
      if (!is_outside(std::abs(mu))) continue;
      ++outside;
      if (mu.imag() == 0) ++(mu.real() > 0 ? above_one : below_minus_one);
    }
  }

  int count() const { return static_cast<int>(stability->multipliers.size()); }
  /// Of the multiplier with this rank, or 0 if there are fewer.
  Complex multiplier(int rank) const { return rank < count() ? stability->multipliers[rank] : 0; }
  Speed speed(int rank) const { return rank < std::ssize(speeds) ? speeds[rank] : Speed{}; }

  int rank_nearest(Complex mu) const {
    int nearest = 0;
    for (int rank = 1; rank < count(); ++rank) {
      if (std::norm(multiplier(rank) - mu) < std::norm(multiplier(nearest) - mu)) nearest = rank;
    }
    return nearest;
  }

  /// Measures the speeds on the way from a near point. Across a corner, where multipliers jump, it takes that one's.
  void take_speeds(const WatchedPoint& before, double length) {
    constexpr double least_length = 1e-7;  // Over less, the change is the flow's error.
    const bool is_smooth = before.node.signature == node.signature && length > least_length;
    speeds.resize(count());
    for (int rank = 0; rank < count(); ++rank) {
      const int own = before.rank_nearest(multiplier(rank));
      const Complex from = before.multiplier(own), to = multiplier(rank);
      speeds[rank] = is_smooth ? Speed{std::abs(to - from) / length, std::abs(std::abs(to) - std::abs(from)) / length}
                               : before.speed(own);
    }
  }

  PathNode node;
  std::shared_ptr<const Stability> stability;
  std::vector<Speed> speeds;  ///< Empty at the start of a branch.
  int outside = 0, above_one = 0, below_minus_one = 0;
  Complex nearest_flip{};  ///< The multiplier nearest to -1, in the upper half plane.
  /// det(Φ + I), kept in range. It changes sign at a period doubling, and is smooth where multipliers collide.
  Complex flip_test = 1;
};

/// Whether a multiplier can have got to the circle and back in a step of this length. The speeds at `a` tell of a turn
/// that is hidden because it ends where it began.
inline bool may_hide_crossing(const WatchedPoint& a, const WatchedPoint& b, double length) {
  constexpr double speed_margin = 1.5;  // A multiplier may move so much faster than it was seen to.
  constexpr double far_inside = 0.2;    // A resonance that lifts a smaller one to the circle is wider than any step.
  // At a fold or a branch point one multiplier is on the circle, and that is known.
  const auto has_arrived = [](const WatchedPoint& end, Complex mu) {
    const bool is_located = end.node.kind == PointKind::fold || end.node.kind == PointKind::branch_point;
    return is_located && end.rank_nearest(mu) == end.rank_nearest(1);
  };
  const auto travel = [&](int from, int to) {
    return speed_margin * std::max(std::abs(b.multiplier(to) - a.multiplier(from)), a.speed(from).whole * length);
  };
  int near = 0;
  while (near < a.count() && std::abs(a.multiplier(near)) > far_inside) ++near;
  std::vector<double> travels(near);
  for (int rank = 0; rank < near; ++rank) travels[rank] = travel(rank, b.rank_nearest(a.multiplier(rank)));

  const auto may_hide = [&](int from, int to) {
    const Complex mu = a.multiplier(from), next = b.multiplier(to);
    const double first = std::abs(mu), last = std::abs(next);
    const bool is_seen = is_outside(first) != is_outside(last) || has_arrived(a, mu) || has_arrived(b, next);
    if (from >= near || (is_seen && std::abs(last - first) > Stability::margin)) return false;
    const double way = std::abs(first - 1) + std::abs(last - 1) + 2 * Stability::margin, own = travel(from, to);
    if (speed_margin * a.speed(from).radial * length > way) return true;
    for (int other = 0; other < near && own > way; ++other) {
      if (other != from && std::abs(a.multiplier(other) - mu) < own + travels[other] + way) return true;
    }
    return false;
  };
  // Where a pair meets and parts, both of its members have the same nearest one at the other end.
  for (int rank = 0; rank < near; ++rank) {
    if (may_hide(rank, b.rank_nearest(a.multiplier(rank)))) return true;
    if (rank < b.count() && may_hide(a.rank_nearest(b.multiplier(rank)), rank)) return true;
  }
  return false;
}

}  // namespace eventhb::detail
