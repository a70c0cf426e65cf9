// Self-excited vibrations of a structure or a first-order system without dynamic loads. Their frequency is unknown.
//
// Newton's method from a rough guess tends to fall into the equilibrium. So the amplitude is held at first, and an
// artificial damping ratio ζ keeps the motion periodic, as in a damped nonlinear mode. That mode is followed until ζ
// is zero, which is a limit cycle, stable or not. Where that fails, simulations from rest and from ever harder kicks
// look for an attracting one.
#pragma once

#include <optional>
#include <string_view>

#include "eventhb/analysis/frequency_response.hpp"
#include "eventhb/analysis/limit_cycle_options.hpp"

namespace eventhb {

Solution limit_cycle(const Model& model, const LimitCycleOptions& options = {});

/// Follows a limit cycle as a named parameter changes. The first is sought as `limit_cycle` does. Where it
/// shrinks into the equilibrium (a Hopf bifurcation), the branch ends with a status that says so.
Branch limit_cycle_branch(const Model& model, std::string_view parameter, const SweepOptions& options);

}  // namespace eventhb

#ifndef EVENTHB_COMPILED
#include "eventhb/analysis/impl/limit_cycle.hpp"
#endif
