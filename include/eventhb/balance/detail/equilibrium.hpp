// The static equilibrium K x + W f(Wᵀx) = static loads, reached in one load step from where the laws stand.
//
// While contacts are open the stiffness is singular, and Newton's step is far too long though its direction d is good.
// So the step ends where the work dᵀR changes sign, which for passive laws is the minimum of the energy along d.
#pragma once

#include <cmath>
#include <limits>
#include <numbers>
#include <optional>

#include "eventhb/balance/detail/assembled_tangent.hpp"
#include "eventhb/balance/detail/bordered_solver.hpp"
#include "eventhb/balance/detail/coordinates.hpp"
#include "eventhb/balance/detail/force_balance.hpp"
#include "eventhb/balance/detail/grounding.hpp"
#include "eventhb/balance/detail/kernels.hpp"
#include "eventhb/balance/detail/poles.hpp"
#include "eventhb/solve/detail/newton_iteration.hpp"
#include "eventhb/solve/detail/watchdog.hpp"

namespace eventhb::detail {

/// A balance of harmonic 0, in y = [x; ω]. The frequency is always held, so the border is left out.
class StaticCurve final : public Curve {
 public:
  explicit StaticCurve(Balance& balance)
      : balance_(balance), solver_(bordered_solver(balance)), point_(balance.point_at_rest()) {}

  Evaluation& at(const Eigen::VectorXd& y) {
    copy(y, View(point_).head(y.size()));
    return *(evaluation_ = &balance_.at(point_));
  }
  const Evaluation& last() const { return *evaluation_; }
  bool was_regular() const { return assembled_ ? assembled_->was_regular() : solver_->was_regular(); }
  void assemble_from_now_on() { assembled_.emplace(); }

  Status evaluate(const Eigen::VectorXd& y) override { return at(y).status(); }
  const Eigen::VectorXd& residual() const override { return evaluation_->residual(); }
  double backward_error(const Eigen::VectorXd& sizes) const override {
    return evaluation_->backward_error(residual(), ConstView(sizes).head(balance_.size()));
  }
  Determinant factor(const Eigen::VectorXd&, const Eigen::VectorXd&) override {
    return assembled_ ? assembled_->factor(*evaluation_) : solver_->factor(*evaluation_);
  }
  void solve(Eigen::VectorXd& vector) override {
    const View motion = View(vector).head(balance_.size());
    assembled_ ? assembled_->solve(motion) : void(solver_->solve(motion));
  }

 private:
  Balance& balance_;
  std::unique_ptr<BorderedSolver> solver_;
  std::optional<AssembledTangent> assembled_;
  Eigen::VectorXd point_;
  Evaluation* evaluation_ = nullptr;
};

inline Status nothing_holds() {
  return {Outcome::singular, "nothing holds the static loads: a body lifts off or slides away"};
}

/// Newton's policy for a static load.
class EnergySearch {
 public:
  using Newton = NewtonIteration<double>;

  static constexpr int max_iterations = 200;  // Contacts may close one by one.

  EnergySearch(StaticCurve& curve, const ForceBalance& forces, const System& system)
      : curve_(curve),
        forces_(forces),
        is_rigid_(least_squared_frequency(system) == 0 && !system.model.is_first_order) {}

  /// Each equation holds to the rounding of its own terms.
  bool is_exact(const Eigen::VectorXd& y) const {
    return curve_.backward_error(y) <= rounding && forces_.imbalance(curve_.last()) <= ForceBalance::balanced;
  }

  /// The first step led downhill, and a later one did not.
  bool has_lost_stiffness() const { return began_downhill_.value_or(false) && went_uphill_; }

  void prepare(Newton& newton) {
    if (is_rigid_) follow_element_stiffness(newton);
    previous_imbalance_ = std::exchange(imbalance_, forces_.imbalance(curve_.last()));
    size_ = norm(ConstView(newton.y).head(newton.y.size() - 1));
    newton.sizes = constant_vector(newton.y.size(), size_ > 0 ? size_ : 1);
  }

  bool has_converged(const Newton& newton) const {
    const bool is_rounding =
        imbalance_ <= ForceBalance::tolerable && imbalance_ > stagnation_ratio * previous_imbalance_;
    if (!(imbalance_ <= ForceBalance::balanced || is_rounding)) return false;
    if (curve_.backward_error(newton.y) <= rounding) return true;
    const double step = newton.correction_size;
    const bool has_stalled = step <= largest_rounding_correction && step > stagnation_ratio * newton.previous_size;
    return newton.is_regular && size_ > 0 && (step <= step_tolerance || has_stalled) &&
           curve_.backward_error(newton.sizes) <= residual_tolerance;
  }

