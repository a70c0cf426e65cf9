// How many coordinates the balance can take, and the way back from them to the DOFs.
#pragma once

#include "eventhb/balance/harmonics.hpp"
#include "eventhb/fourier/series.hpp"
#include "eventhb/model/detail/system.hpp"
#include "eventhb/support/detail/lu.hpp"
#include "eventhb/support/detail/view.hpp"

namespace eventhb::detail {

/// The most coordinates of a model that is solved with a dense S. Each harmonic's factors then take 144 MB.
inline constexpr Index max_dense_coordinates = 3000;

/// Everything in the time domain is dense.
inline constexpr Index max_time_domain_coordinates = 500;

/// Whether S is small or diagonal.
inline bool is_affordable(const Description& model) {
  if (model.coordinates() <= max_dense_coordinates) return true;
  for (const MatrixTerm& term : model.terms) {
    if (!is_diagonal(*model.in_coordinates(term.matrix))) return false;
  }
  return true;
}

/// The coordinates whose motion is nearest to that of the DOFs, for each column.
inline Eigen::MatrixXd nearest_coordinates(const System& system, ConstView dofs) {
  if (!system.model.subspace) return matrix_of(dofs);
  const Eigen::MatrixXd& basis = system.model.subspace->basis;
  Lu<> normal;
  require(normal.factor(transposed_product(basis, basis)).sign != Determinant::singular,
          "the basis has dependent columns");
  Eigen::MatrixXd coordinates = transposed_product(basis, dofs);
  normal.solve(coordinates);
  return coordinates;
}

/// The series of a direction, from the coefficients of all coordinates.
inline Series<double> series_of(const System& system, const Harmonics& harmonics, const double* motion,
                                const Direction& direction) {
  const Eigen::VectorXd weights = system.weights(direction);
  Eigen::VectorXd full = zeros(2 * harmonics.highest() + 1);
  for (Index i = 0; i < system.size; ++i) {
    if (!harmonics.has_mean()) full[0] += weights[i] * system.rest[i];
    for (int c = 0; c < harmonics.size(); ++c) full[harmonics.place(c)] += weights[i] * *motion++;
  }
  return Series<double>(full);
}

}  // namespace eventhb::detail
