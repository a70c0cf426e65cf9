// The modes of small vibrations about the static equilibrium, with the stiffness and the damping that the elements have
// there: closed contacts are stuck, and open ones absent. `ModeOptions::mode` counts this list from 1.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "eventhb/model/model.hpp"
#include "eventhb/solve/status.hpp"

namespace eventhb {

struct LinearModesOptions {
  int count = 12;    ///< A model with fewer modes gives all that it has.
  double omega = 0;  ///< Needed only if a matrix, a static load or a law's parameter depends on the frequency.
};

struct LinearModeList {
  struct Mode {
    double omega = 0;  ///< The natural frequency in rad/s: for a structure, without its dissipation.
    double zeta = 0;   ///< The damping ratio: for a structure, to first order in the dissipation.
    /// The DOFs move as the real part of shape exp(i ω t); on a wheel, those of sector 0. A structure's has unit modal
    /// mass. The largest entry is real and positive.
    Eigen::VectorXcd shape{};
  };

  Status status{};
  std::vector<Mode> modes{};  ///< Ascending. Rigid and unstable motions do not oscillate, and are left out.
};

/// Of a wheel, those that travel with its engine order. Dynamic loads are ignored.
LinearModeList linear_modes(const Model& model, const LinearModesOptions& options = {});

}  // namespace eventhb

#ifndef EVENTHB_COMPILED
#include "eventhb/analysis/impl/linear_modes.hpp"
#endif
