// Whether the modes that a reduction has dropped are stable. No element reaches them, so they are unless damping or a
// cross-coupling S feeds them: one of the frequency ω decays if ωD + G ± iS is positive. They do not move in the
// reduction's directions, where those may thus be anything.
#pragma once

#include "eventhb/model/detail/coverage.hpp"
#include "eventhb/model/detail/skew_part.hpp"
#include "eventhb/model/reduction.hpp"

namespace eventhb::detail {

/// The symmetric part of a role's terms. Assembling or turning a gyroscopic matrix leaves it one of either sign, which
/// is left out. If `is_doubtful`, so are the terms that are plainly positive.
inline Sparse dissipation(const Description& model, Role role, const Eigen::VectorXd& factors, bool is_doubtful) {
  constexpr double rounding = 1e-13;
  Sparse total(model.dofs, model.dofs);
  for (Index t = 0; t < factors.size(); ++t) {
    const MatrixTerm& term = model.terms[t];
    const bool is_positive = (term.matrix == mass_matrix || term.matrix == stiffness_matrix) && factors[t] >= 0;
    if (term.role != role || (is_doubtful && is_positive)) continue;
    const Sparse& matrix = *model.matrices[term.matrix];
    const Sparse skew = sparse_sum(0.5, matrix, -0.5, sparse_transposed(matrix));
    Sparse own = symmetric_part(matrix);
    const double noise = rounding * largest_size(skew.valuePtr(), skew.nonZeros());
    own.prune([noise](Index, Index, double value) { return std::abs(value) > noise; });
    sparse_sum(1, total, factors[t], own).swap(total);
  }
  return total;
}

/// The skew part of a role's terms, between the DOFs that the dropped modes move.
inline Sparse free_skew(const Description& model, Role role, const Eigen::VectorXd& factors) {
  Sparse skew = resolved_skew(*total_matrix(model, role, factors));
  std::vector<char> is_held(model.dofs);
  for (const Direction& direction : model.subspace->directions) {
    if (direction.entries().size() == 1) is_held[direction.entries()[0].dof] = 1;
  }
  skew.prune([&](Index i, Index j, double) { return is_held[i] == 0 && is_held[j] == 0; });
  return skew;
}

/// [H -S; S H], the real form of H + iS.
inline Sparse hermitian_form(const Sparse& symmetric, const Sparse& skew) {
  const Index n = symmetric.rows();
  std::vector<Eigen::Triplet<double>> entries;
  for (const Index first : {Index{0}, n}) {
    for_each_entry(symmetric,
                   [&](Index i, Index j, double value) { entries.emplace_back(first + i, first + j, value); });
    for_each_entry(skew, [&](Index i, Index j, double value) {
      entries.emplace_back(first + i, n - first + j, first == 0 ? -value : value);
    });
  }
  Sparse form(2 * n, 2 * n);
  form.setFromTriplets(entries.begin(), entries.end());
  return form;
}

/// By a Cholesky factorisation, with the directions held by stiff dashpots.
inline bool is_semidefinite_where_free(const Sparse& damping, const std::vector<Direction>& held,
                                       const Factorization& factorization) {
  constexpr double rounding = 1e-7;         // Of a row's entries, as a text export keeps them.
  constexpr double stiff = 1e6;             // Of the largest entry.
  constexpr std::size_t most_entries = 48;  // A direction with more would fill the matrix.
  Eigen::VectorXd sizes = zeros(damping.rows());
  for_each_entry(damping, [&](Index i, Index, double value) { sizes[i] += std::abs(value); });
  const double largest = largest_size(sizes);
  if (largest == 0) return true;
  const auto lift = [&](Index i) { return sizes[i] > 0 ? rounding * sizes[i] : largest; };
  Sparse tested = sparse_sum(1, damping, 1, sparse_diagonal(vector_from(sizes.size(), lift)));
  if (factorization(tested)) return true;
  for (const Direction& direction : held) {
    if (direction.entries().size() > most_entries) continue;
    double square = 0;
    for (const Direction::Entry& entry : direction.entries()) square += entry.weight * entry.weight;
    for (const Direction::Entry& row : direction.entries()) {
      for (const Direction::Entry& column : direction.entries()) {
        tested.coeffRef(row.dof, column.dof) += stiff * largest * row.weight * column.weight / square;
      }
    }
  }
  tested.makeCompressed();
  return bool(factorization(tested));
}

inline Factorization factorization_of(const Description& model) {
  return model.reduction_options ? model.reduction_options->factorization : Factorization(sparse_cholesky);
}

/// Whether all dropped modes above a frequency decay. A growth that no multiplier would show counts as none.
inline bool decay_above(const Description& model, const Eigen::VectorXd& scalars, double frequency) {
  const Eigen::VectorXd factors = term_factors(model, scalars);
  const std::vector<Direction>& held = model.subspace->directions;
  const auto is_positive = [&](const Sparse& matrix) {
    return is_semidefinite_where_free(matrix, held, factorization_of(model));
  };
  double loss_factor = 0;
  for (const ModalDamping& modal : model.modal_damping)
    loss_factor += 2 * modal.ratios.back() * value_of(modal.factor, scalars);
  const bool has_skew_mass =
      asymmetry(*model.matrices[mass_matrix]) > negligible_skew && free_skew(model, Role::mass, factors).nonZeros() > 0;
  if (loss_factor < 0 || has_skew_mass || !is_positive(dissipation(model, Role::damping, factors, true))) return false;
  const Sparse skew = free_skew(model, Role::stiffness, factors);
  if (skew.nonZeros() == 0 && is_positive(dissipation(model, Role::structural_damping, factors, true))) return true;

  const Sparse elastic =
      sparse_sum(loss_factor + negligible_skew, *total_matrix(model, Role::stiffness, factors),
                 negligible_skew * std::pow(scalars[omega_scalar], 2), *total_matrix(model, Role::mass, factors));
  const Sparse lost = sparse_sum(frequency, dissipation(model, Role::damping, factors, false), 1,
                                 dissipation(model, Role::structural_damping, factors, false));
  return bool(factorization_of(model)(hermitian_form(sparse_sum(1, lost, 1, symmetric_part(elastic)), skew)));
}

/// True also if none are dropped, or if nothing is known of them.
inline bool are_dropped_modes_damped(const Description& model, const Eigen::VectorXd& scalars) {
  if (model.is_complete() || !model.matrices[mass_matrix]) return true;
  const Eigen::VectorXd factors = term_factors(model, scalars);
  const Eigen::VectorXd key = vector_from(factors.size() + std::ssize(model.modal_damping), [&](Index t) {
    return t < factors.size() ? factors[t] : value_of(model.modal_damping[t - factors.size()].factor, scalars);
  });
  return model.subspace->damping_finding.recall<bool>(key, [&] { return decay_above(model, scalars, 0); });
}

}  // namespace eventhb::detail
