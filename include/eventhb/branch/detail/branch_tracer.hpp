// The points of an analysis's curve, from a tracer that is restarted for three reasons:
// - The error control. Each point is judged before anyone sees it. Where it needs more, or a lower order would do, the
//   branch goes on from the latest point that keeps its side of all that is located, when it moves to the new curve.
//   So points wait until the second step after them stands, and nothing is missed or reported twice.
// - A dead end. More harmonics, or a larger basis, may have a way on.
// - A pole. Where a response runs off to infinity, as in an undamped resonance, it goes on from the far side.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>
#include <vector>

#include "eventhb/branch/detail/adaptive_curve.hpp"
#include "eventhb/branch/detail/loop_watch.hpp"
#include "eventhb/solve/detail/tracer.hpp"

namespace eventhb::detail {

/// The options of continuation, whose functions may refer to the curve.
using OptionsMaker = std::function<ContinuationOptions(BalanceCurve&)>;

enum class AtPole { stop, go_on };

class BranchTracer final : public Source<CurvePoint> {
 public:
  /// The adaptive curve must outlive this.
  BranchTracer(AdaptiveCurve& adaptive, const PathPoint& start, OptionsMaker make_options,
               AtPole at_pole = AtPole::stop)
      : adaptive_(adaptive),
        make_options_(std::move(make_options)),
        at_pole_(at_pole),
        curve_(adaptive.curve()),
        tracer_(*curve_, start, options_for(*curve_)),
        restarted_at_(start.parameter()) {}

  /// For the curve of any of its points.
  ContinuationOptions options_for(BalanceCurve& curve) const {
    ContinuationOptions options = make_options_(curve);
    if (from_) options.from = from_;
    options.steps = steps_for(curve.system().model, adaptive_.wanted(), options.steps);
    return options;
  }
  std::size_t evaluations() const override { return tracer_.evaluations() + moving_evaluations_; }

 private:
  /// Where a point stands: on which side of each value that is located, and of each fold and peak.
  struct Bearings {
    std::vector<int> sides;
    Determinant::Sign orientation;
    bool operator==(const Bearings&) const = default;
  };

  const ContinuationOptions& options() const { return tracer_.options(); }

  void advance() override {
    std::optional<PathPoint> point = tracer_.next();
    if (!point) return meet_end();
    if (follows_gap_ || is_repeat_) origin_ = *point;
    follows_gap_ = false;
    before_pole_.reset();
    if (std::exchange(is_repeat_, false)) return;
    // Where branches cross, the correction is not determined, and the last estimate stands.
    const bool is_judged = adaptive_.adapts() && point->kind <= PointKind::peak;
    const Judgement found = is_judged ? adaptive_.judge(*point, span_to(*point)) : Judgement{};
    CurvePoint judged = adaptive_.point_at(std::move(*point));
    if (is_judged && !adaptive_.stands(found) && change(found, &judged)) return;
    const bool may_lower = is_judged && judged.kind == PointKind::step && ++settled_ > patience_;
    keep(std::move(judged));
    const bool is_last = !options().monitor && base_.parameter() == options().to;
    if (may_lower && found.sufficient < found.order && !is_last && !has_ended())
      change({.order = found.sufficient, .omega = found.omega}, nullptr);
  }

  double span_to(const PathPoint& point) const {
    const bool sweeps_frequency =
        curve_->point_of(point.y)[curve_->balance()->size() + omega_scalar] == point.parameter();
    return sweeps_frequency && anchor_ ? std::abs(base_.parameter() / point.parameter() - 1) : 0;
  }

  void keep(CurvePoint point) {
    point.origin = std::exchange(origin_, std::nullopt);
    const bool is_step = point.kind == PointKind::step;
    if (is_step || !anchor_ || !adaptive_.adapts()) base_ = point;
    if (!adaptive_.adapts()) return emit(std::move(point));
    if (is_step) {
      const auto was_step = [](const CurvePoint& each) { return each.kind == PointKind::step; };
      release(waiting_.rend() - std::find_if(waiting_.rbegin(), waiting_.rend(), was_step));
    }
    waiting_.push_back(std::move(point));
    if (!anchor_) release(1);
  }

  /// Hands out the first of those that wait.
  void release(std::size_t count) {
    for (std::size_t k = 0; k < count && !has_ended(); ++k) {
      CurvePoint& point = waiting_[k];
      if (!loop_) {
        loop_.emplace(point, std::max(adaptive_.wanted().tolerance(), allowed_basis_error(adaptive_.wanted())));
      } else if (loop_->is_passed_by(point) && has_changed_) {
        point = loop_->first();
        point.kind = point.solution.kind = PointKind::step;
        point.origin = point;
        end({.is_closed = true});
      }
      if (k + 1 == count) anchor_ = point;
      emit(std::move(point));
    }
    waiting_.erase(waiting_.begin(), waiting_.begin() + static_cast<std::ptrdiff_t>(count));
  }

