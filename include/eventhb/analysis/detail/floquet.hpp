// The multipliers that decide stability: the eigenvalues of the monodromy matrix, less those that are 1 by structure.
// Those are removed by deflation where their eigenvectors are known.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "eventhb/analysis/multipliers.hpp"
#include "eventhb/support/detail/eigenvalues.hpp"
#include "eventhb/time/detail/monodromy.hpp"

namespace eventhb::detail {

/// Gives each internal variable the unit in which it acts as strongly as it is acted on.
inline void balance_internals(View map, Index states) {
  for (Index i = states; i < map.rows(); ++i) {
    const double in = norm(map.row(i).columns(0, states)), out = norm(map.col(i).head(states));
    const double unit = in > 0 && out > 0 ? std::sqrt(in / out) : in > 0 ? in : out > 0 ? 1 / out : 1;
    scale(map.row(i), 1 / unit);
    scale(map.col(i), unit);
  }
}

/// An orthonormal basis of the vectors that a matrix makes shorter than the tolerance, or of all others.
inline Eigen::MatrixXd singular_vectors(ConstView matrix, double tolerance, bool shorter) {
  if (matrix.cols() == 0) return {};
  const Eigen::MatrixXd all = symmetric_eigen(transposed_product(matrix, matrix)).vectors;
  Eigen::MatrixXd chosen(matrix.cols(), matrix.cols());
  Index count = 0;
  for (Index j = 0; j < matrix.cols(); ++j) {
    const ConstView vector = ConstView(all).col(j);
    if ((norm(image(matrix, vector)) < tolerance) == shorter) copy(vector, chosen.col(count++));
  }
  return matrix_of(ConstView(chosen).columns(0, count));
}

/// Restricts the map to the complement of some of its fixed vectors, which are orthonormal. Returns the basis of that.
inline Eigen::MatrixXd deflate(Eigen::MatrixXd& map, ConstView fixed) {
  constexpr double between_0_and_1 = 0.5;  // The only singular values of orthonormal vectors.
  Eigen::MatrixXd rest = singular_vectors(transposed(fixed), between_0_and_1, true);
  map = transposed_product(rest, product(map, rest));
  return rest;
}

/// Removes the rigid shifts that come back unchanged, with or without the sliders, and then the drifts. That holds to
/// rounding on any orbit, however truncated, or not at all.
inline void remove_rigid_motions(Eigen::MatrixXd& map, ConstView unresisted, Eigen::VectorXd& shift) {
  // Singular vectors from a Gram matrix are good to the square root of the rounding.
  constexpr double dependent = 1e-6, unchanged = 1e-7;
  const Index states = unresisted.rows(), internals = map.rows() - states;
  Eigen::MatrixXd candidates = zeros(map.rows(), unresisted.cols() + internals);
  for (Index j = 0; j < unresisted.cols(); ++j)
    copy(normalised(unresisted.col(j)), View(candidates).col(j).head(states));
  for (Index i = 0; i < internals; ++i) candidates(states + i, unresisted.cols() + i) = 1;
  while (map.rows() > 0) {
    candidates = singular_vectors(transposed(candidates), dependent, false);
    Eigen::MatrixXd changes = product(map, candidates);
    add_multiple(-1, candidates, changes);
    const Eigen::MatrixXd fixed = singular_vectors(changes, unchanged, true);
    if (fixed.cols() == 0) return;
    const Eigen::MatrixXd rest = deflate(map, product(candidates, fixed));
    candidates = transposed_product(rest, candidates);
    if (shift.size() > 0) shift = vector_of(transposed_product(rest, shift));
  }
}

inline void remove_nearest_to_one(std::vector<Complex>& multipliers, double reach) {
  const auto nearer = [](Complex a, Complex b) { return std::abs(a - 1.0) < std::abs(b - 1.0); };
  const auto nearest = std::min_element(multipliers.begin(), multipliers.end(), nearer);
  if (nearest != multipliers.end() && std::abs(*nearest - 1.0) < reach) multipliers.erase(nearest);
}

/// `orbit` is an evaluation of the monodromy's balance.
inline Stability floquet_multipliers(Monodromy& monodromy, const Evaluation& orbit) {
  constexpr double least_shift = 1e-3;  // Of its length 1. With less left, the shift was itself a rigid motion.
  constexpr double near_one = 1e-4;     // The energy's multiplier then splits by the square root of the flow's error.
  constexpr double anywhere = std::numeric_limits<double>::infinity();
  if (Status status = monodromy.compute(orbit); !status) return {status};
  const StateSpace& space = monodromy.space();
  Eigen::MatrixXd map = monodromy.matrix();
  balance_internals(map, space.states());
  Eigen::VectorXd shift = normalised(monodromy.time_shift());
  const bool is_family = shift.size() > 0 && monodromy.is_conservative();
  if (space.unresisted.cols() > 0) remove_rigid_motions(map, space.unresisted, shift);
  const bool has_phase = norm(shift) > least_shift;
  // The shift is a fixed vector only up to the truncation. Deflating it would push a conservative mode's other
  // multipliers off the circle, so there the pair at 1 is removed afterwards.
  if (has_phase && !is_family) deflate(map, normalised(shift));

  Stability result;
  result.multipliers = eigenvalues(map);
  if (result.multipliers.size() != map.rows()) {
    return {{Outcome::not_converged, "the monodromy matrix's eigenvalues were not found"}};
  }
  std::vector<Complex> multipliers(result.multipliers.data(), result.multipliers.data() + map.rows());
  if (is_family && has_phase) remove_nearest_to_one(multipliers, anywhere);
  if (is_family) remove_nearest_to_one(multipliers, has_phase ? anywhere : near_one);
  insertion_sort(multipliers, [](Complex a, Complex b) { return std::norm(a) > std::norm(b); });
  result.multipliers.resize(std::ssize(multipliers));
  std::copy(multipliers.begin(), multipliers.end(), result.multipliers.data());
  return result;
}

}  // namespace eventhb::detail
