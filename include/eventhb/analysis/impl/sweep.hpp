#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "eventhb/analysis/detail/bifurcations.hpp"
#include "eventhb/analysis/detail/sweep.hpp"
#include "eventhb/balance/detail/poles.hpp"
#include "eventhb/solve/continuation.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb::detail {

EVENTHB_INLINE SolutionData solution_at(const BalanceCurve& curve, const PathPoint& point) {
  const Balance& balance = curve.balance();
  SolutionData data{balance.system(), balance.harmonics(), balance.form(), curve.point_of(point.y), point.kind};
  if (point.tangent.size() > 0) data.tangent = curve.direction_of(point.tangent);
  if (point.crossing.size() > 0) data.crossing = curve.direction_of(point.crossing);
  return data;
}

EVENTHB_INLINE PathFunction amplitude_along(const Balance& balance, const Direction& direction, int harmonic) {
  const Eigen::Index m = balance.harmonics().size();
  const Eigen::Index first = harmonic < 0 ? m % 2 : balance.harmonics().find(harmonic),
                     end = harmonic < 0 ? m : first + 2;
  require(harmonic != 0 && first >= 0, "there is no amplitude of harmonic ", harmonic);
  return [=, weights = balance.system()->weights(direction)](const PathPoint& point) {
    double square = 0, rate = 0;
    for (Eigen::Index c = first; c < end; ++c) {
      double value = 0, slope = 0;
      for (Eigen::Index i = 0; i < weights.size(); ++i) {
        value += weights[i] * point.y[i * m + c];
        slope += weights[i] * point.tangent[i * m + c];
      }
      square += value * value;
      rate += value * slope;
    }
    return square > 0 ? Sloped{std::sqrt(square), rate / std::sqrt(square)} : Sloped{};
  };
}

inline bool deliver(const BalanceCurve& curve, const PathPoint& point, std::shared_ptr<const Stability> stability,
                    const Reporting& reporting, Branch& branch) {
  SolutionData data = solution_at(curve, point);
  data.stability = std::move(stability);
  if (reporting.annotate) reporting.annotate(point, data);
  Solution solution(std::move(data));
  const bool goes_on = reporting.observer.notify(solution);
  if (reporting.keep_points) branch.points.push_back(std::move(solution));
  return goes_on;
}

EVENTHB_INLINE bool report(const BalanceCurve& curve, const PathPoint& point, const Reporting& reporting,
                           Branch& branch) {
  return (!reporting.admits || reporting.admits(point)) && deliver(curve, point, nullptr, reporting, branch) &&
         (!reporting.goes_on || reporting.goes_on(point));
}

EVENTHB_INLINE PathPoint follow(BalanceCurve& curve, const PathPoint& start, ContinuationOptions options,
                                const Reporting& reporting, Branch& branch) {
  options.keep_points = false;
  options.observer = [&](const PathPoint& point) { return report(curve, point, reporting, branch); };
  if (reporting.stability) {
    options.branch_points = true;
    const auto watch = watch_bifurcations(curve, options, [&](const PathPoint& point, auto stability) {
      return deliver(curve, point, std::move(stability), reporting, branch);
    });
    options.observer = [&reporting, watch](const PathPoint& point) {
      return (!reporting.admits || reporting.admits(point)) && watch(point) &&
             (!reporting.goes_on || reporting.goes_on(point));
    };
  }
  Path path = trace(curve, start, options);
  branch.status = std::move(path.status);
  branch.closed = path.closed;
  branch.evaluations += path.evaluations;
  return std::move(path.last);
}

EVENTHB_INLINE ResponseCurve::ResponseCurve(Balance& balance, const Eigen::VectorXd& point, const ScalarGroup& swept,
                                            double frequency)
    : BalanceCurve(balance, point, {swept}) {
  if (swept == ScalarGroup{omega_scalar}) poles_ = linear_poles(balance, frequency);
}

EVENTHB_INLINE double ResponseCurve::step_limit(const Eigen::VectorXd& y, const Eigen::VectorXd& tangent) const {
  const Harmonics& harmonics = balance().harmonics();
  const Eigen::Index size = balance().size(), m = harmonics.size();
  const double omega = y[size], negligible = 1e-18 * y.head(size).squaredNorm();
  const std::vector<System::LoadTerm>& loads = balance().system()->loads;
  double reach = std::numeric_limits<double>::infinity();
  for (const int n : harmonics.list()) {
    double content = 0;
    for (Eigen::Index i = harmonics.find(n); i < size && n > 0; i += m) content += y[i] * y[i] + y[i + 1] * y[i + 1];
    if (content <= negligible) continue;
    // A superharmonic resonance is moved by the nonlinearity that drives it, so its pole is only a hint.
    const bool is_loaded =
        std::any_of(loads.begin(), loads.end(), [n](const auto& load) { return load.harmonic == n; });
    const double least = (is_loaded ? 1e-5 : 2e-3) * omega;
    for (const Complex pole : poles_) {
      const double offset = pole.imag() / n - omega, width = pole.real() / n;
      const double distance = std::sqrt(offset * offset + width * width);
      reach = std::min(reach, std::max(least, (offset * tangent[size] > 0 ? 0.8 : 3) * distance));
    }
  }
  return reach / std::abs(tangent[size]);
}

EVENTHB_INLINE void follow_response(ResponseCurve& curve, PathPoint start, const ContinuationOptions& options,
                                    const Reporting& reporting, Branch& branch) {
  const Eigen::Index n = curve.balance().size();
  ContinuationOptions stretch = options;
  for (;;) {
    const PathPoint last = follow(curve, start, stretch, reporting, branch);
    if (branch.status.outcome != Outcome::unbounded) return;
    // Near a pole the motion is proportional to 1 / (pole - parameter).
    const double pole = last.parameter(),
                 growth = last.unknowns().dot(last.tangent.head(n)) / last.unknowns().squaredNorm();
    const double gap = std::max(std::abs(last.tangent[n] / growth), 1e-14 * std::abs(pole));
    const double leap = std::copysign(1e-6 * pole, options.to - pole);
    const bool advances = (pole - start.parameter()) * leap > 0 && std::abs(options.to - pole) > std::abs(leap);
    if (!advances) return;
    start = {.y = -gap / std::abs(leap) * last.y};
    start.y[n] = pole + leap;
    stretch.from = start.parameter();
  }
}

}  // namespace eventhb::detail
