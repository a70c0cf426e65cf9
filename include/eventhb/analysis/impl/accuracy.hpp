#pragma once

#include <cmath>

#include "eventhb/analysis/accuracy.hpp"
#include "eventhb/branch/detail/solution_errors.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb {

EVENTHB_INLINE Accuracy accuracy(const Solution& solution) {
  const detail::SolutionData& data = solution.data();
  Accuracy found;
  const bool is_known = !std::isnan(data.truncation_error);
  found.truncation = is_known ? data.truncation_error : detail::refinement_of(data).truncation.error;
  found.reduction = detail::reduction_error(data);
  if (std::isnan(found.truncation)) {
    found.status = {Outcome::singular, "the truncation error is not determined here, as where two branches cross"};
  } else if (std::isnan(found.reduction)) {
    found.status = {Outcome::not_converged, data.system->model.matrices[detail::mass_matrix]
                                                ? "no larger basis was found to compare the reduction with"
                                                : "modal data do not tell what they leave out"};
  }
  return found;
}

}  // namespace eventhb
