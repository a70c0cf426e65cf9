// The ASCII OUTPUT4 of Nastran. A matrix is a header, its columns that are not empty, and one column past the last.
// A column is one run of values, or (sparse and BIGMAT layouts) several, each led by its first row and length.
#pragma once

#include <algorithm>
#include <array>
#include <charconv>
#include <cstdlib>

#include "eventhb/io/detail/fortran_fields.hpp"
#include "eventhb/io/detail/op4_form.hpp"

namespace eventhb::detail {

struct Op4Header {
  long long columns = 0, rows = 0, form = 0;
  int type = 0;  // 1, 2 real and 3, 4 complex; even for double precision
  std::string name{}, format{};
};

/// Read from left to right, not by width: that is 8 or 16, and the type touches the name.
inline std::optional<Op4Header> parse_op4_header(std::string_view line) {
  std::array<long long, 4> numbers{};
  for (long long& number : numbers) {
    line = trimmed(line);
    const auto result = std::from_chars(line.data(), line.data() + line.size(), number);
    if (result.ec != std::errc() || number == LLONG_MIN) return std::nullopt;
    line.remove_prefix(result.ptr - line.data());
  }
  const std::string name = upper_case(fixed_field(line, 0, 8)), format = upper_case(fixed_field(line, 8, 40));
  const bool named = !name.empty() && name[0] >= 'A' && name[0] <= 'Z' && !parse_real('1' + name);
  if (!named || numbers[3] < 1 || numbers[3] > 4) return std::nullopt;
  if (!format.empty() && format.find('.') == std::string::npos) return std::nullopt;
  // Without a format the fields have the usual width, but neither a scale factor nor implied decimals.
  return Op4Header{numbers[0], std::abs(numbers[1]),
                   numbers[2], static_cast<int>(numbers[3]),
                   name,       format.empty() ? "5E16.0" : format.substr(0, format.find('|'))};
}

class Op4Columns {
 public:
  Op4Columns(TextFile& file, const Op4Header& header, ListedMatrix& matrix)
      : file_(file),
        matrix_(matrix),
        values_(file, header.format),
        end_("the end of the matrix " + excerpt(header.name)),
        words_in_number_(header.type % 2 == 0 ? 2 : 1),
        numbers_in_entry_(header.type > 2 ? 2 : 1) {}

  void read() {
    for (;;) {
      next_line();
      if (fields_.size() != 3) file_.fail("expected a column, a row and a count, not ", excerpt(file_.line()));
      column_ = file_.integer(fields_[0], "the column", 1, matrix_.columns + 1LL) - 1;
      if (column_ == matrix_.columns) break;
      const long long row = file_.integer(fields_[1], "the row", 0, matrix_.rows);
      const long long count = file_.integer(fields_[2], "the count", 0, LLONG_MAX);
      if (row > 0) {
        read_run(row, count);
      } else {
        read_runs(count);
      }
    }
    file_.need(end_);  // a value that means nothing
    values_.report(matrix_);
  }

 private:
  void next_line() {
    file_.need(end_);
    split_at_blanks(file_.line(), fields_);
  }

  void read_run(long long row, long long numbers) {
    const long long entries = numbers / numbers_in_entry_;
    if (row < 1 || numbers % numbers_in_entry_ != 0 || row - 1 + entries > matrix_.rows) {
      file_.fail("a run of ", numbers, " numbers from row ", row, " does not fit ", matrix_.rows, " rows");
    }
    values_.start(numbers, end_);
    for (long long i = 0; i < entries; ++i) {
      const double real_part = values_.next_real(file_);
      matrix_.add(static_cast<int>(row - 1 + i), static_cast<int>(column_), real_part,
                  numbers_in_entry_ == 2 ? values_.next_real(file_) : 0);
    }
  }

  void read_runs(long long words_left) {
    constexpr long long packing = 65536;
    while (words_left > 0) {
      next_line();
      if (fields_.size() > 2) file_.fail("expected the start of a run, not ", excerpt(file_.line()));
      const bool packed = fields_.size() == 1;
      const long long lead = file_.integer(fields_[0], "the start of a run", 1, LLONG_MAX);
      const long long words = (packed ? lead / packing : lead) - 1;
      const long long row = packed ? lead % packing : file_.integer(fields_[1], "the row", 1, matrix_.rows);
      words_left -= words + std::ssize(fields_);
      if (words < 1 || words_left < 0 || words % words_in_number_ != 0) {
        file_.fail("a run of ", words, " words does not fit the count of its column");
      }
      read_run(row, words / words_in_number_);
    }
  }

  TextFile& file_;
  ListedMatrix& matrix_;
  FortranFields values_;
  std::string end_;
  int words_in_number_, numbers_in_entry_;
  long long column_ = 0;
  TextFields fields_;
};

inline bool is_nastran_op4(std::string_view line) { return parse_op4_header(line).has_value(); }

inline std::deque<ListedMatrix> read_nastran_op4(TextFile& file) {
  std::deque<ListedMatrix> matrices;
  do {
    const auto header = parse_op4_header(file.line());
    if (!header) file.fail("expected the header of an OP4 matrix, not ", excerpt(file.line()));
    if (header->rows < 1 || header->columns < 1) file.fail("the matrix ", excerpt(header->name), " has no size");
    file.check_extent(header->rows, "the number of rows");
    file.check_extent(header->columns, "the number of columns");
    ListedMatrix& matrix = matrices.emplace_back(ListedMatrix{.name = header->name,
                                                              .line = file.line_number(),
                                                              .rows = static_cast<int>(header->rows),
                                                              .columns = static_cast<int>(header->columns)});
    Op4Columns(file, *header, matrix).read();
    apply_op4_form(header->form, file.path(), matrix);
  } while (file.next());
  return matrices;
}

}  // namespace eventhb::detail
