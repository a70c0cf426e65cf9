// The gradients of the transition times and the internal variables by q = (coefficients, frequency, parameters).
//
//   a time that a guard g sets:   dτ = -(g_q + g_v dv) / g_τ
//   an assignment v ← s:          dv = s_q + s_v dv + s_τ dτ
//
// Around the cycle, z = (v, τ) at its start is kept as an unknown, which gives the period map z ← A z + b. Its limit
// closes the cycle. The transient is differentiated only if the limit remembers it.
#pragma once

#include "eventhb/states/detail/motion.hpp"
#include "eventhb/states/detail/period_limit.hpp"
#include "eventhb/states/detail/trace.hpp"

namespace eventhb::detail {

template <class Scalar, class T>
class Gradients {
 public:
  static constexpr int none = -1;  ///< The number of a gradient that is zero.

  [[gnu::cold]] Gradients(const CompiledTable& table, const Motion<T>& motion)
      : table_(&table),
        harmonics_(motion.harmonics()),
        omega_(table.input_count() * (2 * harmonics_ + 1)),
        size_(omega_ + 1 + table.parameter_count()),
        time_(table.internal_count()),
        stride_(size_ + time_ + 1),
        limit_(time_ + 1),
        waves_(motion.signal_order() + 1) {}

  /// The length of q.
  int size() const { return size_; }
  int count() const { return count_; }
  const T* operator[](int gradient) const { return pool_.data() + std::ptrdiff_t{gradient} * stride_; }
  int of_internal(int position, int internal) const { return numbers_[position * (time_ + 1) + internal]; }
  int of_time(int position) const { return of_internal(position, time_); }
  const PeriodLimit<Scalar, T>& limit() const { return limit_; }

  /// Returns false if the cycle does not attract its neighbours, so that it has no derivative.
  bool compute(const StatePath<Scalar>& path, const Trace<T>& trace, const Motion<T>& motion, Values<T>& values) {
    count_ = 0;
    numbers_.assign((path.steps.size() + 1) * (time_ + 1), none);
    const int first = path.cycle + 1;
    const int last = path.last() + 1;
    for (const int i : table_->states[path.steps[path.cycle].state].live) add_unknown(first, i);
    if (first < last && path.steps[first].guard < 0) add_unknown(first, time_);
    const int unknowns = count_;
    for (int position = first + 1; position <= last; ++position) follow(path, position, trace, motion, values);
    const int around = count_;
    if (!solve_period_map(first, last)) return false;
    if (limit_.keeps_memory()) {
      for (int position = 1; position < first; ++position) follow(path, position, trace, motion, values);
    }
    close_cycle(first, last, unknowns, around);
    number(first, time_) = number(last, time_);
    return true;
  }

 private:
  int& number(int position, int variable) { return numbers_[position * (time_ + 1) + variable]; }
  T* row(int gradient) { return pool_.data() + std::ptrdiff_t{gradient} * stride_; }

  int add_gradient() {
    const std::size_t needed = static_cast<std::size_t>(count_ + 1) * stride_;
    if (pool_.size() < needed) pool_.resize(2 * needed);
    std::fill_n(row(count_), stride_, T(0));
    return count_++;
  }

  void add_unknown(int position, int variable) {
    number(position, variable) = add_gradient();
    row(count_ - 1)[size_ + variable] = T(1);
  }

  void add_multiple(int to, const T factor, int from, int length) {
    if (from == none || factor == T(0)) return;
    const T* __restrict source = row(from);
    T* __restrict target = row(to);
    for (int k = 0; k < length; ++k) target[k] += factor * source[k];
  }

