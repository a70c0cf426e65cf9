// Checks and scales of a symmetric mass and stiffness.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>
#include <vector>

#include "eventhb/support/detail/message.hpp"
#include "eventhb/support/detail/sparse.hpp"

namespace eventhb::detail {

inline constexpr double printed_asymmetry = 1e-4;  // A text export may keep only five digits.

/// The largest |a_ij - a_ji| relative to the sizes of the diagonal entries i and j and of the pair itself.
inline double asymmetry(const Sparse& matrix) {
  const auto scale = vector_from(matrix.rows(), [&](Index i) { return std::sqrt(std::abs(matrix.coeff(i, i))); });
  double largest = 0;
  for_each_entry(matrix, [&](Index i, Index j, double value) {
    const double gap = std::abs(value - matrix.coeff(j, i));
    if (gap != 0) largest = std::max(largest, gap / std::max(scale[j] * scale[i], std::abs(value)));
  });
  return largest;
}

/// Throws unless M and K are square, of one size and finite.
inline void require_pair(const Sparse& mass, const Sparse& stiffness) {
  const Index size = stiffness.rows();
  require(size > 0 && stiffness.cols() == size, "the stiffness matrix must be square, but is ", size, " by ",
          stiffness.cols());
  require(mass.rows() == size && mass.cols() == size, "the mass matrix is ", mass.rows(), " by ", mass.cols(),
          ", but the stiffness matrix has ", size, " rows");
  for (const auto* matrix : {&mass, &stiffness}) {
    const char* name = matrix == &mass ? "mass" : "stiffness";
    require(has_finite_entries(*matrix), "the ", name, " matrix has an entry that is not finite");
  }
}

inline constexpr const char* needs_symmetry =
    "; natural modes and reduced matrices need symmetry, but `linear_modes` and `reduce` take any Structure";

/// Also unless they are symmetric at first sight.
inline void require_symmetric_pair(const Sparse& mass, const Sparse& stiffness) {
  require_pair(mass, stiffness);
  for (const auto* matrix : {&mass, &stiffness}) {
    const double gap = asymmetry(*matrix);
    require(gap <= printed_asymmetry, "the ", matrix == &mass ? "mass" : "stiffness",
            " matrix is not symmetric: a pair of entries differs by ", gap, " of its size", needs_symmetry);
  }
}

/// By conjugate gradients, which soon meet a direction of negative curvature: scaled by its diagonal, a mass is well
/// conditioned.
inline bool has_negative_mass(const Sparse& mass) {
  constexpr double printed = 1e-3;  // Of the diagonal: a singular mass may be left so indefinite.
  constexpr double solved = 1e-20;
  constexpr int most_steps = 100;
  const Eigen::VectorXd diagonal = diagonal_of(mass);
  bool is_negative = false;
  const double noise = std::numeric_limits<double>::epsilon() * largest_size(diagonal);
  for_each_entry(mass, [&](Index i, Index j, double value) {
    is_negative |=
        std::abs(value) > noise && (i == j ? value < 0 : diagonal[i] == 0 && std::abs(value) > printed * diagonal[j]);
  });
  const Eigen::VectorXd units =
      vector_from(mass.rows(), [&](Index i) { return diagonal[i] > noise ? 1 / std::sqrt(diagonal[i]) : 0; });
  Eigen::VectorXd residual = patternless(mass.rows()), direction = residual;
  const double first = dot(residual, residual);
  double square = first;
  for (int step = 0; step < most_steps && !is_negative && square > solved * first; ++step) {
    Eigen::MatrixXd image = matrix_of(direction);
    scale_rows(image, units);
    image = sparse_product(mass, image);
    scale_rows(image, units);
    add_multiple(printed, direction, image);
    const double curvature = dot(direction, image);
    is_negative = curvature <= 0;
    add_multiple(-square / curvature, image, residual);
    const double before = std::exchange(square, dot(residual, residual));
    direction = sum(residual, square / before, direction);
  }
  return is_negative;
}

/// The median of K_ii / M_ii: the squared frequency of a single DOF, which sets the rounding level of all others.
inline double typical_eigenvalue(const Sparse& mass, const Sparse& stiffness) {
  std::vector<double> ratios;
  for (Index i = 0; i < mass.rows(); ++i) {
    const double m = mass.coeff(i, i), k = std::abs(stiffness.coeff(i, i));
    if (m > 0 && k > 0) ratios.push_back(k / m);
  }
  if (ratios.empty()) return 1;
  const auto middle = ratios.begin() + (std::ssize(ratios) - 1) / 2;
  std::nth_element(ratios.begin(), middle, ratios.end());
  return *middle;
}

/// A shift safely above that rounding level. Modes and reductions prefer it, so one factorisation can serve both.
inline double small_shift(const Sparse& mass, const Sparse& stiffness) {
  return 1e-10 * typical_eigenvalue(mass, stiffness);
}

/// |x|ᵀ|matrix||x|: what xᵀ matrix x would be without cancellation.
inline double gross_energy(const Sparse& matrix, ConstView x) {
  double sum = 0;
  for_each_entry(matrix, [&](Index i, Index j, double value) { sum += std::abs(x[i] * value * x[j]); });
  return sum;
}

}  // namespace eventhb::detail
