// Laws with flows in every analysis.
#include "campaign/shooting.hpp"
#include "eventhb/eventhb.hpp"
#include "support/catch.hpp"
#include "support/laws.hpp"
#include "support/models.hpp"

namespace flows_in_models {

namespace hb = eventhb;
using Eigen::MatrixXd;
constexpr double pi = std::numbers::pi;

/// A mass on a surface. DOF 0 is normal to it, and lifts off if it is driven hard enough.
hb::Structure mass_on_surface(double normal_force, double force) {
  hb::Structure model(MatrixXd::Identity(3, 3), MatrixXd(0.1 * MatrixXd::Identity(3, 3)),
                      MatrixXd{{4, 0.2, 0}, {0.2, 1, 0}, {0, 0, 1.3}});
  model.preload(model.attach(hb::CoupledContact{1, 0.7, 0.5}, {0, 1, 2}), 0.3);
  const auto level = model.parameter("force", force);
  model.excite(0, normal_force);
  model.excite(1, level);
  model.excite(2, 0.6 * level, {.phase = 1.2});
  return model;
}

TEST_CASE("Dahl's and Bouc and Wen's oscillators have the orbit and the multiplier of their three equations") {
  const bool is_dahl = GENERATE(true, false);
  hb::Structure model = support::oscillator(1, 0.05, 1);
  model.attach(is_dahl ? hb::Table(hb::Dahl{2, 0.5}) : hb::Table(hb::BoucWen{1, 0.8, -0.3, 2}), 0);
  model.excite(0, 0.8);
  const double omega = 1.2, period = 2 * pi / omega;
  const hb::Solution orbit = hb::periodic_response(model, {.harmonics = 31, .omega = omega});
  REQUIRE(orbit.status);
  const shooting::Field field = [&](double t, const shooting::Point& y) {
    const double v = y[1], z = y[2];
    const double rate = is_dahl ? 2 * (v - std::abs(v) * z / 0.5) : v - 0.8 * std::abs(v * z) * z + 0.3 * v * z * z;
    return shooting::Point{v, 0.8 * std::cos(omega * t) - 0.05 * v - y[0] - z, rate};
  };
  const shooting::Point start{orbit.series(0)(0), omega * orbit.series(0).derivative()(0),
                              orbit.history({0}, 1)[0].forces[0]};
  CHECK(shooting::length(shooting::plus(shooting::path(field, start, period, 20000).back(), -1, start)) < 2e-4);
  const hb::Stability found = hb::stability(orbit);
  REQUIRE(found.multipliers.size() == 3);
  CHECK(found.largest() ==
        Approx(shooting::spectral_radius(shooting::flow_derivative(field, 3, start, period, 20000))).epsilon(1e-3));

  const hb::Trajectory run = hb::simulate(model, {.omega = omega, .periods = 2});
  INFO(run.status.reason);
  CHECK(run.value(0, 2 * period) == Approx(shooting::path(field, {}, 2 * period, 200000).back()[0]).margin(1e-7));
}

TEST_CASE("a coupled contact's orbit survives a simulation, whose disturbances change by its multipliers", "[slow]") {
  const auto [normal_force, force] = GENERATE(std::pair(0.3, 0.12), std::pair(0.3, 0.6), std::pair(2.0, 0.3));
  INFO(normal_force << ", " << force);
  const hb::Solution orbit =
      hb::periodic_response(mass_on_surface(normal_force, force), {.harmonics = 25, .omega = 1.15});
  INFO(orbit.status.reason);
  REQUIRE(orbit.status);
  const hb::Trajectory plain = hb::simulate(orbit, {.periods = 3});
  INFO(plain.status.reason);
  CHECK(plain.deviation() < 1e-4);

  const hb::Stability found = hb::stability(orbit);
  REQUIRE(found.status);
  CHECK(found.is_stable());
  // A disturbance is a sum of powers of the multipliers. With all others filtered out, it grows by the largest.
  const Eigen::Index count = found.multipliers.size();
  const auto disturbed = [&](double kick) {
    const Eigen::Vector3d velocity(kick, kick, -kick);
    return hb::simulate(orbit, {.periods = static_cast<double>(count + 1), .velocity = velocity, .tolerance = 1e-11});
  };
  const hb::Trajectory ahead = disturbed(1e-4), behind = disturbed(-1e-4);
  Eigen::MatrixXcd changes(count + 1, 3);
  for (int k = 0; k <= count; ++k) {
    const double time = (k + 1) * 2 * pi / 1.15;
    for (int i = 0; i < 3; ++i) changes(k, i) = ahead.value(i, time) - behind.value(i, time);
  }
  for (Eigen::Index j = 1; j < count; ++j) {
    for (int k = 0; k < count; ++k) changes.row(k) = changes.row(k + 1) - found.multipliers[j] * changes.row(k);
  }
  CHECK((changes.row(1) - found.multipliers[0] * changes.row(0)).norm() < 1e-3 * changes.row(0).norm());
}

TEST_CASE("a coupled contact on a straight line has the multipliers of the plain one") {
  const double normal_force = GENERATE(0.3, 2.0);
  const auto multipliers = [&](bool is_coupled) {
    hb::Structure model(MatrixXd::Identity(3, 3), MatrixXd(0.1 * MatrixXd::Identity(3, 3)),
                        MatrixXd{{4, 0.2, 0}, {0.2, 1, 0}, {0, 0, 1}});
    model.preload(is_coupled ? model.attach(hb::CoupledContact{1, 0.7, 0.5}, {0, 1, 2})
                             : model.attach(hb::Contact{1, 0.7, 0.5}, {0, 1}),
                  0.3);
    model.excite(0, normal_force);
    model.excite(1, 0.3);
    return hb::stability(hb::periodic_response(model, {.harmonics = 9, .omega = 1.15})).multipliers;
  };
  const Eigen::VectorXcd coupled = multipliers(true);
  int shared = 0;
  for (const std::complex<double> plain : multipliers(false))
    shared += std::abs(plain) > 1e-6 && (coupled.array() - plain).abs().minCoeff() < 1e-5;
  CHECK(shared >= 4);
}

TEST_CASE("a coupled contact's resonance is swept, tracked and differentiated", "[slow]") {
  hb::Structure model = mass_on_surface(0.3, 0.1);
  const hb::SweepOptions sweep{.harmonics = 3, .from = 0.8, .to = 1.6, .peaks_of = hb::dof(1)};
  const hb::Branch branch = hb::frequency_response(model, sweep);
  INFO(branch.status.reason);
  REQUIRE(branch.status);
  const hb::Branch peaks = hb::track_resonance(branch.highest(1), 1, "force", {.to = 0.201, .at = {0.199, 0.2}});
  INFO(peaks.status.reason);
  REQUIRE(peaks.status);
  const std::vector<hb::Solution> at = peaks.of_kind(hb::PointKind::at);
  const double below = at[0].amplitude(1), here = at[1].amplitude(1), above = peaks.back().amplitude(1);
  model.set("force", 0.2);
  CHECK(hb::frequency_response(model, sweep).highest(1).amplitude(1) == Approx(here).epsilon(1e-8));
  const hb::Partials height = hb::sensitivity(at[1], {"force"}).amplitude(1);
  CHECK(height.gradient[0] == Approx((above - below) / 2e-3).epsilon(1e-4));
  CHECK(height.hessian(0, 0) == Approx((above - 2 * here + below) / 1e-6).epsilon(1e-2));
}

TEST_CASE("a static load is carried along the virgin curve of a law that sums up its motion") {
  hb::Structure model = support::oscillator(1, 0.1, 0.5);
  const bool is_dahl = GENERATE(true, false);
  model.attach(is_dahl ? hb::Table(hb::Dahl{2, 0.6}) : hb::Table(hb::LuGre{2, 0.3, 0.1, 0.4, 0.6, 1e-3}), 0);
  const double x = 0.4, force = 0.6 * (1 - std::exp(-2 * x / 0.6));
  model.add_static_load(0, 0.5 * x + force);
  model.set_static_loading({.steps = GENERATE(1, 3)});
  const hb::Solution rest = hb::static_preload(model);
  INFO(rest.status.reason);
  CHECK(rest.mean(0) == Approx(x).epsilon(1e-11));
  CHECK(rest.force({0}).mean() == Approx(force).epsilon(1e-11));
  // Any vibration lets the friction creep away.
  model.excite(0, 0.05);
  CHECK(hb::periodic_response(model, {.omega = 1}).mean(0) == Approx(x + force / 0.5).epsilon(1e-8));
}

TEST_CASE("a mode with a flow goes from the stuck frequency to the free one, and balances its energy", "[slow]") {
  const int law = GENERATE(0, 1, 2);
  INFO(law);
  hb::Structure model = support::oscillator(1, 0, 1);
  model.attach(law == 0   ? hb::Table(hb::Dahl{3, 0.3})
               : law == 1 ? hb::Table(hb::BoucWen{3, 20, 10, 2})
                          : hb::Table(hb::LuGre{3, 0, 0, 0.3, 0.4, 0.1}),
               0);
  model.add_static_load(0, GENERATE(0.0, 0.2));
  const hb::Branch mode = hb::nonlinear_mode(
      model, {.kind = hb::ModeKind::periodic, .harmonics = 1, .amplitude_of = 0, .from = 1e-4, .to = 100});
  INFO(mode.status.reason);
  REQUIRE(mode.status);
  CHECK(mode.front().omega() == Approx(2).epsilon(1e-3));
  CHECK(mode.back().omega() == Approx(1).epsilon(1e-3));
  for (const hb::Solution& point : mode) {
    const double a = point.amplitude(0), dissipated = 4 * 0.3 * (a - 0.1 * std::tanh(10 * a));
    if (law == 0) CHECK(point.zeta() == Approx(dissipated / (2 * pi * std::pow(point.omega() * a, 2))).epsilon(1e-6));
  }
}

// A mass on a belt, whose friction lags behind a level that falls with the speed.
TEST_CASE("a lagging friction force starts a limit cycle at the Hopf point of its three equations") {
  hb::Table lagging;
  const auto v = rate(lagging.input("x"));
  const auto z = lagging.internal("z");
  lagging.flow(lagging.state("sliding", z), z, (0.3 - lagging.parameter("slope", 0.01) * v + pow(v, 3) - z) / 0.5);
  hb::Structure model = support::oscillator(1, 0.02, 1);
  model.attach(lagging, 0);
  const hb::Branch rests = hb::equilibrium_branch(model, "slope", {.from = 0.01, .to = 0.05});
  INFO(rests.status.reason);
  const std::vector<hb::Solution> hopf = rests.of_kind(hb::PointKind::hopf);
  REQUIRE(hopf.size() == 1);
  CHECK(hopf[0].mean(0) == Approx(-0.3).epsilon(1e-10));
  CHECK(hopf[0].omega() == Approx(std::sqrt(1 / 1.01)).epsilon(1e-5));
  CHECK(hopf[0].parameter("slope") == Approx(0.52 - 0.5 / 1.01).epsilon(1e-5));
  model.set("slope", 0.1);
  const hb::Solution cycle = hb::limit_cycle(model, {});
  REQUIRE(cycle.status);
  CHECK(hb::stability(cycle).is_stable());
  CHECK(hb::simulate(cycle, {.periods = 3}).deviation() < 1e-5);
}

TEST_CASE("a simulation names the variable that blows up") {
  hb::Table law;
  const auto x = law.input("x");
  const auto z = law.internal("heat");
  law.flow(law.state("only", x + 1e-9 * z), z, x * x + z * z);
  hb::Structure model = support::oscillator(1, 0.1, 1);
  model.attach(law, 0);
  model.excite(0, 1);
  CHECK_THAT(hb::simulate(model, {.omega = 1, .periods = 5}).status.reason, mentions("'heat'"));
}

}  // namespace flows_in_models
