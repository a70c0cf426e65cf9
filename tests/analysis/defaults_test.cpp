// With no option for the harmonics, a result with success is within 1 %.
#include <algorithm>
#include <cmath>
#include <numbers>

#include "eventhb/eventhb.hpp"
#include "support/catch.hpp"
#include "support/models.hpp"

namespace default_settings {

namespace hb = eventhb;

/// Half the range of x'' + damping x' + x + force(x) + limit sign(x') = cos ωt, by time steps that stick exactly.
template <std::invocable<double> Force>
double integrated(double damping, Force force, double limit, double omega) {
  constexpr int steps = 20'000, periods = 150;
  const double h = 2 * std::numbers::pi / omega / steps;
  double x = 0, v = 0, low = 0, high = 0;
  for (int period = 0; period < periods; ++period) {
    low = high = x;
    for (int k = 0; k < steps; ++k) {
      v += h * (std::cos(omega * k * h) - damping * v - x - force(x));
      v -= std::clamp(v, -limit * h, limit * h);
      x += h * v;
      low = std::min(low, x);
      high = std::max(high, x);
    }
  }
  return (high - low) / 2;
}

template <class Law>
hb::Structure forced(double damping, const Law& law, double force = 1) {
  hb::Structure model = support::oscillator(1, damping, 1);
  model.attach(law, 0);
  model.excite(0, model.parameter("force", force));
  return model;
}

TEST_CASE("A stiff stop gets the harmonics that it needs, and a number is kept") {
  const hb::Structure model = forced(0.05, hb::Unilateral{.stiffness = 300, .gap = 0.5});
  const double right = integrated(
      0.05, [](double x) { return 300 * std::max(x - 0.5, 0.0); }, 0, 1.7);
  const hb::Solution found = periodic_response(model, {.omega = 1.7});
  REQUIRE(found.status);
  CHECK(found.half_peak_to_peak(0) == Approx(right).epsilon(0.01));
  CHECK(found.truncation_error() <= 0.01);
  CHECK(periodic_response(model, {.harmonics = 7, .omega = 1.7}).harmonics().highest() == 7);
}

TEST_CASE("Rigid friction that comes to rest in each period agrees with time steps") {
  const double omega = GENERATE(0.5, 1.5);
  const hb::Solution found = periodic_response(forced(0.1, rigid(hb::Friction{.limit = 0.7})), {.omega = omega});
  REQUIRE(found.status);
  CHECK(found.half_peak_to_peak(0) == Approx(integrated(
                                                 0.1, [](double) { return 0.0; }, 0.7, omega))
                                          .epsilon(0.01));
}

TEST_CASE("Two orders of a rigid law that agree by chance are not trusted") {
  const hb::Structure model = forced(0.02, rigid(hb::Friction{.limit = 1 / 1.4}));
  const hb::Solution found = periodic_response(model, {.omega = 0.3});
  REQUIRE(found.status);
  CHECK(found.half_peak_to_peak(0) == Approx(integrated(
                                                 0.02, [](double) { return 0.0; }, 1 / 1.4, 0.3))
                                          .epsilon(0.01));
}

TEST_CASE("A rigid law's answer does not depend on where the sweep began") {
  const hb::Structure model = forced(0.05, rigid(hb::Friction{.limit = 0.3}));
  const auto amplitude = [&](double from) {
    const hb::Branch branch = frequency_response(model, {.harmonics = 15, .from = from, .to = 1.2});
    REQUIRE(branch.status);
    return branch.back().amplitude(0);
  };
  CHECK(amplitude(0.8) == Approx(amplitude(2)).epsilon(1e-6));
}

TEST_CASE("Rigid dampers that hold a ring twice over leave it at rest") {
  const Eigen::MatrixXd one{{1}};
  hb::CyclicStructure ring(one, 0.02 * one, one, {.sectors = 6}, 2);
  ring.attach(rigid(hb::Friction{.limit = 1}), ring.next(0) - hb::dof(0));
  ring.excite(0, 0.1);
  const hb::Solution found = periodic_response(ring, {.omega = 0.9});
  REQUIRE(found.status);
  CHECK(found.amplitude(0) < 1e-9);
}

TEST_CASE("A sweep that would need too many harmonics keeps its points, and gives the error") {
  const hb::Structure model = forced(0.05, hb::Unilateral{.stiffness = 1000, .gap = 2});
  const hb::Branch branch =
      frequency_response(model, {.harmonics = hb::Harmonics::automatic(0.01, 9), .from = 0.5, .to = 2});
  CHECK(branch.status.outcome == hb::Outcome::limit_exceeded);
  CHECK_THAT(branch.status.reason, mentions("an error of"));
  REQUIRE(branch.size() > 1);
  for (const hb::Solution& point : branch) CHECK(point.truncation_error() <= 0.01);
}

TEST_CASE("A harmonic above the order that meets a natural frequency is not stepped over") {
  // The second mode lies at 11 times a frequency of the range, and only the friction excites it.
  hb::Structure model(Eigen::MatrixXd{{1, 0}, {0, 1e-3}}, Eigen::MatrixXd{{0.05, 0}, {0, 5e-6}},
                      Eigen::MatrixXd{{1, 0}, {0, 0.05}});
  model.attach(hb::Friction{.kt = 0.02, .limit = 0.002}, hb::dof(0) + hb::dof(1));
  model.excite(0, 1);
  hb::SweepOptions sweep{.from = 0.6, .to = 0.7, .peaks_of = hb::dof(1)};
  const hb::Branch found = frequency_response(model, sweep);
  sweep.harmonics = 45;
  sweep.steps.max_step = 0.005;
  const hb::Branch fine = frequency_response(model, sweep);
  REQUIRE((found.status && fine.status));
  REQUIRE(fine.highest(1).amplitude(1) > 1.5 * fine.front().amplitude(1));
  CHECK(found.highest(1).amplitude(1) == Approx(fine.highest(1).amplitude(1)).epsilon(0.01));
}

TEST_CASE("The accuracy in a direction is that of its amplitude and its mean") {
  hb::Structure model = support::two_masses(0.05);
  model.attach(hb::Unilateral{.stiffness = 10, .gap = 0.2}, 0);
  model.excite(1, 0.3);
  const hb::Solution found = periodic_response(model, {.harmonics = 3, .omega = 0.8});
  const hb::Solution exact = periodic_response(model, {.harmonics = 60, .omega = 0.8, .guess = found});
  const hb::Accuracy stated = accuracy(found, 1);
  const double of_amplitude = std::abs(found.amplitude(1) / exact.amplitude(1) - 1);
  const double of_mean = std::abs(found.mean(1) - exact.mean(1)) / std::hypot(exact.mean(1), exact.amplitude(1));
  CHECK((of_amplitude < stated.truncation && stated.truncation < 10 * of_amplitude));
  CHECK((of_mean < stated.mean && stated.mean < 10 * of_mean));
}

TEST_CASE("Tracking keeps the tolerance of its start") {
  const hb::Structure model = forced(0.05, hb::Unilateral{.stiffness = 100, .gap = 1}, 0.03);
  const auto peak = [&](const hb::Harmonics& harmonics) {
    const hb::Branch peaks =
        track_resonance(periodic_response(model, {.harmonics = harmonics, .omega = 1}), 0, "force", {.to = 0.1});
    REQUIRE(peaks.status);
    return peaks.back().amplitude(0);
  };
  CHECK(peak(hb::Harmonics::automatic(1e-4)) == Approx(peak(80)).epsilon(1e-4));
}

TEST_CASE("A shaker test chooses its harmonics") {
  const hb::Structure model = forced(0.05, hb::Unilateral{.stiffness = 200, .gap = 0.5});
  hb::ControlledSweepOptions sweep{.amplitude = 0.7, .from = 1.5, .to = 1.7};
  const hb::Branch found = controlled_response(model, "force", sweep);
  sweep.harmonics = 80;
  const hb::Branch fine = controlled_response(model, "force", sweep);
  REQUIRE((found.status && fine.status));
  CHECK(found.back().parameter("force") == Approx(fine.back().parameter("force")).epsilon(0.01));
}

/// With a unit oscillator, x'' + x = x² + 0.01 (p - x) x', which has a saddle at x = 1.
struct TakensForce {
  void define(hb::Table& table) const {
    const hb::Expression x = table.input("x");
    table.state("only", -x * x - 0.01 * (table.parameter("p", 0) - x) * rate(x));
  }
};

TEST_CASE("A branch of limit cycles ends at its homoclinic orbit") {
  hb::Structure model = support::oscillator(1, 0, 1);
  model.attach(TakensForce{}, 0);
  const hb::Branch cycles = limit_cycle_branch(model, "p", {.from = 0.05, .to = 0.5});
  CHECK_THAT(cycles.status.reason, mentions("homoclinic"));
  REQUIRE_FALSE(cycles.empty());
  // On the loop x = 1 - 1.5 sech²(t / 2), Melnikov's integral of (p - x) x'² vanishes at p = 1/7.
  CHECK(cycles.back().parameter("p") == Approx(1.0 / 7).epsilon(0.005));
}

}  // namespace default_settings
