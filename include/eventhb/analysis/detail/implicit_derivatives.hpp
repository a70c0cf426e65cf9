// The derivatives of a solution's point by groups of scalars, under its constraints, and the checks that they exist.
//
// All are exact but one part: how fast a peak or fold accelerates along the response curve is a third derivative of
// the balance, and comes from a central difference of exact second ones. Neither the amplitude of a peak nor the
// frequency of a fold depends on it.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <vector>

#include "eventhb/analysis/solution.hpp"

namespace eventhb::detail {

struct PointDerivatives {
  Status status{};
  Eigen::MatrixXd first{}, second{};  ///< Column i, and column i + count j. They have their sizes even after a failure.
  std::uint64_t signature = 0;
};

PointDerivatives differentiate_solution(const SolutionData& solution, const std::vector<ScalarGroup>& parameters,
                                        int order);

}  // namespace eventhb::detail

#ifndef EVENTHB_COMPILED
#include "eventhb/analysis/impl/implicit_derivatives.hpp"
#endif
