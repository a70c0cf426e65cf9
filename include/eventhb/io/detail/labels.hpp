// Labels, and the files that hold them for a matrix that has none: the `.dof` of CalculiX (`node.direction` for each
// row), the `.mapping` of ANSYS (equation, node, name of the direction) and its map of nodes in the order of the
// solver.
#pragma once

#include <algorithm>
#include <array>
#include <unordered_map>

#include "eventhb/io/detail/matrix_market.hpp"

namespace eventhb::detail {

inline constexpr int last_direction = 99;

inline long long label_key(DofLabel label) { return (last_direction + 1LL) * label.node + label.direction; }

inline std::optional<DofLabel> find_repeated_label(std::vector<DofLabel> labels) {
  std::sort(labels.begin(), labels.end());
  const auto twin = std::adjacent_find(labels.begin(), labels.end());
  return twin == labels.end() ? std::nullopt : std::optional(*twin);
}

inline std::string label_text(DofLabel label) { return message(label.node, '.', label.direction); }

inline DofLabel read_label(const TextFile& file, std::string_view node, std::string_view direction) {
  return {static_cast<int>(file.integer(node, "the node", -INT_MAX, INT_MAX)),
          static_cast<int>(file.integer(direction, "the direction", 0, last_direction))};
}

/// 1 to 6 for a digit, or for a name such as UX or ROTZ.
inline std::optional<int> parse_direction(std::string_view text) {
  // Beyond the sixth, the numbers are those of Abaqus.
  constexpr std::array<std::string_view, 11> names{"UX",   "UY",   "UZ",   "ROTX", "ROTY", "ROTZ",
                                                   "WARP", "PRES", "VOLT", "MAG",  "TEMP"};
  const std::string name = upper_case(text);
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (name == names[i] || (i < 3 && name == names[i].substr(1))) return static_cast<int>(i) + 1;
  }
  const long long number = parse_integer(text).value_or(-1);
  return number >= 0 && number <= last_direction ? std::optional(static_cast<int>(number)) : std::nullopt;
}

/// Where the labels of a matrix are, if it has none of its own.
struct LabelSource {
  std::string path{};     ///< empty for a file beside the matrix
  int dofs_per_node = 0;  ///< of a map of nodes; 0 if not stated
};

/// The rows of a node follow each other, and every node has the same number of them.
inline std::vector<DofLabel> read_node_map(TextFile& file, int dofs_per_node, const ListedMatrix& matrix) {
  const ListedMatrix map = read_matrix_market(file);
  require(map.columns == 1 && std::ssize(map.entries) == map.rows, file.path(),
          ": a map of nodes is one column without zeros");
  const int rows = matrix.rows, directions = rows / map.rows;
  const bool is_stated = dofs_per_node > 0, is_usual = directions == 3 || directions == 6;
  constexpr std::string_view advice = "export a model with supports or mixed elements by HBMAT, with its .mapping";
  require(rows % map.rows == 0 && (is_stated ? directions == dofs_per_node : directions <= last_direction), file.path(),
          ": ", map.rows, " nodes do not have ", is_stated ? message(dofs_per_node) : "the same number of",
          " DOFs each in a matrix of ", rows, " rows; ", advice);
  require(
      is_stated || is_usual, file.path(), ": each node would have ", directions,
      " DOFs, which is wrong if supports have removed rows; state the DOFs per node (ReadOptions::dofs_per_node, or "
      "--dofs-per-node of fe_model), or ",
      advice);
  std::vector<DofLabel> labels(rows);
  for (const ListedEntry& entry : map.entries) {
    require(entry.value >= 1 && entry.value <= INT_MAX && entry.value == static_cast<int>(entry.value), file.path(),
            ": ", entry.value, " is not the number of a node");
    for (int i = 0; i < directions; ++i) labels[entry.row * directions + i] = {static_cast<int>(entry.value), i + 1};
  }
  return labels;
}

inline DofLabel read_label_line(const TextFile& file, TextFields& fields, long long row) {
  if (fields.size() == 1) {
    split_at('.', trimmed(file.line()), fields);
    if (fields.size() == 2) return read_label(file, fields[0], fields[1]);
  } else if (fields.size() == 3) {
    if (parse_integer(fields[0]) != row) file.fail("expected equation ", row, ", not ", excerpt(fields[0]));
    const auto direction = parse_direction(fields[2]);
    if (!direction) file.fail(excerpt(fields[2]), " is not a direction such as UX or ROTZ");
    return {read_label(file, fields[1], "0").node, *direction};
  }
  file.fail("expected 'node.direction' or 'equation node direction', not ", excerpt(file.line()));
}

/// The labels of a matrix, from a `.dof`, a `.mapping` or a per-node map.
inline std::vector<DofLabel> read_label_file(const LabelSource& source, int max_rows, const ListedMatrix& matrix) {
  TextFile file(source.path, max_rows);
  std::vector<DofLabel> labels;
  TextFields fields;
  while (file.next()) {
    if (labels.empty() && is_matrix_market(file.line())) return read_node_map(file, source.dofs_per_node, matrix);
    split_at_blanks(file.line(), fields);
    if (fields[0].starts_with('#') || (labels.empty() && !parse_real(fields[0]))) continue;  // a comment or a title
    labels.push_back(read_label_line(file, fields, std::ssize(labels) + 1));
    file.check_extent(std::ssize(labels), "the number of DOFs");
  }
  if (labels.empty()) reject(source.path, ": found no labels");
  return labels;
}

/// Numbers labels as they appear, then renumbers a matrix in their sorted order.
class LabelNumbering {
 public:
  int number(DofLabel label, const TextFile& file) {
    const auto place = numbers_.try_emplace(label_key(label), static_cast<int>(labels_.size()));
    if (place.second) {
      labels_.push_back(label);
      file.check_extent(std::ssize(labels_), "the number of DOFs");
    }
    return place.first->second;
  }

  void apply(ListedMatrix& matrix, bool to_columns) const {
    matrix.labels = labels_;
    std::sort(matrix.labels.begin(), matrix.labels.end());
    std::vector<int> rank;
    rank.reserve(labels_.size());
    for (const DofLabel label : labels_) {
      rank.push_back(static_cast<int>(std::lower_bound(matrix.labels.begin(), matrix.labels.end(), label) -
                                      matrix.labels.begin()));
    }
    for (auto* entries : {&matrix.entries, &matrix.imaginary}) {
      for (ListedEntry& entry : *entries) {
        entry.row = rank[entry.row];
        if (to_columns) entry.column = rank[entry.column];
      }
    }
    matrix.rows = static_cast<int>(labels_.size());
    if (to_columns) matrix.columns = matrix.rows;
  }

 private:
  std::unordered_map<long long, int> numbers_;
  std::vector<DofLabel> labels_;
};

}  // namespace eventhb::detail
