// Structures in few coordinates. A reduced structure is used like any other: directions and results still speak of the
// original DOFs. Analyses reduce a large structure by themselves, once for each call; reduce it here to do that once
// for many calls, or to choose the method.
#pragma once

#include "eventhb/model/reduction.hpp"
#include "eventhb/model/structure.hpp"

namespace eventhb {

/// Reduces for the elements and loads that the structure has, and for the further directions in `keep`: those of later
/// elements and loads, and those whose response is wanted to full accuracy. `reduction()` of the result tells how it
/// went.
///
/// An analysis that needs a higher frequency or another direction reduces again, with the same options. So a
/// `max_frequency` of 0 only chooses the options, and leaves the work to the analyses. The error is checked at the
/// present values of the parameters. An analysis that changes a matrix checks it over its range, and adds what it
/// lacks. With many contacts, options that name nothing but a factorization leave the analyses their growing basis.
Structure reduce(const Structure& structure, const ReductionOptions& options, const Directions& keep = {});

/// Restricts the motion to x = basis q. The basis is taken on trust; `accuracy` tells how good it is.
Structure project(const Structure& structure, const Eigen::MatrixXd& basis);

/// A structure of which only a modal model is known, from `reduce_modal_data` or `reduce` of matrices. An analysis
/// fails if its motion leaves the frequencies or the directions that the latter was given.
Structure modal_structure(const ReducedModel& modes);

namespace detail {

struct Coverage;

/// Whether a model with many inputs can be solved on a basis that grows with the solution.
bool suits_growing_basis(const Description& model);

/// The model in the coordinates in which an analysis should solve it.
Description reduced_for(const Description& model, const Coverage& coverage);

/// A reduced model on a basis that holds its own, and covers more: to this tolerance, or with 0 to that of its options.
/// It has no subspace if only its DOFs will do. Modal data are returned as they are.
Description enriched_for(const Description& model, const Coverage& coverage, double tolerance);

/// A wheel that has these diameters too, reduced as its others are. Those stay as they are.
Description with_diameters(const Description& wheel, std::vector<int> diameters);

}  // namespace detail

}  // namespace eventhb

#ifndef EVENTHB_COMPILED
#include "eventhb/model/impl/reduced_structure.hpp"
#endif
