// A table of one state falls into parts if its internal variables form groups that no row, flow or term of a force's
// sum reads together. Each part is then a law of its own, and the forces add up.
#pragma once

#include "eventhb/states/detail/table_copy.hpp"
#include "eventhb/states/limits.hpp"

namespace eventhb::detail {

struct IndependentPart {
  Table table;
  std::vector<int> internals;  ///< Where its own stand in the whole.
};

class PartFinder {
 public:
  [[gnu::cold]] explicit PartFinder(const Table& table) : table_(table), leaders_(table.internals().size()) {
    std::iota(leaders_.begin(), leaders_.end(), 0);
    for (int output = 0; output < table.outputs(); ++output) add_summands(table.states()[0].force(output), output, 1);
    for (const FlowRate& flow : table.flows()) join(flow.rate, join(flow.internal, none));
    for (const Transition& row : table.transitions()) {
      int member = join(row.when.value_or(Condition{}).excess, none);
      for (const Condition& side : row.provided) member = join(side.excess, member);
      for (const Assignment& set : row.set) member = join(set.value, join(set.internal, member));
      row_members_.push_back(member);
    }
  }

  /// Empty if there is only one.
  [[gnu::cold]] std::vector<IndependentPart> parts() {
    std::vector<IndependentPart> found;
    for (int i = 0; i < std::ssize(leaders_); ++i) {
      if (leader(i) == i) found.push_back(part_of(i));
    }
    if (found.size() == 1) found.clear();
    return found;
  }

 private:
  static constexpr int none = -1;  // What reads no internal variable goes with the first.

  struct Summand {
    Expression value;
    int output, sign, member;
  };

  int leader(int member) const {
    int found = std::max(member, 0);
    while (leaders_[found] != found) found = leaders_[found];
    return found;
  }

  /// Joins the groups of a member and of all that the expression reads. Returns a member of the result.
  [[gnu::cold]] int join(const Expression& expression, int member) {
    for_each_term(expression, [&](const Term& term) {
      if (!is_variable(&term, Variable::Kind::internal)) return;
      if (member == none) member = term.variable.index;
      leaders_[leader(term.variable.index)] = leader(member);
    });
    return member;
  }

  [[gnu::cold]] void add_summands(const Expression& sum, int output, int sign) {
    const Term& term = *sum.term();
    const bool is_sum = term.operation == Operation::add || term.operation == Operation::subtract;
    if (!is_sum || summands_.size() > limits::terms) return summands_.push_back({sum, output, sign, join(sum, none)});
    add_summands(Expression(*term.left), output, sign);
    add_summands(Expression(*term.right), output, term.operation == Operation::add ? sign : -sign);
  }

  [[gnu::cold]] IndependentPart part_of(int group) {
    std::vector<int> members;
    for (int i = 0; i < std::ssize(leaders_); ++i) {
      if (leader(i) == group) members.push_back(i);
    }
    TableCopy copy(table_, members);
    std::vector<Expression> forces(table_.outputs());
    for (const Summand& each : summands_) {
      if (leader(each.member) == group) forces[each.output] = forces[each.output] + each.sign * copy(each.value);
    }
    const State state = copy.table.state(table_.states()[0].name(), forces);
    for (const FlowRate& flow : table_.flows()) {
      if (leader(flow.internal.term()->variable.index) != group) continue;
      copy.table.flow(state, copy(flow.internal), copy(flow.rate));
    }
    for (std::size_t row = 0; row < row_members_.size(); ++row) {
      if (leader(row_members_[row]) == group) copy.copy_transition(table_.transitions()[row]);
    }
    return {std::move(copy.table), members};
  }

  const Table& table_;
  std::vector<int> leaders_;  // A forest, with a tree for each group.
  std::vector<Summand> summands_;
  std::vector<int> row_members_;
};

[[gnu::cold]] inline std::vector<IndependentPart> independent_parts(const Table& table) {
  if (table.states().size() > 1 || table.internals().size() < 2) return {};
  return PartFinder(table).parts();
}

}  // namespace eventhb::detail
