// Follows one mode from its linear limit: unseen as far as `from`, and then over the range.
#pragma once

#include <algorithm>
#include <cmath>

#include "eventhb/analysis/detail/amplitude_stepper.hpp"
#include "eventhb/analysis/detail/collect.hpp"
#include "eventhb/analysis/detail/energy_meter.hpp"
#include "eventhb/analysis/detail/stability_stage.hpp"
#include "eventhb/analysis/nonlinear_mode.hpp"
#include "eventhb/branch/detail/mode_start.hpp"

namespace eventhb::detail {

class ModeTracer {
 public:
  ModeTracer(const ModeStart& start, const ModeOptions& options)
      : options_(options),
        linear_(start.mode),
        gauge_(options.amplitude_of ? gauge_along(*start.system, *options.amplitude_of, options.harmonic.value_or(-1))
               : options.mass_normalised ? modal_gauge(*start.system, start.system->scalars)
                                         : mass_norm(*start.system, start.system->scalars)),
        adaptive_(start.system, harmonics_for(start.system, options.harmonics, start.range),
                  options.kind == ModeKind::complex ? Form::complex : Form::periodic,
                  [this](const SharedBalance& balance, const Eigen::VectorXd& point) {
                    return std::make_shared<ModeCurve>(balance, point, moved_gauge(gauge_, *balance->system()));
                  },
                  {options.amplitude_of, gauge_.harmonic}),
        is_by_energy_(!options.amplitude_of && !options.mass_normalised) {}

  Branch run() {
    PathPoint point;
    if (Status status = find_start(point); !status) return {status};
    if (options_.points > 0) {
      AmplitudeStepper stepper(adaptive_, point.y, targets(), options_.steps.tolerance);
      Ends ended(stepper, *this);
      return collect_branch(ended, options_);
    }
    std::size_t unseen = 0;
    if (Status status = approach(point, unseen); !status) return {.status = status, .evaluations = unseen};
    BranchTracer tracer(adaptive_, point, [this](BalanceCurve& curve) { return path_options(curve, true); });
    StabilityStage watched(tracer, options_.stability);
    Ends ended(watched, *this);
    Branch branch = collect_branch(ended, options_);
    branch.evaluations += unseen;
    return branch;
  }

 private:
  /// Ends the branch before a point that is no mode of the kind, and after one at which the mode ends.
  class Ends final : public Stage<CurvePoint> {
   public:
    Ends(Source<CurvePoint>& source, ModeTracer& mode) : Stage(source), mode_(mode) {}

   private:
    void see(CurvePoint point) override {
      if (Status objection = mode_.judge(*point.curve, point.y, " further on"); !objection) return end({objection});
      if (const char* cause = mode_.natural_end(point)) {
        const double level = mode_.level(*point.curve, point.y);
        fail(Outcome::limit_exceeded, message("the mode ends at ", level, ": ", cause));
      }
      emit(std::move(point));
    }

    ModeTracer& mode_;
  };

  EnergyMeter& meter(const BalanceCurve& curve) {
    if (!meter_ || metered_ != curve.balance()->system()) {
      metered_ = curve.balance()->system();
      meter_ = std::make_unique<EnergyMeter>(*metered_, metered_->scalars);
    }
    return *meter_;
  }

  double level(BalanceCurve& curve, const Eigen::VectorXd& y) {
    return is_by_energy_ ? meter(curve).value(curve.at(y)) : y[y.size() - 1];
  }

  /// A nearly linear solution, not beyond `from`.
  Status find_start(PathPoint& point) {
    constexpr int max_attempts = 8, max_failures = 2;
    constexpr double shrinking = 0.1;
    const SharedBalance balance = adaptive_.balance();
    // A higher harmonic has no amplitude in the linear limit, so that of the first is held here.
    Gauge gauge = gauge_;
    gauge.harmonic = std::min(gauge_.harmonic, 1);
    double size = linear_size(*balance, linear_, gauge,
                              is_by_energy_ ? std::sqrt(options_.from) / (2 * linear_.omega) : options_.from);
    ModeCurve small(balance, excited_point(*balance, linear_, gauge, size), gauge);
    const Index last = balance->size() + 2;
    NewtonResult found;
    for (int attempt = 0; attempt < max_attempts; ++attempt, size *= shrinking) {
      Eigen::VectorXd guess = small.unknowns_of(excited_point(*balance, linear_, gauge, size));
      guess[last] = size;
      found = find_point<double>(small, guess, {.tolerance = options_.steps.tolerance});
      if (!found.status && attempt < max_failures) continue;
      if (!found.status) break;
      if (Status objection = judge(small, found.x, ""); !objection) return objection;
      if (gauge_.harmonic > 1) found.x[last] = gauge_(balance->harmonics(), found.x);
      if (level(small, found.x) <= options_.from) break;
    }
    if (!found.status) {
      return {found.status.outcome,
              message("no nonlinear mode grows out of the linear one at ", linear_.omega, ": ", found.status.reason)};
    }
    adaptive_.place(small.point_of(found.x));
    point.y = found.x;
    first_size_ = small.vibration(point.y);
    return adaptive_.refine(point, options_.steps.tolerance);
  }

