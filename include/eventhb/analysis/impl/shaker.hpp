#pragma once

#include <algorithm>
#include <cmath>
#include <map>

#include "eventhb/analysis/detail/collect.hpp"
#include "eventhb/analysis/detail/tracking_range.hpp"
#include "eventhb/analysis/shaker.hpp"
#include "eventhb/branch/detail/cold_start.hpp"
#include "eventhb/branch/detail/controlled_curve.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb {

namespace detail {

/// Whatever goes on from such a solution takes its force and its frequency as given, so the controller's tangent must
/// not pass for that of a response curve.
class AsForcedResponses final : public Stage<CurvePoint> {
 public:
  using Stage::Stage;

 private:
  void see(CurvePoint point) override {
    point.solution.tangent.resize(0);
    if (point.kind == PointKind::fold) point.solution.kind = PointKind::step;
    emit(std::move(point));
  }
};

inline ScalarGroup force_scalars(const Description& model, std::string_view force) {
  require(force != "omega", "omega cannot be the force");
  ScalarGroup group = find_scalars(model, force);
  const auto scales = [&](const Load& load) { return load.harmonic > 0 && depends_on(load.cosine, group); };
  require(std::any_of(model.loads.begin(), model.loads.end(), scales), "no dynamic load depends on '", force, "'");
  const auto moves = [&](const MatrixTerm& term) { return depends_on(term.factor, group); };
  require(std::none_of(model.terms.begin(), model.terms.end(), moves), "the force '", force, "' changes a matrix");
  return group;
}

/// Follows a curve from `point` until the monitor first has the value `to`.
inline Status go_until(BalanceCurve& curve, PathFunction monitor, double to, double tolerance, PathPoint start,
                       Eigen::VectorXd& point) {
  const StepOptions steps = search_steps(tolerance);
  Tracer tracer(curve, std::move(start), {.to = to, .monitor = std::move(monitor), .folds = false, .steps = steps},
                Tracer::Purpose::search);
  PathPoint last;
  const Ending ending = run_to_end(tracer, steps.max_points, last);
  if (ending.is_closed) return {Outcome::not_converged, "the response runs in a loop"};
  if (ending.status) point = curve.point_of(last.y);
  return ending.status;
}

/// At the system's frequency. The search starts from a force that is too small, as a test would.
inline Status reach_amplitude(const SharedBalance& balance, const ScalarGroup& force, const Gauge& gauge,
                              const ControlledSweepOptions& options, Eigen::VectorXd& point) {
  constexpr int most_reductions = 12;
  constexpr double least_reduction = 0.1;
  point = balance->point_at_rest();
  for (int reduction = 0;; ++reduction) {
    const Status status = ColdStart(balance, point, options.steps.tolerance).run(point);
    const double size = status ? gauge(balance->harmonics(), point) : options.amplitude;
    if (size < options.amplitude) break;
    if (reduction == most_reductions) {
      return status ? Status{Outcome::not_converged, "the other loads alone exceed the amplitude"} : status;
    }
    for (const int scalar : force) point[balance->size() + scalar] *= least_reduction * options.amplitude / size;
  }
  BalanceCurve curve(balance, point, {force});
  const auto size = [&](const PathPoint& at) { return gauge.along(curve.harmonics(), at.y, at.tangent); };
  PathPoint start{curve.unknowns_of(point)};
  start.tangent = multiple(start.parameter(), unit_vector(start.y.size(), start.y.size() - 1));
  const Status status = go_until(curve, size, options.amplitude, options.steps.tolerance, start, point);
  return status ? status : Status{status.outcome, "in raising the force to the amplitude, " + status.reason};
}

/// Goes along the response: up in frequency if the motion lags by less than a quarter of a period, and else down.
inline Status reach_phase_resonance(const SharedBalance& balance, const PhaseMeter& meter, double tolerance,
                                    Eigen::VectorXd& point) {
  const Index omega = balance->size();
  ResponseCurve curve(balance, point, {{omega_scalar}}, point[omega + omega_scalar]);
  const auto cosine = [&](const PathPoint& at) {
    const Complex parts = meter.parts(curve.harmonics(), at.y), change = meter.parts(curve.harmonics(), at.tangent);
    return Sloped{parts.real() / std::abs(parts), -parts.imag() / std::abs(parts) * (change / parts).imag()};
  };
  const Complex parts = meter.parts(curve.harmonics(), point);
  if (std::abs(parts.real()) <= tolerance * std::abs(parts)) return {};
  const PathPoint start{curve.unknowns_of(point),
                        multiple(parts.real() * parts.imag() >= 0 ? 1 : -1, unit_vector(omega + 1, omega))};
  const Status status = go_until(curve, cosine, 0, tolerance, start, point);
  return status ? status : Status{status.outcome, "no phase resonance was found from the start: " + status.reason};
}

/// The phasor of all loads on the first harmonic together: along the direction, or if they have no part there, at the
/// first of the DOFs on which they are largest.
inline Complex load_phasor(const std::vector<Load>& loads, const Direction& direction, const Eigen::VectorXd& scalars) {
  constexpr double rounding = 1e-9;
  std::map<Index, Complex> total;
  for (const Load& load : loads) {
    if (load.harmonic != 1) continue;
    const Complex phasor(value_of(load.cosine, scalars), value_of(load.sine, scalars));
    for (const Direction::Entry& entry : load.direction.entries()) total[entry.dof] += entry.weight * phasor;
  }
  Complex largest = 0, along = 0;
  double length = 0;
  for (const auto& each : total)
    largest = std::abs(each.second) > (1 + rounding) * std::abs(largest) ? each.second : largest;
  for (const Direction::Entry& entry : direction.entries()) {
    along += entry.weight * total[entry.dof];
    length += std::abs(entry.weight);
  }
  return std::abs(along) > rounding * length * std::abs(largest) ? along : largest;
}

inline PhaseMeter phase_meter(const SolutionData& data, const Direction& direction, const ScalarGroup& force,
                              double to) {
  constexpr double same_phase = 1e-12;
  const std::vector<Load> loads = applied_loads(data.system->model);
  const bool is_loaded = std::any_of(loads.begin(), loads.end(), [](const Load& each) { return each.harmonic == 1; });
  require(is_loaded && data.harmonics.find(1) >= 0, "phase resonance needs a load on the first harmonic");
  Eigen::VectorXd scalars = scalars_of(data);
  const Complex first = load_phasor(loads, direction, scalars);
  require(first != 0.0, "the load is zero at the start, so it has no phase");
  scalars[omega_scalar] *= 2;
  for (const int scalar : force) scalars[scalar] = to;
  const Complex turn = load_phasor(loads, direction, scalars) / first;
  require(std::abs(turn.imag()) <= same_phase * std::abs(turn),
          "the load's phase changes with the force or the frequency");
  return {data.system->column(direction), first.real(), first.imag()};
}

}  // namespace detail

