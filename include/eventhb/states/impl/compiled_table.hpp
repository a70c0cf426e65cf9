#pragma once

#include <algorithm>
#include <map>
#include <utility>

#include "eventhb/states/detail/compiled_table.hpp"
#include "eventhb/states/detail/expansion.hpp"
#include "eventhb/states/limits.hpp"
#include "eventhb/support/detail/cold.hpp"
#include "eventhb/support/detail/message.hpp"

namespace eventhb::detail {

class TableCompiler {
 public:
  TableCompiler(const Table& table, CompiledTable& result) : table_(table), result_(result), graph_(result.graph) {}

  [[gnu::cold]] void run() {
    table_.check();
    result_.table = table_;
    declare_variables();
    for (const State& state : table_.states()) add_state(state);
    for (std::size_t i = 0; i < table_.transitions().size(); ++i) add_transition(static_cast<int>(i));
    for (CompiledState& state : result_.states) plan_guard_coefficients(state);
    find_live_internals();
    std::vector<int> constants;
    for (const int node : graph_.parts(results_)) {
      if (graph_[node].pace == Pace::with_parameters) constants.push_back(node);
    }
    result_.constants = graph_.program(constants);
  }

 private:
  struct Inequality {
    int excess;
    bool strict;
  };

  [[gnu::cold]] void declare_variables() {
    result_.omega = graph_.variable({Variable::Kind::omega});
    for (int i = 0; i < static_cast<int>(table_.parameters().size()); ++i) {
      result_.parameters.push_back(graph_.variable({Variable::Kind::parameter, i}));
    }
    for (int i = 0; i < static_cast<int>(table_.internals().size()); ++i) {
      result_.internals.push_back(graph_.variable({Variable::Kind::internal, i}));
    }
    result_.monomials.push_back({0, -1});
    monomials_[{}] = 0;
  }

  [[gnu::cold]] void add_state(const State& state) {
    CompiledState compiled;
    for (int output = 0; output < table_.outputs(); ++output) {
      const int force = graph_.add(state.force(output));
      require(find_on_signal(force, Operation::abs) < 0 && find_on_signal(force, Operation::sign) < 0,
              "the force of state '", state.name(),
              "' takes abs or sign of a signal; give each side a state of its own");
      compiled.forces.push_back(force);
      if (force != Graph::zero) compiled.integrands.push_back(integrand({output, std::nullopt}, force));
      for (const Partial& partial : partials(force)) {
        compiled.integrands.push_back(integrand({output, partial.by}, partial.node));
      }
    }
    compiled.force = routine(compiled.forces);
    plan_integrands(compiled);
    result_.states.push_back(std::move(compiled));
  }

  [[gnu::cold]] Integrand integrand(const Target& target, int node) {
    auto& targets = result_.targets;
    const auto index = std::find(targets.begin(), targets.end(), target) - targets.begin();
    if (index == std::ssize(targets)) targets.push_back(target);
    Integrand made{.target = static_cast<int>(index), .node = node, .terms = {}};
    made.is_polynomial = as_polynomial(node, made.terms);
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
      state.integrand_coefficients[static_cast<int>(level)] = routine(coefficients).program;
    }
    state.sample = routine(state.sampled);
    std::vector<int> all;
    for (const Integrand& each : state.integrands) all.push_back(each.node);
    state.pointwise = routine(all);
  }

  [[gnu::cold]] void add_transition(int index) {
    const Transition& transition = table_.transitions()[index];
    Row row;
    row.transition = index;
    row.from = table_.state_index(transition.from.name());
    row.to = table_.state_index(transition.to.name());
    std::vector<int> results = result_.states[row.from].forces;
    for (const Assignment& assignment : transition.set) {
      results.push_back(graph_.add(assignment.value));
      row.updates.push_back({assignment.internal.term()->variable.index, formula(results.back())});
    }
    row.leaving = routine(results);
    std::vector<Inequality> conditions{{graph_.add(transition.when.value_or(Condition{}).excess), true}};
    for (const Condition& side : transition.provided) conditions.push_back({graph_.add(side.excess), side.strict});
    add_rows(row, conditions, 0);
  }

