// Solves Φ' = G(τ) Φ by matrix exponentials.
// - A constant G takes one exponential, which is exact however stiff G is.
// - A varying G takes adaptive steps of the Magnus method of order 6.
// - That series needs steps shorter than the fastest mode. Where they would be too many, the commutator-free method of
//   order 4 takes over, whose steps need only follow the variation of G.
// All three keep the flow of a conservative system symplectic, so its multipliers stay on the unit circle.
#pragma once

#include <Eigen/Core>
#include <array>
#include <functional>

namespace eventhb::detail {

class LinearFlow {
 public:
  /// Writes G at a phase.
  using Generator = std::function<void(double, Eigen::MatrixXd&)>;

  /// Begins with Φ = I. The rows of G from `active` on are zero. `harmonics` says how fast G may vary.
  void start(Eigen::Index size, Eigen::Index active, int harmonics);

  void advance_constant(const Generator& generator, double from, double to);
  void advance(const Generator& generator, double from, double to);

  Eigen::MatrixXd& matrix() { return flow_; }

 private:
  void advance_stiff(const Generator& generator, double from, double to);
  /// Sets the exponent, and returns an estimate of its error.
  double magnus_step(const Generator& generator, double from, double length);
  void apply_exponent();
  double norm(const Eigen::MatrixXd& matrix) const;

  Eigen::Index active_ = 0;
  int harmonics_ = 0;
  Eigen::MatrixXd flow_, exponent_;
  std::array<Eigen::MatrixXd, 6> work_;
};

}  // namespace eventhb::detail

#ifndef EVENTHB_COMPILED
#include "eventhb/time/impl/linear_flow.hpp"
#endif
