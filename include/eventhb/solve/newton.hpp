// Newton's method for R(x) = 0, on any floating-point scalar. Full steps come first; only if they lead nowhere are they
// shortened by a line search. A solution needs both a small correction and a small residual, each relative, so units
// do not matter.
#pragma once

#include <Eigen/Core>
#include <Eigen/LU>
#include <concepts>
#include <utility>

#include "eventhb/solve/detail/problem_curve.hpp"
#include "eventhb/solve/detail/watchdog.hpp"
#include "eventhb/solve/status.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb {

/// Equations with their dense Jacobian. If the unknowns differ in unit, add `sizes(x)`: a typical size for each.
template <class P, class Scalar = double>
concept Problem = requires(const P& problem, const Eigen::VectorX<Scalar>& x) {
  { problem.residual(x) } -> std::convertible_to<Eigen::VectorX<Scalar>>;
  { problem.jacobian(x) } -> std::convertible_to<Eigen::MatrixX<Scalar>>;
};

struct NewtonOptions {
  /// On the relative residual and the relative correction. In `float`, the default stands for 1e-5.
  double tolerance = 1e-10;
  int max_iterations = 60;
};

template <std::floating_point Scalar>
struct BasicNewtonResult {
  Status status{};
  Eigen::VectorX<Scalar> x{};  ///< The solution; empty after a failure.
  int iterations = 0;
};

using NewtonResult = BasicNewtonResult<double>;

namespace detail {

/// Solves with the parameter held, or on the plane through `guess` with this `normal` if one is given. The result's `x`
/// has all n + 1 entries. On success the curve is left evaluated and factored there.
template <std::floating_point Scalar>
BasicNewtonResult<Scalar> find_point(CurveOf<Scalar>& curve, const VectorOf<Scalar>& guess,
                                     const NewtonOptions& options = {}, const VectorOf<Scalar>& normal = {}) {
  require(guess.size() > 0, "the guess is empty");
  require(options.tolerance > 0, "tolerance must be positive, not ", options.tolerance);
  require(options.max_iterations >= 0, "max_iterations must not be negative, but is ", options.max_iterations);
  NewtonIteration<Scalar> newton(curve);
  newton.y = guess;
  newton.aim = options.tolerance;
  newton.border = resized(normal, guess.size());
  newton.holds_parameter = normal.size() == 0;
  if (newton.holds_parameter) newton.border[guess.size() - 1] = 1;
  Watchdog<Scalar> policy(options.tolerance);
  BasicNewtonResult<Scalar> result{newton.run(policy, options.max_iterations), {}, newton.iterations};
  if (result.status) result.x = std::move(newton.y);
  return result;
}

/// A problem with a parameter on which nothing depends.
template <class Scalar, Problem<Scalar> P>
struct WithIdleParameter {
  using Vector = VectorOf<Scalar>;
  const P& problem;
  Vector residual(const Vector& x, Scalar) const { return problem.residual(x); }
  MatrixOf<Scalar> jacobian(const Vector& x, Scalar) const { return problem.jacobian(x); }
  Vector by_parameter(const Vector& x, Scalar) const { return resized(Vector(), x.size()); }
  Vector sizes(const Vector& x) const requires HasSizes<P, Scalar> { return problem.sizes(x); }
};

template <std::floating_point Scalar, Problem<Scalar> P>
BasicNewtonResult<Scalar> solve_problem(const P& problem, const VectorOf<Scalar>& guess, NewtonOptions options) {
  constexpr double float_tolerance = 1e-5;  // A hundred times the rounding.
  if (std::same_as<Scalar, float> && options.tolerance == NewtonOptions().tolerance)
    options.tolerance = float_tolerance;
  const WithIdleParameter<Scalar, P> family{problem};
  ProblemCurve<WithIdleParameter<Scalar, P>, Scalar> curve(family);
  BasicNewtonResult<Scalar> result = find_point(curve, resized(guess, guess.size() + 1), options);
  if (result.status) result.x = resized(result.x, guess.size());
  return result;
}

}  // namespace detail

template <Problem P>
NewtonResult newton(const P& problem, const Eigen::VectorXd& guess, const NewtonOptions& options = {}) {
  return detail::solve_problem(problem, guess, options);
}

/// The same on the scalar of the guess, such as `long double`.
template <class Guess, Problem<typename Guess::Scalar> P>
requires(!std::same_as<typename Guess::Scalar, double>) BasicNewtonResult<typename Guess::Scalar> newton(
    const P& problem, const Eigen::MatrixBase<Guess>& guess, const NewtonOptions& options = {}) {
  return detail::solve_problem<typename Guess::Scalar>(problem, guess, options);
}

}  // namespace eventhb
