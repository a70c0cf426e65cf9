// An analysis's curve with its balance, at the harmonics that were asked for. If those are automatic, each point's
// truncation error is estimated before anyone sees it. Where it is too large, or a lower order would do, the branch
// goes on from the last ordinary step at the new order. Located points wait until the step after them stands, so that
// none is reported twice.
#pragma once

#include <Eigen/Core>
#include <functional>
#include <memory>

#include "eventhb/analysis/detail/sweep.hpp"
#include "eventhb/analysis/detail/truncation.hpp"

namespace eventhb::detail {

/// Lower bounds on an automatic order, besides the loads' harmonics.
struct OrderBounds {
  int least = 0;
  int first = 0;  ///< Only at the start.
};

class AdaptiveCurve {
 public:
  /// Finds a point of a balance without a guess.
  using Search = std::function<Status(Balance&, Eigen::VectorXd& point)>;
  /// Follows `curve()` from a start, as `follow` does.
  using Stretch = std::function<void(const PathPoint& start, const Reporting&, Branch&)>;

  AdaptiveCurve(std::shared_ptr<const System> system, const Harmonics& harmonics, Form form, CurveMaker make,
                OrderBounds bounds = {});

  /// Both are replaced when the order changes.
  Balance& balance() { return *balance_; }
  BalanceCurve& curve() { return *curve_; }

  /// Sets up the curve through a point of `balance()`, and returns the point's unknowns.
  PathPoint place(const Eigen::VectorXd& point);

  /// Raises an automatic order until this solution meets the tolerance, with its parameter held. `search` steps in
  /// where Newton's method fails from the lower order.
  Status refine(PathPoint& point, double tolerance, const Search& search = {});

  /// The solution that was last refined.
  SolutionData solution(const PathPoint& point) const;

  /// From a refined start.
  void follow(const PathPoint& start, const Stretch& stretch, const StepOptions& steps, const Reporting& reporting,
              Branch& branch);

 private:
  class Run;

  int order() const { return balance_->harmonics().highest(); }
  int higher(int order) const;
  /// A lower order that would meet the tolerance with room to spare, or the present one.
  int sufficient(const Truncation& truncation) const;
  /// Sets up another order, and pads or cuts a point of the order `from` to it.
  PathPoint change_order(const PathPoint& point, int from, int to);
  Status exhausted(double error) const;

  Harmonics harmonics_;
  CurveMaker make_;
  int least_;
  std::unique_ptr<Balance> balance_;
  std::unique_ptr<BalanceCurve> curve_;
  TruncationProbe probe_;
  double error_;
};

}  // namespace eventhb::detail

#ifndef EVENTHB_COMPILED
#include "eventhb/analysis/impl/adaptive_curve.hpp"
#endif