  // A condition on |u| holds if it holds for u with u ≥ 0, or for -u with -u ≥ 0.
  [[gnu::cold]] void add_rows(Row row, const std::vector<Inequality>& conditions, int splits) {
    constexpr int most_splits = 8;
    for (const Inequality& condition : conditions) {
      const int kink = find_on_signal(condition.excess, Operation::abs);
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
    for (const Inequality& condition : conditions) {
      require(find_on_signal(condition.excess, Operation::sign) < 0, "a condition of transition ", row.transition + 1,
              " takes the sign of a signal; keep the sign in an internal variable, or give each side a row of its own");
      row.guards.push_back(add_guard(condition));
    }
    result_.states[row.from].rows.push_back(static_cast<int>(result_.rows.size()));
    result_.rows.push_back(std::move(row));
  }

  [[gnu::cold]] int add_guard(const Inequality& condition) {
    Guard guard;
    guard.excess = formula(condition.excess);
    guard.strict = condition.strict;
    guard.is_polynomial = as_polynomial(condition.excess, guard.terms);
    guard.value = routine({guard.excess.value});
    guard.value_and_slope = routine({guard.excess.value, guard.excess.slope});
    result_.guards.push_back(std::move(guard));
    return static_cast<int>(result_.guards.size()) - 1;
  }

  [[gnu::cold]] void plan_guard_coefficients(CompiledState& state) {
    std::vector<int> coefficients;
    for (const int row : state.rows) {
      for (const int guard : result_.rows[row].guards) {
        for (const PolynomialTerm& term : result_.guards[guard].terms) coefficients.push_back(term.coefficient);
      }
    }
    state.guard_coefficients = routine(coefficients).program;
  }

  // Live in a state: read there, or live in a successor and not assigned on the way.
  [[gnu::cold]] void find_live_internals() {
    const int width = result_.internal_count();
    std::vector<char> live(result_.states.size() * width);
    bool grew = true;
    const auto mark = [&](int state, int internal) { grew |= std::exchange(live[state * width + internal], 1) == 0; };
    const auto read = [&](int state, int node) {
      for (const int variable : graph_.variables({node})) {
        if (graph_[variable].pace == Pace::with_internals) mark(state, graph_[variable].variable.index);
      }
    };
    for (int state = 0; state < std::ssize(result_.states); ++state) {
      for (const int force : result_.states[state].forces) read(state, force);
    }
    for (const Row& row : result_.rows) {
      for (const int guard : row.guards) read(row.from, result_.guards[guard].excess.value);
    }
    while (std::exchange(grew, false)) {
      for (const Row& row : result_.rows) {
        const char* after = live.data() + std::ptrdiff_t{row.to} * width;
        std::vector<char> carried(after, after + width);
        for (const Update& update : row.updates) {
          if (std::exchange(carried[update.internal], 0) != 0) read(row.from, update.formula.value);
        }
        for (int i = 0; i < width; ++i) {
          if (carried[i] != 0) mark(row.from, i);
        }
      }
    }
    for (int i = 0; i < std::ssize(live); ++i) {
      if (live[i] != 0) result_.states[i / width].live.push_back(i % width);
    }
  }

  // Returns -1 if the node nowhere applies the operation to a signal.
  [[gnu::cold]] int find_on_signal(int node, Operation operation) const {
    for (const int part : graph_.parts({node})) {
      if (graph_[part].operation == operation && graph_[part].pace == Pace::with_time) return part;
    }
    return -1;
  }

  [[gnu::cold]] std::vector<Partial> partials(int node) {
    std::vector<Partial> found;
    for (const int variable : graph_.variables({node})) {
      const Variable by = graph_[variable].variable;
      if (by.kind == Variable::Kind::function_of_time) continue;
      if (const int partial = graph_.derivative(node, by); partial != Graph::zero) found.push_back({by, partial});
    }
    return found;
  }

  [[gnu::cold]] Formula formula(int node) {
    Formula made{.value = node, .slope = graph_.slope(node), .partials = partials(node), .derivatives = {}};
    std::vector<int> results{made.slope};
    for (const Partial& partial : made.partials) results.push_back(partial.node);
    made.derivatives = routine(results);
    return made;
  }

  [[gnu::cold]] Routine routine(const std::vector<int>& results) {
    Routine made{.program = graph_.program(results, Pace::with_internals), .signals = {}};
    for (const int result : results) results_.push_back(result);
    for (const int part : graph_.parts(results)) {
      if (graph_[part].variable.is_signal()) made.signals.push_back(signal(part));
    }
    return made;
  }

  [[gnu::cold]] bool as_polynomial(int node, std::vector<PolynomialTerm>& terms) {
    const std::optional<Expansion> expansion = expand(graph_, node);
    if (!expansion) return false;
    for (const auto& term : *expansion) terms.push_back({monomial(term.first), term.second});
    return true;
  }

  int signal(int node) { return result_.monomials[monomial({node})].signal; }

  [[gnu::cold]] int monomial(const std::vector<int>& factors) {
    if (const auto found = monomials_.find(factors); found != monomials_.end()) return found->second;
    Monomial made{.parent = monomial({factors.begin(), factors.end() - 1}), .signal = 0};
    made.signal = factors.size() > 1 ? signal(factors.back()) : static_cast<int>(result_.signals.size());
    const int index = static_cast<int>(result_.monomials.size());
    require(index <= limits::terms, "the table exceeds ", limits::terms, " different products of signals");
    if (factors.size() == 1) result_.signals.push_back({graph_[factors[0]].variable, factors[0], index});
    result_.monomials.push_back(made);
    return monomials_[factors] = index;
  }

  const Table& table_;
  CompiledTable& result_;
  Graph& graph_;
  std::map<std::vector<int>, int> monomials_;
  std::vector<int> results_;  // Of all routines.
};

EVENTHB_INLINE std::shared_ptr<const CompiledTable> compile(const Table& table) {
  auto compiled = std::make_shared<CompiledTable>();
  call_cold([&] { TableCompiler(table, *compiled).run(); });
  return compiled;
}

}  // namespace eventhb::detail
