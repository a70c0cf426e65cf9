// The loops of the harmonic balance. A motion is one series of m coefficients after another, one for each coordinate.
//
// A pair (an, bn) is read as the number an + i bn. That is the conjugate of the phasor, so d/dτ multiplies it by -in.
// A linear, time-invariant operator is then a series of such factors, with a real one for the mean.
#pragma once

#include <Eigen/Core>

#include "eventhb/model/detail/description.hpp"
#include "eventhb/support/detail/view.hpp"

namespace eventhb::detail {

/// to += factors * from, harmonic by harmonic. An odd m includes the mean. `sense` -1 gives the transpose.
inline void add_filtered(const double* __restrict factors, const double* __restrict from, Eigen::Index m,
                         double* __restrict to, double sense = 1) {
  if (m % 2 == 1) to[0] += factors[0] * from[0];
  for (Eigen::Index c = m % 2; c < m; c += 2) {
    const double real = factors[c], imaginary = sense * factors[c + 1];
    to[c] += real * from[c] - imaginary * from[c + 1];
    to[c + 1] += real * from[c + 1] + imaginary * from[c];
  }
}

/// to += factor W from, where `from` has a series for each column of W.
inline void spread(const Sparse& w, double factor, const double* from, Eigen::Index m, double* to) {
  for (Eigen::Index j = 0; j < w.cols(); ++j) {
    for (Sparse::InnerIterator entry(w, j); entry; ++entry) {
      add_multiple(factor * entry.value(), from + j * m, m, to + entry.row() * m);
    }
  }
}

/// to = Wᵀ from.
inline void collect(const Sparse& w, const double* from, Eigen::Index m, double* to) {
  std::fill_n(to, w.cols() * m, 0.0);
  for (Eigen::Index j = 0; j < w.cols(); ++j) {
    for (Sparse::InnerIterator entry(w, j); entry; ++entry) {
      add_multiple(entry.value(), from + entry.row() * m, m, to + j * m);
    }
  }
}

}  // namespace eventhb::detail
