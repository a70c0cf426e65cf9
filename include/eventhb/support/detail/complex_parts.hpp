// Complex algebra on real storage, so that code for real matrices serves complex ones too.
//
// With `parts` = 2, a column holds the real and the imaginary part of each entry in turn. The real form of a complex
// matrix has i times each column beside that column. It multiplies such columns as the complex matrix would, and is
// symmetric if that is Hermitian. With `parts` = 1 everything is simply real.
#pragma once

#include <algorithm>
#include <complex>

#include "eventhb/support/detail/eigenvalues.hpp"
#include "eventhb/support/detail/parallel.hpp"
#include "eventhb/support/detail/products.hpp"

namespace eventhb::detail {

inline Complex complex_entry(ConstView columns, Index i, Index j, int parts = 2) {
  return {columns(parts * i, j), parts == 2 ? columns(2 * i + 1, j) : 0};
}

/// The complex columns with the entries `entry(i, j)`.
template <std::invocable<Index, Index> Entry>
Eigen::MatrixXd complex_columns(Index rows, Index cols, Entry entry) {
  Eigen::MatrixXd result(2 * rows, cols);
  for (Index j = 0; j < cols; ++j) {
    for (Index i = 0; i < rows; ++i) {
      const Complex value = entry(i, j);
      result(2 * i, j) = value.real();
      result(2 * i + 1, j) = value.imag();
    }
  }
  return result;
}

[[gnu::noinline]] inline Eigen::MatrixXd conjugated(ConstView columns) {
  return matrix_from(columns.rows(), columns.cols(),
                     [&](Index i, Index j) { return i % 2 == 0 ? columns(i, j) : -columns(i, j); });
}

[[gnu::noinline]] inline Eigen::MatrixXd adjoint_of(ConstView columns) {
  return complex_columns(columns.cols(), columns.rows() / 2,
                         [&](Index i, Index j) { return std::conj(complex_entry(columns, j, i)); });
}

/// to += factor from.
inline void add_complex_multiple(Complex factor, const double* __restrict from, Index count, double* __restrict to) {
  for (Index i = 0; i < 2 * count; i += 2) {
    to[i] += factor.real() * from[i] - factor.imag() * from[i + 1];
    to[i + 1] += factor.real() * from[i + 1] + factor.imag() * from[i];
  }
}

[[gnu::noinline]] inline Eigen::MatrixXd real_form(ConstView columns, int parts = 2) {
  if (parts == 1) return matrix_of(columns);
  Eigen::MatrixXd result(columns.rows(), 2 * columns.cols());
  for (Index j = 0; j < columns.cols(); ++j) {
    for (Index i = 0; i < columns.rows(); i += 2) {
      result(i + 1, 2 * j + 1) = result(i, 2 * j) = columns(i, j);
      result(i, 2 * j + 1) = -(result(i + 1, 2 * j) = columns(i + 1, j));
    }
  }
  return result;
}

/// The way back from the real form.
inline ConstView columns_of_form(ConstView form, int parts = 2) {
  return {form.data(), form.rows(), form.cols() / parts, parts * form.stride()};
}

/// A real matrix takes the real and the imaginary parts of complex columns as columns of their own.
inline Eigen::MatrixXd parts_apart(ConstView x) {
  return matrix_from(x.rows() / 2, 2 * x.cols(), [&](Index i, Index j) { return x(2 * i + j % 2, j / 2); });
}

inline Eigen::MatrixXd parts_together(ConstView x) {
  return complex_columns(x.rows(), x.cols() / 2,
                         [&](Index i, Index j) { return Complex(x(i, 2 * j), x(i, 2 * j + 1)); });
}

/// Long columns are taken in pieces, whose copies stay in the cache.
inline constexpr Index complex_rows_at_once = 1024;

/// to += xᴴ y. It is quickest if y is the narrower.
[[gnu::noinline]] inline void add_inner_products(ConstView x, ConstView y, int parts, View to) {
  if (parts == 1) return add_transposed_product(1, x, y, to);
  Eigen::MatrixXd both = zeros(x.cols(), 2 * y.cols());
  for (Index first = 0; first < x.rows(); first += complex_rows_at_once) {
    const Index count = std::min(complex_rows_at_once, x.rows() - first);
    add_transposed_product(1, x.segment(first, count), real_form(y.segment(first, count)), both);
  }
  add_multiple(1,
               complex_columns(x.cols(), y.cols(),
                               [&](Index i, Index j) { return Complex(both(i, 2 * j), -both(i, 2 * j + 1)); }),
               to);
}

inline Eigen::MatrixXd inner_products(ConstView x, ConstView y, int parts) {
  Eigen::MatrixXd result = zeros(parts * x.cols(), y.cols());
  add_inner_products(x, y, parts, result);
  return result;
}

/// to += factor x weights.
[[gnu::noinline]] inline void add_combinations(double factor, ConstView x, ConstView weights, int parts, View to) {
  constexpr Index least_pieces_for_threads = 4;
  if (parts == 1) return add_product(factor, x, weights, to);
  const Eigen::MatrixXd apart = parts_apart(weights.head(2 * x.cols()));
  const Index pieces = (x.rows() + complex_rows_at_once - 1) / complex_rows_at_once;
  for_each_in_parallel(pieces, pieces >= least_pieces_for_threads, [&](std::size_t piece) {
    const Index first = static_cast<Index>(piece) * complex_rows_at_once,
                count = std::min(complex_rows_at_once, x.rows() - first);
    const Eigen::MatrixXd both = product(x.segment(first, count), apart);
    for (Index j = 0; j < to.cols(); ++j) {
      add_multiple(factor, &both(0, 2 * j), count, &to(first, j));
      add_complex_multiple({0, factor}, &both(0, 2 * j + 1), count / 2, &to(first, j));
    }
  });
}

inline Eigen::MatrixXd combinations(ConstView x, ConstView weights, int parts) {
  Eigen::MatrixXd result = zeros(x.rows(), weights.cols());
  add_combinations(1, x, weights, parts, result);
  return result;
}

/// Makes a Hermitian matrix real and tridiagonal by reflections, in place. Returns the unitary matrix that does so.
inline Eigen::MatrixXd tridiagonalise_hermitian(View a) {
  const Index n = a.cols();
  // Its adjoint, since that grows by products from the left as `a` does.
  Eigen::MatrixXd unitary = matrix_from(2 * n, n, [](Index i, Index j) { return i == 2 * j ? 1 : 0; });
  const auto subtract_outer = [](ConstView left, ConstView right, View from) {
    for (Index j = 0; j < from.cols(); ++j)
      add_complex_multiple(-std::conj(complex_entry(right, j, 0)), left.data(), left.rows() / 2, &from(0, j));
  };
  for (Index k = 1; k < n; ++k) {
    const View column = a.col(k - 1).tail(2 * (n - k)), rest = a.block(2 * k, k, 2 * (n - k), n - k),
               rows = View(unitary).tail(2 * (n - k));
    const double length = norm(column), first = std::abs(complex_entry(column, 0, 0));
    if (length == 0) continue;
    // I - v vᴴ takes the column to -phase length times the first axis.
    const Complex phase = first > 0 ? complex_entry(column, 0, 0) / first : 1;
    Eigen::VectorXd v = multiple(1 / length, column);
    v[0] += phase.real();
    v[1] += phase.imag();
    scale(v, 1 / std::sqrt(1 + first / length));
    Eigen::MatrixXd w = inner_products(rest, v, 2);
    add_multiple(-dot(v, w) / 2, v, w);
    subtract_outer(v, w, rest);
    subtract_outer(w, v, rest);
    subtract_outer(v, inner_products(rows, v, 2), rows);
    // Coordinate k then takes that phase.
    const auto turn = [](View entry, Complex by) {
      const Complex turned = times(complex_entry(entry, 0, 0), by);
      entry[0] = turned.real();
      entry[1] = turned.imag();
    };
    for (Index j = 0; j < n; ++j) turn(rows.col(j), -std::conj(phase));
    for (Index j = 1; j < n - k; ++j) turn(rest.col(0).segment(2 * j, 2), -phase);
    column[0] = length;
  }
  return adjoint_of(unitary);
}

/// Of a real form, from its lower triangle. The vectors are a real form too, so with 2 parts each value comes twice.
[[gnu::noinline]] inline SymmetricEigen hermitian_eigen(ConstView form, int parts) {
  if (parts == 1) return symmetric_eigen(form);
  const Index n = form.rows() / 2;
  Eigen::MatrixXd a = complex_columns(n, n, [&](Index i, Index j) {
    const Complex lower = complex_entry(form, std::max(i, j), 2 * std::min(i, j));
    return i == j ? lower.real() : i > j ? lower : std::conj(lower);
  });
  const double unit = qr::scale_to_one(a);
  const Eigen::MatrixXd unitary = tridiagonalise_hermitian(a);
  const SymmetricEigen real =
      symmetric_eigen(matrix_from(n, n, [&](Index i, Index j) { return i == j || i == j + 1 ? a(2 * i, j) : 0; }));
  return {vector_from(2 * n, [&](Index k) { return unit * real.values[k / 2]; }),
          real_form(product(unitary, real.vectors))};
}

}  // namespace eventhb::detail
