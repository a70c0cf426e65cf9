// The first step of every analysis: check the model, reduce it if it is large, ground its free rigid motions, and find
// its static equilibrium.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <memory>
#include <vector>

#include "eventhb/balance/detail/coordinates.hpp"
#include "eventhb/balance/detail/equilibrium.hpp"
#include "eventhb/balance/detail/grounding.hpp"
#include "eventhb/model/reduced_structure.hpp"

namespace eventhb::detail {

struct PreparationOptions {
  double omega = 0;          ///< Where the analysis starts, or a typical frequency; 0 lets the model suggest one.
  double max_frequency = 0;  ///< Up to which a reduction must hold: the highest harmonic counts.
  std::vector<Direction> watched{};
  ScalarGroup swept{};  ///< Scalars that go from `from` to `to`. The system is prepared at `from`.
  double from = 0, to = 0;
};

struct Prepared {
  Status status{};
  std::shared_ptr<const System> system{};  ///< Null after a failure.
};

inline void require_frequency(std::string_view name, double omega) {
  require(omega > 0 && std::isfinite(omega), name, " must be a positive frequency, not ", omega);
}

/// The highest frequency at which the system stands for its model.
inline double valid_frequency(const System& system) {
  const auto& subspace = system.model.subspace;
  const bool is_complete = !subspace || subspace->holds_everywhere || system.size == system.model.dofs;
  return is_complete ? std::numeric_limits<double>::infinity() : subspace->max_frequency;
}

/// Low enough that a reduction up to it costs little more than the static responses.
inline double nearly_static_frequency(const Description& model) {
  constexpr double share = 1e-4;  // Of a single DOF's frequency, which a fine mesh puts far above the first mode's.
  if (model.subspace) return std::min(model.subspace->max_frequency, 1.0);
  double mass = 0, stiffness = 0;
  for (Index i = 0; i < model.dofs; ++i) {
    mass += std::abs(model.matrices[mass_matrix]->coeff(i, i));
    stiffness += std::abs(model.matrices[stiffness_matrix]->coeff(i, i));
  }
  return mass > 0 && stiffness > 0 ? share * std::sqrt(stiffness / mass) : 1;
}

inline bool has_static_load(const Description& model) {
  return std::any_of(model.loads.begin(), model.loads.end(), [](const Load& load) { return load.harmonic == 0; });
}

inline Prepared prepare(Description model, const PreparationOptions& options) {
  for (const Direction& direction : options.watched) direction.check(model.dofs);
  for (const int scalar : options.swept) {
    if (scalar >= first_parameter_scalar) model.parameters[scalar - first_parameter_scalar].value = options.from;
  }
  const double omega = options.omega > 0 ? options.omega : nearly_static_frequency(model);
  std::vector<Eigen::VectorXd> ends(2, scalars_of(model, omega));
  for (const int scalar : options.swept) ends[1][scalar] = options.to;
  for (const Eigen::VectorXd& scalars : ends) check_values(model, scalars);

  model = reduced_for(model, options.max_frequency > 0 ? options.max_frequency : omega, options.watched);
  if (const auto& subspace = model.subspace; subspace && !subspace->status) {
    return {{subspace->status.outcome, "the reduction failed: " + subspace->status.reason}};
  }
  if (!is_affordable(model)) {
    return {{Outcome::limit_exceeded, message("the model has ", model.coordinates(), " coupled unknowns; above ",
                                              max_dense_coordinates, " it needs symmetric M and K to be reduced")}};
  }

  const auto system = std::make_shared<System>(std::move(model), ends[0]);
  if (const double square = least_squared_frequency(*system); options.omega == 0 && square > 0) {
    system->scalars[omega_scalar] = std::sqrt(square);
  }
  if (Status status = ground_rigid_motions(*system, ends); !status) return {status};
  const Status status = settle(system);
  // A motion can exist without a state of rest, unless a static load has to be carried.
  const bool needs_rest =
      options.max_frequency == 0 || (has_static_load(system->model) && !system->model.is_first_order);
  return status || !needs_rest ? Prepared{{}, system} : Prepared{status};
}

}  // namespace eventhb::detail
