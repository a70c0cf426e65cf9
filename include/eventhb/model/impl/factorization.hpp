#pragma once

#include <Eigen/SparseCholesky>
#include <memory>

#include "eventhb/model/factorization.hpp"
#include "eventhb/solve/detail/linkage.hpp"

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

}  // namespace eventhb
