// The first step of Newton's method towards a better solution, as the measure of a point's error.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <memory>

#include "eventhb/branch/detail/balance_curve.hpp"
#include "eventhb/branch/detail/rebasing.hpp"

namespace eventhb::detail {

/// Sets up an analysis's curve on a balance, through one of its points.
using CurveMaker = std::function<std::shared_ptr<BalanceCurve>(const SharedBalance&, const Eigen::VectorXd& point)>;

/// That of a single forced response, at its own scalars.
inline std::shared_ptr<BalanceCurve> held_response(const SharedBalance& balance, const Eigen::VectorXd& point) {
  return std::make_shared<BalanceCurve>(balance, point, std::vector<ScalarGroup>(1));
}

/// A point of a curve in the harmonics and coordinates of another balance, with the same free scalars.
inline PathPoint carried(const PathPoint& point, const BalanceCurve& from, const Balance& to) {
  const int order = from.harmonics().highest(), other = to.harmonics().highest();
  const auto is_whole = [](const Harmonics& harmonics) { return harmonics.size() == 2 * harmonics.highest() + 1; };
  if (from.balance()->system() == to.system() && is_whole(from.harmonics()) && is_whole(to.harmonics())) {
    const Index count = to.system()->size;
    return {at_order(point.y, count, order, other), at_order(point.tangent, count, order, other), point.step,
            point.kind};
  }
  SolutionData data = from.solution_at({point.y, point.tangent});
  data.constraints = nullptr;
  data = moved_to(data, to.system(), to.harmonics());
  const Index n = to.size(), known = from.balance()->size();
  const auto joined = [&](const Eigen::VectorXd& motion, const Eigen::VectorXd& own) {
    return vector_from(own.size() > 0 ? own.size() + n - known : 0,
                       [&](Index i) { return i < n ? motion[i] : own[i - n + known]; });
  };
  return {joined(data.point, point.y), joined(data.tangent, point.tangent), point.step, point.kind};
}

/// The point of that balance which has the motion of `moved`, and the scalars of the curve's point.
inline Eigen::VectorXd carried_point(const PathPoint& moved, const PathPoint& point, const BalanceCurve& from,
                                     const Balance& to) {
  const Eigen::VectorXd own = from.point_of(point.y);
  const Index n = to.size(), known = from.balance()->size();
  return vector_from(own.size() + n - known, [&](Index i) { return i < n ? moved.y[i] : own[i - n + known]; });
}

/// Their errors partly cancel, and change sign from one octave of harmonics to the next.
inline bool has_many_contacts(const System& system) {
  return system.inputs.cols() >= many_inputs && system.penalties.empty();
}

/// The sizes of a point's unknowns, apart from any branch's metric.
inline Eigen::VectorXd sizes_at(const BalanceCurve& curve, const PathPoint& point) {
  constexpr double usual_range = 0.03;  // Of the parameter's value, where the tangent does not tell its size.
  const Index last = point.y.size() - 1;
  Eigen::VectorXd sizes(last + 1);
  curve.measure(point.y, sizes);
  if (point.tangent.size() > 0) sizes[last] = std::max(usual_range * sizes[last], std::abs(point.tangent[last]));
  make_positive(sizes);
  return sizes;
}

/// The same as steps are measured, in which a mean that only follows counts for little.
inline Eigen::VectorXd step_sizes(const BalanceCurve& curve, const PathPoint& point) {
  Eigen::VectorXd sizes = sizes_at(curve, point);
  curve.discount(sizes);
  return sizes;
}

/// The same for an error, in which the mean has the size of the vibration.
inline Eigen::VectorXd error_sizes(const BalanceCurve& curve, const PathPoint& point) {
  constexpr double least_damping =
      5e-3;  // A mode's ζ counts by its relative error, down to a lightly damped structure's.
  Eigen::VectorXd sizes = sizes_at(curve, point);
  // The parameter is what the user gave, so it counts for more. But a fold has to move, and so has a steep flank
  // among many contacts.
  constexpr double parameter_weight = 10;
  sizes[sizes.size() - 1] /= point.kind == PointKind::fold || has_many_contacts(curve.system()) ? 1 : parameter_weight;
  const Index m = curve.harmonics().size();
  const bool vibrates = curve.harmonics().has_mean() && m > 1 && curve.vibration(point.y) > 0;
  for (Index i = 0; i < curve.balance()->size() && vibrates; i += m) sizes[i] = sizes[i + 1];
  if (const Index zeta = curve.balance()->size() + zeta_scalar; curve.balance()->form() != Form::forced)
    sizes[zeta] = std::max(std::abs(point.y[zeta]), least_damping);
  return sizes;
}

/// On a branch, a correction leads to the nearest place of the better one. That is at the point's own parameter, unless
/// the branch is steep. Empty without a branch.
inline Eigen::VectorXd nearest_border(const BalanceCurve& curve, const PathPoint& point, const Eigen::VectorXd& sizes) {
  if (point.tangent.size() == 0) return {};
  Eigen::VectorXd metric = step_sizes(curve, point);
  metric[metric.size() - 1] = sizes[sizes.size() - 1];
  return normal_border(point.tangent, metric);
}

/// Newton's correction of a point over the sizes; empty if there is none.
inline Eigen::VectorXd relative_correction(BalanceCurve& curve, const PathPoint& point, const Eigen::VectorXd& sizes) {
  constexpr double rounding = 1e-14;
  constexpr double two_digits = 1e-3;  // The residual at which an iterative solver stops.
  const Index last = point.y.size() - 1, n = curve.balance()->size();
  Eigen::VectorXd change = zeros(last + 1);
  curve.accept(point.y);
  if (!curve.evaluate(point.y)) return {};
  if (curve.backward_error(sizes) <= rounding) return change;
  const Eigen::VectorXd border =
      point.tangent.size() > 0 ? nearest_border(curve, point, sizes) : unit_vector(last + 1, last);
  if (curve.factor(border, sizes).sign == Determinant::singular) return {};
  add_multiple(-1, ConstView(curve.residual()).head(n), View(change).head(n));
  curve.solve_roughly(change, two_digits);
  return quotient(change, sizes);
}

}  // namespace eventhb::detail
