// A bar of equal eight-node bricks along x, y and z, fully integrated and with consistent mass. Nodes and DOFs are
// numbered as CalculiX numbers them for tests/beam_deck.py.
#pragma once

#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <array>
#include <cmath>
#include <stdexcept>
#include <string>

namespace support {

struct BrickMeshOptions {
  std::array<int, 3> cells{102, 10, 2};
  std::array<double, 3> cell_size{0.002, 0.002, 0.002};
  bool clamped = true;  ///< At x = 0. Otherwise the bar is free.
  double young = 210e9;
  double poisson = 0.3;
  double density = 7850;
};

class BrickMesh {
 public:
  explicit BrickMesh(const BrickMeshOptions& options = {}) : options_(options) {
    for (const int count : options.cells) {
      if (count < 1) throw std::invalid_argument("a bar cannot have " + std::to_string(count) + " cells along an edge");
    }
    assemble();
  }

  /// The number, from 1, of the node i cells along x, j along y and k along z.
  int node(int i, int j, int k) const { return 1 + k + (options_.cells[2] + 1) * (j + (options_.cells[1] + 1) * i); }

  /// The row of a node's direction 1, 2 or 3. Negative for a clamped node.
  int dof(int node_number, int direction) const {
    return 3 * (node_number - node(options_.clamped ? 1 : 0, 0, 0)) + direction - 1;
  }

  int size() const { return dof(node(options_.cells[0] + 1, 0, 0), 1); }
  const Eigen::SparseMatrix<double>& mass() const { return mass_; }
  const Eigen::SparseMatrix<double>& stiffness() const { return stiffness_; }

 private:
  /// 0 or 1: the side of the brick on which a corner lies along an axis.
  static int side(int corner, int axis) { return (corner >> (2 - axis)) & 1; }

  /// The integral over a brick of the product of two corners' shape functions, each differentiated along an axis
  /// (-1 for not at all). It is a product of integrals along the edges, and equals what 2 x 2 x 2 Gauss points give.
  double integral(int a, int axis_a, int b, int axis_b) const {
    double product = 1;
    for (int axis = 0; axis < 3; ++axis) {
      const double length = options_.cell_size[axis];
      const double slope_a = 2 * side(a, axis) - 1, slope_b = 2 * side(b, axis) - 1;
      if (axis == axis_a && axis == axis_b) {
        product *= slope_a * slope_b / length;
      } else if (axis == axis_a || axis == axis_b) {
        product *= (axis == axis_a ? slope_a : slope_b) / 2;
      } else {
        product *= slope_a == slope_b ? length / 3 : length / 6;
      }
    }
    return product;
  }

  Eigen::MatrixXd brick_stiffness() const {
    const double shear = options_.young / (2 * (1 + options_.poisson));
    const double lame = 2 * shear * options_.poisson / (1 - 2 * options_.poisson);
    Eigen::MatrixXd brick(24, 24);
    for (int row = 0; row < 24; ++row) {
      for (int column = 0; column <= row; ++column) {
        const int a = row / 3, i = row % 3, b = column / 3, j = column % 3;
        double entry = lame * integral(a, i, b, j) + shear * integral(a, j, b, i);
        for (int axis = 0; i == j && axis < 3; ++axis) entry += shear * integral(a, axis, b, axis);
        brick(row, column) = brick(column, row) = entry;
      }
    }
    return brick;
  }

  void assemble() {
    const Eigen::MatrixXd brick = brick_stiffness();
    mass_.resize(size(), size());
    stiffness_.resize(size(), size());
    mass_.reserve(Eigen::VectorXi::Constant(size(), 27));
    stiffness_.reserve(Eigen::VectorXi::Constant(size(), 81));
    for (int i = 0; i < options_.cells[0]; ++i) {
      for (int j = 0; j < options_.cells[1]; ++j) {
        for (int k = 0; k < options_.cells[2]; ++k) add_brick(brick, i, j, k);
      }
    }
    mass_.makeCompressed();
    stiffness_.makeCompressed();
  }

  void add_brick(const Eigen::MatrixXd& brick, int i, int j, int k) {
    std::array<int, 24> rows{};
    for (int r = 0; r < 24; ++r)
      rows[r] = dof(node(i + side(r / 3, 0), j + side(r / 3, 1), k + side(r / 3, 2)), r % 3 + 1);
    for (int c = 0; c < 24; ++c) {
      for (int r = 0; r < 24; ++r) {
        if (rows[r] < 0 || rows[c] < 0) continue;
        stiffness_.coeffRef(rows[r], rows[c]) += brick(r, c);
        if (r % 3 == c % 3) mass_.coeffRef(rows[r], rows[c]) += options_.density * integral(r / 3, -1, c / 3, -1);
      }
    }
  }

  BrickMeshOptions options_;
  Eigen::SparseMatrix<double> mass_, stiffness_;
};

}  // namespace support
