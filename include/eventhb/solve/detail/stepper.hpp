// One step of pseudo-arclength continuation. A step is accepted if the two tangents and the chord nearly agree and the
// orientation is kept; otherwise it is rejected and halved. Two things survive any halving:
// - A corner, where the tangent jumps, perhaps by nearly 180 degrees. A point beyond it gives the tangent line of the
//   far side, the orientation says which way along that line the branch goes on, and the step lands a little down it.
// - A branch point, where the orientation changes on a smooth stretch. The direction is kept.
// An iterative solver gives no orientation. Then a step that turns back, or fails, is taken again with direct factors.
// Unknowns that the curve discounts can have a spike, which is left to the `Strider`.
//
// All lengths are relative, in the metric.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "eventhb/solve/detail/corrector.hpp"
#include "eventhb/solve/detail/predictor.hpp"
#include "eventhb/solve/detail/strider.hpp"

namespace eventhb::detail {

class Stepper {
 public:
  Stepper(Curve& curve, const Metric& metric, Corrector& corrector, const ContinuationOptions& options)
      : curve_(curve),
        metric_(metric),
        corrector_(corrector),
        predictor_(metric),
        strider_(curve, metric, corrector, options),
        options_(options),
        steps_(options.steps) {}

  /// Finds the point `b` that follows `a`, and the step to try after it.
  Status advance(PathNode& a, PathNode& b) {
    b.ends_stride = false;
    curve_.relax();
    Status status = find_step(a, b);
    if ((!status || (b.orientation == 0 && turns_back(a, b))) && curve_.insist_on_determinant()) {
      if (status) a.step = 2 * metric_.distance(b.y, a.y);
      b.ends_stride = false;
      if (corrector_.linearise(a, Eigen::VectorXd(a.tangent))) status = find_step(a, b);
      // Locating the tip of a hairpin needs the orientation too.
      if (!status || metric_.dot(a.tangent, b.tangent) > 0) curve_.relax();
    }
    if (status) strider_.follow(a, b, short_share * steps_.max_step);
    if (status) oriented_length_ = same_orientation(a, b) ? oriented_length_ + metric_.distance(b.y, a.y) : 0;
    return status;
  }

  /// From now on takes shorter steps. Returns false if they are short already.
  bool refine() {
    constexpr double step_factor = 0.25, turn_factor = 0.5, corner_factor = 0.1;  // That allows two rounds.
    steps_.max_step *= step_factor;
    steps_.max_turn *= turn_factor;
    kink_step_ = corner_step_ *= corner_factor;
    return corner_step_ > blind_step;
  }

  double max_step() const { return steps_.max_step; }

  /// Leaves a branch point. The direction given need only point off the old branch.
  Status branch_off(const PathNode& a, PathNode& b) {
    constexpr double first_share = 0.05, shrinking = 0.25;  // Of max_step: short, since the direction is rough,
    constexpr double reach = 20;                            // and so the correction may be so many steps long.
    for (double h = first_share * steps_.max_step; h >= shortest_step; h *= shrinking) {
      b.y = sum(a.y, h, a.tangent);
      b.step = h;
      if (corrector_.on_plane(b, a.tangent, {reach * h, true})) return {};
    }
    return {Outcome::not_converged, "no branch leaves the branch point in this direction"};
  }

