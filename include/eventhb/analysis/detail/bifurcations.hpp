// Follows the Floquet multipliers along a branch, and locates where they cross the unit circle: at -1 (period
// doubling), as a complex pair (torus), or in one leap where the sequence of states changes (jump). Crossings at +1 are
// left to continuation, which finds folds and branch points of the truncated equations exactly; the multiplier there is
// 1 only up to the truncation. A step is halved while a multiplier could have crossed and come back within it, and
// a pair of branch points that this brings to light is located here.
#pragma once

#include <algorithm>
#include <array>
#include <memory>
#include <optional>

#include "eventhb/analysis/detail/floquet.hpp"
#include "eventhb/analysis/detail/floquet_solver.hpp"
#include "eventhb/analysis/detail/watched_point.hpp"
#include "eventhb/branch/detail/balance_curve.hpp"
#include "eventhb/solve/detail/locator.hpp"

namespace eventhb::detail {

/// Whether the rounding of the largest multiplier hides those near the circle.
inline bool is_drowned(const Stability& stability) {
  constexpr double overwhelming = 1e10;
  return stability.multipliers.size() > 0 && std::abs(stability.multipliers[0]) > overwhelming;
}

/// Searches between the successive points of one curve.
class BifurcationSearch {
 public:
  BifurcationSearch(std::shared_ptr<BalanceCurve> curve, const ContinuationOptions& options)
      : curve_(std::move(curve)),
        floquet_(*curve_->balance()),
        metric_(*curve_, options),
        corrector_(*curve_, metric_, options.steps.tolerance),
        locator_(*curve_, metric_, corrector_) {}

  /// Returns what lies after the point before, and last this point.
  std::vector<WatchedPoint> move_to(const PathPoint& point) {
    WatchedPoint here = watch({point}, is_critical(point.kind));
    if (last_) {
      metric_.start(point.y, point.tangent);
      metric_.normalise(last_->node.tangent);
      metric_.normalise(here.node.tangent);
      blind_samples_left_ = most_blind_samples;
      const auto is_known = [](PointKind kind) { return kind == PointKind::fold || kind == PointKind::branch_point; };
      breaks_symmetry_ = curve_->system().model.is_cyclic() && !is_known(last_->node.kind) && !is_known(here.node.kind);
      search(*last_, here, 0);
    }
    found_.push_back(here);
    last_ = std::move(here);
    return std::exchange(found_, {});
  }

 private:
  static constexpr int max_halvings = 12;          // A band that is narrower than this leaves of a step can be missed.
  static constexpr int halvings_at_corner = 4;     // A multiplier that jumps seems to hide a crossing at any depth.
  static constexpr double first_share = 1.0 / 32;  // Of the first step, to learn how fast the multipliers move.
  /// The points that a step may add where the mixing of the modes is not known. Twins would ask for them without end.
  static constexpr int most_blind_samples = 400;
  static constexpr double on_circle = 1e-3;          // A located multiplier that misses the circle by more has jumped.
  static constexpr double precision = 1e-9;          // Of a located multiplier: the monodromy matrix is no better.
  static constexpr double leading_precision = 2e-4;  // Nor are the steps of the period map.

  WatchedPoint watch(PathNode node, bool is_near_circle) {
    const Evaluation& there = curve_->at(node.y);
    if (!there.status()) return {std::move(node), {there.status()}};
    node.signature = there.elements().signature();
    ModeMixing mixing;
    Stability found = floquet_(there, {.is_critical = is_near_circle, .mixing = &mixing});
    return {std::move(node), std::move(found), std::move(mixing), there.point()[there.size() + omega_scalar]};
  }

  void report(WatchedPoint point, PointKind kind) {
    point.node.kind = kind;
    point.node.crossing.resize(0);
    found_.push_back(std::move(point));
  }

  /// Reports what lies strictly between two points.
  void search(WatchedPoint& a, WatchedPoint& b, int depth) {
    const double length = metric_.distance(b.node.y, a.node.y);
    if (!a.stability->status || !b.stability->status || length == 0) return;
    if (is_drowned(*a.stability) && is_drowned(*b.stability)) return;
    const int passes = (a.above_one + b.above_one) % 2, flips = (a.below_minus_one + b.below_minus_one) % 2;
    const int change = std::abs(b.outside - a.outside), rank = std::min(a.outside, b.outside);
    const bool is_same_piece = a.node.signature == b.node.signature;
    const bool is_real_pair = change == 2 && a.multiplier(rank).imag() == 0 && b.multiplier(rank).imag() == 0;
    const bool is_crowded = passes + flips == 2 || change > 2 || is_real_pair;
    const bool is_first = a.speeds.empty() && depth == 0;
    const HiddenCrossing hidden(a, b, length);
    const bool may_look =
        hidden.knows_mixing() || (blind_samples_left_ > 0 && (is_same_piece || depth < halvings_at_corner));
    const bool is_suspect = may_look && (is_first || hidden.is_possible());
    if (is_suspect && !hidden.knows_mixing()) --blind_samples_left_;
    if (depth < max_halvings && (is_crowded || is_suspect) && split(a, b, is_first ? first_share : 0.5, depth)) return;
    b.take_speeds(a, length);
    if (depth > 0 && ends_agree_ && is_same_piece && !same_orientation(a.node, b.node))
      locate_branch_point(a.node, b.node);
    if (flips == 1 && a.flip_test.real() * b.flip_test.real() < 0) return locate(a, b, -1);
    const bool is_fold_or_branch_point = change == 1 && passes == 1 && is_same_piece;
    if (change > 0 && (!is_fold_or_branch_point || breaks_symmetry_)) locate(a, b, rank);
  }

