// Tracking under the error control. Each peak or fold is judged as a point of its response curve. Where one needs more,
// the tracker starts anew from the last that stands.
#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "eventhb/analysis/detail/tracking_range.hpp"
#include "eventhb/branch/detail/adaptive_curve.hpp"
#include "eventhb/branch/detail/solution_errors.hpp"

namespace eventhb::detail {

class AdaptiveTracking final : public Source<CurvePoint> {
 public:
  /// A tracker whose first point is at the start. One that is not the first goes on along the start's tangent.
  using Make = std::function<std::unique_ptr<Source<CurvePoint>>(const SolutionData& start, bool is_first)>;

  /// `watched` and `parameter` with `to` tell what a reduction must be fit for.
  AdaptiveTracking(SolutionData start, Make make, std::optional<Direction> watched, ScalarGroup parameter, double to)
      : make_(std::move(make)), watched_(std::move(watched)), parameter_(std::move(parameter)), to_(to) {
    restart(std::move(start));
  }

  std::size_t evaluations() const override { return earlier_evaluations_ + (tracker_ ? tracker_->evaluations() : 0); }

 private:
  static std::shared_ptr<BalanceCurve> response(const SharedBalance& balance, const Eigen::VectorXd& point) {
    return std::make_shared<BalanceCurve>(balance, point, std::vector<ScalarGroup>{{omega_scalar}});
  }

  void restart(SolutionData start) {
    if (!adaptive_ || adaptive_->balance()->system() != start.system) {
      adaptive_ = std::make_unique<AdaptiveCurve>(start.system, asked_harmonics(start), Form::forced, response,
                                                  Demands{watched_});
    }
    if (Status status = adaptive_->adopt(start); !status) return end({status});
    earlier_evaluations_ = evaluations();
    tracker_ = make_(start, !last_.system);
    is_repeat_ = last_.system != nullptr;
  }

  void advance() override {
    std::optional<CurvePoint> point = tracker_->next();
    if (!point) return end(tracker_->ending());
    if (std::exchange(is_repeat_, false)) return;
    SolutionData& data = point->solution;
    if (adaptive_->adapts()) {
      adaptive_->place(data.point);
      const Judgement found = adaptive_->judge(place_on(*adaptive_->curve(), data));
      data.estimate = adaptive_->estimate();
      if (!adaptive_->stands(found) && refine(found, data)) return;
    }
    if (!covers(*data.system, data.harmonics.highest(), omega_of(data)) || !is_within_reduction(data))
      return widen(data);
    if (point->kind <= PointKind::at || !last_.system) last_ = data;
    emit(std::move(*point));
  }

  /// Returns false if only rounding was lacking.
  bool refine(const Judgement& found, const SolutionData& failed) {
    const SharedBalance before = adaptive_->balance();
    if (const Status status = adaptive_->adapt(found); !status) {
      fail(status.outcome,
           message("the branch stops at ", failed.point[motion_size(failed) + parameter_[0]], ": ", status.reason));
      return true;
    }
    const Balance& balance = *adaptive_->balance();
    if (&balance != before.get())
      restart(moved_to(last_.system ? last_ : failed, balance.system(), balance.harmonics()));
    return &balance != before.get();
  }

  /// The frequency has left what the matrices were reduced for.
  void widen(SolutionData failed) {
    const std::shared_ptr<const System> before = failed.system;
    Coverage further{failed.harmonics.highest() * omega_of(failed)};
    if (watched_) further.watched.push_back(*watched_);
    if (Status status = make_fit_for_tracking(failed, parameter_, to_, further); !status) return end({status});
    if (failed.system == before || !is_within_reduction(failed))
      return fail(Outcome::limit_exceeded, message("the reduction does not hold at omega = ", omega_of(failed)));
    restart(last_.system ? moved_to(last_, failed.system, failed.harmonics) : failed);
  }

  Make make_;
  std::optional<Direction> watched_;
  ScalarGroup parameter_;
  double to_;
  std::unique_ptr<AdaptiveCurve> adaptive_;
  std::unique_ptr<Source<CurvePoint>> tracker_;
  SolutionData last_;  // The last ordinary point; without a system before the first.
  std::size_t earlier_evaluations_ = 0;
  bool is_repeat_ = false;
};

}  // namespace eventhb::detail
