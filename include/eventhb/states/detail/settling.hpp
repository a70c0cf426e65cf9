// Runs a law until it is periodic. Where its memory fades slowly, Newton's method on the period map skips ahead.
// If that leads to another sequence of states, every skip is taken back: the law might have stopped on the way.
#pragma once

#include "eventhb/states/detail/march.hpp"
#include "eventhb/states/detail/pass.hpp"

namespace eventhb::detail {

/// The fixed point of the linearised map of the period just run.
template <class Scalar>
struct Aim {
  std::vector<Scalar> change, way;  ///< From the period's start: to its end, and to the fixed point.

  /// There is none if a change never fades.
  bool find(const StatePath<Scalar>& path, const Probe<Scalar>& probe, Pass<Scalar, Scalar>& pass) {
    const CompiledTable& table = probe.table();
    pass.trace.load(table, path);
    if (!pass.gradients.find_period_map(path, pass.trace, probe.motion(), pass.values)) return false;
    const PeriodLimit<Scalar, Scalar>& limit = pass.gradients.limit();
    change.resize(path.width);
    for (int i = 0; i < path.width; ++i) {
      change[i] = table.change(i, path.internals_after(path.cycle)[i], path.internals_after(path.last())[i]);
    }
    way = change;
    const std::vector<int>& live = table.states[path.steps.back().state].live;
    for (const int i : live) {
      Scalar drift = way[i] = 0;
      for (const int j : live) {
        drift += limit.power(i, j) * change[j];
        way[i] += limit.sum(i, j) * change[j];
      }
      if (!(std::abs(drift) <= grazing_blur<Scalar>() * std::abs(way[i]))) return false;
    }
    return true;
  }
};

template <class Scalar>
[[gnu::cold]] Status never_periodic(const March<Scalar>& march, const CompiledTable& table) {
  const StatePath<Scalar>& path = march.path();
  const int earlier = path.cycle < path.last() ? path.cycle : path.last() / 2;
  std::string cause = message("it keeps changing among the states ", march.states_since(path.last() / 2));
  Scalar largest = 0;
  for (const int i : table.states[path.steps.back().state].live) {
    const Scalar change = table.change(i, path.internals_after(earlier)[i], path.internals_after(path.last())[i]);
    if (!(std::abs(change) > largest * march.size_of(i))) continue;
    largest = std::abs(change) / march.size_of(i);
    cause = message("its internal variable '", table.table.internals()[i].name, "' keeps changing");
  }
  return {Outcome::not_periodic,
          message("the law does not become periodic in ", path.steps.back().period, " periods; ", cause)};
}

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
      if (!is_steady || path.steps[path.cycle].row != path.steps.back().row || !aim_.find(path, probe, pass)) continue;
      if (first_skip < 0) {
        first_skip = path.last();
        before_.assign(path.internals_after(first_skip), path.internals_after(first_skip + 1));
      }
      after_.assign(path.internals_after(path.last()), path.internals_after(path.last() + 1));
      for (const int i : probe.table().states[path.steps.back().state].live) {
        after_[i] = path.internals_after(path.cycle)[i] + aim_.way[i];
      }
      march.restart_from(path.last(), after_.data());
    }
    return never_periodic(march, probe.table());
  }

 private:
  Aim<Scalar> aim_;
  std::vector<Scalar> before_;
  std::vector<Scalar> after_;
};

}  // namespace eventhb::detail
