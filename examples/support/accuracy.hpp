// Tells how accurate an example's solutions are.
#pragma once

#include <cstdio>
#include <vector>

#include "eventhb/analysis/accuracy.hpp"

namespace example {

/// Prints the estimated error of the worst point, and warns above 1 %. Where an estimate is dear, only `most` points
/// count, evenly spread from the last one.
inline void report_accuracy(const std::vector<eventhb::Solution>& points, std::size_t most = 100'000) {
  constexpr double warning_level = 0.01;
  eventhb::Accuracy worst{.truncation = 0, .reduction = 0};
  std::size_t place = points.size();
  for (std::size_t back = 0; back < points.size(); back += (points.size() + most - 1) / most) {
    const eventhb::Accuracy found = eventhb::accuracy(points[points.size() - 1 - back]);
    if (!(found.total() >= worst.total())) continue;
    worst = found;
    place = points.size() - 1 - back;
  }
  if (place == points.size()) return;
  std::printf("  estimated error at worst, at omega %g: %.1e from truncation, %.1e from reduction\n",
              points[place].omega(), worst.truncation, worst.reduction);
  if (worst.total() <= warning_level) return;
  std::fprintf(stderr, "warning: the error may be %.2g %%; use more %s\n", 100 * worst.total(),
               worst.truncation >= worst.reduction ? "harmonics" : "modes");
}

}  // namespace example
