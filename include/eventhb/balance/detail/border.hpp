// The balance's Jacobian, bordered by k columns C (free scalars) and k dense rows [B E], and the interface of its
// solvers:
//
//     [ S + W_out J W_inᵀ   C ] [ dX ]   [ r ]
//     [         B           E ] [ dp ] = [ s ]
#pragma once

#include <cassert>
#include <cstdint>

#include "eventhb/balance/detail/evaluation.hpp"

namespace eventhb::detail {

/// With the steps of its block elimination against a matrix A that is easy to invert.
struct Border {
  Eigen::MatrixXd columns;    ///< C
  Eigen::MatrixXd rows;       ///< [B E]ᵀ
  Eigen::MatrixXd responses;  ///< A⁻¹ C

  Index equations() const { return columns.rows(); }
  Index count() const { return columns.cols(); }

  /// to = E - B A⁻¹ C.
  void write_schur_complement(View to) const {
    for (Index j = 0; j < count(); ++j) {
      for (Index i = 0; i < count(); ++i) to(i, j) = rows(equations() + j, i) - row_times(i, &responses(0, j));
    }
  }

  /// [A⁻¹ r; s] becomes [A⁻¹ r; s - B A⁻¹ r].
  void eliminate(View vector) const {
    for (Index i = 0; i < count(); ++i) vector[equations() + i] -= row_times(i, vector.data());
  }

  /// [x; dp] becomes [x - A⁻¹ C dp; dp].
  void substitute(View vector) const {
    for (Index j = 0; j < count(); ++j) {
      add_multiple(-vector[equations() + j], &responses(0, j), equations(), vector.data());
    }
  }

  /// Turns the Jacobian's product with dX into the whole matrix's with [dX; dp].
  void complete_product(ConstView vector, View result) const {
    for (Index j = 0; j < count(); ++j) {
      add_multiple(vector[equations() + j], &columns(0, j), equations(), result.data());
      result[equations() + j] = dot(&rows(0, j), vector.data(), rows.rows());
    }
  }

 private:
  double row_times(Index i, const double* motion) const { return dot(&rows(0, i), motion, equations()); }
};

class BorderedSolver {
 public:
  /// A relative residual that rounding still lets an iteration reach.
  static constexpr double full_accuracy = 1e-11;

  virtual ~BorderedSolver() = default;

  /// With N equations, `columns` is N by k, and `rows` is N + k by k: each row of the border is a column of it.
  /// Without them, the Jacobian by X alone. An iterative solver's determinant is `unknown` or `singular`.
  Determinant factor(Evaluation& evaluation, ConstView columns = {}, ConstView rows = {}) {
    const Index n = evaluation.size(), k = columns.cols();
    require(rows.cols() == k && (k == 0 || (columns.rows() == n && rows.rows() == n + k)), "the border does not fit");
    evaluation_ = &evaluation;
    serial_ = evaluation.serial();
    border_.columns.resize(n, k);
    border_.rows.resize(n + k, k);
    if (k > 0) {
      copy(columns, border_.columns);
      copy(rows, border_.rows);
    }
    return factor_bordered();
  }

  /// Replaces N + k right-hand sides by the solution. The balance must not have been evaluated since `factor`.
  /// An iterative solver stops at this relative residual, and gives NaN if it fails.
  void solve(View vector, double tolerance = full_accuracy) {
    assert(evaluation_->serial() == serial_ && vector.rows() == border_.rows.rows());
    was_regular_ = solve_bordered(vector, tolerance);
  }

  /// False if the last solve failed, or met a motion that nothing holds and moved it as if by a very soft spring.
  bool was_regular() const { return was_regular_; }

 protected:
  Evaluation* evaluation_ = nullptr;
  Border border_;

 private:
  virtual Determinant factor_bordered() = 0;
  /// Returns what `was_regular` is to say.
  virtual bool solve_bordered(View vector, double tolerance) = 0;

  std::uint64_t serial_ = 0;
  bool was_regular_ = true;
};

}  // namespace eventhb::detail
