// Whole sweeps of random structures with default settings. Each point must satisfy a balance that is assembled here,
// and nearly all sweeps must arrive.
#include <cstdio>

#include "random_sweep.hpp"
#include "support/catch.hpp"

namespace campaign::sweeps {

constexpr double allowed_error = 1e-7;

void run(unsigned first_seed, unsigned count) {
  unsigned ended = 0, closed = 0, wrong = 0;
  std::size_t points = 0;
  double worst_error = 0;
  for (unsigned seed = first_seed; seed < first_seed + count; ++seed) {
    const SweepRecord record = random_sweep(seed);
    const eventhb::Branch& branch = record.branch;
    INFO("seed " << seed << ": " << record.description);
    CHECK(record.worst_error <= allowed_error);
    points += branch.size();
    wrong += !(record.worst_error <= allowed_error);
    worst_error = std::max(worst_error, record.worst_error);
    if (record.arrives) {
      ++(branch.closed ? closed : ended);
      continue;
    }
    CHECK((!branch.status && !branch.status.reason.empty()));
    std::printf("seed %u (%s): %s\n", seed, record.description.c_str(), branch.status.reason.c_str());
    std::fflush(stdout);
  }
  std::printf("%u sweeps: %u reach their end and %u close their loop (%.2f %%)\n", count, ended, closed,
              100.0 * (ended + closed) / count);
  std::printf("%zu points, with a relative residual up to %.1e; %u sweeps have a wrong one\n", points, worst_error,
              wrong);
  CHECK(ended + closed >= 0.995 * count);
}

// A few sweeps in a thousand have ten thousand points. These seeds hold none of them.
TEST_CASE("sweep campaign") { run(25, 36); }
TEST_CASE("sweep campaign, two thousand sweeps", "[.long]") { run(0, 2000); }

}  // namespace campaign::sweeps
