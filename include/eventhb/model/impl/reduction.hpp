#pragma once

#include <algorithm>
#include <cmath>

#include "eventhb/model/detail/reduction_check.hpp"
#include "eventhb/model/reduction.hpp"
#include "eventhb/support/detail/linkage.hpp"
#include "eventhb/support/detail/message.hpp"

namespace eventhb {
namespace detail {

/// A rigid motion has an energy that is nothing but the rounding of K, of either sign. It gets exactly none.
inline void settle_rigid_modes(ReducedModel& model, const Sparse& stiffness, double shift,
                               std::optional<RayleighFactors> rayleigh) {
  for (Index k = 0; k < model.stiffness.size(); ++k) {
    const double gross = gross_energy(stiffness, View(model.basis).col(k));
    if (model.stiffness[k] > 2e-15 * gross + 1e-12 * shift) break;
    if (model.stiffness[k] < -1e-7 * gross - 1e-12 * shift) continue;
    model.stiffness[k] = 0;
    if (rayleigh) model.damping(k, k) = rayleigh->mass;
  }
}

inline void require_reducible(const Sparse& damping, const Sparse& directions, Index size,
                              const ReductionOptions& options) {
  require(damping.size() == 0 || (damping.rows() == size && damping.cols() == size), "the damping matrix is ",
          damping.rows(), " by ", damping.cols(), ", but the structure has ", size, " DOFs");
  require(directions.rows() == size, "the directions have ", directions.rows(), " rows, but the structure has ", size,
          " DOFs");
  require(has_finite_entries(damping), "the damping matrix has an entry that is not finite");
  require(has_finite_entries(directions), "a direction has an entry that is not finite");
  require(options.max_frequency > 0 && std::isfinite(options.max_frequency), "max_frequency must be positive, not ",
          options.max_frequency);
  require(options.tolerance > 0, "the reduction's tolerance must be positive, not ", options.tolerance);
  require(options.max_vectors >= 0, "max_vectors must not be negative, but is ", options.max_vectors);
}

}  // namespace detail

EVENTHB_INLINE bool is_symmetric(const Eigen::SparseMatrix<double>& matrix) {
  return matrix.rows() == matrix.cols() && detail::asymmetry(matrix) <= detail::printed_asymmetry;
}

EVENTHB_INLINE ReducedModel reduce(const Eigen::SparseMatrix<double>& mass, const Eigen::SparseMatrix<double>& damping,
                                   const Eigen::SparseMatrix<double>& stiffness,
                                   const Eigen::SparseMatrix<double>& directions, const ReductionOptions& options) {
  detail::require_symmetric_pair(mass, stiffness);
  detail::require_reducible(damping, directions, mass.rows(), options);
  const auto rayleigh = detail::rayleigh_factors(mass, damping, stiffness);

  // The shift stays below the range, but not so far that the rounding of 1 / σ would blur the modes in it.
  const double top = options.max_frequency * options.max_frequency;
  const double shift = std::clamp(detail::small_shift(mass, stiffness), 1e-6 * top, 1e-2 * top);
  detail::RitzBasis basis(mass, stiffness, shift, options.factorization);
  if (!basis.status()) return {.status = basis.status()};
  basis.extend(basis.solve(detail::dense_of(directions)));
  if (basis.size() == 0) return {.basis = basis.vectors()};

  detail::ReductionCheck check(basis, damping, rayleigh, options.max_frequency);
  const Eigen::Index limit = basis.size() + options.max_vectors;
  Status status = options.method ? options.method(basis) : Status{};
  double error = 0;
  for (;;) {
    const Eigen::MatrixXd corrections = check.corrections();
    error = std::abs(detail::dot(corrections, basis.forces(corrections)));
    if (!std::isfinite(error)) status = {Outcome::not_finite, "the reduced model's response is not finite"};
    if (!status || options.method || error <= options.tolerance) break;

    const Eigen::Index size = basis.size();
    basis.extend(corrections, std::max(1e-8 * error, 0.1 * options.tolerance) / double(corrections.cols()));
    if (basis.size() > limit) basis.truncate(limit);
    if (basis.size() > size) continue;
    status = {size == limit ? Outcome::limit_exceeded : Outcome::not_converged,
              detail::message("the reduction's error up to ", options.max_frequency, " rad/s is ", error, " with ",
                              size, " vectors, above the tolerance ", options.tolerance,
                              size == limit ? ": raise max_vectors" : ": rounding allows no less")};
  }
  ReducedModel model{status, detail::product(basis.vectors(), check.shapes()), check.squares(), check.modal_damping(),
                     error};
  detail::settle_rigid_modes(model, stiffness, basis.shift(), rayleigh);
  return model;
}

}  // namespace eventhb