  Status advance(Newton& newton) {
    if (!newton.is_regular) return {Outcome::singular, "the static stiffness is singular"};
    const double imbalance = newton.residual_norm();
    origin_ = newton.y;
    const bool is_safe = size_ > 0 && newton.correction_size <= safe_step && imbalance_ <= ForceBalance::tolerable;
    const Status status = is_safe ? move(newton, 1) : search(newton);
    const bool drifts = !curve_.was_regular() && newton.residual_norm() > no_progress * imbalance;
    drifting_ = drifts ? drifting_ + 1 : 0;
    if (drifting_ < max_drifting) return status;
    return nothing_holds();
  }

 private:
  static constexpr double rounding = 1e-15;
  /// Both well below the tolerance of the analyses that start from here.
  static constexpr double step_tolerance = 1e-13, residual_tolerance = 1e-11;
  static constexpr double safe_step = 1e-9;    // Along a shorter one the work is rounding, and no search is made.
  static constexpr double no_progress = 0.99;  // A loose body that keeps this share of its imbalance
  static constexpr int max_drifting = 20;      // for so many steps will meet nothing.

  Status move(Newton& newton, double fraction) const {
    newton.move(origin_, fraction);
    return newton.evaluate();
  }

  /// Rigid bodies take the scale of their lifted pivots from the frequency. Unless it has an effect of its own, it is
  /// set to that of the bodies on their elements: a far lower one would cancel all digits.
  void follow_element_stiffness(Newton& newton) {
    Evaluation& here = curve_.at(newton.y);
    const System& system = *here.system();
    Eigen::VectorXd by_omega(system.size);
    here.column({omega_scalar}, by_omega);
    const Eigen::VectorXd masses = system.mass_diagonal(system.scalars);
    const Eigen::MatrixXd slopes = element_slopes(here);
    double mass = 0, stiffness = 0;
    for (Index i = 0; i < system.size; ++i) {
      mass += masses[i];
      stiffness += slopes(i, i);
    }
    if (!is_zero(by_omega) || !(mass > 0 && stiffness > 0)) return;
    newton.y[system.size] = std::sqrt(stiffness / mass);
    newton.evaluate();
  }

  /// Brackets the zero of the work. Where the step does not lead downhill, it halves until the residual falls.
  Status search(Newton& newton) {
    constexpr int max_trials = 100, max_uphill_trials = 10;
    constexpr double sufficient_decrease = 0.5;  // Of the residual, as a share of what the Jacobian predicts.
    constexpr double small_work = 0.3;           // Of that at the start: near enough to the minimum.
    constexpr double retreat = 0.125;            // Until the zero is bracketed: a step may be 1e8 times too long.
    const ConstView step = ConstView(newton.correction).head(newton.y.size() - 1);
    const double work = dot(step, curve_.residual()), imbalance = newton.residual_norm();
    const bool is_downhill = work < 0;
    began_downhill_ = began_downhill_.value_or(is_downhill);
    went_uphill_ |= !is_downhill;
    Status status;
    double low = 0, high = 1, fraction = 1;
    for (int trial = 0; trial < max_trials; ++trial) {
      status = move(newton, fraction);
      const bool has_decreased = status && newton.residual_norm() <= (1 - sufficient_decrease * fraction) * imbalance;
      if (is_downhill ? has_decreased && trial == 0 : has_decreased || trial == max_uphill_trials) break;
      const double left = status && is_downhill ? dot(step, curve_.residual()) / -work : 1;
      if (std::abs(left) <= small_work || (left < 0 && trial == 0)) break;
      (left < 0 ? low : high) = fraction;
      fraction = low > 0 || !is_downhill ? (low + high) / 2 : retreat * high;
    }
    return status;
  }

