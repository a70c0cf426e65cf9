#pragma once

#include <algorithm>
#include <cmath>

#include "eventhb/balance/detail/grounding.hpp"
#include "eventhb/model/detail/ritz_basis.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb::detail {

/// The eigenvectors of a symmetric matrix whose eigenvalues vanish.
inline Eigen::MatrixXd null_vectors(const Eigen::MatrixXd& matrix, double tolerance) {
  const SymmetricEigen eigen = symmetric_eigen(matrix);
  Eigen::MatrixXd vectors(matrix.rows(), (eigen.values.array().abs() <= tolerance).count());
  for (Eigen::Index j = 0, found = 0; found < vectors.cols(); ++j) {
    if (std::abs(eigen.values[j]) <= tolerance) vectors.col(found++) = eigen.vectors.col(j);
  }
  return vectors;
}

/// The motions that no stiffness term resists at any of the scalars, orthonormal in coordinates divided by `units`.
inline Eigen::MatrixXd rigid_motions(const System& system, const std::vector<Eigen::VectorXd>& scalars,
                                     const Eigen::VectorXd& units) {
  const bool is_modal = std::all_of(system.terms.begin(), system.terms.end(), [&](const System::Term& term) {
    return term.role != Role::stiffness || is_diagonal(*system.matrices[term.matrix]);
  });
  if (is_modal) {
    Eigen::VectorXd held = Eigen::VectorXd::Zero(system.size);
    for (const Eigen::VectorXd& values : scalars) held += system.diagonal(Role::stiffness, values).cwiseAbs();
    Eigen::MatrixXd motions = Eigen::MatrixXd::Zero(system.size, (held.array() == 0).count());
    for (Eigen::Index i = 0, found = 0; i < system.size; ++i) {
      if (held[i] == 0) motions(i, found++) = 1;
    }
    return motions;
  }
  Eigen::MatrixXd sum = Eigen::MatrixXd::Zero(system.size, system.size);
  for (const Eigen::VectorXd& values : scalars) sum += system.matrix(Role::stiffness, values);
  sum = units.asDiagonal() * sum * units.asDiagonal();
  if ((sum - sum.transpose()).norm() > 1e-10 * sum.norm()) return Eigen::MatrixXd(system.size, 0);
  return null_vectors(sum, 1e-13 * sum.cwiseAbs().maxCoeff());
}

inline Eigen::VectorXd scaled_column(const Sparse& matrix, Eigen::Index j, const Eigen::VectorXd& units) {
  Eigen::VectorXd column = Eigen::VectorXd::Zero(matrix.rows());
  for (Sparse::InnerIterator entry(matrix, j); entry; ++entry) column[entry.row()] = entry.value() * units[entry.row()];
  return column;
}

/// Those combinations of the motions that no element feels or pushes.
inline Eigen::MatrixXd unheld_motions(const System& system, const Eigen::MatrixXd& motions,
                                      const Eigen::VectorXd& units) {
  Eigen::MatrixXd felt = Eigen::MatrixXd::Zero(motions.cols(), motions.cols());
  for (const Sparse* directions : {&system.inputs, &system.outputs}) {
    for (Eigen::Index j = 0; j < directions->cols(); ++j) {
      const Eigen::VectorXd share = motions.transpose() * scaled_column(*directions, j, units).normalized();
      for (Eigen::Index k = 0; k < share.size(); ++k) felt.col(k) += share[k] * share;
    }
  }
  return motions * null_vectors(felt, 1e-11);
}

inline bool are_loads_balanced(const System& system, const Eigen::MatrixXd& motions, const Eigen::VectorXd& units,
                               const Eigen::VectorXd& scalars) {
  Formulas formulas = system.formulas;
  formulas.evaluate(scalars.data());
  Eigen::VectorXd total = Eigen::VectorXd::Zero(system.size);
  double gross = 0;
  for (Eigen::Index j = 0; j < system.load_directions.cols(); ++j) {
    if (system.loads[j].harmonic > 0) continue;
    const Eigen::VectorXd load = formulas[system.loads[j].cosine][0] * scaled_column(system.load_directions, j, units);
    total += load;
    gross += load.norm();
  }
  return Eigen::VectorXd(motions.transpose() * total).norm() <= 1e-6 * gross;
}

EVENTHB_INLINE double least_squared_frequency(const System& system) {
  const Eigen::VectorXd mass = system.diagonal(Role::mass, system.scalars);
  const Eigen::VectorXd stiffness = system.diagonal(Role::stiffness, system.scalars);
  double least = 0;
  for (Eigen::Index i = 0; i < system.size; ++i) {
    if (mass[i] > 0 && stiffness[i] > 0 && (least == 0 || stiffness[i] < least * mass[i]))
      least = stiffness[i] / mass[i];
  }
  return least;
}

EVENTHB_INLINE Status ground_rigid_motions(System& system, const std::vector<Eigen::VectorXd>& scalars) {
  if (system.model.is_first_order) return {};
  const double square = std::max(std::pow(system.scalars[omega_scalar], 2), least_squared_frequency(system));
  const Eigen::VectorXd sizes = system.diagonal(Role::stiffness, system.scalars).cwiseAbs() +
                                square * system.diagonal(Role::mass, system.scalars).cwiseAbs();
  const Eigen::VectorXd units = sizes.unaryExpr([](double size) { return size > 0 ? 1 / std::sqrt(size) : 1.0; });
  Eigen::MatrixXd motions = rigid_motions(system, scalars, units);
  if (motions.cols() > 0) motions = unheld_motions(system, motions, units);
  if (motions.cols() == 0) return {};
  for (const Eigen::VectorXd& values : scalars) {
    if (are_loads_balanced(system, motions, units, values)) continue;
    return {Outcome::singular,
            "the static loads are not in balance: they push along a rigid motion that nothing holds"};
  }
  motions = units.asDiagonal() * motions;
  const Eigen::MatrixXd momenta = system.matrix(Role::mass, system.scalars) * motions;
  const SymmetricEigen inertia = symmetric_eigen(transposed_product(motions, momenta));
  if (!(square * inertia.values.minCoeff() > 1e-14)) {
    return {Outcome::singular,
            "the model is singular: it has a motion without mass or stiffness that no element holds"};
  }
  const Eigen::MatrixXd pull = momenta * inertia.vectors * inertia.values.cwiseInverse().cwiseSqrt().asDiagonal();
  system.add_term(Role::ground, square * (pull * pull.transpose()));
  return {};
}

}  // namespace eventhb::detail
