// The multipliers that decide stability: the eigenvalues of the monodromy matrix, less those that are 1 by structure.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <vector>

#include "eventhb/analysis/detail/leading_multipliers.hpp"
#include "eventhb/analysis/detail/mode_mixing.hpp"
#include "eventhb/analysis/detail/neutral_multipliers.hpp"
#include "eventhb/analysis/multipliers.hpp"
#include "eventhb/solve/path.hpp"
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

/// Restricts the map and the shift in time to the complement of the rigid motions.
inline void remove_rigid_motions(Eigen::MatrixXd& map, ConstView excursion, const StateSpace& space,
                                 Eigen::VectorXd& shift) {
  constexpr double dependent = 1e-6;  // Above the square root of the rounding.
  const ConstView unresisted = space.unresisted;
  const Index states = unresisted.rows(), internals = map.rows() - states;
  Eigen::MatrixXd candidates = zeros(map.rows(), unresisted.cols() + internals);
  for (Index j = 0; j < unresisted.cols(); ++j)
    copy(normalised(unresisted.col(j)), View(candidates).col(j).head(states));
  for (Index i = 0; i < internals; ++i) candidates(states + i, unresisted.cols() + i) = 1;
  candidates = singular_vectors(transposed(candidates), dependent, false);
  const Eigen::MatrixXd rigid =
      neutral_vectors(candidates, product(map, candidates), product(excursion, candidates), space);
  if (rigid.cols() == 0) return;
  const Eigen::MatrixXd rest = complement_of(rigid);
  map = transposed_product(rest, product(map, rest));
  if (shift.size() > 0) shift = vector_of(transposed_product(rest, shift));
}

/// The generator of the states at the section, in time.
inline Eigen::MatrixXd rates_at_section(LinearisedOrbit& orbit) {
  Eigen::MatrixXd generator;
  orbit.rewind();
  orbit.equations()(orbit.section(), generator);
  scale(generator, orbit.equations().omega());
  return matrix_of(ConstView(generator).block(0, 0, orbit.space().states(), orbit.space().states()));
}

/// If asked to, and more than a few lie near the circle, it also finds how their modes mix.
inline Status find_all_multipliers(LinearisedOrbit& orbit, Monodromy& monodromy, std::vector<Complex>& multipliers,
                                   std::optional<MixingAnalysis>* mixing) {
  constexpr Index few = 4;
  constexpr double near_one = 1e-4;  // The energy's multiplier then splits by the square root of the flow's error.
  constexpr double anywhere = std::numeric_limits<double>::infinity();
  const StateSpace& space = orbit.space();
  std::optional<Excursion> moved;
  const bool may_mix = mixing != nullptr && space.states() > few;
  // Asked for or not: it cuts the flow's steps, and a sweep's multipliers must be those of its points alone.
  if (space.unresisted.cols() > 0 || space.states() > few)
    moved.emplace(ConstView(identity(orbit.equations().size())).head(space.states()));
  if (Status status = monodromy.compute(orbit, moved ? &*moved : nullptr); !status) return status;
  Eigen::MatrixXd map = monodromy.matrix(), excursion = moved ? moved->matrix() : zeros(0, map.cols());
  balance_internals(map, excursion, space.states());
  Eigen::VectorXd shift = normalised(orbit.time_shift());
  const bool is_family = shift.size() > 0 && orbit.is_conservative();
  const Eigen::MatrixXd whole = may_mix ? map : Eigen::MatrixXd();
  if (space.unresisted.cols() > 0) remove_rigid_motions(map, excursion, space, shift);
  const bool has_phase = has_phase_multiplier(shift);
  const Eigen::VectorXcd values = eigenvalues(map);
  if (values.size() != map.rows()) return {Outcome::not_converged, "the monodromy matrix's eigenvalues were not found"};
  multipliers.assign(values.data(), values.data() + values.size());
  const auto is_near = [](Complex mu) { return std::abs(mu) > far_inside; };
  if (may_mix && std::ranges::count_if(multipliers, is_near) > few)
    mixing->emplace(whole, excursion, rates_at_section(orbit));
  if (has_phase && !is_family) remove_phase(multipliers);
  if (is_family && has_phase) remove_nearest_to_one(multipliers, anywhere);
  if (is_family) remove_nearest_to_one(multipliers, has_phase ? anywhere : near_one);
  return {};
}

/// The multiplications that the events cost the monodromy matrix: an exponential for each.
inline double monodromy_work(LinearisedOrbit& orbit) {
  constexpr double products = 25;
  return products * static_cast<double>(orbit.event_count()) * std::pow(orbit.equations().size(), 3);
}

/// Whether a multiplier lies on the circle at such a point, but for the truncation.
inline bool is_critical(PointKind kind) {
  return kind != PointKind::step && kind != PointKind::at && kind != PointKind::peak;
}

struct FloquetRequest {
  enum class Extent { by_size, all, leading };

  Extent extent = Extent::by_size;
  bool is_critical = false;      ///< A multiplier is known to be near the circle, so its side does not matter.
  ModeMixing* mixing = nullptr;  ///< Where to put that, if it is wanted.
};

/// Of the evaluation that `orbit` has loaded.
inline Stability floquet_multipliers(LinearisedOrbit& orbit, Monodromy& monodromy, FloquetRequest request) {
  constexpr double quick_work = 7.5e11, most_work = 5e12;  // Under a minute, and about ten.
  const Evaluation& evaluation = orbit.equations().orbit();
  const System& system = *evaluation.system();
  const bool is_by_size = request.extent == FloquetRequest::Extent::by_size;
  const bool may_find_all = is_by_size && system.size <= max_time_domain_coordinates;
  Stability result;
  result.is_leading_only =
      request.extent != FloquetRequest::Extent::all && !(may_find_all && monodromy_work(orbit) <= quick_work);
  std::vector<Complex> multipliers;
  if (result.is_leading_only) {
    const double allowed_work = may_find_all ? std::min(most_work, monodromy_work(orbit)) : most_work;
    const Status status = find_leading_multipliers(orbit, request.is_critical, allowed_work, multipliers);
    if (!status && !may_find_all) return {status};
    result.is_leading_only = bool(status);
  }
  std::optional<MixingAnalysis> mixing;
  if (!result.is_leading_only) {
    const Status status =
        find_all_multipliers(orbit, monodromy, multipliers, request.mixing != nullptr ? &mixing : nullptr);
    if (!status) return {status};
  }
  const double least = result.is_leading_only && !multipliers.empty() ? std::abs(multipliers.back()) : 0;
  if (system.size < system.model.dofs) {
    const Eigen::VectorXd scalars = vector_of(ConstView(evaluation.point()).tail(system.scalars.size()));
    if (Status status = add_dropped_multipliers(system, scalars, multipliers); !status) return {status};
  }
  sort_by_modulus(multipliers);
  while (!multipliers.empty() && std::abs(multipliers.back()) < least) multipliers.pop_back();
  result.multipliers.resize(std::ssize(multipliers));
  std::copy(multipliers.begin(), multipliers.end(), result.multipliers.data());
  if (mixing) *request.mixing = mixing->of(result.multipliers);
  return result;
}

}  // namespace eventhb::detail
