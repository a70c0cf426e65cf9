#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "eventhb/model/detail/ritz_basis.hpp"
#include "eventhb/support/detail/linkage.hpp"
#include "eventhb/support/detail/message.hpp"

namespace eventhb::detail {

EVENTHB_INLINE double asymmetry(const Eigen::SparseMatrix<double>& matrix) {
  const Eigen::VectorXd scale = matrix.diagonal().cwiseAbs().cwiseSqrt();
  double largest = 0;
  for (Eigen::Index j = 0; j < matrix.cols(); ++j) {
    for (Eigen::SparseMatrix<double>::InnerIterator entry(matrix, j); entry; ++entry) {
      const double difference = std::abs(entry.value() - matrix.coeff(j, entry.row()));
      if (difference == 0) continue;
      largest = std::max(largest, difference / std::max(scale[j] * scale[entry.row()], std::abs(entry.value())));
    }
  }
  return largest;
}

EVENTHB_INLINE void require_symmetric_pair(const Eigen::SparseMatrix<double>& mass,
                                           const Eigen::SparseMatrix<double>& stiffness) {
  const Eigen::Index size = stiffness.rows();
  require(size > 0 && stiffness.cols() == size, "the stiffness matrix must be square, but is ", size, " by ",
          stiffness.cols());
  require(mass.rows() == size && mass.cols() == size, "the mass matrix is ", mass.rows(), " by ", mass.cols(),
          ", but the stiffness matrix has ", size, " rows");
  for (const auto* matrix : {&mass, &stiffness}) {
    const char* name = matrix == &mass ? "mass" : "stiffness";
    require(std::isfinite(matrix->sum()), "the ", name, " matrix has an entry that is not finite");
    const double difference = asymmetry(*matrix);
    require(difference <= 1e-4, "the ", name, " matrix is not symmetric: a pair of entries differs by ", difference,
            " of its size; natural modes and reductions need symmetry");
  }
}

EVENTHB_INLINE double typical_eigenvalue(const Eigen::SparseMatrix<double>& mass,
                                         const Eigen::SparseMatrix<double>& stiffness) {
  std::vector<double> ratios;
  for (Eigen::Index i = 0; i < mass.rows(); ++i) {
    const double m = mass.coeff(i, i), k = std::abs(stiffness.coeff(i, i));
    if (m > 0 && k > 0) ratios.push_back(k / m);
  }
  if (ratios.empty()) return 1;
  const auto middle = ratios.begin() + (std::ssize(ratios) - 1) / 2;
  std::nth_element(ratios.begin(), middle, ratios.end());
  return *middle;
}

EVENTHB_INLINE double gross_energy(const Eigen::SparseMatrix<double>& matrix, const Eigen::VectorXd& x) {
  double sum = 0;
  for (Eigen::Index j = 0; j < matrix.cols(); ++j) {
    for (Eigen::SparseMatrix<double>::InnerIterator entry(matrix, j); entry; ++entry) {
      sum += std::abs(x[entry.row()] * entry.value() * x[j]);
    }
  }
  return sum;
}

EVENTHB_INLINE Eigen::MatrixXd symmetric_product(const Eigen::SparseMatrix<double>& matrix,
                                                 const Eigen::MatrixXd& vectors) {
  constexpr Eigen::Index width = 6;  // So many sums stay in registers.
  Eigen::MatrixXd product(vectors.rows(), vectors.cols());
  Eigen::Matrix<double, width, Eigen::Dynamic> rows = Eigen::MatrixXd::Zero(width, vectors.rows());
  for (Eigen::Index first = 0; first < vectors.cols(); first += width) {
    const Eigen::Index count = std::min(width, vectors.cols() - first);
    rows.topRows(count) = vectors.middleCols(first, count).transpose();
    for (Eigen::Index j = 0; j < matrix.cols(); ++j) {
      Eigen::Matrix<double, width, 1> sum = Eigen::Matrix<double, width, 1>::Zero();
      for (Eigen::SparseMatrix<double>::InnerIterator entry(matrix, j); entry; ++entry) {
        sum += entry.value() * rows.col(entry.row());
      }
      for (Eigen::Index k = 0; k < count; ++k) product(j, first + k) = sum[k];
    }
  }
  return product;
}

/// Some columns of a set, and the Cholesky factor of their Gram matrix.
struct IndependentColumns {
  std::vector<Eigen::Index> chosen;
  std::vector<Eigen::Index> others;  ///< Those that may hold more than the chosen ones do.
  Eigen::MatrixXd factor;
};

/// Cholesky with pivoting. It stops where a column keeps less than 1e-4 of the largest energy, so that what it has
/// chosen is well conditioned, or less than `negligible`.
inline IndependentColumns independent_columns(const Eigen::MatrixXd& gram, double negligible) {
  IndependentColumns result;
  Eigen::VectorXd left = gram.diagonal();
  Eigen::MatrixXd lower = Eigen::MatrixXd::Zero(gram.rows(), gram.cols());
  const double least = std::max(1e-4 * left.maxCoeff(), negligible);
  for (Eigen::Index k = 0, pivot = 0; k < gram.cols() && left.maxCoeff(&pivot) > least; ++k) {
    lower.col(k) =
        (gram.col(pivot) - lower.leftCols(k) * lower.row(pivot).head(k).transpose()) / std::sqrt(left[pivot]);
    left -= lower.col(k).cwiseAbs2();
    left[pivot] = -std::numeric_limits<double>::infinity();
    result.chosen.push_back(pivot);
  }
  for (Eigen::Index j = 0; j < left.size(); ++j) {
    if (left[j] > negligible - 1e-5 * gram(j, j) && gram(j, j) > negligible) result.others.push_back(j);
  }
  result.factor = lower(result.chosen, Eigen::seqN(0, std::ssize(result.chosen)));
  return result;
}

/// XᵀY where that is known to be symmetric, at half the cost.
inline Eigen::MatrixXd symmetric_gram(const Eigen::MatrixXd& x, const Eigen::MatrixXd& y) {
  Eigen::MatrixXd lower = Eigen::MatrixXd::Zero(x.cols(), x.cols());
  lower.triangularView<Eigen::Lower>() = x.transpose() * y;
  return lower.selfadjointView<Eigen::Lower>();
}

inline Eigen::MatrixXd orthonormal_columns(const Eigen::MatrixXd& motions, const IndependentColumns& columns) {
  Eigen::MatrixXd result = motions(Eigen::indexing::all, columns.chosen);
  columns.factor.transpose().triangularView<Eigen::Upper>().solveInPlace<Eigen::OnTheRight>(result);
  return result;
}

EVENTHB_INLINE RitzBasis::RitzBasis(const Eigen::SparseMatrix<double>& mass,
                                    const Eigen::SparseMatrix<double>& stiffness, double shift,
                                    const Factorization& factorization, double stiffen)
    : mass_(&mass), shift_(shift), vectors_(mass.rows(), 0), forces_(mass.rows(), 0) {
  require(bool(factorization), "the factorization is empty");
  const double typical = typical_eigenvalue(mass, stiffness);
  for (shift_ = std::max(shift, 1e-12 * typical);; shift_ *= 1e3) {
    shifted_ = stiffness + shift_ * mass;
    if (asymmetry(shifted_) > 0) shifted_ = 0.5 * (shifted_ + Eigen::SparseMatrix<double>(shifted_.transpose()));
    for (Eigen::Index i = 0; stiffen > 0 && i < shifted_.rows(); ++i) {
      double& diagonal = shifted_.coeffRef(i, i);
      diagonal = diagonal == 0 ? 1 : diagonal * (1 + stiffen);
    }
    shifted_.makeCompressed();
    solve_ = factorization(shifted_);
    if (solve_) return;
    if (shift_ > 1e-5 * typical) break;
  }
  status_ = {Outcome::singular,
             message("K + ", shift_, " M is not positive definite: a motion has negative stiffness or mass, or has ",
                     "neither stiffness nor mass")};
}

EVENTHB_INLINE void RitzBasis::deflate(Eigen::MatrixXd& motions) const {
  if (size() == 0) return;
  const Eigen::MatrixXd parts = forces_.transpose() * motions;
  motions.noalias() -= vectors_ * parts;
}

EVENTHB_INLINE void RitzBasis::extend(Eigen::MatrixXd motions, double negligible) {
  if (motions.cols() == 0) return;
  Eigen::MatrixXd forces;
  if (negligible == 0) {  // Then every column counts alike, whatever its size.
    forces = symmetric_product(shifted_, motions);
    for (Eigen::Index j = 0; j < motions.cols(); ++j) {
      const double energy = motions.col(j).dot(forces.col(j));
      motions.col(j) *= energy > 0 ? 1 / std::sqrt(energy) : 0;
    }
    negligible = 1e-20;
  }
  // Each pass takes the columns that are clearly independent, and orthonormalises them twice.
  while (motions.cols() > 0 && size() < shifted_.rows()) {
    deflate(motions);
    forces = symmetric_product(shifted_, motions);
    const IndependentColumns first = independent_columns(symmetric_gram(motions, forces), negligible);
    if (first.chosen.empty()) return;
    Eigen::MatrixXd fresh = orthonormal_columns(motions, first);
    motions = motions(Eigen::indexing::all, first.others).eval();
    deflate(fresh);
    forces = symmetric_product(shifted_, fresh);
    const IndependentColumns second = independent_columns(symmetric_gram(fresh, forces), 0.25);
    if (!second.chosen.empty()) append(orthonormal_columns(fresh, second), orthonormal_columns(forces, second));
  }
}

EVENTHB_INLINE void RitzBasis::append(const Eigen::MatrixXd& motions, const Eigen::MatrixXd& forces) {
  const Eigen::Index old = size(), added = motions.cols();
  const Eigen::MatrixXd momenta = symmetric_product(*mass_, motions);
  reduced_mass_.conservativeResizeLike(Eigen::MatrixXd::Zero(old + added, old + added));
  reduced_mass_.bottomLeftCorner(added, old) = momenta.transpose() * vectors_;
  reduced_mass_.bottomRightCorner(added, added) = symmetric_gram(motions, momenta);
  vectors_.conservativeResize(Eigen::NoChange, old + added);
  forces_.conservativeResize(Eigen::NoChange, old + added);
  vectors_.rightCols(added) = motions;
  forces_.rightCols(added) = forces;
}

EVENTHB_INLINE void RitzBasis::truncate(Eigen::Index size) {
  vectors_.conservativeResize(Eigen::NoChange, size);
  forces_.conservativeResize(Eigen::NoChange, size);
  reduced_mass_.conservativeResize(size, size);
}

}  // namespace eventhb::detail
