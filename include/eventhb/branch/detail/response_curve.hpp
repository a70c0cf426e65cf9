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
    for (const NamedParameter& parameter : model.parameters) {
      const bool is_rigid = parameter.element >= 0 && !model.elements[parameter.element].rigid_stiffness.empty();
      poles_move_ |= !is_rigid && depends_on(parameter.formula, swept);
    }
    poles_frequency_ = poles_move_ ? point[n_ + omega_scalar] : frequency;
    poles_point_ = point;
  }

  bool accept(const Eigen::VectorXd& y) override {
    constexpr double same_poles = 0.01;  // Of the frequency: they are only needed to a step's length.
    if (poles_move_ && std::abs(y[swept_] - poles_frequency_) > same_poles * y[swept_]) {
      poles_frequency_ = y[swept_];
      poles_point_ = point_of(y);
    }
    return false;
  }

  /// The elements move a pole away from where the steps are short. A harmonic that passes it grows at one end of the
  /// step as 1 / distance does, and shrinks so at the other.
  bool hides_feature(const PathPoint& from, const PathPoint& to) const override {
    constexpr double least_growth = 0.5;  // Relative, over the step. Beside a pole alone it would exceed 1.
    constexpr double visible = 3e-3;      // Of the vibration.
    const double omega = from.y[swept_], change = to.y[swept_] - omega, span = std::abs(change / omega);
    const Index m = harmonics().size();
    const auto along = [&](const PathPoint& point, Index first) {
      Sloped square;
      for (Index i = 0, k = first; k < n_; ++i, k += m) {
        const double mass = norm_by_mass().weights[i] * norm_by_mass().weights[i];
        square.value += mass * (point.y[k] * point.y[k] + point.y[k + 1] * point.y[k + 1]);
        square.slope += mass * (point.y[k] * point.tangent[k] + point.y[k + 1] * point.tangent[k + 1]);
      }
      return Sloped{std::sqrt(square.value), square.slope / square.value * change / point.tangent[swept_]};
    };
    for (Index first = m % 2; first < m && !poles_.empty(); first += 2) {
      const int n = harmonic_of(harmonics(), first);
      const double magnification = n > 1 ? span / (2 * least_damping_near(poles_, n * omega)) : 0;
      if (magnification < 1) continue;
      const Sloped before = along(from, first), after = along(to, first);
      if (before.slope > least_growth && after.slope < -least_growth &&
          magnification * std::max(before.value, after.value) > visible * vibration(from.y)) {
        return true;
      }
    }
    return false;
  }

  double step_limit(const Eigen::VectorXd& y, const Eigen::VectorXd& tangent) const override {
    if (poles_point_.size() > 0) find_poles();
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
      const bool is_loaded = std::any_of(loads.begin(), loads.end(), acts_on_it);
      // Many contacts move the higher poles so far that these are no hint at all.
      if (!is_loaded && system().model.has_growing_basis()) continue;
      const double least = is_loaded ? least_step : least_superharmonic_step;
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

  /// Only when a step needs them: a curve that serves to estimate an error takes none.
  void find_poles() const {
    poles_ =
        linear_poles(*balance(), vector_of(ConstView(poles_point_).tail(poles_point_.size() - n_)), poles_frequency_);
    poles_point_.resize(0);
  }

  Index swept_;  // Its place in y.
  mutable std::vector<Complex> poles_;
  mutable Eigen::VectorXd poles_point_;  // Where they are still to be found.
  double poles_frequency_ = 0;
  bool poles_move_ = false;  // A matrix or a law depends on the frequency.
};

}  // namespace eventhb::detail
