// The harmonic balance equations of a system, for a choice of harmonics. evaluation.hpp states them.
#pragma once

#include <memory>

#include "eventhb/balance/detail/dynamic_stiffness.hpp"
#include "eventhb/balance/detail/evaluation.hpp"
#include "eventhb/balance/detail/search_watch.hpp"

namespace eventhb::detail {

class Balance {
 public:
  Balance(const std::shared_ptr<const System>& system, const Harmonics& harmonics, Form form = Form::forced)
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

  /// For one that is replaced, but that points still refer to. The last evaluation may be lost.
  void release() { evaluation_.release(); }

  /// While a search is on, its curves report to this.
  SearchWatch* watch = nullptr;
  bool needs_determinant = true;  ///< As a branch does, for its corners and branch points.

 private:
  Evaluation evaluation_;
};

}  // namespace eventhb::detail
