// The monodromy matrix: what one period does to a small perturbation of the state and of the internal variables. It is
// the flow of the variational equations, with a saltation at each event.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "eventhb/time/detail/linear_flow.hpp"
#include "eventhb/time/detail/saltation.hpp"

namespace eventhb::detail {

/// Keeps its workspace from one point of a branch to the next. The balance must outlive it.
class Monodromy {
 public:
  explicit Monodromy(const Balance& balance, double tightness = 1) : equations_(balance), flow_(tightness) {}

  /// Of an evaluation of that balance. The other members speak of it, for as long as it is valid.
  Status compute(const Evaluation& orbit) {
    constexpr double same_instant = 1e-9;  // Nearer events have no order that survives the solver's tolerance.
    if (Status status = equations_.load(orbit); !status) return status;
    const std::vector<OrbitElement>& elements = equations_.elements();
    const bool flows =
        std::any_of(elements.begin(), elements.end(), [](const OrbitElement& each) { return each.flows(); });
    flow_.start(equations_.size(), space().states(), orbit.harmonics().highest(), flows);
    choose_section();
    for (int e = 0; e < std::ssize(equations_.elements()); ++e) start_element(e);

    double phase = section_;
    excursion_.setZero(space().unresisted.cols() > 0 ? space().states() : 0, equations_.size());
    glances_ = 0;
    for (auto first = events_.begin(), last = first; first != events_.end(); first = last) {
      while (last != events_.end() && last->phase <= first->phase + same_instant) ++last;
      cross_interval(std::exchange(phase, first->phase), first->phase);
      Saltation(equations_, {&*first, static_cast<std::size_t>(last - first)}, flow_.matrix()).apply();
      note_excursion();
    }
    if (excursion_.size() > 0) {
      constexpr double odd_share = 0.382;  // No symmetry of the orbit brings a perturbation back there.
      const double between = phase + odd_share * (section_ + two_pi<double> - phase);
      cross_interval(std::exchange(phase, between), between);
      note_excursion();
    }
    cross_interval(phase, section_ + two_pi<double>);
    if (equations_.is_singular()) {
      return {Outcome::singular,
              "the equations do not determine a motion without mass or damping at every instant; "
              "give it a spring or a little damping"};
    }
    return all_finite(flow_.matrix()) ? Status{} : Status{Outcome::not_finite, "the monodromy matrix is not finite"};
  }

  const Eigen::MatrixXd& matrix() { return flow_.matrix(); }
  /// A mixture of what the flow has done to the state at several instants within the period. It annuls a perturbation
  /// that never changes. Empty if K resists every motion.
  const Eigen::MatrixXd& excursion() const { return excursion_; }
  const StateSpace& space() const { return equations_.space(); }

  /// The perturbation that shifts the orbit in time, if that leaves it a solution. Empty otherwise.
  Eigen::VectorXd time_shift() const {
    constexpr double least_vibration = 1e-12;  // Relative to the motion. Less is the rounding of an equilibrium.
    const Evaluation& orbit = equations_.orbit();
    const System& system = *orbit.system();
    if (!is_autonomous(system, equations_.formulas())) return {};
    Eigen::VectorXd velocity(system.size), acceleration(system.size);
    double vibration = 0;
    for (Index i = 0; i < system.size; ++i) {
      const Series<double> rate = motion_of_coordinate(orbit, i).derivative();
      velocity[i] = rate(section_);
      acceleration[i] = equations_.omega() * rate.derivative()(section_);
      vibration = std::max(vibration, rate.amplitude());
    }
    if (vibration <= least_vibration * norm(ConstView(orbit.point()).head(orbit.size()))) return {};
    Eigen::VectorXd shift = zeros(equations_.size());
    space().state_of(velocity, acceleration, shift);
    return shift;
  }

  /// Whether the orbit is a mode that loses no energy, and so one of a family.
  bool is_conservative() const {
    for (const System::Slot& slot : equations_.orbit().system()->elements) {
      for (const Target& target : slot.compiled->targets) {
        if (target.is_by(Variable::Kind::input) && target.by->order == 1) return false;
      }
    }
    const bool has_hysteresis = equations_.size() > space().states();
    return equations_.orbit().form() != Form::forced && !equations_.has_modal_damping() && space().is_undamped &&
           !has_hysteresis;
  }

 private:
  void note_excursion() {
    if (excursion_.size() == 0) return;
    ++glances_;
    const double weight = (2 + std::sin(glances_ * glances_)) / (2 * glances_);
    add_multiple(weight, ConstView(flow_.matrix()).head(excursion_.rows()), excursion_);
    for (Index i = 0; i < excursion_.rows(); ++i) excursion_(i, i) -= weight;
  }

  // The period begins in the middle of the longest stretch without events, where no order is in doubt.
  void choose_section() {
    const auto is_earlier = [](const OrbitEvent& a, const OrbitEvent& b) { return a.phase < b.phase; };
    events_.clear();
    for (const OrbitElement& element : equations_.elements()) element.list_events(events_);
    insertion_sort(events_, is_earlier);
    double widest = section_ = 0;
    for (std::size_t i = 0; i < events_.size(); ++i) {
      const double gap = events_[i].phase - (i > 0 ? events_[i - 1].phase : events_.back().phase - two_pi<double>);
      if (gap <= widest) continue;
      widest = gap;
      section_ = events_[i].phase - gap / 2;
    }
    for (OrbitEvent& event : events_) event.phase += event.phase < section_ ? two_pi<double> : 0;
    insertion_sort(events_, is_earlier);
  }

  // Rounding may swap two events of an element, so each takes the next steps of its path.
  void start_element(int index) {
    OrbitElement& element = equations_.elements()[index];
    element.enter(element.path().step_at(section_));
    own_events_.clear();
    element.list_events(own_events_);
    std::size_t next = 0;
    while (next < own_events_.size() && own_events_[next].first <= element.step()) ++next;
    for (OrbitEvent& event : events_) {
      if (event.element != index) continue;
      const OrbitEvent& own = own_events_[next++ % own_events_.size()];
      event = {event.phase, index, own.first, own.count};
    }
  }

  void cross_interval(double from, double to) {
    cuts_.clear();
    for (OrbitElement& element : equations_.elements()) {
      if (!element.varies()) continue;
      cuts_.push_back(to);
      element.resolve(from, to, cuts_);
    }
    if (cuts_.empty()) return flow_.advance_constant(equations_, from, to);
    std::sort(cuts_.begin(), cuts_.end());
    for (const double cut : cuts_) {
      if (cut > from) flow_.advance(equations_, std::exchange(from, cut), cut);
    }
  }

  VariationalEquations equations_;
  LinearFlow flow_;
  std::vector<OrbitEvent> events_, own_events_;
  std::vector<double> cuts_;
  Eigen::MatrixXd excursion_;
  double glances_ = 0;
  double section_ = 0;  // The phase of the Poincaré section.
};

}  // namespace eventhb::detail
