// Harwell-Boeing, as the HBMAT of ANSYS writes it: a title, line counts, type and sizes, Fortran formats, then the
// column pointers, row indices and values. Right-hand sides may follow; they are not read.
#pragma once

#include <algorithm>

#include "eventhb/io/detail/fortran_fields.hpp"
#include "eventhb/io/detail/listed_matrix.hpp"

namespace eventhb::detail {

inline bool is_harwell_boeing(std::string_view previous_line, std::string_view line) {
  const std::string type = upper_case(trimmed(line).substr(0, 4));
  const auto among = [](char letter, std::string_view letters) {
    return letters.find(letter) != std::string_view::npos;
  };
  if (type.size() < 4 || !among(type[0], "RCPI") || !among(type[1], "SUHZR") || !among(type[2], "AE")) return false;
  TextFields counts;
  split_at_blanks(previous_line, counts);
  return is_blank(type[3]) && counts.size() >= 4 &&
         std::all_of(counts.begin(), counts.end(), [](auto count) { return parse_integer(count).has_value(); });
}

/// The formats of the pointers, indices and values: the outermost brackets of the line.
inline std::vector<FortranFields> read_boeing_formats(TextFile& file) {
  file.need("the Fortran formats");
  const std::string_view line = file.line();
  std::vector<FortranFields> formats;
  int depth = 0;
  for (std::size_t at = 0, begin = 0; at < line.size() && formats.size() < 3; ++at) {
    if (line[at] == '(' && depth++ == 0) begin = at;
    if (line[at] == ')' && --depth == 0) formats.emplace_back(file, line.substr(begin, at - begin + 1));
  }
  if (formats.size() < 3) file.fail("expected three Fortran formats in brackets, not ", excerpt(line));
  return formats;
}

inline void read_boeing_columns(TextFile& file, std::vector<FortranFields>& formats, long long count,
                                ListedMatrix& matrix) {
  std::vector<long long> pointers;
  formats[0].start(matrix.columns + 1LL, "the last column pointer");
  for (int column = 0; column <= matrix.columns; ++column) {
    const long long least = column == matrix.columns ? count + 1 : (column == 0 ? 1 : pointers.back());
    pointers.push_back(file.integer(formats[0].next(file), "a column pointer", least, column == 0 ? 1 : count + 1));
  }
  formats[1].start(count, "the last row index");
  for (int column = 0; column < matrix.columns; ++column) {
    for (long long i = pointers[column]; i < pointers[column + 1]; ++i) {
      const long long row = file.integer(formats[1].next(file), "a row index", 1, matrix.rows);
      matrix.entries.push_back({static_cast<int>(row) - 1, column, 0});
    }
  }
  formats[2].start(count, "the last value");
  for (ListedEntry& entry : matrix.entries) entry.value = formats[2].next_real(file);
}

inline ListedMatrix read_harwell_boeing(TextFile& file, std::string_view previous_line) {
  TextFields fields;
  split_at_blanks(previous_line, fields);
  const bool has_loads = fields.size() > 4 && parse_integer(fields[4]).value_or(0) > 0;

  split_at_blanks(file.line(), fields);
  const std::string type = upper_case(fields[0]);
  if (type[0] == 'C') file.fail("the matrix (type ", type, ") is complex; only real ones are read");
  if (type[0] == 'P') file.fail("the matrix (type ", type, ") is a pattern without values");
  if (type[2] == 'E') file.fail("the matrix (type ", type, ") is not assembled");
  if (fields.size() < 4) file.fail("expected the type and the numbers of rows, columns and entries");
  ListedMatrix matrix{.line = file.line_number(),
                      .rows = file.extent(fields[1], "the number of rows"),
                      .columns = file.extent(fields[2], "the number of columns")};
  if (type[1] == 'S' || type[1] == 'H') matrix.part = ListedPart::triangle;
  if (type[1] == 'Z') matrix.part = ListedPart::skew_triangle;
  if (matrix.part != ListedPart::whole && matrix.rows != matrix.columns) {
    file.fail("a symmetric matrix cannot be ", matrix.rows, " x ", matrix.columns);
  }
  const long long count = file.integer(fields[3], "the number of entries", 0, LLONG_MAX);
  file.check_room(2 * count + matrix.columns);

  std::vector<FortranFields> formats = read_boeing_formats(file);
  if (has_loads) file.need("the header of the right-hand sides");
  read_boeing_columns(file, formats, count, matrix);
  if (!has_loads && file.next() && parse_real(trimmed(file.line()).substr(0, 2))) {
    file.fail("there are more values than the header announces");
  }
  return matrix;
}

}  // namespace eventhb::detail
