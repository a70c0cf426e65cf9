#pragma once

#include <algorithm>
#include <utility>

#include "eventhb/states/detail/compiled_table.hpp"
#include "eventhb/states/detail/flow_compiler.hpp"
#include "eventhb/states/detail/independent_parts.hpp"
#include "eventhb/states/detail/liveness.hpp"
#include "eventhb/states/limits.hpp"
#include "eventhb/support/detail/cold.hpp"
#include "eventhb/support/detail/message.hpp"

namespace eventhb::detail {

class TableCompiler {
 public:
  TableCompiler(const Table& table, CompiledTable& result)
      : table_(table), result_(result), graph_(result.graph), formulas_(result), flows_(result, formulas_) {}

  [[gnu::cold]] void run() {
    table_.check();
    result_.table = table_;
    declare_variables();
    for (const State& state : table_.states()) add_state(state);
    for (std::size_t i = 0; i < table_.transitions().size(); ++i) add_transition(static_cast<int>(i));
    for (CompiledState& state : result_.states) plan_guard_coefficients(state);
    if (may_remember_start() && result_.input_count() > 0) add_timing();
    flows_.finish();
    find_live_internals(result_);
    formulas_.plan_constants();
  }

 private:
  [[gnu::cold]] void declare_variables() {
    result_.omega = graph_.variable({Variable::Kind::omega});
    for (int i = 0; i < static_cast<int>(table_.parameters().size()); ++i) {
      result_.parameters.push_back(graph_.variable({Variable::Kind::parameter, i}));
    }
    for (int i = 0; i < static_cast<int>(table_.internals().size()); ++i) {
      result_.internals.push_back(graph_.variable({Variable::Kind::internal, i}));
    }
  }

  [[gnu::cold]] void add_state(const State& state) {
    CompiledState compiled;
    flows_.add_flows(state, compiled);
    for (int output = 0; output < table_.outputs(); ++output) {
      const int force = graph_.add(state.force(output));
      formulas_.require_smooth(force, "the force", state);
      compiled.forces.push_back(force);
      if (force != Graph::zero) compiled.integrands.push_back(integrand({output, std::nullopt}, force));
      for (const Partial& partial : formulas_.partials(force)) {
        compiled.integrands.push_back(integrand({output, partial.by}, partial.node));
      }
    }
    compiled.force = formulas_.routine(compiled.forces);
    plan_integrands(compiled);
    result_.states.push_back(std::move(compiled));
  }

  [[gnu::cold]] Integrand integrand(const Target& target, int node) {
    auto& targets = result_.targets;
    const auto index = std::find(targets.begin(), targets.end(), target) - targets.begin();
    if (index == std::ssize(targets)) targets.push_back(target);
    Integrand made{.target = static_cast<int>(index), .node = node, .terms = {}};
    // A derivative through a flow differs from node to node.
    made.is_polynomial = !(target.by && target.by->flows) && formulas_.as_polynomial(node, made.terms);
    return made;
  }

  [[gnu::cold]] void plan_integrands(CompiledState& state) {
    std::vector<int> coefficients;
    for (const Derivatives level : {Derivatives::none, Derivatives::motion, Derivatives::all}) {
      for (const Integrand& each : state.integrands) {
        if (result_.targets[each.target].needed_for() != level) continue;
        for (const PolynomialTerm& term : each.terms) coefficients.push_back(term.coefficient);
        if (!each.is_polynomial) state.sampled.push_back(each.node);
      }
      state.integrand_coefficients[static_cast<int>(level)] = formulas_.routine(coefficients).program;
    }
    state.sample = formulas_.routine(state.sampled);
    std::vector<int> all;
    for (const Integrand& each : state.integrands) all.push_back(each.node);
    state.pointwise = formulas_.routine(all);
  }

  [[gnu::cold]] void add_transition(int index) {
    const Transition& transition = table_.transitions()[index];
    Row row;
    row.transition = index;
    row.from = table_.state_index(transition.from.name());
    row.to = table_.state_index(transition.to.name());
    flows_.enter(result_.states[row.from]);
    std::vector<int> results = result_.states[row.from].forces;
    for (const Assignment& assignment : transition.set) {
      results.push_back(graph_.add(assignment.value));
      row.updates.push_back({assignment.internal.term()->variable.index, formulas_.formula(results.back())});
    }
    row.leaving = formulas_.routine(results);
    std::vector<Inequality> conditions{{graph_.add(transition.when.value_or(Condition{}).excess), true}};
    for (const Condition& side : transition.provided) conditions.push_back({graph_.add(side.excess), side.strict});
    add_rows(row, conditions, 0);
  }

