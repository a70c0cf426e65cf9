#pragma once

#include <algorithm>
#include <cmath>

#include "eventhb/analysis/detail/preparation.hpp"
#include "eventhb/balance/detail/coordinates.hpp"
#include "eventhb/balance/detail/equilibrium.hpp"
#include "eventhb/balance/detail/grounding.hpp"
#include "eventhb/model/reduced_structure.hpp"
#include "eventhb/support/detail/linkage.hpp"
#include "eventhb/support/detail/lu.hpp"

namespace eventhb::detail {

/// Low enough that a reduction up to it costs little more than the static responses.
inline double nearly_static_frequency(const Description& model) {
  if (model.subspace) return std::min(model.subspace->max_frequency, 1.0);
  const double mass = model.matrices[mass_matrix]->diagonal().cwiseAbs().sum();
  const double stiffness = model.matrices[stiffness_matrix]->diagonal().cwiseAbs().sum();
  return mass > 0 && stiffness > 0 ? 1e-4 * std::sqrt(stiffness / mass) : 1;
}

inline bool has_static_load(const Description& model) {
  return std::any_of(model.loads.begin(), model.loads.end(), [](const Load& load) { return load.harmonic == 0; });
}

EVENTHB_INLINE Prepared prepare(const Model& model, const PreparationOptions& options) {
  Description description = model.description();
  for (const Direction& direction : options.watched) direction.check(description.dofs);
  for (const int scalar : options.swept) {
    if (scalar >= first_parameter_scalar) description.parameters[scalar - first_parameter_scalar].value = options.from;
  }
  const double omega = options.omega > 0 ? options.omega : nearly_static_frequency(description);
  std::vector<Eigen::VectorXd> ends(2, scalars_of(description, omega));
  for (const int scalar : options.swept) ends[1][scalar] = options.to;
  for (const Eigen::VectorXd& scalars : ends) check_values(description, scalars);

  description = reduced_for(description, options.max_frequency > 0 ? options.max_frequency : omega, options.watched);
  if (const auto& subspace = description.subspace; subspace && !subspace->status) {
    return {{subspace->status.outcome, "the reduction failed: " + subspace->status.reason}};
  }
  if (!is_affordable(description)) {
    return {{Outcome::limit_exceeded, message("the model has ", description.coordinates(), " coupled unknowns; above ",
                                              max_dense_coordinates, " it needs symmetric M and K to be reduced")}};
  }
  const auto system = std::make_shared<System>(std::move(description), ends[0]);
  if (const double square = least_squared_frequency(*system); options.omega == 0 && square > 0) {
    system->scalars[omega_scalar] = std::sqrt(square);
  }
  if (Status status = ground_rigid_motions(*system, ends); !status) return {status};
  const Status status = settle(*system);
  // A motion can exist without a state of rest, unless a static load has to be carried.
  const bool needs_rest =
      options.max_frequency == 0 || (has_static_load(system->model) && !system->model.is_first_order);
  return status || !needs_rest ? Prepared{{}, system} : Prepared{status};
}

/// The coordinates whose motion is nearest to that of the DOFs, for each column.
inline Eigen::MatrixXd fit_coordinates(const Eigen::MatrixXd& basis, const Eigen::MatrixXd& motion) {
  Lu<> normal;
  require(normal.factor(transposed_product(basis, basis)).sign != Determinant::singular,
          "the basis has dependent columns");
  Eigen::MatrixXd coordinates = basis.transpose() * motion;
  for (Eigen::Index j = 0; j < coordinates.cols(); ++j) normal.solve(coordinates.col(j));
  return coordinates;
}

EVENTHB_INLINE Eigen::VectorXd adopt_motion(const Balance& balance, const Solution& solution) {
  const System &system = *balance.system(), &source = *solution.data().system;
  const Harmonics &harmonics = balance.harmonics(), &known = solution.harmonics();
  require(source.model.dofs == system.model.dofs, "the guess has ", source.model.dofs, " DOFs, but the model has ",
          system.model.dofs);
  Eigen::MatrixXd motion = Eigen::MatrixXd::Zero(source.size, 2 * known.highest() + 1);
  if (source.model.subspace == system.model.subspace) {
    motion.col(0) = source.rest;
    for (Eigen::Index i = 0; i < source.size; ++i) {
      for (int c = 0; c < known.size(); ++c) motion(i, known.place(c)) = solution.data().point[i * known.size() + c];
    }
  } else {
    motion = solution.coefficients();
    if (system.model.subspace) motion = fit_coordinates(system.model.subspace->basis, motion);
  }
  Eigen::VectorXd point = balance.point_at_rest();
  for (Eigen::Index i = 0; i < system.size; ++i) {
    for (int c = 0; c < harmonics.size() && harmonics.place(c) < motion.cols(); ++c) {
      point[i * harmonics.size() + c] = motion(i, harmonics.place(c));
    }
  }
  return point;
}

}  // namespace eventhb::detail