 private:
  static constexpr double shortest_step = 1e-9;  // Ten times the usual tolerance: a shorter one is noise.
  static constexpr double least_step_limit = 100 * shortest_step;  // A curve's own limit leaves room for halving.
  static constexpr double blind_step = 1e-6;   // A corner that the signature does not show is crossed from this near.
  static constexpr double fine_step = 1e-4;    // Two branches, or two folds, that are nearer count as one.
  static constexpr double turn_allowance = 2;  // Steps aim at max_turn, and stand up to so many times that.
  static constexpr double forward_turn = 1.5;  // Just under a right angle: the branch still leads on.
  static constexpr double max_growth = 3, max_shrinking = 0.5;  // Of the next step, after an accepted one.
  static constexpr double recovery = 10;  // The step after a hard place was passed, in units of the one that did.
  static constexpr double end_overreach = 1.05;  // A step stretches by so much to reach the end, and leaves no sliver.
  static constexpr double short_share = 1.0 / 64;  // Of max_step: a step in a spike, and the least that shows a trend.
  static constexpr double early_stride = 1.0 / 8;  // Of max_step: the longest, while short steps may still succeed.
  static constexpr double stalled_step = fine_step / 10;  // Corners are crossed before the steps get this short.
  static constexpr double least_slope = 1e-9;      // Below it the parameter stands still, and its slope is rounding.
  static constexpr double parallel_cosine = 0.99;  // Tangents this alike lie on one line.

  /// A step that the corrector has tried.
  struct Trial {
    const PathNode& a;
    PathNode& b;
    double length;
    bool has_converged = false;
    double turn = std::numeric_limits<double>::infinity();
  };

  Status find_step(const PathNode& a, PathNode& b) {
    const double limit = std::max(curve_.step_limit(a.y, a.tangent), least_step_limit);
    const double first = std::min({a.step, steps_.max_step, limit});
    predictor_.start_from(a);
    Status cause;
    for (double h = std::max(first, shortest_step); h >= shortest_step;) {
      if (stride_early(a, b, h, limit)) return {};
      corrector_.watch(a.signature);
      const Trial trial = predict_and_correct(a, b, h);
      if (accept_regular_step(trial, h == first) || accept_singular_step(trial) || accept_corner(trial)) return {};
      if (!corrector_.failure()) cause = corrector_.failure();
      h = trial.length / 2;
    }
    if (stride_far(a, b) || leap(a, b)) return {};
    return cause ? Status{Outcome::not_converged, "no step converges, however short"} : cause;
  }

  /// Then it may have slipped onto the way that it came, which only the orientation tells.
  bool turns_back(const PathNode& a, const PathNode& b) const {
    const Index n = a.y.size() - 1;
    const double least = least_slope * metric_.parameter_size();
    return a.tangent[n] * b.tangent[n] < -least * least || metric_.dot(a.tangent, b.tangent) < 0;
  }

  /// Once when the steps become short, within the curve's `limit`, and once more when they are too short for an
  /// ordinary corner.
  bool stride_early(const PathNode& a, PathNode& b, double h, double limit) {
    const double spike = short_share * steps_.max_step, longest = std::min(early_stride * steps_.max_step, limit);
    if (strider_.failures() == 0) return h < spike && strider_.stride(a, b, 2 * spike, longest);
    if (strider_.failures() > 1 || h >= std::min(stalled_step, limit)) return false;
    PathNode oriented = a;
    if (a.orientation == 0 && curve_.insist_on_determinant() && !corrector_.linearise(oriented, a.tangent))
      return false;
    return stride_far(oriented, b);
  }

  bool stride_far(const PathNode& a, PathNode& b) {
    return strider_.stride(a, b, short_share * steps_.max_step, steps_.max_step);
  }

  /// The problem may have no meaning beyond the end of the range, so the last step is shortened and aims at it.
  Trial predict_and_correct(const PathNode& a, PathNode& b, double h) {
    constexpr double shortest_last_step = 4 * shortest_step;  // It can still be halved.
    const Index n = a.y.size() - 1;
    Trial trial{a, b, h};
    b.y = predictor_.predict(a, h);
    const double share = (options_.to - a.y[n]) / (b.y[n] - a.y[n]);
    if (!options_.monitor && share > 0 && share <= end_overreach) {
      b.y = predictor_.predict(a, share * h);
      b.y[n] = options_.to;
      trial.length = std::min(h, std::max(share * h, shortest_last_step));
      trial.has_converged = corrector_.at_parameter(b, options_.to - a.y[n], {trial.length});
    } else {
      trial.has_converged = corrector_.on_plane(b, a.tangent, {.reach = h, .is_step = true});
    }
    if (trial.has_converged) trial.turn = turn_between(a, b);
    return trial;
  }

