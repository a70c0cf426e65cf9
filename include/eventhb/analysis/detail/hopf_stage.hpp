// Along a branch of equilibria, a complex pair of multipliers on the circle is a pair of eigenvalues on the imaginary
// axis. Such a point is named a Hopf bifurcation, and gets their frequency.
#pragma once

#include <cmath>

#include "eventhb/analysis/detail/multiplier_errors.hpp"
#include "eventhb/solve/detail/source.hpp"

namespace eventhb::detail {

class HopfStage final : public Stage<CurvePoint> {
 public:
  using Stage::Stage;

 private:
  void see(CurvePoint point) override {
    SolutionData& data = point.solution;
    if (data.harmonics.highest() == 0 && data.stability && !data.stability->status) {
      const Status& cause = data.stability->status;
      return fail(cause.outcome, message("the branch stops at ", point.parameter(), ": ", cause.reason));
    }
    const bool is_pair = data.kind == PointKind::torus || data.kind == PointKind::period_doubling;
    if (data.harmonics.highest() == 0 && is_pair) {
      point.kind = data.kind = PointKind::hopf;
      data.point[motion_size(data) + omega_scalar] = least_damped_frequency(*point.curve, point.y);
      data.stability = nullptr;
    }
    emit(std::move(point));
  }

  static double least_damped_frequency(BalanceCurve& curve, const Eigen::VectorXd& y) {
    VariationalEquations equations(*curve.balance());
    equations.load(curve.at(y));
    for (OrbitElement& element : equations.elements()) element.enter(element.path().step_at(0));
    Eigen::MatrixXd generator;
    equations(0, generator);
    Complex critical(1, 0);
    for (const Complex root : eigenvalues(generator)) {
      if (std::abs(root.real()) * critical.imag() < std::abs(critical.real()) * root.imag()) critical = root;
    }
    return equations.omega() * (critical.imag() > 0 ? critical.imag() : 1);
  }
};

}  // namespace eventhb::detail