  /// Searches both parts. The point between them is shown if its stability differs.
  bool split(WatchedPoint& a, WatchedPoint& b, double share, int depth) {
    if (depth == 0) {
      for (PathNode* end : {&a.node, &b.node}) orient(*end);
      ends_agree_ = same_orientation(a.node, b.node);
    }
    PathNode node;
    if (!locator_.split(a.node, b.node, share, node)) return false;
    WatchedPoint middle = watch(node, false);
    search(a, middle, depth + 1);
    if (middle.outside != a.outside) report(middle, PointKind::step);
    search(middle, b, depth + 1);
    return true;
  }

  void orient(PathNode& node) {
    PathNode linearised = node;
    const bool has_sign = node.kind != PointKind::branch_point && corrector_.linearise(linearised, node.tangent);
    node.orientation = has_sign ? linearised.orientation : 0;
    node.log_determinant = linearised.log_determinant;
  }

  void locate_branch_point(PathNode a, PathNode b) {
    constexpr double bracket = 1e-4;  // As short as continuation makes it.
    for (PathNode middle; metric_.distance(b.y, a.y) > bracket;) {
      if (!locator_.split(a, b, 0.5, middle)) return;
      (same_orientation(a, middle) ? a : b) = middle;
    }
    found_.push_back(watch(locator_.branch_point(a, b), true));
    found_.back().node.kind = PointKind::branch_point;
  }

  /// Where the multiplier of this rank crosses the circle, or, with rank -1, where one crosses -1.
  void locate(const WatchedPoint& a, const WatchedPoint& b, int rank) {
    const auto critical = [&](const WatchedPoint& point) {
      return rank < 0 ? point.nearest_flip : point.multiplier(rank);
    };
    // One that starts on the circle, as an undamped mode's does, is located halfway through the margin.
    const double inner = std::min(std::abs(critical(a)), std::abs(critical(b)));
    const double radius = inner > 1 - Stability::margin ? (std::max(inner, 1.0) + 1 + Stability::margin) / 2 : 1;
    const auto test = [&](const WatchedPoint& point) {
      return rank < 0 ? point.flip_test.real() : std::abs(critical(point)) - radius;
    };
    const auto miss = [&](const WatchedPoint& point) {
      return rank < 0 ? std::abs(critical(point) + 1.0) : std::abs(test(point));
    };
    std::array<WatchedPoint, 2> ends{a, b};
    locator_.zero(a.node, b.node, test(a), test(b), [&](const PathNode& node) {
      WatchedPoint point = watch(node, true);
      if (!point.stability->status) return std::nan("");
      const double near_enough = point.stability->is_leading_only ? leading_precision : precision;
      const double value = test(point), result = miss(point) < near_enough ? 0 : value;
      ends[(value < 0) == (test(a) < 0) ? 0 : 1] = std::move(point);
      return result;
    });

    const WatchedPoint& best = ends[miss(ends[0]) < miss(ends[1]) ? 0 : 1];
    if (miss(best) > on_circle) {
      const WatchedPoint& safer = ends[ends[0].outside <= ends[1].outside ? 0 : 1];
      if (ends[0].node.signature != ends[1].node.signature) report(safer, PointKind::jump);
    } else if (critical(best).imag() != 0) {
      report(best, PointKind::torus);
    } else if (critical(best).real() <= 0) {
      report(best, PointKind::period_doubling);
    } else if (breaks_symmetry_) {
      report(best, PointKind::branch_point);
    }
  }

  std::shared_ptr<BalanceCurve> curve_;
  FloquetSolver floquet_;
  Metric metric_;
  Corrector corrector_;
  Locator locator_;
  std::optional<WatchedPoint> last_;
  std::vector<WatchedPoint> found_;
  int blind_samples_left_ = 0;
  // A wheel's equations see only waves of their own kind, so a crossing at +1 that they do not know leads to others.
  bool breaks_symmetry_ = false;
  bool ends_agree_ = false;  // In orientation: continuation has seen no branch point in this step.
};

}  // namespace eventhb::detail
