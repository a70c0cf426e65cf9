// A first limit cycle, at fixed harmonics: the zero of the damping ratio along a damped mode.
#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "eventhb/analysis/limit_cycle_options.hpp"
#include "eventhb/branch/detail/cold_start.hpp"
#include "eventhb/branch/detail/mode_curve.hpp"
#include "eventhb/branch/detail/mode_start.hpp"

namespace eventhb::detail {

/// Whether two motions have about the same size and frequency. Newton's method has not left for another, or for rest.
inline bool is_alike(const SolutionData& a, const SolutionData& b) {
  constexpr double largest_ratio = 3;
  const auto size = [](const SolutionData& data) {
    return mass_norm(*data.system, data.system->scalars)(data.harmonics, data.point);
  };
  return std::max(std::abs(std::log(size(a) / size(b))), std::abs(std::log(omega_of(a) / omega_of(b)))) <
         std::log(largest_ratio);
}

/// The same motion with its own period, if it repeats within the one that it has.
inline std::optional<SolutionData> over_least_period(SolutionData data) {
  constexpr double absent = 1e-6;  // Of the vibration.
  const int order = data.harmonics.highest();
  const Eigen::MatrixXd series = coordinate_series(data, order);
  const double size = norm(ConstView(series).columns(1, 2L * order));
  int repeats = 0;
  for (int n = 1; n <= order; ++n) {
    if (norm(ConstView(series).columns(2L * n - 1, 2)) > absent * size) repeats = std::gcd(repeats, n);
  }
  if (repeats < 2) return {};
  const auto faster = [&](Index i, Index c) {
    const Index own = 2 * repeats * ((c + 1) / 2) - c % 2;
    return own < series.cols() ? series(i, own) : 0;
  };
  write_motion(matrix_from(series.rows(), series.cols(), faster), data.harmonics, data.point);
  data.point[motion_size(data) + omega_scalar] *= repeats;
  return data;
}

class CycleSearch {
 public:
  CycleSearch(const Balance& balance, const LimitCycleOptions& options)
      : options_(options),
        system_(balance.system()),
        form_(system_->model.is_first_order ? Form::complex : Form::periodic),
        balance_(std::make_shared<Balance>(system_, balance.harmonics(), form_)),
        n_(balance.size()),
        norm_(mass_norm(*system_, system_->scalars)) {
    balance_->watch = balance.watch;
  }

  /// From the options' guess, or else from the equilibrium if there is one.
  Status run(Eigen::VectorXd& point, bool has_equilibrium) {
    has_modes_ = has_equilibrium;
    if (options_.guess) return give(from_solution(options_.guess->data()), point);
    return give(options_.omega > 0 ? from_rough_guess() : from_equilibrium(), point);
  }

  /// From a motion that is nearly a cycle.
  Status near(const SolutionData& seed, Eigen::VectorXd& point) {
    const auto is_near = [&](const Eigen::VectorXd& found) {
      return is_alike({system_, balance_->harmonics(), form_, found}, seed);
    };
    const Eigen::VectorXd start = adopted(seed);
    CycleCurve curve(balance_, start, {});
    const NewtonResult direct = find_point<double>(curve, curve.unknowns_of(start), {.tolerance = options_.tolerance});
    const bool is_found = direct.status && is_near(curve.point_of(direct.x));
    const Status status = from_point(is_found ? curve.point_of(direct.x) : start, norm_, false);
    if (status && !is_near(found_)) return {Outcome::not_converged, "no cycle is near it"};
    const auto shorter = status ? over_least_period({system_, balance_->harmonics(), form_, found_}) : std::nullopt;
    return shorter ? near(*shorter, point) : give(status, point);
  }

 private:
  static constexpr double least_slope = 1e-10;  // Of ζ by the relative amplitude, and of ζ itself: the tolerance.

  static Status conservative() {
    return {Outcome::singular, "the motion is periodic at every amplitude, so it is a conservative mode"};
  }

  Status give(const Status& status, Eigen::VectorXd& point) {
    if (!status) return status;
    point = found_;
    point[n_ + zeta_scalar] = 0;
    return {};
  }

  Eigen::VectorXd adopted(const SolutionData& motion) const {
    Eigen::VectorXd point = adopt_motion(*balance_, motion);
    point[n_ + omega_scalar] = omega_of(motion);
    return point;
  }

  Status from_solution(const SolutionData& guess) {
    const Eigen::VectorXd point = adopted(guess);
    require(norm_(balance_->harmonics(), point) > 0, "the guess does not vibrate");
    return from_point(point, norm_, false);
  }

