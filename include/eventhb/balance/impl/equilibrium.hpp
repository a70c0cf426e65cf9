#pragma once

#include <cmath>
#include <limits>
#include <numbers>

#include "eventhb/balance/detail/bordered_system.hpp"
#include "eventhb/balance/detail/equilibrium.hpp"
#include "eventhb/balance/detail/grounding.hpp"
#include "eventhb/balance/detail/kernels.hpp"
#include "eventhb/balance/detail/poles.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb::detail {

class StaticNewton {
 public:
  explicit StaticNewton(Balance& balance) : balance_(balance), linear_(balance), point_(balance.point_at_rest()) {}

  /// On success the balance was last evaluated at the equilibrium.
  Status run() {
    const Eigen::Index n = balance_.size();
    Status status = balance_.evaluate(point_);
    const bool is_rigid = least_squared_frequency(*balance_.system()) == 0;
    double previous = std::numeric_limits<double>::infinity();
    for (int iteration = 0, drifting = 0; status && iteration < 200; ++iteration) {
      if (balance_.backward_error(balance_.residual(), point_.head(n)) <= 1e-15) return {};
      if (is_rigid) follow_element_stiffness();
      if (linear_.factor().sign == Determinant::singular)
        return {Outcome::singular, "the static stiffness is singular"};
      step_ = -balance_.residual();
      linear_.solve(step_);
      const double size = point_.head(n).norm(), length = step_.norm(), imbalance = balance_.residual().norm();
      const bool is_small = length <= 1e-13 * size || (length <= 1e-6 * size && length > 0.7 * previous);
      if (is_small && balance_.backward_error(balance_.residual(), Eigen::VectorXd::Constant(n, size)) <= 1e-11)
        return {};
      previous = length;
      status = length <= 1e-9 * size ? move(Eigen::VectorXd(point_), 1) : search();
      const bool drifts = !linear_.was_regular() && balance_.residual().norm() > 0.99 * imbalance;
      drifting = drifts ? drifting + 1 : 0;
      if (drifting == 20) return {Outcome::singular, "nothing holds the static loads: a body lifts off or slides away"};
    }
    return status ? Status{Outcome::not_converged, "Newton's method did not converge"} : status;
  }

 private:
  /// Rigid bodies take the scale of their lifted pivots from the frequency. Unless it has an effect of its own, it is
  /// set to that of the bodies on their elements: a far lower one would cancel all digits.
  void follow_element_stiffness() {
    const System& system = *balance_.system();
    if (system.model.is_first_order) return;
    step_.resize(system.size);
    balance_.column({omega_scalar}, step_);
    const double mass = system.diagonal(Role::mass, system.scalars).sum(), stiffness = element_slopes(balance_).trace();
    if (!step_.isZero(0) || !(mass > 0 && stiffness > 0)) return;
    point_[system.size + omega_scalar] = std::sqrt(stiffness / mass);
    balance_.evaluate(point_);
  }

  Status move(const Eigen::VectorXd& origin, double fraction) {
    point_.head(step_.size()) = origin.head(step_.size()) + fraction * step_;
    return balance_.evaluate(point_);
  }

  Status search() {
    const Eigen::VectorXd origin = point_;
    const double work = step_.dot(balance_.residual()), imbalance = balance_.residual().norm();
    Status status;
    double low = 0, high = 1, fraction = 1;
    for (int trial = 0; trial < 100; ++trial) {
      status = move(origin, fraction);
      if (status && balance_.residual().norm() <= (1 - 0.5 * fraction) * imbalance && (trial == 0 || work >= 0)) break;
      if (work >= 0 && trial == 10) break;
      const double left = status && work < 0 ? step_.dot(balance_.residual()) / -work : 1;
      if (std::abs(left) <= 0.3 || (left < 0 && trial == 0)) break;
      (left < 0 ? low : high) = fraction;
      fraction = low > 0 || work >= 0 ? (low + high) / 2 : high / 8;
    }
    return status;
  }

  Balance& balance_;
  BorderedSystem linear_;
  Eigen::VectorXd point_, step_;
};

/// A law that slips under the static load assigns its slider only when the motion turns back. So it is unloaded by a
/// trace, and keeps the internal values that this gives if they reproduce the static force.
inline void remember_preload(System& system, const Balance& balance, std::size_t element,
                             const Eigen::VectorXd& inputs) {
  System::Slot& slot = system.elements[element];
  const Table& table = *system.model.elements[element].table;
  if (slot.internals.empty()) return;
  const Snapshot<double> loaded = balance.elements().machine(element).at(0);
  if (loaded.state == table.states()[0].name() && loaded.internals == slot.internals) return;
  StateMachine<double> machine(table, 1);
  for (int i = 0; i < slot.parameters; ++i) {
    machine.set_parameter(i, value_of(system.model.parameters[slot.first_formula + i].formula, system.scalars));
  }
  const auto motion = [&](double unloading) {
    Eigen::VectorXd series = Eigen::VectorXd::Zero(3 * static_cast<Eigen::Index>(slot.inputs));
    for (Eigen::Index i = 0; i < slot.inputs; ++i) {
      series[3 * i + 1] = unloading * inputs[slot.first_input + i];
      series[3 * i] = inputs[slot.first_input + i] - series[3 * i + 1];
    }
    return series;
  };
  const double omega = system.scalars[omega_scalar];
  if (!machine.evaluate(motion(1e-7), omega, Derivatives::none).status) return;
  const std::vector<double> internals = machine.at(std::numbers::pi / 2).internals;
  for (std::size_t i = 0; i < internals.size(); ++i) machine.set_initial(static_cast<int>(i), internals[i]);
  const Forces<double>& again = machine.evaluate(motion(0), omega, Derivatives::none);
  const double size = largest_size(loaded.forces.data(), slot.outputs);
  for (Eigen::Index o = 0; o < slot.outputs; ++o) {
    if (!(std::abs(again.value()[3 * o] - loaded.forces[o]) <= 1e-9 * size)) return;
  }
  slot.internals = internals;
}

EVENTHB_INLINE Status settle(System& system) {
  Balance balance(std::shared_ptr<const System>(std::shared_ptr<const System>(), &system), 0);
  if (Status status = StaticNewton(balance).run(); !status) {
    return {status.outcome, "no static equilibrium: " + status.reason};
  }
  system.rest = balance.point().head(system.size);
  Eigen::VectorXd inputs(system.inputs.cols());
  collect(system.inputs, system.rest.data(), 1, inputs.data());
  for (std::size_t e = 0; e < system.elements.size(); ++e) remember_preload(system, balance, e, inputs);
  return {};
}

}  // namespace eventhb::detail
