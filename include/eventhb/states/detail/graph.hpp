// Expressions as one graph in which equal parts are one node, with symbolic derivatives of any order.
// A node's operands have smaller numbers than the node. To evaluate: take a `workspace`, write each variable's value
// at its node's number, `run` a `program`, and read the results at theirs.
#pragma once

#include <array>
#include <map>
#include <utility>

#include "eventhb/states/detail/arithmetic.hpp"
#include "eventhb/states/expression.hpp"

namespace eventhb::detail {

/// How often a value changes.
enum class Pace : std::uint8_t { never, with_parameters, with_internals, with_time, with_flow };

struct Node {
  Operation operation = Operation::constant;
  Pace pace = Pace::never;
  int left = 0;
  int right = 0;
  long double constant = 0;
  Variable variable{};
};

class Graph {
 public:
  static constexpr int zero = 0;
  static constexpr int one = 1;

  Graph();

  /// Markers in `flows`: the variable is constant, or its speed is not known yet.
  static constexpr int still = -1, unknown = -2;

  /// The node of dz/dτ for each internal variable, in the state whose expressions are being added. May be empty.
  std::vector<int> flows;

  int add(const Expression& expression);
  int constant(long double value);
  int variable(Variable variable);
  int apply(Operation operation, int left, int right = zero);

  /// The partial derivative.
  int derivative(int node, Variable by);
  /// The derivative by τ through the signals.
  int slope(int node);
  /// The node with one of its parts replaced.
  int substitute(int node, int part, int replacement);

  const Node& operator[](int node) const { return nodes_[node]; }
  int size() const { return static_cast<int>(nodes_.size()); }

  /// The nodes that these are made of, themselves included, in ascending order.
  std::vector<int> parts(const std::vector<int>& nodes) const;
  /// The variables among the parts.
  std::vector<int> variables(const std::vector<int>& nodes) const;

  /// Computes the results. Nodes of a pace slower than `from` must have their values already.
  Program program(const std::vector<int>& results, Pace from = Pace::never) const;

  /// One value for each node, with the constants filled in.
  template <class T, class Scalar = T>
  std::vector<T> workspace() const {
    std::vector<T> values;
    for (const Node& node : nodes_) values.push_back(T(static_cast<Scalar>(node.constant)));
    return values;
  }

 private:
  int add(const Term& term, std::map<const Term*, int>& added);
  int time_derivative(int node);
  int intern(const Node& node);
  int simplified(Operation operation, int left, int right);
  int whole_power(int base, int exponent);
  int outer_derivative(int node);
  int chain_rule(int node, int d_left, int d_right);

  std::vector<Node> nodes_;
  std::map<std::pair<std::array<int, 4>, long double>, int> known_;
};

}  // namespace eventhb::detail

#ifndef EVENTHB_COMPILED
#include "eventhb/states/impl/graph.hpp"
#endif
