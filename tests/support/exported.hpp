// Matrices as a finite-element code writes them.
#pragma once

#include <Eigen/SparseCore>
#include <array>
#include <cstdio>
#include <cstdlib>

#include "../../examples/support/brick_mesh.hpp"

namespace support {

/// With so many significant digits. CalculiX keeps 14.
inline Eigen::SparseMatrix<double> printed(Eigen::SparseMatrix<double> matrix, int digits) {
  matrix.makeCompressed();
  for (Eigen::Index k = 0; k < matrix.nonZeros(); ++k) {
    std::array<char, 32> text{};
    std::snprintf(text.data(), text.size(), "%.*e", digits - 1, matrix.valuePtr()[k]);
    matrix.valuePtr()[k] = std::strtod(text.data(), nullptr);
  }
  return matrix;
}

/// Two bodies that do not know of each other.
inline Eigen::SparseMatrix<double> apart(const Eigen::SparseMatrix<double>& first,
                                         const Eigen::SparseMatrix<double>& second) {
  const Eigen::Index size = first.rows() + second.rows();
  Eigen::SparseMatrix<double> both(size, size);
  for (Eigen::Index j = 0; j < size; ++j) {
    const Eigen::Index offset = j < first.rows() ? 0 : first.rows();
    both.startVec(j);
    for (Eigen::SparseMatrix<double>::InnerIterator entry(j < first.rows() ? first : second, j - offset); entry;
         ++entry)
      both.insertBack(entry.row() + offset, j) = entry.value();
  }
  both.finalize();
  return both;
}

/// Of steel, with cells whose stiffness has no round numbers.
inline BrickMesh uneven_bar(std::array<int, 3> cells, bool clamped) {
  return BrickMesh({.cells = cells, .cell_size = {0.0037, 0.0043, 0.0031}, .clamped = clamped});
}

}  // namespace support
