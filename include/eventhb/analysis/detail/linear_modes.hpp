// The modes of a model that is linearised about its static equilibrium, with the elements' stiffness and damping
// there. They only start nonlinear modes and limit cycles, so a structure's dissipation enters to first order.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "eventhb/balance/detail/balance.hpp"

namespace eventhb::detail {

/// The motion is the real part of shape exp(iτ).
struct LinearMode {
  double omega = 0;
  double zeta = 0;
  Eigen::VectorXcd shape{};
};

class LinearModes {
 public:
  explicit LinearModes(const std::shared_ptr<const System>& system);

  /// Of those that oscillate, ascending.
  const std::vector<double>& frequencies() const { return frequencies_; }
  std::size_t nearest(double omega) const;
  LinearMode mode(std::size_t index) const;
  /// The response to the elements' forces at a frequency, which need not be a natural one.
  LinearMode response_at(double omega) const;

 private:
  bool solve_symmetric();
  void solve_general(double frequency);
  Eigen::VectorXcd inverse_iteration(Complex rate, const Eigen::MatrixXd& damping, const Eigen::VectorXd& load,
                                     int passes) const;

  bool is_first_order_;
  Eigen::MatrixXd mass_, stiffness_, damping_, structural_damping_;
  Eigen::MatrixXd kept_damping_;  // What the eigenproblem takes in: a structure's gyroscopic part, or all of E.
  Eigen::VectorXd element_load_;
  std::vector<double> frequencies_;
  std::vector<Complex> roots_;  // Only of the general problem.
  Eigen::MatrixXd shapes_;      // Only of the symmetric one.
};

}  // namespace eventhb::detail

#ifndef EVENTHB_COMPILED
#include "eventhb/analysis/impl/linear_modes.hpp"
#endif
