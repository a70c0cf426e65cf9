// Limit cycles of random systems of two to four equations, whose equilibria lie anywhere, from a cold start. Shooting
// checks each cycle that is returned, its stated error and its multipliers.
#include <cstdio>

#include "eventhb/analysis/accuracy.hpp"
#include "eventhb/analysis/limit_cycle.hpp"
#include "eventhb/analysis/stability.hpp"
#include "eventhb/model/first_order_system.hpp"
#include "shooting.hpp"
#include "support/catch.hpp"

namespace campaign::cycles {

namespace hb = eventhb;
using shooting::Point;

/// u' = A u + b + q u u - g u³, in which u = (y - centre) / unit, and time has a unit too.
struct RandomSystem {
  explicit RandomSystem(unsigned seed) : dice(seed), n(2 + dice.below(3)) {
    unit = dice.decades(1e-3, 1e3);
    tempo = dice.decades(1e-2, 1e3);
    const double far = dice.decades(0.1, 30);
    for (int i = 0; i < n; ++i) {
      for (int j = 0; j < n; ++j) linear[i][j] = dice.between(-1, 1);
      centre[i] = far * unit * dice.between(-1, 1);
      bias[i] = dice.between(-0.3, 0.3);
      quadratic[i] = dice.between(-0.5, 0.5);
      cubic[i] = dice.decades(0.1, 2);
    }
    const double turn = dice.decades(0.8, 5);
    linear[0][1] += turn;
    linear[1][0] -= turn;
    linear[0][0] += dice.decades(0.1, 3);
  }

  template <class Value, class Vector>
  Value nonlinear(int i, const Vector& u) const {
    return quadratic[i] * u[(i + 1) % n] * u[(i + 2) % n] - cubic[i] * u[i] * u[i] * u[i];
  }

  shooting::Field field() const {
    return [this](double, const Point& u) {
      Point rate{};
      for (int i = 0; i < n; ++i) rate[i] = shooting::dot(linear[i], u) + bias[i] + nonlinear<double>(i, u);
      return rate;
    };
  }

  double divergence(const Point& u) const {
    return linear[0][0] + linear[1][1] + quadratic[0] * u[1] + quadratic[1] * u[0] - 3 * cubic[0] * u[0] * u[0] -
           3 * cubic[1] * u[1] * u[1];
  }

  hb::FirstOrderSystem model() const {
    Eigen::MatrixXd inertia = Eigen::MatrixXd::Zero(n, n), matrix = inertia;
    hb::Table table;
    std::vector<hb::Expression> u, forces;
    hb::Directions all;
    for (int i = 0; i < n; ++i) {
      inertia(i, i) = 1 / tempo;
      for (int j = 0; j < n; ++j) matrix(i, j) = linear[i][j];
      u.push_back((table.input(std::string(1, static_cast<char>('a' + i))) - centre[i]) / unit);
      all.push_back(hb::dof(i));
    }
    forces.reserve(n);
    for (int i = 0; i < n; ++i) forces.push_back(unit * nonlinear<hb::Expression>(i, u));
    table.state("only", forces);
    hb::FirstOrderSystem system(inertia, matrix);
    system.attach(table, all);
    for (int i = 0; i < n; ++i) system.add_static_load(i, unit * bias[i] - shooting::dot(linear[i], centre));
    return system;
  }

  /// Whether the motion from a random start ends on a cycle.
  bool settles_on_cycle() {
    constexpr double h = 0.02;
    Point u{};
    for (int i = 0; i < n; ++i) u[i] = dice.between(-2, 2);
    const std::vector<Point> late =
        shooting::path(field(), shooting::path(field(), u, 15000 * h, 15000).back(), 5000 * h, 5000);
    double farthest = 0;
    for (std::size_t k = 1; k + 1 < late.size(); ++k) {
      const auto distance = [&](std::size_t at) { return shooting::length(shooting::plus(late[at], -1, late[0])); };
      farthest = std::max(farthest, distance(k));
      if (farthest < 0.01 || distance(k) > 0.05 * farthest || distance(k + 1) < distance(k)) continue;
      const auto orbit = shooting::shoot(field(), n, late[0], static_cast<double>(k) * h, true, 1000);
      if (!orbit || orbit->multiplier >= 1) return false;
      const auto has_moved = [&](const Point& state) {
        return shooting::length(shooting::plus(state, -1, orbit->states[0])) > 0.01;
      };
      return std::any_of(orbit->states.begin(), orbit->states.end(), has_moved);
    }
    return false;
  }

