// What all analyses along a branch share: continuation of a curve of the balance, with its points as solutions.
#pragma once

#include <Eigen/Core>
#include <functional>
#include <vector>

#include "eventhb/analysis/branch.hpp"
#include "eventhb/balance/detail/balance_curve.hpp"

namespace eventhb::detail {

/// A point of the curve, with its kind and tangent.
SolutionData solution_at(const BalanceCurve& curve, const PathPoint& point);

/// The amplitude in a direction, or that of one harmonic of it, as a function to locate peaks of or to monitor.
PathFunction amplitude_along(const Balance& balance, const Direction& direction, int harmonic = -1);

struct Reporting {
  Observer observer{};
  bool keep_points = true;
  /// Adds to each solution before anyone sees it. The curve was last evaluated at the point.
  std::function<void(const PathPoint&, SolutionData&)> annotate{};
  /// Returns false to end this stretch as `cancelled` after the point, as for a change of harmonics.
  std::function<bool(const PathPoint&)> goes_on{};
  /// Returns false to end this stretch as `cancelled` before the point, which nobody then sees.
  std::function<bool(const PathPoint&)> admits{};
  /// Gives each solution its multipliers, and locates the bifurcations.
  bool stability = false;
};

/// Hands one point to the observer and the branch, and returns whether to go on.
bool report(const BalanceCurve& curve, const PathPoint& point, const Reporting& reporting, Branch& branch);

/// Traces the curve, appends its points to the branch and sets the branch's status. The options' own observer and
/// `keep_points` are not used. Returns the last point, from which another call can go on.
PathPoint follow(BalanceCurve& curve, const PathPoint& start, ContinuationOptions options, const Reporting& reporting,
                 Branch& branch);

/// The forced response by one group of scalars. If that is the frequency, steps are short near the linear poles.
class ResponseCurve : public BalanceCurve {
 public:
  /// `frequency` is a typical one of the range.
  ResponseCurve(Balance& balance, const Eigen::VectorXd& point, const ScalarGroup& swept, double frequency);

  double step_limit(const Eigen::VectorXd& y, const Eigen::VectorXd& tangent) const override;

 private:
  std::vector<Complex> poles_;
};

/// `follow`, and where the response runs off to infinity (an undamped resonance), on from the far side.
void follow_response(ResponseCurve& curve, PathPoint start, const ContinuationOptions& options,
                     const Reporting& reporting, Branch& branch);

}  // namespace eventhb::detail

#ifndef EVENTHB_COMPILED
#include "eventhb/analysis/impl/sweep.hpp"
#endif
