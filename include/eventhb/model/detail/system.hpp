// A model ready for solving: everything in its coordinates, which are the DOFs unless it is reduced, and all its
// expressions compiled. It does not depend on the harmonics, and does not change once it is shared.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <vector>

#include "eventhb/model/detail/description.hpp"
#include "eventhb/model/detail/formulas.hpp"
#include "eventhb/model/detail/spare.hpp"
#include "eventhb/states/detail/compiled_table.hpp"
#include "eventhb/support/detail/sparse.hpp"

namespace eventhb::detail {

inline double modal_weight(const Direction& direction, const Subspace& subspace, Index coordinate) {
  double sum = 0;
  for (const Direction::Entry& entry : direction.entries()) sum += entry.weight * subspace.basis(entry.dof, coordinate);
  return sum;
}

/// The directions as columns, in the coordinates of the subspace if there is one.
inline Sparse as_columns(const std::vector<Direction>& directions, Index dofs, const Subspace* subspace) {
  const Index count = std::ssize(directions);
  if (subspace != nullptr) {
    return sparse_from(subspace->basis.cols(), count,
                       [&](Index i, Index j) { return modal_weight(directions[j], *subspace, i); });
  }
  Sparse columns(dofs, count);
  for (Index j = 0; j < count; ++j) {
    columns.startVec(j);
    for (const Direction::Entry& entry : directions[j].entries()) columns.insertBack(entry.dof, j) = entry.weight;
  }
  columns.finalize();
  return columns;
}

struct System {
  struct Term {
    Role role;
    int matrix;
    int formula;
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
  };

  /// Formula i is the model's parameter i; those of terms and loads follow. `values` are the scalars.
  System(Description description, Eigen::VectorXd values)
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
    for (const MatrixTerm& term : model.terms) {
      if (matrices[term.matrix]->nonZeros() > 0) terms.push_back({term.role, term.matrix, formula(term.factor)});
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
                          compile(table)});
      for (const NamedValue& internal : table.internals()) elements.back().internals.push_back(internal.value);
      for (const Direction& input : element.inputs) in.push_back(input);
      for (const Direction& output : element.outputs) out.push_back(model.is_first_order ? -output : output);
    }
    for (const Load& load : applied_loads(model)) {
      loaded.push_back(load.direction);
      loads.push_back({load.harmonic, formula(load.cosine), formula(load.sine)});
    }
    as_columns(in, model.dofs, model.subspace.get()).swap(inputs);
    as_columns(out, model.dofs, model.subspace.get()).swap(outputs);
    as_columns(loaded, model.dofs, model.subspace.get()).swap(load_directions);
    formulas = Formulas(expressions, static_cast<int>(scalars.size()));
    if (model.modal_damping.empty()) return;
    add_modal_damping(expressions);
    formulas = Formulas(expressions, static_cast<int>(scalars.size()));
  }

  /// A direction of DOFs as one of coordinates.
  Eigen::VectorXd weights(const Direction& direction) const {
    direction.check(model.dofs);
    Eigen::VectorXd result = zeros(size);
    if (model.subspace) {
      for (Index i = 0; i < size; ++i) result[i] = modal_weight(direction, *model.subspace, i);
    } else {
      for (const Direction::Entry& entry : direction.entries()) result[entry.dof] = entry.weight;
    }
    return result;
  }

  /// The dense sum of a role's terms at these scalars.
  Eigen::MatrixXd matrix(Role role, const Eigen::VectorXd& values) const {
    Eigen::MatrixXd sum = zeros(size, size);
    visit_entries(role, values, [&](Index i, Index j, double value) { sum(i, j) += value; });
    return sum;
  }

  /// Its diagonal.
  Eigen::VectorXd diagonal(Role role, const Eigen::VectorXd& values) const {
    Eigen::VectorXd sum = zeros(size);
    visit_entries(role, values, [&](Index i, Index j, double value) { sum[i] += i == j ? value : 0; });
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
  /// Adds a term with the factor 1.
  void add_term(Role role, const Eigen::MatrixXd& entries) {
    terms.push_back({role, static_cast<int>(matrices.size()), one_});
    matrices.push_back(share(sparse_of(entries)));
  }

  Description model;
  Index size;  ///< The number of coordinates.
  std::vector<SharedMatrix> matrices;
  std::vector<Term> terms;
  Sparse inputs, outputs;  ///< W_in and W_out, with the elements on the left-hand side.
  std::vector<Slot> elements;
  Sparse load_directions;  ///< A column for each load.
  std::vector<LoadTerm> loads;
  Formulas formulas;
  Eigen::VectorXd scalars;  ///< Those for which it was prepared.
  Eigen::VectorXd rest;     ///< The static equilibrium. It stands in for the mean where harmonic 0 is left out.
  int periods = 1;          ///< Of the user's loads, in one period of the motion.
  Spare spare_balance;

 private:
  /// Calls `visit(i, j, value)` for the entries of a role's terms, with their factors at these scalars.
  template <std::invocable<Index, Index, double> Visit>
  void visit_entries(Role role, const Eigen::VectorXd& values, Visit visit) const {
    Formulas factors = formulas;
    factors.evaluate(values.data());
    for (const Term& term : terms) {
      if (term.role != role) continue;
      const double factor = factors[term.formula][jet_value];
      for_each_entry(*matrices[term.matrix], [&](Index i, Index j, double value) { visit(i, j, factor * value); });
    }
  }

  void add_modal_damping(std::vector<Expression>& expressions) {
    const Eigen::MatrixXd m = mass(scalars), k = stiffness(scalars);
    for (Index j = 0; j < size; ++j) {
      for (Index i = 0; i < size; ++i) {
        // The stiffness of a rigid motion is rounding, so the scale includes its inertia.
        const auto scale = [&](Index n) { return std::abs(k(n, n)) + std::pow(scalars[omega_scalar], 2) * m(n, n); };
        require(i == j || (std::abs(m(i, j)) <= 1e-5 * std::sqrt(m(i, i) * m(j, j)) &&
                           std::abs(k(i, j)) <= 1e-5 * std::sqrt(scale(i) * scale(j))),
                "modal damping needs modal coordinates: `reduce` the structure after its last change of M or K, which "
                "must be symmetric");
      }
    }
    for (const ModalDamping& modal : model.modal_damping) {
      Eigen::MatrixXd entries = zeros(size, size);
      for (Index j = 0; j < size; ++j) {
        std::size_t lower_modes = 0;
        for (Index i = 0; i < size; ++i) {
          const double excess = k(i, i) * m(j, j) - k(j, j) * m(i, i);
          if (excess < 0 || (excess == 0 && i < j)) ++lower_modes;
        }
        const double ratio = modal.ratios[std::min(lower_modes, modal.ratios.size() - 1)];
        entries(j, j) = 2 * ratio * std::sqrt(std::max(0.0, k(j, j) * m(j, j)));
      }
      add_term(Role::damping, entries);
      terms.back().formula = static_cast<int>(expressions.size());
      expressions.push_back(modal.factor);
    }
  }

  int one_ = 0;  // The formula that is 1.
};

}  // namespace eventhb::detail
