// A model's first limit cycle, at the harmonics that were asked for: by harmonic balance from the guess or the
// equilibrium's modes, and otherwise from a simulation. Few harmonics can balance a cycle that the model does not have,
// so one with a large truncation error must survive more, or be seen in a simulation.
#pragma once

#include <algorithm>

#include "eventhb/analysis/detail/cycle_simulation.hpp"
#include "eventhb/branch/detail/adaptive_curve.hpp"
#include "eventhb/branch/detail/cold_start.hpp"
#include "eventhb/branch/detail/solution_errors.hpp"

namespace eventhb::detail {

inline void require_autonomous(const Description& model) {
  for (const Load& load : model.loads) {
    require(load.harmonic == 0, "a limit cycle needs an autonomous model, but a load is on harmonic ", load.harmonic);
  }
  require_autonomous_laws(model);
}

/// For a free motion whose frequency is `needs.omega`, or if that is 0, near that of the lowest mode.
inline Prepared prepare_free_motion(const Description& model, int highest_harmonic, PreparationOptions needs) {
  needs.finds_omega = true;
  needs.harmonics = highest_harmonic;
  needs.max_frequency = stiffening_room * highest_harmonic * needs.omega;
  if (needs.omega == 0) {
    ModeStart start = find_mode_start(model, {.highest_harmonic = highest_harmonic, .counts_all = false}, needs);
    if (start.status) return {{}, start.system, std::move(start.range), std::move(start.rest)};
  }
  return prepare(model, needs);
}

inline CurveMaker cycle_maker(const ScalarGroup& swept) {
  return [swept](const SharedBalance& balance, const Eigen::VectorXd& point) {
    return std::make_shared<CycleCurve>(balance, point, swept);
  };
}

/// An automatic order that leaves out little of a simulated motion.
inline int order_for_seed(const AdaptiveCurve& adaptive, const SolutionData& seed) {
  constexpr double left_out = 0.01;
  constexpr int most = 40;  // A motion that does not quite close has a jump, whose harmonics never end.
  int order = adaptive.first_order();
  while (order < std::min(most, adaptive.wanted().highest()) &&
         share_above(seed, (order + 0.5) * omega_of(seed)) > left_out)
    order = adaptive.higher(order);
  return order;
}

class FirstCycle {
 public:
  /// Both must outlive this. `rest` says why the system has no equilibrium, if so.
  FirstCycle(AdaptiveCurve& adaptive, const LimitCycleOptions& options, Status rest = {})
      : adaptive_(adaptive),
        options_(options),
        rest_(std::move(rest)),
        system_(adaptive.balance()->system()),
        watch_(*system_, options.progress),
        watching_(adaptive, watch_) {}

  Status run(PathPoint& found) {
    if (Status status = adaptive_.start_at(adaptive_.first_order(), options_.guess ? options_.guess->omega() : 0);
        !status)
      return status;
    system_ = adaptive_.balance()->system();
    Eigen::VectorXd point;
    Status direct = by_balance(point);
    if (direct) direct = finish(point, found);
    if (direct || lacks_harmonics_) return direct;
    const bool can_simulate = !system_->model.is_cyclic();
    const Status simulated = watch_.is_cancelled() || !can_simulate ? direct : by_simulation(found);
    if (watch_.is_cancelled()) return watch_.status();
    if (simulated || lacks_harmonics_) return simulated;
    const bool has_guess = options_.guess || options_.omega > 0;
    return {direct.outcome, message("no limit cycle was found: ", direct.reason,
                                    can_simulate ? "; in simulations " + simulated.reason : "",
                                    has_guess ? "" : ". A guess of omega and amplitude may find an unstable one")};
  }

  /// From a motion that is nearly a cycle.
  Status from_seed(const SolutionData& seed, PathPoint& found) {
    const bool is_automatic = adaptive_.wanted().is_automatic();
    const int most = adaptive_.wanted().highest();
    int order = order_for_seed(adaptive_, seed);
    for (int attempt = 0;; ++attempt, order = std::min(2 * order + 1, most)) {
      if (Status status = adaptive_.start_at(order, omega_of(seed)); !status) return status;
      watch_.begin("Newton's method from the simulation", newton_evaluations);
      Eigen::VectorXd point;
      Status status = CycleSearch(*adaptive_.balance(), options_).near(seed, point);
      if (status) status = finish(point, found, true);
      if (status || !is_automatic || lacks_harmonics_ || order == most || attempt == 2) return status;
    }
  }

 private:
  static constexpr std::size_t evaluations_for_modes = 3000;  // Several times what a search takes that succeeds.
  static constexpr std::size_t newton_evaluations = 300;      // From a motion that is nearly a cycle.

