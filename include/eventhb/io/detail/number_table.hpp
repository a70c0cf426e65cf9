// Files of bare numbers: a dense matrix row by row, or one entry a line. An entry is `row column value` (CalculiX, and
// the COORDINATE format of Abaqus) or `node, direction, node, direction, value` (its MATRIX INPUT format).
#pragma once

#include <algorithm>
#include <vector>

#include "eventhb/io/detail/assembly.hpp"
#include "eventhb/io/detail/labels.hpp"
#include "eventhb/io/detail/number_rows.hpp"

namespace eventhb::detail {

inline bool looks_like_entry(const TextFields& fields) {
  if (fields.size() != 3 && fields.size() != 5) return false;
  for (std::size_t i = 0; i + 1 < fields.size(); ++i) {
    const long long number = parse_integer(fields[i]).value_or(0);
    const bool is_node = fields.size() == 5 && i % 2 == 0;
    if (is_node ? number == 0 : number < 1) return false;
  }
  return true;
}

/// Whether lines of entries give each DOF its diagonal and repeat no entry, as those of a real export do.
inline bool is_sound_entry_list(const std::vector<std::vector<double>>& rows) {
  const auto is_same_dof = [](const std::vector<double>& a, int a_side, const std::vector<double>& b, int b_side) {
    const std::ptrdiff_t size = std::ssize(a) / 2;
    return std::equal(a.data() + a_side * size, a.data() + (a_side + 1) * size, b.data() + b_side * size);
  };
  for (const auto& row : rows) {
    const auto times_listed = [&](int first, int second) {
      return std::count_if(rows.begin(), rows.end(), [&](const auto& other) {
        return is_same_dof(row, first, other, 0) && is_same_dof(row, second, other, 1);
      });
    };
    if (times_listed(0, 1) > 1 || times_listed(0, 0) == 0 || times_listed(1, 1) == 0) return false;
  }
  return true;
}

/// Whether a heading such as `row,col,value` names these two first.
inline bool heading_names(const std::string& heading, std::string_view first, std::string_view second) {
  const std::size_t start = heading.find_first_not_of("#%\",;|");
  if (start == std::string::npos || heading.compare(start, first.size(), first) != 0) return false;
  const std::size_t next = heading.find_first_not_of("\",;|", heading.find_first_of(",;|", start));
  return next != std::string::npos && heading.compare(next, second.size(), second) == 0;
}

/// Only three lines of three numbers, or five of five, can be read both ways. Then one way alone must make sense.
inline bool lists_entries(TextFile& file) {
  NumberRows table(file);
  if (!table.next()) return false;
  if (heading_names(table.heading(), "ROW", "COL") || heading_names(table.heading(), "COL", "ROW")) return true;
  const std::size_t width = table.fields().size();
  if (width != 3 && width != 5) return false;
  const long long first_line = file.line_number();
  const bool starts_with_entry = looks_like_entry(table.fields());
  bool all_entries = true;
  std::vector<std::vector<double>> rows;
  do {
    if (rows.size() == width) return starts_with_entry;
    all_entries = all_entries && table.fields().size() == width && looks_like_entry(table.fields());
    rows.emplace_back();
    for (const auto field : table.fields()) rows.back().push_back(parse_real(field).value_or(0));
  } while (table.next());
  if (!all_entries || rows.size() < width) return all_entries;

  bool symmetric = true;
  for (std::size_t i = 0; i < width; ++i) {
    for (std::size_t j = 0; j < i; ++j) symmetric = symmetric && rows[i][j] == rows[j][i];
  }
  require(symmetric != is_sound_entry_list(rows), file.path(), ':', first_line, ": ambiguous: this may be a dense ",
          width, " x ", width, " matrix or a list of entries; add :dense or :entries to the file's name");
  return !symmetric;
}

inline ListedMatrix read_dense_rows(TextFile& file) {
  NumberRows table(file);
  ListedMatrix matrix{.line = file.line_number()};
  for (; table.next(); ++matrix.rows) {
    const long long width = std::ssize(table.fields());
    file.check_extent(std::max(width, matrix.rows + 1LL), "the size of the matrix");
    if (matrix.rows == 0) matrix.columns = static_cast<int>(width);
    if (width != matrix.columns) {
      file.fail("this row has ", width, " fields, but that on line ", matrix.line, " has ", matrix.columns);
    }
    for (int column = 0; column < width; ++column) {
      const auto [real_part, imaginary_part] = table.complex(column);
      matrix.add(matrix.rows, column, real_part, imaginary_part);
    }
  }
  table.check_decimal_mark();
  return matrix;
}

/// A list says neither where a matrix ends nor whether it is symmetric. These are the signs of a wrong guess.
inline void doubt_entry_list(const std::string& path, ListedMatrix& matrix) {
  const std::deque<ListedEntry>& entries = matrix.entries;
  const auto is_first = [&](const ListedEntry& e) { return e.row == entries[0].row && e.column == entries[0].column; };
  if (std::count_if(entries.begin(), entries.end(), is_first) > 1) {
    matrix.doubts.push_back(
        {Assumption::summed_repeats, path + ": the first entry is listed again, as where several matrices follow each "
                                            "other, which need a file each; otherwise repeats would be summed"});
  }
  const bool has_upper = std::any_of(entries.begin(), entries.end(), [](auto& e) { return e.row < e.column; });
  const bool has_lower = std::any_of(entries.begin(), entries.end(), [](auto& e) { return e.row > e.column; });
  if (matrix.labels.empty() && has_upper && has_lower && !find_partnered_entry(entries)) {
    matrix.doubts.push_back({Assumption::mirrored_entries,
                             path + ": entries lie on both sides of the diagonal, but none has its partner; an "
                                    "unsymmetric matrix must list one partner as 0, or else all would be mirrored"});
  }
}

inline ListedMatrix read_entry_list(TextFile& file) {
  NumberRows table(file);
  ListedMatrix matrix{.line = file.line_number(), .part = ListedPart::unstated, .has_end = false};
  LabelNumbering numbering;
  const bool starts_with_column = heading_names(table.heading(), "COL", "ROW");
  std::size_t width = 0;
  while (table.next()) {
    const TextFields& fields = table.fields();
    if (width == 0) width = fields.size() == 5 ? 5 : 3;
    if (fields.size() != width) {
      file.fail("expected an entry of ", width, " numbers, not ", excerpt(file.line()), "; the file may be truncated");
    }
    const auto labelled = [&](std::size_t at) {
      return numbering.number(read_label(file, fields[at], fields[at + 1]), file);
    };
    const int row = width == 5 ? labelled(0) : file.extent(fields[0], "the row") - 1;
    const int column = width == 5 ? labelled(2) : file.extent(fields[1], "the column") - 1;
    const auto [real_part, imaginary_part] = table.complex(width - 1);
    ListedEntry& entry = matrix.entries.emplace_back(ListedEntry{row, column, real_part});
    if (starts_with_column) std::swap(entry.row, entry.column);
    matrix.add(entry.row, entry.column, 0, imaginary_part);
    matrix.rows = std::max(matrix.rows, std::max(row, column) + 1);
  }
  table.check_decimal_mark();
  matrix.columns = matrix.rows;
  if (width == 5) numbering.apply(matrix, true);
  doubt_entry_list(file.path(), matrix);
  return matrix;
}

/// Whether the first entry could be `rows columns count` for the others.
inline bool starts_with_sizes(const ListedMatrix& matrix) {
  const ListedEntry& first = matrix.entries.front();
  return matrix.labels.empty() && std::max(first.row, first.column) + 1 == matrix.rows &&
         first.value == static_cast<double>(matrix.entries.size() - 1);
}

/// `layout` is DENSE, ENTRIES or empty.
inline ListedMatrix read_number_table(TextFile& file, std::string_view layout) {
  const bool entries = layout.empty() ? lists_entries(file) : layout == "ENTRIES";
  ListedMatrix matrix = entries ? read_entry_list(file) : read_dense_rows(file);
  require(!entries || !layout.empty() || !starts_with_sizes(matrix), file.path(), ':', matrix.line,
          ": this line looks like the sizes of a Matrix Market file that lacks its banner; restore the banner, or add "
          ":entries to the file's name if it is an entry");
  return matrix;
}

}  // namespace eventhb::detail
