#pragma once

#include <algorithm>
#include <numbers>

#include "eventhb/analysis/solution.hpp"
#include "eventhb/balance/detail/coordinates.hpp"
#include "eventhb/fourier/roots.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb {

EVENTHB_INLINE const detail::SolutionData& Solution::data() const {
  detail::require(data_.system != nullptr, "there is no solution: ", status.reason);
  return data_;
}

EVENTHB_INLINE double Solution::omega() const {
  return data().point[data_.point.size() - data().system->scalars.size() + detail::omega_scalar];
}

EVENTHB_INLINE double Solution::parameter(std::string_view name) const {
  return detail::named_value(data().system->model, name, data().scalars());
}

EVENTHB_INLINE Series<double> Solution::series(const Direction& direction) const {
  return detail::series_of(*data().system, data_.harmonics, data_.point.data(), direction);
}

EVENTHB_INLINE std::complex<double> Solution::harmonic(const Direction& direction, int n) const {
  detail::require(n >= 0, "there is no harmonic ", n);
  const Eigen::VectorXd all = series(direction).coefficients();
  if (n == 0 || n > harmonics().highest()) return n == 0 ? all[0] : 0;
  return {all[2 * static_cast<Eigen::Index>(n) - 1], -all[2 * static_cast<Eigen::Index>(n)]};
}

EVENTHB_INLINE double Solution::peak(const Direction& direction) const {
  const Series<double> motion = series(direction);
  return std::max(maximum(motion), -minimum(motion));
}

EVENTHB_INLINE double Solution::half_peak_to_peak(const Direction& direction) const {
  Series<double> motion = series(direction);
  motion = motion - motion.mean();
  return (maximum(motion) - minimum(motion)) / 2;
}

EVENTHB_INLINE Eigen::MatrixXd Solution::coefficients() const {
  const detail::System& system = *data().system;
  const Harmonics& kept = harmonics();
  Eigen::MatrixXd all = Eigen::MatrixXd::Zero(system.size, 2 * kept.highest() + 1);
  all.col(0) = system.rest;
  for (Eigen::Index i = 0; i < system.size; ++i) {
    for (int c = 0; c < kept.size(); ++c) all(i, kept.place(c)) = data_.point[i * kept.size() + c];
  }
  if (system.model.subspace) all = system.model.subspace->basis * all;
  return all;
}

EVENTHB_INLINE StateMachine<double> Solution::machine_for(Element element) const {
  const auto& elements = data().system->model.elements;
  detail::require(element.index >= 0 && element.index < static_cast<int>(elements.size()), "there is no element ",
                  element.index, ": the model has ", elements.size());
  return {data_.system->elements[element.index].compiled, harmonics().highest()};
}

EVENTHB_INLINE const Forces<double>& Solution::run(Element element, StateMachine<double>& machine) const {
  const detail::System& system = *data().system;
  const detail::System::Slot& slot = system.elements[element.index];
  const Eigen::VectorXd scalars = data_.scalars();
  for (int i = 0; i < slot.parameters; ++i) {
    machine.set_parameter(i, detail::value_of(system.model.parameters[slot.first_formula + i].formula, scalars));
  }
  for (std::size_t i = 0; i < slot.internals.size(); ++i) machine.set_initial(static_cast<int>(i), slot.internals[i]);
  const Eigen::Index length = 2 * harmonics().highest() + 1;
  Eigen::VectorXd inputs(slot.inputs * length);
  for (int i = 0; i < slot.inputs; ++i) {
    inputs.segment(i * length, length) = series(system.model.elements[element.index].inputs[i]).coefficients();
  }
  return machine.evaluate(inputs, omega(), Derivatives::none);
}

EVENTHB_INLINE StateMachine<double> Solution::state_machine(Element element) const {
  StateMachine<double> machine = machine_for(element);
  run(element, machine);
  return machine;
}

EVENTHB_INLINE Series<double> Solution::force(Element element, int output) const {
  StateMachine<double> machine = machine_for(element);
  detail::require(output >= 0 && output < machine.table().outputs(), "there is no force ", output, ": the law has ",
                  machine.table().outputs());
  const Eigen::Index length = 2 * harmonics().highest() + 1;
  return Series<double>(run(element, machine).value().segment(output * length, length));
}

EVENTHB_INLINE std::vector<Snapshot<double>> Solution::history(Element element, int samples) const {
  detail::require(samples > 0, "a history cannot have ", samples, " samples");
  const StateMachine<double> machine = state_machine(element);
  std::vector<Snapshot<double>> snapshots;
  snapshots.reserve(samples);
  for (int i = 0; i < samples; ++i) snapshots.push_back(machine.at(2 * std::numbers::pi * i / samples));
  return snapshots;
}

}  // namespace eventhb
