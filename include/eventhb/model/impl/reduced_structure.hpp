#pragma once

#include <algorithm>
#include <cmath>

#include "eventhb/model/detail/system.hpp"
#include "eventhb/model/reduced_structure.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb {

namespace detail {

inline constexpr Eigen::Index small_model = 40;       // Solved as it is.
inline constexpr Eigen::Index medium_model = 150;     // All its modes are cheap, and then nothing is left out.
inline constexpr Eigen::Index all_modes_limit = 600;  // All its modes are affordable, if each has its own damping.
inline constexpr Eigen::Index local_matrix = 48;      // The DOFs of a matrix that counts as an attachment.

/// The sum of a role's terms. The usual single term is not copied.
inline SharedMatrix total_matrix(const Description& model, Role role, const Eigen::VectorXd& scalars) {
  SharedMatrix sum = share(Sparse(model.dofs, model.dofs));
  for (const MatrixTerm& term : model.terms) {
    const SharedMatrix& matrix = model.matrices[term.matrix];
    const double factor = value_of(term.factor, scalars);
    if (term.role != role || factor == 0 || matrix->nonZeros() == 0) continue;
    sum = sum->nonZeros() == 0 && factor == 1 ? matrix : share(sparse_sum(1, *sum, factor, *matrix));
  }
  return sum;
}

/// A spring, dashpot or mass on a few DOFs is exact for every factor once those DOFs are among the directions.
inline void add_local_dofs(const Description& model, std::vector<Direction>& directions) {
  for (const MatrixTerm& term : model.terms) {
    if (is_constant(term.factor) && term.role != Role::structural_damping) continue;
    const Sparse& matrix = *model.matrices[term.matrix];
    if (matrix.nonZeros() > local_matrix * local_matrix) continue;
    std::vector<char> is_touched(model.dofs);
    for_each_entry(matrix, [&](Index i, Index j, double) { is_touched[i] = is_touched[j] = 1; });
    if (std::count(is_touched.begin(), is_touched.end(), 1) > local_matrix) continue;
    for (Index i = 0; i < model.dofs; ++i) {
      if (is_touched[i] != 0) directions.emplace_back(i);
    }
  }
}

inline std::vector<Direction> needed_directions(const Description& model, const std::vector<Direction>& further) {
  std::vector<Direction> directions = acting_directions(model);
  add_local_dofs(model, directions);
  directions.insert(directions.end(), further.begin(), further.end());
  return directions;
}

inline Description reduce_along(Description model, const ReductionOptions& options, std::vector<Direction> directions) {
  const Eigen::VectorXd scalars = scalars_of(model, options.max_frequency);
  check_values(model, scalars);
  const SharedMatrix mass = total_matrix(model, Role::mass, scalars);
  const SharedMatrix damping = total_matrix(model, Role::damping, scalars);
  const SharedMatrix stiffness = total_matrix(model, Role::stiffness, scalars);
  ReducedModel modes = reduce(*mass, *damping, *stiffness, as_columns(directions, model.dofs, nullptr), options);
  const Eigen::Index size = modes.basis.cols();
  model.projected.clear();
  for (const SharedMatrix& matrix : model.matrices) {
    if (!modes.status) {
      model.projected.push_back(share(Sparse(size, size)));
    } else if (matrix == mass) {
      model.projected.push_back(share(sparse_diagonal(constant_vector(size, 1))));
    } else if (matrix == stiffness) {
      model.projected.push_back(share(sparse_diagonal(modes.stiffness)));
    } else {
      model.projected.push_back(matrix == damping ? share(sparse_of(modes.damping))
                                                  : project_matrix(*matrix, modes.basis));
    }
  }
  if (!modes.status) modes.basis = zeros(model.dofs, size);
  Subspace subspace{modes.status, std::move(modes.basis), modes.error};
  if (size < model.dofs) {
    subspace.max_frequency = options.max_frequency;
    subspace.directions = std::move(directions);
    subspace.holds_everywhere = false;
  }
  model.subspace = std::make_shared<Subspace>(std::move(subspace));
  return model;
}

inline bool is_reducible(const Description& model) {
  if (model.is_first_order || !model.matrices[mass_matrix] || model.matrices[mass_matrix]->nonZeros() == 0)
    return false;
  return std::all_of(model.terms.begin(), model.terms.end(), [&](const MatrixTerm& term) {
    return (term.role != Role::mass && term.role != Role::stiffness) || is_symmetric(*model.matrices[term.matrix]);
  });
}

inline bool has_ratio_per_mode(const Description& model) {
  return std::any_of(model.modal_damping.begin(), model.modal_damping.end(),
                     [](const ModalDamping& damping) { return damping.ratios.size() > 1; });
}

inline bool is_uncoupled(const Description& model) {
  const auto& matrices = model.subspace ? model.projected : model.matrices;
  return std::all_of(matrices.begin(), matrices.end(), [](const SharedMatrix& matrix) { return is_diagonal(*matrix); });
}

inline std::vector<Direction> all_dofs(const Description& model) {
  std::vector<Direction> directions;
  for (Eigen::Index i = 0; i < model.dofs; ++i) directions.emplace_back(i);
  return directions;
}

/// Krylov vectors skip the modes that nothing excites, so they cannot number them.
inline Description reduce_numbering_modes(const Description& model, const ReductionOptions& options,
                                          std::vector<Direction> directions) {
  if (has_ratio_per_mode(model) && !options.method) {
    require(model.dofs <= all_modes_limit, "a damping ratio for each mode needs the natural modes: reduce the ",
            model.dofs, " DOFs with a method that computes them");
    directions = all_dofs(model);
  }
  return reduce_along(model, options, std::move(directions));
}

EVENTHB_INLINE Description reduced_for(const Description& model, double max_frequency,
                                       const std::vector<Direction>& watched) {
  const auto& subspace = model.subspace;
  if (subspace && (subspace->holds_everywhere || !subspace->status)) return model;
  ReductionOptions options = model.reduction_options ? *model.reduction_options : ReductionOptions{};
  options.max_frequency = std::max(options.max_frequency, max_frequency);
  if (model.reduction_options) {
    const bool holds = subspace && max_frequency <= (1 + 1e-12) * subspace->max_frequency &&
                       serves(*subspace, needed_directions(model, {})) &&
                       (options.method || !has_ratio_per_mode(model));
    return holds ? model : reduce_numbering_modes(model, options, needed_directions(model, watched));
  }
  const bool needs_modes = !model.modal_damping.empty();
  if ((model.dofs <= small_model && !needs_modes) || is_uncoupled(model) || !is_reducible(model)) return model;
  if (model.dofs <= medium_model) {
    Description complete = reduce_along(model, options, all_dofs(model));
    if (needs_modes || (complete.subspace->status && is_uncoupled(complete))) return complete;
  }
  const std::vector<Direction> directions = needed_directions(model, watched);
  Description reduced =
      reduce_numbering_modes(model, options, directions.empty() ? Directions(0) : Directions(directions));
  const bool can_do_without = model.dofs <= all_modes_limit && !needs_modes;
  return reduced.subspace->status || !can_do_without ? reduced : model;
}

}  // namespace detail

