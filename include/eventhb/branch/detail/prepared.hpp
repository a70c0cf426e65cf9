// A system that is ready for an analysis, and the same system in other coordinates.
#pragma once

#include <memory>
#include <vector>

#include "eventhb/balance/detail/coordinates.hpp"
#include "eventhb/balance/detail/grounding.hpp"

namespace eventhb::detail {

class ResidualGrowth;

struct Prepared {
  Status status{};
  std::shared_ptr<const System> system{};    ///< Null after a failure.
  std::vector<Eigen::VectorXd> range{};      ///< Scalars across the range.
  Status rest{};                             ///< Why the system's `rest` is no equilibrium, if so.
  std::shared_ptr<ResidualGrowth> growth{};  ///< The factors behind a growing basis, if they are at hand.
};

/// Whether modal data were reduced for all directions in which something acts.
inline bool acts_within_checked_span(const Description& model) {
  constexpr double ridge = 1e-12, outside = 1e-4;  // The directions may depend on each other.
  if (!model.subspace || !model.subspace->checked_span) return true;
  const Sparse& span = *model.subspace->checked_span;
  const Eigen::MatrixXd acting = dense_of(as_columns(acting_directions(model), model.dofs, nullptr));
  Eigen::MatrixXd gram = sparse_transposed_product(span, dense_of(span));
  for (Index i = 0; i < gram.rows(); ++i) gram(i, i) = gram(i, i) > 0 ? (1 + ridge) * gram(i, i) : 1;
  const Eigen::MatrixXd inside =
      sparse_product(span, product(inverse_of(gram), sparse_transposed_product(span, acting)));
  for (Index j = 0; j < acting.cols(); ++j) {
    const ConstView direction = ConstView(acting).col(j);
    if (norm(difference(ConstView(inside).col(j), direction)) > outside * norm(direction)) return false;
  }
  return true;
}

/// Says why a model cannot be solved in the coordinates that it has, if so.
inline Status judge_coordinates(const Description& model) {
  if (const auto& subspace = model.subspace; subspace && !subspace->status) {
    return {subspace->status.outcome, "the reduction failed: " + subspace->status.reason};
  }
  if (!acts_within_checked_span(model)) {
    return {Outcome::limit_exceeded,
            "an element or a load acts in a direction that the modal model was not reduced for"};
  }
  if (is_affordable(model) && !(model.is_cyclic() && model.waves.empty())) return {};
  return {Outcome::limit_exceeded,
          message("the model has ", model.coordinates(), " coupled unknowns; above ", max_dense_coordinates,
                  " it must be a structure with mass, which can be reduced")};
}

/// With its free rigid motions grounded, for all scalars between the ends. It has no state of rest yet.
inline Status set_up(Description model, const std::vector<Eigen::VectorXd>& ends, const System* same_laws,
                     std::shared_ptr<System>& system) {
  if (Status status = judge_coordinates(model); !status) return status;
  system = std::make_shared<System>(std::move(model), ends[0], same_laws);
  system->ends = ends;
  return ground_rigid_motions(*system, ends);
}

/// The same system in the coordinates of another description of its model. The laws keep their preload.
inline Prepared rebased(const System& system, Description model) {
  std::vector<Eigen::VectorXd> ends{system.scalars};
  if (!system.ends.empty()) ends.push_back(system.ends.back());
  std::shared_ptr<System> result;
  if (Status status = set_up(std::move(model), ends, &system, result); !status) return {status};
  result->rest = vector_of(in_coordinates_of(*result, system, system.rest));
  result->take_preload(system);
  result->periods = system.periods;
  return {{}, result};
}

/// With the stiffness that its rigid laws have at this order.
inline std::shared_ptr<const System> stiffened_for(const std::shared_ptr<const System>& system, int order) {
  if (system->penalties.empty() || system->model.rigid_order == order) return system;
  Description model = system->model;
  model.rigid_order = order;
  model.rigid_factor.reset();
  const Prepared stiffened = rebased(*system, std::move(model));
  return stiffened.status ? stiffened.system : system;
}

}  // namespace eventhb::detail
