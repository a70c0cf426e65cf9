// A law as it acts under a static load.
#pragma once

#include <algorithm>

#include "eventhb/states/detail/compiled_table.hpp"
#include "eventhb/states/detail/table_copy.hpp"
#include "eventhb/support/detail/message.hpp"

namespace eventhb::detail {

/// Whether a variable sums up the motion by its flow, and no transition sets it from the inputs. A constant input
/// would then tell it nothing.
[[gnu::cold]] inline bool needs_ramp(const CompiledTable& table) {
  const auto is_by_input = [](const Partial& partial) { return partial.by.kind == Variable::Kind::input; };
  const auto is_by_rate = [&](const Partial& partial) { return is_by_input(partial) && partial.by.order > 0; };
  std::vector<char> is_set(table.internals.size());
  for (const Row& row : table.rows) {
    for (const Update& update : row.updates) {
      const std::vector<Partial>& partials = update.formula.partials;
      if (std::any_of(partials.begin(), partials.end(), is_by_input)) is_set[update.internal] = 1;
    }
  }
  for (const CompiledState& state : table.states) {
    for (const Flow& flow : state.flows) {
      if (is_set[flow.internal] == 0 && std::any_of(flow.partials.begin(), flow.partials.end(), is_by_rate))
        return true;
    }
  }
  return false;
}

/// A ramp is run at this frequency, at which all that relaxes has done so, in any unit of time.
inline constexpr double ramp_frequency = 1e-20;

/// The law is led straight from a start to its inputs in half a period, and then keeps its forces. Its internal
/// variables are the source's, then the start of each input, then the forces that it keeps.
[[gnu::cold]] inline Table ramp_table(const Table& source) {
  TableCopy copy(source);
  Table& table = copy.table;
  const Expression ramp = table.function_of_time({0.5, -0.5, 0});
  for (std::size_t i = 0; i < copy.inputs.size(); ++i) {
    const Expression start = table.internal(message("start of input ", i + 1));
    copy.inputs[i] = start + (copy.inputs[i] - start) * ramp;
  }
  std::vector<Expression> kept(source.outputs());
  for (int o = 0; o < source.outputs(); ++o) kept[o] = table.internal(message("static force ", o + 1));
  copy.copy_states();
  const State loaded = table.state("statically loaded", kept);
  for (std::size_t s = 0; s < source.states().size(); ++s) {
    Transition row{.from = table.states()[s], .to = loaded, .when = rate(ramp) < 0};
    for (int o = 0; o < source.outputs(); ++o) row.set.push_back({kept[o], row.from.force(o)});
    table.transition(std::move(row));
  }
  for (const Transition& row : source.transitions()) copy.copy_transition(row);
  return std::move(copy.table);
}

/// For each internal variable, the input whose slider it is in the first state's forces, or -1.
[[gnu::cold]] inline std::vector<int> sliding_inputs(const Table& table) {
  std::vector<int> inputs(table.internals().size(), -1);
  for (int o = 0; o < table.outputs(); ++o) {
    for_each_term(table.states()[0].force(o), [&](const Term& term) {
      if (is_stretch_of_slider(term)) inputs[term.right->variable.index] = term.left->variable.index;
    });
  }
  return inputs;
}

/// Its sliders are never stretched.
[[gnu::cold]] inline Table frictionless_table(const Table& source) {
  TableCopy copy(source);
  copy.drops_sliders = true;
  copy.copy_states();
  for (const Transition& row : source.transitions()) copy.copy_transition(row);
  return std::move(copy.table);
}

}  // namespace eventhb::detail
