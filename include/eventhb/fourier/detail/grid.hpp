// The values and slopes of a series on an even grid, by one fast Fourier transform of  g + i g'.
#pragma once

#include <bit>

#include "eventhb/fourier/detail/spectrum.hpp"

namespace eventhb::detail {

template <class Scalar>
class Grid {
 public:
  /// At least four cells to the shortest wave.
  explicit Grid(int order = 0)
      : cells_(static_cast<int>(std::bit_ceil(4U * static_cast<unsigned>(order + 1)))),
        reversed_(cells_),
        work_(4 * static_cast<std::size_t>(cells_)) {
    const int half = cells_ / 2;
    for (int i = 1; i < cells_; ++i) reversed_[i] = reversed_[i / 2] / 2 + (i % 2) * half;
    for (int j = 0; j < half; ++j) {
      cosines_.push_back(std::cos(width() * j));
      sines_.push_back(std::sin(width() * j));
    }
    for (int run = 2; run < cells_; run *= 2) {
      for (int j = 0; j < half; ++j) {
        cosines_.push_back(cosines_[j / run * run]);
        sines_.push_back(sines_[j / run * run]);
      }
    }
  }

  int cells() const { return cells_; }
  Scalar width() const { return two_pi<Scalar> / cells_; }

  void sample(std::span<const Pair<Scalar>> series, Scalar* values, Scalar* slopes) {
    Scalar* from = work_.data();
    Scalar* to = from + 2 * cells_;
    std::fill(from, to, Scalar(0));
    from[0] = series[0].c;
    for (int n = 1; n < static_cast<int>(series.size()); ++n) {
      const Scalar up = Scalar(1 - n) / 2;
      const Scalar down = Scalar(1 + n) / 2;
      from[n] = up * series[n].c;
      from[cells_ + n] = -up * series[n].s;
      from[cells_ - n] = down * series[n].c;
      from[2 * cells_ - n] = down * series[n].s;
    }
    const int half = cells_ / 2;
    for (std::size_t stage = 0; stage < cosines_.size(); stage += half) {
      butterflies(half, from, from + cells_, &cosines_[stage], &sines_[stage], to, to + cells_);
      std::swap(from, to);
    }
    for (int i = 0; i < cells_; ++i) {
      values[i] = from[reversed_[i]];
      slopes[i] = from[cells_ + reversed_[i]];
    }
  }

 private:
  // Pease's form: every stage is the same long loop, which suits vector instructions.
  static void butterflies(std::ptrdiff_t half, const Scalar* __restrict real, const Scalar* __restrict imaginary,
                          const Scalar* __restrict cosines, const Scalar* __restrict sines,
                          Scalar* __restrict next_real, Scalar* __restrict next_imaginary) {
    for (std::ptrdiff_t j = 0; j < half; ++j) {
      const Scalar p = real[j] - real[j + half];
      const Scalar q = imaginary[j] - imaginary[j + half];
      next_real[2 * j] = real[j] + real[j + half];
      next_real[2 * j + 1] = p * cosines[j] - q * sines[j];
      next_imaginary[2 * j] = imaginary[j] + imaginary[j + half];
      next_imaginary[2 * j + 1] = p * sines[j] + q * cosines[j];
    }
  }

  int cells_;
  std::vector<int> reversed_;
  std::vector<Scalar> cosines_;
  std::vector<Scalar> sines_;
  std::vector<Scalar> work_;
};

}  // namespace eventhb::detail
