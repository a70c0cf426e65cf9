// The linear mode that a nonlinear one starts from. A reduction must hold up to the mode's highest harmonic, and the
// mode is known only after reducing, so the two are repeated until they agree.
#pragma once

#include "eventhb/analysis/detail/linear_modes.hpp"
#include "eventhb/analysis/detail/preparation.hpp"

namespace eventhb::detail {

struct ModeChoice {
  int number = 1;
  double near = 0;  ///< Takes the number's place unless it is 0.
  int highest_harmonic = 1;
};

struct ModeStart {
  Status status{};
  std::shared_ptr<const System> system{};
  LinearMode mode{};
};

/// The model is taken without its dynamic loads.
ModeStart find_mode_start(const Model& model, const ModeChoice& choice, PreparationOptions needs);

/// The highest frequency at which the system stands for its model.
double valid_frequency(const System& system);

}  // namespace eventhb::detail

#ifndef EVENTHB_COMPILED
#include "eventhb/analysis/impl/mode_start.hpp"
#endif
