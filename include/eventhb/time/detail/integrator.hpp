// Adaptive time integration with exact events. A step is solved with every law held in its state, so it is smooth.
// If a transition is due within it, the step is cut there.
//
// Structural damping stands as a viscous one that is right for the free modes. A forced motion has other frequencies,
// so the difference on its recent harmonics is applied as a load. A periodic motion then has exactly the loss iG x.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <memory>
#include <vector>

#include "eventhb/time/detail/orbit_element.hpp"
#include "eventhb/time/detail/stage_solver.hpp"

namespace eventhb::detail {

/// A system with its scalars, and its coordinates and laws at time 0.
struct InitialValueProblem {
  std::shared_ptr<const System> system;
  Eigen::VectorXd scalars;
  Form form;
  Eigen::VectorXd position, velocity;
  std::vector<LawState> laws{};
  Eigen::MatrixXd orbit{};  ///< The periodic motion that it starts on, if any: a series for each coordinate.
};

/// At the static equilibrium.
inline InitialValueProblem start_at_rest(const std::shared_ptr<const System>& system) {
  InitialValueProblem start{system, system->scalars, Form::forced, system->rest, zeros(system->size)};
  for (const System::Slot& slot : system->elements) start.laws.push_back({0, slot.internals});
  return start;
}

/// At phase 0 of a periodic motion.
inline InitialValueProblem start_on_orbit(const Evaluation& orbit) {
  const System& system = *orbit.system();
  InitialValueProblem start{orbit.system(), vector_of(ConstView(orbit.point()).tail(system.scalars.size())),
                            orbit.form(), zeros(system.size), zeros(system.size)};
  start.orbit.resize(system.size, 2 * orbit.harmonics().highest() + 1);
  for (Index i = 0; i < system.size; ++i) {
    const Series<double> motion = motion_of_coordinate(orbit, i);
    copy(transposed(motion.coefficients()), View(start.orbit).row(i));
    start.position[i] = motion(0);
    start.velocity[i] = start.scalars[omega_scalar] * motion.derivative()(0);
  }
  for (std::size_t e = 0; e < system.elements.size(); ++e) {
    const StatePath<double>& path = orbit.elements().machine(e).path();
    start.laws.push_back({path.steps[path.step_at(0)].state, orbit.elements().machine(e).at(0).internals});
  }
  return start;
}

/// Where a simulation has ended.
inline InitialValueProblem start_at_end(const TimeRecord& record) {
  const auto coordinates = [&](bool as_rate) {
    return vector_of(ConstView(record.at(record.end, as_rate)).head(record.system->size));
  };
  return {record.system, record.scalars, Form::forced, coordinates(false), coordinates(true), record.laws};
}

class TimeIntegrator {
 public:
  TimeIntegrator(TimeFrame& frame, TimeRecord& record) : frame_(frame), record_(record), solver_(frame, laws_) {
    for (int e = 0; e < std::ssize(record.laws); ++e) laws_.emplace_back(frame, e, record.laws[e]);
  }

  /// From now on, and in the first periods for this motion, the loss is right at the harmonics of the frequency.
  void correct_loss(const Eigen::MatrixXd& steady) {
    constexpr int least_order = 10;
    steady_order_ = std::max(least_order, static_cast<int>(steady.cols() / 2));
    if (steady.size() > 0) load_for(steady);
  }

  /// Goes on from (s, w), of which w is only a guess.
  Status run(Eigen::VectorXd start, double duration, std::size_t max_steps) {
    constexpr double negligible_rest = 1e-13;  // Of the duration: the rounding of the steps' sum.
    Status status;
    motion_ = std::move(start);
    const double longest = length_ = longest_step();
    while (status && duration - record_.end > negligible_rest * duration) {
      if (steady_order_ > 0) follow_steady_motion();
      step_.start = record_.end;
      step_.length = std::min({length_, longest, duration - record_.end});
      status = record_.steps.size() < max_steps
                   ? try_step()
                   : Status{Outcome::limit_exceeded, message("it takes more than max_steps = ", max_steps, " steps")};
    }
    for (std::size_t e = 0; e < laws_.size(); ++e) record_.laws[e] = laws_[e].where();
    if (status) record_.end = duration;
    if (status) return status;
    status.reason = message("the simulation stops at time ", record_.end, ": ", status.reason);
    for (int e = 0; e < std::ssize(laws_); ++e) {
      if (const std::string racing = laws_[e].racing_flow(); !racing.empty()) {
        status.reason += message("; the internal variable '", racing, "' of element '", name(e), "' blows up");
      }
    }
    return status;
  }

