// A model's reduction in a file: its basis, its small matrices, and what it was checked for. A wheel has these for each
// wave. The basis is given on all DOFs of the sector, so that other programs need not know how the cut faces are tied.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "eventhb/io/detail/mat5_reader.hpp"
#include "eventhb/io/detail/mat5_writer.hpp"
#include "eventhb/model/detail/wave_reduction.hpp"

namespace eventhb::detail::saved {

inline std::string wave_prefix(int diameter) { return message("wave", diameter, '_'); }

inline void write_validity(Writer& file, const std::string& prefix, const Subspace& subspace, Index dofs) {
  file.add_number(prefix + "error", subspace.error);
  file.add_number(prefix + "max_frequency", subspace.max_frequency);
  file.add_number(prefix + "holds_everywhere", subspace.holds_everywhere ? 1 : 0);
  if (subspace.grows) file.add_number(prefix + "grows", 1);
  file.add_sparse(prefix + "directions", as_columns(subspace.directions, dofs, nullptr));
  file.add_matrix(prefix + "least_factors", subspace.least_factors);
  file.add_matrix(prefix + "greatest_factors", subspace.greatest_factors);
}

inline Subspace read_validity(Reader& file, const std::string& prefix, Index dofs) {
  Subspace subspace{.error = file.number(prefix + "error"),
                    .max_frequency = file.number(prefix + "max_frequency"),
                    .holds_everywhere = file.number(prefix + "holds_everywhere") != 0,
                    .least_factors = vector_of(file.matrix(prefix + "least_factors", any, 1))};
  subspace.greatest_factors = vector_of(file.matrix(prefix + "greatest_factors", subspace.least_factors.size(), 1));
  subspace.grows = file.has(prefix + "grows");
  const Sparse& directions = file.sparse_matrix(prefix + "directions", dofs);
  Eigen::VectorXd weights = zeros(dofs);
  for (Index j = 0; j < directions.cols(); ++j) {
    for (Sparse::InnerIterator entry(directions, j); entry; ++entry) weights[entry.row()] = entry.value();
    subspace.directions.push_back(along(weights));
    for (Sparse::InnerIterator entry(directions, j); entry; ++entry) weights[entry.row()] = 0;
  }
  return subspace;
}

inline void write_matrices(Writer& file, const std::string& prefix, const std::vector<SharedMatrix>& matrices) {
  for (std::size_t k = 0; k < matrices.size(); ++k) file.add_sparse(message(prefix, "matrix", k + 1), *matrices[k]);
}

inline std::vector<SharedMatrix> read_projected(Reader& file, const std::string& prefix, const Description& model,
                                                Index size) {
  file.expect(size > 0, "a basis is empty");
  std::vector<SharedMatrix> matrices;
  for (std::size_t k = 0; k < model.matrices.size(); ++k) {
    matrices.push_back(share(Sparse(file.sparse_matrix(message(prefix, "matrix", k + 1), size, size))));
  }
  return matrices;
}

inline void write_wave(Writer& file, const Wave& wave) {
  const CutTie& tie = wave.tie;
  const std::string prefix = wave_prefix(tie.diameter());
  file.add_complex(prefix + "basis", complex_columns(tie.dofs(), wave.size(), [&](Index i, Index j) {
                     Complex value = 0;
                     tie.for_row(i, [&](Index row, Complex weight) {
                       value += times(weight, complex_entry(wave.subspace->basis, row, j, tie.parts()));
                     });
                     return value;
                   }));
  write_matrices(file, prefix, wave.matrices);
  write_validity(file, prefix, *wave.subspace, tie.parts() * tie.size());
}

inline Wave read_wave(Reader& file, const Description& model, int diameter) {
  const std::string prefix = wave_prefix(diameter);
  const CutTie tie(*model.symmetry, model.dofs, diameter);
  const int parts = tie.parts();
  const Eigen::MatrixXd whole = std::move(file.complex(prefix + "basis", model.dofs));
  const auto subspace = std::make_shared<Subspace>(read_validity(file, prefix, parts * tie.size()));
  subspace->basis = matrix_from(parts * tie.size(), whole.cols(),
                                [&](Index i, Index j) { return whole(2 * tie.dof_of(i / parts) + i % parts, j); });
  return {tie, subspace, read_projected(file, prefix, model, parts * whole.cols())};
}

/// Of a model that has one.
[[gnu::cold]] inline void write_reduction(Writer& file, const Description& model) {
  const Subspace& subspace = *model.subspace;
  write_validity(file, "", subspace, model.sectors * model.dofs);
  if (const auto& options = model.reduction_options) {
    file.add_matrix("reduction_options",
                    std::vector<double>{options->max_frequency, options->tolerance, options->method ? 1.0 : 0.0});
  }
  if (!model.is_cyclic()) {
    file.add_matrix("basis", subspace.basis);
    return write_matrices(file, "", model.projected);
  }
  file.add_number("reduced_up_to", subspace.reduced_up_to);
  file.add_matrix("factors",
                  matrix_from(subspace.factors.empty() ? 0 : subspace.factors[0].size(), std::ssize(subspace.factors),
                              [&](Index t, Index k) { return subspace.factors[k][t]; }));
  for (const auto& wave : model.waves) {
    if (wave) write_wave(file, *wave);
  }
}

inline bool has_reduction(const Reader& file) { return file.has("holds_everywhere"); }

/// A method is a function, which no file can hold. It is needed only if the reduction has to be made again.
inline ReductionOptions read_reduction_options(Reader& file) {
  const ConstView stored = file.finite("reduction_options", 3, 1);
  ReductionOptions options{.max_frequency = stored[0], .tolerance = stored[1]};
  if (stored[2] == 0) return options;
  options.method = [](RitzBasis&) {
    return Status{Outcome::limit_exceeded,
                  "the saved reduction does not cover this, and its method is not known; reduce again"};
  };
  return options;
}

/// The model with the file's reduction, or with none if the file has none. Modal data stay as they are.
[[gnu::cold]] inline Description with_saved_reduction(Reader& file, Description model) {
  if (!model.matrices[mass_matrix]) return model;
  model = unreduced(std::move(model));
  if (!has_reduction(file)) return model.is_cyclic() ? in_unreduced_waves(std::move(model)) : model;
  if (!model.reduction_options && file.has("reduction_options")) {
    model.reduction_options = std::make_shared<ReductionOptions>(read_reduction_options(file));
  }
  const auto subspace = std::make_shared<Subspace>(read_validity(file, "", model.sectors * model.dofs));
  model.subspace = subspace;
  if (!model.is_cyclic()) {
    subspace->basis = std::move(file.finite("basis", model.dofs));
    model.projected = read_projected(file, "", model, subspace->basis.cols());
    return model;
  }
  subspace->reduced_up_to = file.number("reduced_up_to");
  const ConstView factors = file.finite("factors");
  for (Index k = 0; k < factors.cols() && factors.rows() > 0; ++k)
    subspace->factors.push_back(vector_of(factors.col(k)));
  for (int diameter = 0; 2 * diameter <= model.sectors; ++diameter) {
    if (diameter == 0 || file.has(wave_prefix(diameter) + "basis")) set_wave(model, read_wave(file, model, diameter));
  }
  return model;
}

}  // namespace eventhb::detail::saved
