// What a law keeps of its start, and the derivatives of flows where they are hardest.
#include "eventhb/states/state_machine.hpp"
#include "support/catch.hpp"
#include "support/laws.hpp"
#include "support/random_motion.hpp"

namespace start_test {

namespace hb = eventhb;
using Eigen::VectorXd;

TEST_CASE("derivatives by the initial values equal finite differences") {
  constexpr double step = 1e-6, start = 0.01;
  int remembered = 0;
  for (const support::LawCase& law : support::bundled_laws()) {
    support::RandomMotions random(6);
    hb::StateMachine machine(law.table, 2);
    const VectorXd x = random.next(static_cast<int>(law.table.inputs().size()), 2, 0.05);
    for (int i = 0; i < std::ssize(law.table.internals()); ++i) {
      CAPTURE(law.name, i);
      const auto at = [&](double change) {
        machine.set_initial(i, law.table.internals()[i].value + start + change);
        return machine.evaluate(x, 1, hb::Derivatives::all);
      };
      const VectorXd expected = (at(step).value() - at(-step).value()) / (2 * step);
      CHECK((at(0).by_initial().col(i) - expected).norm() < 1e-6);
      remembered += expected.norm() > 0.01 ? 1 : 0;
    }
  }
  CHECK(remembered > 5);
}

TEST_CASE("a start phase of one's own decides where a slider shakes down") {
  const VectorXd x{{0, 0, 0, 2, 0, 0, 0, 0.3, 0}};
  hb::StateMachine machine(hb::CoupledContact{1, 0.7, 0.5, 0.8}, 1);
  const auto mean_from = [&](double phase) {
    machine.set_start_phase(phase);
    return machine.evaluate(x).value()[6];
  };
  CHECK(std::abs(mean_from(0)) > 1e-3);
  CHECK(mean_from(std::numbers::pi) == Approx(-mean_from(0)));
  CHECK_THROWS_WITH(machine.set_start_phase(7.0), mentions("start phase"));
}

TEST_CASE("a contact that slips as it lifts off has the derivatives of its own forces") {
  constexpr int harmonics = 3, size = 2 * harmonics + 1;
  constexpr double step = 1e-5;
  support::RandomMotions random(7);
  hb::StateMachine machine(hb::CoupledContact{1, 0.7, 0.5, 0.8}, harmonics);
  for (int trial = 0; trial < 100; ++trial) {
    CAPTURE(trial);
    VectorXd x = random.next(3, harmonics, 2), normal = VectorXd::Zero(3 * size);
    x[0] = -0.8;
    normal.head(size) = random.next(1, harmonics);
    const VectorXd ahead = machine.evaluate(x + step * normal).value(),
                   behind = machine.evaluate(x - step * normal).value();
    const VectorXd found = machine.evaluate(x).by_inputs() * normal;
    CHECK((found - (ahead - behind) / (2 * step)).norm() < 1e-5 * found.norm());
  }
}

TEST_CASE("a tiny vibration about a static load is settled in few periods") {
  const double amplitude = GENERATE(1e-2, 1e-4, 1e-6, 1e-9), power = GENERATE(1.0, 2.0, 3.0);
  CAPTURE(amplitude, power);
  hb::StateMachine machine(hb::BoucWen{.a = 3, .beta = 1.5, .gamma = 1.5, .n = power}, 1);
  machine.set_initial(0, 0.4);
  const auto& forces = machine.evaluate(Eigen::Vector3d(0.1, amplitude, 0));
  REQUIRE(forces.status);
  CHECK(forces.value()[1] == Approx(3 * amplitude).epsilon(0.05));
  CHECK(machine.path().steps.back().period < 100);
}

}  // namespace start_test
