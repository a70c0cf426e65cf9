#pragma once

#include <Spectra/SymGEigsSolver.h>

#include <algorithm>
#include <cmath>
#include <random>
#include <stdexcept>
#include <utility>
#include <vector>

#include "eventhb/model/detail/ritz_basis.hpp"
#include "eventhb/model/natural_modes.hpp"
#include "eventhb/support/detail/linkage.hpp"
#include "eventhb/support/detail/message.hpp"

namespace eventhb {
namespace detail {

/// Values μ, descending, and their modes with unit energy.
struct ShiftedModes {
  Status status{};
  Eigen::VectorXd values{};
  Eigen::MatrixXd shapes{};
};

inline Eigen::MatrixXd random_motions(const RitzBasis& basis, Eigen::Index count, std::mt19937& random) {
  return Eigen::MatrixXd::NullaryExpr(basis.mass().rows(), count, [&] { return double(random()) / 0x1p31 - 1; });
}

/// A⁻¹M times the motions, outside the basis.
inline Eigen::MatrixXd inverse_iteration(const RitzBasis& basis, Eigen::MatrixXd motions) {
  basis.deflate(motions);
  motions = basis.solve(basis.momenta(motions));
  basis.deflate(motions);
  return motions;
}

/// Spectra's two operators for M φ = μ A φ, restricted to what is orthogonal to a basis. Its thresholds are absolute,
/// so both are scaled: the largest μ, and the entries of a vector of unit energy, come out near 1.
class DeflatedPencil {
 public:
  using Scalar = double;

  struct Mass {
    using Scalar = double;
    const DeflatedPencil& pencil;

    Eigen::Index rows() const { return pencil.rows(); }
    Eigen::Index cols() const { return pencil.rows(); }
    void perform_op(const double* in, double* out) const {
      Eigen::MatrixXd motion = pencil.view(in);
      pencil.basis_.deflate(motion);
      pencil.view(out) = pencil.basis_.mass().transpose() * motion.col(0) / (pencil.largest_ * pencil.energy_);
    }
  };

  DeflatedPencil(const RitzBasis& basis, Eigen::VectorXd motion) : basis_(basis) {
    for (int i = 0; i < 2 && largest_ > 0; ++i) {
      motion = inverse_iteration(basis, motion).col(0).normalized();
      energy_ = motion.dot(basis.shifted_stiffness() * motion);
      largest_ = energy_ > 0 ? motion.dot(basis.mass() * motion) / energy_ : 0;
    }
  }

  double largest() const { return largest_; }  ///< A lower bound of the largest μ, and near it.

  Eigen::Index rows() const { return basis_.mass().rows(); }
  Eigen::Index cols() const { return rows(); }
  void perform_op(const double* in, double* out) const {
    // Spectra asks for most products twice in a row.
    if (last_in_.size() == 0 || last_in_ != view(in)) {
      last_in_ = view(in);
      last_out_.noalias() = basis_.shifted_stiffness().transpose() * last_in_;
    }
    view(out) = last_out_ / energy_;
  }
  void solve(const double* in, double* out) const {
    Eigen::MatrixXd motion = basis_.solve(view(in));
    basis_.deflate(motion);
    view(out) = energy_ * motion;
  }

 private:
  Eigen::Map<const Eigen::VectorXd> view(const double* data) const { return {data, rows()}; }
  Eigen::Map<Eigen::VectorXd> view(double* data) const { return {data, rows()}; }

