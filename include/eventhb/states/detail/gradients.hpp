// The gradients of the transition times and the internal variables by q = (coefficients, frequency, parameters),
// and by the initial values.
//
//   a time that a guard g sets:   dτ = -(g_q + g_v dv) / g_τ
//   an assignment v ← s:          dv = s_q + s_v dv + s_τ dτ
//   a flow G(v', v) = 0:          G_v' S' + G_v S = -G_q  for the gradient S = dv - v' dτ at a fixed time
//
// Around the cycle, z = (v, τ) at its start is kept as an unknown, which gives the period map z ← A z + b. Its limit
// closes the cycle. The transient is differentiated only if the limit remembers it. The initial values then take the
// places of z.
#pragma once

#include "eventhb/states/detail/flow_equations.hpp"
#include "eventhb/states/detail/period_limit.hpp"
#include "eventhb/states/detail/start_phase.hpp"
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
        stride_(table.has_flows() ? (size_ + time_ + columns_at_once) / columns_at_once * columns_at_once
                                  : size_ + time_ + 1),
        before_(time_ + 1),
        limit_(time_ + 1, table.has_flows() ? least_fading<Scalar> : 64 * std::numeric_limits<Scalar>::epsilon()),
        waves_(motion.signal_order() + 1),
        equations_(table, motion),
        start_(table, motion),
        shares_(time_ + 1) {}

  /// The length of q and the initial values.
  int size() const { return size_ + time_; }
  int count() const { return count_; }
  const T* operator[](int gradient) const { return pool_.data() + std::ptrdiff_t{gradient} * stride_; }
  int of_internal(int position, int internal) const { return numbers_[position * (time_ + 1) + internal]; }
  int of_time(int position) const { return of_internal(position, time_); }
  /// Of flow k at node j > 0 of a panel of the cycle, at a fixed time.
  int of_node(int panel, int k, int j) const { return panels_[panel] + k * stages + j - 1; }
  const PeriodLimit<Scalar, T>& limit() const { return limit_; }

  /// Returns false if the cycle does not attract its neighbours, so that it has no derivative.
  bool compute(const StatePath<Scalar>& path, const Trace<T>& trace, const Motion<T>& motion, Values<T>& values) {
    begin_ = 0;
    if (!go_around(path, trace, motion, values)) return false;
    const int first = path.cycle + 1, last = path.last() + 1, around = count_;
    if (limit_.keeps_memory()) {
      for (int i = 0; i < time_ && !path.has_lost_start; ++i) add_unknown(0, i);
      if (path.start_harmonic > 0 && path.last() > 0) follow_start(path.start_harmonic, trace, motion, values);
      for (int position = 1, skip = 0; position < first; ++position) {
        follow(path, position, trace, motion, values);
        if (skip < std::ssize(path.skips) && path.skips[skip].step == position) follow_skip(path, skip++);
      }
    }
    close_cycle(first, last, unknowns_, around);
    number(first, time_) = number(last, time_);
    return true;
  }

  void release_workspace() { std::vector<T>().swap(pool_); }

  /// Gives `limit()` alone.
  bool find_period_map(const StatePath<Scalar>& path, const Trace<T>& trace, const Motion<T>& motion,
                       Values<T>& values) {
    begin_ = size_ / columns_at_once * columns_at_once;
    return go_around(path, trace, motion, values);
  }

 private:
  static constexpr int stages = FlowRule<Scalar>::stages;

  bool go_around(const StatePath<Scalar>& path, const Trace<T>& trace, const Motion<T>& motion, Values<T>& values) {
    count_ = 0;
    numbers_.assign((path.steps.size() + 1) * (time_ + 1), none);
    panels_.resize(path.panels.size());
    const int first = path.cycle + 1;
    const int last = path.last() + 1;
    for (const int i : table_->states[path.steps[path.cycle].state].live) add_unknown(first, i);
    if (first < last && (path.steps[first].guard < 0 || !path.panels_after(path.cycle).empty())) {
      add_unknown(first, time_);
    }
    unknowns_ = count_;
    for (int position = first + 1; position <= last; ++position) follow(path, position, trace, motion, values);
    return solve_period_map(first, last);
  }

  int& number(int position, int variable) { return numbers_[position * (time_ + 1) + variable]; }
  T* row(int gradient) { return pool_.data() + std::ptrdiff_t{gradient} * stride_; }

  int add_gradient() {
    const std::size_t needed = static_cast<std::size_t>(count_ + 1) * stride_;
    if (pool_.size() < needed) pool_.resize(2 * needed);
    std::fill(row(count_) + begin_, row(count_) + stride_, T(0));
    return count_++;
  }

  void add_unknown(int position, int variable) {
    number(position, variable) = add_gradient();
    row(count_ - 1)[size_ + variable] = T(1);
  }

  [[gnu::noinline]] void add_multiple(int to, const T factor, int from, int length) {
    if (from == none || factor == T(0)) return;
    const T* __restrict source = row(from);
    T* __restrict target = row(to);
    for (int k = begin_; k < length; ++k) target[k] += factor * source[k];
  }

  [[gnu::cold]] void follow_start(int harmonic, const Trace<T>& trace, const Motion<T>& motion, Values<T>& values) {
    std::copy_n(&number(0, 0), time_ + 1, before_.begin());
    values.set_internals(trace.internals_at(0));
    const int gradient = number(0, time_) = add_gradient();
    start_.differentiate(harmonic, motion, values, [&](const T& weight, const Spectrum<T>& waves) {
      std::copy(waves.begin(), waves.end(), waves_.begin());
      for (const Partial& partial : table_->timing->formula.partials) {
        add_partial(gradient, partial.by, weight * values[partial.node]);
      }
    });
  }

  void follow(const StatePath<Scalar>& path, int position, const Trace<T>& trace, const Motion<T>& motion,
              Values<T>& values) {
    const int index = step_at(path, position);
    const Step<Scalar>& step = path.steps[index];
    const CompiledState& state = table_->states[path.steps[index - 1].state];
    const bool flows = step.panels > path.steps[index - 1].panels;
    std::copy_n(&number(position - 1, 0), time_ + 1, before_.begin());
    values.set_internals(trace.internals_before(position));
    if (flows) follow_flows(path, index - 1, trace, motion, values);
    fill_waves(trace.waves[position], motion.signal_order(), waves_.data());
    if (step.guard >= 0) {
      const Formula& guard = table_->guards[step.guard].excess;
      motion.run_at(guard.derivatives, waves_.data(), values.data());
      const T slope = flows ? slope_with_flows(guard, state, values) : values[guard.slope];
      before_[time_] = value_of(slope) > 0 ? direct(guard, T(-1) / slope, values) : none;
    }
    for (std::size_t k = 0; flows && k < state.flows.size(); ++k) {
      const Flow& flow = state.flows[k];
      add_multiple(before_[flow.internal], equations_.values[flow.speed].back(), before_[time_], stride_);
    }
    std::copy(before_.begin(), before_.end(), &number(position, 0));
    for (const Update& update : table_->rows[step.row].updates) {
      const Formula& formula = update.formula;
      if (formula.partials.empty() && formula.slope == Graph::zero) {
        number(position, update.internal) = none;
        continue;
      }
      motion.run_at(formula.derivatives, waves_.data(), values.data());
      const int gradient = direct(formula, T(1), values);
      add_multiple(gradient, values[formula.slope], number(position, time_), stride_);
      number(position, update.internal) = gradient;
    }
  }

  T slope_with_flows(const Formula& guard, const CompiledState& state, const Values<T>& values) const {
    T slope = values[guard.slope];
    for (const Partial& partial : guard.partials) {
      for (const Flow& flow : state.flows) {
        const bool is_by_it = partial.by.flows && partial.by.index == flow.internal;
        if (is_by_it) slope += values[partial.node] * equations_.values[flow.speed].back();
      }
    }
    return slope;
  }

  // Leaves the flows' gradients at the end of the interval in `before_`, at a fixed time.
  void follow_flows(const StatePath<Scalar>& path, int step, const Trace<T>& trace, const Motion<T>& motion,
                    const Values<T>& values) {
    const CompiledState& state = table_->states[path.steps[step].state];
    for (const Flow& flow : state.flows) {
      const int own = add_gradient();
      add_multiple(own, T(1), std::exchange(before_[flow.internal], own), stride_);
    }
    equations_.enter(state, values);
    for (int panel = path.steps[step].panels; panel < path.steps[step + 1].panels; ++panel) {
      equations_.place(trace.panels[panel].begin, trace.panels[panel].length);
      equations_.set(&trace.nodes[path.panels[panel].first_node]);
      equations_.values.run(state.flow_partials, motion);
      for (std::size_t k = 0; k < state.flows.size() && panel == path.steps[step].panels; ++k) {
        const Flow& flow = state.flows[k];
        add_multiple(before_[flow.internal], -equations_.speed_at_start(flow), before_[time_], stride_);
      }
      cross_panel(state, panel);
      if (step < path.cycle || begin_ > 0) count_ = panels_[panel];  // Only the cycle's nodes are integrated over.
    }
  }

  void cross_panel(const CompiledState& state, int panel) {
    const int flows = static_cast<int>(state.flows.size());
    panels_[panel] = count_;
    for (int i = 0; i < flows * stages; ++i) add_gradient();
    for (int j = 1; j <= stages; ++j) {
      if (begin_ == 0) equations_.values.copy_waves(j, waves_);
      for (int k = 0; k < flows; ++k) {
        for (const Partial& partial : state.flows[k].partials) {
          add_partial(of_node(panel, k, j), partial.by, -equations_.values[partial.node][j]);
        }
      }
    }
    equations_.factor();
    for (int column = begin_; column < stride_; column += columns_at_once) {
      equations_.template solve<columns_at_once>(row(panels_[panel]) + column, stride_);
    }
    for (int k = 0; k < flows; ++k) {
      const int start = before_[state.flows[k].internal];
      for (int j = 1; j <= stages; ++j) add_multiple(of_node(panel, k, j), T(1), start, stride_);
      std::copy_n(row(of_node(panel, k, stages)), stride_, row(start));
    }
  }

  // A skip to the fixed point takes the gradients to theirs.
  [[gnu::cold]] void follow_skip(const StatePath<Scalar>& path, int index) {
    const Skip& skip = path.skips[index];
    const Scalar* gains = &path.gains[static_cast<std::size_t>(index) * time_ * time_];
    std::copy_n(&number(skip.step, 0), time_, before_.begin());
    for (int i = 0; i < time_; ++i) {
      const int gradient = number(skip.step, i) = add_gradient();
      for (int j = 0; j < time_; ++j, ++gains) {
        add_multiple(gradient, T(*gains), before_[j], stride_);
        add_multiple(gradient, T(Scalar(i == j) - *gains), number(skip.from, j), stride_);
      }
    }
  }

  // A multiple of a formula's gradient at a fixed time.
  int direct(const Formula& formula, const T& scale, const Values<T>& values) {
    const int gradient = add_gradient();
    for (const Partial& partial : formula.partials) add_partial(gradient, partial.by, scale * values[partial.node]);
    return gradient;
  }

  [[gnu::noinline]] void add_partial(int gradient, const Variable& by, const T factor) {
    if (by.kind == Variable::Kind::internal) return add_multiple(gradient, factor, before_[by.index], stride_);
    if (begin_ > 0) return;
    if (by.kind == Variable::Kind::input) {
      add_waves(row(gradient) + by.index * (2 * harmonics_ + 1), factor, by.order);
    } else {
      row(gradient)[by.kind == Variable::Kind::omega ? omega_ : omega_ + 1 + by.index] += factor;
    }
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
    const int length = limit_.keeps_memory() ? size() : size_;
    for (int i = 0; i <= time_; ++i) {
      const int unknown = number(first, i);
      if (unknown != none) row(unknown)[size_ + i] = T(0);
      for (int j = 0; j <= time_ && unknown != none; ++j) {
        if (number(first, j) == none) continue;
        if (number(last, j) >= unknowns) add_multiple(unknown, limit_.sum(i, j), number(last, j), size_);
        if (limit_.keeps_memory()) add_multiple(unknown, limit_.power(i, j), number(first - 1, j), length);
      }
    }
    for (int gradient = unknowns; gradient < around; ++gradient) {
      for (int j = 0; j <= time_; ++j) shares_[j] = std::exchange(row(gradient)[size_ + j], T(0));
      for (int j = 0; j <= time_; ++j) add_multiple(gradient, shares_[j], number(first, j), length);
    }
  }

  const CompiledTable* table_;
  int harmonics_;
  int omega_;  // Its place in q.
  int size_;
  int time_;       // Its place in z.
  int stride_;     // A gradient by q, then by the z that the cycle starts with.
  int begin_ = 0;  // The entries before it are not computed.
  int count_ = 0, unknowns_ = 0;
  std::vector<T> pool_;
  std::vector<int> numbers_;  // The gradient of each entry of z at each position.
  std::vector<int> before_;   // The same just before the step that is being followed.
  std::vector<int> panels_;   // The first gradient of each.
  PeriodLimit<Scalar, T> limit_;
  Spectrum<T> waves_;
  FlowEquations<Scalar, T> equations_;
  StartPhase<Scalar, T> start_;
  std::vector<T> shares_;  // Of a gradient, by z.
};

}  // namespace eventhb::detail
