// Solves with the balance's Jacobian, bordered by k columns C (free scalars) and k dense rows [B E]:
//
//     [ S + W_out J W_inᵀ   C ] [ dX ]   [ r ]
//     [         B           E ] [ dp ] = [ s ]
//
// S is block diagonal, so dX = S⁻¹ (r - W_out J u - C dp) with u = W_inᵀ dX. What remains is as small as the elements'
// inputs, however large the structure. With the receptance H = W_inᵀ S⁻¹ W_out it is
//
//     [    I + H J      W_inᵀ S⁻¹ C  ] [ u  ]   [ W_inᵀ S⁻¹ r ]
//     [ -B S⁻¹ W_out J  E - B S⁻¹ C  ] [ dp ] = [ s - B S⁻¹ r ]
//
// With many elements even that is too large, and iterative_system.hpp takes over.
#pragma once

#include <Eigen/Core>
#include <optional>

#include "eventhb/balance/detail/balance.hpp"
#include "eventhb/balance/detail/iterative_system.hpp"
#include "eventhb/solve/detail/curve.hpp"
#include "eventhb/support/detail/lu.hpp"

namespace eventhb::detail {

/// The second system above, without its large block: J is in the balance's elements, and H in its stiffness.
struct Condensed {
  Eigen::MatrixXd columns;  ///< W_inᵀ S⁻¹ C
  Eigen::MatrixXd rows;     ///< -B S⁻¹ W_out, transposed. J is still to be applied.
  Eigen::MatrixXd corner;   ///< E - B S⁻¹ C
};

/// Forms that system's matrix and factors it.
class CondensedSolver {
 public:
  /// The balance's stiffness is factored.
  Determinant factor(Balance& balance, const Condensed& border);
  /// Replaces a right-hand side by the solution.
  void solve(Eigen::VectorXd& vector);

 private:
  void assemble(Balance& balance, const Condensed& border);
  double equilibrate(Eigen::Index n);

  Eigen::MatrixXd matrix_;
  Eigen::VectorXd row_scales_;
  Lu<> lu_;
};

enum class LinearMethod { automatic, direct, iterative };

class BorderedSystem {
 public:
  /// The balance must outlive this.
  explicit BorderedSystem(Balance& balance, LinearMethod method = LinearMethod::automatic);

  /// At the balance's last point. With N equations, `columns` is N by k, and `rows` is N + k by k: each row of the
  /// border is a column of it. Without arguments, the Jacobian by X alone.
  Determinant factor(const Eigen::MatrixXd& columns = {}, const Eigen::MatrixXd& rows = {});

  /// Replaces N + k right-hand sides by the solution. The balance must not have been evaluated since `factor`.
  /// The iterative method stops at this relative residual.
  void solve(VectorOut vector, double tolerance = 1e-11);

  /// False if the last solve met a motion that nothing holds, and moved it as if by a very soft spring.
  bool was_regular() const { return was_regular_; }

 private:
  void solve_once(VectorOut vector);
  void refine(VectorOut vector);

  Balance* balance_;
  std::optional<IterativeSystem> iterative_;
  CondensedSolver solver_;
  Condensed condensed_;
  Eigen::MatrixXd columns_, rows_, responses_;
  Eigen::VectorXd small_, forces_, motion_, right_, defect_;
  bool was_regular_ = true;
};

}  // namespace eventhb::detail

#ifndef EVENTHB_COMPILED
#include "eventhb/balance/impl/bordered_system.hpp"
#endif
