// A model ready for solving: everything in its coordinates, which are the DOFs unless it is reduced, and all its
// expressions compiled. It does not depend on the harmonics, and does not change once it is shared.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <vector>

#include "eventhb/model/detail/balancing.hpp"
#include "eventhb/model/detail/columns.hpp"
#include "eventhb/model/detail/coverage.hpp"
#include "eventhb/model/detail/description.hpp"
#include "eventhb/model/detail/formulas.hpp"
#include "eventhb/model/detail/modal_damping.hpp"
#include "eventhb/model/detail/preload.hpp"
#include "eventhb/model/detail/rigid_laws.hpp"
#include "eventhb/model/detail/spare.hpp"
#include "eventhb/model/detail/wave_assembly.hpp"
#include "eventhb/states/detail/compiled_table.hpp"
#include "eventhb/states/detail/static_tables.hpp"
#include "eventhb/support/detail/eigenvalues.hpp"
#include "eventhb/support/detail/sparse.hpp"

namespace eventhb::detail {

struct System {
  struct Term {
    Role role;
    int matrix;
    int formula;
    int modal = -1;  ///< The model's modal damping, if this is one that changes with M or K.
  };
  struct LoadTerm {
    int harmonic;
    int cosine, sine;  ///< Formulas.
  };
  /// An element's columns of `inputs` and `outputs`, and the formulas of its parameters.
  struct Slot {
    int first_input, inputs, first_output, outputs, first_formula, parameters;
    std::vector<double> internals;  ///< Where they start: as in the table, or where the static preload left them.
    std::shared_ptr<const CompiledTable> compiled;
    std::shared_ptr<const CompiledTable> ramp{};  ///< Gives its static forces, if it needs one for that.
    Eigen::VectorXd loaded_at{};                  ///< The inputs at which it has those internal values.

    /// Its share of a `Preload`.
    Index preloaded_values() const { return std::ssize(internals) + (ramp ? inputs : 0); }
  };

  /// Formula i is the model's parameter i; those of terms and loads follow. `values` are the scalars.
  /// A system that has the same laws spares compiling them.
  System(Description description, Eigen::VectorXd values, const System* same_laws = nullptr)
      : model(std::move(description)),
        size(model.coordinates()),
        matrices(model.subspace ? model.projected : model.matrices),
        scalars(std::move(values)),
        rest(zeros(size)) {
    std::vector<Expression> expressions;
    const auto formula = [&](const Expression& expression) {
      expressions.push_back(expression);
      return static_cast<int>(expressions.size()) - 1;
    };
    for (const NamedParameter& parameter : model.parameters) formula(parameter.formula);
    one_ = formula(1);
    if (model.is_cyclic()) {
      WaveAssembly waves(model, scalars);
      matrices = std::move(waves.matrices);
      scopes = std::move(waves.scopes);
      choices_ = wave_choices(model);
      for (const WaveAssembly::Term& term : waves.terms)
        terms.push_back({term.role, term.matrix, formula(term.factor)});
    } else {
      for (int given = 0; given < std::ssize(matrices); ++given) scopes.push_back({given});
      for (const MatrixTerm& term : model.terms) {
        if (matrices[term.matrix]->nonZeros() > 0) terms.push_back({term.role, term.matrix, formula(term.factor)});
      }
    }
    std::vector<Direction> in, out, loaded;
    for (const Attachment& element : model.elements) {
      const Table& table = *element.table;
      elements.push_back({static_cast<int>(in.size()),
                          static_cast<int>(element.inputs.size()),
                          static_cast<int>(out.size()),
                          table.outputs(),
                          element.first_parameter,
                          static_cast<int>(table.parameters().size()),
                          {},
                          same_laws != nullptr ? same_laws->elements[elements.size()].compiled : compile(table)});
      Slot& slot = elements.back();
      for (const NamedValue& internal : table.internals()) slot.internals.push_back(internal.value);
      if (same_laws != nullptr) slot.ramp = same_laws->elements[elements.size() - 1].ramp;
      if (!slot.ramp && needs_ramp(*slot.compiled)) slot.ramp = compile(ramp_table(table));
      slot.loaded_at = zeros(slot.inputs);
      for (const Direction& input : element.inputs) in.push_back(input);
      for (const Direction& output : element.outputs) out.push_back(model.is_first_order ? -output : output);
    }
    for (const Load& load : applied_loads(model)) {
      loaded.push_back(load.direction);
      loads.push_back({load.harmonic, formula(load.cosine), formula(load.sine)});
    }
    is_collocated_ = !model.is_first_order && std::all_of(model.elements.begin(), model.elements.end(), is_collocated);
    assign_elements(in, out);
    load_directions.assign(model, loaded, size);
    formulas = Formulas(expressions, static_cast<int>(scalars.size()));
    if (model.is_first_order) {
      const Eigen::VectorXd factors = term_factors(model, scalars);
      balancing = balancing_weights(*total_matrix(model, Role::damping, factors),
                                    *total_matrix(model, Role::stiffness, factors));
    }
    if (model.modal_damping.empty() && model.rigid_element() == nullptr) return;
    if (!model.modal_damping.empty() && !model.is_cyclic()) add_modal_damping(expressions);
    if (model.rigid_element() != nullptr) add_multipliers(expressions, in, out, loaded);
    formulas = Formulas(expressions, static_cast<int>(scalars.size()));
  }

