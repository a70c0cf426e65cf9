// The kinetic plus potential energy of a periodic motion, averaged over the period and counted from the static
// equilibrium x0. No law states its potential U: it is the work of the force, less its static part f0. With the power
// p = (f - f0)·du/dτ on the element's motion u,
//
//     mean U = U(u(0)) + ∫ (1 - τ/2π) p dτ,
//
// and U(u(0)) is the work along the straight way from rest. Both are integrated between the exact transitions.
#pragma once

#include "eventhb/analysis/solution.hpp"

namespace eventhb {

/// Throws if an element gains or loses energy in a period, since it has no potential then.
double energy(const Solution& solution);

namespace detail {

/// Measures at the point where a balance was last evaluated. The balance must outlive this.
class EnergyMeter {
 public:
  explicit EnergyMeter(const Balance& balance);

  double value();
  /// The derivative along a direction of the motion and the frequency.
  double slope(const Eigen::VectorXd& direction) const;
  /// The first element whose work in a period is not negligible, or -1.
  int dissipating_element() const;

 private:
  /// The kinetic and the linear springs' energy, as a symmetric form of two motions.
  double linear_form(const Eigen::VectorXd& left, const Eigen::VectorXd& right, double by_mass,
                     double by_stiffness) const;
  double potential(std::size_t element, const Eigen::VectorXd& inputs, double tolerance);
  Eigen::VectorXd inputs_of(const Eigen::VectorXd& motion) const;

  const Balance* balance_;
  Eigen::MatrixXd mass_, stiffness_;
  Eigen::VectorXd rest_, rest_inputs_;
  std::vector<StateMachine<double>> straight_;  // Each law, for the way from rest.
  std::vector<std::vector<double>> rest_forces_;
  Eigen::VectorXd measured_point_;
  double measured_ = 0;
};

}  // namespace detail

}  // namespace eventhb

#ifndef EVENTHB_COMPILED
#include "eventhb/analysis/impl/energy.hpp"
#endif
