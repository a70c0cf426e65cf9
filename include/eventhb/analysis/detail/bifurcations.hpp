// Follows the Floquet multipliers along a branch, and locates where they cross the unit circle: at -1 (period
// doubling), as a complex pair (torus), or in one leap where the sequence of states changes (jump). Crossings at +1 are
// left to continuation, which finds folds and branch points of the truncated equations exactly; the multiplier there is
// 1 only up to the truncation. A step is halved while a multiplier could have gone to -1 and back within it.
#pragma once

#include <algorithm>
#include <array>
#include <memory>
#include <optional>

#include "eventhb/analysis/detail/floquet.hpp"
#include "eventhb/branch/detail/branch_tracer.hpp"

namespace eventhb::detail {

/// A point of a branch, and where its multipliers lie.
struct WatchedPoint {
  WatchedPoint(PathNode point, Stability found)
      : node(std::move(point)), stability(std::make_shared<const Stability>(std::move(found))) {
    for (int rank = 0; rank < stability->multipliers.size(); ++rank) {
      const Complex mu = multiplier(rank);
      if (mu.imag() >= 0 && std::norm(mu + 1.0) < std::norm(nearest_flip + 1.0)) nearest_flip = mu;
      flip_test *= (1.0 + mu) / std::sqrt(1 + std::norm(mu));
      if (std::abs(mu) <= 1 + Stability::margin) continue;
      ++outside;
      if (mu.imag() == 0) ++(mu.real() > 0 ? above_one : below_minus_one);
    }
  }

  /// Of the multiplier with this rank, or 0 if there are fewer.
  Complex multiplier(int rank) const { return rank < stability->multipliers.size() ? stability->multipliers[rank] : 0; }

  PathNode node;
  std::shared_ptr<const Stability> stability;
  int outside = 0, above_one = 0, below_minus_one = 0;
  Complex nearest_flip{};  ///< The multiplier nearest to -1, in the upper half plane.
  /// det(Φ + I), kept in range. It changes sign at a period doubling, and is smooth where multipliers collide.
  Complex flip_test = 1;
};

/// Searches between the successive points of one curve.
class BifurcationSearch {
 public:
  BifurcationSearch(std::shared_ptr<BalanceCurve> curve, const ContinuationOptions& options)
      : curve_(std::move(curve)),
        monodromy_(*curve_->balance()),
        metric_(*curve_, options),
        corrector_(*curve_, metric_, options.steps.tolerance),
        locator_(*curve_, metric_, corrector_) {}

  /// Returns what lies after the point before, and last this point.
  std::vector<WatchedPoint> move_to(const PathPoint& point) {
    WatchedPoint here = watch({point});
    if (last_) {
      metric_.start(point.y, point.tangent);
      metric_.normalise(last_->node.tangent);
      metric_.normalise(here.node.tangent);
      search(*last_, here, 0);
    }
    found_.push_back(here);
    last_ = std::move(here);
    return std::exchange(found_, {});
  }

 private:
  static constexpr int max_halvings = 10;          // To tell several crossings in one step apart.
  static constexpr int max_cautious_halvings = 4;  // Where a crossing is only suspected.
  static constexpr double speed_margin = 1.5;      // A multiplier may move so much faster than it was seen to.
  static constexpr double on_circle = 1e-3;        // A located multiplier that misses the circle by more has jumped.
  static constexpr double precision = 1e-9;        // Of a located multiplier: the monodromy matrix is no better.

  WatchedPoint watch(PathNode node) {
    const Evaluation& there = curve_->at(node.y);
    if (!there.status()) return {std::move(node), {there.status()}};
    node.signature = there.elements().signature();
    return {std::move(node), floquet_multipliers(monodromy_, there)};
  }

  void report(WatchedPoint point, PointKind kind) {
    point.node.kind = kind;
    point.node.crossing.resize(0);
    found_.push_back(std::move(point));
  }

