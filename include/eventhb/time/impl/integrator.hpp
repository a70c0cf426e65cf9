#pragma once

#include <algorithm>
#include <cmath>

#include "eventhb/support/detail/linkage.hpp"
#include "eventhb/support/detail/lu.hpp"
#include "eventhb/time/detail/integrator.hpp"

namespace eventhb::detail {

/// Solves one step. Its unknowns are the tops at the nodes, from which the states follow by integration.
class StageSolver {
 public:
  StageSolver(const TimeFrame& frame, std::vector<RunningLaw>& laws)
      : frame_(frame),
        laws_(laws),
        s_(frame.space.states()),
        n_(frame.space.tops()),
        motion_(Eigen::MatrixXd::Zero(s_ + n_, stages)),
        forces_(frame.space.outputs.cols(), stages),
        once_(s_, n_),
        twice_(s_, n_) {
    const Eigen::MatrixXd identity = Eigen::MatrixXd::Identity(n_, n_), zero = Eigen::MatrixXd::Zero(s_ + n_, n_);
    frame.space.rates(zero, identity, once_);
    frame.space.rates(once_, zero, twice_);
  }

  /// Fills in the step's polynomials of (s, w), from those at its start. After a switch the last Jacobian no longer
  /// fits, and the tops may be far off however short the step is.
  Status solve(const Eigen::VectorXd& start, TimeStep& step, bool has_switched) {
    const Eigen::VectorXd state = start.head(s_);
    motion_ = start.replicate(1, stages);
    integrate_tops(state, step.length);
    const Eigen::MatrixXd loads = loads_at(step);
    bool renews = has_switched || step.length != factored_length_;
    double previous = std::numeric_limits<double>::infinity();
    for (int iteration = 0; iteration < (has_switched ? 50 : 12); ++iteration) {
      if (Status status = linearise(step, renews); !status) return status;
      Eigen::MatrixXd correction = frame_.space.equations * motion_ + frame_.space.outputs * forces_ - loads;
      lu_.solve(Eigen::Map<Eigen::VectorXd>(correction.data(), correction.size()));
      const Eigen::MatrixXd before = motion_;
      motion_.bottomRows(n_) -= correction;
      integrate_tops(state, step.length);
      const double change = size_of(motion_ - before);
      if (!std::isfinite(change)) return {Outcome::not_finite, "the motion or a force is not finite"};
      if (change <= std::max(0.01 * frame_.tolerance, 1e-14) * size_of(motion_)) {
        fit(state, step);
        return {};
      }
      renews = change > 0.05 * previous;
      previous = change;
    }
    return {Outcome::not_converged, "no step converges, however short"};
  }

  /// The error of the polynomials last fitted, by their highest terms, in units of the tolerance.
  double error(const TimeStep& step) {
    const Eigen::Index c = n_ - frame_.space.massive - frame_.space.damped;
    const Eigen::MatrixXd& terms = step.polynomials;
    const double tail = terms.col(stages).head(s_).norm() + 0.02 * terms.col(stages - 1).head(s_).norm() +
                        0.2 * terms.col(stages - 1).tail(c).norm();
    return tail > 0 ? tail / (frame_.tolerance * std::max(size_of(motion_), 1e-6 * largest_)) : 0;
  }

  /// The polynomials of the coordinates and the forces, for a step that stands.
  Eigen::MatrixXd accept(const TimeStep& step) {
    largest_ = std::max(largest_, size_of(motion_));
    Eigen::MatrixXd polynomials(n_ + forces_.rows(), stages + 1);
    polynomials.topRows(n_) = frame_.space.positions * step.polynomials;
    polynomials.bottomRows(forces_.rows()) = forces_ * frame_.method.fit_top;
    return polynomials;
  }

 private:
  static constexpr int stages = Collocation::stages;

  /// Of the states and the constrained coordinates, which share a unit.
  double size_of(const Eigen::MatrixXd& motion) const {
    const Eigen::Index c = n_ - frame_.space.massive - frame_.space.damped;
    return std::sqrt((motion.topRows(s_).squaredNorm() + motion.bottomRows(c).squaredNorm()) / stages);
  }

  double time(const TimeStep& step, int node) const { return step.start + step.length * frame_.method.nodes[node]; }

