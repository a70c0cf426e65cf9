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

/// The cubic through two values and slopes is off by at most g'''' w⁴ t² (1 - t)² / 24, and its slope by
/// g'''' w³ / 124. Cubic plus error lies in the hull of its five Bernstein coefficients.
template <class Scalar>
Enclosure<Scalar> enclose_by_cubic(const Sample<Scalar>& a, const Sample<Scalar>& b, Scalar fourth_derivative) {
  const Scalar width = b.time - a.time;
  const Scalar error = fourth_derivative * (width * width) * (width * width);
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

/// A series with what every search needs of it.
template <class Scalar>
struct SampledSeries {
  std::span<const Pair<Scalar>> series;
  Bounds<Scalar> bounds;
  std::vector<Scalar> values;
  std::vector<Scalar> slopes;

  void resize(const Grid<Scalar>& grid) {
    values.resize(grid.cells());
    slopes.resize(grid.cells());
  }

  void load(std::span<const Pair<Scalar>> coefficients, const Bounds<Scalar>& known, Grid<Scalar>& grid) {
    series = coefficients;
    bounds = known;
    grid.sample(series, values.data(), slopes.data());
  }
};

template <class Scalar>
class SampledSum {
 public:
  SampledSum(int order, const Grid<Scalar>& grid, std::size_t parts)
      : series_(order + 1), waves_(order + 1), values_(grid.cells()), width_(grid.width()), mask_(grid.cells() - 1) {
    parts_.reserve(parts);
  }

  /// Starts again from a constant. `size` is that of the terms which it was computed from.
  void reset(Scalar constant, Scalar size) {
    parts_.clear();
    constant_ = highest_ = constant;
    level_ = rounding_level(size);
    second_ = fourth_ = 0;
    is_summed_ = false;
  }

  /// Adds a multiple of a series, which must stay as it is until the next `reset`.
  void add(Scalar factor, Scalar size, const SampledSeries<Scalar>& part) {
    parts_.push_back({factor, &part});
    const Scalar gain = std::abs(factor);
    highest_ += factor * part.series[0].c + gain * (part.bounds.value - std::abs(part.series[0].c));
    second_ += gain * part.bounds.second;
    fourth_ += gain * part.bounds.fourth;
    level_ += rounding_level(size * part.bounds.size());
  }

  Scalar level() const { return level_; }

  /// Searches from `first` to at least `horizon`. Returns true if `rise` then holds a bracket.
  bool find(const Sample<Scalar>& first, Scalar horizon, Rise<Scalar>& rise) {
    if (rise.start(first)) return true;
    if (highest_ <= level_) return false;
    sum_values();
    // Between two samples a function exceeds the larger one by at most g'' w² / 8.
    const Scalar safe = -second_ * width_ * width_ / 8 - 2 * level_;
    const int start = static_cast<int>(first.time / width_);
    const int last = std::max(start, static_cast<int>(horizon / width_));
    bool was_safe = first.value < safe;
    for (int cell = start; cell <= last; ++cell) {
      const bool is_safe = values_[(cell + 1) & mask_] < safe;
      if (was_safe && is_safe) continue;
      if (rise.search(*this, cell == start ? first : at_node(cell), at_node(cell + 1))) return true;
      was_safe = is_safe;
    }
    return false;
  }

  Sample<Scalar> sample(Scalar time) {
    if (!is_summed_) sum_series();
    fill_waves(first_wave(time), static_cast<int>(series_.size()) - 1, waves_.data());
    Sample<Scalar> point = sample_series<Scalar>(series_, waves_.data());
    point.time = time;
    point.level = level_;
    return point;
  }

  Enclosure<Scalar> enclose(const Sample<Scalar>& a, const Sample<Scalar>& b) const {
    return enclose_by_cubic(a, b, fourth_);
  }

  /// Halley's step leaves a residual below (g''' / 6 + g''² / 4g') step³.
  bool is_last_step(const Sample<Scalar>& point, Scalar step) const {
    const Scalar bend = point.curvature * (point.curvature / std::abs(point.slope));
    return (fourth_ + bend) * std::abs(step * step * step) <= level_ / 16;
  }

 private:
  struct Part {
    Scalar factor;
    const SampledSeries<Scalar>* sampled;
  };

  void sum_values() {
    Scalar* __restrict sum = values_.data();
    std::fill(values_.begin(), values_.end(), constant_);
    for (const Part& part : parts_) {
      const Scalar factor = part.factor;
      const Scalar* values = part.sampled->values.data();
      for (int i = 0; i <= mask_; ++i) sum[i] += factor * values[i];
    }
  }

  // Most searches end on the grid and never need this. It also tightens the bound, where the parts cancel.
  void sum_series() {
    std::fill(series_.begin(), series_.end(), Pair<Scalar>{});
    series_[0].c = constant_;
    for (const Part& part : parts_) {
      const auto series = part.sampled->series;
      add_scaled(part.factor, series.data(), static_cast<int>(series.size()) - 1, series_.data());
    }
    if (parts_.size() > 1) fourth_ = Bounds<Scalar>(series_).fourth;
    is_summed_ = true;
  }

  Sample<Scalar> at_node(int node) const {
    Sample<Scalar> point{.time = width_ * static_cast<Scalar>(node), .value = values_[node & mask_], .level = level_};
    for (const Part& part : parts_) point.slope += part.factor * part.sampled->slopes[node & mask_];
    return point;
  }

  std::vector<Part> parts_;
  Spectrum<Scalar> series_;
  Spectrum<Scalar> waves_;
  std::vector<Scalar> values_;
  Scalar width_;
  int mask_;
  Scalar constant_{};
  Scalar level_{};
  Scalar highest_{};  // Bounds on the sum and on its second and fourth derivatives.
  Scalar second_{};
  Scalar fourth_{};
  bool is_summed_ = false;
};

}  // namespace eventhb::detail
