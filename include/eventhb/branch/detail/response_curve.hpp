// The forced response by one group of scalars. If that is the frequency, steps are short near the linear poles, so that
// no narrow peak is skipped.
#pragma once

#include <algorithm>
#include <limits>

#include "eventhb/balance/detail/poles.hpp"
#include "eventhb/branch/detail/balance_curve.hpp"

namespace eventhb::detail {

class ResponseCurve : public BalanceCurve {
 public:
  /// The last of the free scalars are swept. `frequency` is a typical one of the range.
  ResponseCurve(const SharedBalance& balance, const Eigen::VectorXd& point, const std::vector<ScalarGroup>& free,
                double frequency)
      : BalanceCurve(balance, point, free), swept_(n_ + std::ssize(free) - 1) {
    const ScalarGroup& swept = free.back();
    if (swept != ScalarGroup{omega_scalar}) return;
    const Description& model = system().model;
    for (const MatrixTerm& term : model.terms) poles_move_ |= depends_on(term.factor, swept);
    for (const NamedParameter& parameter : model.parameters) poles_move_ |= depends_on(parameter.formula, swept);
    find_poles(point, poles_move_ ? point[n_ + omega_scalar] : frequency);
  }

  bool accept(const Eigen::VectorXd& y) override {
    constexpr double same_poles = 0.01;  // Of the frequency: they are only needed to a step's length.
    if (poles_move_ && std::abs(y[swept_] - poles_frequency_) > same_poles * y[swept_])
      find_poles(point_of(y), y[swept_]);
    return false;
  }

  double step_limit(const Eigen::VectorXd& y, const Eigen::VectorXd& tangent) const override {
    const ConstView motion = ConstView(y).head(n_);
    const double omega = y[swept_], negligible = least_content * least_content * dot(motion, motion);
    const std::vector<System::LoadTerm>& loads = system().loads;
    double reach = std::numeric_limits<double>::infinity();
    for (const int n : harmonics().list()) {
      double content = 0;
      for (Index i = harmonics().find(n); i < n_ && n > 0; i += harmonics().size()) {
        content += y[i] * y[i] + y[i + 1] * y[i + 1];
      }
      if (content <= negligible) continue;
      const auto acts_on_it = [n](const System::LoadTerm& load) { return load.harmonic == n; };
      const double least = std::any_of(loads.begin(), loads.end(), acts_on_it) ? least_step : least_superharmonic_step;
      for (const Complex pole : poles_) {
        const double offset = pole.imag() / n - omega, width = pole.real() / n;
        const double share = offset * tangent[swept_] > 0 ? share_towards : share_away;
        reach = std::min(reach, std::max(least * omega, share * std::sqrt(offset * offset + width * width)));
      }
    }
    return reach / std::abs(tangent[swept_]);
  }

 private:
  static constexpr double least_content = 1e-9;  // A harmonic with a smaller share of the motion is rounding.
  static constexpr double least_step = 1e-5;     // Of the frequency: an undamped pole is reached in the end.
  /// A superharmonic resonance is moved by the nonlinearity that drives it, so its pole is only a hint.
  static constexpr double least_superharmonic_step = 2e-3;
  /// Of the distance to a pole: a step stops short of one ahead, and grows quickly behind it.
  static constexpr double share_towards = 0.8, share_away = 3;

  void find_poles(ConstView point, double frequency) {
    poles_ = linear_poles(*balance(), vector_of(point.tail(point.rows() - n_)), frequency);
    poles_frequency_ = frequency;
  }

  Index swept_;  // Its place in y.
  std::vector<Complex> poles_;
  double poles_frequency_ = 0;
  bool poles_move_ = false;  // A matrix or a law depends on the frequency.
};

}  // namespace eventhb::detail
