// The static equilibrium K x + W f(Wᵀx) = static loads, reached in one load step from the laws' initial states.
//
// While contacts are open the stiffness is singular, and Newton's step is far too long though its direction d is good.
// So the step ends where the work dᵀR changes sign, which for passive laws is the minimum of the energy along d.
#pragma once

#include "eventhb/model/detail/system.hpp"

namespace eventhb::detail {

/// Sets the system's `rest`, and moves its elements' internal variables to where the load has left them.
Status settle(System& system);

}  // namespace eventhb::detail

#ifndef EVENTHB_COMPILED
#include "eventhb/balance/impl/equilibrium.hpp"
#endif
