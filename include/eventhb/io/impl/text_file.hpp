#pragma once

#include <algorithm>
#include <array>
#include <cerrno>
#include <system_error>
#include <utility>

#include "eventhb/io/detail/text_file.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb::detail {

EVENTHB_INLINE bool file_exists(const std::string& path) {
  std::FILE* const file = std::fopen(path.c_str(), "rb");
  if (file == nullptr) return errno == EACCES;
  std::fclose(file);
  return true;
}

/// The ASCII twin of a character beyond ASCII.
inline char plain_letter(unsigned code) {
  if (code == 0xA0 || code == 0x2009 || code == 0x202F || code == 0x3000) return ' ';
  return code == 0x2212 || code == 0x2013 ? '-' : '?';
}

/// One ASCII letter for each UTF-8 character, so that fixed columns stay in place. Other bytes are taken as Latin-1.
inline void to_plain_letters(std::string_view line, std::string& plain) {
  plain.clear();
  for (std::size_t at = 0; at < line.size();) {
    unsigned code = static_cast<unsigned char>(line[at++]);
    const bool ascii = code < 0x80;
    const auto continues = [&] { return at < line.size() && (static_cast<unsigned char>(line[at]) & 0xC0U) == 0x80; };
    if (code >= 0xC0 && continues()) {
      code &= code >= 0xE0 ? 0x0FU : 0x1FU;
      for (int i = 0; i < 3 && continues(); ++i) code = code << 6U | (static_cast<unsigned char>(line[at++]) & 0x3FU);
    }
    if (code != 0xFEFF && code != 0x200B) plain += ascii ? static_cast<char>(code) : plain_letter(code);
  }
}

EVENTHB_INLINE TextFile::TextFile(std::string path, int max_rows)
    : path_(std::move(path)), max_rows_(max_rows), file_(std::fopen(path_.c_str(), "rb")) {
  if (!file_) reject("cannot open ", path_, ": ", std::generic_category().message(errno));
  require(std::fseek(file_.get(), 0, SEEK_END) == 0, "cannot read ", path_, ": it is not a regular file");
  bytes_ = std::ftell(file_.get());
  rewind();
  detect_encoding();
  rewind();
}

EVENTHB_INLINE void TextFile::detect_encoding() {
  using namespace std::string_view_literals;
  std::array<char, 4> bytes{};
  const std::string_view head(bytes.data(), std::fread(bytes.data(), 1, bytes.size(), file_.get()));
  const auto choose = [&](std::size_t unit, bool big_endian, long start) {
    unit_ = unit;
    big_endian_ = big_endian;
    start_ = start;
  };
  if (head == "\xFF\xFE\0\0"sv || head == "\0\0\xFE\xFF"sv) return choose(4, head[0] == 0, 4);
  if (head.starts_with("\xFF\xFE") || head.starts_with("\xFE\xFF")) return choose(2, head[0] == '\xFE', 2);
  const bool alternating_zeros = head.size() == 4 && (head[0] == 0) == (head[2] == 0) &&
                                 (head[1] == 0) == (head[3] == 0) && (head[0] == 0) != (head[1] == 0);
  if (alternating_zeros) choose(2, head[0] == 0, 0);
}

EVENTHB_INLINE void TextFile::rewind() {
  require(std::fseek(file_.get(), start_, SEEK_SET) == 0, "cannot read ", path_, ": it is not a regular file");
  buffer_.clear();
  line_ = {};
  position_ = 0;
  line_number_ = tails_seen_ = 0;
  put_back_ = after_return_ = line_is_open_ = false;
}

EVENTHB_INLINE void TextFile::narrow(std::string& chunk) const {
  require(chunk.size() % unit_ == 0, path_, ": the file ends inside a character; it is truncated, or not text");
  std::size_t size = 0;
  for (std::size_t at = 0; at < chunk.size(); at += unit_) {
    unsigned code = 0;
    for (std::size_t i = 0; i < unit_; ++i) {
      code = code << 8U | static_cast<unsigned char>(chunk[at + (big_endian_ ? i : unit_ - 1 - i)]);
    }
    if (code != 0xFEFF && code != 0x200B) chunk[size++] = code < 0x80 ? static_cast<char>(code) : plain_letter(code);
  }
  chunk.resize(size);
}

EVENTHB_INLINE void TextFile::unify_line_ends(std::string& chunk) {
  if (!after_return_ && chunk.find('\r') == std::string::npos) return;
  std::size_t size = 0;
  for (const char letter : chunk) {
    if (letter != '\n' || !after_return_) chunk[size++] = letter == '\r' ? '\n' : letter;
    after_return_ = letter == '\r';
  }
  chunk.resize(size);
}

