#pragma once

#include <utility>

#include "eventhb/states/expression.hpp"

namespace eventhb {

namespace detail {

[[gnu::noinline]] inline Expression compose(Operation operation, const Expression& left, const Expression& right) {
  return Expression(Term{.operation = operation, .left = left.term(), .right = right.term()});
}

[[gnu::noinline]] inline Expression compose(Operation operation, const Expression& argument) {
  return Expression(Term{.operation = operation, .left = argument.term()});
}

EVENTHB_INLINE Expression variable_expression(Variable variable, std::shared_ptr<const void> owner) {
  return Expression(Term{.operation = Operation::variable, .variable = variable, .owner = std::move(owner)});
}

EVENTHB_INLINE bool belongs_to(const Expression& expression, const void* owner) {
  bool belongs = true;
  for_each_term(expression, [&](const Term& term) { belongs &= !term.owner || term.owner.get() == owner; });
  return belongs;
}

}  // namespace detail

EVENTHB_INLINE Expression::Expression(detail::Term term) : term_(std::make_shared<detail::Term>(std::move(term))) {}

EVENTHB_INLINE Expression operator+(const Expression& left, const Expression& right) {
  return detail::compose(detail::Operation::add, left, right);
}
EVENTHB_INLINE Expression operator-(const Expression& left, const Expression& right) {
  return detail::compose(detail::Operation::subtract, left, right);
}
EVENTHB_INLINE Expression operator*(const Expression& left, const Expression& right) {
  return detail::compose(detail::Operation::multiply, left, right);
}
EVENTHB_INLINE Expression operator/(const Expression& left, const Expression& right) {
  return detail::compose(detail::Operation::divide, left, right);
}
EVENTHB_INLINE Expression pow(const Expression& base, const Expression& exponent) {
  return detail::compose(detail::Operation::power, base, exponent);
}
EVENTHB_INLINE Expression sqrt(const Expression& argument) { return pow(argument, 0.5); }
EVENTHB_INLINE Expression operator-(const Expression& argument) {
  return detail::compose(detail::Operation::negate, argument);
}
EVENTHB_INLINE Expression rate(const Expression& argument) {
  return detail::compose(detail::Operation::rate, argument);
}
EVENTHB_INLINE Expression exp(const Expression& argument) { return detail::compose(detail::Operation::exp, argument); }
EVENTHB_INLINE Expression log(const Expression& argument) { return detail::compose(detail::Operation::log, argument); }
EVENTHB_INLINE Expression tanh(const Expression& argument) {
  return detail::compose(detail::Operation::tanh, argument);
}
EVENTHB_INLINE Expression atan(const Expression& argument) {
  return detail::compose(detail::Operation::atan, argument);
}
EVENTHB_INLINE Expression sin(const Expression& argument) { return detail::compose(detail::Operation::sin, argument); }
EVENTHB_INLINE Expression cos(const Expression& argument) { return detail::compose(detail::Operation::cos, argument); }
EVENTHB_INLINE Expression atan2(const Expression& y, const Expression& x) {
  return detail::compose(detail::Operation::atan2, y, x);
}
EVENTHB_INLINE Expression abs(const Expression& argument) { return detail::compose(detail::Operation::abs, argument); }
EVENTHB_INLINE Expression sign(const Expression& argument) {
  return detail::compose(detail::Operation::sign, argument);
}

}  // namespace eventhb
