// The part of a mass or a stiffness that is not symmetric: the cross-coupling of a bearing or a seal, a follower force.
// It may be a billionth of the entries beside it and still decide the stability. So only the digits of the entries can
// tell it from rounding, and only the modes can tell whether it matters.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "eventhb/model/detail/rigid_modes.hpp"
#include "eventhb/model/detail/symmetric_pair.hpp"

namespace eventhb::detail {

/// (A - Aᵀ) / 2, without the pairs that differ by no more than their last digit, or the rounding of an assembly.
/// That digit is worth at least `least_digit` of the first.
inline Sparse resolved_skew(const Sparse& matrix, double least_digit = 0) {
  constexpr double assembly = 1e-14;  // Of the diagonal entries.
  constexpr double one_digit = 1.5;   // Clear of a difference of one, and of two.
  if (asymmetry(matrix) <= assembly) return {matrix.rows(), matrix.cols()};
  const double digit = std::max(least_digit, last_digit(matrix));
  const Eigen::VectorXd diagonal = diagonal_of(matrix);
  Sparse skew = sparse_sum(0.5, matrix, -0.5, sparse_transposed(matrix));
  skew.prune([&](Index i, Index j, double half) {
    const double size = std::max(std::abs(matrix.coeff(i, j)), std::abs(matrix.coeff(j, i)));
    const double printed = one_digit * digit * std::pow(10.0, std::floor(std::log10(size)));
    return 2 * std::abs(half) > printed + assembly * std::sqrt(std::abs(diagonal[i] * diagonal[j]));
  });
  return skew;
}

/// A matrix as the sum of a symmetric and a skew one. It must outlive this.
class SplitMatrix {
 public:
  explicit SplitMatrix(const Sparse& matrix) : given_(&matrix), skew_(matrix.rows(), matrix.cols()) {
    if (asymmetry(matrix) == 0) return;
    averaged_ = symmetric_part(matrix);
    skew_ = resolved_skew(matrix);
  }

  const Sparse& symmetric() const { return averaged_ ? *averaged_ : *given_; }
  const Sparse& skew() const { return skew_; }

 private:
  const Sparse* given_;
  std::optional<Sparse> averaged_;
  Sparse skew_;
};

/// Of the modes' own stiffness. It acts as a damping ratio of half as much, which no result shows.
inline constexpr double negligible_skew = 1e-7;

/// For a skew part in modes with this diagonal. A rigid one is judged by the lowest that is not.
inline bool is_negligible_in_modes(ConstView skew, ConstView diagonal) {
  double lowest = 0;
  for (Index k = 0; k < diagonal.rows(); ++k) {
    if (diagonal[k] > 0 && (lowest == 0 || diagonal[k] < lowest)) lowest = diagonal[k];
  }
  const Eigen::VectorXd sizes =
      vector_from(diagonal.rows(), [&](Index k) { return std::sqrt(std::max(std::abs(diagonal[k]), lowest)); });
  bool is_negligible = true;
  for (Index j = 0; j < skew.cols(); ++j) {
    for (Index i = 0; i < j; ++i) is_negligible &= std::abs(skew(i, j)) <= negligible_skew * sizes[i] * sizes[j];
  }
  return is_negligible;
}

/// The symmetric (1) or the skew (-1) one.
inline Eigen::MatrixXd part_of(ConstView a, double sign) {
  return matrix_from(a.rows(), a.cols(), [&](Index i, Index j) { return (a(i, j) + sign * a(j, i)) / 2; });
}

}  // namespace eventhb::detail