  Status approach(PathPoint& point, std::size_t& evaluations) {
    if (!is_by_energy_ && point.parameter() == options_.from) return {};
    BranchTracer tracer(adaptive_, point, [this](BalanceCurve& curve) { return path_options(curve, false); });
    Ends ended(tracer, *this);
    CurvePoint last;
    const Ending ending = run_to_end(ended, options_.steps.max_points, last);
    evaluations = tracer.evaluations();
    const Status status = ending.is_closed ? Status{Outcome::not_converged, "the mode runs in a loop"} : ending.status;
    if (!status) return {status.outcome, "on the way to `from`, " + status.reason};
    point = {last.y, multiple(options_.to < options_.from ? -1 : 1, last.tangent)};
    if (last.curve != adaptive_.curve()) point = adaptive_.carry(point, last.curve);
    return {};
  }

  /// Over the range, or on the way to it.
  ContinuationOptions path_options(BalanceCurve& curve, bool is_range) {
    constexpr double located = 1e-9;  // The start of the range lies this near to `from`, and counts as on it.
    ContinuationOptions path{.to = options_.from, .folds = false, .steps = options_.steps};
    if (is_range) {
      path = {options_.from, options_.to, options_.at};
      path.branch_points = options_.stability;
      path.steps = options_.steps;
      if (options_.kind != ModeKind::conservative) path.peak = damping_at;
    }
    if (!is_by_energy_) return path;
    path.monitor = [this, &curve, is_range](const PathPoint& point) {
      const Evaluation& there = curve.at(point.y);
      const double value = meter(curve).value(there);
      const bool is_from = is_range && std::abs(value - options_.from) <= located * options_.from;
      return Sloped{is_from ? options_.from : value, meter(curve).slope(there, curve.direction_of(point.tangent))};
    };
    return path;
  }

  static Sloped damping_at(const PathPoint& point) {
    constexpr double noise = 1e-11, relative_noise = 1e-8;  // Of the slope while all sticks, which must not make peaks.
    const double zeta = point.y[point.y.size() - 2], slope = point.tangent[point.y.size() - 2];
    return {zeta, std::abs(slope) > noise + relative_noise * std::abs(zeta) ? slope : 0};
  }

  /// The amplitudes in equal ratios and the requested ones, in the order of the range.
  std::vector<AmplitudeStepper::Target> targets() const {
    constexpr double rounding = 1e-12;
    const double least = std::min(options_.from, options_.to), most = std::max(options_.from, options_.to);
    std::vector<AmplitudeStepper::Target> list{{least, PointKind::step}};
    for (int i = 1; i < options_.points; ++i) {
      list.push_back({i + 1 < options_.points ? least * std::pow(most / least, i / (options_.points - 1.0)) : most,
                      PointKind::step});
    }
    for (const double size : options_.at) {
      if (size < least || size > most) continue;
      std::erase_if(list, [size](const auto& other) { return std::abs(other.size - size) <= rounding * size; });
      list.insert(std::find_if(list.begin(), list.end(), [size](const auto& other) { return other.size > size; }),
                  {size, PointKind::at});
    }
    if (options_.to < options_.from) std::reverse(list.begin(), list.end());
    return list;
  }

  /// Why a point is no mode of the kind that was asked for, if so.
  Status judge(BalanceCurve& curve, const Eigen::VectorXd& y, const char* where) {
    constexpr double undamped = 1e-8;      // Well above what the solution's tolerance leaves of ζ.
    constexpr double extrapolation = 1.1;  // A reduction's error grows only slowly beyond its range.
    const Index n = curve.balance()->size();
    const double zeta = y[n + zeta_scalar], valid = valid_frequency(curve.system());
    const int element = is_by_energy_ ? meter(curve).dissipating_element(curve.at(y)) : -1;
    if (options_.kind == ModeKind::conservative && (std::abs(zeta) > undamped || element >= 0)) {
      const std::string culprit =
          element < 0 ? "the model" : message("element '", curve.system().model.elements[element].name, "'");
      return {Outcome::not_periodic,
              message("there is no conservative mode", where, ": ", culprit, " gains or loses energy (zeta = ", zeta,
                      "); ask for the kind `periodic` or `complex`")};
    }
    const bool is_within = curve.harmonics().highest() * y[n + omega_scalar] <= extrapolation * valid;
    if (is_within || options_.harmonics.is_automatic()) return {};
    return {Outcome::limit_exceeded, message("the highest harmonic has left the reduction, which holds up to ", valid,
                                             ": `reduce` with a higher max_frequency")};
  }

  /// Null if the mode goes on.
  const char* natural_end(const CurvePoint& point) const {
    constexpr double vanished = 1e-2;   // Of the frequency or the size at the start.
    constexpr double only_even = 1e-3;  // The odd harmonics' share at a fold, which is located only to a square root.
    const BalanceCurve& curve = *point.curve;
    const double size = curve.vibration(point.y);
    if (point.kind == PointKind::fold && curve.vibration(odd_harmonics_of(curve, point.y)) < only_even * size) {
      return "it meets a mode of twice its frequency, and from there would only retrace itself";
    }
    if (size < vanished * first_size_ * std::min(1.0, options_.to / options_.from)) return "it has come back to rest";
    return omega_of(point.solution) < vanished * linear_.omega ? "its frequency falls to zero" : nullptr;
  }

  const ModeOptions& options_;
  LinearMode linear_;
  Gauge gauge_;
  AdaptiveCurve adaptive_;
  bool is_by_energy_;  // The range is one of energies.
  std::shared_ptr<const System> metered_;
  std::unique_ptr<EnergyMeter> meter_;
  double first_size_ = 0;
};

}  // namespace eventhb::detail
