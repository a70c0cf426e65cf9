// Compiles a table's flows, and the programs that run on panels.
#pragma once

#include "eventhb/states/detail/formula_compiler.hpp"

namespace eventhb::detail {

class FlowCompiler {
 public:
  FlowCompiler(CompiledTable& result, FormulaCompiler& formulas)
      : result_(result), graph_(result.graph), formulas_(formulas) {}

  // Leaves the graph ready for the state's other expressions.
  [[gnu::cold]] void add_flows(const State& state, CompiledState& compiled) {
    graph_.flows.assign(result_.table.internals().size(), Graph::still);
    for (const FlowRate& each : result_.table.flows()) {
      if (each.state.name() == state.name()) graph_.flows[each.internal.term()->variable.index] = Graph::unknown;
    }
    for (const FlowRate& each : result_.table.flows()) {
      if (each.state.name() != state.name()) continue;
      const int rate = graph_.add(each.rate);
      formulas_.require_smooth(rate, "a flow", state);
      compiled.flows.push_back(flow(each.internal.term()->variable.index, rate));
    }
    for (Flow& each : compiled.flows) {
      for (const Flow& other : compiled.flows) {
        each.couplings.push_back(graph_.derivative(each.drive, graph_[other.value].variable));
      }
    }
    enter(compiled);
  }

  [[gnu::cold]] void enter(const CompiledState& state) {
    graph_.flows.assign(result_.table.internals().size(), Graph::still);
    for (const Flow& each : state.flows) {
      graph_.flows[each.internal] = graph_.apply(Operation::divide, each.drive, each.weight);
    }
  }

  /// After all states and transitions.
  [[gnu::cold]] void finish() {
    find_angles();
    for (int state = 0; state < std::ssize(result_.states); ++state) plan_panels(state);
  }

 private:
  [[gnu::cold]] Flow flow(int internal, int rate) {
    const Node top = graph_[rate];
    const bool is_quotient = top.operation == Operation::divide && graph_[top.right].pace == Pace::with_time;
    Flow made{.internal = internal,
              .value = graph_.variable({Variable::Kind::internal, internal, 0, true}),
              .speed = graph_.variable({Variable::Kind::internal, internal, 1, true}),
              .weight = graph_.apply(Operation::multiply, result_.omega, is_quotient ? top.right : Graph::one),
              .drive = is_quotient ? top.left : rate};
    const int left_side = graph_.apply(Operation::multiply, made.weight, made.speed);
    made.partials = formulas_.partials(graph_.apply(Operation::subtract, left_side, made.drive));
    std::erase_if(made.partials, [](const Partial& partial) { return partial.by.flows && partial.by.order > 0; });
    const auto is_same = [&](const FlowingVariable& known) { return known.internal == internal; };
    if (std::none_of(result_.flowing.begin(), result_.flowing.end(), is_same)) {
      result_.flowing.push_back({internal, made.value});
    }
    return made;
  }

  [[gnu::cold]] void find_angles() {
    result_.angles.assign(result_.table.internals().size(), 0);
    for (const FlowingVariable& each : result_.flowing) result_.angles[each.internal] = 1;
    const auto read_plainly = [&](int node) {
      const Variable& read = graph_[node].variable;
      if (read.kind == Variable::Kind::internal && read.order == 0) result_.angles[read.index] = 0;
    };
    for (const int node : formulas_.results()) read_plainly(node);
    for (const CompiledState& state : result_.states) {
      for (const Flow& each : state.flows) read_plainly(each.drive);
    }
    for (int node = 0; node < graph_.size(); ++node) {
      if (graph_[node].operation == Operation::sin || graph_[node].operation == Operation::cos) continue;
      read_plainly(graph_[node].left);
      read_plainly(graph_[node].right);
    }
  }

