#pragma once

#include <algorithm>
#include <cmath>

#include "eventhb/analysis/detail/collect.hpp"
#include "eventhb/analysis/detail/first_cycle.hpp"
#include "eventhb/analysis/simulation.hpp"
#include "eventhb/branch/detail/cold_start.hpp"
#include "eventhb/branch/detail/preparation.hpp"
#include "eventhb/branch/detail/subharmonic.hpp"
#include "eventhb/solve/continuation.hpp"
#include "eventhb/support/detail/linkage.hpp"
#include "eventhb/time/detail/integrator.hpp"

namespace eventhb {

namespace detail {

inline void check_simulation(const SimulationOptions& options, Index dofs) {
  constexpr double tightest = 1e-13;  // Rounding then makes up the error estimate.
  constexpr double loosest = 1e-4;    // The noise allowed in a guard then hides real transitions.
  require(options.periods > 0 && std::isfinite(options.periods), "periods must be positive, not ", options.periods);
  require(options.tolerance >= tightest && options.tolerance <= loosest,
          "tolerance must lie between 1e-13 and 1e-4, not ", options.tolerance);
  require(options.max_frequency >= 0, "max_frequency cannot be ", options.max_frequency);
  for (const Eigen::VectorXd* start : {&options.displacement, &options.velocity}) {
    const char* name = start == &options.velocity ? "velocity" : "displacement";
    require(start->size() == 0 || start->size() == dofs, name, " has ", start->size(), " entries, not ", dofs);
    require(all_finite(*start), name, " is not finite");
  }
}

inline Trajectory simulate_from(InitialValueProblem start, const SimulationOptions& options,
                                std::optional<Solution> solution) {
  const auto disturb = [&](Eigen::VectorXd& coordinates, const Eigen::VectorXd& dofs) {
    if (dofs.size() > 0) add_multiple(1, nearest_coordinates(*start.system, dofs), coordinates);
  };
  disturb(start.position, options.displacement);
  disturb(start.velocity, options.velocity);
  const std::shared_ptr<const TimeRecord> record =
      integrate(start, options.periods, options.tolerance, options.max_steps);
  return {record->status, record, std::move(solution)};
}

/// The limit cycle that a simulation has settled on.
inline Solution cycle_at_end(const TimeRecord& record, const std::shared_ptr<const System>& system,
                             const Harmonics& harmonics) {
  constexpr double settled = 2e-3, roughly_settled = 0.2;
  require(harmonics.find(1) >= 0, "the harmonics of a limit cycle must include 1");
  const Recurrence found = RecurrenceSearch(record).find(settled);
  if (!(found.mismatch < roughly_settled)) {
    return Solution(Status{Outcome::not_periodic, "the end of the simulation does not repeat; run it for longer"});
  }
  AdaptiveCurve adaptive(system, harmonics, Form::forced, cycle_maker({}));
  const LimitCycleOptions options;
  PathPoint point;
  const Status status =
      FirstCycle(adaptive, options).from_seed(last_cycle(record, system, found.period, harmonics.highest()), point);
  if (status) return checked_solution(adaptive.point_at(point).solution);
  return Solution(Status{status.outcome, "no limit cycle was found near the end of the simulation: " + status.reason});
}

/// The same for a forced motion.
inline Solution response_at_end(const TimeRecord& record, const std::shared_ptr<const System>& system,
                                const Harmonics& harmonics) {
  const double omega = system->scalars[omega_scalar];
  const Harmonics all = harmonics.highest();
  SolutionData seed{system, all, Form::forced, zeros(system->size * all.size() + system->scalars.size())};
  write_motion(record.last_period(omega, all.highest()), all, seed.point);
  copy(system->scalars, View(seed.point).tail(system->scalars.size()));
  AdaptiveCurve adaptive(system, harmonics, Form::forced, held_response);
  Status status = adaptive.start_at(order_for_seed(adaptive, seed), omega);
  Eigen::VectorXd point = adopt_motion(*adaptive.balance(), seed);
  if (status) status = warm_start(adaptive.balance(), point);
  PathPoint found = adaptive.place(point);
  if (status) status = adaptive.refine(found, NewtonOptions().tolerance);
  if (status) return checked_solution(adaptive.point_at(found).solution);
  return Solution(
      Status{status.outcome, "no periodic solution was found near the end of the simulation: " + status.reason});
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
  if (Status status = detail::refuse_cyclic(model.description(), "simulation"); !status)
    return {status, nullptr, std::nullopt};
  constexpr double default_harmonics = 10;  // Somewhat more than an automatic order starts with.
  const double max_frequency = options.max_frequency > 0 ? options.max_frequency : default_harmonics * options.omega;
  const detail::Prepared prepared =
      detail::prepare(model.description(), {.omega = options.omega, .max_frequency = max_frequency});
  if (!prepared.status) return {prepared.status, nullptr, std::nullopt};
  return detail::simulate_from(detail::start_at_rest(prepared.system), options, std::nullopt);
}

EVENTHB_INLINE Trajectory simulate(const Solution& solution, const SimulationOptions& options) {
  const detail::SolutionData& data = solution.data();
  detail::require(options.omega == 0 || options.omega == solution.omega(), "omega is ", options.omega,
                  ", but the solution has ", solution.omega(), "; leave it out");
  detail::check_simulation(options, data.system->model.dofs);
  if (Status status = detail::refuse_cyclic(data.system->model, "simulation"); !status)
    return {status, nullptr, solution};
  detail::Balance balance(data.system, data.harmonics, data.form);
  const detail::Evaluation& orbit = balance.at(data.point, Derivatives::none);
  if (!orbit.status()) return {orbit.status(), nullptr, solution};
  return detail::simulate_from(detail::start_on_orbit(orbit), options, solution);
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
  return detail::dot(weights.data(), record_->at(time).data(), weights.size());
}

EVENTHB_INLINE double Trajectory::rate(const Direction& direction, double time) const {
  const Eigen::VectorXd weights = record().system->weights(direction);
  return detail::dot(weights.data(), record_->at(time, true).data(), weights.size());
}

EVENTHB_INLINE double Trajectory::force(Element element, double time, int output) const {
  const detail::System::Slot& slot = detail::recorded_slot(record(), element);
  detail::require(output >= 0 && output < slot.outputs, "there is no force ", output, ": the law has ", slot.outputs);
  return record_->at(time)[record_->system->size + slot.first_output + output];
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
  constexpr int extra_harmonics = 16;  // The deviation lies largely in harmonics that the solution lacks.
  const int order = 2 * data.harmonics.highest() + extra_harmonics;
  const Eigen::MatrixXd expected = detail::coordinate_series(data, order);
  Eigen::MatrixXd found = record().last_period(start_->omega(), order);
  detail::Formulas formulas = data.system->formulas;
  formulas.evaluate(record_->scalars.data());
  if (detail::is_autonomous(*data.system, formulas)) detail::shift_into_phase(found, expected);
  return detail::relative_deviation(std::move(found), expected);
}

EVENTHB_INLINE Solution Trajectory::steady_state(const Harmonics& harmonics, int periods) const {
  detail::require(periods >= 1 && periods <= limits::harmonics, "periods cannot be ", periods);
  if (!status) return Solution(status);
  const std::shared_ptr<detail::System> system = detail::over_periods(*record().system, record_->scalars, periods);
  detail::require_loaded_harmonics(system->model, harmonics);
  system->formulas.evaluate(system->scalars.data());
  for (std::size_t e = 0; e < system->elements.size(); ++e) system->elements[e].internals = record_->laws[e].internals;
  system->static_scalars.clear();  // The sliders have this history, and no other.
  if (detail::is_autonomous(*system, system->formulas)) {
    detail::require(periods == 1, "a free motion finds its own period: leave `periods` out");
    return detail::cycle_at_end(*record_, system, harmonics);
  }
  return detail::response_at_end(*record_, system, harmonics);
}

}  // namespace eventhb
