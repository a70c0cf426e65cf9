#pragma once

#include <algorithm>
#include <numeric>

#include "eventhb/balance/detail/poles.hpp"
#include "eventhb/support/detail/linkage.hpp"
#include "eventhb/support/detail/lu.hpp"

namespace eventhb::detail {

// With λ = σ (1 + 1/μ) the equation becomes μ² S(σ) + μ σ S'(σ) + σ² M = 0, which a singular M or K does not trouble.
EVENTHB_INLINE std::vector<Complex> quadratic_eigenvalues(const Eigen::MatrixXd& mass, const Eigen::MatrixXd& damping,
                                                          const Eigen::MatrixXd& stiffness, double frequency) {
  const Eigen::Index n = mass.rows();
  const Eigen::MatrixXd inertia = frequency * frequency * mass;
  Lu<> shifted;
  if (shifted.factor(Eigen::MatrixXd(inertia + frequency * damping + stiffness)).sign == Determinant::singular)
    return {};
  Eigen::MatrixXd companion = Eigen::MatrixXd::Zero(2 * n, 2 * n);
  companion.topRightCorner(n, n).setIdentity();
  companion.bottomLeftCorner(n, n) = -inertia;
  companion.bottomRightCorner(n, n) = -2 * inertia - frequency * damping;
  for (Eigen::Index j = 0; j < 2 * n; ++j) shifted.solve(companion.col(j).tail(n));
  std::vector<Complex> roots;
  for (const Complex mu : eigenvalues(companion)) {
    if (mu.imag() < 0 && std::abs(mu) > 1e-7) roots.push_back(frequency * (1.0 + 1.0 / mu));
  }
  return roots;
}

EVENTHB_INLINE Eigen::MatrixXd element_stiffness(const Balance& balance) {
  const System& system = *balance.system();
  const Eigen::Index m = balance.harmonics().size(), cosine = m > 1 ? m % 2 : 0;
  Eigen::MatrixXd stiffness = Eigen::MatrixXd::Zero(system.size, system.size);
  for (std::size_t e = 0; e < system.elements.size(); ++e) {
    const System::Slot& slot = system.elements[e];
    for (int i = 0; i < slot.inputs; ++i) {
      Eigen::VectorXd force = Eigen::VectorXd::Zero(system.size);
      for (int o = 0; o < slot.outputs; ++o) {
        const double slope = balance.elements().jacobian(e)(o * m + cosine, i * m + cosine);
        for (Sparse::InnerIterator out(system.outputs, slot.first_output + o); out; ++out) {
          force[out.row()] += slope * out.value();
        }
      }
      for (Sparse::InnerIterator in(system.inputs, slot.first_input + i); in; ++in) {
        stiffness.col(in.row()) += in.value() * force;
      }
    }
  }
  return stiffness;
}

inline Eigen::MatrixXd submatrix(const Eigen::MatrixXd& matrix, const std::vector<Eigen::Index>& kept) {
  const auto size = static_cast<Eigen::Index>(kept.size());
  Eigen::MatrixXd part(size, size);
  for (Eigen::Index j = 0; j < size; ++j) {
    for (Eigen::Index i = 0; i < size; ++i) part(i, j) = matrix(kept[i], kept[j]);
  }
  return part;
}

EVENTHB_INLINE std::vector<Complex> linear_poles(Balance& balance, double frequency) {
  const System& system = *balance.system();
  if (system.size > 3000) return {};
  const Eigen::MatrixXd mass = system.matrix(Role::mass, system.scalars);
  const Eigen::MatrixXd stiffness = system.matrix(Role::stiffness, system.scalars);
  const Eigen::MatrixXd damping = system.matrix(Role::damping, system.scalars) +
                                  system.matrix(Role::structural_damping, system.scalars) / frequency;
  std::vector<Eigen::Index> kept(system.size);
  std::iota(kept.begin(), kept.end(), 0);
  if (const std::size_t most = 100; kept.size() > most) {
    const auto rank = [&](Eigen::Index i) { return std::atan2(stiffness(i, i), frequency * frequency * mass(i, i)); };
    std::sort(kept.begin(), kept.end(), [&](Eigen::Index a, Eigen::Index b) { return rank(a) < rank(b); });
    kept.resize(most);
  }
  const auto poles_with = [&](const Eigen::MatrixXd& total) {
    return quadratic_eigenvalues(submatrix(mass, kept), submatrix(damping, kept), submatrix(total, kept), frequency);
  };
  std::vector<Complex> poles = poles_with(stiffness);
  if (!balance.evaluate(balance.point_at_rest())) return poles;
  if (const Eigen::MatrixXd stuck = element_stiffness(balance); !stuck.isZero(0)) {
    for (const Complex pole : poles_with(stiffness + stuck)) poles.push_back(pole);
  }
  return poles;
}

}  // namespace eventhb::detail