  /// Reports what lies strictly between two points.
  void search(const WatchedPoint& a, const WatchedPoint& b, int depth) {
    const double length = metric_.distance(b.node.y, a.node.y);
    if (!a.stability->status || !b.stability->status || length == 0) return;
    const int passes = (a.above_one + b.above_one) % 2, flips = (a.below_minus_one + b.below_minus_one) % 2;
    const int change = std::abs(b.outside - a.outside), rank = std::min(a.outside, b.outside);
    const bool is_real_pair = change == 2 && a.multiplier(rank).imag() == 0 && b.multiplier(rank).imag() == 0;
    const bool is_crowded = passes + flips == 2 || change > 2 || is_real_pair;
    const double travel = std::abs(b.nearest_flip - a.nearest_flip);
    const double detour = std::abs(a.nearest_flip + 1.0) + std::abs(b.nearest_flip + 1.0);
    const bool may_hide = flips == 0 && detour < speed_margin * std::max(travel, speed_ * length);
    const int deepest = is_crowded ? max_halvings : may_hide ? max_cautious_halvings : 0;
    if (PathNode node; depth < deepest && locator_.split(a.node, b.node, 0.5, node)) {
      const WatchedPoint middle = watch(node);
      search(a, middle, depth + 1);
      report(middle, PointKind::step);
      return search(middle, b, depth + 1);
    }
    const bool is_same_piece = a.node.signature == b.node.signature;
    if (is_same_piece) speed_ = travel / length;
    if (flips == 1 && a.flip_test.real() * b.flip_test.real() < 0) return locate(a, b, -1);
    const bool is_fold_or_branch_point = change == 1 && passes == 1 && is_same_piece;
    if (change > 0 && !is_fold_or_branch_point) locate(a, b, rank);
  }

  /// Where the multiplier of this rank crosses the circle, or, with rank -1, where one crosses -1.
  void locate(const WatchedPoint& a, const WatchedPoint& b, int rank) {
    const auto critical = [&](const WatchedPoint& point) {
      return rank < 0 ? point.nearest_flip : point.multiplier(rank);
    };
    const bool starts_on_circle = std::min(std::abs(critical(a)), std::abs(critical(b))) > 1 - Stability::margin;
    const double radius = starts_on_circle ? 1 + Stability::margin : 1;
    const auto test = [&](const WatchedPoint& point) {
      return rank < 0 ? point.flip_test.real() : std::abs(critical(point)) - radius;
    };
    const auto miss = [&](const WatchedPoint& point) {
      return rank < 0 ? std::abs(critical(point) + 1.0) : std::abs(test(point));
    };
    std::array<WatchedPoint, 2> ends{a, b};
    locator_.zero(a.node, b.node, test(a), test(b), [&](const PathNode& node) {
      WatchedPoint point = watch(node);
      if (!point.stability->status) return std::nan("");
      const double value = test(point), result = miss(point) < precision ? 0 : value;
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
    }
  }

  std::shared_ptr<BalanceCurve> curve_;
  Monodromy monodromy_;
  Metric metric_;
  Corrector corrector_;
  Locator locator_;
  std::optional<WatchedPoint> last_;
  std::vector<WatchedPoint> found_;
  double speed_ = 0;  // Of the multiplier nearest to -1, by arc length.
};

/// Gives each point its multipliers and adds the bifurcations, if that is wanted.
class StabilityStage final : public Stage<CurvePoint> {
 public:
  StabilityStage(BranchTracer& tracer, bool is_wanted) : Stage(tracer), tracer_(tracer), is_wanted_(is_wanted) {}

 private:
  void see(CurvePoint point) override {
    if (!is_wanted_) return emit(std::move(point));
    if (!search_ || point.origin) search_ = std::make_unique<BifurcationSearch>(point.curve, tracer_.options());
    if (point.origin) search_->move_to(*point.origin);
    std::vector<WatchedPoint> found = search_->move_to(point);
    point.solution.stability = found.back().stability;
    found.pop_back();
    for (WatchedPoint& watched : found) {
      CurvePoint between(point.curve, std::move(watched.node));
      between.solution.stability = watched.stability;
      between.solution.truncation_error = point.solution.truncation_error;
      emit(std::move(between));
    }
    emit(std::move(point));
  }

  const BranchTracer& tracer_;
  bool is_wanted_;
  std::unique_ptr<BifurcationSearch> search_;
};

}  // namespace eventhb::detail
