// The lowest natural modes by Rayleigh and Ritz, on a basis that grows by their residuals. natural_modes.hpp has the
// mathematics.
#pragma once

#include <functional>
#include <random>
#include <vector>

#include "eventhb/model/detail/rigid_modes.hpp"
#include "eventhb/model/detail/ritz_basis.hpp"
#include "eventhb/model/detail/skew_part.hpp"
#include "eventhb/model/detail/symmetric_pair.hpp"
#include "eventhb/model/mode_set.hpp"

namespace eventhb::detail {

/// Values μ, descending, and their modes with unit energy.
struct ShiftedModes {
  Status status{};
  Eigen::VectorXd values{};
  Eigen::MatrixXd shapes{};
};

inline Eigen::MatrixXd random_motions(const RitzBasis& basis, Index count, std::mt19937& random) {
  return matrix_from(basis.mass().rows(), count, [&](Index, Index) { return double(random()) / 0x1p31 - 1; });
}

/// A⁻¹M times the motions, outside the basis.
inline Eigen::MatrixXd inverse_iteration(const RitzBasis& basis, Eigen::MatrixXd motions) {
  basis.deflate(motions);
  motions = basis.solve(basis.momenta(motions));
  basis.deflate(motions);
  return motions;
}

inline std::vector<Index> dofs_with_mass(const Sparse& mass, int parts) {
  std::vector<Index> dofs;
  for (Index i = 0; i < mass.rows(); i += parts) {
    if (mass.coeff(i, i) != 0) dofs.push_back(i);
  }
  return dofs;
}

inline bool suits_dense_route(Index modes_in_all, Index count) {
  constexpr Index few_modes = 300, large_share = 4;
  return modes_in_all <= std::max(few_modes, large_share * count);
}

/// The lowest modes within the basis from vector `first` on, without motions whose mass is only rounding.
inline ShiftedModes ritz_modes(const RitzBasis& basis, Index first, Index count) {
  constexpr double least_value = 1e-14;  // Of the largest.
  constexpr double least_mass = 1e-10;   // Of the terms that make it up.
  const int parts = basis.parts();
  const SymmetricEigen modes = basis.modes(first);
  const ConstView vectors = ConstView(basis.vectors()).columns(first / parts, (basis.size() - first) / parts);
  std::vector<Index> kept;
  for (Index k = 0; k < modes.values.size() && std::ssize(kept) < count; k += parts) {
    if (modes.values[k] <= least_value * modes.values[0]) break;
    const Eigen::MatrixXd shape = combinations(vectors, ConstView(modes.vectors).col(k), parts);
    if (modes.values[k] > least_mass * gross_energy(basis.mass(), shape)) kept.push_back(k);
  }
  return {.values = vector_from(std::ssize(kept), [&](Index k) { return modes.values[kept[k]]; }),
          .shapes = combinations(vectors, chosen_columns(modes.vectors, kept), parts)};
}

/// Extends the basis by the residuals A⁻¹Mφ / μ - φ until they are small. Frequencies err by their square.
inline ShiftedModes refined_modes(RitzBasis& basis, Index first, Index count) {
  constexpr double converged = 1e-12, negligible = 1e-13;  // Energies of all residuals.
  constexpr int max_steps = 40;
  for (int step = 0;; ++step) {
    ShiftedModes modes = ritz_modes(basis, first, count);
    if (modes.values.size() == 0) return modes;
    Eigen::MatrixXd residuals = basis.momenta(modes.shapes);
    scale_columns(residuals, quotient(constant_vector(modes.values.size(), 1), modes.values));
    residuals = basis.solve(residuals);
    for (int pass = 0; pass < 3; ++pass) basis.deflate(residuals);  // Rigid parts can be 1e10 times the rest.
    const double energy = dot(residuals, basis.forces(residuals));
    if (energy <= converged) return modes;
    if (step == max_steps) {
      modes.status = {Outcome::not_converged, message("the natural modes keep a residual of ", std::sqrt(energy))};
      return modes;
    }
    basis.extend(residuals, negligible / double(count));
  }
}

/// From a random block that is wider than the number of modes, so that no copy of a repeated frequency is missed.
inline ShiftedModes block_modes(RitzBasis& basis, Index count) {
  constexpr Index spare_vectors = 3;
  const Index first = basis.size();
  std::mt19937 random;  // Its default seed: the same model gives the same modes.
  for (Index before = -1;;) {
    const Eigen::MatrixXd start = inverse_iteration(basis, random_motions(basis, count + spare_vectors, random));
    basis.extend(start);
    basis.extend(inverse_iteration(basis, start));
    ShiftedModes modes = refined_modes(basis, first, count);
    // Rigid modes swamp the others until they are in the basis.
    const Index found = modes.values.size();
    if (!modes.status || found == count || std::exchange(before, found) == found) return modes;
  }
}

/// Finds so many modes outside a basis of many DOFs, and may extend it.
using ModeSearch = ShiftedModes (*)(RitzBasis&, Index);

/// The lowest modes among the motions orthogonal to the basis, which is left as it was.
inline ShiftedModes lowest_modes(RitzBasis& basis, Index count, ModeSearch search) {
  if (count == 0) return {};
  const Index first = basis.size();
  const std::vector<Index> dofs = dofs_with_mass(basis.mass(), basis.parts());
  ShiftedModes modes;
  if (suits_dense_route(std::ssize(dofs) - first / basis.parts(), count)) {
    Eigen::MatrixXd units = zeros(basis.mass().rows(), std::ssize(dofs));
    for (Index j = 0; j < units.cols(); ++j) units(dofs[j], j) = 1;
    basis.extend(units.rows() == basis.parts() * units.cols() ? units : basis.solve(units));
    modes = ritz_modes(basis, first, count);
  } else {
    modes = basis.parts() == 1 ? search(basis, count) : block_modes(basis, count);
  }
  basis.truncate(first);
  return modes;
}

/// Frequencies from Rayleigh's quotient with K itself, which neither the shift nor a stiffened diagonal disturbs.
inline NaturalModes normalised_modes(const ShiftedModes& modes, const Sparse& mass, const Sparse& stiffness) {
  constexpr double printed_rounding = 1e-4;  // Of the terms of a mode's strain energy.
  NaturalModes result{modes.status};
  std::vector<std::pair<double, Index>> order;
  Eigen::MatrixXd shapes = modes.shapes;
  for (Index k = 0; k < shapes.cols(); ++k) {
    const View shape = View(shapes).col(k);
    scale(shape, 1 / std::sqrt(dot(shape, sparse_product(mass, shape))));
    const double square = dot(shape, sparse_product(stiffness, shape));
    if (square < 0 && square < -printed_rounding * gross_energy(stiffness, shape)) {
      result.status = {Outcome::singular,
                       message("the structure is unstable: a mode has the squared frequency ", square)};
    }
    order.emplace_back(std::max(square, 0.0), k);
  }
  insertion_sort(order, std::less<>());
  const double digit = last_digit(stiffness);
  const auto rounding_of = [&](Index k) {
    return energy_rounding(stiffness, digit, View(shapes).col(order[k].second));
  };
  for (const Index k : rigid_among(vector_from(shapes.cols(), [&](Index j) { return order[j].first; }), rounding_of))
    order[k].first = 0;
  insertion_sort(order, std::less<>());
  result.frequencies = vector_from(shapes.cols(), [&](Index k) { return std::sqrt(order[k].first); });
  result.shapes = matrix_from(mass.rows(), shapes.cols(), [&](Index i, Index k) { return shapes(i, order[k].second); });
  return result;
}

/// Only the modes above them tell whether the lowest are rigid. So if all seem to be, it looks at more.
inline NaturalModes judged_modes(RitzBasis& basis, const Sparse& stiffness, Index count, ModeSearch search) {
  constexpr Index rigid_modes_of_body = 6;
  NaturalModes modes = normalised_modes(lowest_modes(basis, count, search), basis.mass(), stiffness);
  if (!modes.status || modes.frequencies.size() < count || modes.frequencies[count - 1] > 0) return modes;
  const NaturalModes more =
      normalised_modes(lowest_modes(basis, count + rigid_modes_of_body, search), basis.mass(), stiffness);
  if (!more.status || more.frequencies.size() < count) return modes;
  return {{}, vector_of(ConstView(more.frequencies).head(count)), matrix_of(ConstView(more.shapes).columns(0, count))};
}

/// A skew force r on a mode changes its squared frequency λ by about rᵀK⁻¹r, or by more beside another mode.
inline void require_harmless_skew(const NaturalModes& modes, const RitzBasis& basis, const Sparse& of_mass,
                                  const Sparse& of_stiffness) {
  constexpr double harmless = 1e-6;  // Of λ.
  if (of_mass.nonZeros() + of_stiffness.nonZeros() == 0) return;
  for (Index k = 0; k < modes.frequencies.size(); ++k) {
    const double square = modes.frequencies[k] * modes.frequencies[k];
    if (square == 0) continue;
    Eigen::MatrixXd force = sparse_product(of_stiffness, ConstView(modes.shapes).col(k));
    add_multiple(-square, sparse_product(of_mass, ConstView(modes.shapes).col(k)), force);
    const Eigen::MatrixXd shares = transposed_product(modes.shapes, force);
    add_multiple(-1, basis.momenta(product(modes.shapes, shares)), force);
    double change = dot(force, basis.solve(force));
    for (Index j = 0; j < shares.rows(); ++j)
      change += std::pow(shares(j, 0) / std::max(modes.frequencies[j], modes.frequencies[k]), 2);
    require(change <= harmless * square, "the matrices are not symmetric: their skew part has ",
            std::sqrt(change / square), " of the forces of mode ", k + 1, needs_symmetry);
  }
}

inline NaturalModes find_natural_modes(const Sparse& given_mass, const Sparse& given_stiffness,
                                       const NaturalModesOptions& options, ModeSearch search, int parts = 1) {
  // An iteration needs a shift below the wanted modes. The dense route resolves the highest ones better with a larger
  // one.
  constexpr double dense_shift = 1e6;
  require_symmetric_pair(given_mass, given_stiffness);
  require(options.count > 0, "the number of modes must be positive, not ", options.count);
  const SplitMatrix split_mass(given_mass), split_stiffness(given_stiffness);
  const Sparse &mass = split_mass.symmetric(), &stiffness = split_stiffness.symmetric();
  const Status indefinite{
      Outcome::singular,
      "a motion has negative stiffness or mass: is a matrix stored with the opposite sign, or are there "
      "Lagrange multipliers?"};
  if (has_negative_mass(mass)) return {.status = indefinite};
  const bool is_dense = suits_dense_route(std::ssize(dofs_with_mass(mass, parts)), options.count);
  const double shift = (is_dense ? dense_shift : 1) * small_shift(mass, stiffness);
  for (const double stiffen : {0.0, 1e-13, 1e-9}) {
    RitzBasis basis(mass, stiffness, shift, options.factorization, stiffen, parts);
    if (basis.status().outcome == Outcome::singular) continue;
    if (!basis.status()) return {.status = basis.status()};
    NaturalModes modes = judged_modes(basis, given_stiffness, options.count, search);
    require_harmless_skew(modes, basis, split_mass.skew(), split_stiffness.skew());
    return modes;
  }
  return {.status = indefinite};
}

}  // namespace eventhb::detail
