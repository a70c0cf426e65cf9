// Solves a state's flows on one panel, and tells how well the panel resolves them.
#pragma once

#include "eventhb/states/detail/flow_equations.hpp"
#include "eventhb/states/detail/panel_guard.hpp"
#include "eventhb/states/detail/probe.hpp"

namespace eventhb::detail {

template <class Scalar>
class PanelSolver {
 public:
  using Row = Lanes<Scalar>;

  std::vector<Row> nodes;  ///< The polynomial of each flow.

  PanelSolver(const CompiledTable& table, const Motion<Scalar>& motion) : equations_(table, motion) {}

  /// The probe holds the internal values. `sizes` has an entry for each internal variable, and grows with the flows.
  void enter(Probe<Scalar>& probe, const CompiledState& state, Scalar* sizes) {
    probe_ = &probe;
    state_ = &state;
    sizes_ = sizes;
    equations_.enter(state, probe.values());
    nodes.clear();
    memory_.clear();
    for (const Flow& flow : state.flows) {
      nodes.emplace_back(probe.values()[flow.value].value);
      Scalar& size = sizes[flow.internal];
      size = std::max({size, std::abs(nodes.back()[0]), Scalar(flow.is_angle)});
      memory_.push_back({Row(size > 0 ? size : 1)});
    }
    weights_.assign(state.flows.size(), 0);
    watched_sizes_.assign(state.watched.size(), 0);
    remembers_ = true;
  }

  /// The start is forgotten faster than any panel can follow.
  void forget_start() { remembers_ = false; }

  /// Newton's method from `nodes`. Returns false if it fails.
  bool solve(Scalar begin, Scalar length) {
    constexpr int most_iterations = 16;
    constexpr Scalar slow_contraction = Scalar(0.05);  // A new matrix then costs less than the iterations it saves.
    constexpr Scalar epsilon = std::numeric_limits<Scalar>::epsilon();
    begin_ = begin;
    length_ = length;
    equations_.place(begin, length);
    values().run(state_->flow_setup, probe_->motion());
    bool renews = true;
    Scalar previous = 1;
    for (int iteration = 0; iteration < most_iterations; ++iteration) {
      equations_.set(nodes.data());
      values().run(state_->flow_step);
      if (renews) equations_.factor();
      const Scalar change = relative_size(equations_.correct(nodes.data()));
      if (!std::isfinite(change)) return false;
      const Scalar ratio = iteration == 0 ? 1 : change / previous;
      const bool has_stalled = iteration > 0 && 2 * ratio > 1;
      if (change * ratio <= 2 * epsilon || (has_stalled && change <= flow_tolerance<Scalar>())) return watch();
      if (iteration > 2 && renews && ratio > 1) return false;
      renews = (iteration == 0 ? change : ratio) > slow_contraction;
      previous = change;
    }
    return false;
  }

  /// Where Newton's method fails however short the panel, an angle cannot have blown up, but has no weight and is far
  /// from its course. So it jumps the way that it is driven. Returns false unless all flows are angles.
  bool turn_angles() {
    discard();
    equations_.set(nodes.data());
    values().run(state_->flow_step);
    for (std::size_t k = 0; k < nodes.size(); ++k) {
      const Flow& flow = state_->flows[k];
      if (!flow.is_angle) return false;
      std::fill(nodes[k].at.begin() + 1, nodes[k].at.end(),
                nodes[k][0] + std::copysign(Scalar(1), values()[flow.drive].back()));
    }
    return watch();
  }

