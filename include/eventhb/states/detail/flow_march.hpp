// Follows a state's flows from panel to panel, until a guard that reads them ends the state. The other guards are
// searched first, in closed form, and the panels end exactly at the earliest exit.
#pragma once

#include "eventhb/states/detail/exit_search.hpp"
#include "eventhb/states/detail/panel_solver.hpp"
#include "eventhb/states/detail/path.hpp"
#include "eventhb/states/limits.hpp"

namespace eventhb::detail {

template <class Scalar>
class FlowMarch {
 public:
  FlowMarch(const CompiledTable& table, const Motion<Scalar>& motion) : table_(&table), solver_(table, motion) {
    constexpr Scalar reach = 16;  // In radians of the fastest wave: so far a panel's quadrature is exact to rounding.
    longest_ = reach / std::max(Scalar(2 * motion.harmonics() + motion.signal_order()), reach / two_pi<Scalar>);
  }

  /// Appends the panels from the path's last step on, and moves `exit` forward if a flow ends the state before it.
  /// The probe holds the internal values, and `sizes` their sizes.
  Status run(Probe<Scalar>& probe, StatePath<Scalar>& path, const FiredRows& fired, Scalar* sizes, Exit<Scalar>& exit) {
    state_ = &table_->states[path.steps.back().state];
    entry_ = path.steps.back().phase;
    solver_.enter(probe, *state_, sizes);
    keep_earlier(exit, exit_on_entry(probe, sizes, fired));
    if (exit.time == entry_) exit.guard = -1;
    const Scalar span = exit.time - entry_;
    if (span == 0) return {};
    constexpr Scalar least_approach = Scalar(1e-3);  // Of what is left, before the end is tried again.
    Scalar length = first_length(probe), last_try = span;
    for (Scalar offset = 0; offset < span;) {
      const Scalar left = span - offset;
      length = fitted(std::min(length, longest_), left, left <= last_try);
      const bool is_solved = solver_.solve(entry_ + offset, length);
      const Scalar error = is_solved ? solver_.error() : std::numeric_limits<Scalar>::infinity();
      // Within the shortest panel a flow may jump, as it does where its weight is zero.
      if (length <= shortest && !std::isfinite(error) && !solver_.turn_angles()) {
        return failure(path, offset, "blows up or has no finite rate");
      }
      if (length > shortest && !(error <= 1)) {
        // The error of a last panel that ends in a singularity falls with about the square of its length.
        if (length == left && is_solved && solver_.ends_weightless(solver_.culprit()))
          last_try = left * std::max(least_approach, 1 / std::sqrt(4 * error));
        solver_.discard();
        length = std::max(shortest, length * growth_for(error));
        continue;
      }
      const bool ends_state = cut_at_exit(entry_ + offset, length, fired, exit);
      if (length > 0) path.add_panel(offset, length, solver_.nodes);
      solver_.accept();
      if (ends_state) break;
      if (std::ssize(path.panels) > limits::flow_panels) return failure(path, offset, "needs too many steps");
      offset = length == left ? span : offset + length;
      length *= error <= 1 ? growth_for(error) : 2;
    }
    if (exit.time == entry_) exit.guard = -1;
    return {};
  }

 private:
  /// The times of a shorter panel's nodes would be rounding.
  static constexpr Scalar shortest = 4096 * std::numeric_limits<Scalar>::epsilon();

  static Scalar growth_for(Scalar error) {
    constexpr Scalar safety = Scalar(0.85), least = Scalar(0.25), most = 3;  // An estimate holds for similar panels.
    if (std::isnan(error)) return least;
    return std::clamp(safety * std::pow(error, Scalar(-1) / (lane_count - 2)), least, most);
  }

  /// Leaves no sliver. Towards a singularity the panels shrink in equal ratios.
  static Scalar fitted(Scalar length, Scalar left, bool may_end) {
    constexpr Scalar graded_share = Scalar(0.75);
    if (!may_end && left > shortest) return std::min(length, graded_share * left);
    return length >= left ? left : 2 * length > left && length > shortest ? left / 2 : length;
  }

  Exit<Scalar> exit_on_entry(Probe<Scalar>& probe, const Scalar* sizes, const FiredRows& fired) {
    for (const Flow& flow : state_->flows) probe.values().data()[flow.value].size = sizes[flow.internal];
    probe.run_at(state_->flow_entry, probe.waves_at(entry_));
    const auto now_or_never = [&](std::size_t /*condition*/, const Exit<Scalar>& now, bool /*waits*/) {
      const Guard& guard = table_->guards[now.guard];
      const int excess = guard.excess.value;
      return holds(guard, probe.values()[excess].value, solver_.level_of(excess)) ? now : Exit<Scalar>{};
    };
    Exit<Scalar> first;
    for (const int row : state_->flow_rows) {
      keep_earlier(first, when_all_hold(*table_, row, entry_, entry_, fired, now_or_never));
    }
    return first;
  }

