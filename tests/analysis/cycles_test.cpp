// First-order systems, limit cycles and automatic harmonics.
#include <algorithm>
#include <cmath>
#include <numbers>

#include "eventhb/analysis/limit_cycle.hpp"
#include "eventhb/analysis/nonlinear_mode.hpp"
#include "eventhb/analysis/sensitivity.hpp"
#include "eventhb/elements/cubic.hpp"
#include "eventhb/elements/diode.hpp"
#include "eventhb/elements/friction.hpp"
#include "eventhb/elements/unilateral.hpp"
#include "eventhb/model/first_order_system.hpp"
#include "eventhb/model/structure.hpp"
#include "support/catch.hpp"
#include "support/reference.hpp"

namespace cycles_test {

using namespace eventhb;
using Eigen::MatrixXd;
using std::numbers::pi;

constexpr double van_der_pol_period = 6.66328686;

struct VanDerPol {
  double mu = 1, unit = 1;

  void define(Table& table) const {
    const auto x = table.input("x");
    table.state("only", table.parameter("mu", mu) * (x * x / (unit * unit) - 1) * rate(x));
  }
};

/// With the rotation of the linear part, r' = r (growth + r² - r⁴) exactly.
struct Radial {
  void define(Table& table) const {
    const auto x = table.input("x"), y = table.input("y"), square = x * x + y * y;
    const auto gain = table.parameter("growth", 1) + table.parameter("quadratic", 1) * square - square * square;
    table.state("only", {gain * x, gain * y});
  }
};

/// Damping that is negative only at middling amplitudes.
struct Quintic {
  void define(Table& table) const {
    const auto x = table.input("x");
    table.state("only", (table.parameter("linear", 0) - x * x + pow(x, 4)) * rate(x));
  }
};

/// A clock's escapement: a constant push along the motion.
struct Escapement {
  void define(Table& table) const {
    const auto x = table.input("x");
    const auto forward = table.state("forward", -1), backward = table.state("backward", 1);
    table.transition({.from = forward, .to = backward, .when = rate(x) < 0});
    table.transition({.from = backward, .to = forward, .when = rate(x) > 0});
  }
};

Structure van_der_pol(double mu = 1, double unit = 1) {
  Structure model(MatrixXd{{1.0}}, {}, MatrixXd{{1.0}});
  model.attach(VanDerPol{mu, unit}, 0);
  return model;
}

/// x' = mu x - z - y,  y' = x,  0 = mu x³ / 3 - z.
FirstOrderSystem lienard(double mu) {
  FirstOrderSystem model(MatrixXd{{1, 0, 0}, {0, 1, 0}, {0, 0, 0}}, MatrixXd{{mu, -1, -1}, {1, 0, 0}, {0, 0, -1}});
  model.attach(Cubic{mu / 3}, 0, 2);
  return model;
}

FirstOrderSystem radial() {
  FirstOrderSystem model(MatrixXd::Identity(2, 2), MatrixXd{{0, -3}, {3, 0}});
  model.attach(Radial{}, {0, 1});
  return model;
}

FirstOrderSystem rectifier(const support::Row& row) {
  FirstOrderSystem model(MatrixXd{{row["capacitance"], 0}, {0, 0}}, MatrixXd{{-1 / row["load"], 0}, {0, -1}});
  model.attach(Diode{.drop = row["drop"], .resistance = row["series"]}, between(1, 0), 0);
  model.excite(1, row["source"]);
  return model;
}

double period(const Solution& cycle) {
  INFO(cycle.status.reason);
  REQUIRE(cycle.status);
  return 2 * pi / cycle.omega();
}

TEST_CASE("A rectifier with a constraint row matches time integration") {
  const support::Row row = support::reference("rectifier").at(0);
  const Solution found = periodic_response(rectifier(row), {.harmonics = 31, .omega = row["omega"]});
  CHECK(found.mean(0) == Approx(row["mean"]).epsilon(1e-4));
  CHECK(std::abs(found.harmonic(0, 1)) == Approx(row["first_harmonic"]).epsilon(1e-4));
  CHECK(std::abs(found.harmonic(1, 1) - row["source"]) < 1e-10);
}

TEST_CASE("A first-order form has the response and the modes of its structure") {
  Structure second(MatrixXd{{2.0}}, MatrixXd{{0.1}}, MatrixXd{{3.0}});
  second.attach(Cubic{0.5}, 0);
  second.excite(0, 0.4);
  FirstOrderSystem first(MatrixXd{{1, 0}, {0, 2}}, MatrixXd{{0, 1}, {-3, -0.1}});
  first.attach(Cubic{0.5}, 0, -dof(1));
  first.excite(1, 0.4);
  const auto folds = frequency_response(first, {.from = 0.8, .to = 2.5}).of_kind(PointKind::fold);
  const auto expected = frequency_response(second, {.from = 0.8, .to = 2.5}).of_kind(PointKind::fold);
  REQUIRE(folds.size() == 2);
  for (std::size_t i = 0; i < 2; ++i) CHECK(folds[i].omega() == Approx(expected.at(i).omega()).epsilon(1e-9));
  const ModeOptions options{.kind = ModeKind::complex, .amplitude_of = 0, .from = 0.1, .to = 2};
  CHECK(nonlinear_mode(first, options).back().zeta() ==
        Approx(nonlinear_mode(second, options).back().zeta()).epsilon(1e-8));
}

TEST_CASE("The van der Pol period is found without a guess, from rough ones, and in any unit") {
  const auto expected = Approx(van_der_pol_period).epsilon(2e-9);
  for (const double unit : {1.0, 1e-9, 1e6})
    CHECK(period(limit_cycle(van_der_pol(1, unit), {.harmonics = 31})) == expected);
  CHECK(period(limit_cycle(lienard(1), {.harmonics = 31})) == expected);
  for (const double omega : {0.4, 2.5}) {
    for (const double amplitude : {0.2, 6.0}) {
      CHECK(period(limit_cycle(van_der_pol(), {.harmonics = 31, .omega = omega, .amplitude = amplitude})) == expected);
      CHECK(period(limit_cycle(lienard(1), {.harmonics = 31, .omega = omega, .amplitude = amplitude})) == expected);
    }
  }
}

TEST_CASE("A relaxation oscillation is the same by every route") {
  const Branch branch = limit_cycle_branch(van_der_pol(), "mu", {.harmonics = 61, .from = 0.1, .to = 3, .at = {1}});
  REQUIRE(branch.status);
  CHECK(period(branch.of_kind(PointKind::at).at(0)) == Approx(van_der_pol_period).epsilon(2e-9));
  const auto expected = Approx(period(branch.back())).epsilon(1e-8);
  CHECK(period(limit_cycle(van_der_pol(3), {.harmonics = 61})) == expected);
  CHECK(period(limit_cycle(lienard(3), {.harmonics = 61, .omega = 1, .amplitude = 2})) == expected);
  CHECK(period(limit_cycle(van_der_pol(3), {.harmonics = 61, .guess = branch.front()})) == expected);
}

TEST_CASE("Limit cycles are followed through a fold to their Hopf bifurcation") {
  const Branch branch = limit_cycle_branch(radial(), "growth", {.harmonics = 3, .from = 1, .to = -1});
  CHECK_THAT(branch.status.reason, mentions("Hopf"));
  CHECK(std::abs(branch.back().parameter("growth")) < 1e-5);
  REQUIRE(branch.of_kind(PointKind::fold).size() == 1);
  CHECK(branch.of_kind(PointKind::fold)[0].parameter("growth") == Approx(-0.25).epsilon(1e-9));
  for (const Solution& point : branch) {
    const double square = std::pow(point.amplitude(0), 2);
    CHECK(std::abs(point.parameter("growth") + square - square * square) < 1e-9);
    CHECK(point.omega() == Approx(3).epsilon(1e-9));
  }
  const double radius = branch.front().amplitude(0);
  CHECK(sensitivity(branch.front(), {"growth"}).amplitude(0).gradient[0] ==
        Approx(1 / (4 * std::pow(radius, 3) - 2 * radius)).epsilon(1e-8));
}

TEST_CASE("An isolated family of limit cycles closes, also across changes of order") {
  Structure model(MatrixXd{{1.0}}, {}, MatrixXd{{1.0}});
  model.attach("damper", Quintic{}, 0);
  const Expression p = model.parameter("p", 0);
  model.tie("damper.linear", 0.02 + p * p);
  const Solution guess = limit_cycle(model, {.omega = 1, .amplitude = 1.5});
  for (const Harmonics& harmonics : {Harmonics(15), Harmonics::automatic(1e-6)}) {
    const Branch branch = limit_cycle_branch(model, "p", {.harmonics = harmonics, .from = 0, .to = 1, .guess = guess});
    CHECK(branch.status);
    CHECK(branch.closed);
    CHECK(branch.of_kind(PointKind::fold).size() == 2);
  }
}

TEST_CASE("A guess chooses between two limit cycles") {
  FirstOrderSystem model = radial();
  model.set("growth", -0.16);
  CHECK(limit_cycle(model, {.omega = 2, .amplitude = 0.3}).amplitude(0) == Approx(std::sqrt(0.2)).epsilon(1e-9));
  CHECK(limit_cycle(model, {.omega = 2, .amplitude = 1.5}).amplitude(0) == Approx(std::sqrt(0.8)).epsilon(1e-9));
}

TEST_CASE("An escapement's jumping force sustains the amplitude of its closed form") {
  const double zeta = 0.05, root = std::sqrt(1 - zeta * zeta), decay = std::exp(-pi * zeta / root);
  Structure clock(MatrixXd{{1.0}}, MatrixXd{{2 * zeta}}, MatrixXd{{1.0}});
  clock.attach(Escapement{}, 0);
  const Solution cycle = limit_cycle(clock, {.harmonics = 61, .omega = 1.3, .amplitude = 5});
  CHECK(period(cycle) == Approx(2 * pi / root).epsilon(1e-3));
  CHECK(cycle.peak(0) == Approx((1 + decay) / (1 - decay)).epsilon(1e-3));
}

TEST_CASE("Where there is no limit cycle, the answer says so") {
  Structure spring(MatrixXd{{1.0}}, {}, MatrixXd{{1.0}});
  spring.attach(Cubic{1}, 0);
  CHECK_THAT(limit_cycle(spring).status.reason, mentions("no limit cycle"));
  CHECK_THAT(limit_cycle(spring, {.omega = 1, .amplitude = 1}).status.reason, mentions("conservative"));
  spring.add_damping(MatrixXd{{0.1}});
  CHECK_THAT(limit_cycle(spring).status.reason, mentions("no limit cycle"));
  CHECK_THROWS_WITH(limit_cycle(spring, {.omega = 1}), mentions("both"));
  spring.excite(0, 1);
  CHECK_THROWS_WITH(limit_cycle(spring), mentions("autonomous"));
}

/// Between two solutions in the same phase, relative to the vibration.
double distance(const Solution& coarse, const Solution& fine) {
  MatrixXd difference = fine.coefficients();
  const double size = difference.rightCols(difference.cols() - 1).norm();
  difference.leftCols(coarse.coefficients().cols()) -= coarse.coefficients();
  return difference.norm() / size;
}

/// Checks the true error of each point but the folds, where the frequency does not determine the motion.
void check_sweep(const Model& model, double from, double to, int many) {
  const Branch branch = frequency_response(model, {.harmonics = Harmonics::automatic(1e-6), .from = from, .to = to});
  INFO(branch.status.reason);
  REQUIRE(branch.status);
  int highest = 0;
  double worst = 0;
  for (const Solution& point : branch) {
    highest = std::max(highest, point.harmonics().highest());
    CHECK(point.truncation_error() <= 1e-6);
    if (point.kind() == PointKind::fold) continue;
    worst = std::max(
        worst, distance(point, periodic_response(model, {.harmonics = many, .omega = point.omega(), .guess = point})));
  }
  CHECK(worst < 1e-5);
  CHECK(3 * highest <= 2 * many);
  CHECK(branch.back().harmonics().highest() < highest);
  const Branch fixed = frequency_response(model, {.harmonics = highest, .from = from, .to = to});
  CHECK(branch.of_kind(PointKind::fold).size() == fixed.of_kind(PointKind::fold).size());
}

template <class T>
Structure forced_masses(const T& law, double damping, double force) {
  Structure model(MatrixXd::Identity(2, 2), damping * MatrixXd::Identity(2, 2), MatrixXd{{2, -1}, {-1, 2}});
  model.attach(law, 0);
  model.excite(1, force);
  return model;
}

TEST_CASE("Automatic harmonics keep the true error within ten tolerances") {
  SECTION("smooth") { check_sweep(forced_masses(Cubic{0.5}, 0.02, 0.3), 0.25, 1.5, 45); }
  SECTION("friction") { check_sweep(forced_masses(Friction{.kt = 0.35, .limit = 0.1}, 0.01, 0.1), 0.8, 1.5, 91); }
  SECTION("a stop") { check_sweep(forced_masses(Unilateral{.stiffness = 5, .gap = 0.5}, 0.05, 0.1), 0.8, 1.4, 121); }
}

TEST_CASE("Automatic harmonics find a high harmonic that resonates") {
  Structure model(MatrixXd::Identity(2, 2), MatrixXd{{0.1, 0}, {0, 1e-4}}, MatrixXd{{2, 0}, {0, 75 * 75}});
  model.attach(Friction{.kt = 0.1, .limit = 0.03}, 0, dof(0) + dof(1));
  model.excite(0, 1);
  const Solution found = periodic_response(model, {.harmonics = Harmonics::automatic(1e-4), .omega = 1});
  CHECK(found.harmonics().highest() >= 75);
  CHECK(distance(found, periodic_response(model, {.harmonics = 200, .omega = 1, .guess = found})) < 1e-4);
}

TEST_CASE("Automatic harmonics serve single solutions, modes and limit cycles") {
  const support::Row row = support::reference("rectifier").at(0);
  const Solution found =
      periodic_response(rectifier(row), {.harmonics = Harmonics::automatic(1e-6), .omega = row["omega"]});
  const double error =
      distance(found, periodic_response(rectifier(row), {.harmonics = 500, .omega = row["omega"], .guess = found}));
  CHECK(found.truncation_error() == Approx(error).epsilon(0.5));
  CHECK(error < 2e-6);

  CHECK(period(limit_cycle(van_der_pol(), {Harmonics::automatic(1e-8)})) == Approx(van_der_pol_period).epsilon(1e-8));
  const Branch cycles = limit_cycle_branch(van_der_pol(), "mu", {Harmonics::automatic(1e-6), 2, 0.1, {1}});
  CHECK(period(cycles.of_kind(PointKind::at).at(0)) == Approx(van_der_pol_period).epsilon(1e-6));
  CHECK(cycles.back().harmonics().highest() < cycles.front().harmonics().highest() / 2);

  const Branch mode = nonlinear_mode(forced_masses(Cubic{0.5}, 0, 0),
                                     {.harmonics = Harmonics::automatic(1e-6), .from = 1e-3, .to = 6000, .at = {100}});
  REQUIRE(mode.status);
  const auto rows = support::reference("cubic_mode");
  CHECK(mode.of_kind(PointKind::at).at(0).omega() == Approx(rows[4]["omega"]).epsilon(1e-6));
  for (std::size_t i = 0; i < 2; ++i) {
    CHECK(energy(mode.of_kind(PointKind::fold).at(i)) == Approx(rows[5 + i]["energy"]).epsilon(1e-5));
  }
}

TEST_CASE("Changes of order lose no bifurcation and repeat none") {
  const auto located = [](const Harmonics& harmonics) {
    const Branch branch =
        frequency_response(forced_masses(Cubic{0.5}, 0.02, 0.3),
                           {.harmonics = harmonics, .from = 0.7, .to = 2.5, .at = {1.1, 1.9}, .stability = true});
    std::vector<Solution> points = branch.points;
    std::erase_if(points, [](const Solution& point) { return point.kind() == PointKind::step; });
    return points;
  };
  const auto found = located(Harmonics::automatic(1e-7)), expected = located(21);
  REQUIRE(found.size() == expected.size());
  for (std::size_t i = 0; i < found.size(); ++i) {
    CHECK(found[i].kind() == expected[i].kind());
    CHECK(found[i].omega() == Approx(expected[i].omega()).epsilon(1e-5));
  }
}

TEST_CASE("A tolerance that the most harmonics miss is a failure that says so") {
  const Structure model = forced_masses(Friction{.kt = 0.35, .limit = 0.2}, 0.01, 0.1);
  const Harmonics few = Harmonics::automatic(1e-8, 9);
  CHECK_THAT(periodic_response(model, {.harmonics = few, .omega = 1.07}).status.reason,
             mentions("more than 9 harmonics"));
  const Branch branch = frequency_response(model, {few, 0.5, 1.3});
  CHECK(branch.status.outcome == Outcome::limit_exceeded);
  CHECK(branch.back().truncation_error() <= 1e-8);
  CHECK(std::isnan(periodic_response(model, {.harmonics = 7, .omega = 1}).truncation_error()));
  CHECK_THROWS_WITH(Harmonics::automatic(0), mentions("tolerance"));
}

}  // namespace cycles_test
