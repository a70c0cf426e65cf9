// One element during a time integration. It fires by the rule of the periodic state machine: where a guard last crossed
// zero before it rose clear of the noise, so that a touch fires nothing. Here the noise is the integration's error.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <vector>

#include "eventhb/fourier/roots.hpp"
#include "eventhb/states/detail/firing.hpp"
#include "eventhb/time/detail/running_flows.hpp"
#include "eventhb/time/detail/state_space.hpp"
#include "eventhb/time/detail/time_record.hpp"

namespace eventhb::detail {

/// What all parts of an integration share.
struct TimeFrame {
  const System* system;
  StateSpace space;
  Formulas formulas;
  Collocation method;
  double omega, tolerance;
  Eigen::MatrixXd
      steady_load{};  ///< On the equations: a series in each row, which puts the loss of a steady motion right.
};

class RunningLaw {
 public:
  /// The frame must outlive this.
  RunningLaw(const TimeFrame& frame, int element, LawState start)
      : frame_(&frame),
        slot_(&frame.system->elements[element]),
        where_(std::move(start)),
        values_(table(), std::type_identity<double>()),
        rounded_(table(), std::type_identity<double>()),
        polynomials_(zeros(std::ssize(table().signals), Collocation::stages + 1)),
        sizes_(polynomials_.rows()),
        noises_(polynomials_.rows()),
        fired_(table()),
        flows_(table()) {
    std::vector<double> parameters;
    element_parameters(*slot_, frame.formulas, parameters);
    values_.set_constants(frame.omega, parameters.data());
    rounded_.set_constants(frame.omega, parameters.data());
    values_.set_internals(where_.internals.data());
    for (const Signal& signal : table().signals) of_time_.push_back(table().function_of_time(signal.variable));
  }

  const CompiledTable& table() const { return *slot_->compiled; }
  const LawState& where() const { return where_; }

  RunningFlows& flows() { return flows_; }
  const RunningFlows& flows() const { return flows_; }

  void begin_step(const TimeStep& step) { flows_.begin_step(present(), where_.internals, frame_->omega * step.length); }

  /// Writes its part of all forces for the motion (s, w) at a node, and adds their slopes to the equations if those are
  /// given.
  void evaluate(double time, ConstView motion, int node, double* forces, Eigen::MatrixXd* equations) {
    for (Index k = 0; k < flows_.count(); ++k) {
      values_.data()[present().flows[k].value] = flows_.values(k, node);
      values_.data()[present().flows[k].speed] = flows_.speeds(k, node);
    }
    run_at(equations != nullptr ? present().pointwise : present().force, time, motion);
    for (int o = 0; o < slot_->outputs; ++o) forces[slot_->first_output + o] = values_[present().forces[o]];
    if (equations != nullptr) frame_->space.add_slopes(*slot_, where_.state, values_.data(), frame_->omega, *equations);
    if (flows_.count() > 0) run_at(present().flow_partials, time, motion);
  }

  /// What is left of its flows' equations at the node last evaluated.
  void write_flow_residuals(int node, double* residuals) {
    for (Index k = 0; k < flows_.count(); ++k) {
      const Flow& flow = present().flows[k];
      flows_.weights(k, node) = values_[flow.weight];
      residuals[k] = values_[flow.weight] * values_[flow.speed] - values_[flow.drive];
    }
  }

  /// The slopes there that involve its flows: of the structure's equations by their values, and of their own equations
  /// by (s, w) and by their values. `turn` is the step's length in τ.
  void write_flow_slopes(double turn, View structure_by_flows, View flows_by_motion, View flows_by_flows) {
    for (Index k = 0; k < flows_.count(); ++k) {
      const Flow& flow = present().flows[k];
      for (const Integrand& integrand : present().integrands) {
        const Target& target = table().targets[integrand.target];
        if (target.by != table().graph[flow.value].variable) continue;
        const ConstView output = ConstView(frame_->space.outputs).col(slot_->first_output + target.output);
        add_multiple(values_[integrand.node], output, structure_by_flows.col(k));
      }
      frame_->space.add_flow_slopes(*slot_, flow, values_.data(), frame_->omega, flows_by_motion.row(k));
      for (Index j = 0; j < flows_.count(); ++j) flows_by_flows(k, j) = -values_[flow.couplings[j]];
      const double resistance = std::abs(values_[flow.weight]) / turn + std::abs(flows_by_flows(k, k));
      flows_.reach[k] = resistance > 0 ? norm(flows_by_motion.row(k)) / resistance : 0;
    }
  }