  StaticCurve& curve_;
  const ForceBalance& forces_;
  bool is_rigid_;
  Eigen::VectorXd origin_;
  double size_ = 0, imbalance_ = std::numeric_limits<double>::infinity(), previous_imbalance_ = 0;
  int drifting_ = 0;
  std::optional<bool> began_downhill_;
  bool went_uphill_ = false;
};

/// An element's law or ramp, with its parameters and its preload at these scalars.
inline StateMachine<double> with_parameters(StateMachine<double> machine, const System& system, std::size_t element,
                                            const Eigen::VectorXd& scalars) {
  const System::Slot& slot = system.elements[element];
  for (int i = 0; i < slot.parameters; ++i) {
    machine.set_parameter(i, value_of(system.model.parameters[slot.first_formula + i].formula, scalars));
  }
  set_initial(preload_of(system, element, scalars), machine);
  return machine;
}

inline StateMachine<double> machine_of(const System& system, std::size_t element, const Eigen::VectorXd& scalars,
                                       int harmonics) {
  return with_parameters(law_of(system, system.elements[element], harmonics), system, element, scalars);
}

/// The series of one harmonic that go from `start` at τ = 0 straight to `turn` at π, and back.
inline Eigen::VectorXd straight_motion(ConstView start, ConstView turn) {
  Eigen::VectorXd series = zeros(3 * start.rows());
  for (Index i = 0; i < start.rows(); ++i) {
    series[3 * i + 1] = (start[i] - turn[i]) / 2;
    series[3 * i] = start[i] - series[3 * i + 1];
  }
  return series;
}

/// For such motions.
inline StateMachine<double> straight_machine(const System& system, std::size_t element,
                                             const Eigen::VectorXd& scalars) {
  StateMachine<double> machine = machine_of(system, element, scalars, 1);
  machine.set_start_phase(0.0);
  return machine;
}

/// A law that slips under the static load assigns its slider only when the motion turns back. So it is unloaded by a
/// trace, and keeps the internal values that this gives if they reproduce the static force.
inline void remember_preload(System& system, const Evaluation& rest, std::size_t element, ConstView inputs) {
  constexpr double unloading = 2e-7;   // Clear of the guards' rounding, and too little to slip backwards.
  constexpr double same_force = 1e-9;  // Far below what the unloading itself would change.
  System::Slot& slot = system.elements[element];
  if (slot.internals.empty()) return;
  const Snapshot<double> loaded = rest.elements().machine(element).at(0);
  const Eigen::VectorXd turn = sum(inputs, unloading, difference(slot.loaded_at, inputs));
  slot.loaded_at = vector_of(inputs);
  if (slot.ramp) return void(slot.internals = loaded.internals);
  const std::string& first_state = system.model.elements[element].table->states()[0].name();
  if (loaded.state == first_state && loaded.internals == slot.internals) return;

  StateMachine<double> machine = straight_machine(system, element, system.scalars);
  const double omega = system.scalars[omega_scalar];
  if (!machine.evaluate(straight_motion(inputs, turn), omega, Derivatives::none).status) return;
  const std::vector<double> internals = machine.at(std::numbers::pi / 2).internals;
  for (int i = 0; i < std::ssize(internals); ++i) machine.set_initial(i, internals[i]);
  const Forces<double>& again = machine.evaluate(straight_motion(inputs, inputs), omega, Derivatives::none);
  for (Index o = 0; o < slot.outputs; ++o) {
    if (!(std::abs(again.value()[3 * o] - loaded.forces[o]) <= same_force * largest_size(loaded.forces))) return;
  }
  slot.internals = internals;
}

/// Plain Newton's method, which finds the nearest equilibrium whether it is stable or not.
inline Status seek_nearest_equilibrium(NewtonIteration<double>& newton, ConstView start) {
  constexpr double tolerance = 1e-12;
  constexpr int max_iterations = 40;
  copy(start, View(newton.y).head(start.rows()));
  Watchdog<double> policy(tolerance);
  return newton.run(policy, max_iterations);
}

/// A first-order system has no energy to descend, and nothing tells its units. So starts of ever larger size are tried.
inline Status seek_equilibrium_anywhere(NewtonIteration<double>& newton, const System& system) {
  constexpr Index most_coordinates = 100;  // For more, the tries would take longer than an analysis.
  constexpr int tries = 64;
  constexpr double least_size = 0.3, growth = 1.3;  // Every other try is as much smaller.
  const Index n = system.size;
  const Eigen::VectorXd directions = patternless(tries * n);
  for (int k = 0; k < tries && n <= most_coordinates; ++k) {
    const double size = least_size * std::pow(growth, k % 4 == 3 ? -k : k);
    if (seek_nearest_equilibrium(newton,
                                 sum(system.rest, size, system.in_own_units(ConstView(directions).segment(k * n, n)))))
      return {};
  }
  return {Outcome::not_converged, "no state was found in which all rates vanish; name one with `rest_near`"};
}

/// From `newton.y`. If `is_near`, the nearest equilibrium is sought first.
inline Status seek_equilibrium(NewtonIteration<double>& newton, StaticCurve& curve, const System& system,
                               bool is_near) {
  const Eigen::VectorXd start = newton.y;
  const bool has_start = bool(newton.evaluate());
  const ForceBalance forces(curve.last());
  const Eigen::VectorXd first_residual = curve.residual();
  EnergySearch policy(curve, forces, system);
  if (has_start && policy.is_exact(newton.y)) return {};
  const auto seek_nearest = [&]() -> Status {
    if (Status status = seek_nearest_equilibrium(newton, system.rest); !status) return status;
    const double imbalance = forces.imbalance(curve.at(newton.y));
    if (imbalance <= ForceBalance::tolerable) return {};
    return {Outcome::not_converged, message("the forces keep an imbalance of ", imbalance, " of their size")};
  };
  if (is_near && seek_nearest()) return {};
  newton.y = start;
  // With a rigid law, the equilibrium is a saddle of the energy.
  Status status = system.penalties.empty() ? newton.run(policy, EnergySearch::max_iterations) : seek_nearest();
  // Beyond a limit load there is no equilibrium, or only one that lies against the loads, where they cannot take it.
  if (policy.has_lost_stiffness() && !system.model.is_first_order && !system.has_memory() &&
      (!status || dot(first_residual, ConstView(difference(newton.y, start)).head(system.size)) > 0)) {
    return {Outcome::singular, "the structure gives way: its stiffness turns negative under the static loads"};
  }
  if (status && forces.rests_on_rounding(curve.at(newton.y))) return nothing_holds();
  return !status && system.model.is_first_order ? seek_equilibrium_anywhere(newton, system) : status;
}

/// Goes from the system's `rest` to an equilibrium, and moves its elements' internal variables to where that leaves
/// them. A failure changes nothing. The laws' states there are chained to a signature, if one is given.
inline Status take_load_step(const std::shared_ptr<System>& system, bool is_near, std::uint64_t* signature = nullptr) {
  const Index n = system->size;
  Balance balance(system, 0);
  StaticCurve curve(balance);
  NewtonIteration<double> newton(curve);
  const Eigen::VectorXd start = newton.y = vector_of(ConstView(balance.point_at_rest()).head(n + 1));
  Status status = seek_equilibrium(newton, curve, *system, is_near);
  // With lifted pivots the steps along a soft spring are too short, which also looks like convergence.
  if ((!status || (newton.iterations > 0 && !curve.was_regular())) && AssembledTangent::suits(*system)) {
    const Eigen::VectorXd found = newton.y;
    curve.assemble_from_now_on();
    if (!status) newton.y = start;
    if (seek_equilibrium(newton, curve, *system, is_near && !status)) {
      status = {};
    } else {
      newton.y = found;
    }
  }
  if (!status) return {status.outcome, "no static equilibrium: " + status.reason};
  const Evaluation& rest = curve.at(newton.y);
  if (signature != nullptr) *signature = chain_signature(*signature, rest.elements().signature());
  copy(ConstView(newton.y).head(n), system->rest);
  const Eigen::VectorXd inputs = collect_static(system->inputs, system->rest);
  for (std::size_t e = 0; e < system->elements.size(); ++e) {
    const System::Slot& slot = system->elements[e];
    remember_preload(*system, rest, e, ConstView(inputs).segment(slot.first_input, slot.inputs));
  }
  return {};
}

/// Whether the static equations at `rest` differ anywhere in a range of scalars from those that it solves.
inline bool does_equilibrium_move(const std::shared_ptr<const System>& system,
                                  const std::vector<Eigen::VectorXd>& range) {
  constexpr double rounding = 1e-13;
  Balance statics(system, 0);
  Eigen::VectorXd point = statics.point_at_rest();
  const Eigen::VectorXd own = statics.at(point).residual(), sizes = constant_vector(own.size(), norm(system->rest));
  if (!statics.at(point).status()) return false;
  for (const Eigen::VectorXd& scalars : range) {
    copy(scalars, View(point).tail(scalars.size()));
    const Evaluation& there = statics.at(point);
    if (there.status() && there.backward_error(difference(there.residual(), own), sizes) > rounding) return true;
  }
  return false;
}

}  // namespace eventhb::detail
