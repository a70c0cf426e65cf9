// The period of a free motion that was integrated in time: the least lag at which its end state recurs.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "eventhb/time/detail/time_record.hpp"

namespace eventhb::detail {

struct Recurrence {
  double period = 0;
  double mismatch = std::numeric_limits<double>::infinity();  ///< Relative to how far the motion goes in between.
};

/// Looks at the returns to the plane through the end state that is normal to the motion there.
class RecurrenceSearch {
 public:
  /// The record has steps, and must outlive this.
  explicit RecurrenceSearch(const TimeRecord& record)
      : record_(record), has_rates_(!record.system->model.is_first_order) {
    for (const TimeStep& step : record.steps) {
      if (!times_.empty()) times_.push_back((times_.back() + step.start) / 2);
      times_.push_back(step.start);
    }
    times_.push_back(record.end);
    for (const double time : times_) states_.push_back(state_at(time));
    find_scales();
  }

  /// Of the coordinates, over the later half of the steps.
  double range() const { return range_; }
  /// The motion is lost in the integration's error.
  bool has_stopped(double tolerance) const {
    return range_ <= tolerance * largest_size(ConstView(states_.back()).head(record_.system->size));
  }

  /// The first return with at most this mismatch, or else the best.
  Recurrence find(double wanted) const {
    constexpr double glance = 1e-3;  // Of the last step, for the direction of the motion.
    const Eigen::VectorXd& end = states_.back();
    const double before = record_.end - glance * (record_.end - record_.steps.back().start);
    const Eigen::VectorXd normal = quotient(quotient(difference(end, state_at(before)), scales_), scales_);
    const auto ahead = [&](ConstView state) { return dot(difference(state, end), normal); };
    const auto distance = [&](ConstView state) { return norm(quotient(difference(state, end), scales_)); };
    Recurrence best;
    double farthest = 0;
    for (std::size_t k = times_.size() - 2; k > 0 && best.mismatch > wanted; --k) {
      farthest = std::max(farthest, distance(states_[k]));
      if (!(ahead(states_[k - 1]) < 0 && ahead(states_[k]) >= 0 && farthest > least_extent)) continue;
      double early = times_[k - 1], late = times_[k];
      for (int i = 0; i < bisections; ++i)
        (ahead(state_at((early + late) / 2)) < 0 ? early : late) = (early + late) / 2;
      const double mismatch = distance(state_at(late)) / farthest;
      if (mismatch < clearly_better * best.mismatch || mismatch <= wanted) best = {record_.end - late, mismatch};
    }
    return best;
  }

 private:
  static constexpr double least_extent = 0.05;   // Of the range: a smaller loop is the noise of a motion at rest.
  static constexpr int bisections = 24;          // To the usual tolerance of a step.
  static constexpr double clearly_better = 0.3;  // A multiple of the period comes back about as near.

  Eigen::VectorXd state_at(double time) const {
    const Index n = record_.system->size;
    const Eigen::VectorXd values = record_.at(time), rates = has_rates_ ? record_.at(time, true) : values;
    return vector_from(has_rates_ ? 2 * n : n, [&](Index i) { return i < n ? values[i] : rates[i - n]; });
  }

  /// Each entry's own range, unless it has all but died out beside the others of its kind.
  void find_scales() {
    constexpr double least_share = 1e-3;
    const Index n = record_.system->size;
    scales_ = vector_from(states_[0].size(), [&](Index i) {
      double least = states_.back()[i], greatest = least;
      for (std::size_t k = states_.size() / 2; k < states_.size(); ++k) {
        least = std::min(least, states_[k][i]);
        greatest = std::max(greatest, states_[k][i]);
      }
      return greatest - least;
    });
    range_ = largest_size(ConstView(scales_).head(n));
    for (Index first = 0; first < scales_.size(); first += n) {
      const double largest = largest_size(ConstView(scales_).segment(first, n));
      for (Index i = first; i < first + n; ++i)
        scales_[i] = largest > 0 ? std::max(scales_[i], least_share * largest) : 1;
    }
  }

  const TimeRecord& record_;
  bool has_rates_;
  std::vector<double> times_;
  std::vector<Eigen::VectorXd> states_;
  Eigen::VectorXd scales_;
  double range_ = 0;
};

}  // namespace eventhb::detail
