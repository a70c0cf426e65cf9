// Where the static loading leaves the laws. It depends on the scalars, and so do the forces of a slider that sticks.
#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>

#include "eventhb/model/detail/description.hpp"
#include "eventhb/support/detail/view.hpp"

namespace eventhb::detail {

struct Preload {
  Preload() = default;
  explicit Preload(Eigen::VectorXd known, std::uint64_t states = 0) : values(std::move(known)), signature(states) {}

  Status status{};
  /// For each element its internal values and then, if it has a ramp, the inputs at which it has them.
  Eigen::VectorXd values{};
  std::uint64_t signature = 0;  ///< The values are smooth in the scalars for as long as this stays the same.
};

/// Applies the static loads at any scalars. It holds its workspace, so each user has one.
using Preloader = std::function<Preload(const Eigen::VectorXd& scalars)>;

/// The scalars that the static equations read. The stiffness of a rigid law does not count: it changes no equilibrium.
[[gnu::cold]] inline ScalarGroup static_scalars_of(const Description& model) {
  std::vector<char> is_read(first_parameter_scalar + model.parameters.size());
  const auto note = [&](const Expression& expression) {
    for_each_term(expression, [&](const Term& term) {
      if (term.operation != Operation::variable) return;
      is_read[term.variable.kind == Variable::Kind::omega ? omega_scalar
                                                          : first_parameter_scalar + term.variable.index] = 1;
    });
  };
  for (int i = 0; i < std::ssize(model.parameters); ++i) {
    const NamedParameter& parameter = model.parameters[i];
    if (parameter.element >= 0 && std::ranges::count(model.elements[parameter.element].rigid_stiffness, i) == 0)
      note(parameter.formula);
  }
  bool has_weight = false;
  for (const Load& load : model.loads) {
    if (load.harmonic == 0) note(load.cosine);
    has_weight |= load.harmonic == 0 && load.is_inertial;
  }
  for (const MatrixTerm& term : model.terms) {
    if (term.role == Role::stiffness || (term.role == Role::mass && has_weight)) note(term.factor);
  }
  ScalarGroup read;
  for (int i = 0; i < std::ssize(is_read); ++i) {
    if (is_read[i] != 0) read.push_back(i);
  }
  return read;
}

inline bool has_static_load(const Description& model) {
  return std::any_of(model.loads.begin(), model.loads.end(), [](const Load& load) { return load.harmonic == 0; });
}

/// A motion can exist without a state of rest, unless a static load has to be carried.
inline bool needs_rest(const Description& model) { return has_static_load(model) && !model.is_first_order; }

inline bool have_common_scalar(const ScalarGroup& a, const ScalarGroup& b) {
  return std::ranges::find_first_of(a, b) != a.end();
}

}  // namespace eventhb::detail
