#pragma once

#include <algorithm>
#include <array>
#include <unordered_map>
#include <utility>

#include "eventhb/io/detail/assembly.hpp"
#include "eventhb/io/detail/formats.hpp"
#include "eventhb/io/matrices.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb {
namespace detail {

inline std::string describe_listed_row(const std::vector<DofLabel>& labels, int row) {
  return labels.empty() ? message("row ", row + 1) : message("DOF ", labels[row].node, '.', labels[row].direction);
}

/// A stiffness or mass has a diagonal wherever it has a coupling. Where no count marks the end of a matrix, a missing
/// diagonal is the trace that lost lines leave.
inline void check_listed_diagonal(const ListedMatrix& listed, const std::string& source) {
  std::vector<char> coupled(listed.rows), has_diagonal(listed.rows);
  for (const ListedEntry& entry : listed.entries) {
    if (entry.row == entry.column) has_diagonal[entry.row] = 1;
    if (entry.value != 0) coupled[entry.row] = coupled[entry.column] = 1;
  }
  for (int row = 0; row < listed.rows; ++row) {
    if (coupled[row] == 0 || has_diagonal[row] != 0) continue;
    reject(source, ": ", describe_listed_row(listed.labels, row),
           " has couplings but no diagonal entry; the file is truncated or inconsistent");
  }
}

/// One matrix of a structure, in the numbering of its own file.
struct StructuralPart {
  std::string source{};
  LabelledMatrix matrix{};
  bool states_size = true;
  std::vector<int> rows{};  // the common row of each of its own
};

inline void read_structural_part(StructuralPart& part, MatrixRole role, const ReadOptions& options) {
  const std::string& source = part.source;
  const bool is_damping = role == MatrixRole::damping;
  // A few dampers need not reach the last row, so their file takes the labels of the stiffness.
  ListedMatrix listed = read_listed(source, role, is_damping ? "" : options.labels, options.max_rows);
  require(listed.rows == listed.columns, source, ':', listed.line, ": the matrix is ", listed.rows, " x ",
          listed.columns,
          ", not square; the file may be truncated, have a heading of numbers, or count entries from 0");
  settle_listed_part(listed, source);
  if (!listed.has_end && !is_damping) check_listed_diagonal(listed, source);
  assemble_listed(listed, source, part.matrix.values);
  if (listed.part == ListedPart::whole && !is_damping) symmetrise_if_rounded(part.matrix.values);
  part.matrix.labels = std::move(listed.labels);
  part.states_size = listed.has_end;
}

/// Places a part's rows among the common ones, which are those of the stiffness and then the labels that it lacks.
inline void align_structural_part(StructuralPart& part, const StructuralPart& stiffness, bool may_be_short,
                                  std::vector<DofLabel>& labels) {
  const Eigen::Index size = part.matrix.values.rows(), full_size = stiffness.matrix.values.rows();
  const bool by_label = !part.matrix.labels.empty() && !stiffness.matrix.labels.empty();
  if (!by_label || part.matrix.labels == labels) {
    const bool fits =
        by_label || size == full_size || part.matrix.values.nonZeros() == 0 || (may_be_short && size < full_size);
    require(fits, part.source, " has ", size, " rows, but ", stiffness.source, " has ", full_size,
            "; one is truncated, or they are of different models");
    for (int row = 0; row < std::min(size, by_label ? size : full_size); ++row) part.rows.push_back(row);
    if (labels.empty() && size == full_size) labels = part.matrix.labels;
    return;
  }
  std::unordered_map<long long, int> rows;
  for (const DofLabel label : labels) rows.try_emplace(label_key(label), static_cast<int>(rows.size()));
  for (const DofLabel label : part.matrix.labels) {
    const auto place = rows.try_emplace(label_key(label), static_cast<int>(rows.size()));
    if (place.second) labels.push_back(label);
    part.rows.push_back(place.first->second);
  }
  require(*std::min_element(part.rows.begin(), part.rows.end()) < full_size, part.source, " and ", stiffness.source,
          " have no DOF in common");
}

template <class Visit>
void for_each_aligned_entry(const StructuralPart& part, Visit visit) {
  for_each_entry(part.matrix.values, [&](Index i, Index j, double value) { visit(part.rows[i], part.rows[j], value); });
}

/// The new number of each common row, or -1 for a support or an empty row.
inline std::vector<int> number_free_rows(const std::array<StructuralPart, 3>& parts, std::size_t size) {
  constexpr double support = 0.999e36;
  std::vector<char> fixed(size), used(size);
  for_each_aligned_entry(parts[0], [&](int row, int column, double value) {
    if (row == column && value >= support) fixed[row] = 1;
  });
  for (const StructuralPart& part : parts) {
    for_each_aligned_entry(part, [&](int row, int column, double value) {
      if (value != 0 && fixed[row] == 0 && fixed[column] == 0) used[row] = used[column] = 1;
    });
  }
  std::vector<int> numbers(size);
  int count = 0;
  for (std::size_t row = 0; row < size; ++row) numbers[row] = used[row] != 0 ? count++ : -1;
  return numbers;
}

inline void renumber_structural_part(StructuralPart& part, const std::vector<int>& numbers, int size,
                                     Eigen::SparseMatrix<double>& result) {
  bool unchanged = part.matrix.values.rows() == size && std::ssize(part.rows) == size;
  for (int row = 0; unchanged && row < size; ++row) unchanged = numbers[part.rows[row]] == row;
  if (unchanged) return result.swap(part.matrix.values);
  ListedMatrix listed{.rows = size, .columns = size};
  for_each_aligned_entry(part, [&](int row, int column, double value) {
    if (numbers[row] >= 0 && numbers[column] >= 0) listed.entries.push_back({numbers[row], numbers[column], value});
  });
  Eigen::SparseMatrix<double>().swap(part.matrix.values);
  assemble_listed(listed, part.source, result);
}

}  // namespace detail

