// A crest is a maximum of a height along the response curve, at one value of a parameter. The height is the amplitude
// for a peak, and ω or -ω for a fold. A smooth crest is a zero of the slope, which Newton's method finds. In a corner
// the slope jumps through zero, and only a short sweep uphill locates it.
#pragma once

#include <Eigen/Core>
#include <optional>

#include "eventhb/analysis/detail/extremum_curve.hpp"
#include "eventhb/solve/detail/corrector.hpp"

namespace eventhb::detail {

struct Crest {
  Eigen::VectorXd y{};      ///< [X; ω; p]
  Eigen::VectorXd rate{};   ///< dy/dp
  Eigen::VectorXd along{};  ///< The response curve's tangent, in the layout of a point. A guess may have none.
  bool is_corner = false;

  double parameter() const { return y[y.size() - 1]; }
};

class CrestFinder {
 public:
  /// `sense` is the sign of ω in a fold's height. The curve and the range must outlive this.
  CrestFinder(ExtremumCurve& curve, int sense, const ContinuationOptions& range);

  Metric& metric() { return metric_; }
  /// The height, and its derivative by the parameter.
  Sloped height(const Crest& crest) const;

  /// Newton's method, with corrections up to this relative length.
  std::optional<Crest> correct(const Crest& guess, double reach);
  /// Replaces a guess by the crest uphill from it. `distance` is a rough idea of how far that is.
  Status climb(Crest& crest, double distance);

  std::size_t evaluations() const { return corrector_.evaluations() + swept_; }

 private:
  Sloped height(const Eigen::VectorXd& y, const Eigen::VectorXd& direction) const;
  Status land(BalanceCurve& response, const Crest& guess, double distance, PathPoint& point) const;
  Status sweep(Crest& crest, double distance);
  void difference_rate(Crest& corner);

  ExtremumCurve* curve_;
  int sense_;
  const ContinuationOptions* range_;
  Metric metric_;
  Corrector corrector_;
  std::size_t swept_ = 0;
};

}  // namespace eventhb::detail

#ifndef EVENTHB_COMPILED
#include "eventhb/analysis/impl/crest_finder.hpp"
#endif
