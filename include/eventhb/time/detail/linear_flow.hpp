// Solves Φ' = G(τ) Φ by matrix exponentials.
// - A constant G takes one exponential, which is exact however stiff G is.
// - A varying G takes adaptive steps of the Magnus method of order 6.
// - That series needs steps shorter than the fastest mode. Where they would be too many, the commutator-free method of
//   order 4 takes over, whose steps need only follow the variation of G.
// All three keep the flow of a conservative system symplectic, so its multipliers stay on the unit circle.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "eventhb/support/detail/products.hpp"

namespace eventhb::detail {

template <int Size>
void add_fixed_product(double factor, const double* a, const double* b, double* __restrict to) {
  for (int j = 0; j < Size; ++j, b += Size, to += Size) {
#pragma GCC unroll 8
    for (int i = 0; i < Size; ++i) {
      double entry = a[i] * b[0];
#pragma GCC unroll 8
      for (int k = 1; k < Size; ++k) entry += a[i + k * Size] * b[k];
      to[i] += factor * entry;
    }
  }
}

/// to += factor a b. For one or two masses, loops of unknown length would take most of the time.
inline void add_square_product(double factor, const Eigen::MatrixXd& a, const Eigen::MatrixXd& b, Eigen::MatrixXd& to) {
  static constexpr std::array kernels{add_fixed_product<2>, add_fixed_product<3>, add_fixed_product<4>,
                                      add_fixed_product<5>};
  const Index kernel = a.rows() - 2;
  if (kernel >= 0 && kernel < std::ssize(kernels)) return kernels[kernel](factor, a.data(), b.data(), to.data());
  add_product(factor, a, b, to);
}

inline void add_commutator(double factor, const Eigen::MatrixXd& a, const Eigen::MatrixXd& b, Eigen::MatrixXd& to) {
  add_square_product(factor, a, b, to);
  add_square_product(-factor, b, a, to);
}

struct MatrixMultiple {
  double factor;
  const Eigen::MatrixXd& matrix;
};

/// to = the sum of the terms, which may include itself. Two entries at a time make one vector instruction.
template <std::same_as<MatrixMultiple>... Terms>
void set_sum(Eigen::MatrixXd& to, Terms... terms) {
  const auto entry = [&](Index i) { return (... + (terms.factor * terms.matrix.data()[i])); };
  const Index size = to.size();
  for (Index i = 0; i + 1 < size; i += 2) {
    const double first = entry(i), second = entry(i + 1);
    to.data()[i] = first;
    to.data()[i + 1] = second;
  }
  if (size % 2 == 1) to.data()[size - 1] = entry(size - 1);
}

/// Writes G at a phase.
template <class T>
concept FlowGenerator = std::invocable<T&, double, Eigen::MatrixXd&>;

class LinearFlow {
 public:
  /// The steps' error is held to this share of the usual.
  explicit LinearFlow(double tightness = 1) : tightness_(tightness) {}

  /// Begins with Φ = I. The rows of G from `active` on have units of their own, and are zero unless there are `flows`.
  /// `harmonics` says how fast G may vary.
  void start(Index size, Index active, int harmonics, bool flows = false) {
    constexpr int least_harmonics = 10;  // A law's slope has more harmonics than a motion of few.
    active_ = active;
    flows_ = flows;
    harmonics_ = std::max(harmonics, least_harmonics);
    flow_.setZero(size, size);
    for (Index i = 0; i < size; ++i) flow_(i, i) = 1;
    exponent_.setZero(size, size);
    for (Eigen::MatrixXd& each : work_) each.setZero(size, size);
  }

  void advance_constant(FlowGenerator auto& generator, double from, double to) {
    generator((from + to) / 2, exponent_);
    set_sum(exponent_, Times{to - from, exponent_});
    apply_exponent();
  }

  void advance(FlowGenerator auto& generator, double from, double to) {
    constexpr double stiff_frequency = 40;  // In units of Ω. Above it, a period takes over a hundred Magnus steps,
    constexpr double short_angle = 8;       // but an interval in which the fastest mode turns by less takes only four.
    constexpr double largest_turn = 2;      // Of that mode in a step: the series converges up to π.
    generator((from + to) / 2, exponent_);
    work_[0].setZero();
    add_square_product(1, exponent_, exponent_, work_[0]);
    const double fastest = std::sqrt(column_norm(work_[0]));
    if (fastest < stiff_frequency || fastest * (to - from) < short_angle) {
      advance_by_magnus(generator, from, to, std::min(largest_turn / fastest, 2 * std::numbers::pi / harmonics_));
    } else {
      advance_commutator_free(generator, from, to);
    }
  }

  Eigen::MatrixXd& matrix() { return flow_; }

 private:
  using Times = MatrixMultiple;

  void advance_by_magnus(FlowGenerator auto& generator, double from, double to, double longest) {
    const double tolerance =
        2e-4 * tightness_;  // On the embedded method of order 4; the step that is taken is far better.
    const double rejected_error = 2 * tolerance;           // The margin keeps rejections rare.
    constexpr double shortest = 1e-12;                     // Near the rounding of a phase; such a step always stands.
    constexpr double least_growth = 0.2, most_growth = 3;  // An error estimate holds only for similar steps.
    for (double length = longest; from < to;) {
      length = std::min({length, longest, to - from});
      const double error = magnus_step(generator, from, length);
      if (!(error > rejected_error) || length <= shortest) {
        apply_exponent();
        from = length == to - from ? to : from + length;
        if (!std::isfinite(error)) return;
      }
      const double growth = std::sqrt(std::sqrt(tolerance / error));
      length = std::max(shortest, length * std::clamp(growth, least_growth, most_growth));
    }
  }

