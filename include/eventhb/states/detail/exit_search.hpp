// Which transition ends a state, and when.
#pragma once

#include "eventhb/states/detail/smooth_guard.hpp"
#include "eventhb/support/detail/message.hpp"

namespace eventhb::detail {

template <class Scalar>
struct Exit {
  int row = -1;    ///< -1 if the state lasts.
  int guard = -1;  ///< The condition that sets the time; -1 if the row was due on entry.
  Scalar time = std::numeric_limits<Scalar>::infinity();
  Scalar blur = 0;         ///< How far rounding may have moved the time.
  bool undefined = false;  ///< A condition has no value from this time on.
};

/// A root that is blurred this much is multiple, to rounding.
template <class Scalar>
Scalar grazing_blur() {
  return std::sqrt(std::numeric_limits<Scalar>::epsilon());
}

template <class Scalar>
class ExitSearch {
 public:
  ExitSearch(const CompiledTable& table, const Motion<Scalar>& motion)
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

  /// The probe holds the internal values. A row that `has_fired` at this instant waits until its guard is clear of
  /// rounding: guards of different order can disagree for a moment around a multiple root.
  Exit<Scalar> find(Probe<Scalar>& probe, const CompiledState& state, Scalar entry, const Pair<Scalar>* waves,
                    const std::vector<char>& has_fired) {
    const CompiledTable& table = probe.table();
    run(state.guard_coefficients, probe.values().data());
    // Bracket every plain guard first, so that only the earliest need polishing.
    Scalar horizon = entry + two_pi<Scalar>;
    bracketed_.clear();
    ++entries_;
    for (const int row : state.rows) {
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
      keep_earlier(best, locate(sums_[guard], rises_[row], {row, guard, entry}, has_fired[row] != 0));
    }
    for (const int row : state.rows) {
      if (is_plain(table, row)) continue;
      horizon = std::min(horizon, best.time + grazing_blur<Scalar>());
      keep_earlier(best, find_all_true(probe, row, entry, horizon, has_fired[row] != 0));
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

  // Of two exits at one instant, to rounding, the earlier row of the table wins. It takes the other's time only if its
  // own guard cannot tell the difference.
  static void keep_earlier(Exit<Scalar>& best, const Exit<Scalar>& other) {
    if (other.row < 0) return;
    const Scalar time = std::min(best.time, other.time);
    const bool tied = std::abs(other.time - best.time) <= best.blur + other.blur;
    if (tied ? std::pair(other.undefined, other.row) < std::pair(best.undefined, best.row) : other.time < best.time) {
      best = other;
    }
    if (best.time - time <= best.blur / 2) best.time = time;
  }

  // `exit` comes with the time at which the search began.
  template <class F>
  static Exit<Scalar> locate(F& function, const Rise<Scalar>& rise, Exit<Scalar> exit, bool waits) {
    if (!rise.is_defined()) return {.row = exit.row, .time = rise.latest(), .undefined = true};
    const Sample<Scalar> root = waits ? rise.clearance(function) : rise.crossing(function);
    if (root.time > exit.time) {
      exit.time = root.time;
      exit.blur = std::min(grazing_blur<Scalar>(), root.level / std::abs(root.slope));
    }
    return exit;
  }

  // Each condition in turn moves the time on to where it holds, until none moves it.
  Exit<Scalar> find_all_true(Probe<Scalar>& probe, int row, Scalar entry, Scalar horizon, bool waits) {
    const std::vector<int>& guards = probe.table().rows[row].guards;
    Exit<Scalar> exit{row, -1, entry};
    for (std::size_t i = 0, holding = 0; holding < guards.size(); i = (i + 1) % guards.size()) {
      const Exit<Scalar> start{row, guards[i], exit.time};
      const Guard& guard = probe.table().guards[guards[i]];
      SmoothGuard<Scalar> smooth(guard, probe, ranges_);
      const Exit<Scalar> next = guard.is_polynomial
                                    ? find_true(combine(probe, guards[i]), guard, start, horizon, waits && i == 0)
                                    : find_true(smooth, guard, start, horizon, waits && i == 0);
      if (next.undefined) return next;
      if (next.time > horizon) return {};
      if (next.time > exit.time) {
        exit = next;
        holding = 0;
      }
      ++holding;
    }
    return exit;
  }

  template <class F>
  static Exit<Scalar> find_true(F& function, const Guard& guard, const Exit<Scalar>& start, Scalar horizon,
                                bool waits) {
    const Sample<Scalar> first = function.sample(start.time);
    if (!guard.strict && first.value >= -first.level) return start;
    Rise<Scalar> rise;
    return function.find(first, horizon, rise) ? locate(function, rise, start, waits) : Exit<Scalar>{};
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
