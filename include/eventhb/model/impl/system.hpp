#pragma once

#include <algorithm>
#include <cmath>

#include "eventhb/model/detail/system.hpp"
#include "eventhb/model/model.hpp"
#include "eventhb/states/detail/compiled_table.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb::detail {

inline double modal_weight(const Direction& direction, const Subspace& subspace, Eigen::Index coordinate) {
  double sum = 0;
  for (const Direction::Entry& entry : direction.entries()) sum += entry.weight * subspace.basis(entry.dof, coordinate);
  return sum;
}

EVENTHB_INLINE Sparse as_columns(const std::vector<Direction>& directions, Eigen::Index dofs,
                                 const Subspace* subspace) {
  Sparse columns(subspace != nullptr ? subspace->basis.cols() : dofs, static_cast<Eigen::Index>(directions.size()));
  for (Eigen::Index j = 0; j < columns.cols(); ++j) {
    columns.startVec(j);
    if (subspace == nullptr) {
      for (const Direction::Entry& entry : directions[j].entries()) columns.insertBack(entry.dof, j) = entry.weight;
      continue;
    }
    for (Eigen::Index i = 0; i < columns.rows(); ++i) {
      if (const double weight = modal_weight(directions[j], *subspace, i); weight != 0)
        columns.insertBack(i, j) = weight;
    }
  }
  columns.finalize();
  return columns;
}

EVENTHB_INLINE System::System(Description description, Eigen::VectorXd values)
    : model(std::move(description)),
      size(model.coordinates()),
      matrices(model.subspace ? model.projected : model.matrices),
      scalars(std::move(values)),
      rest(Eigen::VectorXd::Zero(size)) {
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

EVENTHB_INLINE void System::add_modal_damping(std::vector<Expression>& expressions) {
  const Eigen::MatrixXd mass = matrix(Role::mass, scalars), stiffness = matrix(Role::stiffness, scalars);
  for (Eigen::Index j = 0; j < size; ++j) {
    for (Eigen::Index i = 0; i < size; ++i) {
      // The stiffness of a rigid motion is rounding, so the scale includes its inertia.
      const auto scale = [&](Eigen::Index k) {
        return std::abs(stiffness(k, k)) + std::pow(scalars[omega_scalar], 2) * mass(k, k);
      };
      require(i == j || (std::abs(mass(i, j)) <= 1e-5 * std::sqrt(mass(i, i) * mass(j, j)) &&
                         std::abs(stiffness(i, j)) <= 1e-5 * std::sqrt(scale(i) * scale(j))),
              "modal damping needs modal coordinates: `reduce` the structure after its last change of M or K, which "
              "must be symmetric");
    }
  }
  for (const ModalDamping& damping : model.modal_damping) {
    Eigen::MatrixXd entries = Eigen::MatrixXd::Zero(size, size);
    for (Eigen::Index j = 0; j < size; ++j) {
      std::size_t lower_modes = 0;
      for (Eigen::Index i = 0; i < size; ++i) {
        const double difference = stiffness(i, i) * mass(j, j) - stiffness(j, j) * mass(i, i);
        if (difference < 0 || (difference == 0 && i < j)) ++lower_modes;
      }
      const double ratio = damping.ratios[std::min(lower_modes, damping.ratios.size() - 1)];
      entries(j, j) = 2 * ratio * std::sqrt(std::max(0.0, stiffness(j, j) * mass(j, j)));
    }
    add_term(Role::damping, entries);
    terms.back().formula = static_cast<int>(expressions.size());
    expressions.push_back(damping.factor);
  }
}

EVENTHB_INLINE void System::add_term(Role role, const Eigen::MatrixXd& entries) {
  terms.push_back({role, static_cast<int>(matrices.size()), one_});
  matrices.push_back(AnyMatrix(entries).sparse());
}

EVENTHB_INLINE Eigen::VectorXd System::weights(const Direction& direction) const {
  direction.check(model.dofs);
  Eigen::VectorXd result = Eigen::VectorXd::Zero(size);
  if (model.subspace) {
    for (Eigen::Index i = 0; i < size; ++i) result[i] = modal_weight(direction, *model.subspace, i);
  } else {
    for (const Direction::Entry& entry : direction.entries()) result[entry.dof] = entry.weight;
  }
  return result;
}

template <class Visit>
void visit_entries(const System& system, Role role, const Eigen::VectorXd& scalars, Visit visit) {
  Formulas factors = system.formulas;
  factors.evaluate(scalars.data());
  for (const System::Term& term : system.terms) {
    for (Eigen::Index j = 0; j < system.size && term.role == role; ++j) {
      for (Sparse::InnerIterator entry(*system.matrices[term.matrix], j); entry; ++entry) {
        visit(entry.row(), j, factors[term.formula][jet_value] * entry.value());
      }
    }
  }
}

EVENTHB_INLINE Eigen::MatrixXd System::matrix(Role role, const Eigen::VectorXd& values) const {
  Eigen::MatrixXd sum = Eigen::MatrixXd::Zero(size, size);
  visit_entries(*this, role, values, [&](Eigen::Index i, Eigen::Index j, double value) { sum(i, j) += value; });
  return sum;
}

EVENTHB_INLINE Eigen::VectorXd System::diagonal(Role role, const Eigen::VectorXd& values) const {
  Eigen::VectorXd sum = Eigen::VectorXd::Zero(size);
  visit_entries(*this, role, values,
                [&](Eigen::Index i, Eigen::Index j, double value) { sum[i] += i == j ? value : 0; });
  return sum;
}

}  // namespace eventhb::detail
