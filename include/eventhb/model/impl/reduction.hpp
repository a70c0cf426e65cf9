#pragma once

#include "eventhb/model/detail/basis_growth.hpp"
#include "eventhb/model/reduction.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb {

EVENTHB_INLINE bool is_symmetric(const Eigen::SparseMatrix<double>& matrix) {
  return matrix.rows() == matrix.cols() && detail::asymmetry(matrix) <= detail::printed_asymmetry;
}

EVENTHB_INLINE ReducedModel reduce(const Eigen::SparseMatrix<double>& mass, const Eigen::SparseMatrix<double>& damping,
                                   const Eigen::SparseMatrix<double>& stiffness,
                                   const Eigen::SparseMatrix<double>& directions, const ReductionOptions& options) {
  detail::require_reducible(mass, damping, stiffness, directions, options);
  ReducedModel model = detail::grow_basis({mass, damping, stiffness, detail::Sparse()}, directions, options);
  model.max_frequency = options.max_frequency;
  model.directions = directions;
  return model;
}

}  // namespace eventhb
