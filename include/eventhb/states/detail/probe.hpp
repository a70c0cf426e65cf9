// A law's formulas on one motion, each value with its rounding level.
#pragma once

#include "eventhb/states/detail/motion.hpp"
#include "eventhb/states/detail/rounded.hpp"

namespace eventhb::detail {

template <class Scalar>
class Probe {
 public:
  Scalar coarseness = 1;       ///< A factor on the guards' rounding levels.
  bool by_parameters = false;  ///< Whether the derivatives by the parameters are wanted.

  [[gnu::cold]] Probe(const CompiledTable& table, int harmonics)
      : table_(&table),
        motion_(table, harmonics),
        values_(table, std::type_identity<Scalar>()),
        bounds_(table.monomials.size()),
        waves_(motion_.signal_order() + 1) {}

  /// Returns false if a product of signals overflows.
  bool load(const Scalar* inputs) {
    motion_.load(inputs);
    Scalar total = 0;
    for (int m = 0; m < std::ssize(bounds_); ++m) {
      bounds_[m] = Bounds<Scalar>(motion_.series(m));
      total += bounds_[m].value + bounds_[m].fourth;
    }
    return std::isfinite(total);
  }

  const CompiledTable& table() const { return *table_; }
  const Motion<Scalar>& motion() const { return motion_; }
  const Bounds<Scalar>& bounds(int monomial) const { return bounds_[monomial]; }
  Values<Rounded<Scalar>>& values() { return values_; }

  /// The waves of an instant, valid until the next call.
  const Pair<Scalar>* waves_at(Scalar time) {
    fill_waves(first_wave(time), motion_.signal_order(), waves_.data());
    return waves_.data();
  }

  void read_signals(const Routine& routine, const Pair<Scalar>* waves) {
    Rounded<Scalar>* values = values_.data();
    for (const int index : routine.signals) {
      const Signal& signal = table_->signals[index];
      values[signal.node] = {contract(motion_.series(signal.monomial), waves), bounds_[signal.monomial].size()};
    }
  }

  void run_at(const Routine& routine, const Pair<Scalar>* waves) {
    read_signals(routine, waves);
    run(routine.program, values_.data());
  }

 private:
  const CompiledTable* table_;
  Motion<Scalar> motion_;
  Values<Rounded<Scalar>> values_;
  std::vector<Bounds<Scalar>> bounds_;
  Spectrum<Scalar> waves_;
};

}  // namespace eventhb::detail
