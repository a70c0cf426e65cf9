// Runs a law that is a sum of independent parts, such as the sliders of a joint, one part at a time. An event then
// costs only what it changes. The whole table is run only for those who ask for its path.
#pragma once

#include "eventhb/states/detail/engine.hpp"

namespace eventhb::detail {

template <class Scalar>
class SplitEngine {
 public:
  [[gnu::cold]] SplitEngine(const std::shared_ptr<const CompiledTable>& compiled, int harmonics)
      : whole_(compiled, harmonics), parameters_(whole_.parameters), initial_(whole_.initial) {
    parts_.reserve(compiled->parts.size());
    for (const TablePart& part : compiled->parts) parts_.emplace_back(part.compiled, harmonics);
  }

  std::vector<Scalar>& parameters() { return parts_.empty() ? whole_.parameters : parameters_; }
  std::vector<Scalar>& initial() { return parts_.empty() ? whole_.initial : initial_; }
  std::optional<Scalar>& start_phase() { return parts_.empty() ? whole_.start_phase : start_phase_; }
  const CompiledTable& table() const { return whole_.table(); }
  int harmonics() const { return whole_.motion().harmonics(); }
  int input_size() const { return whole_.input_size(); }

  const Forces<Scalar>& evaluate(const Scalar* inputs, Scalar omega, Derivatives wanted) {
    if (parts_.empty()) return whole_.evaluate(inputs, omega, wanted);
    whole_.parameters = parameters();
    whole_.initial = initial();
    whole_.start_phase = start_phase();
    inputs_.assign(inputs, inputs + input_size());
    omega_ = omega;
    is_split_ = is_pending_ = true;
    for (std::size_t p = 0; p < parts_.size(); ++p) {
      Engine<Scalar>& part = parts_[p];
      part.parameters = whole_.parameters;
      part.start_phase = whole_.start_phase;
      for (std::size_t i = 0; i < part.initial.size(); ++i) part.initial[i] = initial_[table().parts[p].internals[i]];
      const Forces<Scalar>& forces = part.evaluate(inputs, omega, wanted);
      if (!forces.status) {  // The whole tells it in the user's terms.
        is_split_ = is_pending_ = false;
        return whole_.evaluate(inputs, omega, wanted);
      }
      add(forces, p, first_);
    }
    return first_;
  }

  const Forces<Scalar>& differentiate(const Scalar* inputs, Scalar omega, const Scalar* parameter_changes,
                                      const Scalar* initial_changes) {
    for (std::size_t p = 0; p < parts_.size() && is_split_; ++p) {
      own_changes_.clear();
      for (const int i : table().parts[p].internals)
        own_changes_.push_back(initial_changes == nullptr ? 0 : initial_changes[i]);
      const Forces<Scalar>& forces = parts_[p].differentiate(inputs, omega, parameter_changes, own_changes_.data());
      if (!forces.status) break;
      add(forces, p, second_);
      if (p + 1 == parts_.size()) return second_;
    }
    return whole().differentiate(inputs, omega, parameter_changes, initial_changes);
  }

  void release_workspace() {
    whole_.release_workspace();
    for (Engine<Scalar>& part : parts_) part.release_workspace();
  }

  std::uint64_t signature() const {
    if (!is_split_) return whole_.path().signature();
    std::uint64_t hash = 0;
    for (const Engine<Scalar>& part : parts_) hash = chain_signature(hash, part.path().signature());
    return hash;
  }

  /// As of the last evaluation.
  Engine<Scalar>& whole() {
    if (std::exchange(is_pending_, false)) whole_.evaluate(inputs_.data(), omega_, Derivatives::none);
    return whole_;
  }

 private:
  void add(const Forces<Scalar>& forces, std::size_t part, Forces<Scalar>& total) const {
    Assembly<Scalar>::add(forces, table().parts[part].internals, table().internal_count(), part == 0, total);
  }

  Engine<Scalar> whole_;
  std::vector<Engine<Scalar>> parts_;
  std::vector<Scalar> parameters_, initial_;  // For the next evaluation: they must not reach a pending one.
  std::optional<Scalar> start_phase_;
  std::vector<Scalar> inputs_, own_changes_;
  Scalar omega_ = 0;
  Forces<Scalar> first_, second_;
  bool is_split_ = false;    // The parts hold the last evaluation,
  bool is_pending_ = false;  // and the whole does not.
};

}  // namespace eventhb::detail
