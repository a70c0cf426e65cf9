// Tells how accurate an example's solutions are.
#pragma once

#include <cstdio>
#include <vector>

#include "eventhb/analysis/accuracy.hpp"

namespace example {

/// Prints the estimated error of the worst point, and warns above 1 %.
inline void report_accuracy(const std::vector<eventhb::Solution>& points) {
  constexpr double warning_level = 0.01;
  eventhb::Accuracy worst{.truncation = 0, .reduction = 0};
  double omega = 0;
  for (const eventhb::Solution& point : points) {
    const eventhb::Accuracy found = eventhb::accuracy(point);
    if (!(found.total() >= worst.total())) continue;
    worst = found;
    omega = point.omega();
  }
  if (omega == 0) return;
  std::printf("  estimated error at worst, at omega %g: %.1e from truncation, %.1e from reduction\n", omega,
              worst.truncation, worst.reduction);
  if (worst.total() <= warning_level) return;
  std::fprintf(stderr, "warning: the error may be %.2g %%; use more %s\n", 100 * worst.total(),
               worst.truncation >= worst.reduction ? "harmonics" : "modes");
}

}  // namespace example
