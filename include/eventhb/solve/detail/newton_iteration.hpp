// The one Newton iteration: evaluate, factor, solve, judge, move. A policy says what counts as converged and how far
// to move. `Watchdog` serves a guess of any quality, `Corrector` a prediction along a branch, `EnergySearch` a static
// load, and `WorkSearch` a model that little but its switches holds.
#pragma once

#include <limits>

#include "eventhb/solve/detail/curve.hpp"
#include "eventhb/support/detail/message.hpp"

namespace eventhb::detail {

template <class Policy, class Iteration>
concept NewtonPolicy = requires(Policy& policy, Iteration& newton) {
  policy.prepare(newton);  // Sets the sizes.
  { policy.has_converged(newton) } -> std::same_as<bool>;
  { policy.advance(newton) } -> std::same_as<Status>;  // Moves y, and evaluates there.
};

/// A correction that keeps this share of the one before has stopped shrinking: it is rounding, if it is small.
inline constexpr double stagnation_ratio = 0.7;
/// No correction that is relatively larger than this counts as rounding.
inline constexpr double largest_rounding_correction = 1e-6;

/// The relative residual to which an iterative solver takes a correction: Newton's method gains as much an iteration.
inline constexpr double usual_forcing = 1e-4;

inline Status singular_jacobian() { return {Outcome::singular, "the Jacobian is singular"}; }

template <std::floating_point Scalar>
struct NewtonIteration {
  using Vector = VectorOf<Scalar>;

  explicit NewtonIteration(CurveOf<Scalar>& equations) : curve(equations) {}

  /// From `y`. On success the curve is left evaluated and factored at the solution.
  template <NewtonPolicy<NewtonIteration> Policy>
  Status run(Policy& policy, int max_iterations) {
    correction_size = std::numeric_limits<Scalar>::infinity();
    iterations = 0;
    for (Status status = evaluate();; ++iterations) {
      if (!status) return status;
      policy.prepare(*this);
      linearise();
      if (policy.has_converged(*this)) return {};
      if (iterations == max_iterations) return failure();
      status = policy.advance(*this);
    }
  }

  /// Evaluates at `y`, and refuses what is not finite.
  Status evaluate() {
    if (!all_finite(y.data(), y.size())) return {Outcome::not_finite, "the unknowns are not finite"};
    if (Status status = curve.evaluate(y); !status) return status;
    const Vector& residual = curve.residual();
    return all_finite(residual.data(), residual.size()) ? Status{}
                                                        : Status{Outcome::not_finite, "the residual is not finite"};
  }

  /// y = origin + fraction correction.
  void move(const Vector& origin, Scalar fraction) {
    for (Index i = 0; i < y.size(); ++i) y[i] = origin[i] + fraction * correction[i];
  }

  /// Newton's correction from the present factors, which moves by `offset` along the border.
  void solve_correction(Scalar offset = 0, double forcing = usual_forcing) {
    const Index n = y.size() - 1;
    correction.resize(n + 1);
    std::transform(curve.residual().data(), curve.residual().data() + n, correction.data(), std::negate<>());
    correction[n] = offset;
    curve.solve_roughly(correction, forcing);
  }

  Scalar residual_norm() const {
    return std::sqrt(dot(curve.residual().data(), curve.residual().data(), y.size() - 1));
  }

  /// Both the residual and the correction are relatively small. Rounding in an ill-conditioned problem keeps the
  /// correction above the tolerance; there it is enough that a small one has stopped shrinking.
  bool is_within(double tolerance) const {
    constexpr double clearly_solved = 1e-3;  // The share of the tolerance below which the residual cannot be to blame.
    if (correction_size <= tolerance) return curve.backward_error(sizes) <= tolerance;
    return correction_size > stagnation_ratio * previous_size && correction_size <= largest_rounding_correction &&
           curve.backward_error(sizes) <= clearly_solved * tolerance;
  }

  CurveOf<Scalar>& curve;
  Vector y{}, border{}, sizes{};
  bool holds_parameter = false;  ///< The border lies along the parameter, which is then kept to the last digit.

  Vector correction{};
  Determinant determinant{};
  bool is_regular = false;                        ///< There is a correction.
  Scalar correction_size = 0, previous_size = 0;  ///< Relative to the sizes.
  int iterations = 0;

  double aim = 0;  ///< The size of correction that ends the iteration, if the policy has one.

 private:
  [[gnu::cold]] Status failure() const {
    constexpr double rounding = 100 * std::numeric_limits<Scalar>::epsilon();
    const double residual = curve.backward_error(sizes);
    if (residual <= rounding)
      return {Outcome::singular, "the equations hold to rounding, but leave a part of the solution open"};
    return {Outcome::not_converged, message("Newton's method did not converge in ", iterations,
                                            " iterations; the relative residual is ", residual)};
  }

  /// The correction falls about as the residual does. One that will end the iteration is only measured, never applied.
  double next_forcing() {
    constexpr double last_forcing = 0.03, margin = 2;
    constexpr double in_aims = 100;  // A loose aim needs few digits of each correction.
    const Scalar before = std::exchange(last_residual_, residual_norm());
    const bool is_last = iterations > 0 && margin * last_residual_ * previous_size < aim * before;
    return is_last ? last_forcing : std::clamp(in_aims * aim, usual_forcing, last_forcing);
  }

  void linearise() {
    previous_size = std::exchange(correction_size, 0);
    determinant = curve.factor(border, sizes);
    is_regular = determinant.sign != Determinant::singular;
    if (!is_regular) return;
    solve_correction(0, next_forcing());
    if (holds_parameter) correction[y.size() - 1] = 0;
    is_regular = all_finite(correction.data(), y.size());
    for (Index i = 0; i < y.size() && is_regular; ++i) {
      const Scalar share = correction[i] / sizes[i];
      correction_size += share * share;
    }
    correction_size = std::sqrt(correction_size);
  }

  Scalar last_residual_ = 0;
};

}  // namespace eventhb::detail
