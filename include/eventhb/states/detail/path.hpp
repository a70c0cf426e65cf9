// The transitions of one run, from the initial state to the end of the first cycle that repeats.
#pragma once

#include <cmath>
#include <cstdint>
#include <vector>

#include "eventhb/fourier/detail/spectrum.hpp"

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

  Scalar since(const Step& earlier) const {
    return (period - earlier.period) * two_pi<Scalar> + (phase - earlier.phase);
  }
};

/// The cycle runs from step `cycle` to the last one, which repeats it. If they are the same, its state lasts for ever.
template <class Scalar>
struct StatePath {
  std::vector<Step<Scalar>> steps;
  std::vector<Scalar> internals;  ///< `width` of them after each step.
  int width = 0;
  int cycle = 0;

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
    if (cycle == last())
      return scramble(~std::uint64_t{0}, steps[cycle].state + std::uint64_t{holds_new_values()} * 65536);
    std::uint64_t sum = 0;
    for (int i = cycle; i < last(); ++i) sum += scramble(steps[i].row, steps[i + 1].row);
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

}  // namespace eventhb::detail
