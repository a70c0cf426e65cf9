// Counts the work of a search for a first solution, shows it to the user, and ends the search when it is cancelled or
// has used up its allowance. From then on every evaluation fails at once, so the search's own loops need not know.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "eventhb/balance/progress.hpp"
#include "eventhb/model/detail/system.hpp"

namespace eventhb::detail {

/// Roughly the arithmetic of one Newton iteration: the laws' Jacobians, their condensation, and its factors.
inline double iteration_work(const System& system, int coefficients) {
  constexpr double overhead = 4e4, per_entry = 60;
  const double unknowns = static_cast<double>(system.inputs.cols()) * coefficients;
  return overhead + per_entry * unknowns * unknowns + 2 * unknowns * unknowns * unknowns / 3;
}

class SearchWatch {
 public:
  /// A small model may take a second or two, and a large one some thousand iterations at the usual order.
  SearchWatch(const System& system, ProgressObserver observer) : observer_(std::move(observer)) {
    constexpr double least_work = 1e10, least_iterations = 5000;
    constexpr int usual_coefficients = 15;
    allowance_ = std::max(least_work, least_iterations * iteration_work(system, usual_coefficients));
  }

  const Status& status() const { return is_cancelled() ? cancellation_ : exhaustion_; }
  bool is_cancelled() const { return !cancellation_; }

  /// A stage that takes few evaluations, however dear they are.
  void begin(std::string_view stage, std::size_t most_evaluations = unlimited) {
    progress_.stage = stage;
    exhaustion_ = {};
    stage_evaluations_ = 0;
    most_evaluations_ = most_evaluations;
    draws_ = false;
  }

  /// A stage that may wander draws on the allowance, and takes at most this share of what is left.
  void begin_limited(std::string_view stage, double share = 1, std::size_t most_evaluations = unlimited) {
    begin(stage, most_evaluations);
    draws_ = true;
    floor_ = (1 - share) * allowance_;
  }

  void count(int harmonics, double work, std::size_t evaluations = 1) {
    constexpr std::size_t least_evaluations = 20;  // However dear they are, Newton's method gets its chance.
    progress_.harmonics = harmonics;
    progress_.evaluations += evaluations;
    stage_evaluations_ += evaluations;
    if (observer_ && cancellation_ && !observer_(progress_)) {
      cancellation_ = {Outcome::cancelled, "the observer cancelled the search"};
    }
    if (draws_) allowance_ = std::max(allowance_ - work, floor_);
    const bool is_spent = draws_ && allowance_ == floor_ && stage_evaluations_ >= least_evaluations;
    if (!is_spent && stage_evaluations_ <= most_evaluations_) return;
    exhaustion_ = {Outcome::not_converged, message("the search was given up after ", progress_.evaluations,
                                                   " evaluations, at ", harmonics, " harmonics")};
  }

 private:
  static constexpr std::size_t unlimited = std::numeric_limits<std::size_t>::max();

  ProgressObserver observer_;
  Progress progress_;
  Status cancellation_, exhaustion_;
  double allowance_ = 0, floor_ = 0;  // What is left, and what this stage must leave.
  std::size_t stage_evaluations_ = 0, most_evaluations_ = unlimited;
  bool draws_ = false;
};

}  // namespace eventhb::detail
