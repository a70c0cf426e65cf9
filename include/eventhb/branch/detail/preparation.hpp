// The first step of every analysis: check the model, reduce it if it is large, ground its free rigid motions, and find
// its static equilibrium.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <memory>
#include <vector>

#include "eventhb/balance/detail/coordinates.hpp"
#include "eventhb/balance/detail/grounding.hpp"
#include "eventhb/balance/detail/static_loading.hpp"
#include "eventhb/branch/detail/error_budget.hpp"
#include "eventhb/branch/detail/growing_statics.hpp"
#include "eventhb/branch/detail/prepared.hpp"
#include "eventhb/model/detail/coverage.hpp"
#include "eventhb/model/reduced_structure.hpp"

namespace eventhb::detail {

struct PreparationOptions {
  double omega = 0;          ///< Where the analysis starts, or a typical frequency; 0 lets the model suggest one.
  double max_frequency = 0;  ///< Up to which a reduction must hold: the highest harmonic counts.
  std::vector<Direction> watched{};
  ScalarGroup swept{};  ///< Scalars that go from `from` to `to`. The system is prepared at `from`.
  double from = 0, to = 0;
  bool finds_omega = false;        ///< The frequency is an unknown, which may move away from `omega`.
  bool tolerates_no_rest = false;  ///< The static loads may be carried by the motion alone.
  int harmonics = 0;               ///< The highest.
  int order = 0;                   ///< The highest of the first solution, if that is lower.
  double basis_error = allowed_basis_error(0);
  bool may_grow = false;  ///< The analysis checks each of its solutions, so the basis may grow with them.
};

/// A reduction for a free vibration holds up to so many times its highest harmonic, since the frequency may rise.
inline constexpr double stiffening_room = 2;

inline void require_frequency(std::string_view name, double omega) {
  require(omega > 0 && std::isfinite(omega), name, " must be a positive frequency, not ", omega);
}

/// The highest frequency at which the system stands for its model.
inline double valid_frequency(const System& system) {
  const auto& subspace = system.model.subspace;
  const bool is_complete = system.model.is_complete() || subspace->holds_everywhere;
  return is_complete ? std::numeric_limits<double>::infinity() : subspace->max_frequency;
}

/// Low enough that a reduction up to it costs little more than the static responses.
inline double nearly_static_frequency(const Description& model) {
  constexpr double share = 1e-4;  // Of a single DOF's frequency, which a fine mesh puts far above the first mode's.
  if (model.subspace) return std::min(model.subspace->max_frequency, 1.0);
  double mass = 0, stiffness = 0;
  for (Index i = 0; i < model.dofs; ++i) {
    mass += std::abs(model.matrices[mass_matrix]->coeff(i, i));
    stiffness += std::abs(model.matrices[stiffness_matrix]->coeff(i, i));
  }
  return mass > 0 && stiffness > 0 ? share * std::sqrt(stiffness / mass) : 1;
}

/// Adds to each set of scalars the frequencies to which a free vibration may move.
inline std::vector<Eigen::VectorXd> with_other_frequencies(std::vector<Eigen::VectorXd> range) {
  for (std::size_t k = 0, count = range.size(); k < count; ++k) {
    for (const double ratio : {stiffening_room, std::sqrt(stiffening_room), 1 / stiffening_room}) {
      range.push_back(Eigen::VectorXd(range[k]));
      range.back()[omega_scalar] *= ratio;
    }
  }
  return range;
}

inline Coverage coverage_of(const Description& model, const std::vector<Eigen::VectorXd>& range, double max_frequency,
                            std::vector<Direction> watched) {
  Coverage coverage{max_frequency, std::move(watched)};
  for (const Eigen::VectorXd& scalars : range) {
    if (Eigen::VectorXd factors = term_factors(model, scalars); all_finite(factors))
      coverage.factors.push_back(factors);
  }
  return coverage;
}

inline Harmonics with_static_mean(const Harmonics& harmonics) {
  std::vector<int> list = harmonics.list();
  list.push_back(0);
  return {list, Mean::at_equilibrium};
}

/// The harmonics with which to cover a range. If they leave out a mean that moves in it, that follows the equilibrium.
inline Harmonics harmonics_for(const std::shared_ptr<const System>& system, const Harmonics& harmonics,
                               const std::vector<Eigen::VectorXd>& range) {
  return harmonics.has_mean() || !does_equilibrium_move(system, range) ? harmonics : with_static_mean(harmonics);
}

/// For a forced response up to a frequency.
inline PreparationOptions for_response(const Description& model, const Harmonics& asked, double omega, double top) {
  const int covered = covered_order(model, asked);
  return {.omega = omega,
          .max_frequency = std::max(covered, 1) * top,
          .harmonics = covered,
          .order = first_order(model, asked),
          .basis_error = allowed_basis_error(asked),
          .may_grow = true};
}

/// On a basis that holds for all that the elements can do.
inline Prepared prepare_reduced(const Description& model, const std::vector<Eigen::VectorXd>& ends,
                                const Coverage& coverage, const PreparationOptions& options) {
  Description reduced = reduced_for(model, coverage);
  if (Status status = judge_coordinates(reduced); !status) return {status};
  const auto system = std::make_shared<System>(std::move(reduced), ends[0]);
  system->ends = ends;
  if (const double square = least_squared_frequency(*system); options.omega == 0 && square > 0) {
    system->scalars[omega_scalar] = std::sqrt(square);
  }
  if (Status status = ground_rigid_motions(*system, ends); !status) return {status};
  const Status rest = settle(system);
  const bool is_static = options.max_frequency == 0;
  if (!rest && (is_static || needs_rest(system->model)) && !options.tolerates_no_rest) return {rest};
  return {{}, stiffened_for(system, options.order > 0 ? options.order : options.harmonics), {}, rest};
}

/// A basis that grows would not follow the sliders through several load steps. There, and where it finds no
/// equilibrium, all static responses serve for the preload.
inline Prepared prepare_growing(const Description& model, const std::vector<Eigen::VectorXd>& ends,
                                const Coverage& coverage, const PreparationOptions& options) {
  constexpr double static_share = 0.1;  // Of the basis's error. The sliders keep what is wrong here.
  int loaded = 1;
  for (const Load& load : model.loads) loaded = std::max(loaded, load.harmonic);
  const double frequency = loaded * coverage.max_frequency / std::max(options.harmonics, 1);
  const auto growth =
      std::make_shared<ResidualGrowth>(model, ends[0], closed_springs(model, ends[0]), frequency, options.watched);
  if (Status status = growth->provide(0); !status) return {status};
  Prepared statics;
  if (model.static_steps == 1) statics.system = settle_growing(*growth, ends, static_share * options.basis_error);
  if (!statics.system)
    statics = prepare_reduced(model, ends, {nearly_static_frequency(model), {}, {coverage.factors[0]}}, options);
  Status status = statics.status;
  if (status) status = growth->restart_at_rest(statics.system);
  if (status) status = growth->provide(options.harmonics);
  if (!status) return {status};
  const Prepared prepared = rebased(*statics.system, growth->model());
  return {prepared.status, prepared.system, {}, statics.rest, growth};
}

inline Prepared prepare(Description model, const PreparationOptions& options) {
  for (const Direction& direction : options.watched) model.check(direction);
  if (Status status = refuse_rigid(model, "modes, limit cycles or branches of equilibria");
      !status && options.finds_omega) {
    return {status};
  }
  for (const int scalar : options.swept) {
    if (scalar >= first_parameter_scalar) model.parameters[scalar - first_parameter_scalar].value = options.from;
  }
  const double omega = options.omega > 0 ? options.omega : nearly_static_frequency(model);
  std::vector<Eigen::VectorXd> ends(2, scalars_of(model, omega));
  for (const int scalar : options.swept) ends[1][scalar] = options.to;
  for (const Eigen::VectorXd& scalars : ends) check_values(model, scalars);
  std::vector<Eigen::VectorXd> range = scalars_between(ends[0], ends[1]);
  if (options.finds_omega) range = with_other_frequencies(std::move(range));
  const double max_frequency = options.max_frequency > 0 ? options.max_frequency : omega;
  Coverage coverage = coverage_of(model, range, max_frequency, options.watched);
  coverage.harmonics = options.harmonics;

  const bool shares_error = input_count(model) >= many_inputs && leaves_reduction_open(model);
  if (shares_error) model.reduction_tolerance = options.basis_error * options.basis_error;  // That of a receptance.
  // Several load steps need all static responses, and here they are taken again at each point.
  const bool reloads_in_steps = model.static_steps > 1 && have_common_scalar(options.swept, static_scalars_of(model));
  const bool grows = shares_error && options.may_grow && !reloads_in_steps && suits_growing_basis(model);
  Prepared prepared = (grows ? prepare_growing : prepare_reduced)(model, ends, coverage, options);
  prepared.range = std::move(range);
  return prepared;
}

}  // namespace eventhb::detail
