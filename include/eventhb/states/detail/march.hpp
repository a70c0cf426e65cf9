// Follows a law from transition to transition until a step repeats: the same row, a period later, with the same values
// of the internal variables that still matter. So no more of a second period is searched than the transient took.
//
// A law with flows may change without any transition. It also makes a step at a fixed phase of each period, a marker.
#pragma once

#include "eventhb/states/detail/flow_march.hpp"
#include "eventhb/states/detail/path.hpp"
#include "eventhb/states/detail/start_phase.hpp"
#include "eventhb/states/limits.hpp"

namespace eventhb::detail {

template <class Scalar>
class March {
 public:
  [[gnu::cold]] March(const CompiledTable& table, const Motion<Scalar>& motion)
      : table_(&table),
        search_(table, motion),
        flow_(table, motion),
        waves_(search_.wave_order() + 1),
        fired_(table),
        sizes_(table.internals.size()),
        forces_before_(table.table.outputs()) {
    path_.width = table.internal_count();
  }

  void start(const std::vector<Scalar>& initial, const LawStart<Scalar>& when) {
    search_.forget_motion();
    path_.steps.assign(1, {.phase = when.phase});
    if (when.phase != 0) path_.steps[0].wave = first_wave(when.phase);
    path_.start_harmonic = when.harmonic;
    path_.has_lost_start = false;
    marker_phase_ = std::fmod(when.phase + marker_delay, two_pi<Scalar>);
    path_.internals = initial;
    forget_sizes();
    status_.outcome = Outcome::success;
    status_.reason.clear();
    restart_from(0, initial.data());
  }

  /// Forgets what came after a step, and goes on from it with other internal values.
  [[gnu::noinline]] void restart_from(int step, const Scalar* internals) {
    path_.cut_after(step);
    std::copy_n(internals, path_.width, path_.internals_after(step));
    path_.cycle = section_ = first_match_ = instant_ = step;
    pending_ = {};
    status_.outcome = Outcome::success;
    fired_.clear();
    fill_waves(path_.steps[step].wave, search_.wave_order(), waves_.data());
  }

  /// Starts again, with the values to which the initial ones fade in the end.
  void restart_faded(const Scalar* internals) {
    forget_sizes();
    restart_from(0, internals);
    path_.has_lost_start = true;
  }

  /// From now on, rounding is judged by the values as they are, and not by those of the transient.
  void forget_sizes() { std::fill(sizes_.begin(), sizes_.end(), Scalar(0)); }

  /// Whether the period just run has changed no more than a memory does that counts as kept.
  bool is_nearly_periodic() const { return same_internals(path_.cycle, kept_change); }

  /// Goes on from the marker at which it has paused with other internal values, and notes how they follow from those
  /// of the period just run.
  void skip_to(const Scalar* internals, const std::vector<Scalar>& gains) {
    const Skip skip{path_.last(), path_.cycle};
    restart_from(skip.step, internals);
    path_.skips.push_back(skip);
    for (const Scalar gain : gains) path_.gains.push_back(gain);
  }

  /// Returns true when the path is periodic or has failed. Otherwise it pauses before the next period, and the path's
  /// cycle is the period just run.
  [[gnu::noinline]] bool advance(Probe<Scalar>& probe) {
    while (true) {
      const Step<Scalar>& step = path_.steps.back();
      probe.values().set_internals(path_.internals_after(path_.last()));
      probe.coarseness = coarseness();
      Exit<Scalar> exit = std::exchange(pending_, {});
      if (exit.row < 0) exit = search_.find(probe, table_->states[step.state], step.phase, waves_.data(), fired_);
      if (table_->has_flows() && !follow_flows(probe, exit)) return true;
      if (exit.row < 0) {
        path_.cycle = path_.last();
        return true;
      }
      if (!table_->has_flows() && exit.time >= two_pi<Scalar> && section_ != path_.last()) {
        path_.cycle = std::exchange(section_, path_.last());
        pending_ = exit;
        return false;
      }
      if (!fire(probe, exit) || !is_within_limits() || repeats()) return true;
      if (!path_.steps.back().is_marker) continue;
      path_.cycle = std::exchange(section_, path_.last());
      if (path_.steps[path_.cycle].is_marker) return false;
    }
  }

  const StatePath<Scalar>& path() const { return path_; }
  const Status& status() const { return status_; }
  /// That of the terms which an internal variable was last computed from, or the largest of its flow.
  Scalar size_of(int internal) const {
    return std::max(sizes_[internal], std::abs(path_.internals_after(path_.last())[internal]));
  }

