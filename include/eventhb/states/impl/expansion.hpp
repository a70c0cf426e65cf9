#pragma once

#include <algorithm>
#include <iterator>

#include "eventhb/states/detail/expansion.hpp"
#include "eventhb/states/limits.hpp"
#include "eventhb/support/detail/message.hpp"

namespace eventhb::detail {

inline Expansion multiply_expansions(Graph& graph, const Expansion& left, const Expansion& right) {
  Expansion product;
  for (const auto& a : left) {
    for (const auto& b : right) {
      std::vector<int> signals;
      std::merge(a.first.begin(), a.first.end(), b.first.begin(), b.first.end(), std::back_inserter(signals));
      require(static_cast<int>(signals.size()) <= limits::degree, "a force or guard exceeds the degree ",
              limits::degree);
      int& coefficient = product[signals];
      coefficient = graph.apply(Operation::add, coefficient, graph.apply(Operation::multiply, a.second, b.second));
      require(static_cast<int>(product.size()) <= limits::terms, "a force or guard exceeds ", limits::terms, " terms");
    }
  }
  return product;
}

inline bool keeps_polynomials(const Graph& graph, const Node& node) {
  if (node.operation == Operation::divide) return graph[node.right].pace != Pace::with_time;
  return node.pace != Pace::with_time || node.operation <= Operation::multiply || node.operation == Operation::negate;
}

inline Expansion combine_expansions(Graph& graph, const Node& node, Expansion left, const Expansion& right) {
  if (node.operation == Operation::multiply) return multiply_expansions(graph, left, right);
  if (node.operation == Operation::add || node.operation == Operation::subtract) {
    for (const auto& term : right) left[term.first] = graph.apply(node.operation, left[term.first], term.second);
  } else {
    for (auto& term : left) term.second = graph.apply(node.operation, term.second, node.right);
  }
  return left;
}

EVENTHB_INLINE std::optional<Expansion> expand(Graph& graph, int node) {
  const std::vector<int> parts = graph.parts({node});
  for (const int part : parts) {
    if (!keeps_polynomials(graph, graph[part])) return std::nullopt;
  }
  std::map<int, Expansion> expanded;
  for (const int part : parts) {
    const Node self = graph[part];
    Expansion& result = expanded[part];
    if (self.pace != Pace::with_time) {
      result[{}] = part;
    } else if (self.operation == Operation::variable) {
      result[{part}] = Graph::one;
    } else {
      result = combine_expansions(graph, self, expanded[self.left], expanded[self.right]);
    }
    std::erase_if(result, [](const auto& term) { return term.second == Graph::zero; });
  }
  return expanded[node];
}

}  // namespace eventhb::detail
