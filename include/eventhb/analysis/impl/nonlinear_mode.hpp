#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "eventhb/analysis/detail/autonomous_curve.hpp"
#include "eventhb/analysis/detail/constraints.hpp"
#include "eventhb/analysis/detail/mode_ladder.hpp"
#include "eventhb/analysis/detail/mode_start.hpp"
#include "eventhb/analysis/detail/sweep.hpp"
#include "eventhb/analysis/nonlinear_mode.hpp"
#include "eventhb/solve/detail/linkage.hpp"
#include "eventhb/solve/newton.hpp"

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
  require(options.amplitude_of || options.kind == ModeKind::conservative, "a damped mode needs `amplitude_of`");
  require(options.amplitude_of || (!options.harmonic && options.points == 0),
          "`harmonic` and `points` need `amplitude_of`");
  require(!model.is_first_order || options.kind == ModeKind::complex,
          "a first-order system has no mass, so its modes are of the kind `complex`");
  require_autonomous_laws(model);
}

/// Says why the mode cannot be followed, if so.
inline Status judge_mode_start(const ModeStart& start, const ModeOptions& options) {
  const LinearMode& mode = start.mode;
  if (options.kind == ModeKind::complex && std::abs(mode.zeta) >= 1) {
    return {Outcome::limit_exceeded, message("the mode does not oscillate: its damping ratio is ", mode.zeta)};
  }
  if (!options.amplitude_of) return {};
  const Eigen::VectorXd weights = start.system->weights(*options.amplitude_of);
  if (std::abs(weights.cast<Complex>().dot(mode.shape)) > 1e-9 * weights.norm() * mode.shape.norm()) return {};
  return {Outcome::singular, message("the mode at ", mode.omega, " does not move in the direction `amplitude_of`")};
}

/// Follows one mode from its linear limit: unseen as far as `from`, and then over the range.
class ModeTracer {
 public:
  ModeTracer(const ModeStart& start, const ModeOptions& options)
      : options_(options),
        balance_(start.system, options.harmonics, options.kind == ModeKind::complex ? Form::complex : Form::periodic),
        n_(balance_.size()),
        linear_(start.mode),
        gauge_{options.amplitude_of ? start.system->weights(*options.amplitude_of) : Eigen::VectorXd(),
               options.harmonic.value_or(-1)},
        curve_(balance_, excited_point(balance_, linear_, {}, 1), gauge_) {
    constraints_ = std::make_shared<Constraints>(Constraints{Constraints::mode, gauge_.weights, gauge_.harmonic});
  }

  Branch run() {
    PathPoint point;
    branch_.status = start(point);
    if (branch_.status && options_.points > 0) {
      step_through(point.y);
    } else if (branch_.status && approach(point)) {
      cover_range(point);
    }
    if (!objection_) branch_.status = objection_;
    return std::move(branch_);
  }

 private:
  /// A nearly linear solution, not beyond `from`.
  Status start(PathPoint& point) {
    const Gauge gauge{gauge_.weights};
    double most = options_.from;
    if (!options_.amplitude_of) most = std::sqrt(options_.from) / (2 * linear_.omega);
    double size = linear_size(balance_, linear_, gauge, most);
    // A higher harmonic has no amplitude in the linear limit, so Newton's method first has to give it one.
    ModeCurve curve(balance_, excited_point(balance_, linear_, {}, 1), gauge);
    NewtonResult found;
    for (int attempt = 0; attempt < 8; ++attempt, size /= 10) {
      const Eigen::VectorXd guess = curve.unknowns_at(excited_point(balance_, linear_, gauge, size));
      found = find_point(curve, guess, {.tolerance = options_.steps.tolerance});
      if (!found.status && attempt < 2) continue;
      if (!found.status) break;
      point.y = curve_.unknowns_at(curve.point_of(found.x));
      if (!options_.amplitude_of && !meter_) meter_.emplace(balance_);
      if (!is_acceptable(point.y, true)) return objection_;
      if ((meter_ ? meter_->value() : point.parameter()) <= options_.from * (1 + 1e-12)) break;
    }
    if (found.status && std::abs(point.parameter() - options_.from) <= 1e-12 * options_.from && !meter_)
      point.y[n_ + 2] = options_.from;
    if (found.status) return {};
    return {found.status.outcome,
            message("no nonlinear mode grows out of the linear one at ", linear_.omega, ": ", found.status.reason)};
  }

  ContinuationOptions path_to(double to) {
    ContinuationOptions path{.to = to, .steps = options_.steps};
    if (!meter_) return path;
    path.monitor = [this](const PathPoint& point) {
      return Sloped{meter_->value(), meter_->slope(curve_.direction_of(point.tangent))};
    };
    return path;
  }