  /// The states that were entered from this step on, for messages.
  [[gnu::cold]] std::string states_since(int first) const {
    std::vector<char> seen(table_->states.size());
    std::string names;
    for (int i = first; i <= path_.last(); ++i) {
      if (std::exchange(seen[path_.steps[i].state], 1) != 0) continue;
      names += message(names.empty() ? "'" : ", '", table_->table.states()[path_.steps[i].state].name(), "'");
    }
    return names;
  }

 private:
  // An excursion just at the rounding level may count in one period and not in the next, and values that are set at a
  // blurred time may wander. A law that has not settled soon is therefore judged with wider levels.
  Scalar coarseness() const {
    const int period = path_.steps.back().period;
    return period < 8 ? 1 : period < 16 ? 16 : 256;
  }

  /// A change in a period that is no more than noise in the flows.
  static constexpr Scalar kept_change = 4 * least_fading<Scalar>;

  /// After the start. No symmetry of a motion puts a transition there.
  static constexpr Scalar marker_delay = Scalar(0.4372918);

  /// Moves the exit forward to the next marker, or to where a flow ends the state. Returns false if a flow fails.
  bool follow_flows(Probe<Scalar>& probe, Exit<Scalar>& exit) {
    const Step<Scalar>& step = path_.steps.back();
    const CompiledState& state = table_->states[step.state];
    if (exit.row < 0 && state.flows.empty()) return true;
    const Scalar marker = step.phase < marker_phase_ ? marker_phase_ : marker_phase_ + two_pi<Scalar>;
    if (exit.time >= marker) exit = {state.marker, table_->rows[state.marker].guards[0], marker};
    if (!state.flows.empty()) status_ = flow_.run(probe, path_, fired_, sizes_.data(), exit);
    return bool(status_);
  }

  /// Overwrites the flowing variables with their values at the end of the last panel.
  void take_flow_ends(Probe<Scalar>& probe, Scalar* internals) {
    const std::vector<Flow>& flows = table_->states[path_.steps.back().state].flows;
    const Lanes<Scalar>* nodes = path_.nodes.data() + path_.nodes.size() - flows.size();
    for (const Flow& flow : flows) {
      internals[flow.internal] = (nodes++)->back();
      probe.values().data()[flow.value] = {internals[flow.internal], sizes_[flow.internal]};
    }
  }

  bool fire(Probe<Scalar>& probe, const Exit<Scalar>& exit) {
    const Row& row = table_->rows[exit.row];
    if (exit.undefined) {
      return fail(Outcome::not_finite, "a condition of transition ", row.transition + 1,
                  " has no finite value in state ", states_since(path_.last()), " at phase ",
                  std::fmod(exit.time, two_pi<Scalar>));
    }
    Step<Scalar> step = path_.steps.back();
    if (exit.guard >= 0) move_to(step, exit);
    step.row = exit.row;
    step.guard = exit.guard;
    step.state = row.to;
    step.is_marker = row.transition < 0;
    if (step.is_marker) step.phase = marker_phase_;
    step.panels = static_cast<int>(path_.panels.size());
    fired_.add(exit.row);

    probe.read_signals(row.leaving, waves_.data());
    const int index = path_.last() + 1;
    path_.internals.resize(path_.internals.size() + path_.width);
    Scalar* internals =
        std::copy_n(path_.internals_after(index - 1), path_.width, path_.internals_after(index)) - path_.width;
    if (step.panels > path_.steps.back().panels) take_flow_ends(probe, internals);
    const auto store = [&](const Update& update, const Rounded<Scalar>& assigned) {
      sizes_[update.internal] = table_->angles[update.internal] != 0 ? two_pi<Scalar> : assigned.size;
      return internals[update.internal] = assigned.value;
    };
    if (!make_assignments(*table_, row, probe.values(), status_, store)) return false;
    step.jumps = !step.is_marker && force_jumps(probe, row, internals);
    path_.steps.push_back(step);
    return true;
  }

  void move_to(Step<Scalar>& step, const Exit<Scalar>& exit) {
    for (step.phase = exit.time; step.phase >= two_pi<Scalar>; step.phase -= two_pi<Scalar>) ++step.period;
    step.blur = exit.blur;
    step.wave = first_wave(step.phase);
    fill_waves(step.wave, search_.wave_order(), waves_.data());
    if (step.since(path_.steps[instant_]) <= grazing_blur<Scalar>()) return;
    instant_ = path_.last() + 1;
    fired_.clear();
  }

