// Bodies that little but friction holds: sweeps through shakedown and creep, and the message where there is no way.
#include "eventhb/eventhb.hpp"
#include "support/catch.hpp"

namespace loose_dampers {

namespace hb = eventhb;
using Eigen::MatrixXd;

MatrixXd diagonal(const Eigen::VectorXd& entries) { return entries.asDiagonal(); }

/// A blade's mode, and a wedge under two platforms that moves along the radius, the rim and the axis.
template <class Law>
hb::CyclicStructure wedged_wheel(double force, double retainer, int engine_order = 3) {
  hb::CyclicStructure wheel(diagonal(Eigen::Vector4d(1, 0.02, 0.02, 0.02)), diagonal(Eigen::Vector4d(10, 0, 0, 0)),
                            diagonal(Eigen::Vector4d(6e6, 0, 0, retainer)), {.sectors = 24}, engine_order);
  for (const double side : {-1., 1.}) {
    const hb::Direction blade = side < 0 ? hb::dof(0) : wheel.next(0);
    for (const double end : {-1., 1.}) {
      const hb::Direction radius = hb::dof(1) - (0.1 * side + 0.01 * end) * blade, rim = hb::dof(2) - 0.05 * blade;
      const hb::Direction axis = hb::dof(3) - (0.01 * side + 0.003) * blade;
      wheel.attach(Law{.kn = 2e8, .kt = 1e8, .mu = 0.3},
                   {0.8 * radius + 0.6 * side * rim, 0.8 * rim - 0.6 * side * radius, axis});
    }
  }
  wheel.add_static_load(1, 3000);
  wheel.excite(0, force);
  return wheel;
}

TEST_CASE("a wedge gets through its sweep with a circular friction limit, as it does with a square one") {
  const auto [force, retainer, engine_order, harmonics] =
      GENERATE(table<double, double, int, int>({{30, 100, 3, 3}, {100, 1e6, 3, 7}, {40, 1e4, -4, 3}}));
  CAPTURE(force, retainer, engine_order, harmonics);
  const hb::SweepOptions sweep{.harmonics = harmonics, .from = 4000, .to = 2000, .peaks_of = 0};
  const hb::Branch circle = frequency_response(wedged_wheel<hb::CoupledContact>(force, retainer, engine_order), sweep);
  const hb::Branch square = frequency_response(wedged_wheel<hb::Contact3d>(force, retainer, engine_order), sweep);
  REQUIRE(square.status);
  REQUIRE(circle.status);
  CHECK(circle.back().omega() == 2000);
  CHECK(circle.evaluations < 1000);
  CHECK(circle.highest(0).amplitude(0) == Approx(square.highest(0).amplitude(0)).epsilon(0.02));
}

TEST_CASE("a very stiff stick spring gives the same on a line, whether the limit is a circle or not") {
  const int harmonics = GENERATE(7, 15, 31);
  const double kt = GENERATE(1e7, 1e9);
  CAPTURE(harmonics, kt);
  const MatrixXd unit = MatrixXd::Identity(3, 3);
  hb::Structure line(unit, MatrixXd(0.02 * unit), unit), plane = line;
  line.preload(line.attach(hb::Contact{.kn = 5, .kt = kt, .mu = 0.3}, {0, 1}), 0.2);
  plane.preload(plane.attach(hb::CoupledContact{.kn = 5, .kt = kt, .mu = 0.3}, {0, 1, 2}), 0.2);
  line.excite(1, 0.1);
  plane.excite(1, 0.1);
  const auto within_budget = [](const hb::Progress& progress) { return progress.evaluations < 300; };
  const hb::PeriodicResponseOptions options{.harmonics = harmonics, .omega = 1, .progress = within_budget};
  const hb::Solution expected = periodic_response(line, options), found = periodic_response(plane, options);
  REQUIRE(expected.status);
  REQUIRE(found.status);
  CHECK(found.amplitude(1) == Approx(expected.amplitude(1)).epsilon(1e-8));
}

TEST_CASE("the forces of a slider in a plane do not depend on how far it has come") {
  const auto forces_at = [](double distance) {
    hb::StateMachine<double> law(hb::CoupledContact{.kn = 1, .kt = 1, .mu = 0.5, .overlap = 1}, 1);
    const Eigen::VectorXd motion{{0, 0.1, 0, distance, 0.7, 0, -distance, 0.1, 0.3}};
    const hb::Forces<double>& forces = law.evaluate(motion);
    REQUIRE(forces.status);
    return Eigen::VectorXd(forces.value());
  };
  CHECK((forces_at(1e6) - forces_at(0)).norm() < 1e-7);
}

TEST_CASE("a wedge without a retainer is named, with its direction and the remedy") {
  hb::CyclicStructure wheel = wedged_wheel<hb::CoupledContact>(30, 0);
  if (GENERATE(false, true)) wheel = reduce(wheel, {.max_frequency = 12000}, 3);
  const hb::Branch branch = frequency_response(wheel, {.harmonics = 3, .from = 4000, .to = 2000, .keep_points = false});
  CHECK(branch.status.outcome == hb::Outcome::singular);
  CHECK_THAT(branch.status.reason, mentions("creeps away") && mentions("'element0', 'element1', 'element2'") &&
                                       mentions("moves most along DOF 3 ") && mentions("retainer"));
  CHECK(branch.evaluations < 500);
}

/// Two masses on a spring, which a steady force pulls along the friction at the first, beside a mass that is held.
hb::Structure pulled_block(double pull) {
  hb::Structure model(MatrixXd::Identity(3, 3), MatrixXd(0.01 * MatrixXd::Identity(3, 3)),
                      MatrixXd{{2, 0, 0}, {0, 50, -50}, {0, -50, 50}});
  model.attach("held", hb::Friction{.kt = 1, .limit = 0.1}, 0);
  model.attach("sole", hb::Friction{.kt = 2, .limit = 1}, 1);
  model.add_static_load(2, pull);
  model.excite(0, 0.2);
  model.excite(2, 0.3);
  return model;
}

TEST_CASE("a block that a steady force drags along is named by a sweep and by a search") {
  hb::Structure model = pulled_block(0.4);
  if (GENERATE(false, true)) model = reduce(model, {.max_frequency = 20});
  const hb::Status swept = frequency_response(model, {.harmonics = 5, .from = 2, .to = 0.5}).status;
  const hb::Status sought = periodic_response(model, {.harmonics = 5, .omega = 1}).status;
  for (const hb::Status& status : {swept, sought}) {
    CHECK(status.outcome == hb::Outcome::singular);
    CHECK_THAT(status.reason, mentions("friction of 'sole' holds") && mentions("DOFs 1 (by 1), 2 (by 1)"));
  }
}

TEST_CASE("creep is not blamed for other failures") {
  SECTION("too many points, while a retainer takes up the creep") {
    const hb::Branch branch =
        frequency_response(wedged_wheel<hb::CoupledContact>(30, 100),
                           {.harmonics = 3, .from = 4000, .to = 2000, .steps = {.max_points = 25}});
    CHECK(branch.status.outcome == hb::Outcome::limit_exceeded);
    CHECK_THAT(branch.status.reason, !mentions("creeps"));
  }
  SECTION("an undamped resonance beside a block that friction holds") {
    hb::Structure model(MatrixXd::Identity(2, 2), MatrixXd::Zero(2, 2), MatrixXd{{1, 0}, {0, 0}});
    model.attach(hb::Friction{.kt = 3, .limit = 1}, 1);
    model.add_static_load(1, 0.4);
    model.excite(0, 1);
    const hb::Status status = periodic_response(model, {.harmonics = 3, .omega = 1}).status;
    CHECK_FALSE(status);
    CHECK_THAT(status.reason, !mentions("creeps"));
  }
}

}  // namespace loose_dampers
