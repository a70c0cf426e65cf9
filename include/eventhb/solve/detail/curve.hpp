// What Newton and continuation know of a problem: n equations R(y) = 0 in n + 1 unknowns, the last of which is the
// parameter. One more linear equation, the border b, makes the linearisation square:
//
//     [ dR/dy ] dy = [ -R ]
//     [  b^T  ]      [  d ]
//
// The border (0, ..., 0, 1) holds the parameter; a border along the branch passes folds. The solvers never see the
// matrix, so a curve is free to use its structure.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <limits>

#include "eventhb/solve/status.hpp"
#include "eventhb/support/detail/lu.hpp"

namespace eventhb::detail {

class Curve {
 public:
  virtual ~Curve() = default;

  /// Computes the residual and its linearisation. A failure only rejects the trial point.
  virtual Status evaluate(const Eigen::VectorXd& y) = 0;

  /// The n residuals at the point last evaluated.
  virtual const Eigen::VectorXd& residual() const = 0;

  /// The residual over the sizes of its terms, at the point last evaluated: about 1e-16 at a solution, and 0 for 0/0.
  /// `sizes` are the solver's positive sizes of the unknowns.
  virtual double backward_error(const Eigen::VectorXd& sizes) const = 0;

  /// Factors the bordered matrix at the point last evaluated. `sizes` serve to equilibrate it.
  virtual Determinant factor(const Eigen::VectorXd& border, const Eigen::VectorXd& sizes) = 0;

  /// Replaces a right-hand side of n + 1 entries by the solution. Called only after `factor`, at the same point.
  virtual void solve(Eigen::VectorXd& vector) = 0;

  /// The same for a correction of Newton's method, where an iterative solver may stop after a few digits.
  virtual void solve_roughly(Eigen::VectorXd& vector) { solve(vector); }

  /// Fills the n + 1 `sizes` for any y, evaluated or not: for each unknown, the 2-norm of the group that shares its
  /// unit. Zero is allowed. By default the parameter is one group and all else another. A size that stands for a range
  /// (a damping ratio, an unfolding term that vanishes) should be a constant. The solver replaces the parameter's
  /// size when the range is the parameter's own.
  virtual void measure(const Eigen::VectorXd& y, Eigen::VectorXd& sizes) const {
    const Eigen::Index n = y.size() - 1;
    sizes.head(n).setConstant(y.head(n).norm());
    sizes[n] = std::abs(y[n]);
  }

  /// A hash of the smooth piece in which the point last evaluated lies. Where it changes there may be a corner.
  virtual std::uint64_t signature() const { return 0; }

  /// The largest h for which the step from y to y + h tangent is safe. Must not depend on the point last evaluated.
  virtual double step_limit(const Eigen::VectorXd& /*y*/, const Eigen::VectorXd& /*tangent*/) const {
    return std::numeric_limits<double>::infinity();
  }

  /// The next step starts from y, which need not be the point last evaluated. The equations may change here (a phase
  /// condition's anchor) as long as y still solves them. Returns whether they did.
  virtual bool accept(const Eigen::VectorXd& /*y*/) { return false; }
};

}  // namespace eventhb::detail
