#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "eventhb/analysis/detail/adaptive_curve.hpp"
#include "eventhb/solve/newton.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb::detail {

EVENTHB_INLINE AdaptiveCurve::AdaptiveCurve(std::shared_ptr<const System> system, const Harmonics& harmonics, Form form,
                                            CurveMaker make, OrderBounds bounds)
    : harmonics_(harmonics),
      make_(std::move(make)),
      least_(std::max(bounds.least, 3)),
      probe_(make_),
      error_(std::nan("")) {
  for (const System::LoadTerm& load : system->loads) least_ = std::max(least_, load.harmonic);
  const int first = std::min(std::max({least_, bounds.first, 7}), harmonics.highest());
  balance_ =
      std::make_unique<Balance>(std::move(system), harmonics.is_automatic() ? Harmonics(first) : harmonics, form);
}

EVENTHB_INLINE PathPoint AdaptiveCurve::place(const Eigen::VectorXd& point) {
  curve_ = make_(*balance_, point);
  return {.y = curve_->unknowns_of(point)};
}

// Orders are odd, since the even harmonics of a symmetric motion are zero.
EVENTHB_INLINE int AdaptiveCurve::higher(int order) const {
  return std::min((order + std::max(2, order / 3)) | 1, harmonics_.highest());
}

EVENTHB_INLINE int AdaptiveCurve::sufficient(const Truncation& truncation) const {
  int lowest = order();
  for (int n = (2 * order() / 3 - 1) | 1; n >= least_; n -= 2) {
    if (!(truncation.error + 3 * truncation.above[n] < 0.3 * harmonics_.tolerance())) break;
    lowest = n;
  }
  return lowest;
}

EVENTHB_INLINE PathPoint AdaptiveCurve::change_order(const PathPoint& point, int from, int to) {
  const Eigen::Index count = balance_->system()->size;
  const Eigen::VectorXd present = curve_->point_of(at_order(point.y, count, from, order()));
  Eigen::VectorXd moved = at_order(present, count, order(), to);
  PathPoint result{at_order(point.y, count, from, to), at_order(point.tangent, count, from, to), point.step};
  auto balance = std::make_unique<Balance>(balance_->system(), to, balance_->form());
  moved.head(balance->size()) = result.y.head(balance->size());
  curve_ = make_(*balance, moved);
  balance_ = std::move(balance);
  return result;
}

EVENTHB_INLINE Status AdaptiveCurve::exhausted(double error) const {
  return {Outcome::limit_exceeded, message("the tolerance ", harmonics_.tolerance(), " needs more than ",
                                           harmonics_.highest(), " harmonics, which leave an error of ", error)};
}

EVENTHB_INLINE Status AdaptiveCurve::refine(PathPoint& point, double tolerance, const Search& search) {
  while (harmonics_.is_automatic()) {
    error_ = probe_.measure(*curve_, point).error;
    if (error_ <= harmonics_.tolerance()) break;
    if (order() == harmonics_.highest()) return exhausted(error_);
    point = change_order(point, order(), higher(order()));
    const NewtonResult found = find_point(*curve_, point.y, {.tolerance = tolerance});
    if (found.status) {
      point.y = found.x;
      continue;
    }
    Eigen::VectorXd fresh = curve_->point_of(point.y);
    if (Status status = search ? search(*balance_, fresh) : found.status; !status) return status;
    point = place(fresh);
  }
  return {};
}

EVENTHB_INLINE SolutionData AdaptiveCurve::solution(const PathPoint& point) const {
  SolutionData data = solution_at(*curve_, point);
  data.truncation_error = error_;
  return data;
}

/// One branch at automatic harmonics, stretch by stretch.
class AdaptiveCurve::Run {
 public:
  Run(AdaptiveCurve& owner, const StepOptions& steps, const Reporting& reporting, Branch& branch)
      : owner_(owner), steps_(steps), outer_(reporting), inner_(reporting), branch_(branch) {
    inner_.keep_points = false;
    inner_.admits = [this](const PathPoint& point) { return admits(point); };
    inner_.annotate = [this](const PathPoint& point, SolutionData& data) {
      data.truncation_error = owner_.error_;
      if (outer_.annotate) outer_.annotate(point, data);
    };
    inner_.observer = [this](const Solution& solution) {
      if (!is_resuming_) waiting_.push_back(solution);
    };
    inner_.goes_on = [this](const PathPoint& point) { return goes_on(point); };
  }

  void from(PathPoint start, const Stretch& stretch) {
    for (;;) {
      wanted_ = 0;
      stretch(start, inner_, branch_);
      if (wanted_ == 0) break;
      waiting_.clear();
      verdict_ = resume(start);
      if (!verdict_) break;
    }
    if (!show_waiting()) branch_.status = {Outcome::cancelled, "the observer cancelled the branch"};
    if (!verdict_) branch_.status = verdict_;
    if (has_closed_) branch_.status = {};
    branch_.closed = branch_.closed || has_closed_;
  }

