#pragma once

#include "eventhb/model/detail/description.hpp"
#include "eventhb/model/detail/formulas.hpp"
#include "eventhb/states/detail/graph.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb::detail {

EVENTHB_INLINE Formulas::Formulas(const std::vector<Expression>& expressions, int scalars)
    : scalar_nodes_(scalars, -1), jets_(expressions.size()) {
  Graph graph;
  const auto scalar_of = [&](int node) {
    const Variable variable = graph[node].variable;
    const int scalar = variable.kind == Variable::Kind::omega ? omega_scalar : first_parameter_scalar + variable.index;
    scalar_nodes_[scalar] = node;
    return scalar;
  };
  std::vector<int> wanted;
  for (const Expression& expression : expressions) {
    const int formula = static_cast<int>(results_.size());
    const int node = results_.emplace_back(graph.add(expression));
    wanted.push_back(node);
    for (const int first : graph.variables({node})) {
      const int slope = wanted.emplace_back(graph.derivative(node, graph[first].variable));
      slopes_.push_back({formula, slope, scalar_of(first), 0});
      for (const int second : graph.variables({slope})) {
        const int curvature = wanted.emplace_back(graph.derivative(slope, graph[second].variable));
        curvatures_.push_back({formula, curvature, scalar_of(first), scalar_of(second)});
      }
    }
  }
  program_ = graph.program(wanted);
  values_ = graph.workspace<double>();
}

EVENTHB_INLINE void Formulas::evaluate(const double* scalars) {
  for (std::size_t i = 0; i < scalar_nodes_.size(); ++i) {
    if (scalar_nodes_[i] >= 0) values_[scalar_nodes_[i]] = scalars[i];
  }
  run(program_, values_.data());
  for (std::size_t i = 0; i < results_.size(); ++i) jets_[i] = {values_[results_[i]], 0, 0, 0};
  omega_ = {scalars[omega_scalar], 0, 0, 0};
  zeta_ = {scalars[zeta_scalar], 0, 0, 0};
}

EVENTHB_INLINE void Formulas::vary(const double* u, const double* v) {
  const auto at = [](const double* direction, int scalar) { return direction == nullptr ? 0 : direction[scalar]; };
  // A derivative may be infinite where it is not asked for.
  const auto add = [&](const Partial& partial, JetPart part, double weight) {
    if (weight != 0) jets_[partial.formula][part] += weight * values_[partial.node];
  };
  for (JetOf<double>& jet : jets_) jet = {jet[jet_value], 0, 0, 0};
  for (const Partial& slope : slopes_) {
    add(slope, jet_u, at(u, slope.first));
    add(slope, jet_v, at(v, slope.first));
  }
  for (const Partial& curvature : curvatures_) add(curvature, jet_uv, at(u, curvature.first) * at(v, curvature.second));
  omega_ = {omega_[jet_value], at(u, omega_scalar), at(v, omega_scalar), 0};
  zeta_ = {zeta_[jet_value], at(u, zeta_scalar), at(v, zeta_scalar), 0};
}

}  // namespace eventhb::detail
