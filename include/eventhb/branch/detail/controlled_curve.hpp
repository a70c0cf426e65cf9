// Forced responses under a controller. Two scalars are free, y = [X; the controlled one; the swept one], and one more
// equation holds an amplitude or a phase.
#pragma once

#include "eventhb/balance/detail/coordinates.hpp"
#include "eventhb/branch/detail/response_curve.hpp"

namespace eventhb::detail {

/// y = [X; the force; ω]. The linear poles limit its steps as they do those of a plain response.
class HeldAmplitudeCurve final : public ResponseCurve {
 public:
  HeldAmplitudeCurve(const SharedBalance& balance, const Eigen::VectorXd& point, const ScalarGroup& force,
                     double frequency, Gauge gauge, double amplitude)
      : ResponseCurve(balance, point, {force, {omega_scalar}}, frequency),
        gauge_(std::move(gauge)),
        amplitude_(amplitude) {}

 private:
  Status complete(const Eigen::VectorXd& y) override {
    const double size = gauge_(harmonics(), y);
    gauge_.set_gradient(harmonics(), size > 0 ? 1 / size : 0, y, View(rows_).col(0));
    residual_[n_] = size - amplitude_;
    return {};
  }

  Gauge gauge_;
  double amplitude_;
};

/// The parts of a direction's first harmonic that are in phase with a load, and a quarter of a period behind it.
class PhaseMeter {
 public:
  /// The load is cosine cos τ + sine sin τ.
  PhaseMeter(const Columns& direction, double cosine, double sine)
      : direction_(direction), cosine_(cosine / std::hypot(cosine, sine)), sine_(sine / std::hypot(cosine, sine)) {}

  /// The same for the direction in other coordinates.
  PhaseMeter along(const Columns& direction) const { return {direction, cosine_, sine_}; }

  /// The gradient of the first part, which is linear in X.
  void write_in_phase(const Harmonics& harmonics, View row) const {
    fill(row.head(direction_.rows() * harmonics.size()), 0);
    add_to_harmonic({cosine_, sine_}, direction_, 0, 1, harmonics.size(), &row[harmonics.find(1)]);
  }

  Complex parts(const Harmonics& harmonics, ConstView motion) const {
    return read_pair(&coefficients_along(direction_, harmonics, motion.data())[1], 1) * Complex(cosine_, -sine_);
  }

 private:
  Columns direction_;
  double cosine_, sine_;
};

/// y = [X; ω; the force].
class PhaseResonanceCurve final : public BalanceCurve {
 public:
  PhaseResonanceCurve(const SharedBalance& balance, const Eigen::VectorXd& point, const ScalarGroup& force,
                      const PhaseMeter& meter)
      : BalanceCurve(balance, point, {{omega_scalar}, force}) {
    meter.write_in_phase(harmonics(), View(rows_).col(0));
  }

 private:
  Status complete(const Eigen::VectorXd& y) override {
    residual_[n_] = dot(ConstView(rows_).col(0), y);
    return {};
  }
};

}  // namespace eventhb::detail
