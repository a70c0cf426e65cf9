// The first time at which a function becomes positive.
//
// A function rises when it exceeds its own rounding level; the rise is then dated back to the crossing of zero. So a
// touch is no rise, and a search may start on a root of any multiplicity. Each interval is proved to stay below the
// level, or proved to hold exactly one crossing, or halved: no pair of roots is missed.
#pragma once

#include <cmath>
#include <concepts>
#include <limits>

namespace eventhb::detail {

/// The rounding level of a sum whose terms have this size.
template <class Scalar>
Scalar rounding_level(Scalar size) {
  return 16 * std::numeric_limits<Scalar>::epsilon() * size;
}

template <class Scalar>
struct Sample {
  Scalar time{};
  Scalar value{};
  Scalar slope{};
  Scalar curvature{};  ///< Zero where it is not known.
  Scalar level{};
};

/// What is proved about a function between two samples.
template <class Scalar>
struct Enclosure {
  Scalar lowest;
  Scalar highest;
  bool increasing;
};

template <class F, class Scalar>
concept Enclosable = requires(F function, Scalar time, Sample<Scalar> sample) {
  { function.sample(time) } -> std::same_as<Sample<Scalar>>;
  { function.enclose(sample, sample) } -> std::same_as<Enclosure<Scalar>>;
  /// Whether a correction of this length lands on the root to rounding.
  { function.is_last_step(sample, time) } -> std::same_as<bool>;
};

/// The state of one search, which is fed intervals in order. Those between clearly negative samples may be left out.
template <class Scalar>
class Rise {
 public:
  /// Returns true if the function is above its level (or undefined) at the start already.
  bool start(const Sample<Scalar>& first) {
    start_ = first.time;
    below_ = above_ = first;
    on_root_ = !is_negative(first.value, first.level);
    return exceeds(first);
  }

  /// Returns true if the function rises between the samples.
  template <Enclosable<Scalar> F>
  bool search(F& function, const Sample<Scalar>& a, const Sample<Scalar>& b) {
    const Enclosure<Scalar> proved = function.enclose(a, b);
    const bool unsplittable = b.time - a.time < 1024 * std::numeric_limits<Scalar>::epsilon();
    if (exceeds(b) && (proved.increasing || unsplittable)) {
      below_ = a;
      above_ = b;
      return true;
    }
    // The slack between one level and two ends the halving at a touch.
    if (!exceeds(b) && (proved.highest <= 2 * b.level || unsplittable)) {
      if (is_negative(proved.lowest, b.level)) on_root_ = false;
      return false;
    }
    const Sample<Scalar> middle = function.sample((a.time + b.time) / 2);
    return search(function, a, middle) || search(function, middle, b);
  }

  /// The rise lies between these two.
  Scalar earliest() const { return on_root_ ? start_ : below_.time; }
  Scalar latest() const { return above_.time; }
  const Sample<Scalar>& above() const { return above_; }
  bool is_defined() const { return std::isfinite(above_.value); }

  /// The crossing of zero; the start, if the function never left zero before it rose.
  template <Enclosable<Scalar> F>
  Sample<Scalar> crossing(F& function) const {
    if (!on_root_) return reach(function, 0);
    Sample<Scalar> root = below_;
    root.time = start_;
    return root;
  }

  /// Where the function passes its rounding level.
  template <Enclosable<Scalar> F>
  Sample<Scalar> clearance(F& function) const {
    return reach(function, above_.level);
  }

 private:
  static bool exceeds(const Sample<Scalar>& point) { return point.value > point.level || !std::isfinite(point.value); }

  // Less than a level, so that where a function has risen, its negative has left zero.
  static bool is_negative(Scalar value, Scalar level) { return value < Scalar(-0.75) * level; }

  // Halley's iteration, kept inside the bracket.
  template <class F>
  Sample<Scalar> reach(F& function, Scalar target) const {
    if (!(below_.value < target)) return below_;
    Scalar low = below_.time;
    Scalar high = above_.time;
    Scalar time = low + (high - low) * cubic_guess(target);
    Sample<Scalar> point;
    for (int iteration = 0; iteration < 2 * std::numeric_limits<Scalar>::digits; ++iteration) {
      point = function.sample(time);
      const Scalar excess = point.value - target;
      if (std::abs(excess) <= point.level / 64) break;
      (excess > 0 ? high : low) = time;
      const Scalar newton = excess / point.slope;
      const Scalar step = -newton / (1 - newton * point.curvature / (2 * point.slope));
      const bool inside = time + step >= low && time + step <= high;
      // Near an extremum Halley's step is short however far the root is, and Newton's is not.
      if (inside && (time - newton == time || function.is_last_step(point, std::abs(newton) + std::abs(step)))) {
        point.time += step;
        break;
      }
      time = inside && iteration < 16 ? time + step : (low + high) / 2;
    }
    return point;
  }

  // Where the cubic through the bracket's values and slopes meets the target, as a fraction of the bracket.
  Scalar cubic_guess(Scalar target) const {
    const Scalar width = above_.time - below_.time;
    const Scalar climb = above_.value - below_.value;
    const Scalar linear = below_.slope * width;
    const Scalar cubic = linear + above_.slope * width - 2 * climb;
    const Scalar square = climb - linear - cubic;
    const Scalar secant = (target - below_.value) / climb;
    Scalar t = secant;
    for (int i = 0; i < 2; ++i) {
      t -= (below_.value - target + t * (linear + t * (square + t * cubic))) /
           (linear + t * (2 * square + 3 * t * cubic));
    }
    return t * (1 - t) > 0 ? t : secant;
  }

  Scalar start_{};
  Sample<Scalar> below_;
  Sample<Scalar> above_;
  bool on_root_ = false;
};

}  // namespace eventhb::detail