  void follow(const StatePath<Scalar>& path, int position, const Trace<T>& trace, const Motion<T>& motion,
              Values<T>& values) {
    const Step<Scalar>& step = path.steps[step_at(path, position)];
    std::copy_n(&number(position - 1, 0), time_ + 1, &number(position, 0));
    fill_waves(trace.waves[position], motion.signal_order(), waves_.data());
    values.set_internals(trace.internals_at(position - 1));
    if (step.guard >= 0) {
      const Formula& guard = table_->guards[step.guard].excess;
      motion.run_at(guard.derivatives, waves_.data(), values.data());
      const bool crosses = value_of(values[guard.slope]) > 0;
      number(position, time_) = crosses ? direct(guard, T(-1) / values[guard.slope], position - 1, values) : none;
    }
    for (const Update& update : table_->rows[step.row].updates) {
      const Formula& formula = update.formula;
      if (formula.partials.empty() && formula.slope == Graph::zero) {
        number(position, update.internal) = none;
        continue;
      }
      motion.run_at(formula.derivatives, waves_.data(), values.data());
      const int gradient = direct(formula, T(1), position - 1, values);
      add_multiple(gradient, values[formula.slope], number(position, time_), stride_);
      number(position, update.internal) = gradient;
    }
  }

  // A multiple of a formula's gradient at a fixed time.
  int direct(const Formula& formula, const T& scale, int before, const Values<T>& values) {
    const int gradient = add_gradient();
    for (const Partial& partial : formula.partials) {
      const T factor = scale * values[partial.node];
      if (partial.by.kind == Variable::Kind::input) {
        add_waves(row(gradient) + partial.by.index * (2 * harmonics_ + 1), factor, partial.by.order);
      } else if (partial.by.kind == Variable::Kind::internal) {
        add_multiple(gradient, factor, number(before, partial.by.index), stride_);
      } else {
        row(gradient)[partial.by.kind == Variable::Kind::omega ? omega_ : omega_ + 1 + partial.by.index] += factor;
      }
    }
    return gradient;
  }

  // The gradient of a signal by its input's coefficients: the waves, differentiated as often as the signal is.
  void add_waves(T* coefficients, const T factor, int order) const {
    if (order == 0) coefficients[0] += factor;
    for (int n = 1; n <= harmonics_; ++n) {
      Pair<T> wave{factor * waves_[n].c, factor * waves_[n].s};
      for (int i = 0; i < order; ++i) wave = {T(-n) * wave.s, T(n) * wave.c};
      coefficients[2 * n - 1] += wave.c;
      coefficients[2 * n] += wave.s;
    }
  }

  bool solve_period_map(int first, int last) {
    for (int i = 0; i <= time_; ++i) {
      const int gradient = number(first, i) == none ? none : number(last, i);
      for (int j = 0; j <= time_; ++j) limit_.power(i, j) = gradient == none ? T(0) : row(gradient)[size_ + j];
    }
    return limit_.solve();
  }

  // Gives the unknowns their limit, and then every gradient of the cycle its share of them.
  void close_cycle(int first, int last, int unknowns, int around) {
    for (int i = 0; i <= time_; ++i) {
      const int unknown = number(first, i);
      for (int j = 0; j <= time_ && unknown != none; ++j) {
        if (number(first, j) == none) continue;
        if (number(last, j) >= unknowns) add_multiple(unknown, limit_.sum(i, j), number(last, j), size_);
        if (limit_.keeps_memory()) add_multiple(unknown, limit_.power(i, j), number(first - 1, j), size_);
      }
    }
    for (int gradient = unknowns; gradient < around; ++gradient) {
      for (int j = 0; j <= time_; ++j) add_multiple(gradient, row(gradient)[size_ + j], number(first, j), size_);
    }
  }

  const CompiledTable* table_;
  int harmonics_;
  int omega_;  // Its place in q.
  int size_;
  int time_;    // Its place in z.
  int stride_;  // A gradient by q, then by the z that the cycle starts with.
  int count_ = 0;
  std::vector<T> pool_;
  std::vector<int> numbers_;  // The gradient of each entry of z at each position.
  PeriodLimit<Scalar, T> limit_;
  Spectrum<T> waves_;
};

}  // namespace eventhb::detail
