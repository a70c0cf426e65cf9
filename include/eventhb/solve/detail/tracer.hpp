// Continuation of a curve, as a source of points: it converges the start, takes a step whenever the next point is
// asked for, and ends a branch that runs away or into its own track.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

#include "eventhb/solve/detail/recorder.hpp"
#include "eventhb/solve/detail/stepper.hpp"
#include "eventhb/solve/newton.hpp"

namespace eventhb::detail {

/// Throws if an option or the start is wrong.
inline void check_continuation(const PathPoint& start, const ContinuationOptions& options) {
  const StepOptions& steps = options.steps;
  require(start.y.size() > 0, "the start point is empty");
  require(start.tangent.size() == 0 || start.tangent.size() == start.y.size(), "the start's tangent has ",
          start.tangent.size(), " entries, not ", start.y.size());
  require(start.tangent.size() == 0 || (all_finite(start.tangent) && !is_zero(start.tangent)),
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

/// The first step, as a share of max_step: it grows at once if it can.
inline constexpr double first_step_share = 0.25;

/// The continuation of one curve from one start.
class Stretch {
 public:
  Stretch(Curve& curve, ContinuationOptions options)
      : curve_(curve),
        options_(std::move(options)),
        metric_(curve, options_),
        corrector_(curve, metric_, options_.steps.tolerance),
        stepper_(curve, metric_, corrector_, options_),
        recorder_(curve, metric_, corrector_, options_) {}

  const ContinuationOptions& options() const { return options_; }
  Recorder& recorder() { return recorder_; }
  std::size_t evaluations() const { return corrector_.evaluations(); }

  Status find_start(const PathPoint& start) {
    branches_off_ = start.kind == PointKind::branch_point && start.tangent.size() > 0;
    if (Status status = branches_off_ ? adopt(start) : converge(start); !status) return status;
    here_.step = start.step > 0 ? start.step : first_step_share * options_.steps.max_step;
    recorder_.examine(here_);
    if (branches_off_) std::fill(here_.tests.begin(), here_.tests.end(), 0.0);  // Its tangent is only rough.
    from_ = options_.from.value_or(here_.level.value);
    return {};
  }

  /// These two record points, and return whether the branch goes on.
  bool begin() { return recorder_.begin(here_); }

  bool step() {
    const bool branches_off = std::exchange(branches_off_, false);
    if (curve_.accept(here_.y) && !branches_off && !corrector_.linearise(here_, here_.tangent)) {
      return fail(corrector_.failure());
    }
    const Status status = branches_off ? stepper_.branch_off(here_, next_) : stepper_.advance(here_, next_);
    if (!status) return fail(status.outcome != Outcome::cancelled && has_grown(early_blow_up) ? unbounded() : status);
    recorder_.examine(next_);
    if (!std::isfinite(next_.level.value)) return fail({Outcome::not_finite, "the monitor is not finite"});
    if (!recorder_.record(here_, next_)) return false;
    metric_.follow(next_.y, metric_.distance(next_.y, here_.y));
    std::swap(here_, next_);
    metric_.normalise(here_.tangent);
    if (!keep_off_track())
      return fail({Outcome::not_converged, "it has run into its own track; try a smaller max_step"});
    if (has_strayed()) return fail({Outcome::limit_exceeded, "it has turned back and left the range for good"});
    if (is_adrift()) return fail({Outcome::singular, "a part of the solution drifts off while the rest stands still"});
    return !has_grown(blow_up) || fail(unbounded());
  }

 private:
  static constexpr double near_fold = 0.01;  // A start whose parameter has a smaller share of the tangent is at a fold.
  static constexpr double standstill = 1e-6;    // A pole: the range's quantity changes by less than this share
  static constexpr double blow_up = 1e6;        // while the solution grows by this factor.
  static constexpr double early_blow_up = 1e3;  // From this one on, a step that fails has drowned in rounding.

  static Status unbounded() { return {Outcome::unbounded, "the solution grows without bound"}; }

  /// Where the range's quantity last moved, and the largest sizes there.
  struct Mooring {
    double value = 0, discounted = 0, others = 0;
  };

  bool fail(const Status& status) { return recorder_.fail(here_, status); }

  Status adopt(const PathPoint& start) {
    here_.y = start.y;
    metric_.start(start.y);
    metric_.normalise(here_.tangent = start.tangent);
    if (!corrector_.is_solution(here_.y)) return {Outcome::not_converged, "the branch point is no solution"};
    here_.signature = curve_.signature();
    return {};
  }

  Status converge(const PathPoint& start) {
    const Index n = start.y.size() - 1;
    const bool is_directed = start.tangent.size() > 0;
    metric_.start(start.y, start.tangent);
    // Holding the parameter keeps it exact, but cannot be done near a fold.
    const bool is_near_fold =
        is_directed && std::abs(start.tangent[n]) < near_fold * metric_.parameter_size() * metric_.norm(start.tangent);
    const NewtonResult found = find_point(curve_, start.y, {.tolerance = options_.steps.tolerance},
                                          is_near_fold ? normal_border(start.tangent, metric_.sizes()) : zeros(0));
    if (!found.status) return found.status;

    here_.y = found.x;
    metric_.start(here_.y, start.tangent);
    // A start that sits exactly in a fold has a tangent, but not one along the parameter.
    if (!corrector_.linearise(here_, is_directed ? start.tangent : unit_vector(n + 1, n)) &&
        !corrector_.linearise(here_, metric_.sizes())) {
      return corrector_.failure();
    }
    metric_.start(here_.y, here_.tangent);
    metric_.normalise(here_.tangent);
    const Sloped level = recorder_.level(here_);
    if (!is_directed && (level.slope < 0) != (options_.to < level.value)) turn_round();
    return {};
  }

  void turn_round() {
    scale(here_.tangent, -1);
    here_.orientation = -here_.orientation;
  }

  /// A branch that is on its own track goes over it once more, the way it first did, in shorter steps.
  bool keep_off_track() {
    const Retracing retracing = recorder_.retracing();
    if (retracing == Retracing::none) return true;
    if (!stepper_.refine()) return false;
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

  /// Discounted unknowns that grow alone are no pole, and would soon drown the others in their rounding.
  bool is_adrift() {
    constexpr double drift = 100, change = 2;  // Factors on the sizes.
    if (!metric_.discounts()) return false;
    Mooring now{.value = here_.level.value};
    for (Index i = 0; i + 1 < here_.y.size(); ++i) {
      double& size = metric_.is_discounted(i) ? now.discounted : now.others;
      size = std::max(size, metric_.sizes()[i]);
    }
    if (std::abs(now.value - mooring_.value) > standstill * std::abs(now.value) ||
        now.others > change * mooring_.others)
      mooring_ = now;
    return now.discounted > drift * mooring_.discounted;
  }

  bool has_grown(double factor) {
    const double value = here_.level.value, size = norm(ConstView(metric_.sizes()).head(here_.y.size() - 1));
    if (resting_size_ == 0 || std::abs(value - resting_value_) > standstill * std::abs(value)) {
      resting_value_ = value;
      resting_size_ = size;
    }
    return size > factor * resting_size_;
  }

  Curve& curve_;
  ContinuationOptions options_;
  Metric metric_;
  Corrector corrector_;
  Stepper stepper_;
  Recorder recorder_;
  PathNode here_, next_;
  Mooring mooring_;
  double from_ = 0, resting_value_ = 0, resting_size_ = 0;
  bool branches_off_ = false;
};

/// Follows a curve from `start`, which is converged first.
/// - Without a tangent, the parameter is held for that, and the branch sets out towards `options.to`.
/// - With one, the branch sets out along it (it may be rough, and of any length).
/// - With one and the kind `branch_point`, the start is left along it, onto the crossing branch.
/// The curve must outlive this. The options' observer, `keep_points` and `max_points` are for whoever takes the points.
class Tracer final : public Source<PathPoint> {
 public:
  /// A search is no branch of the user's, and its messages must not pass for those of one.
  enum class Purpose { branch, search };

  Tracer(Curve& curve, PathPoint start, ContinuationOptions options, Purpose purpose = Purpose::branch)
      : purpose_(purpose) {
    restart(curve, std::move(start), std::move(options));
  }

  /// Goes on from another start, on this curve or another. Points that were found but not taken are dropped.
  void restart(Curve& curve, PathPoint start, ContinuationOptions options) {
    check_continuation(start, options);
    is_restarted_ = stretch_ != nullptr;
    if (is_restarted_) earlier_evaluations_ = evaluations();
    stretch_ = std::make_unique<Stretch>(curve, std::move(options));
    start_ = std::move(start);
    reopen();
  }

  const ContinuationOptions& options() const { return stretch_->options(); }
  std::size_t evaluations() const override { return earlier_evaluations_ + stretch_->evaluations(); }

 private:
  void advance() override {
    const std::optional<PathPoint> start = std::exchange(start_, std::nullopt);
    if (const Status status = start ? stretch_->find_start(*start) : Status{}; !status) {
      const std::string place = purpose_ == Purpose::search
                                    ? message("the search cannot set out from ", start->parameter())
                                : is_restarted_ ? message("the branch stops at ", start->parameter())
                                                : "the start of the branch was not found";
      return fail(status.outcome, place + ": " + status.reason);
    }
    const bool goes_on = start ? stretch_->begin() : stretch_->step();
    for (PathPoint& point : stretch_->recorder().take_points()) emit(std::move(point));
    if (!goes_on) end(stretch_->recorder().ending());
  }

  Purpose purpose_;
  std::unique_ptr<Stretch> stretch_;
  std::optional<PathPoint> start_;  // Until it has been converged.
  std::size_t earlier_evaluations_ = 0;
  bool is_restarted_ = false;
};

}  // namespace eventhb::detail
