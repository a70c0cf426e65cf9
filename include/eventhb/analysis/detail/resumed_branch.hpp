// The points of an earlier sweep, and then those of a tracer that starts from the last of them.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "eventhb/analysis/detail/collect.hpp"

namespace eventhb::detail {

class ResumedBranch final : public Source<CurvePoint> {
 public:
  /// `further` is null if the branch has closed. It locates `from` too, since it does not know where the branch began.
  ResumedBranch(std::vector<SolutionData> earlier, Source<CurvePoint>* further, double from, std::vector<double> at)
      : first_(earlier.front()), further_(further), from_(from), at_(std::move(at)) {
    for (SolutionData& data : earlier) {
      CurvePoint point;
      point.solution = std::move(data);
      point.solution.is_repeated = true;
      emit(std::move(point));
    }
    if (further == nullptr) end({.is_closed = true});
  }

  std::size_t evaluations() const override { return further_ != nullptr ? further_->evaluations() : 0; }

 private:
  void advance() override {
    std::optional<CurvePoint> point = further_->next();
    if (!point) return end(further_->ending());
    if (!std::exchange(has_started_, true)) return;
    const bool is_at_from = point->kind == PointKind::at && point->parameter() == from_;
    if (is_at_from && is_first_again(point->solution)) {
      point->solution.kind = PointKind::step;
      end({.is_closed = true});
    } else if (is_at_from && !is_among(at_, from_)) {
      return;
    }
    emit(std::move(*point));
  }

  bool is_first_again(const SolutionData& data) const {
    constexpr double same_point = 1e-6;
    constexpr double spread = 3;  // How far a point moves with the order or the basis, in errors.
    const int order = std::min(first_.harmonics.highest(), data.harmonics.highest());
    const Eigen::MatrixXd first = coordinate_series(moved_to(first_, data.system, first_.harmonics), order);
    Eigen::MatrixXd gap = coordinate_series(data, order);
    add_multiple(-1, first, gap);
    const double truncation = std::fmax(data.estimate.tolerance, data.estimate.reduction);
    return norm(gap) <= std::fmax(same_point, spread * truncation) * norm(first);
  }

  SolutionData first_;
  Source<CurvePoint>* further_;
  double from_;
  std::vector<double> at_;
  bool has_started_ = false;
};

}  // namespace eventhb::detail
