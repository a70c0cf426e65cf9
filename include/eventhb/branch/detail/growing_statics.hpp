// The static equilibrium on a basis that grows until the equations of all DOFs hold. Each round applies the loads
// afresh, and adds one vector. That is a Krylov method with A for its preconditioner, and Newton's where A is renewed.
#pragma once

#include <memory>
#include <vector>

#include "eventhb/balance/detail/static_loading.hpp"
#include "eventhb/branch/detail/prepared.hpp"
#include "eventhb/branch/detail/residual_growth.hpp"

namespace eventhb::detail {

/// Null if it is not found.
inline std::shared_ptr<const System> settle_growing(ResidualGrowth& growth, const std::vector<Eigen::VectorXd>& ends,
                                                    double allowed_error) {
  constexpr int max_rounds = 100, rounds_per_factor = 6;
  std::shared_ptr<System> system;
  for (int round = 1; round <= max_rounds && growth.provide(0); ++round) {
    const std::shared_ptr<const System> before = system;
    if (!set_up(growth.model(), ends, before.get(), system) || !settle(system)) break;
    Balance balance(system, 0);
    const SolutionData rest{system, 0, Form::forced, balance.point_at_rest()};
    const Evaluation& there = balance.at(rest.point, Derivatives::none);
    if (!there.status()) break;
    const double error = growth.error_of(rest, there.elements().forces());
    if (error <= allowed_error || !growth.grow(allowed_error)) return system;
    if (round % rounds_per_factor == 0) growth.change_springs(springs_at_rest(system, 0));
  }
  return nullptr;
}

}  // namespace eventhb::detail
