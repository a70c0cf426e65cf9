#pragma once

#include <algorithm>
#include <cmath>

#include "eventhb/balance/detail/balance_curve.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb::detail {

EVENTHB_INLINE BalanceCurve::BalanceCurve(Balance& balance, Eigen::VectorXd point, std::vector<ScalarGroup> free)
    : balance_(&balance), bordered_(balance), free_(std::move(free)), point_(std::move(point)) {
  const Eigen::Index n = balance.size(), k = static_cast<Eigen::Index>(free_.size());
  require(k > 0, "a curve needs a parameter");
  residual_.setZero(n + k - 1);
  columns_.setZero(n, k);
  rows_.setZero(n + k, k);
  weights_ = balance.system()->diagonal(Role::mass, point_.tail(point_.size() - n));
  if (!(weights_.minCoeff() > 1e-12 * weights_.maxCoeff())) weights_.setOnes();
  weights_ = (weights_ / weights_.maxCoeff()).cwiseSqrt();
}

EVENTHB_INLINE void BalanceCurve::expand(const Eigen::VectorXd& y, Eigen::VectorXd& point) const {
  const Eigen::Index n = balance_->size();
  point.head(n) = y.head(n);
  for (Eigen::Index j = 0; j < columns_.cols(); ++j) {
    for (const int scalar : free_[j]) point[n + scalar] = y[n + j];
  }
}

EVENTHB_INLINE Eigen::VectorXd BalanceCurve::unknowns_of(const Eigen::VectorXd& point) const {
  const Eigen::Index n = balance_->size();
  Eigen::VectorXd y(rows_.rows());
  y.head(n) = point.head(n);
  for (Eigen::Index j = 0; j < columns_.cols(); ++j) y[n + j] = free_[j].empty() ? 0 : point[n + free_[j][0]];
  return y;
}

EVENTHB_INLINE Eigen::VectorXd BalanceCurve::point_of(const Eigen::VectorXd& y) const {
  Eigen::VectorXd point = point_;
  expand(y, point);
  return point;
}

EVENTHB_INLINE Eigen::VectorXd BalanceCurve::direction_of(const Eigen::VectorXd& tangent) const {
  Eigen::VectorXd direction = Eigen::VectorXd::Zero(point_.size());
  expand(tangent, direction);
  return direction;
}

EVENTHB_INLINE Status BalanceCurve::evaluate(const Eigen::VectorXd& y) {
  expand(y, point_);
  if (Status status = balance_->evaluate(point_); !status) return status;
  residual_.head(balance_->size()) = balance_->residual();
  for (Eigen::Index j = 0; j < columns_.cols(); ++j) balance_->column(free_[j], columns_.col(j));
  return complete(y);
}

EVENTHB_INLINE double BalanceCurve::backward_error(const Eigen::VectorXd& sizes) const {
  const Eigen::Index n = balance_->size();
  double error = balance_->backward_error(residual_.head(n), sizes.head(n));
  for (Eigen::Index j = 0; j + 1 < rows_.cols(); ++j) {
    const double left = std::abs(residual_[n + j]);
    if (left > 0) error = std::max(error, left / rows_.col(j).cwiseAbs().dot(sizes));
  }
  return error;
}

EVENTHB_INLINE Determinant BalanceCurve::factor(const Eigen::VectorXd& border, const Eigen::VectorXd& /*sizes*/) {
  rows_.col(rows_.cols() - 1) = border;
  return bordered_.factor(columns_, rows_);
}

EVENTHB_INLINE void BalanceCurve::measure(const Eigen::VectorXd& y, Eigen::VectorXd& sizes) const {
  const Eigen::Index n = balance_->size(), m = balance_->harmonics().size(), first = m % 2;
  double mean = 0, vibration = 0;
  for (Eigen::Index i = 0; i < weights_.size(); ++i) {
    const double mass = weights_[i] * weights_[i];
    if (first == 1) mean += mass * y[i * m] * y[i * m];
    vibration += mass * y.segment(i * m + first, m - first).squaredNorm();
  }
  mean = std::sqrt(std::max(mean, vibration));
  // Rounding in the mean leaks into the other harmonics.
  if (vibration > 0) vibration = std::max(std::sqrt(vibration), 1e-6 * mean);
  for (Eigen::Index i = 0; i < weights_.size(); ++i) {
    sizes.segment(i * m, m).setConstant(vibration / weights_[i]);
    if (first == 1) sizes[i * m] = mean / weights_[i];
  }
  for (Eigen::Index j = 0; j < columns_.cols(); ++j) {
    const bool is_zeta = !free_[j].empty() && free_[j][0] == zeta_scalar;
    sizes[n + j] = std::max(std::abs(y[n + j]), is_zeta ? 0.1 : 0.0);
  }
}

}  // namespace eventhb::detail
