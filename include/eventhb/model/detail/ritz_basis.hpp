// A growing basis U for the motions of a structure, orthonormal in the energy of A = K + σM.
//
// That inner product serves where M is singular, and where K is. In it A⁻¹M is symmetric, with the eigenvalues
// μ = 1 / (ω² + σ): the lowest modes are its largest, and motions without mass have μ = 0.
#pragma once

#include <limits>
#include <vector>

#include "eventhb/model/detail/symmetric_pair.hpp"
#include "eventhb/model/factorization.hpp"
#include "eventhb/solve/status.hpp"
#include "eventhb/support/detail/cholesky.hpp"
#include "eventhb/support/detail/eigenvalues.hpp"

namespace eventhb::detail {

/// The lower triangle of XᵀY, at little more than half the cost of the whole. Above it nothing is defined.
inline Eigen::MatrixXd lower_gram(ConstView x, ConstView y) {
  constexpr Index rows_at_once = 24;
  Eigen::MatrixXd gram = zeros(x.cols(), x.cols());
  for (Index first = 0; first < x.cols(); first += rows_at_once) {
    const Index count = std::min(rows_at_once, x.cols() - first), end = first + count;
    add_transposed_product(1, x.columns(first, count), y.columns(0, end), View(gram).block(first, 0, count, end));
  }
  return gram;
}

inline Eigen::MatrixXd chosen_columns(ConstView a, const std::vector<Index>& chosen) {
  return matrix_from(a.rows(), std::ssize(chosen), [&](Index i, Index j) { return a(i, chosen[j]); });
}

/// Some columns of a set, chosen by Cholesky with pivoting on their Gram matrix.
struct IndependentColumns {
  /// Stops where a column keeps less than 1e-4 of the largest energy, so that what it has chosen is well conditioned,
  /// or less than `negligible`.
  IndependentColumns(ConstView gram, double negligible) {
    const Index n = gram.rows();
    Eigen::VectorXd left = vector_from(n, [&](Index i) { return gram(i, i); });
    Eigen::MatrixXd lower = zeros(n, n);
    const auto best = [&] { return std::max_element(left.data(), left.data() + n) - left.data(); };
    const double least = std::max(1e-4 * left[best()], negligible);
    for (Index k = 0, pivot = best(); k < n && left[pivot] > least; ++k, pivot = best()) {
      const View earlier = View(lower).columns(0, k), column = View(lower).col(k);
      for (Index i = 0; i < n; ++i) column[i] = gram(std::max(i, pivot), std::min(i, pivot));
      add_product(-1, earlier, vector_of(earlier.row(pivot)), column);
      scale(column, 1 / std::sqrt(left[pivot]));
      for (Index i = 0; i < n; ++i) left[i] -= column[i] * column[i];
      left[pivot] = -std::numeric_limits<double>::infinity();
      chosen.push_back(pivot);
    }
    for (Index j = 0; j < n; ++j) {
      if (left[j] > negligible - 1e-5 * gram(j, j) && gram(j, j) > negligible) others.push_back(j);
    }
    upper = matrix_from(std::ssize(chosen), std::ssize(chosen), [&](Index i, Index j) { return lower(chosen[j], i); });
  }

  /// The combinations of the chosen columns that are orthonormal.
  Eigen::MatrixXd orthonormal(ConstView columns) const {
    Eigen::MatrixXd result = chosen_columns(columns, chosen);
    divide_by_upper(upper, result);
    return result;
  }

  std::vector<Index> chosen;
  std::vector<Index> others;  ///< Those that may hold more than the chosen ones do.
  Eigen::MatrixXd upper;      ///< The Cholesky factor of the chosen ones' Gram matrix.
};

class RitzBasis {
 public:
  /// Factorises A with the given shift, or with a larger one if rounding has left K slightly indefinite. With
  /// `stiffen`, each diagonal entry of A grows by that fraction, which holds motions with neither mass nor stiffness.
  /// The mass matrix must outlive the basis.
  RitzBasis(const Sparse& mass, const Sparse& stiffness, double shift, const Factorization& factorization,
            double stiffen = 0)
      : mass_(&mass), shift_(shift), vectors_(mass.rows(), Index{0}), forces_(vectors_) {
    require(bool(factorization), "the factorization is empty");
    const double typical = typical_eigenvalue(mass, stiffness);
    for (shift_ = std::max(shift, 1e-12 * typical);; shift_ *= 1e3) {
      sparse_sum(1, stiffness, shift_, mass).swap(shifted_);
      if (asymmetry(shifted_) > 0) symmetric_part(shifted_).swap(shifted_);
      if (stiffen > 0) {
        const auto growth = [&](Index i) { return shifted_.coeff(i, i) == 0 ? 1 : stiffen * shifted_.coeff(i, i); };
        sparse_sum(1, shifted_, 1, sparse_diagonal(vector_from(mass.rows(), growth))).swap(shifted_);
      }
      solve_ = factorization(shifted_);
      if (solve_) return;
      if (shift_ > 1e-5 * typical) break;
    }
    status_ = {Outcome::singular,
               message("K + ", shift_, " M is not positive definite: a motion has negative stiffness or mass, or has ",
                       "neither stiffness nor mass")};
  }

