// The command line of the examples: `--name value`, lists with commas, `--help`, `--out DIR`.
//
//   int run(example::Options& options) {
//     const int points = options.integer("points", 40, "amplitudes, in equal ratios");
//     const auto limits = options.numbers("limit", {0.1, 0.3}, "friction limits");
//     options.finish();
//     hb::CsvWriter table(options.output("response.csv"), {"omega", "amplitude"});
//     ...
//     return every_branch_ended ? 0 : 1;
//   }
//   int main(int argc, char** argv) { return example::main(argc, argv, "What the program does.", run); }
#pragma once

#include <algorithm>
#include <climits>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "eventhb/balance/harmonics.hpp"
#include "output_folder.hpp"

namespace example {

/// Bad input ends the program with this message and exit status 2.
inline void require(bool condition, const std::string& message) {
  if (!condition) throw std::invalid_argument(message);
}

/// The pieces between separators, without surrounding blanks.
inline std::vector<std::string> split(const std::string& text, char separator = ',') {
  std::vector<std::string> pieces;
  for (std::size_t begin = 0; begin <= text.size();) {
    const std::size_t end = std::min(text.find(separator, begin), text.size());
    std::string piece = text.substr(begin, end - begin);
    piece.erase(piece.find_last_not_of(" \t\r") + 1);
    pieces.push_back(piece.erase(0, piece.find_first_not_of(" \t")));
    begin = end + 1;
  }
  return pieces;
}

/// A finite number. `source` names its origin in the error message.
inline double to_number(const std::string& text, const std::string& source) {
  char* end = nullptr;
  const double value = std::strtod(text.c_str(), &end);
  require(!text.empty() && *end == '\0' && std::isfinite(value), source + ": '" + text + "' is not a finite number");
  return value;
}

inline int to_integer(const std::string& text, const std::string& source) {
  const double value = to_number(text, source);
  require(value == std::floor(value), source + ": '" + text + "' is not a whole number");
  require(std::abs(value) <= INT_MAX, source + ": '" + text + "' is too large");
  return static_cast<int>(value);
}

/// Each getter declares an option and returns its value. Of an option given twice the last counts, except in
/// `repeated`.
class Options {
 public:
  struct HelpRequest {
    std::string text;
  };

  Options(std::string program, const std::vector<std::string>& words) : program_(std::move(program)) {
    for (std::size_t i = 0; i < words.size(); ++i) {
      const std::string& word = words[i];
      const std::size_t equals = word.find('=');
      if (word == "--help" || word == "-h") {
        wants_help_ = true;
      } else if (!word.starts_with("--") || word == "--") {
        arguments_.push_back({"", word});
      } else if (equals != std::string::npos) {
        arguments_.push_back({word.substr(0, equals), word.substr(equals + 1)});
      } else if (i + 1 < words.size() && !words[i + 1].starts_with("--")) {
        arguments_.push_back({word, words[++i]});
      } else {
        arguments_.push_back({word, std::nullopt});
      }
    }
    if (wants_help_) arguments_.clear();
  }

  std::string text(const std::string& name, const std::string& fallback, const std::string& meaning = "") {
    return last(name, fallback, meaning).value_or(fallback);
  }

  double number(const std::string& name, double fallback, const std::string& meaning = "") {
    const auto value = last(name, spell({fallback}), meaning);
    return value ? to_number(*value, "--" + name) : fallback;
  }

  int integer(const std::string& name, int fallback, const std::string& meaning = "", int least = 0) {
    const int value = to_integer(text(name, std::to_string(fallback), meaning), "--" + name);
    require(value >= least, "--" + name + " is " + std::to_string(value) + ", below " + std::to_string(least));
    return value;
  }

  /// A number, or "automatic".
  eventhb::Harmonics harmonics(const std::string& fallback = "automatic") {
    const std::string given = text("harmonics", fallback, "highest harmonic, or automatic");
    if (given == "automatic") return eventhb::Harmonics::automatic();
    const int highest = to_integer(given, "--harmonics");
    require(highest >= 1, "--harmonics is " + given + ", below 1");
    return highest;
  }

  std::vector<double> numbers(const std::string& name, const std::vector<double>& fallback,
                              const std::string& meaning = "") {
    const auto list = last(name, spell(fallback), meaning);
    if (!list) return fallback;
    std::vector<double> values;
    for (const std::string& piece : split(*list)) values.push_back(to_number(piece, "--" + name));
    return values;
  }

