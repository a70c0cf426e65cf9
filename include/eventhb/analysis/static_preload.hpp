// The equilibrium under the static loads alone, with the elements' nonlinear forces. Every analysis starts from it, so
// call this only to look at it. The loads are applied in one step, from the laws' initial states.
#pragma once

#include "eventhb/analysis/solution.hpp"
#include "eventhb/model/model.hpp"

namespace eventhb {

struct StaticPreloadOptions {
  double omega = 0;  ///< Needed only if a static load, a stiffness or a law's parameter depends on the frequency.
};

/// A solution of harmonic 0: `mean` gives the displacements, and `history(element, 1)` the forces and sliders.
Solution static_preload(const Model& model, const StaticPreloadOptions& options = {});

}  // namespace eventhb

#ifndef EVENTHB_COMPILED
#include "eventhb/analysis/impl/static_preload.hpp"
#endif
