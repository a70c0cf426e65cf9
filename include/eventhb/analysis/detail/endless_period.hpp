// Ends a branch of limit cycles that runs into an equilibrium, as at a homoclinic orbit. The cycle only rests there for
// ever longer, so its period grows while the parameter and ∫|x'|² dt stand still. In a canard explosion the parameter
// stands still too, but the motion grows.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "eventhb/branch/detail/balance_curve.hpp"
#include "eventhb/solve/detail/source.hpp"

namespace eventhb::detail {

class EndlessPeriod final : public Stage<CurvePoint> {
 public:
  /// `range` is the length of the parameter's interval.
  EndlessPeriod(Source<CurvePoint>& source, double range) : Stage(source), range_(std::abs(range)) {}

 private:
  struct Cycle {
    double parameter, omega, action;
  };

  void see(CurvePoint point) override {
    constexpr double same_parameter = 1e-3, same_action = 0.3;  // Over a doubling of the period.
    const BalanceCurve& curve = *point.curve;
    const double omega = omega_of(point.solution);
    const double rate = curve.vibration(rate_of(curve.harmonics(), ConstView(point.y).head(curve.balance()->size())));
    const Cycle now{point.parameter(), omega, omega * rate * rate};
    for (auto past = seen_.rbegin(); past != seen_.rend(); ++past) {
      if (std::abs(past->parameter - now.parameter) > same_parameter * range_) break;
      if (past->omega < 2 * omega) continue;
      if (std::abs(past->action - now.action) < same_action * now.action) {
        end({{Outcome::limit_exceeded,
              message("the period grows without bound near the parameter value ", now.parameter,
                      ": the limit cycle ends at an equilibrium, as in a homoclinic orbit")}});
      }
      break;
    }
    seen_.push_back(now);
    emit(std::move(point));
  }

  double range_;
  std::vector<Cycle> seen_;
};

}  // namespace eventhb::detail
