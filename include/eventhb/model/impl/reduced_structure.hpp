#pragma once

#include <algorithm>
#include <cmath>

#include "eventhb/model/detail/range_reduction.hpp"
#include "eventhb/model/detail/wave_reduction.hpp"
#include "eventhb/model/reduced_structure.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb {

namespace detail {

inline constexpr Eigen::Index small_model = 40;       // Solved as it is.
inline constexpr Eigen::Index medium_model = 150;     // All its modes are cheap, and then nothing is left out.
inline constexpr Eigen::Index all_modes_limit = 600;  // All its modes are affordable, if each has its own damping.

inline constexpr Eigen::Index max_unreduced = 3000;  // A larger one is not even set up, and then refused.

inline bool is_reducible(const Description& model) {
  return !model.is_first_order && model.matrices[mass_matrix] && model.matrices[mass_matrix]->nonZeros() > 0;
}

/// A basis comes from the symmetric parts of M and K. If those are far from the whole, they need not be definite.
inline bool may_lack_basis(const Description& model) {
  const auto is_far_from_symmetric = [&](const MatrixTerm& term) {
    return (term.role == Role::mass || term.role == Role::stiffness) &&
           asymmetry(*model.matrices[term.matrix]) > printed_asymmetry;
  };
  return model.dofs <= max_unreduced && std::any_of(model.terms.begin(), model.terms.end(), is_far_from_symmetric);
}

/// Where its reduction falls short.
inline bool is_solved_unreduced(const Description& model) {
  return model.dofs <= all_modes_limit || may_lack_basis(model);
}

inline bool has_ratio_per_mode(const Description& model) {
  return std::any_of(model.modal_damping.begin(), model.modal_damping.end(),
                     [](const ModalDamping& damping) { return damping.ratios.size() > 1; });
}

inline bool is_uncoupled(const Description& model) {
  const auto& matrices = model.subspace ? model.projected : model.matrices;
  return std::all_of(matrices.begin(), matrices.end(), [](const SharedMatrix& matrix) { return is_diagonal(*matrix); });
}

/// Krylov vectors skip the modes that nothing excites, so they cannot number them.
inline Description reduce_numbering_modes(const Description& model, const ReductionOptions& options,
                                          std::vector<Direction> directions,
                                          const std::vector<Eigen::VectorXd>& factors) {
  if (has_ratio_per_mode(model) && !options.method) {
    require(model.dofs <= all_modes_limit, "a damping ratio for each mode needs the natural modes: reduce the ",
            model.dofs, " DOFs with a method that computes them");
    directions = all_dofs(model);
  }
  return RangeReduction(model, options, std::move(directions)).run(factors);
}

/// Whether the box of a subspace's factors has at most one edge. Otherwise only a way through it was checked.
inline bool is_checked_throughout(const Description& model) {
  const Subspace& subspace = *model.subspace;
  int edges = 0;
  for (Index t = 0; t < subspace.least_factors.size(); ++t) {
    edges +=
        subspace.least_factors[t] < subspace.greatest_factors[t] && !is_exact_for_any_factor(model, model.terms[t]);
  }
  return edges <= 1;
}

inline ReductionOptions options_for(const Description& model, const Coverage& coverage) {
  ReductionOptions options = model.reduction_options ? *model.reduction_options : ReductionOptions{};
  options.max_frequency = std::max(options.max_frequency, coverage.max_frequency);
  if (model.reduction_tolerance > 0) options.tolerance = model.reduction_tolerance;
  return options;
}

inline Description unless_unreduced_is_better(const Description& reduced, const Coverage& coverage) {
  const bool holds = reduced.subspace->status && holds_for(*reduced.subspace, coverage);
  return holds || !is_solved_unreduced(reduced) ? reduced : unreduced(reduced);
}

inline std::vector<int> diameters_held(const Description& model) {
  std::vector<int> diameters;
  for (int diameter = 0; diameter < std::ssize(model.waves); ++diameter) {
    if (model.waves[diameter]) diameters.push_back(diameter);
  }
  return diameters;
}

EVENTHB_INLINE Description enriched_for(const Description& model, const Coverage& coverage, double tolerance) {
  const Subspace& subspace = *model.subspace;
  if (!model.matrices[mass_matrix]) return model;
  if (model.is_cyclic()) {
    const auto enrich = [tolerance](const Description& wave, const Coverage& own) {
      return enriched_for(wave, own, tolerance);
    };
    return with_reduced_waves(model, diameters_held(model), coverage, enrich);
  }
  if (model.parts == 1 && !is_reducible(model)) return unreduced(model);
  ReductionOptions options = options_for(model, coverage);
  if (tolerance > 0) options.tolerance = std::min(options.tolerance, tolerance);
  if (std::isfinite(subspace.max_frequency)) {
    options.max_frequency = std::max(options.max_frequency, subspace.max_frequency);
  }
  std::vector<Direction> directions = subspace.directions;
  for (const Direction& direction : needed_directions(model, coverage.watched)) {
    if (subspace.holds_everywhere || !serves(subspace, {direction})) directions.push_back(direction);
  }
  if (directions.empty()) directions.emplace_back(0);
  RangeReduction reduction(model, options, std::move(directions));
  return unless_unreduced_is_better(reduction.run(coverage.factors, {subspace.basis, tolerance}), coverage);
}

/// Whether a model's basis serves its elements and loads up to a frequency.
inline bool is_usable(const Description& model, double max_frequency) {
  const auto& subspace = model.subspace;
  return subspace && holds_for(*subspace, {max_frequency}) && serves(*subspace, needed_directions(model, {})) &&
         (options_for(model, {}).method || !has_ratio_per_mode(model));
}

inline bool is_reduced_for(const Description& model, const Coverage& coverage) {
  return is_usable(model, coverage.max_frequency) && holds_for(*model.subspace, coverage) &&
         is_checked_throughout(model);
}

/// For a structure that the user has reduced, or has chosen the options for.
inline Description reduced_as_asked(const Description& model, const Coverage& coverage) {
  if (is_reduced_for(model, coverage)) return model;
  if (is_usable(model, coverage.max_frequency)) return enriched_for(model, coverage, accepted_error(model));
  return reduce_numbering_modes(model, options_for(model, coverage), needed_directions(model, coverage.watched),
                                coverage.factors);
}

/// A medium sector keeps all its modes.
inline WaveReducer wave_reducer(const Description& wheel) {
  const bool keeps_all = wheel.dofs <= medium_model && !wheel.reduction_options;
  return [keeps_all](const Description& wave, Coverage coverage) {
    if (keeps_all) coverage.watched = all_dofs(wave);
    return reduced_as_asked(wave, coverage);
  };
}

EVENTHB_INLINE Description with_diameters(const Description& wheel, std::vector<int> diameters) {
  if (!wheel.subspace) return in_unreduced_waves(wheel);
  std::erase_if(diameters, [&](int diameter) { return has_diameter(wheel, diameter); });
  const Subspace& held = *wheel.subspace;
  const double top = std::isfinite(held.max_frequency) ? held.max_frequency : held.reduced_up_to;
  return with_reduced_waves(wheel, diameters, {top, {}, held.factors}, wave_reducer(wheel));
}

/// All waves are reduced or none, so that a coordinate has about the same scale in each.
inline Description in_waves_for(const Description& wheel, const Coverage& coverage) {
  if (!wheel.reduction_options && (wheel.dofs <= small_model || !is_reducible(wheel))) {
    return wheel.dofs <= max_unreduced ? in_unreduced_waves(wheel) : wheel;
  }
  std::vector<int> diameters =
      needed_diameters(wheel, std::max(coverage.harmonics, wheel.rigid_element() != nullptr ? 1 : 0));
  if (is_reduced_for(wheel, coverage)) {
    // Waves that were complete held for anything, and new ones may not.
    Description wider = with_diameters(wheel, diameters);
    if (!wider.subspace || !wider.subspace->status || is_reduced_for(wider, coverage)) return wider;
  }
  Description fresh = wheel;
  for (const int diameter : diameters_held(wheel)) {
    if (std::find(diameters.begin(), diameters.end(), diameter) == diameters.end()) fresh.waves[diameter] = nullptr;
  }
  fresh = with_reduced_waves(std::move(fresh), diameters, coverage, wave_reducer(wheel));
  const bool falls_short = fresh.subspace && !(fresh.subspace->status && holds_for(*fresh.subspace, coverage));
  return falls_short && !wheel.reduction_options && is_solved_unreduced(wheel) ? in_unreduced_waves(fresh) : fresh;
}

EVENTHB_INLINE bool suits_growing_basis(const Description& model) {
  constexpr Index dofs_per_input = 3;  // With fewer, as in a lumped model, the motion needs most of them anyway.
  Index directions = input_count(model);
  for (const Aerodynamics& term : model.aerodynamics) directions += std::ssize(term.directions);
  // Modal damping needs the modes of the structure without its elements, and a rigid law a coordinate for each input.
  return model.dofs > std::max(medium_model, dofs_per_input * directions) && model.modal_damping.empty() &&
         model.rigid_element() == nullptr && is_reducible(model) && !may_lack_basis(model) && !is_uncoupled(model);
}

EVENTHB_INLINE Description reduced_for(const Description& model, const Coverage& coverage) {
  if (model.is_cyclic()) return model.subspace && !model.subspace->status ? model : in_waves_for(model, coverage);
  if (const auto& subspace = model.subspace; subspace && (subspace->holds_everywhere || !subspace->status))
    return model;
  if (model.reduction_options) return reduced_as_asked(model, coverage);
  const bool needs_modes = !model.modal_damping.empty();
  const bool is_small = model.dofs <= (may_lack_basis(model) ? medium_model : small_model);
  if ((is_small && !needs_modes) || is_uncoupled(model) || !is_reducible(model)) return model;
  const ReductionOptions options = options_for(model, coverage);
  if (model.dofs <= medium_model) {
    Description complete = RangeReduction(model, options, all_dofs(model)).run(coverage.factors);
    if (complete.subspace->status && (needs_modes || is_uncoupled(complete))) return complete;
  }
  std::vector<Direction> directions = needed_directions(model, coverage.watched);
  if (directions.empty()) directions.emplace_back(0);
  return unless_unreduced_is_better(reduce_numbering_modes(model, options, directions, coverage.factors), coverage);
}

}  // namespace detail

