// Limit cycles from a cold start, equilibria, and the branches between them. Periods without a closed form are from
// SciPy's integrators, or from matrix exponentials for the relay.
#include <cmath>
#include <numbers>

#include "eventhb/analysis/accuracy.hpp"
#include "eventhb/analysis/equilibria.hpp"
#include "eventhb/analysis/limit_cycle.hpp"
#include "eventhb/analysis/simulation.hpp"
#include "eventhb/analysis/static_preload.hpp"
#include "eventhb/elements/cubic.hpp"
#include "eventhb/model/first_order_system.hpp"
#include "support/catch.hpp"
#include "support/models.hpp"
#include "support/verdict.hpp"

namespace self_excited_test {

using namespace eventhb;
using Eigen::MatrixXd;

double period_of(const Solution& cycle) {
  REQUIRE(verdict(cycle.status) == "success");
  return 2 * std::numbers::pi / cycle.omega();
}

/// x' = 1 - (b + 1) x + x² y, y' = b x - x² y. It rests at (1, b), and starts to oscillate at b = 2 with ω = 1.
FirstOrderSystem brusselator(double b) {
  Table reaction;
  const auto x = reaction.input("x"), y = reaction.input("y");
  reaction.state("only", x * x * y - reaction.parameter("b", b) * x);
  FirstOrderSystem model(MatrixXd::Identity(2, 2), MatrixXd{{-1, 0}, {0, 0}});
  model.attach(reaction, {dof(0), dof(1)}, {dof(0) - dof(1)});
  model.add_static_load(0, 1);
  return model;
}

FirstOrderSystem thermostat() {
  Table relay;
  const auto sensed = relay.input("sensed"), power = relay.parameter("power", 2);
  const auto on = relay.state("on", power), off = relay.state("off", -power);
  relay.transition({.from = on, .to = off, .when = sensed > 21});
  relay.transition({.from = off, .to = on, .when = sensed < 20});
  FirstOrderSystem model(MatrixXd::Identity(2, 2), MatrixXd{{-0.2, 0}, {2, -2}});
  model.attach(relay, dof(1), dof(0));
  model.add_static_load(0, 4.1);
  return model;
}

/// x' = -y - z, y' = x + 0.2 y, z' = 0.2 + (x - c) z.
FirstOrderSystem roessler() {
  Table product;
  const auto x = product.input("x"), z = product.input("z");
  product.state("only", (x - product.parameter("c", 2)) * z);
  FirstOrderSystem model(MatrixXd::Identity(3, 3), MatrixXd{{0, -1, -1}, {1, 0.2, 0}, {0, 0, 0}});
  model.attach(product, {dof(0), dof(2)}, {dof(2)});
  model.add_static_load(2, 0.2);
  return model;
}

TEST_CASE("cycles are found cold, wherever they lie") {
  const Harmonics fine = Harmonics::automatic(1e-5);
  CHECK(period_of(limit_cycle(brusselator(3), {.harmonics = fine})) == Approx(7.15691992).epsilon(1e-5));

  FirstOrderSystem nerve(MatrixXd::Identity(2, 2), MatrixXd{{1, -1}, {0.08, -0.064}});
  nerve.attach(Cubic{.stiffness = -1.0 / 3}, dof(0));
  nerve.add_static_load(0, 0.3);
  CHECK(period_of(limit_cycle(nerve, {.harmonics = fine})) == Approx(38.2110679).epsilon(1e-5));

  CHECK(period_of(limit_cycle(thermostat(), {.harmonics = 31})) == Approx(2.65196093).epsilon(1e-4));
  const Branch guessed = limit_cycle_branch(thermostat(), "power",
                                            {.harmonics = 31, .from = 2, .to = 3, .omega = 2.37, .amplitude = 1.08});
  CHECK(verdict(guessed.status) == "success");
  CHECK(period_of(guessed.front()) == Approx(2.65196093).epsilon(1e-4));
}

TEST_CASE("a simulation seeds a cycle") {
  const Trajectory motion = simulate(brusselator(3), {.omega = 1, .displacement = Eigen::Vector2d(0.5, 0)});
  CHECK(period_of(motion.steady_state(Harmonics::automatic(1e-6))) == Approx(7.15691992).epsilon(1e-6));
  CHECK_FALSE(simulate(brusselator(1), {.omega = 1, .displacement = Eigen::Vector2d(0.5, 0)}).steady_state().status);
}

TEST_CASE("a search that fails ends soon, and can be cancelled") {
  Table reaction;
  const auto spent = reaction.input("spent"), heat = reaction.input("heat");
  reaction.state("only", 0.135 * (1 - spent) * exp(heat));
  FirstOrderSystem reactor(MatrixXd::Identity(2, 2), MatrixXd{{-1, 0}, {0, -1.74}});
  reactor.attach(reaction, {dof(0), dof(1)}, {dof(0) + 7.06 * dof(1)});
  std::size_t evaluations = 0, most = 30'000;
  const ProgressObserver count = [&](const Progress& progress) { return (evaluations = progress.evaluations) < most; };
  CHECK_THAT(limit_cycle(reactor, {.progress = count}).status.reason, mentions("comes to rest"));
  most = 10;
  CHECK(limit_cycle(reactor, {.progress = count}).status.outcome == Outcome::cancelled);
  CHECK(evaluations == 10);
}

TEST_CASE("an equilibrium is found away from the origin, or where the user names it") {
  CHECK(static_preload(brusselator(3)).mean(1) == Approx(3).epsilon(1e-10));

  Structure wells = support::oscillator(1, 0.1, -1);
  wells.attach(Cubic{.stiffness = 1}, dof(0));
  wells.excite(0, 1e-6);
  const double side = GENERATE(-1.0, 1.0);
  wells.rest_near(Eigen::VectorXd::Constant(1, 0.8 * side));
  const Solution found = periodic_response(wells, {.omega = 1});
  CHECK(found.mean(0) == Approx(side).epsilon(1e-9));
  CHECK(found.amplitude(0) == Approx(1e-6 / std::hypot(2 - 1, 0.1)).epsilon(1e-8));
  CHECK_THROWS_WITH(wells.rest_near(Eigen::Vector2d(1, 1)), mentions("2 entries, not 1"));

  FirstOrderSystem restless(MatrixXd::Identity(1, 1), MatrixXd::Zero(1, 1));
  Table growth;
  growth.state("only", 1 + pow(growth.input("x"), 2));
  restless.attach(growth, dof(0));
  CHECK_THAT(static_preload(restless).status.reason, mentions("all rates vanish"));
}

TEST_CASE("cycles start at the Hopf points of equilibria") {
  const Branch rests = equilibrium_branch(brusselator(1), "b", {.from = 0.5, .to = 3});
  REQUIRE(verdict(rests.status) == "success");
  CHECK(rests.back().mean(1) == Approx(3).epsilon(1e-10));
  CHECK((stability(rests.front()).is_stable() && !stability(rests.back()).is_stable()));
  const std::vector<Solution> hopf = rests.of_kind(PointKind::hopf);
  REQUIRE(hopf.size() == 1);
  CHECK(hopf[0].parameter("b") == Approx(2).epsilon(1e-7));
  CHECK(hopf[0].omega() == Approx(1).epsilon(1e-7));
  const Branch cycles = switch_branch(hopf[0], {.from = 1, .to = 3, .harmonics = Harmonics::automatic(1e-6)});
  CHECK(verdict(cycles.status) == "success");
  CHECK(period_of(cycles.back()) == Approx(7.15691992).epsilon(1e-6));
}

TEST_CASE("cycles between two near Hopf points end at the second, in any unit") {
  // The damping (p - 0.3)² - 1e-4 + (x / unit)² is negative at rest for 0.29 < p < 0.31.
  const double unit = GENERATE(1e-6, 1.0, 1e5);
  Structure model = support::oscillator(1, 0, 4);
  Table drag;
  const auto x = drag.input("x");
  drag.state("only", (pow(drag.parameter("p", 0) - 0.3, 2) - 1e-4 + pow(x / unit, 2)) * rate(x));
  model.attach(drag, dof(0));
  const std::vector<Solution> hopf = equilibrium_branch(model, "p", {.from = 0, .to = 1}).of_kind(PointKind::hopf);
  REQUIRE(hopf.size() == 2);
  CHECK(hopf[0].parameter("p") == Approx(0.29).epsilon(1e-5));
  CHECK(hopf[0].omega() == Approx(2).epsilon(1e-7));
  const Branch cycles = switch_branch(hopf[0], {.from = 0, .to = 1, .at = {0.3}});
  REQUIRE(verdict(cycles.status) == "success");
  CHECK(cycles.back().parameter("p") == Approx(0.31).epsilon(1e-5));
  CHECK(cycles.of_kind(PointKind::at).at(0).amplitude(0) == Approx(0.02 * unit).epsilon(1e-5));
}

TEST_CASE("a cycle's branch is switched where its period doubles") {
  const Branch single = limit_cycle_branch(roessler(), "c", {.harmonics = 20, .from = 2, .to = 3, .stability = true});
  const Solution flip = single.of_kind(PointKind::period_doubling).at(0);
  CHECK(flip.parameter("c") == Approx(2.8324).epsilon(1e-4));
  CHECK(period_of(switch_branch(flip, {.from = 2, .to = 3.5}).back()) == Approx(11.5452183).epsilon(1e-6));
  CHECK_THROWS_WITH(branch_through(flip, {.from = 0.5, .to = 2}), mentions("limit cycle"));
}

TEST_CASE("a cycle's branch is switched where its symmetry breaks") {
  // The first two equations circle with the radius 1, and z' = (p - r²) z - z³ leaves 0 at p = 1.
  Table law;
  const auto x = law.input("x"), y = law.input("y"), z = law.input("z"), square = x * x + y * y;
  law.state("only", {(1 - square) * x, (1 - square) * y, (law.parameter("p", 0) - square - z * z) * z});
  FirstOrderSystem model(MatrixXd::Identity(3, 3), MatrixXd{{0, -2, 0}, {2, 0, 0}, {0, 0, 0}});
  model.attach(law, {dof(0), dof(1), dof(2)});
  const Branch even = limit_cycle_branch(model, "p", {.harmonics = 3, .from = -0.5, .to = 2, .stability = true});
  const Branch side = switch_branch(even.of_kind(PointKind::branch_point).at(0), {.from = 0, .to = 2});
  REQUIRE(verdict(side.status) == "success");
  CHECK(std::abs(side.back().mean(2)) == Approx(1).epsilon(1e-8));
}

TEST_CASE("a rough cycle has the right multiplier") {
  Structure model = support::oscillator(1, 0, 1);
  Table van_der_pol;
  const auto x = van_der_pol.input("x");
  van_der_pol.state("only", 2 * (x * x - 1) * rate(x));
  model.attach(van_der_pol, dof(0));
  const Stability found = stability(limit_cycle(model));
  CHECK(found.largest() == Approx(1.27e-8).epsilon(0.01));  // By Liouville's formula.
  CHECK(found.verdict() == Stability::Verdict::stable);
}

}  // namespace self_excited_test
