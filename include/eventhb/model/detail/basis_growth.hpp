// Grows a basis until it holds for one linear structure, from nothing or from a basis that holds for others.
// reduction.hpp has the mathematics.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "eventhb/model/detail/reduction_check.hpp"
#include "eventhb/model/detail/rigid_modes.hpp"
#include "eventhb/model/detail/ritz_modes.hpp"
#include "eventhb/model/reduction.hpp"

namespace eventhb::detail {

/// Gives the rigid modes exactly no stiffness, and likewise those that rounding has made slightly unstable. `energies`
/// are their squared frequencies as well as they are known, which is to within `uncertainty`.
inline void settle_rigid_modes(ReducedModel& model, const Sparse& stiffness, ConstView energies, double uncertainty,
                               std::optional<RayleighFactors> rayleigh) {
  constexpr double printed_rounding = 1e-7;  // Of K's entries, if their digits do not show it.
  if (model.basis.cols() == 0) return;
  const Index parts = model.stiffness.size() / model.basis.cols();
  const double digit = last_digit(stiffness);
  const Eigen::VectorXd once_each = vector_from(model.basis.cols(), [&](Index k) { return energies[parts * k]; });
  const auto rounding_of = [&](Index k) {
    const ConstView shape = View(model.basis).col(k);
    EnergyRounding rounding = energy_rounding(stiffness, digit, shape);
    rounding.computed = 2 * rounding.computed + uncertainty;  // The factorisation adds as much as the product.
    if (once_each[k] < 0)
      rounding.computed += std::max(rounding.printed, printed_rounding * gross_energy(stiffness, shape));
    return rounding;
  };
  for (const Index mode : rigid_among(once_each, rounding_of)) {
    for (Index k = parts * mode; k < parts * (mode + 1); ++k) {
      model.stiffness[k] = 0;
      if (rayleigh) model.damping(k, k) = rayleigh->mass;
    }
  }
}

/// The same for the modes of a basis. A rigid one that no direction moves may have entered it with a trace of high
/// modes, which a step of inverse iteration takes out.
inline void settle_rigid_modes(ReducedModel& model, const RitzBasis& basis, const Sparse& stiffness,
                               std::optional<RayleighFactors> rayleigh) {
  constexpr double rounding_of_shift = 1e-12;
  const double shift = basis.shift();
  Eigen::VectorXd energies = model.stiffness;
  for (Index k = 0; k < energies.size() && energies[k] <= shift; k += basis.parts()) {
    if (energies[k] <= 0) continue;
    Eigen::MatrixXd pure = basis.solve(basis.momenta(View(model.basis).col(k / basis.parts())));
    scale(pure, shift + energies[k]);
    energies[k] = std::clamp(dot(pure, sparse_product(stiffness, pure)), 0.0, energies[k]);
  }
  settle_rigid_modes(model, stiffness, energies, rounding_of_shift * shift, rayleigh);
}

inline void require_reducible(const Sparse& mass, const Sparse& damping, const Sparse& stiffness,
                              const Sparse& directions, const ReductionOptions& options) {
  require_pair(mass, stiffness);
  const Index size = mass.rows();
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

inline constexpr double greatest_shift_share = 1e-2;  // Of the highest squared frequency.

/// It stays below the range, but not so far that the rounding of 1 / σ would blur the modes in it.
inline double reduction_shift(const LinearStructure& structure, double max_frequency) {
  constexpr double least_share = 1e-6;
  const double top = max_frequency * max_frequency;
  return std::clamp(small_shift(structure.mass.symmetric(), structure.stiffness.symmetric()), least_share * top,
                    greatest_shift_share * top);
}

/// The modes below the shift of an empty basis, by inverse iteration.
inline Eigen::MatrixXd nearly_rigid_modes(RitzBasis basis) {
  constexpr Index block = 8;
  constexpr int steps = 6;
  std::mt19937 random;  // Its default seed: the same model gives the same basis.
  for (Index found = 0;;) {
    Eigen::MatrixXd motions = random_motions(basis, block, random);
    for (int step = 0; step < steps; ++step) {
      motions = inverse_iteration(basis, std::move(motions));
      scale(motions, basis.shift());
    }
    basis.extend(std::move(motions));
    const SymmetricEigen modes = basis.modes();
    const Index before = found;
    while (found < basis.size() && 2 * basis.shift() * modes.values[found] > 1) ++found;
    if (found < before + block) return basis.motions_of(ConstView(modes.vectors).columns(0, found));
  }
}

/// Starts an empty basis from static responses that are not stored. Those take in the rounding of 1 / σ with every
/// solve, so it changes to the largest shift. With that, rounding would bring in only a part of a rigid mode that no
/// direction moves, and leave it a false stiffness. So the rigid modes are found before, and taken whole.
inline void start_unstored(RitzBasis& basis, const LinearStructure& structure, const Sparse& directions,
                           const ReductionOptions& options) {
  Eigen::MatrixXd rigid = nearly_rigid_modes(std::move(basis));
  basis = RitzBasis(structure.mass.symmetric(), structure.stiffness.symmetric(),
                    greatest_shift_share * std::pow(options.max_frequency, 2), options.factorization);
  if (!basis.status()) return;
  basis.start_from_unstored(directions);
  basis.extend(std::move(rigid));
}

/// A mass or a stiffness in the modes of the symmetric parts, in which its own has this diagonal.
inline Sparse with_skew_part(const Eigen::VectorXd& diagonal, const Sparse& matrix, const Eigen::MatrixXd& basis,
                             int parts) {
  const Sparse skew = resolved_skew(matrix);
  if (skew.nonZeros() == 0) return sparse_diagonal(diagonal);
  const Eigen::MatrixXd in_modes =
      part_of(real_form(inner_products(basis, sparse_product(skew, basis), parts), parts), -1);
  if (is_negligible_in_modes(in_modes, diagonal)) return sparse_diagonal(diagonal);
  return sparse_sum(1, sparse_diagonal(diagonal), 1, sparse_of(in_modes));
}

/// What a basis starts from, if not from nothing. It takes the place of the options' method.
struct Seed {
  ConstView basis{};
  double tolerance = 0;  ///< For the error, if it is looser than that of the options.
};

/// Adds the seed and what it lacks of the static responses. Returns their coordinates in the basis.
inline Eigen::MatrixXd start_from_seed(RitzBasis& basis, const Sparse& directions, ConstView seed, double tolerance) {
  RitzBasis statics = basis;
  statics.extend_by_responses(directions);
  basis.extend(matrix_of(seed));
  basis.extend(statics.vectors(), tolerance);
  return real_form(basis.shares_of(statics.forces(statics.vectors())), basis.parts());
}

/// An error that no vector lowers is rounding, and no reason to refuse, unless it is so large as to spoil the results.
/// No receptance is known better than the least.
inline constexpr double least_rounding_error = 1e-15, greatest_rounding_error = 1e-3;

/// Tells when the corrections have become rounding. A true error falls, though with many directions only as fast as the
/// basis grows.
class ErrorProgress {
 public:
  bool has_stalled(double error, Index size) {
    constexpr double gain = 0.8, small_error = 1e-6;
    constexpr int patience = 2, patience_if_larger = 8;  // Rounds. A larger one may still wait for a weak resonance.
    constexpr Index vectors_for_one_more = 4;
    if (error < gain * least_ || !(error <= greatest_rounding_error)) {
      least_ = error;
      size_ = size;
      idle_ = 0;
      return false;
    }
    return ++idle_ >= (error <= small_error ? patience : patience_if_larger) &&
           size >= size_ + size_ / vectors_for_one_more;
  }

  /// That of the basis at the last gain.
  Index useful_size() const { return size_; }

 private:
  double least_ = std::numeric_limits<double>::infinity();
  Index size_ = 0;
  int idle_ = 0;
};

inline ReducedModel grow_basis(const LinearStructure& structure, const Sparse& directions,
                               const ReductionOptions& options, const Seed& seed = {}) {
  /// A correction is left out below this share of the error, which is rounding, or of the tolerance.
  constexpr double share_of_error = 1e-8, share_of_tolerance = 0.1;
  constexpr double rough_share = 0.7;  // Of the tolerance. Rough checks aim lower, so that one exact check will do.
  ReducedModel model;
  const bool has_seed = seed.basis.cols() > 0, has_method = options.method && !has_seed;
  RitzBasis basis(structure.mass.symmetric(), structure.stiffness.symmetric(),
                  reduction_shift(structure, options.max_frequency), options.factorization, 0, structure.parts);
  model.status = basis.status();
  if (model.status && has_negative_mass(basis.mass())) model.status = {Outcome::singular, "a motion has negative mass"};
  if (!model.status) return model;
  Eigen::MatrixXd statics;
  if (has_seed) {
    statics = start_from_seed(basis, directions, seed.basis, options.tolerance);
  } else if (has_method || structure.parts != 1 || !StaticResponses::pays_for(directions)) {
    basis.extend_by_responses(directions);
  } else {
    start_unstored(basis, structure, directions, options);
    model.status = basis.status();
  }
  if ((has_seed ? statics.cols() : basis.size()) == 0) {
    model.basis = basis.vectors();
    return model;
  }

  ReductionCheck check(basis, structure, std::move(statics), options.max_frequency);
  const Index limit = basis.size() + Index{structure.parts} * options.max_vectors;
  double tolerance = std::max({options.tolerance, seed.tolerance, least_rounding_error});
  ErrorProgress progress;
  if (has_method) model.status = options.method(basis);
  for (bool rough = !has_method;;) {
    const Eigen::MatrixXd corrections = check.corrections(rough);
    model.error = std::abs(dot(corrections, basis.forces(corrections)));
    if (check.was_rough() && !(model.error > rough_share * tolerance && std::isfinite(model.error))) {
      rough = false;
      continue;
    }
    if (!std::isfinite(model.error)) model.status = {Outcome::not_finite, "the reduced model's response is not finite"};
    if (!model.status || has_method || (model.error <= tolerance && !check.was_rough())) break;
    const Index size = basis.size();
    if (progress.has_stalled(model.error, size)) {
      basis.truncate(progress.useful_size());
      tolerance = greatest_rounding_error;
      rough = false;
      progress = {};
      continue;
    }
    const double negligible = std::max(share_of_error * model.error, share_of_tolerance * tolerance);
    basis.extend_by_deflated(corrections, negligible / static_cast<double>(corrections.cols()));
    if (basis.size() > limit) basis.truncate(limit);
    if (basis.size() > size) continue;
    rough = false;
    if (check.was_rough()) continue;
    if (size < limit && model.error <= greatest_rounding_error) break;
    model.status = {size == limit ? Outcome::limit_exceeded : Outcome::not_converged,
                    message("the reduction's error up to ", options.max_frequency, " rad/s is ", model.error, " with ",
                            size / structure.parts, " vectors, above the tolerance ", tolerance,
                            size == limit ? ": raise max_vectors" : ": the matrices are too ill-conditioned")};
  }
  model.basis = basis.motions_of(columns_of_form(check.shapes(), structure.parts));
  model.stiffness = check.squares();
  model.damping = check.modal_damping();
  settle_rigid_modes(model, basis, structure.stiffness.symmetric(), check.rayleigh());
  return model;
}

}  // namespace eventhb::detail
