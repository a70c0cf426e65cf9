#pragma once

#include "eventhb/states/detail/flow_values.hpp"
#include "eventhb/states/detail/split_engine.hpp"
#include "eventhb/states/state_machine.hpp"
#include "eventhb/support/detail/cold.hpp"

namespace eventhb {

namespace detail {

template <class Scalar>
void require_finite_vector(const Scalar* entries, std::ptrdiff_t size, std::ptrdiff_t expected, const char* name) {
  require(size == expected, "the law needs ", expected, " ", name, "s, but got ", size);
  for (std::ptrdiff_t i = 0; i < size; ++i) require(std::isfinite(entries[i]), name, " ", i, " is ", entries[i]);
}

template <class Scalar>
void assign_finite(std::vector<Scalar>& values, int index, Scalar value, const std::vector<NamedValue>& names) {
  require(index >= 0 && index < std::ssize(values), "the index ", index, " is outside the law's ", values.size(),
          " values");
  require(std::isfinite(value), "'", names[index].name, "' is ", value, ", which is not finite");
  values[index] = value;
}

}  // namespace detail

template <std::floating_point Scalar>
StateMachine<Scalar>::StateMachine(const Table& table, int harmonics)
    : StateMachine(detail::compile(table), harmonics) {}

template <std::floating_point Scalar>
StateMachine<Scalar>::StateMachine(std::shared_ptr<const detail::CompiledTable> compiled, int harmonics) {
  detail::require_harmonic_in_range(harmonics);
  engine_ =
      detail::call_cold([&] { return std::make_unique<detail::SplitEngine<Scalar>>(std::move(compiled), harmonics); });
}

template <std::floating_point Scalar>
StateMachine<Scalar>::StateMachine(const StateMachine& other)
    : engine_(std::make_unique<detail::SplitEngine<Scalar>>(*other.engine_)) {}

template <std::floating_point Scalar>
StateMachine<Scalar>::StateMachine(StateMachine&& other) noexcept = default;

template <std::floating_point Scalar>
StateMachine<Scalar>& StateMachine<Scalar>::operator=(StateMachine other) noexcept {
  engine_.swap(other.engine_);
  return *this;
}

template <std::floating_point Scalar>
StateMachine<Scalar>::~StateMachine() = default;

template <std::floating_point Scalar>
const Table& StateMachine<Scalar>::table() const {
  return engine_->table().table;
}

template <std::floating_point Scalar>
int StateMachine<Scalar>::harmonics() const {
  return engine_->harmonics();
}

template <std::floating_point Scalar>
void StateMachine<Scalar>::set_parameter(int index, Scalar value) {
  detail::assign_finite(engine_->parameters(), index, value, table().parameters());
}

template <std::floating_point Scalar>
void StateMachine<Scalar>::release_workspace() {
  engine_->release_workspace();
}

template <std::floating_point Scalar>
void StateMachine<Scalar>::set_initial(int index, Scalar value) {
  detail::assign_finite(engine_->initial(), index, value, table().internals());
}

template <std::floating_point Scalar>
void StateMachine<Scalar>::set_start_phase(std::optional<Scalar> phase) {
  const Scalar given = phase.value_or(0);
  detail::require(given >= 0 && given < detail::two_pi<Scalar>, "the start phase must lie in [0, 2 pi), not ", given);
  engine_->start_phase() = phase;
}

template <std::floating_point Scalar>
const Forces<Scalar>& StateMachine<Scalar>::evaluate(const VectorView& inputs, Scalar omega, Derivatives wanted) {
  detail::require_finite_vector(inputs.data(), inputs.size(), engine_->input_size(), "input coefficient");
  detail::require(std::isfinite(omega), "omega is ", omega);
  return engine_->evaluate(inputs.data(), omega, wanted);
}

template <std::floating_point Scalar>
const Forces<Scalar>& StateMachine<Scalar>::differentiate(const VectorView& inputs, Scalar omega,
                                                          const VectorView& parameters, const VectorView& initial) {
  detail::require_finite_vector(inputs.data(), inputs.size(), engine_->input_size(), "input coefficient");
  detail::require(std::isfinite(omega), "omega is ", omega);
  const auto given = [](const VectorView& changes, std::ptrdiff_t count, const char* name) -> const Scalar* {
    if (changes.size() == 0) return nullptr;
    detail::require_finite_vector(changes.data(), changes.size(), count, name);
    return changes.data();
  };
  return engine_->differentiate(inputs.data(), omega, given(parameters, std::ssize(engine_->parameters()), "parameter"),
                                given(initial, std::ssize(engine_->initial()), "initial value"));
}

template <std::floating_point Scalar>
std::vector<Event<Scalar>> StateMachine<Scalar>::events() const {
  const detail::StatePath<Scalar>& path = engine_->whole().path();
  // Those of the cycle's second period come first. A step of its first period at the same phase as the last step
  // follows it in the same instant.
  std::vector<Event<Scalar>> found;
  for (const bool wrapped : {true, false}) {
    for (int i = path.cycle + 1; i <= path.last(); ++i) {
      const detail::Step<Scalar>& step = path.steps[i];
      if ((step.period == path.steps.back().period) != wrapped || step.is_marker) continue;
      const detail::Row& row = engine_->table().rows[step.row];
      const Scalar phase = found.empty() ? step.phase : std::max(step.phase, found.back().phase);
      found.push_back({phase, row.transition, table().states()[row.from].name(), table().states()[row.to].name(),
                       step.jumps, std::vector<Scalar>(path.internals_after(i), path.internals_after(i + 1))});
    }
  }
  return found;
}

template <std::floating_point Scalar>
Snapshot<Scalar> StateMachine<Scalar>::at(Scalar phase) const {
  detail::require(std::isfinite(phase), "the phase is ", phase);
  const detail::Engine<Scalar>& whole = engine_->whole();
  const detail::StatePath<Scalar>& path = whole.path();
  const int step = path.step_at(phase);
  const detail::CompiledState& state = engine_->table().states[path.steps[step].state];
  detail::Spectrum<Scalar> waves(whole.motion().signal_order() + 1);
  detail::fill_waves(detail::first_wave(phase), whole.motion().signal_order(), waves.data());
  detail::Values<Scalar> values = whole.values();
  detail::set_internals_at(compiled(), path, step, phase, values);
  whole.motion().run_at(state.force, waves.data(), values.data());
  Snapshot<Scalar> snapshot{table().states()[path.steps[step].state].name(), {}, internals_of(compiled(), values)};
  for (const int force : state.forces) snapshot.forces.push_back(values[force]);
  return snapshot;
}

template <std::floating_point Scalar>
std::uint64_t StateMachine<Scalar>::signature() const {
  return engine_->signature();
}

template <std::floating_point Scalar>
const detail::CompiledTable& StateMachine<Scalar>::compiled() const {
  return engine_->table();
}

template <std::floating_point Scalar>
const detail::StatePath<Scalar>& StateMachine<Scalar>::path() const {
  return engine_->whole().path();
}

}  // namespace eventhb
