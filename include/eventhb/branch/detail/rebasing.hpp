// A solution in other coordinates: on a larger basis, which holds for more than its own does, or with the static
// equilibrium among its unknowns. Whatever goes on from a solution to other scalars starts here.
#pragma once

#include <memory>
#include <vector>

#include "eventhb/branch/detail/coefficients.hpp"
#include "eventhb/branch/detail/gauge.hpp"
#include "eventhb/branch/detail/preparation.hpp"

namespace eventhb::detail {

/// A reduced system on a basis that covers these factors too, to the tolerance or to that of its options. Questions
/// come for point after point of a branch, so the system keeps the last one.
inline Prepared wider_system(const System& system, Coverage coverage, double tolerance) {
  constexpr double frequency_room = 1.5;  // For the next points.
  const auto last = std::static_pointer_cast<System>(system.wider.exchange(nullptr));
  system.wider.exchange(last);
  const auto& known = last ? last->model.subspace : nullptr;
  const auto& options = system.model.reduction_options;
  const double usual = std::max(system.model.reduction_tolerance, (options ? *options : ReductionOptions()).tolerance);
  const double asked = tolerance > 0 ? tolerance : usual;
  const bool is_accurate = known && known->error <= asked;
  if (last && (!known || (is_accurate && holds_for(*known, coverage) && serves(*known, coverage.watched)))) {
    return {{}, last};
  }
  if (!holds_for(*system.model.subspace, {coverage.max_frequency}) || system.model.subspace->holds_everywhere) {
    coverage.max_frequency *= frequency_room;
  }
  coverage.factors.insert(coverage.factors.begin(), term_factors(system.model, system.scalars));
  Prepared wider = rebased(system, enriched_for(system.model, coverage, tolerance));
  if (wider.status) system.wider.exchange(std::const_pointer_cast<System>(wider.system));
  return wider;
}

/// The same size in the coordinates of another system.
inline Gauge moved_gauge(const Gauge& gauge, const System& system) {
  if (gauge.direction) return gauge_along(system, *gauge.direction, gauge.harmonic);
  if (gauge.mass) return modal_gauge(system, system.scalars);
  Gauge moved = gauge;
  if (gauge.is_norm) moved.weights = mass_norm(system, system.scalars).weights;
  return moved;
}

/// The same motion and directions in another system of the same model, or with other harmonics.
inline SolutionData moved_to(const SolutionData& data, const std::shared_ptr<const System>& system,
                             const Harmonics& harmonics, const CoordinateChange& change) {
  SolutionData moved{system,    harmonics,    data.form,     data.point,
                     data.kind, data.tangent, data.crossing, data.constraints};
  moved.estimate = {.tolerance = data.estimate.tolerance, .most_harmonics = data.estimate.most_harmonics};
  const Index scalars = system->scalars.size();
  for (Eigen::VectorXd* vector : {&moved.point, &moved.tangent, &moved.crossing}) {
    if (vector->size() == 0) continue;
    Eigen::MatrixXd series = coordinate_series({data.system, data.harmonics, data.form, *vector}, harmonics.highest());
    if (vector != &moved.point && !data.harmonics.has_mean()) fill(View(series).col(0), 0);
    Eigen::VectorXd result = zeros(motion_size(moved) + scalars);
    write_motion(change(series, omega_of(data), omega_of(data)), harmonics, result);
    copy(ConstView(*vector).tail(scalars), View(result).tail(scalars));
    vector->swap(result);
  }
  if (data.constraints && system != data.system) {
    Constraints held = *data.constraints;
    held.gauge = moved_gauge(held.gauge, *system);
    moved.constraints = std::make_shared<const Constraints>(std::move(held));
  }
  return moved;
}

inline SolutionData moved_to(const SolutionData& data, const std::shared_ptr<const System>& system,
                             const Harmonics& harmonics) {
  return moved_to(data, system, harmonics, CoordinateChange(*system, *data.system));
}

/// Takes solutions to the basis of a system, which holds theirs. All that is known of them stays true, and rigid laws
/// keep their own stiffness.
class BasisCarrier {
 public:
  explicit BasisCarrier(std::shared_ptr<const System> system) : system_(std::move(system)) {}

  SolutionData operator()(const SolutionData& data) {
    const Description &own = data.system->model, &other = system_->model;
    if (data.system == system_ || (own.subspace == other.subspace && !system_->penalties.empty())) return data;
    if (data.system != source_) start_from(data.system);
    SolutionData moved = moved_to(data, target_, data.harmonics, *change_);
    moved.stability = data.stability;
    moved.estimate = data.estimate;
    moved.is_repeated = data.is_repeated;
    return moved;
  }

 private:
  void start_from(const std::shared_ptr<const System>& source) {
    source_ = source;
    target_ = system_;
    if (!system_->penalties.empty()) {
      Description model = system_->model;
      model.elements = source->model.elements;
      model.rigid_order = source->model.rigid_order;
      model.rigid_factor = source->model.rigid_factor;
      if (const Prepared own = rebased(*system_, std::move(model)); own.status) target_ = own.system;
    }
    change_ = std::make_unique<CoordinateChange>(*target_, *source_);
    change_->prepare();
  }

  std::shared_ptr<const System> system_, source_, target_;
  std::unique_ptr<CoordinateChange> change_;
};

/// Whether a reduced system holds for the harmonics up to an order, at a frequency.
inline bool covers(const System& system, int order, double omega) {
  constexpr double extrapolation = 1.001;  // A peak may be located a hair beyond the sweep that it was reduced for.
  const Description& model = system.model;
  if (!model.subspace || !model.matrices[mass_matrix]) return true;
  for (int n = 0; model.is_cyclic() && n <= std::min(order, model.sectors); ++n) {
    if (!has_diameter(model, std::abs(diameter_of(model, n)))) return false;
  }
  return order * omega <= extrapolation * valid_frequency(system);
}

/// On a basis that `covers` them, and the range that the system was prepared for.
inline Prepared covering_system(const std::shared_ptr<const System>& system, int order, double omega) {
  Prepared wider{{}, system};
  if (order * omega > valid_frequency(*system)) {
    const std::vector<Eigen::VectorXd> range =
        scalars_between(system->scalars, system->ends.empty() ? system->scalars : system->ends.back());
    wider = wider_system(*system, coverage_of(system->model, range, order * omega, {}), accepted_error(system->model));
  }
  if (!wider.status || !system->model.is_cyclic() || covers(*wider.system, order, omega)) return wider;
  return rebased(*wider.system, with_diameters(wider.system->model, needed_diameters(system->model, order)));
}

/// Makes a solution fit for going on to these scalars. If its basis grows, it is left converged only to the error of
/// the old one. `further` factors are covered too.
inline Status make_fit_for(SolutionData& data, const std::vector<Eigen::VectorXd>& scalars, Coverage further = {}) {
  const Harmonics harmonics = harmonics_for(data.system, data.harmonics, scalars);
  if (harmonics != data.harmonics) data = moved_to(data, data.system, harmonics);
  const Description& model = data.system->model;
  if (!model.subspace) return {};
  const Coverage range = coverage_of(model, scalars, further.max_frequency, further.watched);
  further.factors.insert(further.factors.end(), range.factors.begin(), range.factors.end());
  if (holds_for(*model.subspace, further)) return {};
  const Prepared wider = wider_system(*data.system, std::move(further), accepted_error(model));
  if (wider.status) data = moved_to(data, wider.system, data.harmonics);
  return wider.status;
}

}  // namespace eventhb::detail
