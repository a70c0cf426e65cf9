// Sweeps with default settings against a far higher order, on all DOFs or a nearly exact reduction. No point may be
// more than 2 % off, and nearly all sweeps must arrive.
#include <algorithm>
#include <cstdio>
#include <limits>

#include "random_problem.hpp"
#include "support/catch.hpp"

namespace campaign::defaults {

constexpr double allowed = 0.02;

/// That of the watched amplitude; NaN if the higher order has no solution nearby. On a steep flank, the amplitude may
/// be that of a frequency a thousandth away.
double true_error(const hb::Structure& exact, const hb::Direction& watched, const hb::Solution& point) {
  constexpr double nearby = 1e-3, same_branch = 0.3;
  const int order = point.harmonics().highest(), higher = std::min(3 * order, order + 200);
  double low = std::numeric_limits<double>::infinity(), high = -low, error = std::nan("");
  for (const double shift : {0.0, -nearby, nearby}) {
    const hb::Solution truth =
        periodic_response(exact, {.harmonics = higher, .omega = (1 + shift) * point.omega(), .guess = point});
    const double own = truth.status ? point.amplitude(watched) / truth.amplitude(watched) - 1 : 1;
    if (std::abs(own) > same_branch) continue;
    low = std::min(low, own);
    high = std::max(high, own);
    error = std::max({low, -high, 0.0});
    if (error < allowed / 2) break;
  }
  return error;
}

struct Tally {
  unsigned sweeps = 0, arrived = 0, checked = 0, unchecked = 0;
  double worst = 0;
};

/// Beside a fold, the higher order may have no solution at the point's frequency.
bool is_near_fold(const hb::Branch& branch, std::size_t place) {
  constexpr std::size_t reach = 2;
  for (std::size_t k = place - std::min(place, reach); k <= place + reach && k < branch.size(); ++k) {
    if (branch[k].kind() == hb::PointKind::fold) return true;
  }
  return false;
}

/// The highest point, and others spread along the branch.
void check_points(const Problem& problem, const hb::Branch& branch, std::size_t others, Tally& tally) {
  constexpr int large = 100;
  const hb::Direction& watched = *problem.sweep.peaks_of;
  const hb::Structure exact = problem.model.dofs() > large ? reduce(problem.model, {.tolerance = 1e-7}) : problem.model;
  std::vector<hb::Solution> points{branch.highest(watched)};
  for (std::size_t k = 1; k <= others; ++k) {
    std::size_t place = k * branch.size() / (others + 1);
    while (place > 0 && is_near_fold(branch, place)) --place;
    points.push_back(branch[place]);
  }
  for (const hb::Solution& point : points) {
    const double error = true_error(exact, watched, point);
    ++(std::isnan(error) ? tally.unchecked : tally.checked);
    if (std::isnan(error)) continue;
    INFO("omega " << point.omega() << ", " << point.harmonics().highest() << " harmonics");
    CHECK(error < allowed);
    tally.worst = std::max(tally.worst, error);
  }
}

void run(Family family, unsigned count, std::size_t points) {
  Tally tally;
  for (unsigned seed = 0; seed < count; ++seed, ++tally.sweeps) {
    INFO(name(family) << ", seed " << seed);
    const Problem problem = random_problem(family, seed);
    const hb::Branch branch = frequency_response(problem.model, problem.sweep);
    tally.arrived += branch.status ? 1 : 0;
    if (!branch.status) std::printf("%s, seed %u: %s\n", name(family).data(), seed, branch.status.reason.c_str());
    if (!branch.empty()) check_points(problem, branch, points - 1, tally);
  }
  std::printf("%s: %u of %u arrive; %u points are off by at most %.2g %%, and %u cannot be checked\n",
              name(family).data(), tally.arrived, tally.sweeps, tally.checked, 100 * tally.worst, tally.unchecked);
  std::fflush(stdout);
  CHECK(tally.arrived >= 0.98 * tally.sweeps);
  CHECK(tally.unchecked <= 0.05 * tally.checked);
}

TEST_CASE("default campaign", "[slow]") {
  for (const Family family : {Family::stops, Family::friction, Family::loose_body, Family::lumped_wheel})
    run(family, 3, 3);
}

TEST_CASE("default campaign of small models", "[.long]") {
  for (const Family family : {Family::stops, Family::friction, Family::lumped_wheel}) run(family, 200, 6);
}

TEST_CASE("default campaign of loose bodies", "[.long]") { run(Family::loose_body, 40, 4); }

TEST_CASE("default campaign of rigid laws", "[.long]") { run(Family::rigid, 10, 3); }

TEST_CASE("default campaign of interfaces", "[.long]") {
  for (const Family family : {Family::joint, Family::shroud}) run(family, 4, 2);
}

}  // namespace campaign::defaults
