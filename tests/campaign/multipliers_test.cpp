// Random oscillators of one or two masses: pumped ones, whose rest has narrow unstable bands, and forced ones with a
// stop. Finite differences of the tests' own integrator check the multipliers, their errors and the bands.
#include <cstdio>

#include "eventhb/analysis/accuracy.hpp"
#include "eventhb/analysis/frequency_response.hpp"
#include "eventhb/elements/cubic.hpp"
#include "eventhb/elements/unilateral.hpp"
#include "eventhb/model/structure.hpp"
#include "shooting.hpp"
#include "support/catch.hpp"

namespace campaign::multipliers {

namespace hb = eventhb;
using shooting::Point;
constexpr double full_turn = 2 * std::numbers::pi;

/// Unit masses. The first carries a cubic spring, a stop, a spring that is pumped at 2Ω, and the load.
struct Oscillator {
  explicit Oscillator(shooting::Dice& dice)
      : masses(1 + dice.below(2)), damping(dice.decades(1e-3, 0.1)), coupling(masses == 2 ? dice.decades(0.1, 2) : 0) {}

  shooting::Field field(double omega) const {
    return [*this, omega](double t, const Point& y) {
      const double x = y[0], pull = coupling * (y[1] - x);
      const double own = x * (1 - pump * std::cos(2 * omega * t)) + cubic * x * x * x + stop * std::max(0.0, x - gap);
      const double first = force * std::cos(omega * t) - own + pull - damping * y[2];
      return masses == 2 ? Point{y[2], y[3], first, -1.3 * y[1] - pull - damping * y[3]} : Point{y[2], 0, first, 0};
    };
  }

  hb::Structure model() const {
    const Eigen::MatrixXd mass = Eigen::MatrixXd::Identity(masses, masses);
    const Eigen::MatrixXd two{{1 + coupling, -coupling}, {-coupling, 1.3 + coupling}};
    hb::Structure structure(mass, Eigen::MatrixXd(damping * mass), masses == 2 ? two : mass);
    hb::Table pumped;
    const auto x = pumped.input("x");
    pumped.state("only", -pump * pumped.function_of_time({0, 0, 0, 1, 0}) * x);
    structure.attach(pumped, hb::dof(0));
    structure.attach(hb::Cubic{.stiffness = cubic}, hb::dof(0));
    structure.attach(hb::Unilateral{.stiffness = stop, .gap = gap}, hb::dof(0));
    structure.excite(0, force);
    return structure;
  }

  /// The second mass's entries stand still if there is none, and are left out.
  double largest_multiplier(double omega, const Point& start, int steps) const {
    shooting::Square map = shooting::flow_derivative(field(omega), 4, start, full_turn / omega, steps);
    if (masses == 1) map[1] = map[3] = Point{};
    return shooting::spectral_radius(map);
  }

