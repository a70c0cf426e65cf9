// Two steel bars of 120 x 30 x 6 mm, free in space, that overlap by half their length and are pressed together by two
// bolts. The mesh is as fine as the number of contacts asks.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "brick_mesh.hpp"
#include "eventhb/model/interface.hpp"

namespace support {

class JointMesh {
 public:
  static constexpr double overlap = 0.06, width = 0.03, thickness = 0.006;

  /// At least 4 contacts.
  explicit JointMesh(int contacts)
      : contacts_(contacts),
        across_(nodes_across(contacts)),
        along_((contacts + across_ - 1) / across_),
        stride_((along_ + 6) / (along_ - 1)),
        cells_(stride_ * (along_ - 1)),
        bar_({.cells = {2 * cells_, across_ - 1, layers},
              .cell_size = {overlap / cells_, width / (across_ - 1), thickness / layers},
              .clamped = false}) {}

  Eigen::SparseMatrix<double> mass() const { return twice(bar_.mass()); }

  /// With the shear stiffness of the bolts' shanks. Without it the bars would creep apart once every contact slips, and
  /// no motion would be periodic.
  Eigen::SparseMatrix<double> stiffness() const {
    std::vector<Eigen::Triplet<double>> springs;
    for (const int i : {cells_ / 4, cells_ - cells_ / 4}) {
      for (const int j : {(across_ - 1) / 2, across_ / 2}) {
        for (const int axis : {0, 1}) {
          const std::array ends{lower(i, j, layers)[axis], upper(i, j, 0)[axis]};
          for (const Eigen::Index a : ends) {
            for (const Eigen::Index b : ends) springs.emplace_back(a, b, (a == b ? shank : -shank) / 2);
          }
        }
      }
    }
    Eigen::SparseMatrix<double> shanks(2 * bar_.size(), 2 * bar_.size());
    shanks.setFromTriplets(springs.begin(), springs.end());
    return twice(bar_.stiffness()) + shanks;
  }

  /// The facing nodes, on a grid. Where the grid has too many, those of its middle row leave their area to a neighbour.
  std::vector<eventhb::NodePair> pairs() const {
    std::vector<eventhb::NodePair> result;
    const int surplus = along_ * across_ - contacts_, middle = (along_ - 1) / 2;
    for (int i = 0; i < along_; ++i) {
      for (int j = 0; j < across_; ++j) {
        if (i == middle && j < surplus) continue;
        const double rows = share(i, along_ - 1) + (i == middle + 1 && j < surplus ? share(middle, along_ - 1) : 0);
        result.push_back({.first = lower(i * stride_, j, layers),
                          .second = upper(i * stride_, j, 0),
                          .normal = {0, 0, 1},
                          .area = rows * overlap * share(j, across_ - 1) * width});
      }
    }
    return result;
  }

  /// Opposite pressures on the outer faces, highest under the bolts, for a force of 1 in all.
  eventhb::Direction bolts() const {
    Eigen::VectorXd forces = Eigen::VectorXd::Zero(2 * bar_.size());
    for (int i = 0; i <= cells_; ++i) {
      for (int j = 0; j < across_; ++j) {
        const double x = (std::abs(1.0 * i / cells_ - 0.5) - 0.25) * overlap, y = (j / (across_ - 1.0) - 0.5) * width;
        const double pressure = 0.2 + std::exp(-(x * x + y * y) / (4 * thickness * thickness));
        forces[lower(i, j, 0)[2]] = pressure * share(i, cells_) * share(j, across_ - 1);
        forces[upper(i, j, layers)[2]] = -forces[lower(i, j, 0)[2]];
      }
    }
    return eventhb::along(forces / forces.head(bar_.size()).sum());
  }

  /// The mean deflection of the two free ends against the middle of the joint. No rigid motion changes it.
  eventhb::Direction bending() const {
    eventhb::Direction sum;
    for (const int j : {0, across_ - 1}) {
      sum = sum + lower(-cells_, j, 1)[2] + upper(2 * cells_, j, 1)[2] - lower(cells_ / 2, j, 1)[2] -
            upper(cells_ - cells_ / 2, j, 1)[2];
    }
    return 0.25 * sum;
  }

 private:
  static constexpr int layers = 2;
  static constexpr double shank = 3e7;  // N/m, of each bolt.

  static int nodes_across(int contacts) {
    const int best = std::max(2, static_cast<int>(std::lround(std::sqrt(contacts / 1.8))));
    for (const int count : {best, best + 1, best - 1}) {
      if (count >= 2 && contacts % count == 0 && contacts / count >= count) return count;
    }
    return best;
  }

  /// The part of an edge of so many cells that falls to a node.
  static double share(int node, int cells) { return (node == 0 || node == cells ? 0.5 : 1.0) / cells; }

  // Here i counts cells from the start of the overlap.
  eventhb::NodeDofs lower(int i, int j, int k) const { return dofs(bar_.dof(bar_.node(cells_ + i, j, k), 1)); }
  eventhb::NodeDofs upper(int i, int j, int k) const { return dofs(bar_.size() + bar_.dof(bar_.node(i, j, k), 1)); }
  static eventhb::NodeDofs dofs(Eigen::Index first) { return {first, first + 1, first + 2}; }

  static Eigen::SparseMatrix<double> twice(const Eigen::SparseMatrix<double>& block) {
    const Eigen::Index size = block.rows();
    Eigen::SparseMatrix<double> both(2 * size, 2 * size);
    for (Eigen::Index j = 0; j < 2 * size; ++j) {
      both.startVec(j);
      for (Eigen::SparseMatrix<double>::InnerIterator entry(block, j % size); entry; ++entry) {
        both.insertBack(entry.row() + j / size * size, j) = entry.value();
      }
    }
    both.finalize();
    return both;
  }

  int contacts_, across_, along_;
  int stride_, cells_;  // Cells along x from one contact to the next, and in the overlap.
  BrickMesh bar_;
};

}  // namespace support
