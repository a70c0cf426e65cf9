// The multipliers of the modes that a reduction has dropped. No element reaches those, so their equations have constant
// coefficients, and the multipliers are exp(λT). They are needed only where something may feed them.
#pragma once

#include <algorithm>
#include <limits>
#include <memory>
#include <vector>

#include "eventhb/analysis/multipliers.hpp"
#include "eventhb/balance/detail/coordinates.hpp"
#include "eventhb/balance/detail/poles.hpp"
#include "eventhb/model/detail/dense_modes.hpp"
#include "eventhb/model/detail/dropped_modes.hpp"
#include "eventhb/model/detail/ritz_modes.hpp"

namespace eventhb::detail {

/// An orthonormal basis of the vectors that a matrix makes shorter than the tolerance, or of all others.
inline Eigen::MatrixXd singular_vectors(ConstView matrix, double tolerance, bool shorter) {
  if (matrix.cols() == 0) return {};
  const Eigen::MatrixXd all = symmetric_eigen(transposed_product(matrix, matrix)).vectors;
  Eigen::MatrixXd chosen(matrix.cols(), matrix.cols());
  Index count = 0;
  for (Index j = 0; j < matrix.cols(); ++j) {
    const ConstView vector = ConstView(all).col(j);
    if ((norm(image(matrix, vector)) < tolerance) == shorter) copy(vector, chosen.col(count++));
  }
  return matrix_of(ConstView(chosen).columns(0, count));
}

/// Motions that are orthogonal to the basis in the energy of K + ω²M: all, or the lowest modes among them.
struct DroppedMotions {
  Status status{};
  Eigen::MatrixXd shapes{};
  double reach = std::numeric_limits<double>::infinity();  ///< The frequency above which the others lie.
};

inline DroppedMotions dropped_motions(const System& system) {
  constexpr double between_0_and_1 = 0.5;  // A projector has no singular value there.
  constexpr Index lowest_count = 96;
  const Description& model = system.model;
  const Eigen::VectorXd factors = term_factors(model, system.scalars);
  const double shift = std::pow(system.scalars[omega_scalar], 2);
  const Sparse mass = symmetric_part(*total_matrix(model, Role::mass, factors));
  const Sparse stiffness = symmetric_part(*total_matrix(model, Role::stiffness, factors));
  const Eigen::MatrixXd& kept = model.subspace->basis;
  if (model.dofs <= max_time_domain_coordinates) {
    const Eigen::MatrixXd forces = sparse_product(sparse_sum(1, stiffness, shift, mass), kept);
    Eigen::MatrixXd projector = identity(model.dofs);
    add_product(-1, product(forces, inverse_of(transposed_product(kept, forces))), transposed(kept), projector);
    return {.shapes = singular_vectors(projector, between_0_and_1, false)};
  }
  RitzBasis basis(mass, stiffness, shift, factorization_of(model));
  if (!basis.status()) return {basis.status()};
  basis.extend(kept);
  ShiftedModes modes = lowest_modes(basis, lowest_count, block_modes);
  DroppedMotions found{modes.status, std::move(modes.shapes)};
  if (modes.values.size() == lowest_count)
    found.reach = std::sqrt(std::max(0.0, 1 / modes.values[lowest_count - 1] - basis.shift()));
  return found;
}

struct DroppedRoots {
  std::vector<Complex> roots{};
  Status status{};  ///< A failure if further ones may grow.
};

inline DroppedRoots dropped_roots(const System& system, const Eigen::VectorXd& scalars) {
  constexpr double odd_factor = 1.377;    // Keeps the shift off the roots of a round model.
  constexpr double backward_whirl = 0.5;  // Gyroscopic forces may lower a frequency by so much.
  const Description& model = system.model;
  const auto motions = system.dropped_motions.recall<std::shared_ptr<const DroppedMotions>>(
      {}, [&] { return std::make_shared<const DroppedMotions>(dropped_motions(system)); });
  if (!motions->status)
    return {.status = {motions->status.outcome, "the dropped modes were not found: " + motions->status.reason}};
  const Eigen::VectorXd factors = term_factors(model, scalars);
  const auto part = [&](Role role) {
    return transposed_product(motions->shapes, sparse_product(*total_matrix(model, role, factors), motions->shapes));
  };
  const double omega = scalars[omega_scalar] * system.periods;
  const Eigen::MatrixXd mass = part(Role::mass), stiffness = part(Role::stiffness);
  Eigen::MatrixXd damping = equivalent_damping(part(Role::structural_damping), mass, stiffness, omega);
  add_multiple(1, part(Role::damping), damping);
  for (const ModalDamping& modal : model.modal_damping) {
    add_multiple(value_of(modal.factor, scalars),
                 ModalDampingMatrix(mass, stiffness, false, {modal.ratios.back()}, omega).value(), damping);
  }
  DroppedRoots found{quadratic_eigenvalues(mass, damping, stiffness, odd_factor * omega, true)};
  if (std::isfinite(motions->reach) && !decay_above(model, scalars, backward_whirl * motions->reach)) {
    found.status = {
        Outcome::limit_exceeded,
        message("the damping or a cross-coupling can feed modes that the reduction has dropped; above ",
                max_time_domain_coordinates, " DOFs only the lowest are found, here up to ", motions->reach, " rad/s")};
  }
  return found;
}

/// Adds them to the list, unless the dropped modes are known to be damped. Fails if the stability stays unknown.
inline Status add_dropped_multipliers(const System& system, const Eigen::VectorXd& scalars,
                                      std::vector<Complex>& multipliers) {
  constexpr double largest_exponent = 300;  // Its square is still finite.
  const Description& model = system.model;
  if (are_dropped_modes_damped(model, scalars)) return {};
  const Eigen::VectorXd key = model.modal_damping.empty() ? term_factors(model, scalars) : scalars;
  const auto found = system.dropped_roots.recall<DroppedRoots>(key, [&] { return dropped_roots(system, scalars); });
  for (const Complex root : found.roots) {
    const Complex exponent = two_pi<double> / scalars[omega_scalar] * root;
    multipliers.push_back(std::exp(Complex(std::min(exponent.real(), largest_exponent), exponent.imag())));
    if (root.imag() != 0) multipliers.push_back(std::conj(multipliers.back()));
  }
  const auto grows = [](Complex mu) { return std::abs(mu) > 1 + Stability::margin; };
  return std::any_of(multipliers.begin(), multipliers.end(), grows) ? Status{} : found.status;
}

}  // namespace eventhb::detail
