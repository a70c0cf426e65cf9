#pragma once

#include <Eigen/SparseCholesky>
#include <memory>
#include <mutex>
#include <utility>

#include "eventhb/model/factorization.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb {

EVENTHB_INLINE SparseSolve sparse_cholesky(const Eigen::SparseMatrix<double>& matrix) {
  const auto factor = std::make_shared<const Eigen::SimplicialLLT<Eigen::SparseMatrix<double>>>(matrix);
  if (factor->info() != Eigen::Success) return {};
  return [factor](const Eigen::MatrixXd& right) -> Eigen::MatrixXd {
    // Eigen would read the whole factor again for every column. With the columns side by side it is read once.
    using Entry = Eigen::SparseMatrix<double>::InnerIterator;
    const Eigen::SparseMatrix<double>& lower = factor->matrixL().nestedExpression();
    if (right.cols() == 1) return factor->solve(right);
    Eigen::MatrixXd x = (factor->permutationP() * right).transpose();
    for (Eigen::Index j = 0; j < x.cols(); ++j) {
      Entry entry(lower, j);  // The diagonal comes first.
      x.col(j) /= entry.value();
      for (++entry; entry; ++entry) x.col(entry.row()) -= entry.value() * x.col(j);
    }
    for (Eigen::Index j = x.cols() - 1; j >= 0; --j) {
      Entry entry(lower, j);
      const double diagonal = entry.value();
      for (++entry; entry; ++entry) x.col(j) -= entry.value() * x.col(entry.row());
      x.col(j) /= diagonal;
    }
    return factor->permutationPinv() * x.transpose();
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
    if (!last->solve || last->matrix.rows() != matrix.rows() || (last->matrix - matrix).cwiseAbs().sum() != 0) {
      last->solve = {};  // Frees the old factor before the new one is made.
      last->matrix = matrix;
      last->solve = factorize(matrix);
    }
    return last->solve;
  };
}

}  // namespace eventhb
