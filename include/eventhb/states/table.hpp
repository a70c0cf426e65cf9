// A law as a table of states.
//
// Each state gives the forces as expressions of the inputs, their rates, functions of time, parameters and internal
// variables. A state holds until the guard of one of its transitions becomes true; the transition may then assign
// internal variables. Within a state those are constant, unless it lets them flow. The first state is the initial one.
// Transitions that are due at the same instant fire in the order of the table.
#pragma once

#include <initializer_list>
#include <limits>
#include <optional>
#include <string>
#include <string_view>

#include "eventhb/fourier/series.hpp"
#include "eventhb/states/expression.hpp"

namespace eventhb {

class Table;

/// A law is any type that fills in a table.
template <class T>
concept Law = requires(const T& law, Table& table) {
  law.define(table);
};

/// A state of a table, as `Table::state` returns it.
class State {
 public:
  State() = default;
  const std::string& name() const { return name_; }
  /// For guards and assignments that speak of the force.
  const Expression& force(int output = 0) const;

 private:
  friend class Table;
  std::string name_;
  std::vector<Expression> forces_;
  std::shared_ptr<const void> owner_;
};

struct Assignment {
  Expression internal;
  Expression value;
};

/// One row of a table. It fires at the first instant at which `when` and all of `provided` hold.
struct Transition {
  State from{};
  State to{};
  std::optional<Condition> when{};    ///< The guard. It must become true: a touch fires nothing.
  std::vector<Condition> provided{};  ///< Side conditions.
  std::vector<Assignment> set{};      ///< Made together, from the values just before the transition.
};

/// In this state, the internal variable changes with this rate in time.
struct FlowRate {
  State state;
  Expression internal;
  Expression rate;
};

/// A parameter with its value, or an internal variable with its initial value.
struct NamedValue {
  std::string name;
  double value;
  double least;
};

class Table {
 public:
  Table();

  /// Calls `law.define(*this)` and checks the result.
  template <class T>
  explicit Table(const T& law) : Table() {
    static_assert(Law<T>, "eventhb: a law needs a public member `void define(eventhb::Table& table) const`");
    if constexpr (Law<T>) law.define(*this);
    check();
  }

  Expression input(std::string name);
  /// A value below `least` is refused.
  Expression parameter(std::string name, double value, double least = -std::numeric_limits<double>::infinity());
  /// A variable that transitions assign, and that states may let flow.
  Expression internal(std::string name, double initial = 0);
  /// A periodic function of the phase τ = Ωt.
  Expression function_of_time(Series<double> series);

  State state(std::string name, const Expression& force);
  State state(std::string name, std::initializer_list<Expression> forces);
  State state(std::string name, std::vector<Expression> forces);
  void transition(Transition row);
  /// Gives an internal variable a rate in one state. Write a rate that becomes infinite at an end of the state as a
  /// quotient, whose denominator vanishes there. A variable that is read only through sin and cos is an angle.
  void flow(const State& state, const Expression& internal, const Expression& rate);

  /// Throws unless there is a state and an input.
  void check() const;

  void set_parameter(std::string_view name, double value);
  void set_initial(std::string_view internal, double value);
  void set_function_of_time(std::size_t index, Series<double> series) {
    functions_of_time_.at(index) = std::move(series);
  }

  const std::vector<std::string>& inputs() const { return inputs_; }
  int outputs() const { return states_.empty() ? 0 : static_cast<int>(states_[0].forces_.size()); }
  const std::vector<NamedValue>& parameters() const { return parameters_; }
  const std::vector<NamedValue>& internals() const { return internals_; }
  const std::vector<Series<double>>& functions_of_time() const { return functions_of_time_; }
  const std::vector<State>& states() const { return states_; }
  const std::vector<Transition>& transitions() const { return transitions_; }
  const std::vector<FlowRate>& flows() const { return flows_; }

  /// Positions in the lists above. An unknown name throws, and the message lists the known ones.
  int parameter_index(std::string_view name) const;
  int internal_index(std::string_view name) const;
  int state_index(std::string_view name) const;

 private:
  void check_name(const std::string& name) const;
  void check_own(const Expression& expression, const std::string& place) const;

  std::shared_ptr<const void> identity_;
  std::vector<std::string> inputs_;
  std::vector<NamedValue> parameters_;
  std::vector<NamedValue> internals_;
  std::vector<Series<double>> functions_of_time_;
  std::vector<State> states_;
  std::vector<Transition> transitions_;
  std::vector<FlowRate> flows_;
};

}  // namespace eventhb

#ifndef EVENTHB_COMPILED
#include "eventhb/states/impl/table.hpp"
#endif
