// A motion that repeats after k periods of the load is an ordinary one at the frequency Ω / k, with the loads moved to
// k times their harmonics.
#pragma once

#include <memory>

#include "eventhb/balance/detail/moving_preload.hpp"
#include "eventhb/branch/detail/coefficients.hpp"
#include "eventhb/model/detail/substitution.hpp"

namespace eventhb::detail {

/// Replaces Ω by a multiple of it.
inline Expression with_multiple_of_omega(const Expression& expression, int factor) {
  return substituted(expression, [factor](const Variable& variable, const Expression& own) {
    return variable.kind == Variable::Kind::omega ? factor * own : own;
  });
}

inline std::shared_ptr<const Table> with_faster_time(const Table& table, Index factor) {
  const auto copy = std::make_shared<Table>(table);
  for (std::size_t i = 0; i < table.functions_of_time().size(); ++i) {
    const Eigen::VectorXd slow = table.functions_of_time()[i].coefficients();
    Eigen::VectorXd fast = zeros(factor * (slow.size() - 1) + 1);
    fast[0] = slow[0];
    for (Index n = 1; 2 * n < slow.size(); ++n) std::copy_n(&slow[2 * n - 1], 2, &fast[2 * factor * n - 1]);
    copy->set_function_of_time(i, Series<double>(fast));
  }
  return copy;
}

/// The system for such motions, prepared for these scalars of the given one.
inline std::shared_ptr<System> over_periods(const System& system, Eigen::VectorXd scalars, int periods) {
  Description model = system.model;
  const auto speed_up = [periods](Expression& expression) { expression = with_multiple_of_omega(expression, periods); };
  for (Load& load : model.loads) {
    load.harmonic *= periods;
    speed_up(load.cosine);
    speed_up(load.sine);
  }
  if (model.rigid_factor) speed_up(*model.rigid_factor);
  model.rigid_order *= periods;
  for (MatrixTerm& term : model.terms) speed_up(term.factor);
  for (ModalDamping& damping : model.modal_damping) speed_up(damping.factor);
  for (NamedParameter& parameter : model.parameters) speed_up(parameter.formula);
  for (Attachment& element : model.elements) {
    if (!element.table->functions_of_time().empty()) element.table = with_faster_time(*element.table, periods);
  }
  const Eigen::VectorXd preload = preload_at(system, scalars);
  scalars[omega_scalar] /= periods;
  const auto result = std::make_shared<System>(std::move(model), std::move(scalars));
  if (const Eigen::MatrixXd ground = system.matrix(Role::ground, system.scalars); !is_zero(ground)) {
    result->add_term(Role::ground, ground);
  }
  result->take_preload(system);
  result->set_preload(preload);
  result->rest = system.rest;
  result->periods = periods * system.periods;
  return result;
}

/// The same motion, over two periods.
inline SolutionData over_two_periods(const SolutionData& single) {
  std::vector<int> list;
  for (const int n : single.harmonics.list()) list.push_back(2 * n);
  for (int n = 1; n < 2 * single.harmonics.highest(); n += 2) list.push_back(n);
  SolutionData data{over_periods(*single.system, scalars_of(single), 2),
                    {list, single.harmonics.mean()},
                    single.form,
                    {},
                    single.kind};
  data.constraints = single.constraints;
  data.estimate = single.estimate;
  data.estimate.most_harmonics = std::min(2 * single.estimate.most_harmonics, limits::harmonics);
  const Index m = data.harmonics.size(), scalars = data.system->scalars.size();
  data.point = zeros(motion_size(data) + scalars);
  copy(data.system->scalars, View(data.point).tail(scalars));
  for (Index i = 0; i < data.system->size; ++i) {
    for (const int n : single.harmonics.list()) {
      std::copy_n(&single.point[i * single.harmonics.size() + single.harmonics.find(n)], n > 0 ? 2 : 1,
                  &data.point[i * m + data.harmonics.find(2 * n)]);
    }
  }
  return data;
}

}  // namespace eventhb::detail
