// Turns nodes of a table's graph into what runs: routines, formulas with their derivatives, guards and polynomials.
#pragma once

#include <map>

#include "eventhb/states/detail/compiled_table.hpp"
#include "eventhb/states/detail/expansion.hpp"

namespace eventhb::detail {

struct Inequality {
  int excess;
  bool strict;
};

class FormulaCompiler {
 public:
  explicit FormulaCompiler(CompiledTable& result) : result_(result), graph_(result.graph) {
    result_.monomials.push_back({0, -1});
    monomials_[{}] = 0;
  }

  /// Those of all routines so far.
  const std::vector<int>& results() const { return results_; }

  // Returns -1 if the node nowhere applies the operation to a signal.
  [[gnu::cold]] int find_on_signal(int node, Operation operation) const {
    for (const int part : graph_.parts({node})) {
      if (graph_[part].operation == operation && graph_[part].pace >= Pace::with_time) return part;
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

  [[gnu::cold]] void require_smooth(int node, const char* what, const State& state) const {
    require(find_on_signal(node, Operation::abs) < 0 && find_on_signal(node, Operation::sign) < 0, what, " of state '",
            state.name(), "' takes abs or sign of a signal; give each side a state of its own");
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

  /// After the last routine.
  [[gnu::cold]] void plan_constants() {
    std::vector<int> constants;
    for (const int node : graph_.parts(results_)) {
      if (graph_[node].pace == Pace::with_parameters) constants.push_back(node);
    }
    result_.constants = graph_.program(constants);
  }

 private:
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

  CompiledTable& result_;
  Graph& graph_;
  std::map<std::vector<int>, int> monomials_;
  std::vector<int> results_;
};

}  // namespace eventhb::detail
