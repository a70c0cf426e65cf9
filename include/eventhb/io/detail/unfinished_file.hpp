// A sweep that has not reached its end must not cost the work of an earlier one. It is saved beside that, until it is
// worth as much.
#pragma once

#include <algorithm>
#include <filesystem>
#include <stdexcept>
#include <string>

#include "eventhb/analysis/branch.hpp"
#include "eventhb/io/detail/mat5_reader.hpp"
#include "eventhb/io/detail/mat5_writer.hpp"
#include "eventhb/io/saving.hpp"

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

/// Whether a file holds an unfinished run of this branch, which began at the same solution.
inline bool is_earlier_run(const std::string& path, const Branch& branch) {
  constexpr double same_solution = 0.03;  // Each run has its own harmonics and basis.
  if (!is_our_file(path)) return false;
  try {
    const SavedBranch earlier = read_branch(path);
    if (earlier.size() == 0 || branch.empty() || earlier.status) return earlier.size() == 0;
    const Eigen::MatrixXd first = earlier.coefficients(0), own = branch.front().coefficients();
    const Index shared = std::min(first.cols(), own.cols());
    return first.rows() == own.rows() &&
           norm(difference(vector_of(ConstView(first).columns(0, shared)),
                           vector_of(ConstView(own).columns(0, shared)))) <= same_solution * norm(own);
  } catch (const std::invalid_argument&) {
    return false;
  }
}

}  // namespace eventhb::detail::saved