EVENTHB_INLINE LabelledMatrix read_matrix(const std::string& source, const ReadOptions& options) {
  detail::ListedMatrix listed = detail::read_listed(source, detail::MatrixRole::any, options.labels, options.max_rows);
  detail::settle_listed_part(listed, source);
  LabelledMatrix matrix{.labels = std::move(listed.labels)};
  detail::assemble_listed(listed, source, matrix.values);
  return matrix;
}

EVENTHB_INLINE StructuralMatrices read_matrices(const MatrixFiles& files, const ReadOptions& options) {
  using detail::MatrixRole;
  detail::require(!files.stiffness.empty(), "no file is given for the stiffness");
  detail::require(!files.mass.empty(), "no file is given for the mass");
  std::array<detail::StructuralPart, 3> parts{{{files.stiffness}, {files.mass}, {files.damping}}};
  detail::StructuralPart &stiffness = parts[0], &mass = parts[1], &damping = parts[2];
  detail::read_structural_part(stiffness, MatrixRole::stiffness, options);
  detail::read_structural_part(mass, MatrixRole::mass, options);
  detail::require(mass.matrix.values.nonZeros() > 0, files.mass, ": the mass matrix is zero");
  if (!files.damping.empty()) detail::read_structural_part(damping, MatrixRole::damping, options);

  std::vector<DofLabel> labels = stiffness.matrix.labels;
  detail::align_structural_part(stiffness, stiffness, false, labels);
  detail::align_structural_part(mass, stiffness, false, labels);
  detail::align_structural_part(damping, stiffness, !damping.states_size, labels);
  const std::vector<int> numbers = detail::number_free_rows(parts, std::max(labels.size(), stiffness.rows.size()));

  StructuralMatrices result;
  for (std::size_t row = 0; row < numbers.size(); ++row) {
    if (numbers[row] < 0) continue;
    result.file_rows.push_back(static_cast<int>(row) + 1);
    if (!labels.empty()) result.labels.push_back(labels[row]);
  }
  const int size = static_cast<int>(result.file_rows.size());
  detail::require(size > 0, files.stiffness, ": every DOF is a support or empty");
  detail::renumber_structural_part(stiffness, numbers, size, result.stiffness);
  detail::renumber_structural_part(mass, numbers, size, result.mass);
  detail::renumber_structural_part(damping, numbers, size, result.damping);
  return result;
}

EVENTHB_INLINE StructuralMatrices read_calculix(const std::string& stem) {
  return read_matrices({.stiffness = stem + ".sti:entries", .mass = stem + ".mas:entries"}, {.labels = stem + ".dof"});
}

EVENTHB_INLINE Eigen::Index StructuralMatrices::row(int node, int direction) const {
  detail::require(!labels.empty(), "cannot find the DOF ", node, '.', direction,
                  ": the files have no labels; give a file of labels, or the number of a row");
  const auto place = std::find(labels.begin(), labels.end(), DofLabel{node, direction});
  detail::require(place != labels.end(), "there is no DOF ", node, '.', direction,
                  ": it is not in the model, or is a support, or has neither stiffness nor mass");
  return place - labels.begin();
}

EVENTHB_INLINE Eigen::Index StructuralMatrices::row(const std::string& dof) const {
  detail::TextFields fields;
  detail::split_at('.', dof, fields);
  const long long number = detail::parse_integer(fields.front()).value_or(LLONG_MAX);
  const int direction = fields.size() == 2 ? detail::parse_direction(fields[1]).value_or(-1) : -1;
  detail::require(number >= -INT_MAX && number <= INT_MAX && (fields.size() == 1 || direction >= 0),
                  detail::excerpt(dof), " is neither NODE.DIRECTION nor the number of a row");
  if (fields.size() == 2) return row(static_cast<int>(number), direction);
  const auto place = std::lower_bound(file_rows.begin(), file_rows.end(), number);
  detail::require(place != file_rows.end() && *place == number, "there is no row ", number,
                  ": rows count from 1, and supports and empty rows are removed");
  return place - file_rows.begin();
}

}  // namespace eventhb