  void finish(Ending ending) {
    release(waiting_.size());
    if (!has_ended()) end(std::move(ending));
  }

  void meet_end() {
    constexpr int most_rescues = 3;
    if (before_pole_) return finish(*before_pole_);  // The response has no far side.
    const Ending ending = tracer_.ending();
    const Outcome outcome = ending.status.outcome;
    if (outcome == Outcome::unbounded && at_pole_ == AtPole::go_on && cross_pole()) return;
    const bool is_stuck =
        outcome == Outcome::not_converged || outcome == Outcome::singular || outcome == Outcome::not_periodic;
    if (is_stuck && anchor_ && adaptive_.adapts() && rescues_++ < most_rescues) {
      const PathPoint last =
          base_.curve == curve_ ? PathPoint(base_) : carried(base_, *base_.curve, *curve_->balance());
      if (change(adaptive_.strengthened(last), nullptr, ending.status)) return;
    }
    finish(ending);
  }

  /// Restarts the tracer on a curve that has what was found lacking, or ends the branch. Returns false if there is no
  /// such curve, since only rounding was lacking.
  bool change(Judgement found, const CurvePoint* failed, const Status& dead_end = {}) {
    constexpr int short_stay =
        3;  // An order that was lowered for fewer steps is lowered more reluctantly from then on.
    constexpr int most_attempts = 4;
    if (has_lowered_ && settled_ < short_stay && found.order > adaptive_.order()) patience_ *= 2;
    has_lowered_ = found.order < adaptive_.order();
    const int first_order = adaptive_.order();
    Status status;
    for (int attempt = 0; attempt < most_attempts; ++attempt) {
      const SharedBalance before = adaptive_.balance();
      if (const Status cause = adaptive_.adapt(found); !cause) {
        status = {cause.outcome, message("the branch stops at omega = ", found.omega, ": ", cause.reason)};
        break;
      }
      if (adaptive_.balance() == before && attempt == 0) return false;
      if (adaptive_.balance() == before) break;
      status = resume_from_latest(failed);
      if (status) return true;
      if (std::exchange(has_lowered_, false)) patience_ *= 4;
      status.reason = message("the branch is lost at omega = ", found.omega,
                              ", where the error control refines it: ", status.reason,
                              ". Try a tighter tolerance, or fixed harmonics");
      found = {.order = std::max(adaptive_.higher(adaptive_.order()), first_order), .omega = found.omega};
    }
    finish({dead_end ? status : dead_end});
    return true;
  }

  Status resume_from_latest(const CurvePoint* failed) {
    // Bifurcations are sought between two points of one curve, so then the step is taken again.
    const bool may_move_itself =
        failed != nullptr && (!anchor_ || (failed->kind <= PointKind::at && !options().branch_points));
    Status status;
    if (may_move_itself) {
      status = resume_from(*failed, !anchor_);
      follows_gap_ = status && origin_;
      if (status || !anchor_) return status;
    }
    for (std::size_t count = waiting_.size(); count > 0; --count) {
      if (waiting_[count - 1].kind != PointKind::step || !resume_from(waiting_[count - 1], false)) continue;
      waiting_.resize(count);
      base_ = waiting_.back();
      is_repeat_ = true;
      return {};
    }
    status = anchor_ ? resume_from(*anchor_, true) : status;
    if (!status) return status;
    waiting_.clear();
    base_ = *anchor_;
    is_repeat_ = true;
    return {};
  }

