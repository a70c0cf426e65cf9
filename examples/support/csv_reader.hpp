// Named columns of a CSV file, however a spreadsheet saved it. The header is the first line that names them all.
#pragma once

#include "eventhb/io/detail/text_file.hpp"
#include "options.hpp"

namespace example {

class CsvReader {
 public:
  CsvReader(const std::string& path, const std::vector<std::string>& columns) : file_(path, INT_MAX) {
    while (file_.next()) {
      for (const char separator : {',', ';', '\t', '|'}) {
        if (read_header(separator, columns)) return;
      }
    }
    std::string names;
    for (const std::string& column : columns) names += (names.empty() ? "" : ", ") + column;
    require(false, path + " has no header with the columns " + names);
  }

  /// Moves to the next row that is not empty.
  bool next() {
    while (file_.next()) {
      eventhb::detail::split_at(separator_, file_.line(), cells_);
      if (std::all_of(cells_.begin(), cells_.end(), [](std::string_view cell) { return cell.empty(); })) continue;
      if (cells_.size() <= *std::max_element(places_.begin(), places_.end())) fail("the row has too few cells");
      return true;
    }
    return false;
  }

  /// `column` counts in the list that the constructor got.
  [[nodiscard]] std::string text(int column) const { return std::string(cells_[places_[column]]); }

  /// A cell that is only passed on, and so keeps its letters beyond ASCII.
  [[nodiscard]] std::string label(int column) const {
    eventhb::detail::TextFields saved;
    eventhb::detail::split_at(separator_, file_.line_as_saved(), saved);
    return places_[column] < saved.size() ? std::string(saved[places_[column]]) : text(column);
  }

  /// A cell of numbers between blanks.
  [[nodiscard]] std::vector<double> numbers(int column) const {
    eventhb::detail::TextFields words;
    eventhb::detail::split_at_blanks(cells_[places_[column]], words);
    std::vector<double> values;
    for (const std::string_view word : words) {
      const std::optional<double> value = eventhb::detail::parse_real(word);
      require(value.has_value(), "'" + std::string(word) + "' is not a finite number");
      values.push_back(value.value_or(0));
    }
    return values;
  }

  /// Throws with the file and the line.
  [[noreturn]] void fail(const std::string& cause) const { file_.fail(cause); }

 private:
  bool read_header(char separator, const std::vector<std::string>& columns) {
    using eventhb::detail::upper_case;
    eventhb::detail::split_at(separator_ = separator, file_.line(), cells_);
    places_.clear();
    for (const std::string& column : columns) {
      const auto is_it = [&](std::string_view cell) { return upper_case(cell) == upper_case(column); };
      const auto place = std::find_if(cells_.begin(), cells_.end(), is_it);
      if (place == cells_.end()) return false;
      places_.push_back(place - cells_.begin());
    }
    return true;
  }

  eventhb::detail::TextFile file_;
  char separator_ = ',';
  eventhb::detail::TextFields cells_;
  std::vector<std::size_t> places_;
};

}  // namespace example
