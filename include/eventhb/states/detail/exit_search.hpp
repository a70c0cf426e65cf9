// Which transition ends a state, and when.
#pragma once

#include "eventhb/states/detail/firing.hpp"
#include "eventhb/states/detail/smooth_guard.hpp"

namespace eventhb::detail {

/// A root that is blurred this much is multiple, to rounding.
template <class Scalar>
Scalar grazing_blur() {
  return std::sqrt(std::numeric_limits<Scalar>::epsilon());
}

/// `exit` comes with the time at which the search began.
template <class Scalar, Enclosable<Scalar> F>
Exit<Scalar> locate_exit(F& function, const Rise<Scalar>& rise, Exit<Scalar> exit, bool waits) {
  if (!rise.is_defined()) return {.row = exit.row, .time = rise.latest(), .undefined = true};
  const Sample<Scalar> root = waits ? rise.clearance(function) : rise.crossing(function);
  if (root.time > exit.time) {
    exit.time = root.time;
    exit.blur = std::min(grazing_blur<Scalar>(), root.level / std::abs(root.slope));
  }
  return exit;
}

/// The first time from that of `start` at which one condition holds.
template <class Scalar, Enclosable<Scalar> F>
Exit<Scalar> find_true(F& function, const Guard& guard, const Exit<Scalar>& start, Scalar horizon, bool waits) {
  const Sample<Scalar> first = function.sample(start.time);
  if (!guard.strict && holds(guard, first.value, first.level)) return start;
  Rise<Scalar> rise;
  return function.find(first, horizon, rise) ? locate_exit(function, rise, start, waits) : Exit<Scalar>{};
}

/// Among the rows that read no flow.
template <class Scalar>
class ExitSearch {
 public:
  [[gnu::cold]] ExitSearch(const CompiledTable& table, const Motion<Scalar>& motion)
      : rises_(table.rows.size()), monomials_(table.monomials.size()), ranges_(table.graph.size()) {
    const auto order_of = [&](const Guard& guard) {
      int order = 0;
      for (const PolynomialTerm& term : guard.terms) order = std::max(order, motion.order(term.monomial));
      return order;
    };
    int highest = 0;
    for (const Guard& guard : table.guards) highest = std::max(highest, order_of(guard));
    grid_ = Grid<Scalar>(highest);
    for (const Guard& guard : table.guards) {
      sums_.emplace_back(order_of(guard), grid_, guard.terms.size());
      for (const PolynomialTerm& term : guard.terms) monomials_[term.monomial].sampled.resize(grid_);
    }
    wave_order_ = std::max(highest, motion.signal_order());
    bracketed_.reserve(table.rows.size());
    blunt_.reserve(table.rows.size());
  }

  /// How many waves `find` needs of the entry.
  int wave_order() const { return wave_order_; }

  void forget_motion() {
    for (Shared& monomial : monomials_) monomial.is_sampled = false;
  }

  /// The probe holds the internal values.
  Exit<Scalar> find(Probe<Scalar>& probe, const CompiledState& state, Scalar entry, const Pair<Scalar>* waves,
                    const FiredRows& fired) {
    const CompiledTable& table = probe.table();
    run(state.guard_coefficients, probe.values().data());
    // Bracket every plain guard first, so that only the earliest need polishing.
    Scalar horizon = entry + two_pi<Scalar>;
    bracketed_.clear();
    blunt_.clear();
    ++entries_;
    for (const int row : state.closed_rows) {
      if (!is_plain(table, row)) continue;
      const int guard = table.rows[row].guards[0];
      SampledSum<Scalar>& sum = combine(probe, guard);
      Sample<Scalar> first = on_entry(probe, table.guards[guard], waves);
      first.time = entry;
      first.level = sum.level();
      const bool has_risen = sum.find(first, horizon, rises_[row]);
      if (is_blunt(probe, guard, entry) &&
          is_blunt(probe, guard, has_risen ? rises_[row].crossing(sum).time : (entry + horizon) / 2)) {
        blunt_.push_back(row);
        continue;
      }
      if (!has_risen) continue;
      bracketed_.push_back(row);
      horizon = std::min(horizon, rises_[row].latest() + grazing_blur<Scalar>());
    }
    Exit<Scalar> best;
    for (const int row : bracketed_) {
      if (rises_[row].earliest() > horizon) continue;
      const int guard = table.rows[row].guards[0];
      keep_earlier(best, locate_exit(sums_[guard], rises_[row], {row, guard, entry}, fired.must_wait(row)));
    }
    for (const int row : state.closed_rows) {
      const bool as_written = std::find(blunt_.begin(), blunt_.end(), row) != blunt_.end();
      if (is_plain(table, row) && !as_written) continue;
      horizon = std::min(horizon, best.time + grazing_blur<Scalar>());
      keep_earlier(best, find_all_true(probe, row, entry, horizon, fired, as_written));
    }
    if (best.time == entry) best.guard = -1;
    return best;
  }

