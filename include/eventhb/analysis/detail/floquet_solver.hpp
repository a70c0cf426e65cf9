// The multipliers of a balance's orbits. A travelling wave can be unstable to any other diameter, and the elements
// couple all of those, so the multipliers of a sector's orbit are found on the whole wheel.
#pragma once

#include <memory>
#include <numeric>
#include <optional>

#include "eventhb/analysis/detail/floquet.hpp"
#include "eventhb/model/detail/whole_wheel.hpp"
#include "eventhb/model/reduced_structure.hpp"

namespace eventhb::detail {

/// A sector's system with all sectors.
struct WheelSystem {
  Status status{};
  std::shared_ptr<const WholeWheel> wheel{};
  std::shared_ptr<const System> system{};
};

/// Every sector has the same. The sector's system must outlive the wheel's.
[[gnu::cold]] inline void take_sector_preload(const System& sector, System& wheel) {
  const auto repeated = [sectors = sector.model.sectors](const Eigen::VectorXd& values) {
    return vector_from(sectors * values.size(), [&](Index i) { return values[i % values.size()]; });
  };
  wheel.set_preload(repeated(sector.preload()));
  wheel.static_scalars = sector.static_scalars;
  wheel.make_preloader = [&sector, repeated](const System&) -> Preloader {
    return
        [&sector, repeated](const Eigen::VectorXd& scalars) { return Preload(repeated(preload_at(sector, scalars))); };
  };
}

[[gnu::cold]] inline WheelSystem expand_wheel(const System& sector) {
  const Description& model = sector.model;
  if (Status status = refuse_rigid(model, "multipliers"); !status) return {status};
  // Before more diameters are reduced: none of them is much smaller than the least so far.
  Index least = model.coordinates();
  for (const auto& wave : model.waves) least = std::min(least, wave ? wave->size() : least);
  if (least * model.sectors > max_stability_coordinates) {
    return {{Outcome::limit_exceeded, message("stability needs the whole wheel, which has about ",
                                              least * model.sectors, " coordinates, and the time domain takes at most ",
                                              max_stability_coordinates, ": `reduce` the sector further")}};
  }
  std::vector<int> diameters(model.waves.size());
  std::iota(diameters.begin(), diameters.end(), 0);
  const Description complete = with_diameters(model, diameters);
  if (complete.subspace && !complete.subspace->status) {
    return {{complete.subspace->status.outcome, "the reduction failed: " + complete.subspace->status.reason}};
  }
  if (complete.waves[0] != model.waves[0]) return {{Outcome::singular, "a nodal diameter has no DOF to reduce"}};
  const auto wheel = std::make_shared<const WholeWheel>(complete, sector.scalars);
  const auto system = std::make_shared<System>(wheel->model(), sector.scalars);
  take_sector_preload(sector, *system);
  for (Index i = 0; i < sector.size; ++i)
    wheel->expand(0, i, sector.rest[i], [&](Index place, Complex value) { system->rest[place] = value.real(); });
  return {{}, wheel, system};
}

/// As `are_dropped_modes_damped`, for each wave.
[[gnu::cold]] inline bool are_dropped_waves_damped(const Description& wheel, const Eigen::VectorXd& scalars) {
  if (wheel.is_complete()) return true;
  return wheel.subspace->damping_finding.recall<bool>(term_factors(wheel, scalars), [&] {
    return std::all_of(wheel.waves.begin(), wheel.waves.end(), [&](const auto& wave) {
      Description own = wave_model(wheel, wave->tie);
      own.subspace = wave->subspace;
      return are_dropped_modes_damped(own, scalars);
    });
  });
}

/// Keeps its workspace from one point of a branch to the next. The balance must outlive it.
class FloquetSolver {
 public:
  explicit FloquetSolver(const Balance& balance, double tightness = 1) : monodromy_(tightness) {
    const System& system = *balance.system();
    if (system.model.is_cyclic()) {
      whole_ = system.whole_wheel.recall<WheelSystem>({}, [&] { return expand_wheel(system); });
      if (!whole_.status) return;
      wheel_balance_.emplace(whole_.system, balance.harmonics(), balance.form());
    }
    orbit_ = std::make_unique<LinearisedOrbit>(wheel_balance_ ? *wheel_balance_ : balance);
  }

  /// Of an evaluation of that balance.
  Stability operator()(const Evaluation& orbit, FloquetRequest request = {}) {
    if (!orbit_) return {whole_.status};
    if (!wheel_balance_) return solve(orbit, request);
    const Harmonics& harmonics = orbit.harmonics();
    const Index m = harmonics.size();
    const Eigen::VectorXd scalars = vector_of(ConstView(orbit.point()).tail(orbit.system()->scalars.size()));
    if (!are_dropped_waves_damped(whole_.wheel->sector(), scalars)) {
      return {{Outcome::limit_exceeded,
               "the damping can feed modes that the reduction has dropped, and on a wheel those are not found"}};
    }
    Eigen::VectorXd point = zeros(wheel_balance_->size() + scalars.size());
    copy(scalars, View(point).tail(scalars.size()));
    for (const int n : harmonics.list()) {
      for (Index i = 0, first = harmonics.find(n); i < orbit.system()->size; ++i) {
        whole_.wheel->expand(n, i, read_pair(&orbit.point()[i * m + first], n),
                             [&](Index place, Complex pair) { write_pair(pair, &point[place * m + first], n); });
      }
    }
    const Evaluation& whole = wheel_balance_->at(point, needed_in_time(*whole_.system));
    return whole.status() ? solve(whole, request) : Stability{whole.status()};
  }

 private:
  Stability solve(const Evaluation& orbit, FloquetRequest request) {
    if (Status status = orbit_->load(orbit); !status) return {status};
    return floquet_multipliers(*orbit_, monodromy_, request);
  }

  WheelSystem whole_;
  std::optional<Balance> wheel_balance_;
  std::unique_ptr<LinearisedOrbit> orbit_;
  Monodromy monodromy_;
};

}  // namespace eventhb::detail
