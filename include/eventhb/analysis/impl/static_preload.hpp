#pragma once

#include <cmath>

#include "eventhb/analysis/static_preload.hpp"
#include "eventhb/branch/detail/preparation.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb {

namespace detail {

inline void require_static_without_frequency(const Description& model) {
  const Eigen::VectorXd scalars = scalars_of(model, std::nan(""));
  const auto check = [&](const Expression& expression) {
    require(!std::isnan(value_of(expression, scalars)), "the static problem depends on the frequency: give omega");
  };
  for (const NamedParameter& parameter : model.parameters) check(parameter.formula);
  for (const MatrixTerm& term : model.terms) {
    if (term.role == Role::stiffness) check(term.factor);
  }
  for (const Load& load : model.loads) {
    if (load.harmonic == 0) check(load.cosine);
  }
}

}  // namespace detail

EVENTHB_INLINE Solution static_preload(const Model& model, const StaticPreloadOptions& options) {
  detail::require(options.omega >= 0 && std::isfinite(options.omega), "omega cannot be ", options.omega);
  if (options.omega == 0) detail::require_static_without_frequency(model.description());
  const detail::Prepared prepared = detail::prepare(model.description(), {.omega = options.omega});
  if (!prepared.status) return Solution(prepared.status);
  const detail::System& system = *prepared.system;
  Eigen::VectorXd point(system.size + system.scalars.size());
  detail::copy(system.rest, detail::View(point).head(system.size));
  detail::copy(system.scalars, detail::View(point).tail(system.scalars.size()));
  return Solution(detail::SolutionData{prepared.system, 0, detail::Form::forced, std::move(point)});
}

}  // namespace eventhb
