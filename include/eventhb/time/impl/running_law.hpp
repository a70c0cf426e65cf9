#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>

#include "eventhb/fourier/roots.hpp"
#include "eventhb/support/detail/linkage.hpp"
#include "eventhb/time/detail/running_law.hpp"

namespace eventhb::detail {

EVENTHB_INLINE RunningLaw::RunningLaw(const TimeFrame& frame, int element, LawState start)
    : frame_(&frame),
      slot_(&frame.system->elements[element]),
      table_(compile(*frame.system->model.elements[element].table)),
      where_(std::move(start)),
      values_(*table_, std::type_identity<double>()),
      rounded_(*table_, std::type_identity<double>()),
      polynomials_(Eigen::MatrixXd::Zero(std::ssize(table_->signals), Collocation::stages + 1)),
      sizes_(polynomials_.rows()),
      noises_(polynomials_.rows()),
      has_fired_(table_->rows.size()) {
  std::vector<double> parameters(slot_->parameters);
  for (int i = 0; i < slot_->parameters; ++i) parameters[i] = frame.formulas[slot_->first_formula + i][jet_value];
  values_.set_constants(frame.omega, parameters.data());
  rounded_.set_constants(frame.omega, parameters.data());
  values_.set_internals(where_.internals.data());
  for (const Signal& signal : table_->signals) {
    Series<double>& series = of_time_.emplace_back();
    if (signal.variable.kind == Variable::Kind::input) continue;
    series = table_->table.functions_of_time()[signal.variable.index];
    for (int k = 0; k < signal.variable.order; ++k) series = series.derivative();
  }
}

EVENTHB_INLINE void RunningLaw::evaluate(double time, const Eigen::Ref<const Eigen::VectorXd>& motion, double* forces,
                                         Eigen::MatrixXd* equations) {
  const CompiledState& state = table_->states[where_.state];
  const Routine& routine = equations != nullptr ? state.pointwise : state.force;
  for (const int index : routine.signals) {
    const Variable& read = table_->signals[index].variable;
    double& value = values_.data()[table_->signals[index].node];
    if (read.kind == Variable::Kind::input) {
      value = frame_->space.inputs[read.order].col(slot_->first_input + read.index).dot(motion);
      for (int k = 0; k < read.order; ++k) value /= frame_->omega;
    } else {
      value = of_time_[index](frame_->omega * time);
    }
  }
  run(routine.program, values_.data());
  for (int o = 0; o < slot_->outputs; ++o) forces[slot_->first_output + o] = values_[state.forces[o]];
  if (equations != nullptr)
    frame_->space.add_slopes(*slot_, *table_, where_.state, values_.data(), frame_->omega, *equations);
}

// The state is continuous from step to step. A top is only as good as the tolerance, and its rate is worse.
EVENTHB_INLINE void RunningLaw::fit_signals(const TimeStep& step) {
  const Eigen::VectorXd magnitudes = step.polynomials.cwiseAbs().rowwise().sum();
  for (int index = 0; index < polynomials_.rows(); ++index) {
    const Variable& read = table_->signals[index].variable;
    if (read.kind != Variable::Kind::input) {
      sizes_[index] = std::abs(of_time_[index].mean()) + of_time_[index].amplitude();
      noises_[index] = 0.1;
      continue;
    }
    const int input = slot_->first_input + read.index, top = frame_->space.top_order[input];
    const int order = std::min(read.order, top);
    const Eigen::VectorXd weights = frame_->space.inputs[order].col(input) / std::pow(frame_->omega, order);
    Eigen::RowVectorXd polynomial = weights.transpose().lazyProduct(step.polynomials);
    sizes_[index] = weights.cwiseAbs().dot(magnitudes);
    if (read.order > top) {
      polynomial = (2 / (step.length * frame_->omega) * polynomial.lazyProduct(frame_->method.derivative)).eval();
      sizes_[index] += polynomial.lpNorm<1>();
    }
    polynomials_.row(index) = polynomial;
    noises_[index] = read.order < top ? 0.1 : read.order == top ? 10 : 1000;
  }
  samples_.noalias() = polynomials_ * frame_->method.sample;
}

EVENTHB_INLINE double RunningLaw::signal_at(int signal, const TimeStep& step, double xi) const {
  if (table_->signals[signal].variable.kind != Variable::Kind::input) {
    return of_time_[signal](frame_->omega * step.time(xi));
  }
  return polynomials_.row(signal).dot(Collocation::basis(xi));
}

EVENTHB_INLINE RunningLaw::GuardCurve RunningLaw::fit_guard(const Guard& guard, const TimeStep& step) {
  constexpr int count = Collocation::samples;
  Eigen::RowVectorXd values(count);
  double size = 0, noise = 0.1;
  for (int j = 0; j < count; ++j) {
    for (const int index : guard.value.signals) {
      const Signal& signal = table_->signals[index];
      const bool is_input = signal.variable.kind == Variable::Kind::input;
      const double value = is_input ? samples_(index, j) : signal_at(index, step, frame_->method.sample_points[j]);
      rounded_.data()[signal.node] = {value, sizes_[index]};
      noise = std::max(noise, noises_[index]);
    }
    run(guard.value.program, rounded_.data());
    values[j] = rounded_[guard.excess.value].value;
    size = std::max(size, rounded_[guard.excess.value].size);
  }
  const Eigen::RowVectorXd cosines = values.lazyProduct(frame_->method.fit_cosines);
  if (!cosines.allFinite()) return {{}, 0, false, false};
  const double tail = cosines.tail(2).lpNorm<1>();
  GuardCurve curve{{}, std::max(noise * frame_->tolerance, 1e-13) * size};
  const double highest = cosines[0] + cosines.tail(count - 1).lpNorm<1>() + 10 * tail;
  curve.may_hold = guard.strict ? highest > curve.noise : highest >= -curve.noise;
  if (!curve.may_hold) return curve;
  curve.is_resolved = tail <= 10 * curve.noise;
  Eigen::VectorXd coefficients = Eigen::VectorXd::Zero(2 * count - 1);
  for (int k = 0; k < count; ++k) coefficients[std::max(0, 2 * k - 1)] = cosines[k];
  curve.excess = Series<double>(coefficients);
  return curve;
}

// A row that has fired at this instant `waits` until its guard is clear of the noise.
EVENTHB_INLINE double RunningLaw::first_true(const GuardCurve& curve, bool is_strict, double from, bool waits) {
  const double start = curve.excess(from);
  if (is_strict ? start > curve.noise : start >= -curve.noise) return from;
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

EVENTHB_INLINE DueTransition RunningLaw::find_transition(const TimeStep& step) {
  DueTransition first;
  const std::vector<int>& rows = table_->states[where_.state].rows;
  if (rows.empty()) return first;
  fit_signals(step);
  rounded_.set_internals(where_.internals.data());
  std::vector<GuardCurve> curves;
  for (const int row : rows) {
    const std::vector<int>& guards = table_->rows[row].guards;
    curves.clear();
    for (const int guard : guards) {
      first.is_resolved = curves.emplace_back(fit_guard(table_->guards[guard], step)).is_resolved && first.is_resolved;
      if (!curves.back().may_hold) break;
    }
    if (!curves.back().may_hold) continue;
    // Each condition in turn moves the time on to where it holds, until none moves it.
    double phase = 0;
    for (std::size_t i = 0, holding = 0; holding < guards.size() && std::isfinite(phase); i = (i + 1) % guards.size()) {
      const double next =
          first_true(curves[i], table_->guards[guards[i]].strict, phase, i == 0 && has_fired_[row] != 0);
      holding = next > phase ? 1 : holding + 1;
      phase = next;
    }
    if (std::isinf(phase) || -std::cos(phase) >= first.xi - 1e-11) continue;
    first.row = row;
    first.xi = -std::cos(phase);
  }
  return first;
}

EVENTHB_INLINE void RunningLaw::fire(const TimeStep& step, const DueTransition& due) {
  const Row& row = table_->rows[due.row];
  for (const int index : row.leaving.signals)
    values_.data()[table_->signals[index].node] = signal_at(index, step, due.xi);
  run(row.leaving.program, values_.data());
  for (const Update& update : row.updates) where_.internals[update.internal] = values_[update.formula.value];
  values_.set_internals(where_.internals.data());
  where_.state = row.to;
  has_fired_[due.row] = 1;
}

}  // namespace eventhb::detail
