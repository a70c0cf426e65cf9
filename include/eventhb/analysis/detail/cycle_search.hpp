// A first limit cycle, at fixed harmonics: the zero of the damping ratio along a damped mode.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <vector>

#include "eventhb/analysis/detail/autonomous_curve.hpp"
#include "eventhb/analysis/detail/mode_start.hpp"
#include "eventhb/analysis/limit_cycle_options.hpp"
#include "eventhb/solve/continuation.hpp"
#include "eventhb/solve/newton.hpp"

namespace eventhb::detail {

class CycleSearch {
 public:
  CycleSearch(const Balance& balance, const LimitCycleOptions& options)
      : options_(options),
        form_(balance.system()->model.is_first_order ? Form::complex : Form::periodic),
        balance_(balance.system(), balance.harmonics(), form_),
        n_(balance.size()) {}

  Status run(Eigen::VectorXd& point) {
    Status status = options_.guess ? from_solution() : options_.omega > 0 ? from_rough_guess() : from_equilibrium();
    if (!status) return {status.outcome, "no limit cycle was found: " + status.reason};
    point = found_;
    point[n_ + zeta_scalar] = 0;
    return {};
  }

 private:
  Status from_solution() {
    Eigen::VectorXd point = adopt_motion(balance_, *options_.guess);
    point[n_ + omega_scalar] = options_.guess->omega();
    require(Gauge()(balance_, point) > 0, "the guess does not vibrate");
    return from_point(point, {}, false);
  }

  /// One harmonic first, which corrects the frequency and the shape from further away.
  Status from_rough_guess() {
    const LinearMode shape = LinearModes(balance_.system()).response_at(options_.omega);
    const Gauge gauge{balance_.system()->weights(options_.amplitude_of)};
    Balance simple(balance_.system(), balance_.harmonics().has_mean() ? Harmonics(1) : Harmonics{1}, form_);
    Eigen::VectorXd point = excited_point(simple, shape, gauge, options_.amplitude);
    if (!point.allFinite()) return {Outcome::singular, "the elements do not move the direction `amplitude_of`"};
    ModeCurve curve(simple, point, gauge);
    const NewtonResult rough = find_point(curve, curve.unknowns_at(point), {.tolerance = 1e-6});
    if (rough.status) point = curve.point_of(rough.x);
    Eigen::VectorXd full =
        adopt_motion(balance_, Solution(SolutionData{simple.system(), simple.harmonics(), form_, point}));
    full.segment(n_, 2) = point.segment(simple.size(), 2);
    const Status status = from_point(full, gauge, false);
    return status || from_equilibrium() ? Status{} : status;
  }

  Status from_equilibrium() {
    const LinearModes modes(balance_.system());
    const double valid = valid_frequency(*balance_.system()) / balance_.harmonics().highest();
    std::vector<LinearMode> candidates;
    for (std::size_t i = 0; i < modes.frequencies().size() && i < 100 && modes.frequencies()[i] <= valid; ++i) {
      candidates.push_back(modes.mode(i));
    }
    std::sort(candidates.begin(), candidates.end(), [](const auto& a, const auto& b) { return a.zeta < b.zeta; });
    for (std::size_t i = 0; i < candidates.size() && i < 4; ++i) {
      // Nothing tells the units, so the end of the linear range is sought among all.
      double size = 0;
      for (double most = 1e-21; most < 1e16 && (size == 0 || size >= 0.999e-6 * most); most *= 1e6) {
        size = linear_size(balance_, candidates[i], {}, most);
      }
      if (from_point(excited_point(balance_, candidates[i], {}, size / 100), {}, true)) return {};
    }
    return {Outcome::not_converged,
            candidates.empty()
                ? "no mode of the equilibrium oscillates; guess omega and amplitude"
                : "no isolated one lies on the equilibrium's modes; a guess of omega and amplitude may find one"};
  }

  Status from_point(const Eigen::VectorXd& point, const Gauge& gauge, bool is_small) {
    ModeCurve curve(balance_, point, gauge);
    const NewtonResult start = find_point(curve, curve.unknowns_at(point), {.tolerance = options_.tolerance});
    if (!start.status) return start.status;
    Eigen::VectorXd tangent = Eigen::VectorXd::Unit(n_ + 3, n_ + 2);
    curve.solve(tangent);
    if (!is_small && tangent[n_ + 1] * start.x[n_ + 1] > 0) tangent = -tangent;
    const Status first = to_zero_damping(curve, start.x, tangent);
    return first || to_zero_damping(curve, start.x, -tangent) ? Status{} : first;
  }

  Status to_zero_damping(ModeCurve& curve, const Eigen::VectorXd& y, const Eigen::VectorXd& tangent) {
    const auto zeta = [this](const PathPoint& point) { return Sloped{point.y[n_ + 1], point.tangent[n_ + 1]}; };
    const auto is_in_reach = [&](const PathPoint& point) {
      return point.parameter() > 1e-4 * y[n_ + 2] && point.parameter() < 1e8 * y[n_ + 2];
    };
    const StepOptions steps{0.4, 0.25, options_.tolerance, 2000, 1e100};
    curve.anchor(y);
    const Path path = trace(
        curve, {y, tangent},
        {.to = 0, .monitor = zeta, .folds = false, .steps = steps, .observer = is_in_reach, .keep_points = false});
    if (path.closed || path.status.outcome == Outcome::cancelled) {
      return {Outcome::not_converged, "the motion gains or loses energy at every amplitude that was reached"};
    }
    if (!path.status) return path.status;
    if (std::abs(zeta(path.last).slope) < 1e-12) {
      return {Outcome::singular, "the motion is periodic at every amplitude, so it is a conservative mode"};
    }
    found_ = curve.point_of(path.last.y);
    return {};
  }

  const LimitCycleOptions& options_;
  Form form_;
  Balance balance_;
  Eigen::Index n_;
  Eigen::VectorXd found_;
};

}  // namespace eventhb::detail
