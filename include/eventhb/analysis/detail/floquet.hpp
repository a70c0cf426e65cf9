// The multipliers that decide stability: the eigenvalues of the monodromy matrix, less those that are 1 by structure.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "eventhb/analysis/multipliers.hpp"
#include "eventhb/support/detail/eigenvalues.hpp"
#include "eventhb/time/detail/monodromy.hpp"

namespace eventhb::detail {

/// Gives each internal variable the unit in which it acts as strongly as it is acted on.
inline void balance_internals(Eigen::MatrixXd& map, Eigen::Index states) {
  for (Eigen::Index i = states; i < map.rows(); ++i) {
    const double in = map.row(i).head(states).norm(), out = map.col(i).head(states).norm();
    const double unit = in > 0 && out > 0 ? std::sqrt(in / out) : in > 0 ? in : out > 0 ? 1 / out : 1;
    map.row(i) /= unit;
    map.col(i) *= unit;
  }
}

/// An orthonormal basis of the vectors that a matrix makes shorter than the tolerance, or of all others.
inline Eigen::MatrixXd singular_vectors(const Eigen::MatrixXd& matrix, double tolerance, bool shorter) {
  if (matrix.cols() == 0) return {};
  const SymmetricEigen eigen = symmetric_eigen(transposed_product(matrix, matrix));
  Eigen::MatrixXd vectors(matrix.cols(), matrix.cols());
  Eigen::Index count = 0;
  for (Eigen::Index j = 0; j < matrix.cols(); ++j) {
    const Eigen::VectorXd image = matrix * eigen.vectors.col(j);
    if ((image.norm() < tolerance) == shorter) vectors.col(count++) = eigen.vectors.col(j);
  }
  return vectors.leftCols(count);
}

/// The map on what is left when perturbations that differ by some of its fixed vectors count as the same. Returns the
/// basis of that.
inline Eigen::MatrixXd divide_out(Eigen::MatrixXd& map, const Eigen::MatrixXd& fixed) {
  Eigen::MatrixXd rest = singular_vectors(fixed.transpose(), 0.5, true);
  map = rest.transpose() * Eigen::MatrixXd(map * rest);
  return rest;
}

/// Removes the rigid shifts that come back unchanged, with or without the sliders, and then the drifts. That holds to
/// rounding on any orbit, however truncated, or not at all.
inline void remove_rigid_motions(Eigen::MatrixXd& map, const Eigen::MatrixXd& unresisted, Eigen::VectorXd& shift) {
  const Eigen::Index internals = map.rows() - unresisted.rows();
  Eigen::MatrixXd candidates = Eigen::MatrixXd::Zero(map.rows(), unresisted.cols() + internals);
  for (Eigen::Index j = 0; j < unresisted.cols(); ++j) {
    candidates.col(j).head(unresisted.rows()) = unresisted.col(j).normalized();
  }
  candidates.bottomRightCorner(internals, internals).setIdentity();
  while (map.rows() > 0) {
    candidates = singular_vectors(candidates.transpose(), 1e-6, false);
    const Eigen::MatrixXd fixed = singular_vectors(map * candidates - candidates, 1e-7, true);
    if (fixed.cols() == 0) return;
    const Eigen::MatrixXd rest = divide_out(map, candidates * fixed);
    candidates = rest.transpose() * candidates;
    if (shift.size() > 0) shift = rest.transpose() * shift;
  }
}

inline void remove_nearest_to_one(std::vector<Complex>& multipliers, double reach) {
  const auto nearer = [](Complex a, Complex b) { return std::abs(a - 1.0) < std::abs(b - 1.0); };
  const auto nearest = std::min_element(multipliers.begin(), multipliers.end(), nearer);
  if (nearest != multipliers.end() && std::abs(*nearest - 1.0) < reach) multipliers.erase(nearest);
}

inline Stability floquet_multipliers(Monodromy& monodromy, const Evaluation& /*orbit*/) {
  if (Status status = monodromy.compute(); !status) return {status};
  const StateSpace& space = monodromy.space();
  Eigen::MatrixXd map = monodromy.matrix();
  balance_internals(map, space.states());
  Eigen::VectorXd shift = monodromy.time_shift().normalized();
  const bool is_family = shift.size() > 0 && monodromy.is_conservative();
  if (space.unresisted.cols() > 0) remove_rigid_motions(map, space.unresisted, shift);
  const bool has_phase = shift.norm() > 1e-3;
  // The shift is a fixed vector only up to the truncation. Dividing it out would push a conservative mode's other
  // multipliers off the circle, so there the pair at 1 is removed afterwards.
  if (has_phase && !is_family) divide_out(map, shift.normalized());

  const Eigen::VectorXcd values = eigenvalues(map);
  if (values.size() != map.rows())
    return {{Outcome::not_converged, "the monodromy matrix's eigenvalues were not found"}};
  std::vector<Complex> multipliers(values.data(), values.data() + values.size());
  if (is_family && has_phase) remove_nearest_to_one(multipliers, std::numeric_limits<double>::infinity());
  if (is_family) remove_nearest_to_one(multipliers, has_phase ? std::numeric_limits<double>::infinity() : 1e-4);
  std::sort(multipliers.begin(), multipliers.end(), [](Complex a, Complex b) { return std::norm(a) > std::norm(b); });
  return {{}, Eigen::Map<const Eigen::VectorXcd>(multipliers.data(), std::ssize(multipliers))};
}

}  // namespace eventhb::detail
