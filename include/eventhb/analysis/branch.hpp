// The solutions that a sweep has found, in their order along the branch.
#pragma once

#include <concepts>
#include <cstddef>
#include <functional>
#include <memory>
#include <type_traits>
#include <utility>
#include <vector>

#include "eventhb/analysis/solution.hpp"

namespace eventhb {

struct Branch {
  Status status{};
  std::vector<Solution> points{};  ///< All that were found, even after a failure.
  bool closed = false;             ///< The branch came back to its start, which counts as success.
  std::size_t evaluations = 0;     ///< Of the residual with its Jacobian.
  /// From `load_branch`: a later run that has not replaced this one yet. `resume` goes on with it, if the options fit.
  std::shared_ptr<const Branch> unfinished{};

  auto begin() const { return points.begin(); }
  auto end() const { return points.end(); }
  std::size_t size() const { return points.size(); }
  bool empty() const { return points.empty(); }
  const Solution& operator[](std::size_t index) const { return points.at(index); }
  const Solution& front() const { return points.at(0); }
  const Solution& back() const { return points.at(size() - 1); }

  std::vector<Solution> of_kind(PointKind kind) const {
    std::vector<Solution> found;
    for (const Solution& point : points) {
      if (point.kind() == kind) found.push_back(point);
    }
    return found;
  }

  /// The point with the largest amplitude in a direction. If nothing vibrates there, its status is a failure.
  Solution highest(const Direction& direction) const {
    Solution top(Status{Outcome::singular, "nothing vibrates in this direction"});
    double height = 0;
    for (const Solution& point : points) {
      if (point.amplitude(direction) <= height) continue;
      height = point.amplitude(direction);
      top = point;
    }
    return top;
  }
};

/// A function that sees each solution as it is found. It returns nothing, or false to cancel the sweep.
class Observer {
 public:
  Observer() = default;

  template <std::invocable<const Solution&> F>
  Observer(F function)  // NOLINT(google-explicit-constructor)
      : function_([function = std::move(function)](const Solution& solution) mutable {
          if constexpr (std::is_void_v<std::invoke_result_t<F&, const Solution&>>) {
            function(solution);
            return true;
          } else {
            return static_cast<bool>(function(solution));
          }
        }) {}

  /// Whether to go on.
  bool notify(const Solution& solution) const { return !function_ || function_(solution); }

 private:
  std::function<bool(const Solution&)> function_;
};

}  // namespace eventhb
