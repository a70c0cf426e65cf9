// The instant at which a law starts. Where a slider in a plane shakes down, it ends up where the first excursions push
// it. So the start is tied to the motion, and a shift in time shifts the forces and does nothing else.
//
// The table's `timing` is a signal g(τ). The law starts in the trough of its lowest harmonic C cos nτ + S sin nτ:
//
//     τ₀ = (atan2(S, C) + π) / n,      dτ₀ = Σ dg(τ_k) (C sin nτ_k - S cos nτ_k) / (n (C² + S²)),
//
// where C and S are sums over samples τ_k that are too many to alias.
#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <numbers>
#include <vector>

#include "eventhb/states/detail/motion.hpp"

namespace eventhb::detail {

template <class Scalar>
struct LawStart {
  Scalar phase = 0;
  int harmonic = 0;  ///< The n that sets it; 0 if it does not depend on the motion.
};

template <class Scalar, class T>
class StartPhase {
 public:
  StartPhase(const CompiledTable& table, const Motion<T>& motion) {
    if (!table.timing) return;
    timing_ = &*table.timing;
    for (int m = 0; m < std::ssize(table.monomials); ++m) order_ = std::max(order_, motion.order(m));
    waves_.resize(motion.signal_order() + 1);
    samples_.resize(2 * order_ + 1);
    for (int k = 0; k < count(); ++k) circle_.push_back(first_wave(two_pi<Scalar> * Scalar(k) / Scalar(count())));
  }

  /// The values hold the constants and the initial internal values.
  LawStart<Scalar> find(const Motion<T>& motion, Values<T>& values) {
    constexpr Scalar least_share = Scalar(1e-6);  // Of the signal's range. A smaller harmonic is noise.
    if (timing_ == nullptr) return {};
    sample(motion, values);
    const auto [least, greatest] = std::minmax_element(samples_.begin(), samples_.end());
    for (int n = 1; n <= order_ && *least < *greatest; ++n) {
      const auto [c, s] = phasor(n);
      if (std::hypot(c, s) <= least_share * Scalar(count()) * (*greatest - *least)) continue;
      return {std::fmod((std::atan2(s, c) + std::numbers::pi_v<Scalar>) / Scalar(n), two_pi<Scalar>), n};
    }
    return {};
  }

  /// Calls `add(weight, waves)` for each sample, while the values hold the signal's partial derivatives there.
  template <std::invocable<const T&, const Spectrum<T>&> Add>
  void differentiate(int n, const Motion<T>& motion, Values<T>& values, Add add) {
    sample(motion, values);
    const auto [c, s] = phasor(n);
    const T gain = T(1) / (T(Scalar(n)) * (c * c + s * s));
    for (int k = 0; k < count(); ++k) {
      run_at(k, motion, values);
      add(gain * (c * T(wave(n, k).s) - s * T(wave(n, k).c)), waves_);
    }
  }

 private:
  int count() const { return static_cast<int>(samples_.size()); }
  const Pair<Scalar>& wave(int n, int k) const { return circle_[1LL * n * k % count()]; }

  void run_at(int k, const Motion<T>& motion, Values<T>& values) {
    for (int n = 0; n < std::ssize(waves_); ++n) waves_[n] = {T(wave(n, k).c), T(wave(n, k).s)};
    motion.run_at(timing_->signal, waves_.data(), values.data());
  }

  void sample(const Motion<T>& motion, Values<T>& values) {
    for (int k = 0; k < count(); ++k) {
      run_at(k, motion, values);
      samples_[k] = values[timing_->formula.value];
    }
  }

  /// The first sample is taken off, so that a large mean leaves no rounding.
  Pair<T> phasor(int n) const {
    Pair<T> sums{};
    for (int k = 1; k < count(); ++k) {
      sums.c += (samples_[k] - samples_[0]) * T(wave(n, k).c);
      sums.s += (samples_[k] - samples_[0]) * T(wave(n, k).s);
    }
    return sums;
  }

  const Timing* timing_ = nullptr;
  int order_ = 0;
  std::vector<Pair<Scalar>> circle_;  // The first wave at each sample.
  Spectrum<T> waves_;
  std::vector<T> samples_;
};

}  // namespace eventhb::detail
