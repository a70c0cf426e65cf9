// The model's expressions as functions of the scalars, with exact derivatives along two directions u and v.
#pragma once

#include <array>
#include <vector>

#include "eventhb/model/detail/description.hpp"
#include "eventhb/states/detail/arithmetic.hpp"
#include "eventhb/states/detail/graph.hpp"
#include "eventhb/states/expression.hpp"

namespace eventhb::detail {

/// The four parts of a jet: f, f'[u], f'[v] and f''[u, v].
enum JetPart { jet_value, jet_u, jet_v, jet_uv };

template <class T>
using JetOf = std::array<T, 4>;

/// The product rule.
template <class A, class B>
JetOf<B> jet_product(const JetOf<A>& a, const JetOf<B>& b) {
  return {a[0] * b[0], a[1] * b[0] + a[0] * b[1], a[2] * b[0] + a[0] * b[2],
          a[3] * b[0] + a[1] * b[2] + a[2] * b[1] + a[0] * b[3]};
}

/// Holds its workspace: each user takes a copy.
class Formulas {
 public:
  Formulas() = default;
  Formulas(const std::vector<Expression>& expressions, int scalars)
      : scalar_nodes_(scalars, -1), jets_(expressions.size()) {
    Graph graph;
    const auto scalar_of = [&](int node) {
      const Variable variable = graph[node].variable;
      const int scalar =
          variable.kind == Variable::Kind::omega ? omega_scalar : first_parameter_scalar + variable.index;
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

  /// Sets the values.
  void evaluate(const double* scalars) {
    for (std::size_t i = 0; i < scalar_nodes_.size(); ++i) {
      if (scalar_nodes_[i] >= 0) values_[scalar_nodes_[i]] = scalars[i];
    }
    run(program_, values_.data());
    for (std::size_t i = 0; i < results_.size(); ++i) jets_[i] = {values_[results_[i]], 0, 0, 0};
    omega_ = {scalars[omega_scalar], 0, 0, 0};
    zeta_ = {scalars[zeta_scalar], 0, 0, 0};
  }

  /// Sets the derivatives at the scalars last evaluated. A null direction is zero.
  void vary(const double* u, const double* v = nullptr) {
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
    for (const Partial& curvature : curvatures_)
      add(curvature, jet_uv, at(u, curvature.first) * at(v, curvature.second));
    omega_ = {omega_[jet_value], at(u, omega_scalar), at(v, omega_scalar), 0};
    zeta_ = {zeta_[jet_value], at(u, zeta_scalar), at(v, zeta_scalar), 0};
  }

  const JetOf<double>& operator[](int formula) const { return jets_[formula]; }
  const JetOf<double>& omega() const { return omega_; }
  const JetOf<double>& zeta() const { return zeta_; }

 private:
  struct Partial {
    int formula, node, first, second;
  };

  Program program_;
  std::vector<double> values_;
  std::vector<int> scalar_nodes_, results_;
  std::vector<Partial> slopes_, curvatures_;
  std::vector<JetOf<double>> jets_;
  JetOf<double> omega_{}, zeta_{};
};

}  // namespace eventhb::detail