 private:
  // What all guards share of a product of signals.
  struct Shared {
    SampledSeries<Scalar> sampled;
    bool is_sampled = false;
    Sample<Scalar> on_entry;
    std::uint64_t entry = 0;
  };

  static bool is_plain(const CompiledTable& table, int row) {
    const std::vector<int>& guards = table.rows[row].guards;
    return guards.size() == 1 && table.guards[guards[0]].is_polynomial;
  }

  /// Multiplied out, (u - w)² has the rounding of u², and as written only that of (u - w) u. That matters where a
  /// spring is very stiff, or its slider has come a long way. Such a guard is then searched as written, which is
  /// slower.
  bool is_blunt(Probe<Scalar>& probe, int index, Scalar time) {
    constexpr Scalar tolerated_loss = 256;
    const Guard& guard = probe.table().guards[index];
    const auto is_product = [&](const PolynomialTerm& term) {
      return probe.table().monomials[term.monomial].parent != 0;
    };
    if (std::none_of(guard.terms.begin(), guard.terms.end(), is_product)) return false;
    probe.run_at(guard.value, probe.waves_at(time));
    return sums_[index].level() > tolerated_loss * probe.coarseness * probe.values()[guard.excess.value].level();
  }

  Exit<Scalar> find_all_true(Probe<Scalar>& probe, int row, Scalar entry, Scalar horizon, const FiredRows& fired,
                             bool as_written) {
    const auto first_true = [&](std::size_t /*condition*/, const Exit<Scalar>& start, bool waits) {
      const Guard& guard = probe.table().guards[start.guard];
      if (guard.is_polynomial && !as_written)
        return find_true(combine(probe, start.guard), guard, start, horizon, waits);
      SmoothGuard<Scalar> smooth(guard, probe, ranges_);
      return find_true(smooth, guard, start, horizon, waits);
    };
    return when_all_hold(probe.table(), row, entry, horizon, fired, first_true);
  }

  // Each product of signals goes onto the grid once for a motion, whichever guards and passes use it.
  SampledSum<Scalar>& combine(Probe<Scalar>& probe, int guard) {
    SampledSum<Scalar>& sum = sums_[guard];
    sum.reset(0, 0);
    for (const PolynomialTerm& term : probe.table().guards[guard].terms) {
      const Rounded<Scalar>& factor = probe.values()[term.coefficient];
      if (term.monomial == 0) {  // It comes first.
        sum.reset(factor.value, probe.coarseness * factor.size);
        continue;
      }
      Shared& monomial = monomials_[term.monomial];
      if (!std::exchange(monomial.is_sampled, true)) {
        monomial.sampled.load(probe.motion().series(term.monomial), probe.bounds(term.monomial), grid_);
      }
      sum.add(factor.value, probe.coarseness * factor.size, monomial.sampled);
    }
    return sum;
  }

  Sample<Scalar> on_entry(Probe<Scalar>& probe, const Guard& guard, const Pair<Scalar>* waves) {
    Sample<Scalar> sum;
    for (const PolynomialTerm& term : guard.terms) {
      Shared& monomial = monomials_[term.monomial];
      if (std::exchange(monomial.entry, entries_) != entries_) {
        monomial.on_entry = sample_series(probe.motion().series(term.monomial), waves);
      }
      sum.value += probe.values()[term.coefficient].value * monomial.on_entry.value;
      sum.slope += probe.values()[term.coefficient].value * monomial.on_entry.slope;
    }
    return sum;
  }

  Grid<Scalar> grid_;
  std::vector<SampledSum<Scalar>> sums_;
  std::vector<Rise<Scalar>> rises_;
  std::vector<int> bracketed_, blunt_;  // Rows.
  std::vector<Shared> monomials_;
  std::uint64_t entries_ = 0;
  std::vector<Interval<Scalar>> ranges_;
  int wave_order_ = 0;
};

}  // namespace eventhb::detail