EVENTHB_INLINE Branch controlled_response(const Model& model, std::string_view force,
                                          const ControlledSweepOptions& options) {
  using namespace detail;
  require_frequency("from", options.from);
  require_frequency("to", options.to);
  require(options.amplitude > 0 && std::isfinite(options.amplitude), "amplitude must be positive, not ",
          options.amplitude);
  const int harmonic = options.harmonic.value_or(-1);
  require(!options.harmonic || (harmonic > 0 && options.harmonics.find(harmonic) >= 0),
          "there is no amplitude of harmonic ", harmonic);
  require_loaded_harmonics(model.description(), options.harmonics);
  const ScalarGroup group = force_scalars(model.description(), force);
  require(model.get(force) != 0, "the force '", force, "' is 0; give it any other value to start from");
  PreparationOptions needs =
      for_response(model.description(), options.harmonics, options.from, std::max(options.from, options.to));
  needs.watched = {options.amplitude_of};
  needs.swept = {omega_scalar};
  needs.from = options.from;
  needs.to = options.to;
  const Prepared prepared = prepare(model.description(), needs);
  if (!prepared.status) return {prepared.status};

  const Gauge gauge = gauge_along(*prepared.system, options.amplitude_of, harmonic);
  const auto make = [&](const SharedBalance& balance, const Eigen::VectorXd& point) {
    const double typical = std::sqrt(options.from * options.to);
    return std::make_shared<HeldAmplitudeCurve>(balance, point, group, typical, moved_gauge(gauge, *balance->system()),
                                                options.amplitude);
  };
  AdaptiveCurve adaptive(prepared.system, harmonics_for(prepared.system, options.harmonics, prepared.range),
                         Form::forced, make, {options.amplitude_of, harmonic, 0, prepared.growth});
  Eigen::VectorXd point;
  if (Status status = reach_amplitude(adaptive.balance(), group, gauge, options, point); !status) return {status};
  PathPoint first = adaptive.place(point);
  const auto search = [&](const SharedBalance& balance, Eigen::VectorXd& fresh) {
    return reach_amplitude(balance, group, moved_gauge(gauge, *balance->system()), options, fresh);
  };
  if (Status status = adaptive.refine(first, options.steps.tolerance, search); !status) return {status};
  ContinuationOptions range{.from = options.from, .to = options.to, .at = options.at, .steps = options.steps};
  range.peak = [](const PathPoint& at) {
    const Index place = at.y.size() - 2;
    return Sloped{-std::abs(at.y[place]), at.y[place] > 0 ? -at.tangent[place] : at.tangent[place]};
  };
  BranchTracer tracer(adaptive, first, [&](const BalanceCurve&) { return ContinuationOptions(range); });
  AsForcedResponses plain(tracer);
  return collect_branch(plain, options);
}

EVENTHB_INLINE Branch track_phase_resonance(const Solution& start, const Direction& direction, std::string_view force,
                                            const TrackingOptions& options) {
  using namespace detail;
  const ContinuationOptions range = tracking_range(start, force, options);
  SolutionData first = start.data();
  const ScalarGroup group = force_scalars(first.system->model, force);
  const double top = stiffening_room * first.harmonics.highest() * start.omega();
  if (Status status = make_fit_for_tracking(first, group, options.to, {top, {direction}}); !status) return {status};
  const PhaseMeter meter = phase_meter(first, direction, group, options.to);
  if (meter.parts(first.harmonics, first.point) == 0.0)
    return {{Outcome::singular, "nothing vibrates in this direction"}};

  const auto make = [&](const SharedBalance& balance, const Eigen::VectorXd& point) {
    return std::make_shared<PhaseResonanceCurve>(balance, point, group,
                                                 meter.along(balance->system()->column(direction)));
  };
  AdaptiveCurve adaptive(first.system, asked_harmonics(first), Form::forced, make, {direction});
  if (Status status = adaptive.adopt(first); !status) return {status};
  if (Status status = reach_phase_resonance(adaptive.balance(), meter.along(first.system->column(direction)),
                                            options.steps.tolerance, first.point);
      !status) {
    return {status};
  }
  PathPoint resonance = adaptive.place(first.point);
  if (Status status = adaptive.refine(resonance, options.steps.tolerance); !status) return {status};
  BranchTracer tracer(adaptive, resonance, [&](const BalanceCurve&) { return ContinuationOptions(range); });
  AsForcedResponses plain(tracer);
  return collect_branch(plain, options);
}

}  // namespace eventhb
