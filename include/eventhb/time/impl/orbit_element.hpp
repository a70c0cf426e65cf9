#pragma once

#include <algorithm>
#include <cmath>

#include "eventhb/support/detail/linkage.hpp"
#include "eventhb/time/detail/orbit_element.hpp"

namespace eventhb::detail {

EVENTHB_INLINE void add_coordinate(const Balance& balance, Eigen::Index coordinate, double weight, double* series) {
  const Harmonics& harmonics = balance.harmonics();
  const double* motion = balance.point().data() + coordinate * harmonics.size();
  if (!harmonics.has_mean()) series[0] += weight * balance.system()->rest[coordinate];
  for (int c = 0; c < harmonics.size(); ++c) series[harmonics.place(c)] += weight * motion[c];
}

EVENTHB_INLINE OrbitElement::OrbitElement(const Balance& balance, int index)
    : balance_(&balance),
      index_(index),
      motion_(table(), balance.harmonics().highest()),
      values_(table(), std::type_identity<double>()),
      waves_(motion_.signal_order() + 1) {}

EVENTHB_INLINE void OrbitElement::load(const Formulas& formulas, Eigen::Index& size) {
  numbers_.clear();
  for (int i = 0; i < slot().parameters; ++i) numbers_.push_back(formulas[slot().first_formula + i][jet_value]);
  values_.set_constants(formulas.omega()[jet_value], numbers_.data());

  const std::size_t length = 2 * static_cast<std::size_t>(motion_.harmonics()) + 1;
  numbers_.assign(length * slot().inputs, 0);
  for (int i = 0; i < slot().inputs; ++i) {
    for (Sparse::InnerIterator entry(balance_->system()->inputs, slot().first_input + i); entry; ++entry) {
      add_coordinate(*balance_, entry.row(), entry.value(), &numbers_[i * length]);
    }
  }
  motion_.load(numbers_.data());

  // A variable that the cycle never assigns has the neutral multiplier 1, and one that it sets to a constant has 0.
  places_.assign(table().internals.size(), -1);
  for (int step = path().cycle + 1; step <= path().last(); ++step) {
    for (const Update& update : table().rows[path().steps[step].row].updates) {
      const auto is_motion = [](const Partial& by) { return by.by.kind <= Variable::Kind::internal; };
      const Formula& formula = update.formula;
      const bool follows =
          formula.slope != Graph::zero || std::any_of(formula.partials.begin(), formula.partials.end(), is_motion);
      if (follows && places_[update.internal] < 0) places_[update.internal] = size++;
    }
  }
}

EVENTHB_INLINE void OrbitElement::list_events(std::vector<OrbitEvent>& events) const {
  const std::vector<Step<double>>& steps = path().steps;
  for (int step = path().cycle + 1; step <= path().last(); ++step) {
    if (steps[step].guard < 0) continue;
    int count = 1;
    for (int next = after(step); steps[next].guard < 0; next = after(next)) ++count;
    events.push_back({steps[step].phase, index_, step, count});
  }
}

EVENTHB_INLINE void OrbitElement::enter(int step) {
  step_ = step;
  values_.set_internals(path().internals_after(step));
}

EVENTHB_INLINE void OrbitElement::enter_at(double phase) {
  const Step<double>& start = path().steps[path().cycle];
  const double elapsed = std::fmod(phase - start.phase + two_pi<double>, two_pi<double>);
  int step = path().cycle;
  while (step < path().last_interval() && path().steps[step + 1].since(start) <= elapsed) ++step;
  enter(step);
}

EVENTHB_INLINE const double* OrbitElement::run(const Routine& routine, double phase) {
  if (!routine.signals.empty()) fill_waves(first_wave(phase), motion_.signal_order(), waves_.data());
  motion_.run_at(routine, waves_.data(), values_.data());
  return values_.data();
}

EVENTHB_INLINE bool OrbitElement::varies() const {
  const std::vector<Integrand>& integrands = table().states[state()].integrands;
  return std::any_of(integrands.begin(), integrands.end(), [&](const Integrand& integrand) {
    const Target& target = table().targets[integrand.target];
    const bool counts =
        target.is_by(Variable::Kind::input) || (target.is_by(Variable::Kind::internal) && place(target.by->index) >= 0);
    return counts && table().graph[integrand.node].pace == Pace::with_time;
  });
}

EVENTHB_INLINE double OrbitElement::force(int output, double phase) {
  const CompiledState& present = table().states[state()];
  return run(present.force, phase)[present.forces[output]];
}

// A smoothed step such as tanh(x' / ε) has a derivative that no sample sees, but the force itself shows the step.
EVENTHB_INLINE void OrbitElement::resolve(double from, double to, std::vector<double>& cuts) {
  if (table().states[state()].sampled.empty()) return;
  const int parts = 1 + static_cast<int>(2 * (to - from));
  const auto border = [&](int part) { return from + (to - from) * part / parts; };
  for (int output = 0; output < slot().outputs; ++output) {
    double size = 0;
    for (int i = 0; i < 2 * parts; ++i)
      size = std::max(size, std::abs(force(output, (from + border(i)) / 2 + (to - from) / (4 * parts))));
    for (int i = 0; i < parts && size > 0; ++i) bisect(output, border(i), border(i + 1), size, 0, cuts);
  }
}

EVENTHB_INLINE void OrbitElement::bisect(int output, double from, double to, double size, int depth,
                                         std::vector<double>& cuts) {
  constexpr int deepest = 30, most = 10000;
  const auto at = [&](int quarter) { return force(output, from + (to - from) * quarter / 4); };
  const double fourth_difference = at(0) - 4 * at(1) + 6 * at(2) - 4 * at(3) + at(4);
  if (!(std::abs(fourth_difference) > 1e-3 * size) || depth == deepest || cuts.size() > most) return;
  const double middle = (from + to) / 2;
  cuts.insert(cuts.end(), {from, middle, to});
  bisect(output, from, middle, size, depth + 1, cuts);
  bisect(output, middle, to, size, depth + 1, cuts);
}

}  // namespace eventhb::detail
