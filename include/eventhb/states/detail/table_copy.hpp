// Writes a new table from the expressions of another, with some of their parts replaced.
#pragma once

#include <map>
#include <numeric>

#include "eventhb/states/table.hpp"

namespace eventhb::detail {

inline bool is_variable(const Term* term, Variable::Kind kind) {
  return term != nullptr && term->operation == Operation::variable && term->variable.kind == kind;
}

/// Whether it is an input less an internal variable, which makes that a slider.
inline bool is_stretch_of_slider(const Term& term) {
  return term.operation == Operation::subtract && is_variable(term.left.get(), Variable::Kind::input) &&
         is_variable(term.right.get(), Variable::Kind::internal);
}

class TableCopy {
 public:
  Table table;
  /// What stands for the source's variables.
  std::vector<Expression> inputs, internals;
  bool drops_sliders = false;  ///< Their stretch is zero.

  /// With the source's inputs, parameters and functions of time, and these of its internal variables.
  [[gnu::cold]] TableCopy(const Table& source, const std::vector<int>& kept)
      : internals(source.internals().size()), source_(source) {
    for (const std::string& name : source.inputs()) inputs.push_back(table.input(name));
    for (const NamedValue& each : source.parameters()) {
      parameters_.push_back(table.parameter(each.name, each.value, each.least));
    }
    for (const Series<double>& each : source.functions_of_time()) functions_.push_back(table.function_of_time(each));
    for (const int i : kept) internals[i] = table.internal(source.internals()[i].name, source.internals()[i].value);
  }
  explicit TableCopy(const Table& source) : TableCopy(source, all_of(source.internals().size())) {}

  Expression operator()(const Expression& expression) { return copy(*expression.term()); }

  /// All of them, with their flows.
  [[gnu::cold]] void copy_states() {
    for (const State& state : source_.states()) {
      std::vector<Expression> forces(source_.outputs());
      for (int o = 0; o < source_.outputs(); ++o) forces[o] = (*this)(state.force(o));
      table.state(state.name(), forces);
    }
    for (const FlowRate& flow : source_.flows())
      table.flow(own(flow.state), (*this)(flow.internal), (*this)(flow.rate));
  }

  [[gnu::cold]] void copy_transition(Transition row) {
    row.from = own(row.from);
    row.to = own(row.to);
    if (row.when) row.when->excess = (*this)(row.when->excess);
    for (Condition& side : row.provided) side.excess = (*this)(side.excess);
    for (Assignment& set : row.set) set = {(*this)(set.internal), (*this)(set.value)};
    table.transition(std::move(row));
  }

 private:
  static std::vector<int> all_of(std::size_t count) {
    std::vector<int> indices(count);
    std::iota(indices.begin(), indices.end(), 0);
    return indices;
  }

  const State& own(const State& state) const { return table.states()[table.state_index(state.name())]; }

  [[gnu::cold]] Expression copy(const Term& term) {
    const int index = term.variable.index;
    if (is_variable(&term, Variable::Kind::input)) return inputs[index];
    if (is_variable(&term, Variable::Kind::internal)) return internals[index];
    if (is_variable(&term, Variable::Kind::parameter)) return parameters_[index];
    if (is_variable(&term, Variable::Kind::function_of_time)) return functions_[index];
    if (drops_sliders && is_stretch_of_slider(term)) return 0;
    if (const auto known = places_.find(&term); known != places_.end()) return copies_[known->second];
    Term made = term;
    if (term.left) made.left = copy(*term.left).term();
    if (term.right) made.right = copy(*term.right).term();
    places_[&term] = static_cast<int>(copies_.size());
    return copies_.emplace_back(std::move(made));
  }

  const Table& source_;
  std::vector<Expression> parameters_, functions_, copies_;
  std::map<const Term*, int> places_;  // Among the copies. The source's expressions must outlive this.
};

}  // namespace eventhb::detail
