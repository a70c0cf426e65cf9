// Recognises Rayleigh damping, D = a M + b K, by least squares.
#pragma once

#include <cmath>
#include <optional>

#include "eventhb/support/detail/sparse.hpp"

namespace eventhb::detail {

struct RayleighFactors {
  double mass = 0, stiffness = 0;
};

/// Σ weights[i] weights[j] a(i, j) b(i, j)
[[gnu::noinline]] inline double weighted_dot(const Sparse& a, const Sparse& b, ConstView weights) {
  Eigen::VectorXd rows = zeros(a.rows());
  for (Index j = 0; j < a.cols(); ++j) {
    for_each_pair(a, b, j, [&](Index i, double x, double y) { rows[i] += x * y * weights[j]; });
  }
  return dot(weights, rows);
}

/// The factors, if there are such. Entries are weighted by the diagonal, since units differ by DOF.
inline std::optional<RayleighFactors> rayleigh_factors(const Sparse& mass, const Sparse& damping,
                                                       const Sparse& stiffness) {
  if (damping.nonZeros() == 0) return RayleighFactors{};
  const Eigen::VectorXd weights = vector_from(damping.rows(), [&](Index i) {
    const double size = std::abs(damping.coeff(i, i));
    return size > 0 ? 1 / size : 1;
  });
  const auto inner = [&](const Sparse& a, const Sparse& b) { return weighted_dot(a, b, weights); };
  const auto subtract = [&](RayleighFactors factors, Sparse& from) {
    if (factors.mass != 0) sparse_sum(1, from, -factors.mass, mass).swap(from);
    if (factors.stiffness != 0) sparse_sum(1, from, -factors.stiffness, stiffness).swap(from);
  };
  const double mm = inner(mass, mass), mk = inner(mass, stiffness), kk = inner(stiffness, stiffness);
  const double md = inner(mass, damping), kd = inner(stiffness, damping), determinant = mm * kk - mk * mk;
  const RayleighFactors both{(md * kk - kd * mk) / determinant, (kd * mm - md * mk) / determinant};
  for (const RayleighFactors fit : {RayleighFactors{0, kd / kk}, RayleighFactors{md / mm, 0}, both}) {
    if (!std::isfinite(fit.mass + fit.stiffness)) continue;
    // A long sum has lost digits that the test below needs: one step of refinement brings them back.
    Sparse rest = damping;
    subtract(fit, rest);
    const double mr = inner(mass, rest), kr = inner(stiffness, rest);
    RayleighFactors step{(mr * kk - kr * mk) / determinant, (kr * mm - mr * mk) / determinant};
    if (fit.mass == 0) step = {0, kr / kk};
    if (fit.stiffness == 0) step = {mr / mm, 0};
    subtract(step, rest);
    if (inner(rest, rest) <= 1e-28 * inner(damping, damping)) {
      return RayleighFactors{fit.mass + step.mass, fit.stiffness + step.stiffness};
    }
  }
  return std::nullopt;
}

}  // namespace eventhb::detail
