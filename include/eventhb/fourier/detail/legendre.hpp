// The points of Gauss and Radau, from Legendre's polynomials on [-1, 1].
#pragma once

#include <cmath>
#include <numbers>
#include <utility>
#include <vector>

namespace eventhb::detail {

/// P_n and P_(n-1) at a point, with their slopes.
template <class Scalar>
struct Legendre {
  Scalar value, lower = 1, slope = 1, lower_slope = 0;

  Legendre(int n, Scalar x) : value(x) {
    for (int k = 1; k < n; ++k) {
      lower_slope = std::exchange(slope, lower_slope + Scalar(2 * k + 1) * value);
      lower = std::exchange(value, (Scalar(2 * k + 1) * x * value - Scalar(k) * lower) / Scalar(k + 1));
    }
  }
};

/// From a Chebyshev point, five of Newton's steps reach the rounding level.
inline constexpr int steps_to_legendre_root = 8;

/// Root i of P_n - P_(n-1), in ascending order. The last is 1.
template <class Scalar>
Scalar radau_point(int n, int i) {
  Scalar x = -std::cos(std::numbers::pi_v<Scalar> * Scalar(2 * i + 1) / Scalar(2 * n - 1));
  for (int step = 0; step < steps_to_legendre_root; ++step) {
    const Legendre<Scalar> p(n, x);
    x -= (p.value - p.lower) / (p.slope - p.lower_slope);
  }
  return x;
}

/// Place and weight as fractions of an interval.
template <class Scalar>
struct QuadratureNode {
  Scalar place;
  Scalar weight;
};

/// The Gauss-Legendre rule on [0, 1].
template <class Scalar>
std::vector<QuadratureNode<Scalar>> gauss_rule(int points) {
  std::vector<QuadratureNode<Scalar>> rule;
  for (int i = 0; i < points; ++i) {
    Scalar x = std::cos(std::numbers::pi_v<Scalar> * Scalar(4 * i + 3) / Scalar(4 * points + 2));
    for (int step = 0; step < steps_to_legendre_root; ++step) {
      const Legendre<Scalar> p(points, x);
      x -= p.value / p.slope;
    }
    const Scalar slope = Legendre<Scalar>(points, x).slope;
    rule.push_back({(1 - x) / 2, 1 / ((1 - x * x) * slope * slope)});
  }
  return rule;
}

}  // namespace eventhb::detail
