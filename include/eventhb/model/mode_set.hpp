// Natural modes as they are asked for and returned: by natural_modes.hpp, and by diameter in cyclic_structure.hpp.
#pragma once

#include <Eigen/Dense>

#include "eventhb/model/factorization.hpp"
#include "eventhb/solve/status.hpp"

namespace eventhb {

struct NaturalModesOptions {
  int count = 12;  ///< Rigid modes included. A model with fewer finite frequencies gives all that it has.
  Factorization factorization = sparse_cholesky;
};

struct NaturalModes {
  Status status{};
  Eigen::VectorXd frequencies{};  ///< In rad/s, ascending; exactly 0 for a rigid mode, also in an export.
  Eigen::MatrixXd shapes{};       ///< One a column, with unit modal mass.
};

}  // namespace eventhb