  /// With few harmonics first, unless a solution is the guess.
  Status by_balance(Eigen::VectorXd& point) {
    constexpr double share = 0.25;  // Of the allowance. Where modes lead to a cycle, they do so soon.
    const Balance& full = *adaptive_.balance();
    std::vector<Harmonics> ladder = harmonic_ladder(full);
    std::erase_if(ladder, [&](const Harmonics& rung) {
      return rung != full.harmonics() && (options_.guess || rung.highest() < usual_order);
    });
    SolutionData lower;
    Status status;
    for (std::size_t k = 0; k < ladder.size() && status; ++k) {
      Balance rung(system_, ladder[k]);
      rung.watch = &watch_;
      k == 0 ? watch_.begin("following a mode", evaluations_for_modes)
             : watch_.begin("raising the harmonics", newton_evaluations);
      CycleSearch search(rung, options_);
      status = k == 0 ? search.run(point, bool(rest_)) : search.near(lower, point);
      lower = {system_, ladder[k], Form::forced, point};
    }
    if (status || ladder.size() == 1) return status;
    watch_.begin_limited("following a mode", share, evaluations_for_modes);
    return CycleSearch(full, options_).run(point, bool(rest_));
  }

  Status by_simulation(PathPoint& found) {
    constexpr int least_seed_order = 31, most_tries = 6;
    const int order = std::max(least_seed_order, adaptive_.wanted().highest());
    Status outcome;
    double period = 0;
    int tries = 0;
    const auto take = [&](const SolutionData& seed) {
      period = two_pi<double> / omega_of(seed);
      const bool confirms = doubtful_.system && is_alike(doubtful_, seed);
      outcome = confirms ? finish(doubtful_.point, found, true) : from_seed(seed, found);
      watch_.begin_limited("simulating");
      return outcome || lacks_harmonics_ || ++tries == most_tries;
    };
    watch_.begin_limited("simulating");
    const Status ending = CycleSimulation(system_, order, watch_).run(bool(rest_), options_.amplitude, take);
    if (period == 0) return ending;
    if (outcome || lacks_harmonics_) return outcome;
    return {outcome.outcome,
            message("the motion repeats after about ", period, ", but with ", adaptive_.order(), " harmonics ",
                    outcome.reason, outcome.outcome == Outcome::singular ? "" : "; try more")};
  }

  /// Converges a point of the present order, and raises an automatic one.
  Status finish(const Eigen::VectorXd& point, PathPoint& found, bool is_known_to_exist = false) {
    watch_.begin("Newton's method");
    found = adaptive_.place(point);
    const NewtonResult polished = find_point<double>(*adaptive_.curve(), found.y, {.tolerance = options_.tolerance});
    if (!polished.status) return polished.status;
    found.y = polished.x;
    const SolutionData first = adaptive_.point_at(found).solution;
    if (!adaptive_.wanted().is_automatic()) {
      if (is_known_to_exist || survives(first)) return {};
      doubtful_ = first;
      return spurious();
    }
    const Status status = refine(adaptive_, found);
    lacks_harmonics_ = status.outcome == Outcome::limit_exceeded && adaptive_.has_given_up();
    return !status || is_alike(adaptive_.point_at(found).solution, first) ? status : spurious();
  }

  Status refine(AdaptiveCurve& adaptive, PathPoint& point) {
    constexpr double share = 0.25;  // Of the allowance, for each order at which Newton's method fails.
    return adaptive.refine(point, options_.tolerance, [this](const SharedBalance& balance, Eigen::VectorXd& lower) {
      watch_.begin_limited("raising the harmonics by a homotopy", share, evaluations_for_modes);
      return CycleSearch(*balance, options_)
          .near({balance->system(), balance->harmonics(), Form::forced, lower}, lower);
    });
  }

  static Status spurious() { return {Outcome::not_converged, "the one that few harmonics give vanishes with more"}; }

  bool survives(const SolutionData& cycle) {
    constexpr double doubtful = 0.05;  // With a smaller error, Newton's method has the true cycle within reach.
    constexpr int ample_order = 63;
    SolutionData full = with_all_harmonics(cycle);
    const int order = full.harmonics.highest();
    AdaptiveCurve finer(system_, Harmonics::automatic(doubtful, std::max(ample_order, order)), Form::forced,
                        cycle_maker({}));
    const WatchedCurve watching(finer, watch_);
    if (!finer.adopt(full)) return false;
    PathPoint point = finer.place(full.point);
    const Status status = refine(finer, point);
    return (status || finer.has_given_up()) && is_alike(finer.point_at(point).solution, full);
  }

  AdaptiveCurve& adaptive_;
  const LimitCycleOptions& options_;
  Status rest_;
  std::shared_ptr<const System> system_;
  SearchWatch watch_;
  WatchedCurve watching_;
  SolutionData doubtful_;         // One that did not survive. A simulation may still confirm it.
  bool lacks_harmonics_ = false;  // There is a cycle, but the tolerance needs more than are allowed.
};

}  // namespace eventhb::detail
