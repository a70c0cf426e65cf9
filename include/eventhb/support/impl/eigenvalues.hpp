#pragma once

#include <Eigen/Eigenvalues>

#include "eventhb/support/detail/eigenvalues.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb::detail {

EVENTHB_INLINE SymmetricEigen symmetric_eigen(const Eigen::MatrixXd& matrix) {
  if (matrix.size() == 0) return {};
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(matrix);
  return {solver.eigenvalues().reverse(), solver.eigenvectors().rowwise().reverse()};
}

EVENTHB_INLINE Eigen::VectorXcd eigenvalues(const Eigen::MatrixXd& matrix) {
  if (matrix.size() == 0 || !matrix.allFinite()) return {};
  const Eigen::RealSchur<Eigen::MatrixXd> schur(matrix, false);
  if (schur.info() != Eigen::Success) return {};
  const Eigen::MatrixXd& t = schur.matrixT();
  Eigen::VectorXcd values(t.rows());
  for (Eigen::Index i = 0; i < t.rows(); ++i) {
    values[i] = t(i, i);
    if (i == 0 || t(i, i - 1) == 0) continue;
    const double half = (t(i - 1, i - 1) - t(i, i)) / 2;
    const Complex root = std::sqrt(Complex(half * half + t(i, i - 1) * t(i - 1, i)));
    values[i - 1] = t(i, i) + half + root;
    values[i] = t(i, i) + half - root;
  }
  return values;
}

}  // namespace eventhb::detail
