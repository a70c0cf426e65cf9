// A system in the time domain. Elimination on M, then on what remains of D, sorts the coordinates into those with mass
// (a), those with damping alone (b) and the algebraic ones with neither (c). The state is s = (ν a, a', b), and the n
// equations determine the highest derivatives w = (a'', b', c):
//
//     A s + J w + W_out f(s, w) = loads.
//
// The frequencies ν and the elimination's scaling make every entry of s and c the root of an energy, so that norms
// have a meaning in any units. Structural damping G has no equation in time: see loss_damping.hpp.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "eventhb/balance/detail/coordinates.hpp"
#include "eventhb/balance/detail/dynamic_stiffness.hpp"
#include "eventhb/model/detail/system.hpp"
#include "eventhb/states/detail/compiled_table.hpp"
#include "eventhb/support/detail/lu.hpp"
#include "eventhb/support/detail/sparse.hpp"
#include "eventhb/time/detail/loss_damping.hpp"
#include "eventhb/time/detail/rank_split.hpp"

namespace eventhb::detail {

class StateSpace {
 public:
  Status status{};
  Index massive = 0, damped = 0, algebraic = 0;
  Eigen::MatrixXd equations;              ///< [A J]. If J was regular, all equations have been divided by it.
  bool is_divided = false;                ///< J is the identity.
  bool is_undamped = false;               ///< D is skew.
  Eigen::MatrixXd outputs, loads;         ///< Their directions in these equations.
  Eigen::MatrixXd loss, loss_damping;     ///< G and what stands for it, from the coordinates to these equations.
  Eigen::MatrixXd positions;              ///< The coordinates from (s, w).
  std::array<Eigen::MatrixXd, 3> inputs;  ///< Column i of entry k gives the k-th rate of input i from (s, w).
  std::vector<int> highest_order;         ///< For each input, the highest k for which that holds.
  Eigen::MatrixXd unresisted;             ///< The states of the shifts and the drifts that K does not resist.

  StateSpace() = default;

  /// The status says if the system has no such form, or a law reads a derivative that it does not determine.
  /// `near` is a motion at these scalars, which a system with G needs.
  StateSpace(const System& system, const Eigen::VectorXd& scalars, Form form, const Evaluation* near,
             Index most_coordinates = max_time_domain_coordinates) {
    status = refuse_rigid(system.model, "multipliers or simulation");
    if (status) status = refuse_cyclic(system.model, "simulation");
    if (!status) return;
    if (system.size > most_coordinates) {
      status = {Outcome::limit_exceeded,
                message("the model has ", system.size, " coordinates, and the time domain takes at most ",
                        most_coordinates, ": reduce it further")};
      return;
    }
    const double omega = scalars[omega_scalar];
    const Eigen::MatrixXd mass = system.matrix(Role::mass, scalars),
                          stiffness = system.matrix(Role::stiffness, scalars);
    Eigen::MatrixXd damping = system.matrix(Role::damping, scalars);
    const Eigen::MatrixXd for_loss = system.has_loss() ? loss_as_damping(*near) : Eigen::MatrixXd();
    if (system.has_loss()) add_multiple(1, for_loss, damping);
    is_undamped = is_skew(damping);
    if (form == Form::periodic) add_multiple(-2 * scalars[zeta_scalar] * omega, mass, damping);

    RankSplit split(system.size);
    Eigen::MatrixXd damping_forces = damping;
    scale(damping_forces, omega);
    massive = split.eliminate(mass);
    damped = split.eliminate(damping_forces);
    algebraic = system.size - massive - damped;
    is_divided = split.eliminate(stiffness) == algebraic;
    status = assemble(system, split, split.transformed(damping), split.transformed(stiffness), omega);
    if (status && system.has_loss()) {
      loss = product(split.left, system.structural_damping(scalars));
      loss_damping = product(split.left, for_loss);
    }
    if (status) find_unresisted(stiffness);
    for (std::size_t e = 0; e < system.elements.size() && status; ++e) status = check_law(system, e);
  }

  /// The lengths of s and of w.
  Index states() const { return 2 * massive + damped; }
  Index coordinates() const { return massive + damped + algebraic; }

  /// ν.
  const Eigen::VectorXd& frequencies() const { return frequencies_; }

