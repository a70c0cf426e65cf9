#pragma once

#include <algorithm>
#include <cmath>

#include "eventhb/solve/detail/dense_curve.hpp"

namespace eventhb::detail {

EVENTHB_INLINE double DenseCurve::backward_error(const Eigen::VectorXd& sizes) const {
  double error = 0;
  for (Eigen::Index i = 0; i < residual_.size(); ++i) {
    if (residual_[i] == 0) continue;
    error = std::max(error, std::abs(residual_[i]) / jacobian_.row(i).cwiseAbs().dot(sizes));
  }
  return error;
}

EVENTHB_INLINE Determinant DenseCurve::factor(const Eigen::VectorXd& border, const Eigen::VectorXd& sizes) {
  const Eigen::Index n = residual_.size();
  column_factors_ = sizes;
  bordered_.resize(n + 1, n + 1);
  row_factors_.setZero(n + 1);
  for (Eigen::Index j = 0; j <= n; ++j) {
    bordered_.col(j).head(n) = sizes[j] * jacobian_.col(j);
    bordered_(n, j) = sizes[j] * border[j];
    row_factors_ = row_factors_.cwiseMax(bordered_.col(j).cwiseAbs());
  }
  if (!(row_factors_.minCoeff() > 0)) return {Determinant::singular};
  row_factors_ = row_factors_.cwiseInverse();
  lu_.compute(row_factors_.asDiagonal() * bordered_);

  // The product is kept as a fraction and a power of two, since it would overflow.
  double fraction = 1;
  int power = 0;
  for (Eigen::Index i = 0; i <= n; ++i) {
    int exponent = 0;
    fraction = std::frexp(fraction * lu_.matrixLU()(i, i) / (row_factors_[i] * sizes[i]), &exponent);
    power += exponent;
  }
  if (fraction == 0 || !std::isfinite(fraction)) return {Determinant::singular};
  const bool odd = (lu_.permutationP().determinant() < 0) != (fraction < 0);
  return {odd ? Determinant::negative : Determinant::positive, std::log(std::abs(fraction)) + power * std::log(2.0)};
}

EVENTHB_INLINE void DenseCurve::solve(Eigen::VectorXd& vector) {
  work_ = vector.cwiseProduct(row_factors_);
  vector = lu_.solve(work_);
  vector.array() *= column_factors_.array();
}

}  // namespace eventhb::detail
