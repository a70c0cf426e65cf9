// What a model must know of a contact law to make it rigid or to preload it, read from the law's table.
#pragma once

#include "eventhb/states/detail/graph.hpp"
#include "eventhb/states/table.hpp"

namespace eventhb::detail {

/// In some state, force i is  stiffness (input i + sign · offset + ...).  The numbers are those of parameters, or -1.
struct ContactSpring {
  int stiffness = -1;
  int offset = -1;
  int sign = 1;
};

[[gnu::cold]] inline ContactSpring contact_spring(const Table& table, int i) {
  ContactSpring found;
  Graph graph;
  for (const State& state : table.states()) {
    const int force = graph.add(state.force(i)), slope = graph.derivative(force, {Variable::Kind::input, i});
    if (graph[slope].operation != Operation::variable || graph[slope].variable.kind != Variable::Kind::parameter)
      continue;
    found.stiffness = graph[slope].variable.index;
    for (int p = 0; p < std::ssize(table.parameters()); ++p) {
      const int by_offset = graph.derivative(force, {Variable::Kind::parameter, p});
      const int negative = graph.apply(Operation::multiply, slope, graph.constant(-1));
      if (by_offset == slope || by_offset == negative) return {found.stiffness, p, by_offset == slope ? 1 : -1};
    }
    break;
  }
  return found;
}

}  // namespace eventhb::detail
