// The equilibria of a model without dynamic loads, as a parameter changes. Where one starts to oscillate, at a Hopf
// bifurcation, `switch_branch` follows the limit cycles that are born there.
#pragma once

#include <string_view>
#include <vector>

#include "eventhb/analysis/branch.hpp"
#include "eventhb/analysis/branch_switching.hpp"
#include "eventhb/analysis/stability.hpp"
#include "eventhb/model/model.hpp"

namespace eventhb {

struct EquilibriumOptions {
  double from = 0;
  double to = 0;             ///< Above or below `from`. The branch ends when it first gets here.
  std::vector<double> at{};  ///< Every crossing of these values is located.
  Observer observer{};
  StepOptions steps{};
  bool keep_points = true;  ///< If false, only the observer sees them.
};

/// Starts from the equilibrium of `static_preload`, and locates the kinds `fold`, `branch_point` and `hopf`. The
/// solutions have harmonic 0 alone. At a `hopf`, `omega()` is the frequency of the oscillation. Elsewhere it only sets
/// the time 2π / omega over which `stability` gives its multipliers.
Branch equilibrium_branch(const Model& model, std::string_view parameter, const EquilibriumOptions& options);

}  // namespace eventhb

#ifndef EVENTHB_COMPILED
#include "eventhb/analysis/impl/equilibria.hpp"
#endif
