#include <random>

#include "eventhb/analysis/nonlinear_mode.hpp"
#include "eventhb/model/reduced_structure.hpp"
#include "oscillators.hpp"
#include "support/reference.hpp"

namespace oscillators {

// By Cayley and Hamilton, the samples of a small perturbation, one period apart, obey the recurrence whose roots are
// the multipliers. Returns by how much time integration misses that.
inline double recurrence_error(const hb::Solution& solution, bool with_neutral = false) {
  std::vector<std::complex<double>> roots, factors{1};
  for (const std::complex<double> mu : multipliers(solution)) {
    if (std::abs(mu) > 1e-6) roots.push_back(mu);
  }
  if (with_neutral) roots.emplace_back(1);
  for (const std::complex<double> mu : roots) {
    factors.insert(factors.begin(), 0);
    for (std::size_t k = 0; k + 1 < factors.size(); ++k) factors[k] -= mu * factors[k + 1];
  }
  const double period = 2 * pi / solution.omega(), nudge = 1e-5 * solution.amplitude(0);
  hb::SimulationOptions options{.periods = static_cast<double>(factors.size()) + 3, .tolerance = 1e-11};
  const hb::Trajectory plain = finished(hb::simulate(solution, options));
  options.displacement = nudge * VectorXd::LinSpaced(solution.coefficients().rows(), 0.3, 1);
  const hb::Trajectory nudged = finished(hb::simulate(solution, options));
  double miss = 0, size = 0;
  for (const double start : {2.0, 2.25, 2.5}) {
    std::complex<double> sum = 0;
    for (std::size_t k = 0; k < factors.size(); ++k) {
      const double time = (start + static_cast<double>(k)) * period;
      const std::complex<double> term = factors[k] * (nudged.value(0, time) - plain.value(0, time));
      sum += term;
      size = std::max(size, std::abs(term));
    }
    miss = std::max(miss, std::abs(sum));
  }
  return miss / size;
}

TEST_CASE("multipliers equal the reference") {
  for (const support::Row& row : support::reference("friction_stability")) {
    const auto model = with(two_masses(row["damping"], row["force"]), hb::Friction{row["kt"], row["limit"]});
    CHECK(hb::stability(solve(model, row["omega"], 25)).largest() == Approx(row["multiplier"]).epsilon(1e-3));
  }
  const auto rows = support::reference("piecewise_solutions");
  const auto model = with(two_masses(0.02, 0.3), hb::Piecewise{});
  const auto points = finished(hb::frequency_response(model, {.harmonics = 25, .from = 1, .to = 1.5, .at = {1.2}}))
                          .of_kind(hb::PointKind::at);
  REQUIRE(points.size() == rows.size());
  for (std::size_t i = 0; i < rows.size(); ++i) {
    CHECK(hb::stability(points[i]).largest() == Approx(rows[i]["multiplier"]).epsilon(1e-5));
  }
}

TEST_CASE("a linear model's multipliers are the exponentials of its poles") {
  const auto expected = [](double mass, double damping) {
    return std::exp((-damping + std::sqrt(std::complex(damping * damping - 4 * mass))) / (2 * mass) * 2.0 * pi / 1.3);
  };
  CHECK(distance(solve(one_mass(0.1, 1, 1), 1.3, 1), expected(1, 0.1)) < 1e-13);
  SECTION("with a law that reads the acceleration") {
    const auto inertia = smooth_law([](const hb::Expression& x) { return 0.5 * rate(rate(x)); });
    CHECK(distance(solve(with(one_mass(0.1, 1, 1), inertia), 1.3, 1), expected(1.5, 0.1)) < 1e-13);
  }
  SECTION("with structural damping, as the viscous damping that is equal at the mode's frequency") {
    hb::Structure model = one_mass(0, 1, 1);
    model.add_structural_damping(0.1);
    CHECK(distance(solve(model, 1.3, 1), expected(1, 0.1)) < 1e-13);
  }
  SECTION("beside a mode that is a million times as fast") {
    hb::Structure model(Matrix2d{{1, 0}, {0, 1}}, Matrix2d{{0.1, 0}, {0, 1e11}}, Matrix2d{{1, 0}, {0, 1e12}});
    model.excite(0, 1);
    CHECK(distance(solve(model, 1.3, 1), expected(1, 0.1)) < 1e-12);
  }
}

TEST_CASE("multipliers of every kind of law agree with time integration") {
  const hb::Structure mass = one_mass(0.05, 1, 1);
  CHECK(recurrence_error(solve(with(mass, hb::Cubic{0.5}), 1.2, 25)) < 1e-4);
  CHECK(recurrence_error(solve(with(mass, hb::Friction{0.5, 0.3}), 1.3, 41)) < 1e-3);
  CHECK(recurrence_error(solve(with(mass, hb::Iwan{0.8, 0.5, 3}), 1.4, 41)) < 1e-3);
  CHECK(recurrence_error(solve(with(mass, hb::Sma{}), 1.4, 41)) < 1e-3);
  CHECK(recurrence_error(solve(with(mass, hb::Hertz{.stiffness = 2, .gap = 0.5}), 1.5, 41)) < 1e-3);
  CHECK(recurrence_error(solve(with(mass, support::MovingStop{}), 1.7, 41)) < 1e-3);
  CHECK(recurrence_error(solve(with(mass, support::FadingMemory{0.3}), 1.9, 61)) < 1e-2);
  const hb::Structure pair = two_masses(0.05, 1);
  CHECK(recurrence_error(solve(with(pair, hb::Contact{0.5, 0.4, 0.5, 0.3}, {hb::dof(0), hb::dof(1)}), 1.35, 61)) <
        1e-3);
}

TEST_CASE("forces that jump have a saltation") {
  const hb::Structure mass = one_mass(0.05, 1, 1);
  CHECK(recurrence_error(solve(with(mass, hb::DampedStop{2, 0.3, 0.5}), 1.5, 61)) < 1e-2);
  CHECK(recurrence_error(solve(with(mass, support::Relay{}), 1.9, 61)) < 1e-2);
  hb::Table coulomb(support::Coulomb{0});
  const hb::Solution sliding = solve(with(mass, coulomb), 1.2, 101);
  CHECK(recurrence_error(sliding) < 2e-2);
  SECTION("two halves that switch together act as one") {
    coulomb.set_parameter("limit", 0.2);
    CHECK(distance(solve(with(with(mass, coulomb), coulomb), 1.2, 101), multipliers(sliding)[0]) < 1e-8);
  }
  SECTION("a narrow smoothed step is not overlooked") {
    const auto smoothed = smooth_law([](const hb::Expression& x) { return 0.4 * tanh(rate(x) / 1e-3); });
    const auto rough = hb::periodic_response(with(mass, smoothed), {.harmonics = 101, .omega = 1.2, .guess = sliding});
    CHECK(distance(rough, multipliers(sliding)[0]) < 1e-2);
  }
}

TEST_CASE("massless, stiff and first-order models agree with time integration") {
  const Matrix2d chain{{2, -1}, {-1, 2}}, first{{1, 0}, {0, 0}};
  hb::Structure massless(first, 0.05 * first, chain);
  massless.excite(0, 1);
  const hb::Solution slipping = solve(with(massless, hb::Friction{1, 0.3}, hb::dof(1)), 1.4, 61);
  CHECK(multipliers(slipping).size() == 3);
  CHECK(recurrence_error(slipping) < 2e-3);
  CHECK(recurrence_error(solve(with(massless, hb::Cubic{1}, hb::dof(1)), 1.1, 31)) < 1e-4);

  // Both rates of a massless contact have a kink where it lands, and their ratio sets the slider.
  const Eigen::Matrix3d third = Eigen::Vector3d(0, 0, 1).asDiagonal();
  hb::Structure pad(third, 0.05 * third, Eigen::Matrix3d{{1, 0, -0.8}, {0, 1, -0.5}, {-0.8, -0.5, 2}});
  pad.excite(2, 1);
  CHECK(recurrence_error(solve(with(pad, hb::Contact{3, 1, 0.6, 0.2}, {hb::dof(0), hb::dof(1)}), 1.6, 101)) < 2e-3);

  hb::Structure stiff(Matrix2d{{1, 0}, {0, 1e-8}}, 0.02 * chain, chain);
  stiff.excite(0, 1);
  CHECK(recurrence_error(solve(with(stiff, hb::Cubic{1}, hb::dof(1)), 1.1, 31)) < 1e-4);

  // A rectifier whose second unknown is the source's voltage, held by a constraint.
  hb::FirstOrderSystem circuit(1e-4 * first, Matrix2d{{-1e-3, 0}, {0, -1}});
  circuit.excite(1, 10);
  circuit.attach(hb::Diode{0.7, 50}, hb::dof(1) - hb::dof(0), hb::dof(0));
  const hb::Solution charged = solve(circuit, 314, 31);
  const auto events = charged.events(hb::Element{0});
  const double conducting = 2 * pi - (events[1].phase - events[0].phase);
  REQUIRE(multipliers(charged).size() == 1);
  CHECK(distance(charged, std::exp(-(2 * pi * 1e-3 + conducting / 50) / (314 * 1e-4))) < 1e-12);
  CHECK(recurrence_error(charged) < 1e-3);
}

TEST_CASE("neutral multipliers are left out") {
  SECTION("a slider that never moves") {
    const hb::Solution stuck = solve(with(one_mass(0.1, 1, 0.1), hb::Friction{0.5, 10}), 1, 3);
    CHECK(multipliers(stuck).size() == 2);
    CHECK(hb::stability(stuck).largest() == Approx(std::exp(-0.1 * pi)));
  }
  SECTION("the shift and the drift of a free body") {
    const Matrix2d link{{1, -1}, {-1, 1}};
    hb::Structure body(Matrix2d{{1, 0}, {0, 3}}, 0.1 * link, link);
    body.excite(0, 1);
    const hb::Solution shaken = solve(with(body, hb::Cubic{0.1}, hb::between(0, 1)), 2, 5);
    CHECK(multipliers(shaken).size() == 2);
    CHECK(hb::stability(shaken).largest() == Approx(std::exp(-0.1 * (1 + 1.0 / 3) * pi / 2)));
  }
  SECTION("a mass that moves with its slider") {
    const hb::Solution creeping = solve(with(one_mass(0.3, 0, 1), hb::Friction{1, 0.3}), 1.2, 41);
    CHECK(multipliers(creeping).size() == 2);
    CHECK(recurrence_error(creeping, true) < 1e-3);
  }
}

TEST_CASE("a conservative mode loses the multipliers of its phase and its energy") {
  hb::Structure model(MatrixXd::Identity(2, 2), {}, Matrix2d{{2, -1}, {-1, 2}});
  model.attach(hb::Cubic{0.5}, hb::dof(0));
  const hb::Branch mode = finished(hb::nonlinear_mode(model, {.harmonics = 9, .from = 1e-9, .to = 5}));
  CHECK(distance(mode.front(), std::polar(1.0, 2 * pi * std::sqrt(3))) < 1e-6);
  for (const hb::Solution& point : mode) {
    CHECK(multipliers(point).size() == 2);
    CHECK(hb::stability(point).largest() == Approx(1).epsilon(1e-10));
  }
  CHECK(hb::simulate(mode.back(), {.periods = 5}).deviation() < 1e-3);
  const hb::ModeOptions decaying{.kind = hb::ModeKind::complex, .amplitude_of = hb::dof(0), .from = 1, .to = 1.1};
  CHECK_THAT(hb::stability(finished(hb::nonlinear_mode(with(model, hb::Sma{}), decaying)).back()).status.reason,
             mentions("decays"));
}

TEST_CASE("a self-sustained orbit loses the multiplier of its phase, and the other obeys Liouville's formula") {
  const auto model = with(hb::Structure(number(1), {}, number(1)),
                          smooth_law([](const hb::Expression& x) { return x * x * rate(x); }));
  const hb::ModeOptions options{
      .kind = hb::ModeKind::periodic, .harmonics = 21, .amplitude_of = hb::dof(0), .from = 1, .to = 1.2};
  const hb::Solution orbit = finished(hb::nonlinear_mode(model, options)).back();
  REQUIRE(multipliers(orbit).size() == 1);
  CHECK(distance(orbit, std::exp(2 * pi * (2 * orbit.zeta() - 1.2 * 1.2 / 2 / orbit.omega()))) < 1e-6);
  CHECK(hb::simulate(orbit, {.periods = 10, .velocity = number(0.1)}).deviation() < 1e-6);
}

TEST_CASE("a reduced structure has the leading multipliers of the full one") {
  const int n = 30;
  MatrixXd stiffness = 2 * MatrixXd::Identity(n, n);
  stiffness.diagonal(1).setConstant(-1);
  stiffness.diagonal(-1).setConstant(-1);
  hb::Structure model(MatrixXd::Identity(n, n), 5 * stiffness, 100 * stiffness);
  model.attach(hb::Friction{2, 0.3}, hb::dof(10));
  model.excite(20, 1);
  const hb::Solution reduced = solve(hb::reduce(model, {.max_frequency = 4}), 1.05, 3);
  CHECK(multipliers(reduced).size() < 2 * n);
  CHECK(distance(reduced, multipliers(solve(model, 1.05, 3))[0]) < 1e-5);
  CHECK(finished(hb::simulate(reduced, {.periods = 3, .tolerance = 1e-6})).deviation() < 1e-3);
}

TEST_CASE("multipliers do not depend on the units") {
  const auto largest = [](double length, double time, double mass) {
    const double stiffness = mass / (time * time);
    hb::Structure model(number(mass), number(0.05 * mass / time), number(stiffness));
    model.excite(0, stiffness * length);
    model.attach(hb::Friction{0.5 * stiffness, 0.3 * stiffness * length}, hb::dof(0));
    model.attach(hb::Cubic{0.1 * stiffness / (length * length)}, hb::dof(0));
    const hb::Solution solution = solve(model, 1.1 / time, 9);
    return std::pair(hb::stability(solution).largest(), hb::simulate(solution, {.periods = 3}).deviation());
  };
  CHECK(largest(1e-7, 1e-5, 1e3).first == Approx(largest(1, 1, 1).first).epsilon(1e-7));
  CHECK(largest(1e-7, 1e-5, 1e3).second == Approx(largest(1, 1, 1).second).epsilon(1e-4));
}

TEST_CASE("a law that the time domain cannot hold gets a status") {
  const auto jerk = smooth_law([](const hb::Expression& x) { return 0.01 * rate(rate(rate(x))); });
  const hb::Solution solution = solve(with(one_mass(0.1, 1, 1), jerk), 1.3, 1);
  CHECK_THAT(hb::stability(solution).status.reason, mentions("derivative 3"));
  CHECK(std::isnan(hb::stability(solution).largest()));
  CHECK_THAT(hb::simulate(solution).status.reason, mentions("derivative 3"));
}

TEST_CASE("time integration stays on stable orbits of random models and leaves unstable ones") {
  std::mt19937 engine(5);
  const auto draw = [&](double low, double high) {
    return low + (high - low) * static_cast<double>(engine()) / 0x1p32;
  };
  int stable = 0, unstable = 0;
  for (int trial = 0; trial < 9; ++trial) {
    const double damping = draw(0.02, 0.04), force = draw(0.3, 0.5), strength = draw(0.5, 1.5);
    hb::Structure model = two_masses(damping, force);
    model.attach(hb::Friction{0.3, draw(0.01, 0.05)}, hb::between(0, 1));
    if (trial % 3 == 0) model.attach(hb::Cubic{0.3 * strength}, hb::dof(0));
    if (trial % 3 == 1) model.attach(hb::Unilateral{2 * strength, 1}, hb::dof(0));
    if (trial % 3 == 2) model.attach(hb::Backlash{.stiffness = strength, .gap = 1}, hb::dof(1));
    const hb::Branch branch = finished(hb::frequency_response(model, {.harmonics = 21, .from = 0.9, .to = 1.5}));
    for (std::size_t i = 0; i < branch.size(); i += branch.size() / 7) {
      const double largest = hb::stability(branch[i]).largest();
      if (largest > 0.97 && largest < 1.15) continue;
      const VectorXd nudge = 1e-3 * branch[i].amplitude(0) * Eigen::Vector2d(1, -0.4);
      const double deviation =
          finished(hb::simulate(branch[i], {.periods = 60, .displacement = nudge, .tolerance = 1e-6})).deviation();
      CAPTURE(trial, i, largest, deviation);
      CHECK((largest < 1 ? deviation < 2e-3 : deviation > 2e-2));
      ++(largest < 1 ? stable : unstable);
    }
  }
  CHECK(stable >= 20);
  CHECK(unstable >= 5);
}

}  // namespace oscillators
