// A motion that repeats after k periods of the load is an ordinary one at the frequency Ω / k, with the loads moved to
// k times their harmonics.
#pragma once

#include <Eigen/Core>
#include <memory>

#include "eventhb/model/detail/system.hpp"

namespace eventhb::detail {

/// The system for such motions, prepared for these scalars of the given one.
std::shared_ptr<System> over_periods(const System& system, Eigen::VectorXd scalars, int periods);

}  // namespace eventhb::detail

#ifndef EVENTHB_COMPILED
#include "eventhb/analysis/impl/subharmonic.hpp"
#endif
