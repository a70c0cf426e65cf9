// The guess for the next point: along the tangent, or on a parabola if the last step has shown how the branch bends.
#pragma once

#include "eventhb/solve/detail/path_node.hpp"

namespace eventhb::detail {

class Predictor {
 public:
  explicit Predictor(const Metric& metric) : metric_(metric) {}

  /// Takes the second derivative at `b` of the cubic through both points, for the step that follows.
  void learn(const PathNode& a, const PathNode& b) {
    const double length = metric_.distance(b.y, a.y);
    bend_ = vector_from(a.y.size(), [&](Index i) {
      return (6 / length * (a.y[i] - b.y[i]) + 2 * a.tangent[i] + 4 * b.tangent[i]) / length;
    });
    learnt_along_ = b.tangent;
  }

  /// Carries what was learnt over to the present metric.
  void start_from(const PathNode& a) {
    if (learnt_along_.size() == 0) {
      bend_ = zeros(a.y.size());
      return;
    }
    scale(bend_, 1 / metric_.dot(learnt_along_, learnt_along_));
    add_multiple(-metric_.dot(bend_, a.tangent), a.tangent, bend_);
    learnt_along_.resize(0);
  }

  Eigen::VectorXd predict(const PathNode& a, double h) const {
    return vector_from(a.y.size(), [&](Index i) { return a.y[i] + h * a.tangent[i] + (h * h / 2) * bend_[i]; });
  }

 private:
  const Metric& metric_;
  Eigen::VectorXd bend_, learnt_along_;
};

}  // namespace eventhb::detail
