// Harwell-Boeing, as the HBMAT of ANSYS writes it: a title, line counts, type and sizes, Fortran formats, then the
// column pointers, row indices and values. Right-hand sides may follow, which become the matrix RHS.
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
  if (type.size() < 4 || !among(type[0], "RCPIQ") || !among(type[1], "SUHZR") || !among(type[2], "AE")) return false;
  TextFields counts;
  split_at_blanks(previous_line, counts);
  return is_blank(type[3]) && counts.size() >= 4 &&
         std::all_of(counts.begin(), counts.end(), [](auto count) { return parse_integer(count).has_value(); });
}

/// The formats of the pointers, indices, values and perhaps right-hand sides: the outermost brackets of the line.
inline std::vector<std::string> read_boeing_formats(TextFile& file) {
  file.need("the Fortran formats");
  const std::string_view line = file.line();
  std::vector<std::string> formats;
  int depth = 0;
  for (std::size_t at = 0, begin = 0; at < line.size() && formats.size() < 4; ++at) {
    if (line[at] == '(' && depth++ == 0) begin = at;
    if (line[at] == ')' && --depth == 0) formats.emplace_back(line.substr(begin, at - begin + 1));
  }
  if (formats.size() < 3) file.fail("expected three Fortran formats in brackets, not ", excerpt(line));
  return formats;
}

/// The blocks of numbers, in which the matrix and its right-hand sides differ only by the format of their values.
struct BoeingBlocks {
  FortranFields pointers, indices;
  bool is_complex = false;

  void read_pattern(TextFile& file, long long count, ListedMatrix& matrix) {
    std::vector<long long> starts;
    pointers.start(matrix.columns + 1LL, "the last column pointer");
    for (int column = 0; column <= matrix.columns; ++column) {
      const long long least = column == matrix.columns ? count + 1 : (column == 0 ? 1 : starts.back());
      starts.push_back(file.integer(pointers.next(file), "a column pointer", least, column == 0 ? 1 : count + 1));
    }
    indices.start(count, "the last row index");
    for (int column = 0; column < matrix.columns; ++column) {
      for (long long i = starts[column]; i < starts[column + 1]; ++i) {
        const long long row = file.integer(indices.next(file), "a row index", 1, matrix.rows);
        matrix.entries.push_back({static_cast<int>(row) - 1, column, 0});
      }
    }
  }

  void read_values(TextFile& file, FortranFields values, ListedMatrix& matrix) const {
    values.start(std::ssize(matrix.entries) * (is_complex ? 2 : 1), "the last value");
    for (ListedEntry& entry : matrix.entries) {
      entry.value = values.next_real(file);
      if (is_complex) matrix.add(entry.row, entry.column, 0, values.next_real(file));
    }
    values.report(matrix);
  }

  /// `header` is the type, F for full or M for stored like the matrix, and the numbers of vectors and entries.
  void read_loads(TextFile& file, std::string_view header, std::string_view format, ListedMatrix& loads) {
    TextFields fields;
    split_at_blanks(header, fields);
    const char type = upper_letter(fields[0][0]);
    if ((type != 'F' && type != 'M') || fields.size() < (type == 'F' ? 2 : 3)) {
      file.fail("expected the type F or M and the number of right-hand sides, not ", excerpt(header));
    }
    loads.columns = file.extent(fields[1], "the number of right-hand sides");
    const long long count =
        type == 'F' ? 1LL * loads.rows * loads.columns : file.integer(fields[2], "the number of entries", 0, LLONG_MAX);
    file.check_room(count);
    if (type == 'M') read_pattern(file, count, loads);
    for (long long i = 0; type == 'F' && i < count; ++i) {
      loads.entries.push_back({static_cast<int>(i % loads.rows), static_cast<int>(i / loads.rows), 0});
    }
    read_values(file, {file, format}, loads);
  }
};

inline std::deque<ListedMatrix> read_harwell_boeing(TextFile& file, std::string_view previous_line) {
  TextFields fields;
  split_at_blanks(previous_line, fields);
  const bool has_loads = fields.size() > 4 && parse_integer(fields[4]).value_or(0) > 0;

  split_at_blanks(file.line(), fields);
  const std::string type = upper_case(fields[0]);
  if (type[0] == 'P' || type[0] == 'Q') file.fail("the matrix (type ", type, ") is a pattern without values");
  if (type[2] == 'E') file.fail("the matrix (type ", type, ") is not assembled");
  if (fields.size() < 4) file.fail("expected the type and the numbers of rows, columns and entries");
  std::deque<ListedMatrix> matrices;
  ListedMatrix& matrix =
      matrices.emplace_back(ListedMatrix{.line = file.line_number(),
                                         .rows = file.extent(fields[1], "the number of rows"),
                                         .columns = file.extent(fields[2], "the number of columns")});
  if (type[1] == 'S') matrix.part = ListedPart::triangle;
  if (type[1] == 'H') matrix.part = ListedPart::hermitian_triangle;
  if (type[1] == 'Z') matrix.part = ListedPart::skew_triangle;
  if (matrix.part != ListedPart::whole && matrix.rows != matrix.columns) {
    file.fail("a symmetric matrix cannot be ", matrix.rows, " x ", matrix.columns);
  }
  const long long count = file.integer(fields[3], "the number of entries", 0, LLONG_MAX);
  file.check_room(2 * count + matrix.columns);

  const std::vector<std::string> formats = read_boeing_formats(file);
  BoeingBlocks blocks{{file, formats[0]}, {file, formats[1]}, type[0] == 'C'};
  const FortranFields values(file, formats[2]);
  if (has_loads) file.need("the header of the right-hand sides");
  const std::string load_header(file.line());
  const long long load_line = file.line_number();
  blocks.read_pattern(file, count, matrix);
  blocks.read_values(file, values, matrix);
  if (!has_loads) {
    if (file.next() && parse_real(trimmed(file.line()).substr(0, 2))) {
      file.fail("there are more values than the header announces");
    }
    return matrices;
  }
  ListedMatrix& loads = matrices.emplace_back(
      ListedMatrix{.name = "RHS", .line = load_line, .rows = matrix.rows, .role = MatrixRole::load});
  try {
    blocks.read_loads(file, load_header, formats.back(), loads);
  } catch (const std::invalid_argument& error) {
    loads.refusal = message("cannot be read: ", error.what());  // the matrix itself is whole
  }
  return matrices;
}

}  // namespace eventhb::detail
