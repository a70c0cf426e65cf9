// Gets over a spike in the unknowns that a curve discounts. In a spike the branch zigzags or has small gaps, its slope
// may be infinite, and tangent and orientation mean nothing. No short step gets through, but a long one lands where the
// branch is regular again: ahead, on the way that it has come; down the far side of a corner that the spike hides; or
// where those unknowns are back home.
#pragma once

#include <algorithm>
#include <deque>

#include "eventhb/solve/detail/corrector.hpp"

namespace eventhb::detail {

class Strider {
 public:
  Strider(Curve& curve, const Metric& metric, Corrector& corrector, const ContinuationOptions& options)
      : curve_(curve), metric_(metric), corrector_(corrector), options_(options) {}

  /// Notes a step from `a` to `b`. Only a stretch of this length shows which way the branch leads.
  void follow(const PathNode& a, const PathNode& b, double least_stretch) {
    if (!metric_.discounts()) return;
    if (marks_.empty()) marks_.push_back(a.y);
    if (metric_.distance(b.y, marks_.back()) >= least_stretch) set_trend(difference(b.y, marks_.back()), b);
  }

  /// The calls of `stride` since the branch last got anywhere.
  int failures() const { return failures_; }

  /// Tries lengths that double from `shortest` to `longest`.
  bool stride(const PathNode& a, PathNode& b, double shortest, double longest) {
    if (!metric_.discounts()) return false;
    ++failures_;
    if (trend_.size() == 0) trend_ = a.tangent;
    metric_.normalise(trend_);
    for (double h = shortest; h <= longest; h *= 2) {
      b.step = h;
      if (go_ahead(a, b, h, a.y, trend_) || go_round(a, b, h) || go_home(a, b, h)) return b.ends_stride = true;
    }
    return false;
  }

 private:
  static constexpr double reach = 4;  // In strides: how far from its guess a point may lie.
  static constexpr std::size_t most_marks = 64;

  void set_trend(Eigen::VectorXd trend, const PathNode& from) {
    trend_ = std::move(trend);
    marks_.push_back(from.y);
    if (marks_.size() > most_marks) marks_.pop_front();
    failures_ = 0;
  }

  /// From `start` along a unit `way`. It stops at the end of the range, beyond which the problem may have no meaning,
  /// and from where no orientation has to lead on.
  bool go_ahead(const PathNode& a, PathNode& b, double h, const Eigen::VectorXd& start, const Eigen::VectorXd& way) {
    const Index n = a.y.size() - 1;
    const Effort effort{h, true};
    b.y = sum(start, h, way);
    if (passes_end(a, b)) {
      const double left = options_.to - a.y[n];
      b.y = sum(start, left / way[n], way);
      if (!approach(b, multiple(left, unit_vector(n + 1, n)), h, 0)) return false;
      b.y[n] = options_.to;
      return corrector_.at_parameter(b, left, effort);
    }
    if (!approach(b, way, h, a.orientation) || !corrector_.on_plane(b, way, effort) || !leads_on(a, b)) return false;
    set_trend(way, b);
    return true;
  }

  /// Discounted unknowns that are far out may rush home, and stop dead there. Meanwhile the others hardly move, so
  /// their way shows only from as far back as the stride is long.
  bool go_home(const PathNode& a, PathNode& b, double h) {
    Eigen::VectorXd way;
    for (auto mark = marks_.rbegin(); mark != marks_.rend() && metric_.norm(way) < h; ++mark) {
      way = part_of(difference(a.y, *mark), false);
    }
    if (metric_.norm(way) == 0) return false;
    metric_.normalise(way);
    Eigen::VectorXd home = a.y;
    curve_.bring_home(home);
    const Eigen::VectorXd homeward = difference(home, a.y);
    for (const Eigen::VectorXd& travel : {part_of(trend_, true), largest_parts(homeward)}) {
      const double distance = metric_.dot(homeward, travel) / metric_.dot(travel, travel);
      if (distance > 0 && go_ahead(a, b, h, sum(a.y, distance, travel), way)) return true;
    }
    return false;
  }

