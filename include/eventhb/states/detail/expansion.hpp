// Writes a node as a polynomial in the signals, whose coefficients are constant within a state.
#pragma once

#include <algorithm>
#include <map>
#include <optional>
#include <vector>

#include "eventhb/states/detail/graph.hpp"
#include "eventhb/states/limits.hpp"
#include "eventhb/support/detail/message.hpp"

namespace eventhb::detail {

/// From a product of signals (their nodes, sorted) to the node of its coefficient.
using Expansion = std::map<std::vector<int>, int>;

[[gnu::cold]] inline Expansion multiply_expansions(Graph& graph, const Expansion& left, const Expansion& right) {
  Expansion product;
  for (const auto& a : left) {
    for (const auto& b : right) {
      std::vector<int> signals(a.first.size() + b.first.size());
      std::merge(a.first.begin(), a.first.end(), b.first.begin(), b.first.end(), signals.begin());
      require(static_cast<int>(signals.size()) <= limits::degree, "a force or guard exceeds the degree ",
              limits::degree);
      int& coefficient = product[signals];
      coefficient = graph.apply(Operation::add, coefficient, graph.apply(Operation::multiply, a.second, b.second));
      require(static_cast<int>(product.size()) <= limits::terms, "a force or guard exceeds ", limits::terms, " terms");
    }
  }
  return product;
}

[[gnu::cold]] inline bool keeps_polynomials(const Graph& graph, const Node& node) {
  if (node.pace == Pace::with_flow) return false;
  if (node.operation == Operation::divide) return graph[node.right].pace != Pace::with_time;
  return node.pace != Pace::with_time || node.operation <= Operation::multiply || node.operation == Operation::negate;
}

[[gnu::cold]] inline Expansion combine_expansions(Graph& graph, const Node& node, Expansion left,
                                                  const Expansion& right) {
  if (node.operation == Operation::multiply) return multiply_expansions(graph, left, right);
  if (node.operation == Operation::add || node.operation == Operation::subtract) {
    for (const auto& term : right) left[term.first] = graph.apply(node.operation, left[term.first], term.second);
  } else {
    for (auto& term : left) term.second = graph.apply(node.operation, term.second, node.right);
  }
  return left;
}

/// Nothing, if the node is no polynomial in the signals.
[[gnu::cold]] inline std::optional<Expansion> expand(Graph& graph, int node) {
  const std::vector<int> parts = graph.parts({node});
  for (const int part : parts) {
    if (!keeps_polynomials(graph, graph[part])) return std::nullopt;
  }
  std::vector<Expansion> expansions(parts.size());
  const auto expansion_of = [&](int part) -> Expansion& {
    return expansions[std::lower_bound(parts.begin(), parts.end(), part) - parts.begin()];
  };
  for (const int part : parts) {
    const Node self = graph[part];
    Expansion& result = expansion_of(part);
    if (self.pace != Pace::with_time) {
      result[{}] = part;
    } else if (self.operation == Operation::variable) {
      result[{part}] = Graph::one;
    } else {
      result = combine_expansions(graph, self, expansion_of(self.left), expansion_of(self.right));
    }
    std::erase_if(result, [](const auto& term) { return term.second == Graph::zero; });
  }
  return std::move(expansion_of(node));
}

}  // namespace eventhb::detail
