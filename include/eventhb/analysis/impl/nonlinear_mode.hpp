#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "eventhb/analysis/detail/adaptive_curve.hpp"
#include "eventhb/analysis/detail/autonomous_curve.hpp"
#include "eventhb/analysis/detail/constraints.hpp"
#include "eventhb/analysis/detail/mode_ladder.hpp"
#include "eventhb/analysis/detail/mode_start.hpp"
#include "eventhb/analysis/detail/sweep.hpp"
#include "eventhb/analysis/nonlinear_mode.hpp"
#include "eventhb/solve/newton.hpp"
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
  require(options.amplitude_of || options.kind == ModeKind::conservative, "a damped mode needs `amplitude_of`");
  require(options.amplitude_of || (!options.harmonic && options.points == 0),
          "`harmonic` and `points` need `amplitude_of`");
  require(!model.is_first_order || options.kind == ModeKind::complex,
          "a first-order system has no mass, so its modes are of the kind `complex`");
  require(options.points == 0 || !options.harmonics.is_automatic(), "`points` needs fixed harmonics");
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
  const Eigen::VectorXd weights = start.system->weights(*options.amplitude_of);
  if (std::abs(weights.cast<Complex>().dot(mode.shape)) > 1e-9 * weights.norm() * mode.shape.norm()) return {};
  return {Outcome::singular, message("the mode at ", mode.omega, " does not move in the direction `amplitude_of`")};
}

/// Follows one mode from its linear limit: unseen as far as `from`, and then over the range.
class ModeTracer {
 public:
  ModeTracer(const ModeStart& start, const ModeOptions& options)
      : options_(options),
        linear_(start.mode),
        gauge_{options.amplitude_of ? start.system->weights(*options.amplitude_of) : Eigen::VectorXd(),
               options.harmonic.value_or(-1)},
        adaptive_(start.system, options.harmonics, options.kind == ModeKind::complex ? Form::complex : Form::periodic,
                  [this](Balance& balance, const Eigen::VectorXd& point) {
                    return std::make_unique<ModeCurve>(balance, point, gauge_);
                  },
                  {.least = gauge_.harmonic}) {
    Constraints held{Constraints::mode, gauge_.weights, gauge_.harmonic};
    if (is_by_energy()) held.weights = roots_of_masses(*start.system).asDiagonal();
    constraints_ = std::make_shared<Constraints>(std::move(held));
  }

  Branch run() {
    PathPoint point;
    branch_.status = start(point);
    if (branch_.status && options_.points > 0) {
      step_through(point.y);
    } else if (branch_.status && approach(point)) {
      adaptive_.follow(point, stretch(true), options_.steps, reporting(true), branch_);
    }
    if (!objection_) branch_.status = objection_;
    return std::move(branch_);
  }

 private:
  bool is_by_energy() const { return !options_.amplitude_of; }
  ModeCurve& curve() { return static_cast<ModeCurve&>(adaptive_.curve()); }

  EnergyMeter& meter() {
    const Balance& balance = adaptive_.balance();
    if (std::exchange(metered_, {&balance, balance.size()}) != std::pair{&balance, balance.size()})
      meter_.emplace(balance);
    return *meter_;
  }

  /// A nearly linear solution, not beyond `from`.
  Status start(PathPoint& point) {
    Balance& balance = adaptive_.balance();
    // A higher harmonic has no amplitude in the linear limit, so that of the first is held here.
    const Gauge gauge{gauge_.weights, std::min(gauge_.harmonic, 1)};
    const double most = is_by_energy() ? std::sqrt(options_.from) / (2 * linear_.omega) : options_.from;
    double size = linear_size(balance, linear_, gauge, most);
    ModeCurve small(balance, excited_point(balance, linear_, gauge, size), gauge);
    NewtonResult found;
    for (int attempt = 0; attempt < 8; ++attempt, size /= 10) {
      Eigen::VectorXd guess = small.unknowns_of(excited_point(balance, linear_, gauge, size));
      guess[guess.size() - 1] = size;
      found = find_point(small, guess, {.tolerance = options_.steps.tolerance});
      if (!found.status && attempt < 2) continue;
      if (!found.status) break;
      if (!is_acceptable(found.x, true)) return objection_;
      if (gauge_.harmonic > 1) found.x[guess.size() - 1] = gauge_(balance, found.x);
      if ((is_by_energy() ? meter().value() : found.x[guess.size() - 1]) <= options_.from) break;
    }
    if (!found.status) {
      return {found.status.outcome,
              message("no nonlinear mode grows out of the linear one at ", linear_.omega, ": ", found.status.reason)};
    }
    adaptive_.place(small.point_of(found.x));
    point.y = found.x;
    first_size_ = Gauge()(balance, point.y);
    return adaptive_.refine(point, options_.steps.tolerance);
  }

  /// Over the range, or on the way to it.
  AdaptiveCurve::Stretch stretch(bool is_range) {
    return [this, is_range](const PathPoint& start, const Reporting& seen, Branch& branch) {
      ContinuationOptions path{.to = options_.from, .folds = false, .steps = options_.steps};
      if (is_range) path = {.from = options_.from, .to = options_.to, .at = options_.at, .steps = options_.steps};
      if (is_by_energy()) path.monitor = [this, is_range](const PathPoint& at) { return energy_at(at, is_range); };
      if (is_range && options_.kind != ModeKind::conservative) path.peak = damping_at;
      follow(curve(), start, path, seen, branch);
    };
  }

