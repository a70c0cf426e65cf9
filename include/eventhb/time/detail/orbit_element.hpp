// One element along a periodic orbit: its events in the order of time, and its formulas at any instant.
#pragma once

#include <vector>

#include "eventhb/balance/detail/balance.hpp"
#include "eventhb/states/detail/motion.hpp"
#include "eventhb/states/detail/path.hpp"

namespace eventhb::detail {

/// The transitions of one element at one instant: a guard sets the time, and others may follow at once.
struct OrbitEvent {
  double phase;
  int element;
  int first, count;  ///< Steps of the element's path; they wrap around its cycle.
};

class OrbitElement {
 public:
  /// The balance must outlive this.
  OrbitElement(const Balance& balance, int index);

  /// Takes over the balance's last evaluation. The internal variables that follow the motion get places in the
  /// perturbation from `size` on, which grows by their number.
  void load(const Formulas& formulas, Eigen::Index& size);

  /// Appends the events of the cycle, with phases in [0, 2π).
  void list_events(std::vector<OrbitEvent>& events) const;
  /// The step after this one, around the cycle.
  int after(int step) const { return step == path().last() ? path().cycle + 1 : step + 1; }
  /// Goes to the state and the internal values that this step enters.
  void enter(int step);
  /// Goes to those at a phase.
  void enter_at(double phase);

  /// Runs a routine at a phase, and returns the values of the nodes.
  const double* run(const Routine& routine, double phase);

  /// Whether the derivatives of the forces change within the present state.
  bool varies() const;
  /// Appends phases between `from` and `to`, close enough that no sharp bend of a force hides between two of them.
  void resolve(double from, double to, std::vector<double>& cuts);

  const System::Slot& slot() const { return balance_->system()->elements[index_]; }
  const CompiledTable& table() const { return balance_->elements().machine(index_).compiled(); }
  const StatePath<double>& path() const { return balance_->elements().machine(index_).path(); }
  int step() const { return step_; }
  int state() const { return path().steps[step_].state; }
  /// An internal variable's place in the perturbation, or -1.
  Eigen::Index place(int internal) const { return places_[internal]; }

 private:
  void bisect(int output, double from, double to, double size, int depth, std::vector<double>& cuts);
  double force(int output, double phase);

  const Balance* balance_;
  int index_, step_ = 0;
  Motion<double> motion_;
  Values<double> values_;
  Spectrum<double> waves_;
  std::vector<double> numbers_;
  std::vector<Eigen::Index> places_;
};

/// Adds a multiple of a coordinate's motion at the balance's last point to a series of all harmonics.
void add_coordinate(const Balance& balance, Eigen::Index coordinate, double weight, double* series);

}  // namespace eventhb::detail

#ifndef EVENTHB_COMPILED
#include "eventhb/time/impl/orbit_element.hpp"
#endif
