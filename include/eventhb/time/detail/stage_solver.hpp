// Solves one step of the collocation by a simplified Newton method. Its unknowns are the highest derivatives w at the
// nodes, from which the states follow by integration, and likewise the speeds of the flows.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "eventhb/time/detail/running_law.hpp"

namespace eventhb::detail {

class StageSolver {
 public:
  StageSolver(const TimeFrame& frame, std::vector<RunningLaw>& laws)
      : frame_(frame),
        space_(frame.space),
        laws_(laws),
        s_(space_.states()),
        n_(space_.coordinates()),
        motion_(s_ + n_, stages),
        forces_(space_.outputs.cols(), stages),
        once_(s_, n_),
        twice_(s_, n_) {
    space_.rates(zeros(s_, n_), identity(n_), once_);
    space_.rates(once_, zeros(n_, n_), twice_);
  }

  /// Fills in the step's polynomials of (s, w), from their values at its start. After a switch the last Jacobian no
  /// longer fits, and w may be far off however short the step is.
  Status solve(ConstView start, TimeStep& step, bool has_switched) {
    constexpr int most_iterations = 12;          // Beyond them a shorter step is cheaper,
    constexpr int most_after_switch = 50;        // but after a switch that would not help.
    constexpr double share_of_tolerance = 0.01;  // Keeps the iteration's error out of the step's estimate.
    constexpr double rounding = 1e-14;
    constexpr double slow_contraction = 0.05;  // A new Jacobian then costs less than the iterations that it saves.
    const ConstView state = start.head(s_);
    for (int i = 0; i < stages; ++i) copy(start, motion_.col(i));
    integrate_states(state, step.length);
    first_flows_.assign(1, n_);
    for (RunningLaw& law : laws_) {
      law.begin_step(step);
      first_flows_.push_back(first_flows_.back() + law.flows().count());
    }
    residual_.resize(unknowns(), stages);
    const Eigen::MatrixXd loads = loads_at(step);
    bool renews = has_switched || step.length != factored_length_;
    double previous = std::numeric_limits<double>::infinity();
    for (int iteration = 0; iteration < (has_switched ? most_after_switch : most_iterations); ++iteration) {
      if (renews) {
        if (Status status = factor_jacobian(step); !status) return status;
      } else {
        for (int i = 0; i < stages; ++i) evaluate_forces(step, i, nullptr);
      }
      const double change = correct(state, step.length, loads);
      if (!std::isfinite(change)) return not_finite();
      if (change <= std::max(share_of_tolerance * frame_.tolerance, rounding)) {
        fit(state, step);
        return {};
      }
      renews = change > slow_contraction * previous;
      previous = change;
    }
    return {Outcome::not_converged, "no step converges, however short"};
  }

  /// The error of the polynomials last fitted, by their highest terms, in units of the tolerance.
  double error(const TimeStep& step) const {
    constexpr double second_weight = 0.02;    // The last term vanishes where the motion is odd about the middle.
    constexpr double algebraic_weight = 0.2;  // Their polynomials end one degree earlier, with a larger term.
    constexpr double least_size = 1e-6;       // Of the largest so far: a motion that dies out is not followed for ever.
    const ConstView last = ConstView(step.polynomials).col(stages),
                    second = ConstView(step.polynomials).col(stages - 1);
    const double tail = norm(last.head(s_)) + second_weight * norm(second.head(s_)) +
                        algebraic_weight * norm(second.tail(space_.algebraic));
    double worst = tail > 0 ? tail / std::max(size_of(motion_), least_size * largest_) : 0;
    for (const RunningLaw& law : laws_) worst = std::max(worst, law.flows().error());
    return worst / frame_.tolerance;
  }

  /// The polynomials of the coordinates and the forces, for a step that stands.
  Eigen::MatrixXd accept(const TimeStep& step) {
    largest_ = std::max(largest_, size_of(motion_));
    Eigen::MatrixXd polynomials = zeros(n_ + forces_.rows(), stages + 1);
    add_product(1, space_.positions, step.polynomials, View(polynomials).head(n_));
    add_product(1, forces_, frame_.method.fit_nodes, View(polynomials).tail(forces_.rows()));
    return polynomials;
  }

 private:
  static constexpr int stages = Collocation::stages;

  static Status not_finite() { return {Outcome::not_finite, "the motion or a force is not finite"}; }

  /// Of the states and the algebraic coordinates, which share a unit.
  double size_of(ConstView motion) const {
    const ConstView states = motion.head(s_), algebraic = motion.tail(space_.algebraic);
    return std::sqrt((dot(states, states) + dot(algebraic, algebraic)) / stages);
  }

  double time(const TimeStep& step, Index node) const { return step.start + step.length * frame_.method.nodes[node]; }

  Eigen::MatrixXd loads_at(const TimeStep& step) const {
    const std::vector<System::LoadTerm>& terms = frame_.system->loads;
    const auto value = [&](Index j, Index node) {
      const double phase = terms[j].harmonic * frame_.omega * time(step, node);
      return frame_.formulas[terms[j].cosine][jet_value] * std::cos(phase) +
             frame_.formulas[terms[j].sine][jet_value] * std::sin(phase);
    };
    Eigen::MatrixXd loads = product(space_.loads, matrix_from(std::ssize(terms), stages, value));
    if (frame_.steady_load.size() == 0) return loads;
    const auto wave = [&](Index c, Index node) {
      const Index harmonic = (c + 1) / 2;
      const double phase = static_cast<double>(harmonic) * frame_.omega * time(step, node);
      return c % 2 == 0 && c > 0 ? std::sin(phase) : std::cos(phase);
    };
    add_product(1, frame_.steady_load, matrix_from(frame_.steady_load.cols(), stages, wave), loads);
    return loads;
  }

