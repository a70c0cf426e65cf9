// The multipliers of the modes that a reduction has dropped. No element reaches those, so their equations have constant
// coefficients, and the multipliers are exp(λT). They are needed only where the damping may feed them.
#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "eventhb/balance/detail/coordinates.hpp"
#include "eventhb/balance/detail/poles.hpp"
#include "eventhb/model/detail/dropped_modes.hpp"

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

/// Of the motions that are orthogonal to the basis in the energy of K + ω²M.
inline std::vector<Complex> dropped_roots(const System& system, const Eigen::VectorXd& scalars) {
  constexpr double between_0_and_1 = 0.5;  // A projector has no singular value there.
  constexpr double odd_factor = 1.377;     // Keeps the shift off the roots of a round model.
  const System whole(unreduced(system.model), scalars);
  const double omega = scalars[omega_scalar];
  const Eigen::MatrixXd &basis = system.model.subspace->basis, mass = whole.mass(scalars);
  const Eigen::MatrixXd stiffness = whole.stiffness(scalars);
  Eigen::MatrixXd damping = whole.damping(scalars), forces = product(stiffness, basis),
                  projector = identity(whole.size);
  add_multiple(1 / (omega * system.periods), whole.structural_damping(scalars), damping);
  add_product(omega * omega, mass, basis, forces);
  add_product(-1, product(forces, inverse_of(transposed_product(basis, forces))), transposed(basis), projector);
  const Eigen::MatrixXd rest = singular_vectors(projector, between_0_and_1, false);
  const auto part = [&](ConstView matrix) { return transposed_product(rest, product(matrix, rest)); };
  return quadratic_eigenvalues(part(mass), part(damping), part(stiffness), odd_factor * omega, true);
}

/// Adds them to the list, unless the dropped modes are known to be damped.
inline Status add_dropped_multipliers(const System& system, const Eigen::VectorXd& scalars,
                                      std::vector<Complex>& multipliers) {
  constexpr double largest_exponent = 300;  // Its square is still finite.
  const Description& model = system.model;
  if (are_dropped_modes_damped(model, scalars)) return {};
  if (model.dofs > max_time_domain_coordinates) {
    return {Outcome::limit_exceeded,
            message("the damping can feed modes that the reduction has dropped, and those are found only for up to ",
                    max_time_domain_coordinates, " DOFs, not for ", model.dofs)};
  }
  const auto has_loss = [](const MatrixTerm& term) { return term.role == Role::structural_damping; };
  const bool depends_on_omega = std::any_of(model.terms.begin(), model.terms.end(), has_loss);
  const Eigen::VectorXd key = depends_on_omega || !model.modal_damping.empty() ? scalars : term_factors(model, scalars);
  const std::vector<Complex> roots =
      system.dropped_roots.recall<std::vector<Complex>>(key, [&] { return dropped_roots(system, scalars); });
  for (const Complex root : roots) {
    const Complex exponent = two_pi<double> / scalars[omega_scalar] * root;
    multipliers.push_back(std::exp(Complex(std::min(exponent.real(), largest_exponent), exponent.imag())));
    if (root.imag() != 0) multipliers.push_back(std::conj(multipliers.back()));
  }
  return {};
}

}  // namespace eventhb::detail
