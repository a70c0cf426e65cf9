// The rows of a table of numbers, as programs and spreadsheets save it: titles, comments, any separator, quotes,
// decimal commas. The first row of numbers settles the separator for the whole file.
#pragma once

#include <string>

#include "eventhb/io/detail/text_file.hpp"

namespace eventhb::detail {

class NumberRows {
 public:
  /// Starts at the top of the file and skips its titles.
  explicit NumberRows(TextFile& file);

  /// Moves to the next row; false at the end of the file.
  bool next();
  [[nodiscard]] const TextFields& fields() const { return fields_; }
  [[nodiscard]] double real(std::size_t field);

  /// Refuses a file in which 1.234 or 1,234 may just as well mean 1234. Call after the last row.
  void check_decimal_mark() const;

 private:
  void note_decimal_mark(std::string_view field);

  TextFile& file_;
  char separator_ = ' ';
  TextFields fields_;
  char mark_ = 0;
  bool mark_is_certain_ = false;
  long long mark_line_ = 0;
  std::string mark_example_;
};

}  // namespace eventhb::detail

#ifndef EVENTHB_COMPILED
#include "eventhb/io/impl/number_rows.hpp"
#endif
