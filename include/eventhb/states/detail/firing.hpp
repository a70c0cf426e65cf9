// When a row of a table fires, and what it does then. The periodic state machine, the sampled one and the time
// integration each find in their own way when one condition holds; all the rest is this rule.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>
#include <vector>

#include "eventhb/states/detail/motion.hpp"
#include "eventhb/states/detail/rounded.hpp"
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

/// A strict condition must rise clear of the noise; another holds within it.
template <class Scalar>
bool holds(const Guard& guard, Scalar excess, Scalar noise) {
  return guard.strict ? excess > noise : excess >= -noise;
}

/// The rows that have fired at the present instant. A row normally fires where its guard last crossed zero, but these
/// wait until it is clear of the noise: guards of different order can disagree for a moment around a multiple root.
class FiredRows {
 public:
  explicit FiredRows(const CompiledTable& table) : has_fired_(table.rows.size()) {}

  void add(int row) { has_fired_[row] = 1; }
  void clear() { std::fill(has_fired_.begin(), has_fired_.end(), 0); }
  bool must_wait(int row) const { return has_fired_[row] != 0; }

 private:
  std::vector<char> has_fired_;
};

/// The first time from `entry` to `horizon` at which all conditions of a row hold. Each in turn moves the time on,
/// until none moves it: `first_true(i, start, waits)` gives `start` with the first time from its own at which the
/// row's condition i holds.
template <class Scalar, std::invocable<std::size_t, Exit<Scalar>, bool> FirstTrue>
Exit<Scalar> when_all_hold(const CompiledTable& table, int row, Scalar entry, Scalar horizon, const FiredRows& fired,
                           FirstTrue first_true) {
  const std::vector<int>& guards = table.rows[row].guards;
  Exit<Scalar> exit{row, -1, entry};
  for (std::size_t i = 0, holding = 0; holding < guards.size(); i = (i + 1) % guards.size(), ++holding) {
    const Exit<Scalar> next = first_true(i, Exit<Scalar>{row, guards[i], exit.time}, i == 0 && fired.must_wait(row));
    if (next.undefined) return next;
    if (next.time > horizon) return {};
    if (next.time > exit.time) {
      exit = next;
      holding = 0;
    }
  }
  return exit;
}

/// Of two exits at one instant, to rounding, the earlier row of the table wins. It takes the other's time only if its
/// own guard cannot tell the difference.
template <class Scalar>
inline void keep_earlier(Exit<Scalar>& best, const Exit<Scalar>& other) {
  if (other.row < 0) return;
  const Scalar time = std::min(best.time, other.time);
  const bool tied = std::abs(other.time - best.time) <= best.blur + other.blur;
  if (tied ? std::pair(other.undefined, other.row) < std::pair(best.undefined, best.row) : other.time < best.time) {
    best = other;
  }
  if (best.time - time <= best.blur / 2) best.time = time;
}

/// Computes all of a row's assignments from `values`, which hold the signals and the internal variables just before
/// it. Then `store(update, value)` keeps each and returns it as a plain number. If one is not finite, it sets `failure`
/// and returns false.
template <class T, std::invocable<const Update&, const T&> Store>
bool make_assignments(const CompiledTable& table, const Row& row, Values<T>& values, Status& failure, Store store) {
  run(row.leaving.program, values.data());
  for (const Update& update : row.updates) {
    const auto value = store(update, values[update.formula.value]);
    if (std::isfinite(value)) continue;
    failure = {Outcome::not_finite, message("transition ", row.transition + 1, " sets '",
                                            table.table.internals()[update.internal].name, "' to ", value)};
    return false;
  }
  return true;
}

}  // namespace eventhb::detail
