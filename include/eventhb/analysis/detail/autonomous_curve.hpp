// Curves of motions that nothing drives. Their frequency is unknown and any shift in time solves the balance too, so
// a phase condition picks the shift nearest to an earlier motion A:  <X, dA/dτ> = 0.  It weighs all harmonics, and so
// survives an internal resonance in which the first one vanishes.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "eventhb/analysis/detail/linear_modes.hpp"
#include "eventhb/balance/detail/balance_curve.hpp"

namespace eventhb::detail {

/// The weights of the coordinates in norms. They are all 1 if one of them has no mass.
Eigen::VectorXd roots_of_masses(const System& system);

/// The size of a vibration: its amplitude in a direction, or its norm by mass.
struct Gauge {
  Eigen::VectorXd weights{};  ///< Of the coordinates; empty for the norm.
  int harmonic = -1;          ///< -1 for all from 1 on.

  /// Of the motion that the vector begins with. `gradient`, if given, has room for the motion.
  double operator()(const Balance& balance, const Eigen::VectorXd& motion, double* gradient = nullptr) const;
};

/// y = [X; ω; the further scalars].
class AutonomousCurve : public BalanceCurve {
 public:
  /// The motion of `point` is the first anchor A.
  AutonomousCurve(Balance& balance, const Eigen::VectorXd& point, const std::vector<ScalarGroup>& further);

  void anchor(const Eigen::VectorXd& y);
  /// Takes a new anchor only when the motion has become unlike the old one.
  bool accept(const Eigen::VectorXd& y) override;

 protected:
  Status complete(const Eigen::VectorXd& y) override;

 private:
  Eigen::VectorXd unit_rate(const Eigen::VectorXd& y) const;

  Eigen::VectorXd roots_of_mass_, anchor_;
};

/// y = [X; ω; ζ; the size of the vibration].
///
/// At the tip of an n:1 tongue the first harmonic passes through zero, and its phase against harmonic n is held only
/// by terms of order n, which rounding swamps. But a conservative mode is usually even in time. Where the equations
/// keep that symmetry, the corrections are made to keep it exactly.
class ModeCurve final : public AutonomousCurve {
 public:
  ModeCurve(Balance& balance, const Eigen::VectorXd& point, Gauge gauge);

  Eigen::VectorXd unknowns_at(const Eigen::VectorXd& point) const;

  Determinant factor(const Eigen::VectorXd& border, const Eigen::VectorXd& sizes) override;
  void solve(Eigen::VectorXd& vector) override;
  void solve_roughly(Eigen::VectorXd& vector) override;

 private:
  Status complete(const Eigen::VectorXd& y) override;
  /// Of the sine coefficients of the motion that the vector begins with.
  double odd_part(const Eigen::VectorXd& vector) const;
  void make_even(Eigen::VectorXd& vector) const;

  Gauge gauge_;
  bool is_even_ = false;  // At the point last factored.
};

/// The state of rest plus a linear mode of this size, with the mode's ω and ζ.
Eigen::VectorXd excited_point(const Balance& balance, const LinearMode& mode, const Gauge& gauge, double size);

/// The largest size up to `most` at which the forces are still nearly proportional to the mode's motion.
double linear_size(Balance& balance, const LinearMode& mode, const Gauge& gauge, double most);

/// Throws if a law depends on time.
void require_autonomous_laws(const Description& model);

}  // namespace eventhb::detail

#ifndef EVENTHB_COMPILED
#include "eventhb/analysis/impl/autonomous_curve.hpp"
#endif
