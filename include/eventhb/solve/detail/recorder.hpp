// Turns steps into the points of a path. A step is cut at each special point in turn, and the parts are searched for
// the remaining kinds, which puts all in branch order. Folds are cut first: then the range's quantity runs one way in
// each part, and both crossings of a value near a fold are found.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "eventhb/solve/detail/locator.hpp"
#include "eventhb/solve/detail/source.hpp"
#include "eventhb/solve/detail/track.hpp"

namespace eventhb::detail {

/// Functions that return a bool say whether the branch goes on.
class Recorder {
 public:
  Recorder(Curve& curve, const Metric& metric, Corrector& corrector, const ContinuationOptions& options)
      : metric_(metric), corrector_(corrector), locator_(curve, metric, corrector), track_(metric), options_(options) {
    for (const double value : options.at) add_level(value);
    add_level(options.to);
  }

  Sloped level(const PathNode& node) {
    if (!options_.monitor) return {node.parameter(), node.tangent[node.y.size() - 1]};
    corrector_.visit(node.y);
    return options_.monitor(node);
  }

  /// Gives a new node its level and the values of the tests.
  void examine(PathNode& node) {
    node.level = level(node);
    node.tests.resize(first_user_test + options_.tests.size());
    for (std::size_t k = 0; k < node.tests.size(); ++k) node.tests[k] = test(k, node);
  }

  bool begin(const PathNode& start) {
    start_ = start;
    emit(start, kind_at(start.level.value));
    return start.level.value != options_.to;
  }

  /// Records the step from `a` to `b`, with all that lies in it.
  bool record(const PathNode& a, const PathNode& b) {
    step_ = b.step;
    if (!same_orientation(a, start_) && passes_start(a, b, -1)) {
      is_behind_start_ = true;
      track_.pass_start_backwards();
    } else if (passes_start(a, b, 1) && !std::exchange(is_behind_start_, false)) {
      return close(a);
    }
    if (!cut_at_branch_point(a, b)) return false;
    if (metric_.distance(b.y, last_emitted_) >= least_shown_step * options_.steps.max_step) emit(b, PointKind::step);
    return ++unseen_steps_ <= max_unseen_steps ||
           fail(b, {Outcome::not_converged, "the steps have become too short to get on"});
  }

  /// Ends the path at the last solution.
  bool fail(const PathNode& last, const Status& status) {
    if (!are_equal(last.y, last_emitted_)) emit(last, PointKind::step);
    ending_.status = {status.outcome, message("the branch stops at ", last.level.value, ": ", status.reason)};
    return false;
  }

  Retracing retracing() { return track_.retracing(); }

  const Ending& ending() const { return ending_; }

  /// The points since the last call.
  std::vector<PathPoint> take_points() { return std::exchange(points_, {}); }

 private:
  static constexpr std::size_t fold_test = 0, peak_test = 1, first_user_test = 2;
  static constexpr double least_shown_step = 0.01;  // Of max_step. Steps crowd before a corner, and nobody needs all.
  static constexpr int max_unseen_steps = 1000;     // Far more than any cluster of corners takes.
  static constexpr double same_point = 1e-6;        // A branch that passes its start this near has closed.
  static constexpr double spike_length = 1e-3;      // Nearer to the tip of a spike, slopes mean nothing.
  static constexpr double rounding_slope = 1e-13;   // Relative to the function's value.
  static constexpr double level_precision = 1e-8;   // A monitor that misses its value by more has jumped over it.

  void add_level(double value) {
    const auto place = std::lower_bound(levels_.begin(), levels_.end(), value);
    if (place == levels_.end() || *place != value) levels_.insert(place, value);
  }

  bool close(const PathNode& a) {
    PathNode end = start_;
    metric_.normalise(end.tangent);
    is_closing_ = true;
    ending_.is_closed = cut_at_branch_point(a, end);
    if (ending_.is_closed) emit(end, PointKind::step);
    return false;
  }

  /// Slopes at the level of rounding count as zero, or a flat stretch would be full of folds and peaks.
  double test(std::size_t k, const PathNode& node) {
    if (k == fold_test) return significant_slope(level(node));
    if (k == peak_test && !options_.peak) return 0;
    corrector_.visit(node.y);
    return k == peak_test ? significant_slope(options_.peak(node)) : options_.tests[k - first_user_test].function(node);
  }