  /// Sets the exponent from G at three Gauss points (Blanes, Casas and Ros), and returns an estimate of its error.
  double magnus_step(FlowGenerator auto& generator, double from, double length) {
    constexpr double quadrature_weight = 2e-3;  // If G commutes with itself, only the quadrature errs.
    Eigen::MatrixXd &value = work_[0], &slope = work_[1], &bend = work_[2], &left = work_[3], &right = work_[4],
                    &first = work_[5];
    const double offset = std::sqrt(0.15);
    generator(from + (0.5 - offset) * length, left);
    generator(from + 0.5 * length, value);
    generator(from + (0.5 + offset) * length, right);
    const double to_slope = length / (2 * offset), to_bend = 10 * length / 3;
    set_sum(slope, Times{to_slope, right}, Times{-to_slope, left});
    set_sum(bend, Times{to_bend, right}, Times{to_bend, left}, Times{-2 * to_bend, value});
    set_sum(value, Times{length, value});
    first.setZero();
    add_commutator(1, value, slope, first);
    set_sum(left, Times{2, bend}, Times{1, first});
    add_commutator(-1.0 / 60, value, left, slope);
    set_sum(left, Times{1, first}, Times{-20, value}, Times{-1, bend});
    set_sum(right, Times{1.0 / 12, first});  // Becomes the difference from the method of order 4.
    add_commutator(1.0 / 240, left, slope, right);
    set_sum(exponent_, Times{1, value}, Times{1.0 / 12, bend}, Times{-1.0 / 12, first}, Times{1, right});
    return column_norm(right) + quadrature_weight * column_norm(bend);
  }

  void advance_commutator_free(FlowGenerator auto& generator, double from, double to) {
    constexpr int least_steps = 4;  // There is no error estimate, and a short interval may still hold a sharp bend.
    const int steps = least_steps + static_cast<int>((to - from) * harmonics_);
    const double length = (to - from) / steps, offset = std::sqrt(3.0) / 6;
    Eigen::MatrixXd &left = work_[4], &right = work_[5];
    for (int i = 0; i < steps; ++i) {
      generator(from + (i + 0.5 - offset) * length, left);
      generator(from + (i + 0.5 + offset) * length, right);
      for (const double lean : {offset, -offset}) {
        set_sum(exponent_, Times{(0.25 + lean) * length, left}, Times{(0.25 - lean) * length, right});
        apply_exponent();
      }
    }
  }

  /// Φ ← exp(X) Φ by scaling and squaring, with Taylor's series in the scheme of Paterson and Stockmeyer. Both work on
  /// exp(X) - I, in which a slow mode beside a stiff one does not drown in the rounding of 1.
  void apply_exponent() {
    constexpr int degree = 12;
    constexpr double radius = 0.25;  // Within it, the first term that is left out is below the rounding.
    Eigen::MatrixXd &x = exponent_, &square = work_[0], &cube = work_[1], &series = work_[2], &next = work_[3];
    const double size = column_norm(x);
    const int squarings = std::isfinite(size) && size > radius ? std::ilogb(size) - std::ilogb(radius) + 1 : 0;
    set_sum(x, Times{std::ldexp(1.0, -squarings), x});
    square.setZero();
    add_square_product(1, x, x, square);
    cube.setZero();
    add_square_product(1, square, x, cube);
    for (int k = degree - 3; k >= 0; k -= 3) {
      const double first = 1.0 / (k + 1), second = first / (k + 2), third = second / (k + 3);
      set_sum(next, Times{first, x}, Times{second, square}, Times{third, cube});
      if (k + 3 < degree) add_square_product(third, cube, series, next);
      series.swap(next);
    }
    for (int i = 0; i < squarings; ++i) {
      set_sum(next, Times{2, series});
      add_square_product(1, series, series, next);
      series.swap(next);
    }
    next = flow_;
    add_square_product(1, series, next, flow_);
  }

  /// Of the active columns. The others have units of their own, and no say in how fast a series converges.
  double column_norm(const Eigen::MatrixXd& matrix) const {
    double largest = 0;
    for (Index j = 0; j < active_; ++j)
      largest = std::max(largest, sum_of_sizes(ConstView(matrix).col(j).head(active_)));
    return flows_ ? largest + flow_norm(matrix) : largest;
  }

  /// What the other rows add in the best units. The way to a variable and back does not depend on them.
  double flow_norm(ConstView matrix) const {
    double own = 0, loops = 0;
    for (Index i = active_; i < matrix.rows(); ++i) {
      own = std::max(own, std::abs(matrix(i, i)));
      loops += sum_of_sizes(matrix.row(i).columns(0, active_)) * sum_of_sizes(matrix.col(i).head(active_));
      for (Index j = active_; j < i; ++j) loops += std::abs(matrix(i, j) * matrix(j, i));
    }
    return own + std::sqrt(loops);
  }

  double tightness_;
  Index active_ = 0;
  int harmonics_ = 0;
  bool flows_ = false;
  Eigen::MatrixXd flow_, exponent_;
  std::array<Eigen::MatrixXd, 6> work_;
};

}  // namespace eventhb::detail
