// Tables out. Numbers are written with the fewest digits that read back to the same double, whatever the locale, and
// each row reaches the file before the call returns, so an interrupted sweep keeps its points.
#pragma once

#include <concepts>
#include <cstdio>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "eventhb/support/detail/linkage.hpp"

namespace eventhb {

class CsvWriter {
 public:
  /// One field of a row: a number, text, or an enumerator that has a `name`, such as a `PointKind`. Text that a
  /// spreadsheet would take for a formula gets an apostrophe before it.
  class Cell {
   public:
    Cell(double number);
    Cell(std::integral auto number) : text_(std::to_string(number)) {}
    Cell(std::string_view words);
    Cell(const char* words) : Cell(std::string_view(words)) {}
    Cell(const std::string& words) : Cell(std::string_view(words)) {}
    template <class Enum>
    requires std::is_enum_v<Enum> Cell(Enum value) : Cell(std::string_view(name(value))) {}

    [[nodiscard]] const std::string& text() const { return text_; }

   private:
    std::string text_;
  };

  /// Creates or empties the file and writes the header. Throws std::runtime_error if that fails.
  CsvWriter(std::string path, const std::vector<std::string>& columns);

  /// Writes one cell for each column: `table.row({omega, amplitude, "step"})`. Throws std::runtime_error if that fails.
  void row(const std::vector<Cell>& cells);

  [[nodiscard]] const std::string& path() const { return path_; }

 private:
  struct Close {
    void operator()(std::FILE* file) const { std::fclose(file); }
  };

  [[noreturn]] void fail() const;

  std::string path_;
  std::size_t columns_;
  std::unique_ptr<std::FILE, Close> file_;
};

}  // namespace eventhb

#ifndef EVENTHB_COMPILED
#include "eventhb/io/impl/csv_writer.hpp"
#endif