  Reporting reporting(bool is_seen) {
    return {.observer = is_seen ? options_.observer : Observer(),
            .keep_points = is_seen && options_.keep_points,
            .annotate = [this](const PathPoint&, SolutionData& data) { data.constraints = constraints_; },
            .admits = [this](const PathPoint& point) { return is_acceptable(point.y); }};
  }

  bool approach(PathPoint& point) {
    if (!meter_ && point.parameter() == options_.from) return true;
    ContinuationOptions path = path_to(options_.from);
    path.folds = false;
    point = follow(curve_, point, path, reporting(false), branch_);
    if (!branch_.status) branch_.status.reason = "on the way to `from`, " + branch_.status.reason;
    if (options_.to < options_.from) point.tangent = -point.tangent;
    point.step = 0;
    return bool(branch_.status);
  }

  void cover_range(const PathPoint& point) {
    ContinuationOptions path = path_to(options_.to);
    path.at = options_.at;
    if (meter_) {
      // The start was located, and so lies at `from` only to rounding.
      path.monitor = [this, level = path.monitor](const PathPoint& at) {
        Sloped found = level(at);
        if (std::abs(found.value - options_.from) <= 1e-9 * options_.from) found.value = options_.from;
        return found;
      };
    }
    if (options_.kind != ModeKind::conservative) {
      path.peak = [this](const PathPoint& at) {
        const double zeta = at.y[n_ + 1], slope = at.tangent[n_ + 1];
        return Sloped{zeta, std::abs(slope) > 1e-11 + 1e-8 * std::abs(zeta) ? slope : 0};
      };
    }
    follow(curve_, point, path, reporting(true), branch_);
  }

  void step_through(const Eigen::VectorXd& first) {
    const auto [least, most] = std::minmax(options_.from, options_.to);
    std::vector<double> sizes{least, most};
    for (int i = 1; i + 1 < options_.points; ++i)
      sizes.push_back(least * std::pow(most / least, i / (options_.points - 1.0)));
    for (const double size : options_.at) {
      if (size < least || size > most) continue;
      std::erase_if(sizes, [size](double other) { return std::abs(other - size) <= 1e-12 * size; });
      sizes.push_back(size);
    }
    std::sort(sizes.begin(), sizes.end(),
              [&](double a, double b) { return options_.to < options_.from ? b < a : a < b; });
    ModeLadder ladder(curve_, first, options_.steps.tolerance);
    for (const double size : sizes) {
      branch_.status = ladder.move_to(size);
      if (!branch_.status) return;
      const bool is_requested = std::count(options_.at.begin(), options_.at.end(), size) > 0;
      const PathPoint point{.y = ladder.y(), .kind = is_requested ? PointKind::at : PointKind::step};
      if (!report(curve_, point, reporting(true), branch_)) {
        branch_.status = {Outcome::cancelled, "the observer cancelled the branch"};
        return;
      }
    }
  }

  /// The balance was last evaluated at y.
  bool is_acceptable(const Eigen::VectorXd& y, bool is_start = false) {
    const double zeta = y[n_ + 1], valid = valid_frequency(*balance_.system());
    const int element = meter_ ? meter_->dissipating_element() : -1;
    if (options_.kind == ModeKind::conservative && (std::abs(zeta) > 1e-8 || element >= 0)) {
      const std::string culprit =
          element < 0 ? "the model" : "element '" + balance_.system()->model.elements[element].name + "'";
      objection_ = {Outcome::not_periodic,
                    message("there is no conservative mode", is_start ? "" : " further on", ": ", culprit,
                            " gains or loses energy (zeta = ", zeta, "); ask for the kind `periodic` or `complex`")};
    } else if (options_.harmonics.highest() * y[n_] > 1.1 * valid) {
      objection_ = {Outcome::limit_exceeded, message("the highest harmonic has left the reduction, which holds up to ",
                                                     valid, ": `reduce` with a higher max_frequency")};
    }
    return bool(objection_);
  }

  const ModeOptions& options_;
  Balance balance_;
  Eigen::Index n_;
  LinearMode linear_;
  Gauge gauge_;
  ModeCurve curve_;
  std::optional<EnergyMeter> meter_;
  std::shared_ptr<const Constraints> constraints_;
  Branch branch_;
  Status objection_;
};

}  // namespace detail

EVENTHB_INLINE Branch nonlinear_mode(const Model& model, const ModeOptions& options) {
  detail::check_mode_options(model.description(), options);
  detail::PreparationOptions needs;
  if (options.amplitude_of) needs.watched.push_back(*options.amplitude_of);
  const detail::ModeStart start =
      detail::find_mode_start(model, {options.mode, options.near.value_or(0), options.harmonics.highest()}, needs);
  if (!start.status) return {start.status};
  if (Status status = detail::judge_mode_start(start, options); !status) return {status};
  return detail::ModeTracer(start, options).run();
}

}  // namespace eventhb