  /// A direction of DOFs as one of coordinates.
  Columns column(const Direction& direction) const {
    model.check(direction);
    Columns result;
    result.assign(model, {direction}, size);
    return result;
  }

  /// The same as a vector, for a model that is not cyclic.
  Eigen::VectorXd weights(const Direction& direction) const {
    assert(!model.is_cyclic());
    direction.check(model.dofs);
    Eigen::VectorXd result = zeros(size);
    if (model.subspace) {
      for (Index i = 0; i < model.coordinates(); ++i) result[i] = modal_weight(direction, *model.subspace, i);
    } else {
      for (const Direction::Entry& entry : direction.entries()) result[entry.dof] = entry.weight;
    }
    return result;
  }

  /// The factor with which a matrix acts on the pairs of a harmonic: 1, and on a wheel also 0 or ±i.
  Complex share_in(int harmonic, std::size_t matrix) const {
    const Scope& scope = scopes[matrix];
    if (scope.diameter < 0) return 1;
    const WaveChoice choice = choices_[harmonic % choices_.size()];
    if (scope.diameter != choice.diameter || (scope.harmonic >= 0 && scope.harmonic != harmonic)) return 0;
    return choice.oriented(scope.is_imaginary ? Complex(0, 1) : 1);
  }

  /// A role's terms as they act on the pairs of a harmonic, in complex columns.
  Eigen::MatrixXd complex_matrix(Role role, const Eigen::VectorXd& values, int harmonic) const {
    Eigen::MatrixXd sum = zeros(2 * size, size);
    visit_entries(role, values, harmonic, [&](Index i, Index j, Complex value) {
      sum(2 * i, j) += value.real();
      sum(2 * i + 1, j) += value.imag();
    });
    return sum;
  }

  /// The dense sum of a role's terms at these scalars. On a wheel it is that of the mean.
  Eigen::MatrixXd matrix(Role role, const Eigen::VectorXd& values) const {
    Eigen::MatrixXd sum = zeros(size, size);
    visit_entries(role, values, 0, [&](Index i, Index j, Complex value) { sum(i, j) += value.real(); });
    return sum;
  }

  /// Its diagonal.
  Eigen::VectorXd diagonal(Role role, const Eigen::VectorXd& values) const {
    Eigen::VectorXd sum = zeros(size);
    visit_entries(role, values, 0, [&](Index i, Index j, Complex value) { sum[i] += i == j ? value.real() : 0; });
    return sum;
  }

