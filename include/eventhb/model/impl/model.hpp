#pragma once

#include <cmath>
#include <limits>

#include "eventhb/model/model.hpp"
#include "eventhb/support/detail/linkage.hpp"
#include "eventhb/support/detail/products.hpp"
#include "eventhb/support/detail/sparse.hpp"

namespace eventhb {

namespace detail {

inline bool is_made_of(const Term* term, const std::vector<NamedParameter>& parameters) {
  if (term == nullptr) return true;
  if (term->operation == Operation::rate) return false;
  if (term->operation == Operation::variable && term->variable.kind != Variable::Kind::omega) {
    const auto index = static_cast<std::size_t>(term->variable.index);
    return index < parameters.size() && parameters[index].formula.term().get() == term;
  }
  return is_made_of(term->left.get(), parameters) && is_made_of(term->right.get(), parameters);
}

EVENTHB_INLINE SharedMatrix project_matrix(const Sparse& matrix, const Eigen::MatrixXd& basis) {
  const Index size = basis.cols();
  if (matrix.nonZeros() == 0) return share(Sparse(size, size));
  const Eigen::MatrixXd result = transposed_product(basis, sparse_product(matrix, basis));
  bool is_coupled = false;
  for (Index j = 0; j < size; ++j) {
    for (Index i = 0; i < j; ++i) {
      const double coupling = std::abs(result(i, j)) + std::abs(result(j, i));
      is_coupled |= !(coupling <= 1e-10 * std::sqrt(std::abs(result(i, i) * result(j, j))));
    }
  }
  return share(sparse_from(size, size, [&](Index i, Index j) { return is_coupled || i == j ? result(i, j) : 0; }));
}

}  // namespace detail

EVENTHB_INLINE detail::SharedMatrix AnyMatrix::compress(const Eigen::MatrixXd& dense) {
  return detail::share(detail::sparse_of(dense));
}

EVENTHB_INLINE Element Model::attach_table(std::string name, Table table, Directions inputs, Directions outputs) {
  const int index = static_cast<int>(description_.elements.size());
  if (name.empty()) name = detail::message("element", index);
  table.check();
  for (const detail::Attachment& other : description_.elements) {
    detail::require(other.name != name, "there is already an element '", name, "'");
  }
  detail::require(inputs.size() == table.inputs().size(), "the law of '", name, "' has ", table.inputs().size(),
                  " inputs, but ", inputs.size(), " directions are given");
  if (outputs.empty()) outputs = inputs;
  detail::require(static_cast<int>(outputs.size()) == table.outputs(), "the law of '", name, "' has ", table.outputs(),
                  " forces, but ", outputs.size(), " directions are given for them");
  for (const Directions* list : {&inputs, &outputs}) {
    for (const Direction& direction : *list) direction.check(dofs());
  }
  const int first_parameter = static_cast<int>(description_.parameters.size());
  for (const NamedValue& own : table.parameters()) add_parameter(own.name, index, own.value, own.least);
  description_.elements.push_back({std::move(name), std::make_shared<Table>(std::move(table)), std::move(inputs),
                                   std::move(outputs), first_parameter});
  return {index};
}

EVENTHB_INLINE Element Model::element(std::string_view name) const {
  std::string known;
  for (int i = 0; i < static_cast<int>(description_.elements.size()); ++i) {
    if (description_.elements[i].name == name) return {i};
    if (i < 20) known += (i == 0 ? "" : ", ") + description_.elements[i].name;
  }
  detail::reject("there is no element '", name, "'; the model has ", known.empty() ? "none" : known);
}

EVENTHB_INLINE void Model::excite(const Direction& direction, const Expression& amplitude, const LoadOptions& options) {
  add_load(direction, amplitude, options, false);
}

EVENTHB_INLINE void Model::add_static_load(const Direction& direction, const Expression& force) {
  add_load(direction, force, {.harmonic = 0}, false);
}

EVENTHB_INLINE void Model::add_load(const Direction& direction, const Expression& amplitude, const LoadOptions& options,
                                    bool is_inertial) {
  direction.check(dofs());
  check_own(amplitude);
  check_own(options.phase);
  detail::require(options.harmonic >= 0, "a load cannot have the harmonic ", options.harmonic);
  description_.loads.push_back(
      {direction, options.harmonic, amplitude * cos(options.phase), -amplitude * sin(options.phase), is_inertial});
}

EVENTHB_INLINE void Model::rest_near(const Eigen::VectorXd& guess) {
  detail::require(guess.size() == dofs(), "the guess of the equilibrium has ", guess.size(), " entries, not ", dofs());
  detail::require(detail::all_finite(guess), "the guess of the equilibrium is not finite");
  description_.rest_guess = guess;
}

EVENTHB_INLINE Expression Model::parameter(std::string name, double value) {
  detail::require(!name.empty() && name != "omega" && name.find('.') == std::string::npos,
                  "a parameter cannot be called '", name, "'");
  detail::require(std::isfinite(value), "the parameter '", name, "' is ", value);
  for (const detail::NamedParameter& other : description_.parameters) {
    detail::require(other.element >= 0 || other.name != name, "there is already a parameter '", name, "'");
  }
  return add_parameter(std::move(name), -1, value, -std::numeric_limits<double>::infinity());
}

EVENTHB_INLINE Expression Model::add_parameter(std::string name, int element, double value, double least) {
  const int index = static_cast<int>(description_.parameters.size());
  // The owner keeps a table from taking the variable for one of its own.
  Expression variable =
      detail::variable_expression({detail::Variable::Kind::parameter, index}, std::make_shared<int>(index));
  description_.parameters.push_back({std::move(name), element, value, least, variable});
  return variable;
}

EVENTHB_INLINE Expression Model::omega() { return detail::variable_expression({detail::Variable::Kind::omega}); }

EVENTHB_INLINE void Model::set(std::string_view name, double value) {
  detail::require(name != "omega", "omega is an option of each analysis, not a value of the model");
  detail::require(std::isfinite(value), "the parameter '", name, "' cannot be ", value);
  const detail::ScalarGroup group = detail::find_scalars(description_, name);
  for (const int i : group) {
    const double least = description_.parameters[i - detail::first_parameter_scalar].least;
    detail::require(value >= least, "the parameter '", name, "' cannot be ", value, ", which is below ", least);
  }
  for (const int i : group) description_.parameters[i - detail::first_parameter_scalar].value = value;
}

EVENTHB_INLINE double Model::get(std::string_view name) const {
  const double value = detail::named_value(description_, name, detail::scalars_of(description_, std::nan("")));
  detail::require(!std::isnan(value), "'", name, "' has no value without a frequency: ask a solution for it");
  return value;
}

EVENTHB_INLINE void Model::tie(std::string_view name, const Expression& formula) {
  check_own(formula);
  detail::find_scalars(description_, name, true);
  bool is_found = false;
  for (detail::NamedParameter& parameter : description_.parameters) {
    if (parameter.element < 0) continue;
    if (parameter.name != name && description_.elements[parameter.element].name + '.' + parameter.name != name)
      continue;
    parameter.formula = formula;
    parameter.is_tied = is_found = true;
  }
  detail::require(is_found, "only a law's parameter can be tied, and no law has '", name, "'");
}

EVENTHB_INLINE int Model::add_matrix(const AnyMatrix& matrix, std::string_view name) {
  const detail::SharedMatrix sparse = matrix.sparse() ? matrix.sparse() : detail::share(detail::Sparse(dofs(), dofs()));
  detail::require(sparse->rows() == dofs() && sparse->cols() == dofs(), "the ", name, " matrix is ", sparse->rows(),
                  " by ", sparse->cols(), ", but the model has ", dofs(), " DOFs");
  detail::for_each_entry(*sparse, [&](Eigen::Index i, Eigen::Index j, double value) {
    if (!std::isfinite(value)) detail::reject("the ", name, " matrix has ", value, " in row ", i, ", column ", j);
  });
  description_.matrices.push_back(sparse);
  if (description_.subspace) {
    description_.projected.push_back(detail::project_matrix(*sparse, description_.subspace->basis));
  }
  return static_cast<int>(description_.matrices.size()) - 1;
}

EVENTHB_INLINE void Model::add_term(detail::Role role, int matrix, const Expression& factor) {
  check_own(factor);
  description_.terms.push_back({role, matrix, factor});
}

EVENTHB_INLINE void Model::check_own(const Expression& expression) const {
  detail::require(detail::is_made_of(expression.term().get(), description_.parameters),
                  "an expression uses a rate, or a variable that is no parameter of this model");
  if (!detail::is_constant(expression)) return;
  const double value = detail::value_of(expression, {});
  detail::require(std::isfinite(value), "a load, factor or parameter cannot be ", value);
}

}  // namespace eventhb