  bool is_smooth(const Trial& trial) const { return trial.turn <= turn_allowance * steps_.max_turn; }

  /// A smooth step, or one over a mild kink.
  bool accept_regular_step(const Trial& trial, bool may_grow) {
    const PathNode& a = trial.a;
    PathNode& b = trial.b;
    if (!trial.has_converged || !same_orientation(a, b)) return false;
    if (trial.length > fine_step && (hides_folds(a, b) || curve_.hides_feature(a, b))) return false;
    const bool changes_piece = b.signature != a.signature;
    b.step = trial.length;
    if (!is_smooth(trial)) return changes_piece && is_mild_kink(trial);
    const double wanted = trial.turn > 0 ? steps_.max_turn / trial.turn : max_growth;
    b.step *= std::clamp(wanted, changes_piece ? 1 : max_shrinking, may_grow ? max_growth : 1);
    if (!changes_piece && metric_.distance(b.y, a.y) > fine_step) predictor_.learn(a, b);
    return true;
  }

  /// It leaves the chord by less than a full smooth step does.
  bool is_mild_kink(const Trial& trial) const {
    return trial.turn <= forward_turn && trial.length <= kink_step_ &&
           trial.length * trial.turn <= steps_.max_step * steps_.max_turn / 2;
  }

  /// A short step over a branch point, or onto the end of the range wherever that lies.
  bool accept_singular_step(const Trial& trial) {
    trial.b.step = recovery * trial.length;
    if (!trial.has_converged || trial.length > fine_step) return false;
    const bool is_end = !options_.monitor && trial.b.parameter() == options_.to;
    return (is_smooth(trial) && holds_branch_point(trial.a, trial.b)) || is_end;
  }

  bool accept_corner(const Trial& trial) {
    const double h = trial.length;
    const bool sees_corner = corrector_.foreign_point().size() > 0;
    // Behind a branch point the way back has the right orientation too, so the crossing must not reach that far.
    const bool is_near =
        h <= blind_step || (sees_corner && h <= std::min(corner_step_, oriented_length_ / corner_reach));
    if (!is_near) return false;
    PathNode far;
    far.y = sees_corner ? corrector_.foreign_point() : sum(trial.a.y, h, trial.a.tangent);
    if (!cross_corner(trial.a, far, h, 1))
      return trial.turn <= forward_turn && h <= blind_step;  // A branch point in it.
    trial.b = far;
    return true;
  }

  /// On a circle all three angles agree. The chord's two reveal an S-bend, or a jump to a neighbouring branch.
  double turn_between(const PathNode& a, const PathNode& b) const {
    const Eigen::VectorXd chord = difference(b.y, a.y);
    const double length = metric_.norm(chord), noise = noise_margin * (a.noise + b.noise) + rounding_length;
    const double offset =
        std::max(metric_.norm(sum(chord, -length, a.tangent)), metric_.norm(sum(chord, -length, b.tangent)));
    return std::max(metric_.angle(a.tangent, b.tangent), 2 * (offset - noise) / (length + noise));
  }

  /// Whether the cubic through both ends turns back in the parameter and forward again (Fritsch and Carlson's test).
  bool hides_folds(const PathNode& a, const PathNode& b) const {
    const Index n = a.y.size() - 1;
    const double unit = std::copysign(metric_.parameter_size(), a.tangent[n]);
    const double first = a.tangent[n] / unit, last = b.tangent[n] / unit;
    if (std::min(first, last) < least_slope) return false;
    const double mean = (b.y[n] - a.y[n]) / (unit * metric_.distance(b.y, a.y));
    return 3 * mean < first + last - std::sqrt(first * last);
  }