  Eigen::MatrixXd mass(const Eigen::VectorXd& values) const { return matrix(Role::mass, values); }
  Eigen::MatrixXd damping(const Eigen::VectorXd& values) const { return matrix(Role::damping, values); }
  Eigen::MatrixXd stiffness(const Eigen::VectorXd& values) const { return matrix(Role::stiffness, values); }
  Eigen::MatrixXd structural_damping(const Eigen::VectorXd& values) const {
    return matrix(Role::structural_damping, values);
  }
  Eigen::VectorXd mass_diagonal(const Eigen::VectorXd& values) const { return diagonal(Role::mass, values); }
  Eigen::VectorXd damping_diagonal(const Eigen::VectorXd& values) const { return diagonal(Role::damping, values); }
  Eigen::VectorXd stiffness_diagonal(const Eigen::VectorXd& values) const { return diagonal(Role::stiffness, values); }
  /// Whether M and K are diagonal whatever their factors.
  bool has_modal_coordinates() const {
    return std::all_of(terms.begin(), terms.end(), [&](const Term& term) {
      return !shapes_modes(term.role) || is_diagonal(*matrices[term.matrix]);
    });
  }

  /// Whether each force acts along its own input, so that W_out is W_in.
  bool has_collocated_elements() const { return is_collocated_; }

  /// A motion with entries of about 1, in the units that suit each coordinate as far as those are known.
  Eigen::VectorXd in_own_units(ConstView motion) const {
    return model.is_first_order ? quotient(motion, balancing) : vector_of(motion);
  }

  /// Whether any law has internal variables.
  bool has_memory() const {
    return std::any_of(elements.begin(), elements.end(), [](const Slot& slot) { return !slot.internals.empty(); });
  }

  bool has_loss() const {
    return std::any_of(terms.begin(), terms.end(),
                       [](const Term& term) { return term.role == Role::structural_damping; });
  }

  static bool shapes_modes(Role role) { return role == Role::mass || role == Role::stiffness; }

  /// By how much the `penalties` are larger at another frequency.
  double penalty_growth(double omega) const {
    Eigen::VectorXd there = scalars;
    there[omega_scalar] = omega;
    return model.rigid_order > 0 && model.rigid_factor
               ? value_of(*model.rigid_factor, there) / value_of(*model.rigid_factor, scalars)
               : 1;
  }

  /// Adds a term with the factor 1.
  void add_term(Role role, const Eigen::MatrixXd& entries) {
    terms.push_back({role, static_cast<int>(matrices.size()), one_});
    matrices.push_back(share(sparse_of(entries)));
    scopes.emplace_back();
  }

  /// The laws go on from where the static load has left those of another system of the same model.
  void take_preload(const System& other) {
    for (std::size_t e = 0; e < elements.size(); ++e) {
      elements[e].internals = other.elements[e].internals;
      elements[e].loaded_at = other.elements[e].loaded_at;
    }
    static_scalars = other.static_scalars;
    make_preloader = other.make_preloader;
  }

  /// The values of a `Preload`, at `scalars`.
  Eigen::VectorXd preload() const {
    std::vector<double> values;
    for (const Slot& slot : elements) {
      values.insert(values.end(), slot.internals.begin(), slot.internals.end());
      if (slot.ramp) values.insert(values.end(), slot.loaded_at.begin(), slot.loaded_at.end());
    }
    return vector_of(values);
  }

  void set_preload(const Eigen::VectorXd& values) {
    const double* next = values.data();
    for (Slot& slot : elements) {
      for (double& internal : slot.internals) internal = *next++;
      for (Index i = 0; i < slot.inputs && slot.ramp; ++i) slot.loaded_at[i] = *next++;
    }
  }

