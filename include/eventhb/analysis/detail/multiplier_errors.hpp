// The multipliers of any solution, and their errors. Those are told by the multipliers of the same orbit after a Newton
// correction at twice the harmonics, whose flow also takes shorter steps.
#pragma once

#include <algorithm>
#include <cmath>

#include "eventhb/analysis/detail/floquet.hpp"
#include "eventhb/analysis/detail/floquet_solver.hpp"
#include "eventhb/branch/detail/solution_errors.hpp"

namespace eventhb::detail {

inline Stability multipliers_of(const SolutionData& data, FloquetRequest request, double tightness = 1) {
  const BorrowedBalance balance(*data.system, data.harmonics, data.form);
  const Evaluation& orbit = balance->at(data.point, needed_in_time(*data.system));
  if (!orbit.status()) return {orbit.status()};
  return FloquetSolver(*balance, tightness)(orbit, request);
}

struct MultiplierErrors {
  Eigen::VectorXd errors;  ///< Of the moduli; NaN if they cannot be told.
  Stability refined;
};

inline MultiplierErrors multiplier_errors(const SolutionData& data, const Stability& stability) {
  constexpr double least_tail = 2;     // Where a force jumps, twice the harmonics remove only half the error.
  constexpr double flow_error = 1e-5;  // Of the exponents, from the steps of the variational equations.
  constexpr double rounding = 1e-13;   // Of the largest multiplier, or of 1.
  constexpr double second_order = 10;  // The correction is only the first step of Newton's method.
  constexpr double tightness = 0.01;   // The flow then takes a third of its steps' length.
  const Eigen::VectorXcd& multipliers = stability.multipliers;
  const auto extent = stability.is_leading_only ? FloquetRequest::Extent::leading : FloquetRequest::Extent::all;
  MultiplierErrors found;
  found.errors = constant_vector(multipliers.size(), std::nan(""));
  const Refinement refinement = refinement_of(data);
  found.refined.status = {Outcome::singular, "the orbit has no correction"};
  if (refinement.solution.system) found.refined = multipliers_of(refinement.solution, {extent, true}, tightness);
  const Eigen::VectorXcd& refined = found.refined.multipliers;
  const double error = std::hypot(refinement.truncation.error, refinement.truncation.mean),
               tail = std::max(least_tail, refinement.truncation.tail_factor);
  const double unlisted =
      found.refined.is_leading_only && refined.size() > 0 ? std::abs(refined[refined.size() - 1]) : 0;
  for (Index i = 0; i < multipliers.size() && found.refined.status; ++i) {
    const double own = std::abs(multipliers[i]), other = i < refined.size() ? std::abs(refined[i]) : unlisted;
    found.errors[i] = tail * std::abs(other - own) + rounding * std::max(1.0, std::abs(multipliers[0]));
    if (stability.is_leading_only) found.errors[i] += leading_tolerance(own, is_critical(data.kind));
    // The two may agree by chance, unless both lie on the circle as undamped modes do.
    const bool is_neutral = std::max(std::abs(own - 1), std::abs(other - 1)) < Stability::margin;
    if (is_neutral || own == 0) continue;
    found.errors[i] += own * ((error + flow_error) * std::abs(std::log(own)) + second_order * error * error);
  }
  return found;
}

}  // namespace eventhb::detail