 private:
  bool admits(const PathPoint& point) {
    if (outer_.admits && !outer_.admits(point)) return false;
    if (base_order_ == 0) return true;
    if (lower_ < owner_.order() && !is_resuming_) {
      wanted_ = lower_;
      return false;
    }
    // Where branches cross, the correction is not determined, and the last estimate stands.
    if (point.kind > PointKind::peak) return true;
    const Truncation truncation = owner_.probe_.measure(owner_.curve(), point);
    if (std::isnan(truncation.error)) return true;
    if (truncation.error > owner_.harmonics_.tolerance()) return ask_for_more(point, truncation.error);
    owner_.error_ = truncation.error;
    if (point.kind == PointKind::step && !is_resuming_ && ++settled_ > patience_)
      lower_ = owner_.sufficient(truncation);
    return true;
  }

  bool ask_for_more(const PathPoint& point, double error) {
    if (owner_.order() == owner_.harmonics_.highest()) {
      verdict_ = owner_.exhausted(error);
      const Eigen::VectorXd full = owner_.curve().point_of(point.y);
      verdict_.reason = message("the branch stops at omega = ", full[owner_.balance().size()], ": ", verdict_.reason);
      return false;
    }
    if (has_lowered_ && settled_ < 3) patience_ *= 2;
    wanted_ = owner_.higher(owner_.order());
    return false;
  }

  bool goes_on(const PathPoint& point) {
    if (std::exchange(is_resuming_, false)) return !outer_.goes_on || outer_.goes_on(point);
    if (point.kind == PointKind::step || base_order_ == 0) {
      base_ = point;
      base_order_ = owner_.order();
      if (!show_waiting()) return false;
    }
    return !outer_.goes_on || outer_.goes_on(point);
  }

  /// Moves the last ordinary step onto the branch of the wanted order, or of a higher one if that fails.
  Status resume(PathPoint& start) {
    has_lowered_ = wanted_ < owner_.order();
    for (;; wanted_ = owner_.higher(wanted_)) {
      start = owner_.change_order(base_, base_order_, wanted_);
      const Eigen::Index last = start.y.size() - 1;
      Eigen::VectorXd sizes(last + 1), normal;
      owner_.curve().measure(start.y, sizes);
      sizes[last] = std::max(0.03 * sizes[last], std::abs(start.tangent[last]));
      sizes = (sizes.array() > 0).select(sizes, 1.0);
      // A requested value may lie right beside the parameter, so that is held unless a fold is near.
      if (std::abs(start.tangent[last]) < 0.05 * sizes[last]) {
        normal = start.tangent.cwiseQuotient(sizes).cwiseQuotient(sizes);
      }
      const NewtonResult found = find_point(owner_.curve(), start.y, {steps_.tolerance, 15}, normal);
      if (found.status) {
        start.y = found.x;
        break;
      }
      if (wanted_ == owner_.harmonics_.highest()) {
        return {found.status.outcome, "the branch is lost at a change of harmonics: " + found.status.reason};
      }
    }
    lower_ = wanted_;
    settled_ = 0;
    is_resuming_ = true;
    return {};
  }

  /// Returns whether to go on.
  bool show_waiting() {
    for (Solution& solution : std::exchange(waiting_, {})) {
      has_closed_ = is_fold_again(solution);
      if (has_closed_) return false;
      if (++shown_ > steps_.max_points) {
        verdict_ = {Outcome::limit_exceeded, message("the branch has more than max_points = ", shown_ - 1, " points")};
        return false;
      }
      const bool goes_on = outer_.observer.notify(solution);
      if (outer_.keep_points) branch_.points.push_back(std::move(solution));
      if (!goes_on) return false;
    }
    return true;
  }

  /// A stretch does not know where the branch began, so a closed loop shows itself by a fold that comes twice.
  bool is_fold_again(const Solution& solution) {
    if (solution.kind() != PointKind::fold) return false;
    const SolutionData& data = solution.data();
    const Eigen::Index count = data.scalars().size();
    Eigen::VectorXd mark(count + 1);
    mark << data.scalars(), data.point.head(data.point.size() - count).norm();
    mark[zeta_scalar] = 0;
    const auto is_within = [&](const Eigen::VectorXd& other, double reach) {
      return ((other - mark).array().abs() <= reach * mark.array().abs()).all();
    };
    const double reach = std::min(100 * owner_.harmonics_.tolerance(), 1e-3);
    if (!folds_.empty() && is_within(folds_.back(), 10 * reach)) return false;
    const bool is_known =
        std::any_of(folds_.begin(), folds_.end(), [&](const auto& old) { return is_within(old, reach); });
    folds_.push_back(mark);
    return is_known;
  }

  AdaptiveCurve& owner_;
  const StepOptions& steps_;
  const Reporting& outer_;
  Reporting inner_;
  Branch& branch_;
  std::vector<Solution> waiting_;
  std::vector<Eigen::VectorXd> folds_;
  PathPoint base_;  // The last ordinary step that was shown.
  int base_order_ = 0, wanted_ = 0, lower_ = limits::harmonics;
  int settled_ = 0, patience_ = 2;  // Steps since the last change of order, and how many must pass before lowering it.
  std::size_t shown_ = 0;
  bool is_resuming_ = false, has_lowered_ = false, has_closed_ = false;
  Status verdict_;
};

EVENTHB_INLINE void AdaptiveCurve::follow(const PathPoint& start, const Stretch& stretch, const StepOptions& steps,
                                          const Reporting& reporting, Branch& branch) {
  if (!harmonics_.is_automatic()) return stretch(start, reporting, branch);
  Run(*this, steps, reporting, branch).from(start, stretch);
}

}  // namespace eventhb::detail
