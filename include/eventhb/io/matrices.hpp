// Matrices in, from the files that finite-element codes export: Matrix Market, Harwell-Boeing, Abaqus, CalculiX,
// Nastran OP4 and DMIG, dense text and CSV. The format is recognised from the content (see docs/exporting.md).
//
// A source is "FILE", or "FILE:NAME" for one of several matrices in a file. A file that is truncated, ambiguous or
// inconsistent throws std::invalid_argument with the file, the line and the cause.
#pragma once

#include <Eigen/SparseCore>
#include <string>
#include <vector>

#include "eventhb/io/dof_label.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb {

struct ReadOptions {
  /// The file that ties rows to nodes: a `.dof` of CalculiX, or a `.mapping` or per-node map of ANSYS. By default a
  /// `.dof` or `.mapping` with the stem of the matrix file is used if there is one.
  std::string labels{};
  /// A larger matrix is refused before anything is allocated for it.
  int max_rows = 10'000'000;
};

/// A matrix as its file describes it, with both triangles filled in.
struct LabelledMatrix {
  Eigen::SparseMatrix<double> values{};
  std::vector<DofLabel> labels{};  ///< one for each row, or none
};

[[nodiscard]] LabelledMatrix read_matrix(const std::string& source, const ReadOptions& options = {});

/// Sources need no name where the file holds only one matrix with a usual name for the role, such as KAA or MAAX.
struct MatrixFiles {
  std::string stiffness{}, mass{};
  std::string damping{};  ///< viscous; optional
};

/// The matrices of a structure in one numbering, with both triangles filled in.
struct StructuralMatrices {
  Eigen::SparseMatrix<double> mass{}, damping{}, stiffness{};  ///< of one size; the damping is zero if none was read
  std::vector<DofLabel> labels{};                              ///< one for each row, or none
  std::vector<int> file_rows{};  ///< the number of each row, from 1, before supports and empty rows were removed

  /// The row, from 0, of a node's DOF. Throws std::invalid_argument if there is none.
  [[nodiscard]] Eigen::Index row(int node, int direction) const;

  /// The same for text: "NODE.DIRECTION" as in "3383.3" or "3383.UZ", or one of `file_rows` as in "17".
  [[nodiscard]] Eigen::Index row(const std::string& dof) const;
};

/// Aligns the matrices by label, and removes supports (a stiffness of 1e36) and rows that are empty in all of them.
/// A stiffness or mass that is symmetric but for its printed digits becomes exactly so.
[[nodiscard]] StructuralMatrices read_matrices(const MatrixFiles& files, const ReadOptions& options = {});

/// Reads STEM.sti, STEM.mas and STEM.dof.
[[nodiscard]] StructuralMatrices read_calculix(const std::string& stem);

}  // namespace eventhb

#ifndef EVENTHB_COMPILED
#include "eventhb/io/impl/matrices.hpp"
#endif
