// Error messages that name the offending value.
#pragma once

#include <array>
#include <concepts>
#include <cstdio>
#include <initializer_list>
#include <stdexcept>
#include <string>
#include <string_view>

namespace eventhb::detail {

/// Words or a number. All messages are joined by one function, so each adds next to nothing to the compile time.
class MessagePart {
 public:
  // NOLINTBEGIN(google-explicit-constructor)
  MessagePart(const char* words) : words_(words) {}
  MessagePart(std::string_view words) : words_(words) {}
  MessagePart(const std::string& words) : words_(words) {}
  MessagePart(const char& letter) : words_(&letter, 1) {}
  MessagePart(std::integral auto number) : kind_(whole), whole_(static_cast<long long>(number)) {}
  MessagePart(std::floating_point auto number) : kind_(real), real_(static_cast<double>(number)) {}
  // NOLINTEND(google-explicit-constructor)

  [[gnu::cold, gnu::noinline]] static std::string join(std::initializer_list<MessagePart> parts) {
    std::string text;
    for (const MessagePart& part : parts) {
      std::array<char, 32> digits{};
      if (part.kind_ == whole) std::snprintf(digits.data(), digits.size(), "%lld", part.whole_);
      if (part.kind_ == real) std::snprintf(digits.data(), digits.size(), "%.9g", part.real_);
      text.append(part.words_).append(digits.data());
    }
    return text;
  }

  [[noreturn, gnu::cold, gnu::noinline]] static void raise(std::initializer_list<MessagePart> parts) {
    throw std::invalid_argument(join(parts));
  }

 private:
  std::string_view words_;
  enum { plain, whole, real } kind_ = plain;
  long long whole_ = 0;
  double real_ = 0;
};

/// Words and numbers, joined.
template <std::convertible_to<MessagePart>... Parts>
[[gnu::cold]] std::string message(const Parts&... parts) {
  return MessagePart::join({parts...});
}

template <std::convertible_to<MessagePart>... Parts>
[[noreturn, gnu::cold]] void reject(const Parts&... parts) {
  MessagePart::raise({parts...});
}

/// Throws std::invalid_argument unless the condition holds. The message is built only then.
template <std::convertible_to<MessagePart>... Parts>
void require(bool condition, const Parts&... parts) {
  if (!condition) reject(parts...);
}

}  // namespace eventhb::detail
