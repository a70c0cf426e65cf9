// The harmonic balance for your own solver. The unknowns u are the coefficients of the elements' inputs, one input
// after another, so there are few of them however large the structure is:
//
//     R(u, ω) = u - W_inᵀ S(ω)⁻¹ (loads - W_out F(u, ω)),     dR/du = I + W_inᵀ S⁻¹ W_out dF/du.
//
// S is the dynamic stiffness of each harmonic. Where it is singular (an undamped resonance, the mean of a free body),
// it is changed by 1e-8 of its size. Internal variables start where the laws put them. `reduce` a large structure
// first. For other scalars, or a linear part of your own, see basic_residual.hpp.
#pragma once

#include <Eigen/Core>
#include <memory>
#include <string_view>

#include "eventhb/balance/harmonics.hpp"
#include "eventhb/model/model.hpp"
#include "eventhb/states/state_machine.hpp"

namespace eventhb {

namespace detail {
class ModelResidual;
}

/// Holds its workspace, so a warmed-up evaluation allocates nothing. Give each thread its own.
class Residual {
 public:
  Residual(const Model& model, const Harmonics& harmonics);
  Residual(Residual&& other) noexcept;
  Residual& operator=(Residual&& other) noexcept;
  ~Residual();

  /// The number of unknowns and of equations.
  Eigen::Index size() const;

  /// Evaluates R. After a failure all numbers are NaN, and `status` tells why.
  const Eigen::VectorXd& operator()(const Eigen::Ref<const Eigen::VectorXd>& u, double omega);
  const Status& status() const;

  /// The derivatives at the last evaluation. Each is valid until it is asked for again.
  const Eigen::MatrixXd& jacobian();
  const Eigen::VectorXd& by_omega();
  const Eigen::VectorXd& by_parameter(std::string_view name);

  /// Changes a parameter from the next evaluation on.
  void set(std::string_view name, double value);

  /// The motion of any DOF or direction at the last evaluation.
  Series<double> series(const Direction& direction) const;

 private:
  std::unique_ptr<detail::ModelResidual> work_;
};

}  // namespace eventhb

#ifndef EVENTHB_COMPILED
#include "eventhb/balance/impl/residual.hpp"
#endif
