// The poles of the linear models between which a response lies: with the elements taken away, and with their stiffness
// at rest (stuck, for friction). A sweep slows down near them, so that it skips no narrow peak.
#pragma once

#include <Eigen/Core>
#include <complex>
#include <vector>

#include "eventhb/balance/detail/balance.hpp"
#include "eventhb/support/detail/eigenvalues.hpp"

namespace eventhb::detail {

/// The finite roots λ of det(λ² M + λ D + K) with Im λ > 0, most accurate near the given frequency.
std::vector<Complex> quadratic_eigenvalues(const Eigen::MatrixXd& mass, const Eigen::MatrixXd& damping,
                                           const Eigen::MatrixXd& stiffness, double frequency);

/// W_out J W_inᵀ, with J the in-phase stiffness of the lowest harmonic at the balance's last point.
Eigen::MatrixXd element_stiffness(const Balance& balance);

/// Both sets of poles. Of a large model only the coordinates with the lowest frequencies count. Evaluates the balance.
std::vector<Complex> linear_poles(Balance& balance, double frequency);

}  // namespace eventhb::detail

#ifndef EVENTHB_COMPILED
#include "eventhb/balance/impl/poles.hpp"
#endif
