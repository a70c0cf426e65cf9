// The cases of a study, and what they give.
#pragma once

#include <Eigen/Core>
#include <cstddef>
#include <functional>
#include <string>
#include <vector>

#include "eventhb/solve/status.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb {

struct CaseResult {
  Status status{};
  std::vector<double> values{};
};

/// Computes a case from its number alone, so seed any random numbers with that. It may run on several threads at once.
/// If it throws, the case has failed.
using Case = std::function<CaseResult(std::size_t)>;

struct StudyOptions {
  std::size_t cases = 0;
  /// Each result goes to this file as it comes. A study that finds the file takes the cases in it as done.
  std::string journal{};
  /// Whatever the results depend on, in one line. A journal with another key is refused. Without a
  /// key, one finished case is computed again, and must give the same.
  std::string key{};
  unsigned threads = 0;                              ///< Without MPI; by default one for each core.
  std::function<void(std::size_t done)> progress{};  ///< After each case, by one thread at a time. With MPI, on rank 0.
};

}  // namespace eventhb
