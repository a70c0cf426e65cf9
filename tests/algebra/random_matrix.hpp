#pragma once

#include <Eigen/Core>
#include <complex>
#include <random>
#include <type_traits>

/// Entries between -1 and 1, the same in every run.
template <class T = double>
Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic> random_matrix(Eigen::Index rows, Eigen::Index cols,
                                                               unsigned seed = 1) {
  std::mt19937 random(seed);
  const auto next = [&] { return static_cast<double>(random()) / 0x1p31 - 1; };
  Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic> matrix(rows, cols);
  for (Eigen::Index i = 0; i < matrix.size(); ++i) {
    matrix(i) = next();
    if constexpr (!std::is_floating_point_v<T>) matrix(i).imag(next());
  }
  return matrix;
}
