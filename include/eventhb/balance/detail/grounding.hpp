// A structure that is free in space has rigid motions that no element resists, and its mean position along them is
// arbitrary. A spring that acts on the mean alone holds its centre of mass there. The spring carries no force if the
// static loads are in balance.
//
// Motions are compared in coordinates divided by `units`, in which the dynamic stiffness has a diagonal of size 1.
#pragma once

#include <cmath>
#include <vector>

#include "eventhb/balance/detail/kernels.hpp"
#include "eventhb/model/detail/system.hpp"
#include "eventhb/support/detail/eigenvalues.hpp"
#include "eventhb/support/detail/products.hpp"

namespace eventhb::detail {

/// The eigenvectors of a symmetric matrix whose eigenvalues vanish.
inline Eigen::MatrixXd null_vectors(const Eigen::MatrixXd& matrix, double tolerance) {
  SymmetricEigen eigen = symmetric_eigen(matrix);
  const View vectors = eigen.vectors;
  Index found = 0;
  for (Index j = 0; j < vectors.cols(); ++j) {
    if (!(std::abs(eigen.values[j]) <= tolerance)) continue;
    if (found < j) copy(vectors.col(j), vectors.col(found));
    ++found;
  }
  return matrix_of(vectors.columns(0, found));
}

/// Of a diagonal stiffness: the coordinates that have none at any of the scalars.
inline Eigen::MatrixXd free_coordinates(const System& system, const std::vector<Eigen::VectorXd>& scalars) {
  Eigen::VectorXd held = zeros(system.size);
  for (const Eigen::VectorXd& values : scalars) {
    const Eigen::VectorXd diagonal = system.diagonal(Role::stiffness, values);
    for (Index i = 0; i < system.size; ++i) held[i] += std::abs(diagonal[i]);
  }
  Eigen::MatrixXd motions = zeros(system.size, std::count(held.data(), held.data() + system.size, 0.0));
  for (Index i = 0, found = 0; i < system.size; ++i) {
    if (held[i] == 0) motions(i, found++) = 1;
  }
  return motions;
}

/// The motions that no stiffness term resists at any of the scalars, orthonormal. None if the stiffness is unsymmetric.
inline Eigen::MatrixXd rigid_motions(const System& system, const std::vector<Eigen::VectorXd>& scalars,
                                     ConstView units) {
  constexpr double max_asymmetry = 1e-10;  // Of the norm: what rounding leaves in a projection.
  constexpr double no_stiffness = 1e-13;   // Of the largest entry: the rounding of an eigenvalue.
  bool is_modal = true;
  for (const System::Term& term : system.terms) {
    is_modal = is_modal && (term.role != Role::stiffness || is_diagonal(*system.matrices[term.matrix]));
  }
  if (is_modal) return free_coordinates(system, scalars);
  Eigen::MatrixXd total = zeros(system.size, system.size);
  for (const Eigen::VectorXd& values : scalars) add_multiple(1, system.matrix(Role::stiffness, values), total);
  scale_rows(total, units);
  scale_columns(total, units);
  Eigen::MatrixXd asymmetry = transposed(total);
  add_multiple(-1, total, asymmetry);
  if (norm(asymmetry) > max_asymmetry * norm(total)) return zeros(system.size, 0);
  return null_vectors(total, no_stiffness * largest_size(total));
}

inline Eigen::VectorXd scaled_direction(const Sparse& directions, Index j, ConstView units) {
  Eigen::VectorXd direction = zeros(directions.rows());
  add_direction(1, directions, j, direction);
  scale_rows(direction, units);
  return direction;
}

/// Those combinations of the motions that no element feels or pushes.
inline Eigen::MatrixXd unheld_motions(const System& system, ConstView motions, ConstView units) {
  constexpr double not_felt = 1e-11;  // A squared cosine, which allows for the error of computed rigid modes.
  Eigen::MatrixXd felt = zeros(motions.cols(), motions.cols());
  for (const Sparse* directions : {&system.inputs, &system.outputs}) {
    for (Index j = 0; j < directions->cols(); ++j) {
      const Eigen::MatrixXd cosines = transposed_product(motions, normalised(scaled_direction(*directions, j, units)));
      add_product(1, cosines, transposed(cosines), felt);
    }
  }
  return product(motions, null_vectors(felt, not_felt));
}

inline bool are_loads_balanced(const System& system, ConstView motions, ConstView units,
                               const Eigen::VectorXd& scalars) {
  constexpr double max_imbalance = 1e-6;  // Of the loads, which are often typed or exported with seven digits.
  Formulas formulas = system.formulas;
  formulas.evaluate(scalars.data());
  Eigen::VectorXd total = zeros(system.size);
  double gross = 0;
  for (Index j = 0; j < system.load_directions.cols(); ++j) {
    if (system.loads[j].harmonic > 0) continue;
    const double load = formulas[system.loads[j].cosine][jet_value];
    const Eigen::VectorXd direction = scaled_direction(system.load_directions, j, units);
    add_multiple(load, direction, total);
    gross += std::abs(load) * norm(direction);
  }
  return norm(transposed_product(motions, total)) <= max_imbalance * gross;
}

/// The least positive K_ii / M_ii, or 0 if there is none.
inline double least_squared_frequency(const System& system) {
  const Eigen::VectorXd mass = system.diagonal(Role::mass, system.scalars);
  const Eigen::VectorXd stiffness = system.diagonal(Role::stiffness, system.scalars);
  double least = 0;
  for (Index i = 0; i < system.size; ++i) {
    const bool vibrates = mass[i] > 0 && stiffness[i] > 0;
    if (vibrates && (least == 0 || stiffness[i] < least * mass[i])) least = stiffness[i] / mass[i];
  }
  return least;
}

/// Adds the spring that gives each of these motions the squared frequency `square`.
inline Status add_ground_spring(System& system, ConstView motions, double square) {
  constexpr double no_inertia = 1e-14;  // Rounding, beside the unit diagonal.
  const Eigen::MatrixXd momenta = product(system.matrix(Role::mass, system.scalars), motions);
  const SymmetricEigen inertia = symmetric_eigen(transposed_product(motions, momenta));
  Eigen::MatrixXd pull = product(momenta, inertia.vectors);
  for (Index j = 0; j < pull.cols(); ++j) {
    if (!(square * inertia.values[j] > no_inertia)) {
      return {Outcome::singular,
              "the model is singular: it has a motion without mass or stiffness that no element holds"};
    }
    scale(pull.col(j), std::sqrt(square / inertia.values[j]));
  }
  system.add_term(Role::ground, product(pull, transposed(pull)));
  return {};
}

/// Fails if the static loads push along a free rigid motion, at any of these sets of scalars.
inline Status ground_rigid_motions(System& system, const std::vector<Eigen::VectorXd>& scalars) {
  if (system.model.is_first_order) return {};
  const double omega = system.scalars[omega_scalar], square = std::max(omega * omega, least_squared_frequency(system));
  const Eigen::VectorXd mass = system.diagonal(Role::mass, system.scalars);
  const Eigen::VectorXd stiffness = system.diagonal(Role::stiffness, system.scalars);
  const Eigen::VectorXd units = vector_from(system.size, [&](Index i) {
    const double size = std::abs(stiffness[i]) + square * std::abs(mass[i]);
    return size > 0 ? 1 / std::sqrt(size) : 1;
  });
  Eigen::MatrixXd motions = rigid_motions(system, scalars, units);
  if (motions.cols() > 0) motions = unheld_motions(system, motions, units);
  if (motions.cols() == 0) return {};
  for (const Eigen::VectorXd& values : scalars) {
    if (are_loads_balanced(system, motions, units, values)) continue;
    return {Outcome::singular,
            "the static loads are not in balance: they push along a rigid motion that nothing holds"};
  }
  scale_rows(motions, units);
  return add_ground_spring(system, motions, square);
}

}  // namespace eventhb::detail
