#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>

#include "eventhb/analysis/detail/bifurcations.hpp"
#include "eventhb/analysis/detail/floquet.hpp"
#include "eventhb/solve/detail/locator.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb::detail {

/// A point of a branch, and where its multipliers lie.
struct WatchedPoint {
  PathNode node;
  std::shared_ptr<const Stability> stability;
  int outside = 0, above_one = 0, below_minus_one = 0;
  Complex nearest_flip{};  ///< The multiplier nearest to -1, in the upper half plane.

  WatchedPoint(PathNode point, Stability found)
      : node(std::move(point)), stability(std::make_shared<const Stability>(std::move(found))) {
    for (const Complex mu : stability->multipliers) {
      if (mu.imag() >= 0 && std::norm(mu + 1.0) < std::norm(nearest_flip + 1.0)) nearest_flip = mu;
      if (std::abs(mu) <= 1 + Stability::margin) continue;
      ++outside;
      if (mu.imag() == 0) ++(mu.real() > 0 ? above_one : below_minus_one);
    }
  }

  /// det(Φ + I), kept in range. It changes sign at a period doubling, and is smooth where multipliers collide.
  double flip_test() const {
    Complex product = 1;
    for (const Complex mu : stability->multipliers) product *= (1.0 + mu) / std::sqrt(1 + std::norm(mu));
    return product.real();
  }

  /// Of the multiplier with this rank, or 0 if there are fewer.
  Complex multiplier(int rank) const { return rank < stability->multipliers.size() ? stability->multipliers[rank] : 0; }
};

class BifurcationWatch {
 public:
  BifurcationWatch(BalanceCurve& curve, const ContinuationOptions& options, StabilityObserver observer)
      : curve_(curve),
        observer_(std::move(observer)),
        monodromy_(curve.balance()),
        metric_(curve, options),
        corrector_(curve, metric_, options.steps.tolerance),
        locator_(curve, metric_, corrector_) {}

  bool see(const PathPoint& point) {
    WatchedPoint here = watch({point});
    if (last_) {
      metric_.start(point);
      for (WatchedPoint* end : {&*last_, &here}) end->node.tangent /= metric_.norm(end->node.tangent);
      corrector_.forget();
      const std::size_t evaluations = corrector_.evaluations();
      if (!search(*last_, here, 0)) return false;
      if (corrector_.evaluations() > evaluations) corrector_.visit(point.y);
    }
    last_ = std::move(here);
    return observer_(point, last_->stability);
  }

 private:
  static constexpr int most_cautious_halvings = 4, most_halvings = 10;
  static constexpr double on_circle = 1e-3;

  /// The curve was last evaluated at the node.
  WatchedPoint watch(PathNode node) {
    node.signature = curve_.signature();
    return {std::move(node), floquet_multipliers(monodromy_, curve_.balance())};
  }

  WatchedPoint visit(const PathNode& node) {
    if (!corrector_.visit(node.y)) return {node, {corrector_.failure()}};
    return watch(node);
  }

  bool emit(WatchedPoint point, PointKind kind) {
    point.node.kind = kind;
    point.node.crossing.resize(0);
    return !corrector_.visit(point.node.y) || observer_(point.node, point.stability);
  }

  /// Reports what lies strictly between two points.
  bool search(const WatchedPoint& a, const WatchedPoint& b, int depth) {
    const double length = metric_.norm(b.node.y - a.node.y);
    if (!a.stability->status || !b.stability->status || length == 0) return true;
    const int passes = (a.above_one + b.above_one) % 2, flips = (a.below_minus_one + b.below_minus_one) % 2;
    const int change = std::abs(b.outside - a.outside);
    const bool is_crowded = passes + flips == 2 || change > 2 ||
                            (change == 2 && a.multiplier(std::min(a.outside, b.outside)).imag() == 0 &&
                             b.multiplier(std::min(a.outside, b.outside)).imag() == 0);
    const double travel = std::abs(b.nearest_flip - a.nearest_flip);
    const double detour = std::abs(a.nearest_flip + 1.0) + std::abs(b.nearest_flip + 1.0);
    const bool may_hide = flips == 0 && detour < 1.5 * std::max(travel, speed_ * length);
    if (depth < (is_crowded ? most_halvings : may_hide ? most_cautious_halvings : 0)) {
      const PathNode node = locator_.zero(a.node, b.node, -1, 1, [](const PathNode&) { return 0.0; });
      if (node.y != a.node.y && node.y != b.node.y) {
        const WatchedPoint middle = visit(node);
        return search(a, middle, depth + 1) && emit(middle, PointKind::step) && search(middle, b, depth + 1);
      }
    }
    const bool is_same_piece = a.node.signature == b.node.signature;
    if (is_same_piece) speed_ = travel / length;
    if (flips == 1 && a.flip_test() * b.flip_test() < 0) return locate(a, b, -1);
    if (change == 0 || (change == 1 && passes == 1 && is_same_piece)) return true;
    return locate(a, b, std::min(a.outside, b.outside));
  }

  /// Where the multiplier of this rank crosses the circle, or, with rank -1, where one crosses -1.
  bool locate(const WatchedPoint& a, const WatchedPoint& b, int rank) {
    const auto modulus = [&](const WatchedPoint& point) { return std::abs(point.multiplier(rank)); };
    const double radius =
        rank >= 0 && std::min(modulus(a), modulus(b)) > 1 - Stability::margin ? 1 + Stability::margin : 1;
    const auto test = [&](const WatchedPoint& point) { return rank < 0 ? point.flip_test() : modulus(point) - radius; };
    const auto critical = [&](const WatchedPoint& point) {
      return rank < 0 ? point.nearest_flip : point.multiplier(rank);
    };
    const auto miss = [&](const WatchedPoint& point) {
      return rank < 0 ? std::abs(point.nearest_flip + 1.0) : std::abs(modulus(point) - radius);
    };
    std::array<WatchedPoint, 2> ends{a, b};
    locator_.zero(a.node, b.node, test(a), test(b), [&](const PathNode& node) {
      WatchedPoint point = visit(node);
      if (!point.stability->status) return std::numeric_limits<double>::quiet_NaN();
      const double value = test(point), result = miss(point) < 1e-9 ? 0 : value;
      ends[(value < 0) == (test(a) < 0) ? 0 : 1] = std::move(point);
      return result;
    });
    const WatchedPoint& best = ends[miss(ends[0]) < miss(ends[1]) ? 0 : 1];
    if (miss(best) > on_circle) {
      const WatchedPoint& safer = ends[ends[0].outside <= ends[1].outside ? 0 : 1];
      return ends[0].node.signature == ends[1].node.signature || emit(safer, PointKind::jump);
    }
    if (critical(best).imag() != 0) return emit(best, PointKind::torus);
    return critical(best).real() > 0 || emit(best, PointKind::period_doubling);
  }

  BalanceCurve& curve_;
  StabilityObserver observer_;
  Monodromy monodromy_;
  Metric metric_;
  Corrector corrector_;
  Locator locator_;
  std::optional<WatchedPoint> last_;
  double speed_ = 0;  // Of the multiplier nearest to -1, by arc length.
};

EVENTHB_INLINE std::function<bool(const PathPoint&)> watch_bifurcations(BalanceCurve& curve,
                                                                        const ContinuationOptions& options,
                                                                        StabilityObserver observer) {
  return [watch = std::make_shared<BifurcationWatch>(curve, options, std::move(observer))](const PathPoint& point) {
    return watch->see(point);
  };
}

}  // namespace eventhb::detail
