// Tests as they are run on a shaker, and modes by their mass-normalised amplitude.
#include "eventhb/eventhb.hpp"
#include "support/catch.hpp"
#include "support/models.hpp"

namespace shaker_test {

namespace hb = eventhb;
using Eigen::MatrixXd;

hb::Structure duffing(double force, double phase = 0) {
  hb::Structure model = support::oscillator(1, 0.04, 1);
  model.attach(hb::Cubic{0.5}, 0);
  model.excite(0, model.parameter("force", force), {.phase = phase});
  return model;
}

TEST_CASE("with its amplitude held, Duffing's oscillator needs the force of its closed form") {
  const double from = GENERATE(0.5, 2.0), force = GENERATE(1e-4, 50.0, -1.0);
  const hb::Branch branch = hb::controlled_response(duffing(force), "force",
                                                    {.harmonics = 1, .amplitude = 1.2, .from = from, .to = 1 / from});
  INFO(from << ", " << force << branch.status.reason);
  REQUIRE(branch.status);
  const double stiffness = 1 + 0.375 * 1.2 * 1.2;
  for (const hb::Solution& point : branch) {
    CHECK(point.amplitude(0) == Approx(1.2).epsilon(1e-9));
    const double omega = point.omega();
    CHECK(std::abs(point.parameter("force")) ==
          Approx(1.2 * std::hypot(stiffness - omega * omega, 0.04 * omega)).epsilon(1e-8));
  }
  const std::vector<hb::Solution> least = branch.of_kind(hb::PointKind::peak);
  REQUIRE(least.size() == 1);
  CHECK(least[0].omega() == Approx(std::sqrt(stiffness - 0.04 * 0.04 / 2)).epsilon(1e-8));
}

TEST_CASE("a controlled point is an ordinary response to its force, with automatic harmonics and a flow too") {
  hb::Structure model = support::two_masses(0.01);
  model.attach(hb::Dahl{0.35, 0.1}, 0);
  model.excite(1, model.parameter("force", 1));
  const hb::Branch branch = hb::controlled_response(model, "force",
                                                    {.harmonics = hb::Harmonics::automatic(1e-4),
                                                     .amplitude_of = 0,
                                                     .amplitude = 0.5,
                                                     .harmonic = 1,
                                                     .from = 0.9,
                                                     .to = 1.2,
                                                     .at = {1.05}});
  INFO(branch.status.reason);
  REQUIRE(branch.status);
  const hb::Solution point = branch.of_kind(hb::PointKind::at).at(0);
  model.set("force", point.parameter("force"));
  CHECK(std::abs(hb::periodic_response(model, {.harmonics = 21, .omega = 1.05}).harmonic(0, 1)) ==
        Approx(0.5).epsilon(2e-4));
  CHECK(hb::stability(point).is_stable());
  CHECK(hb::accuracy(point).truncation < 1e-3);
}

TEST_CASE("phase resonance of Duffing's oscillator lies on its backbone, from either side and with any phase") {
  const double omega = GENERATE(0.6, 1.9), phase = GENERATE(0.0, 2.0);
  const hb::Solution start = hb::periodic_response(duffing(0.01, phase), {.harmonics = 1, .omega = omega});
  const hb::Branch branch = hb::track_phase_resonance(start, 0, "force", {.to = 0.5});
  INFO(branch.status.reason);
  REQUIRE(branch.status);
  CHECK(branch.back().parameter("force") == 0.5);
  for (const hb::Solution& point : branch) {
    const double a = point.amplitude(0);
    CHECK(point.omega() == Approx(std::sqrt(1 + 0.375 * a * a)).epsilon(1e-9));
    CHECK(point.parameter("force") == Approx(0.04 * point.omega() * a).epsilon(1e-8));
  }
}

TEST_CASE("phase resonance of a damper passes from stuck to sliding, close to its damped mode") {
  hb::Structure model = support::two_masses(0.002);
  model.attach(hb::Friction{0.1, 0.1}, 0);
  model.excite(1, model.parameter("force", 1e-3));
  const hb::Branch branch =
      hb::track_phase_resonance(hb::periodic_response(model, {.omega = 0.9}), 1, "force", {.to = 0.2});
  INFO(branch.status.reason);
  REQUIRE(branch.status);
  for (const hb::Solution& point : branch) CHECK(std::abs(point.harmonic(1, 1).real()) < 1e-9 * point.amplitude(1));
  const double size = branch.back().modal_amplitude();
  const hb::Branch mode =
      hb::nonlinear_mode(model, {.kind = hb::ModeKind::periodic, .from = 0.1, .to = size, .mass_normalised = true});
  CHECK(mode.back().omega() == Approx(branch.back().omega()).epsilon(1e-3));
}

TEST_CASE("a shaker's wrong settings are named") {
  hb::Structure model = duffing(0);
  const hb::ControlledSweepOptions sweep{.amplitude = 1, .from = 0.5, .to = 2};
  CHECK_THROWS_WITH(hb::controlled_response(model, "force", sweep), mentions("is 0"));
  CHECK_THROWS_WITH(hb::controlled_response(model, "stiffness", sweep), mentions("no dynamic load depends"));
  CHECK_THROWS_WITH(hb::controlled_response(duffing(1), "force", {.from = 1, .to = 2}), mentions("amplitude must be"));
}

TEST_CASE("a mode's mass-normalised amplitude is the same in any coordinates") {
  const MatrixXd mass{{2, 0.5}, {0.5, 1}}, stiffness{{2, -1}, {-1, 2}}, basis{{1, 3}, {-2, 0.5}};
  const auto mode = [&](const MatrixXd& t, int points) {
    hb::Structure model(MatrixXd(t.transpose() * mass * t), {}, MatrixXd(t.transpose() * stiffness * t));
    model.attach(hb::Cubic{0.5}, hb::along(Eigen::VectorXd(t.row(0))));
    return hb::nonlinear_mode(model, {.from = 0.1, .to = 1.5, .points = points, .mass_normalised = true});
  };
  const hb::Solution end = mode(MatrixXd::Identity(2, 2), 0).back();
  const MatrixXd first = end.coefficients().middleCols(1, 2);
  CHECK((first.transpose() * mass * first).trace() == Approx(1.5 * 1.5).epsilon(1e-10));
  CHECK(end.modal_amplitude() == Approx(1.5).epsilon(1e-10));
  CHECK(mode(basis, 5).back().omega() == Approx(end.omega()).epsilon(1e-9));
}

}  // namespace shaker_test