  /// In units of the tolerance. An error counts by the flow's weight: where that vanishes, the flow forgets it.
  Scalar error() {
    const FlowRule<Scalar>& rule = FlowRule<Scalar>::get();
    const Scalar tolerance = flow_tolerance<Scalar>();
    Scalar worst = 0;
    const auto note = [&](Scalar tail, Scalar size, Scalar noise) {
      const Scalar error = tail == 0 ? 0 : tail / (tolerance * size + noise);
      const bool is_worst = !(error <= worst) && !std::isnan(worst);
      if (is_worst) worst = error;
      return is_worst;
    };
    Scalar memory_noise = importance_ = 0;
    for (int k = 0; k < std::ssize(nodes); ++k) {
      const Flow& flow = state_->flows[k];
      const Scalar weight = lane_size(values()[flow.weight]), share = weight < weights_[k] ? weight / weights_[k] : 1;
      // A flow that has not settled by a singular end leaps to its last node, and that slope enters the derivatives.
      // It is no speed of the flow, so it excuses no noise.
      constexpr Scalar leap_gain = 2000, near_the_end = Scalar(1e-3);
      const Scalar tail = rule.tail(nodes[k]), leap = tail > 0 && ends_weightless(flow) ? tail / size_of(k) : 0;
      const Scalar give = compliance(k), speed = leap > 0 && share < near_the_end ? 0 : lane_size(values()[flow.speed]);
      const Scalar noise = give * (level_of(flow.drive) + level_of(flow.weight) * speed);
      memory_noise = std::max(memory_noise, give * (level_of(flow.couplings[k]) + level_of(flow.weight) / length_));
      importance_ = std::max(importance_, share);
      if (note(share * tail * (1 + leap_gain * leap), size_of(k), noise)) culprit_ = k;
    }
    for (std::size_t i = 0; i < watched_sizes_.size(); ++i) {
      const Watched& watched = state_->watched[i];
      if (watched.is_by_parameter && !probe_->by_parameters) continue;
      const Row& each = values()[watched.node];
      const Scalar size = (watched.is_step           ? looseness
                           : watched.is_by_parameter ? 1 / looseness
                                                     : 1) *
                          std::max(watched_sizes_[i], lane_size(each));
      note(std::min(length_, Scalar(1)) * rule.tail(each), size, level_of(watched.node));
    }
    for (const int index : state_->flow_guards) {
      const int node = probe_->table().guards[index].excess.value;
      const PanelGuard<Scalar> fitted = guard(index);
      if (fitted.may_hold()) note(importance_ * fitted.tail(), probe_->values()[node].size, level_of(node));
    }
    if (remembers_) note(importance_ * memory_tail(), 1, memory_noise);
    return worst;
  }

  /// Makes the panel's end the start of the next.
  void accept() {
    bool remembers = false;
    for (int k = 0; k < std::ssize(nodes); ++k) {
      sizes_[state_->flows[k].internal] = size_of(k);
      weights_[k] = std::max(weights_[k], lane_size(values()[state_->flows[k].weight]));
      nodes[k] = Row(nodes[k].back());
      Memory& memory = memory_[k];
      memory.size = std::max(memory.size, lane_size(memory.trace));
      memory.trace = Row(memory.trace.back());
      remembers |= std::abs(memory.trace[0]) > flow_tolerance<Scalar>() * memory.size;
    }
    remembers_ = remembers_ && remembers;
    for (std::size_t i = 0; i < watched_sizes_.size(); ++i) {
      watched_sizes_[i] = std::max(watched_sizes_[i], lane_size(values()[state_->watched[i].node]));
    }
  }

  void discard() {
    for (Row& flow : nodes) flow = Row(flow[0]);
  }

  /// Turns the polynomials into a guess for a panel of another length.
  void cut_to(Scalar length) {
    const FlowRule<Scalar>& rule = FlowRule<Scalar>::get();
    for (Row& flow : nodes) {
      const Row changes = flow - Row(flow[0]);
      for (int j = 1; j < lane_count; ++j) {
        flow[j] = flow[0] + lane_dot(rule.basis(rule.places[j] * length / length_), changes);
      }
    }
  }

  /// Whether the polynomials are within so many tolerances of these.
  bool is_near(const std::vector<Row>& others, Scalar tolerances) const {
    for (int k = 0; k < std::ssize(nodes); ++k) {
      if (!(lane_size(nodes[k] - others[k]) <= tolerances * flow_tolerance<Scalar>() * size_of(k))) return false;
    }
    return true;
  }

  /// Moves the panel's end by so little that the flows are straight.
  void stretch(Scalar change) {
    for (int k = 0; k < std::ssize(nodes); ++k) {
      nodes[k].add(change, FlowRule<Scalar>::get().places * values()[state_->flows[k].speed]);
    }
  }

  PanelGuard<Scalar> guard(int index) {
    const int node = probe_->table().guards[index].excess.value;
    return {values()[node], begin_, length_, level_of(node)};
  }

  PanelValues<Scalar>& values() { return equations_.values; }
  Scalar level_of(int node) const { return probe_->coarseness * probe_->values()[node].level(); }
  bool ends_weightless(const Flow& flow) { return std::abs(values()[flow.weight].back()) <= level_of(flow.weight); }
  /// The flow with the largest error.
  const Flow& culprit() const { return state_->flows[culprit_]; }

