// A linear combination of series whose grids are known, and the search for its first rise.
// Many combinations can share the same few grids.
#pragma once

#include "eventhb/fourier/detail/grid.hpp"
#include "eventhb/fourier/detail/rise.hpp"

namespace eventhb::detail {

/// The value, slope and curvature of a series at the instant of these waves.
template <class Scalar>
Sample<Scalar> sample_series(std::span<const Pair<Scalar>> series, const Pair<Scalar>* waves) {
  Sample<Scalar> point;
  Scalar n = 0;
  for (const Pair<Scalar>& term : series) {
    const Scalar value = term.c * waves->c + term.s * waves->s;
    point.value += value;
    point.slope += n * (term.s * waves->c - term.c * waves->s);
    point.curvature -= n * n * value;
    n += 1;
    ++waves;
  }
  return point;
}

template <class Scalar>
class SampledSum {
 public:
  /// Starts again from zero.
  void reset(int order, int cells) {
    series_.resize(order + 1);
    std::fill(series_.begin(), series_.end(), Pair<Scalar>{});
    waves_.resize(order + 1);
    parts_.clear();
    cells_ = cells;
    constant_ = level_ = 0;
  }

  /// Adds a constant. `size` is that of the terms which it was computed from.
  void add(Scalar constant, Scalar size) {
    series_[0].c += constant;
    constant_ += constant;
    level_ += rounding_level(size);
  }

  /// Adds a multiple of a series. `grid` holds its values, then its slopes.
  void add(Scalar factor, std::span<const Pair<Scalar>> series, const Scalar* grid, Scalar size) {
    add_scaled(factor, series.data(), static_cast<int>(series.size()) - 1, series_.data());
    parts_.push_back({factor, grid});
    level_ += rounding_level(size);
  }

  void reserve(int order, int parts) {
    series_.reserve(order + 1);
    waves_.reserve(order + 1);
    parts_.reserve(parts);
  }

  /// Searches from `first` to at least `horizon`. Returns true if `rise` then holds a bracket.
  bool find(const Sample<Scalar>& first, Scalar horizon, Rise<Scalar>& rise) {
    if (rise.start(first)) return true;
    bounds_ = Bounds<Scalar>(series_);
    if (series_[0].c - std::abs(series_[0].c) + bounds_.value <= level_) return false;
    const Scalar width = two_pi<Scalar> / cells_;
    int node = static_cast<int>(first.time / width) + 1;
    if (rise.search(*this, first, at_node(node))) return true;
    // Between two nodes a function exceeds the larger end by at most g'' w² / 8.
    const Scalar safe = -bounds_.second * width * width / 8 - 2 * level_;
    const int last = static_cast<int>(horizon / width);
    for (bool was_safe = on_grid(constant_, node, 0) < safe; node <= last; ++node) {
      const bool is_safe = on_grid(constant_, node + 1, 0) < safe;
      if (was_safe && is_safe) {
        rise.leave_root();
      } else if (rise.search(*this, at_node(node), at_node(node + 1))) {
        return true;
      }
      was_safe = is_safe;
    }
    return false;
  }

  Sample<Scalar> sample(Scalar time, const Pair<Scalar>* waves) const {
    Sample<Scalar> point = sample_series<Scalar>(series_, waves);
    point.time = time;
    point.level = level_;
    return point;
  }

  Sample<Scalar> sample(Scalar time) {
    fill_waves(first_wave(time), static_cast<int>(series_.size()) - 1, waves_.data());
    return sample(time, waves_.data());
  }

  /// The cubic through two values and slopes is off by at most g'''' w⁴ t² (1 - t)² / 24, and its slope by
  /// g'''' w³ / 124. Cubic plus error lies in the hull of its five Bernstein coefficients.
  Enclosure<Scalar> enclose(const Sample<Scalar>& a, const Sample<Scalar>& b) const {
    const Scalar width = b.time - a.time;
    const Scalar error = bounds_.fourth * (width * width) * (width * width);
    const Scalar leaving = a.slope * width;
    const Scalar arriving = b.slope * width;
    const Scalar second = a.value + leaving / 4;
    const Scalar third = (a.value + b.value) / 2 + (leaving - arriving) * (Scalar(1) / 6);
    const Scalar fourth = b.value - arriving / 4;
    const Scalar margin = error * (Scalar(1) / 144);
    return {.lowest = std::min({second, third - margin, fourth, b.value}),
            .highest = std::max({second, third + margin, fourth, b.value}),
            .increasing = 124 * std::min({leaving, arriving, 3 * (b.value - a.value) - leaving - arriving}) > error};
  }

  /// Halley's step leaves a residual below (g''' / 6 + g''² / 4g') step³.
  bool is_last_step(const Sample<Scalar>& point, Scalar step) const {
    const Scalar bend = point.curvature * (point.curvature / std::abs(point.slope));
    return (bounds_.fourth + bend) * std::abs(step * step * step) <= level_ / 16;
  }

 private:
  struct Part {
    Scalar factor;
    const Scalar* grid;
  };

  Scalar on_grid(Scalar sum, int node, int offset) const {
    const int index = (node & (cells_ - 1)) + offset;
    for (const Part& part : parts_) sum += part.factor * part.grid[index];
    return sum;
  }

  Sample<Scalar> at_node(int node) const {
    return {.time = two_pi<Scalar> / cells_ * node,
            .value = on_grid(constant_, node, 0),
            .slope = on_grid(0, node, cells_),
            .level = level_};
  }

  Spectrum<Scalar> series_;
  Spectrum<Scalar> waves_;
  std::vector<Part> parts_;
  Bounds<Scalar> bounds_;
  Scalar constant_{};
  Scalar level_{};
  int cells_ = 0;
};

}  // namespace eventhb::detail
