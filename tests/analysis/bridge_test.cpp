// A model in which little but its switches holds a coordinate.
#include "eventhb/eventhb.hpp"
#include "support/catch.hpp"

namespace bridge_test {

namespace hb = eventhb;
using Eigen::MatrixXd;

constexpr double source = 17, inner = 0.5, capacity = 1.5e-3, omega = 100 * std::numbers::pi;
constexpr hb::Diode diode{.drop = 0.7, .resistance = 0.1};

/// By Heun's method, with two diodes in series and no leak.
double integrated_mean(double load) {
  constexpr int steps = 4000, periods = 30;
  constexpr double dt = 2 * std::numbers::pi / omega / steps;
  const auto rate = [&](int step, double v) {
    const double forward = source * std::abs(std::cos(omega * dt * step)) - 2 * diode.drop - v;
    return (std::max(forward, 0.0) / (inner + 2 * diode.resistance) - v / load) / capacity;
  };
  double v = 0, mean = 0;
  for (int step = 0; step < steps * periods; ++step) {
    v += dt / 2 * (rate(step, v) + rate(step + 1, v + dt * rate(step, v)));
    if (step >= steps * (periods - 1)) mean += v / steps;
  }
  return mean;
}

TEST_CASE("a diode bridge with a floating source is solved at any order") {
  const auto [harmonics, load] = GENERATE(table<int, double>({{15, 150}, {31, 150}, {31, 20}, {63, 150}}));
  CAPTURE(harmonics, load);
  constexpr double g = 1 / inner, leak = 1e-6;  // The nodes are the source's two ends and the output.
  hb::FirstOrderSystem model(MatrixXd{{0, 0, 0}, {0, 0, 0}, {0, 0, capacity}},
                             MatrixXd{{-g, g, 0}, {g, -g - leak, 0}, {0, 0, -1 / load}});
  for (const int end : {0, 1}) {
    model.attach(diode, hb::dof(end) - hb::dof(2), hb::dof(2) - hb::dof(end));
    model.attach(diode, -hb::dof(end), hb::dof(end));
  }
  model.excite(hb::dof(0) - hb::dof(1), source * g);
  const auto within_budget = [](const hb::Progress& progress) { return progress.evaluations < 4000; };
  const hb::Solution found =
      periodic_response(model, {.harmonics = harmonics, .omega = omega, .progress = within_budget});
  REQUIRE(found.status);
  CHECK(found.mean(2) == Approx(integrated_mean(load)).epsilon(1e-3));
}

}  // namespace bridge_test
