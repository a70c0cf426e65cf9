#include "eventhb/states/check.hpp"
#include "eventhb/states/diagram.hpp"
#include "eventhb/states/state_machine.hpp"
#include "support/catch.hpp"
#include "support/laws.hpp"

namespace faulty_table_test {

namespace hb = eventhb;
using Eigen::Vector3d;
using Kind = hb::Finding::Kind;

// A table under construction, with an input, an internal variable and two states.
struct Draft {
  hb::Table table;
  hb::Expression x = table.input("x");
  hb::Expression v = table.internal("v");
  hb::State up = table.state("up", x + v);
  hb::State down = table.state("down", x + v);

  hb::Status run(const Vector3d& motion = {0, 0, 1}) const {
    hb::StateMachine machine(table, 1);
    const auto& forces = machine.evaluate(motion);
    CHECK(forces.value().allFinite() == static_cast<bool>(forces.status));
    return forces.status;
  }

  void turn_at_extrema(const hb::Expression& next) {
    table.transition({.from = up, .to = down, .when = rate(x) < 0, .set = {{v, next}}});
    table.transition({.from = down, .to = up, .when = rate(x) > 0});
  }

  bool finds(Kind kind, const std::string& words) const {
    const auto findings = hb::check(table);
    return std::any_of(findings.begin(), findings.end(), [&](const hb::Finding& finding) {
      return finding.kind == kind && finding.text.find(words) != std::string::npos;
    });
  }
};

TEST_CASE_METHOD(Draft, "a faulty table is refused in words") {
  const Draft other;
  CHECK_THROWS_WITH(hb::StateMachine(hb::Table(), 1), mentions("no state"));
  CHECK_THROWS_WITH(table.parameter("x", 1), mentions("'x' twice"));
  CHECK_THROWS_WITH(table.parameter("k", std::nan("")), mentions("'k' is nan"));
  CHECK_THROWS_WITH(table.state("up", 0), mentions("two states named 'up'"));
  CHECK_THROWS_WITH(table.state("wide", {x, x}), mentions("has 2 forces"));
  CHECK_THROWS_WITH(table.state("foreign", other.x), mentions("another table"));
  CHECK_THROWS_WITH(table.transition({.from = up, .to = other.up, .when = x > 0}), mentions("`to`"));
  CHECK_THROWS_WITH(table.transition({.from = up, .to = down}), mentions("no guard"));
  CHECK_THROWS_WITH(table.transition({.from = up, .to = down, .when = x > 0, .set = {{x, 1}}}),
                    mentions("no internal"));
  CHECK_THROWS_WITH(hb::Table(hb::Friction{.limit = -1}), mentions("'limit' is -1"));
  CHECK_THROWS_WITH(hb::Table(hb::SplineSpring{{1}, {{0}}}), mentions("2 pieces"));
  SECTION("a kink inside a state") {
    table.state("kinked", abs(x));
    CHECK_THROWS_WITH(run(), mentions("state 'kinked' takes abs"));
  }
  SECTION("too high a degree") {
    table.state("steep", pow(x, 33));
    CHECK_THROWS_WITH(run(), mentions("degree 32"));
  }
}

TEST_CASE("wrong arguments to a machine are refused in words") {
  CHECK_THROWS_WITH(hb::StateMachine(hb::Cubic{}, -1), mentions("between 0 and 4096, not -1"));
  CHECK_THROWS_WITH(hb::StateMachine(hb::Cubic{}, 100'000), mentions("4096"));
  hb::StateMachine machine(hb::Friction{}, 1);
  CHECK_THROWS_WITH(machine.events(), mentions("no cycle"));
  CHECK_THROWS_WITH(machine.evaluate(Eigen::Vector2d(0, 1)), mentions("needs 3"));
  CHECK_THROWS_WITH(machine.evaluate(Vector3d(0, std::nan(""), 0)), mentions("coefficient 1 is nan"));
  CHECK_THROWS_WITH(machine.set_parameter("mu", 1), mentions("it has kt, limit"));
  CHECK_THROWS_WITH(machine.evaluate(Vector3d::Ones()).by_parameters(), mentions("Derivatives"));
  CHECK(hb::StateMachine(hb::Cubic{}, 1).evaluate(Vector3d(0, 1e200, 0)).status.outcome == hb::Outcome::not_finite);
}

TEST_CASE_METHOD(Draft, "a law that cannot run says why") {
  SECTION("chatter") {
    table.transition({.from = up, .to = down, .when = x > 0.5});
    table.transition({.from = down, .to = up, .when = x > 0.5});
    CHECK(run().outcome == hb::Outcome::chatters);
    CHECK_THAT(run().reason, mentions("'up'") && mentions("'down'") && mentions("0.5235"));
    CHECK(finds(Kind::failure, "chatters"));
  }
  SECTION("sliding along a guard") {
    table.transition({.from = up, .to = up, .when = x > v, .set = {{v, x}}});
    CHECK(run().outcome == hb::Outcome::chatters);
  }
  SECTION("drift, and a period of two") {
    turn_at_extrema(GENERATE(true, false) ? v + 1 : 1 - v);
    CHECK(run().outcome == hb::Outcome::not_periodic);
    CHECK_THAT(run().reason, mentions("'v' keeps changing"));
  }
  SECTION("an assignment without a value") {
    turn_at_extrema(1 / v);
    CHECK_THAT(run().reason, mentions("sets 'v' to inf"));
  }
  SECTION("a guard without a value") {
    table.transition({.from = up, .to = down, .when = sqrt(x + 0.5) > 2});
    CHECK_THAT(run().reason, mentions("no finite value in state 'up'"));
  }
  SECTION("a force without a value") {
    table.transition({.from = up, .to = table.state("root", sqrt(x)), .when = x > 0});
    CHECK_THAT(run().reason, mentions("state 'root' has no finite value"));
  }
}

TEST_CASE("a grazing transition has no second derivative") {
  hb::StateMachine machine(hb::Unilateral{}, 3);
  machine.evaluate(pow(hb::Series{0.0, 0.6, 0.8}, 3).coefficients());
  const auto& second = machine.differentiate(Eigen::VectorXd::Ones(7));
  CHECK(second.status.outcome == hb::Outcome::not_smooth);
  CHECK_THAT(second.status.reason, mentions("grazes"));
}

TEST_CASE_METHOD(Draft, "the checker finds what is wrong with a table") {
  const auto high = table.state("high", x + 1);
  table.transition({.from = up, .to = high, .when = x > 0.5});
  table.transition({.from = high, .to = up, .when = x < 0.5});
  table.transition({.from = up, .to = up, .when = x < -1000});
  CHECK(finds(Kind::unreachable_state, "'down'"));
  CHECK(finds(Kind::jump, "transition 1 (up -> high)"));
  CHECK(finds(Kind::unused_transition, "transition 3"));
  table.transition({.from = up, .to = down, .when = x < 0, .set = {{v, rate(x)}}});
  CHECK(finds(Kind::time_origin, "where the period begins"));
  CHECK(finds(Kind::dead_end, "'down'"));
}

// At small amplitudes Dahl's friction cancels three digits, and forgets so slowly that it loses three more.
TEST_CASE("the derivative of slowly fading memory is right where differences in double are noise") {
  hb::Table table;
  const auto x = table.input("x");
  const auto limit = table.parameter("limit", 0.05);
  const auto start = table.internal("start");
  const auto force = table.internal("force");
  const auto up = table.state("up", limit + (force - limit) * exp((start - x) / (2 * limit)));
  const auto down = table.state("down", (force + limit) * exp((x - start) / (2 * limit)) - limit);
  table.transition({.from = up, .to = down, .when = rate(x) < 0, .set = {{start, x}, {force, up.force()}}});
  table.transition({.from = down, .to = up, .when = rate(x) > 0, .set = {{start, x}, {force, down.force()}}});
  CHECK(hb::check(table).empty());

  const Eigen::VectorXd motion = hb::Series{0.0, 1e-4, 3e-5, 2e-5, -4e-5}.coefficients();
  hb::StateMachine<long double> precise(table, 2);
  const auto force_at = [&](long double step) {
    return precise.evaluate(motion.cast<long double>() + step * hb::Forces<long double>::Vector::Unit(5, 3)).value();
  };
  const Eigen::VectorXd expected = ((force_at(1e-8L) - force_at(-1e-8L)) / 2e-8L).cast<double>();
  CHECK(hb::StateMachine(table, 2).evaluate(motion).by_inputs().col(3).isApprox(expected, 1e-6));
}

TEST_CASE("the diagram spells out the table") {
  const std::string text = hb::diagram(hb::Table(hb::Friction{}));
  CHECK_THAT(text, mentions(R"dot(s0 [label="stick\nf = kt * (x - slider)", peripheries=2];)dot"));
  CHECK_THAT(text,
             mentions(R"dot(s1 -> s0 [label="0 > direction * rate(x)\nslider := x - direction * limit / kt"];)dot"));
}

}  // namespace faulty_table_test