  Eigen::MatrixXd loads_at(const TimeStep& step) const {
    const std::vector<System::LoadTerm>& terms = frame_.system->loads;
    Eigen::MatrixXd values(terms.size(), stages);
    for (int i = 0; i < stages; ++i) {
      for (Eigen::Index j = 0; j < values.rows(); ++j) {
        const double phase = terms[j].harmonic * frame_.omega * time(step, i);
        values(j, i) = frame_.formulas[terms[j].cosine][jet_value] * std::cos(phase) +
                       frame_.formulas[terms[j].sine][jet_value] * std::sin(phase);
      }
    }
    return frame_.space.loads * values;
  }

  // The first pass settles the velocities, and the second the positions.
  void integrate_tops(const Eigen::VectorXd& state, double length) {
    Eigen::MatrixXd rates(s_, stages);
    for (int pass = 0; pass < 2; ++pass) {
      frame_.space.rates(motion_.topRows(s_), motion_.bottomRows(n_), rates);
      motion_.topRows(s_) = state.replicate(1, stages);
      motion_.topRows(s_).noalias() += length * rates * frame_.method.integral;
    }
  }

  /// Evaluates the forces, and if asked factors the Jacobian.
  Status linearise(const TimeStep& step, bool factors) {
    Eigen::MatrixXd equations, jacobian, first, second;
    if (factors) {
      jacobian.resize(n_ * stages, n_ * stages);
      first = step.length * frame_.method.integral;
      second = first * first;
    }
    for (int i = 0; i < stages; ++i) {
      if (factors) equations = frame_.space.equations;
      for (RunningLaw& law : laws_) {
        law.evaluate(time(step, i), motion_.col(i), forces_.col(i).data(), factors ? &equations : nullptr);
      }
      if (!factors) continue;
      const Eigen::MatrixXd by_first = equations.leftCols(s_) * once_, by_second = equations.leftCols(s_) * twice_;
      for (int j = 0; j < stages; ++j)
        jacobian.block(i * n_, j * n_, n_, n_) = first(j, i) * by_first + second(j, i) * by_second;
      jacobian.block(i * n_, i * n_, n_, n_) += equations.rightCols(n_);
    }
    if (!factors) return {};
    factored_length_ = 0;
    if (!jacobian.allFinite()) return {Outcome::not_finite, "the motion or a force is not finite"};
    if (lu_.factor(jacobian).sign == Determinant::singular) {
      return {Outcome::singular, "the equations do not determine a motion without mass or damping"};
    }
    factored_length_ = step.length;
    return {};
  }

  void fit(const Eigen::VectorXd& state, TimeStep& step) const {
    Eigen::MatrixXd values(s_, stages + 1);
    values.col(0) = state;
    values.rightCols(stages) = motion_.topRows(s_);
    step.polynomials.resize(s_ + n_, stages + 1);
    step.polynomials.topRows(s_).noalias() = values * frame_.method.fit_state;
    step.polynomials.bottomRows(n_).noalias() = motion_.bottomRows(n_) * frame_.method.fit_top;
  }

  const TimeFrame& frame_;
  std::vector<RunningLaw>& laws_;
  Eigen::Index s_, n_;
  Eigen::MatrixXd motion_, forces_;  // A column for each node.
  Eigen::MatrixXd once_, twice_;     // What the tops add to the states by one integration, and by two.
  Lu<> lu_;
  double factored_length_ = 0, largest_ = 0;
};

class TimeIntegrator {
 public:
  TimeIntegrator(const TimeFrame& frame, TimeRecord& record) : frame_(frame), record_(record), solver_(frame, laws_) {
    for (int e = 0; e < std::ssize(record.laws); ++e) laws_.emplace_back(frame, e, record.laws[e]);
  }

