// Laws whose internal variables flow, against closed forms and against each other.
#include <complex>

#include "eventhb/states/check.hpp"
#include "eventhb/states/diagram.hpp"
#include "eventhb/states/sampled_machine.hpp"
#include "eventhb/states/state_machine.hpp"
#include "support/catch.hpp"
#include "support/laws.hpp"
#include "support/random_motion.hpp"

namespace flow_test {

namespace hb = eventhb;
using Eigen::VectorXd;
constexpr double pi = std::numbers::pi;

/// One state whose force is z, with z' = formula(x, z).
template <class Formula>
hb::Table flowing(Formula formula, double initial = 0) {
  hb::Table table;
  const auto x = table.input("x");
  const auto z = table.internal("charge", initial);
  table.flow(table.state("only", z), z, formula(x, z));
  return table;
}

VectorXd stacked(std::initializer_list<VectorXd> parts) {
  const Eigen::Index size = parts.begin()->size();
  VectorXd all(size * std::ssize(parts));
  for (Eigen::Index i = 0; i < std::ssize(parts); ++i) all.segment(i * size, size) = parts.begin()[i];
  return all;
}

TEST_CASE("a relaxing variable has its transfer function, from the stiffest to the slowest") {
  const double time = GENERATE(1e-14, 1e-9, 1e-5, 1e-2, 1, 1e3);
  hb::StateMachine machine(flowing([&](auto x, auto z) { return (x - z) / time; }), 6);
  const VectorXd x = support::RandomMotions(1).next(1, 6);
  const auto& forces = machine.evaluate(x, 1.7);
  INFO(time << forces.status.reason);
  REQUIRE(forces.status);
  CHECK(forces.value()[0] == Approx(x[0]).margin(1e-12));
  for (int n = 1; n <= 6; ++n) {
    const std::complex<double> gain = 1.0 / std::complex(1.0, n * 1.7 * time);
    const std::complex<double> expected = gain * std::complex(x[2 * n - 1], -x[2 * n]);
    CHECK(std::abs(std::complex(forces.value()[2 * n - 1], -forces.value()[2 * n]) - expected) < 1e-12);
    CHECK(std::abs(std::complex(forces.by_inputs()(2 * n - 1, 2 * n - 1), -forces.by_inputs()(2 * n, 2 * n - 1)) -
                   gain) < 1e-9);
  }
  CHECK(machine.events().empty());
}

TEST_CASE("Dahl's force turns back at limit tanh(kt amplitude / limit), and dissipates the area of that loop") {
  const double amplitude = GENERATE(1e-4, 0.1, 3, 1e4, 1e8);
  hb::StateMachine machine(hb::Dahl{2, 0.5}, 1);
  const auto& forces = machine.evaluate(Eigen::Vector3d(7, amplitude, 0));
  INFO(amplitude << forces.status.reason);
  const double top = 0.5 * std::tanh(4 * amplitude);
  CHECK(machine.at(0).forces[0] == Approx(top).epsilon(1e-10));
  CHECK(forces.value()[2] == Approx(-2 * (amplitude - top / 2) / (pi * amplitude)).epsilon(1e-12).margin(1e-15));
}

TEST_CASE("on a circle, the coupled force has the part limit play / radius along the radius") {
  const double play = 0.4 / 0.7, radius = play * GENERATE(1.001, 1.5, 1e3, 1e7);
  hb::StateMachine machine(hb::CoupledContact{1, 0.7, 0.5, 0.8}, 1);
  const auto& forces = machine.evaluate(VectorXd{{0, 0, 0, 0, radius, 0, 0, 0, radius}});
  INFO(radius << forces.status.reason);
  CHECK(forces.value()[4] == Approx(0.4 * play / radius).epsilon(0).margin(1e-13));
  CHECK(forces.value()[5] == Approx(-0.4 * std::sqrt(1 - std::pow(play / radius, 2))).epsilon(0).margin(1e-12));
  CHECK(machine.events().empty());
}

TEST_CASE("the coupled contact is the same in all tangent axes, and is the plain one on a straight line") {
  const double mu = GENERATE(0.5, 1e-4, 0.0);
  hb::StateMachine coupled(hb::CoupledContact{1, 0.7, mu, 0.8}, 3);
  hb::StateMachine plain(hb::Contact{1, 0.7, mu, 0.8}, 3);
  support::RandomMotions random(2);
  for (int trial = 0; trial < 40; ++trial) {
    INFO("mu " << mu << ", trial " << trial);
    const double size = trial % 2 == 0 ? 1.5 : 0.4, angle = random.uniform(0, 7), c = std::cos(angle),
                 s = std::sin(angle);
    const VectorXd n = random.next(1, 3, size), a = random.next(1, 3, size), b = random.next(1, 3, size);
    const auto turned = [&](const VectorXd& x) {
      return stacked({x.head(7), c * x.segment(7, 7) - s * x.tail(7), s * x.segment(7, 7) + c * x.tail(7)});
    };
    const hb::Forces<> first = coupled.evaluate(stacked({n, a, b}));
    INFO(first.status.reason);
    const bool is_endless = coupled.path().steps.back().period > 20;  // Such a shakedown is cut off.
    CHECK((coupled.evaluate(turned(stacked({n, a, b}))).value() - turned(first.value())).norm() <
          (is_endless ? 1e-8 : 1e-11));
    // Without friction, the squared guard lets a force of 1e-7 through for a moment after each reversal.
    const hb::Forces<>& straight = plain.evaluate(stacked({n, a}), 1, hb::Derivatives::all);
    const VectorXd line = straight.value(), by_mu = straight.by_parameters().col(2).tail(7);
    const hb::Forces<>& along = coupled.evaluate(stacked({n, c * a, s * a}), 1, hb::Derivatives::all);
    INFO(along.status.reason);
    if (mu > 0) CHECK((along.by_parameters().col(2) - stacked({0 * n, c * by_mu, s * by_mu})).norm() < 1e-8);
    CHECK((along.value() - stacked({line.head(7), c * line.tail(7), s * line.tail(7)})).norm() <
          (mu > 0 ? 1e-11 : 1e-9));
  }
}

TEST_CASE("a coupled contact that just touches lift-off as it turns back is still the plain one") {
  hb::StateMachine coupled(hb::CoupledContact{1, 1, 0.25, 0.5}, 2);
  hb::StateMachine plain(hb::Contact{1, 1, 0.25, 0.5}, 2);
  for (double delay = 0; delay < 6; delay += 0.25) {
    const VectorXd n = hb::Series<double>{0.25, 0.75, 0, 0, 0}.shifted(delay).coefficients();
    const VectorXd line = plain.evaluate(stacked({n, n})).value();
    const VectorXd expected = stacked({line.head(5), 0.8 * line.tail(5), -0.6 * line.tail(5)});
    CHECK((coupled.evaluate(stacked({n, 0.8 * n, -0.6 * n})).value() - expected).norm() < 1e-9);
  }
}

// A slider that starts far to the side of a straight stroke is pushed to and fro, for ever less, into the corner of
// the lens in which it can stay.
TEST_CASE("a slider that shakes down over endless periods ends in the corner of its lens") {
  const double stroke = GENERATE(0.95, 0.99, 0.999), height = std::sqrt(1 - stroke * stroke);
  hb::StateMachine machine(hb::CoupledContact{1, 1, 1, 1}, 1);
  const auto& forces = machine.evaluate(VectorXd{{0, 0, 0, 0, stroke, 0, 5, 0, 0}});
  INFO(stroke << forces.status.reason);
  REQUIRE(forces.status);
  CHECK(forces.value()[3] == Approx(0).margin(1e-11));
  CHECK(forces.value()[6] == Approx(height).epsilon(1e-9));
  // The derivative is that of the last period in which the slider still moved.
  CHECK(forces.by_inputs()(6, 4) == Approx(-stroke / height).epsilon(1e-4));
  CHECK(forces.by_inputs()(6, 6) == Approx(0).margin(1e-5));
}

TEST_CASE("a flow that blows up or drifts gets a status that names its variable") {
  const auto check = [](const hb::Table& table, hb::Outcome outcome) {
    const Eigen::Vector3d x(0.2, 0.1, 0);
    const hb::Status status = hb::StateMachine(table, 1).evaluate(x).status;
    CHECK(status.outcome == outcome);
    CHECK_THAT(status.reason, mentions("'charge'"));
    CHECK_THAT(hb::SampledMachine(table, 1, 64).evaluate(x).status.reason, mentions("'charge'"));
  };
  check(flowing([](auto x, auto z) { return x + z * z; }), hb::Outcome::not_finite);
  check(flowing([](auto x, auto z) { return x + z; }), hb::Outcome::not_finite);
  check(flowing([](auto x, auto) { return x; }), hb::Outcome::not_periodic);
}

TEST_CASE("a flow ends in the well in which it starts") {
  for (const double start : {-3.0, -1.6, 0.4, 1.5, 1.6, 3.1, 3.2}) {
    hb::StateMachine machine(flowing([](auto x, auto z) { return 0.02 * (x - sin(z)); }, start), 1);
    const auto& forces = machine.evaluate(Eigen::Vector3d(0, 0.01, 0));
    INFO(start << forces.status.reason);
    CHECK(forces.value()[0] == Approx(start < pi ? 0 : 2 * pi).margin(1e-9));
  }
}

TEST_CASE("memory that fades too slowly to tell, or not at all, is kept") {
  hb::StateMachine dahl(hb::Dahl{2, 0.5}, 1);
  for (double amplitude = 1e-18; amplitude < 1e-3; amplitude *= 2.3) {
    const auto& forces = dahl.evaluate(Eigen::Vector3d(0, amplitude, 0));
    INFO(amplitude << forces.status.reason);
    CHECK(forces.by_inputs()(1, 1) == Approx(2).epsilon(1e-4));
    if (amplitude > 1e-11) CHECK(std::abs(forces.value()[0]) < 1e-14);
  }
  // Without beta the law is reversible: z = tanh(x - x0), where it starts at the mean unless told otherwise.
  hb::StateMachine reversible(hb::BoucWen{1, 0, 1, 2}, 1);
  CHECK(reversible.evaluate(Eigen::Vector3d(3, 0.6, 0.8)).value()[0] == Approx(0).margin(1e-10));
  reversible.set_start_phase(0.0);
  const auto& forces = reversible.evaluate(Eigen::Vector3d(3, 0, 1));
  INFO(forces.status.reason);
  CHECK(reversible.at(1).forces[0] == Approx(std::tanh(std::sin(1))).epsilon(1e-8));
  double slope = 0;
  for (int i = 0; i < 64; ++i) slope -= std::pow(std::cosh(std::sin(i * pi / 32)), -2) / 64;
  CHECK(forces.by_inputs()(0, 1) == Approx(slope).epsilon(1e-10));
}

TEST_CASE("faulty flows are refused") {
  const auto compile = [](auto formula) { hb::StateMachine(flowing(formula), 1); };
  CHECK_THROWS_WITH(compile([](auto x, auto z) { return abs(rate(x)) * z; }),
                    mentions("a flow of state 'only' takes abs"));
  CHECK_THROWS_WITH(compile([](auto x, auto z) { return x - abs(z); }), mentions("takes abs"));
  CHECK_THROWS_WITH(compile([](auto x, auto z) { return x - rate(z); }), mentions("write that rate out"));
  hb::Table table;
  const auto x = table.input("x");
  const auto z = table.internal("z");
  const auto state = table.state("only", z);
  CHECK_THROWS_WITH(table.flow(state, x, z), mentions("no internal variable"));
  CHECK_THROWS_WITH(table.flow({}, z, x), mentions("a state of this table"));
  table.flow(state, z, x - z);
  CHECK_THROWS_WITH(table.flow(state, z, x), mentions("two rates"));
  CHECK_THAT(hb::diagram(table), mentions("rate(z) = x - z"));
  CHECK_THAT(hb::StateMachine(table, 1).evaluate(Eigen::Vector3d(0, 1, 0), 0).status.reason,
             mentions("positive frequency"));
}

TEST_CASE("Segalman's joint dissipates by its power law, and has its stiffness and its limit") {
  const double chi = GENERATE(-0.9, -0.5, 0.0, 1.0), beta = GENERATE(0.0, 2.0), kt = 3, limit = 0.7;
  const double c = beta + (chi + 1) / (chi + 2), widest = limit * (1 + beta) / (kt * c);
  const double density = limit * (chi + 1) / (c * std::pow(widest, chi + 2));
  hb::StateMachine machine(hb::Segalman{kt, limit, chi, beta}, 1);
  for (const double share : {0.1, 0.107, 0.23, 0.6, 0.999}) {
    const double u = share * widest, dissipated = -pi * u * machine.evaluate(Eigen::Vector3d(0, u, 0)).value()[2];
    CHECK(dissipated == Approx(4 * density * std::pow(u, chi + 3) / ((chi + 2) * (chi + 3))).epsilon(0.01));
  }
  CHECK(machine.evaluate(Eigen::Vector3d::Zero()).by_inputs()(1, 1) == Approx(kt).epsilon(1e-12));
  CHECK(machine.evaluate(Eigen::Vector3d(2 * widest, 0, 0)).value()[0] == Approx(limit).epsilon(1e-12));
}

TEST_CASE("a joint that runs slider by slider is the sum of its sliders, and still tells all their events") {
  const VectorXd x = support::RandomMotions(3).next(1, 3, 2);
  hb::StateMachine joint(hb::Iwan{1, 0.5, 5}, 3);
  VectorXd sum = VectorXd::Zero(7);
  std::size_t events = 0;
  for (int i = 1; i <= 5; ++i) {
    hb::StateMachine slider(hb::Friction{0.2, 0.5 * (2 * i - 1) / 25}, 3);
    sum += slider.evaluate(x).value();
    events += slider.events().size();
  }
  CHECK((joint.evaluate(x).value() - sum).norm() < 1e-14);
  joint.set_parameter("limit", 100);
  CHECK(joint.events().size() == events);
}

TEST_CASE("a polynomial of several inputs is its products of series") {
  const hb::Polynomial law{{{1, 2}, {0, 3}, {0, 0}}, {{2, 0, 0.5}, {0, -1, 0}, {1, 1, 0}}};
  const hb::Series<double> a{0.1, 1, 0.3, 0, 0.2}, b{0, -0.4, 0.7, 0.1, 0};
  hb::StateMachine machine(law, 2);
  const auto cut = [](const hb::Series<double>& f) { return f.with_order(2).coefficients(); };
  const VectorXd expected = stacked({cut(2.0 * a * b * b + 0.5), cut(-1.0 * b * b * b), cut((a + b) * b * b)});
  CHECK((machine.evaluate(stacked({a.coefficients(), b.coefficients()})).value() - expected).norm() < 1e-14);
  CHECK_THROWS_WITH(hb::Table(hb::Polynomial{{{1, 2}, {1}}, {{1, 1}}}), mentions("term 2 has 1 exponents"));
  CHECK_THROWS_WITH(hb::Table(hb::Polynomial{{{-1}}, {{1}}}), mentions("the exponent -1"));
  CHECK_THROWS_WITH(hb::Table(hb::Polynomial{{{1}}, {{1, 2}}}), mentions("2 coefficients for 1 terms"));
}

}  // namespace flow_test
