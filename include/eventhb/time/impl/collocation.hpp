#pragma once

#include <cmath>
#include <numbers>
#include <utility>

#include "eventhb/support/detail/linkage.hpp"
#include "eventhb/time/detail/collocation.hpp"
#include "eventhb/time/detail/state_space.hpp"

namespace eventhb::detail {

/// The root of the Legendre polynomials' difference P_m - P_(m-1) that is nearest to the guess.
inline double radau_point(int m, double xi) {
  for (int iteration = 0; iteration < 20; ++iteration) {
    double value = xi, lower = 1, slope = 1, lower_slope = 0;
    for (int k = 1; k < m; ++k) {
      lower_slope = std::exchange(slope, lower_slope + (2 * k + 1) * value);
      lower = std::exchange(value, ((2 * k + 1) * xi * value - k * lower) / (k + 1));
    }
    xi -= (value - lower) / (slope - lower_slope);
  }
  return xi;
}

EVENTHB_INLINE Eigen::VectorXd Collocation::basis(double xi) {
  Eigen::VectorXd values(stages + 1);
  values[0] = 1;
  values[1] = xi;
  for (int k = 2; k <= stages; ++k) values[k] = 2 * xi * values[k - 1] - values[k - 2];
  return values;
}

EVENTHB_INLINE Collocation::Collocation()
    : nodes(stages),
      fit_top(Eigen::MatrixXd::Zero(stages, stages + 1)),
      derivative(Eigen::MatrixXd::Zero(stages + 1, stages + 1)),
      sample_points(samples),
      sample(stages + 1, samples),
      fit_cosines(samples, samples) {
  constexpr double pi = std::numbers::pi;
  Eigen::MatrixXd at_nodes(stages + 1, stages + 1);
  at_nodes.col(0) = basis(-1);
  for (int i = 0; i < stages; ++i) {
    const double xi = radau_point(stages, -std::cos(pi * (2 * i + 1) / (2 * stages - 1)));
    nodes[i] = (1 + xi) / 2;
    at_nodes.col(i + 1) = basis(xi);
  }
  fit_state = inverse_of(at_nodes);
  fit_top.leftCols(stages) = inverse_of(at_nodes.topRightCorner(stages, stages));
  for (int k = 1; k <= stages; ++k) {
    for (int j = k - 1; j >= 0; j -= 2) derivative(k, j) = j > 0 ? 2 * k : k;
  }
  const Eigen::MatrixXd slopes = Eigen::MatrixXd(fit_state * derivative) * at_nodes;
  integral = inverse_of(slopes.bottomRightCorner(stages, stages)) / 2;

  constexpr int last = samples - 1;
  const auto weight = [](int i) { return i % last == 0 ? 0.5 : 1.0; };
  for (int j = 0; j < samples; ++j) {
    sample_points[j] = -std::cos(pi * j / last);
    sample.col(j) = basis(sample_points[j]);
    for (int k = 0; k < samples; ++k)
      fit_cosines(j, k) = 2 * weight(j) * weight(k) * std::cos(pi * j * k / last) / last;
  }
}

}  // namespace eventhb::detail
