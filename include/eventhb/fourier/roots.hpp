// Crossings of zero and extrema of a series. The search is certified by bounds on the derivatives and uses no
// eigenvalues: it misses no crossing that exceeds the rounding level of the series. A touch is no crossing.
#pragma once

#include "eventhb/fourier/detail/sampled_sum.hpp"
#include "eventhb/fourier/series.hpp"

namespace eventhb {

template <std::floating_point Scalar>
struct Root {
  Scalar phase;  ///< In [0, 2π).
  bool rising;
};

template <std::floating_point Scalar>
struct Extremum {
  Scalar phase;  ///< In [0, 2π).
  Scalar value;
  bool is_maximum;
};

namespace detail {

/// Keeps its grid and workspace from one series to the next.
template <class Scalar>
class RootFinder {
 public:
  explicit RootFinder(int order) : grid_(order), series_(order + 1), sides_(2, SampledSum<Scalar>(order, grid_, 1)) {
    sampled_.resize(grid_);
  }

  const std::vector<Root<Scalar>>& operator()(const Scalar* coefficients) {
    roots_.clear();
    unpack<Scalar>(coefficients, series_);
    sampled_.load(series_, Bounds<Scalar>(series_), grid_);
    if (!std::isfinite(sampled_.bounds.fourth)) throw std::invalid_argument("the series is too large to search");
    for (const int side : {0, 1}) {
      sides_[side].reset(0, 0);
      sides_[side].add(side == 0 ? -1 : 1, 1, sampled_);
    }
    // Go once round from the node farthest from zero, looking for a rise and a fall in turn.
    const auto by_size = [](Scalar a, Scalar b) { return std::abs(a) < std::abs(b); };
    const auto farthest = std::max_element(sampled_.values.begin(), sampled_.values.end(), by_size);
    const Scalar start = grid_.width() * static_cast<Scalar>(farthest - sampled_.values.begin());
    bool rising = *farthest < 0;
    int wrapped = 0;
    Sample<Scalar> from = sides_[rising].sample(start);
    for (Rise<Scalar> rise; sides_[rising].find(from, start + two_pi<Scalar>, rise); rising = !rising) {
      const Scalar time = rise.crossing(sides_[rising]).time;
      if (time >= start + two_pi<Scalar>) break;
      const bool wraps = time >= two_pi<Scalar>;  // Those come first.
      roots_.insert(wraps ? roots_.begin() + wrapped++ : roots_.end(), {wraps ? time - two_pi<Scalar> : time, rising});
      from = rise.above();
      from.value = -from.value;
      from.slope = -from.slope;
    }
    return roots_;
  }

 private:
  Grid<Scalar> grid_;
  Spectrum<Scalar> series_;
  SampledSeries<Scalar> sampled_;
  std::vector<SampledSum<Scalar>> sides_;  // Minus and plus the series.
  std::vector<Root<Scalar>> roots_;
};

}  // namespace detail

/// The changes of sign in one period, in order.
template <std::floating_point Scalar>
std::vector<Root<Scalar>> roots(const Series<Scalar>& series) {
  return detail::RootFinder<Scalar>(series.order())(series.coefficients().data());
}

/// The local maxima and minima in one period, in order. A constant has none.
template <std::floating_point Scalar>
std::vector<Extremum<Scalar>> extrema(const Series<Scalar>& series) {
  std::vector<Extremum<Scalar>> found;
  for (const Root<Scalar>& root : roots(series.derivative())) {
    found.push_back({root.phase, series(root.phase), !root.rising});
  }
  return found;
}

template <std::floating_point Scalar>
Scalar maximum(const Series<Scalar>& series) {
  Scalar largest = series.mean();
  for (const Extremum<Scalar>& extremum : extrema(series)) largest = std::max(largest, extremum.value);
  return largest;
}

template <std::floating_point Scalar>
Scalar minimum(const Series<Scalar>& series) {
  return -maximum(-series);
}

}  // namespace eventhb
