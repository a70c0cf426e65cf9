#pragma once

#include <algorithm>
#include <cmath>

#include "eventhb/analysis/detail/crest_walk.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb::detail {

class CrestWalk {
 public:
  CrestWalk(CrestFinder& finder, const ContinuationOptions& range, bool may_jump)
      : finder_(finder),
        metric_(finder.metric()),
        range_(range),
        may_jump_(may_jump),
        step_(range.steps.max_step / 4) {}

  Status run(Crest here, const std::function<bool(const Crest&, PointKind)>& report) {
    Status cancelled{Outcome::cancelled, "the observer cancelled the branch"};
    metric_.start({.y = here.y});
    if (Status status = finder_.climb(here, 1e-3); !status) {
      return {status.outcome, "the start of the branch was not found: " + status.reason};
    }
    metric_.start({.y = here.y});
    for (std::size_t count = 1;; ++count) {
      const bool is_requested = std::count(range_.at.begin(), range_.at.end(), here.parameter()) > 0;
      if (!report(here, is_requested ? PointKind::at : PointKind::step)) return cancelled;
      if (here.parameter() == range_.to) return {};
      if (count >= range_.steps.max_points) {
        return {Outcome::limit_exceeded, message("the branch has more than max_points = ", count, " points")};
      }
      Crest next;
      if (Status status = advance(here, next); !status) {
        return {status.outcome, message("the branch stops at ", here.parameter(), ": ", status.reason)};
      }
      if (const auto best = optimum(here, next); best && !report(*best, PointKind::peak)) return cancelled;
      metric_.follow(next.y, metric_.norm(next.y - here.y));
      here = std::move(next);
    }
  }

 private:
  double parameter_size() const { return metric_.sizes()[metric_.sizes().size() - 1]; }

  /// This far from p towards the end, but not past a requested value.
  double next_value(double p, double change) const {
    double stop = range_.to;
    for (const double value : range_.at) {
      if (value > std::min(p, stop) && value < std::max(p, stop)) stop = value;
    }
    return std::abs(stop - p) <= 1.05 * change ? stop : p + std::copysign(change, stop - p);
  }

  /// Along the tangent, but no further than this relative length.
  Crest predict(const Crest& from, double p, double length) const {
    const double most = length / metric_.norm(from.rate);
    Crest guess = from;
    guess.y += std::clamp(p - from.parameter(), -most, most) * from.rate;
    guess.y[guess.y.size() - 1] = p;
    return guess;
  }

  /// Replaces a guess by the crest, by Newton's method if that works.
  Status find(Crest& crest, double reach, bool may_climb) {
    if (std::optional<Crest> found = crest.is_corner ? std::nullopt : finder_.correct(crest, reach)) {
      crest = std::move(*found);
      return {};
    }
    return may_climb ? finder_.climb(crest, reach / 10) : Status{Outcome::not_converged, "no crest is near"};
  }

  Status advance(const Crest& here, Crest& next) {
    const StepOptions& steps = range_.steps;
    const double shortest = steps.max_step / 64;
    for (;; step_ /= 2) {
      const bool is_last_try = step_ <= shortest;
      const double change = std::max(step_ / metric_.norm(here.rate), 1e-7 * parameter_size());
      const Crest guess = predict(here, next_value(here.parameter(), change), 1.05 * step_);
      next = guess;
      Status status = find(next, step_, is_last_try || here.is_corner);
      const double miss = metric_.norm(next.y - guess.y) / step_;
      if (!is_last_try && (!status || miss > steps.max_turn)) continue;
      if (!may_jump_ && (!status || miss > 20)) return {Outcome::not_smooth, "the fold vanishes or turns back here"};
      const double growth = std::clamp(steps.max_turn / (2 * miss + 1e-3), 0.5, 3.0);
      step_ = std::clamp(growth * step_, shortest, steps.max_step);
      return status;
    }
  }

  double relative_slope(const Crest& crest) const {
    const Sloped height = finder_.height(crest);
    return height.slope * parameter_size() / std::abs(height.value);
  }

  /// Where the height turns between two crests of a peak, by regula falsi with the Illinois rule.
  std::optional<Crest> optimum(Crest a, Crest b) {
    double at_a = relative_slope(a), at_b = relative_slope(b);
    const double noise = a.is_corner || b.is_corner ? 1e-4 : 1e-9;
    const double least = std::min(std::abs(at_a), std::abs(at_b)), most = std::max(std::abs(at_a), std::abs(at_b));
    if (!may_jump_ || !(at_a * at_b < 0) || least < 1e-12 || most < noise) return {};
    for (int iteration = 0; iteration < 100; ++iteration) {
      const double width = b.parameter() - a.parameter(), share = at_a / (at_a - at_b);
      if (std::abs(width) < 1e-10 * parameter_size()) break;
      const double length = std::min(metric_.norm(b.y - a.y), range_.steps.max_step);
      Crest middle = predict(share < 0.5 ? a : b, a.parameter() + share * width, length);
      if (!find(middle, length, true)) return {};
      const double slope = relative_slope(middle);
      if (std::abs(slope) < noise / 10) return middle;
      if ((slope < 0) == (at_b < 0)) {
        at_a /= 2;
      } else {
        a = std::move(b);
        at_a = at_b;
      }
      b = std::move(middle);
      at_b = slope;
    }
    if (metric_.norm(b.y - a.y) > 1e-3) return {};  // A jump to another peak is no optimum.
    return b;
  }

  CrestFinder& finder_;
  Metric& metric_;
  const ContinuationOptions& range_;
  bool may_jump_;
  double step_;
};

EVENTHB_INLINE Status walk_crest(CrestFinder& finder, Crest guess, const ContinuationOptions& range, bool may_jump,
                                 const std::function<bool(const Crest&, PointKind)>& report) {
  return CrestWalk(finder, range, may_jump).run(std::move(guess), report);
}

}  // namespace eventhb::detail
