// The poles of the linear models between which a response lies: with the elements taken away, and with their stiffness
// at rest (stuck, for friction). A sweep slows down near them, so that it skips no narrow peak.
#pragma once

#include <array>
#include <cmath>
#include <vector>

#include "eventhb/balance/detail/balance.hpp"
#include "eventhb/balance/detail/coordinates.hpp"
#include "eventhb/model/detail/dense_modes.hpp"
#include "eventhb/support/detail/eigenvalues.hpp"

namespace eventhb::detail {

/// The eigenvalues of a complex matrix, from its real form. That has their conjugates too, but a shift along the
/// imaginary axis sets them apart.
inline std::vector<Complex> eigenvalues_of_form(View form, int parts) {
  Eigen::VectorXcd all = eigenvalues(form);
  if (parts == 1) return {all.data(), all.data() + all.size()};
  double shift = 0;
  for (Index k = 0; k < all.size(); ++k) shift = std::max(shift, 2 * std::abs(all[k]));
  for (Index i = 0; i < form.rows(); ++i) form(i ^ 1, i) += i % 2 == 0 ? shift : -shift;
  all = eigenvalues(form);
  std::vector<Complex> own;
  for (Index k = 0; k < all.size(); ++k) {
    if (all[k].imag() > 0) own.push_back(all[k] - Complex(0, shift));
  }
  return own;
}

/// The finite roots λ of det(λ² M + λ D + K) with Im λ > 0 (or ≥ 0), most accurate near the given frequency σ.
/// With λ = σ (1 + 1/μ) the equation becomes μ² S(σ) + μ σ S'(σ) + σ² M = 0, which a singular M or K does not trouble.
inline std::vector<Complex> quadratic_eigenvalues(ConstView mass, ConstView damping, ConstView stiffness,
                                                  double frequency, bool with_real = false, int parts = 1) {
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
  for (const Complex mu : eigenvalues_of_form(companion, parts)) {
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

/// The matrices of a system as one harmonic meets them. Those of a wheel are the real form of that harmonic's wave, as
/// it acts on phasors.
class HarmonicMatrices {
 public:
  /// The system must outlive this.
  HarmonicMatrices(const System& system, int harmonic)
      : system_(system),
        harmonic_(harmonic),
        parts_(system.model.is_cyclic() ? 2 : 1),
        size_(parts_ == 2 ? 2 * system.model.waves[wave_of(system.model, harmonic).diameter]->size() : system.size) {}

  int parts() const { return parts_; }
  Index size() const { return size_; }

  Eigen::MatrixXd of(Role role, const Eigen::VectorXd& scalars) const {
    return parts_ == 1 ? system_.matrix(role, scalars) : for_phasors(system_.complex_matrix(role, scalars, harmonic_));
  }

  /// As `element_slopes`.
  Eigen::MatrixXd slopes(const Evaluation& evaluation, int coefficient = 0) const {
    if (parts_ == 1) return element_slopes(evaluation, coefficient);
    const Index cosine = evaluation.harmonics().size() % 2;
    return for_phasors(evaluation.elements().assembled(
        [&](ConstView block) { return Complex(block(cosine, cosine + coefficient)); }, harmonic_));
  }

 private:
  Eigen::MatrixXd for_phasors(ConstView for_pairs) const {
    return real_form(conjugated(for_pairs.block(0, 0, size_, size_ / 2)));
  }

  const System& system_;
  int harmonic_, parts_;
  Index size_;
};

/// M, D and K of a structure, where D stands for G too.
struct Pencil {
  Eigen::MatrixXd mass, damping, stiffness;
};

/// The roots of a large one would cost as much as a sweep. But in its modes only neighbours are coupled strongly, so
/// they are found for overlapping groups of those. `frequency` is a typical one.
inline void add_roots(const Pencil& pencil, const Eigen::MatrixXd& loss, double frequency,
                      std::vector<Complex>& poles) {
  constexpr Index most_at_once = 100, group = 32, stride = 24;
  const Index n = pencil.mass.rows();
  const auto add = [&](ConstView mass, ConstView damping, ConstView stiffness, double near) {
    for (const Complex pole : quadratic_eigenvalues(mass, damping, stiffness, near)) poles.push_back(pole);
  };
  if ((n <= most_at_once && is_zero(loss)) || is_zero(pencil.mass))
    return add(pencil.mass, pencil.damping, pencil.stiffness, frequency);
  const DenseModes modes(pencil.mass, pencil.stiffness, frequency * frequency);
  Eigen::MatrixXd damping = pencil.damping;
  if (!is_zero(loss))
    add_multiple(1, equivalent_damping(loss, pencil.mass, modes, modes.frequencies(frequency), frequency), damping);
  if (n <= most_at_once || !modes.is_definite) return add(pencil.mass, damping, pencil.stiffness, frequency);
  Index count = 0;
  while (count < n && std::isfinite(modes.squares[count])) ++count;
  const Sparse sparse_mass = sparse_of(pencil.mass);
  const std::array forces{sparse_product(sparse_mass, modes.shapes), product(damping, modes.shapes),
                          product(pencil.stiffness, modes.shapes)};
  for (Index first = 0; first == 0 || first + group - stride < count; first += stride) {
    const Index size = std::min(group, count - first);
    const auto part = [&](ConstView all) {
      return transposed_product(ConstView(modes.shapes).columns(first, size), all.columns(first, size));
    };
    add(part(forces[0]), part(forces[1]), part(forces[2]), first == 0 ? frequency : modes.frequency(first, frequency));
  }
}

/// Adds both sets of poles of a harmonic.
inline void add_poles(const HarmonicMatrices& matrices, const Evaluation& at_rest, const Eigen::VectorXd& scalars,
                      double frequency, std::vector<Complex>& poles) {
  Pencil pencil{matrices.of(Role::mass, scalars), matrices.of(Role::damping, scalars),
                matrices.of(Role::stiffness, scalars)};
  const Eigen::MatrixXd loss = matrices.of(Role::structural_damping, scalars);
  add_roots(pencil, loss, frequency, poles);
  if (!at_rest.status()) return;
  if (const Eigen::MatrixXd stuck = matrices.slopes(at_rest); !is_zero(stuck)) {
    add_multiple(1, stuck, pencil.stiffness);
    add_roots(pencil, loss, frequency, poles);
  }
}

/// Of a system that is too large for dense matrices, and so diagonal, without its elements.
inline std::vector<Complex> diagonal_poles(const System& system, const Eigen::VectorXd& scalars) {
  const Eigen::VectorXd mass = system.mass_diagonal(scalars), stiffness = system.stiffness_diagonal(scalars);
  const Eigen::VectorXd damping = system.damping_diagonal(scalars),
                        loss = system.diagonal(Role::structural_damping, scalars);
  std::vector<Complex> poles;
  for (Index i = 0; i < system.size; ++i) {
    if (!(mass[i] > 0 && stiffness[i] > 0)) continue;
    const double omega = std::sqrt(stiffness[i] / mass[i]);
    poles.emplace_back(-(damping[i] + loss[i] / omega) / (2 * mass[i]), omega);
  }
  return poles;
}

/// The least damping ratio among the poles that may lie at a frequency, since elements move them; 1 if there is none.
inline double least_damping_near(const std::vector<Complex>& poles, double frequency) {
  constexpr double reach = 1.25;
  constexpr double undamped = 1e-4;  // An element that drives a resonance damps or detunes it at least so much.
  double least = 1;
  for (const Complex pole : poles) {
    if (pole.imag() < reach * frequency && frequency < reach * pole.imag())
      least = std::min(least, std::max(std::abs(pole.real()) / pole.imag(), undamped));
  }
  return least;
}

/// Evaluates the balance. A wheel has those of the waves that carry a load, and if it is small those of all.
inline std::vector<Complex> find_linear_poles(Balance& balance, const Eigen::VectorXd& scalars, double frequency) {
  constexpr Index small_wave = 12;
  const System& system = *balance.system();
  std::vector<Complex> poles;
  if (system.size > max_dense_coordinates) return diagonal_poles(system, scalars);
  Eigen::VectorXd rest = balance.point_at_rest();
  copy(scalars, View(rest).tail(scalars.size()));
  const Evaluation& at_rest = balance.at(rest);
  if (!system.model.is_cyclic()) add_poles({system, 1}, at_rest, scalars, frequency, poles);
  std::vector<char> is_done(system.model.waves.size());
  for (const int n : balance.harmonics().list()) {
    const auto is_on_it = [n](const System::LoadTerm& load) { return load.harmonic == n; };
    const bool counts =
        n == 1 || system.size <= small_wave || std::any_of(system.loads.begin(), system.loads.end(), is_on_it);
    if (!system.model.is_cyclic() || n == 0 || !counts ||
        std::exchange(is_done[wave_of(system.model, n).diameter], 1) != 0)
      continue;
    add_poles({system, n}, at_rest, scalars, frequency, poles);
  }
  return poles;
}

/// The same, which the system keeps for the next order of a sweep.
inline std::vector<Complex> linear_poles(Balance& balance, const Eigen::VectorXd& scalars, double frequency) {
  const System& system = *balance.system();
  const int waves = system.model.is_cyclic() ? balance.harmonics().size() : 0;
  const Index count = scalars.size();
  const auto key = [&](Index i) { return i == omega_scalar ? frequency : i < count ? scalars[i] : waves; };
  return system.poles.recall<std::vector<Complex>>(vector_from(count + 1, key),
                                                   [&] { return find_linear_poles(balance, scalars, frequency); });
}

}  // namespace eventhb::detail
