// Arc-length continuation of R(x, p) = 0. Each step predicts along the tangent and corrects on the plane normal to it,
// so folds are ordinary points. Lengths and angles are measured relative to the size of the solution: a change of units
// gives the same steps. Corners, branch points and closed loops are recognised, and folds, peaks and requested values
// are located, each as a converged solution in its place along the branch.
#pragma once

#include <Eigen/Core>
#include <Eigen/LU>
#include <concepts>

#include "eventhb/solve/detail/problem_curve.hpp"
#include "eventhb/solve/path.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb {

/// Equations with their derivatives by the unknowns and by one parameter. Optional members say more:
/// - `sizes(x)`: a typical size for each unknown, if they differ in unit;
/// - `piece(x, p)`: an integer that names the smooth piece of a piecewise smooth problem, which makes corners cheaper;
/// - `max_parameter_step(p)`: a bound on the step, near features too narrow to be noticed from afar.
template <class P>
concept ParametricProblem = requires(const P& problem, const Eigen::VectorXd& x, double p) {
  { problem.residual(x, p) } -> std::convertible_to<Eigen::VectorXd>;
  { problem.jacobian(x, p) } -> std::convertible_to<Eigen::MatrixXd>;
  { problem.by_parameter(x, p) } -> std::convertible_to<Eigen::VectorXd>;
};

namespace detail {

/// The points of a `Tracer`. Whenever a function of the options is called, the problem was last evaluated at that
/// point.
Path trace(Curve& curve, const PathPoint& start, const ContinuationOptions& options);

}  // namespace detail

/// Goes on from a point of an earlier path, in the direction of its tangent.
template <ParametricProblem P>
Path continue_branch(const P& problem, const PathPoint& start, const ContinuationOptions& options) {
  detail::ProblemCurve<P> curve(problem);
  return detail::trace(curve, start, options);
}

/// Follows the branch from a guess of the solution at the parameter `options.from`.
template <ParametricProblem P>
Path continue_branch(const P& problem, const Eigen::VectorXd& guess, const ContinuationOptions& options) {
  detail::require(options.from.has_value(), "`from` must give the parameter that belongs to the guess");
  detail::require(!options.monitor, "with a monitor, `from` is not the parameter: start from a PathPoint");
  PathPoint start{.y = detail::resized(guess, guess.size() + 1)};
  start.y[guess.size()] = *options.from;
  return continue_branch(problem, start, options);
}

}  // namespace eventhb

#ifndef EVENTHB_COMPILED
#include "eventhb/solve/impl/continuation.hpp"
#endif
