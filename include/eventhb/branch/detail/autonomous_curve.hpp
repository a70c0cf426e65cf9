// Curves of motions that nothing drives. Their frequency is unknown and any shift in time solves the balance too, so
// an integral phase condition picks the shift nearest to an earlier motion A:  <X, dA/dτ> = 0.  It weighs all
// harmonics, and so survives an internal resonance in which the first one vanishes.
#pragma once

#include <limits>

#include "eventhb/branch/detail/balance_curve.hpp"

namespace eventhb::detail {

inline void require_autonomous_laws(const Description& model) {
  for (const Attachment& element : model.elements) {
    require(element.table->functions_of_time().empty(), "the law of element '", element.name,
            "' depends on time, so the model is not autonomous");
  }
}

/// y = [X; ω; further scalars].
class AutonomousCurve : public BalanceCurve {
 public:
  /// The motion of `point` is the first anchor A. `free` begins with ω.
  AutonomousCurve(const SharedBalance& balance, const Eigen::VectorXd& point, std::vector<ScalarGroup> free,
                  Constraints constraints)
      : BalanceCurve(balance, point, std::move(free)) {
    constraints_ = std::make_shared<const Constraints>(std::move(constraints));
    anchor(point);
  }

  void anchor(const Eigen::VectorXd& y) {
    anchor_ = unit_rate(y);
    copy(weighted(anchor_), View(rows_).col(0).head(n_));
    note_change();
  }

  /// Takes a new anchor only when the motion has become unlike the old one, since that costs a factorisation.
  bool accept(const Eigen::VectorXd& y) override {
    constexpr double least_cosine = 0.8;  // At 0 the condition would be singular.
    if (dot(unit_rate(y), anchor_) > least_cosine) return false;
    anchor(y);
    return true;
  }

 protected:
  Status complete(const Eigen::VectorXd& y) override {
    residual_[n_] = dot(ConstView(rows_).col(0), y);
    return {};
  }

 private:
  Eigen::VectorXd weighted(Eigen::VectorXd motion) const {
    scale_columns({motion.data(), harmonics().size(), system().size}, norm_by_mass().weights);
    return motion;
  }

  Eigen::VectorXd unit_rate(const Eigen::VectorXd& y) const {
    return normalised(weighted(rate_of(harmonics(), ConstView(y).head(n_))));
  }

  Eigen::VectorXd anchor_;
};

/// A limit cycle: y = [X; ω; the parameter].
class CycleCurve final : public AutonomousCurve {
 public:
  CycleCurve(const SharedBalance& balance, const Eigen::VectorXd& point, const ScalarGroup& swept)
      : AutonomousCurve(balance, point, {{omega_scalar}, swept}, {Constraints::cycle}) {}

  /// Beyond a Hopf bifurcation the branch would only retrace itself, so no step takes away more than half the motion.
  double step_limit(const Eigen::VectorXd& y, const Eigen::VectorXd& tangent) const override {
    const Sloped size = norm_by_mass().along(harmonics(), y, tangent);
    return size.slope < 0 ? size.value / 2 / -size.slope : std::numeric_limits<double>::infinity();
  }
};

}  // namespace eventhb::detail