 private:
  void follow_steady_motion() {
    constexpr int window = 4;  // Periods.
    const int periods = static_cast<int>(record_.end * frame_.omega / two_pi<double>);
    if (periods >= window && std::exchange(periods_, periods) != periods)
      load_for(record_.last_period(frame_.omega, steady_order_, window));
  }

  /// The damping force of a cos nτ + b sin nτ is nΩ D (b cos nτ - a sin nτ), and the loss has G in place of nΩ D.
  void load_for(const Eigen::MatrixXd& steady) {
    const auto turned = [&](bool is_viscous) {
      return matrix_from(steady.rows(), steady.cols(), [&](Index i, Index c) {
        const Index harmonic = (c + 1) / 2;
        const double gain = is_viscous ? static_cast<double>(harmonic) * frame_.omega : 1;
        return c == 0 ? 0 : gain * (c % 2 == 1 ? steady(i, c + 1) : -steady(i, c - 1));
      });
    };
    frame_.steady_load = product(frame_.space.loss_damping, turned(true));
    add_product(-1, frame_.space.loss, turned(false), frame_.steady_load);
    has_switched_ = true;
  }

  double longest_step() const {
    constexpr double largest_turn = 4;  // Of the fastest excitation: the nodes must see it even in a motion at rest.
    int fastest = 2;
    for (const System::LoadTerm& load : frame_.system->loads) fastest = std::max(fastest, load.harmonic);
    for (const RunningLaw& law : laws_) {
      for (const Series<double>& each : law.table().table.functions_of_time())
        fastest = std::max(fastest, each.order());
    }
    return largest_turn / (fastest * frame_.omega);
  }

  /// The usual controller: the factor on the step that would bring its error to the tolerance.
  static double growth_for(double error) {
    constexpr double safety = 0.8;                         // Keeps rejections rare.
    constexpr double least_growth = 0.1, most_growth = 4;  // An error estimate holds only for similar steps.
    return std::clamp(safety * std::pow(error, -1.0 / Collocation::stages), least_growth, most_growth);
  }

  Status try_step() {
    constexpr double error_of_failure = 1e5;          // Shortens a step that does not converge to a fifth.
    constexpr double unresolved_growth = 0.5;         // A guard's fit gives no estimate, so the step is halved.
    constexpr double keep_from = 0.9, keep_to = 1.3;  // An unchanged length keeps the Jacobian's factors.
    if (Status status = solver_.solve(motion_, step_, has_switched_); !status) {
      return reject_step(growth_for(error_of_failure), status);
    }
    const double error = solver_.error(step_), growth = growth_for(error);
    if (error > 1) return reject_step(growth, {Outcome::not_converged, "no step is short enough"});
    Exit<double> first;
    int element = -1;
    for (int e = 0; e < std::ssize(laws_); ++e) {
      const Exit<double> exit = laws_[e].find_exit(step_);
      if (exit.undefined) {
        return reject_step(unresolved_growth, {Outcome::not_finite, message("a condition of element '", name(e),
                                                                            "' is not finite or not smooth")});
      }
      if (exit.time >= first.time) continue;
      first = exit;
      element = e;
    }
    if (growth < keep_from || growth > keep_to) length_ = growth * step_.length;
    accept_up_to(std::min(first.time, 1.0));
    return element < 0 ? Status{} : fire(element, first);
  }

  /// Fails with the cause if no shorter step is left.
  Status reject_step(double growth, const Status& cause) {
    constexpr double shortest = 1e-14;  // Relative to the time, whose rounding would swallow a shorter one.
    length_ = growth * step_.length;
    return length_ > shortest * (1 / frame_.omega + record_.end) ? Status{} : cause;
  }

