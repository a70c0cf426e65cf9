#pragma once

#include <Eigen/LU>
#include <algorithm>
#include <cmath>

#include "eventhb/analysis/detail/extremum_curve.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb::detail {

EVENTHB_INLINE ExtremumCurve::ExtremumCurve(Balance& balance, const Constraints& constraints,
                                            const Eigen::VectorXd& point, const ScalarGroup& parameter,
                                            const Eigen::VectorXd& along)
    : BalanceCurve(balance, point, {{omega_scalar}, parameter}),
      constraints_(&constraints),
      system_(balance),
      b_(Eigen::MatrixXd::Zero(balance.size() + 1, 1)),
      work_(balance.size()) {
  anchor(point, along);
}

EVENTHB_INLINE void ExtremumCurve::anchor(const Eigen::VectorXd& point, const Eigen::VectorXd& along) {
  const Eigen::Index n = balance().size();
  b_.col(0).head(n) = along.head(n) / (along.head(n).norm() * point.head(n).norm());
}

EVENTHB_INLINE ExtremumCurve::Move ExtremumCurve::respond(VectorIn forces, double offset) {
  const Eigen::Index n = balance().size();
  Move move{Eigen::VectorXd::Zero(n + 2)};
  move.y.head(n) = forces;
  move.y[n] = offset;
  system_.solve(move.y.head(n + 1));
  std::swap(move.defect, move.y[n]);
  return move;
}

EVENTHB_INLINE Status ExtremumCurve::complete(const Eigen::VectorXd& y) {
  const Eigen::Index n = balance().size();
  if (is_peak() || c_.size() == 0) c_ = columns_.col(0);
  if (system_.factor(c_, b_).sign == Determinant::singular) {
    return {Outcome::singular, "the response curve has no tangent"};
  }
  moves_[0] = respond(work_.setZero(), 1);
  if (!moves_[0].y.allFinite()) return {Outcome::not_finite, "the response curve's tangent is not finite"};
  along_ = direction_of(moves_[0].y);
  if (is_peak()) along_[n + omega_scalar] = moves_[0].defect;
  if (Status status = balance().differentiate(along_); !status) return status;
  const Harmonics& harmonics = balance().harmonics();
  residual_[n] = is_peak() ? constraints_->product(harmonics, y.data(), along_.data()) : moves_[0].defect;
  bend_ = slope_change(along_);
  scale_ = std::abs(bend_) + (is_peak() ? constraints_->product(harmonics, y.data(), y.data()) : y[n]);
  return {};
}

EVENTHB_INLINE Status ExtremumCurve::evaluate_at(const Eigen::VectorXd& point) {
  if (Status status = balance().evaluate(point, Derivatives::all); !status) return status;
  balance().column({omega_scalar}, columns_.col(0));
  return complete(point);
}

EVENTHB_INLINE double ExtremumCurve::slope_change(const Eigen::VectorXd& v) {
  balance().second(v, work_);
  const Move change = respond(work_);
  if (!is_peak()) return -change.defect;
  const Harmonics& harmonics = balance().harmonics();
  return constraints_->product(harmonics, v.data(), along_.data()) -
         constraints_->product(harmonics, balance().point().data(), change.y.data());
}

EVENTHB_INLINE double ExtremumCurve::backward_error(const Eigen::VectorXd& sizes) const {
  const Eigen::Index n = balance().size();
  return std::max(balance().backward_error(residual_.head(n), sizes.head(n)), std::abs(residual_[n]) / scale_);
}

EVENTHB_INLINE Eigen::Vector3d ExtremumCurve::conditions(const Move& move) {
  return {move.defect, slope_change(direction_of(move.y)), border_.dot(move.y)};
}

// σ is a regular function over the bordered matrix's determinant, so the small determinant alone gives the orientation.
EVENTHB_INLINE Determinant ExtremumCurve::factor(const Eigen::VectorXd& border, const Eigen::VectorXd& sizes) {
  const Eigen::Index n = balance().size();
  border_ = border;
  parameter_size_ = sizes[n + 1];
  for (int j = 0; j < 2; ++j) {
    moves_[j + 1] = respond(-columns_.col(j));
    moves_[j + 1].y[n + j] = 1;
  }
  Eigen::Matrix3d matrix;
  for (int j = 0; j < 3; ++j) matrix.col(j) = conditions(moves_[j]);
  const double determinant = matrix.determinant();
  if (determinant == 0 || !std::isfinite(determinant)) return {Determinant::singular};
  inverse_ = matrix.inverse();
  return {determinant > 0 ? Determinant::positive : Determinant::negative, std::log(std::abs(determinant))};
}

EVENTHB_INLINE void ExtremumCurve::solve(Eigen::VectorXd& vector) {
  const Eigen::Index n = balance().size();
  const Move particular = respond(vector.head(n));
  const Eigen::Vector3d shares = inverse_ * (Eigen::Vector3d(0, vector[n], vector[n + 1]) - conditions(particular));
  vector = particular.y;
  for (int j = 0; j < 3; ++j) vector += shares[j] * moves_[j].y;
}

// Where an isolated branch is born, R_ω lies in the range of R_X. So c mixes R_ω and R_p by how far each lies outside.
EVENTHB_INLINE bool ExtremumCurve::accept(const Eigen::VectorXd& y) {
  if (!evaluate(y)) return true;
  const Eigen::Index n = balance().size();
  const double by_omega = y[n] * respond(columns_.col(0)).defect;
  const double by_parameter = parameter_size_ * respond(columns_.col(1)).defect;
  const double size = y[n] * std::hypot(by_omega, by_parameter);
  c_ = (by_omega * y[n] / size) * columns_.col(0) + (by_parameter * parameter_size_ / size) * columns_.col(1);
  anchor(y, along_);
  return true;
}

}  // namespace eventhb::detail
