#pragma once

#include <cmath>

#include "eventhb/balance/detail/bordered_system.hpp"
#include "eventhb/balance/detail/kernels.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb::detail {

EVENTHB_INLINE Determinant CondensedSolver::factor(Balance& balance, const Condensed& border) {
  assemble(balance, border);
  const double log_scale = equilibrate(border.columns.rows());
  Determinant determinant = lu_.factor(matrix_);
  determinant.log_size += log_scale;
  return determinant;
}

EVENTHB_INLINE void CondensedSolver::solve(Eigen::VectorXd& vector) {
  vector.array() *= row_scales_.array();
  lu_.solve(vector);
}

EVENTHB_INLINE void CondensedSolver::assemble(Balance& balance, const Condensed& border) {
  const Eigen::Index n = border.columns.rows(), k = border.corner.rows(), m = balance.harmonics().size();
  matrix_.setZero(n + k, n + k);
  matrix_.diagonal().head(n).setOnes();
  balance.elements().add_condensed(balance.stiffness().receptance(), matrix_);
  matrix_.topRightCorner(n, k) = border.columns;
  matrix_.bottomRightCorner(k, k) = border.corner;
  const std::vector<System::Slot>& slots = balance.system()->elements;
  for (Eigen::Index r = 0; r < k; ++r) {
    for (std::size_t e = 0; e < slots.size(); ++e) {
      const Eigen::MatrixXd& block = balance.elements().jacobian(e);
      const auto row = border.rows.col(r).segment(slots[e].first_output * m, block.rows());
      for (Eigen::Index j = 0; j < block.cols(); ++j)
        matrix_(n + r, slots[e].first_input * m + j) = row.dot(block.col(j));
    }
  }
}

/// The border has units of its own. Each of its rows is scaled to the size 1, judged with the border's columns
/// scaled likewise, so that the pivots do not depend on the units. Returns the logarithm of what was taken out.
EVENTHB_INLINE double CondensedSolver::equilibrate(Eigen::Index n) {
  row_scales_.setOnes(matrix_.rows());
  double logarithm = 0;
  for (Eigen::Index i = n; i < matrix_.rows(); ++i) {
    double size = n > 0 ? matrix_.row(i).head(n).cwiseAbs().maxCoeff() : 0;
    // If only this row holds some unknown, the others are solved without it, and it must be no pivot for them. Its
    // other entries may be mere rounding, as where a stuck slider's limit is swept.
    bool stands_apart = false;
    for (Eigen::Index j = n; j < matrix_.cols(); ++j) {
      const double unit = largest_size(&matrix_(0, j), n);
      if (unit > 0) size = std::max(size, std::abs(matrix_(i, j)) / unit);
      if (unit == 0 && matrix_(i, j) != 0 && (matrix_.col(j).array() != 0).count() == 1) stands_apart = true;
    }
    if (stands_apart) size *= 1e30;
    if (!(size > 1e-150 && size < 1e150)) continue;
    row_scales_[i] = 1 / size;
    matrix_.row(i) *= row_scales_[i];
    logarithm += std::log(size);
  }
  return logarithm;
}

EVENTHB_INLINE BorderedSystem::BorderedSystem(Balance& balance, LinearMethod method)
    : balance_(&balance), forces_(balance.elements().forces().size()), motion_(balance.size()) {
  if (method == LinearMethod::automatic ? IterativeSystem::suits(balance) : method == LinearMethod::iterative) {
    iterative_.emplace(balance);
  }
}

