// The Cholesky factorisation a = RᵀR, with R upper triangular, and the division by R that orthonormalises columns.
#pragma once

#include <limits>

#include "eventhb/support/detail/products.hpp"

namespace eventhb::detail {

/// R, from the upper triangle. A pivot that rounding has used up is lifted to rounding.
inline Eigen::MatrixXd cholesky_factor(ConstView a) {
  Eigen::MatrixXd r = zeros(a.rows(), a.rows());
  for (Index j = 0; j < a.rows(); ++j) {
    const auto rest = [&](Index i) { return a(i, j) - dot(&r(0, i), &r(0, j), i); };
    for (Index i = 0; i < j; ++i) r(i, j) = rest(i) / r(i, i);
    r(j, j) = std::sqrt(std::max(rest(j), std::numeric_limits<double>::epsilon() * a(j, j)));
  }
  return r;
}

/// Replaces x by x R⁻¹. It halves the columns recursively, so the work is in `add_product`.
inline void divide_by_upper(ConstView r, View x) {
  const Index half = x.cols() / 2, rest = x.cols() - half;
  if (half == 0) return scale(x, rest == 1 ? 1 / r(0, 0) : 1);
  divide_by_upper(r.block(0, 0, half, half), x.columns(0, half));
  add_product(-1, x.columns(0, half), r.block(0, half, half, rest), x.columns(half, rest));
  divide_by_upper(r.block(half, half, rest, rest), x.columns(half, rest));
}

}  // namespace eventhb::detail
