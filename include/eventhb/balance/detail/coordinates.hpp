// How many coordinates the balance can take, and the way back from them to the DOFs.
#pragma once

#include "eventhb/balance/harmonics.hpp"
#include "eventhb/fourier/series.hpp"
#include "eventhb/model/detail/system.hpp"
#include "eventhb/support/detail/lu.hpp"
#include "eventhb/support/detail/products.hpp"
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
  Eigen::MatrixXd all = zeros(system.size, dofs.cols());
  const View coordinates = View(all).head(system.model.coordinates());
  if (!system.model.subspace) {
    copy(dofs, coordinates);
    return all;
  }
  const Eigen::MatrixXd& basis = system.model.subspace->basis;
  Lu<> normal;
  require(normal.factor(transposed_product(basis, basis)).sign != Determinant::singular,
          "the basis has dependent columns");
  add_transposed_product(1, basis, dofs, coordinates);
  normal.solve(coordinates);
  return all;
}

/// The DOFs from the coordinates, for each column.
inline Eigen::MatrixXd dofs_of(const System& system, ConstView coordinates) {
  const ConstView own = coordinates.head(system.model.coordinates());
  return system.model.subspace ? product(system.model.subspace->basis, own) : matrix_of(own);
}

/// Columns of coordinates in one system, as those of another with the same DOFs. Rigid laws keep their forces.
inline Eigen::MatrixXd in_coordinates_of(const System& system, const System& source, ConstView columns) {
  const Index own = system.model.coordinates(), count = std::ssize(system.penalties);
  Eigen::MatrixXd result = zeros(system.size, columns.cols());
  if (source.model.subspace == system.model.subspace) {
    copy(columns.head(own), View(result).head(own));
  } else {
    result = nearest_coordinates(system, dofs_of(source, columns));
  }
  for (Index i = 0; i < count && count == std::ssize(source.penalties); ++i) {
    add_multiple(source.penalties[i] / system.penalties[i], columns.tail(count).row(i), View(result).row(own + i));
  }
  return result;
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