EVENTHB_INLINE Determinant BorderedSystem::factor(const Eigen::MatrixXd& columns, const Eigen::MatrixXd& rows) {
  const System& system = *balance_->system();
  DynamicStiffness& stiffness = balance_->stiffness();
  const Eigen::Index n = balance_->size(), k = columns.cols(), m = balance_->harmonics().size();
  require(rows.cols() == k && (k == 0 || (columns.rows() == n && rows.rows() == n + k)), "the border does not fit");
  if (iterative_) return iterative_->factor(columns, rows);
  stiffness.factor();
  responses_ = columns_ = columns;
  rows_ = rows;
  small_.resize(system.inputs.cols() * m + k);
  right_.resize(n + k);
  defect_.resize(n + k);
  condensed_.columns.resize(system.inputs.cols() * m, k);
  condensed_.rows.resize(forces_.size(), k);
  condensed_.corner.resize(k, k);
  for (Eigen::Index j = 0; j < k; ++j) {
    stiffness.solve(responses_.col(j).data());
    collect(system.inputs, responses_.col(j).data(), m, condensed_.columns.col(j).data());
    for (Eigen::Index i = 0; i < k; ++i)
      condensed_.corner(i, j) = rows(n + j, i) - rows.col(i).head(n).dot(responses_.col(j));
    motion_ = -rows.col(j).head(n);
    stiffness.solve(motion_.data(), true);
    collect(system.outputs, motion_.data(), m, condensed_.rows.col(j).data());
  }
  Determinant determinant = solver_.factor(*balance_, condensed_);
  determinant.log_size += stiffness.log_determinant();
  if (determinant.sign != Determinant::unknown) {
    determinant.sign = static_cast<Determinant::Sign>(determinant.sign * stiffness.determinant_sign());
  }
  return determinant;
}

EVENTHB_INLINE void BorderedSystem::solve_once(VectorOut vector) {
  const System& system = *balance_->system();
  const Eigen::Index n = balance_->size(), k = columns_.cols(), m = balance_->harmonics().size();
  const Eigen::Index inputs = small_.size() - k;
  balance_->stiffness().solve(vector.data());
  collect(system.inputs, vector.data(), m, small_.data());
  for (Eigen::Index i = 0; i < k; ++i) small_[inputs + i] = vector[n + i] - rows_.col(i).head(n).dot(vector.head(n));
  solver_.solve(small_);
  forces_.setZero();
  balance_->elements().add_product(small_.data(), forces_.data());
  motion_.setZero();
  spread(system.outputs, 1, forces_.data(), m, motion_.data());
  balance_->stiffness().solve(motion_.data());
  vector.head(n) -= motion_;
  vector.tail(k) = small_.tail(k);
  for (Eigen::Index j = 0; j < k; ++j) vector.head(n) -= small_[inputs + j] * responses_.col(j);
}

// NOLINTNEXTLINE(performance-unnecessary-value-param): a writable view is passed by value.
EVENTHB_INLINE void BorderedSystem::solve(VectorOut vector, double tolerance) {
  if (iterative_) {
    was_regular_ = iterative_->solve(vector, tolerance);
    return;
  }
  right_ = vector;
  solve_once(vector);
  was_regular_ = true;
  if (balance_->stiffness().is_lifted()) refine(vector);
}

// Each pass gains eight digits if the whole system is regular, and nothing if it is not.
EVENTHB_INLINE void BorderedSystem::refine(VectorOut vector) {
  const Eigen::Index n = balance_->size(), k = columns_.cols();
  double previous = vector.head(n).norm();
  for (int pass = 0; pass < 8 && previous > 0; ++pass) {
    balance_->product(vector.head(n), defect_.head(n));
    for (Eigen::Index j = 0; j < k; ++j) {
      defect_.head(n) += vector[n + j] * columns_.col(j);
      defect_[n + j] = rows_.col(j).dot(vector);
    }
    defect_ = right_ - defect_;
    solve_once(defect_);
    const double size = defect_.head(n).norm();
    if (!(size < 0.5 * previous)) {
      was_regular_ = pass > 0 && size < 1e-6 * vector.head(n).norm();
      return;
    }
    vector += defect_;
    if (size < 1e-6 * previous && size < 1e-7 * vector.head(n).norm()) return;
    previous = size;
  }
}

}  // namespace eventhb::detail
