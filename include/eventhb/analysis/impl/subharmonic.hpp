#pragma once

#include <map>

#include "eventhb/analysis/detail/subharmonic.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb::detail {

/// Replaces Ω by a multiple of it in expressions.
class FrequencyMultiplier {
 public:
  explicit FrequencyMultiplier(int factor) : factor_(factor) {}

  void apply(Expression& expression) { expression = Expression(*rewritten(expression.term())); }

 private:
  std::shared_ptr<const Term> rewritten(const std::shared_ptr<const Term>& term) {
    if (!term) return term;
    if (const auto known = done_.find(term); known != done_.end()) return known->second;
    Term copy = *term;
    copy.left = rewritten(term->left);
    copy.right = rewritten(term->right);
    const bool is_omega = copy.operation == Operation::variable && copy.variable.kind == Variable::Kind::omega;
    return done_[term] = (is_omega ? factor_ * Expression(copy) : Expression(copy)).term();
  }

  int factor_;
  std::map<std::shared_ptr<const Term>, std::shared_ptr<const Term>> done_;
};

inline std::shared_ptr<const Table> with_faster_time(const Table& table, Eigen::Index factor) {
  const auto copy = std::make_shared<Table>(table);
  for (std::size_t i = 0; i < table.functions_of_time().size(); ++i) {
    const Eigen::VectorXd slow = table.functions_of_time()[i].coefficients();
    Eigen::VectorXd fast = Eigen::VectorXd::Zero(factor * (slow.size() - 1) + 1);
    fast[0] = slow[0];
    for (Eigen::Index n = 1; 2 * n < slow.size(); ++n) fast.segment(2 * factor * n - 1, 2) = slow.segment(2 * n - 1, 2);
    copy->set_function_of_time(i, Series<double>(fast));
  }
  return copy;
}

EVENTHB_INLINE std::shared_ptr<System> over_periods(const System& system, Eigen::VectorXd scalars, int periods) {
  Description model = system.model;
  FrequencyMultiplier multiplier(periods);
  for (Load& load : model.loads) {
    load.harmonic *= periods;
    multiplier.apply(load.cosine);
    multiplier.apply(load.sine);
  }
  for (MatrixTerm& term : model.terms) multiplier.apply(term.factor);
  for (ModalDamping& damping : model.modal_damping) multiplier.apply(damping.factor);
  for (NamedParameter& parameter : model.parameters) multiplier.apply(parameter.formula);
  for (Attachment& element : model.elements) {
    if (!element.table->functions_of_time().empty()) element.table = with_faster_time(*element.table, periods);
  }
  // Modal damping is made at the values for which the system was prepared, and stays as it is from then on.
  Eigen::VectorXd prepared = system.scalars;
  prepared[omega_scalar] /= periods;
  const auto result = std::make_shared<System>(std::move(model), prepared);
  for (const System::Term& term : system.terms) {
    if (term.role == Role::ground) result->add_term(Role::ground, Eigen::MatrixXd(*system.matrices[term.matrix]));
  }
  scalars[omega_scalar] /= periods;
  result->scalars = std::move(scalars);
  for (std::size_t e = 0; e < system.elements.size(); ++e) result->elements[e].internals = system.elements[e].internals;
  result->rest = system.rest;
  result->periods = periods * system.periods;
  return result;
}

}  // namespace eventhb::detail
