// The parts of a state machine, and the order in which they work.
#pragma once

#include <numeric>

#include "eventhb/states/detail/flow_settling.hpp"

namespace eventhb::detail {

template <class Scalar>
class Engine {
 public:
  std::vector<Scalar> parameters;
  std::vector<Scalar> initial;
  std::optional<Scalar> start_phase;

  [[gnu::cold]] Engine(std::shared_ptr<const CompiledTable> compiled, int harmonics)
      : table_(std::move(compiled)),
        probe_(*table_, harmonics),
        march_(*table_, probe_.motion()),
        quadrature_(*table_, probe_.motion()),
        first_(*table_, probe_.motion()),
        assembly_(*table_, harmonics),
        start_(*table_, probe_.motion()) {
    for (const NamedValue& parameter : table_->table.parameters()) parameters.push_back(parameter.value);
    for (const NamedValue& internal : table_->table.internals()) initial.push_back(internal.value);
  }

  // No moves, which would only add to the code.
  [[gnu::cold, gnu::noinline]] Engine(const Engine&) = default;
  Engine& operator=(const Engine&) = delete;
  [[gnu::cold, gnu::noinline]] ~Engine() = default;

  const CompiledTable& table() const { return *table_; }
  const Motion<Scalar>& motion() const { return probe_.motion(); }
  const Values<Scalar>& values() const { return first_.values; }
  int input_size() const { return table_->input_count() * (2 * motion().harmonics() + 1); }

  const StatePath<Scalar>& path() const {
    require(is_periodic_, "the state machine has no cycle: its last evaluation failed, or there was none");
    return march_.path();
  }

  const Forces<Scalar>& evaluate(const Scalar* inputs, Scalar omega, Derivatives wanted) {
    point_.assign(inputs, inputs + input_size());
    point_.push_back(omega);
    point_.insert(point_.end(), parameters.begin(), parameters.end());
    started_ = initial;
    started_at_ = start_phase;
    return run(wanted);
  }

  void release_workspace() {
    first_.gradients.release_workspace();
    first_.integrals.release_workspace();
    assembly_.release_workspace(first_.forces);
    has_gradients_ = false;
  }

  /// The changes of the parameters and of the initial values may be null.
  [[gnu::noinline]] const Forces<Scalar>& differentiate(const Scalar* inputs, Scalar omega,
                                                        const Scalar* parameter_changes,
                                                        const Scalar* initial_changes) {
    if (table_->watches_parameters && is_periodic_ && !probe_.by_parameters) run(Derivatives::all);
    const StatePath<Scalar>& known = path();
    if (!second_) second_.emplace(*table_, motion().harmonics());
    Second& second = *second_;
    if (Status status = check_smooth(known); !status) {
      assembly_.fail(status, Derivatives::all, second.pass.forces);
      return second.pass.forces;
    }
    const int size = input_size();
    second.point.resize(point_.size());
    for (int k = 0; k < std::ssize(point_); ++k) {
      const bool is_still = k > size && parameter_changes == nullptr;
      second.point[k] = {point_[k], is_still    ? 0
                                    : k < size  ? inputs[k]
                                    : k == size ? omega
                                                : parameter_changes[k - size - 1]};
    }
    for (int i = 0; i < std::ssize(started_); ++i) {
      second.point.push_back({started_[i], initial_changes == nullptr ? 0 : initial_changes[i]});
    }
    second.motion.load(second.point.data());
    second.pass.values.set_constants(second.point[size], second.point.data() + size + 1);
    move_trace(known, second);
    return second.pass.run(known, quadrature_, second.motion, Derivatives::all, assembly_);
  }

 private:
  struct Second {
    std::vector<Dual<Scalar>> point;
    Motion<Dual<Scalar>> motion;
    Pass<Scalar, Dual<Scalar>> pass;
    FlowEquations<Scalar, Dual<Scalar>> equations;

    [[gnu::cold]] Second(const CompiledTable& table, int harmonics)
        : motion(table, harmonics), pass(table, motion), equations(table, motion) {}
  };

  // Runs the law on `point_`, from `started_`.
  [[gnu::noinline]] const Forces<Scalar>& run(Derivatives wanted) {
    const Scalar* scalars = &point_[input_size()];
    probe_.values().set_constants(*scalars, scalars + 1);
    first_.values.set_constants(*scalars, scalars + 1);
    probe_.by_parameters = wanted == Derivatives::all;
    Status status = find_cycle(point_.data());
    is_periodic_ = static_cast<bool>(status);
    has_gradients_ = false;
    if (!status) {
      assembly_.fail(status, wanted, first_.forces);
      return first_.forces;
    }
    first_.trace.load(*table_, march_.path());
    first_.run(march_.path(), quadrature_, motion(), wanted, assembly_);
    has_gradients_ = wanted != Derivatives::none && first_.forces.status;
    return first_.forces;
  }

