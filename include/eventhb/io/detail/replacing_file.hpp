// A file that takes the place of another only once it is whole and on the disk, by one renaming. Links to the
// other stay links, and its owner and permissions stay.
#pragma once

#include <cerrno>
#include <cstdio>
#include <filesystem>
#include <fstream>
#include <string>
#include <string_view>
#include <system_error>
#include <tuple>
#include <utility>

#if __has_include(<unistd.h>)
#include <sys/stat.h>
#include <unistd.h>
#endif

#include "eventhb/support/detail/message.hpp"

namespace eventhb::detail {

class ReplacingFile {
 public:
  /// A new file gets the permissions of `like`, if that exists.
  explicit ReplacingFile(const std::string& path, const std::string& like = {}) : name_(path) {
    constexpr int most_drafts = 1000;  // Each writer has its own, and one that is killed leaves it behind.
    require(!path.empty(), "no file is given to save to");
    target_ = behind_links(path);
    const bool exists = std::filesystem::exists(target_);
    require(!exists || std::filesystem::is_regular_file(target_), "cannot save to ", path, ": it is no plain file");
    check(!exists || std::ofstream(target_, std::ios::app).is_open());  // Renaming would not ask.
    for (int number = 1; file_ == nullptr; ++number) {
      draft_ = message(target_.string(), ".partial", number);
      file_ = std::fopen(draft_.c_str(), "wbx");
      check(file_ != nullptr || (errno == EEXIST && number < most_drafts));
    }
    take_access_of(exists ? target_.string() : like);
  }
  ReplacingFile(const ReplacingFile&) = delete;
  ReplacingFile& operator=(const ReplacingFile&) = delete;
  ~ReplacingFile() {
    if (file_ != nullptr) std::fclose(file_);
    if (!draft_.empty()) std::remove(draft_.c_str());
  }

  void write(std::string_view bytes) {
    check(bytes.empty() || std::fwrite(bytes.data(), 1, bytes.size(), file_) == bytes.size());
  }

  void commit() {
    check(std::fflush(file_) == 0);
#if __has_include(<unistd.h>)
    check(fsync(fileno(file_)) == 0 || errno == EINVAL);  // Not every file system can.
#endif
    check(std::fclose(std::exchange(file_, nullptr)) == 0);
    if (std::filesystem::exists(target_) && std::filesystem::hard_link_count(target_) > 1) return overwrite();
    std::filesystem::rename(draft_, target_);
    draft_.clear();
  }

 private:
  /// Also where the last one leads to no file yet.
  static std::filesystem::path behind_links(std::filesystem::path path) {
    constexpr int most_links = 40;
    for (int links = 0; std::filesystem::is_symlink(path); ++links) {
      require(links < most_links, "cannot save to ", path.string(), ": its links run in a circle");
      path = path.parent_path() / std::filesystem::read_symlink(path);
    }
    return path;
  }

  /// Before anything is written. Not every file system has permissions, and only root may give a file away.
  void take_access_of(const std::string& other) {
    std::error_code error;
    const std::filesystem::file_status status = std::filesystem::status(other, error);
    if (!std::filesystem::exists(status)) return;
#if __has_include(<unistd.h>) && !defined(_WIN32)
    if (struct stat known{};
        stat(other.c_str(), &known) == 0 && fchown(fileno(file_), known.st_uid, known.st_gid) != 0) {
      std::ignore = fchown(fileno(file_), static_cast<uid_t>(-1), known.st_gid);
    }
#endif
    std::filesystem::permissions(
        draft_,
        status.permissions() |
            (other == target_.string() ? std::filesystem::perms::none : std::filesystem::perms::owner_write),
        error);
  }

  /// A file with several names is written in place. Should that fail, the draft is left, and is whole.
  void overwrite() {
    const std::string draft = std::exchange(draft_, {});
    std::ofstream target(target_, std::ios::binary);
    if (!(target << std::ifstream(draft, std::ios::binary).rdbuf() << std::flush)) {
      throw std::system_error(errno, std::generic_category(), "cannot write " + name_ + ", so it is kept as " + draft);
    }
    draft_ = draft;
  }

  void check(bool has_worked) const {
    if (!has_worked) throw std::system_error(errno, std::generic_category(), "cannot write " + name_);
  }

  std::string name_, draft_;
  std::filesystem::path target_;
  std::FILE* file_ = nullptr;
};

}  // namespace eventhb::detail
