// Multiplying f by cos mτ or sin mτ shifts its moments z(n) = ∫ f exp(inτ) dτ by ±m:
//   f cos mτ:  (z(n + m) + z(n - m)) / 2        f sin mτ:  (y(n + m) - y(n - m)) / 2,  y = -i z.
// This one rule gives products of series, integrals over windows, and the Toeplitz-plus-Hankel Jacobian.
#pragma once

#include "eventhb/fourier/detail/spectrum.hpp"

namespace eventhb::detail {

template <class T>
class Modulation {
 public:
  /// Takes the moments of f, ready for shifts by up to `reach` and results up to `order`. Missing ones are zero.
  void load(std::span<const Pair<T>> moments, int reach, int order) {
    reach_ = reach;
    order_ = order;
    const int size = 2 * (2 * reach + order + 1);
    if (static_cast<int>(z_.size()) < size) {
      z_.resize(size);
      y_.resize(size);
    }
    T* __restrict z = z_.data() + 2 * reach;
    T* __restrict y = y_.data() + 2 * reach;
    const int given = std::min(static_cast<int>(moments.size()), reach + order + 1);
    for (int n = 0; n < given; ++n) {
      z[2 * n] = moments[n].c;
      z[2 * n + 1] = y[2 * n] = moments[n].s;
      y[2 * n + 1] = -moments[n].c;
    }
    for (int k = 2 * given; k < size - 2 * reach; ++k) z[k] = y[k] = T(0);
    for (int n = 1; n <= reach; ++n) {
      z[-2 * n] = z[2 * n];
      z[1 - 2 * n] = y[-2 * n] = -z[2 * n + 1];
      y[1 - 2 * n] = -z[2 * n];
    }
  }

  /// Adds the moments of f times a series.
  void add_product(std::span<const Pair<T>> series, Pair<T>* __restrict moments) const {
    for (int m = 0; m < static_cast<int>(series.size()); ++m) {
      const T a = series[m].c * T(0.5);
      const T b = series[m].s * T(0.5);
      const T* z_up = z(m);
      const T* z_down = z(-m);
      const T* y_up = y(m);
      const T* y_down = y(-m);
      for (std::ptrdiff_t n = 0; n <= order_; ++n) {
        moments[n].c += a * (z_up[2 * n] + z_down[2 * n]) + b * (y_up[2 * n] - y_down[2 * n]);
        moments[n].s += a * (z_up[2 * n + 1] + z_down[2 * n + 1]) + b * (y_up[2 * n + 1] - y_down[2 * n + 1]);
      }
    }
  }

  /// The real and imaginary parts of z(shift), z(shift + 1), ... in turn; and the same of y.
  const T* z(int shift) const { return z_.data() + 2 * (reach_ + shift); }
  const T* y(int shift) const { return y_.data() + 2 * (reach_ + shift); }

  /// The full product of two series, whose order is the sum of theirs.
  void multiply(std::span<const Pair<T>> left, std::span<const Pair<T>> right, std::span<Pair<T>> product) {
    // Over a whole period the moments of a series are π times its coefficients, with the mean doubled.
    std::fill(std::copy(left.begin(), left.end(), product.begin()), product.end(), Pair<T>{});
    product[0].c += left[0].c;
    load(product, static_cast<int>(right.size()) - 1, static_cast<int>(product.size()) - 1);
    std::fill(product.begin(), product.end(), Pair<T>{});
    add_product(right, product.data());
    product[0] = {product[0].c * T(0.5), T(0)};
  }

 private:
  std::vector<T> z_;
  std::vector<T> y_;
  int reach_ = 0;
  int order_ = 0;
};

}  // namespace eventhb::detail
