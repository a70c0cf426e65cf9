// Enough to set up the balance again at a solution, and to go on from it.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <limits>
#include <memory>

#include "eventhb/balance/detail/form.hpp"
#include "eventhb/balance/harmonics.hpp"
#include "eventhb/solve/path.hpp"

namespace eventhb {

struct Stability;

namespace detail {

struct Constraints;
struct System;

/// What the error control has found of a solution. NaN where it has not looked.
struct Estimate {
  double truncation = std::numeric_limits<double>::quiet_NaN();
  double mean = std::numeric_limits<double>::quiet_NaN();
  double reduction = std::numeric_limits<double>::quiet_NaN();  ///< Of a growing basis.
  double tolerance = 0;  ///< Of automatic harmonics, for whatever goes on from the solution; 0 for fixed ones.
  int most_harmonics = 0;
};

struct SolutionData {
  std::shared_ptr<const System> system{};
  Harmonics harmonics = 0;
  Form form = Form::forced;
  Eigen::VectorXd point{};
  PointKind kind = PointKind::step;
  Eigen::VectorXd tangent{};   ///< Along its branch, in the layout of a point; empty without one.
  Eigen::VectorXd crossing{};  ///< Off its branch, at a branch point. Along the response, at a tracked peak or fold.
  std::shared_ptr<const Constraints> constraints{};  ///< Null at a given frequency.
  std::shared_ptr<const Stability> stability{};      ///< Null unless its sweep was asked for it.
  Estimate estimate{};
  bool is_repeated = false;  ///< A resumed sweep has taken it over from an earlier one.
};

/// Those that the solution was asked for.
inline Harmonics asked_harmonics(const SolutionData& data) {
  if (data.estimate.tolerance == 0) return data.harmonics;
  return Harmonics::automatic(data.estimate.tolerance,
                              std::max(data.estimate.most_harmonics, data.harmonics.highest()));
}

}  // namespace detail

}  // namespace eventhb
