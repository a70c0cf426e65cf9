// SHIM, to be deleted with its last caller: use bordered_solver.hpp.
#pragma once

#include "eventhb/balance/detail/bordered_solver.hpp"
#include "eventhb/solve/detail/curve.hpp"

namespace eventhb::detail {

class BorderedSystem {
 public:
  explicit BorderedSystem(Balance& balance) : balance_(&balance), solver_(bordered_solver(balance)) {}

  Determinant factor(const Eigen::MatrixXd& columns = {}, const Eigen::MatrixXd& rows = {}) {
    return solver_->factor(*balance_, columns, rows);
  }
  void solve(VectorOut vector, double tolerance = BorderedSolver::full_accuracy) { solver_->solve(vector, tolerance); }
  bool was_regular() const { return solver_->was_regular(); }

 private:
  Balance* balance_;
  std::unique_ptr<BorderedSolver> solver_;
};

}  // namespace eventhb::detail
