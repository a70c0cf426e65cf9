// What holds a solution in place when a parameter changes: which scalars are unknown, and the conditions that fix them.
#pragma once

#include <Eigen/Core>

namespace eventhb::detail {

struct Constraints {
  enum Kind {
    forced,  ///< The frequency is given.
    cycle,   ///< ω is free, and the phase is held.
    mode,    ///< ω and ζ are free; the phase and the amplitude are held.
    peak,    ///< ω is free, and the amplitude stays at its maximum along the response curve.
    fold,    ///< ω is free, and stays at its turning point along the response curve.
  };

  Kind kind = forced;
  /// The squared amplitude is Σ |weightsᵀ X_c|² over the coefficients c. There is a row for each coordinate; one
  /// column, `System::weights(direction)`, gives the amplitude in a direction.
  Eigen::MatrixXd weights{};
  int harmonic = -1;  ///< The only one that counts in the amplitude; -1 for all from 1 on.
};

}  // namespace eventhb::detail