  /// One of the given words; the first is the default.
  std::string choice(const std::string& name, const std::vector<std::string>& words, const std::string& meaning = "") {
    std::string list;
    for (const std::string& word : words) list += (list.empty() ? "" : " or ") + word;
    std::string value = text(name, words.front(), meaning.empty() ? list : meaning + ": " + list);
    require(std::count(words.begin(), words.end(), value) > 0, "--" + name + " is '" + value + "', not " + list);
    return value;
  }

  /// Every value of an option that may be given many times.
  std::vector<std::string> repeated(const std::string& name, const std::string& meaning = "") {
    describe("--" + name + " ...", meaning);
    return take("--" + name);
  }

  /// A file given as `--name FILE` or without the option's name.
  std::string file(const std::string& name, const std::string& fallback, const std::string& meaning = "") {
    if (!given(name)) {
      const auto bare = std::find_if(arguments_.begin(), arguments_.end(), [](auto& a) { return a.name.empty(); });
      if (bare != arguments_.end()) bare->name = "--" + name;
    }
    return text(name, fallback, meaning);
  }

  [[nodiscard]] bool given(const std::string& name) const {
    return std::any_of(arguments_.begin(), arguments_.end(), [&](auto& a) { return a.name == "--" + name; });
  }

  /// Call after the last getter: answers `--help`, and refuses whatever no getter has asked for.
  void finish() {
    folder_.path = text("out", "out/" + program_, "folder for the tables and figures");
    require(!folder_.path.empty(), "--out needs a folder");
    if (wants_help_) throw HelpRequest{help_};
    for (const Argument& argument : arguments_) {
      for (const std::string& word : split(argument.value.value_or(""))) folder_.note_input(argument.name, word);
      folder_.note_input(argument.name, argument.value.value_or(""));
      if (argument.used) continue;
      require(!argument.name.empty(), "unexpected argument '" + argument.value.value_or("") + "'; see --help");
      require(false, "unknown option " + argument.name + "; see --help");
    }
  }

  /// The path of a file in the output folder, which is created if need be.
  [[nodiscard]] std::string output(const std::string& name) const { return folder_.file(name); }
  OutputFolder& folder() const { return folder_; }

 private:
  struct Argument {
    std::string name;
    std::optional<std::string> value;
    bool used = false;
  };

  static std::string spell(const std::vector<double>& values) {
    std::string list;
    for (const double value : values) {
      std::string digits(32, '\0');
      digits.resize(std::snprintf(digits.data(), digits.size(), "%.15g", value));
      if (std::stod(digits) != value) digits.resize(std::snprintf(digits.assign(32, '\0').data(), 32, "%.16g", value));
      list += (list.empty() ? "" : ",") + digits;
    }
    return list;
  }

  void describe(std::string usage, const std::string& meaning) {
    usage.resize(std::max<std::size_t>(usage.size() + 2, 34), ' ');
    help_ += "  " + usage + meaning + '\n';
  }

  std::vector<std::string> take(const std::string& name) {
    std::vector<std::string> values;
    for (Argument& argument : arguments_) {
      if (argument.name != name) continue;
      require(argument.value.has_value(), name + " needs a value");
      values.push_back(argument.value.value_or(""));
      argument.used = true;
    }
    return values;
  }

  std::optional<std::string> last(const std::string& name, const std::string& fallback, const std::string& meaning) {
    describe("--" + name + ' ' + (fallback.empty() ? "(none)" : fallback), meaning);
    const auto values = take("--" + name);
    return values.empty() ? std::nullopt : std::optional(values.back());
  }

  std::string program_, help_;
  mutable OutputFolder folder_;
  std::vector<Argument> arguments_;
  bool wants_help_ = false;
};

/// Returns what `run` returns: 0 if every branch reached its end, 1 if one did not. An exception gives 2,
/// and bad input leaves the output folder as it was.
inline int main(int argc, char** argv, const char* summary, int (*run)(Options&)) {
  const std::string program = std::filesystem::path(argv[0]).stem().string();
  std::setvbuf(stdout, nullptr, _IOLBF, BUFSIZ);  // progress shows at once, in a pipe too
  Options options(program, {argv + 1, argv + argc});
  try {
    return run(options);
  } catch (const Options::HelpRequest& help) {
    std::printf("%s\n\nUsage: %s [--name value]...\n\nOptions and their defaults:\n%s", summary, program.c_str(),
                help.text.c_str());
    return 0;
  } catch (const std::exception& error) {
    if (dynamic_cast<const std::invalid_argument*>(&error) != nullptr) options.folder().restore();
    std::fprintf(stderr, "%s: %s\n", program.c_str(), error.what());
    return 2;
  }
}

}  // namespace example