EVENTHB_INLINE Structure reduce(const Structure& structure, const ReductionOptions& options, const Directions& keep) {
  detail::Description model = structure.description();
  detail::require(model.matrices[detail::mass_matrix] != nullptr, "modal data cannot be reduced further");
  for (const Direction& direction : keep) direction.check(model.dofs);
  model.reduction_options = std::make_shared<ReductionOptions>(options);
  model.subspace = nullptr;
  model.projected.clear();
  if (options.max_frequency == 0) {
    detail::require(keep.empty(), "keeping directions needs a max_frequency");
    return Structure(std::move(model));
  }
  return Structure(detail::reduce_numbering_modes(model, options, detail::needed_directions(model, keep)));
}

EVENTHB_INLINE Structure project(const Structure& structure, const Eigen::MatrixXd& basis) {
  detail::Description model = structure.description();
  detail::require(model.matrices[detail::mass_matrix] != nullptr, "modal data cannot be projected");
  detail::require(basis.rows() == model.dofs && basis.cols() > 0 && basis.cols() <= basis.rows(), "the basis is ",
                  basis.rows(), " by ", basis.cols(), ", but the structure has ", model.dofs, " DOFs");
  detail::require(detail::all_finite(basis), "the basis has an entry that is not finite");
  model.subspace = std::make_shared<detail::Subspace>(detail::Subspace{.basis = basis});
  model.projected.clear();
  for (const auto& matrix : model.matrices) model.projected.push_back(detail::project_matrix(*matrix, basis));
  return Structure(std::move(model));
}

EVENTHB_INLINE Structure modal_structure(const ReducedModel& modes) {
  detail::require(bool(modes.status), "the modal model is not usable: ", modes.status.reason);
  const Eigen::Index size = modes.basis.cols();
  detail::require(modes.stiffness.size() == size, "there are ", size, " mode shapes, but ", modes.stiffness.size(),
                  " squared frequencies");
  detail::require(detail::all_finite(modes.basis), "a mode shape has an entry that is not finite");
  detail::Description model = Structure(detail::sparse_diagonal(detail::constant_vector(size, 1)), modes.damping,
                                        detail::sparse_diagonal(modes.stiffness))
                                  .description();
  model.projected = std::exchange(model.matrices, std::vector<detail::SharedMatrix>(model.matrices.size()));
  model.dofs = modes.basis.rows();
  model.subspace = std::make_shared<detail::Subspace>(detail::Subspace{.basis = modes.basis, .error = modes.error});
  return Structure(std::move(model));
}

}  // namespace eventhb