  /// A jump to a neighbouring branch changes the orientation too. But only at a branch point does the determinant pass
  /// through zero on solutions.
  bool holds_branch_point(const PathNode& a, const PathNode& b) {
    constexpr double least_dip = 2;  // Of the determinant's logarithm, at its interpolated zero.
    PathNode middle;
    interpolate(metric_, a, b, singular_share(a, b), middle);
    if (!corrector_.is_solution(middle.y)) return false;
    const bool is_singular = !corrector_.linearise(middle, a.tangent);
    return is_singular || middle.log_determinant < std::max(a.log_determinant, b.log_determinant) - least_dip;
  }

  /// In steps: one to the corner, and the corrector's reach beyond it.
  static constexpr double corner_reach = 5;

  /// `far` comes as a point beyond the corner and leaves as the solution. `sense` -1 reverses the orientation.
  bool cross_corner(const PathNode& a, PathNode& far, double h, int sense) {
    if (!corrector_.linearise(far, a.tangent)) return false;
    if (a.orientation * far.orientation != 0) {
      return land(a, far, h, same_orientation(a, far) == (sense > 0) ? 1 : -1) &&
             same_orientation(a, far) == (sense > 0);
    }
    // Without a determinant both ways are tried. The wrong one leads over the corner again, to the side of `a`.
    if (sense < 0) return false;
    PathNode onward = far;
    if (!land(a, onward, h, 1) || metric_.dot(a.tangent, onward.tangent) < 0) {
      return land(a, far, h, -1) && far.signature != a.signature;
    }
    far = onward;
    return true;
  }

  /// Goes from a point beyond a corner down the far side, along its tangent times `way`.
  bool land(const PathNode& a, PathNode& far, double h, int way) {
    const Eigen::VectorXd direction = multiple(way, far.tangent);
    if (!corrector_.linearise(far, direction)) return false;
    // The corner lies within h of `a` and of `far`, so this goes past it whichever way the far side leads.
    add_multiple(1, corrector_.correction(h + std::max(0.0, metric_.dot(difference(a.y, far.y), direction))), far.y);
    if (!corrector_.on_plane(far, direction, {(corner_reach - 1) * h, true})) return false;
    far.step = 2 * h;
    return metric_.distance(far.y, a.y) <= corner_reach * h && !is_on_the_way_back(a, far);
  }

  bool is_on_the_way_back(const PathNode& a, const PathNode& b) const {
    const double cosine = metric_.dot(a.tangent, b.tangent);
    const bool is_behind = metric_.dot(difference(b.y, a.y), a.tangent) < 0;
    const bool has_reversed = a.orientation * b.orientation > 0 && cosine < 0;
    return is_behind && std::abs(cosine) > parallel_cosine && b.signature == a.signature && !has_reversed;
  }

  /// The last resort, for a cluster of corners or a small gap in the branch: ever longer steps across it.
  bool leap(const PathNode& a, PathNode& b) {
    constexpr double longest_share = 0.25;  // Of max_step: a wider gap is the branch's end.
    for (const int sense : {1, -1}) {
      for (double h = least_step_limit; h < longest_share * steps_.max_step; h *= max_growth) {
        b.y = sum(a.y, h, a.tangent);
        if (cross_corner(a, b, h, sense)) return true;
      }
    }
    return false;
  }

  Curve& curve_;
  const Metric& metric_;
  Corrector& corrector_;
  Predictor predictor_;
  Strider strider_;
  const ContinuationOptions& options_;
  StepOptions steps_;
  double corner_step_ = 2 * fine_step;  ///< A corner that the signature shows is crossed from this near.
  double kink_step_ = 1;                ///< The longest step over a mild kink, which may hide a turn at a branch point.
  double oriented_length_ = 1;          ///< Travelled since the last branch point.
};

}  // namespace eventhb::detail
