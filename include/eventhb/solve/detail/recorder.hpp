// Turns steps into the points of a path. A step is cut at each special point in turn, and the parts are searched for
// the remaining kinds, which puts all in branch order. Folds are cut first: then the range's quantity runs one way in
// each part, and both crossings of a value near a fold are found.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "eventhb/solve/detail/locator.hpp"
#include "eventhb/solve/detail/track.hpp"
#include "eventhb/support/detail/message.hpp"

namespace eventhb::detail {

/// Functions that return a bool say whether the branch goes on.
class Recorder {
 public:
  Recorder(Curve& curve, const Metric& metric, Corrector& corrector, const ContinuationOptions& options)
      : metric_(metric),
        corrector_(corrector),
        locator_(curve, metric, corrector),
        track_(metric),
        options_(options),
        levels_(options.at) {
    levels_.push_back(options.to);
    std::sort(levels_.begin(), levels_.end());
    levels_.erase(std::unique(levels_.begin(), levels_.end()), levels_.end());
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
    const double value = start.level.value;
    return emit(start, is_requested(value) ? PointKind::at : PointKind::step) && value != options_.to;
  }

  /// Records the step from `a` to `b`, with all that lies in it.
  bool record(const PathNode& a, const PathNode& b) {
    step_ = b.step;
    if (!same_orientation(a, start_) && passes_start(a, b, -1)) {
      is_behind_start_ = true;
      track_.pass_start_backwards();
    } else if (passes_start(a, b, 1) && !std::exchange(is_behind_start_, false)) {
      PathNode end = start_;
      end.tangent /= metric_.norm(end.tangent);
      is_closing_ = true;
      path_.closed = cut_at_branch_point(a, end) && emit(end, PointKind::step);
      return false;
    }
    if (!cut_at_branch_point(a, b)) return false;
    // Steps crowd before a corner, and nobody needs to see them all.
    if (metric_.norm(b.y - path_.last.y) >= 0.01 * options_.steps.max_step) return emit(b, PointKind::step);
    return ++unseen_steps_ < 1000 || fail(b, {Outcome::not_converged, "the steps have become too short to get on"});
  }

  /// Ends the path at the last solution.
  bool fail(const PathNode& last, Status status) {
    if (last.y != path_.last.y && !emit(last, PointKind::step)) return false;
    status.reason = message("the branch stops at ", last.level.value, ": ", status.reason);
    path_.status = std::move(status);
    return false;
  }

  Retracing retracing() { return track_.retracing(); }

  Path finish() { return std::move(path_); }

 private:
  static constexpr std::size_t fold_test = 0, peak_test = 1, first_user_test = 2;

  /// Slopes at the level of rounding count as zero, or a flat stretch would be full of folds and peaks.
  double test(std::size_t k, const PathNode& node) {
    if (k == fold_test) return significant_slope(level(node));
    if (k == peak_test && !options_.peak) return 0;
    corrector_.visit(node.y);
    return k == peak_test ? significant_slope(options_.peak(node)) : options_.tests[k - first_user_test].function(node);
  }

  static double significant_slope(Sloped f) { return std::abs(f.slope) <= 1e-13 * std::abs(f.value) ? 0 : f.slope; }

  bool is_requested(double value) const { return std::count(options_.at.begin(), options_.at.end(), value) > 0; }

  /// The way that the branch set out, or with `sense` -1 against it.
  bool passes_start(const PathNode& a, const PathNode& b, int sense) {
    const auto ahead = [&](const PathNode& node) { return sense * metric_.dot(node.y - start_.y, start_.tangent); };
    if (!(ahead(a) < 0 && ahead(b) >= 0) || metric_.norm(a.y - start_.y) > 2 * metric_.norm(b.y - a.y)) return false;
    return metric_.norm(locator_.zero(a, b, ahead(a), ahead(b), ahead).y - start_.y) < 1e-6;
  }

  bool cut_at_branch_point(const PathNode& a, const PathNode& b) {
    if (!options_.branch_points || same_orientation(a, b) || is_closing_) return cut(a, b, 0);
    PathNode middle = locator_.branch_point(a, b);
    examine(middle);
    return cut(a, middle, 0) && emit(middle, PointKind::branch_point) && cut(middle, b, 0);
  }

  /// Records what lies after `a`, up to and with `b`, by test k and those after it.
  bool cut(const PathNode& a, const PathNode& b, std::size_t k) {
    if (k == a.tests.size()) return cut_at_levels(a, b);
    const double before = a.tests[k], after = b.tests[k];
    const bool falls = before > 0 && after <= 0, rises = before < 0 && after >= 0;
    if (!falls && !(rises && k != peak_test)) return cut(a, b, k + 1);
    PathNode middle = locator_.zero(a, b, before, after, [&](const PathNode& node) { return test(k, node); });
    examine(middle);
    const PointKind kind = k == fold_test   ? PointKind::fold
                           : k == peak_test ? PointKind::peak
                                            : options_.tests[k - first_user_test].kind;
    if (k == fold_test) track_.pass_fold(middle.y, same_orientation(a, b) ? a.orientation : 0);
    const bool is_wanted = k != fold_test || options_.folds;
    return cut(a, middle, k + 1) && (!is_wanted || emit(middle, kind)) && cut(middle, b, k + 1);
  }

  bool cut_at_levels(const PathNode& a, const PathNode& b) {
    const double first = a.level.value, last = b.level.value;
    for (std::size_t i = 0; i < levels_.size(); ++i) {
      const double value = levels_[first < last ? i : levels_.size() - 1 - i];
      if (value == first || value < std::min(first, last) || value > std::max(first, last)) continue;
      if (is_closing_ && value == last && b.y == start_.y) continue;
      PathNode found = b;
      if (value != last && !locate_level(a, b, value, found)) {
        return fail(a, {Outcome::not_converged, message("no solution at ", value, " was found in the next step")});
      }
      if (!emit(found, is_requested(value) ? PointKind::at : PointKind::step) || value == options_.to) return false;
    }
    return true;
  }

  bool locate_level(const PathNode& a, const PathNode& b, double value, PathNode& found) {
    if (!options_.monitor) return locator_.at_parameter(a, b, value, found);
    const auto excess = [&](const PathNode& node) { return level(node).value - value; };
    found = locator_.zero(a, b, a.level.value - value, b.level.value - value, excess);
    return std::abs(excess(found)) <= 1e-8 * (std::abs(value) + std::abs(a.level.slope) + std::abs(b.level.slope));
  }

  bool emit(const PathNode& node, PointKind kind) {
    if (count_++ == options_.steps.max_points) {
      path_.status = {Outcome::limit_exceeded,
                      message("the branch has more than max_points = ", count_ - 1, " points")};
      return false;
    }
    unseen_steps_ = 0;
    path_.last = node;
    path_.last.kind = kind;
    path_.last.step = step_;
    if (kind != PointKind::branch_point) path_.last.crossing.resize(0);
    if (options_.keep_points) path_.points.push_back(path_.last);
    if (!options_.observer) return true;
    corrector_.visit(node.y);
    if (options_.observer(path_.last)) return true;
    path_.status = {Outcome::cancelled, "the observer cancelled the branch"};
    return false;
  }

  const Metric& metric_;
  Corrector& corrector_;
  Locator locator_;
  Track track_;
  const ContinuationOptions& options_;
  std::vector<double> levels_;  ///< The requested values and the end, ascending.
  PathNode start_;
  Path path_;
  double step_ = 0;
  std::size_t count_ = 0;
  int unseen_steps_ = 0;
  bool is_closing_ = false, is_behind_start_ = false;
};

}  // namespace eventhb::detail
