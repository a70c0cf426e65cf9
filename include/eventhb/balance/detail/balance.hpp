// The harmonic balance equations of a system, for a choice of harmonics. evaluation.hpp states them.
#pragma once

#include <memory>

#include "eventhb/balance/detail/dynamic_stiffness.hpp"
#include "eventhb/balance/detail/evaluation.hpp"

namespace eventhb::detail {

// SHIM, to be deleted with its last caller.
using VectorIn = const Eigen::Ref<const Eigen::VectorXd>&;
using VectorOut = Eigen::Ref<Eigen::VectorXd>;
// END OF SHIM

class Balance {
 public:
  [[gnu::cold]] Balance(const std::shared_ptr<const System>& system, const Harmonics& harmonics,
                        Form form = Form::forced)
      : evaluation_(system, harmonics, form, linear_part(*system, harmonics, form)) {
    require(!harmonics.is_automatic(), "automatic harmonics cannot be used here: give the highest, or a list");
  }

  const std::shared_ptr<const System>& system() const { return evaluation_.system(); }
  const Harmonics& harmonics() const { return evaluation_.harmonics(); }
  Form form() const { return evaluation_.form(); }
  Index size() const { return evaluation_.size(); }

  /// The static equilibrium, with the scalars for which the system was prepared.
  Eigen::VectorXd point_at_rest() const {
    const System& model = *system();
    Eigen::VectorXd rest = zeros(size() + model.scalars.size());
    for (Index i = 0; i < model.size && harmonics().has_mean(); ++i) rest[i * harmonics().size()] = model.rest[i];
    copy(model.scalars, rest.tail(model.scalars.size()));
    return rest;
  }

  /// The equations at a point, valid until the balance is asked for another. Asking again for the same point, and no
  /// more derivatives, costs one comparison. With `Derivatives::none`, only the residual and the forces may be used.
  Evaluation& at(ConstView point, Derivatives wanted = Derivatives::motion) {
    evaluation_.move_to(point, wanted);
    return evaluation_;
  }

  // SHIM, to be deleted with its last caller.
  operator Evaluation&() { return evaluation_; }
  operator const Evaluation&() const { return evaluation_; }
  Status evaluate(VectorIn z, Derivatives wanted = Derivatives::motion) { return at(z, wanted).status(); }
  const Eigen::VectorXd& point() const { return evaluation_.point(); }
  const Eigen::VectorXd& residual() const { return evaluation_.residual(); }
  double backward_error(VectorIn left, VectorIn sizes) const { return evaluation_.backward_error(left, sizes); }
  void product(VectorIn v, VectorOut result) { evaluation_.product(v, result); }
  void column(const ScalarGroup& scalars, VectorOut result) { evaluation_.column(scalars, result); }
  Status differentiate(VectorIn u) { return evaluation_.differentiate(u); }
  void second(VectorIn v, VectorOut result) { evaluation_.second(v, result); }
  LinearPart& stiffness() { return evaluation_.linear(); }
  const ElementForces& elements() const { return evaluation_.elements(); }
  // END OF SHIM

 private:
  Evaluation evaluation_;
};

}  // namespace eventhb::detail
