// Tells when a branch runs over ground that it has covered. A regular branch never does, but a step may slip onto a
// neighbour, or turn off at a branch point unawares. Every loop has folds, so these and the start are the landmarks.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "eventhb/solve/detail/metric.hpp"

namespace eventhb::detail {

enum class Retracing { none, forwards, backwards };

class Track {
 public:
  explicit Track(const Metric& metric) : metric_(metric) {}

  /// Passages in opposite directions have opposite orientations. A fold without one (0) may be a branch point, through
  /// which the way can rightly lead twice.
  void pass_fold(const Eigen::VectorXd& y, int orientation) {
    const auto is_same = [&](const Landmark& fold) { return metric_.distance(fold.y, y) < same_fold; };
    if (!folds_.empty() && is_same(folds_.back())) return;  // The two ends of a tiny zigzag.
    if (const auto known = std::find_if(folds_.begin(), folds_.end(), is_same); known != folds_.end()) {
      const int sense = known->orientation * orientation;
      if (sense < 0) retracing_ = Retracing::backwards;
      if (sense > 0 || (sense == 0 && std::any_of(known + 1, folds_.end(), is_same))) retracing_ = Retracing::forwards;
    }
    folds_.push_back({y, orientation});
  }

  void pass_start_backwards() { retracing_ = Retracing::backwards; }

  /// Whether a landmark has been met again since the last call. If so, the track begins anew.
  Retracing retracing() {
    if (retracing_ != Retracing::none) folds_.clear();
    return std::exchange(retracing_, Retracing::none);
  }

 private:
  static constexpr double same_fold = 1e-7;  // Well above the precision with which a fold is located.

  struct Landmark {
    Eigen::VectorXd y;
    int orientation;
  };

  const Metric& metric_;
  std::vector<Landmark> folds_;
  Retracing retracing_ = Retracing::none;
};

}  // namespace eventhb::detail
