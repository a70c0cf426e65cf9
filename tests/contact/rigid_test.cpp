// Contact and friction without elasticity.
#include "eventhb/eventhb.hpp"
#include "support/catch.hpp"
#include "support/models.hpp"

namespace rigid_test {

namespace hb = eventhb;
using Eigen::MatrixXd;

double den_hartog(double omega) {
  return std::sqrt(std::pow(1 - omega * omega, -2) - std::pow(0.3 * std::tan(std::numbers::pi / 2 / omega) / omega, 2));
}

hb::Structure coulomb_oscillator(double length = 1, double force = 1) {
  hb::Structure model = support::oscillator(force / length, 0, force / length);
  model.attach(hb::rigid(hb::Friction{.limit = 0.3 * force}), 0);
  model.excite(0, force);
  return model;
}

TEST_CASE("rigid friction has Den Hartog's peak, in any units") {
  const double omega = GENERATE(0.7, 0.8, 1.3), length = GENERATE(1.0, 1e-6);
  for (const auto& [harmonics, tolerance] : {std::pair(31, 0.02), std::pair(63, 0.01)}) {
    const hb::Solution found =
        hb::periodic_response(coulomb_oscillator(length, 1 / length), {.harmonics = harmonics, .omega = omega});
    INFO(omega << ", " << harmonics << found.status.reason);
    CHECK(found.peak(0) / length == Approx(den_hartog(omega)).epsilon(tolerance));
    CHECK(found.coefficients().rows() == 1);
  }
}

TEST_CASE("a rigid damper holds its mass still until the force exceeds its limit") {
  hb::Structure model = support::two_masses(0.02);
  const hb::Element damper = model.attach(hb::rigid(hb::Friction{.limit = 0.3}), 0);
  model.excite(1, 0.1);
  const hb::Branch branch =
      hb::frequency_response(model, {.harmonics = 7, .from = 0.8, .to = 1.8, .at = {1}, .peaks_of = hb::dof(1)});
  INFO(branch.status.reason);
  REQUIRE(branch.status);
  const hb::Solution stuck = branch.of_kind(hb::PointKind::at).at(0);
  CHECK(stuck.amplitude(0) < 1e-12);
  CHECK(stuck.amplitude(1) == Approx(0.1 / std::hypot(1, 0.02)).epsilon(1e-10));
  CHECK(stuck.force(damper).amplitude() == Approx(stuck.amplitude(1)).epsilon(1e-10));
  const hb::Solution peak = branch.highest(1);
  CHECK(peak.amplitude(0) > 0.01);
  const hb::Branch peaks = hb::track_resonance(peak, 1, "limit", {.to = 0.3001});
  CHECK(hb::sensitivity(peaks.front(), {"limit"}).amplitude(1).gradient[0] ==
        Approx((peaks.back().amplitude(1) - peaks.front().amplitude(1)) / 1e-4).epsilon(1e-2));
}

TEST_CASE("a rigid stop's penetration falls to zero as the harmonics grow", "[slow]") {
  hb::Structure model(MatrixXd{{1, 0}, {0, 0}}, MatrixXd{{0.1, 0}, {0, 0}}, MatrixXd{{4, -3}, {-3, 3}});
  model.attach(hb::rigid(hb::Unilateral{.gap = 0.5}), 1);
  model.excite(0, 0.4);
  hb::Structure mass = support::oscillator(1, 0.1, 1);
  mass.attach(hb::rigid(hb::Unilateral{.gap = 0.5}), 0);
  mass.excite(0, 0.4);
  for (const auto& [structure, dof] : {std::pair(model, 1), std::pair(mass, 0)}) {
    std::vector<double> depths;
    for (const int harmonics : {7, 15, 31, 63}) {
      const hb::Solution found = hb::periodic_response(structure, {.harmonics = harmonics, .omega = 0.95});
      INFO(dof << ", " << harmonics << found.status.reason);
      depths.push_back(std::abs(maximum(found.series(dof)) - 0.5));
    }
    INFO(depths[0] << ", " << depths[1] << ", " << depths[2] << ", " << depths[3]);
    CHECK(depths[3] < depths[0] / 4);
    CHECK(depths[3] < 0.01);
  }
}

TEST_CASE("a rigid contact on a reduced chain is the limit of stiff ones, and carries its preload without giving way",
          "[slow]") {
  const auto chain = [](double stiffness) {
    constexpr int size = 60;
    hb::Structure model(MatrixXd(MatrixXd::Identity(size, size) / size), {},
                        MatrixXd(size * support::chain_stiffness(size)));
    model.add_modal_damping(0.02);
    const hb::CoupledContact law{stiffness, stiffness, 0.02};
    const hb::Directions inputs{10, 59, 40};
    model.preload(stiffness > 0 ? model.attach(law, inputs) : model.attach(hb::rigid(law), inputs), 20);
    model.excite(50, 1);
    return hb::reduce(model, {.max_frequency = 45}, 50);
  };
  const hb::Solution rest = hb::static_preload(chain(0));
  INFO(rest.status.reason);
  CHECK(rest.coefficients().norm() < 1e-12);
  CHECK(rest.force({0}).mean() == Approx(20).epsilon(1e-12));
  const hb::Solution rigid = hb::periodic_response(chain(0), {.harmonics = 31, .omega = 1.3});
  INFO(rigid.status.reason);
  CHECK(rigid.amplitude(10) < 1e-10);
  CHECK(rigid.amplitude(50) ==
        Approx(hb::periodic_response(chain(1e3), {.harmonics = 31, .omega = 1.3}).amplitude(50)).epsilon(0.03));
  CHECK(hb::accuracy(rigid).total() < 0.2);
}

TEST_CASE("a free body rests on a rigid floor across a gap") {
  hb::Structure model = support::oscillator(2, 0.1, 0);
  model.attach(hb::rigid(hb::Unilateral{.gap = 0.25}), 0);
  model.add_static_load(0, 3);
  const hb::Solution rest = hb::static_preload(model);
  INFO(rest.status.reason);
  CHECK(rest.mean(0) == Approx(0.25).epsilon(1e-12));
  CHECK(rest.force({0}).mean() == Approx(3).epsilon(1e-12));
}

TEST_CASE("two rigid dampers that hold one motion share its force") {
  hb::Structure model = support::oscillator(1, 0.1, 1);
  for (int i = 0; i < 2; ++i) model.attach(hb::rigid(hb::Friction{.limit = 1}), 0);
  model.excite(0, 0.5);
  const hb::Solution found = hb::periodic_response(model, {.harmonics = 3, .omega = 0.8});
  REQUIRE(found.status);
  CHECK(found.amplitude(0) < 1e-9);
  for (int i = 0; i < 2; ++i) CHECK(found.force({i}).amplitude() == Approx(0.25).epsilon(1e-6));
}

TEST_CASE("what cannot take a rigid law says so") {
  hb::Structure model = coulomb_oscillator();
  const hb::Solution found = hb::periodic_response(model, {.omega = 0.8});
  const auto is_named = mentions("'element0' is rigid");
  CHECK_THAT(hb::stability(found).status.reason, is_named);
  CHECK_THAT(hb::simulate(found, {.periods = 1}).status.reason, is_named);
  CHECK_THAT(hb::simulate(model, {.omega = 1, .periods = 1}).status.reason, is_named);
  CHECK_THAT(hb::frequency_response(model, {.from = 0.7, .to = 0.8, .stability = true}).status.reason, is_named);
  CHECK_THAT(hb::nonlinear_mode(model, {.from = 1, .to = 2}).status.reason, is_named);
  CHECK_THROWS_WITH(hb::energy(found), is_named);
  hb::Structure free = support::oscillator(1, 0.1, 1);
  free.attach(hb::rigid(hb::Friction{}), 0);
  CHECK_THAT(hb::limit_cycle(free, {}).status.reason, is_named);
  CHECK_THAT(hb::equilibrium_branch(free, "limit", {.from = 1, .to = 2}).status.reason, is_named);
  CHECK_THROWS_WITH(model.set("kt", 2), mentions("rigid"));
  CHECK_THROWS_WITH(model.tie("kt", 2), is_named);
  CHECK_THROWS_WITH(model.attach(hb::rigid(hb::Hertz{}), 0), mentions("cannot be rigid"));
}

}  // namespace rigid_test
