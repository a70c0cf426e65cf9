#pragma once

#include <algorithm>

#include "eventhb/states/detail/graph.hpp"
#include "eventhb/support/detail/message.hpp"

namespace eventhb::detail {

EVENTHB_INLINE Graph::Graph() {
  constant(0);
  constant(1);
}

EVENTHB_INLINE int Graph::add(const Expression& expression) {
  std::map<const Term*, int> added;
  return add(*expression.term(), added);
}

EVENTHB_INLINE int Graph::add(const Term& term, std::map<const Term*, int>& added) {
  if (term.operation == Operation::constant) return constant(term.constant);
  if (term.operation == Operation::variable) {
    Variable read = term.variable;
    read.flows = read.kind == Variable::Kind::internal && !flows.empty() && flows[read.index] != still;
    return variable(read);
  }
  if (const auto found = added.find(&term); found != added.end()) return found->second;
  const int left = add(*term.left, added);
  const int right = term.right ? add(*term.right, added) : zero;
  return added[&term] = apply(term.operation, left, right);
}

EVENTHB_INLINE int Graph::constant(long double value) {
  require(std::isfinite(value), "an expression holds the constant ", value, ", which is not finite");
  return intern({.constant = value});
}

EVENTHB_INLINE int Graph::variable(Variable variable) {
  Pace pace = variable.kind == Variable::Kind::internal ? Pace::with_internals : Pace::with_parameters;
  if (variable.is_signal()) pace = Pace::with_time;
  if (variable.flows) pace = Pace::with_flow;
  return intern({.operation = Operation::variable, .pace = pace, .variable = variable});
}

EVENTHB_INLINE int Graph::intern(const Node& node) {
  const bool is_variable = node.operation == Operation::variable;
  const std::array key{static_cast<int>(node.operation),
                       node.variable.flows ? -1 : static_cast<int>(node.variable.kind),
                       is_variable ? node.variable.index : node.left, is_variable ? node.variable.order : node.right};
  const auto entry = known_.try_emplace({key, node.constant}, size());
  if (entry.second) nodes_.push_back(node);
  return entry.first->second;
}

EVENTHB_INLINE int Graph::apply(Operation operation, int left, int right) {
  if (operation == Operation::rate) return time_derivative(left);
  if ((operation == Operation::add || operation == Operation::multiply) && left > right) std::swap(left, right);
  const Pace pace = std::max(nodes_[left].pace, nodes_[right].pace);
  if (pace == Pace::never) {
    std::array values{nodes_[left].constant, nodes_[right].constant, 0.0L};
    run({{operation, 2, 0, 1}}, values.data());
    return constant(operation == Operation::power ? std::pow(values[0], values[1]) : values[2]);
  }
  if (const int simpler = simplified(operation, left, right); simpler >= 0) return simpler;
  return intern({.operation = operation, .pace = pace, .left = left, .right = right});
}

// Returns -1 if no rule applies. The operands of sums and products are sorted, so zero and one stand on the left.
EVENTHB_INLINE int Graph::simplified(Operation operation, int left, int right) {
  constexpr int highest_expanded_power = 1024;
  switch (operation) {
    case Operation::add:
      return left == zero ? right : -1;
    case Operation::subtract:
      if (left == right) return zero;
      if (left == zero) return apply(Operation::negate, right);
      return right == zero ? left : -1;
    case Operation::multiply:
      if (left == zero) return zero;
      return left == one ? right : -1;
    case Operation::divide:
      require(right != zero, "an expression divides by zero");
      return left == zero || right == one ? left : -1;
    case Operation::negate:
      return nodes_[left].operation == Operation::negate ? nodes_[left].left : -1;
    case Operation::power: {
      const long double exponent = nodes_[right].constant;
      const bool whole = nodes_[right].pace == Pace::never && exponent == std::round(exponent);
      return whole && std::abs(exponent) <= highest_expanded_power ? whole_power(left, static_cast<int>(exponent)) : -1;
    }
    default:
      return -1;
  }
}

EVENTHB_INLINE int Graph::whole_power(int base, int exponent) {
  if (exponent < 0) return apply(Operation::divide, one, whole_power(base, -exponent));
  if (exponent == 0) return one;
  const int root = whole_power(base, exponent / 2);
  return apply(Operation::multiply, apply(Operation::multiply, root, root), exponent % 2 == 1 ? base : one);
}

// The derivative of a function of one argument, or of a power by its base.
EVENTHB_INLINE int Graph::outer_derivative(int node) {
  using enum Operation;
  const int x = nodes_[node].left;
  const int exponent = nodes_[node].right;
  switch (nodes_[node].operation) {
    case power:
      return apply(multiply, exponent, apply(power, x, apply(subtract, exponent, one)));
    case exp:
      return node;
    case log:
    case log_or_zero:
      return apply(divide, one, x);
    case tanh:
      return apply(subtract, one, apply(multiply, node, node));
    case atan:
      return apply(divide, one, apply(Operation::add, one, apply(multiply, x, x)));
    case sin:
      return apply(cos, x);
    case cos:
      return apply(negate, apply(sin, x));
    case abs:
      return apply(sign, x);
    default:
      return zero;
  }
}

EVENTHB_INLINE int Graph::chain_rule(int node, int d_left, int d_right) {
  if (d_left == zero && d_right == zero) return zero;
  const auto times = [this](int a, int b) { return apply(Operation::multiply, a, b); };
  const Node self = nodes_[node];
  switch (self.operation) {
    case Operation::add:
    case Operation::subtract:
    case Operation::negate:
      return apply(self.operation, d_left, d_right);
    case Operation::multiply:
      return apply(Operation::add, times(d_left, self.right), times(self.left, d_right));
    case Operation::divide:
      return apply(Operation::divide, apply(Operation::subtract, d_left, times(node, d_right)), self.right);
    case Operation::atan2: {
      // A fractional power is zero at the origin, where a quotient would have no value.
      const int square = apply(Operation::add, times(self.left, self.left), times(self.right, self.right));
      const int inverse = apply(Operation::power, square, constant(-0.5));
      const int turn = apply(Operation::subtract, times(self.right, d_left), times(self.left, d_right));
      return times(times(turn, inverse), inverse);
    }
    default: {
      const int by_base = times(outer_derivative(node), d_left);
      if (d_right == zero) return by_base;
      return apply(Operation::add, by_base, times(times(node, apply(Operation::log_or_zero, self.left)), d_right));
    }
  }
}

EVENTHB_INLINE int Graph::derivative(int node, Variable by) {
  std::vector<int> derivatives(node + 1, zero);
  for (const int part : parts({node})) {
    const Node self = nodes_[part];
    const bool is_target = self.operation == Operation::variable && self.variable == by;
    derivatives[part] = is_target ? one : chain_rule(part, derivatives[self.left], derivatives[self.right]);
  }
  return derivatives[node];
}

EVENTHB_INLINE int Graph::slope(int node) {
  int sum = zero;
  for (const int part : variables({node})) {
    const Variable signal = nodes_[part].variable;
    if (!signal.is_signal()) continue;
    const int next = variable({signal.kind, signal.index, signal.order + 1});
    sum = apply(Operation::add, sum, apply(Operation::multiply, derivative(node, signal), next));
  }
  return sum;
}

EVENTHB_INLINE int Graph::time_derivative(int node) {
  int sum = slope(node);
  for (const int part : variables({node})) {
    const Variable read = nodes_[part].variable;
    if (!read.flows) continue;
    require(flows[read.index] != unknown, "a flow takes the rate of a variable that flows too; write that rate out");
    sum = apply(Operation::add, sum, apply(Operation::multiply, derivative(node, read), flows[read.index]));
  }
  return apply(Operation::multiply, variable({Variable::Kind::omega}), sum);
}

EVENTHB_INLINE int Graph::substitute(int node, int part, int replacement) {
  std::vector<int> rebuilt(node + 1, zero);
  for (const int each : parts({node})) {
    const Node self = nodes_[each];
    if (each == part) {
      rebuilt[each] = replacement;
    } else {
      const bool is_leaf = self.operation <= Operation::variable;
      rebuilt[each] = is_leaf ? each : apply(self.operation, rebuilt[self.left], rebuilt[self.right]);
    }
  }
  return rebuilt[node];
}

EVENTHB_INLINE std::vector<int> Graph::parts(const std::vector<int>& nodes) const {
  std::vector<char> needed(nodes_.size());
  for (const int node : nodes) needed[node] = 1;
  std::vector<int> found;
  for (int node = size() - 1; node >= 0; --node) {
    if (needed[node] == 0) continue;
    found.push_back(node);
    needed[nodes_[node].left] = needed[nodes_[node].right] = 1;
  }
  return {found.rbegin(), found.rend()};
}

EVENTHB_INLINE std::vector<int> Graph::variables(const std::vector<int>& nodes) const {
  std::vector<int> found = parts(nodes);
  std::erase_if(found, [this](int node) { return nodes_[node].operation != Operation::variable; });
  return found;
}

EVENTHB_INLINE Program Graph::program(const std::vector<int>& results, Pace from) const {
  Program steps;
  for (const int part : parts(results)) {
    const Node& node = nodes_[part];
    if (node.operation > Operation::variable && node.pace >= from) {
      steps.push_back({node.operation, part, node.left, node.right});
    }
  }
  return steps;
}

}  // namespace eventhb::detail
