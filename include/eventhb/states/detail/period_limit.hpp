// Where the recurrence  z ← A z + b  of a linearised period map ends:  z = A^∞ z₀ + (I + A + A² + ...) b.
// Memory that is erased or fades drops out of A^∞. Memory that is kept, as by a slider at rest, stays in it.
#pragma once

#include <algorithm>
#include <limits>

#include "eventhb/states/detail/dual.hpp"

namespace eventhb::detail {

template <class Scalar, class T>
class PeriodLimit {
 public:
  /// A change that fades by less than `rounding` in a period counts as kept.
  PeriodLimit(int size, Scalar rounding)
      : size_(size),
        rounding_(rounding),
        power_(static_cast<std::size_t>(size) * size),
        sum_(power_),
        next_(power_),
        largest_(power_.size()) {}

  /// A on entry to `solve`, and A^∞ after it.
  T& power(int i, int j) { return power_[i * size_ + j]; }
  const T& power(int i, int j) const { return power_[i * size_ + j]; }
  const T& sum(int i, int j) const { return sum_[i * size_ + j]; }
  bool keeps_memory() const { return keeps_memory_; }

  /// About the number of periods in which the slowest memory fades.
  Scalar gain() const {
    Scalar most = 1;
    for (int i = 0; i < size_; ++i) most = std::max(most, std::abs(value_of(sum(i, i))));
    return most;
  }

  /// Squares A until it stops changing. Returns false if it never does: the cycle is then not attracting.
  bool solve() {
    std::fill(sum_.begin(), sum_.end(), T(0));
    for (int i = 0; i < size_; ++i) sum_[i * size_ + i] = T(1);
    keeps_memory_ = false;
    if (std::all_of(power_.begin(), power_.end(), [](const T& entry) { return entry == T(0); })) return true;
    std::fill(largest_.begin(), largest_.end(), Scalar(0));
    // Entries have different units, so each is compared with its own largest size. Squaring doubles the rounding.
    constexpr Scalar loosest = Scalar(1e-3);
    Scalar tolerance = rounding_;
    for (int round = 0; round < std::numeric_limits<Scalar>::digits;
         ++round, tolerance = std::min(2 * tolerance, loosest)) {
      multiply(sum_);
      for (std::size_t k = 0; k < sum_.size(); ++k) sum_[k] += next_[k];
      multiply(power_);
      bool settled = true;
      keeps_memory_ = false;
      for (std::size_t k = 0; k < power_.size(); ++k) {
        largest_[k] = std::max(largest_[k], std::abs(value_of(power_[k])));
        settled = settled && std::abs(value_of(next_[k] - power_[k])) <= tolerance * largest_[k];
        keeps_memory_ = keeps_memory_ || std::abs(value_of(next_[k])) > tolerance * largest_[k];
      }
      power_.swap(next_);
      if (settled) return true;
    }
    return false;
  }

 private:
  void multiply(const std::vector<T>& right) {
    std::fill(next_.begin(), next_.end(), T(0));
    for (int i = 0; i < size_; ++i) {
      for (int k = 0; k < size_; ++k) {
        const T factor = power(i, k);
        if (factor == T(0)) continue;
        for (int j = 0; j < size_; ++j) next_[i * size_ + j] += factor * right[k * size_ + j];
      }
    }
  }

  int size_;
  Scalar rounding_;
  std::vector<T> power_;
  std::vector<T> sum_;
  std::vector<T> next_;
  std::vector<Scalar> largest_;
  bool keeps_memory_ = false;
};

}  // namespace eventhb::detail
