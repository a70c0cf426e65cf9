#pragma once

#include "eventhb/balance/detail/bordered_solver.hpp"
#include "eventhb/balance/detail/condensed_solver.hpp"
#include "eventhb/balance/detail/iterative_solver.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb::detail {

EVENTHB_INLINE LinearMethod quickest_method(const Balance& balance) {
  // Few elements keep the direct solver at any order, since corners and branch points need its determinant.
  // Without that need, a few inputs must have many harmonics before iterating pays.
  const Index least_inputs = balance.needs_determinant ? 48 : 6;
  // Below so many condensed unknowns, their dense factors are quicker. In statics the preconditioner is exact.
  constexpr Index least_unknowns = 500, least_static_unknowns = 300;
  // The harmonic preconditioner factors all coordinates, which must be few beside the condensed unknowns; but with few
  // harmonics the condensation's own solves count too.
  constexpr Index unknowns_per_coordinate = 2, least_counted_coefficients = 4;
  const Index inputs = balance.system()->inputs.cols(), m = balance.harmonics().size();
  const bool has_many_inputs =
      inputs >= least_inputs && inputs * m >= (m == 1 ? least_static_unknowns : least_unknowns);
  const bool has_few_coordinates =
      unknowns_per_coordinate * balance.system()->size <= inputs * std::max(m, least_counted_coefficients);
  const bool has_preconditioner = has_few_coordinates || ModalPreconditioner::suits(*balance.system(), m);
  return has_many_inputs && has_preconditioner ? LinearMethod::iterative : LinearMethod::direct;
}

EVENTHB_INLINE std::unique_ptr<BorderedSolver> reserve_solver(const Balance& balance) {
  constexpr Index most_unknowns = 3000;  // Their factors take 72 MB, and about a second.
  const bool is_small = balance.system()->inputs.cols() * balance.harmonics().size() <= most_unknowns;
  if (!is_small || quickest_method(balance) == LinearMethod::direct) return nullptr;
  return std::make_unique<CondensedSolver>();
}

EVENTHB_INLINE std::unique_ptr<BorderedSolver> bordered_solver(const Balance& balance, LinearMethod method) {
  if (method == LinearMethod::automatic) method = quickest_method(balance);
  if (method == LinearMethod::iterative) return std::make_unique<IterativeSolver>();
  return std::make_unique<CondensedSolver>();
}

}  // namespace eventhb::detail
