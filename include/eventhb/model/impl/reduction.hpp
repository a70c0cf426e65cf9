#pragma once

#include "eventhb/model/detail/basis_growth.hpp"
#include "eventhb/model/reduction.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb {

EVENTHB_INLINE bool is_symmetric(const Eigen::SparseMatrix<double>& matrix) {
  return matrix.rows() == matrix.cols() && detail::resolved_skew(matrix).nonZeros() == 0;
}

EVENTHB_INLINE ReducedModel reduce(const Eigen::SparseMatrix<double>& mass, const Eigen::SparseMatrix<double>& damping,
                                   const Eigen::SparseMatrix<double>& stiffness,
                                   const Eigen::SparseMatrix<double>& directions, const ReductionOptions& options) {
  detail::require_reducible(mass, damping, stiffness, directions, options);
  detail::require_symmetric_pair(mass, stiffness);
  ReducedModel model = detail::grow_basis({mass, damping, stiffness, detail::Sparse()}, directions, options);
  const Eigen::VectorXd ones = detail::constant_vector(model.stiffness.size(), 1);
  const bool is_modal =
      !model.status || (detail::is_diagonal(detail::with_skew_part(ones, mass, model.basis, 1)) &&
                        detail::is_diagonal(detail::with_skew_part(model.stiffness, stiffness, model.basis, 1)));
  detail::require(is_modal, "the matrices are not symmetric: their skew part couples the modes",
                  detail::needs_symmetry);
  model.max_frequency = options.max_frequency;
  model.directions = directions;
  return model;
}

}  // namespace eventhb