  const Status& status() const { return status_; }
  double shift() const { return shift_; }
  const Sparse& mass() const { return *mass_; }
  const Sparse& shifted_stiffness() const { return shifted_; }
  Eigen::MatrixXd solve(const Eigen::MatrixXd& loads) const { return solve_(loads); }
  /// A x and M x.
  Eigen::MatrixXd forces(ConstView motions) const { return sparse_transposed_product(shifted_, motions); }
  Eigen::MatrixXd momenta(ConstView motions) const { return sparse_transposed_product(*mass_, motions); }

  Index size() const { return vectors_.cols(); }
  const Eigen::MatrixXd& vectors() const { return vectors_; }

  /// Takes from each column its part in the basis.
  void deflate(View motions) const {
    // The product copies its first factor, so that is the narrow one.
    add_product(-1, vectors_, transposed(transposed_product(motions, forces_)), motions);
  }

  /// Adds what is new in the columns, leaving out parts whose energy is rounding, or below `negligible`.
  void extend(Eigen::MatrixXd motions, double negligible = 0) {
    if (negligible == 0) {  // Then every column counts alike, whatever its size.
      scale_to_unit_energy(motions);
      negligible = 1e-20;
    }
    // Each pass takes the columns that are clearly independent, and orthonormalises them twice.
    while (motions.cols() > 0 && size() < shifted_.rows()) {
      deflate(motions);
      const IndependentColumns first(lower_gram(motions, forces(motions)), negligible);
      if (first.chosen.empty()) return;
      Eigen::MatrixXd fresh = first.orthonormal(motions);
      motions = chosen_columns(motions, first.others);
      deflate(fresh);
      Eigen::MatrixXd fresh_forces = forces(fresh);
      const IndependentColumns second(lower_gram(fresh, fresh_forces), 0.25);
      fresh = second.orthonormal(fresh);
      fresh_forces = second.orthonormal(fresh_forces);
      append(fresh, fresh_forces);
    }
  }

  /// Forgets all but the first vectors.
  void truncate(Index count) { resize(count); }

  /// The values μ and the modes within the vectors from `first` on, as combinations of those.
  SymmetricEigen modes(Index first = 0) const {
    return symmetric_eigen(ConstView(reduced_mass_).block(first, first, size() - first, size() - first));
  }

 private:
  void scale_to_unit_energy(View motions) const {
    const Eigen::MatrixXd loads = forces(motions);
    for (Index j = 0; j < motions.cols(); ++j) {
      const double energy = dot(motions.col(j), ConstView(loads).col(j));
      scale(motions.col(j), energy > 0 ? 1 / std::sqrt(energy) : 0);
    }
  }

  void resize(Index count) {
    const Index kept = std::min(count, size());
    reduced_mass_ =
        matrix_from(count, count, [&](Index i, Index j) { return std::max(i, j) < kept ? reduced_mass_(i, j) : 0; });
    vectors_.conservativeResize(Eigen::NoChange, count);
    forces_.conservativeResize(Eigen::NoChange, count);
  }

  void append(ConstView motions, ConstView loads) {
    const Index old = size(), added = motions.cols();
    resize(old + added);
    copy(motions, View(vectors_).columns(old, added));
    copy(loads, View(forces_).columns(old, added));
    const Eigen::MatrixXd inertia = momenta(motions);
    const View rows = View(reduced_mass_).tail(added);
    add_transposed_product(1, inertia, View(vectors_).columns(0, old), rows.columns(0, old));
    copy(lower_gram(motions, inertia), rows.columns(old, added));
  }

  const Sparse* mass_;
  Sparse shifted_;
  double shift_;
  SparseSolve solve_;
  Status status_;
  Eigen::MatrixXd vectors_, forces_;  // U and A U.
  Eigen::MatrixXd reduced_mass_;      // The lower triangle of UᵀM U.
};

}  // namespace eventhb::detail
