#pragma once

#include "eventhb/states/diagram.hpp"
#include "eventhb/support/detail/message.hpp"

namespace eventhb {

namespace detail {

inline std::string spell_variable(const Table& table, const Variable& variable) {
  switch (variable.kind) {
    case Variable::Kind::input:
      return table.inputs()[variable.index];
    case Variable::Kind::internal:
      return table.internals()[variable.index].name;
    case Variable::Kind::parameter:
      return table.parameters()[variable.index].name;
    case Variable::Kind::function_of_time:
      return message("s", variable.index + 1, "(t)");
    default:
      return "omega";
  }
}

/// In brackets if it binds less tightly than its place needs. Parts beyond a readable depth are left out.
inline std::string spell_term(const Table& table, const Term& term, int needed = 0, int depth = 0) {
  struct Spelling {
    const char* text;
    int binding;
  };
  // In the order of Operation, from `add` on.
  static constexpr std::array<Spelling, 17> spellings{{{" + ", 1},
                                                       {" - ", 1},
                                                       {" * ", 2},
                                                       {" / ", 2},
                                                       {"^", 4},
                                                       {"-", 3},
                                                       {"exp", 5},
                                                       {"log", 5},
                                                       {"log", 5},
                                                       {"tanh", 5},
                                                       {"atan", 5},
                                                       {"sin", 5},
                                                       {"cos", 5},
                                                       {"abs", 5},
                                                       {"sign", 5},
                                                       {"rate", 5},
                                                       {"atan2", 5}}};
  constexpr int deepest = 10;
  if (term.operation == Operation::constant) return message(term.constant);
  if (term.operation == Operation::variable) return spell_variable(table, term.variable);
  if (depth > deepest) return "...";
  const Spelling& own = spellings[static_cast<int>(term.operation) - static_cast<int>(Operation::add)];
  const auto part = [&](const Term& operand, int binding) { return spell_term(table, operand, binding, depth + 1); };
  if (term.operation == Operation::atan2)
    return message(own.text, "(", part(*term.left, 0), ", ", part(*term.right, 0), ")");
  if (term.operation > Operation::negate) return message(own.text, "(", part(*term.left, 0), ")");
  const std::string text = term.right ? part(*term.left, own.binding + (term.operation == Operation::power ? 1 : 0)) +
                                            own.text + part(*term.right, own.binding + 1)
                                      : own.text + part(*term.left, own.binding);
  return own.binding < needed ? "(" + text + ")" : text;
}

inline std::string spell_condition(const Table& table, const Condition& condition) {
  const Term& excess = *condition.excess.term();
  const char* relation = condition.strict ? " > " : " >= ";
  if (excess.operation != Operation::subtract) return spell_term(table, excess) + relation + "0";
  return spell_term(table, *excess.left) + relation + spell_term(table, *excess.right);
}

inline std::string graphviz_label(const std::string& text) {
  std::string label = "label=\"";
  for (const char letter : text) {
    if (letter == '"' || letter == '\\' || letter == '\n') label += '\\';
    label += letter == '\n' ? 'n' : letter;
  }
  return label + '"';
}

}  // namespace detail

EVENTHB_INLINE std::string diagram(const Table& table) {
  using detail::message;
  using detail::spell_term;
  std::string text = "digraph law {\n  node [shape=box, style=rounded];\n";
  for (std::size_t i = 0; i < table.states().size(); ++i) {
    const State& state = table.states()[i];
    std::string label = state.name();
    for (int output = 0; output < table.outputs(); ++output) {
      label += message("\nf", table.outputs() > 1 ? message(output + 1) : "", " = ",
                       spell_term(table, *state.force(output).term()));
    }
    for (const FlowRate& flow : table.flows()) {
      if (flow.state.name() != state.name()) continue;
      label +=
          message("\nrate(", spell_term(table, *flow.internal.term()), ") = ", spell_term(table, *flow.rate.term()));
    }
    text += message("  s", i, " [", detail::graphviz_label(label), i == 0 ? ", peripheries=2" : "", "];\n");
  }
  for (const Transition& row : table.transitions()) {
    std::string label = detail::spell_condition(table, row.when.value_or(Condition{}));
    for (const Condition& side : row.provided) label += "\nif " + detail::spell_condition(table, side);
    for (const Assignment& set : row.set) {
      label += message("\n", spell_term(table, *set.internal.term()), " := ", spell_term(table, *set.value.term()));
    }
    text += message("  s", table.state_index(row.from.name()), " -> s", table.state_index(row.to.name()), " [",
                    detail::graphviz_label(label), "];\n");
  }
  return text + "}\n";
}

}  // namespace eventhb
