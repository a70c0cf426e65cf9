// Runs a law until it is periodic. Where its memory fades slowly, Newton's method on the period map skips ahead.
// If that leads to another sequence of states, every skip is taken back: the law might have stopped on the way.
#pragma once

#include "eventhb/states/detail/march.hpp"
#include "eventhb/states/detail/pass.hpp"

namespace eventhb::detail {

template <class Scalar>
class Settling {
 public:
  Status run(March<Scalar>& march, Probe<Scalar>& probe, Pass<Scalar, Scalar>& pass) {
    constexpr int most_steps = 10 * limits::transitions_in_period;
    const StatePath<Scalar>& path = march.path();
    std::uint64_t sequence = 0;
    int first_skip = -1;
    int patience = 3;
    for (int period = 0; period < limits::transient_periods && path.last() < most_steps; ++period) {
      const bool finished = march.advance(probe);
      if (first_skip >= 0 && (!march.status() || path.signature() != sequence)) {
        march.restart_from(std::exchange(first_skip, -1), before_.data());
        patience = 2 * period;
        continue;
      }
      if (finished) return march.status();
      if (period < patience) continue;
      const bool is_steady = std::exchange(sequence, path.signature()) == path.signature();
      if (!is_steady || path.steps[path.cycle].row != path.steps.back().row || !aim(path, probe, pass)) continue;
      if (first_skip < 0) {
        first_skip = path.last();
        before_.assign(path.internals_after(first_skip), path.internals_after(first_skip + 1));
      }
      march.restart_from(path.last(), after_.data());
    }
    return {Outcome::not_periodic, message("the law does not become periodic in ", path.steps.back().period,
                                           " periods; ", what_changes(march, probe.table()))};
  }

 private:
  // Finds the fixed point of the linearised period map. There is none if a change never fades.
  bool aim(const StatePath<Scalar>& path, const Probe<Scalar>& probe, Pass<Scalar, Scalar>& pass) {
    pass.trace.load(path);
    if (!pass.gradients.compute(path, pass.trace, probe.motion(), pass.values)) return false;
    const PeriodLimit<Scalar, Scalar>& limit = pass.gradients.limit();
    const Scalar* start = path.internals_after(path.cycle);
    const Scalar* end = path.internals_after(path.last());
    after_.assign(end, end + path.width);
    const std::vector<int>& live = probe.table().states[path.steps.back().state].live;
    for (const int i : live) {
      Scalar drift = 0;
      Scalar way = 0;
      for (const int j : live) {
        drift += limit.power(i, j) * (end[j] - start[j]);
        way += limit.sum(i, j) * (end[j] - start[j]);
      }
      if (std::abs(drift) > grazing_blur<Scalar>() * std::abs(way)) return false;
      after_[i] = start[i] + way;
    }
    return true;
  }

  static std::string what_changes(const March<Scalar>& march, const CompiledTable& table) {
    const StatePath<Scalar>& path = march.path();
    for (const int i : table.states[path.steps.back().state].live) {
      if (path.internals_after(path.cycle)[i] == path.internals_after(path.last())[i]) continue;
      return message("its internal variable '", table.table.internals()[i].name, "' keeps changing");
    }
    return message("it keeps changing among the states ", march.states_since(path.last() / 2));
  }

  std::vector<Scalar> before_;
  std::vector<Scalar> after_;
};

}  // namespace eventhb::detail
