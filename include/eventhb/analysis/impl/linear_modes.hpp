#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "eventhb/analysis/linear_modes.hpp"
#include "eventhb/branch/detail/numbered_modes.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb {

namespace detail {

inline void require_modes_without_frequency(const Description& model) {
  const auto check = [](const Expression& expression) {
    require(!depends_on(expression, {omega_scalar}), "the linear modes depend on the frequency: give omega");
  };
  for (const NamedParameter& parameter : model.parameters) check(parameter.formula);
  for (const MatrixTerm& term : model.terms) check(term.factor);
  for (const Load& load : model.loads) check(load.cosine);
}

inline Eigen::VectorXcd phasors_of(ConstView cosine_and_sine) {
  Eigen::VectorXcd phasors(cosine_and_sine.rows());
  Complex largest = 0;
  for (Index i = 0; i < phasors.size(); ++i) {
    phasors[i] = {cosine_and_sine(i, 0), -cosine_and_sine(i, 1)};
    if (std::norm(phasors[i]) > std::norm(largest)) largest = phasors[i];
  }
  for (Index i = 0; i < phasors.size(); ++i) phasors[i] = times(phasors[i], std::conj(largest)) / std::abs(largest);
  return phasors;
}

}  // namespace detail

EVENTHB_INLINE LinearModeList linear_modes(const Model& model, const LinearModesOptions& options) {
  detail::require(options.count > 0, "the number of modes must be positive, not ", options.count);
  detail::require(options.omega >= 0 && std::isfinite(options.omega), "omega cannot be ", options.omega);
  detail::Description free = model.description();
  std::erase_if(free.loads, [](const detail::Load& load) { return load.harmonic > 0; });
  if (options.omega == 0) detail::require_modes_without_frequency(free);

  detail::PreparationOptions needs{.omega = options.omega, .finds_omega = true, .harmonics = 1};
  detail::Prepared prepared = detail::prepare(free, needs);
  if (!prepared.status) return {prepared.status};
  std::optional<detail::LinearModes> own(prepared.system);
  detail::NumberedModes numbered(free, {}, {.number = options.count, .is_list = true});
  if (Status status = numbered.find(prepared.system, *own); !status) return {status};
  if (numbered.ask_for_modes(*own, free, needs)) {
    needs.max_frequency = numbered.frequencies(*own, true).back();
    prepared = detail::prepare(free, needs);
    if (!prepared.status) return {prepared.status};
    if (!prepared.rest) return {prepared.rest};
    own.emplace(prepared.system);
  }

  LinearModeList list;
  const std::size_t count = std::min<std::size_t>(options.count, numbered.frequencies(*own).size());
  for (std::size_t k = 0; k < count; ++k) {
    if (Status status = numbered.judge(*own, k); !status) return {status};
    const detail::LinearMode mode = numbered.on_dofs(*own, k);
    list.modes.push_back({mode.omega, mode.zeta, detail::phasors_of(mode.shape)});
  }
  return list;
}

}  // namespace eventhb
