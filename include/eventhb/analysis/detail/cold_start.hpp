// A forced solution without a guess. In turn:
// 1. Newton's method from the solution that is linearised about the state of rest.
// 2. Continuation in the load: R(X) = (1 - s) R(rest), from s = 0 to 1.
// 3. Continuation in the frequency from one nearby, which helps where the linearised model is at an undamped resonance.
#pragma once

#include <Eigen/Core>

#include "eventhb/balance/detail/balance.hpp"

namespace eventhb::detail {

/// Replaces the motion in `point` by a solution at its scalars.
Status cold_start(Balance& balance, Eigen::VectorXd& point, double tolerance = 1e-10);

/// Newton's method from the motion in `point`, which a failure leaves as it is.
Status warm_start(Balance& balance, Eigen::VectorXd& point, double tolerance = 1e-10);

}  // namespace eventhb::detail

#ifndef EVENTHB_COMPILED
#include "eventhb/analysis/impl/cold_start.hpp"
#endif