 private:
  /// On the tolerance of what is no result itself. A logarithm from an exponent gains nothing from the quadrature's
  /// order, and needs the inverse.
  static constexpr Scalar looseness = 30;

  /// What a change of the start has become. A flow that happens to start on its slow course has no transient, but its
  /// derivatives have one, so the panels follow this too.
  struct Memory {
    Row trace;
    Scalar size = 0;
  };

  Scalar size_of(int k) const { return std::max(sizes_[state_->flows[k].internal], lane_size(nodes[k])); }

  /// The most that a unit of error in a flow's equation moves it at a node.
  Scalar compliance(int k) {
    const Row &weight = values()[state_->flows[k].weight], &coupling = values()[state_->flows[k].couplings[k]];
    Scalar least = std::numeric_limits<Scalar>::max();
    for (int j = 1; j < lane_count; ++j) least = std::min(least, std::abs(weight[j]) / length_ + std::abs(coupling[j]));
    return least > 0 ? 1 / least : 0;
  }

  Scalar relative_size(const std::vector<Scalar>& changes) {
    constexpr int stages = FlowRule<Scalar>::stages;
    Scalar total = 0;
    for (int k = 0; k < std::ssize(nodes); ++k) {
      Scalar sum = 0;
      for (int j = 0; j < stages; ++j) sum += std::abs(changes[k * stages + j]);
      if (!std::isfinite(sum)) culprit_ = k;
      if (sum != 0) total += sum / (stages * size_of(k));
    }
    return total;
  }

  /// Computes what is watched at all nodes, and its rounding level at the start. Later nodes may lie beyond the
  /// state's end, where a formula need not have a value.
  bool watch() {
    equations_.set(nodes.data());
    values().run(state_->flow_watch);
    Rounded<Scalar>* rounded = probe_->values().data();
    for (const int index : state_->flow_setup.signals) {
      const Signal& signal = probe_->table().signals[index];
      rounded[signal.node] = {values()[signal.node][0], probe_->bounds(signal.monomial).size()};
    }
    for (int k = 0; k < std::ssize(nodes); ++k) {
      const Flow& flow = state_->flows[k];
      rounded[flow.value] = {nodes[k][0], size_of(k)};
      rounded[flow.speed] = {values()[flow.speed][0], lane_count * lane_count * size_of(k) / length_};
    }
    for (const Program* program : {&state_->flow_setup.program, &state_->flow_step, &state_->flow_watch}) {
      run(*program, rounded);
    }
    for (const Flow& flow : state_->flows) {
      if (!std::isfinite(rounded[flow.drive].value)) return false;
    }
    return true;
  }

  Scalar memory_tail() {
    constexpr int stages = FlowRule<Scalar>::stages;
    constexpr Scalar shortest = 1e-6;  // Of a panel in which it counts.
    changes_.assign(stages * nodes.size(), 0);
    for (int i = 0; i < std::ssize(changes_); ++i) {
      const Flow& flow = state_->flows[i / stages];
      for (std::size_t k = 0; k < nodes.size(); ++k) {
        changes_[i] += values()[flow.couplings[k]][1 + i % stages] * memory_[k].trace[0];
      }
    }
    equations_.template solve<1>(changes_.data(), 1);
    Scalar worst = 0;
    for (int k = 0; k < std::ssize(nodes); ++k) {
      Row& trace = memory_[k].trace;
      for (int j = 0; j < stages; ++j) trace[j + 1] = trace[0] + changes_[k * stages + j];
      worst = std::max(worst, FlowRule<Scalar>::get().tail(trace) / std::max(memory_[k].size, lane_size(trace)));
    }
    return length_ > shortest ? worst / looseness : 0;
  }

  FlowEquations<Scalar, Scalar> equations_;
  Probe<Scalar>* probe_ = nullptr;
  const CompiledState* state_ = nullptr;
  Scalar* sizes_ = nullptr;
  std::vector<Memory> memory_;
  std::vector<Scalar> weights_, watched_sizes_;  // The largest since the state began.
  std::vector<Scalar> changes_;
  Scalar begin_ = 0, length_ = 0, importance_ = 1;
  int culprit_ = 0;
  bool remembers_ = true;
};

}  // namespace eventhb::detail
