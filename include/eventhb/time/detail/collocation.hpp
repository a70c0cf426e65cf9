// Collocation at the 8 Radau points (the method Radau IIA). It damps stiff modes, satisfies constraints at every point,
// and gives each step as a polynomial. Polynomials are rows of Chebyshev coefficients in ξ, which runs from -1 to 1
// over the step. With ξ = -cos φ they are cosine series, whose roots the Fourier series' search finds without a miss.
#pragma once

#include <Eigen/Core>

namespace eventhb::detail {

/// Each matrix acts on rows, from the right.
struct Collocation {
  static constexpr int stages = 8;
  static constexpr int samples = 17;  ///< At equal steps of φ. They determine a guard of degree 2 exactly.

  Collocation();

  /// T_0 to T_stages at ξ.
  static Eigen::VectorXd basis(double xi);

  Eigen::VectorXd nodes;       ///< As shares of the step.
  Eigen::MatrixXd integral;    ///< From rates at the nodes to changes since the start, for a step of length 1.
  Eigen::MatrixXd fit_state;   ///< From values at the start and at the nodes to a polynomial.
  Eigen::MatrixXd fit_top;     ///< From values at the nodes alone.
  Eigen::MatrixXd derivative;  ///< By ξ.
  Eigen::VectorXd sample_points;
  Eigen::MatrixXd sample;       ///< From a polynomial to its samples.
  Eigen::MatrixXd fit_cosines;  ///< From samples to the coefficients of cos kφ.
};

/// One step of a motion.
struct TimeStep {
  double start = 0, length = 0;
  Eigen::MatrixXd polynomials{};

  double time(double xi) const { return start + length * (1 + xi) / 2; }
};

}  // namespace eventhb::detail

#ifndef EVENTHB_COMPILED
#include "eventhb/time/impl/collocation.hpp"
#endif
