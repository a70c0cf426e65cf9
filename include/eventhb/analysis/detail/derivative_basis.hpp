// A reduced basis holds a solution, but not by itself its derivatives by a matrix's factor. It does if it also holds
// for factors nearby, so it is checked and enriched there.
#pragma once

#include <cmath>
#include <vector>

#include "eventhb/branch/detail/extremum_curve.hpp"
#include "eventhb/branch/detail/rebasing.hpp"
#include "eventhb/branch/detail/solution_curve.hpp"
#include "eventhb/solve/newton.hpp"

namespace eventhb::detail {

/// The change of a term's factor that would change the reduced dynamic stiffness by about its own size.
inline double unit_of_factor(const SolutionData& data, const MatrixTerm& term) {
  const System& system = *data.system;
  const bool is_elastic = term.role == Role::stiffness || term.role == Role::structural_damping;
  const double omega = omega_of(data) * (is_elastic ? 1 : std::max(data.harmonics.highest(), 1));
  const Eigen::VectorXd mass = system.mass_diagonal(scalars_of(data));
  const Eigen::VectorXd stiffness = system.stiffness_diagonal(scalars_of(data));
  const auto scale = [&](Index i) { return std::sqrt(std::abs(stiffness[i]) + omega * omega * mass[i]); };
  double largest = 0;
  for (std::size_t k = 0; k < system.matrices.size(); ++k) {
    if (system.scopes[k].given != term.matrix) continue;
    Eigen::VectorXd rows = zeros(system.size);
    for_each_entry(*system.matrices[k],
                   [&](Index i, Index j, double value) { rows[i] += std::abs(value) / (scale(i) * scale(j)); });
    largest = std::max(largest, largest_size(rows));
  }
  return 1 / (largest * (is_elastic ? 1 : term.role == Role::mass ? omega * omega : omega));
}

/// Each term that the scalars change, with a somewhat larger factor. A smaller one might make M or K indefinite.
inline std::vector<Eigen::VectorXd> factors_nearby(const SolutionData& data, const ScalarGroup& scalars) {
  const Description& model = data.system->model;
  std::vector<Eigen::VectorXd> found;
  for (Index t = 0; t < std::ssize(model.terms) && model.subspace && !model.subspace->holds_everywhere; ++t) {
    if (!depends_on(model.terms[t].factor, scalars)) continue;
    const double unit = unit_of_factor(data, model.terms[t]);
    for (const double share : {0.6, 0.3, 0.15}) {
      if (!std::isfinite(unit)) continue;
      found.push_back(term_factors(model, scalars_of(data)));
      found.back()[t] += share * unit;
    }
  }
  return found;
}

/// Newton's method from a solution that has moved to another basis.
inline Status converge(SolutionData& data) {
  const auto balance = std::make_shared<Balance>(data.system, data.harmonics, data.form);
  const std::shared_ptr<BalanceCurve> curve =
      is_extremum(data)
          ? std::make_shared<ExtremumCurve>(balance, data.constraints, data.point, ScalarGroup{}, data.crossing)
          : curve_like(data, balance, data.point);
  const NewtonResult found = find_point<double>(*curve, place_on(*curve, data).y);
  if (found.status) data.point = curve->point_of(found.x);
  return found.status;
}

/// Moves a solution to where its derivatives by these scalars are right: to a larger basis, and to harmonics that let
/// the static equilibrium move. After a failure it is as it was.
inline Status make_fit_for_derivatives(SolutionData& data, const std::vector<ScalarGroup>& groups) {
  constexpr double small_change = 1e-3;  // Enough to tell whether the equilibrium moves.
  for (const ScalarGroup& group : groups) {
    require(!data.constraints || !data.constraints->gauge.mass || !changes_mass(data.system->model, group),
            "a mode that is held by its mass-normalised amplitude cannot be differentiated by its mass");
  }
  if (data.harmonics.has_mean() && !data.system->model.subspace) return {};
  // A branch's points share its last basis, on which the earlier ones are solutions only to their error.
  const bool is_corner = data.constraints && data.constraints->is_corner;
  if (!std::isnan(std::fmax(data.estimate.truncation, data.estimate.reduction)) && !is_corner) converge(data);
  ScalarGroup changing = data.constraints ? ScalarGroup{omega_scalar} : ScalarGroup{};
  for (const ScalarGroup& group : groups) changing.insert(changing.end(), group.begin(), group.end());
  std::vector<Eigen::VectorXd> beside{scalars_of(data)};
  for (std::size_t i = 0; i < changing.size() && !data.harmonics.has_mean(); ++i) {
    double& value = beside.emplace_back(scalars_of(data))[changing[i]];
    value += small_change * (value != 0 ? std::abs(value) : 1);
  }
  const Harmonics harmonics = harmonics_for(data.system, data.harmonics, beside);
  if (harmonics != data.harmonics) data = moved_to(data, data.system, harmonics);
  const std::vector<Eigen::VectorXd> nearby = factors_nearby(data, changing);
  if (nearby.empty() || is_corner) return {};

  SolutionData moved = data;
  if (Status status = make_fit_for(moved, {scalars_of(data)}, {.factors = nearby}); !status) return status;
  if (const auto& subspace = moved.system->model.subspace; subspace && !holds_for(*subspace, {.factors = nearby})) {
    return {Outcome::not_converged, "the structure cannot be reduced for nearby values of the parameters"};
  }
  if (moved.system->size == data.system->size) return {};
  if (Status status = converge(moved); !status) {
    return {status.outcome, "on the basis that the derivatives need, " + status.reason};
  }
  data = std::move(moved);
  return {};
}

}  // namespace eventhb::detail
