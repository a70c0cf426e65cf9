// Collocation at the 8 Radau points (the method Radau IIA). It damps stiff modes, satisfies constraints at every point,
// and gives each step as a polynomial. Polynomials are rows of Chebyshev coefficients in ξ, which runs from -1 to 1
// over the step. With ξ = -cos φ they are cosine series, whose roots the Fourier series' search finds without a miss.
#pragma once

#include <cmath>
#include <numbers>
#include <utility>

#include "eventhb/fourier/detail/legendre.hpp"
#include "eventhb/support/detail/lu.hpp"

namespace eventhb::detail {

/// Each matrix acts on rows, from the right.
struct Collocation {
  static constexpr int stages = 8;
  static constexpr int samples = 2 * stages + 1;  ///< At equal steps of φ. They determine a guard of degree 2 exactly.

  Collocation() {
    constexpr double pi = std::numbers::pi;
    Eigen::MatrixXd at_nodes(stages + 1, stages + 1);
    copy(basis(-1), at_nodes.col(0));
    for (int i = 0; i < stages; ++i) {
      const double xi = radau_point<double>(stages, i);
      nodes[i] = (1 + xi) / 2;
      copy(basis(xi), at_nodes.col(i + 1));
    }
    fit_start_and_nodes = inverse_of(at_nodes);
    copy(inverse_of(at_nodes.block(0, 1, stages, stages)), fit_nodes.block(0, 0, stages, stages));
    for (int k = 1; k <= stages; ++k) {
      for (int j = k - 1; j >= 0; j -= 2) derivative(k, j) = j > 0 ? 2 * k : k;
    }
    Eigen::MatrixXd slopes = product(product(fit_start_and_nodes, derivative), at_nodes);
    integral = inverse_of(slopes.block(1, 1, stages, stages));
    scale(integral, 0.5);

    constexpr int last = samples - 1;
    const auto weight = [](int i) { return i % last == 0 ? 0.5 : 1.0; };
    for (int j = 0; j < samples; ++j) {
      sample_points[j] = -std::cos(pi * j / last);
      copy(basis(sample_points[j]), sample.col(j));
      for (int k = 0; k < samples; ++k) {
        fit_cosines(j, k) = 2 * weight(j) * weight(k) * std::cos(pi * j * k / last) / last;
      }
    }
  }

  /// T_0 to T_stages at ξ.
  static Eigen::VectorXd basis(double xi) {
    Eigen::VectorXd values = constant_vector(stages + 1, 1);
    values[1] = xi;
    for (int k = 2; k <= stages; ++k) values[k] = 2 * xi * values[k - 1] - values[k - 2];
    return values;
  }

  /// Their derivatives by ξ.
  static Eigen::VectorXd basis_slopes(double xi) {
    const Eigen::VectorXd values = basis(xi);
    Eigen::VectorXd slopes = unit_vector(stages + 1, 1);
    for (int k = 2; k <= stages; ++k) slopes[k] = 2 * (values[k - 1] + xi * slopes[k - 1]) - slopes[k - 2];
    return slopes;
  }

  Eigen::VectorXd nodes = zeros(stages);  ///< As shares of the step.
  Eigen::MatrixXd integral;             ///< From rates at the nodes to changes since the start, for a step of length 1.
  Eigen::MatrixXd fit_start_and_nodes;  ///< From values there to a polynomial.
  Eigen::MatrixXd fit_nodes = zeros(stages, stages + 1);
  Eigen::MatrixXd derivative = zeros(stages + 1, stages + 1);  ///< By ξ.
  Eigen::VectorXd sample_points = zeros(samples);
  Eigen::MatrixXd sample = zeros(stages + 1, samples);    ///< From a polynomial to its samples.
  Eigen::MatrixXd fit_cosines = zeros(samples, samples);  ///< From samples to the coefficients of cos kφ.
};

/// One step of a motion.
struct TimeStep {
  double start = 0, length = 0;
  Eigen::MatrixXd polynomials{};

  double time(double xi) const { return start + length * (1 + xi) / 2; }
};

}  // namespace eventhb::detail
