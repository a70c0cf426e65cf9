// From "FILE[:NAME]" to one matrix: recognising the format, choosing among several matrices, finding the labels.
// Each text format has a test for the line that gives it away, and a reader that starts on that line.
#pragma once

#include <algorithm>
#include <utility>

#include "eventhb/io/detail/abaqus_keywords.hpp"
#include "eventhb/io/detail/binary_formats.hpp"
#include "eventhb/io/detail/harwell_boeing.hpp"
#include "eventhb/io/detail/labels.hpp"
#include "eventhb/io/detail/matrix_choice.hpp"
#include "eventhb/io/detail/matrix_market.hpp"
#include "eventhb/io/detail/nastran_dmig.hpp"
#include "eventhb/io/detail/nastran_op4.hpp"
#include "eventhb/io/detail/number_table.hpp"
#include "eventhb/io/detail/octave_text.hpp"

namespace eventhb::detail {

inline std::deque<ListedMatrix> only_matrix(ListedMatrix matrix) {
  std::deque<ListedMatrix> matrices;
  matrices.push_back(std::move(matrix));
  return matrices;
}

/// Looks for a line that gives a format away, until numbers so outweigh text that the file must be a bare table.
/// A `name` of DENSE or ENTRIES says how to read such a table, and is then cleared.
inline std::deque<ListedMatrix> read_text_formats(TextFile& file, std::string& name) {
  constexpr int patience = 20;
  std::string previous, unread_card;
  for (long long lines_left = patience; lines_left > 0 && file.next(); previous = file.line()) {
    const std::string_view line = file.line();
    if (is_matrix_market(line)) return only_matrix(read_matrix_market(file));
    if (is_harwell_boeing(previous, line)) return read_harwell_boeing(file, previous);
    if (is_octave_text(previous, line)) return OctaveText(file).read(previous);
    if (is_abaqus_keyword(line)) return read_abaqus_keywords(file);
    if (is_nastran_op4(line)) return read_nastran_op4(file);
    if (is_nastran_dmig(line) || is_nastran_include(line)) return read_nastran_dmig(file);
    if (unread_card.empty() && is_nastran_card(line, "DMI")) {
      unread_card = file.remark("DMI cards are not read; punch the matrices as DMIG, or write them by OUTPUT4");
    }
    const bool numeric = std::string_view("0123456789-+.\",;").find(trimmed(line)[0]) != std::string_view::npos;
    lines_left += numeric ? -1 : patience;
  }
  require(unread_card.empty(), unread_card);
  const std::string word = compact_word(name);
  const bool is_layout = word == "DENSE" || word == "ENTRIES";
  if (is_layout) name.clear();
  return only_matrix(read_number_table(file, is_layout ? word : ""));
}

/// What to tell of an entry list that has fewer rows than it should.
inline std::string short_list_advice(long long rows) {
  return message("; a list of entries states no size, so if its last rows are empty, add the line '", rows, ' ', rows,
                 " 0'");
}

/// Returns the file that they came from, if any.
inline std::string attach_labels(ListedMatrix& matrix, const std::string& path, const std::string& stem,
                                 LabelSource source, int max_rows) {
  if (!matrix.labels.empty() || (matrix.rows != matrix.columns && matrix.role != MatrixRole::load)) return {};
  // Only the entry lists of CalculiX have a .dof, and they state no size.
  const std::string beside = stem + (matrix.has_end ? ".mapping" : ".dof");
  if (source.path.empty() && file_exists(beside)) source.path = beside;
  if (source.path.empty()) return {};
  matrix.labels = read_label_file(source, max_rows, matrix);
  const long long count = std::ssize(matrix.labels);
  require(matrix.has_end || matrix.rows != 2 * count, path, " has twice the ", count, " rows that ", source.path,
          " labels, as CalculiX writes a model with cyclic symmetry; export the plain sector, without *CYCLIC SYMMETRY "
          "MODEL, its *TIE and *SELECT CYCLIC SYMMETRY MODES, and name its cut faces here");
  require(count == matrix.rows, source.path, " labels ", count, " rows, but ", path, " has ", matrix.rows,
          "; one is truncated, or they are of different models",
          !matrix.has_end && matrix.rows < count ? short_list_advice(count) : "");
  return source.path;
}

/// Labels are needed only to name DOFs, so doubtful ones are just withheld. Whoever asks for no role takes a matrix as
/// it is stored.
inline void settle_doubts(ListedMatrix& matrix, MatrixRole role, const std::vector<Assumption>& assumed) {
  for (const Doubt& doubt : matrix.doubts) {
    if (doubt.assumption == Assumption::nodes_from_one && !is_assumed(doubt.assumption, assumed)) {
      matrix.labels.clear();
      matrix.warnings.push_back(message(doubt.text, "; to number them from 1, ", how_to_assume(doubt.assumption)));
    } else if (doubt.assumption == Assumption::as_stored && role == MatrixRole::any) {
      matrix.warnings.push_back(doubt.text);
    } else {
      settle_doubt(doubt, assumed);
    }
  }
}

/// Recognises the format of "FILE[:NAME]", reads it, chooses the matrix and gives it the labels of a file beside it.
inline ListedMatrix read_listed(const std::string& source, MatrixRole role, const LabelSource& labels, int max_rows,
                                const std::vector<Assumption>& assumed) {
  require(max_rows > 0 && max_rows < INT_MAX, "max_rows is ", max_rows, ", but must be positive and below 2^31 - 1");
  require(labels.dofs_per_node >= 0 && labels.dofs_per_node <= last_direction, "a node cannot have ",
          labels.dofs_per_node, " DOFs");
  const std::size_t colon = source.rfind(':'), slash = source.find_last_of("/\\");
  const bool named =
      colon != std::string::npos && (slash == std::string::npos || slash < colon) && !file_exists(source);
  const std::string path = named ? source.substr(0, colon) : source;
  std::string name(named ? trimmed(std::string_view(source).substr(colon + 1)) : "");

  std::deque<ListedMatrix> matrices = read_binary_formats(path, name, max_rows);
  if (matrices.empty()) {
    TextFile file(path, max_rows);
    matrices = read_text_formats(file, name);
  }

  // A matrix without a name answers to that of its file.
  const std::size_t base = slash == std::string::npos ? 0 : slash + 1, dot = path.rfind('.');
  const std::string stem = dot != std::string::npos && dot > base ? path.substr(0, dot) : path;
  const bool names_file = compact_word(name) == compact_word(stem.substr(base));
  if (matrices.front().name.empty() && names_file && matrices_named(matrices, name).empty()) name.clear();

  ListedMatrix matrix = std::move(choose_matrix(matrices, path, name, role));
  require(matrix.refusal.empty(), listed_title(matrix, path), ' ', matrix.refusal);
  settle_doubts(matrix, role, assumed);
  const std::string label_file = attach_labels(matrix, path, stem, labels, max_rows);
  if (const auto twin = find_repeated_label(matrix.labels)) {
    require(!label_file.empty() && !matrix.has_end, path, ": two rows have the label ", label_text(*twin));
  }
  return matrix;
}

}  // namespace eventhb::detail
