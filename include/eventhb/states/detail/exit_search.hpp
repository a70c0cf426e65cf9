// Which transition ends a state, and when.
#pragma once

#include "eventhb/solve/detail/message.hpp"
#include "eventhb/states/detail/smooth_guard.hpp"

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
      : sums_(table.guards.size()),
        orders_(table.guards.size()),
        rises_(table.rows.size()),
        samples_(table.monomials.size()),
        sampled_(table.monomials.size()),
        ranges_(table.graph.size()) {
    int highest = 0;
    for (std::size_t g = 0; g < table.guards.size(); ++g) {
      const std::vector<PolynomialTerm>& terms = table.guards[g].terms;
      for (const PolynomialTerm& term : terms) orders_[g] = std::max(orders_[g], motion.order(term.monomial));
      sums_[g].reserve(orders_[g], static_cast<int>(terms.size()));
      highest = std::max(highest, orders_[g]);
    }
    grid_ = Grid<Scalar>(highest);
    for (const Guard& guard : table.guards) {
      for (const PolynomialTerm& term : guard.terms) samples_[term.monomial].resize(2 * grid_.cells());
    }
    wave_order_ = std::max(highest, motion.signal_order());
    bracketed_.reserve(table.rows.size());
  }

  /// How many waves `find` needs of the entry.
  int wave_order() const { return wave_order_; }

  void forget_motion() { std::fill(sampled_.begin(), sampled_.end(), 0); }

  /// The probe holds the internal values. A row that `has_fired` at this instant waits until its guard is clear of
  /// rounding: guards of different order can disagree for a moment around a multiple root.
  Exit<Scalar> find(Probe<Scalar>& probe, const CompiledState& state, Scalar entry, const Pair<Scalar>* waves,
                    const std::vector<char>& has_fired) {
    const CompiledTable& table = probe.table();
    run(state.guard_coefficients, probe.values().data());
    // Bracket every plain guard first, so that only the earliest need polishing.
    Scalar horizon = entry + two_pi<Scalar>;
    bracketed_.clear();
    for (const int row : state.rows) {
      if (!is_plain(table, row)) continue;
      SampledSum<Scalar>& sum = combine(probe, table.rows[row].guards[0]);
      if (!sum.find(sum.sample(entry, waves), horizon, rises_[row])) continue;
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
  static bool is_plain(const CompiledTable& table, int row) {
    const std::vector<int>& guards = table.rows[row].guards;
    return guards.size() == 1 && table.guards[guards[0]].is_polynomial;
  }

  // Of two exits at one instant, to rounding, the earlier row of the table wins.
  static void keep_earlier(Exit<Scalar>& best, const Exit<Scalar>& other) {
    if (other.row < 0) return;
    const Scalar time = std::min(best.time, other.time);
    const bool tied = std::abs(other.time - best.time) <= best.blur + other.blur;
    if (tied ? std::pair(other.undefined, other.row) < std::pair(best.undefined, best.row) : other.time < best.time) {
      best = other;
    }
    best.time = time;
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
    sum.reset(orders_[guard], grid_.cells());
    for (const PolynomialTerm& term : probe.table().guards[guard].terms) {
      const Rounded<Scalar>& factor = probe.values()[term.coefficient];
      if (term.monomial == 0) {
        sum.add(factor.value, factor.size);
        continue;
      }
      const auto series = probe.motion().series(term.monomial);
      Scalar* samples = samples_[term.monomial].data();
      if (std::exchange(sampled_[term.monomial], 1) == 0) grid_.sample(series, samples, samples + grid_.cells());
      sum.add(factor.value, series, samples, factor.size * probe.bounds(term.monomial).size());
    }
    return sum;
  }

  Grid<Scalar> grid_;
  std::vector<SampledSum<Scalar>> sums_;
  std::vector<int> orders_;
  std::vector<Rise<Scalar>> rises_;
  std::vector<int> bracketed_;
  std::vector<std::vector<Scalar>> samples_;
  std::vector<char> sampled_;
  std::vector<Interval<Scalar>> ranges_;
  int wave_order_ = 0;
};

}  // namespace eventhb::detail
