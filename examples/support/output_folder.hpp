// The folder that a program writes to. No output takes the place of an input, and a command that is refused leaves the
// files as they were.
#pragma once

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <map>
#include <optional>
#include <sstream>
#include <stdexcept>
#include <string>
#include <system_error>
#include <vector>

namespace example {

class OutputFolder {
 public:
  std::string path = ".";

  /// Any word of the command line, in case it names a file as FILE, FILE:NAME or file:FILE#COLUMN.
  void note_input(const std::string& option, std::string word) {
    if (word.starts_with("file:")) word.erase(0, word.find(':') + 1);
    std::error_code error;
    for (std::size_t end = word.size(); end != std::string::npos && end > 0; end = word.find_last_of(":#", end - 1)) {
      if (std::filesystem::is_regular_file(word.substr(0, end), error))
        return inputs_.push_back({option, word.substr(0, end)});
    }
  }

  /// Throws if the file is given by another option than these.
  void require_no_input(const std::string& file, const std::vector<std::string>& own_options = {}) const {
    std::error_code error;
    for (const auto& [option, input] : inputs_) {
      if (std::ranges::count(own_options, option) > 0 || !std::filesystem::equivalent(file, input, error)) continue;
      throw std::invalid_argument("writing " + file + " would overwrite the file of " + option + "; name another");
    }
  }

  /// The path of a file in the folder, which is created if need be.
  std::string file(const std::string& name) {
    std::error_code error;
    std::filesystem::create_directories(path, error);
    if (error) throw std::invalid_argument("cannot create the folder '" + path + "': " + error.message());
    std::string whole = (std::filesystem::path(path) / name).string();
    require_no_input(whole);
    if (!is_accepted_ && !earlier_.contains(whole)) remember(whole);
    return whole;
  }

  /// From now on the files hold work, which a later refusal must not undo.
  void accept() {
    is_accepted_ = true;
    earlier_.clear();
  }

  void restore() const {
    std::error_code error;
    for (const auto& [file, earlier] : earlier_) {
      if (!earlier) {
        std::filesystem::remove(file, error);
        continue;
      }
      std::ofstream(file, std::ios::binary) << earlier->content;
      std::filesystem::last_write_time(file, earlier->time, error);
    }
  }

 private:
  struct Input {
    std::string option, file;
  };
  struct Earlier {
    std::string content;
    std::filesystem::file_time_type time;
  };

  void remember(const std::string& file) {
    if (std::filesystem::is_regular_file(file)) {
      std::ostringstream content;
      std::ifstream stream(file, std::ios::binary);
      content << stream.rdbuf();
      if (stream) earlier_[file] = Earlier{content.str(), std::filesystem::last_write_time(file)};
    } else if (!std::filesystem::exists(std::filesystem::symlink_status(file))) {
      earlier_[file] = std::nullopt;
    }
  }

  std::vector<Input> inputs_;
  std::map<std::string, std::optional<Earlier>> earlier_;  // Empty for a file that was not there.
  bool is_accepted_ = false;
};

}  // namespace example