  int masses;
  double damping, coupling, pump = 0, cubic = 1, stop = 0, gap = 1, force = 0;
};

/// Counts the unstable bands on a fine grid, and those in which the sweep has no unstable or located point.
void check_bands(const Oscillator& pumped, const hb::Branch& sweep, double from, double to, int& bands, int& missed) {
  constexpr int grid = 1500;
  double begin = 0, height = 0;
  for (int k = 0; k <= grid; ++k) {
    const double omega = from + (to - from) * k / grid, spacing = (to - from) / grid;
    const double largest = k < grid ? pumped.largest_multiplier(omega, {}, 120) : 0;
    if (largest > 1 && height == 0) begin = omega - spacing;
    if (largest > 1) height = std::max(height, largest);
    if (largest > 1 || std::exchange(height, 0) < 1 + 1e-4) continue;
    int edges = (begin < from ? 1 : 0) + (k == grid ? 1 : 0);
    for (const hb::Solution& point : sweep) {
      edges +=
          point.kind() != hb::PointKind::step && point.omega() > begin - spacing && point.omega() < omega + spacing;
    }
    INFO("the band from " << begin << " to " << omega);
    CHECK(edges >= 2);
    ++bands;
    missed += edges < 2;
  }
}

void run_pumped(unsigned count) {
  int bands = 0, missed = 0;
  double worst = 0;
  for (unsigned seed = 1; seed <= count; ++seed) {
    INFO("seed " << seed);
    shooting::Dice dice(seed);
    Oscillator pumped(dice);
    pumped.pump = std::min(0.6, pumped.damping * dice.decades(2, 40));
    const double from = dice.between(0.45, 0.9), to = dice.between(1.3, 2.2);
    const hb::Branch sweep = hb::frequency_response(
        pumped.model(), {.from = seed % 2 == 0 ? from : to, .to = seed % 2 == 0 ? to : from, .stability = true});
    REQUIRE(sweep.status);
    check_bands(pumped, sweep, from, to, bands, missed);
    for (const hb::Solution& point : sweep) {
      const hb::Stability found = hb::stability(point);
      const double truth = pumped.largest_multiplier(point.omega(), {}, 1500);
      worst = std::max(worst, std::abs(found.largest() - truth) / (found.errors()[0] + 1e-7));
      if (point.kind() != hb::PointKind::step) CHECK(truth > 1 - 1e-3);
    }
    CHECK(worst <= 3);
  }
  std::printf("%u pumped sweeps: %d of %d bands missed; true over stated error %.2f\n", count, missed, bands, worst);
  CHECK(bands >= static_cast<int>(count));
}

void run_forced(unsigned count) {
  double worst_motion = 0, worst_multiplier = 0;
  unsigned checked = 0, undecided = 0;
  for (unsigned seed = 1; seed <= count; ++seed) {
    INFO("seed " << seed);
    shooting::Dice dice(seed);
    Oscillator forced(dice);
    forced.damping *= 3;
    forced.force = dice.decades(0.05, 1);
    forced.cubic = dice.decades(0.01, 1);
    forced.stop = dice.decades(0.3, 10);
    forced.gap = dice.between(0, 0.5);
    const double omega = dice.between(0.6, 2.5);
    const hb::Solution found = hb::periodic_response(forced.model(), {.harmonics = 5 + dice.below(11), .omega = omega});
    REQUIRE(found.status);
    const hb::Series<double> first = found.series(0), second = forced.masses == 2 ? found.series(1) : 0 * first;
    const auto at = [&](double phase) {
      return Point{first(phase), second(phase), omega * first.derivative()(phase), omega * second.derivative()(phase)};
    };
    // A lone mass's idle entries decay, so that they neither stall Newton's method nor count.
    const shooting::Field field = [moving = forced.field(omega), lone = forced.masses == 1](double t, const Point& y) {
      return shooting::plus(moving(t, y), lone ? -5 : 0, {0, y[1], 0, y[3]});
    };
    const auto orbit = shooting::shoot(field, 4, at(0), full_turn / omega, false, 10000);
    const double stated = hb::accuracy(found).total();
    CHECK((orbit || stated > 0.01));
    if (!orbit) continue;
    ++checked;
    const hb::Stability stability = hb::stability(found);
    const double motion = shooting::relative_error(*orbit, at, 2, false) / (stated + 1e-6);
    // The integrator meets the stop within a step, which leaves its derivatives this error.
    const double multiplier =
        std::abs(stability.largest() - orbit->multiplier) / (stability.errors()[0] + 1e-3 * orbit->multiplier);
    CHECK(motion <= 3);
    CHECK(multiplier <= 3);
    const hb::Stability::Verdict verdict = stability.verdict();
    undecided += verdict == hb::Stability::Verdict::undecided;
    if (verdict != hb::Stability::Verdict::undecided)
      CHECK((verdict == hb::Stability::Verdict::stable) == (orbit->multiplier < 1));
    worst_motion = std::max(worst_motion, motion);
    worst_multiplier = std::max(worst_multiplier, multiplier);
  }
  std::printf("%u forced orbits, %u undecided; true over stated error: motion %.2f, multiplier %.2f\n", checked,
              undecided, worst_motion, worst_multiplier);
  CHECK(checked >= 0.95 * count);
}

TEST_CASE("parametric campaign", "[slow]") { run_pumped(12); }
TEST_CASE("parametric campaign, two hundred sweeps", "[.long]") { run_pumped(200); }
TEST_CASE("multiplier campaign", "[slow]") { run_forced(40); }
TEST_CASE("multiplier campaign, a thousand orbits", "[.long]") { run_forced(1000); }

}  // namespace campaign::multipliers
