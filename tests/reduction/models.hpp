// Models, and their unreduced receptance, for the tests of reductions and natural modes.
#pragma once

#include <complex>
#include <vector>

#include "../../examples/support/brick_mesh.hpp"
#include "eventhb/model/reduction.hpp"

namespace reduction_models {

using Sparse = Eigen::SparseMatrix<double>;

inline Sparse unit_directions(Eigen::Index size, const std::vector<int>& dofs) {
  Sparse directions(size, std::ssize(dofs));
  for (int j = 0; j < std::ssize(dofs); ++j) directions.insert(dofs[j], j) = 1;
  return directions;
}

/// Unit springs in a row. Every `spacing`-th node has a unit mass.
struct Chain {
  Sparse mass, stiffness;

  Chain(int size, bool grounded, int spacing = 1) : mass(size, size), stiffness(size, size) {
    for (int i = 0; i < size; i += spacing) mass.insert(i, i) = 1;
    for (int i = 0; i + 1 < size; ++i) {
      for (const int a : {0, 1}) {
        for (const int b : {0, 1}) stiffness.coeffRef(i + a, i + b) += a == b ? 1 : -1;
      }
    }
    if (grounded) stiffness.coeffRef(0, 0) += 1;
  }
};

/// BᵀZ⁻¹B by Gaussian elimination with pivoting, which skips the zeros outside a band.
inline Eigen::MatrixXcd receptance(const Eigen::MatrixXd& mass, const Eigen::MatrixXd& damping,
                                   const Eigen::MatrixXd& stiffness, const Eigen::MatrixXd& directions, double omega) {
  const Eigen::Index size = mass.rows(), count = directions.cols();
  Eigen::MatrixXcd rows = Eigen::MatrixXcd::Zero(size + count, size + count);  // The transpose of [Z B; Bᵀ 0].
  rows.real().topLeftCorner(size, size) = (stiffness - omega * omega * mass).transpose();
  rows.imag().topLeftCorner(size, size) = omega * damping.transpose();
  rows.real().topRightCorner(size, count) = directions;
  rows.real().bottomLeftCorner(count, size) = directions.transpose();
  for (Eigen::Index k = 0, pivot = 0; k < size; ++k) {
    rows.row(k).segment(k, size - k).cwiseAbs2().maxCoeff(&pivot);
    rows.col(k).swap(rows.col(k + pivot));
    for (Eigen::Index i = k + 1; i < size + count; ++i) {
      if (rows(k, i) != 0.0) rows.col(i) -= rows(k, i) / rows(k, k) * rows.col(k);
    }
  }
  return -rows.bottomRightCorner(count, count).transpose();
}

inline Eigen::MatrixXcd receptance(const eventhb::ReducedModel& model, const Sparse& directions, double omega) {
  const Eigen::Index size = model.stiffness.size();
  return receptance(Eigen::MatrixXd::Identity(size, size), model.damping, model.stiffness.asDiagonal(),
                    model.basis.transpose() * directions, omega);
}

/// The largest relative error of the receptance at frequencies other than those that the reduction checks.
inline double true_error(const eventhb::ReducedModel& model, const Sparse& mass, const Sparse& damping,
                         const Sparse& stiffness, const Sparse& directions, double max_frequency) {
  double largest = 0;
  for (const double fraction : {0.021, 0.17, 0.43, 0.71, 0.97}) {
    const double omega = fraction * max_frequency;
    const Eigen::MatrixXcd exact = receptance(mass, damping, stiffness, directions, omega);
    const double error = (receptance(model, directions, omega) - exact).norm() / exact.norm();
    if (!(error <= largest)) largest = error;
  }
  return largest;
}

}  // namespace reduction_models
