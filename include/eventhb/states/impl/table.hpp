#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "eventhb/states/limits.hpp"
#include "eventhb/states/table.hpp"
#include "eventhb/support/detail/message.hpp"

namespace eventhb {

namespace detail {

inline const std::string& entry_name(const NamedValue& entry) { return entry.name; }
inline const std::string& entry_name(const State& entry) { return entry.name(); }
inline const std::string& entry_name(const std::string& entry) { return entry; }

template <class Entry>
int find_entry(const std::vector<Entry>& entries, std::string_view name) {
  for (std::size_t i = 0; i < entries.size(); ++i) {
    if (entry_name(entries[i]) == name) return static_cast<int>(i);
  }
  return -1;
}

template <class Entry>
int entry_index(const std::vector<Entry>& entries, std::string_view name, std::string_view what) {
  if (const int index = find_entry(entries, name); index >= 0) return index;
  std::string known;
  for (const Entry& entry : entries) known += (known.empty() ? "" : ", ") + entry_name(entry);
  reject("the law has no ", what, " '", name, "'; it has ", known.empty() ? "none" : known);
}

inline void assign_checked(NamedValue& entry, double value) {
  require(std::isfinite(value), "'", entry.name, "' is ", value, ", which is not finite");
  require(value >= entry.least, "'", entry.name, "' is ", value, ", but must be at least ", entry.least);
  entry.value = value;
}

}  // namespace detail

EVENTHB_INLINE const Expression& State::force(int output) const {
  detail::require(output >= 0 && output < static_cast<int>(forces_.size()), "state '", name_, "' has no force ",
                  output);
  return forces_[output];
}

EVENTHB_INLINE Table::Table() : identity_(std::make_shared<char>()) {}

EVENTHB_INLINE Expression Table::input(std::string name) {
  check_name(name);
  inputs_.push_back(std::move(name));
  return detail::variable_expression({detail::Variable::Kind::input, static_cast<int>(inputs_.size()) - 1}, identity_);
}

EVENTHB_INLINE Expression Table::parameter(std::string name, double value, double least) {
  check_name(name);
  NamedValue entry{std::move(name), value, least};
  detail::assign_checked(entry, value);
  const int index = static_cast<int>(parameters_.size());
  parameters_.push_back(std::move(entry));
  return detail::variable_expression({detail::Variable::Kind::parameter, index}, identity_);
}

EVENTHB_INLINE Expression Table::internal(std::string name, double initial) {
  check_name(name);
  const int index = static_cast<int>(internals_.size());
  detail::require(index < limits::internals, "a table has at most ", limits::internals, " internal variables");
  NamedValue entry{std::move(name), initial, -std::numeric_limits<double>::infinity()};
  detail::assign_checked(entry, initial);
  internals_.push_back(std::move(entry));
  return detail::variable_expression({detail::Variable::Kind::internal, index}, identity_);
}

EVENTHB_INLINE Expression Table::function_of_time(Series<double> series) {
  detail::require(series.order() <= limits::harmonics, "a function of time has at most ", limits::harmonics,
                  " harmonics, not ", series.order());
  const int index = static_cast<int>(functions_of_time_.size());
  functions_of_time_.push_back(std::move(series));
  return detail::variable_expression({detail::Variable::Kind::function_of_time, index}, identity_);
}

EVENTHB_INLINE State Table::state(std::string name, const Expression& force) {
  return state(std::move(name), std::vector<Expression>{force});
}

EVENTHB_INLINE State Table::state(std::string name, std::initializer_list<Expression> forces) {
  return state(std::move(name), std::vector<Expression>(forces));
}

EVENTHB_INLINE State Table::state(std::string name, std::vector<Expression> forces) {
  using detail::require;
  require(static_cast<int>(states_.size()) < limits::states, "a table has at most ", limits::states, " states");
  require(!name.empty(), "a state needs a name");
  require(detail::find_entry(states_, name) < 0, "the table has two states named '", name, "'");
  require(!forces.empty(), "state '", name, "' has no force");
  require(states_.empty() || static_cast<int>(forces.size()) == outputs(), "state '", name, "' has ", forces.size(),
          " forces, but the first state has ", outputs());
  for (const Expression& force : forces) check_own(force, "state '" + name + "'");
  State& added = states_.emplace_back();
  added.name_ = std::move(name);
  added.forces_ = std::move(forces);
  added.owner_ = identity_;
  return added;
}

EVENTHB_INLINE void Table::transition(Transition row) {
  using detail::require;
  const std::string number = detail::message("transition ", transitions_.size() + 1);
  require(row.from.owner_ == identity_, number, " needs a state of this table in `from`");
  require(row.to.owner_ == identity_, number, " needs a state of this table in `to`");
  const std::string place = detail::message(number, " (", row.from.name_, " -> ", row.to.name_, ")");
  require(row.when.has_value(), place, " has no guard in `when`");
  check_own(row.when->excess, place);
  for (const Condition& condition : row.provided) check_own(condition.excess, place);
  std::vector<char> assigned(internals_.size());
  for (const Assignment& assignment : row.set) {
    check_own(assignment.internal, place);
    check_own(assignment.value, place);
    const detail::Variable& target = assignment.internal.term()->variable;
    require(target.kind == detail::Variable::Kind::internal, place, " sets something that is no internal variable");
    require(std::exchange(assigned[target.index], 1) == 0, place, " sets '", internals_[target.index].name, "' twice");
  }
  transitions_.push_back(std::move(row));
}

EVENTHB_INLINE void Table::flow(const State& state, const Expression& internal, const Expression& rate) {
  using detail::require;
  require(state.owner_ == identity_, "a flow needs a state of this table");
  const std::string place = "a flow of state '" + state.name_ + "'";
  check_own(internal, place);
  check_own(rate, place);
  const detail::Variable& target = internal.term()->variable;
  require(target.kind == detail::Variable::Kind::internal, place, " moves something that is no internal variable");
  int count = 0;
  for (const FlowRate& other : flows_) {
    if (other.state.name_ != state.name_) continue;
    require(other.internal.term()->variable != target, "state '", state.name_, "' gives '",
            internals_[target.index].name, "' two rates");
    require(++count < limits::flows, "a state has at most ", limits::flows, " flows");
  }
  flows_.push_back({state, internal, rate});
}

EVENTHB_INLINE void Table::check() const {
  detail::require(!states_.empty(), "the table has no state");
  detail::require(!inputs_.empty(), "the table has no input");
}

EVENTHB_INLINE void Table::set_parameter(std::string_view name, double value) {
  detail::assign_checked(parameters_[parameter_index(name)], value);
}

EVENTHB_INLINE void Table::set_initial(std::string_view internal, double value) {
  detail::assign_checked(internals_[internal_index(internal)], value);
}

EVENTHB_INLINE int Table::parameter_index(std::string_view name) const {
  return detail::entry_index(parameters_, name, "parameter");
}

EVENTHB_INLINE int Table::internal_index(std::string_view name) const {
  return detail::entry_index(internals_, name, "internal variable");
}

EVENTHB_INLINE int Table::state_index(std::string_view name) const {
  return detail::entry_index(states_, name, "state");
}

EVENTHB_INLINE void Table::check_name(const std::string& name) const {
  using detail::find_entry;
  detail::require(!name.empty(), "an input, parameter or internal variable needs a name");
  detail::require(
      find_entry(inputs_, name) < 0 && find_entry(parameters_, name) < 0 && find_entry(internals_, name) < 0,
      "the table declares '", name, "' twice");
}

EVENTHB_INLINE void Table::check_own(const Expression& expression, const std::string& place) const {
  detail::require(detail::belongs_to(expression, identity_.get()), place, " uses a variable of another table or model");
}

}  // namespace eventhb
