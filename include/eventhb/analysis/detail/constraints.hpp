// What holds a solution in place when a parameter changes: which scalars are unknown, and the conditions that fix them.
#pragma once

#include <Eigen/Core>

#include "eventhb/balance/harmonics.hpp"

namespace eventhb::detail {

struct Constraints {
  enum Kind {
    forced,  ///< The frequency is given.
    cycle,   ///< ω is free, and the phase is held.
    mode,    ///< ω and ζ are free; the phase and the amplitude are held.
    peak,    ///< ω is free, and the amplitude stays at its maximum along the response curve.
    fold,    ///< ω is free, and stays at its turning point along the response curve.
    corner,  ///< A peak or a fold that sits in a corner of the response curve.
  };

  Kind kind = forced;
  /// The squared amplitude is Σ |weightsᵀ X_c|² over the coefficients c. There is a row for each coordinate; one
  /// column, `System::weights(direction)`, gives the amplitude in a direction.
  Eigen::MatrixXd weights{};
  int harmonic = -1;  ///< The only one that counts in the amplitude; -1 for all from 1 on.

  /// The bilinear form of that square, for the motions in two points or directions.
  double product(const Harmonics& harmonics, const double* a, const double* b) const {
    double sum = 0;
    for (Eigen::Index j = 0; j < weights.cols(); ++j) {
      for (int c = first(harmonics); c < end(harmonics); ++c)
        sum += part(harmonics, a, j, c) * part(harmonics, b, j, c);
    }
    return sum;
  }

  /// to += the gradient of `product(a, ·)`.
  void add_gradient(const Harmonics& harmonics, const double* a, double* to) const {
    for (Eigen::Index j = 0; j < weights.cols(); ++j) {
      for (int c = first(harmonics); c < end(harmonics); ++c) {
        const double value = part(harmonics, a, j, c);
        for (Eigen::Index i = 0; i < weights.rows(); ++i) to[i * harmonics.size() + c] += weights(i, j) * value;
      }
    }
  }

 private:
  int first(const Harmonics& harmonics) const { return harmonic < 0 ? harmonics.size() % 2 : harmonics.find(harmonic); }
  int end(const Harmonics& harmonics) const { return harmonic < 0 ? harmonics.size() : first(harmonics) + 2; }

  double part(const Harmonics& harmonics, const double* motion, Eigen::Index column, int coefficient) const {
    double sum = 0;
    for (Eigen::Index i = 0; i < weights.rows(); ++i)
      sum += weights(i, column) * motion[i * harmonics.size() + coefficient];
    return sum;
  }
};

}  // namespace eventhb::detail
