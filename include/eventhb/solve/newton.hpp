// Newton's method for R(x) = 0. Full steps come first, even if the residual grows for a while: a step into a stiff
// contact raises it a thousandfold, and the next one lands. Only if that leads nowhere are steps shortened by a line
// search. A solution needs both a small correction and a small residual, each relative, so units do not matter.
#pragma once

#include <Eigen/Core>
#include <concepts>
#include <utility>

#include "eventhb/solve/detail/problem_curve.hpp"
#include "eventhb/solve/status.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb {

/// Equations with their dense Jacobian. If the unknowns differ in unit, add `sizes(x)`: a typical size for each.
template <class P>
concept Problem = requires(const P& problem, const Eigen::VectorXd& x) {
  { problem.residual(x) } -> std::convertible_to<Eigen::VectorXd>;
  { problem.jacobian(x) } -> std::convertible_to<Eigen::MatrixXd>;
};

struct NewtonOptions {
  double tolerance = 1e-10;  ///< On the relative residual and the relative correction.
  int max_iterations = 60;
};

struct NewtonResult {
  Status status{};
  Eigen::VectorXd x{};  ///< The solution; empty after a failure.
  int iterations = 0;
};

namespace detail {

/// Solves with the parameter held, or on the plane through `guess` with this `normal` if one is given. The result's `x`
/// has all n + 1 entries. On success the curve was last evaluated and factored there.
NewtonResult find_point(Curve& curve, const Eigen::VectorXd& guess, const NewtonOptions& options = {},
                        const Eigen::VectorXd& normal = {});

/// A problem with a parameter on which nothing depends.
template <Problem P>
struct WithIdleParameter {
  const P& problem;

  Eigen::VectorXd residual(const Eigen::VectorXd& x, double) const { return problem.residual(x); }
  Eigen::MatrixXd jacobian(const Eigen::VectorXd& x, double) const { return problem.jacobian(x); }
  Eigen::VectorXd by_parameter(const Eigen::VectorXd& x, double) const { return Eigen::VectorXd::Zero(x.size()); }
  Eigen::VectorXd sizes(const Eigen::VectorXd& x) const {
    if constexpr (HasSizes<P>) return problem.sizes(x);
    return Eigen::VectorXd::Constant(x.size(), x.norm());
  }
};

}  // namespace detail

template <Problem P>
NewtonResult newton(const P& problem, const Eigen::VectorXd& guess, const NewtonOptions& options = {}) {
  const detail::WithIdleParameter<P> family{problem};
  detail::ProblemCurve curve(family);
  NewtonResult result = detail::find_point(curve, detail::joined(guess, 0), options);
  if (result.status) result.x.conservativeResize(guess.size());
  return result;
}

}  // namespace eventhb

#ifndef EVENTHB_COMPILED
#include "eventhb/solve/impl/newton.hpp"
#endif