  void accept_up_to(double xi) {
    constexpr double same_instant = 1e-10;  // In ξ: a few times the rounding of a root.
    if (xi == -1) return;
    record_.steps.push_back({step_.start, step_.length, solver_.accept(step_)});
    record_.end = step_.time(xi);
    motion_ = image(step_.polynomials, Collocation::basis(xi));
    for (RunningLaw& law : laws_) law.flow_to(xi);
    has_switched_ = false;
    if (xi + 1 < same_instant) return;
    for (RunningLaw& law : laws_) law.let_time_pass();
  }

  Status fire(int element, const Exit<double>& exit) {
    RunningLaw& law = laws_[element];
    const Row& row = law.table().rows[exit.row];
    if (const Status status = law.fire(step_, exit); !status) {
      return {status.outcome, message("element '", name(element), "': ", status.reason)};
    }
    has_switched_ = true;
    record_.transitions.push_back({record_.end, element, row.transition});
    if (!chatters(element)) return {};
    const std::vector<State>& states = law.table().table.states();
    return {Outcome::chatters, message("element '", name(element), "' chatters between the states '",
                                       states[row.from].name(), "' and '", states[row.to].name(), "'")};
  }

  /// Counts a transition. A law that slides along a switching surface gets on by about the tolerance with each, so it
  /// makes very many within a window of the tolerance's square root.
  bool chatters(int element) {
    constexpr std::size_t most_repeats = 100;  // Beyond firing each row once.
    if ((record_.end - window_start_) * frame_.omega > std::sqrt(frame_.tolerance)) {
      window_start_ = record_.end;
      counts_.assign(laws_.size(), 0);
    }
    return static_cast<std::size_t>(++counts_[element]) > most_repeats + laws_[element].table().rows.size();
  }

  const std::string& name(int element) const { return frame_.system->model.elements[element].name; }

  TimeFrame& frame_;
  TimeRecord& record_;
  std::vector<RunningLaw> laws_;
  StageSolver solver_;
  TimeStep step_;
  Eigen::VectorXd motion_;  // (s, w) at the end of the record.
  double length_ = 0, window_start_ = -std::numeric_limits<double>::infinity();
  std::vector<int> counts_;  // Each law's transitions since `window_start_`.
  int steady_order_ = 0, periods_ = 0;
  bool has_switched_ = true;
};

/// Near the orbit that the problem starts on, or else near rest.
inline StateSpace state_space_of(const InitialValueProblem& start) {
  const System& system = *start.system;
  if (!system.has_loss()) return {system, start.scalars, start.form, nullptr};
  Balance balance(start.system, std::max(1, static_cast<int>(start.orbit.cols() / 2)), start.form);
  Eigen::VectorXd point = balance.point_at_rest();
  if (start.orbit.cols() > 1) copy(vector_of(transposed(start.orbit)), View(point).head(balance.size()));
  copy(start.scalars, View(point).tail(start.scalars.size()));
  return {system, start.scalars, start.form, &balance.at(point)};
}

/// Over so many periods of the scalars' frequency, with a tolerance on each step relative to the size of the motion.
inline std::shared_ptr<const TimeRecord> integrate(const InitialValueProblem& start, double periods, double tolerance,
                                                   std::size_t max_steps) {
  const System& system = *start.system;
  const double omega = start.scalars[omega_scalar];
  const auto record = std::make_shared<TimeRecord>(TimeRecord{start.system, start.scalars, start.laws});
  TimeFrame frame{&system, state_space_of(start), system.formulas, {}, omega, tolerance};
  record->status = frame.space.status;
  if (!record->status) return record;
  frame.formulas.evaluate(start.scalars.data());
  TimeIntegrator integrator(frame, *record);
  if (system.has_loss() && !is_autonomous(system, frame.formulas)) integrator.correct_loss(start.orbit);
  record->status = integrator.run(frame.space.motion_of(start.position, start.velocity),
                                  periods * two_pi<double> / omega, max_steps);
  return record;
}

}  // namespace eventhb::detail
