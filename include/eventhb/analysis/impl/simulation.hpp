#pragma once

#include <algorithm>
#include <cmath>

#include "eventhb/analysis/simulation.hpp"
#include "eventhb/branch/detail/cold_start.hpp"
#include "eventhb/branch/detail/preparation.hpp"
#include "eventhb/branch/detail/subharmonic.hpp"
#include "eventhb/support/detail/linkage.hpp"
#include "eventhb/time/detail/integrator.hpp"
#include "eventhb/time/detail/orbit_element.hpp"

namespace eventhb {

namespace detail {

inline void check_simulation(const SimulationOptions& options, Eigen::Index dofs) {
  require(options.periods > 0 && std::isfinite(options.periods), "periods must be positive, not ", options.periods);
  require(options.tolerance >= 1e-13 && options.tolerance <= 1e-4, "tolerance must lie between 1e-13 and 1e-4, not ",
          options.tolerance);
  require(options.max_frequency >= 0, "max_frequency cannot be ", options.max_frequency);
  for (const Eigen::VectorXd* start : {&options.displacement, &options.velocity}) {
    const char* name = start == &options.velocity ? "velocity" : "displacement";
    require(start->size() == 0 || start->size() == dofs, name, " has ", start->size(), " entries, not ", dofs);
    require(start->allFinite(), name, " is not finite");
  }
}

inline Eigen::VectorXd added_to(Eigen::VectorXd coordinates, const System& system, const Eigen::VectorXd& dofs) {
  if (dofs.size() > 0) add_multiple(1, nearest_coordinates(system, dofs), coordinates);
  return coordinates;
}

inline Status run_simulation(TimeRecord& record, Form form, const Eigen::VectorXd& position,
                             const Eigen::VectorXd& velocity, const SimulationOptions& options) {
  const System& system = *record.system;
  const double omega = record.scalars[omega_scalar];
  TimeFrame frame{&system, StateSpace(system, record.scalars, form), system.formulas, {}, omega, options.tolerance};
  if (!frame.space.status) return frame.space.status;
  frame.formulas.evaluate(record.scalars.data());
  const Eigen::VectorXd start = frame.space.motion_of(added_to(position, system, options.displacement),
                                                      added_to(velocity, system, options.velocity));
  return integrate(frame, start, options.periods * two_pi<double> / omega, options.max_steps, record);
}

/// The coordinates and the forces at a time, or their rates.
inline Eigen::VectorXd recorded_at(const TimeRecord& record, double time, bool as_rate = false) {
  require(time >= 0 && time <= record.end * (1 + 1e-12) && !record.steps.empty(), "the time ", time,
          " is outside the simulation, which ends at ", record.end);
  const auto has_begun = [&](const TimeStep& step) { return step.start <= time; };
  const TimeStep& step = *(std::partition_point(record.steps.begin(), record.steps.end(), has_begun) - 1);
  const double xi = 2 * (time - step.start) / step.length - 1;
  Eigen::VectorXd basis = Collocation::basis(xi);
  if (as_rate) {
    const Eigen::VectorXd values = basis;
    basis[0] = 0;
    basis[1] = 1;
    for (Eigen::Index k = 2; k < basis.size(); ++k) basis[k] = 2 * (values[k - 1] + xi * basis[k - 1]) - basis[k - 2];
    basis *= 2 / step.length;
  }
  return step.polynomials.lazyProduct(basis);
}

/// The Fourier coefficients of the coordinates over the last period of this frequency, with a row for each.
inline Eigen::MatrixXd last_period(const TimeRecord& record, double omega, int order) {
  const double period = two_pi<double> / omega;
  require(record.end >= period * (1 - 1e-12), "the simulation ends at ", record.end, ", before one period of ", period);
  const int samples = 8 * order + 64;
  Eigen::MatrixXd coefficients = Eigen::MatrixXd::Zero(record.system->size, 2 * order + 1);
  Spectrum<double> waves(order + 1);
  for (int i = 0; i < samples; ++i) {
    const double time = record.end - period * (i + 0.5) / samples;
    const Eigen::VectorXd share = recorded_at(record, time).head(coefficients.rows()) / samples;
    fill_waves(first_wave(omega * time), order, waves.data());
    coefficients.col(0) += share;
    for (Eigen::Index n = 1; n <= order; ++n) {
      coefficients.col(2 * n - 1) += 2 * waves[n].c * share;
      coefficients.col(2 * n) += 2 * waves[n].s * share;
    }
  }
  return coefficients;
}

/// Shifts a motion in time, so that its first harmonic agrees best with that of another.
inline void shift_into_phase(Eigen::MatrixXd& motion, const Eigen::MatrixXd& other) {
  const double phase = std::atan2(motion.col(2).dot(other.col(1)) - motion.col(1).dot(other.col(2)),
                                  motion.col(1).dot(other.col(1)) + motion.col(2).dot(other.col(2)));
  for (Eigen::Index i = 0; i < motion.rows(); ++i) {
    motion.row(i) = Series<double>(Eigen::VectorXd(motion.row(i))).shifted(phase).coefficients();
  }
}

inline const System::Slot& recorded_slot(const TimeRecord& record, Element element) {
  const std::vector<System::Slot>& slots = record.system->elements;
  require(element.index >= 0 && element.index < std::ssize(slots), "there is no element ", element.index,
          ": the model has ", slots.size());
  return slots[element.index];
}

}  // namespace detail

EVENTHB_INLINE Trajectory simulate(const Model& model, const SimulationOptions& options) {
  detail::require_frequency("omega", options.omega);
  detail::check_simulation(options, model.dofs());
  const double max_frequency = options.max_frequency > 0 ? options.max_frequency : 10 * options.omega;
  const detail::Prepared prepared =
      detail::prepare(model.description(), {.omega = options.omega, .max_frequency = max_frequency});
  if (!prepared.status) return {prepared.status, nullptr, std::nullopt};
  const detail::System& system = *prepared.system;
  const auto record = std::make_shared<detail::TimeRecord>(detail::TimeRecord{prepared.system, system.scalars});
  for (const detail::System::Slot& slot : system.elements) record->laws.push_back({0, slot.internals});
  const Eigen::VectorXd still = Eigen::VectorXd::Zero(system.size);
  return {detail::run_simulation(*record, detail::Form::forced, system.rest, still, options), record, std::nullopt};
}

EVENTHB_INLINE Trajectory simulate(const Solution& solution, const SimulationOptions& options) {
  const detail::SolutionData& data = solution.data();
  detail::require(options.omega == 0 || options.omega == solution.omega(), "omega is ", options.omega,
                  ", but the solution has ", solution.omega(), "; leave it out");
  detail::check_simulation(options, data.system->model.dofs);
  detail::Balance balance(data.system, data.harmonics, data.form);
  if (Status status = balance.evaluate(data.point, Derivatives::none); !status) return {status, nullptr, solution};
  const auto record = std::make_shared<detail::TimeRecord>(detail::TimeRecord{data.system, scalars_of(data)});
  for (int e = 0; e < std::ssize(data.system->elements); ++e) {
    detail::OrbitElement element(balance, e);
    element.enter_at(0);
    const double* internals = element.path().internals_after(element.step());
    record->laws.push_back({element.state(), {internals, internals + element.path().width}});
  }
  const Eigen::MatrixXd series = detail::coordinate_series(data, data.harmonics.highest());
  Eigen::VectorXd position = series.col(0), velocity = Eigen::VectorXd::Zero(series.rows());
  for (Eigen::Index n = 1; n <= data.harmonics.highest(); ++n) {
    position += series.col(2 * n - 1);
    velocity += static_cast<double>(n) * solution.omega() * series.col(2 * n);
  }
  return {detail::run_simulation(*record, data.form, position, velocity, options), record, solution};
}

EVENTHB_INLINE const detail::TimeRecord& Trajectory::record() const {
  detail::require(record_ != nullptr, "nothing has been simulated: ", status.reason);
  return *record_;
}

EVENTHB_INLINE double Trajectory::duration() const { return record_ ? record_->end : 0; }

EVENTHB_INLINE std::vector<double> Trajectory::times() const {
  std::vector<double> ends;
  if (duration() == 0) return ends;
  for (const detail::TimeStep& step : record_->steps) ends.push_back(step.start);
  ends.push_back(duration());
  ends.erase(std::unique(ends.begin(), ends.end()), ends.end());
  return ends;
}

EVENTHB_INLINE double Trajectory::value(const Direction& direction, double time) const {
  const Eigen::VectorXd weights = record().system->weights(direction);
  return weights.dot(detail::recorded_at(*record_, time).head(weights.size()));
}

EVENTHB_INLINE double Trajectory::rate(const Direction& direction, double time) const {
  const Eigen::VectorXd weights = record().system->weights(direction);
  return weights.dot(detail::recorded_at(*record_, time, true).head(weights.size()));
}

EVENTHB_INLINE double Trajectory::force(Element element, double time, int output) const {
  const detail::System::Slot& slot = detail::recorded_slot(record(), element);
  detail::require(output >= 0 && output < slot.outputs, "there is no force ", output, ": the law has ", slot.outputs);
  return detail::recorded_at(*record_, time)[record_->system->size + slot.first_output + output];
}

EVENTHB_INLINE std::vector<TimedEvent> Trajectory::events(Element element) const {
  detail::recorded_slot(record(), element);
  const std::vector<Transition>& rows = record_->system->model.elements[element.index].table->transitions();
  std::vector<TimedEvent> events;
  for (const detail::FiredTransition& fired : record_->transitions) {
    const int row = fired.transition;
    if (fired.element == element.index) events.push_back({fired.time, row, rows[row].from.name(), rows[row].to.name()});
  }
  return events;
}

EVENTHB_INLINE double Trajectory::deviation() const {
  detail::require(start_.has_value(), "only a simulation that starts on a solution has a deviation");
  if (!status) return std::numeric_limits<double>::quiet_NaN();
  const detail::SolutionData& data = start_->data();
  const int order = 2 * data.harmonics.highest() + 16;
  const Eigen::MatrixXd expected = detail::coordinate_series(data, order);
  Eigen::MatrixXd found = detail::last_period(record(), start_->omega(), order);
  detail::Formulas formulas = data.system->formulas;
  formulas.evaluate(record_->scalars.data());
  if (detail::is_autonomous(*data.system, formulas)) detail::shift_into_phase(found, expected);
  found -= expected;
  const double square = found.squaredNorm() + found.col(0).squaredNorm();  // A mean counts twice beside a wave.
  return square > 0 ? std::sqrt(square / expected.rightCols(expected.cols() - 1).squaredNorm()) : 0;
}

EVENTHB_INLINE Solution Trajectory::steady_state(const Harmonics& harmonics, int periods) const {
  detail::require(periods >= 1 && periods <= limits::harmonics, "periods cannot be ", periods);
  if (!status) return Solution(status);
  const std::shared_ptr<detail::System> system = detail::over_periods(*record().system, record_->scalars, periods);
  detail::require_loaded_harmonics(system->model, harmonics);
  system->formulas.evaluate(system->scalars.data());
  detail::require(!detail::is_autonomous(*system, system->formulas),
                  "steady_state needs a forced motion: the frequency of a free one is unknown");
  for (std::size_t e = 0; e < system->elements.size(); ++e) system->elements[e].internals = record_->laws[e].internals;
  const Eigen::MatrixXd motion =
      detail::last_period(*record_, system->scalars[detail::omega_scalar], harmonics.highest());
  const auto balance = std::make_shared<detail::Balance>(system, harmonics);
  Eigen::VectorXd point = point_with(*balance, motion);
  if (Status failure = detail::warm_start(balance, point); !failure) {
    failure.reason = "no periodic solution was found near the end of the simulation: " + failure.reason;
    return Solution(failure);
  }
  return Solution(detail::SolutionData{system, harmonics, detail::Form::forced, std::move(point)});
}

}  // namespace eventhb
