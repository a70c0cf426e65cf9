// Which internal variables still matter in each state. Only those must repeat for a law to be periodic.
#pragma once

#include <utility>

#include "eventhb/states/detail/compiled_table.hpp"

namespace eventhb::detail {

/// Live in a state: read there, read by the flow of a live one, or live in a successor and not assigned on the way.
[[gnu::cold]] inline void find_live_internals(CompiledTable& table) {
  const int width = table.internal_count();
  std::vector<char> live(table.states.size() * width);
  bool grew = true;
  const auto mark = [&](int state, int internal) { grew |= std::exchange(live[state * width + internal], 1) == 0; };
  const auto read = [&](int state, const std::vector<int>& nodes) {
    for (const int node : table.graph.variables(nodes)) {
      const Variable& variable = table.graph[node].variable;
      if (variable.kind == Variable::Kind::internal) mark(state, variable.index);
    }
  };
  for (int state = 0; state < std::ssize(table.states); ++state) read(state, table.states[state].forces);
  for (const Row& row : table.rows) {
    for (const int guard : row.guards) read(row.from, {table.guards[guard].excess.value});
  }
  while (std::exchange(grew, false)) {
    for (const Row& row : table.rows) {
      const char* after = live.data() + std::ptrdiff_t{row.to} * width;
      std::vector<char> carried(after, after + width);
      for (const Update& update : row.updates) {
        if (std::exchange(carried[update.internal], 0) != 0) read(row.from, {update.formula.value});
      }
      for (int i = 0; i < width; ++i) {
        if (carried[i] != 0) mark(row.from, i);
      }
    }
    for (int state = 0; state < std::ssize(table.states); ++state) {
      for (const Flow& flow : table.states[state].flows) {
        if (live[state * width + flow.internal] != 0) read(state, {flow.weight, flow.drive});
      }
    }
  }
  for (int i = 0; i < std::ssize(live); ++i) {
    if (live[i] != 0) table.states[i / width].live.push_back(i % width);
  }
}

}  // namespace eventhb::detail
