#pragma once

#include <cmath>

#include "eventhb/analysis/accuracy.hpp"
#include "eventhb/branch/detail/solution_errors.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb {

namespace detail {

inline Accuracy accuracy_of(const SolutionData& data, const std::optional<Direction>& direction) {
  const bool is_known = !direction && !std::isnan(data.estimate.truncation + data.estimate.mean);
  const Truncation truncation =
      is_known ? Truncation{data.estimate.truncation, data.estimate.mean} : refinement_of(data, direction).truncation;
  Accuracy found{{}, truncation.error, reduction_error(data), truncation.mean};
  if (std::isnan(found.truncation)) {
    found.status = {Outcome::singular, "the truncation error is not determined here, as where two branches cross"};
  } else if (std::isnan(found.reduction)) {
    found.status = {Outcome::not_converged, data.system->model.matrices[mass_matrix]
                                                ? "no larger basis was found to compare the reduction with"
                                                : "modal data do not tell what they leave out"};
  }
  return found;
}

}  // namespace detail

EVENTHB_INLINE Accuracy accuracy(const Solution& solution) { return detail::accuracy_of(solution.data(), {}); }

EVENTHB_INLINE Accuracy accuracy(const Solution& solution, const Direction& direction) {
  solution.data().system->model.check(direction);
  return detail::accuracy_of(solution.data(), direction);
}

}  // namespace eventhb
