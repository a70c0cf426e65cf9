// The harmonic balance for your own solver. The unknowns u are the coefficients of the elements' inputs, one input
// after another, so there are few of them however large the structure is:
//
//     R(u, ω) = u - W_inᵀ S(ω)⁻¹ (loads - W_out F(u, ω)),     dR/du = I + W_inᵀ S⁻¹ W_out dF/du.
//
// S is the dynamic stiffness of each harmonic. Where it is singular (an undamped resonance, the mean of a free body),
// it is changed by 1e-8 of its size. Internal variables start where the laws put them. `reduce` a large structure
// first.
#pragma once

#include <Eigen/Core>
#include <memory>
#include <string_view>

#include "eventhb/balance/detail/dynamic_stiffness.hpp"
#include "eventhb/balance/detail/element_forces.hpp"
#include "eventhb/model/model.hpp"

namespace eventhb {

/// Holds its workspace, so a warmed-up evaluation allocates nothing. Give each thread its own.
class Residual {
 public:
  Residual(const Model& model, const Harmonics& harmonics);
  Residual(Residual&&) = default;
  Residual& operator=(Residual&&) = default;

  /// The number of unknowns and of equations.
  Eigen::Index size() const { return value_.size(); }

  /// Evaluates R. After a failure all numbers are NaN, and `status` tells why.
  const Eigen::VectorXd& operator()(const Eigen::Ref<const Eigen::VectorXd>& u, double omega);
  const Status& status() const { return status_; }

  /// The derivatives at the last evaluation. Each is valid until it is asked for again.
  const Eigen::MatrixXd& jacobian();
  const Eigen::VectorXd& by_omega();
  const Eigen::VectorXd& by_parameter(std::string_view name);

  /// Changes a parameter from the next evaluation on.
  void set(std::string_view name, double value);

  /// The motion of any DOF or direction at the last evaluation.
  Series<double> series(const Direction& direction) const;

 private:
  const detail::ScalarGroup& group(std::string_view name);
  void differentiate(const detail::ScalarGroup& scalars, Eigen::VectorXd& result);
  void require_evaluated() const;

  std::shared_ptr<const detail::System> system_;
  Harmonics harmonics_;
  detail::Formulas formulas_;
  detail::DynamicStiffness stiffness_;
  detail::ElementForces elements_;
  std::vector<std::pair<std::string, detail::ScalarGroup>> groups_;  // The names that were asked for.
  Status status_;
  bool is_evaluated_ = false;
  Eigen::VectorXd scalars_, unit_, motion_, change_, forces_, value_, inputs_, by_omega_, by_parameter_;
  Eigen::MatrixXd jacobian_;
};

namespace detail {

/// The most coordinates of a model that is solved with a dense S.
inline constexpr Eigen::Index max_dense_coordinates = 3000;

/// Whether S is small or diagonal.
bool is_affordable(const Description& model);

/// The series of a direction, from the coefficients of all coordinates.
Series<double> series_of(const System& system, const Harmonics& harmonics, const double* motion,
                         const Direction& direction);

}  // namespace detail

}  // namespace eventhb

#ifndef EVENTHB_COMPILED
#include "eventhb/balance/impl/residual.hpp"
#endif
