// Gives the points of a branch their multipliers, and adds the bifurcations. One counts only when a later point shows,
// beyond the multipliers' errors, that their number outside the circle has changed. Until then the points wait.
#pragma once

#include <memory>
#include <vector>

#include "eventhb/analysis/detail/bifurcations.hpp"
#include "eventhb/analysis/detail/multiplier_errors.hpp"
#include "eventhb/branch/detail/branch_tracer.hpp"

namespace eventhb::detail {

class StabilityStage final : public Stage<CurvePoint> {
 public:
  StabilityStage(BranchTracer& tracer, bool is_wanted) : Stage(tracer), tracer_(tracer), is_wanted_(is_wanted) {}

 private:
  static bool is_crossing(PointKind kind) {
    return kind == PointKind::period_doubling || kind == PointKind::torus || kind == PointKind::jump;
  }

  void see(CurvePoint point) override {
    if (!is_wanted_) return emit(std::move(point));
    if (!search_ || point.origin)
      search_ = std::make_unique<BifurcationSearch>(point.curve, tracer_.options_for(*point.curve));
    if (point.origin) search_->move_to(*point.origin);
    std::vector<WatchedPoint> found = search_->move_to(point);
    point.solution.stability = found.back().stability;
    found.pop_back();
    for (WatchedPoint& watched : found) {
      CurvePoint between(point.curve, std::move(watched.node));
      between.solution.stability = watched.stability;
      between.solution.estimate = point.solution.estimate;
      pass_on(std::move(between));
    }
    pass_on(std::move(point));
  }

  void pass_on(CurvePoint point) {
    constexpr std::size_t most_waiting = 50;  // An observer must not be kept waiting for a whole branch.
    const bool is_located = is_crossing(point.kind);
    waiting_.push_back(std::move(point));
    if (is_located) return;
    if (waiting_.size() == 1) return release(true);
    const SolutionData& last = waiting_.back().solution;
    if (!last.stability->status || is_drowned(*last.stability)) return release(true);
    if (count_outside(*last.stability) == outside_) return release(false);
    const Eigen::VectorXcd& multipliers = last.stability->multipliers;
    const Eigen::VectorXd errors = multiplier_errors(last, *last.stability).errors;
    int certain = 0, possible = 0;
    for (Index i = 0; i < errors.size(); ++i) {
      certain += is_outside(std::abs(multipliers[i]) - errors[i]);
      possible += std::isnan(errors[i]) || is_outside(std::abs(multipliers[i]) + errors[i]);
    }
    if (certain > outside_ || possible < outside_) return release(true);
    if (waiting_.size() > most_waiting) flush();
  }

  /// No later point will decide, so the orbit with more harmonics does.
  void flush() override {
    if (waiting_.empty()) return;
    const SolutionData& last = waiting_.back().solution;
    const Stability refined = multiplier_errors(last, *last.stability).refined;
    release(!refined.status || count_outside(refined) != outside_);
  }

  void release(bool is_real) {
    outside_ = count_outside(*waiting_.back().solution.stability);
    for (CurvePoint& point : waiting_) {
      if (!is_real && is_crossing(point.kind)) point.kind = point.solution.kind = PointKind::step;
      emit(std::move(point));
    }
    waiting_.clear();
  }

  const BranchTracer& tracer_;
  bool is_wanted_;
  std::unique_ptr<BifurcationSearch> search_;
  std::vector<CurvePoint> waiting_;
  int outside_ = 0;  // Before the first that waits.
};

}  // namespace eventhb::detail