  const RitzBasis& basis_;
  double energy_ = 1, largest_ = 1;
  mutable Eigen::VectorXd last_in_{}, last_out_{};
};

/// Those that converge of the lowest modes outside the basis. None, with success, if no mass is left there.
inline ShiftedModes lanczos_modes(const RitzBasis& basis, Eigen::Index count, double tolerance, double massless,
                                  std::mt19937& random) {
  DeflatedPencil pencil(basis, random_motions(basis, 1, random));
  if (!(pencil.largest() > massless)) return {};
  DeflatedPencil::Mass mass{pencil};
  Spectra::SymGEigsSolver<DeflatedPencil::Mass, DeflatedPencil, Spectra::GEigsMode::RegularInverse> solver(
      mass, pencil, count, std::min(2 * count + 8, pencil.rows()));
  solver.init(random_motions(basis, 1, random).data());
  try {
    if (solver.compute(Spectra::SortRule::LargestAlge, 60, tolerance) > 0 && solver.eigenvalues().allFinite()) {
      return {.values = pencil.largest() * solver.eigenvalues(), .shapes = solver.eigenvectors()};
    }
  } catch (const std::runtime_error&) {
    // Spectra breaks down if its first vector is a mode already, as when only one frequency is finite.
  }
  return {.status = {Outcome::not_converged, "Lanczos' method found no mode"}};
}

inline std::vector<Eigen::Index> dofs_with_mass(const Eigen::SparseMatrix<double>& mass) {
  std::vector<Eigen::Index> dofs;
  for (Eigen::Index i = 0; i < mass.rows(); ++i) {
    if (mass.coeff(i, i) != 0) dofs.push_back(i);
  }
  return dofs;
}

inline bool suits_dense_route(Eigen::Index modes_in_all, Eigen::Index count) {
  return modes_in_all <= std::max<Eigen::Index>(300, 4 * count);
}

/// The lowest modes within the basis from vector `first` on, without motions whose mass is only rounding.
inline ShiftedModes ritz_modes(const RitzBasis& basis, Eigen::Index first, Eigen::Index count) {
  const SymmetricEigen modes = basis.modes(first);
  std::vector<Eigen::Index> kept;
  const auto vectors = basis.vectors().rightCols(basis.size() - first);
  for (Eigen::Index k = 0; k < modes.values.size() && std::ssize(kept) < count; ++k) {
    if (modes.values[k] <= 1e-14 * modes.values[0]) break;
    if (modes.values[k] > 1e-10 * gross_energy(basis.mass(), image(vectors, modes.vectors.col(k)))) kept.push_back(k);
  }
  const Eigen::MatrixXd combinations = modes.vectors(Eigen::indexing::all, kept);
  return {.values = modes.values(kept), .shapes = vectors * combinations};
}

/// Extends the basis by the residuals A⁻¹Mφ / μ - φ until they are small. Frequencies err by their square.
inline ShiftedModes refined_modes(RitzBasis& basis, Eigen::Index first, Eigen::Index count) {
  for (int step = 0;; ++step) {
    ShiftedModes modes = ritz_modes(basis, first, count);
    if (modes.values.size() == 0) return modes;
    Eigen::MatrixXd residuals = basis.solve(basis.momenta(modes.shapes) * modes.values.cwiseInverse().asDiagonal());
    for (int pass = 0; pass < 3; ++pass) basis.deflate(residuals);  // Rigid parts can be 1e10 times the rest.
    const double energy = residuals.cwiseProduct(basis.forces(residuals)).sum();
    if (energy <= 1e-12) return modes;
    if (step == 40) {
      modes.status = {Outcome::not_converged, message("the natural modes keep a residual of ", std::sqrt(energy))};
      return modes;
    }
    basis.extend(residuals, 1e-13 / double(count));
  }
}

inline ShiftedModes sparse_modes(RitzBasis& basis, Eigen::Index count) {
  const Eigen::Index first = basis.size();
  std::mt19937 random;  // Its default seed: the same model gives the same modes.
  ShiftedModes modes;
  double massless = 0;
  for (Eigen::Index round = 0; round <= count + 2; ++round) {
    const ShiftedModes found = lanczos_modes(basis, count, 1e-8, massless, random);
    // Should Lanczos fail, the refinement is a block Krylov method of its own.
    basis.extend(found.status ? found.shapes : inverse_iteration(basis, random_motions(basis, count, random)));
    const Eigen::Index before = modes.values.size();
    modes = refined_modes(basis, first, count);
    if (!modes.status || (found.status && found.values.size() == 0) || modes.values.size() == 0) return modes;
    massless = 1e-14 * modes.values[0];
    if (modes.values.size() < count) {
      if (modes.values.size() == before) return modes;  // There are no more finite frequencies.
      continue;
    }
    const ShiftedModes next = lanczos_modes(basis, 1, 1e-4, massless, random);
    if (next.status && (next.values.size() == 0 || next.values[0] <= (1 + 1e-8) * modes.values[count - 1]))
      return modes;
  }
  modes.status = {Outcome::not_converged, "Lanczos' method keeps finding lower modes"};
  return modes;
}

/// The lowest modes among the motions orthogonal to the basis, which is left as it was.
inline ShiftedModes lowest_modes(RitzBasis& basis, Eigen::Index count) {
  if (count == 0) return {};
  const Eigen::Index first = basis.size();
  const std::vector<Eigen::Index> dofs = dofs_with_mass(basis.mass());
  ShiftedModes modes;
  if (suits_dense_route(std::ssize(dofs) - first, count)) {
    Eigen::MatrixXd units = Eigen::MatrixXd::Zero(basis.mass().rows(), std::ssize(dofs));
    for (Eigen::Index j = 0; j < units.cols(); ++j) units(dofs[j], j) = 1;
    basis.extend(units.rows() == units.cols() ? units : basis.solve(units));
    modes = ritz_modes(basis, first, count);
  } else {
    modes = sparse_modes(basis, count);
  }
  basis.truncate(first);
  return modes;
}

/// Frequencies from Rayleigh's quotient with K itself, which neither the shift nor a stiffened diagonal disturbs.
inline NaturalModes normalised_modes(const ShiftedModes& modes, const Eigen::SparseMatrix<double>& mass,
                                     const Eigen::SparseMatrix<double>& stiffness) {
  NaturalModes result{modes.status, Eigen::VectorXd(modes.values.size()),
                      Eigen::MatrixXd(mass.rows(), modes.values.size())};
  std::vector<std::pair<double, Eigen::Index>> order;
  Eigen::MatrixXd shapes = modes.shapes;
  for (Eigen::Index k = 0; k < shapes.cols(); ++k) {
    shapes.col(k) /= std::sqrt(shapes.col(k).dot(mass * shapes.col(k)));
    const double square = shapes.col(k).dot(stiffness * shapes.col(k)), gross = gross_energy(stiffness, shapes.col(k));
    if (square < -1e-4 * gross) {
      result.status = {Outcome::singular,
                       message("the structure is unstable: a mode has the squared frequency ", square)};
    }
    order.emplace_back(square > 1e-15 * gross ? std::sqrt(square) : 0, k);
  }
  std::sort(order.begin(), order.end());
  for (Eigen::Index k = 0; k < shapes.cols(); ++k) {
    result.frequencies[k] = order[k].first;
    result.shapes.col(k) = shapes.col(order[k].second);
  }
  return result;
}

}  // namespace detail

EVENTHB_MODES_INLINE NaturalModes natural_modes(const Eigen::SparseMatrix<double>& mass,
                                                const Eigen::SparseMatrix<double>& stiffness,
                                                const NaturalModesOptions& options) {
  detail::require_symmetric_pair(mass, stiffness);
  detail::require(options.count > 0, "the number of modes must be positive, not ", options.count);
  // Lanczos needs a shift below the wanted modes. The dense route resolves the highest ones better with a larger one.
  const bool dense = detail::suits_dense_route(std::ssize(detail::dofs_with_mass(mass)), options.count);
  const double shift = (dense ? 1e6 : 1) * detail::small_shift(mass, stiffness);
  Status status;
  for (const double stiffen : {0.0, 1e-13, 1e-9}) {
    detail::RitzBasis basis(mass, stiffness, shift, options.factorization, stiffen);
    status = basis.status();
    if (status) return detail::normalised_modes(detail::lowest_modes(basis, options.count), mass, stiffness);
  }
  return {.status = {status.outcome,
                     "a motion has negative stiffness or mass: is a matrix stored with the opposite sign, or are there "
                     "Lagrange multipliers?"}};
}

EVENTHB_MODES_INLINE ReductionMethod craig_bampton(int modes) {
  detail::require(modes >= 0, "the number of modes must not be negative, but is ", modes);
  // A motion that is orthogonal in energy to the static responses does not move along their directions.
  return [modes](detail::RitzBasis& basis) {
    const detail::ShiftedModes fixed = detail::lowest_modes(basis, modes);
    basis.extend(fixed.shapes);
    return fixed.status;
  };
}

EVENTHB_MODES_INLINE ReductionMethod residual_flexibility(int modes) {
  detail::require(modes >= 0, "the number of modes must not be negative, but is ", modes);
  return [modes](detail::RitzBasis& basis) {
    const Eigen::MatrixXd static_responses = basis.vectors();
    basis.truncate(0);
    const detail::ShiftedModes free = detail::lowest_modes(basis, modes);
    basis.extend(static_responses);
    basis.extend(free.shapes);
    return free.status;
  };
}

}  // namespace eventhb
