// One element during a time integration. Its rules are those of the periodic state machine: a transition fires where
// its guard last crossed zero before it rose clear of the noise, a touch fires nothing, and of several that are due at
// once the earliest row goes first.
#pragma once

#include <Eigen/Core>
#include <limits>
#include <vector>

#include "eventhb/states/detail/motion.hpp"
#include "eventhb/states/detail/rounded.hpp"
#include "eventhb/time/detail/collocation.hpp"
#include "eventhb/time/detail/state_space.hpp"

namespace eventhb::detail {

/// Where a law stands.
struct LawState {
  int state = 0;
  std::vector<double> internals{};
};

/// What all parts of an integration share.
struct TimeFrame {
  const System* system;
  StateSpace space;
  Formulas formulas;
  Collocation method;
  double omega, tolerance;
};

struct DueTransition {
  int row = -1;  ///< -1 if the state outlasts the step.
  double xi = std::numeric_limits<double>::infinity();
  bool is_resolved = true;  ///< False if a guard is not finite, or varies too fast for this step.
};

class RunningLaw {
 public:
  /// The frame must outlive this.
  RunningLaw(const TimeFrame& frame, int element, LawState start);

  const CompiledTable& table() const { return *table_; }
  const LawState& where() const { return where_; }

  /// Writes its part of all forces for the motion (s, w), and adds their slopes to the equations if those are given.
  void evaluate(double time, const Eigen::Ref<const Eigen::VectorXd>& motion, double* forces,
                Eigen::MatrixXd* equations);

  /// The first transition within a step whose polynomials are those of (s, w).
  DueTransition find_transition(const TimeStep& step);
  /// Makes a transition of the step last searched.
  void fire(const TimeStep& step, const DueTransition& due);
  void let_time_pass() { has_fired_.assign(has_fired_.size(), 0); }

 private:
  struct GuardCurve {
    Series<double> excess;  ///< Over φ from 0 to π.
    double noise = 0;
    bool may_hold = true, is_resolved = true;
  };

  void fit_signals(const TimeStep& step);
  GuardCurve fit_guard(const Guard& guard, const TimeStep& step);
  double signal_at(int signal, const TimeStep& step, double xi) const;
  static double first_true(const GuardCurve& curve, bool is_strict, double from, bool waits);

  const TimeFrame* frame_;
  const System::Slot* slot_;
  std::shared_ptr<const CompiledTable> table_;
  LawState where_;
  Values<double> values_;
  Values<Rounded<double>> rounded_;
  std::vector<Series<double>> of_time_;    // For each signal; unused for inputs.
  Eigen::MatrixXd polynomials_, samples_;  // A row for each signal.
  Eigen::VectorXd sizes_, noises_;
  std::vector<char> has_fired_;
};

}  // namespace eventhb::detail

#ifndef EVENTHB_COMPILED
#include "eventhb/time/impl/running_law.hpp"
#endif