  /// Ends the step at ξ.
  void flow_to(double xi) { flows_.accept(xi, where_.internals); }

  /// The name of an internal variable that runs away, if any.
  std::string racing_flow() const { return flows_.racing() < 0 ? "" : table().table.internals()[flows_.racing()].name; }

  /// The first transition within a step whose polynomials are those of (s, w). Its time is ξ. It is `undefined` if a
  /// guard is not finite, or varies too fast for this step.
  Exit<double> find_exit(const TimeStep& step) {
    constexpr double blur = 5e-12;  // The rounding of a root in ξ.
    Exit<double> first;
    const std::vector<int>& rows = table().states[where_.state].rows;
    if (rows.empty()) return first;
    fit_signals(step);
    rounded_.set_internals(where_.internals.data());
    for (const int row : rows) {
      const std::vector<int>& guards = table().rows[row].guards;
      std::vector<GuardCurve> curves;
      while (curves.size() < guards.size() && (curves.empty() || curves.back().may_hold)) {
        curves.push_back(fit_guard(table().guards[guards[curves.size()]], step));
        if (!curves.back().is_resolved) return {.row = row, .undefined = true};
      }
      if (!curves.back().may_hold) continue;
      const auto first_true = [&](std::size_t i, Exit<double> exit, bool waits) {
        exit.time = first_phase(table().guards[exit.guard], curves[i], exit.time, waits);
        return exit;
      };
      const Exit<double> exit = when_all_hold(table(), row, 0.0, std::numbers::pi, fired_, first_true);
      if (exit.row >= 0) keep_earlier(first, {.row = row, .time = -std::cos(exit.time), .blur = blur});
    }
    return first;
  }

  /// Makes a transition of the step last searched.
  Status fire(const TimeStep& step, const Exit<double>& exit) {
    const Row& row = table().rows[exit.row];
    values_.set_internals(where_.internals.data());
    for (const int index : row.leaving.signals) {
      values_.data()[table().signals[index].node] = signal_at(index, step, exit.time);
    }
    Status status;
    const auto store = [&](const Update& update, double value) { return where_.internals[update.internal] = value; };
    make_assignments(table(), row, values_, status, store);
    values_.set_internals(where_.internals.data());
    where_.state = row.to;
    fired_.add(exit.row);
    return status;
  }

  void let_time_pass() { fired_.clear(); }

 private:
  // The errors of signals, in units of the tolerance. The state is continuous from step to step, w is only as good as
  // the tolerance, and its rate is worse.
  static constexpr double noise_of_state = 0.1, noise_of_highest = 10, noise_of_its_rate = 1000;

  struct GuardCurve {
    Series<double> excess;  ///< Over φ from 0 to π.
    double noise = 0;
    bool may_hold = true, is_resolved = true;
  };

  const CompiledState& present() const { return table().states[where_.state]; }

  void run_at(const Routine& routine, double time, ConstView motion) {
    for (const int index : routine.signals) {
      const Variable& read = table().signals[index].variable;
      double& value = values_.data()[table().signals[index].node];
      if (read.kind == Variable::Kind::input) {
        value = dot(weights(read, read.order), motion);
        for (int k = 0; k < read.order; ++k) value /= frame_->omega;
      } else {
        value = of_time_[index](frame_->omega * time);
      }
    }
    run(routine.program, values_.data());
  }

  /// Those of (s, w) in a rate of an input.
  ConstView weights(const Variable& input, int order) const {
    return ConstView(frame_->space.inputs[order]).col(slot_->first_input + input.index);
  }

  void fit_signals(const TimeStep& step) {
    const ConstView terms = step.polynomials;
    const Eigen::VectorXd magnitudes = vector_from(terms.rows(), [&](Index i) { return sum_of_sizes(terms.row(i)); });
    for (int index = 0; index < polynomials_.rows(); ++index) {
      const Variable& read = table().signals[index].variable;
      if (read.kind != Variable::Kind::input) {
        sizes_[index] = std::abs(of_time_[index].mean()) + of_time_[index].amplitude();
        noises_[index] = noise_of_state;
        continue;
      }
      const int excess = frame_->space.excess_order(*slot_, read), order = read.order - std::max(excess, 0);
      const Eigen::VectorXd in_phase = multiple(1 / std::pow(frame_->omega, order), weights(read, order));
      const View polynomial = View(polynomials_).row(index);
      for (Index k = 0; k < terms.cols(); ++k) polynomial(0, k) = dot(in_phase, terms.col(k));
      sizes_[index] = 0;
      for (Index i = 0; i < terms.rows(); ++i) sizes_[index] += std::abs(in_phase[i]) * magnitudes[i];
      if (excess > 0) {
        copy(product(polynomial, frame_->method.derivative), polynomial);
        scale(polynomial, 2 / (step.length * frame_->omega));
        sizes_[index] += sum_of_sizes(polynomial);
      }
      noises_[index] = excess < 0 ? noise_of_state : excess == 0 ? noise_of_highest : noise_of_its_rate;
    }
    samples_ = product(polynomials_, frame_->method.sample);
    flow_samples_ = product(flows_.polynomials, frame_->method.sample);
  }

