// The harmonics that a motion is made of. Their coefficients are ordered [a0, a1, b1, a2, b2, ...], without those
// that are left out.
#pragma once

#include <algorithm>
#include <initializer_list>
#include <vector>

#include "eventhb/states/limits.hpp"
#include "eventhb/support/detail/linkage.hpp"
#include "eventhb/support/detail/message.hpp"

namespace eventhb {

namespace detail {

/// Whether harmonic 0 balances the mean forces, or only follows the static equilibrium.
enum class Mean { balanced, at_equilibrium };

/// What a result may be off by, unless the user says otherwise.
inline constexpr double default_error = 0.01;

}  // namespace detail

class Harmonics {
 public:
  /// All from 0 to the highest.
  Harmonics(int highest) {  // NOLINT(google-explicit-constructor)
    detail::require_harmonic_in_range(highest);
    for (int n = 0; n <= highest; ++n) append(n);
  }

  /// Only these. Without 0, the mean is the static equilibrium. Where a sweep moves that, its solutions list 0 too.
  Harmonics(std::initializer_list<int> list) : Harmonics(std::vector<int>(list)) {}
  Harmonics(const std::vector<int>& list) {  // NOLINT(google-explicit-constructor)
    detail::require(!list.empty(), "the list of harmonics is empty");
    for (const int n : list) detail::require_harmonic_in_range(n);
    for (int n = 0, last = *std::max_element(list.begin(), list.end()); n <= last; ++n) {
      if (std::count(list.begin(), list.end(), n) > 0) append(n);
    }
  }

  /// The list holds 0.
  Harmonics(const std::vector<int>& list, detail::Mean mean) : Harmonics(list) { mean_ = mean; }
  detail::Mean mean() const { return mean_; }

  /// As many as each solution needs for this error, relative to the size of its vibration. This is every analysis's
  /// default. One that would need more than `most` ends with a status that gives the error reached.
  static Harmonics automatic(double tolerance = detail::default_error, int most = 500) {
    detail::require(tolerance >= 1e-12 && tolerance < 1, "the harmonics' tolerance must lie in [1e-12, 1), not ",
                    tolerance);
    detail::require(most > 0, "automatic harmonics must be allowed at least 1, not ", most);
    Harmonics all(most);
    all.tolerance_ = tolerance;
    return all;
  }
  bool is_automatic() const { return tolerance_ > 0; }
  double tolerance() const { return tolerance_; }

  /// Ascending.
  const std::vector<int>& list() const { return list_; }
  int highest() const { return list_.back(); }
  bool has_mean() const { return list_.front() == 0; }

  /// The number of coefficients.
  int size() const { return static_cast<int>(places_.size()); }
  /// Where a coefficient stands in a series of all harmonics.
  int place(int coefficient) const { return places_[coefficient]; }
  /// The position of a harmonic's cosine among the coefficients, or -1 if it is left out.
  int find(int harmonic) const {
    const auto found = std::find(places_.begin(), places_.end(), std::max(0, 2 * harmonic - 1));
    return found == places_.end() ? -1 : static_cast<int>(found - places_.begin());
  }

  bool operator==(const Harmonics&) const = default;

 private:
  void append(int harmonic) {
    list_.push_back(harmonic);
    if (harmonic > 0) places_.push_back(2 * harmonic - 1);
    places_.push_back(2 * harmonic);
  }

  std::vector<int> list_, places_;
  double tolerance_ = 0;
  detail::Mean mean_ = detail::Mean::balanced;
};

}  // namespace eventhb
