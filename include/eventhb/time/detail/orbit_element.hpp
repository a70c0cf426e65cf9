// One element along a periodic orbit: its events in the order of time, and its formulas at any instant.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "eventhb/balance/detail/balance.hpp"
#include "eventhb/states/detail/flow_values.hpp"
#include "eventhb/states/detail/path.hpp"
#include "eventhb/time/detail/state_space.hpp"

namespace eventhb::detail {

/// Adds a multiple of a coordinate's motion to a series of all harmonics.
inline void add_coordinate(const Evaluation& orbit, Index coordinate, double weight, double* series) {
  const Harmonics& harmonics = orbit.harmonics();
  const double* motion = orbit.point().data() + coordinate * harmonics.size();
  if (!harmonics.has_mean()) series[0] += weight * orbit.system()->rest[coordinate];
  for (int c = 0; c < harmonics.size(); ++c) series[harmonics.place(c)] += weight * motion[c];
}

inline Series<double> motion_of_coordinate(const Evaluation& orbit, Index coordinate) {
  Eigen::VectorXd coefficients = zeros(2 * orbit.harmonics().highest() + 1);
  add_coordinate(orbit, coordinate, 1, coefficients.data());
  return Series<double>(coefficients);
}

/// The transitions of one element at one instant: a guard sets the time, and others may follow at once.
struct OrbitEvent {
  double phase;
  int element;
  int first, count;  ///< Steps of the element's path; they wrap around its cycle.
};

class OrbitElement {
 public:
  /// The system must outlive this.
  OrbitElement(const System& system, int index, int harmonics)
      : slot_(&system.elements[index]),
        index_(index),
        motion_(table(), harmonics),
        values_(table(), std::type_identity<double>()),
        waves_(motion_.signal_order() + 1) {}

  /// Follows this evaluation for as long as it is valid. The internal variables that depend on the motion get places
  /// in the perturbation from `size` on, which grows by their number.
  void load(const Evaluation& orbit, const Formulas& formulas, Index& size) {
    path_ = &orbit.elements().machine(index_).path();
    element_parameters(slot(), formulas, numbers_);
    values_.set_constants(formulas.omega()[jet_value], numbers_.data());

    const std::size_t length = 2 * static_cast<std::size_t>(motion_.harmonics()) + 1;
    numbers_.assign(length * slot().inputs, 0);
    for (int i = 0; i < slot().inputs; ++i) {
      for (Sparse::InnerIterator entry(orbit.system()->inputs, slot().first_input + i); entry; ++entry) {
        add_coordinate(orbit, entry.row(), entry.value(), &numbers_[i * length]);
      }
    }
    motion_.load(numbers_.data());

    // A variable that the cycle never assigns has the neutral multiplier 1, and one that it sets to a constant has 0.
    places_.assign(table().internals.size(), -1);
    flows_ = false;
    for (int step = path().cycle + 1; step <= path().last(); ++step) {
      const CompiledState& before = table().states[path().steps[step - 1].state];
      for (const Flow& flow : before.flows) {
        if (std::find(before.live.begin(), before.live.end(), flow.internal) == before.live.end()) continue;
        if (places_[flow.internal] < 0) places_[flow.internal] = size++;
        flows_ = true;
      }
      for (const Update& update : table().rows[path().steps[step].row].updates) {
        if (depends_on_motion(update.formula) && places_[update.internal] < 0) places_[update.internal] = size++;
      }
    }
  }

  /// Appends the events of the cycle, with phases in [0, 2π).
  void list_events(std::vector<OrbitEvent>& events) const {
    const std::vector<Step<double>>& steps = path().steps;
    for (int step = path().cycle + 1; step <= path().last(); ++step) {
      if (steps[step].guard < 0) continue;
      int count = 1;
      for (int next = after(step); steps[next].guard < 0; next = after(next)) ++count;
      events.push_back({steps[step].phase, index_, step, count});
    }
  }

  /// The step after this one, around the cycle.
  int after(int step) const { return step == path().last() ? path().cycle + 1 : step + 1; }

  /// Goes to the state and the internal values that this step enters.
  void enter(int step) {
    step_ = step;
    values_.set_internals(path().internals_after(step));
  }

  /// Runs a routine at a phase, and returns the values of the nodes.
  const double* run(const Routine& routine, double phase) {
    if (!routine.signals.empty()) fill_waves(first_wave(phase), motion_.signal_order(), waves_.data());
    if (!present().flows.empty()) set_internals_at(table(), path(), step_, phase, values_);
    motion_.run_at(routine, waves_.data(), values_.data());
    return values_.data();
  }