  double signal_at(int signal, const TimeStep& step, double xi) const {
    if (table().signals[signal].variable.kind != Variable::Kind::input) {
      return of_time_[signal](frame_->omega * step.time(xi));
    }
    return image(ConstView(polynomials_).row(signal), Collocation::basis(xi))[0];
  }

  GuardCurve fit_guard(const Guard& guard, const TimeStep& step) {
    constexpr int count = Collocation::samples;
    constexpr double least_noise = 1e-13;  // The rounding of the fit itself.
    constexpr double tail_margin = 10;     // The last two terms show the fit's error only to about this factor.
    Eigen::VectorXd values(count);
    double size = 0, noise = noise_of_state;
    for (int j = 0; j < count; ++j) {
      for (const int index : guard.value.signals) {
        const Signal& signal = table().signals[index];
        const bool is_input = signal.variable.kind == Variable::Kind::input;
        const double value = is_input ? samples_(index, j) : signal_at(index, step, frame_->method.sample_points[j]);
        rounded_.data()[signal.node] = {value, sizes_[index]};
        noise = std::max(noise, noises_[index]);
      }
      for (Index k = 0; k < flows_.count(); ++k) {
        rounded_.data()[present().flows[k].value] = {flow_samples_(k, j), flows_.noise_size(k)};
      }
      run(guard.value.program, rounded_.data());
      values[j] = rounded_[guard.excess.value].value;
      size = std::max(size, rounded_[guard.excess.value].size);
    }
    const Eigen::VectorXd cosines = image(frame_->method.fit_cosines, values);  // That matrix is symmetric.
    if (!all_finite(cosines)) return {{}, 0, false, false};
    const double tail = sum_of_sizes(ConstView(cosines).tail(2));
    GuardCurve curve{{}, std::max(noise * frame_->tolerance, least_noise) * size};
    const double highest = cosines[0] + sum_of_sizes(ConstView(cosines).tail(count - 1)) + tail_margin * tail;
    curve.may_hold = holds(guard, highest, curve.noise);
    if (!curve.may_hold) return curve;
    curve.is_resolved = tail <= tail_margin * curve.noise;
    Eigen::VectorXd coefficients = zeros(2 * count - 1);
    for (int k = 0; k < count; ++k) coefficients[std::max(0, 2 * k - 1)] = cosines[k];
    curve.excess = Series<double>(coefficients);
    return curve;
  }

  /// The first φ from `from` on at which a condition holds; infinity if there is none in the step.
  static double first_phase(const Guard& guard, const GuardCurve& curve, double from, bool waits) {
    if (holds(guard, curve.excess(from), curve.noise)) return from;
    double clear = std::numeric_limits<double>::infinity();
    for (const Root<double>& root : roots(curve.excess - curve.noise)) {
      if (root.rising && root.phase >= from && root.phase <= std::numbers::pi) clear = std::min(clear, root.phase);
    }
    if (waits || std::isinf(clear)) return clear;
    for (const Root<double>& root : roots(curve.excess)) {
      if (root.rising && root.phase > from && root.phase <= clear) from = root.phase;
    }
    return from;
  }

  const TimeFrame* frame_;
  const System::Slot* slot_;
  LawState where_;
  Values<double> values_;
  Values<Rounded<double>> rounded_;
  std::vector<Series<double>> of_time_;    // For each signal; unused for inputs.
  Eigen::MatrixXd polynomials_, samples_;  // A row for each signal.
  Eigen::VectorXd sizes_, noises_;
  FiredRows fired_;
  RunningFlows flows_;
  Eigen::MatrixXd flow_samples_;
};

}  // namespace eventhb::detail
