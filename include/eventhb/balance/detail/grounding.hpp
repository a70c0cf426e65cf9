// A structure that is free in space has rigid motions that no element resists, and its mean position along them is
// arbitrary. A spring that acts on the mean alone holds its centre of mass there. The spring carries no force if the
// static loads are in balance.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "eventhb/model/detail/system.hpp"

namespace eventhb::detail {

/// Adds that spring. Fails if the static loads push along such a motion, at any of these sets of scalars.
Status ground_rigid_motions(System& system, const std::vector<Eigen::VectorXd>& scalars);

/// The least positive K_ii / M_ii, or 0 if there is none.
double least_squared_frequency(const System& system);

}  // namespace eventhb::detail

#ifndef EVENTHB_COMPILED
#include "eventhb/balance/impl/grounding.hpp"
#endif