  // The first pass settles the velocities, and the second the positions.
  void integrate_states(ConstView state, double length) {
    Eigen::MatrixXd rates(s_, stages);
    const View states = View(motion_).head(s_);
    for (int pass = 0; pass < 2; ++pass) {
      space_.rates(states, View(motion_).tail(n_), rates);
      for (int i = 0; i < stages; ++i) copy(state, states.col(i));
      add_product(length, rates, frame_.method.integral, states);
    }
  }

  /// At each node: w, and then the flows of each law.
  Index unknowns() const { return first_flows_.back(); }

  /// One Newton step with the present forces and factors. Returns the relative size of the change.
  double correct(ConstView state, double length, ConstView loads) {
    Eigen::MatrixXd change = motion_;
    const View excess = View(residual_).head(n_);
    fill(excess, 0);
    add_product(1, space_.equations, motion_, excess);
    add_product(1, space_.outputs, forces_, excess);
    add_multiple(-1, loads, excess);
    lu_.solve(View(residual_.data(), residual_.size()));
    add_multiple(-1, excess, View(motion_).tail(n_));
    integrate_states(state, length);
    add_multiple(-1, motion_, change);
    const double size = size_of(motion_), moved = size_of(change);
    double total = moved == 0 ? 0 : moved / std::max(size, moved);
    for (std::size_t e = 0; e < laws_.size() && unknowns() > n_; ++e) {
      RunningFlows& flows = laws_[e].flows();
      total += flows.correct(ConstView(residual_).segment(first_flows_[e], flows.count()), frame_.method, size);
    }
    return std::isfinite(size) ? total : size;
  }

  void evaluate_forces(const TimeStep& step, int node, Eigen::MatrixXd* equations) {
    for (std::size_t e = 0; e < laws_.size(); ++e) {
      laws_[e].evaluate(time(step, node), motion_.col(node), node, forces_.col(node).data(), equations);
      laws_[e].write_flow_residuals(node, residual_.col(node).data() + first_flows_[e]);
    }
  }

  /// Evaluates the forces too.
  Status factor_jacobian(const TimeStep& step) {
    const Index all = unknowns();
    const double turn = frame_.omega * step.length;
    Eigen::MatrixXd first = frame_.method.integral;
    scale(first, step.length);
    const Eigen::MatrixXd second = product(first, first);
    const View jacobian = lu_.reset(all * stages);
    for (int i = 0; i < stages; ++i) {
      // The equations by (s, w), and by what the unknowns add with one integration in time.
      Eigen::MatrixXd equations = zeros(all, s_ + n_), by_first = zeros(all, all);
      copy(space_.equations, View(equations).head(n_));
      evaluate_forces(step, i, &equations);
      const View own = jacobian.block(i * all, i * all, all, all);
      for (std::size_t e = 0; e < laws_.size() && all > n_; ++e) {
        const Index begin = first_flows_[e], count = laws_[e].flows().count();
        const View by_flows = View(by_first).columns(begin, count);
        laws_[e].write_flow_slopes(turn, by_flows.head(n_), View(equations).segment(begin, count),
                                   by_flows.segment(begin, count));
        scale(by_flows, frame_.omega);
        for (Index k = 0; k < count; ++k) {
          const double weight = laws_[e].flows().weights(k, i);
          own(begin + k, begin + k) = weight == 0 && by_flows(begin + k, k) == 0 ? 1 : weight;
        }
      }
      const ConstView by_state = ConstView(equations).columns(0, s_);
      add_product(1, by_state, once_, View(by_first).columns(0, n_));
      const Eigen::MatrixXd by_second = product(by_state, twice_);
      for (int j = 0; j < stages; ++j) {
        add_multiple(first(j, i), by_first, jacobian.block(i * all, j * all, all, all));
        add_multiple(second(j, i), by_second, jacobian.block(i * all, j * all, all, n_));
      }
      add_multiple(1, ConstView(equations).columns(s_, n_), own.columns(0, n_));
    }
    factored_length_ = 0;
    if (!all_finite(jacobian)) return not_finite();
    if (lu_.factor_in_place().sign == Determinant::singular) {
      return {Outcome::singular, "the equations do not determine a motion without mass or damping"};
    }
    factored_length_ = step.length;
    return {};
  }

  void fit(ConstView state, TimeStep& step) const {
    Eigen::MatrixXd values(s_, stages + 1);
    copy(state, values.col(0));
    copy(ConstView(motion_).head(s_), View(values).columns(1, stages));
    step.polynomials.setZero(s_ + n_, stages + 1);
    add_product(1, values, frame_.method.fit_start_and_nodes, View(step.polynomials).head(s_));
    add_product(1, ConstView(motion_).tail(n_), frame_.method.fit_nodes, View(step.polynomials).tail(n_));
    for (RunningLaw& law : laws_) law.flows().fit(frame_.method);
  }

  const TimeFrame& frame_;
  const StateSpace& space_;
  std::vector<RunningLaw>& laws_;
  Index s_, n_;
  Eigen::MatrixXd motion_, forces_;  // A column for each node.
  Eigen::MatrixXd once_, twice_;     // What w adds to the states by one integration, and by two.
  Eigen::MatrixXd residual_;         // Of all unknowns, a column for each node.
  std::vector<Index> first_flows_;   // Each law's place among the unknowns of a node, and then their number.
  Lu<> lu_;
  double factored_length_ = 0, largest_ = 0;
};

}  // namespace eventhb::detail