  /// The (s, w) of a motion with this position and velocity of the coordinates. The rates in w are left at 0.
  Eigen::VectorXd motion_of(ConstView position, ConstView velocity) const {
    const Eigen::VectorXd place = image(sorted_, position), speed = image(sorted_, velocity);
    Eigen::VectorXd motion = zeros(states() + coordinates());
    for (Index i = 0; i < massive; ++i) {
      motion[i] = frequencies_[i] * place[i];
      motion[massive + i] = speed[i];
    }
    copy(ConstView(place).segment(massive, damped), View(motion).segment(2 * massive, damped));
    copy(ConstView(place).tail(algebraic), View(motion).tail(algebraic));
    return motion;
  }

  /// Writes its s to the first entries of `state`.
  void state_of(ConstView position, ConstView velocity, View state) const {
    copy(ConstView(motion_of(position, velocity)).head(states()), state.head(states()));
  }

  /// s' for each column of s and w.
  void rates(ConstView s, ConstView w, View result) const {
    for (Index j = 0; j < s.cols(); ++j) {
      for (Index i = 0; i < massive; ++i) result(i, j) = frequencies_[i] * s(massive + i, j);
      for (Index i = 0; i < massive + damped; ++i) result(massive + i, j) = w(i, j);
    }
  }

  /// Adds W_out df/d(s, w) of one element to a copy of `equations`. `values` hold the state's integrands.
  void add_slopes(const System::Slot& slot, int state, const double* values, double omega, Eigen::MatrixXd& to) const {
    const Index rows = equations.rows(), columns = equations.cols();
    for (const Integrand& integrand : slot.compiled->states[state].integrands) {
      const Target& target = slot.compiled->targets[integrand.target];
      if (!target.is_by(Variable::Kind::input)) continue;
      double slope = values[integrand.node];
      for (int k = 0; k < target.by->order; ++k) slope /= omega;
      const double* input = &inputs[target.by->order](0, slot.first_input + target.by->index);
      const double* output = &outputs(0, slot.first_output + target.output);
      for (Index j = 0; j < columns; ++j) {
        for (Index i = 0; i < rows && input[j] != 0; ++i) to(i, j) += slope * input[j] * output[i];
      }
    }
  }

  /// row += the derivative of a flow's equation by (s, w). `values` hold its partial derivatives.
  void add_flow_slopes(const System::Slot& slot, const Flow& flow, const double* values, double omega, View row) const {
    for (const Partial& partial : flow.partials) {
      if (partial.by.kind != Variable::Kind::input) continue;
      const double slope = values[partial.node] / std::pow(omega, partial.by.order);
      const ConstView input = ConstView(inputs[partial.by.order]).col(slot.first_input + partial.by.index);
      for (Index j = 0; j < input.rows(); ++j) row(0, j) += slope * input[j];
    }
  }

  /// By how many derivatives a signal of an element lies above w; negative within the state.
  int excess_order(const System::Slot& slot, const Variable& input) const {
    return input.order - highest_order[slot.first_input + input.index];
  }

  /// Whether an element's forces depend on w.
  bool forces_read_highest(const System::Slot& slot) const {
    const std::vector<Target>& targets = slot.compiled->targets;
    return std::any_of(targets.begin(), targets.end(),
                       [&](const Target& target) { return target.by && is_beyond_state(slot, *target.by); });
  }

  /// Whether its guards or assignments depend on w, or on the rate of that.
  bool transitions_read_highest(const System::Slot& slot) const {
    bool reads = false;
    const auto check = [&](const Formula& formula) {
      for (const Partial& partial : formula.partials) reads |= is_beyond_state(slot, partial.by);
    };
    for (const Guard& guard : slot.compiled->guards) check(guard.excess);
    for (const Row& row : slot.compiled->rows) {
      for (const Update& update : row.updates) check(update.formula);
    }
    return reads;
  }

 private:
  bool is_beyond_state(const System::Slot& slot, const Variable& any) const {
    return any.kind == Variable::Kind::input && excess_order(slot, any) >= 0;
  }

  static bool is_skew(ConstView a) {
    return is_zero(matrix_from(a.rows(), a.cols(), [&](Index i, Index j) { return a(i, j) + a(j, i); }));
  }

