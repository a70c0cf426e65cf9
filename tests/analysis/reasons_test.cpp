// A status names the true cause, also when a restart or a nested search hands it up.
#include "eventhb/analysis/frequency_response.hpp"
#include "eventhb/analysis/limit_cycle.hpp"
#include "eventhb/elements/bouc_wen.hpp"
#include "eventhb/elements/cubic.hpp"
#include "eventhb/elements/spline_spring.hpp"
#include "eventhb/elements/unilateral.hpp"
#include "eventhb/model/first_order_system.hpp"
#include "support/catch.hpp"
#include "support/models.hpp"

namespace reasons_test {

namespace hb = eventhb;
using Eigen::MatrixXd;

/// It turns with the shaft, and opens under tension.
struct Crack {
  static void define(hb::Table& table) {
    const auto c = table.function_of_time({0, 1, 0}), s = table.function_of_time({0, 0, 1});
    const auto x = table.input("x"), y = table.input("y");
    const auto opening = c * x + s * y;
    const auto open = table.state("open", {-0.3 * opening * c, -0.3 * opening * s});
    const auto shut = table.state("shut", {0, 0});
    table.transition({.from = shut, .to = open, .when = opening > 0});
    table.transition({.from = open, .to = shut, .when = opening < 0});
  }
};

TEST_CASE("a response that grows without limit, and has no far side, is called unbounded") {
  const MatrixXd unit = MatrixXd::Identity(2, 2);
  hb::Structure rotor(unit, 0.04 * unit, unit);
  rotor.attach(Crack{}, {0, 1});
  rotor.add_static_load(0, 1);
  rotor.add_rotating_unbalance(0, 1, 0.05);
  const hb::Branch branch = hb::frequency_response(rotor, {.from = 0.7, .to = 1.5});
  CHECK(branch.status.outcome == hb::Outcome::unbounded);
  CHECK_THAT(branch.status.reason, !mentions("start"));
  CHECK(branch.back().omega() == Approx(0.839).margin(2e-3));
}

TEST_CASE("an undamped resonance behind a stop is not blamed on the equations", "[slow]") {
  hb::Structure model = support::oscillator(1, 0, 1);
  model.attach(hb::Unilateral{.stiffness = 1, .gap = 1}, 0);
  model.excite(0, 0.1);
  const hb::Status status = hb::frequency_response(model, {.from = 0.5, .to = 1.5}).status;
  INFO(status.reason);
  CHECK((status || status.outcome == hb::Outcome::unbounded));
}

TEST_CASE("a spring that softens carries a load up to its limit, and gives way beyond") {
  const auto solve = [](double load) {
    hb::Structure model = support::oscillator(1, 0.02, 1);
    model.attach(hb::Cubic{-1}, 0);
    model.add_static_load(0, load);
    model.excite(0, 1e-3);
    return hb::periodic_response(model, {.omega = 2});
  };
  CHECK(solve(0.375).mean(0) == Approx(0.5));
  for (const double load : {0.39, 1.0, 50.0}) CHECK_THAT(solve(load).status.reason, mentions("gives way"));
}

TEST_CASE("a circuit has its cycle in any unit of current") {
  const double ampere = GENERATE(1.0, 1e3, 1e6);
  const double g = 1 / 1880.0, inner = -1 / 2200.0 - 1 / 3300.0, outer = 1 / 22000.0 - 1 / 2200.0, knee = 1.5652;
  hb::FirstOrderSystem chua(MatrixXd{{10e-9, 0, 0}, {0, 100e-9, 0}, {0, 0, 18e-3 / ampere}},
                            MatrixXd{{-g, g, 0}, {g, -g, -1 / ampere}, {0, 1, -14 / ampere}});
  const double offset = (inner - outer) * knee;
  chua.attach(hb::SplineSpring{{-knee, knee}, {{-offset, outer}, {0, inner}, {offset, outer}}}, 0, -1 * hb::dof(0));
  const hb::Solution cycle = hb::limit_cycle(chua);
  INFO(cycle.status.reason);
  REQUIRE(cycle.status);
  CHECK(2 * std::numbers::pi / cycle.omega() == Approx(3.3813e-4).epsilon(1e-2));  // By SciPy's LSODA.
}

TEST_CASE("a law that flows is a spring to a tiny vibration") {
  const double force = GENERATE(1e-4, 1e-6, 1e-9);
  hb::Structure model = support::oscillator(1, 0.05, 1);
  model.attach(hb::BoucWen{.a = 3, .beta = 1.5, .gamma = 1.5, .n = 3}, 0);
  model.add_static_load(0, 0.5);
  model.excite(0, force);
  const hb::Solution found = hb::periodic_response(model, {.omega = 1.5});
  INFO(found.status.reason);
  REQUIRE(found.status);
  CHECK(found.amplitude(0) == Approx(force / std::hypot(1.75, 0.075)).epsilon(1e-2));
}

}  // namespace reasons_test
