// A restarted tracer does not know where its branch began, and with other harmonics it would not hit that point anyway.
// So a loop counts as closed where a step passes the start within the error, the way that the branch set out.
#pragma once

#include <cmath>

#include "eventhb/branch/detail/correction.hpp"

namespace eventhb::detail {

class LoopWatch {
 public:
  LoopWatch(const CurvePoint& first, double error)
      : first_(first), sizes_(sizes_at(*first.curve, first)), reach_(std::max(spread * error, chord_error)) {}

  const CurvePoint& first() const { return first_; }

  /// Whether the start lies on the way from the point before to this one.
  bool is_passed_by(const CurvePoint& point) {
    constexpr double far = 0.6;  // Three full steps.
    constexpr double clear = 4;  // In reaches.
    constexpr double same_way = 0.7;
    const Index last = sizes_.size() - 1;
    const double size = first_.curve->vibration(first_.y);
    Eigen::VectorXd offset;
    if (std::abs(point.parameter() - first_.parameter()) < far * sizes_[last] &&
        std::abs(point.curve->vibration(point.y) - size) <= far * size) {
      offset = quotient(difference(carried({point.y}, *point.curve, *first_.curve->balance()).y, first_.y), sizes_);
    }
    const Eigen::VectorXd before = std::exchange(offset_, offset);
    if (!std::exchange(has_left_, has_left_ || offset.size() == 0 || norm(offset) > clear * reach_)) return false;
    if (before.size() == 0 || offset.size() == 0) return false;
    const Eigen::VectorXd chord = difference(offset, before);
    const double share = -dot(before, chord) / dot(chord, chord);
    return share > 0 && share <= 1 && norm(sum(before, share, chord)) < reach_ &&
           dot(normalised(chord), normalised(quotient(first_.tangent, sizes_))) > same_way;
  }

 private:
  static constexpr double spread = 2;          // How far the branch moves with the order, in errors.
  static constexpr double chord_error = 1e-2;  // How far the chord of a full step leaves the branch.

  CurvePoint first_;
  Eigen::VectorXd sizes_, offset_;  // Of the point before, if that was near.
  double reach_;
  bool has_left_ = false;
};

}  // namespace eventhb::detail
