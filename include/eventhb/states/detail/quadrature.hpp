// Nodes for integrating forces that are not polynomials, between the exact transitions.
//
// An interval is mapped by τ = begin + length u² (3 - 2u), which makes a half-integer power at either end smooth.
// Gauss panels in u are halved until the force and its partial derivatives are resolved, also times the highest wave.
#pragma once

#include "eventhb/states/detail/path.hpp"
#include "eventhb/states/detail/probe.hpp"
#include "eventhb/support/detail/message.hpp"

namespace eventhb::detail {

/// Place and weight as fractions of an interval.
template <class Scalar>
struct QuadratureNode {
  Scalar place;
  Scalar weight;
};

/// The Gauss-Legendre rule on [0, 1], by Newton's iteration on the three-term recurrence.
template <class Scalar>
std::vector<QuadratureNode<Scalar>> gauss_rule(int points) {
  std::vector<QuadratureNode<Scalar>> rule;
  for (int i = 0; i < points; ++i) {
    Scalar x = std::cos(std::numbers::pi_v<Scalar> * (4 * i + 3) / (4 * points + 2));
    Scalar slope = 1;
    for (int iteration = 0; iteration < 6; ++iteration) {
      Scalar previous = 1;
      Scalar value = x;
      for (int n = 2; n <= points; ++n)
        previous = std::exchange(value, ((2 * n - 1) * x * value - (n - 1) * previous) / n);
      slope = points * (previous - x * value) / (1 - x * x);
      x -= value / slope;
    }
    rule.push_back({(1 - x) / 2, 1 / ((1 - x * x) * slope * slope)});
  }
  return rule;
}

template <class Scalar>
class Quadrature {
 public:
  /// The nodes of the interval that begins at a step of the cycle.
  std::span<const QuadratureNode<Scalar>> nodes(const StatePath<Scalar>& path, int step) const {
    return {nodes_.data() + starts_[step - path.cycle], nodes_.data() + starts_[step - path.cycle + 1]};
  }

  Status plan(const StatePath<Scalar>& path, Probe<Scalar>& probe) {
    nodes_.clear();
    starts_.assign(1, 0);
    for (int step = path.cycle; step <= path.last_interval(); ++step) {
      const int state = path.steps[step].state;
      state_ = &probe.table().states[state];
      begin_ = path.steps[step].phase;
      length_ = path.length(step);
      if (!state_->sampled.empty() && length_ > 0) {
        probe.values().set_internals(path.internals_after(step));
        if (const Outcome outcome = plan_interval(probe); outcome != Outcome::success) {
          return {outcome,
                  message("the force of state '", probe.table().table.states()[state].name(), "' ",
                          outcome == Outcome::not_finite ? "has no finite value or slope" : "is too rough to integrate",
                          " near phase ", std::fmod(last_time_, two_pi<Scalar>))};
        }
      }
      starts_.push_back(nodes_.size());
    }
    return {};
  }

 private:
  static constexpr int points = 20;
  static constexpr int deepest = 40;
  static constexpr std::size_t most_nodes = 4'000'000;

  struct Estimate {
    Scalar plain = 0;
    Pair<Scalar> modulated;
    Scalar noise = 0;
    Scalar size = 0;
  };

  Outcome plan_interval(Probe<Scalar>& probe) {
    if (rule_.empty()) rule_ = gauss_rule<Scalar>(points);
    highest_ = static_cast<Scalar>(2 * probe.motion().harmonics());
    const int panels = 1 + static_cast<int>(length_ * (highest_ + probe.motion().signal_order()) / 12);
    estimates_.assign(state_->sampled.size(), {});
    for (int i = 0; i < panels; ++i) {
      if (!add_panel(probe, Scalar(i) / panels, Scalar(i + 1) / panels, 1)) return Outcome::not_finite;
    }
    tolerances_.clear();
    for (const Estimate& whole : estimates_) tolerances_.push_back(16 * rounding_level(whole.size));
    Outcome outcome = Outcome::success;
    for (int i = 0; i < panels && outcome == Outcome::success; ++i) {
      outcome = resolve(probe, Scalar(i) / panels, Scalar(i + 1) / panels, 0);
    }
    return outcome;
  }

  Outcome resolve(Probe<Scalar>& probe, Scalar low, Scalar high, int depth) {
    const Scalar middle = (low + high) / 2;
    std::fill(estimates_.begin(), estimates_.end(), Estimate{});
    if (!add_panel(probe, low, high, -1) || !add_panel(probe, low, middle, 1) || !add_panel(probe, middle, high, 1)) {
      return Outcome::not_finite;
    }
    bool resolved = true;
    for (std::size_t i = 0; i < estimates_.size(); ++i) {
      const Estimate& error = estimates_[i];
      const Scalar largest =
          std::max({std::abs(error.plain), std::abs(error.modulated.c), std::abs(error.modulated.s)});
      resolved = resolved && largest <= tolerances_[i] + error.noise;
    }
    if (resolved) {
      for (const QuadratureNode<Scalar>& node : rule_) nodes_.push_back(mapped(node, low, high));
      return Outcome::success;
    }
    if (depth == deepest || nodes_.size() > most_nodes) return Outcome::not_converged;
    const Outcome first = resolve(probe, low, middle, depth + 1);
    return first == Outcome::success ? resolve(probe, middle, high, depth + 1) : first;
  }

  bool add_panel(Probe<Scalar>& probe, Scalar low, Scalar high, Scalar sign) {
    for (const QuadratureNode<Scalar>& plain : rule_) {
      const QuadratureNode<Scalar> node = mapped(plain, low, high);
      last_time_ = begin_ + length_ * node.place;
      probe.run_at(state_->sample, probe.waves_at(last_time_));
      const Pair<Scalar> wave = first_wave(highest_ * length_ * node.place);
      for (std::size_t i = 0; i < estimates_.size(); ++i) {
        const Rounded<Scalar>& f = probe.values()[state_->sampled[i]];
        if (!std::isfinite(f.value)) return false;
        const Scalar share = sign * node.weight * f.value;
        Estimate& sum = estimates_[i];
        sum = {sum.plain + share,
               {sum.modulated.c + share * wave.c, sum.modulated.s + share * wave.s},
               sum.noise + node.weight * f.level() / 16,
               sum.size + std::abs(share)};
      }
    }
    return true;
  }

  static QuadratureNode<Scalar> mapped(const QuadratureNode<Scalar>& node, Scalar low, Scalar high) {
    const Scalar u = low + (high - low) * node.place;
    return {u * u * (3 - 2 * u), 6 * u * (1 - u) * (high - low) * node.weight};
  }

  std::vector<QuadratureNode<Scalar>> rule_;
  std::vector<QuadratureNode<Scalar>> nodes_;
  std::vector<std::size_t> starts_;
  std::vector<Estimate> estimates_;
  std::vector<Scalar> tolerances_;
  const CompiledState* state_ = nullptr;
  Scalar begin_ = 0;
  Scalar length_ = 0;
  Scalar highest_ = 0;
  Scalar last_time_ = 0;
};

}  // namespace eventhb::detail
