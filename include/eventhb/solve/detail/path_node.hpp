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
  Sloped level{};               ///< The quantity to which the range refers.
  std::vector<double> tests{};  ///< The values of the functions whose zeros are located.
};

inline bool same_orientation(const PathNode& a, const PathNode& b) { return a.orientation * b.orientation >= 0; }

/// The share of the way from `a` to `b` at which a determinant that changes sign between them vanishes.
inline double singular_share(const PathNode& a, const PathNode& b) {
  return 1 / (1 + std::exp(b.log_determinant - a.log_determinant));
}

/// Puts `middle` at the share s of the cubic with the ends and tangents of `a` and `b`.
inline void interpolate(const Metric& metric, const PathNode& a, const PathNode& b, double s, PathNode& middle) {
  const double length = metric.norm(b.y - a.y), r = 1 - s;
  middle.y = a.y + s * s * (3 - 2 * s) * (b.y - a.y) + length * s * r * (r * a.tangent - s * b.tangent);
  middle.tangent = r * a.tangent + s * b.tangent;
  middle.tangent /= metric.norm(middle.tangent);
}

}  // namespace eventhb::detail
