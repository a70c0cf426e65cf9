#include "oscillators.hpp"

namespace oscillators {

using hb::PointKind;

inline std::size_t count(const hb::Branch& branch, PointKind kind) { return branch.of_kind(kind).size(); }

inline std::size_t alarms(const hb::Branch& branch) {
  return count(branch, PointKind::branch_point) + count(branch, PointKind::period_doubling) +
         count(branch, PointKind::torus) + count(branch, PointKind::jump);
}

inline hb::Branch sweep(const hb::Model& model, int harmonics, double from, double to) {
  return finished(hb::frequency_response(model, {.harmonics = harmonics, .from = from, .to = to, .stability = true}));
}

TEST_CASE("the piecewise spring's folds have the multiplier 1, and all its period doublings are found") {
  const auto model = with(two_masses(0.02, 0.3), hb::Piecewise{});
  const int harmonics = GENERATE(7, 25);
  const hb::Branch branch = sweep(model, harmonics, 1, 1.5);
  REQUIRE(count(branch, PointKind::fold) == 4);
  for (const hb::Solution& fold : branch.of_kind(PointKind::fold))
    CHECK(distance(fold, 1) < (harmonics > 7 ? 2e-3 : 0.1));
  for (const hb::Solution& flip : branch.of_kind(PointKind::period_doubling)) CHECK(distance(flip, -1) < 1e-6);

  const hb::Branch fine = finished(
      hb::frequency_response(model, {.harmonics = harmonics, .from = 1, .to = 1.5, .steps = {.max_step = 0.01}}));
  std::size_t crossings = 0;
  bool was_negative = false;
  for (const hb::Solution& point : fine) {
    const bool is_negative = (multipliers(point).array() + 1).prod().real() < 0;
    if (is_negative != std::exchange(was_negative, is_negative)) ++crossings;
  }
  CHECK(crossings >= 2);
  CHECK(count(branch, PointKind::period_doubling) == crossings);
  CHECK(count(sweep(model, harmonics, 1.5, 1), PointKind::period_doubling) == crossings);
}

TEST_CASE("friction and undamped modes raise no false alarm") {
  for (const double limit : {0.02, 0.1, 0.3, 1.0, 3.0}) {
    const hb::Branch branch = sweep(with(two_masses(0.01, 0.1), hb::Friction{0.35, limit}), 7, 0.8, 1.3);
    CHECK(alarms(branch) == 0);
    for (const hb::Solution& point : branch) CHECK(hb::stability(point).largest() < 0.99);
  }
  const hb::Branch undamped = sweep(with(two_masses(0, 0.05), hb::Cubic{0.1}), 5, 1.2, 1.3);
  CHECK(alarms(undamped) == 0);
  for (const hb::Solution& point : undamped) CHECK(hb::stability(point).largest() == Approx(1).epsilon(1e-10));
}

TEST_CASE("a Duffing oscillator's symmetry breaking is found and followed") {
  const hb::Branch symmetric = sweep(with(one_mass(0.1, 1, 3), hb::Cubic{1}), 21, 0.75, 1.2);
  const auto breaks = symmetric.of_kind(PointKind::branch_point);
  REQUIRE(breaks.size() == 2);
  for (const hb::Solution& point : breaks) CHECK(distance(point, 1) < 1e-4);

  const double middle = (breaks[0].omega() + breaks[1].omega()) / 2;
  const hb::Branch broken = finished(hb::switch_branch(breaks[0], {.from = 0.5, .to = 1.5, .at = {middle}}));
  CHECK(broken.closed);
  const auto mirrored = broken.of_kind(PointKind::at);
  REQUIRE(mirrored.size() == 2);
  CHECK(std::abs(mirrored[0].mean(0)) > 0.01);
  CHECK(mirrored[0].mean(0) == Approx(-mirrored[1].mean(0)));
  CHECK(hb::stability(mirrored[0]).is_stable());
  CHECK(hb::simulate(mirrored[0]).deviation() < 1e-4);
  CHECK_THROWS_WITH(hb::switch_branch(mirrored[0], {.from = 0.5, .to = 1.5}), mentions("not at the kind at"));
  CHECK_THROWS_WITH(hb::switch_branch(breaks[0], {.from = 2, .to = 3}), mentions("range around the start"));
}

TEST_CASE("a forced van der Pol oscillator loses its locking at a torus") {
  const auto model =
      with(one_mass(-0.1, 1, 0.5), smooth_law([](const hb::Expression& x) { return 0.1 * x * x * rate(x); }));
  const hb::Branch branch = sweep(model, 9, 1, 1.4);
  REQUIRE(count(branch, PointKind::torus) == 1);
  CHECK(alarms(branch) == 1);
  // By Liouville's formula, the multipliers' product is 1 where the damping's mean is 0: at a mean square of 1.
  CHECK(branch.of_kind(PointKind::torus)[0].amplitude(0) == Approx(std::sqrt(2)).epsilon(1e-6));
}

TEST_CASE("the doubled branch solves the same model") {
  hb::Structure model(number(1), number(0.1), number(1));
  hb::Table law;
  const auto x = law.input("x");
  law.state("only", (0.4 * law.function_of_time({0, 1, 0}) + 0.1 * x * x) * x);
  model.attach(law, hb::dof(0));
  model.add_unbalance(0, model.parameter("unbalance", 0.05));
  const auto flips = sweep(model, 5, 1.6, 2.4).of_kind(PointKind::period_doubling);
  REQUIRE(flips.size() == 2);

  const hb::Branch doubled = finished(hb::switch_branch(flips[0], {.from = 1.6, .to = 2.4, .at = {2}}));
  CHECK(doubled.front().load_frequency() == flips[0].omega());
  CHECK(doubled.back().load_frequency() == 2.4);
  const hb::Solution point = doubled.of_kind(PointKind::at).at(0);
  CHECK(point.periods() == 2);
  CHECK(point.omega() == 1);
  CHECK(hb::stability(point).is_stable());
  const hb::Trajectory motion = finished(hb::simulate(model, {.omega = 2, .periods = 300}));
  CHECK(motion.steady_state(10, 2).amplitude(0) == Approx(point.amplitude(0)).epsilon(1e-9));
  const double late = motion.duration();
  CHECK((motion.value(0, late) + motion.value(0, late - pi)) ==
        Approx(point.series(0)(0) + point.series(0)(pi)).epsilon(1e-5));
}

TEST_CASE("a doubled branch ends where it returns to the single period, in a parameter too") {
  const auto model = with(one_mass(0.05, 1, 1), hb::Unilateral{1, 0});
  const auto flips = sweep(model, 9, 2, 2.8).of_kind(PointKind::period_doubling);
  REQUIRE(flips.size() == 2);
  const hb::Branch doubled = finished(hb::switch_branch(flips[0], {.from = 2, .to = 2.8}));
  CHECK(doubled.back().kind() == PointKind::period_doubling);
  CHECK(doubled.back().load_frequency() == Approx(flips[1].omega()).epsilon(1e-4));

  const auto by_stiffness = finished(
      hb::parameter_response(model, "stiffness", 2.35, {.harmonics = 9, .from = 0.2, .to = 1, .stability = true}));
  const hb::Solution flip = by_stiffness.of_kind(PointKind::period_doubling).at(0);
  const hb::Solution end = finished(hb::switch_branch(flip, {.from = 0.2, .to = 1})).back();
  CHECK(end.parameter("stiffness") == 1);
  CHECK(std::abs(end.harmonic(0, 1)) > 0.1);
  CHECK(hb::simulate(end).deviation() < 1e-2);
}

TEST_CASE("a multiplier that leaps across the circle is a jump") {
  // A controller pushes back by how far the last maximum was above 1, and overdoes it.
  hb::Table law;
  const auto x = law.input("x");
  const auto push = law.internal("push");
  const auto rising = law.state("rising", push), falling = law.state("falling", push);
  law.transition(
      {.from = rising, .to = falling, .when = rate(x) < 0, .provided = {x > 1}, .set = {{push, 4 * (x - 1)}}});
  law.transition({.from = rising, .to = falling, .when = rate(x) < 0, .set = {{push, 0}}});
  law.transition({.from = falling, .to = rising, .when = rate(x) > 0});
  const auto model = with(one_mass(0.2, 1, 0.6), law);
  const hb::Branch branch = sweep(model, 3, 0.5, 0.67);
  REQUIRE(count(branch, PointKind::jump) == 1);
  CHECK(alarms(branch) == 1);
  CHECK(branch.of_kind(PointKind::jump)[0].amplitude(0) == Approx(1).epsilon(1e-8));
  CHECK(hb::stability(branch.front()).is_stable());
  CHECK(!hb::stability(branch.back()).is_stable());
}

}  // namespace oscillators