  /// The smaller ones follow the other unknowns, and stay with them.
  Eigen::VectorXd largest_parts(const Eigen::VectorXd& change) const {
    constexpr double least_share = 0.1;
    const Eigen::VectorXd shares = quotient(change, metric_.sizes());
    const double least = least_share * largest_size(shares);
    return vector_from(change.size(), [&](Index i) { return std::abs(shares[i]) >= least ? change[i] : 0; });
  }

  Eigen::VectorXd part_of(const Eigen::VectorXd& change, bool discounted) const {
    return vector_from(change.size(), [&](Index i) { return metric_.is_discounted(i) == discounted ? change[i] : 0; });
  }

  /// A point beyond the corner gives the line of the far side, and the orientation says which way along it.
  bool go_round(const PathNode& a, PathNode& b, double h) {
    b.y = sum(a.y, h, trend_);
    if (passes_end(a, b) || !corrector_.linearise(b, trend_) || a.orientation * b.orientation == 0) return false;
    const Eigen::VectorXd onward = multiple(a.orientation * b.orientation, b.tangent);
    b.y = sum(a.y, h, onward);
    if (passes_end(a, b) || !approach(b, onward, h, a.orientation)) return false;
    if (!corrector_.on_plane(b, onward, {h, true}) || !leads_on(a, b)) return false;
    set_trend(onward, b);
    return true;
  }

  /// The orientation rules out the way back, but not a stretch that the branch has already come along.
  bool leads_on(const PathNode& a, const PathNode& b) const {
    constexpr double beside = 0.05;  // Of a chord: a little more than the arc of a step leaves it.
    constexpr double along = 0.9;    // The cosine between a chord and a tangent of its arc.
    for (std::size_t i = 1; i < marks_.size(); ++i) {
      const Eigen::VectorXd chord = difference(marks_[i], marks_[i - 1]), offset = difference(b.y, marks_[i - 1]);
      const double length = metric_.norm(chord), share = metric_.dot(offset, chord) / (length * length);
      const bool is_on_it = share >= 0 && share <= 1 && metric_.norm(sum(offset, -share, chord)) < beside * length;
      if (is_on_it && metric_.dot(b.tangent, chord) > along * length) return false;
    }
    return same_orientation(a, b);
  }

  bool passes_end(const PathNode& a, const PathNode& b) const {
    return !options_.monitor && (options_.to - a.parameter()) * (options_.to - b.parameter()) <= 0;
  }

  /// Brings `b` near the branch on its plane. Beside an infinite slope, Newton's full steps hop from one side to the
  /// other for ever. So they are shortened until they lower the residual and keep the orientation, unless that is 0.
  bool approach(PathNode& b, const Eigen::VectorXd& normal, double h, int orientation) {
    constexpr int most_evaluations = 24;
    constexpr double least_fraction = 1.0 / 64;
    constexpr double near_enough = 1e-3;  // Of the first residual.
    const Eigen::VectorXd guess = b.y;
    const auto is_oriented = [&](const PathNode& node) { return orientation * node.orientation >= 0; };
    if (!corrector_.linearise(b, normal)) return false;
    double residual = norm(curve_.residual()), fraction = 1;
    const double aim = near_enough * residual;
    Eigen::VectorXd correction = corrector_.correction(0);
    for (int evaluation = 0; evaluation < most_evaluations && fraction >= least_fraction; ++evaluation) {
      if (residual <= aim || metric_.norm(correction) <= rounding_length) return is_oriented(b);
      PathNode trial = b;
      const double share = std::min(fraction, h / metric_.norm(correction));
      add_multiple(share, correction, trial.y);
      if (metric_.distance(trial.y, guess) > reach * h) return false;
      const bool is_better =
          corrector_.linearise(trial, normal) &&
          (is_oriented(trial) == is_oriented(b) ? norm(curve_.residual()) < residual : is_oriented(trial));
      if (!is_better) {
        fraction = share / 2;
        continue;
      }
      b = std::move(trial);
      residual = norm(curve_.residual());
      correction = corrector_.correction(0);
      fraction = std::min(2 * fraction, 1.0);
    }
    return false;
  }

  Curve& curve_;
  const Metric& metric_;
  Corrector& corrector_;
  const ContinuationOptions& options_;
  std::deque<Eigen::VectorXd> marks_;  ///< The ends of the latest stretches that were not short.
  Eigen::VectorXd trend_;              ///< The way that the last of them leads.
  int failures_ = 0;
};

}  // namespace eventhb::detail