EVENTHB_INLINE Structure reduce(const Structure& structure, const ReductionOptions& options, const Directions& keep) {
  detail::Description model = structure.description();
  detail::require(model.matrices[detail::mass_matrix] != nullptr, "modal data cannot be reduced further");
  for (const Direction& direction : keep) model.check(direction);
  model.reduction_options = std::make_shared<ReductionOptions>(options);
  model = detail::unreduced(std::move(model));
  if (options.max_frequency == 0) {
    detail::require(keep.empty(), "keeping directions needs a max_frequency");
    return Structure(std::move(model));
  }
  const Eigen::VectorXd scalars = detail::scalars_of(model, options.max_frequency);
  detail::check_values(model, scalars);
  if (model.is_cyclic()) {
    return Structure(
        detail::in_waves_for(model, {options.max_frequency, keep, {detail::term_factors(model, scalars)}, 1}));
  }
  return Structure(detail::reduce_numbering_modes(model, options, detail::needed_directions(model, keep),
                                                  {detail::term_factors(model, scalars)}));
}

EVENTHB_INLINE Structure project(const Structure& structure, const Eigen::MatrixXd& basis) {
  detail::Description model = structure.description();
  detail::require(model.matrices[detail::mass_matrix] != nullptr, "modal data cannot be projected");
  detail::require(!model.is_cyclic(),
                  "each nodal diameter has a basis of its own, so a cyclic structure cannot be projected");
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
  const auto subspace = std::make_shared<detail::Subspace>();
  subspace->basis = modes.basis;
  subspace->error = modes.error;
  subspace->max_frequency = modes.max_frequency;
  const bool is_checked = modes.directions.rows() == model.dofs && size < model.dofs;
  if (is_checked) subspace->checked_span = detail::share(detail::Sparse(modes.directions));
  model.subspace = subspace;
  return Structure(std::move(model));
}

}  // namespace eventhb