  /// Moves a point to the new curve, and restarts there. Unless it is the last chance, it must keep its bearings.
  Status resume_from(const CurvePoint& point, bool is_last_chance) {
    constexpr double flat =
        0.5;  // With a smaller share of the tangent, holding the parameter would move the point far.
    constexpr int max_iterations = 50;
    constexpr double same_branch = 0.3;  // A point that moves further may be on another.
    PathPoint start = adaptive_.carry(point, point.curve);
    BalanceCurve& curve = *adaptive_.curve();
    const Index last = start.y.size() - 1;
    const Eigen::VectorXd sizes = step_sizes(curve, start), border = normal_border(start.tangent, sizes);
    const bool is_fixed = !anchor_ || point.kind == PointKind::at || point.parameter() == options().to;
    NewtonResult found;
    for (const bool holds : {true, false}) {
      if (holds && !is_fixed &&
          std::abs(start.tangent[last]) < flat * sizes[last] * norm(quotient(start.tangent, sizes)))
        continue;
      found =
          find_point<double>(curve, start.y, {options().steps.tolerance, max_iterations}, holds ? zeros(0) : border);
      moving_evaluations_ += found.iterations + 1;
      const auto distance = [&] { return curve.vibration(difference(found.x, start.y)); };
      if (found.status && distance() > same_branch * curve.vibration(start.y))
        found.status = {Outcome::not_converged, "the nearest solution is far off"};
      if (found.status) break;
    }
    if (!found.status) return found.status;
    start.y = found.x;
    const Determinant::Sign orientation = curve.factor(border, sizes).sign;
    Eigen::VectorXd tangent = unit_vector(last + 1, last);
    curve.solve_roughly(tangent, std::sqrt(options().steps.tolerance) / 10);
    if (orientation == Determinant::singular || !all_finite(tangent)) return singular_jacobian();
    start.tangent = multiple(1 / norm(quotient(tangent, sizes)), tangent);

    const Bearings now{sides_of(curve, start), orientation};
    Bearings before{sides_of(*point.curve, point), orientation};
    if (orientation != Determinant::unknown && point.curve->evaluate(point.y)) {
      const Eigen::VectorXd own = step_sizes(*point.curve, point);
      const Determinant::Sign sign = point.curve->factor(normal_border(point.tangent, own), own).sign;
      if (sign != Determinant::unknown) before.orientation = sign;
    }
    if (now != before && !is_last_chance) return {Outcome::not_converged, "it has passed a located point"};
    // Few harmonics can make a zigzag of their own, in which the point was running backwards.
    const bool runs_back = !options().monitor && start.tangent[last] * (options().to - start.parameter()) < 0;
    if (runs_back && now.orientation != before.orientation) scale(start.tangent, -1);
    start.kind = PointKind::step;
    restart(start);
    has_changed_ = true;
    settled_ = 0;
    return {};
  }

  std::vector<int> sides_of(BalanceCurve& curve, const PathPoint& point) const {
    const auto sign = [](double value) { return static_cast<int>(value > 0) - static_cast<int>(value < 0); };
    const ContinuationOptions own = options_for(curve);
    const Sloped level =
        own.monitor ? own.monitor(point) : Sloped{point.parameter(), point.tangent[point.y.size() - 1]};
    std::vector<int> sides{sign(level.slope), own.peak ? sign(own.peak(point).slope) : 0, sign(level.value - own.to)};
    for (const double value : own.at) sides.push_back(sign(level.value - value));
    return sides;
  }

  // Near a pole the motion is proportional to 1 / (pole - parameter).
  bool cross_pole() {
    constexpr double clearance = 1e-6;  // Relative: as far from the pole as the tracer takes to notice one.
    const Index n = base_.y.size() - 1;
    const ConstView motion = ConstView(base_.y).head(n);
    const double pole = base_.parameter(), to = options().to;
    const double growth = dot(motion, ConstView(base_.tangent).head(n)) / dot(motion, motion);
    const double gap = std::max(std::abs(base_.tangent[n] / growth), rounding_length * std::abs(pole));
    const double leap = std::copysign(clearance * pole, to - pole);
    if (!((pole - restarted_at_) * leap > 0 && std::abs(to - pole) > std::abs(leap))) return false;
    PathPoint start{multiple(-gap / std::abs(leap), base_.y)};
    from_ = start.y[n] = pole + leap;
    release(waiting_.size());
    anchor_.reset();
    before_pole_ = tracer_.ending();
    restart(start);
    return follows_gap_ = true;
  }

  void restart(const PathPoint& start) {
    tracer_.restart(*adaptive_.curve(), start, options_for(*adaptive_.curve()));
    curve_ = adaptive_.curve();
    restarted_at_ = start.parameter();
  }

  AdaptiveCurve& adaptive_;
  OptionsMaker make_options_;
  AtPole at_pole_;
  std::shared_ptr<BalanceCurve> curve_;  // The tracer's.
  std::optional<double> from_;           // The far side of the last pole.
  Tracer tracer_;
  double restarted_at_;
  std::optional<CurvePoint> anchor_;  // The last step that was handed out.
  std::vector<CurvePoint> waiting_;
  CurvePoint base_;  // The last step that stands.
  std::optional<PathPoint> origin_;
  std::optional<Ending> before_pole_;  // Until a point beyond it is found.
  std::optional<LoopWatch> loop_;
  std::size_t moving_evaluations_ = 0;
  int settled_ = 0, patience_ = 2;  // Steps since the last change of order, and how many must pass before lowering it.
  int rescues_ = 0;
  bool is_repeat_ = false;  // The tracer's next point is `base_` on the new curve.
  bool follows_gap_ = false, has_lowered_ = false, has_changed_ = false;
};

}  // namespace eventhb::detail
