// Time integration of the same model, with exact events: to check a solution, to see where an unstable one goes, or to
// find a start for harmonic balance. The method is implicit and adaptive, so stiff modes and constraints do no harm.
//
//     simulate(solution).deviation()                                // Small if the solution is accurate and stable.
//     simulate(model, {.omega = 1.2, .periods = 200}).steady_state()
#pragma once

#include <Eigen/Core>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "eventhb/analysis/solution.hpp"

namespace eventhb {

namespace detail {
struct TimeRecord;
}

struct SimulationOptions {
  double omega = 0;     ///< Of the loads; a typical frequency if there are none. A solution brings its own.
  double periods = 50;  ///< The duration, in units of 2π / omega.
  /// Of all DOFs, added to the start. Those that the equations determine (of a DOF without mass) are ignored.
  Eigen::VectorXd displacement{}, velocity{};
  double tolerance = 1e-8;   ///< On the error of each step, relative to the size of the motion.
  double max_frequency = 0;  ///< Up to which a large structure is reduced; by default 10 omega.
  std::size_t max_steps = 200'000;
};

/// A transition as it happens in a simulation.
struct TimedEvent {
  double time;
  int transition;  ///< The row of the table.
  std::string from;
  std::string to;
};

class Trajectory {
 public:
  /// After a failure, the motion up to it is kept.
  Status status{};

  Trajectory() = default;
  Trajectory(Status outcome, std::shared_ptr<const detail::TimeRecord> record, std::optional<Solution> start)
      : status(std::move(outcome)), record_(std::move(record)), start_(std::move(start)) {}

  double duration() const;
  /// The ends of the steps, from 0 on. They include the time of every transition.
  std::vector<double> times() const;

  /// At any time from 0 to the duration.
  double value(const Direction& direction, double time) const;
  double rate(const Direction& direction, double time) const;
  double force(Element element, double time, int output = 0) const;
  std::vector<TimedEvent> events(Element element) const;

  /// How far the last period is from the solution at which the simulation started: the root mean square of the
  /// difference over that of the vibration. A free vibration is first shifted into phase.
  double deviation() const;

  /// The harmonic balance solution that Newton's method finds from the end of the motion. A forced one repeats after so
  /// many `periods` of the simulation. A free one is a limit cycle, whose period is read from the motion.
  Solution steady_state(const Harmonics& harmonics = Harmonics::automatic(), int periods = 1) const;

 private:
  const detail::TimeRecord& record() const;

  std::shared_ptr<const detail::TimeRecord> record_;
  std::optional<Solution> start_;
};

/// Starts from the static equilibrium.
Trajectory simulate(const Model& model, const SimulationOptions& options);

/// Starts on a solution, with the laws in the states that they have there.
Trajectory simulate(const Solution& solution, const SimulationOptions& options = {});

}  // namespace eventhb

#ifndef EVENTHB_COMPILED
#include "eventhb/analysis/impl/simulation.hpp"
#endif
