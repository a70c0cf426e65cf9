#pragma once

#include <array>
#include <cerrno>
#include <charconv>
#include <system_error>
#include <utility>

#include "eventhb/io/csv_writer.hpp"
#include "eventhb/support/detail/linkage.hpp"
#include "eventhb/support/detail/message.hpp"

namespace eventhb {
namespace detail {

/// A list of numbers that starts with a negative one stays as it is, for the programs that read it.
inline bool may_pass_for_formula(std::string_view words) {
  const std::size_t first = words.find_first_not_of(" \t\r\n");
  if (first == std::string_view::npos || std::string_view("=+-@").find(words[first]) == std::string_view::npos)
    return false;
  for (const char *next = words.data() + first, *end = words.data() + words.size(); next != end;) {
    double number = 0;
    const auto [stop, error] = std::from_chars(next, end, number);
    if (error != std::errc() || (stop != end && *stop != ' ')) return true;
    next = stop == end ? end : stop + 1;
  }
  return false;
}

}  // namespace detail

EVENTHB_INLINE CsvWriter::Cell::Cell(double number) {
  std::array<char, 32> digits{};
  text_.assign(digits.data(), std::to_chars(digits.data(), digits.data() + digits.size(), number).ptr);
}

EVENTHB_INLINE CsvWriter::Cell::Cell(std::string_view words) {
  const bool is_quoted = words.find_first_of(",;\t\"\r\n") != std::string_view::npos;
  if (is_quoted) text_ += '"';
  if (detail::may_pass_for_formula(words)) text_ += '\'';
  for (const char letter : words) text_.append(letter == '"' ? 2 : 1, letter);
  if (is_quoted) text_ += '"';
}

EVENTHB_INLINE CsvWriter::CsvWriter(std::string path, const std::vector<std::string>& columns)
    : path_(std::move(path)), columns_(columns.size()) {
  detail::require(!columns.empty(), "the table ", path_, " needs at least one column");
  file_.reset(std::fopen(path_.c_str(), "wb"));
  if (!file_) fail();
  row(std::vector<Cell>(columns.begin(), columns.end()));
}

EVENTHB_INLINE void CsvWriter::row(const std::vector<Cell>& cells) {
  detail::require(cells.size() == columns_, "a row of ", cells.size(), " cells does not fit the ", columns_,
                  " columns of ", path_);
  std::string line;
  for (const Cell& cell : cells) line.append(cell.text()).push_back(',');
  line.back() = '\n';
  if (std::fwrite(line.data(), 1, line.size(), file_.get()) != line.size() || std::fflush(file_.get()) != 0) fail();
}

EVENTHB_INLINE void CsvWriter::fail() const {
  const int cause = errno;
  throw std::system_error(cause, std::generic_category(), "cannot write " + path_);
}

}  // namespace eventhb