EVENTHB_INLINE bool TextFile::refill() {
  chunk_.resize(4 * std::clamp(bytes_ / 4 + 1, 1LL, 16384LL));  // whole code units
  chunk_.resize(std::fread(chunk_.data(), 1, chunk_.size(), file_.get()));
  if (std::ferror(file_.get()) != 0) reject("cannot read ", path_, ": ", std::generic_category().message(errno));
  if (chunk_.empty()) return false;
  if (unit_ > 1) narrow(chunk_);
  require(chunk_.find('\0') == std::string::npos, path_,
          ": this is a binary or compressed file; unpack it, or export the matrix as text");
  unify_line_ends(chunk_);
  unsigned char bits = 0;
  for (const char letter : chunk_) bits |= static_cast<unsigned char>(letter);
  only_ascii_ = only_ascii_ && bits < 0x80;
  buffer_.erase(0, position_).append(chunk_);
  position_ = 0;
  return true;
}

EVENTHB_INLINE bool TextFile::next_raw() {
  constexpr std::size_t longest_line = std::size_t{1} << 26U;
  std::size_t end = buffer_.find('\n', position_);
  while (end == std::string::npos) {
    const std::size_t searched = buffer_.size() - position_;
    if (searched > longest_line) fail("the next line is longer than the limit of ", longest_line, " characters");
    if (!refill()) break;
    end = buffer_.find('\n', searched);
  }
  line_is_open_ = end == std::string::npos;
  if (line_is_open_) end = buffer_.size();
  line_ = std::string_view(buffer_).substr(position_, end - position_);
  position_ = line_is_open_ ? end : end + 1;
  if (line_is_open_ && line_.empty()) return false;
  ++line_number_;
  return true;
}

EVENTHB_INLINE bool TextFile::next() {
  if (std::exchange(put_back_, false)) return true;
  while (next_raw()) {
    saved_line_ = line_;
    if (!only_ascii_) {
      to_plain_letters(line_, plain_line_);
      line_ = plain_line_;
    }
    // Control characters too: form feeds, and the end-of-file mark of DOS.
    while (!line_.empty() && line_.back() <= ' ') line_.remove_suffix(1);
    if (!line_.empty()) return true;
  }
  return false;
}

EVENTHB_INLINE void TextFile::need(std::string_view what) {
  if (!next()) fail("the file ends before ", what, "; it is truncated");
}

/// A cut inside the last number leaves a valid number. Only its length, beside that of all others, gives it away.
EVENTHB_INLINE void TextFile::check_not_cut(std::string_view field, double value) {
  constexpr std::size_t machine_written = 8;
  std::size_t tail = field.size();
  for (std::size_t at = 0; at < field.size() && field[at] != '.'; ++at) --tail;
  const bool ends_file = line_is_open_ && field.data() + field.size() == line_.data() + line_.size();
  if (ends_file && tails_seen_ >= 2 && usual_tail_ >= machine_written && tail < usual_tail_ && value != 0) {
    fail("the last number, ", excerpt(field), ", is shorter than all others; the file is truncated",
         " (if it is whole, end it with a line break)");
  }
  if (value == 0) return;
  usual_tail_ = tails_seen_++ == 0 || tail == usual_tail_ ? tail : 0;
}

EVENTHB_INLINE double TextFile::real(std::string_view field) {
  const auto value = parse_real(field);
  if (!value) {
    if (field.empty()) fail("a number is missing");
    const bool grouped = field.find_first_of(",. '") != field.find_last_of(",. '");
    fail(excerpt(field), " is not a finite number", grouped ? "; save the numbers without thousands separators" : "");
  }
  check_not_cut(field, *value);
  return *value;
}

EVENTHB_INLINE long long TextFile::integer(std::string_view field, std::string_view what, long long least,
                                           long long most) const {
  const auto value = parse_integer(field);
  if (!value) fail(what, " is ", excerpt(field), ", not a whole number of at most 15 digits");
  if (*value < least) fail(what, " is ", *value, ", but must be at least ", least);
  if (*value > most) fail(what, " is ", *value, ", but can be at most ", most);
  return *value;
}

EVENTHB_INLINE void TextFile::check_extent(long long count, std::string_view what) const {
  if (count > max_rows_) fail(what, " is ", count, ", above the limit of ", max_rows_, " (max_rows)");
}

EVENTHB_INLINE int TextFile::extent(std::string_view field, std::string_view what) const {
  const long long count = integer(field, what, 1, LLONG_MAX);
  check_extent(count, what);
  return static_cast<int>(count);
}

EVENTHB_INLINE void TextFile::check_room(long long numbers) const {
  if (numbers > bytes_) {
    fail("the header announces ", numbers, " numbers, more than a file of ", bytes_,
         " bytes can hold; it is truncated or damaged");
  }
}

}  // namespace eventhb::detail
