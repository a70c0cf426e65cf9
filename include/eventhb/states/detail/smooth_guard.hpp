// The search for the rise of a guard that is not a polynomial. Taylor's theorem bounds each signal over an interval,
// and interval arithmetic then bounds the guard and its slope.
#pragma once

#include "eventhb/fourier/detail/sampled_sum.hpp"
#include "eventhb/states/detail/interval.hpp"
#include "eventhb/states/detail/probe.hpp"

namespace eventhb::detail {

template <class Scalar>
class SmoothGuard {
 public:
  SmoothGuard(const Guard& guard, Probe<Scalar>& probe, std::vector<Interval<Scalar>>& workspace)
      : guard_(guard), probe_(probe), ranges_(workspace) {}

  /// Searches from `first` to `horizon`. Returns true if `rise` then holds a bracket.
  bool find(Sample<Scalar> first, Scalar horizon, Rise<Scalar>& rise) {
    if (rise.start(first)) return true;
    const Scalar width = two_pi<Scalar> / (4 * (probe_.motion().signal_order() + 1));
    while (first.time < horizon) {
      const Sample<Scalar> next = sample(std::min(first.time + width, horizon));
      halvings_ = 0;
      if (rise.search(*this, first, next)) return true;
      first = next;
    }
    return false;
  }

  Sample<Scalar> sample(Scalar time) {
    probe_.run_at(guard_.value_and_slope, probe_.waves_at(time));
    const Rounded<Scalar>& excess = probe_.values()[guard_.excess.value];
    const Scalar slope = probe_.values()[guard_.excess.slope].value;
    return {.time = time,
            .value = excess.value,
            .slope = slope,
            .level = std::isfinite(excess.size) ? probe_.coarseness * excess.level() : 0};
  }

  Enclosure<Scalar> enclose(const Sample<Scalar>& a, const Sample<Scalar>& b) {
    const Scalar width = b.time - a.time;
    const Interval<Scalar> ends(a.value, b.value);
    // Interval arithmetic cannot see that terms cancel identically. Such a guard is judged by its samples in the end.
    constexpr int most_halvings = 4096;
    if (++halvings_ > most_halvings) return {ends.low, ends.high, false};
    bound_over(a.time + width / 2, width / 2);
    const Interval<Scalar>& value = ranges_[guard_.excess.value];
    const Interval<Scalar>& slope = ranges_[guard_.excess.slope];
    const Scalar against = std::max(Scalar(0), std::min(slope.high, -slope.low)) * width;
    return {.lowest = std::max(value.low, ends.low - against),
            .highest = std::min(value.high, ends.high + against),
            .increasing = slope.low > 0 && std::isfinite(b.value)};
  }

  bool is_last_step(const Sample<Scalar>& point, Scalar step) const {
    return std::abs(point.slope * step) <= point.level;
  }

 private:
  void bound_over(Scalar middle, Scalar radius) {
    const CompiledTable& table = probe_.table();
    const Routine& routine = guard_.value_and_slope;
    // What is constant within the state is taken from the last sample.
    const auto take = [&](int node) { ranges_[node] = Interval<Scalar>(probe_.values()[node].value); };
    take(guard_.excess.slope);
    for (const Instruction& step : routine.program) {
      take(step.left);
      take(step.right);
    }
    const Pair<Scalar>* waves = probe_.waves_at(middle);
    for (const int index : routine.signals) {
      const Signal& signal = table.signals[index];
      const Sample<Scalar> point = sample_series(probe_.motion().series(signal.monomial), waves);
      const Scalar spread = (std::abs(point.slope) + probe_.bounds(signal.monomial).second * radius / 2) * radius;
      ranges_[signal.node] = {point.value - spread, point.value + spread};
    }
    run(routine.program, ranges_.data());
  }

  const Guard& guard_;
  Probe<Scalar>& probe_;
  std::vector<Interval<Scalar>>& ranges_;
  int halvings_ = 0;
};

}  // namespace eventhb::detail
