// How far a solution of H harmonics lies from the one of all. A Newton correction at about 2H harmonics gives nearly
// all of the difference, with the effect of the high harmonics on the low ones. Two things lie beyond it:
// - The tail, which falls only algebraically for a law with kinks. It is extrapolated from the last two bands.
// - Harmonics that meet a natural frequency. They are the linear structure's response to the elements' forces.
#pragma once

#include <Eigen/Core>
#include <functional>
#include <memory>

#include "eventhb/balance/detail/balance_curve.hpp"
#include "eventhb/solve/path.hpp"

namespace eventhb::detail {

/// Sets up an analysis's curve on a balance, through one of its points.
using CurveMaker = std::function<std::unique_ptr<BalanceCurve>(Balance&, const Eigen::VectorXd& point)>;

/// A vector that begins with the harmonics 0 to `from` of each coordinate, cut off at or padded to another order.
Eigen::VectorXd at_order(const Eigen::VectorXd& vector, Eigen::Index coordinates, int from, int to);

struct Truncation {
  double error = 0;  ///< Relative to the size of the vibration. NaN if it cannot be told.
  /// Entry n is the relative size of the solution's own harmonics above n, which a lower order would lose.
  Eigen::VectorXd above{};
};

class TruncationProbe {
 public:
  explicit TruncationProbe(CurveMaker make) : make_(std::move(make)) {}

  /// The error at the point's own parameter. Near a fold, where that has no bound, the distance to the branch limits
  /// it.
  Truncation measure(const BalanceCurve& curve, const PathPoint& point);

 private:
  void prepare(const BalanceCurve& curve, const Eigen::VectorXd& point);
  Eigen::VectorXd correction(const PathPoint& point, Eigen::VectorXd& sizes);
  double beyond_reach(const Eigen::VectorXd& y, const Eigen::VectorXd& sizes);

  CurveMaker make_;
  double highest_pole_ = -1;
  std::unique_ptr<Balance> fine_, far_;
  std::unique_ptr<BalanceCurve> curve_;
};

}  // namespace eventhb::detail

#ifndef EVENTHB_COMPILED
#include "eventhb/analysis/impl/truncation.hpp"
#endif
