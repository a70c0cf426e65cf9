// Kernels on raw spectra, free of allocation. Entry n of a spectrum pairs a cosine part with a sine part:
//   a series     (an, bn) of  Σ an cos nτ + bn sin nτ,  with b0 = 0;
//   waves        (cos nτ, sin nτ) at one τ;
//   moments      (∫ f cos nτ dτ, ∫ f sin nτ dτ) of some f. Those of f = 1 over an interval are its window.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numbers>
#include <span>
#include <vector>

namespace eventhb::detail {

template <class Scalar>
inline constexpr Scalar two_pi = 2 * std::numbers::pi_v<Scalar>;

template <class T>
struct Pair {
  T c{};
  T s{};
};

template <class T>
using Spectrum = std::vector<Pair<T>>;

template <class T>
Pair<T> first_wave(const T& phase) {
  using std::cos;
  using std::sin;
  return {cos(phase), sin(phase)};
}

/// Fills waves 0 to `order`. Doubling the known range keeps the rounding error low and the products independent.
template <class T>
void fill_waves(const Pair<T>& first, int order, Pair<T>* waves) {
  waves[0] = {T(1), T(0)};
  if (order > 0) waves[1] = first;
  for (int known = 1; known < order; known *= 2) {
    const Pair<T> turn = waves[known];
    const Pair<T>* __restrict from = waves + 1;
    Pair<T>* __restrict to = waves + known + 1;
    const int count = std::min(known, order - known);
    for (int n = 0; n < count; ++n) {
      to[n] = {from[n].c * turn.c + from[n].s * -turn.s, from[n].s * turn.c + from[n].c * turn.s};
    }
  }
}

/// The value of a series, given waves; or its integral, given a window.
template <class T>
T contract(std::span<const Pair<T>> series, const Pair<T>* waves) {
  Pair<T> sum;
  for (std::size_t n = 0; n < series.size(); ++n) {
    sum.c += series[n].c * waves[n].c;
    sum.s += series[n].s * waves[n].s;
  }
  return sum.c + sum.s;
}

template <class T>
void add_scaled(const T& factor, const Pair<T>* __restrict from, int order, Pair<T>* __restrict to) {
  const T gain = factor;
  for (int n = 0; n <= order; ++n) {
    to[n].c += gain * from[n].c;
    to[n].s += gain * from[n].s;
  }
}

template <class T>
void differentiate_in_place(std::span<Pair<T>> series) {
  for (int n = 0; n < static_cast<int>(series.size()); ++n) series[n] = {T(n) * series[n].s, T(-n) * series[n].c};
}

/// The window of an interval, from the waves at its ends.
template <class T>
void fill_window(const Pair<T>* begin, const Pair<T>* end, const T& length, int order, Pair<T>* __restrict window) {
  window[0] = {length, T(0)};
  for (int n = 1; n <= order; ++n) {
    const T gain = T(1) / T(n);
    window[n] = {gain * (end[n].s - begin[n].s), gain * (begin[n].c - end[n].c)};
  }
}

/// From the layout [a0, a1, b1, a2, b2, ...].
template <class T>
void unpack(const T* coefficients, std::span<Pair<T>> series) {
  series[0] = {coefficients[0], T(0)};
  for (std::size_t n = 1; n < series.size(); ++n) series[n] = {coefficients[2 * n - 1], coefficients[2 * n]};
}

/// Σ nᵖ (|an| + |bn|) bounds the p-th derivative of a series.
template <class Scalar>
struct Bounds {
  Scalar value{};
  Scalar slope{};
  Scalar second{};
  Scalar fourth{};

  Bounds() = default;
  explicit Bounds(std::span<const Pair<Scalar>> series) {
    Scalar n = 0;
    for (const Pair<Scalar>& term : series) {
      const Scalar size = std::abs(term.c) + std::abs(term.s);
      value += size;
      slope += n * size;
      second += n * n * size;
      fourth += n * n * n * n * size;
      n += 1;
    }
  }

  /// The size of the terms that make up a value. The slope counts because the phase is rounded too.
  Scalar size() const { return value + slope; }
};

}  // namespace eventhb::detail