  /// One harmonic first, which corrects the frequency and the shape from further away.
  Status from_rough_guess() {
    constexpr double rough_tolerance = 1e-6;
    const Gauge gauge = gauge_along(*system_, options_.amplitude_of);
    const auto simple =
        std::make_shared<Balance>(system_, balance_->harmonics().has_mean() ? Harmonics(1) : Harmonics{1}, form_);
    Eigen::VectorXd point =
        excited_point(*simple, LinearModes(system_).response_at(options_.omega), gauge, options_.amplitude);
    if (!all_finite(point)) return {Outcome::singular, "the elements do not move the direction `amplitude_of`"};
    ModeCurve curve(simple, point, gauge);
    const NewtonResult rough = find_point<double>(curve, curve.unknowns_at(point), {.tolerance = rough_tolerance});
    if (rough.status) point = curve.point_of(rough.x);

    Eigen::VectorXd full = adopt_motion(*balance_, {system_, simple->harmonics(), form_, point});
    std::copy_n(&point[simple->size()], first_parameter_scalar, &full[n_]);
    const Status status = from_point(full, gauge, false);
    return status || from_equilibrium() ? Status{} : status;
  }

  Status from_equilibrium() {
    constexpr std::size_t most_modes = 100, most_tries = 4;  // Of the lowest modes, the least damped are tried.
    constexpr double well_within = 0.01;                     // Of the linear range.
    if (!has_modes_) return {Outcome::not_converged, "no equilibrium is known to start from"};
    const LinearModes modes(system_);
    const double valid = valid_frequency(*system_) / balance_->harmonics().highest();
    std::vector<LinearMode> candidates;
    for (std::size_t i = 0; i < std::min(modes.frequencies().size(), most_modes) && modes.frequencies()[i] <= valid;
         ++i) {
      candidates.push_back(modes.mode(i));
    }
    if (candidates.empty()) {
      return {Outcome::not_converged, "no mode of the equilibrium oscillates"};
    }
    for (std::size_t i = 0; i < most_tries && !candidates.empty(); ++i) {
      const auto mode = std::min_element(candidates.begin(), candidates.end(),
                                         [](const LinearMode& a, const LinearMode& b) { return a.zeta < b.zeta; });
      if (from_point(excited_point(*balance_, *mode, norm_, well_within * linear_range(*balance_, *mode, norm_)), norm_,
                     true))
        return {};
      candidates.erase(mode);
    }
    return {Outcome::not_converged, "no isolated one lies on the equilibrium's modes"};
  }

  Status from_point(const Eigen::VectorXd& point, const Gauge& gauge, bool is_small) {
    ModeCurve curve(balance_, point, gauge);
    const NewtonResult start = find_point<double>(curve, curve.unknowns_at(point), {.tolerance = options_.tolerance});
    if (!start.status) return start.status;
    Eigen::VectorXd tangent = unit_vector(n_ + 3, n_ + 2);
    curve.solve(tangent);
    const double zeta = start.x[n_ + zeta_scalar], slope = tangent[n_ + zeta_scalar] * start.x[n_ + 2];
    if (!is_small && std::abs(zeta) < least_slope) {
      found_ = curve.point_of(start.x);
      return std::abs(slope) > least_slope ? Status{} : conservative();
    }
    if (!is_small && tangent[n_ + zeta_scalar] * start.x[n_ + zeta_scalar] > 0) scale(tangent, -1);
    const Status first = to_zero_damping(curve, start.x, tangent);
    return first || to_zero_damping(curve, start.x, multiple(-1, tangent)) ? Status{} : first;
  }

  Status to_zero_damping(ModeCurve& curve, const Eigen::VectorXd& y, const Eigen::VectorXd& tangent) {
    constexpr double least_size = 1e-4, greatest_size = 1e8;  // Of that at the start.
    constexpr double rounding_slope = 1e-12;
    constexpr std::size_t max_points = 300;  // Five times as many as all those decades take.
    const auto zeta = [this](const PathPoint& point) {
      return Sloped{point.y[n_ + zeta_scalar], point.tangent[n_ + zeta_scalar]};
    };
    const auto is_out_of_reach = [&](const PathPoint& point) {
      return !(point.parameter() > least_size * y[n_ + 2] && point.parameter() < greatest_size * y[n_ + 2]);
    };
    StepOptions steps = search_steps(options_.tolerance);
    steps.max_points = max_points;
    steps.excursion = std::numeric_limits<double>::infinity();
    curve.anchor(y);
    Tracer tracer(curve, {y, tangent}, {.to = 0, .monitor = zeta, .folds = false, .steps = steps},
                  Tracer::Purpose::search);
    PathPoint last;
    const Ending ending = run_until(tracer, steps.max_points, last, is_out_of_reach);
    if (!ending.status) return ending.status;
    if (ending.is_closed || is_out_of_reach(last)) {
      return {Outcome::not_converged, "the motion gains or loses energy at every amplitude that was reached"};
    }
    if (std::abs(zeta(last).slope) < rounding_slope) return conservative();
    found_ = curve.point_of(last.y);
    return {};
  }

  const LimitCycleOptions& options_;
  std::shared_ptr<const System> system_;
  Form form_;
  SharedBalance balance_;
  Index n_;
  Gauge norm_;
  Eigen::VectorXd found_;
  bool has_modes_ = false;
};

}  // namespace eventhb::detail