  /// `d` and `k` are the damping and the stiffness of (a, b, c).
  Status assemble(const System& system, RankSplit& split, ConstView d, ConstView k, double omega) {
    const Index a = massive, n = coordinates(), s = states();
    if (!is_zero(d.block(0, a + damped, a, algebraic))) {
      return {Outcome::singular,
              "the damping couples a mass to the rate of a motion that has no mass or damping of its own; "
              "give that motion some"};
    }
    frequencies_ = vector_from(a, [&](Index i) { return std::max(std::sqrt(std::abs(k(i, i))), omega); });
    sorted_ = inverse_of(split.right);

    // The k-th rates of (a, b, c), as far as (s, w) holds them.
    std::array<Eigen::MatrixXd, 3> picks;
    picks.fill(zeros(n, s + n));
    for (Index i = 0; i < n; ++i) {
      picks[i < a ? 2 : i < a + damped ? 1 : 0](i, s + i) = 1;
      if (i < a + damped) picks[i < a ? 1 : 0](i, a + i) = 1;
      if (i < a) picks[0](i, i) = 1 / frequencies_[i];
    }
    equations = picks[2];
    add_product(1, d, picks[1], equations);
    add_product(1, k, picks[0], equations);
    if (is_divided) {
      const Eigen::MatrixXd inverse = inverse_of(ConstView(equations).columns(s, n));
      equations = product(inverse, equations);
      split.left = product(inverse, split.left);
    }
    outputs = product(split.left, dense_of(system.outputs));
    loads = product(split.left, dense_of(system.load_directions));
    positions = product(split.right, picks[0]);
    const Eigen::MatrixXd felt = clean_product(transposed(dense_of(system.inputs)), split.right);
    for (int order = 0; order < 3; ++order) inputs[order] = transposed(product(felt, picks[order]));
    for (Index i = 0; i < felt.rows(); ++i) {
      const auto feels = [&](Index first, Index count) { return !is_zero(ConstView(felt).block(i, first, 1, count)); };
      highest_order.push_back(feels(a + damped, algebraic) ? 0 : feels(a, damped) ? 1 : 2);
    }
    return {};
  }

  void find_unresisted(ConstView stiffness) {
    const Index n = coordinates();
    RankSplit split(n);
    const Index rank = split.eliminate(stiffness);
    const Eigen::VectorXd none = zeros(n);
    unresisted.resize(states(), 2 * (n - rank));
    for (Index j = 0; j < n - rank; ++j) {
      state_of(split.right.col(rank + j), none, unresisted.col(2 * j));
      state_of(none, split.right.col(rank + j), unresisted.col(2 * j + 1));
    }
  }

  /// Fails if an element's forces or flows read a derivative above w, or its transitions one that is two above.
  Status check_law(const System& system, std::size_t element) const {
    const System::Slot& slot = system.elements[element];
    const CompiledTable& table = *slot.compiled;
    const Variable* undetermined = nullptr;
    const auto check = [&](const Routine& routine, int allowed) {
      for (const int signal : routine.signals) {
        const Variable& read = table.signals[signal].variable;
        const bool is_too_high = read.kind == Variable::Kind::input && excess_order(slot, read) > allowed;
        if (is_too_high && undetermined == nullptr) undetermined = &read;
      }
    };
    for (const CompiledState& state : table.states) {
      check(state.force, 0);
      check(state.flow_partials, 0);
    }
    for (const Guard& guard : table.guards) check(guard.value, 1);
    for (const Row& row : table.rows) check(row.leaving, 1);
    if (undetermined == nullptr) return {};
    return {Outcome::singular,
            message("element '", system.model.elements[element].name, "' reads derivative ", undetermined->order,
                    " of its input '", table.table.inputs()[undetermined->index],
                    "', which the equations do not determine in the time domain; give that motion mass or damping")};
  }

  Eigen::VectorXd frequencies_;
  Eigen::MatrixXd sorted_;  // (a, b, c) from the coordinates.
};

/// Whether time enters the equations nowhere: there is no dynamic load and no law with a function of time.
inline bool is_autonomous(const System& system, const Formulas& formulas) {
  bool reads_time = false;
  for (const System::LoadTerm& load : system.loads) {
    reads_time |= load.harmonic > 0 && (formulas[load.cosine][jet_value] != 0 || formulas[load.sine][jet_value] != 0);
  }
  for (const System::Slot& slot : system.elements) reads_time |= !slot.compiled->table.functions_of_time().empty();
  return !reads_time;
}

/// The values of an element's parameters.
inline void element_parameters(const System::Slot& slot, const Formulas& formulas, std::vector<double>& values) {
  values.resize(slot.parameters);
  for (int i = 0; i < slot.parameters; ++i) values[i] = formulas[slot.first_formula + i][jet_value];
}

}  // namespace eventhb::detail