  /// From the values on entry.
  Scalar first_length(Probe<Scalar>& probe) {
    constexpr Scalar resolved_decay = 8;  // A panel follows a decay by so many e-foldings.
    Scalar length = longest_;
    for (std::size_t k = 0; k < state_->flows.size(); ++k) {
      const Flow& flow = state_->flows[k];
      const Scalar time = std::abs(probe.values()[flow.weight].value / probe.values()[flow.couplings[k]].value);
      if (time < grazing_blur<Scalar>() ||
          std::abs(probe.values()[flow.weight].value) <= solver_.level_of(flow.weight)) {
        solver_.forget_start();
      } else if (resolved_decay * time < length) {
        length = resolved_decay * time;
      }
    }
    return length;
  }

  /// Returns whether a row fires in the panel before `exit`. The panel is then solved again, up to there.
  bool cut_at_exit(Scalar begin, Scalar& length, const FiredRows& fired, Exit<Scalar>& exit) {
    const Scalar end = begin + length;
    const auto first_true = [&](std::size_t /*condition*/, const Exit<Scalar>& start, bool waits) {
      PanelGuard<Scalar> guard = solver_.guard(start.guard);
      return guard.may_hold() ? find_true(guard, table_->guards[start.guard], start, end, waits) : Exit<Scalar>{};
    };
    Exit<Scalar> first;
    for (const int row : state_->flow_rows) {
      keep_earlier(first, when_all_hold(*table_, row, begin, end, fired, first_true));
    }
    if (first.row < 0) return false;
    Exit<Scalar> winner = exit;
    keep_earlier(winner, first);
    if (winner.row != first.row) return false;
    if (first.guard < 0) first.guard = table_->rows[first.row].guards[0];
    length = first.time - begin;
    if (length > 0) polish(begin, length, exit.time - begin, first, fired.must_wait(first.row));
    if (length == 0) solver_.discard();
    exit = first;
    exit.time = begin + length;
    return true;
  }

  /// A panel's end is far more exact than its inside, so the time is corrected by the guard's value there.
  void polish(Scalar begin, Scalar& length, Scalar most, Exit<Scalar>& exit, bool waits) {
    constexpr int most_corrections = 3;
    constexpr Scalar largest_correction = Scalar(1e-3);  // Of the panel. With more, the guard grazes.
    constexpr Scalar spoilt = 10;                        // In tolerances.
    const int excess = table_->guards[exit.guard].excess.value;
    for (int i = 0; i < most_corrections; ++i) {
      solver_.cut_to(length);
      kept_ = solver_.nodes;
      // Where weight and drive vanish together at the root, the last equation is noise, and the longer panel is better.
      if (!solver_.solve(begin, length) || !(solver_.is_near(kept_, spoilt) || solver_.error() <= spoilt))
        return void(solver_.nodes = kept_);
      const Lanes<Scalar>& values = solver_.values()[excess];
      const Scalar slope = FlowRule<Scalar>::get().slopes(values).back() / length, change = -values.back() / slope;
      if (waits || !(slope > 0 && std::abs(change) <= largest_correction * length && length + change <= most)) return;
      exit.blur = std::min(grazing_blur<Scalar>(), solver_.level_of(excess) / slope);
      if (std::abs(change) <= grazing_blur<Scalar>() * length || i + 1 == most_corrections) {
        solver_.stretch(change);
        length += change;
        return;
      }
      length += change;
    }
  }

  [[gnu::cold]] Status failure(const StatePath<Scalar>& path, Scalar offset, const char* fault) const {
    const Table& table = table_->table;
    return {Outcome::not_finite,
            message("the internal variable '", table.internals()[solver_.culprit().internal].name, "' ", fault,
                    " in state '", table.states()[path.steps.back().state].name(), "' at phase ",
                    std::fmod(entry_ + offset, two_pi<Scalar>), " of period ", path.steps.back().period + 1)};
  }

  const CompiledTable* table_;
  const CompiledState* state_ = nullptr;
  PanelSolver<Scalar> solver_;
  std::vector<Lanes<Scalar>> kept_;
  Scalar longest_ = 0, entry_ = 0;
};

}  // namespace eventhb::detail
