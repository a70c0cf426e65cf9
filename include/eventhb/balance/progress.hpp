// How far a search for a first solution has come. Along a branch, an `Observer` sees the solutions themselves.
#pragma once

#include <cstddef>
#include <functional>
#include <string_view>

#include "eventhb/support/detail/linkage.hpp"

namespace eventhb {

struct Progress {
  std::string_view stage{};     ///< What is being tried, in words.
  int harmonics = 0;            ///< The highest that is in use.
  std::size_t evaluations = 0;  ///< Of the residual, or steps in time, since the search began.
};

/// Is called at least once for each evaluation or short simulation, and returns false to cancel the search. A search
/// that wanders is given up: after seconds, for a small model.
using ProgressObserver = std::function<bool(const Progress&)>;

}  // namespace eventhb
