// Eigen's LU with partial pivoting behind two functions, so that it is compiled once.
#pragma once

#include <Eigen/Core>
#include <Eigen/LU>

#include "eventhb/solve/detail/curve.hpp"

namespace eventhb::detail {

class DenseLu {
 public:
  Determinant factor(const Eigen::MatrixXd& matrix);
  /// Replaces a right-hand side by the solution.
  void solve(Eigen::Ref<Eigen::VectorXd> vector);

 private:
  Eigen::PartialPivLU<Eigen::MatrixXd> lu_;
  Eigen::VectorXd work_;
};

}  // namespace eventhb::detail

#ifndef EVENTHB_COMPILED
#include "eventhb/balance/impl/dense_lu.hpp"
#endif
