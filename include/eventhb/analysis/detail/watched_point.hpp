// A point of a branch with its multipliers, and whether one of those may have crossed the unit circle and come back on
// the way to the next point.
//
// By itself a multiplier changes its modulus smoothly. But where two meet, their motion round the circle turns into one
// across it: that is every parametric resonance, at +1 and -1 with a multiplier's own conjugate.
#pragma once

#include <algorithm>
#include <memory>
#include <numbers>
#include <vector>

#include "eventhb/analysis/detail/mode_mixing.hpp"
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

  WatchedPoint(PathNode point, Stability found, ModeMixing of_modes = {}, double omega = 1)
      : node(std::move(point)),
        stability(std::make_shared<const Stability>(std::move(found))),
        mixing(std::move(of_modes)),
        period(two_pi<double> / omega) {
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

  /// The one that a multiplier of a point at this distance has become. Many pass each other in a step, but each turns
  /// by its frequency times the change of the period, and keeps that frequency.
  int rank_like(const WatchedPoint& other, int rank, double length) const {
    if (!mixing.is_known() || rank >= other.mixing.frequencies.size()) return rank_nearest(other.multiplier(rank));
    const double frequency = other.mixing.frequencies[rank];
    const Complex expected = other.multiplier(rank) * std::polar(1.0, frequency * (period - other.period));
    const auto distance = [&](int own) {
      return std::abs(multiplier(own) - expected) + turn_by(mixing.frequencies[own] - frequency, length);
    };
    int nearest = 0;
    for (int own = 1; own < mixing.frequencies.size(); ++own) {
      if (distance(own) < distance(nearest)) nearest = own;
    }
    return nearest;
  }

  /// The turn in a period that a change of frequency stands for. Where modes mix, their frequencies are erratic, so it
  /// counts the less, the shorter the step is.
  double turn_by(double change, double length) const {
    constexpr double long_step = 0.25;
    return std::min(1.0, std::pow(length / long_step, 2)) * period * std::abs(change);
  }

  /// Measures the speeds on the way from a near point. Across a corner, where multipliers jump, it takes that one's.
  void take_speeds(const WatchedPoint& before, double length) {
    constexpr double least_length = 1e-7;  // Over less, the change is the flow's error.
    const bool is_smooth = before.node.signature == node.signature && length > least_length;
    speeds.resize(count());
    for (int rank = 0; rank < count(); ++rank) {
      const int own = before.rank_like(*this, rank, length);
      const Complex from = before.multiplier(own), to = multiplier(rank);
      speeds[rank] = is_smooth ? Speed{std::abs(to - from) / length, std::abs(std::abs(to) - std::abs(from)) / length}
                               : before.speed(own);
    }
  }

  PathNode node;
  std::shared_ptr<const Stability> stability;
  ModeMixing mixing;
  double period;
  std::vector<Speed> speeds;  ///< Empty at the start of a branch.
  int outside = 0, above_one = 0, below_minus_one = 0;
  Complex nearest_flip{};  ///< The multiplier nearest to -1, in the upper half plane.
  /// det(Φ + I), kept in range. It changes sign at a period doubling, and is smooth where multipliers collide.
  Complex flip_test = 1;
};

/// Whether a multiplier can have got to the circle and back in a step. The speeds at its start tell of a turn that is
/// hidden because it ends where it began.
class HiddenCrossing {
 public:
  /// The points must outlive this.
  HiddenCrossing(const WatchedPoint& a, const WatchedPoint& b, double length) : a_(a), b_(b), length_(length) {
    for (int rank = 0; rank < a.count() && std::abs(a.multiplier(rank)) > far_inside; ++rank)
      later_.push_back(b.rank_like(a, rank, length));
  }

  bool knows_mixing() const { return a_.mixing.is_known() && b_.mixing.is_known(); }

  bool is_possible() const {
    // Where a pair meets and parts, both of its members have the same nearest one at the other end.
    for (int rank = 0; rank < std::ssize(later_); ++rank) {
      if (may_hide(rank, later_[rank])) return true;
      if (rank < b_.count() && may_hide(a_.rank_like(b_, rank, length_), rank)) return true;
    }
    return false;
  }

 private:
  static constexpr double speed_margin = 1.5;  // A multiplier may move so much faster than it was seen to.

  /// At a fold or a branch point one multiplier is on the circle, and that is known.
  static bool has_arrived(const WatchedPoint& end, Complex mu) {
    const bool is_located = end.node.kind == PointKind::fold || end.node.kind == PointKind::branch_point;
    return is_located && end.rank_nearest(mu) == end.rank_nearest(1);
  }

  double travel(int from, int to) const {
    return speed_margin * std::max(std::abs(b_.multiplier(to) - a_.multiplier(from)), a_.speed(from).whole * length_);
  }

  /// To the circle and back.
  double way(int from, int to) const {
    return std::abs(std::abs(a_.multiplier(from)) - 1) + std::abs(std::abs(b_.multiplier(to)) - 1) +
           2 * Stability::margin;
  }

  bool may_hide(int from, int to) const {
    const Complex mu = a_.multiplier(from), next = b_.multiplier(to);
    const double first = std::abs(mu), last = std::abs(next);
    const bool is_seen = is_outside(first) != is_outside(last) || has_arrived(a_, mu) || has_arrived(b_, next);
    if (from >= std::ssize(later_) || (is_seen && std::abs(last - first) > Stability::margin)) return false;
    if (speed_margin * a_.speed(from).radial * length_ > way(from, to)) return true;
    const bool by_mixing = knows_mixing() && to < b_.mixing.frequencies.size();
    for (int other = 0; other < std::ssize(later_); ++other) {
      if (other != from && (by_mixing ? may_lift(from, to, other) : may_meet(from, to, other))) return true;
    }
    return false;
  }

  bool may_meet(int from, int to, int other) const {
    const double own = travel(from, to), distance = std::abs(a_.multiplier(other) - a_.multiplier(from));
    return own > way(from, to) && distance < own + travel(other, later_[other]) + way(from, to);
  }

  /// Whether the two may meet, and are coupled strongly enough to overcome the damping of both.
  bool may_lift(int from, int to, int other) const {
    constexpr double coupling_margin = 3;  // The part of the period may show only so much less of the angle.
    const int later = later_[other];
    const double before = a_.mixing.frequencies[from] - a_.mixing.frequencies[other];
    const double after = b_.mixing.frequencies[to] - b_.mixing.frequencies[later];
    const double turn = std::abs(before * (b_.period - a_.period)) + a_.turn_by(after - before, length_);
    const double seen = std::abs(b_.multiplier(to) / b_.multiplier(later) - a_.multiplier(from) / a_.multiplier(other));
    const double passing = speed_margin * std::max(turn, seen), own_way = way(from, to);
    if (std::abs(a_.multiplier(other) - a_.multiplier(from)) > passing + own_way) return false;
    // An end shows the coupling of the meeting that is nearest to it. In a longer way there are others.
    const auto coupling = [&](const WatchedPoint& end, int i, int j) {
      return end.mixing.angles(i, j) *
             (passing < std::numbers::pi ? std::abs(end.multiplier(i) - end.multiplier(j)) : passing);
    };
    const double lift = coupling_margin * std::max(coupling(a_, from, other), coupling(b_, to, later));
    return std::min(passing, lift) > std::sqrt(own_way * way(other, later));
  }

  const WatchedPoint &a_, &b_;
  double length_;
  std::vector<int> later_;  // For each near multiplier at `a`, its rank at `b`.
};

}  // namespace eventhb::detail
