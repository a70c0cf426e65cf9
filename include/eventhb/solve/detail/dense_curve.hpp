// A curve with a dense Jacobian. Columns are scaled by the sizes of the unknowns and rows by their largest entry, so
// that the pivots do not depend on the units.
#pragma once

#include <Eigen/Core>
#include <Eigen/LU>

#include "eventhb/solve/detail/curve.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb::detail {

/// A derived class's `evaluate` fills `residual_` and `jacobian_`.
class DenseCurve : public Curve {
 public:
  const Eigen::VectorXd& residual() const override { return residual_; }

  /// The largest |R_i| / sum_j |dR_i/dy_j| sizes_j.
  double backward_error(const Eigen::VectorXd& sizes) const override;
  Determinant factor(const Eigen::VectorXd& border, const Eigen::VectorXd& sizes) override;
  void solve(Eigen::VectorXd& vector) override;

 protected:
  Eigen::VectorXd residual_;  ///< n
  Eigen::MatrixXd jacobian_;  ///< n by n + 1

 private:
  Eigen::MatrixXd bordered_;
  Eigen::VectorXd row_factors_, column_factors_, work_;
  Eigen::PartialPivLU<Eigen::MatrixXd> lu_;
};

}  // namespace eventhb::detail

#ifndef EVENTHB_COMPILED
#include "eventhb/solve/impl/dense_curve.hpp"
#endif
