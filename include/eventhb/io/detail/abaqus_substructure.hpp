// The *SUBSTRUCTURE MATRIX OUTPUT of Abaqus: a *USER ELEMENT whose node numbers stand in comments, the directions of
// its nodes, and a *MATRIX block for each matrix. A block lists whole columns, or each down to the diagonal.
#pragma once

#include <algorithm>

#include "eventhb/io/detail/listed_matrix.hpp"
#include "eventhb/io/detail/text_file.hpp"

namespace eventhb::detail {

/// A keyword line in capitals and without blanks, which mean nothing to Abaqus.
inline std::string abaqus_keyword(std::string_view line) {
  std::string keyword = upper_case(line);
  std::erase_if(keyword, is_blank);
  return keyword;
}

inline std::string abaqus_parameter(const std::string& keyword, const std::string& name) {
  const std::size_t at = keyword.find(',' + name + '=');
  if (at == std::string::npos) return {};
  const std::size_t begin = at + name.size() + 2;
  return keyword.substr(begin, keyword.find(',', begin) - begin);
}

inline void split_abaqus_line(std::string_view line, TextFields& fields) {
  split_at(',', line, fields);
  if (fields.back().empty()) fields.pop_back();
}

/// Moves to the next data line of a block; false at the next keyword or the end of the file.
inline bool next_abaqus_data(TextFile& file, TextFields& fields) {
  while (file.next()) {
    const std::string_view line = trimmed(file.line());
    if (line.starts_with("**")) continue;
    if (line.starts_with('*')) break;
    split_abaqus_line(line, fields);
    return true;
  }
  file.put_back();
  return false;
}

/// Without the comment that lists them, the nodes are numbered from 1.
inline std::vector<int> read_substructure_nodes(TextFile& file, int count) {
  std::vector<int> nodes;
  TextFields fields;
  bool in_list = false;
  while (file.next() && trimmed(file.line()).starts_with("**")) {
    split_abaqus_line(trimmed(file.line()).substr(2), fields);
    if (fields.empty()) continue;
    in_list = starts_with_word(fields[0], "ELEMENT NODES") || (in_list && parse_integer(fields[0]));
    if (!in_list || !parse_integer(fields[0])) continue;
    for (const auto field : fields) nodes.push_back(static_cast<int>(file.integer(field, "a node", -INT_MAX, INT_MAX)));
  }
  file.put_back();
  if (nodes.empty()) {
    for (int node = 1; node <= count; ++node) nodes.push_back(node);
  }
  if (std::ssize(nodes) != count) file.fail("ELEMENT NODES lists ", nodes.size(), " nodes, but NODES is ", count);
  return nodes;
}

/// A line of directions holds from its position in the node list (the first line: from the start) until the next.
inline std::vector<DofLabel> read_substructure_labels(TextFile& file, const std::vector<int>& nodes) {
  std::vector<DofLabel> labels;
  std::vector<int> directions;
  long long labelled = 0;
  const auto label_nodes_before = [&](long long end) {
    const long long size = std::ssize(labels) + (end - labelled) * std::ssize(directions);
    file.check_extent(size, "the number of DOFs");
    file.check_room(size * (size + 1) / 2);
    for (; labelled < end; ++labelled) {
      for (const int direction : directions) labels.push_back({nodes[labelled], direction});
    }
  };
  TextFields fields;
  for (bool first = true; next_abaqus_data(file, fields); first = false) {
    if (!first) {
      label_nodes_before(file.integer(fields[0], "the position in the node list", labelled + 2, std::ssize(nodes)) - 1);
    }
    directions.clear();
    for (std::size_t i = first ? 0 : 1; i < fields.size(); ++i) {
      directions.push_back(static_cast<int>(file.integer(fields[i], "a direction", 1, 99)));
    }
  }
  label_nodes_before(std::ssize(nodes));
  if (labels.empty()) file.fail("the directions of the nodes are missing; the file may be truncated");
  return labels;
}

inline void read_substructure_block(TextFile& file, bool may_be_whole, ListedMatrix& matrix) {
  TextFields fields;
  while (next_abaqus_data(file, fields)) {
    for (const auto field : fields) matrix.entries.push_back({0, 0, file.real(field)});
  }
  const long long size = matrix.rows, count = std::ssize(matrix.entries), triangle = size * (size + 1) / 2;
  const bool whole = may_be_whole && count == size * size;
  if (!whole && count != triangle) {
    file.fail("the matrix ", excerpt(matrix.name), " has ", count, " values, but ", size, " DOFs need ", triangle,
              may_be_whole ? message(" or ", size * size) : "", "; the file is truncated or inconsistent");
  }
  matrix.part = whole ? ListedPart::whole : ListedPart::triangle;
  auto entry = matrix.entries.begin();
  for (int column = 0; column < size; ++column) {
    for (int row = 0; row < (whole ? size : column + 1); ++row, ++entry) *entry = {row, column, entry->value};
  }
}

inline bool is_abaqus_substructure(std::string_view line) {
  return trimmed(line).starts_with('*') && abaqus_keyword(line).starts_with("*USERELEMENT");
}

inline std::deque<ListedMatrix> read_abaqus_substructure(TextFile& file) {
  const std::string element = abaqus_keyword(file.line());
  const int count = file.extent(abaqus_parameter(element, "NODES"), "NODES");
  file.check_room(count);
  const std::vector<DofLabel> labels = read_substructure_labels(file, read_substructure_nodes(file, count));
  const int size = static_cast<int>(labels.size());

  std::deque<ListedMatrix> matrices;
  while (file.next()) {
    if (is_abaqus_substructure(file.line())) file.fail("a second *USER ELEMENT; keep one substructure in a file");
    const std::string keyword = abaqus_keyword(file.line());
    if (!keyword.starts_with("*MATRIX,")) continue;
    matrices.push_back({.name = abaqus_parameter(keyword, "TYPE"),
                        .line = file.line_number(),
                        .rows = size,
                        .columns = size,
                        .labels = labels});
    read_substructure_block(file, element.find(",UNSYM") != std::string::npos, matrices.back());
  }
  if (matrices.empty()) file.fail("the file ends before a *MATRIX block; it is truncated");
  return matrices;
}

}  // namespace eventhb::detail
