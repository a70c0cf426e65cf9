// A real Fourier series  a0 + Σ an cos nτ + bn sin nτ,  with the coefficients [a0, a1, b1, a2, b2, ...].
// Products keep their full order, so nothing aliases.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <concepts>
#include <initializer_list>
#include <stdexcept>
#include <string>

#include "eventhb/fourier/detail/modulation.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb {

template <std::floating_point Scalar = double>
class Series {
 public:
  using Vector = Eigen::Matrix<Scalar, Eigen::Dynamic, 1>;

  Series() : terms_(1) {}
  Series(std::initializer_list<Scalar> coefficients) { assign(coefficients.begin(), coefficients.size()); }
  explicit Series(const Eigen::Ref<const Vector>& coefficients) {
    assign(coefficients.data(), static_cast<std::size_t>(coefficients.size()));
  }

  /// The highest harmonic.
  int order() const { return static_cast<int>(terms_.size()) - 1; }
  Scalar mean() const { return terms_[0].c; }

  Vector coefficients() const {
    Vector packed(2 * order() + 1);
    packed[0] = mean();
    for (Eigen::Index n = 1; n <= order(); ++n) {
      packed[2 * n - 1] = terms_[n].c;
      packed[2 * n] = terms_[n].s;
    }
    return packed;
  }

  /// sqrt(Σ an² + bn²) over n ≥ 1.
  Scalar amplitude() const {
    Scalar size = 0;
    for (int n = 1; n <= order(); ++n) size = std::hypot(size, terms_[n].c, terms_[n].s);
    return size;
  }

  Scalar operator()(Scalar phase) const { return detail::contract<Scalar>(terms_, waves(phase).data()); }

  Scalar integral(Scalar from, Scalar to) const {
    detail::Spectrum<Scalar> window(terms_.size());
    detail::fill_window(waves(from).data(), waves(to).data(), to - from, order(), window.data());
    return detail::contract<Scalar>(terms_, window.data());
  }

  /// The derivative by τ.
  Series derivative() const {
    Series result = *this;
    detail::differentiate_in_place<Scalar>(result.terms_);
    return result;
  }

  /// The series of x(τ + phase).
  Series shifted(Scalar phase) const {
    Series result = *this;
    const auto turn = waves(phase);
    for (int n = 1; n <= order(); ++n) {
      const auto& term = terms_[n];
      result.terms_[n] = {term.c * turn[n].c + term.s * turn[n].s, term.s * turn[n].c - term.c * turn[n].s};
    }
    return result;
  }

  /// Cut off at, or padded with zeros to, another order.
  Series with_order(int order) const {
    if (order < 0) throw std::invalid_argument("a series cannot have the order " + std::to_string(order));
    Series result = *this;
    result.terms_.resize(order + 1);
    return result;
  }

  friend Series operator+(const Series& left, const Series& right) { return left.plus(1, right); }
  friend Series operator-(const Series& left, const Series& right) { return left.plus(-1, right); }
  friend Series operator+(const Series& series, Scalar constant) { return series + Series{constant}; }
  friend Series operator+(Scalar constant, const Series& series) { return series + constant; }
  friend Series operator-(const Series& series, Scalar constant) { return series + -constant; }
  friend Series operator-(Scalar constant, const Series& series) { return Series{constant} - series; }
  friend Series operator-(const Series& series) { return Series() - series; }
  friend Series operator*(Scalar factor, const Series& series) { return Series().plus(factor, series); }
  friend Series operator*(const Series& series, Scalar factor) { return factor * series; }
  friend Series operator/(const Series& series, Scalar divisor) { return (1 / divisor) * series; }

  friend Series operator*(const Series& left, const Series& right) {
    Series product = Series().with_order(left.order() + right.order());
    detail::Modulation<Scalar>().multiply(left.terms_, right.terms_, product.terms_);
    return product;
  }

  friend Series pow(const Series& base, std::integral auto exponent) {
    if (exponent < 0) throw std::invalid_argument("a series has no power " + std::to_string(exponent));
    Series power{1};
    for (decltype(exponent) i = 0; i < exponent; ++i) power = power * base;
    return power;
  }

 private:
  void assign(const Scalar* coefficients, std::size_t size) {
    if (size % 2 == 0) {
      throw std::invalid_argument("a series has an odd number of coefficients, not " + std::to_string(size));
    }
    for (std::size_t i = 0; i < size; ++i) {
      if (!std::isfinite(coefficients[i])) {
        throw std::invalid_argument("coefficient " + std::to_string(i) + " of a series is not finite");
      }
    }
    terms_.resize(size / 2 + 1);
    detail::unpack<Scalar>(coefficients, terms_);
  }

  detail::Spectrum<Scalar> waves(Scalar phase) const {
    detail::Spectrum<Scalar> result(terms_.size());
    detail::fill_waves(detail::first_wave(phase), order(), result.data());
    return result;
  }

  Series plus(Scalar factor, const Series& other) const {
    Series sum = with_order(std::max(order(), other.order()));
    detail::add_scaled(factor, other.terms_.data(), other.order(), sum.terms_.data());
    return sum;
  }

  detail::Spectrum<Scalar> terms_;
};

namespace detail {

/// Series of so many coefficients each, one after another, all shifted by a phase.
template <class Vector, std::floating_point Scalar>
Vector shifted_stack(Vector stack, Eigen::Index length, Scalar phase) {
  Vector one(length);
  for (Eigen::Index first = 0; first < stack.size(); first += length) {
    std::copy_n(&stack[first], length, one.data());
    std::copy_n(Series<Scalar>(one).shifted(phase).coefficients().data(), length, &stack[first]);
  }
  return stack;
}

}  // namespace detail

}  // namespace eventhb
