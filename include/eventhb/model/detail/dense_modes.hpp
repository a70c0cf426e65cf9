// All modes of a small M and K, and the viscous damping that does on each of them what a loss factor does.
#pragma once

#include <cmath>
#include <limits>

#include "eventhb/model/detail/skew_part.hpp"
#include "eventhb/support/detail/cholesky.hpp"
#include "eventhb/support/detail/graded_eigen.hpp"

namespace eventhb::detail {

/// Of the symmetric parts. M φ = μ (K + σM) φ has the low modes to full accuracy, however stiff the others are.
struct DenseModes {
  /// `shift` is a typical squared frequency.
  DenseModes(ConstView given_mass, ConstView given_stiffness, double shift) {
    constexpr double growth = 10;         // Of the shift, while K + σM is not positive definite,
    constexpr double lost_pivot = 1e-14;  // which shows in a pivot that has shrunk to this share.
    constexpr double least_mu = 1e-15;    // Of the largest: less is a motion without mass.
    constexpr int max_shifts = 20;
    constexpr Index least_for_splitting = 100;
    const Index n = given_mass.rows();
    const Eigen::MatrixXd mass = part_of(given_mass, 1);
    Eigen::MatrixXd root;
    for (int attempt = 0;; ++attempt, shift *= growth) {
      Eigen::MatrixXd shifted = part_of(given_stiffness, 1);
      add_multiple(shift, mass, shifted);
      root = cholesky_factor(shifted);
      is_definite = true;
      for (Index i = 0; i < n; ++i) is_definite &= root(i, i) * root(i, i) > lost_pivot * std::abs(shifted(i, i));
      if (is_definite || attempt == max_shifts) break;
    }
    Eigen::MatrixXd inverse = identity(n);
    divide_by_upper(root, inverse);
    const Eigen::MatrixXd standard = transposed_product(inverse, product(mass, inverse));
    const SymmetricEigen modes = n < least_for_splitting ? symmetric_eigen(standard) : graded_eigen(standard);
    const auto has_mass = [&](Index k) { return modes.values[k] > least_mu * modes.values[0]; };
    squares = vector_from(n, [&](Index k) {
      return has_mass(k) ? 1 / modes.values[k] - shift : std::numeric_limits<double>::infinity();
    });
    shapes = product(inverse, modes.vectors);
    momenta = transposed_product(root, modes.vectors);
    scale_columns(shapes, vector_from(n, [&](Index k) { return has_mass(k) ? 1 / std::sqrt(modes.values[k]) : 0; }));
    scale_columns(momenta, vector_from(n, [&](Index k) { return has_mass(k) ? std::sqrt(modes.values[k]) : 0; }));
  }

  /// A mode that does not swing by itself, being rigid or without mass, moves with whatever drives it.
  double frequency(Index mode, double driven) const {
    constexpr double rigid = 1e-10;  // Of the squared driving frequency.
    return std::isfinite(squares[mode]) && squares[mode] > rigid * driven * driven ? std::sqrt(squares[mode]) : driven;
  }

  Eigen::VectorXd frequencies(double driven) const {
    return vector_from(squares.size(), [&](Index k) { return frequency(k, driven); });
  }

  bool is_definite = true;          ///< Otherwise a motion has neither mass nor stiffness, and the rest means nothing.
  Eigen::VectorXd squares;          ///< Ascending; infinite without mass.
  Eigen::MatrixXd shapes, momenta;  ///< Φ with unit mass, and M Φ. Zero without mass.
};

/// The force iG x has no equation in time. At the frequency ν it is that of the damping G / ν, so between two modes
/// G_ij / sqrt(ν_i ν_j) stands for it. That is PᵀG P, where P scales each mode by 1 / sqrt(ν).
inline Eigen::MatrixXd equivalent_damping(ConstView loss, ConstView mass, const DenseModes& modes,
                                          ConstView frequencies, double driven) {
  Eigen::MatrixXd scaling = identity(loss.rows());
  scale(scaling, 1 / std::sqrt(driven));
  if (modes.is_definite) {  // Through M itself, so that a DOF without mass gains no damping by rounding.
    Eigen::MatrixXd scaled = modes.shapes;
    scale_columns(scaled, vector_from(loss.rows(),
                                      [&](Index k) { return 1 / std::sqrt(frequencies[k]) - 1 / std::sqrt(driven); }));
    add_product(1, scaled, transposed_product(modes.shapes, mass), scaling);
  }
  return transposed_product(scaling, product(loss, scaling));
}

/// The same with each mode at its own frequency.
inline Eigen::MatrixXd equivalent_damping(ConstView loss, ConstView mass, ConstView stiffness, double driven) {
  if (is_zero(loss)) return matrix_of(loss);
  const DenseModes modes(mass, stiffness, driven * driven);
  return equivalent_damping(loss, mass, modes, modes.frequencies(driven), driven);
}

}  // namespace eventhb::detail