  shooting::Dice dice;
  int n;
  double unit, tempo;
  shooting::Square linear{};
  Point centre{}, bias{}, quadratic{}, cubic{};
};

struct Tally {
  int stable = 0, found = 0, returned = 0, wrong = 0;
  double worst_motion = 0, worst_multiplier = 0;  // True errors over stated ones.
};

/// The integrator's own errors are below these.
constexpr double motion_noise = 2e-6, multiplier_noise = 2e-6;

/// A cycle that is too unstable to shoot for must at least be a motion over each short stretch.
bool holds_piecewise(const RandomSystem& system, const std::function<Point(double)>& at, double period, double error) {
  constexpr int pieces = 32;
  double size = 0, gap = 0;
  for (int k = 0; k < pieces; ++k) {
    const Point start = at(2 * std::numbers::pi * k / pieces), end = at(2 * std::numbers::pi * (k + 1) / pieces);
    size = std::max(size, shooting::length(shooting::plus(start, -1, at(0))));
    gap = std::max(gap, shooting::length(shooting::plus(
                            shooting::path(system.field(), start, period / pieces, 100).back(), -1, end)));
  }
  return gap <= 3 * (error + motion_noise) * size;
}

void check_cycle(const RandomSystem& system, const hb::Solution& cycle, Tally& tally) {
  std::vector<hb::Series<double>> series;
  series.reserve(system.n);
  for (int i = 0; i < system.n; ++i) series.push_back(cycle.series(i));
  const auto at = [&](double phase) {
    Point u{};
    for (int i = 0; i < system.n; ++i) u[i] = (series[i](phase) - system.centre[i]) / system.unit;
    return u;
  };
  const double period = 2 * std::numbers::pi / cycle.omega() * system.tempo;
  std::optional<shooting::Orbit> orbit;
  const int steps = 500 * static_cast<int>(2 + period / 5);
  double start = 0;
  for (int k = 0; k < 4 && !orbit; ++k)
    orbit = shooting::shoot(system.field(), system.n, at(start = 1.5 * k), period, true, steps);
  ++tally.returned;
  if (!orbit) {
    const bool holds =
        hb::stability(cycle).largest() > 100 && holds_piecewise(system, at, period, hb::accuracy(cycle).total());
    CHECK(holds);
    tally.wrong += !holds;
    return;
  }

  const double shape = shooting::relative_error(
      *orbit, [&](double phase) { return at(start + phase); }, system.n, true);
  const double motion = std::hypot(shape, orbit->period / period - 1) / (hb::accuracy(cycle).total() + motion_noise);
  const hb::Stability stability = hb::stability(cycle);
  REQUIRE(stability.multipliers.size() == system.n - 1);
  const double stated = stability.errors()[0];
  double multiplier = std::abs(stability.largest() - orbit->multiplier) / (stated + multiplier_noise);
  if (system.n == 2) {
    double exponent = 0;
    for (int k = 0; k < steps; ++k) exponent += system.divergence(orbit->states[k]) * orbit->period / steps;
    multiplier = std::max(multiplier, std::abs(stability.largest() - std::exp(exponent)) / (stated + 1e-12));
  }
  CHECK(motion <= 3);
  CHECK(multiplier <= 3);
  tally.wrong += !(motion <= 3 && multiplier <= 3);
  tally.worst_motion = std::max(tally.worst_motion, motion);
  tally.worst_multiplier = std::max(tally.worst_multiplier, multiplier);
}

void run(unsigned count) {
  Tally tally;
  for (unsigned seed = 1; seed <= count; ++seed) {
    INFO("seed " << seed);
    RandomSystem system(seed);
    const bool has_cycle = system.settles_on_cycle();
    const hb::Harmonics harmonics = seed % 2 == 0 ? hb::Harmonics::automatic(1e-4) : hb::Harmonics(7);
    const hb::Solution cycle = hb::limit_cycle(system.model(), {.harmonics = harmonics});
    tally.stable += has_cycle;
    tally.found += has_cycle && cycle.status;
    if (cycle.status) check_cycle(system, cycle, tally);
    if (has_cycle && !cycle.status) std::printf("seed %u: %s\n", seed, cycle.status.reason.c_str());
  }
  std::printf("%u systems: %d of %d stable cycles found; %d cycles returned, %d wrong\n", count, tally.found,
              tally.stable, tally.returned, tally.wrong);
  std::printf("true over stated error: motion %.2f, multiplier %.2f\n", tally.worst_motion, tally.worst_multiplier);
  CHECK(tally.stable > static_cast<int>(count) / 5);
  CHECK(tally.found >= 0.99 * tally.stable);
}

TEST_CASE("cycle campaign", "[slow]") { run(40); }
TEST_CASE("cycle campaign, five hundred systems", "[.long]") { run(500); }

}  // namespace campaign::cycles
