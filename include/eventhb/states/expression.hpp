// Formulas, written with ordinary operators and kept as they are written, so that the library can differentiate them.
// An expression is an immutable value that is cheap to copy.
#pragma once

#include <concepts>
#include <map>
#include <memory>
#include <type_traits>
#include <vector>

#include "eventhb/states/detail/operation.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb {

namespace detail {

struct Term {
  Operation operation = Operation::constant;
  std::shared_ptr<const Term> left{};
  std::shared_ptr<const Term> right{};
  long double constant = 0;
  Variable variable{};
  std::shared_ptr<const void> owner{};  ///< Identifies the table or model that declared the variable.
};

}  // namespace detail

class Expression {
 public:
  Expression() : Expression(0) {}

  template <class Number>
  requires std::is_arithmetic_v<Number> Expression(Number constant)  // NOLINT(google-explicit-constructor)
      : Expression(detail::Term{.constant = static_cast<long double>(constant)}) {}

  explicit Expression(detail::Term term);
  const std::shared_ptr<const detail::Term>& term() const { return term_; }

 private:
  std::shared_ptr<const detail::Term> term_;
};

Expression operator+(const Expression& left, const Expression& right);
Expression operator-(const Expression& left, const Expression& right);
Expression operator*(const Expression& left, const Expression& right);
Expression operator/(const Expression& left, const Expression& right);
Expression operator-(const Expression& argument);

/// The derivative by time.
Expression rate(const Expression& argument);

/// A whole constant exponent keeps a polynomial; any other needs a base that is not negative.
Expression pow(const Expression& base, const Expression& exponent);
Expression sqrt(const Expression& argument);
Expression exp(const Expression& argument);
Expression log(const Expression& argument);
Expression tanh(const Expression& argument);
Expression atan(const Expression& argument);
Expression sin(const Expression& argument);
Expression cos(const Expression& argument);
/// The direction of (x, y), from -π to π.
Expression atan2(const Expression& y, const Expression& x);

/// These have a kink or a jump, so a force or a flow may not apply them to what varies: that is what states are for.
/// A guard may take `abs` of a signal, and an assignment may use both.
Expression abs(const Expression& argument);
Expression sign(const Expression& argument);

/// An inequality, which holds where `excess` is positive (or zero, if it is not strict).
struct Condition {
  Expression excess{};
  bool strict = true;
};

inline Condition operator>(const Expression& left, const Expression& right) { return {left - right, true}; }
inline Condition operator<(const Expression& left, const Expression& right) { return {right - left, true}; }
inline Condition operator>=(const Expression& left, const Expression& right) { return {left - right, false}; }
inline Condition operator<=(const Expression& left, const Expression& right) { return {right - left, false}; }

namespace detail {

Expression variable_expression(Variable variable, std::shared_ptr<const void> owner = {});

/// Visits each distinct part of an expression once.
template <std::invocable<const Term&> Visit>
void for_each_term(const Expression& expression, Visit visit) {
  std::map<const Term*, int> visits;
  for (std::vector<const Term*> open{expression.term().get()}; !open.empty();) {
    const Term* term = open.back();
    open.pop_back();
    if (term == nullptr || visits[term]++ > 0) continue;
    visit(*term);
    open.push_back(term->left.get());
    open.push_back(term->right.get());
  }
}

/// Whether every variable in the expression has this owner, or none.
bool belongs_to(const Expression& expression, const void* owner);

}  // namespace detail

}  // namespace eventhb

#ifndef EVENTHB_COMPILED
#include "eventhb/states/impl/expression.hpp"
#endif
