// The monodromy matrix: what one period does to a small perturbation z = (δs, δv) of the state and of the internal
// variables. Between events δv is constant, and δs follows the equations linearised about the orbit. An event that a
// guard g sets comes earlier or later by δτ, which gives the saltation:
//
//     δτ = -g_z z / g_τ,     δv ← s_z z + s_τ δτ  for each assignment v ← s,     δs ← δs - (jump of ds/dτ) δτ.
//
// Transitions that follow at the same instant share δτ. Events of several elements at one instant all see the
// perturbation from before it.
#pragma once

#include <Eigen/Core>
#include <span>
#include <vector>

#include "eventhb/support/detail/lu.hpp"
#include "eventhb/time/detail/linear_flow.hpp"
#include "eventhb/time/detail/orbit_element.hpp"
#include "eventhb/time/detail/state_space.hpp"

namespace eventhb::detail {

/// Keeps its workspace from one point of a branch to the next. The balance must outlive it.
class Monodromy {
 public:
  explicit Monodromy(const Balance& balance);

  /// At the balance's last point.
  Status compute();

  const Eigen::MatrixXd& matrix() { return flow_.matrix(); }
  const StateSpace& space() const { return space_; }
  /// The perturbation that shifts the orbit in time, if that leaves it a solution. Empty otherwise.
  Eigen::VectorXd time_shift() const;
  /// Whether the orbit is a mode that loses no energy, and so one of a family.
  bool is_conservative() const;

 private:
  /// The perturbation of (s, w) and of its rate by τ at an instant, and how the orbit's w jumps there.
  struct Instant {
    double phase = 0;
    Eigen::MatrixXd motion{}, rate{};
    Eigen::MatrixXd jumps{};   ///< A column for each event; empty if all forces are continuous.
    Eigen::VectorXd ripple{};  ///< By how much the Fourier series overstates dw/dτ just before.
  };

  Status update_space();
  void schedule();
  void cross_interval(double from, double to);
  void cross_events(std::span<const OrbitEvent> events);
  void find_jumps(std::span<const OrbitEvent> events, Instant& instant);
  void find_ripple(Instant& instant);
  Eigen::VectorXd element_load(OrbitElement& element, double phase) const;
  Eigen::RowVectorXd cross_transitions(const OrbitEvent& event, Instant& instant);
  double vary(OrbitElement& element, const Formula& formula, Instant& instant, Eigen::RowVectorXd& change);
  void find_rate(Instant& instant);
  /// Sets `tops_`, which gives δw from z.
  void linearise(double phase);
  void generator(double phase, Eigen::MatrixXd& result);

  const Balance* balance_;
  Formulas formulas_;
  StateSpace space_;
  std::vector<double> factors_;  // Those for which the space was made.
  std::vector<OrbitElement> elements_;
  std::vector<OrbitEvent> events_;
  std::vector<double> cuts_;
  LinearFlow flow_;
  Lu<> lu_;
  Eigen::MatrixXd equations_, tops_, identity_;
  double omega_ = 0, section_ = 0;
  bool is_implicit_ = false, is_singular_ = false;
};

}  // namespace eventhb::detail

#ifndef EVENTHB_COMPILED
#include "eventhb/time/impl/monodromy.hpp"
#endif
