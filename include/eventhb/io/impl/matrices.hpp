#pragma once

#include <algorithm>
#include <unordered_set>
#include <utility>

#include "eventhb/io/detail/label_rows.hpp"
#include "eventhb/io/detail/load_column.hpp"
#include "eventhb/io/detail/structural_parts.hpp"
#include "eventhb/io/matrices.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb {
namespace detail {

inline void read_structural_parts(const MatrixFiles& files, const ReadOptions& options, StructuralParts& parts,
                                  std::vector<std::string>& warnings) {
  const auto read = [&](const std::string& source, MatrixRole role, StructuralPart& part) {
    // A few dampers need not reach the last row, so their file takes the labels of the stiffness.
    const LabelSource labels{is_damping(role) ? "" : options.labels, options.dofs_per_node};
    ListedMatrix listed = read_listed(source, role, labels, options.max_rows, options.assume);
    for (const std::string& warning : listed.warnings) {
      if (std::find(warnings.begin(), warnings.end(), warning) == warnings.end()) warnings.push_back(warning);
    }
    part.source = source;
    take_structural_part(listed, role, part);
    if (listed.imaginary.empty()) return;
    if (!options.allow_complex) require_real(listed, source, "set allow_complex, and add the structural_damping");
    parts.imaginary_stiffness.labels = part.labels;
    assemble_imaginary(listed, source, parts.imaginary_stiffness.values);
  };
  require(!files.stiffness.empty(), "no file is given for the stiffness");
  require(!files.mass.empty(), "no file is given for the mass");
  read(files.stiffness, MatrixRole::stiffness, parts.stiffness);
  read(files.mass, MatrixRole::mass, parts.mass);
  require(parts.mass.values.nonZeros() > 0, files.mass, ": the mass matrix is zero");
  if (!files.damping.empty()) read(files.damping, MatrixRole::damping, parts.damping);
  if (!files.structural_damping.empty()) {
    read(files.structural_damping, MatrixRole::structural_damping, parts.structural_damping);
  }
}

/// Empty if it was removed.
inline std::vector<int> rows_of_file_row(const StructuralMatrices& matrices, long long number) {
  const auto place = std::lower_bound(matrices.file_rows.begin(), matrices.file_rows.end(), number);
  if (place == matrices.file_rows.end() || *place != number) return {};
  return {static_cast<int>(place - matrices.file_rows.begin())};
}

/// None if it is held.
inline std::vector<int> free_rows(const StructuralMatrices& matrices, const LabelRows& labelled, DofLabel label) {
  std::vector<int> rows = labelled.of(label);
  require(rows.empty() || std::ssize(matrices.labels) == matrices.mass.rows(),
          "the matrices have more labels than rows, or fewer");
  if (is_pinned(rows, matrices.labels, matrices.mass)) rows.clear();
  return rows;
}

/// At least one.
inline std::vector<int> rows_of_dof(const StructuralMatrices& matrices, DofLabel label) {
  require(!matrices.labels.empty(), "cannot find the DOF ", label_text(label),
          ": the files have no labels; give a file of labels, or the number of a row");
  std::vector<int> rows = free_rows(matrices, LabelRows(matrices.labels, label.node), label);
  require(!rows.empty(), "there is no DOF ", label_text(label),
          ": it is not in the model, or is held by a support, or has neither stiffness nor mass");
  return rows;
}

inline std::vector<int> rows_of_dof(const StructuralMatrices& matrices, const std::string& name) {
  TextFields fields;
  split_at('.', name, fields);
  const long long number = parse_integer(fields.front()).value_or(LLONG_MAX);
  const int direction = fields.size() == 2 ? parse_direction(fields[1]).value_or(-1) : -1;
  require(number >= -INT_MAX && number <= INT_MAX && (fields.size() == 1 || direction >= 0), excerpt(name),
          " is neither NODE.DIRECTION nor the number of a row");
  if (fields.size() == 2) return rows_of_dof(matrices, DofLabel{static_cast<int>(number), direction});
  std::vector<int> rows = rows_of_file_row(matrices, number);
  require(!rows.empty(), "there is no row ", number, ": rows count from 1, and supports and empty rows are removed");
  return rows;
}

inline Index only_row(const std::vector<int>& rows, const std::string& name) {
  require(rows.size() == 1, "the DOF ", name, " has ", rows.size(),
          " rows, since CalculiX expands shells and beams; `dof` gives their mean");
  return rows[0];
}

inline Direction mean_of_rows(const std::vector<int>& rows) {
  Direction mean;
  for (const int each : rows) mean = mean + 1 / static_cast<double>(rows.size()) * Direction(each);
  return mean;
}

}  // namespace detail

EVENTHB_INLINE LabelledMatrix read_matrix(const std::string& source, const ReadOptions& options) {
  using namespace detail;
  ListedMatrix listed =
      read_listed(source, MatrixRole::any, {options.labels, options.dofs_per_node}, options.max_rows, options.assume);
  if (!options.allow_complex) require_real(listed, source, "set allow_complex, and use its imaginary part too");
  settle_listed_part(listed, source);
  LabelledMatrix matrix{.labels = std::move(listed.labels),
                        .supports = std::move(listed.supports),
                        .warnings = std::move(listed.warnings)};
  assemble_listed(listed, source, matrix.values);
  assemble_imaginary(listed, source, matrix.imaginary);
  return matrix;
}

