// Words and numbers as Fortran programs, spreadsheets and people spell them. Nothing here depends on the locale.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace eventhb::detail {

using TextFields = std::vector<std::string_view>;

inline bool is_blank(char letter) { return letter == ' ' || letter == '\t'; }
inline bool is_digit(char letter) { return letter >= '0' && letter <= '9'; }

inline std::string_view trimmed(std::string_view text) {
  while (!text.empty() && is_blank(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_blank(text.back())) text.remove_suffix(1);
  return text;
}

/// A field of a fixed-width line, without its blanks; empty past the end of the line.
inline std::string_view fixed_field(std::string_view line, std::size_t begin, std::size_t width) {
  return begin < line.size() ? trimmed(line.substr(begin, width)) : std::string_view();
}

std::string upper_case(std::string_view text);

/// Whether the text, after any blanks, starts with the word (given in capitals) in any letter case.
bool starts_with_word(std::string_view text, std::string_view word);

/// The text in quotes, short and printable enough for a message.
std::string excerpt(std::string_view text);

void split_at_blanks(std::string_view line, TextFields& fields);

/// Splits at each separator outside double quotes. The fields lose their blanks and quotes, and may be empty.
void split_at(char separator, std::string_view line, TextFields& fields);

/// A finite number: 1.5e3, +1.5D+03, 1.5+3 (Fortran and Nastran drop the letter) or 1,5.
std::optional<double> parse_real(std::string_view field);

/// A whole number, which may be spelled as a real one.
std::optional<long long> parse_integer(std::string_view field);

}  // namespace eventhb::detail

#ifndef EVENTHB_COMPILED
#include "eventhb/io/impl/text.hpp"
#endif
