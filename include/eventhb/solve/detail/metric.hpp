// Lengths and angles along a branch. Each unknown is divided by its size, so a step of 0.1 changes the solution by a
// tenth whatever the units. A size follows its unknown up at once, but down with a lag: otherwise a branch through
// zero would approach it for ever.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <limits>

#include "eventhb/solve/detail/curve.hpp"
#include "eventhb/solve/path.hpp"

namespace eventhb::detail {

class Metric {
 public:
  Metric(const Curve& curve, const ContinuationOptions& options)
      : curve_(curve), options_(options), max_step_(options.steps.max_step) {}

  /// The shorter the steps, the further a size must lag for one of them to get across zero.
  void set_max_step(double max_step) { max_step_ = max_step; }

  /// Sets the sizes at the start. An unknown that is zero there takes its size from the tangent, if one is known.
  void start(const PathPoint& point) {
    const Eigen::Index n = point.y.size() - 1;
    from_ = options_.from.value_or(point.parameter());
    measure(point.y);
    if (measured_[n] == 0) measured_[n] = 1;
    sizes_ = (measured_.array() > 0).select(measured_, 1.0);
    if (point.tangent.size() == 0 || point.tangent[n] == 0) return;
    Eigen::VectorXd ahead(n + 1);
    curve_.measure(point.tangent * (sizes_[n] / point.tangent[n]), ahead);
    sizes_ = (measured_.array() == 0 && ahead.array() > 0).select(ahead, sizes_);
    // A parameter near zero is as large as the change in it that doubles the solution.
    const double growth = point.tangent.head(n).cwiseQuotient(sizes_.head(n)).norm() / std::abs(point.tangent[n]);
    if (!options_.monitor) sizes_[n] = parameter_size(point.y[n], std::max(1 / growth, 1e-9 * sizes_[n]));
    if (!(sizes_[n] > 0)) sizes_[n] = 1;
  }

  /// Moves on to y, which was reached by a step of this length.
  void follow(const Eigen::VectorXd& y, double length) {
    const Eigen::Index n = y.size() - 1;
    const double least = sizes_[n] / 4;
    measure(y);
    const double lag = std::max(0.25, 1 - 0.75 * length), most = 2 / max_step_;
    for (Eigen::Index i = 0; i < y.size(); ++i) {
      if (measured_[i] > 0) sizes_[i] = std::max(measured_[i], std::min(lag * sizes_[i], most * measured_[i]));
    }
    if (!options_.monitor) sizes_[n] = parameter_size(y[n], least);
  }

  const Eigen::VectorXd& sizes() const { return sizes_; }

  template <class A, class B>
  double dot(const Eigen::MatrixBase<A>& a, const Eigen::MatrixBase<B>& b) const {
    return a.cwiseQuotient(sizes_).dot(b.cwiseQuotient(sizes_));
  }

  template <class A>
  double norm(const Eigen::MatrixBase<A>& a) const {
    return a.cwiseQuotient(sizes_).norm();
  }

  /// Between two unit vectors; accurate when small, unlike the arc cosine.
  double angle(const Eigen::VectorXd& a, const Eigen::VectorXd& b) const {
    return 2 * std::asin(std::min(1.0, norm(a - b) / 2));
  }

 private:
  void measure(const Eigen::VectorXd& y) {
    const Eigen::Index n = y.size() - 1;
    measured_.resize(n + 1);
    curve_.measure(y, measured_);
    if (!options_.monitor) measured_[n] = parameter_size(y[n], std::numeric_limits<double>::infinity());
  }

  /// A quarter of the range, or less near zero: a range may span decades, and there steps are relative. If zero is
  /// one of its ends, a full step must be able to get there, and the size does not fall below `least`.
  double parameter_size(double p, double least) const {
    const double to = options_.to, span = std::max(std::abs(to - from_), std::abs(to - p));
    const double size = std::max(span / 4, 1e-4 * std::abs(p));
    if (from_ == 0 || to == 0) return std::min(size, std::max(2 / max_step_ * std::abs(p), least));
    if ((from_ < 0) != (to < 0)) return size;
    return std::min(size, std::max(std::abs(p), 0.25 * std::min(std::abs(from_), std::abs(to))));
  }

  const Curve& curve_;
  const ContinuationOptions& options_;
  double max_step_;
  double from_ = 0;
  Eigen::VectorXd measured_, sizes_;
};

}  // namespace eventhb::detail
