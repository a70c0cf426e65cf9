// Which modes are rigid. Such a mode strains nothing, so all its energy xᵀK x comes from the rounding of K's entries:
// by arithmetic, and far more by the digits that an export keeps. No frequency tells that: CalculiX leaves a rigid mode
// at 1 rad/s, and a real suspension may be softer.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <vector>

#include "eventhb/support/detail/sparse.hpp"

namespace eventhb::detail {

/// Those of CalculiX. Any matrix may be such an export that was scaled or added to, which hides its digits.
inline constexpr int most_trusted_digits = 14;

/// The significant digits that write a number, or one more than are trusted.
inline int decimal_digits(double value, int decade) {
  constexpr double rounding = 4e-16;  // Of reading it, and of a change of units.
  long double scaled = std::abs(value) / std::pow(10.0L, decade);
  int digits = 1;
  for (; digits <= most_trusted_digits && std::abs(scaled - std::round(scaled)) > rounding * scaled; ++digits)
    scaled *= 10;
  return digits;
}

/// The worth of the last digit that a matrix has kept, relative to an entry's first. An export fills the same number of
/// digits in entries of all sizes. Numbers that were typed do not, and are exact however short.
inline double last_digit(const Sparse& matrix) {
  constexpr Index samples = 256;
  constexpr double majority = 0.8;  // The others may have been changed since, as by a spring or a cut face.
  constexpr int least_digits = 5, least_decades = 3, digits_of_float = 8;
  constexpr double last_bit_of_float = 0x1p-23;
  std::array<std::vector<int>, most_trusted_digits + 2> decades;  // Of the entries with so many digits.
  const Index stride = matrix.nonZeros() / samples | 1;
  Index seen = 0, count = 0, floats = 0;
  for_each_entry(matrix, [&](Index, Index, double value) {
    if (!std::isnormal(value) || seen++ % stride != 0) return;
    const int decade = static_cast<int>(std::floor(std::log10(std::abs(value))));
    decades[decimal_digits(value, decade)].push_back(decade);
    int exponent = 0;
    const double mantissa = std::frexp(value, &exponent);
    floats += static_cast<float>(mantissa) == mantissa;
    ++count;
  });
  const auto is_most = [&](Index part) { return static_cast<double>(part) >= majority * static_cast<double>(count); };
  int digits = 0;
  for (Index fitting = 0; !is_most(fitting);) fitting += std::ssize(decades[++digits]);
  if (digits >= digits_of_float && is_most(floats)) return last_bit_of_float;
  const std::vector<int>& full = decades[digits];
  const auto [lowest, highest] = std::minmax_element(full.begin(), full.end());
  const bool is_export = digits >= least_digits && *highest - *lowest + 1 >= least_decades;
  return std::pow(10.0, 1 - (is_export ? std::min(digits, most_trusted_digits) : most_trusted_digits));
}

/// The energy that rounding can give to a motion.
struct EnergyRounding {
  double computed = 0;  ///< Any computation leaves this much.
  double printed = 0;   ///< What the digits of the entries may add.
};

/// Equal entries were rounded alike, and others independently. So the terms x_i K_ij x_j are added up by the size of
/// their entry, and those sums in squares. A bound on all terms would be hundreds of times larger on an irregular mesh.
/// Sizes that share a bucket get random signs, which keeps the sum of squares.
inline EnergyRounding energy_rounding(const Sparse& stiffness, double last_digit, ConstView x) {
  constexpr double arithmetic = 1e-15;  // Of the terms.
  constexpr double margin = 0.75;       // Of the last digit: 2.6 to 26 standard deviations, by an entry's first digit.
  constexpr int bucket_bits = 8;
  constexpr std::uint64_t golden_ratio = 0x9e3779b97f4a7c15;  // Fibonacci hashing.
  std::array<double, 2 << bucket_bits> sums{};
  double gross = 0;
  for_each_entry(stiffness, [&](Index i, Index j, double value) {
    const double term = x[i] * value * x[j];
    const auto bits = std::bit_cast<std::uint64_t>(std::abs(value));
    sums[(bits ^ bits >> 32) * golden_ratio >> (63 - bucket_bits)] += term;
    gross += std::abs(term);
  });
  double square = 0;
  for (std::size_t k = 0; k < sums.size(); k += 2) square += (sums[k] - sums[k + 1]) * (sums[k] - sums[k + 1]);
  return {arithmetic * gross, margin * last_digit * std::sqrt(square)};
}

/// Of modes with these ascending energies, the rigid ones. `rounding_of(k)` is asked only for the lowest.
///
/// The first modes of a very finely meshed beam are within the printed rounding too. But the next ones follow them
/// closely, whereas a gap parts rigid modes, together with those of a soft suspension, from the elastic ones.
template <std::invocable<Index> Rounding>
std::vector<Index> rigid_among(ConstView energies, Rounding rounding_of) {
  constexpr double gap = 100;          // A cantilever's second mode has 39 times the energy of its first.
  constexpr Index most_suspended = 6;  // So many real modes may lie below the rigid ones of a stiffer body.
  std::vector<Index> certain, likely;
  double noise = 0;
  for (Index k = 0, real = 0; k < energies.rows() && real <= most_suspended; ++k) {
    const EnergyRounding rounding = rounding_of(k);
    const double size = std::abs(energies[k]);
    if (size <= rounding.computed) certain.push_back(k);
    if (size <= rounding.computed + rounding.printed) {
      likely.push_back(k);
      noise = std::max(noise, rounding.computed + rounding.printed);
    } else if (energies[k] > 0) {
      ++real;
    }
  }
  if (likely.empty()) return likely;
  if (likely.back() + 1 == energies.rows()) return likely;
  for (Index k = likely.back(); k + 1 < energies.rows() && energies[k] <= gap * gap * noise; ++k) {
    if (energies[k + 1] > gap * std::abs(energies[k])) return likely;
  }
  return certain;
}

}  // namespace eventhb::detail