  Description model;
  Index size;  ///< The number of coordinates: the model's, and then one for each input of a rigid law.
  std::vector<double> penalties;  ///< The stiffness ε of each such input, at `scalars`.
  std::vector<SharedMatrix> matrices;
  std::vector<Scope> scopes;  ///< Of the matrices.
  std::vector<Term> terms;
  Columns inputs, outputs;  ///< W_in and W_out, with the elements on the left-hand side.
  std::vector<Slot> elements;
  Columns load_directions;  ///< A column for each load.
  std::vector<LoadTerm> loads;
  Formulas formulas;
  Eigen::VectorXd scalars;            ///< Those for which it was prepared.
  std::vector<Eigen::VectorXd> ends;  ///< Of the range of scalars, if it was prepared for one.
  Eigen::VectorXd rest;       ///< The static equilibrium. It stands in for the mean where harmonic 0 is left out.
  Eigen::VectorXd balancing;  ///< Of a first-order system: the weights that make its unknowns comparable.
  int periods = 1;            ///< Of the user's loads, in one period of the motion.
  /// The preload follows these scalars. There are none if no law has a memory, or if its start is given otherwise.
  ScalarGroup static_scalars;
  std::function<Preloader(const System&)> make_preloader;  ///< For this system, which must outlive the result.
  Spare moved_preload;
  Spare spare_balance;
  Spare dropped_motions, dropped_roots;
  Spare poles;
  Spare whole_wheel;
  Spare wider;  ///< The last system that was made from it on a larger basis.

 private:
  static bool is_collocated(const Attachment& element) {
    return std::equal(element.inputs.begin(), element.inputs.end(), element.outputs.begin(), element.outputs.end(),
                      [](const Direction& a, const Direction& b) { return a.entries() == b.entries(); });
  }

  void assign_elements(const std::vector<Direction>& in, const std::vector<Direction>& out,
                       const std::vector<Index>& input_ones = {}, const std::vector<Index>& output_ones = {}) {
    inputs.assign(model, in, size, input_ones);
    if (is_collocated_) {
      outputs = inputs;
    } else {
      outputs.assign(model, out, size, output_ones);
    }
  }

  /// Calls `visit(i, j, value)` for the entries of a role's terms, with their factors at these scalars.
  template <std::invocable<Index, Index, Complex> Visit>
  void visit_entries(Role role, const Eigen::VectorXd& values, int harmonic, Visit visit) const {
    Formulas factors = formulas;
    factors.evaluate(values.data());
    for (const Term& term : terms) {
      const Complex part = share_in(harmonic, term.matrix);
      if (term.role != role || part == 0.0) continue;
      const Complex factor = factors[term.formula][jet_value] * part;
      const SharedMatrix entries = term.modal < 0 ? matrices[term.matrix] : modal_damping_at(term.modal, values);
      for_each_entry(*entries, [&](Index i, Index j, double value) { visit(i, j, factor * value); });
    }
  }

  SharedMatrix modal_damping_at(int index, const Eigen::VectorXd& values) const {
    return share(sparse_of(ModalDampingMatrix(mass(values), stiffness(values), has_modal_coordinates(),
                                              model.modal_damping[index].ratios, values[omega_scalar])
                               .value()));
  }

  /// As a reduction leaves them.
  bool is_modal_to_rounding(ConstView m, ConstView k) const {
    constexpr double rounding = 1e-5;  // Of a basis that was read from text.
    // The stiffness of a rigid motion is rounding, so the scale includes its inertia.
    const auto scale = [&](Index n) { return std::abs(k(n, n)) + std::pow(scalars[omega_scalar], 2) * m(n, n); };
    bool is_modal = true;
    for (Index j = 0; j < size; ++j) {
      for (Index i = 0; i < j; ++i) {
        is_modal &= std::abs(m(i, j)) <= rounding * std::sqrt(m(i, i) * m(j, j)) &&
                    std::abs(k(i, j)) <= rounding * std::sqrt(scale(i) * scale(j));
      }
    }
    return is_modal;
  }

  void add_modal_damping(std::vector<Expression>& expressions) {
    bool varies = false;
    for (const MatrixTerm& term : model.terms) varies |= shapes_modes(term.role) && !is_constant(term.factor);
    const Eigen::MatrixXd m = part_of(mass(scalars), 1), k = part_of(stiffness(scalars), 1);
    const bool is_modal = varies ? has_modal_coordinates() : is_modal_to_rounding(m, k);
    for (int i = 0; i < std::ssize(model.modal_damping); ++i) {
      const ModalDamping& modal = model.modal_damping[i];
      add_term(Role::damping, ModalDampingMatrix(m, k, is_modal, modal.ratios, scalars[omega_scalar]).value());
      terms.back().formula = static_cast<int>(expressions.size());
      terms.back().modal = varies ? i : -1;
      expressions.push_back(modal.factor);
    }
  }

