// Friction that slips has no stiffness against the mean. If it is all that holds a body, the body moves a little
// further in each period, and there is no periodic motion. A branch that gets there turns into a ray, along which the
// vibration stands still and the mean moves along a rigid motion. So its last tangent shows the body and its direction.
#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "eventhb/branch/detail/coefficients.hpp"

namespace eventhb::detail {

/// A DOF or an input that moves by less than this share of the most is at rest.
inline constexpr double least_creep_share = 1e-3;

/// The motion of the coordinates along the ray; empty if the branch is on none.
inline Eigen::VectorXd creep_direction(const SolutionData& last) {
  constexpr double still = 1e-3;  // The vibration's share of the tangent, by mass.
  constexpr double rigid = 1e-4;  // Of the inertia at the frequency. It allows for the inexact modes of an export.
  const System& system = *last.system;
  const Index m = last.harmonics.size();
  const Eigen::VectorXd scalars = scalars_of(last);
  const Eigen::VectorXd mean = vector_from(system.size, [&](Index i) { return last.tangent[i * m]; });
  const Eigen::VectorXd masses = system.mass_diagonal(scalars);
  double vibration = 0;
  for (Index i = 0; i < system.size; ++i) {
    const double* changes = &last.tangent[i * m + 1];
    vibration += std::abs(masses[i]) * dot(changes, changes, m - 1);
  }
  const double inertia = dot(mean, product(system.mass(scalars), mean));
  const double stiffness = dot(mean, product(system.stiffness(scalars), mean));
  const bool is_ray =
      vibration < still * still * inertia && std::abs(stiffness) < rigid * std::pow(omega_of(last), 2) * inertia;
  return is_ray ? mean : Eigen::VectorXd();
}

/// The names of the elements with a memory whose inputs this motion moves.
inline std::vector<std::string> dragged_elements(const System& system, const Eigen::VectorXd& motion) {
  const Eigen::VectorXd inputs = collect_static(system.inputs, motion);
  const double least = least_creep_share * largest_size(inputs);
  std::vector<std::string> names;
  for (std::size_t e = 0; e < system.elements.size(); ++e) {
    const System::Slot& slot = system.elements[e];
    if (!slot.internals.empty() && largest_size(&inputs[slot.first_input], slot.inputs) > least) {
      names.push_back(message("'", system.model.elements[e].name, "'"));
    }
  }
  return names;
}

/// The first few, and how many more there are.
inline std::string abridged_list(const std::vector<std::string>& items) {
  constexpr std::size_t most_shown = 6;
  std::string list;
  for (std::size_t i = 0; i < std::min(items.size(), most_shown); ++i) list += (i > 0 ? ", " : "") + items[i];
  return items.size() > most_shown ? message(list, " and ", items.size() - most_shown, " more") : list;
}

/// The DOFs that move by more than a share of the most, each with its own share if that is wanted.
inline std::string moving_dofs(ConstView motion, double share, bool with_shares) {
  const double most = largest_size(motion);
  std::vector<std::string> dofs;
  for (Index i = 0; i < motion.rows(); ++i) {
    if (!(std::abs(motion[i]) > share * most)) continue;
    dofs.push_back(with_shares ? message(i, " (by ", std::round(100 * motion[i] / most) / 100, ")") : message(i));
  }
  return (dofs.size() == 1 ? "DOF " : "DOFs ") + abridged_list(dofs);
}

/// Adds the cause and the remedy to the failure of a branch whose `last` point shows a body that creeps away.
inline Status with_creep_named(Status failure, const SolutionData& last) {
  constexpr double leading_share = 0.5;  // Of the DOF that moves most.
  const Outcome outcome = failure.outcome;
  if (failure || outcome == Outcome::cancelled || outcome == Outcome::limit_exceeded) return failure;
  if (last.tangent.size() == 0 || last.system->model.is_first_order || !last.harmonics.has_mean()) return failure;
  const Eigen::VectorXd motion = creep_direction(last);
  if (motion.size() == 0) return failure;
  const std::vector<std::string> elements = dragged_elements(*last.system, motion);
  if (elements.empty()) return failure;
  const Eigen::MatrixXd dofs = dofs_of(*last.system, matrix_of(motion), 0);
  return {Outcome::singular,
          message(failure.reason, ". A body creeps away at omega = ", omega_of(last),
                  ", or is free to: only the friction of ", abridged_list(elements),
                  " holds it, and that slips. It has the ", moving_dofs(dofs, least_creep_share, false),
                  ", and moves most along ", moving_dofs(dofs, leading_share, true),
                  ". Model what stops it in that direction, such as a retainer or a bolt's shank")};
}

}  // namespace eventhb::detail
