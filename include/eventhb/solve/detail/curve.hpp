// What Newton and continuation know of a problem: n equations R(y) = 0 in n + 1 unknowns, the last of which is the
// parameter. One more linear equation, the border b, makes the linearisation square:
//
//     [ dR/dy ] dy = [ -R ]
//     [  b^T  ]      [  d ]
//
// The border (0, ..., 0, 1) holds the parameter; a border along the branch passes folds. The solvers never see the
// matrix, so a curve is free to use its structure.
#pragma once

#include <cstdint>
#include <limits>

#include "eventhb/solve/path.hpp"
#include "eventhb/support/detail/lu.hpp"

namespace eventhb::detail {

/// A solver calls `evaluate` and then works with the residual and the factors there. It leaves nothing to rely on.
template <std::floating_point Scalar>
class CurveOf {
 public:
  using Vector = VectorOf<Scalar>;

  virtual ~CurveOf() = default;

  /// Computes the residual and its linearisation, unless it has them for this y. A failure only rejects the trial
  /// point.
  virtual Status evaluate(const Vector& y) = 0;

  virtual const Vector& residual() const = 0;

  /// The residual over the sizes of its terms: about the rounding at a solution, and 0 for 0/0. `sizes` are the
  /// solver's positive sizes of the unknowns.
  virtual Scalar backward_error(const Vector& sizes) const = 0;

  /// A hash of the smooth piece in which the point lies. Where it changes there may be a corner.
  virtual std::uint64_t signature() const { return 0; }

  /// Factors the bordered matrix. `sizes` serve to equilibrate it.
  virtual Determinant factor(const Vector& border, const Vector& sizes) = 0;

  /// Replaces a right-hand side of n + 1 entries by the solution.
  virtual void solve(Vector& vector) = 0;

  /// The same, where an iterative solver may stop at this relative residual.
  virtual void solve_roughly(Vector& vector, double /*residual*/) { solve(vector); }

  /// A curve whose factors give no determinant may have dearer ones that do. Returns whether it has turned to those.
  /// It keeps to them until `relax`.
  virtual bool insist_on_determinant() { return false; }
  virtual void relax() {}

  /// Fills the n + 1 `sizes` for any y, evaluated or not: for each unknown, the 2-norm of the group that shares its
  /// unit. Zero is allowed. By default the parameter is one group and all else another. A size that stands for a range
  /// (a damping ratio, an unfolding term that vanishes) should be a constant. The solver replaces the parameter's
  /// size when the range is the parameter's own.
  virtual void measure(const Vector& y, Vector& sizes) const {
    const Index n = y.size() - 1;
    std::fill_n(sizes.data(), n, std::sqrt(dot(y.data(), y.data(), n)));
    sizes[n] = std::abs(y[n]);
  }

  /// Enlarges the sizes of unknowns that only follow the others, so that the steps need not trace their turns.
  /// Returns whether there are any.
  virtual bool discount(Vector& /*sizes*/) const { return false; }

  /// Gives those unknowns the values from which they set out: their home.
  virtual void bring_home(Vector& /*y*/) const {}

  /// The largest h for which the step from any y to y + h tangent is safe.
  virtual Scalar step_limit(const Vector& /*y*/, const Vector& /*tangent*/) const {
    return std::numeric_limits<Scalar>::infinity();
  }

  /// Whether a step between these points may have passed something that neither their tangents nor the determinant
  /// show.
  virtual bool hides_feature(const PathPoint& /*from*/, const PathPoint& /*to*/) const { return false; }

  /// The next step starts from y. The equations may change here (a phase condition's anchor) as long as y still solves
  /// them. Returns whether they did.
  virtual bool accept(const Vector& /*y*/) { return false; }
};

using Curve = CurveOf<double>;

template <std::floating_point Scalar>
bool are_equal(const VectorOf<Scalar>& a, const VectorOf<Scalar>& b) {
  return std::equal(a.data(), a.data() + a.size(), b.data(), b.data() + b.size());
}

/// Sizes of zero become 1, so that they can divide.
template <std::floating_point Scalar>
void make_positive(VectorOf<Scalar>& sizes) {
  std::replace_if(
      sizes.data(), sizes.data() + sizes.size(), [](Scalar size) { return !(size > 0); }, 1);
}

/// The border whose plane is normal to a direction, when each unknown is divided by its size.
inline Eigen::VectorXd normal_border(ConstView direction, ConstView sizes) {
  return vector_from(direction.rows(), [&](Index i) { return direction[i] / sizes[i] / sizes[i]; });
}

}  // namespace eventhb::detail