  static double significant_slope(Sloped f) {
    return std::abs(f.slope) <= rounding_slope * std::abs(f.value) ? 0 : f.slope;
  }

  PointKind kind_at(double value) const {
    return std::count(options_.at.begin(), options_.at.end(), value) > 0 ? PointKind::at : PointKind::step;
  }

  /// The way that the branch set out, or with `sense` -1 against it.
  bool passes_start(const PathNode& a, const PathNode& b, int sense) {
    const auto ahead = [&](const PathNode& node) {
      return sense * metric_.dot(difference(node.y, start_.y), start_.tangent);
    };
    if (!(ahead(a) < 0 && ahead(b) >= 0) || metric_.distance(a.y, start_.y) > 2 * metric_.distance(b.y, a.y))
      return false;
    return metric_.distance(locator_.zero(a, b, ahead(a), ahead(b), ahead).y, start_.y) < same_point;
  }

  bool cut_at_branch_point(const PathNode& a, const PathNode& b) {
    if (!options_.branch_points || same_orientation(a, b) || is_closing_) return cut(a, b, 0);
    PathNode middle = locator_.branch_point(a, b);
    examine(middle);
    if (!cut(a, middle, 0)) return false;
    emit(middle, PointKind::branch_point);
    return cut(middle, b, 0);
  }

  /// Records what lies after `a`, up to and with `b`, by test k and those after it.
  bool cut(const PathNode& a, const PathNode& b, std::size_t k) {
    if (k == a.tests.size()) return cut_at_levels(a, b);
    const double before = a.tests[k], after = b.tests[k];
    const bool falls = before > 0 && after <= 0, rises = before < 0 && after >= 0;
    if (!falls && !(rises && k != peak_test)) return cut(a, b, k + 1);
    const auto tested = [&](const PathNode& node) { return test(k, node); };
    PathNode middle = locator_.zero(a, b, before, after, tested, b.ends_stride ? spike_length : 0);
    examine(middle);
    const PointKind kind = k == fold_test   ? PointKind::fold
                           : k == peak_test ? PointKind::peak
                                            : options_.tests[k - first_user_test].kind;
    if (k == fold_test) track_.pass_fold(middle.y, same_orientation(a, b) ? a.orientation : 0);
    if (!cut(a, middle, k + 1)) return false;
    if (k != fold_test || options_.folds) emit(middle, kind);
    return cut(middle, b, k + 1);
  }

  bool cut_at_levels(const PathNode& a, const PathNode& b) {
    const double first = a.level.value, last = b.level.value;
    for (std::size_t i = 0; i < levels_.size(); ++i) {
      const double value = levels_[first < last ? i : levels_.size() - 1 - i];
      if (value == first || value < std::min(first, last) || value > std::max(first, last)) continue;
      if (is_closing_ && value == last && are_equal(b.y, start_.y)) continue;
      PathNode found = b;
      if (value != last && !locate_level(a, b, value, found)) {
        return fail(a, {Outcome::not_converged, message("no solution at ", value, " was found in the next step")});
      }
      emit(found, kind_at(value));
      if (value == options_.to) return false;
    }
    return true;
  }

  bool locate_level(const PathNode& a, const PathNode& b, double value, PathNode& found) {
    if (!options_.monitor) return locator_.at_parameter(a, b, value, found);
    const auto excess = [&](const PathNode& node) { return level(node).value - value; };
    found = locator_.zero(a, b, a.level.value - value, b.level.value - value, excess);
    return std::abs(excess(found)) <=
           level_precision * (std::abs(value) + std::abs(a.level.slope) + std::abs(b.level.slope));
  }

  void emit(const PathNode& node, PointKind kind) {
    unseen_steps_ = 0;
    last_emitted_ = node.y;
    points_.push_back({node.y, node.tangent, step_, kind});
    if (kind == PointKind::branch_point) points_.back().crossing = node.crossing;
  }

  const Metric& metric_;
  Corrector& corrector_;
  Locator locator_;
  Track track_;
  const ContinuationOptions& options_;
  std::vector<double> levels_;  ///< The requested values and the end, ascending.
  PathNode start_;
  std::vector<PathPoint> points_;
  Eigen::VectorXd last_emitted_;
  Ending ending_;
  double step_ = 0;
  int unseen_steps_ = 0;
  bool is_closing_ = false, is_behind_start_ = false;
};

}  // namespace eventhb::detail
