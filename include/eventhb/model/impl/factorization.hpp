#pragma once

#include <Eigen/SparseCholesky>
#include <memory>
#include <mutex>
#include <utility>

#include "eventhb/model/factorization.hpp"
#include "eventhb/support/detail/linkage.hpp"
#include "eventhb/support/detail/sparse.hpp"

namespace eventhb {
namespace detail {

/// Solves with L Lᵀ for `count` right-hand sides, whose entries lie side by side in x, so that L is read only twice.
/// Each column of L starts with its diagonal.
inline void substitute_sparse(const Sparse& lower, double* x, std::convertible_to<Index> auto count) {
  const auto row = [&](Index i) { return x + i * count; };
  const auto divide = [&](Index i, double pivot) {
    for (Index k = 0; k < count; ++k) row(i)[k] /= pivot;
  };
  for (Index j = 0; j < lower.cols(); ++j) {
    Sparse::InnerIterator entry(lower, j);
    divide(j, entry.value());
    while (++entry) add_multiple(-entry.value(), row(j), count, row(entry.row()));
  }
  for (Index j = lower.cols(); j-- > 0;) {
    Sparse::InnerIterator entry(lower, j);
    const double pivot = entry.value();
    while (++entry) add_multiple(-entry.value(), row(entry.row()), count, row(j));
    divide(j, pivot);
  }
}

inline bool are_equal(const Sparse& a, const Sparse& b) {
  bool result = a.rows() == b.rows() && a.cols() == b.cols();
  for (Index j = 0; j < a.cols() && result; ++j) {
    for_each_pair(a, b, j, [&](Index, double x, double y) { result &= x == y; });
  }
  return result;
}

}  // namespace detail

EVENTHB_INLINE SparseSolve sparse_cholesky(const Eigen::SparseMatrix<double>& matrix) {
  const auto factor = std::make_shared<const Eigen::SimplicialLLT<Eigen::SparseMatrix<double>>>(matrix);
  if (factor->info() != Eigen::Success) return {};
  return [factor](const Eigen::MatrixXd& right) {
    using Eigen::Index;
    const detail::Sparse& lower = factor->matrixL().nestedExpression();
    const int *place = factor->permutationP().indices().data(), *origin = factor->permutationPinv().indices().data();
    auto x = detail::matrix_from(right.cols(), right.rows(), [&](Index k, Index i) { return right(origin[i], k); });
    if (right.cols() == 1) {
      detail::substitute_sparse(lower, x.data(), std::integral_constant<Index, 1>());
    } else {
      detail::substitute_sparse(lower, x.data(), right.cols());
    }
    return detail::matrix_from(right.rows(), right.cols(), [&](Index i, Index k) { return x(k, place[i]); });
  };
}

EVENTHB_INLINE Factorization reuse_factor(Factorization factorization) {
  struct Last {
    std::mutex mutex;
    Eigen::SparseMatrix<double> matrix;
    SparseSolve solve;
  };
  return [factorize = std::move(factorization),
          last = std::make_shared<Last>()](const Eigen::SparseMatrix<double>& matrix) {
    const std::lock_guard lock(last->mutex);
    if (!last->solve || !detail::are_equal(last->matrix, matrix)) {
      last->solve = {};  // Frees the old factor before the new one is made.
      last->matrix = matrix;
      last->solve = factorize(matrix);
    }
    return last->solve;
  };
}

}  // namespace eventhb