  /// The start of the range was located, and so lies at `from` only to rounding.
  Sloped energy_at(const PathPoint& point, bool is_range) {
    const double value = meter().value();
    const bool is_from = is_range && std::abs(value - options_.from) <= 1e-9 * options_.from;
    return {is_from ? options_.from : value, meter().slope(curve().direction_of(point.tangent))};
  }

  /// While all sticks, the slope is rounding, and must not pass for peaks.
  static Sloped damping_at(const PathPoint& point) {
    const double zeta = point.y[point.y.size() - 2], slope = point.tangent[point.y.size() - 2];
    return {zeta, std::abs(slope) > 1e-11 + 1e-8 * std::abs(zeta) ? slope : 0};
  }

  Reporting reporting(bool is_seen) {
    return {.observer = is_seen ? options_.observer : Observer(),
            .keep_points = is_seen && options_.keep_points,
            .annotate = [this](const PathPoint&, SolutionData& data) { data.constraints = constraints_; },
            .goes_on = [this](const PathPoint& point) { return goes_on(point); },
            .admits = [this](const PathPoint& point) { return is_acceptable(point.y); },
            .stability = is_seen && options_.stability};
  }

  bool approach(PathPoint& point) {
    if (!is_by_energy() && point.parameter() == options_.from) return true;
    Reporting unseen = reporting(false);
    unseen.goes_on = [&](const PathPoint& latest) {
      point = {latest.y, latest.tangent};
      return goes_on(latest);
    };
    adaptive_.follow(PathPoint(point), stretch(false), options_.steps, unseen, branch_);
    if (branch_.closed) branch_.status = {Outcome::not_converged, "the mode runs in a loop"};
    if (!branch_.status) branch_.status.reason = "on the way to `from`, " + branch_.status.reason;
    if (options_.to < options_.from) point.tangent = -point.tangent;
    return bool(branch_.status);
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
    ModeLadder ladder(curve(), first, options_.steps.tolerance);
    for (const double size : sizes) {
      branch_.status = ladder.move_to(size);
      if (!branch_.status) return;
      const bool is_requested = std::count(options_.at.begin(), options_.at.end(), size) > 0;
      const PathPoint point{.y = ladder.y(), .kind = is_requested ? PointKind::at : PointKind::step};
      if (!report(curve(), point, reporting(true), branch_)) {
        branch_.status = {Outcome::cancelled, "the observer cancelled the branch"};
        return;
      }
    }
  }

  /// The balance was last evaluated at y.
  bool is_acceptable(const Eigen::VectorXd& y, bool is_start = false) {
    const Balance& balance = adaptive_.balance();
    const double omega = y[balance.size()], zeta = y[balance.size() + 1], valid = valid_frequency(*balance.system());
    const int element = is_by_energy() ? meter().dissipating_element() : -1;
    if (options_.kind == ModeKind::conservative && (std::abs(zeta) > 1e-8 || element >= 0)) {
      const std::string culprit =
          element < 0 ? "the model" : "element '" + balance.system()->model.elements[element].name + "'";
      objection_ = {Outcome::not_periodic,
                    message("there is no conservative mode", is_start ? "" : " further on", ": ", culprit,
                            " gains or loses energy (zeta = ", zeta, "); ask for the kind `periodic` or `complex`")};
    } else if (balance.harmonics().highest() * omega > 1.1 * valid) {
      objection_ = {Outcome::limit_exceeded, message("the highest harmonic has left the reduction, which holds up to ",
                                                     valid, ": `reduce` with a higher max_frequency")};
    }
    return bool(objection_);
  }

  /// A mode has three natural ends. The balance was last evaluated at the point.
  bool goes_on(const PathPoint& point) {
    const Balance& balance = adaptive_.balance();
    const double omega = point.y[balance.size()], size = Gauge()(balance, point.y);
    double odd = 0;
    for (const int n : balance.harmonics().list()) {
      if (point.kind == PointKind::fold && n % 2 == 1) odd = std::hypot(odd, Gauge{{}, n}(balance, point.y));
    }
    const auto end = [&](const char* cause) {
      const double level = is_by_energy() ? meter().value() : point.parameter();
      objection_ = {Outcome::limit_exceeded, message("the mode ends at ", level, ": ", cause)};
    };
    if (omega < 1e-2 * linear_.omega) end("its frequency falls to zero");
    if (size < 1e-2 * first_size_ * std::min(1.0, options_.to / options_.from)) end("it has come back to rest");
    if (point.kind == PointKind::fold && odd < 1e-3 * size) {
      end("it meets a mode of twice its frequency, and from there would only retrace itself");
    }
    return bool(objection_);
  }

  const ModeOptions& options_;
  LinearMode linear_;
  Gauge gauge_;
  AdaptiveCurve adaptive_;
  std::optional<EnergyMeter> meter_;
  std::pair<const Balance*, Eigen::Index> metered_{};  // The balance that the meter was made for.
  std::shared_ptr<const Constraints> constraints_;
  Branch branch_;
  Status objection_;
  double first_size_ = 0;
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
