// A structure that is free in space has rigid motions that no element resists, and its mean position along them is
// arbitrary. A spring that acts on the mean alone holds its centre of mass there. The spring carries no force if the
// static loads are in balance.
//
// Motions are compared in coordinates divided by `units`, in which the dynamic stiffness has a diagonal of size 1.
#pragma once

#include <cmath>
#include <numeric>
#include <vector>

#include "eventhb/balance/detail/coordinates.hpp"
#include "eventhb/balance/detail/kernels.hpp"
#include "eventhb/balance/detail/stiffness_rounding.hpp"
#include "eventhb/model/detail/system.hpp"
#include "eventhb/support/detail/eigenvalues.hpp"
#include "eventhb/support/detail/products.hpp"

namespace eventhb::detail {

/// A computed rigid mode has a trace of the elastic ones, by which it seems to move the contacts and the bolts. A
/// motion is free of a direction if the cosine between them is below this leak, or more where K has few digits.
inline constexpr double least_leak = 1e-4, greatest_leak = 1e-2;

struct RigidMotions {
  Eigen::MatrixXd shapes{};           ///< Orthonormal.
  Eigen::VectorXd false_stiffness{};  ///< What the digits of an export have left to each.
  double leak = least_leak;
};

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

/// `total` is the scaled stiffness, summed over the scalars.
inline RigidMotions null_motions(const System& system, const std::vector<Eigen::VectorXd>& scalars, ConstView total,
                                 ConstView units) {
  constexpr double no_stiffness = 1e-13;  // Of the largest entry: the rounding of an eigenvalue.
  const double rounding = no_stiffness * largest_size(total), sets = static_cast<double>(scalars.size());
  const SymmetricEigen eigen = symmetric_eigen(total);
  std::vector<Index> order(system.size);
  std::iota(order.rbegin(), order.rend(), 0);
  insertion_sort(order, [&](Index a, Index b) { return std::abs(eigen.values[a]) < std::abs(eigen.values[b]); });
  const Eigen::VectorXd energies = vector_from(system.size, [&](Index k) { return std::abs(eigen.values[order[k]]); });
  const StiffnessRounding of_stiffness(system, scalars);
  Eigen::VectorXd printed = zeros(system.size);
  const std::vector<Index> rigid = rigid_among(energies, [&](Index k) {
    Eigen::VectorXd motion = vector_of(ConstView(eigen.vectors).col(order[k]));
    scale_rows(motion, units);
    const EnergyRounding own = of_stiffness(dofs_of(system, motion));
    return EnergyRounding{own.computed + rounding, printed[k] = own.printed};
  });
  const Index count = std::ssize(rigid);
  RigidMotions motions{
      matrix_from(system.size, count, [&](Index i, Index k) { return eigen.vectors(i, order[rigid[k]]); }),
      vector_from(count,
                  [&](Index k) { return energies[rigid[k]] > rounding ? eigen.values[order[rigid[k]]] / sets : 0; })};
  // The leak is the false stiffness over that of the first elastic mode, which the units make 1 in modal coordinates.
  const double elastic = system.model.subspace || count == system.size ? 1 : energies[count];
  for (const Index k : rigid) motions.leak = std::clamp(printed[k] / elastic, motions.leak, greatest_leak);
  return motions;
}

/// The motions that no stiffness term resists at any of the scalars. None if the stiffness is unsymmetric.
inline RigidMotions rigid_motions(const System& system, const std::vector<Eigen::VectorXd>& scalars, ConstView units) {
  constexpr double max_asymmetry = 1e-10;  // Of the norm: what rounding leaves in a projection.
  bool is_modal = true;
  for (const System::Term& term : system.terms) {
    const bool acts = term.role == Role::stiffness && system.share_in(0, term.matrix) != 0.0;
    is_modal = is_modal && (!acts || is_diagonal(*system.matrices[term.matrix]));
  }
  if (is_modal) {
    RigidMotions motions{free_coordinates(system, scalars)};
    if (!system.model.subspace || motions.shapes.cols() == 0) return motions;
    const StiffnessRounding of_stiffness(system, {scalars[0]});
    for (Index k = 0; k < motions.shapes.cols(); ++k) {
      Eigen::VectorXd motion = vector_of(ConstView(motions.shapes).col(k));
      scale_rows(motion, units);
      motions.leak = std::clamp(of_stiffness(dofs_of(system, motion)).printed, motions.leak, greatest_leak);
    }
    return motions;
  }
  Eigen::MatrixXd total = zeros(system.size, system.size);
  for (const Eigen::VectorXd& values : scalars) add_multiple(1, system.matrix(Role::stiffness, values), total);
  scale_rows(total, units);
  scale_columns(total, units);
  Eigen::MatrixXd asymmetry = transposed(total);
  add_multiple(-1, total, asymmetry);
  if (norm(asymmetry) > max_asymmetry * norm(total)) return {zeros(system.size, 0)};
  return null_motions(system, scalars, total, units);
}

/// Otherwise a body that its contacts let go would come to rest on that stiffness, far away.
inline void cancel_false_stiffness(System& system, const RigidMotions& motions, ConstView units) {
  if (is_zero(motions.false_stiffness)) return;
  const Eigen::MatrixXd forces = matrix_from(system.size, motions.shapes.cols(),
                                             [&](Index i, Index k) { return motions.shapes(i, k) / units[i]; });
  Eigen::MatrixXd opposed = forces;
  scale_columns(opposed, multiple(-1, motions.false_stiffness));
  system.add_term(Role::ground, product(opposed, transposed(forces)));
}

inline Eigen::VectorXd scaled_direction(const Sparse& directions, Index j, ConstView units) {
  Eigen::VectorXd direction = zeros(directions.rows());
  add_direction(1, directions, j, direction);
  scale_rows(direction, units);
  return direction;
}

/// Those combinations of the motions that no element feels or pushes.
inline Eigen::MatrixXd unheld_motions(const System& system, const RigidMotions& motions, ConstView units) {
  Eigen::MatrixXd cosines = zeros(motions.shapes.cols(), system.inputs.cols() + system.outputs.cols());
  Index filled = 0;
  for (const Sparse* directions : {&system.inputs, &system.outputs}) {
    for (Index j = 0; j < directions->cols(); ++j) {
      add_transposed_product(1, motions.shapes, normalised(scaled_direction(*directions, j, units)),
                             View(cosines).col(filled++));
    }
  }
  SymmetricEigen felt = symmetric_eigen(product(cosines, transposed(cosines)));
  const View combinations = felt.vectors;
  Index found = 0;
  for (Index k = 0; k < combinations.cols(); ++k) {
    if (largest_size(transposed_product(cosines, combinations.col(k))) > motions.leak) continue;
    if (found < k) copy(combinations.col(k), combinations.col(found));
    ++found;
  }
  return product(motions.shapes, combinations.columns(0, found));
}

inline bool are_loads_balanced(const System& system, ConstView motions, double leak, ConstView units,
                               const Eigen::VectorXd& scalars) {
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
  return norm(transposed_product(motions, total)) <= leak * gross;
}

/// Of the squared frequency of a typical DOF: a mode below it may be rigid, or that of a suspension.
inline constexpr double soft_share = 1e-8;

/// The least K_ii / M_ii above a bound. If there is none it is the highest below, or 0.
inline double least_squared_frequency(const System& system, double bound) {
  const Eigen::VectorXd mass = system.diagonal(Role::mass, system.scalars);
  const Eigen::VectorXd stiffness = system.diagonal(Role::stiffness, system.scalars);
  double above = 0, below = 0;
  for (Index i = 0; i < system.size; ++i) {
    const double square = mass[i] > 0 ? stiffness[i] / mass[i] : 0;
    if (square <= bound) below = std::max(below, square);
    if (square > bound && (above == 0 || square < above)) above = square;
  }
  return above > 0 ? above : below;
}

/// The least at which the bodies deform, or 0 if they do not.
inline double least_squared_frequency(const System& system) {
  const Description& model = system.model;
  if (!model.subspace || !model.matrices[mass_matrix]) return least_squared_frequency(system, 0);
  return least_squared_frequency(
      system, soft_share * typical_eigenvalue(*model.matrices[mass_matrix], *model.matrices[stiffness_matrix]));
}

/// The one that weighs inertia against stiffness.
inline double reference_square(const System& system) {
  return std::max(std::pow(system.scalars[omega_scalar], 2), least_squared_frequency(system));
}

/// The ground must be far stiffer than the contacts are through a leak, also if the lowest mode of modal data is soft.
inline double ground_square(const System& system, double reference) {
  constexpr double most_stiffening = 1e6;  // The typical coordinate may be one without mass.
  const double typical = typical_eigenvalue(sparse_diagonal(system.mass_diagonal(system.scalars)),
                                            sparse_diagonal(system.stiffness_diagonal(system.scalars)));
  return std::clamp(least_squared_frequency(system, soft_share * typical), reference, most_stiffening * reference);
}

/// The units of the coordinates in which K + square M has a diagonal of size 1.
inline Eigen::VectorXd coordinate_units(const System& system, double square) {
  const Eigen::VectorXd mass = system.diagonal(Role::mass, system.scalars);
  const Eigen::VectorXd stiffness = system.diagonal(Role::stiffness, system.scalars);
  return vector_from(system.size, [&](Index i) {
    const double size = std::abs(stiffness[i]) + square * std::abs(mass[i]);
    return size > 0 ? 1 / std::sqrt(size) : 1;
  });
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
  const double square = reference_square(system);
  const Eigen::VectorXd units = coordinate_units(system, square);
  const RigidMotions rigid = rigid_motions(system, scalars, units);
  if (rigid.shapes.cols() == 0) return {};
  cancel_false_stiffness(system, rigid, units);
  Eigen::MatrixXd motions = unheld_motions(system, rigid, units);
  if (motions.cols() == 0) return {};
  for (const Eigen::VectorXd& values : scalars) {
    if (are_loads_balanced(system, motions, rigid.leak, units, values)) continue;
    return {Outcome::singular,
            "the static loads are not in balance: they push along a rigid motion that nothing holds"};
  }
  scale_rows(motions, units);
  return add_ground_spring(system, motions, ground_square(system, square));
}

}  // namespace eventhb::detail
