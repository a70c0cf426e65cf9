// The results of a study so far, and their file. Version 1 is text:
//
//     eventhb study 1 KEY
//     CASE OUTCOME COUNT VALUE... REASON CHECKSUM
//
// OUTCOME is the number of the `Outcome`, and CHECKSUM the 32-bit FNV-1a hash of the line before its last blank. Lines
// are only appended, so a kill or a full disk can damage no other than the last. That one is dropped.
#pragma once

#include <algorithm>
#include <array>
#include <cerrno>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <new>
#include <optional>
#include <string>
#include <system_error>
#include <utility>
#include <vector>

#include "eventhb/study/case.hpp"
#include "eventhb/support/detail/checksum.hpp"
#include "eventhb/support/detail/message.hpp"

namespace eventhb::detail {

inline std::string in_one_line(std::string text) {
  std::replace_if(
      text.begin(), text.end(), [](char letter) { return letter == '\n' || letter == '\r'; }, ' ');
  return text;
}

/// An editor may add or strip blanks at the end of a line.
inline std::string without_trailing_blanks(std::string text) { return text.erase(text.find_last_not_of(" \t\r") + 1); }

struct NumberedResult {
  std::size_t index = 0;
  CaseResult result{};
};

inline std::string journal_line(const NumberedResult& done) {
  std::string line =
      message(done.index, ' ', static_cast<int>(done.result.status.outcome), ' ', done.result.values.size(), ' ');
  for (const double value : done.result.values) {
    std::array<char, 32> digits{};
    line.append(digits.data(), std::to_chars(digits.data(), digits.data() + digits.size(), value).ptr).push_back(' ');
  }
  line += in_one_line(done.result.status.reason);
  return line + message(' ', checksum(line));
}

/// Empty if it is damaged.
inline std::optional<NumberedResult> parse_journal_line(std::string_view line) {
  const std::size_t last = line.rfind(' ');
  if (last == std::string_view::npos || line.substr(last + 1) != message(checksum(line.substr(0, last)))) return {};
  line = line.substr(0, last);
  const auto take = [&](auto& number) {
    const auto [end, error] = std::from_chars(line.data(), line.data() + line.size(), number);
    line.remove_prefix(end - line.data());
    if (error != std::errc() || !line.starts_with(' ')) return false;
    line.remove_prefix(1);
    return true;
  };
  NumberedResult done;
  unsigned char outcome = 0;  // The checksum vouches for it, and the list of outcomes may grow.
  std::size_t count = 0;
  if (!take(done.index) || !take(outcome) || !take(count) || count > line.size()) return {};
  done.result.values.resize(count);
  if (!std::all_of(done.result.values.begin(), done.result.values.end(), take)) return {};
  done.result.status = {static_cast<Outcome>(outcome), std::string(line)};
  return done;
}

/// Such a failure tells of the machine, and not of the case. Earlier releases recorded the name of the exception.
inline bool lacked_memory(const Status& status) {
  return !status &&
         (status.reason.find("memory") != std::string::npos || status.reason.find("bad_alloc") != std::string::npos);
}

/// But for the rounding of another machine.
inline bool are_alike(const CaseResult& a, const CaseResult& b) {
  constexpr double rounding = 1e-8;
  const auto is_same = [](double x, double y) {
    return x == y || std::abs(x - y) <= rounding * std::min(std::abs(x), std::abs(y)) ||
           (std::isnan(x) && std::isnan(y));
  };
  return a.status.outcome == b.status.outcome && std::ranges::equal(a.values, b.values, is_same);
}

inline NumberedResult run_case(const Case& compute, std::size_t index) {
  NumberedResult done{index};
  try {
    done.result = compute(index);
  } catch (const std::bad_alloc&) {
    done.result.status = {Outcome::limit_exceeded, "the case ran out of memory"};
  } catch (const std::exception& error) {
    done.result.status = {Outcome::not_converged, message("the case threw: ", error.what())};
  } catch (...) {
    done.result.status = {Outcome::not_converged, "the case threw"};
  }
  done.result.status.reason = in_one_line(std::move(done.result.status.reason));
  return done;
}

/// For one thread at a time. The options must outlive it.
class Journal {
 public:
  Journal(const StudyOptions& options, const Case& compute)
      : options_(options), results_(options.cases), is_done_(options.cases) {
    if (options.journal.empty()) return;
    const std::string head = std::string(format) + "1 " + in_one_line(options.key);
    const std::uintmax_t sound = std::filesystem::exists(options.journal) ? read(head) : 0;
    if (without_trailing_blanks(in_one_line(options.key)).empty()) check_one_case(compute);
    file_.open(options.journal, std::ios::binary | std::ios::app);
    if (file_) std::filesystem::resize_file(options.journal, sound);
    if (sound == 0 || !file_) append(head);
  }

