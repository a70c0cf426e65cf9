// Dense eigenvalue problems, compiled once.
#pragma once

#include "eventhb/support/detail/lu.hpp"

namespace eventhb::detail {

struct SymmetricEigen {
  Eigen::VectorXd values;  ///< Descending.
  Eigen::MatrixXd vectors;
};

/// Reads the lower triangle.
SymmetricEigen symmetric_eigen(const Eigen::MatrixXd& matrix);

/// Of any real square matrix. Empty if the iteration fails.
Eigen::VectorXcd eigenvalues(const Eigen::MatrixXd& matrix);

}  // namespace eventhb::detail

#ifndef EVENTHB_COMPILED
#include "eventhb/support/impl/eigenvalues.hpp"
#endif
