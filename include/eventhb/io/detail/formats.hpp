// From "FILE[:NAME]" to one matrix: recognising the format, choosing among several matrices, finding the labels.
// Each format has a test for the line that gives it away, and a reader that starts on that line.
#pragma once

#include <algorithm>
#include <array>
#include <utility>

#include "eventhb/io/detail/abaqus_substructure.hpp"
#include "eventhb/io/detail/harwell_boeing.hpp"
#include "eventhb/io/detail/labels.hpp"
#include "eventhb/io/detail/matrix_market.hpp"
#include "eventhb/io/detail/nastran_dmig.hpp"
#include "eventhb/io/detail/nastran_op4.hpp"
#include "eventhb/io/detail/number_table.hpp"

namespace eventhb::detail {

enum class MatrixRole { any, stiffness, mass, damping };

inline std::deque<ListedMatrix> only_matrix(ListedMatrix matrix) {
  std::deque<ListedMatrix> matrices;
  matrices.push_back(std::move(matrix));
  return matrices;
}

/// Looks for a line that gives a format away, until numbers so outweigh text that the file must be a bare table.
inline std::deque<ListedMatrix> read_any_format(TextFile& file) {
  constexpr int patience = 20;
  std::string previous;
  for (long long lines_left = patience; lines_left > 0 && file.next(); previous = file.line()) {
    const std::string_view line = file.line();
    if (is_matrix_market(line)) return only_matrix(read_matrix_market(file));
    if (is_harwell_boeing(previous, line)) return only_matrix(read_harwell_boeing(file, previous));
    if (is_abaqus_substructure(line)) return read_abaqus_substructure(file);
    if (is_nastran_op4(line)) return read_nastran_op4(file);
    if (is_nastran_dmig(line)) return read_nastran_dmig(file);
    const bool numeric = std::string_view("0123456789-+.\",;").find(trimmed(line)[0]) != std::string_view::npos;
    lines_left += numeric ? -1 : patience;
  }
  return only_matrix(read_number_table(file, ""));
}

/// Nastran names a matrix by a letter and a set of DOFs or a superelement; K4 is its structural damping.
inline MatrixRole usual_role(std::string_view name) {
  if (name.starts_with("STIF")) return MatrixRole::stiffness;
  if (name.starts_with("MASS")) return MatrixRole::mass;
  if (name.starts_with("VISC") || name.starts_with("DAMP")) return MatrixRole::damping;
  if (name.empty()) return MatrixRole::any;
  constexpr std::array<std::string_view, 10> sets{"AA", "AAX", "GG", "XX", "HH", "LL", "FF", "NN", "DD", "JJ"};
  const std::string_view rest = name.substr(1);
  if (std::count(sets.begin(), sets.end(), rest) == 0 && !std::all_of(rest.begin(), rest.end(), is_digit)) {
    return MatrixRole::any;
  }
  if (name[0] == 'K') return MatrixRole::stiffness;
  if (name[0] == 'M') return MatrixRole::mass;
  return name[0] == 'B' || name[0] == 'C' || name[0] == 'D' ? MatrixRole::damping : MatrixRole::any;
}

inline ListedMatrix& choose_matrix(std::deque<ListedMatrix>& matrices, const std::string& path, const std::string& name,
                                   MatrixRole role) {
  std::vector<ListedMatrix*> fitting;
  std::string names;
  for (ListedMatrix& matrix : matrices) {
    const MatrixRole usual = usual_role(matrix.name);
    const bool alone = matrices.size() == 1 && (role == MatrixRole::any || usual == MatrixRole::any);
    const bool obvious = alone || (role != MatrixRole::any && usual == role);
    if (name.empty() ? obvious : matrix.name == name) fitting.push_back(&matrix);
    names += (names.empty() ? "" : ", ") + matrix.name;
  }
  if (fitting.size() > 1 && name.empty()) {
    std::erase_if(fitting,
                  [](const ListedMatrix* matrix) { return matrix->entries.empty() && matrix->refusal.empty(); });
  }
  if (fitting.size() == 1) return *fitting.front();
  constexpr std::array<std::string_view, 4> roles{"matrix", "stiffness", "mass", "damping"};
  require(!name.empty(), path, ": name the ", roles[static_cast<int>(role)], " as FILE:NAME; the file holds ", names);
  require(!names.empty(), path, ": no matrix is named ", excerpt(name), "; the file holds one, without a name");
  reject(path, fitting.empty() ? ": no matrix is named " : ": several matrices are named ", excerpt(name),
         "; the file holds ", names);
}

inline void attach_labels(ListedMatrix& matrix, const std::string& path, const std::string& stem, std::string labels,
                          int max_rows) {
  if (!matrix.labels.empty() || matrix.rows != matrix.columns) return;
  // Only the entry lists of CalculiX have a .dof, and they state no size.
  const std::string beside = stem + (matrix.has_end ? ".mapping" : ".dof");
  if (labels.empty() && file_exists(beside)) labels = beside;
  if (labels.empty()) return;
  matrix.labels = read_label_file(labels, matrix.rows, max_rows);
  require(std::ssize(matrix.labels) == matrix.rows, labels, " labels ", matrix.labels.size(), " rows, but ", path,
          " has ", matrix.rows, "; one is truncated, or they are of different models");
}

/// Recognises the format of "FILE[:NAME]", reads it, chooses the matrix and gives it the labels of a file beside it.
inline ListedMatrix read_listed(const std::string& source, MatrixRole role, const std::string& labels, int max_rows) {
  require(max_rows > 0 && max_rows < INT_MAX, "max_rows is ", max_rows, ", but must be positive and below 2^31 - 1");
  const std::size_t colon = source.rfind(':'), slash = source.find_last_of("/\\");
  const bool named =
      colon != std::string::npos && (slash == std::string::npos || slash < colon) && !file_exists(source);
  const std::string path = named ? source.substr(0, colon) : source;
  std::string name = named ? upper_case(source.substr(colon + 1)) : "";
  std::erase_if(name, is_blank);

  TextFile file(path, max_rows);
  const bool is_layout = name == "DENSE" || name == "ENTRIES";
  std::deque<ListedMatrix> matrices = is_layout ? only_matrix(read_number_table(file, name)) : read_any_format(file);

  // A matrix without a name answers to that of its file.
  const std::size_t base = slash == std::string::npos ? 0 : slash + 1, dot = path.rfind('.');
  const std::string stem = dot != std::string::npos && dot > base ? path.substr(0, dot) : path;
  if (is_layout || (matrices.front().name.empty() && name == upper_case(stem.substr(base)))) name.clear();

  ListedMatrix matrix = std::move(choose_matrix(matrices, path, name, role));
  require(matrix.refusal.empty(), path, ':', matrix.line, ": the matrix ", matrix.name, ' ', matrix.refusal);
  attach_labels(matrix, path, stem, labels, max_rows);
  std::vector<DofLabel> sorted = matrix.labels;
  std::sort(sorted.begin(), sorted.end());
  const auto twin = std::adjacent_find(sorted.begin(), sorted.end());
  if (twin != sorted.end()) reject(path, ": two rows have the label ", twin->node, '.', twin->direction);
  return matrix;
}

}  // namespace eventhb::detail