EVENTHB_INLINE StructuralMatrices read_matrices(const MatrixFiles& files, const ReadOptions& options) {
  using namespace detail;
  StructuralMatrices result;
  StructuralParts parts;
  read_structural_parts(files, options, parts, result.warnings);

  std::vector<DofLabel> labels = parts.stiffness.labels;
  for (StructuralPart* part : parts.all()) {
    const bool has_dampers = part == &parts.damping || part == &parts.structural_damping;
    align_structural_part(*part, parts.stiffness, has_dampers && !part->states_size, labels);
  }
  doubt_short_lists(parts, options.assume);
  const std::vector<int> numbers = number_free_rows(parts, std::max(labels.size(), parts.stiffness.rows.size()));
  result.file_size = static_cast<int>(numbers.size());
  for (int row = 0; row < result.file_size; ++row) {
    if (numbers[row] == support_row) result.support_rows.push_back(row + 1);
    if (numbers[row] == support_row && !labels.empty()) result.support_labels.push_back(labels[row]);
    if (numbers[row] < 0) continue;
    result.file_rows.push_back(row + 1);
    if (!labels.empty()) result.labels.push_back(labels[row]);
  }
  const int size = static_cast<int>(result.file_rows.size());
  require(size > 0, files.stiffness, ": every DOF is a support or empty");
  Sparse imaginary, stated;
  renumber_structural_part(parts.stiffness, numbers, size, result.stiffness);
  renumber_structural_part(parts.mass, numbers, size, result.mass);
  renumber_structural_part(parts.damping, numbers, size, result.damping);
  renumber_structural_part(parts.imaginary_stiffness, numbers, size, imaginary);
  renumber_structural_part(parts.structural_damping, numbers, size, stated);
  sparse_sum(1, imaginary, 1, stated).swap(result.structural_damping);
  require(has_finite_entries(result.structural_damping), files.structural_damping,
          ": its sum with the imaginary part of the stiffness overflows");
  return result;
}

EVENTHB_INLINE StructuralMatrices read_calculix(const std::string& stem) {
  return read_matrices({.stiffness = stem + ".sti:entries", .mass = stem + ".mas:entries"}, {.labels = stem + ".dof"});
}

EVENTHB_INLINE LoadVector read_load(const std::string& source, const StructuralMatrices& matrices, int column,
                                    const ReadOptions& options) {
  using namespace detail;
  ListedMatrix listed = read_listed(source, MatrixRole::load, {}, options.max_rows, options.assume);
  const LoadColumn values = take_load_column(listed, source, column);
  LoadVector load{.warnings = std::move(listed.warnings)};
  const int length = static_cast<int>(values[0].size());
  const bool by_label = !listed.labels.empty();
  require(!by_label || !matrices.labels.empty(), source, " names nodes, but the matrices have no labels");
  require(by_label || length == matrices.file_size, source, " has ", length,
          " rows, but the files of the matrices have ", matrices.file_size);

  const LabelRows labelled(matrices.labels);
  Eigen::VectorXd real = zeros(matrices.stiffness.rows()), imaginary = real;
  std::vector<int> left_out;
  // Some codes leave out what is held, so a translation that a node lacks is a support.
  constexpr int translations = 3;
  const LabelRows supports(matrices.support_labels);
  std::unordered_set<int> nodes;
  for (const auto* list : {&matrices.labels, &matrices.support_labels}) {
    for (const DofLabel label : *list) nodes.insert(label.node);
  }
  const auto is_known_node = [&](DofLabel label) {
    return (nodes.contains(label.node) && label.direction <= translations) || !supports.of(label).empty();
  };
  for (int place = 0; place < length; ++place) {
    if (values[0][place] == 0 && values[1][place] == 0) continue;
    const std::vector<int> rows =
        by_label ? free_rows(matrices, labelled, listed.labels[place]) : rows_of_file_row(matrices, place + 1);
    if (rows.empty()) left_out.push_back(place);
    if (rows.empty() && !(by_label ? is_known_node(listed.labels[place])
                                   : std::ranges::binary_search(matrices.support_rows, place + 1))) {
      settle_doubt(
          {Assumption::held_loads, message(source, ": the force on ", describe_listed_row(listed.labels, place),
                                           " finds no such DOF in the model, and would be left out as on a support")},
          options.assume);
    }
    for (const int row : rows) {
      require(row < real.size(), "the matrices have more labels or file_rows than rows");
      real[row] += values[0][place] / static_cast<double>(rows.size());
      imaginary[row] += values[1][place] / static_cast<double>(rows.size());
    }
  }
  load.real = along(real);
  load.imaginary = along(imaginary);
  if (left_out.empty()) return load;
  const std::string loss =
      message(source, ": left out ", left_out.size(), " of its forces, which act on supports; the first is on ",
              describe_listed_row(listed.labels, left_out[0]));
  require(!load.real.entries().empty() || !load.imaginary.entries().empty(), loss, ", and none remains");
  load.warnings.push_back(loss);
  return load;
}

EVENTHB_INLINE Eigen::Index StructuralMatrices::row(int node, int direction) const {
  const DofLabel label{node, direction};
  return detail::only_row(detail::rows_of_dof(*this, label), detail::label_text(label));
}

EVENTHB_INLINE Eigen::Index StructuralMatrices::row(const std::string& name) const {
  return detail::only_row(detail::rows_of_dof(*this, name), name);
}

EVENTHB_INLINE Direction StructuralMatrices::dof(int node, int direction) const {
  return detail::mean_of_rows(detail::rows_of_dof(*this, DofLabel{node, direction}));
}

EVENTHB_INLINE Direction StructuralMatrices::dof(const std::string& name) const {
  return detail::mean_of_rows(detail::rows_of_dof(*this, name));
}

}  // namespace eventhb