  bool force_jumps(Probe<Scalar>& probe, const Row& row, const Scalar* internals) {
    Values<Rounded<Scalar>>& values = probe.values();
    const int outputs = static_cast<int>(forces_before_.size());
    for (int i = 0; i < outputs; ++i) forces_before_[i] = values[table_->states[row.from].forces[i]];
    values.set_internals(internals);
    probe.run_at(table_->states[row.to].force, waves_.data());
    for (int i = 0; i < outputs; ++i) {
      const Rounded<Scalar> jump = forces_before_[i] - values[table_->states[row.to].forces[i]];
      const Scalar noise = table_->has_flows() ? flow_tolerance<Scalar>() * jump.size : 8 * jump.level();
      if (std::abs(jump.value) > noise) return true;
    }
    return false;
  }

  bool is_within_limits() {
    const int last = path_.last();
    if (last - instant_ > limits::transitions_at_once) {
      return fail(Outcome::chatters, "the law chatters between the states ", states_since((instant_ + last) / 2),
                  " at phase ", path_.steps[last].phase, ": each of them ends as soon as it begins");
    }
    if (last - section_ > limits::transitions_in_period) {
      return fail(Outcome::limit_exceeded, "the law makes more than ", limits::transitions_in_period,
                  " transitions in one period, among the states ", states_since(section_));
    }
    return true;
  }

  bool repeats() {
    const Step<Scalar>& step = path_.steps.back();
    // In a flow, only a marker's time is free of the flow's error.
    if (step.period == 0 || (!step.is_marker && !table_->states[step.state].flows.empty())) return false;
    const Scalar widest = 4 * grazing_blur<Scalar>();
    const auto lag = [&](const Step<Scalar>& earlier) {
      return (step.period - 1 - earlier.period) * two_pi<Scalar> + (step.phase - earlier.phase);
    };
    const auto too_early = [&](const Step<Scalar>& earlier) { return lag(earlier) > widest; };
    const auto begin = path_.steps.begin();
    for (auto it = std::partition_point(begin + first_match_, path_.steps.end(), too_early); lag(*it) >= -widest;
         ++it) {
      const Scalar tolerance = it->blur + step.blur + rounding_level(two_pi<Scalar>);
      const int index = static_cast<int>(it - begin);
      if (it->row == step.row && std::abs(lag(*it)) <= tolerance && same_internals(index, periodic_tolerance())) {
        path_.cycle = index;
        return true;
      }
    }
    return false;
  }

  Scalar periodic_tolerance() const {
    // After so many periods without a skip, or with skips that are only noise, a flow's memory is taken to be kept.
    constexpr int patience = 12, patience_with_skips = 200;
    const int period = path_.steps.back().period, unskipped = period - path_.steps[first_match_].period;
    const bool is_kept = table_->has_flows() && (unskipped > patience || period > patience_with_skips);
    return is_kept ? kept_change : rounding_level(coarseness());
  }

  bool same_internals(int earlier, Scalar tolerance) const {
    const Scalar* then = path_.internals_after(earlier);
    const Scalar* now = path_.internals_after(path_.last());
    for (const int i : table_->states[path_.steps.back().state].live) {
      if (std::abs(table_->change(i, then[i], now[i])) > tolerance * sizes_[i]) return false;
    }
    return true;
  }

  template <class... Parts>
  [[gnu::cold]] bool fail(Outcome outcome, const Parts&... parts) {
    status_ = {outcome, message(parts...)};
    return false;
  }

  const CompiledTable* table_;
  ExitSearch<Scalar> search_;
  FlowMarch<Scalar> flow_;
  StatePath<Scalar> path_;
  Status status_;
  Spectrum<Scalar> waves_;  // Of the last step.
  FiredRows fired_;
  std::vector<Scalar> sizes_;  // Of the terms that each internal value was last computed from.
  std::vector<Rounded<Scalar>> forces_before_;
  Exit<Scalar> pending_;
  Scalar marker_phase_ = 0;
  int section_ = 0;      // The last step of the period before.
  int first_match_ = 0;  // No earlier step can begin the cycle.
  int instant_ = 0;      // The first step of the present instant, as far as rounding can tell.
};

}  // namespace eventhb::detail
