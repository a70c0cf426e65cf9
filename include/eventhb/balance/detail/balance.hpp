// The harmonic balance equations in the system's coordinates, for each harmonic n:
//
//     R_n(X, s) = S(nλ) X_n + W_out F_n(W_inᵀ X, s) - loads_n(s) = 0.
//
// A point is z = [X; s]: the coefficients of each coordinate in turn, then all scalars (ω, ζ, the named parameters).
// Directions have the same layout, so any of the scalars can be an unknown. BorderedSystem solves with the Jacobian.
#pragma once

#include <Eigen/Core>
#include <memory>

#include "eventhb/balance/detail/dynamic_stiffness.hpp"
#include "eventhb/balance/detail/element_forces.hpp"

namespace eventhb::detail {

using VectorIn = const Eigen::Ref<const Eigen::VectorXd>&;
using VectorOut = Eigen::Ref<Eigen::VectorXd>;

/// Holds its workspace, and allocates nothing once it is warm. All derivatives are at the point last evaluated.
class Balance {
 public:
  Balance(std::shared_ptr<const System> system, const Harmonics& harmonics, Form form = Form::forced);
  Balance(const Balance&) = delete;
  Balance& operator=(const Balance&) = delete;

  const std::shared_ptr<const System>& system() const { return system_; }
  const Harmonics& harmonics() const { return harmonics_; }
  Form form() const { return form_; }
  /// The number of equations and of entries of X. The scalar i is entry `size() + i` of a point.
  Eigen::Index size() const { return residual_.size(); }
  /// The static equilibrium, with the scalars for which the system was prepared.
  Eigen::VectorXd point_at_rest() const;

  /// With `Derivatives::none`, only the residual may be used.
  Status evaluate(VectorIn point, Derivatives wanted = Derivatives::motion);
  /// The equations at a point, valid until the balance is asked for another. Asking again for the same costs nothing.
  Balance& at(VectorIn point, Derivatives wanted = Derivatives::motion) {
    status_ = evaluate(point, wanted);
    return *this;
  }
  const Status& status() const { return status_; }
  const Eigen::VectorXd& point() const { return point_; }
  const Eigen::VectorXd& residual() const { return residual_; }
  /// The largest entry of a residual relative to the terms of its equation, if X has entries of these sizes.
  double backward_error(VectorIn residual, VectorIn sizes) const;

  /// R'[v]. A direction of `size()` entries holds the scalars.
  void product(VectorIn v, VectorOut result);
  /// dR/ds for scalars that move together.
  void column(const ScalarGroup& scalars, VectorOut result);

  /// Does the work of R''[u, ·]. The status is `not_smooth` where a transition grazes.
  Status differentiate(VectorIn u);
  /// R''[u, v] for the last u. Both directions have all the entries of a point.
  void second(VectorIn v, VectorOut result);

  DynamicStiffness& stiffness() { return stiffness_; }
  const ElementForces& elements() const { return elements_; }

 private:
  void vary(const double* u, const double* v);
  void add_variation(const double* scalars, double* to);

  std::shared_ptr<const System> system_;
  Harmonics harmonics_;
  Form form_;
  Status status_;
  Formulas formulas_;
  DynamicStiffness stiffness_;
  ElementForces elements_;
  Eigen::VectorXd point_, residual_, direction_, inputs_, forces_, unit_;
  mutable Eigen::VectorXd sizes_, gross_, input_sizes_;
};

using Evaluation = Balance;

}  // namespace eventhb::detail

#ifndef EVENTHB_COMPILED
#include "eventhb/balance/impl/balance.hpp"
#endif
