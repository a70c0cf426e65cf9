// Nodes for integrating forces that are not polynomials, between the exact transitions.
//
// An interval is mapped by τ = begin + length u² (3 - 2u), which makes a half-integer power at either end smooth.
// Gauss panels in u are halved until the force and its partial derivatives are resolved, also times the highest wave.
// A panel whose Legendre terms fall off quickly is resolved. Otherwise it is compared with its halves.
#pragma once

#include <functional>

#include "eventhb/fourier/detail/legendre.hpp"
#include "eventhb/states/detail/panel_values.hpp"
#include "eventhb/states/detail/path.hpp"
#include "eventhb/states/detail/probe.hpp"
#include "eventhb/support/detail/message.hpp"

namespace eventhb::detail {

/// As fractions of an interval.
template <class Scalar>
struct QuadraturePanel {
  Lanes<Scalar> places, weights;
};

template <class Scalar>
class Quadrature {
 public:
  [[gnu::cold]] Quadrature(const CompiledTable& table, const Motion<Scalar>& motion)
      : values_(table, motion.signal_order()) {
    if (!table.has_panels) return;
    const std::vector<QuadratureNode<Scalar>> rule = gauss_rule<Scalar>(lane_count);
    for (int j = 0; j < lane_count; ++j) {
      rule_.places[j] = rule[j].place;
      rule_.weights[j] = rule[j].weight;
      for (int i = 0; i < 4; ++i) {
        const int degree = (i < 2 ? lane_count : lane_count / 2) - 1 - i % 2;
        terms_[i][j] = Scalar(2 * degree + 1) * Legendre<Scalar>(degree, 2 * rule[j].place - 1).value;
      }
    }
  }

  /// Those of the interval that begins at a step of the cycle.
  std::span<const QuadraturePanel<Scalar>> panels(const StatePath<Scalar>& path, int step) const {
    return {panels_.data() + starts_[step - path.cycle], panels_.data() + starts_[step - path.cycle + 1]};
  }

  Status plan(const StatePath<Scalar>& path, Probe<Scalar>& probe) {
    panels_.clear();
    starts_.assign(1, 0);
    for (int step = path.cycle; step <= path.last_interval(); ++step) {
      const int state = path.steps[step].state;
      state_ = &probe.table().states[state];
      begin_ = path.steps[step].phase;
      length_ = path.length(step);
      if (!state_->sampled.empty() && state_->flows.empty() && length_ > 0) {
        probe.values().set_internals(path.internals_after(step));
        if (const Outcome outcome = plan_interval(probe); outcome != Outcome::success) {
          return {outcome,
                  message("the force of state '", probe.table().table.states()[state].name(), "' ",
                          outcome == Outcome::not_finite ? "has no finite value or slope" : "is too rough to integrate",
                          " near phase ", std::fmod(last_time_, two_pi<Scalar>))};
        }
      }
      starts_.push_back(panels_.size());
    }
    return {};
  }

 private:
  static constexpr int shallow = 3, deepest = 40;  // Halvings. After the first few, what is left may be rounding.
  static constexpr std::size_t most_panels = 200'000;

  struct Estimate {
    Scalar plain = 0;
    Pair<Scalar> modulated;
  };

  Outcome plan_interval(Probe<Scalar>& probe) {
    highest_ = static_cast<Scalar>(2 * probe.motion().harmonics());
    const int panels = 1 + static_cast<int>(length_ * (highest_ + probe.motion().signal_order()) / 12);
    const std::size_t count = state_->sampled.size();
    values_.enter(*state_, probe.values());
    estimates_.resize(count);
    tolerances_.assign(count, 0);
    errors_.resize((panels + 1) * count);
    for (int i = 0; i < panels; ++i) {
      const QuadraturePanel<Scalar> panel = mapped(Scalar(i) / panels, Scalar(i + 1) / panels);
      extrapolate_errors(probe, panel, &errors_[(i + 1) * count]);
      for (std::size_t k = 0; k < count; ++k) {
        const Lanes<Scalar>& f = values_[state_->sampled[k]];
        const Scalar size = lane_dot(panel.weights, Lanes<Scalar>::from([&](int j) { return std::abs(f[j]); }));
        tolerances_[k] += 16 * rounding_level(size);
        if (!std::isfinite(size)) return Outcome::not_finite;
      }
      // Only numbers that know their rounding tell a root of a negative number from one of zero.
      if (!is_finite_at(probe, last_time_)) return Outcome::not_finite;
    }
    Outcome outcome = Outcome::success;
    for (int i = 0; i < panels && outcome == Outcome::success; ++i) {
      std::copy_n(&errors_[(i + 1) * count], count, errors_.begin());
      outcome = resolve(probe, Scalar(i) / panels, Scalar(i + 1) / panels, 0);
    }
    return outcome;
  }

  /// The last Legendre terms, times their ratio to those of half the degree.
  void extrapolate_errors(const Probe<Scalar>& probe, const QuadraturePanel<Scalar>& panel, Scalar* errors) {
    evaluate(probe, panel);
    for (const int node : state_->sampled) {
      const Lanes<Scalar> shares = panel.weights * values_[node];
      const auto term = [&](int i) { return std::abs(lane_dot(shares, terms_[i])); };
      const Scalar last = term(0) + term(1), middle = term(2) + term(3);
      *errors++ = last < middle ? last * last / middle : last;
    }
  }

