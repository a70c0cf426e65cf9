// A growing basis U for the motions of a structure, orthonormal in the energy of A = K + σM.
//
// That inner product serves where M is singular, and where K is. In it A⁻¹M is symmetric, with the eigenvalues
// μ = 1 / (ω² + σ): the lowest modes are its largest, and motions without mass have μ = 0.
#pragma once

#include <Eigen/Core>
#include <Eigen/SparseCore>

#include "eventhb/model/factorization.hpp"
#include "eventhb/solve/status.hpp"
#include "eventhb/support/detail/eigenvalues.hpp"

namespace eventhb::detail {

/// The largest |a_ij - a_ji| relative to the sizes of the diagonal entries i and j and of the pair itself.
double asymmetry(const Eigen::SparseMatrix<double>& matrix);

/// Throws unless M and K are square, of one size, finite and symmetric.
void require_symmetric_pair(const Eigen::SparseMatrix<double>& mass, const Eigen::SparseMatrix<double>& stiffness);

/// The median of K_ii / M_ii: the squared frequency of a single DOF, which sets the rounding level of all others.
double typical_eigenvalue(const Eigen::SparseMatrix<double>& mass, const Eigen::SparseMatrix<double>& stiffness);

/// A shift safely above that rounding level. Modes and reductions prefer it, so one factorisation can serve both.
inline double small_shift(const Eigen::SparseMatrix<double>& mass, const Eigen::SparseMatrix<double>& stiffness) {
  return 1e-10 * typical_eigenvalue(mass, stiffness);
}

/// |x|ᵀ|matrix||x|: what xᵀ matrix x would be without cancellation.
double gross_energy(const Eigen::SparseMatrix<double>& matrix, const Eigen::VectorXd& x);

/// The product of a symmetric matrix with many vectors, in few passes over the matrix.
Eigen::MatrixXd symmetric_product(const Eigen::SparseMatrix<double>& matrix, const Eigen::MatrixXd& vectors);

class RitzBasis {
 public:
  /// Factorises A with the given shift, or with a larger one if rounding has left K slightly indefinite. With
  /// `stiffen`, each diagonal entry of A grows by that fraction, which holds motions with neither mass nor stiffness.
  /// The mass matrix must outlive the basis.
  RitzBasis(const Eigen::SparseMatrix<double>& mass, const Eigen::SparseMatrix<double>& stiffness, double shift,
            const Factorization& factorization, double stiffen = 0);

  const Status& status() const { return status_; }
  double shift() const { return shift_; }
  const Eigen::SparseMatrix<double>& mass() const { return *mass_; }
  const Eigen::SparseMatrix<double>& shifted_stiffness() const { return shifted_; }
  Eigen::MatrixXd solve(const Eigen::MatrixXd& loads) const { return solve_(loads); }

  Eigen::Index size() const { return vectors_.cols(); }
  const Eigen::MatrixXd& vectors() const { return vectors_; }
  const Eigen::MatrixXd& forces() const { return forces_; }  ///< A U.

  /// Takes from each column its part in the basis.
  void deflate(Eigen::MatrixXd& motions) const;

  /// Adds what is new in the columns, leaving out parts whose energy is rounding, or below `negligible`.
  void extend(Eigen::MatrixXd motions, double negligible = 0);

  /// Forgets all but the first vectors.
  void truncate(Eigen::Index size);

  /// The values μ and the modes within the vectors from `first` on, as combinations of those.
  SymmetricEigen modes(Eigen::Index first = 0) const {
    return symmetric_eigen(reduced_mass_.bottomRightCorner(size() - first, size() - first));
  }

 private:
  void append(const Eigen::MatrixXd& motions, const Eigen::MatrixXd& forces);

  const Eigen::SparseMatrix<double>* mass_;
  Eigen::SparseMatrix<double> shifted_;
  double shift_;
  SparseSolve solve_;
  Status status_;
  Eigen::MatrixXd vectors_, forces_, reduced_mass_;
};

}  // namespace eventhb::detail

#ifndef EVENTHB_COMPILED
#include "eventhb/model/impl/ritz_basis.hpp"
#endif
