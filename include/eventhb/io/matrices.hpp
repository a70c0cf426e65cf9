// Matrices in, from the files that finite-element codes export: Matrix Market, Harwell-Boeing, Abaqus, CalculiX,
// Nastran OP4 and DMIG, ANSYS, MATLAB, Octave, NumPy, dense text and CSV. The format is recognised from the content
// (see docs/exporting.md).
//
// A source is "FILE", or "FILE:NAME" for one of several matrices in a file. A file that is truncated, ambiguous or
// inconsistent throws std::invalid_argument with the file, the line and the cause. So does one whose reading would
// be a guess, unless `ReadOptions::assume` settles it.
#pragma once

#include <Eigen/SparseCore>
#include <string>
#include <vector>

#include "eventhb/io/assumption.hpp"
#include "eventhb/io/dof_label.hpp"
#include "eventhb/model/direction.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb {

struct ReadOptions {
  /// The file that ties rows to nodes: a `.dof` of CalculiX, or a `.mapping` or per-node map of ANSYS. By default a
  /// `.dof` or `.mapping` with the stem of the matrix file is used if there is one.
  std::string labels{};
  /// A larger matrix is refused before anything is allocated for it.
  int max_rows = 10'000'000;
  /// Of a per-node map. With 0 the sizes must give 3 or 6.
  int dofs_per_node = 0;
  /// A complex matrix is refused without this, so that no program loses an imaginary part unawares.
  bool allow_complex = false;
  std::vector<Assumption> assume{};
};

/// A matrix as its file describes it, with both triangles filled in.
struct LabelledMatrix {
  Eigen::SparseMatrix<double> values{};
  std::vector<DofLabel> labels{};           ///< one for each row, or none
  Eigen::SparseMatrix<double> imaginary{};  ///< of the same size; zero for a real matrix
  std::vector<int> supports{};              ///< the rows, from 0, that the file marks as fixed
  std::vector<std::string> warnings{};
};

[[nodiscard]] LabelledMatrix read_matrix(const std::string& source, const ReadOptions& options = {});

/// Sources need no name where the file holds only one matrix with a usual name for the role, such as KAA or MAAX.
struct MatrixFiles {
  std::string stiffness{}, mass{};
  std::string damping{};             ///< viscous; optional
  std::string structural_damping{};  ///< G of K + iG; optional
};

/// The matrices of a structure in one numbering, with both triangles filled in.
struct StructuralMatrices {
  Eigen::SparseMatrix<double> mass{}, damping{}, stiffness{};  ///< of one size; the damping is zero if none was read
  std::vector<DofLabel> labels{};                              ///< one for each row, or none
  std::vector<int> file_rows{};  ///< the number of each row, from 1, before supports and empty rows were removed
  /// The imaginary part of the stiffness, plus the matrix of that file. Pass it to `add_structural_damping`.
  Eigen::SparseMatrix<double> structural_damping{};
  int file_size = 0;  ///< the number of rows before any were removed
  std::vector<std::string> warnings{};
  std::vector<int> support_rows{};         ///< the numbers, as in `file_rows`, of the supports that were removed
  std::vector<DofLabel> support_labels{};  ///< theirs, or none

  /// The row, from 0, of a node's DOF. Throws std::invalid_argument if there is none, or several.
  [[nodiscard]] Eigen::Index row(int node, int direction) const;

  /// The same for text: "NODE.DIRECTION" as in "3383.3" or "3383.UZ", or one of `file_rows` as in "17".
  [[nodiscard]] Eigen::Index row(const std::string& name) const;

  /// The same as a direction, which also serves the shells and beams of CalculiX: there it is the mean of a node's
  /// rows.
  [[nodiscard]] Direction dof(int node, int direction) const;
  [[nodiscard]] Direction dof(const std::string& name) const;
};

/// Aligns the matrices by label, and removes supports (marked, or a stiffness of 1e36) and rows that are empty in all
/// of them. A stiffness or mass that is symmetric but for its last digit becomes exactly so.
[[nodiscard]] StructuralMatrices read_matrices(const MatrixFiles& files, const ReadOptions& options = {});

/// Reads STEM.sti, STEM.mas and STEM.dof.
[[nodiscard]] StructuralMatrices read_calculix(const std::string& stem);

/// The force real cos Ωt - imaginary sin Ωt.
struct LoadVector {
  Direction real{}, imaginary{};
  std::vector<std::string> warnings{};
};

/// A load in the numbering of `matrices`: by its labels, or else with one entry for each row of their files.
/// `column` counts from 1, and is needed only if several are not zero.
[[nodiscard]] LoadVector read_load(const std::string& source, const StructuralMatrices& matrices, int column = 0,
                                   const ReadOptions& options = {});

}  // namespace eventhb

#ifndef EVENTHB_COMPILED
#include "eventhb/io/impl/matrices.hpp"
#endif