  [[gnu::cold]] void plan_panels(int index) {
    CompiledState& state = result_.states[index];
    if (result_.has_flows()) add_marker(index);
    if (state.sampled.empty() && state.flows.empty()) return;
    result_.has_panels = true;
    std::vector<int> all = state.sampled;
    if (!state.flows.empty()) plan_flows(state, all);
    for (const int part : graph_.parts(all)) {
      const Node& node = graph_[part];
      if (node.pace <= Pace::with_parameters ||
          (node.pace == Pace::with_internals && node.operation == Operation::variable)) {
        state.fixed.push_back(part);
      }
      state.has_steps |= is_step(node);
    }
  }

  static bool is_step(const Node& node) {
    using enum Operation;
    return node.pace >= Pace::with_time && (node.operation == exp || node.operation == tanh || node.operation == atan);
  }

  // A marker's guard is a constant, so its time has no derivative.
  [[gnu::cold]] void add_marker(int state) {
    Row row;
    row.transition = -1;
    row.from = row.to = state;
    row.guards = {formulas_.add_guard({Graph::zero, true})};
    row.leaving = formulas_.routine(result_.states[state].forces);
    result_.states[state].marker = static_cast<int>(result_.rows.size());
    result_.rows.push_back(std::move(row));
  }

  // Adds the nodes that its routines compute to `all`.
  [[gnu::cold]] void plan_flows(CompiledState& state, std::vector<int>& all) {
    std::vector<int> equations, derivatives, guards;
    for (Flow& each : state.flows) {
      each.is_angle = result_.angles[each.internal] != 0;
      equations.insert(equations.end(), {each.weight, each.drive});
      equations.insert(equations.end(), each.couplings.begin(), each.couplings.end());
      for (const Partial& partial : each.partials) derivatives.push_back(partial.node);
    }
    for (const int row : state.flow_rows) {
      for (const int guard : result_.rows[row].guards) {
        state.flow_guards.push_back(guard);
        guards.push_back(result_.guards[guard].excess.value);
      }
    }
    const auto joined = [](std::vector<int> first, const std::vector<int>& second) {
      first.insert(first.end(), second.begin(), second.end());
      return first;
    };
    choose_watched(state, joined(equations, state.forces));
    std::vector<int> checked = guards;
    for (const Watched& each : state.watched) checked.push_back(each.node);
    state.flow_entry = formulas_.routine(joined(equations, guards));
    state.flow_setup = formulas_.routine(joined(equations, checked));
    std::erase_if(state.flow_setup.program,
                  [&](const Instruction& step) { return graph_[step.result].pace == Pace::with_flow; });
    state.flow_step = graph_.program(equations, Pace::with_flow);
    state.flow_watch = graph_.program(checked, Pace::with_flow);
    state.flow_partials = formulas_.routine(joined(equations, derivatives));
    all = joined(joined(all, checked), joined(equations, derivatives));
  }

  // The forces; the derivatives that a power makes rougher than the flow; and what may be a narrow step or peak.
  [[gnu::cold]] void choose_watched(CompiledState& state, const std::vector<int>& formulas) {
    const auto watch_if_rough = [&](int node, const Variable& by) {
      if (formulas_.find_on_signal(node, Operation::power) < 0) return;
      state.watched.push_back({node, false, by.kind == Variable::Kind::parameter});
      result_.watches_parameters |= state.watched.back().is_by_parameter;
    };
    for (const Integrand& each : state.integrands) {
      const std::optional<Variable>& by = result_.targets[each.target].by;
      if (by) watch_if_rough(each.node, *by);
      if (!by && !each.is_polynomial) state.watched.push_back({each.node, false, false});
    }
    for (const Flow& each : state.flows) {
      for (const Partial& partial : each.partials) watch_if_rough(partial.node, partial.by);
    }
    for (const int part : graph_.parts(formulas)) {
      if (is_step(graph_[part])) state.watched.push_back({part, true, false});
    }
  }

  CompiledTable& result_;
  Graph& graph_;
  FormulaCompiler& formulas_;
};

}  // namespace eventhb::detail
