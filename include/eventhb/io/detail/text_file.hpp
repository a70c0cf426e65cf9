// The one place that reads input. It streams a file line by line through a small buffer, hides how the file was saved
// (byte-order mark, UTF-16 or UTF-32, CR or CRLF, blank lines, typographic blanks and minus signs), and starts every
// error with the file and the line.
#pragma once

#include <climits>
#include <cstdio>
#include <memory>
#include <string>
#include <string_view>

#include "eventhb/io/detail/text.hpp"
#include "eventhb/support/detail/message.hpp"

namespace eventhb::detail {

bool file_exists(const std::string& path);

class TextFile {
 public:
  TextFile(std::string path, int max_rows);

  /// Moves to the next line that is not blank; false at the end of the file.
  bool next();
  /// The same where the file must go on with `what`.
  void need(std::string_view what);
  /// Makes the next call of `next` stay on this line.
  void put_back() { put_back_ = !line_.empty(); }
  void rewind();

  /// Without trailing blanks; valid until the next move.
  [[nodiscard]] std::string_view line() const { return line_; }
  /// The same with its letters beyond ASCII, if the file is in UTF-8 or a code page.
  [[nodiscard]] std::string_view line_as_saved() const { return saved_line_; }
  [[nodiscard]] long long line_number() const { return line_number_; }
  [[nodiscard]] const std::string& path() const { return path_; }

  [[nodiscard]] double real(std::string_view field);
  [[nodiscard]] long long integer(std::string_view field, std::string_view what, long long least, long long most) const;
  /// A number of rows or columns, or a row or column of a matrix whose size is not stated.
  [[nodiscard]] int extent(std::string_view field, std::string_view what) const;
  void check_extent(long long count, std::string_view what) const;
  /// Refuses a header that announces more numbers than the file has room for.
  void check_room(long long numbers) const;

  template <class... Parts>
  [[noreturn]] void fail(const Parts&... parts) const {
    reject(path_, ':', line_number_, ": ", parts...);
  }

 private:
  struct Close {
    void operator()(std::FILE* file) const { std::fclose(file); }
  };

  void detect_encoding();
  void narrow(std::string& chunk) const;
  void unify_line_ends(std::string& chunk);
  bool refill();
  bool next_raw();
  void check_not_cut(std::string_view field, double value);

  std::string path_;
  int max_rows_;
  std::unique_ptr<std::FILE, Close> file_;
  long long bytes_ = 0;
  long start_ = 0;        // past the byte-order mark
  std::size_t unit_ = 1;  // bytes in a code unit
  bool big_endian_ = false;

  std::string buffer_, chunk_, plain_line_;
  std::size_t position_ = 0;
  std::string_view line_, saved_line_;
  long long line_number_ = 0;
  bool put_back_ = false, after_return_ = false, only_ascii_ = true, line_is_open_ = false;

  std::size_t usual_tail_ = 0;  // characters from the decimal point on, if all numbers so far agree
  long long tails_seen_ = 0;
};

}  // namespace eventhb::detail

#ifndef EVENTHB_COMPILED
#include "eventhb/io/impl/text_file.hpp"
#endif
