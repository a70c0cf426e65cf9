// The linear mode that a nonlinear one starts from, and the size up to which it stays linear.
#pragma once

#include <limits>

#include "eventhb/branch/detail/gauge.hpp"
#include "eventhb/branch/detail/numbered_modes.hpp"
#include "eventhb/branch/detail/preparation.hpp"

namespace eventhb::detail {

struct ModeChoice {
  int number = 1;
  double near = 0;  ///< Takes the number's place unless it is 0.
  int highest_harmonic = 1;
  bool counts_all = true;  ///< Otherwise only the modes count that a reduction keeps by itself.
};

struct ModeStart {
  Status status{};
  std::shared_ptr<const System> system{};
  LinearMode mode{};
  std::vector<Eigen::VectorXd> range{};  ///< The scalars for which the system was prepared.
  Status rest{};                         ///< Why it has no equilibrium, if that was tolerated.
};

/// Whether the frequency changes the linear modes, so that they must be taken at their own.
inline bool has_moving_matrices(const Description& model) {
  return std::any_of(model.terms.begin(), model.terms.end(), [](const MatrixTerm& term) {
    return System::shapes_modes(term.role) && depends_on(term.factor, {omega_scalar});
  });
}

inline bool is_near_frequency(const System& system, double omega) {
  constexpr double near = 0.02;  // Newton's method does the rest.
  return std::abs(system.scalars[omega_scalar] - omega) <= near * omega;
}

/// The model is taken without its dynamic loads. A reduction must hold the mode, and up to its highest harmonic. The
/// mode is known only after reducing, so the two are repeated until they agree.
inline ModeStart find_mode_start(Description model, const ModeChoice& choice, PreparationOptions needs) {
  constexpr double most_growth = 10;  // Of the range in one round: a coarse basis overestimates a high mode by far.
  constexpr int max_rounds = 8;
  std::erase_if(model.loads, [](const Load& load) { return load.harmonic > 0; });
  needs.finds_omega = true;
  needs.harmonics = choice.highest_harmonic;
  const bool moves = has_moving_matrices(model);
  NumberedModes numbered(model, needs.watched, {choice.number, choice.near});
  for (int round = 0;; ++round) {
    const Prepared prepared = prepare(model, needs);
    if (!prepared.status) return {prepared.status};
    const LinearModes modes(prepared.system);
    if (choice.counts_all && (round == 0 || moves)) {
      if (Status status = numbered.find(prepared.system, modes); !status) return {status};
    }
    const bool must_widen =
        (round == 0 || (moves && round < max_rounds)) && numbered.ask_for_modes(modes, model, needs);
    const std::vector<double>& frequencies = numbered.frequencies(modes, must_widen);
    const std::size_t index = choice.near > 0 ? nearest_frequency(frequencies, choice.near) : choice.number - 1;
    const double valid = valid_frequency(*prepared.system);
    const bool exists = index < frequencies.size();
    const double omega = exists ? frequencies[index] : frequencies.empty() ? valid : frequencies.back();
    if (exists && !must_widen && choice.highest_harmonic * std::max(omega, choice.near) <= valid &&
        (!moves || round == max_rounds || is_near_frequency(*prepared.system, omega))) {
      if (Status status = numbered.judge(modes, index); !status) return {status};
      return {{}, prepared.system, numbered.in_system(modes, index), prepared.range, prepared.rest};
    }
    const bool are_all_known = std::isinf(valid) || numbered.are_found();
    if ((are_all_known && !exists) || round == max_rounds) {
      return {{Outcome::limit_exceeded,
               message("there is no mode ", index + 1, ": about its equilibrium the ", are_all_known ? "" : "reduced ",
                       "model has ", frequencies.size(), " that oscillate")}};
    }
    const double trusted = numbered.are_found() ? omega : most_growth * std::max(valid, exists ? frequencies[0] : 0);
    const double reach = choice.near > 0 ? std::max(omega, choice.near) : std::min(omega, trusted);
    needs.max_frequency = stiffening_room * choice.highest_harmonic * reach;
    needs.omega = reach;
  }
}

/// The state of rest plus a linear mode of this size, with the mode's ω and ζ.
inline Eigen::VectorXd excited_point(const Balance& balance, const LinearMode& mode, const Gauge& gauge, double size) {
  constexpr double most_damping = 0.99;  // At 1 a complex mode stops oscillating.
  const Harmonics& harmonics = balance.harmonics();
  const Index n = balance.size();
  Eigen::VectorXd motion = zeros(n), point = balance.point_at_rest();
  copy(transposed(mode.shape), {&motion[harmonics.find(1)], 2, mode.shape.rows(), harmonics.size()});
  add_multiple(size / gauge(harmonics, motion), motion, View(point).head(n));
  point[n + omega_scalar] = mode.omega;
  point[n + zeta_scalar] =
      balance.form() == Form::complex ? std::clamp(mode.zeta, -most_damping, most_damping) : mode.zeta;
  return point;
}

/// For each equation, the size of its inertia if the mode's coefficients have the length 1. A structure's are alike.
inline Eigen::VectorXd inertia_of(const System& system, const LinearMode& mode) {
  Eigen::MatrixXd weighted = mode.shape;
  if (!system.model.is_first_order) {
    scale_rows(weighted, system.mass_diagonal(system.scalars));
    return constant_vector(system.size, mode.omega * mode.omega * norm(weighted) / norm(mode.shape));
  }
  scale_rows(weighted, system.balancing);
  const Eigen::VectorXd motion = system.in_own_units(constant_vector(system.size, norm(weighted) / norm(mode.shape)));
  Eigen::MatrixXd of_rates = system.damping(system.scalars), of_values = system.stiffness(system.scalars);
  for (Eigen::MatrixXd* terms : {&of_rates, &of_values}) scale_columns(*terms, motion);
  return vector_from(system.size, [&](Index i) {
    const double inertia = mode.omega * norm(ConstView(of_rates).row(i)),
                 constraint = norm(ConstView(of_values).row(i));
    return inertia > 0 ? inertia : constraint > 0 ? constraint : std::numeric_limits<double>::infinity();
  });
}

/// The largest size up to `most` at which the forces are still nearly proportional to the mode's motion. The limit of
/// small motions is the measure, not the Jacobian at rest: a stop without a gap has none.
inline double linear_size(Balance& balance, const LinearMode& mode, const Gauge& gauge, double most) {
  constexpr double least_share = 1e-12, least_share_of_rest = 1e-6;  // A smaller motion is lost in rounding.
  constexpr double growth = 4;
  constexpr double nonlinearity = 1e-3;  // Of the inertia: little enough for Newton's method to keep to the mode.
  const System& system = *balance.system();
  const auto residual_at = [&](double size) {
    const Evaluation& there = balance.at(excited_point(balance, mode, gauge, size), Derivatives::none);
    return there.status() ? there.residual() : constant_vector(balance.size(), std::nan(""));
  };
  const double unit = norm(difference(excited_point(balance, mode, gauge, 1), excited_point(balance, mode, gauge, 0)));
  const Eigen::VectorXd inertia = multiple(unit, inertia_of(system, mode));
  const Eigen::VectorXd at_rest = residual_at(0);
  // Friction that flows lets its mean force creep away, but only in a vibration that is clear of rounding. So its mean
  // does not count, and the limit of small motions may jump once.
  const auto has_ramp = [](const System::Slot& slot) { return slot.ramp != nullptr; };
  const bool creeps = std::any_of(system.elements.begin(), system.elements.end(), has_ramp);
  const Index m = balance.harmonics().size();
  const auto secant = [&](double size) {
    Eigen::VectorXd slopes = multiple(1 / size, difference(residual_at(size), at_rest));
    for (Index i = 0; i < slopes.size() && creeps && balance.harmonics().has_mean(); i += m) slopes[i] = 0;
    for (Index i = 0; i < slopes.size(); ++i) slopes[i] /= inertia[i / m];
    return slopes;
  };
  const auto are_alike = [&](ConstView a, ConstView b) { return norm(difference(a, b)) <= nonlinearity; };
  double size = std::min(most, std::max(least_share * most, least_share_of_rest * norm(system.rest) / unit));
  Eigen::VectorXd limit = secant(size);
  for (bool may_jump = creeps; size < most;) {
    const double next = std::min(growth * size, most);
    const Eigen::VectorXd slopes = secant(next);
    if (!are_alike(slopes, limit)) {
      if (!std::exchange(may_jump, false) || !are_alike(slopes, secant(growth * growth * next))) break;
      limit = slopes;
    }
    size = next;
  }
  return size;
}

inline constexpr double greatest_linear_range = 1e15;

/// Nothing tells the units, so the end of the linear range is sought among all.
inline double linear_range(Balance& balance, const LinearMode& mode, const Gauge& gauge) {
  constexpr double least = 1e-21, stride = 1e6;
  double size = 0;
  for (double most = least; most < 2 * greatest_linear_range; most *= stride) {
    size = linear_size(balance, mode, gauge, most);
    if (size < most) break;
  }
  return size;
}

}  // namespace eventhb::detail
