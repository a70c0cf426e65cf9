// A sweep that has not reached its end must not cost the work of an earlier one. It is saved beside that, until it is
// worth as much.
#pragma once

#include <filesystem>
#include <stdexcept>
#include <string>

#include "eventhb/analysis/branch.hpp"
#include "eventhb/io/detail/mat5_reader.hpp"
#include "eventhb/io/detail/mat5_writer.hpp"

namespace eventhb::detail::saved {

/// curve.unfinished.mat for curve.mat.
inline std::string unfinished_path(const std::string& path) {
  std::filesystem::path beside = path;
  return beside.replace_extension(".unfinished" + beside.extension().string()).string();
}

/// Whether the file holds a finished sweep and this is none, or holds more points of a running one.
inline bool is_worth_more(const std::string& path, const Branch& branch) {
  if ((branch.status && !branch.empty()) || !is_our_file(path)) return false;
  try {
    Reader file(path, "branch", "kind");
    const std::size_t points = file.texts("kind").size();
    const bool has_ended = branch.status.outcome != Outcome::cancelled && !branch.empty();
    return points > 0 && (file.words("outcome") == "success" || (points > branch.size() && !has_ended));
  } catch (const std::invalid_argument&) {
    return true;  // A reduction, or a later format.
  }
}

}  // namespace eventhb::detail::saved
