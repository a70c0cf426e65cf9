#pragma once

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

#include "eventhb/io/detail/text.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb::detail {

inline char upper_letter(char letter) {
  return letter >= 'a' && letter <= 'z' ? static_cast<char>(letter - 'a' + 'A') : letter;
}

EVENTHB_INLINE std::string upper_case(std::string_view text) {
  std::string result(text);
  for (char& letter : result) letter = upper_letter(letter);
  return result;
}

EVENTHB_INLINE bool starts_with_word(std::string_view text, std::string_view word) {
  return upper_case(trimmed(text).substr(0, word.size())) == word;
}

EVENTHB_INLINE std::string excerpt(std::string_view text) {
  constexpr std::size_t longest = 40;
  std::string result = "'";
  for (const char letter : text.substr(0, longest)) result += letter >= ' ' && letter <= '~' ? letter : '?';
  return result + (text.size() > longest ? "...'" : "'");
}

EVENTHB_INLINE void split_at_blanks(std::string_view line, TextFields& fields) {
  fields.clear();
  const char* const end = line.data() + line.size();
  for (const char* at = line.data(); at != end;) {
    const char* const begin = at;
    while (at != end && (*at > ' ' || !is_blank(*at))) ++at;
    if (at != begin) fields.emplace_back(begin, at - begin);
    while (at != end && is_blank(*at)) ++at;
  }
}

EVENTHB_INLINE void split_at(char separator, std::string_view line, TextFields& fields) {
  fields.clear();
  bool in_quotes = false;
  for (std::size_t begin = 0, at = 0; at <= line.size(); ++at) {
    if (at < line.size()) {
      if (line[at] == '"') in_quotes = !in_quotes;
      if (in_quotes || line[at] != separator) continue;
    }
    std::string_view field = trimmed(line.substr(begin, at - begin));
    if (field.size() >= 2 && field.front() == '"' && field.back() == '"') {
      field = trimmed(field.substr(1, field.size() - 2));
    }
    fields.push_back(field);
    begin = at + 1;
  }
}

inline std::optional<double> parse_plain_real(std::string_view field) {
  double value = 0;
  const auto result = std::from_chars(field.data(), field.data() + field.size(), value);
  if (result.ptr != field.data() + field.size()) return std::nullopt;
  if (result.ec == std::errc() && std::isfinite(value)) return value;
  const bool underflow = result.ec == std::errc::result_out_of_range && field.find("E-") != std::string_view::npos;
  return underflow ? std::optional(0.0) : std::nullopt;
}

EVENTHB_INLINE std::optional<double> parse_real(std::string_view field) {
  if (const auto value = parse_plain_real(field)) return value;
  if (field.starts_with('+') && !field.starts_with("+-")) field.remove_prefix(1);
  std::array<char, 128> plain{};
  if (field.size() >= plain.size()) return std::nullopt;
  std::size_t size = 0;
  bool in_fraction = false;  // only after a point may a bare sign start the exponent: 2024-01 is no number
  for (const char original : field) {
    char letter = upper_letter(original);
    if (letter == ',') letter = '.';
    if (letter == 'D' || letter == 'Q') letter = 'E';
    if (in_fraction && (letter == '+' || letter == '-')) plain[size++] = 'E';
    if (!is_digit(letter)) in_fraction = letter == '.';
    if (size + 1 >= plain.size()) return std::nullopt;
    plain[size++] = letter;
  }
  return parse_plain_real({plain.data(), size});
}

EVENTHB_INLINE std::optional<long long> parse_integer(std::string_view field) {
  // With at most 15 digits it is exact as a double, and sums of a few cannot overflow.
  long long value = 0;
  std::size_t digits = 0;
  while (digits < field.size() && digits < 15 && is_digit(field[digits])) value = 10 * value + (field[digits++] - '0');
  if (digits > 0 && digits == field.size()) return value;
  const auto real = parse_real(field);
  if (!real || *real != std::floor(*real) || std::abs(*real) >= 1e15) return std::nullopt;
  return static_cast<long long>(*real);
}

}  // namespace eventhb::detail
