// The multipliers that decide stability: the eigenvalues of the monodromy matrix, less those that are 1 by structure.
// Rigid motions are fixed vectors of any orbit, and are deflated. The shift in time is one only of the exact orbit, and
// deflating it would multiply its error by the norm of the matrix. So its eigenvalue is taken out afterwards.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "eventhb/analysis/detail/dropped_multipliers.hpp"
#include "eventhb/analysis/multipliers.hpp"
#include "eventhb/support/detail/eigenvalues.hpp"
#include "eventhb/time/detail/monodromy.hpp"

namespace eventhb::detail {

/// Gives each internal variable the unit in which it acts as strongly as it is acted on.
inline void balance_internals(View map, View excursion, Index states) {
  for (Index i = states; i < map.rows(); ++i) {
    const double in = norm(map.row(i).columns(0, states)), out = norm(map.col(i).head(states));
    const double unit = in > 0 && out > 0 ? std::sqrt(in / out) : in > 0 ? in : out > 0 ? 1 / out : 1;
    scale(map.row(i), 1 / unit);
    scale(map.col(i), unit);
    scale(excursion.col(i), unit);
  }
}

/// Restricts the map to the complement of some of its fixed vectors, which are orthonormal. Returns the basis of that.
inline Eigen::MatrixXd deflate(Eigen::MatrixXd& map, ConstView fixed) {
  constexpr double between_0_and_1 = 0.5;  // The only singular values of orthonormal vectors.
  Eigen::MatrixXd rest = singular_vectors(transposed(fixed), between_0_and_1, true);
  map = transposed_product(rest, product(map, rest));
  return rest;
}

/// Removes the rigid shifts, with or without the sliders, and then the drifts. A shift stays as it is all the time, and
/// so does a drift's velocity. A perturbation that only comes back after a period is a critical one, and is kept.
inline void remove_rigid_motions(Eigen::MatrixXd& map, Eigen::MatrixXd excursion, const StateSpace& space,
                                 Eigen::VectorXd& shift) {
  constexpr double excursion_weight = 1e-2;  // It sums the rounding of many instants.
  const ConstView unresisted = space.unresisted;
  // Singular vectors from a Gram matrix are good to the square root of the rounding.
  constexpr double dependent = 1e-6, unchanged = 1e-7;
  const Index states = unresisted.rows(), internals = map.rows() - states;
  Eigen::MatrixXd candidates = zeros(map.rows(), unresisted.cols() + internals);
  for (Index j = 0; j < unresisted.cols(); ++j)
    copy(normalised(unresisted.col(j)), View(candidates).col(j).head(states));
  for (Index i = 0; i < internals; ++i) candidates(states + i, unresisted.cols() + i) = 1;
  while (map.rows() > 0) {
    candidates = singular_vectors(transposed(candidates), dependent, false);
    Eigen::MatrixXd changes = zeros(map.rows() + excursion.rows(), candidates.cols());
    add_product(1, map, candidates, View(changes).head(map.rows()));
    add_multiple(-1, candidates, View(changes).head(map.rows()));
    add_product(excursion_weight, excursion, candidates, View(changes).tail(excursion.rows()));
    const Eigen::MatrixXd fixed = singular_vectors(changes, unchanged, true);
    if (fixed.cols() == 0) return;
    const Eigen::MatrixXd rest = deflate(map, product(candidates, fixed));
    candidates = transposed_product(rest, candidates);
    fill(View(excursion).head(space.massive), 0);
    fill(View(excursion).tail(space.damped), 0);
    excursion = product(excursion, rest);
    if (shift.size() > 0) shift = vector_of(transposed_product(rest, shift));
  }
}

inline void remove_nearest_to_one(std::vector<Complex>& multipliers, double reach) {
  const auto nearer = [](Complex a, Complex b) { return std::abs(a - 1.0) < std::abs(b - 1.0); };
  const auto nearest = std::min_element(multipliers.begin(), multipliers.end(), nearer);
  if (nearest != multipliers.end() && std::abs(*nearest - 1.0) < reach) multipliers.erase(nearest);
}

/// Takes out the multiplier of the shift in time, which is 1 but for the orbit's error. That error is shared with a
/// multiplier nearby, and their product is free of it. In a plane this gives Liouville's formula.
inline void remove_phase(std::vector<Complex>& multipliers) {
  constexpr double nearby = 3;  // In distances of the phase's multiplier from 1.
  const auto distance = [](Complex mu) {
    return mu == 0.0 ? std::numeric_limits<double>::max() : std::abs(std::log(mu));
  };
  const auto nearest = [&] {
    // A complex pair holds the phase only if no real one is about as near.
    const auto weighed = [&](Complex mu) { return distance(mu) / (mu.imag() == 0 ? nearby : 1); };
    return std::min_element(multipliers.begin(), multipliers.end(),
                            [&](Complex a, Complex b) { return weighed(a) < weighed(b); });
  };
  if (multipliers.empty()) return;
  const Complex phase = *nearest();
  multipliers.erase(nearest());
  if (multipliers.empty()) return;
  const auto mirrored = std::find(multipliers.begin(), multipliers.end(), std::conj(phase));
  Complex& partner = mirrored != multipliers.end() ? *mirrored : *nearest();
  const bool is_near = partner.imag() == 0 && distance(partner) < nearby * distance(phase);
  if (phase.imag() != 0 || is_near || multipliers.size() == 1) partner = (partner * phase).real();
}

/// `orbit` is an evaluation of the monodromy's balance.
inline Stability floquet_multipliers(Monodromy& monodromy, const Evaluation& orbit) {
  constexpr double least_shift = 1e-3;  // Of its length 1. With less left, the shift was itself a rigid motion.
  constexpr double near_one = 1e-4;     // The energy's multiplier then splits by the square root of the flow's error.
  constexpr double anywhere = std::numeric_limits<double>::infinity();
  if (Status status = monodromy.compute(orbit); !status) return {status};
  const StateSpace& space = monodromy.space();
  Eigen::MatrixXd map = monodromy.matrix(), excursion = monodromy.excursion();
  balance_internals(map, excursion, space.states());
  Eigen::VectorXd shift = normalised(monodromy.time_shift());
  const bool is_family = shift.size() > 0 && monodromy.is_conservative();
  if (space.unresisted.cols() > 0) remove_rigid_motions(map, std::move(excursion), space, shift);
  const bool has_phase = norm(shift) > least_shift;
  Stability result;
  result.multipliers = eigenvalues(map);
  if (result.multipliers.size() != map.rows()) {
    return {{Outcome::not_converged, "the monodromy matrix's eigenvalues were not found"}};
  }
  std::vector<Complex> multipliers(result.multipliers.data(), result.multipliers.data() + map.rows());
  if (has_phase && !is_family) remove_phase(multipliers);
  if (is_family && has_phase) remove_nearest_to_one(multipliers, anywhere);
  if (is_family) remove_nearest_to_one(multipliers, has_phase ? anywhere : near_one);
  if (const System& system = *orbit.system(); system.size < system.model.dofs) {
    const Eigen::VectorXd scalars = vector_of(ConstView(orbit.point()).tail(system.scalars.size()));
    if (Status status = add_dropped_multipliers(system, scalars, multipliers); !status) return {status};
  }
  insertion_sort(multipliers, [](Complex a, Complex b) { return std::norm(a) > std::norm(b); });
  result.multipliers.resize(std::ssize(multipliers));
  std::copy(multipliers.begin(), multipliers.end(), result.multipliers.data());
  return result;
}

}  // namespace eventhb::detail
