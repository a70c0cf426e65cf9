#pragma once

#include <algorithm>
#include <numbers>

#include "eventhb/analysis/solution.hpp"
#include "eventhb/balance/detail/coordinates.hpp"
#include "eventhb/balance/detail/equilibrium.hpp"
#include "eventhb/balance/residual.hpp"
#include "eventhb/branch/detail/coefficients.hpp"
#include "eventhb/branch/detail/gauge.hpp"
#include "eventhb/fourier/roots.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb {

namespace detail {

/// Evaluates an element's law on a solution's motion.
inline const Forces<double>& run_on(const Solution& solution, Element element,
                                    std::optional<StateMachine<double>>& machine) {
  const SolutionData& data = solution.data();
  const std::vector<Attachment>& elements = data.system->model.elements;
  require(element.index >= 0 && element.index < std::ssize(elements), "there is no element ", element.index,
          ": the model has ", elements.size());
  const System::Slot& slot = data.system->elements[element.index];
  const int order = data.harmonics.highest();
  const Eigen::MatrixXd motion = transposed(coordinate_series(data, order));
  Eigen::MatrixXd all(motion.rows(), data.system->inputs.cols());
  collect(data.system->inputs, motion.data(), order, all.data());
  const Eigen::VectorXd inputs = vector_of(ConstView(all).columns(slot.first_input, slot.inputs));
  machine.emplace(machine_of(*data.system, element.index, scalars_of(data), order));
  if (order == 0 && slot.ramp) {
    StateMachine<double> ramp = with_parameters(ramp_of(slot), *data.system, element.index, scalars_of(data));
    if (ramp.evaluate(inputs, ramp_frequency, Derivatives::none).status) start_where_ramp_ends(ramp, *machine);
  }
  return machine->evaluate(inputs, solution.omega(), Derivatives::none);
}

}  // namespace detail

EVENTHB_INLINE const detail::SolutionData& Solution::data() const {
  detail::require(data_.system != nullptr, "there is no solution: ", status.reason);
  return data_;
}

EVENTHB_INLINE double Solution::omega() const { return omega_of(data()); }
EVENTHB_INLINE double Solution::zeta() const { return data().point[motion_size(data()) + detail::zeta_scalar]; }
EVENTHB_INLINE Eigen::Index Solution::coordinates() const { return data().system->model.coordinates(); }
EVENTHB_INLINE int Solution::periods() const { return data().system->periods; }

EVENTHB_INLINE double Solution::parameter(std::string_view name) const {
  return detail::named_value(data().system->model, name, scalars_of(data()));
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

EVENTHB_INLINE double Solution::modal_amplitude() const {
  if (harmonics().find(1) < 0) return 0;
  return detail::modal_gauge(*data().system, scalars_of(data()))(harmonics(), data().point);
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

EVENTHB_INLINE Eigen::MatrixXd Solution::coefficients() const { return dof_series(data()); }

EVENTHB_INLINE Eigen::MatrixXd Solution::coefficients(int sector) const {
  const int sectors = data().system->model.sectors;
  detail::require(data().system->model.is_cyclic() || sector == 0, "only a cyclic structure has a sector ", sector);
  return dof_series(data(), (sector % sectors + sectors) % sectors);
}

EVENTHB_INLINE double Solution::dissipated_energy(Element element) const {
  std::optional<StateMachine<double>> machine;
  const detail::ConstView forces = detail::run_on(*this, element, machine).value();
  const detail::Description& model = data().system->model;
  const Eigen::Index length = 2 * harmonics().highest() + 1;
  double work = 0;
  for (Eigen::Index o = 0; o * length < forces.size(); ++o) {
    const Eigen::VectorXd rate = series(model.elements[element.index].outputs[o]).derivative().coefficients();
    work += std::numbers::pi * detail::dot(forces.segment(o * length, rate.size()), rate);
  }
  return model.is_first_order ? -work : work;
}

EVENTHB_INLINE std::map<std::string, double> Solution::state_shares(Element element) const {
  const StateMachine<double> machine = state_machine(element);
  const std::vector<Event<double>> changes = machine.events();
  std::map<std::string, double> shares;
  for (const State& state : machine.table().states()) shares[state.name()] = 0;
  if (changes.empty()) shares[machine.at(0).state] = 1;
  for (std::size_t i = 0; i < changes.size(); ++i) {
    const double end = i + 1 < changes.size() ? changes[i + 1].phase : changes[0].phase + 2 * std::numbers::pi;
    shares[changes[i].to] += (end - changes[i].phase) / (2 * std::numbers::pi);
  }
  return shares;
}

EVENTHB_INLINE StateMachine<double> Solution::state_machine(Element element) const {
  std::optional<StateMachine<double>> machine;
  detail::run_on(*this, element, machine);
  return std::move(machine).value();
}

EVENTHB_INLINE Series<double> Solution::force(Element element, int output) const {
  std::optional<StateMachine<double>> machine;
  const detail::ConstView forces = detail::run_on(*this, element, machine).value();
  const Eigen::Index length = 2 * harmonics().highest() + 1, outputs = forces.size() / length;
  detail::require(output >= 0 && output < outputs, "there is no force ", output, ": the law has ", outputs);
  return Series<double>(vector_of(forces.segment(output * length, length)));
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
