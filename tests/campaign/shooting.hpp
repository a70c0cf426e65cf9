// Periodic orbits of up to four first-order equations by Runge and Kutta's classical method, and their multipliers by
// finite differences. It shares no code with the library.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <numbers>
#include <optional>
#include <random>
#include <vector>

namespace shooting {

constexpr int most = 4;
using Point = std::array<double, most>;
using Square = std::array<Point, most>;  // By columns.
using Field = std::function<Point(double time, const Point&)>;

struct Dice {
  explicit Dice(unsigned seed) : engine(seed) {}
  double between(double low, double high) { return low + (high - low) * (static_cast<double>(engine()) / 0x1p32); }
  double decades(double low, double high) { return low * std::pow(high / low, between(0, 1)); }
  int below(int count) { return static_cast<int>(engine() % count); }
  std::mt19937 engine;
};

inline Point plus(Point a, double factor, const Point& b) {
  for (int i = 0; i < most; ++i) a[i] += factor * b[i];
  return a;
}
inline double dot(const Point& a, const Point& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3]; }
inline double length(const Point& a) { return std::sqrt(dot(a, a)); }

inline Point step(const Field& f, double t, const Point& y, double h) {
  const Point a = f(t, y), b = f(t + h / 2, plus(y, h / 2, a)), c = f(t + h / 2, plus(y, h / 2, b));
  return plus(plus(plus(plus(y, h / 6, a), h / 3, b), h / 3, c), h / 6, f(t + h, plus(y, h, c)));
}

/// The states at equal steps over a duration, with both ends.
inline std::vector<Point> path(const Field& f, Point y, double duration, int steps) {
  std::vector<Point> states{y};
  for (int k = 0; k < steps; ++k) states.push_back(y = step(f, duration * k / steps, y, duration / steps));
  return states;
}

inline Square flow_derivative(const Field& f, int n, const Point& y, double duration, int steps) {
  constexpr double h = 1e-5;
  Square columns{};
  for (int j = 0; j < n; ++j) {
    Point unit{};
    unit[j] = 1;
    const auto end = [&](double offset) { return path(f, plus(y, offset, unit), duration, steps).back(); };
    columns[j] = plus({}, 0.5 / h, plus(end(h), -1, end(-h)));
  }
  return columns;
}

/// The largest modulus of an eigenvalue, as the limit of |A^k|^(1/k).
inline double spectral_radius(Square a) {
  double logarithm = 0;
  for (int squarings = 0; squarings < 45; ++squarings) {
    double size = 0;
    for (const Point& column : a) size += length(column);
    if (size == 0) return 0;
    logarithm += std::ldexp(std::log(size), -squarings);
    Square square{};
    for (int j = 0; j < most; ++j) {
      for (int k = 0; k < most; ++k) square[j] = plus(square[j], a[j][k] / (size * size), a[k]);
    }
    a = square;
  }
  return std::exp(logarithm);
}

/// Gauss and Jordan's elimination. The last column is the right-hand side, and becomes the solution.
inline void eliminate(std::vector<std::vector<double>>& rows) {
  for (std::size_t k = 0; k < rows.size(); ++k) {
    const auto is_smaller = [k](const auto& a, const auto& b) { return std::abs(a[k]) < std::abs(b[k]); };
    std::swap(rows[k], *std::max_element(rows.begin() + static_cast<long>(k), rows.end(), is_smaller));
    const std::vector<double> pivot = rows[k];
    for (std::size_t i = 0; i < rows.size(); ++i) {
      const double factor = (rows[i][k] - (i == k ? 1 : 0)) / pivot[k];
      for (std::size_t j = 0; j < pivot.size(); ++j) rows[i][j] -= factor * pivot[j];
    }
  }
}

struct Orbit {
  std::vector<Point> states;  // With both ends.
  double period;
  double multiplier;  // The largest modulus; of a free orbit, without that of its phase.
};

/// Newton's method on the start, and on the period if the orbit is free.
inline std::optional<Orbit> shoot(const Field& f, int n, Point y, double period, bool is_free, int steps) {
  for (int iteration = 0; iteration < 25 && period > 0; ++iteration) {
    const std::vector<Point> states = path(f, y, period, steps);
    const Point gap = plus(y, -1, states.back()), rate = f(0, y), last_rate = f(period, states.back());
    Square map = flow_derivative(f, n, y, period, steps);
    if (length(gap) < 1e-11) {
      for (Point& column : map) column = plus(column, is_free ? -dot(rate, column) / dot(rate, rate) : 0, rate);
      return Orbit{states, period, spectral_radius(map)};
    }
    std::vector<std::vector<double>> rows(n + 1, std::vector<double>(n + 2));
    for (int i = 0; i < n; ++i) {
      for (int j = 0; j < n; ++j) rows[i][j] = map[j][i] - (i == j ? 1 : 0);
      rows[i][n] = last_rate[i];
      rows[i][n + 1] = gap[i];
      rows[n][i] = is_free ? rate[i] : 0;
    }
    rows[n][n] = is_free ? 0 : 1;
    eliminate(rows);
    for (int i = 0; i < n; ++i) y[i] += rows[i][n + 1];
    period += rows[n][n + 1];
  }
  return {};
}

/// The norm of the Fourier coefficients of an approximation's error, over that of the orbit's vibration. The first
/// `count` entries count. A free orbit is first shifted into phase.
inline double relative_error(const Orbit& orbit, const std::function<Point(double phase)>& approximation, int count,
                             bool is_free) {
  const int steps = static_cast<int>(orbit.states.size()) - 1, stride = std::max(1, steps / 500);
  Point mean{}, mean_error{};
  double square = 0, error = 0, along = 0, slope = 0, samples = 0;
  for (int k = 0; k < steps; k += stride, ++samples) {
    Point state = orbit.states[k], gap = plus(approximation(2 * std::numbers::pi * k / steps), -1, state);
    const Point rate = plus(orbit.states[k + 1], -1, orbit.states[(k + steps - 1) % steps]);
    for (int i = count; i < most; ++i) state[i] = gap[i] = 0;
    mean = plus(mean, 1, state);
    mean_error = plus(mean_error, 1, gap);
    square += dot(state, state);
    error += dot(gap, gap);
    along += dot(gap, rate);
    slope += dot(rate, rate);
  }
  if (is_free) error -= along * along / slope;
  return std::sqrt(std::max(0.0, 2 * error - dot(mean_error, mean_error) / samples) /
                   (2 * square - 2 * dot(mean, mean) / samples));
}

}  // namespace shooting
