// Error messages that name the offending value.
#pragma once

#include <array>
#include <concepts>
#include <cstdio>
#include <stdexcept>
#include <string>
#include <string_view>

namespace eventhb::detail {

inline void append(std::string& text, std::string_view words) { text += words; }
inline void append(std::string& text, char letter) { text += letter; }
inline void append(std::string& text, std::integral auto number) { text += std::to_string(number); }
inline void append(std::string& text, std::floating_point auto number) {
  std::array<char, 32> digits{};
  std::snprintf(digits.data(), digits.size(), "%.9Lg", static_cast<long double>(number));
  text += digits.data();
}

/// Words and numbers, joined.
template <class... Parts>
std::string message(const Parts&... parts) {
  std::string text;
  (append(text, parts), ...);
  return text;
}

template <class... Parts>
[[noreturn, gnu::cold, gnu::noinline]] void reject(const Parts&... parts) {
  throw std::invalid_argument(message(parts...));
}

/// Throws std::invalid_argument unless the condition holds. The message is built only then.
template <class... Parts>
void require(bool condition, const Parts&... parts) {
  if (!condition) reject(parts...);
}

}  // namespace eventhb::detail
