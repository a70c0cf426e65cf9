// Stated errors against true ones, and cold starts that climb.
#include <cmath>
#include <numbers>

#include "eventhb/analysis/accuracy.hpp"
#include "eventhb/analysis/frequency_response.hpp"
#include "eventhb/analysis/limit_cycle.hpp"
#include "eventhb/analysis/nonlinear_mode.hpp"
#include "eventhb/analysis/simulation.hpp"
#include "eventhb/analysis/static_preload.hpp"
#include "eventhb/analysis/tracking.hpp"
#include "eventhb/elements/damped_stop.hpp"
#include "eventhb/elements/friction.hpp"
#include "eventhb/elements/unilateral.hpp"
#include "eventhb/model/first_order_system.hpp"
#include "support/catch.hpp"
#include "support/models.hpp"
#include "support/verdict.hpp"

namespace accuracy_test {

using namespace eventhb;
using Eigen::MatrixXd;
using std::numbers::pi;

/// Relative to the vibration, for unit masses. A free frequency counts too.
double distance(const Solution& rough, const Solution& fine) {
  MatrixXd gap = fine.coefficients();
  const double size = gap.rightCols(gap.cols() - 1).norm();
  gap.leftCols(rough.coefficients().cols()) -= rough.coefficients();
  return std::hypot(gap.norm() / size, rough.omega() / fine.omega() - 1);
}

void check_stated(const Solution& rough, const Solution& fine) {
  const Accuracy stated = accuracy(rough);
  REQUIRE(verdict(stated.status) == "success");
  CHECK(stated.reduction == 0);
  CHECK(distance(rough, fine) < 2 * stated.total());
  CHECK(distance(rough, fine) > stated.total() / 4);
}

TEST_CASE("every kind of solution states its error") {
  Structure model = support::two_masses(0.02);
  model.attach(Unilateral{.stiffness = 2, .gap = 0.5}, dof(0));
  model.excite(dof(1), model.parameter("force", 0.1));
  const auto forced = [&](const Harmonics& kept) { return periodic_response(model, {.harmonics = kept, .omega = 1}); };
  check_stated(forced(5), forced(61));
  check_stated(forced({1, 2, 3}), forced(61));

  const auto peak = [&](int order) { return track_resonance(forced(order), 0, "force", {.to = 0.11}).back(); };
  check_stated(peak(4), peak(41));

  const auto mode = [&](int order) {
    return nonlinear_mode(
               model, {.kind = ModeKind::periodic, .harmonics = order, .amplitude_of = dof(0), .from = 0.1, .to = 0.7})
        .back();
  };
  check_stated(mode(4), mode(41));
  CHECK(accuracy(static_preload(model)).total() == 0);
}

TEST_CASE("a stick-slip belt with too few harmonics says so") {
  // The friction falls with the slip speed, after a steep rise that stands for sticking.
  Table belt;
  const auto slip = rate(belt.input("x")) - 0.2;
  const auto stick = belt.state("stick", 200 * slip), back = belt.state("back", -1 - 0.8 * (slip + 0.005));
  belt.transition({.from = stick, .to = back, .when = slip < -0.005});
  belt.transition({.from = back, .to = stick, .when = slip > -0.005});
  Structure model = support::oscillator(1, 0, 1);
  model.attach(belt, dof(0));
  const Solution rough = limit_cycle(model, {.harmonics = 7}), fine = limit_cycle(model, {.harmonics = 63});
  REQUIRE(verdict(rough.status) == "success");
  REQUIRE(verdict(fine.status) == "success");
  CHECK(accuracy(rough).total() > std::max(0.01, std::abs(rough.omega() / fine.omega() - 1) / 3));
  CHECK(limit_cycle(model).omega() == Approx(fine.omega()).epsilon(0.01));
  CHECK(stability(rough).verdict() != Stability::Verdict::unstable);
  CHECK(stability(fine).verdict() == Stability::Verdict::stable);
}

TEST_CASE("the automatic order bounds the error of the mean by the vibration") {
  // A buck converter in discontinuous conduction. Matrix exponentials give its mean output.
  Table switches;
  const auto i = switches.input("i"), clock = switches.function_of_time({0, 0, 1});
  const double low = 1e-5, high = 1e5;
  const auto node = [&](double upper, double lower) { return (24 - i * upper) * lower / (upper + lower); };
  const auto on = switches.state("on", node(low, high)), coast = switches.state("coast", node(high, low));
  const auto idle = switches.state("idle", node(high, high));
  switches.transition({.from = on, .to = coast, .when = clock < 0});
  switches.transition({.from = coast, .to = on, .when = clock > 0});
  switches.transition({.from = idle, .to = on, .when = clock > 0});
  switches.transition({.from = coast, .to = idle, .when = i * high < 24});
  switches.transition({.from = idle, .to = coast, .when = i * high > 24});
  FirstOrderSystem model(MatrixXd{{1e-4, 0}, {0, 1e-4}}, MatrixXd{{0, -1}, {1, -0.1}});
  model.attach(switches, dof(0));
  const double tolerance = GENERATE(3e-2, 1e-2);
  const Solution found = periodic_response(model, {.harmonics = Harmonics::automatic(tolerance), .omega = 2e4 * pi});
  REQUIRE(verdict(found.status) == "success");
  CHECK(std::abs(found.mean(1) - 15.8462107) < tolerance * std::hypot(found.amplitude(0), found.amplitude(1)));
}

TEST_CASE("a cold start climbs, and spends few evaluations at the full order") {
  Structure model = support::oscillator(1, 0.05, 1);
  model.attach(Unilateral{.stiffness = 300, .gap = 0.3}, dof(0));
  model.excite(0, 1);
  int lowest = 1000, at_full_order = 0;
  const ProgressObserver watch = [&](const Progress& progress) {
    lowest = std::min(lowest, progress.harmonics);
    at_full_order += progress.harmonics == 63;
    return true;
  };
  const Solution found = periodic_response(model, {.harmonics = 63, .omega = 1.7, .progress = watch});
  REQUIRE(verdict(found.status) == "success");
  CHECK(simulate(found, {.periods = 1}).deviation() < 1e-2);
  CHECK(lowest == 7);
  CHECK(at_full_order <= 10);
  const ProgressObserver cancel = [](const Progress&) { return false; };
  CHECK(frequency_response(model, {.from = 1, .to = 2, .progress = cancel}).status.outcome == Outcome::cancelled);
}

TEST_CASE("a hopeless search is given up", "[slow]") {
  const double mass = 3.3612e-4, stop = 1e8, dashpot = 0.716 * std::sqrt(stop * mass);
  Structure valve = support::oscillator(mass, 0, 1488.6);
  valve.add_static_load(0, 0.6064);
  valve.excite(0, 2.0337);
  valve.attach(Friction{.kt = stop / 10, .limit = 1}, dof(0));
  valve.attach(DampedStop{.stiffness = stop, .damping = dashpot, .gap = 1.016e-3}, dof(0));
  valve.attach(DampedStop{.stiffness = stop, .damping = dashpot, .gap = 0}, -1 * dof(0));
  const Status status = periodic_response(valve, {.harmonics = Harmonics::automatic(1e-3), .omega = 500 * pi}).status;
  CHECK_THAT(status.reason, mentions("given up") || mentions("needs more than 300 harmonics"));
}

}  // namespace accuracy_test
