#pragma once

#include <algorithm>
#include <cmath>

#include "eventhb/analysis/detail/crest_finder.hpp"
#include "eventhb/solve/continuation.hpp"
#include "eventhb/solve/newton.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb::detail {

EVENTHB_INLINE CrestFinder::CrestFinder(ExtremumCurve& curve, int sense, const ContinuationOptions& range)
    : curve_(&curve),
      sense_(sense),
      range_(&range),
      metric_(curve, range),
      corrector_(curve, metric_, range.steps.tolerance) {}

EVENTHB_INLINE Sloped CrestFinder::height(const Eigen::VectorXd& y, const Eigen::VectorXd& direction) const {
  const Balance& balance = curve_->balance();
  if (!curve_->is_peak()) return {sense_ * y[balance.size()], sense_ * direction[balance.size()]};
  const Constraints& form = curve_->constraints();
  const double amplitude = std::sqrt(form.product(balance.harmonics(), y.data(), y.data()));
  return {amplitude, form.product(balance.harmonics(), y.data(), direction.data()) / amplitude};
}

EVENTHB_INLINE Sloped CrestFinder::height(const Crest& crest) const { return height(crest.y, crest.rate); }

EVENTHB_INLINE std::optional<Crest> CrestFinder::correct(const Crest& guess, double reach) {
  curve_->anchor(guess.y, guess.along);
  corrector_.forget();
  PathNode node;
  node.y = guess.y;
  if (!corrector_.at_parameter(node, 1, {reach}) || (curve_->is_peak() && !(curve_->bend() < 0))) return {};
  return Crest{node.y, node.tangent / node.tangent[node.y.size() - 1], curve_->along()};
}

// A plane through a guess beside a sharp corner may miss both legs, but one a little way off meets one of them.
EVENTHB_INLINE Status CrestFinder::land(BalanceCurve& response, const Crest& guess, double distance,
                                        PathPoint& point) const {
  const Eigen::Index size = guess.y.size() - 1;
  const Eigen::VectorXd sizes = metric_.sizes().head(size);
  Eigen::VectorXd along =
      guess.along.size() > 0 ? guess.along.head(size) : Eigen::VectorXd(Eigen::VectorXd::Unit(size, size - 1));
  along /= along.cwiseQuotient(sizes).norm();
  const Eigen::VectorXd normal = along.cwiseQuotient(sizes).cwiseQuotient(sizes);
  NewtonResult found;
  for (const double offset : {0, 1, -1, 8, -8, 64, -64, 512, -512}) {
    const double shift = std::clamp(offset * distance, -0.3, 0.3);
    found = find_point(response, guess.y.head(size) + shift * along, {range_->steps.tolerance, 15}, normal);
    if (found.status) break;
  }
  if (!found.status) return found.status;
  point = {.y = found.x, .tangent = Eigen::VectorXd::Unit(size, size - 1), .step = std::max(distance, 1e-6)};
  response.solve(point.tangent);
  if (!point.tangent.allFinite()) return {Outcome::singular, "the response curve has no tangent"};
  if (height(point.y, point.tangent).slope < 0) point.tangent = -point.tangent;
  return {};
}

EVENTHB_INLINE Status CrestFinder::sweep(Crest& crest, double distance) {
  BalanceCurve response(curve_->balance(), curve_->point_of(crest.y), {{omega_scalar}});
  const auto move_to = [&](const PathPoint& point) {
    crest.y.head(point.y.size()) = point.y;
    crest.along = response.direction_of(point.tangent);
    std::optional<Crest> smooth = correct(crest, 1e-6);
    crest.is_corner = !smooth;
    if (smooth) crest = std::move(*smooth);
    return !crest.is_corner;
  };
  PathPoint start;
  if (Status status = land(response, crest, distance, start); !status) return status;
  if (move_to(start)) return {};  // On the very top there is no uphill.

  ContinuationOptions options{.to = 100 * start.parameter(), .folds = false, .steps = range_->steps};
  options.peak = [&](const PathPoint& point) { return height(point.y, point.tangent); };
  options.observer = [](const PathPoint& point) { return point.kind != PointKind::peak; };
  options.keep_points = false;
  const Path path = trace(response, start, options);
  swept_ += path.evaluations;
  if (path.status) return {Outcome::limit_exceeded, "the response rises without end"};
  if (path.status.outcome != Outcome::cancelled) return {path.status.outcome, "in omega, " + path.status.reason};
  move_to(path.last);
  return {};
}

EVENTHB_INLINE Status CrestFinder::climb(Crest& crest, double distance) {
  Status status = sweep(crest, distance);
  if (status && crest.is_corner) difference_rate(crest);
  return status;
}

// No equation describes a corner, so a second sweep tells how it moves. That stays inside the range.
EVENTHB_INLINE void CrestFinder::difference_rate(Crest& corner) {
  const Eigen::Index last = corner.y.size() - 1;
  const double middle = (*range_->from + range_->to) / 2;
  const double change = std::copysign(1e-5 * metric_.sizes()[last], middle - corner.parameter());
  corner.rate = Eigen::VectorXd::Unit(last + 1, last);
  if (*range_->from == range_->to) return;
  Crest beside = corner;
  beside.y[last] += change;
  if (sweep(beside, 1e-4) && metric_.norm(beside.y - corner.y) < 1e-2) corner.rate = (beside.y - corner.y) / change;
}

}  // namespace eventhb::detail