  Status run(const Eigen::VectorXd& start, double duration, std::size_t max_steps) {
    Status status;
    for (std::size_t e = 0; e < laws_.size() && status; ++e)
      status = frame_.space.check_law(*frame_.system, e, laws_[e].table());
    if (!status) return status;
    motion_ = start;
    const double longest = length_ = longest_step();
    while (status && duration - record_.end > 1e-13 * duration) {
      step_.start = record_.end;
      step_.length = std::min({length_, longest, duration - record_.end});
      status = record_.steps.size() < max_steps
                   ? try_step()
                   : Status{Outcome::limit_exceeded, message("it takes more than max_steps = ", max_steps, " steps")};
    }
    for (std::size_t e = 0; e < laws_.size(); ++e) record_.laws[e] = laws_[e].where();
    if (status) record_.end = duration;
    if (!status) status.reason = message("the simulation stops at time ", record_.end, ": ", status.reason);
    return status;
  }

 private:
  double longest_step() const {
    int fastest = 2;
    for (const System::LoadTerm& load : frame_.system->loads) fastest = std::max(fastest, load.harmonic);
    for (const RunningLaw& law : laws_) {
      for (const Series<double>& each : law.table().table.functions_of_time())
        fastest = std::max(fastest, each.order());
    }
    return 4 / (fastest * frame_.omega);
  }

  Status try_step() {
    Status status = solver_.solve(motion_, step_, has_switched_);
    const double error = status ? solver_.error(step_) : 1e5;
    const double growth = std::clamp(0.8 * std::pow(error, -1.0 / Collocation::stages), 0.1, 4.0);
    if (error > 1) return shorten(growth, status ? Status{Outcome::not_converged, "no step is short enough"} : status);
    DueTransition first;
    int element = -1;
    for (int e = 0; e < std::ssize(laws_); ++e) {
      const DueTransition due = laws_[e].find_transition(step_);
      if (!due.is_resolved) {
        return shorten(
            0.5, {Outcome::not_finite, message("a condition of element '", name(e), "' is not finite or not smooth")});
      }
      if (due.xi >= first.xi) continue;
      first = due;
      element = e;
    }
    // An unchanged length keeps the factors.
    if (growth < 0.9 || growth > 1.3) length_ = growth * step_.length;
    advance(std::min(first.xi, 1.0));
    return element < 0 ? Status{} : fire(element, first);
  }

  Status shorten(double factor, Status cause) {
    length_ = factor * step_.length;
    return length_ > 1e-14 * (1 / frame_.omega + record_.end) ? Status{} : std::move(cause);
  }

  void advance(double xi) {
    if (xi == -1) return;
    record_.steps.push_back({step_.start, step_.length, solver_.accept(step_)});
    record_.end = step_.time(xi);
    motion_ = step_.polynomials.lazyProduct(Collocation::basis(xi));
    has_switched_ = false;
    if (xi + 1 < 1e-10) return;
    for (RunningLaw& law : laws_) law.let_time_pass();
  }

  Status fire(int element, const DueTransition& due) {
    RunningLaw& law = laws_[element];
    law.fire(step_, due);
    has_switched_ = true;
    const Row& row = law.table().rows[due.row];
    record_.transitions.push_back({record_.end, element, row.transition});
    // A law that slides along a switching surface gets on by about the tolerance with each transition.
    if ((record_.end - crowd_start_) * frame_.omega > std::sqrt(frame_.tolerance)) {
      crowd_start_ = record_.end;
      crowd_.assign(laws_.size(), 0);
    }
    if (++crowd_[element] <= 100 + law.table().rows.size()) return {};
    const std::vector<State>& states = law.table().table.states();
    return {Outcome::chatters, message("element '", name(element), "' chatters between the states '",
                                       states[row.from].name(), "' and '", states[row.to].name(), "'")};
  }

  const std::string& name(int element) const { return frame_.system->model.elements[element].name; }

  const TimeFrame& frame_;
  TimeRecord& record_;
  std::vector<RunningLaw> laws_;
  StageSolver solver_;
  TimeStep step_;
  Eigen::VectorXd motion_;  // (s, w) at the end of the record.
  double length_ = 0, crowd_start_ = -std::numeric_limits<double>::infinity();
  std::vector<std::size_t> crowd_;  // Each law's transitions since `crowd_start_`.
  bool has_switched_ = true;
};

EVENTHB_INLINE Status integrate(const TimeFrame& frame, const Eigen::VectorXd& start, double duration,
                                std::size_t max_steps, TimeRecord& record) {
  return TimeIntegrator(frame, record).run(start, duration, max_steps);
}

}  // namespace eventhb::detail
