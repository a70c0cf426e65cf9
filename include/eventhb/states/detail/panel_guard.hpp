// A guard that reads a flow, on one panel: the polynomial through its values at the nodes, ready for a `Rise`.
#pragma once

#include "eventhb/fourier/detail/sampled_sum.hpp"
#include "eventhb/states/detail/flow_rule.hpp"

namespace eventhb::detail {

template <class Scalar>
class PanelGuard {
 public:
  PanelGuard(const Lanes<Scalar>& values, Scalar begin, Scalar length, Scalar rounding)
      : rule_(FlowRule<Scalar>::get()), values_(values), begin_(begin), length_(length), level_(rounding) {
    highest_ = lane_dot(values, rule_.terms[0]);
    for (int k = 1; k < lane_count; ++k) {
      const Scalar term = std::abs(lane_dot(values, rule_.terms[k]));
      const auto square = static_cast<Scalar>(k * k);
      highest_ += term;
      fourth_ += term * square * (square - 1) * (square - 4) * (square - 9) / 105;  // T_k'''' is largest at the ends.
      if (k + 2 >= lane_count) tail_ += term;
    }
    fourth_ *= 16 / (length * length * length * length);
    level_ += tail_;
  }

  Scalar tail() const { return tail_; }
  /// False if it stays negative, even if the polynomial is a poor likeness.
  bool may_hold() const {
    constexpr Scalar tail_margin = 10;  // The last terms show the error only to about this factor.
    return !(highest_ + tail_margin * level_ < 0);
  }

  /// Searches from `first` to `horizon`. Returns true if `rise` then holds a bracket.
  bool find(const Sample<Scalar>& first, Scalar horizon, Rise<Scalar>& rise) {
    return rise.start(first) || (first.time < horizon && rise.search(*this, first, sample(horizon)));
  }

  Sample<Scalar> sample(Scalar time) {
    if (!std::exchange(has_slopes_, true)) slopes_ = rule_.slopes(values_);
    const Lanes<Scalar> basis = rule_.basis((time - begin_) / length_);
    return {
        .time = time, .value = lane_dot(basis, values_), .slope = lane_dot(basis, slopes_) / length_, .level = level_};
  }

  Enclosure<Scalar> enclose(const Sample<Scalar>& a, const Sample<Scalar>& b) const {
    return enclose_by_cubic(a, b, fourth_);
  }

  bool is_last_step(const Sample<Scalar>& point, Scalar step) const {
    return std::abs(point.slope * step) <= point.level;
  }

 private:
  const FlowRule<Scalar>& rule_;
  const Lanes<Scalar>& values_;
  Lanes<Scalar> slopes_;
  Scalar begin_, length_, level_;
  Scalar highest_ = 0, fourth_ = 0, tail_ = 0;
  bool has_slopes_ = false;
};

}  // namespace eventhb::detail
