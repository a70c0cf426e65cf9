// The poles of the linear models between which a response lies: with the elements taken away, and with their stiffness
// at rest (stuck, for friction). A sweep slows down near them, so that it skips no narrow peak.
#pragma once

#include <cmath>
#include <vector>

#include "eventhb/balance/detail/balance.hpp"
#include "eventhb/balance/detail/coordinates.hpp"
#include "eventhb/support/detail/eigenvalues.hpp"

namespace eventhb::detail {

/// The finite roots λ of det(λ² M + λ D + K) with Im λ > 0 (or ≥ 0), most accurate near the given frequency σ.
/// With λ = σ (1 + 1/μ) the equation becomes μ² S(σ) + μ σ S'(σ) + σ² M = 0, which a singular M or K does not trouble.
inline std::vector<Complex> quadratic_eigenvalues(ConstView mass, ConstView damping, ConstView stiffness,
                                                  double frequency, bool with_real = false) {
  constexpr double least_mu = 1e-7;  // Rounding moves the double μ = 0 of an infinite root by its square root.
  const Index n = mass.rows();
  Lu<> lu;
  Eigen::MatrixXd companion = zeros(2 * n, 2 * n);
  const View shifted = lu.reset(n), lower = View(companion).tail(n);
  for (Index j = 0; j < n; ++j) {
    companion(j, n + j) = 1;
    for (Index i = 0; i < n; ++i) {
      const double inertia = frequency * frequency * mass(i, j), loss = frequency * damping(i, j);
      shifted(i, j) = inertia + loss + stiffness(i, j);
      lower(i, j) = -inertia;
      lower(i, n + j) = -2 * inertia - loss;
    }
  }
  if (lu.factor_in_place().sign == Determinant::singular) return {};
  lu.solve(lower);
  std::vector<Complex> roots;
  for (const Complex mu : eigenvalues(companion)) {
    if ((mu.imag() < 0 || (with_real && mu.imag() == 0)) && std::abs(mu) > least_mu)
      roots.push_back(frequency * (1.0 + 1.0 / mu));
  }
  return roots;
}

/// W_out J W_inᵀ, where J leads from the cosine (0) or sine (1) of the lowest vibrating harmonic to the force's cosine.
/// If there is only the mean, J is its slope. Slopes that are not finite are skipped.
inline Eigen::MatrixXd element_slopes(const Evaluation& evaluation, int coefficient = 0) {
  const Index m = evaluation.harmonics().size(), cosine = m > 1 ? m % 2 : 0, input = m > 1 ? cosine + coefficient : 0;
  return evaluation.elements().assembled([&](ConstView slopes) { return slopes(cosine, input); });
}

/// At most so many coordinates, those with the lowest K_ii / M_ii. `frequency` is a typical one.
inline std::vector<int> slowest_coordinates(ConstView mass, ConstView stiffness, double frequency, Index most) {
  // As an angle, the ratio is finite without mass too.
  const Eigen::VectorXd ratios = vector_from(
      mass.rows(), [&](Index i) { return std::atan2(stiffness(i, i), frequency * frequency * mass(i, i)); });
  std::vector<int> kept;
  for (int i = 0; i < ratios.size(); ++i) {
    Index slower = 0;
    for (int j = 0; j < ratios.size(); ++j) slower += ratios[j] < ratios[i] || (ratios[j] == ratios[i] && j < i);
    if (slower < most) kept.push_back(i);
  }
  return kept;
}

/// Both sets of poles. Of a large model only the coordinates with the lowest frequencies count. Evaluates the balance.
inline std::vector<Complex> linear_poles(Balance& balance, const Eigen::VectorXd& scalars, double frequency) {
  constexpr Index max_coordinates = 100;  // The eigenvalues of more would take longer than a sweep.
  const System& system = *balance.system();
  if (system.size > max_dense_coordinates) return {};
  const Eigen::MatrixXd mass = system.matrix(Role::mass, scalars);
  Eigen::MatrixXd stiffness = system.matrix(Role::stiffness, scalars);
  Eigen::MatrixXd damping = system.matrix(Role::damping, scalars);
  add_multiple(1 / frequency, system.matrix(Role::structural_damping, scalars), damping);
  const std::vector<int> kept = slowest_coordinates(mass, stiffness, frequency, max_coordinates);
  const auto part = [&](ConstView matrix) {
    return matrix_from(std::ssize(kept), std::ssize(kept), [&](Index i, Index j) { return matrix(kept[i], kept[j]); });
  };
  const auto find_poles = [&] { return quadratic_eigenvalues(part(mass), part(damping), part(stiffness), frequency); };
  std::vector<Complex> poles = find_poles();
  Eigen::VectorXd rest = balance.point_at_rest();
  copy(scalars, View(rest).tail(scalars.size()));
  const Evaluation& at_rest = balance.at(rest);
  if (!at_rest.status()) return poles;
  if (const Eigen::MatrixXd stuck = element_slopes(at_rest); !is_zero(stuck)) {
    add_multiple(1, stuck, stiffness);
    for (const Complex pole : find_poles()) poles.push_back(pole);
  }
  return poles;
}

}  // namespace eventhb::detail
