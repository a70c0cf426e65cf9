#pragma once

#include <algorithm>
#include <cmath>

#include "eventhb/support/detail/linkage.hpp"
#include "eventhb/time/detail/monodromy.hpp"

namespace eventhb::detail {

/// Events that are nearer in phase count as simultaneous.
inline constexpr double same_instant = 1e-9;

EVENTHB_INLINE Monodromy::Monodromy(const Balance& balance)
    : balance_(&balance), formulas_(balance.system()->formulas) {
  for (int e = 0; e < std::ssize(balance.system()->elements); ++e) elements_.emplace_back(balance, e);
}

EVENTHB_INLINE Status Monodromy::compute() {
  formulas_.evaluate(balance_->point().data() + balance_->size());
  omega_ = formulas_.omega()[jet_value];
  if (balance_->form() == Form::complex && std::abs(formulas_.zeta()[jet_value]) > 1e-8) {
    return {Outcome::not_periodic, "a damped complex mode decays, so it has no multipliers; use the periodic concept"};
  }
  if (Status status = update_space(); !status) return status;
  Eigen::Index size = space_.states();
  for (OrbitElement& element : elements_) element.load(formulas_, size);
  flow_.start(size, space_.states(), balance_->harmonics().highest());
  identity_.setIdentity(size, size);
  is_singular_ = false;
  schedule();

  double phase = section_;
  for (auto first = events_.begin(), last = first; first != events_.end(); first = last) {
    while (last != events_.end() && last->phase <= first->phase + same_instant) ++last;
    cross_interval(phase, first->phase);
    cross_events({&*first, static_cast<std::size_t>(last - first)});
    phase = first->phase;
  }
  cross_interval(phase, section_ + two_pi<double>);
  if (is_singular_) {
    return {Outcome::singular,
            "the equations do not determine a motion without mass or damping at every instant; "
            "give it a spring or a little damping"};
  }
  return flow_.matrix().allFinite() ? Status{} : Status{Outcome::not_finite, "the monodromy matrix is not finite"};
}

EVENTHB_INLINE Status Monodromy::update_space() {
  const System& system = *balance_->system();
  // The frequency only scales the state, so it counts by octaves.
  std::vector<double> factors{std::logb(omega_), balance_->form() == Form::periodic ? formulas_.zeta()[0] * omega_ : 0};
  for (const System::Term& term : system.terms) {
    factors.push_back(formulas_[term.formula][jet_value] / (term.role == Role::structural_damping ? omega_ : 1));
  }
  if (factors == factors_) return space_.status;
  factors_ = std::move(factors);
  space_ = StateSpace(system, balance_->point().tail(system.scalars.size()), balance_->form());
  is_implicit_ = !space_.is_divided;
  for (std::size_t e = 0; e < elements_.size() && space_.status; ++e) {
    space_.status = space_.check_law(system, e, elements_[e].table());
    for (const Target& target : elements_[e].table().targets) {
      if (!target.is_by(Variable::Kind::input)) continue;
      is_implicit_ =
          is_implicit_ || target.by->order == space_.top_order[elements_[e].slot().first_input + target.by->index];
    }
  }
  return space_.status;
}

// The period begins in the middle of the longest stretch without events, where no order is in doubt.
EVENTHB_INLINE void Monodromy::schedule() {
  events_.clear();
  for (const OrbitElement& element : elements_) element.list_events(events_);
  std::sort(events_.begin(), events_.end(), [](const OrbitEvent& a, const OrbitEvent& b) { return a.phase < b.phase; });
  std::size_t first = 0;
  double widest = section_ = 0;
  for (std::size_t i = 0; i < events_.size(); ++i) {
    const double gap = events_[i].phase - (i > 0 ? events_[i - 1].phase : events_.back().phase - two_pi<double>);
    if (gap <= widest) continue;
    widest = gap;
    first = i;
    section_ = events_[i].phase - gap / 2;
  }
  for (std::size_t i = 0; i < first; ++i) events_[i].phase += two_pi<double>;
  std::rotate(events_.begin(), events_.begin() + static_cast<std::ptrdiff_t>(first), events_.end());
  for (OrbitElement& element : elements_) element.enter_at(section_ < 0 ? section_ + two_pi<double> : section_);

  // Rounding may swap two events of an element, so each takes the next steps of its path.
  std::vector<OrbitEvent> own;
  for (int e = 0; e < std::ssize(elements_); ++e) {
    own.clear();
    elements_[e].list_events(own);
    auto next =
        std::find_if(own.begin(), own.end(), [&](const OrbitEvent& x) { return x.first > elements_[e].step(); });
    for (OrbitEvent& event : events_) {
      if (event.element != e) continue;
      if (next == own.end()) next = own.begin();
      event = {event.phase, e, next->first, next->count};
      ++next;
    }
  }
}

EVENTHB_INLINE void Monodromy::linearise(double phase) {
  const Eigen::Index n = space_.tops(), s = space_.states();
  equations_ = space_.equations;
  tops_.setZero(n, identity_.cols());
  for (OrbitElement& element : elements_) {
    const CompiledTable& table = element.table();
    const CompiledState& state = table.states[element.state()];
    const double* values = element.run(state.pointwise, phase);
    space_.add_slopes(element.slot(), table, element.state(), values, omega_, equations_);
    for (const Integrand& integrand : state.integrands) {
      const Target& target = table.targets[integrand.target];
      if (!target.is_by(Variable::Kind::internal) || element.place(target.by->index) < 0) continue;
      tops_.col(element.place(target.by->index)) -=
          values[integrand.node] * space_.outputs.col(element.slot().first_output + target.output);
    }
  }
  tops_.leftCols(s) = -equations_.leftCols(s);
  if (!is_implicit_) return;
  is_singular_ = is_singular_ || lu_.factor(equations_.rightCols(n)).sign == Determinant::singular;
  for (Eigen::Index j = 0; j < tops_.cols() && !is_singular_; ++j) lu_.solve(tops_.col(j));
}

EVENTHB_INLINE void Monodromy::generator(double phase, Eigen::MatrixXd& result) {
  linearise(phase);
  result.setZero(identity_.rows(), identity_.cols());
  space_.rates(identity_, tops_, result);
  result *= 1 / omega_;
}

EVENTHB_INLINE void Monodromy::cross_interval(double from, double to) {
  const LinearFlow::Generator matrix = [this](double phase, Eigen::MatrixXd& result) { generator(phase, result); };
  cuts_.clear();
  for (OrbitElement& element : elements_) {
    if (!element.varies()) continue;
    cuts_.push_back(to);
    element.resolve(from, to, cuts_);
  }
  if (cuts_.empty()) return flow_.advance_constant(matrix, from, to);
  std::sort(cuts_.begin(), cuts_.end());
  for (const double cut : cuts_) {
    if (cut > from) flow_.advance(matrix, std::exchange(from, cut), cut);
  }
}

EVENTHB_INLINE void Monodromy::cross_events(std::span<const OrbitEvent> events) {
  const Eigen::Index s = space_.states(), n = space_.tops(), moved = space_.massive + space_.damped;
  Eigen::MatrixXd& flow = flow_.matrix();
  Instant instant{.phase = events[0].phase};
  find_jumps(events, instant);
  const Eigen::MatrixXd& jumps = instant.jumps;
  if (jumps.size() > 0 || flow.rows() > s) {
    linearise(instant.phase);
    if (is_implicit_ && !is_singular_) find_ripple(instant);
    instant.motion.resize(s + n, flow.cols());
    instant.motion.topRows(s) = flow.topRows(s);
    instant.motion.bottomRows(n).noalias() = tops_ * flow;
    const auto reads_rate_of_top = [&](const OrbitEvent& event) {
      const OrbitElement& element = elements_[event.element];
      return std::any_of(element.table().signals.begin(), element.table().signals.end(), [&](const Signal& signal) {
        const Variable& read = signal.variable;
        return read.kind == Variable::Kind::input &&
               read.order > space_.top_order[element.slot().first_input + read.index] + 1;
      });
    };
    // A transition's slope reads one derivative more than the transition itself.
    if (std::any_of(events.begin(), events.end(), reads_rate_of_top)) find_rate(instant);
  }
  for (std::size_t i = 0; i < events.size(); ++i) {
    const Eigen::RowVectorXd delay = cross_transitions(events[i], instant);
    for (Eigen::Index k = 0; k < moved && jumps.size() > 0; ++k) {
      flow.row(space_.massive + k) -= jumps(k, static_cast<Eigen::Index>(i)) / omega_ * delay;
    }
  }
}

EVENTHB_INLINE Eigen::VectorXd Monodromy::element_load(OrbitElement& element, double phase) const {
  const CompiledState& state = element.table().states[element.state()];
  const double* values = element.run(state.force, phase);
  Eigen::VectorXd load = Eigen::VectorXd::Zero(space_.tops());
  for (int o = 0; o < element.slot().outputs; ++o) {
    load += values[state.forces[o]] * space_.outputs.col(element.slot().first_output + o);
  }
  return load;
}

// Where a signal jumps, its Fourier series gives the mean of both sides. So the jump of the tops follows from that of
// the forces with the mean of both Jacobians. Leaves the elements as they were.
EVENTHB_INLINE void Monodromy::find_jumps(std::span<const OrbitEvent> events, Instant& instant) {
  bool any_jumps = false;
  for (const OrbitEvent& event : events) {
    const OrbitElement& element = elements_[event.element];
    for (int i = 0, step = event.first; i < event.count; ++i, step = element.after(step)) {
      any_jumps = any_jumps || element.path().steps[step].jumps;
    }
  }
  if (!any_jumps) return;
  const Eigen::Index n = space_.tops(), count = std::ssize(events);
  Eigen::MatrixXd changes = Eigen::MatrixXd::Zero(n, count), jacobian = Eigen::MatrixXd::Zero(n, n);
  const auto add_jacobian = [&] {
    if (is_implicit_) linearise(instant.phase);
    jacobian += (is_implicit_ ? equations_ : space_.equations).rightCols(n) / 2;
  };
  add_jacobian();
  std::vector<int> before;
  for (Eigen::Index j = 0; j < count; ++j) {
    OrbitElement& element = elements_[events[j].element];
    before.push_back(element.step());
    changes.col(j) = element_load(element, instant.phase);
    for (int i = 0, step = events[j].first; i < events[j].count; ++i, step = element.after(step)) element.enter(step);
    changes.col(j) -= element_load(element, instant.phase);
  }
  add_jacobian();
  for (Eigen::Index j = count - 1; j >= 0; --j) elements_[events[j].element].enter(before[j]);
  instant.jumps = is_implicit_ ? Eigen::MatrixXd(inverse_of(jacobian) * changes) : changes;
}

// A motion without mass has a kink at an event, where the slope of its series converges to neither side. The series
// balances the truncated forces; the true slope balances the exact ones. The equations were last linearised here.
EVENTHB_INLINE void Monodromy::find_ripple(Instant& instant) {
  constexpr double nudge = 1e-5;
  instant.ripple.setZero(space_.tops());
  for (OrbitElement& element : elements_) {
    instant.ripple +=
        (element_load(element, instant.phase + nudge) - element_load(element, instant.phase - nudge)) / (2 * nudge);
  }
  const Harmonics& harmonics = balance_->harmonics();
  const Eigen::VectorXd& forces = balance_->elements().forces();
  for (const int n : harmonics.list()) {
    const Pair<double> wave = first_wave(n * instant.phase);
    for (Eigen::Index o = 0, first = harmonics.find(n); o < space_.outputs.cols() && n > 0;
         ++o, first += harmonics.size()) {
      instant.ripple -= n * (forces[first + 1] * wave.c - forces[first] * wave.s) * space_.outputs.col(o);
    }
  }
  lu_.solve(instant.ripple);
}

EVENTHB_INLINE void Monodromy::find_rate(Instant& instant) {
  constexpr double nudge = 1e-5;
  const Eigen::MatrixXd& flow = flow_.matrix();
  Eigen::MatrixXd rate;
  generator(instant.phase, rate);
  rate = rate * flow;
  instant.rate.resizeLike(instant.motion);
  instant.rate.topRows(space_.states()) = rate.topRows(space_.states());
  instant.rate.bottomRows(space_.tops()).noalias() = tops_ * rate;
  for (const double offset : {-nudge, 0.0}) {
    linearise(instant.phase + offset);
    instant.rate.bottomRows(space_.tops()).noalias() += (offset < 0 ? -1 : 1) / nudge * tops_ * flow;
  }
}

// Sets the change of a formula at a fixed time, and returns its slope just before the instant.
EVENTHB_INLINE double Monodromy::vary(OrbitElement& element, const Formula& formula, Instant& instant,
                                      Eigen::RowVectorXd& change) {
  const double* values = element.run(formula.derivatives, instant.phase);
  double slope = values[formula.slope];
  change.setZero(instant.motion.cols());
  for (const Partial& partial : formula.partials) {
    const Variable& by = partial.by;
    if (by.kind == Variable::Kind::internal && element.place(by.index) >= 0) {
      change += values[partial.node] * flow_.matrix().row(element.place(by.index));
    }
    if (by.kind != Variable::Kind::input) continue;
    const int input = element.slot().first_input + by.index, top = space_.top_order[input];
    const int order = std::min(by.order, top);
    double factor = values[partial.node];
    for (int k = 0; k < order; ++k) factor /= omega_;
    const Eigen::MatrixXd& source = by.order > top ? instant.rate : instant.motion;
    for (Eigen::Index j = 0; j < change.size(); ++j)
      change[j] += factor * space_.inputs[order].col(input).dot(source.col(j));
    const auto weights = space_.inputs[top].col(input).tail(space_.tops());
    if (by.order + 1 == top && instant.jumps.size() > 0)
      slope -= factor / omega_ * weights.dot(instant.jumps.rowwise().sum()) / 2;
    if (by.order == top && instant.ripple.size() > 0) slope -= factor * weights.dot(instant.ripple);
  }
  return slope;
}

// Applies the assignments, and returns δτ.
EVENTHB_INLINE Eigen::RowVectorXd Monodromy::cross_transitions(const OrbitEvent& event, Instant& instant) {
  OrbitElement& element = elements_[event.element];
  const CompiledTable& table = element.table();
  const bool matters = instant.motion.size() > 0;
  Eigen::RowVectorXd delay;
  if (matters) {
    const double slope = vary(element, table.guards[element.path().steps[event.first].guard].excess, instant, delay);
    delay *= slope > 0 ? -1 / slope : 0;
  }
  std::vector<std::pair<Eigen::Index, Eigen::RowVectorXd>> assigned;
  for (int i = 0, step = event.first; i < event.count; ++i, step = element.after(step)) {
    for (const Update& update : table.rows[element.path().steps[step].row].updates) {
      if (element.place(update.internal) < 0) continue;
      Eigen::RowVectorXd& change = assigned.emplace_back(element.place(update.internal), Eigen::RowVectorXd()).second;
      const double slope = vary(element, update.formula, instant, change);
      change += slope * delay;
    }
    for (const auto& each : assigned) flow_.matrix().row(each.first) = each.second;
    assigned.clear();
    element.enter(step);
  }
  return delay;
}

EVENTHB_INLINE Eigen::VectorXd Monodromy::time_shift() const {
  const System& system = *balance_->system();
  if (!is_autonomous(system, formulas_)) return {};
  Eigen::VectorXd velocity(system.size), acceleration(system.size), coefficients;
  double vibration = 0;
  for (Eigen::Index i = 0; i < system.size; ++i) {
    coefficients.setZero(2 * balance_->harmonics().highest() + 1);
    add_coordinate(*balance_, i, 1, coefficients.data());
    const Series<double> rate = Series<double>(coefficients).derivative();
    velocity[i] = rate(section_);
    acceleration[i] = omega_ * rate.derivative()(section_);
    vibration = std::max(vibration, rate.amplitude());
  }
  if (vibration <= 1e-12 * balance_->point().head(balance_->size()).norm()) return {};
  Eigen::VectorXd shift = Eigen::VectorXd::Zero(identity_.rows());
  shift.head(space_.states()) = space_.state_of(velocity, acceleration);
  return shift;
}

EVENTHB_INLINE bool Monodromy::is_conservative() const {
  const auto reads_rate = [](const Target& target) {
    return target.is_by(Variable::Kind::input) && target.by->order == 1;
  };
  const auto may_damp = [&](const OrbitElement& element) {
    return std::any_of(element.table().targets.begin(), element.table().targets.end(), reads_rate);
  };
  return balance_->form() != Form::forced && std::abs(formulas_.zeta()[jet_value]) <= 1e-8 && space_.is_undamped &&
         identity_.rows() == space_.states() && std::none_of(elements_.begin(), elements_.end(), may_damp);
}

}  // namespace eventhb::detail
