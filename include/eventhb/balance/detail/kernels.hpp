// Between the coordinates and the directions W of elements or loads. Motions are laid out as filter.hpp says.
#pragma once

#include "eventhb/balance/detail/filter.hpp"
#include "eventhb/model/detail/description.hpp"

namespace eventhb::detail {

/// to += factor W from, where `from` has a series for each column of W.
inline void spread(const Sparse& w, double factor, const double* from, Index m, double* to) {
  for (Index j = 0; j < w.cols(); ++j) {
    for (Sparse::InnerIterator entry(w, j); entry; ++entry) {
      add_multiple(factor * entry.value(), from + j * m, m, to + entry.row() * m);
    }
  }
}

/// to = Wᵀ from.
inline void collect(const Sparse& w, const double* from, Index m, double* to) {
  std::fill_n(to, w.cols() * m, 0.0);
  for (Index j = 0; j < w.cols(); ++j) {
    for (Sparse::InnerIterator entry(w, j); entry; ++entry) {
      add_multiple(entry.value(), from + entry.row() * m, m, to + j * m);
    }
  }
}

/// to += factor times column j of W.
inline void add_direction(double factor, const Sparse& w, Index j, View to) {
  for (Sparse::InnerIterator entry(w, j); entry; ++entry) to[entry.row()] += factor * entry.value();
}

/// to += factor times the absolute values of that column.
inline void add_gross_direction(double factor, const Sparse& w, Index j, double* to) {
  for (Sparse::InnerIterator entry(w, j); entry; ++entry) to[entry.row()] += factor * std::abs(entry.value());
}

inline Eigen::MatrixXd dense_directions(const Sparse& w) {
  Eigen::MatrixXd dense = zeros(w.rows(), w.cols());
  for (Index j = 0; j < w.cols(); ++j) add_direction(1, w, j, dense.col(j));
  return dense;
}

}  // namespace eventhb::detail