  Status find_cycle(const Scalar* inputs) {
    if (!probe_.load(inputs)) return {Outcome::not_finite, "a power of the law's inputs overflows"};
    if (table_->timing) first_.values.set_internals(started_.data());
    march_.start(started_, started_at_ ? LawStart<Scalar>{*started_at_} : start_.find(motion(), first_.values));
    if (table_->has_flows() && !(point_[input_size()] > 0)) {
      return {Outcome::limit_exceeded, "a law with flows needs a positive frequency"};
    }
    Status status =
        table_->has_flows() ? flow_settling_.run(march_, probe_, first_) : settling_.run(march_, probe_, first_);
    return status ? quadrature_.plan(march_.path(), probe_) : status;
  }

  Status check_smooth(const StatePath<Scalar>& known) {
    if (!has_gradients_) has_gradients_ = first_.gradients.compute(known, first_.trace, motion(), first_.values);
    if (!has_gradients_) return {Outcome::not_smooth, "the law is periodic here, but not for a motion nearby"};
    for (int i = known.cycle + 1; i <= known.last(); ++i) {
      const Step<Scalar>& step = known.steps[i];
      if (step.guard < 0 || step.blur < grazing_blur<Scalar>()) continue;
      return {Outcome::not_smooth, message("transition ", table_->rows[step.row].transition + 1, " grazes at phase ",
                                           step.phase, ", so there is no second derivative")};
    }
    return {};
  }

  // The first derivatives say how times and internal values change along the direction.
  void move_trace(const StatePath<Scalar>& known, Second& second) const {
    const Gradients<Scalar, Scalar>& gradients = first_.gradients;
    const auto change = [&](int gradient) {
      Scalar sum = 0;
      for (int k = 0; gradient >= 0 && k < gradients.size(); ++k)
        sum += gradients[gradient][k] * second.point[k].change;
      return sum;
    };
    Trace<Dual<Scalar>>& trace = second.pass.trace;
    trace.load(*table_, known);
    for (int position = 0; position < std::ssize(trace.phases); ++position) {
      const Scalar delay = trace.phases[position].change = change(gradients.of_time(position));
      Pair<Dual<Scalar>>& wave = trace.waves[position];
      wave.c.change = -wave.s.value * delay;
      wave.s.change = wave.c.value * delay;
      for (int i = 0; i < trace.width; ++i) {
        trace.internals[position * trace.width + i].change = change(gradients.of_internal(position, i));
      }
    }
    if (!table_->has_flows()) return;
    for (int step = gradients.limit().keeps_memory() ? 0 : known.cycle; step < known.last(); ++step) {
      if (!known.panels_after(step).empty()) move_flows(known, step, second);
    }
    trace.take_ends(*table_, known);
  }

  // The panels move with the ends of their interval. One step of Newton's method then gives the changes of the nodes.
  void move_flows(const StatePath<Scalar>& known, int step, Second& second) const {
    Trace<Dual<Scalar>>& trace = second.pass.trace;
    const CompiledState& state = table_->states[known.steps[step].state];
    const int position = position_after(known, step);
    const FlowPanel<Scalar>& last = known.panels_after(step).back();
    const Scalar delay = trace.phases[position].change;
    const Scalar stretch = (trace.phases[position + 1].change - delay) / (last.offset + last.length);
    second.pass.values.set_internals(trace.internals_at(position));
    second.equations.enter(state, second.pass.values);
    for (int panel = known.steps[step].panels; panel < known.steps[step + 1].panels; ++panel) {
      trace.panels[panel].begin.change = delay + stretch * known.panels[panel].offset;
      trace.panels[panel].length.change = stretch * known.panels[panel].length;
      Lanes<Dual<Scalar>>* nodes = &trace.nodes[known.panels[panel].first_node];
      const std::ptrdiff_t flows = std::ssize(state.flows);
      for (std::ptrdiff_t k = 0; k < flows; ++k) {
        const bool is_first = panel == known.steps[step].panels;
        const Scalar start = (is_first ? second.pass.values[state.flows[k].value] : nodes[k - flows].back()).change;
        for (Dual<Scalar>& node : nodes[k].at) node.change = start;
      }
      second.equations.place(trace.panels[panel].begin, trace.panels[panel].length);
      second.equations.set(nodes);
      second.equations.values.run(state.flow_setup, second.motion);
      second.equations.values.run(state.flow_step);
      second.equations.factor();
      second.equations.correct(nodes);
    }
  }

  std::shared_ptr<const CompiledTable> table_;
  Probe<Scalar> probe_;
  March<Scalar> march_;
  Settling<Scalar> settling_;
  FlowSettling<Scalar> flow_settling_;
  Quadrature<Scalar> quadrature_;
  Pass<Scalar, Scalar> first_;
  std::optional<Second> second_;
  Assembly<Scalar> assembly_;
  StartPhase<Scalar, Scalar> start_;
  std::vector<Scalar> point_;    // Coefficients, frequency and parameters of the last evaluation.
  std::vector<Scalar> started_;  // Its initial values.
  std::optional<Scalar> started_at_;
  bool is_periodic_ = false;
  bool has_gradients_ = false;
};

}  // namespace eventhb::detail
