#pragma once

#include <cmath>

#include "eventhb/balance/detail/dense_lu.hpp"
#include "eventhb/balance/detail/lifted_lu.hpp"
#include "eventhb/solve/detail/linkage.hpp"

namespace eventhb::detail {

EVENTHB_INLINE Determinant DenseLu::factor(const Eigen::MatrixXd& matrix) {
  work_.resize(matrix.rows());
  if (matrix.rows() == 0) return {Determinant::positive, 0};
  lu_.compute(matrix);
  LogProduct size;
  bool is_negative = false;
  for (Eigen::Index i = 0; i < matrix.rows(); ++i) {
    const double pivot = std::abs(lu_.matrixLU()(i, i));
    if (!(pivot > 0) || !std::isfinite(pivot)) return {Determinant::singular, 0};
    size.multiply(pivot);
    is_negative ^= lu_.matrixLU()(i, i) < 0;
    work_[i] = lu_.permutationP().indices()[i];
  }
  // Sorting the permutation counts its exchanges. Eigen's own count allocates, and its determinant can overflow.
  for (Eigen::Index i = 0; i < matrix.rows(); ++i) {
    for (; work_[i] != static_cast<double>(i); is_negative = !is_negative) {
      std::swap(work_[i], work_[static_cast<Eigen::Index>(work_[i])]);
    }
  }
  return {is_negative ? Determinant::negative : Determinant::positive, size.logarithm()};
}

EVENTHB_INLINE void DenseLu::solve(Eigen::Ref<Eigen::VectorXd> vector) {
  if (vector.size() == 0) return;
  work_ = lu_.solve(vector);
  vector = work_;
}

}  // namespace eventhb::detail