  // A condition on |u| holds if it holds for u with u ≥ 0, or for -u with -u ≥ 0.
  [[gnu::cold]] void add_rows(Row row, const std::vector<Inequality>& conditions, int splits) {
    constexpr int most_splits = 8;
    for (const Inequality& condition : conditions) {
      const int kink = formulas_.find_on_signal(condition.excess, Operation::abs);
      if (kink < 0) continue;
      require(splits < most_splits, "transition ", row.transition + 1, " takes abs of more than ", most_splits,
              " signals");
      const int argument = graph_[kink].left;
      for (const int side : {argument, graph_.apply(Operation::negate, argument)}) {
        std::vector<Inequality> branch = conditions;
        for (Inequality& each : branch) each.excess = graph_.substitute(each.excess, kink, side);
        branch.push_back({side, false});
        add_rows(row, branch, splits + 1);
      }
      return;
    }
    bool reads_flow = false;
    for (const Inequality& condition : conditions) {
      reads_flow |= graph_[condition.excess].pace == Pace::with_flow;
      require(formulas_.find_on_signal(condition.excess, Operation::sign) < 0, "a condition of transition ",
              row.transition + 1,
              " takes the sign of a signal; keep the sign in an internal variable, or give each side a row of its own");
      row.guards.push_back(formulas_.add_guard(condition));
    }
    CompiledState& state = result_.states[row.from];
    state.rows.push_back(static_cast<int>(result_.rows.size()));
    (reads_flow ? state.flow_rows : state.closed_rows).push_back(state.rows.back());
    result_.rows.push_back(std::move(row));
  }

  [[gnu::cold]] void plan_guard_coefficients(CompiledState& state) {
    std::vector<int> coefficients;
    for (const int row : state.rows) {
      for (const int guard : result_.rows[row].guards) {
        for (const PolynomialTerm& term : result_.guards[guard].terms) coefficients.push_back(term.coefficient);
      }
    }
    state.guard_coefficients = formulas_.routine(coefficients).program;
  }

  static bool reads(const Formula& formula, Variable::Kind kind) {
    return std::ranges::any_of(formula.partials, [kind](const Partial& partial) { return partial.by.kind == kind; });
  }

  /// Whether a variable flows, builds on what the motion has put into it, or a state is never left.
  [[gnu::cold]] bool may_remember_start() const {
    std::vector<char> holds_motion(result_.internals.size());
    for (const Row& row : result_.rows) {
      for (const Update& update : row.updates) {
        if (reads(update.formula, Variable::Kind::input)) holds_motion[update.internal] = 1;
      }
    }
    const auto is_held = [&](const Partial& partial) {
      return partial.by.kind == Variable::Kind::internal && holds_motion[partial.by.index] != 0;
    };
    const auto accumulates = [&](const Update& update) {
      return std::ranges::any_of(update.formula.partials, is_held);
    };
    const auto remembers = [&](const CompiledState& state) {
      return !state.flows.empty() || (state.rows.empty() && result_.states.size() > 1);
    };
    return std::ranges::any_of(result_.states, remembers) || std::ranges::any_of(result_.rows, [&](const Row& row) {
             return std::ranges::any_of(row.updates, accumulates);
           });
  }

  /// The guard of a slider in a plane has no first harmonic in a symmetric vibration across the static force, and the
  /// start would leap there. So the rate at which the motion circles the slider is added: g_y z' - g_z y'.
  [[gnu::cold]] int with_circling(const Formula& guard) {
    constexpr double weight = 0.618;  // No round orbit cancels the sum.
    std::vector<Partial> inputs;
    int sliders = 0;
    for (const Partial& partial : guard.partials) {
      if (partial.by.kind == Variable::Kind::input && partial.by.order == 0) inputs.push_back(partial);
      sliders += partial.by.kind == Variable::Kind::internal ? 1 : 0;
    }
    if (sliders < 2 || inputs.size() < 2) return guard.value;
    std::ranges::sort(inputs, std::greater(), [](const Partial& partial) { return partial.by.index; });
    const auto term = [&](int by, int moved) {
      return graph_.apply(Operation::multiply, inputs[by].node,
                          graph_.variable({Variable::Kind::input, inputs[moved].by.index, 1}));
    };
    const int circling = graph_.apply(Operation::subtract, term(1, 0), term(0, 1));
    return graph_.apply(Operation::add, guard.value,
                        graph_.apply(Operation::multiply, graph_.constant(weight), circling));
  }

  /// The law starts where it is furthest from moving a slider: by the first guard that compares one with the motion.
  /// Without such a guard, it starts as the first input rises through its mean.
  [[gnu::cold]] void add_timing() {
    int signal = -1;
    for (const int row : result_.states[0].closed_rows) {
      const Guard& guard = result_.guards[result_.rows[row].guards[0]];
      const bool compares = reads(guard.excess, Variable::Kind::input) && reads(guard.excess, Variable::Kind::internal);
      if (signal < 0 && compares && guard.is_polynomial) signal = with_circling(guard.excess);
    }
    if (signal < 0) signal = graph_.apply(Operation::negate, graph_.variable({Variable::Kind::input, 0, 1}));
    Formula formula = formulas_.formula(signal);
    std::vector<int> nodes{signal};
    for (const Partial& partial : formula.partials) nodes.push_back(partial.node);
    result_.timing = {std::move(formula), formulas_.routine(nodes)};
  }

  const Table& table_;
  CompiledTable& result_;
  Graph& graph_;
  FormulaCompiler formulas_;
  FlowCompiler flows_;
};

EVENTHB_INLINE std::shared_ptr<const CompiledTable> compile(const Table& table) {
  auto compiled = std::make_shared<CompiledTable>();
  call_cold([&] {
    TableCompiler(table, *compiled).run();
    for (const IndependentPart& part : independent_parts(table)) {
      const auto own = std::make_shared<CompiledTable>();
      TableCompiler(part.table, *own).run();
      compiled->parts.push_back({own, part.internals});
    }
  });
  return compiled;
}

}  // namespace eventhb::detail
