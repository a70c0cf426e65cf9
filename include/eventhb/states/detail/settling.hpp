// Runs a law until it is periodic. Where its memory fades slowly, Newton's method on the period map skips ahead.
// A skip is taken back if the next period has another sequence of states: the law might have stopped on the way.
#pragma once

#include "eventhb/states/detail/march.hpp"
#include "eventhb/states/detail/pass.hpp"

namespace eventhb::detail {

template <class Scalar>
class Settling {
 public:
  Status run(March<Scalar>& march, Probe<Scalar>& probe, Pass<Scalar, Scalar>& pass) {
    constexpr int plain_periods = 3;
    constexpr int most_steps = 10 * limits::transitions_in_period;
    const Path<Scalar>& path = march.path();
    std::uint64_t sequence = 0;
    int skipped_at = -1;
    Scalar trust = 1;
    for (int period = 0; period < limits::transient_periods && path.last() < most_steps; ++period) {
      const bool finished = march.advance(probe);
      if (skipped_at >= 0 && (!march.status() || path.signature() != sequence)) {
        march.restart_from(std::exchange(skipped_at, -1), before_.data());
        trust /= 2;
        continue;
      }
      if (finished) return march.status();
      skipped_at = -1;
      if (period < plain_periods) continue;
      const bool is_steady = std::exchange(sequence, path.signature()) == sequence;
      if (is_steady && path.steps[path.cycle].row == path.steps.back().row && aim(path, probe, pass, trust)) {
        skipped_at = path.last();
        march.restart_from(skipped_at, after_.data());
      }
    }
    return {Outcome::not_periodic, message("the law does not become periodic in ", path.steps.back().period,
                                           " periods; ", what_changes(march, probe.table()))};
  }

 private:
  bool aim(const Path<Scalar>& path, const Probe<Scalar>& probe, Pass<Scalar, Scalar>& pass, Scalar trust) {
    pass.trace.load(path);
    if (!pass.gradients.compute(path, pass.trace, probe.motion(), pass.values)) return false;
    const Scalar* start = path.internals_after(path.cycle);
    before_.assign(path.internals_after(path.last()), path.internals_after(path.last() + 1));
    after_ = before_;
    const std::vector<int>& live = probe.table().states[path.steps.back().state].live;
    for (const int i : live) {
      Scalar goal = start[i];
      for (const int j : live) goal += pass.gradients.limit().sum(i, j) * (before_[j] - start[j]);
      after_[i] += trust * (goal - before_[i]);
    }
    return true;
  }

  static std::string what_changes(const March<Scalar>& march, const CompiledTable& table) {
    const Path<Scalar>& path = march.path();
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