  /// By the first harmonic's matrices.
  PenaltyChoice penalty_choice() const {
    const auto sizes = [&](Role role) {
      Eigen::VectorXd total = zeros(size);
      visit_entries(role, scalars, 1, [&](Index i, Index j, Complex value) { total[i] += i == j ? value.real() : 0; });
      return vector_from(size, [&](Index i) { return std::abs(total[i]); });
    };
    const Eigen::MatrixXd columns = inputs.of_harmonic(1);
    return {
        sizes(Role::mass), sizes(Role::stiffness),
        matrix_from(size, columns.cols(), [&](Index i, Index j) { return std::norm(complex_entry(columns, i, j)); }),
        scalars[omega_scalar]};
  }

  /// Whether the rigid inputs are linearly dependent. On a wheel they are in some wave, as a rule.
  bool has_redundant_constraints() const {
    constexpr double dependent = 1e-10;  // An eigenvalue of the Gram matrix of unit vectors.
    if (model.is_cyclic()) return true;
    const Eigen::MatrixXd columns = inputs.of_harmonic(1);
    std::vector<Eigen::VectorXd> rigid;
    for (std::size_t e = 0; e < elements.size(); ++e) {
      for (Index i = 0; i < std::ssize(model.elements[e].rigid_stiffness); ++i)
        rigid.push_back(normalised(vector_of(ConstView(columns).col(elements[e].first_input + i))));
    }
    const Eigen::MatrixXd units =
        matrix_from(columns.rows(), std::ssize(rigid), [&](Index i, Index j) { return rigid[j][i]; });
    return !(symmetric_eigen(transposed_product(units, units)).values[units.cols() - 1] > dependent);
  }

  /// The dynamic Lagrangian feeds a law of stiffness ε with u + λ / ε, where λ is its own force in the kept harmonics.
  /// That addend is a coordinate without mass, on a spring of stiffness -ε.
  void add_multipliers(std::vector<Expression>& expressions, const std::vector<Direction>& in,
                       const std::vector<Direction>& out, const std::vector<Direction>& loaded) {
    // Stuck contacts that hold one motion twice yield by this share of λ / ε, and so share its force.
    constexpr double redundant_give = 1e-9;
    const double give = has_redundant_constraints() ? redundant_give : 0;
    for (const Term& term : terms) {
      require(term.modal < 0, "a rigid law cannot be combined with modal damping of matrices that have parameters");
    }
    if (!model.rigid_factor) penalty_choice().choose(model, scalars);
    const Expression factor = model.rigid_factor.value_or(1);
    std::vector<double> multiples;
    const Index first = size;
    std::vector<Index> of_input(inputs.cols(), -1), of_output(outputs.cols(), -1);
    for (std::size_t e = 0; e < elements.size(); ++e) {
      const std::vector<int>& stiffness = model.elements[e].rigid_stiffness;
      for (int i = 0; i < std::ssize(stiffness); ++i) {
        multiples.push_back(model.elements[e].rigid_multiples[i]);
        expressions[stiffness[i]] = model.parameters[stiffness[i]].formula = multiples.back() * factor;
        penalties.push_back(value_of(expressions[stiffness[i]], scalars));
        of_input[elements[e].first_input + i] = of_output[elements[e].first_output + i] = size++;
      }
    }
    for (SharedMatrix& each : matrices) each = share(enlarged(*each, size, size));
    assign_elements(in, out, of_input, of_output);
    load_directions.assign(model, loaded, size);
    scopes.emplace_back();
    terms.push_back({Role::stiffness, static_cast<int>(matrices.size()), static_cast<int>(expressions.size())});
    expressions.push_back(-(1 + give) * factor);
    matrices.push_back(share(
        sparse_from(size, size, [&](Index i, Index j) { return i == j && i >= first ? multiples[i - first] : 0; })));
    rest = zeros(size);
  }

  std::vector<WaveChoice> choices_;
  bool is_collocated_ = false;
  int one_ = 0;  // The formula that is 1.
};

}  // namespace eventhb::detail
