// The curve on which a given solution lies, with all its scalars held but those that it finds itself.
#pragma once

#include "eventhb/branch/detail/mode_curve.hpp"
#include "eventhb/branch/detail/truncation.hpp"

namespace eventhb::detail {

inline bool is_held_as(const SolutionData& data, Constraints::Kind kind) {
  return data.constraints && data.constraints->kind == kind;
}

inline bool is_extremum(const SolutionData& data) {
  return is_held_as(data, Constraints::peak) || is_held_as(data, Constraints::fold);
}

/// Whether it answers the loads as the user gave them, with nothing held but the scalars.
inline bool is_plain_response(const SolutionData& data) {
  return data.form == Form::forced && !data.constraints && data.system->periods == 1 && data.harmonics.highest() > 0;
}

/// The response curve's tangent, if the solution has one.
inline const Eigen::VectorXd& response_tangent(const SolutionData& data) {
  return is_extremum(data) ? data.crossing : data.tangent;
}

/// The scalars that change along the solution's branch, without those that it finds itself.
inline ScalarGroup swept_scalars(const SolutionData& data) {
  if (is_extremum(data)) return {omega_scalar};
  ScalarGroup swept;
  const Index first = motion_size(data);
  for (int i = data.constraints ? first_parameter_scalar : 0; first + i < data.tangent.size(); ++i) {
    if (data.tangent[first + i] != 0 || (data.crossing.size() > 0 && data.crossing[first + i] != 0)) swept.push_back(i);
  }
  return swept;
}

/// A tracked peak or fold counts as a point of its response curve.
inline std::shared_ptr<BalanceCurve> curve_like(const SolutionData& data, const SharedBalance& balance,
                                                const Eigen::VectorXd& point) {
  if (is_held_as(data, Constraints::mode)) {
    const Gauge& own = data.constraints->gauge;
    const System& system = *balance->system();
    return std::make_shared<ModeCurve>(balance, point, &system == data.system.get() ? own : moved_gauge(own, system));
  }
  if (is_held_as(data, Constraints::cycle)) return std::make_shared<CycleCurve>(balance, point, swept_scalars(data));
  return std::make_shared<BalanceCurve>(balance, point, std::vector<ScalarGroup>{swept_scalars(data)});
}

/// The solution as a point of such a curve.
inline PathPoint place_on(const BalanceCurve& curve, const SolutionData& data) {
  PathPoint point{curve.unknowns_of(data.point)};
  point.kind = is_extremum(data) ? PointKind::fold : data.kind;
  const Eigen::VectorXd& tangent = response_tangent(data);
  const bool is_mode = is_held_as(data, Constraints::mode);
  if (tangent.size() > 0 && (is_mode || !swept_scalars(data).empty())) point.tangent = curve.unknowns_of(tangent);
  if (!is_mode) return point;
  const Gauge& gauge = data.constraints->gauge;
  const Index last = point.y.size() - 1;
  point.y[last] = gauge(data.harmonics, data.point);
  if (tangent.size() > 0) point.tangent[last] = gauge.along(data.harmonics, data.point, tangent).slope;
  return point;
}

}  // namespace eventhb::detail