  bool is_finite_at(Probe<Scalar>& probe, Scalar time) {
    probe.run_at(state_->sample, probe.waves_at(last_time_ = time));
    const auto is_finite = [&](int node) { return std::isfinite(probe.values()[node].value); };
    return std::all_of(state_->sampled.begin(), state_->sampled.end(), is_finite);
  }

  /// At the depth 0, `errors_` begins with those of the panel.
  [[gnu::noinline]] Outcome resolve(Probe<Scalar>& probe, Scalar low, Scalar high, int depth) {
    const QuadraturePanel<Scalar> panel = mapped(low, high);
    const Scalar middle = (low + high) / 2;
    if (state_->has_steps || depth >= shallow) {
      if (!compare_with_halves(probe, low, high, depth)) return Outcome::not_finite;
    } else if (depth > 0) {
      extrapolate_errors(probe, panel, errors_.data());
    }
    const bool resolved = are_errors_small();
    if (resolved) {
      panels_.push_back(panel);
      return Outcome::success;
    }
    if (depth == deepest || panels_.size() > most_panels) return Outcome::not_converged;
    const Outcome first = resolve(probe, low, middle, depth + 1);
    return first == Outcome::success ? resolve(probe, middle, high, depth + 1) : first;
  }

  bool are_errors_small() const {
    return std::equal(tolerances_.begin(), tolerances_.end(), errors_.begin(), std::greater_equal<>());
  }

  /// Sets the errors, less what may be rounding. Returns false if a value is not finite.
  bool compare_with_halves(Probe<Scalar>& probe, Scalar low, Scalar high, int depth) {
    const Scalar middle = (low + high) / 2;
    const QuadraturePanel<Scalar> whole = mapped(low, high);
    std::fill(estimates_.begin(), estimates_.end(), Estimate{});
    add_panel(probe, whole, -1);
    add_panel(probe, mapped(low, middle), 1);
    add_panel(probe, mapped(middle, high), 1);
    for (std::size_t i = 0; i < estimates_.size(); ++i) {
      const Estimate& error = estimates_[i];
      errors_[i] = std::max({std::abs(error.plain), std::abs(error.modulated.c), std::abs(error.modulated.s)});
      if (!std::isfinite(error.plain)) return false;
    }
    if (depth < shallow || are_errors_small()) return true;
    for (int j = 0; j < lane_count; ++j) {
      if (!is_finite_at(probe, begin_ + length_ * whole.places[j])) return false;
      for (std::size_t i = 0; i < estimates_.size(); ++i) {
        errors_[i] -= whole.weights[j] * probe.values()[state_->sampled[i]].level() / 8;
      }
    }
    return true;
  }

  [[gnu::noinline]] void add_panel(const Probe<Scalar>& probe, const QuadraturePanel<Scalar>& panel, Scalar sign) {
    evaluate(probe, panel);
    const Pair<Lanes<Scalar>> wave = first_wave(Lanes<Scalar>(highest_ * length_) * panel.places);
    for (std::size_t i = 0; i < estimates_.size(); ++i) {
      const Lanes<Scalar> shares = panel.weights * values_[state_->sampled[i]];
      estimates_[i].plain += sign * lane_dot(shares, Lanes<Scalar>(1));
      estimates_[i].modulated.c += sign * lane_dot(shares, wave.c);
      estimates_[i].modulated.s += sign * lane_dot(shares, wave.s);
    }
  }

  void evaluate(const Probe<Scalar>& probe, const QuadraturePanel<Scalar>& panel) {
    Lanes<Scalar> times(begin_);
    times.add(length_, panel.places);
    last_time_ = times[lane_count / 2];
    values_.place(times);
    values_.run(state_->sample, probe.motion());
  }

  [[gnu::noinline]] QuadraturePanel<Scalar> mapped(Scalar low, Scalar high) const {
    QuadraturePanel<Scalar> panel;
    for (int j = 0; j < lane_count; ++j) {
      const Scalar u = low + (high - low) * rule_.places[j];
      panel.places[j] = u * u * (3 - 2 * u);
      panel.weights[j] = 6 * u * (1 - u) * (high - low) * rule_.weights[j];
    }
    return panel;
  }

  QuadraturePanel<Scalar> rule_;
  std::array<Lanes<Scalar>, 4> terms_;  // From weighted values to the two last Legendre terms, and two in the middle.
  PanelValues<Scalar> values_;
  std::vector<QuadraturePanel<Scalar>> panels_;
  std::vector<std::size_t> starts_;
  std::vector<Estimate> estimates_;
  std::vector<Scalar> tolerances_, errors_;
  const CompiledState* state_ = nullptr;
  Scalar begin_ = 0;
  Scalar length_ = 0;
  Scalar highest_ = 0;
  Scalar last_time_ = 0;
};

}  // namespace eventhb::detail
