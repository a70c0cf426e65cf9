// The LU factorisation of one harmonic's dynamic stiffness, which may be singular although the whole problem is not:
// at an undamped resonance, at the linear limit of a mode, or in the mean of a body that only its elements hold.
// A pivot below `least_pivot` of its scale is lifted to that. Iterative refinement takes the change out again.
#pragma once

#include <cmath>
#include <complex>
#include <cstddef>
#include <utility>
#include <vector>

namespace eventhb::detail {

using Complex = std::complex<double>;

inline constexpr double least_pivot = 1e-8;

/// Without the standard's care for infinities, which keeps loops from being vectorised.
inline Complex times(Complex a, Complex b) {
  return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

inline double rough_size(Complex a) { return std::abs(a.real()) + std::abs(a.imag()); }

/// log |det| as a product, so that few logarithms are taken.
class LogProduct {
 public:
  void multiply(double factor) {
    product_ *= factor;
    if (product_ < 1e100 && product_ > 1e-100) return;
    logarithm_ += std::log(product_);
    product_ = 1;
  }
  double logarithm() const { return logarithm_ + std::log(product_); }

 private:
  double product_ = 1, logarithm_ = 0;
};

struct Pivots {
  int sign = 1;  ///< Of the determinant, if the matrix is real.
  LogProduct size{};
  int lifted = 0;

  /// Takes a pivot of scale 1, and returns its inverse.
  Complex invert(Complex pivot) {
    if (rough_size(pivot) < least_pivot) {
      pivot = std::copysign(least_pivot, pivot.real());
      ++lifted;
    }
    const double square = pivot.real() * pivot.real() + pivot.imag() * pivot.imag();
    if (pivot.real() < 0) sign = -sign;
    size.multiply(std::sqrt(square));
    return std::conj(pivot) * (1 / square);
  }
};

class LiftedLu {
 public:
  /// Makes the matrix zero.
  void reset(std::size_t size) {
    size_ = size;
    entries_.assign(size * size, 0);
    order_.resize(size);
  }

  Complex& operator()(std::size_t row, std::size_t column) { return entries_[row + column * size_]; }

  /// The matrix must be scaled so that its terms are of size 1.
  void factor(Pivots& pivots) {
    for (std::size_t k = 0; k < size_; ++k) {
      Complex* column = &entries_[k * size_];
      std::size_t& best = order_[k] = k;
      for (std::size_t i = k + 1; i < size_; ++i) {
        if (rough_size(column[i]) > rough_size(column[best])) best = i;
      }
      if (best != k) {
        for (std::size_t j = 0; j < size_; ++j) std::swap((*this)(k, j), (*this)(best, j));
        pivots.sign = -pivots.sign;
      }
      column[k] = pivots.invert(column[k]);
      for (std::size_t i = k + 1; i < size_; ++i) column[i] = times(column[i], column[k]);
      for (std::size_t j = k + 1; j < size_; ++j) eliminate(column, (*this)(k, j), k + 1, size_, &entries_[j * size_]);
    }
  }

  void solve(Complex* x) const {
    for (std::size_t k = 0; k < size_; ++k) std::swap(x[k], x[order_[k]]);
    for (std::size_t k = 0; k < size_; ++k) eliminate(&entries_[k * size_], x[k], k + 1, size_, x);
    for (std::size_t k = size_; k-- > 0;) {
      x[k] = times(x[k], entries_[k * size_ + k]);
      eliminate(&entries_[k * size_], x[k], 0, k, x);
    }
  }

  void solve_adjoint(Complex* x) const {
    for (std::size_t k = 0; k < size_; ++k) {
      const Complex* column = &entries_[k * size_];
      for (std::size_t i = 0; i < k; ++i) x[k] -= times(std::conj(column[i]), x[i]);
      x[k] = times(x[k], std::conj(column[k]));
    }
    for (std::size_t k = size_; k-- > 0;) {
      for (std::size_t i = k + 1; i < size_; ++i) x[k] -= times(std::conj(entries_[k * size_ + i]), x[i]);
    }
    for (std::size_t k = size_; k-- > 0;) std::swap(x[k], x[order_[k]]);
  }

 private:
  static void eliminate(const Complex* column, Complex factor, std::size_t begin, std::size_t end, Complex* target) {
    if (factor == 0.0) return;
    for (std::size_t i = begin; i < end; ++i) target[i] -= times(column[i], factor);
  }

  std::size_t size_ = 0;
  std::vector<Complex> entries_;  // By columns; the diagonal holds the inverse pivots.
  std::vector<std::size_t> order_;
};

}  // namespace eventhb::detail
