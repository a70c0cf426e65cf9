#include "eventhb/analysis/tracking.hpp"

#include <numbers>

#include "../../examples/support/brick_mesh.hpp"
#include "eventhb/analysis/branch_switching.hpp"
#include "eventhb/analysis/frequency_response.hpp"
#include "eventhb/analysis/sensitivity.hpp"
#include "eventhb/model/detail/system.hpp"
#include "eventhb/model/reduced_structure.hpp"
#include "support/catch.hpp"
#include "support/laws.hpp"
#include "support/reference.hpp"
#include "support/verdict.hpp"

namespace tracking_test {

namespace hb = eventhb;
using hb::PointKind;

template <class Law>
hb::Structure two_masses(const Law& law, double damping, double force) {
  const Eigen::Matrix2d identity = Eigen::Matrix2d::Identity();
  hb::Structure model(identity, damping * identity, Eigen::Matrix2d{{2, -1}, {-1, 2}});
  model.attach(law, 0);
  model.excite(1, model.parameter("force", force));
  return model;
}

template <class Law>
hb::Structure one_mass(const Law& law, double damping, double force) {
  const Eigen::MatrixXd one = Eigen::MatrixXd::Ones(1, 1);
  hb::Structure model(one, damping * one, one);
  model.attach(law, 0);
  model.excite(0, model.parameter("force", force));
  return model;
}

hb::Solution highest(const hb::Structure& model, const hb::SweepOptions& sweep) {
  const hb::Branch branch = hb::frequency_response(model, sweep);
  REQUIRE(verdict(branch.status) == "success");
  return branch.highest(*sweep.peaks_of);
}

/// Tracks through these values, and compares with a full sweep at each.
hb::Branch check_peaks(hb::Structure model, const std::string& name, const std::vector<double>& values,
                       const hb::SweepOptions& sweep) {
  const hb::Direction& direction = *sweep.peaks_of;
  model.set(name, values.front());
  hb::Branch branch = hb::track_resonance(highest(model, sweep), direction, name, {.to = values.back(), .at = values});
  CHECK(verdict(branch.status) == "success");
  CHECK(branch.of_kind(PointKind::at).size() == values.size());
  for (const hb::Solution& peak : branch.of_kind(PointKind::at)) {
    INFO(name << " " << peak.parameter(name));
    model.set(name, peak.parameter(name));
    const hb::Solution swept = highest(model, sweep);
    CHECK(peak.omega() == Approx(swept.omega()).epsilon(1e-8));
    CHECK(peak.amplitude(direction) == Approx(swept.amplitude(direction)).epsilon(1e-8));
  }
  return branch;
}

/// Damping that is weak at middling speeds, which makes an isolated branch.
struct WeakInBetween {
  static void define(hb::Table& table) {
    const auto v = rate(table.input("x"));
    table.state("moving", -0.8 * pow(v, 3) / 3 + 0.16 * pow(v, 5));
  }
};

TEST_CASE("the friction damper's resonance and its derivatives equal the reference") {
  for (const support::Row& row : support::reference("friction_resonance")) {
    const hb::Structure model = two_masses(hb::Friction{row["kt"], 0.05}, row["damping"], row["force"]);
    const hb::Solution start =
        hb::periodic_response(model, {.harmonics = static_cast<int>(row["harmonics"]), .omega = 0.8});
    const hb::Branch branch = hb::track_resonance(start, 0, "limit", {.to = row["limit"]});
    REQUIRE(verdict(branch.status) == "success");
    const hb::Partials a = hb::sensitivity(branch.back(), {"force", "kt"}).amplitude(0);
    CHECK(branch.back().omega() == Approx(row["omega"]).epsilon(1e-6));
    CHECK(a.value == Approx(row["amplitude"]).epsilon(1e-6));
    CHECK(a.gradient[0] == Approx(row["d_force"]).epsilon(1e-3));
    CHECK(a.gradient[1] == Approx(row["d_kt"]).epsilon(1e-3));
    CHECK(a.hessian(0, 0) == Approx(row["d2_force"]).epsilon(1e-3));
    CHECK(a.hessian(1, 1) == Approx(row["d2_kt"]).epsilon(1e-3));
  }
}

TEST_CASE("the peak is tracked into the stuck range and back, and its optimum is located") {
  const hb::Structure model = two_masses(hb::Friction{0.35, 1}, 0.01, 0.1);
  const hb::SweepOptions sweep{.from = 0.8, .to = 1.3, .peaks_of = hb::dof(0)};
  for (const std::vector<double>& limits :
       {std::vector{0.0, 0.05, 0.3, 1.4, 3.0}, std::vector{30.0, 1.5, 0.07, 1e-3}}) {
    const auto optima = check_peaks(model, "limit", limits, sweep).of_kind(PointKind::peak);
    REQUIRE(optima.size() == 1);
    const hb::Partials a = hb::sensitivity(optima[0], {"limit"}).amplitude(0);
    CHECK(a.gradient[0] == Approx(0).margin(1e-7));
    CHECK(a.hessian(0, 0) > 1);
  }
}

TEST_CASE("the Taylor models of a peak and of a fold follow them to third order") {
  const auto find = [](double force, double stiffness, PointKind kind) {
    const hb::Structure model = two_masses(hb::Cubic{stiffness}, 0.05, force);
    const hb::Solution point =
        hb::frequency_response(model, {.from = 0.8, .to = 1.5, .peaks_of = hb::dof(0)}).of_kind(kind).at(0);
    if (kind == PointKind::fold) return hb::track_fold(point, "force", {.to = force}).back();
    return hb::track_resonance(point, 0, "force", {.to = force}).back();
  };
  for (const PointKind kind : {PointKind::peak, PointKind::fold}) {
    const hb::Sensitivity found = hb::sensitivity(find(0.15, 0.5, kind), {"force", "stiffness"});
    REQUIRE(verdict(found.status) == "success");
    const auto errors = [&](double h) {
      const hb::Solution guess = found.predict({0.15 * h, 0.3 * h}).estimate;
      const hb::Solution exact = find(0.15 + 0.15 * h, 0.5 + 0.3 * h, kind);
      return Eigen::Vector2d((guess.coefficients() - exact.coefficients()).norm(), guess.omega() - exact.omega());
    };
    const Eigen::Vector2d ratios = errors(0.02).cwiseQuotient(errors(0.01));
    CHECK(ratios[0] == Approx(8).margin(0.5));
    CHECK(ratios[1] == Approx(8).margin(0.5));
  }
}

TEST_CASE("the beam's tracked peak is that of a full sweep, where it overhangs too", "[slow]") {
  const support::BrickMesh mesh({.cells = {102, 10, 2}, .clamped = true});
  const hb::Direction x = mesh.dof(3382, 1), z = mesh.dof(3382, 3);
  const double cosine = std::numbers::sqrt3 / 2;
  const hb::Direction normal = cosine * x + 0.5 * z, tangent = cosine * z - 0.5 * x;
  hb::Structure beam(mesh.mass(), {}, mesh.stiffness());
  beam.add_rayleigh_damping(0, 3e-6);
  beam.excite(mesh.dof(3383, 3), 1);
  beam.attach(hb::Contact{.kn = 2e5, .kt = 1e5, .mu = 0.3}, {normal, tangent});
  const hb::Expression preload = beam.parameter("preload", 0);
  beam.add_static_load(normal, preload);
  beam.tie("overlap", preload / 2e5);
  const hb::Structure model = hb::reduce(beam, {.max_frequency = 7 * 4200});
  const hb::SweepOptions sweep{.from = 3000, .to = 4200, .peaks_of = tangent};
  const hb::Branch up = check_peaks(model, "preload", {1, 3, 5, 7, 9, 12, 15, 30, 60, 100}, sweep);
  check_peaks(model, "preload", {200, 20, 8, 6, 4, 0.5}, sweep);
  const auto lowest = std::min_element(up.begin(), up.end(), [&](const hb::Solution& a, const hb::Solution& b) {
    return a.amplitude(tangent) < b.amplitude(tangent);
  });
  CHECK(lowest->kind() == PointKind::peak);
  CHECK(lowest->parameter("preload") == Approx(9).margin(1));

  // This sweep's reduction ends below the resonance, so tracking has to renew it.
  beam.set("preload", 100);
  const hb::Branch far =
      hb::track_resonance(hb::periodic_response(beam, {.omega = 3000}), tangent, "preload", {.to = 100});
  CHECK(far.back().amplitude(tangent) == Approx(up.back().amplitude(tangent)).epsilon(1e-6));
  CHECK(far.back().data().system->model.subspace->max_frequency >= 7 * far.back().omega());
}

TEST_CASE("a peak in a corner is tracked") {
  // A spring whose stiffness grows with a second input, here the frequency's excess over an onset.
  struct Switch {
    static void define(hb::Table& table) {
      const auto x = table.input("x"), y = table.input("y");
      const auto off = table.state("off", 0);
      const auto on = table.state("on", table.parameter("gain", 3) * y * x);
      table.transition({.from = off, .to = on, .when = y > 0});
      table.transition({.from = on, .to = off, .when = y < 0});
    }
  };
  hb::Structure model(Eigen::Matrix2d{{1, 0}, {0, 0}}, Eigen::Matrix2d{{0.1, 0}, {0, 0}}, Eigen::Matrix2d::Identity());
  model.attach(Switch{}, {0, 1}, 0);
  model.excite(0, 1);
  model.add_static_load(1, hb::Model::omega() - model.parameter("onset", 0.7));
  // Above the onset the spring stiffens faster than the frequency rises, so the peak is at the onset.
  const hb::Solution start = hb::periodic_response(model, {.harmonics = 1, .omega = 0.6});
  const hb::Branch branch = hb::track_resonance(start, 0, "onset", {.to = 1.2, .at = {0.8, 0.9}});
  REQUIRE(verdict(branch.status) == "success");
  REQUIRE(branch.of_kind(PointKind::at).size() == 2);
  for (const hb::Solution& peak : branch) {
    const double w = std::min(peak.parameter("onset"), std::sqrt(0.995));
    CHECK(peak.omega() == Approx(w).epsilon(1e-8));
    CHECK(peak.amplitude(0) == Approx(1 / std::hypot(1 - w * w, 0.1 * w)).epsilon(1e-8));
  }
  CHECK(hb::sensitivity(branch.front(), {"onset"}).status.outcome == hb::Outcome::not_smooth);
  CHECK(hb::sensitivity(branch.back(), {"onset"}).status);
  CHECK(hb::track_resonance(branch.back(), 0, "onset", {.to = 0.7}).back().omega() == Approx(0.7).epsilon(1e-8));
  CHECK(branch.size() < 200);
}

TEST_CASE("tracked folds are those of full sweeps, smooth or in a corner") {
  const auto check = [](hb::Structure model, const hb::SweepOptions& sweep, double to) {
    const auto before = hb::frequency_response(model, sweep).of_kind(PointKind::fold);
    model.set("force", to);
    const auto after = hb::frequency_response(model, sweep).of_kind(PointKind::fold);
    REQUIRE(before.size() >= 2);
    REQUIRE(before.size() == after.size());
    for (std::size_t i = 0; i < before.size(); ++i) {
      const hb::Branch branch = hb::track_fold(before[i], "force", {.to = to});
      REQUIRE(verdict(branch.status) == "success");
      CHECK(branch.back().parameter("force") == to);
      CHECK(branch.back().omega() == Approx(after[i].omega()).epsilon(1e-8));
      CHECK(branch.back().amplitude(0) == Approx(after[i].amplitude(0)).epsilon(1e-6));
    }
  };
  check(two_masses(hb::Piecewise{}, 0.02, 0.3), {.from = 1, .to = 1.5}, 0.28);
  check(one_mass(hb::Unilateral{5, 1}, 0.05, 0.15), {.harmonics = 3, .from = 0.8, .to = 1.6}, 0.2);
  hb::Structure slipping = one_mass(hb::Friction{3, 0.3}, 0.02, 0.01);
  slipping.attach(hb::Cubic{100}, 0);
  for (const double force : {0.012, 0.03}) check(slipping, {.harmonics = 1, .from = 1.5, .to = 3}, force);
}

TEST_CASE("a fold leads through the cusp to its partner") {
  const hb::Structure model = one_mass(hb::Cubic{1}, 0.01, 0.01);
  const auto folds = hb::frequency_response(model, {.harmonics = 1, .from = 0.8, .to = 1.5}).of_kind(PointKind::fold);
  const hb::Branch branch = hb::track_fold(folds.at(0), "force", {.to = 1e-4, .at = {0.005}});
  REQUIRE(verdict(branch.status) == "success");
  CHECK(branch.of_kind(PointKind::at).size() == 2);
  CHECK(branch.back().omega() == Approx(folds.at(1).omega()).epsilon(1e-9));
  const auto cusps = branch.of_kind(PointKind::fold);
  REQUIRE(cusps.size() == 1);
  // The cubic in the squared amplitude has a triple root there.
  const double w = cusps[0].omega(), detuning = w * w - 1;
  CHECK(detuning == Approx(std::numbers::sqrt3 * 0.01 * w).epsilon(1e-7));
  CHECK(cusps[0].parameter("force") == Approx(std::sqrt(32 * std::pow(detuning, 3) / 81)).epsilon(1e-7));
}

TEST_CASE("following a fold finds an isolated branch") {
  hb::Structure model = one_mass(WeakInBetween{}, 0.11, 0.05);
  model.attach(hb::Cubic{0.3}, 0);
  const hb::SweepOptions sweep{.harmonics = 3, .from = 0.7, .to = 1.6, .peaks_of = hb::dof(0)};
  const auto folds = hb::frequency_response(model, sweep).of_kind(PointKind::fold);
  const hb::Branch curve = hb::track_fold(folds.at(0), "force", {.to = 0.001, .at = {0.02}});
  REQUIRE(verdict(curve.status) == "success");
  CHECK(curve.of_kind(PointKind::fold).size() == 3);  // Its birth, its merger with the main branch, and the cusp.
  const auto crossings = curve.of_kind(PointKind::at);
  REQUIRE(crossings.size() == 2);
  const hb::Branch isolated = hb::branch_through(
      crossings[0],
      {.from = 0.7, .to = 1.6, .at = {crossings[0].omega() - 0.01}, .peaks_of = hb::dof(0), .stability = false});
  CHECK(verdict(isolated.status) == "success");
  CHECK(isolated.closed);
  CHECK(isolated.of_kind(PointKind::at).size() == 2);
  const auto lowest = std::min_element(isolated.begin(), isolated.end(),
                                       [](const auto& a, const auto& b) { return a.omega() < b.omega(); });
  CHECK(lowest->omega() == Approx(crossings[1].omega()).epsilon(1e-9));
  model.set("force", 0.02);
  CHECK(highest(model, sweep).amplitude(0) < 0.7 * lowest->amplitude(0));
  const hb::Branch peak = hb::track_resonance(isolated.highest(0), 0, "force", {.to = 0.01});
  CHECK(verdict(peak.status) == "success");
  CHECK(peak.back().amplitude(0) > 0.9);
  // Below its birth the peak is lost, or is that of the main branch.
  const hb::Branch beyond = hb::track_resonance(peak.back(), 0, "force", {.to = 0.001});
  CHECK((!beyond.status || beyond.back().amplitude(0) < 0.1));
}

TEST_CASE("wrong requests for tracking are named") {
  const hb::Solution start = hb::periodic_response(two_masses(hb::Friction{0.35, 0.1}, 0.01, 0.1), {.omega = 1});
  CHECK_THROWS_WITH(hb::track_resonance(start, 0, "limmit", {.to = 1}), mentions("'limmit'"));
  CHECK_THROWS_WITH(hb::track_resonance(start, 0, "omega", {.to = 1}), mentions("omega"));
  CHECK_THROWS_WITH(hb::track_resonance(start, 0, "limit", {.to = -1}), mentions("below"));
  CHECK_THROWS_WITH(hb::track_resonance(start, 2, "limit", {.to = 1}), mentions("no DOF 2"));
  CHECK_THROWS_WITH(hb::track_fold(start, "limit", {.to = 1}), mentions("located fold"));
  const hb::Branch one =
      hb::track_resonance(start, 0, "limit", {.to = 1, .observer = [](const hb::Solution&) { return false; }});
  CHECK(one.status.outcome == hb::Outcome::cancelled);
  CHECK_THROWS_WITH(hb::sensitivity(one.back(), {"omega"}), mentions("own frequency"));
  const hb::Solution undamped = hb::periodic_response(one_mass(hb::Cubic{0}, 0, 1), {.omega = 0.8});
  CHECK_THAT(hb::track_resonance(undamped, 0, "force", {.to = 2}).status.reason, mentions("without bound"));
}

}  // namespace tracking_test
