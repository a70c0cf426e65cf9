#include "eventhb/states/state_machine.hpp"
#include "support/catch.hpp"
#include "support/laws.hpp"

namespace closed_form_test {

namespace hb = eventhb;
using Eigen::Vector3d;
constexpr double pi = std::numbers::pi;

auto near(double value) { return Approx(value).epsilon(1e-12).margin(1e-14); }

template <class Define>
struct Inline {
  Define define;
};

TEST_CASE("friction's transitions and time history") {
  hb::StateMachine machine(hb::Friction{.kt = 1, .limit = 1}, 1);
  machine.evaluate(hb::Series{0.0, 4.0, 0.0}.shifted(-1).coefficients());
  const auto events = machine.events();
  REQUIRE(events.size() == 4);
  // It sticks at each reversal, and slips again when it has gone back by twice the limit.
  for (int i = 0; i < 4; ++i) {
    CHECK(events[i].phase == near(1 + (i >= 2 ? pi : 0) + (i % 2) * pi / 3));
    CHECK(events[i].to == (i % 2 == 0 ? "stick" : "slip"));
    CHECK_FALSE(events[i].jumps);
  }
  CHECK(events[0].internals[0] == near(3));
  CHECK(machine.at(1.5).state == "stick");
  CHECK(machine.at(1.5 - 4 * pi).forces[0] == near(4 * std::cos(0.5) - 3));
  CHECK(machine.at(3).forces[0] == near(-1));
}

TEST_CASE("a slider stays where it is put") {
  hb::StateMachine machine(hb::Friction{.kt = 2, .limit = 1, .slider = 0.25}, 1);
  CHECK(machine.evaluate(Vector3d(0, 0.1, 0)).value()[0] == near(-0.5));
  machine.set_initial("slider", 10);
  CHECK(machine.evaluate(Vector3d(0, 0.1, 0)).value()[0] == near(-0.8));
}

TEST_CASE("the describing functions of a relay and of Coulomb friction") {
  const double a = 1.7;
  hb::StateMachine relay(support::Relay{}, 1);
  const auto& f = relay.evaluate(Vector3d(0, 0, a));
  const double gain = 4 * 0.7 / pi;
  CHECK(f.value()[2] == near(gain * std::sqrt(1 - 0.04 / (a * a))));
  CHECK(f.value()[1] == near(-gain * 0.2 / a));
  CHECK(f.by_inputs()(1, 2) == near(gain * 0.2 / (a * a)));
  CHECK(relay.differentiate(Vector3d(0, 0, 1)).by_inputs()(1, 2) == near(-2 * gain * 0.2 / (a * a * a)));

  hb::StateMachine coulomb(support::Coulomb{}, 1);
  CHECK(coulomb.evaluate(Vector3d(0, 0, a), 3).value()[1] == near(4 * 0.4 / pi + 0.1 * 8 / (3 * pi) * 9 * a * a));
}

TEST_CASE("a stop whose damper is zero still has a mixed derivative by it") {
  hb::StateMachine machine(hb::DampedStop{.stiffness = 1, .damping = 0, .gap = 0.5}, 1);
  const Vector3d x(0, 1, 0);
  machine.evaluate(x);
  // The damper adds  -(θ - sin θ cos θ) / π  to b1, where cos θ = gap - a0.
  CHECK(machine.differentiate(Vector3d(1, 0, 0)).by_parameters()(2, 1) == near(-std::sqrt(3) / pi));
}

TEST_CASE("fractional powers of a half wave") {
  // ∫ cosᵖ τ dτ over the half wave.
  const auto integral = [](double p) { return std::sqrt(pi) * std::tgamma((p + 1) / 2) / std::tgamma(p / 2 + 1); };
  hb::StateMachine hertz(hb::Hertz{}, 1);
  const auto& f = hertz.evaluate(Vector3d(0, 1, 0));
  CHECK(f.value()[1] == near(integral(2.5) / pi));
  CHECK(f.by_inputs()(0, 0) == near(1.5 * integral(0.5) / (2 * pi)));
  CHECK(hertz.differentiate(Vector3d(1, 0, 0)).by_inputs()(0, 0) ==
        Approx(0.75 * integral(-0.5) / (2 * pi)).epsilon(1e-10));

  hb::StateMachine general(support::HertzFriction{}, 1);
  general.set_parameter("exponent", 1.3);
  Eigen::VectorXd x(6);
  x << -0.5, 1, 0, 0, 0, 0;
  CHECK(general.evaluate(x).value()[0] == near(integral(1.3) / (2 * pi)));
}

TEST_CASE("the exponential of a cosine has Bessel coefficients") {
  const auto define = [](hb::Table& table) { table.state("only", exp(table.input("x"))); };
  hb::StateMachine machine(Inline<decltype(define)>{define}, 1);
  const auto& f = machine.evaluate(Vector3d(0, 30, 0));
  CHECK(f.value()[0] == near(std::cyl_bessel_i(0, 30.0)));
  CHECK(f.value()[1] == near(2 * std::cyl_bessel_i(1, 30.0)));
}

TEST_CASE("a guard that is no polynomial misses no brief crossing") {
  const auto define = [](hb::Table& table) {
    const auto excess = tanh(table.input("x")) - std::tanh(1.0);
    const auto off = table.state("off", 0);
    const auto on = table.state("on", 1);
    table.transition({.from = off, .to = on, .when = excess > 0});
    table.transition({.from = on, .to = off, .when = excess < 0});
  };
  hb::StateMachine machine(Inline<decltype(define)>{define}, 1);
  const hb::Series wave = hb::Series{0.0, 1.0, 0.0}.shifted(0.3);
  CHECK(machine.evaluate((wave + 1e-10).coefficients()).value()[0] == Approx(std::sqrt(2e-10) / pi).epsilon(1e-4));
  CHECK(machine.evaluate(wave.coefficients()).value()[0] == 0);
}

TEST_CASE("slowly fading memory reaches its fixed point") {
  hb::StateMachine machine(support::FadingMemory{1e-6}, 1);
  // offset + offset³ = the maximum, 2.
  const auto& f = machine.evaluate(Vector3d(0, 0, 2));
  REQUIRE(f.status);
  CHECK(f.value()[0] == Approx(-1).epsilon(1e-7));
  CHECK(f.by_inputs()(0, 2) == Approx(-0.25).epsilon(1e-7));
}

TEST_CASE("fading memory stops where its transition stops firing") {
  const auto define = [](hb::Table& table) {
    const auto x = table.input("x");
    const auto wear = table.internal("wear");
    const auto open = table.state("open", wear);
    const auto closed = table.state("closed", wear);
    table.transition({.from = open, .to = closed, .when = x > wear});
    table.transition({.from = closed, .to = open, .when = x < -0.5, .set = {{wear, wear + 0.01 * (5 - wear)}}});
  };
  double wear = 0;
  while (wear < 1) wear += 0.01 * (5 - wear);
  hb::StateMachine machine(Inline<decltype(define)>{define}, 1);
  const double found = machine.evaluate(Vector3d(0, 0, 1)).value()[0];
  CHECK(found == near(wear));
}

TEST_CASE("Iwan's joint is the sum of its sliders, and the 3-D contact is two plane ones") {
  const Eigen::VectorXd x = hb::Series{0.3, 1.0, 0.2, 0.1, -0.4}.coefficients();
  Eigen::VectorXd sum = Eigen::VectorXd::Zero(5);
  for (const double limit : {0.1, 0.3, 0.5}) sum += hb::StateMachine(hb::Friction{1, limit}, 2).evaluate(x).value();
  CHECK(hb::StateMachine(hb::Iwan{3, 0.9, 3}, 2).evaluate(x).value().isApprox(sum, 1e-13));

  Eigen::VectorXd space(15);
  space << x, 0.1, 0.4, 0.9, 0.2, 0, -0.2, 0.1, 0.1, 0.3, 0.1;
  const Eigen::VectorXd f = hb::StateMachine(hb::Contact3d{1, 0.7, 0.5, 0.4}, 2).evaluate(space).value();
  for (const int start : {5, 10}) {
    Eigen::VectorXd plane(10);
    plane << x, space.segment(start, 5);
    const Eigen::VectorXd expected = hb::StateMachine(hb::Contact{1, 0.7, 0.5, 0.4}, 2).evaluate(plane).value();
    CHECK(f.segment(start, 5).isApprox(expected.tail(5), 1e-13));
  }
}

}  // namespace closed_form_test
