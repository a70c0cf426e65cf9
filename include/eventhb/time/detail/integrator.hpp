// Adaptive time integration with exact events. A step is solved with every law held in its state, so it is smooth.
// If a transition is due within it, the step is cut there.
#pragma once

#include <Eigen/Core>
#include <memory>
#include <vector>

#include "eventhb/time/detail/running_law.hpp"

namespace eventhb::detail {

struct FiredTransition {
  double time;
  int element, transition;
};

/// A motion from time 0 on.
struct TimeRecord {
  std::shared_ptr<const System> system{};
  Eigen::VectorXd scalars{};
  std::vector<TimeStep>
      steps{};  ///< The polynomials of the coordinates, then of the forces. Each holds until the next.
  std::vector<FiredTransition> transitions{};
  std::vector<LawState> laws{};  ///< At the end.
  double end = 0;
};

/// Goes on from (s, w) and the record's laws at time 0. The tops are only a guess.
Status integrate(const TimeFrame& frame, const Eigen::VectorXd& start, double duration, std::size_t max_steps,
                 TimeRecord& record);

}  // namespace eventhb::detail

#ifndef EVENTHB_COMPILED
#include "eventhb/time/impl/integrator.hpp"
#endif
