// A state's formulas at all nodes of a panel at once.
#pragma once

#include "eventhb/states/detail/lanes.hpp"
#include "eventhb/states/detail/motion.hpp"
#include "eventhb/states/detail/rounded.hpp"

namespace eventhb::detail {

template <class T>
class PanelValues {
 public:
  /// With room for waves up to this order. A table that is polynomial throughout needs no room at all.
  PanelValues(const CompiledTable& table, int order)
      : table_(&table), values_(table.has_panels ? table.graph.size() : 0), waves_(table.has_panels ? order + 1 : 0) {}

  /// Takes the constants and the internal values.
  template <class Number>
  [[gnu::noinline]] void enter(const CompiledState& state, const Values<Number>& scalars) {
    for (const int node : state.fixed) {
      if constexpr (std::is_same_v<Number, T>) {
        values_[node] = Lanes<T>(scalars[node]);
      } else {
        values_[node] = Lanes<T>(scalars[node].value);
      }
    }
  }

  /// Each wave is the product of two of half its order, which keeps the rounding error low.
  [[gnu::noinline]] void place(const Lanes<T>& times) {
    waves_[0].c = Lanes<T>(1);
    if (waves_.size() > 1) waves_[1] = first_wave(times);
    for (std::size_t n = 2; n < waves_.size(); ++n) {
      const Pair<Lanes<T>>&a = waves_[n / 2], &b = waves_[n - n / 2];
      Pair<Lanes<T>>* __restrict wave = &waves_[n];
      for_each_lane<T>([&](int j) {
        wave->c[j] = a.c[j] * b.c[j] - a.s[j] * b.s[j];
        wave->s[j] = a.s[j] * b.c[j] + a.c[j] * b.s[j];
      });
    }
  }

  [[gnu::noinline]] void run(const Program& program) { detail::run(program, values_.data()); }

  [[gnu::noinline]] void run(const Routine& routine, const Motion<T>& motion) {
    for (const int index : routine.signals) {
      const Signal& signal = table_->signals[index];
      const std::span<const Pair<T>> series = motion.series(signal.monomial);
      Lanes<T> sum(series[0].c);
      for (std::size_t n = 1; n < series.size(); ++n) {
        sum.add(series[n].c, waves_[n].c);
        sum.add(series[n].s, waves_[n].s);
      }
      values_[signal.node] = sum;
    }
    run(routine.program);
  }

  Lanes<T>& operator[](int node) { return values_[node]; }
  const Lanes<T>& operator[](int node) const { return values_[node]; }
  const Pair<Lanes<T>>& waves(std::size_t harmonic) const { return waves_[harmonic]; }

  /// The waves of one node, as many as fit.
  [[gnu::noinline]] void copy_waves(int lane, std::span<Pair<T>> to) const {
    for (std::size_t n = 0; n < to.size(); ++n) to[n] = {waves_[n].c[lane], waves_[n].s[lane]};
  }

 private:
  const CompiledTable* table_;
  std::vector<Lanes<T>> values_;
  Spectrum<Lanes<T>> waves_;
};

}  // namespace eventhb::detail
