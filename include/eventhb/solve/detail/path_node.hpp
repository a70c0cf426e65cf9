// The points of a branch as the solver sees them, and the cubic that joins two of them.
#pragma once

#include <cmath>
#include <cstdint>
#include <vector>

#include "eventhb/solve/detail/metric.hpp"
#include "eventhb/solve/path.hpp"

namespace eventhb::detail {

struct PathNode : PathPoint {
  int orientation = 0;  ///< 0 if unknown.
  double log_determinant = 0;
  double noise = 0;  ///< The correction that was left.
  std::uint64_t signature = 0;
  bool ends_stride = false;     ///< A spike may lie just behind it.
  Sloped level{};               ///< The quantity to which the range refers.
  std::vector<double> tests{};  ///< The values of the functions whose zeros are located.
};

/// Relative lengths below this are rounding.
inline constexpr double rounding_length = 1e-14;

/// A point lies within so many times its last correction of the branch.
inline constexpr double noise_margin = 3;

inline bool same_orientation(const PathNode& a, const PathNode& b) { return a.orientation * b.orientation >= 0; }

/// The share of the way from `a` to `b` at which a determinant that changes sign between them vanishes.
inline double singular_share(const PathNode& a, const PathNode& b) {
  return 1 / (1 + std::exp(b.log_determinant - a.log_determinant));
}

/// Puts `middle` at the share s of Hermite's cubic with the ends and tangents of `a` and `b`.
inline void interpolate(const Metric& metric, const PathNode& a, const PathNode& b, double s, PathNode& middle) {
  const double length = metric.distance(b.y, a.y), r = 1 - s;
  middle.y = vector_from(a.y.size(), [&](Index i) {
    return a.y[i] + s * s * (3 - 2 * s) * (b.y[i] - a.y[i]) + length * s * r * (r * a.tangent[i] - s * b.tangent[i]);
  });
  middle.tangent = sum(multiple(r, a.tangent), s, b.tangent);
  metric.normalise(middle.tangent);
}

}  // namespace eventhb::detail
