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
    ++entries_;
    for (const int row : state.closed_rows) {
      if (!is_plain(table, row)) continue;
      const int guard = table.rows[row].guards[0];
      SampledSum<Scalar>& sum = combine(probe, guard);
      Sample<Scalar> first = on_entry(probe, table.guards[guard], waves);
      first.time = entry;
      first.level = sum.level();
      if (!sum.find(first, horizon, rises_[row])) continue;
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
      if (is_plain(table, row)) continue;
      horizon = std::min(horizon, best.time + grazing_blur<Scalar>());
      keep_earlier(best, find_all_true(probe, row, entry, horizon, fired));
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

  Exit<Scalar> find_all_true(Probe<Scalar>& probe, int row, Scalar entry, Scalar horizon, const FiredRows& fired) {
    const auto first_true = [&](std::size_t /*condition*/, const Exit<Scalar>& start, bool waits) {
      const Guard& guard = probe.table().guards[start.guard];
      if (guard.is_polynomial) return find_true(combine(probe, start.guard), guard, start, horizon, waits);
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
  std::vector<int> bracketed_;
  std::vector<Shared> monomials_;
  std::uint64_t entries_ = 0;
  std::vector<Interval<Scalar>> ranges_;
  int wave_order_ = 0;
};

}  // namespace eventhb::detail
