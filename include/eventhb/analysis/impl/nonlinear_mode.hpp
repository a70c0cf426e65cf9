#pragma once

#include <cmath>

#include "eventhb/analysis/detail/mode_tracer.hpp"
#include "eventhb/analysis/nonlinear_mode.hpp"
#include "eventhb/analysis/stability.hpp"
#include "eventhb/solve/continuation.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb {

namespace detail {

inline void check_mode_options(const Description& model, const ModeOptions& options) {
  require(options.mode >= 1, "modes are counted from 1, so there is no mode ", options.mode);
  const double near = options.near.value_or(1);
  require(near > 0 && std::isfinite(near), "near must be a positive frequency, not ", near);
  require(options.from > 0 && std::isfinite(options.from), "from must be positive, not ", options.from);
  require(options.to > 0 && std::isfinite(options.to), "to must be positive, not ", options.to);
  for (const double value : options.at) require(std::isfinite(value), "at must be finite, not ", value);
  require(options.harmonics.find(1) >= 0, "the harmonics of a mode must include 1");
  const int harmonic = options.harmonic.value_or(1);
  require(harmonic > 0 && options.harmonics.find(harmonic) >= 0, "there is no amplitude of harmonic ", harmonic);
  require(options.points == 0 || options.points >= 2, "points must be 0 or at least 2, not ", options.points);
  const bool has_amplitude = options.amplitude_of || options.mass_normalised;
  require(has_amplitude || options.kind == ModeKind::conservative,
          "a damped mode needs `amplitude_of` or `mass_normalised`");
  require((options.amplitude_of || !options.harmonic) && (has_amplitude || options.points == 0),
          "`harmonic` and `points` need `amplitude_of`");
  require(!options.mass_normalised || (!options.amplitude_of && !model.is_first_order),
          "`mass_normalised` needs a structure, and no `amplitude_of`");
  require(!options.mass_normalised || !changes_mass(model, {omega_scalar}),
          "`mass_normalised` needs a mass that does not depend on the frequency");
  require(!model.is_first_order || options.kind == ModeKind::complex,
          "a first-order system has no mass, so its modes are of the kind `complex`");
  require(!options.stability || (options.kind == ModeKind::conservative && options.points == 0),
          "`stability` needs a conservative mode, and no `points`");
  require_autonomous_laws(model);
}

/// Says why the mode cannot be followed, if so.
inline Status judge_mode_start(const ModeStart& start, const ModeOptions& options) {
  const LinearMode& mode = start.mode;
  if (options.kind == ModeKind::complex && std::abs(mode.zeta) >= 1) {
    return {Outcome::limit_exceeded, message("the mode does not oscillate: its damping ratio is ", mode.zeta)};
  }
  if (!options.amplitude_of) return {};
  const Gauge gauge = gauge_along(*start.system, *options.amplitude_of);
  constexpr double rounding = 1e-9;  // Of a mode shape at its node.
  if (gauge({1}, vector_of(transposed(mode.shape))) > rounding * norm(gauge.weights) * norm(mode.shape)) return {};
  return {Outcome::singular, message("the mode at ", mode.omega, " does not move in the direction `amplitude_of`")};
}

}  // namespace detail

EVENTHB_INLINE Branch nonlinear_mode(const Model& model, const ModeOptions& options) {
  detail::check_mode_options(model.description(), options);
  detail::PreparationOptions needs{.basis_error = detail::allowed_basis_error(options.harmonics), .may_grow = true};
  const int order = detail::first_order(model.description(), options.harmonics);
  if (options.amplitude_of) needs.watched.push_back(*options.amplitude_of);
  const detail::ModeStart start =
      detail::find_mode_start(model.description(), {options.mode, options.near.value_or(0), order}, needs);
  if (!start.status) return {start.status};
  if (Status status = detail::judge_mode_start(start, options); !status) return {status};
  return detail::ModeTracer(start, options).run();
}

}  // namespace eventhb
