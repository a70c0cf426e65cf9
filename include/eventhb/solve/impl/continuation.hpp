#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "eventhb/solve/continuation.hpp"
#include "eventhb/solve/detail/recorder.hpp"
#include "eventhb/solve/detail/stepper.hpp"
#include "eventhb/solve/newton.hpp"

namespace eventhb::detail {

EVENTHB_INLINE void check_continuation(const PathPoint& start, const ContinuationOptions& options) {
  const StepOptions& steps = options.steps;
  require(start.y.size() > 0, "the start point is empty");
  require(start.tangent.size() == 0 || start.tangent.size() == start.y.size(), "the start's tangent has ",
          start.tangent.size(), " entries, not ", start.y.size());
  require(start.tangent.size() == 0 || (start.tangent.allFinite() && !start.tangent.isZero(0)),
          "the start's tangent must be finite and not zero");
  require(std::isfinite(options.from.value_or(0)), "from must be finite, not ", options.from.value_or(0));
  require(std::isfinite(options.to), "to must be finite, not ", options.to);
  for (const double value : options.at) require(std::isfinite(value), "at must be finite, not ", value);
  for (const PathTest& test : options.tests) require(bool(test.function), "a test for ", name(test.kind), " is empty");
  require(steps.max_step > 0 && steps.max_step <= 1, "max_step must lie in (0, 1], not ", steps.max_step);
  require(steps.max_turn > 0 && steps.max_turn <= 0.5, "max_turn must lie in (0, 0.5], not ", steps.max_turn);
  require(steps.tolerance > 0 && steps.tolerance < 1, "tolerance must lie in (0, 1), not ", steps.tolerance);
  require(steps.max_points > 0, "max_points must not be 0");
  require(steps.excursion >= 0, "excursion must not be negative, but is ", steps.excursion);
}

class Tracer {
 public:
  Tracer(Curve& curve, const ContinuationOptions& options)
      : curve_(curve),
        options_(options),
        metric_(curve, options),
        corrector_(curve, metric_, options.steps.tolerance),
        stepper_(curve, metric_, corrector_, options),
        recorder_(curve, metric_, corrector_, options) {}

  Path run(const PathPoint& start) {
    bool branches_off = start.kind == PointKind::branch_point && start.tangent.size() > 0;
    if (Status status = branches_off ? adopt(start) : converge(start); !status) {
      status.reason = "the start of the branch was not found: " + status.reason;
      return {.status = status};
    }
    here_.step = start.step > 0 ? start.step : options_.steps.max_step / 4;
    recorder_.examine(here_);
    if (branches_off) std::fill(here_.tests.begin(), here_.tests.end(), 0.0);  // Its tangent is only rough.
    from_ = options_.from.value_or(here_.level.value);
    for (bool goes_on = recorder_.begin(here_); goes_on; branches_off = false) goes_on = step(branches_off);
    Path path = recorder_.finish();
    path.evaluations = corrector_.evaluations();
    return path;
  }

 private:
  Status adopt(const PathPoint& start) {
    here_.y = start.y;
    metric_.start(here_);
    here_.tangent = start.tangent / metric_.norm(start.tangent);
    if (!corrector_.is_solution(here_.y)) return {Outcome::not_converged, "the branch point is no solution"};
    here_.signature = curve_.signature();
    return {};
  }

  Status converge(const PathPoint& start) {
    const Eigen::Index n = start.y.size() - 1;
    const bool is_directed = start.tangent.size() > 0;
    metric_.start(start);
    const Eigen::VectorXd& sizes = metric_.sizes();
    // Holding the parameter keeps it exact, but cannot be done near a fold.
    Eigen::VectorXd normal;
    if (is_directed && std::abs(start.tangent[n]) < 0.01 * sizes[n] * metric_.norm(start.tangent)) {
      normal = start.tangent.cwiseQuotient(sizes).cwiseQuotient(sizes);
    }
    const NewtonResult found = find_point(curve_, start.y, {.tolerance = options_.steps.tolerance}, normal);
    if (!found.status) return found.status;
    here_.y = found.x;
    here_.tangent = start.tangent;
    metric_.start(here_);
    const Eigen::VectorXd direction = is_directed ? start.tangent : Eigen::VectorXd::Unit(n + 1, n);
    // A start that sits exactly in a fold has a tangent, but not one along the parameter.
    if (!corrector_.linearise(here_, direction) && !corrector_.linearise(here_, Eigen::VectorXd(sizes))) {
      return corrector_.failure();
    }
    metric_.start(here_);
    here_.tangent /= metric_.norm(here_.tangent);
    const Sloped level = recorder_.level(here_);
    if (!is_directed && (level.slope < 0) != (options_.to < level.value)) turn_round();
    return {};
  }

  void turn_round() {
    here_.tangent = -here_.tangent;
    here_.orientation = -here_.orientation;
  }

  bool step(bool branches_off) {
    if (curve_.accept(here_.y)) {
      corrector_.forget();
      if (!branches_off && !corrector_.linearise(here_, Eigen::VectorXd(here_.tangent))) {
        return recorder_.fail(here_, corrector_.failure());
      }
    }
    const Status status = branches_off ? stepper_.branch_off(here_, next_) : stepper_.advance(here_, next_);
    if (!status) return recorder_.fail(here_, status);
    recorder_.examine(next_);
    if (!std::isfinite(next_.level.value))
      return recorder_.fail(here_, {Outcome::not_finite, "the monitor is not finite"});
    if (!recorder_.record(here_, next_)) return false;
    metric_.follow(next_.y, metric_.norm(next_.y - here_.y));
    std::swap(here_, next_);
    here_.tangent /= metric_.norm(here_.tangent);
    if (!keep_off_track()) {
      return recorder_.fail(here_, {Outcome::not_converged, "it has run into its own track; try a smaller max_step"});
    }
    if (has_strayed()) {
      return recorder_.fail(here_, {Outcome::limit_exceeded, "it has turned back and left the range for good"});
    }
    return !is_unbounded() || recorder_.fail(here_, {Outcome::unbounded, "the solution grows without bound"});
  }

  /// A branch that is on its own track goes over it once more, the way it first did, and with more care.
  bool keep_off_track() {
    const Retracing retracing = recorder_.retracing();
    if (retracing == Retracing::none) return true;
    if (!stepper_.take_care()) return false;
    metric_.set_max_step(stepper_.max_step());
    if (retracing == Retracing::backwards) {
      turn_round();
      recorder_.examine(here_);
    }
    return true;
  }

  bool has_strayed() const {
    const double value = here_.level.value, to = options_.to;
    const double behind = to > from_ ? from_ - value : value - from_;
    return behind > options_.steps.excursion * std::max(std::abs(to - from_), std::abs(from_));
  }

  /// Whether the solution has grown by orders of magnitude while the range's quantity stood still, as at a pole.
  bool is_unbounded() {
    const double value = here_.level.value, size = here_.unknowns().norm();
    if (resting_size_ == 0 || std::abs(value - resting_value_) > 1e-6 * std::abs(value)) {
      resting_value_ = value;
      resting_size_ = size;
    }
    return size > 1e6 * resting_size_;
  }

  Curve& curve_;
  const ContinuationOptions& options_;
  Metric metric_;
  Corrector corrector_;
  Stepper stepper_;
  Recorder recorder_;
  PathNode here_, next_;
  double from_ = 0, resting_value_ = 0, resting_size_ = 0;
};

EVENTHB_INLINE Path trace(Curve& curve, const PathPoint& start, const ContinuationOptions& options) {
  check_continuation(start, options);
  return Tracer(curve, options).run(start);
}

}  // namespace eventhb::detail
