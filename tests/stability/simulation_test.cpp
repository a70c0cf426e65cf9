#include "oscillators.hpp"

namespace oscillators {

inline hb::Structure unforced(double damping) { return {number(1), number(damping), number(1)}; }

TEST_CASE("a free vibration meets the tolerance between the steps too") {
  for (const double tolerance : {1e-5, 1e-8, 1e-11}) {
    const auto motion = finished(
        hb::simulate(unforced(0.1), {.omega = 1, .periods = 5, .velocity = number(1), .tolerance = tolerance}));
    const double frequency = std::sqrt(1 - 0.05 * 0.05);
    for (int i = 0; i <= 100; ++i) {
      const double time = motion.duration() * i / 100;
      CHECK(motion.value(0, time) ==
            Approx(std::exp(-0.05 * time) * std::sin(frequency * time) / frequency).epsilon(0).margin(tolerance));
    }
    CHECK(motion.rate(0, 0) == Approx(1).epsilon(100 * tolerance));
  }
}

TEST_CASE("impacts come at their exact times, however brief") {
  const double gap = GENERATE(0.5, 1 - 1e-7), stiffness = GENERATE(3.0, 1e8);
  const auto model = with(unforced(0), hb::Unilateral{stiffness, gap});
  const auto motion =
      finished(hb::simulate(model, {.omega = 1, .periods = 2, .velocity = number(1), .tolerance = 1e-11}));
  const auto events = motion.events(hb::Element{0});
  const double fast = std::sqrt(1 + stiffness), speed = std::sqrt(1 - gap * gap);
  const double contact = 2 * std::atan2(speed * fast, gap) / fast;
  REQUIRE(events.size() >= 4);
  CHECK(events[0].time == Approx(std::asin(gap)).epsilon(1e-7));
  CHECK(events[1].time - events[0].time == Approx(contact).epsilon(1e-4));
  CHECK(events[2].time == Approx(3 * std::asin(gap) + contact + pi).epsilon(1e-6));
  CHECK(motion.force(hb::Element{0}, events[0].time + contact / 2) ==
        Approx(stiffness * (motion.value(0, events[0].time + contact / 2) - gap)).epsilon(1e-3));
}

TEST_CASE("Coulomb friction takes the same amount off each swing, and then chatters") {
  const auto model = with(unforced(0), support::Coulomb{0});
  const hb::Trajectory motion = hb::simulate(model, {.omega = 1, .periods = 5, .displacement = number(-2.6)});
  CHECK(motion.value(0, 0) == Approx(-3));  // At rest, the first state's force holds the mass at -0.4.
  CHECK(motion.value(0, pi) == Approx(2.2).epsilon(1e-7));
  CHECK(motion.value(0, 2 * pi) == Approx(-1.4).epsilon(1e-7));
  CHECK(motion.status.outcome == hb::Outcome::chatters);
  CHECK(motion.duration() == Approx(4 * pi).epsilon(1e-4));
}

TEST_CASE("every bundled law stays on its harmonic balance solution") {
  for (const support::LawCase& law : support::bundled_laws()) {
    INFO(law.name);
    const auto inputs = static_cast<Eigen::Index>(law.table.inputs().size());
    hb::Structure model(MatrixXd::Identity(inputs, inputs), 0.4 * MatrixXd::Identity(inputs, inputs),
                        2 * MatrixXd::Identity(inputs, inputs));
    std::vector<hb::Direction> directions;
    for (Eigen::Index i = 0; i < inputs; ++i) {
      directions.push_back(hb::dof(i));
      model.excite(i, 2, {.phase = i});
    }
    model.attach(law.table, directions);
    CHECK(finished(hb::simulate(solve(model, 1.2, 41), {.periods = 5})).deviation() < 1e-3);
  }
}

TEST_CASE("a strongly nonlinear constraint is met from the start and after each switch") {
  const Matrix2d second{{0, 0}, {0, 1}};
  hb::Structure model(second, 0.1 * second, Matrix2d{{2, -1}, {-1, 2}});
  model.excite(1, 1);
  for (const hb::Table& law : {hb::Table(hb::Cubic{50}), hb::Table(hb::Piecewise{})}) {
    const auto motion = finished(hb::simulate(
        with(model, law),
        {.omega = 1.2, .periods = 3, .displacement = Eigen::Vector2d(0, 1), .velocity = Eigen::Vector2d(0, 0.5)}));
    for (const double time : {0.0, 1.0, 7.0, 15.0}) {
      CHECK(2 * motion.value(0, time) + motion.force(hb::Element{0}, time) ==
            Approx(motion.value(1, time)).margin(1e-5));
    }
  }
}

TEST_CASE("a simulated steady state starts harmonic balance on an isolated branch") {
  const auto model = with(one_mass(0.01, 1, 1), hb::Cubic{0.2});
  const auto motion =
      finished(hb::simulate(model, {.omega = 3.6, .periods = 900, .displacement = number(1.7), .tolerance = 1e-6}));
  const hb::Solution third = motion.steady_state(9, 3);
  REQUIRE(third.status);
  CHECK(std::abs(third.harmonic(0, 1)) > 1);
  const hb::Branch island = finished(hb::branch_through(third, {.from = 2, .to = 20}));
  CHECK(island.closed);
  const auto folds = island.of_kind(hb::PointKind::fold);
  REQUIRE(folds.size() == 2);
  CHECK(finished(hb::branch_through(folds[0], {.from = 2, .to = 20})).closed);
}

TEST_CASE("wrong arguments and failures of a simulation are named") {
  const hb::Structure model = one_mass(0.1, 1, 1);
  CHECK_THROWS_WITH(hb::simulate(model, {}), mentions("omega"));
  CHECK_THROWS_WITH(hb::simulate(model, {.omega = 1, .periods = -1}), mentions("periods"));
  CHECK_THROWS_WITH(hb::simulate(model, {.omega = 1, .velocity = VectorXd::Zero(3)}), mentions("velocity has 3"));
  const hb::Trajectory cut = hb::simulate(model, {.omega = 1, .max_steps = 5});
  CHECK(cut.status.outcome == hb::Outcome::limit_exceeded);
  CHECK(cut.times().size() == 6);
  CHECK_THROWS_WITH(cut.value(0, 100), mentions("outside"));
  CHECK(!cut.steady_state().status);
  CHECK(!hb::simulate(with(model, hb::Cubic{-1}), {.omega = 1}).status);
}

}  // namespace oscillators
