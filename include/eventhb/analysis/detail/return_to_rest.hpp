// Ends a branch where its vibration shrinks to nothing: a limit cycle at a Hopf bifurcation, or a parametric resonance
// at the edge of its tongue. Beyond lie the same motions again, half a period later.
#pragma once

#include <algorithm>
#include <functional>

#include "eventhb/branch/detail/balance_curve.hpp"
#include "eventhb/solve/detail/source.hpp"

namespace eventhb::detail {

class ReturnToRest final : public Stage<CurvePoint> {
 public:
  /// Gives the branch's status from the parameter at its end. If it is empty, the branch goes on.
  using Verdict = std::function<Status(double)>;

  ReturnToRest(Source<CurvePoint>& source, Verdict verdict) : Stage(source), verdict_(std::move(verdict)) {}

 private:
  void see(CurvePoint point) override {
    constexpr double vanished = 1e-3;  // Of the largest size. The parameter is then within the square of that.
    const double size = point.curve->vibration(point.y);
    largest_ = std::max(largest_, size);
    if (verdict_ && size < vanished * largest_) end({verdict_(point.parameter())});
    emit(std::move(point));
  }

  Verdict verdict_;
  double largest_ = 0;
};

}  // namespace eventhb::detail
