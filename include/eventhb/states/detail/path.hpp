// The transitions of one run, from the initial state to the end of the first cycle that repeats.
#pragma once

#include <cmath>
#include <cstdint>
#include <utility>
#include <vector>

#include "eventhb/fourier/detail/spectrum.hpp"
#include "eventhb/states/detail/lanes.hpp"

namespace eventhb::detail {

template <class Scalar>
struct Step {
  int row = -1;    ///< -1 for the start.
  int guard = -1;  ///< The condition that set the time; -1 if the step shares the instant of the one before.
  int state = 0;   ///< The one that it enters.
  int period = 0;
  Scalar phase = 0;
  Scalar blur = 0;
  Pair<Scalar> wave{1, 0};
  bool jumps = false;
  bool is_marker = false;  ///< No transition, but the instant at which a law with flows is looked at in each period.
  int panels = 0;          ///< How many lie before it.

  Scalar since(const Step& earlier) const {
    return (period - earlier.period) * two_pi<Scalar> + (phase - earlier.phase);
  }
};

/// A stretch of a flow. Its offset counts from the step that began the state.
template <class Scalar>
struct FlowPanel {
  Scalar offset, length;
  int first_node;
};

/// At a marker, the internal values were moved on to  v_from + gains (v - v_from).
struct Skip {
  int step, from;
};

/// The cycle runs from step `cycle` to the last one, which repeats it. If they are the same, its state lasts for ever.
template <class Scalar>
struct StatePath {
  std::vector<Step<Scalar>> steps;
  std::vector<Scalar> internals;  ///< `width` of them after each step.
  int width = 0;
  int cycle = 0;
  bool has_lost_start = false;  ///< The first step's values are no longer the initial ones: those have faded.
  int start_harmonic = 0;       ///< As in `LawStart`.
  std::vector<FlowPanel<Scalar>> panels;
  std::vector<Lanes<Scalar>> nodes;  ///< For each panel, the polynomial of each flow of its state.
  std::vector<Skip> skips;
  std::vector<Scalar> gains;  ///< `width` squared for each skip.

  /// Those up to the next step.
  std::span<const FlowPanel<Scalar>> panels_after(int step) const {
    const int end = step < last() ? steps[step + 1].panels : static_cast<int>(panels.size());
    return {panels.data() + steps[step].panels, panels.data() + end};
  }
  void add_panel(Scalar offset, Scalar span, const std::vector<Lanes<Scalar>>& polynomials) {
    panels.push_back({offset, span, static_cast<int>(nodes.size())});
    for (const Lanes<Scalar>& polynomial : polynomials) nodes.push_back(polynomial);
  }
  bool flows_in_cycle() const { return steps[cycle].panels < steps.back().panels; }

  /// Forgets what came after a step, and a skip at it.
  void cut_after(int step) {
    steps.resize(step + 1);
    internals.resize(static_cast<std::size_t>(step + 1) * width);
    if (steps[step].panels < std::ssize(panels)) nodes.resize(panels[steps[step].panels].first_node);
    panels.resize(steps[step].panels);
    while (!skips.empty() && skips.back().step >= step) skips.pop_back();
    gains.resize(skips.size() * width * width);
  }

  int last() const { return static_cast<int>(steps.size()) - 1; }
  const Scalar* internals_after(int step) const { return internals.data() + std::ptrdiff_t{step} * width; }
  Scalar* internals_after(int step) { return internals.data() + std::ptrdiff_t{step} * width; }

  /// The cycle's intervals begin at the steps `cycle` to `last_interval()`.
  int last_interval() const { return std::max(cycle, last() - 1); }
  Scalar length(int step) const {
    return step < last_interval() ? steps[step + 1].since(steps[step])
                                  : two_pi<Scalar> - steps[step].since(steps[cycle]);
  }

  /// The step whose interval of the cycle holds a phase.
  int step_at(Scalar phase) const {
    Scalar elapsed = std::fmod(phase - steps[cycle].phase, two_pi<Scalar>);
    if (elapsed < 0) elapsed += two_pi<Scalar>;
    int step = cycle;
    while (step < last_interval() && steps[step + 1].since(steps[cycle]) <= elapsed) ++step;
    return step;
  }

  /// Sums over neighbouring rows, so it does not matter where the cycle is entered.
  std::uint64_t signature() const {
    int previous = last();
    while (previous > cycle && steps[previous].is_marker) --previous;
    if (previous == cycle) {
      const bool has_moved = cycle == last() && holds_new_values();
      return scramble(~std::uint64_t{0}, steps[cycle].state + std::uint64_t{has_moved} * 65536);
    }
    std::uint64_t sum = 0;
    for (int i = cycle + 1; i <= last(); ++i) {
      if (!steps[i].is_marker) sum += scramble(steps[std::exchange(previous, i)].row, steps[i].row);
    }
    return sum;
  }

 private:
  // A slider that shook down answers to the motion otherwise than one that never moved.
  bool holds_new_values() const { return !std::equal(internals_after(0), internals_after(1), internals_after(cycle)); }

  static std::uint64_t scramble(std::uint64_t a, std::uint64_t b) {
    constexpr std::uint64_t golden = 0x9E3779B97F4A7C15;
    const std::uint64_t mixed = ((a << 32U) + b + 1) * golden;
    return (mixed ^ (mixed >> 29U)) * golden;
  }
};

/// Extends the hash of several laws' sequences of states by one more (Knuth's multiplicative hashing).
inline std::uint64_t chain_signature(std::uint64_t hash, std::uint64_t signature) {
  constexpr std::uint64_t golden_ratio = 0x9e3779b97f4a7c15U;
  return (hash ^ signature) * golden_ratio + 1;
}

}  // namespace eventhb::detail