  /// Whether a variable that has a place flows anywhere in the cycle.
  bool flows() const { return flows_; }

  /// The panels of the present state's flows. There are none if it lasts no time.
  std::span<const FlowPanel<double>> panels() const {
    return path().panels_after(step_ == path().last() ? path().cycle : step_);
  }

  /// A flow's dz/dτ in the present state.
  double speed(const Flow& flow, double phase) { return panels().empty() ? 0 : run({}, phase)[flow.speed]; }

  /// Whether the derivatives of the forces change within the present state.
  bool varies() const {
    if (!present().flows.empty()) return true;
    for (const Integrand& integrand : present().integrands) {
      const Target& target = table().targets[integrand.target];
      const bool is_perturbed = target.is_by(Variable::Kind::input) || (target.by && place(*target.by) >= 0);
      if (is_perturbed && table().graph[integrand.node].pace == Pace::with_time) return true;
    }
    return false;
  }

  /// Appends phases between `from` and `to`, close enough that no sharp bend of a force hides between two of them.
  /// A smoothed step such as tanh(x' / ε) has a derivative that no sample sees, but the force itself shows the step.
  void resolve(double from, double to, std::vector<double>& cuts) {
    constexpr double parts_per_radian = 2;  // About the longest step of the flow.
    for (const FlowPanel<double>& panel : panels()) {
      const double ahead = path().steps[step_].phase + panel.offset - from;
      const double cut = from + ahead - two_pi<double> * std::floor(ahead / two_pi<double>);
      if (cut < to) cuts.push_back(cut);
    }
    if (present().sampled.empty() || !present().flows.empty()) return;
    const int parts = 1 + static_cast<int>(parts_per_radian * (to - from));
    const auto border = [&](double part) { return from + (to - from) * part / parts; };
    for (int output = 0; output < slot().outputs; ++output) {
      double size = 0;
      for (int i = 0; i < 2 * parts; ++i) size = std::max(size, std::abs(force(output, border((i + 0.5) / 2))));
      for (int i = 0; i < parts && size > 0; ++i) bisect(output, border(i), border(i + 1), size, 0, cuts);
    }
  }

  const System::Slot& slot() const { return *slot_; }
  const CompiledTable& table() const { return *slot_->compiled; }
  const StatePath<double>& path() const { return *path_; }
  int step() const { return step_; }
  int state() const { return path().steps[step_].state; }
  const CompiledState& present() const { return table().states[state()]; }
  /// An internal variable's place in the perturbation, or -1.
  Index place(int internal) const { return places_[internal]; }
  Index place(const Variable& any) const { return any.kind == Variable::Kind::internal ? place(any.index) : -1; }

 private:
  static bool depends_on_motion(const Formula& formula) {
    bool depends = formula.slope != Graph::zero;
    for (const Partial& partial : formula.partials) depends |= partial.by.kind <= Variable::Kind::internal;
    return depends;
  }

  double force(int output, double phase) { return run(present().force, phase)[present().forces[output]]; }

  void bisect(int output, double from, double to, double size, int depth, std::vector<double>& cuts) {
    constexpr double smooth = 1e-3;   // A force this close to a cubic has a slope that the flow's samples follow.
    constexpr int deepest = 30;       // A part is then shorter than an instant.
    constexpr int most_cuts = 10000;  // Bounds the work on a force that is rough everywhere.
    const auto at = [&](int quarter) { return force(output, from + (to - from) * quarter / 4); };
    const double fourth_difference = at(0) - 4 * at(1) + 6 * at(2) - 4 * at(3) + at(4);
    if (!(std::abs(fourth_difference) > smooth * size) || depth == deepest || cuts.size() > most_cuts) return;
    const double middle = (from + to) / 2;
    for (const double cut : {from, middle, to}) cuts.push_back(cut);
    bisect(output, from, middle, size, depth + 1, cuts);
    bisect(output, middle, to, size, depth + 1, cuts);
  }

  const System::Slot* slot_;
  const StatePath<double>* path_ = nullptr;
  int index_, step_ = 0;
  Motion<double> motion_;
  Values<double> values_;
  Spectrum<double> waves_;
  std::vector<double> numbers_;
  std::vector<Index> places_;
  bool flows_ = false;
};

}  // namespace eventhb::detail
