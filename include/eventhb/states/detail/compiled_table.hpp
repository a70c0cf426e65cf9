// A table made ready to run: every formula and derivative as a node of one graph, polynomials as combinations of shared
// products of signals, and a short program for each occasion. It does not depend on the scalar type or the harmonics.
#pragma once

#include <algorithm>
#include <optional>

#include "eventhb/states/detail/graph.hpp"
#include "eventhb/states/forces.hpp"
#include "eventhb/states/table.hpp"

namespace eventhb::detail {

/// An input or a function of time, or a derivative of one by τ.
struct Signal {
  Variable variable;
  int node;
  int monomial;
};

/// An earlier monomial times a signal. Monomial 0 is the constant 1.
struct Monomial {
  int parent;
  int signal;
};

struct PolynomialTerm {
  int monomial;
  int coefficient;
};

/// A program from the internal variables on, with the signals that it reads at an instant.
struct Routine {
  Program program;
  std::vector<int> signals;
};

struct Partial {
  Variable by;
  int node;
};

/// A guard's or an assignment's value, with its derivative by τ and its partial derivatives.
struct Formula {
  int value = 0;
  int slope = 0;
  std::vector<Partial> partials;
  Routine derivatives;
};

/// One inequality of a transition.
struct Guard {
  Formula excess;
  bool strict = true;
  bool is_polynomial = true;
  std::vector<PolynomialTerm> terms;
  Routine value;
  Routine value_and_slope;
};

struct Update {
  int internal;
  Formula formula;
};

/// A transition. One whose conditions take `abs` of a signal becomes several rows.
struct Row {
  int transition = 0;  ///< -1 for a marker, which changes nothing.
  int from = 0;
  int to = 0;
  std::vector<int> guards;  ///< `when`, then the side conditions.
  std::vector<Update> updates;
  Routine leaving;  ///< The assigned values and the forces just before.
};

/// A force or one of its partial derivatives. Its moments are summed over the states.
struct Target {
  int output = 0;
  std::optional<Variable> by;
  bool operator==(const Target&) const = default;

  bool is_by(Variable::Kind kind) const { return by && by->kind == kind; }
  Derivatives needed_for() const {
    if (!by) return Derivatives::none;
    return is_by(Variable::Kind::parameter) ? Derivatives::all : Derivatives::motion;
  }
};

/// A target in one state.
struct Integrand {
  int target = 0;
  int node = 0;
  bool is_polynomial = true;
  std::vector<PolynomialTerm> terms;
};

/// An internal variable z that obeys  weight · dz/dτ = drive  in a state. All but the first are nodes.
struct Flow {
  int internal = 0;
  int value = 0, speed = 0;  ///< z and dz/dτ.
  int weight = 0, drive = 0;
  std::vector<int> couplings{};     ///< The drive's derivative by each flow of the state.
  std::vector<Partial> partials{};  ///< Those of weight · speed - drive, but not by the speed.
  bool is_angle = false;
};

/// A node that a flow's panels must resolve.
struct Watched {
  int node;
  bool is_step;          ///< It need only be seen.
  bool is_by_parameter;  ///< It matters only to the derivatives by the parameters.
};

struct CompiledState {
  std::vector<int> rows;
  std::vector<int> closed_rows, flow_rows;  ///< The same, by whether a condition reads a flow.
  int marker = -1;                          ///< A row. Only in tables with flows.
  Program guard_coefficients;
  std::vector<int> forces;
  Routine force;
  std::vector<Integrand> integrands;
  std::array<Program, 3> integrand_coefficients;  ///< For each value of `Derivatives`.
  std::vector<int> sampled;                       ///< The nodes of the integrands that need quadrature.
  Routine sample;
  Routine pointwise;      ///< All integrands at an instant.
  std::vector<int> live;  ///< The internal variables whose present values may yet be read.

  std::vector<int> fixed;  ///< The constants and internal variables that the panels' programs start from.
  bool has_steps = false;  ///< A force or flow may be steep enough to hide between the nodes of a panel.
  std::vector<Flow> flows;
  std::vector<int> flow_guards;  ///< Those of `flow_rows`.
  std::vector<Watched> watched;
  Routine flow_entry;  ///< Weights, drives, couplings and guards.
  /// In turn: all that no flow enters; drives and couplings; guards and what is watched.
  Routine flow_setup;
  Program flow_step, flow_watch;
  Routine flow_partials;  ///< With weights, drives and couplings.
};

/// An internal variable that flows in some state, and its node there.
struct FlowingVariable {
  int internal;
  int node;
};

/// The signal by which a law's start is tied to the motion.
struct Timing {
  Formula formula;
  Routine signal;  ///< Its value and its partial derivatives.
};

struct CompiledTable;

/// A table of its own, whose forces are a share of another's.
struct TablePart {
  std::shared_ptr<const CompiledTable> compiled;
  std::vector<int> internals;  ///< Where its own stand in the whole.
};

struct CompiledTable {
  Table table;
  Graph graph;
  int omega = 0;
  std::vector<int> parameters;
  std::vector<int> internals;
  Program constants;  ///< All that depends on the parameters and the frequency alone.
  std::vector<Signal> signals;
  std::vector<Monomial> monomials;
  std::vector<Guard> guards;
  std::vector<Row> rows;
  std::vector<Target> targets;
  std::vector<CompiledState> states;
  std::vector<FlowingVariable> flowing;
  std::vector<char> angles;  ///< For each internal variable: whether it flows, and is read only through sin and cos.
  bool has_panels = false;   ///< Whether a state has a flow or needs quadrature.

  std::vector<TablePart> parts;     ///< Empty unless it is a sum of independent ones.
  bool watches_parameters = false;  ///< Whether derivatives by the parameters need panels of their own.

  /// Empty if the law forgets when it started, as a slider on a line does. It then starts at τ = 0.
  std::optional<Timing> timing;

  bool has_angles() const { return std::find(angles.begin(), angles.end(), 1) != angles.end(); }
  bool has_flows() const { return !flowing.empty(); }

  /// How far an internal variable has moved; an angle, short of whole turns.
  template <class Scalar>
  Scalar change(int internal, Scalar from, Scalar to) const {
    return angles[internal] != 0 ? std::remainder(to - from, two_pi<Scalar>) : to - from;
  }

  int input_count() const { return static_cast<int>(table.inputs().size()); }
  int internal_count() const { return static_cast<int>(internals.size()); }
  int parameter_count() const { return static_cast<int>(parameters.size()); }

  /// The series of a signal that is a function of time; 0 for an input.
  Series<double> function_of_time(const Variable& signal) const {
    if (signal.kind == Variable::Kind::input) return {};
    Series<double> series = table.functions_of_time()[signal.index];
    for (int k = 0; k < signal.order; ++k) series = series.derivative();
    return series;
  }
};

std::shared_ptr<const CompiledTable> compile(const Table& table);

}  // namespace eventhb::detail

#ifndef EVENTHB_COMPILED
#include "eventhb/states/impl/compiled_table.hpp"
#endif