  /// A case that is neither done nor handed out.
  std::optional<std::size_t> take_case() {
    while (next_ < results_.size() && is_done_[next_] != 0) ++next_;
    return next_ < results_.size() ? std::optional(next_++) : std::nullopt;
  }

  void record(NumberedResult done) {
    if (file_.is_open()) append(journal_line(done));
    keep(std::move(done));
    if (options_.progress) options_.progress(done_);
  }

  std::vector<CaseResult>& results() { return results_; }

 private:
  static constexpr std::string_view format = "eventhb study ", byte_order_mark = "\xEF\xBB\xBF";

  /// Cases beyond the study's stay in the file, for a larger one.
  void keep(NumberedResult done) {
    if (done.index >= results_.size() || std::exchange(is_done_[done.index], 1) != 0) return;
    results_[done.index] = std::move(done.result);
    ++done_;
  }

  /// Nothing else tells whether a journal without a key is of this study. The first case is often a plain one that a
  /// change leaves alone, so it takes the last, and one that succeeded if it can.
  void check_one_case(const Case& compute) const {
    std::optional<std::size_t> chosen;
    for (std::size_t k = 0; k < results_.size(); ++k) {
      if (is_done_[k] != 0 && (!chosen || results_[k].status || !results_[*chosen].status)) chosen = k;
    }
    if (!chosen) return;
    const CaseResult again = run_case(compute, *chosen).result;
    require(!lacked_memory(again.status), options_.journal,
            " has no key, and cannot be checked: ", again.status.reason);
    require(are_alike(again, results_[*chosen]), options_.journal, " is the journal of another study: case ", *chosen,
            " now gives another result; remove it, or name another. A study with a key is not checked so");
  }

  /// Returns the length of what is sound.
  std::uintmax_t read(const std::string& head) {
    const std::string& path = options_.journal;
    std::ifstream file(path, std::ios::binary);
    require(file && std::filesystem::is_regular_file(path), "cannot read the journal ", path);
    std::uintmax_t sound = 0;
    std::string line;
    for (std::size_t number = 1; std::getline(file, line); ++number) {
      const std::size_t length = line.size() + 1;
      line = without_trailing_blanks(line);
      if (number == 1 && line.starts_with(byte_order_mark)) line.erase(0, byte_order_mark.size());
      if (file.eof() && (number > 1 || head.starts_with(line))) break;
      if (number == 1) {
        require(line.starts_with(format), path, " is no journal of a study");
        require((line + ' ').starts_with(std::string(format) + "1 "), path,
                " is a journal of a later version of eventhb");
        require(line.find('\r') == std::string::npos, path, ": its lines end in CR alone; save it with LF or CRLF");
        require(line == without_trailing_blanks(head), path, " is the journal of another study: '",
                line.substr(std::min(line.size(), format.size() + 2)), "'; remove it, or name another");
      } else if (!line.empty()) {
        std::optional<NumberedResult> done = parse_journal_line(line);
        if (!done) reject(path, ':', number, ": the line is damaged; remove it, and its case is done again");
        if (!lacked_memory(done->result.status)) keep(std::move(*done));
      }
      sound += length;
    }
    return sound;
  }

  void append(const std::string& line) {
    if (!(file_ << line + '\n' << std::flush))
      throw std::system_error(errno, std::generic_category(), "cannot write " + options_.journal);
  }

  const StudyOptions& options_;
  std::vector<CaseResult> results_;
  std::vector<char> is_done_;
  std::size_t next_ = 0, done_ = 0;
  std::ofstream file_;
};

}  // namespace eventhb::detail
