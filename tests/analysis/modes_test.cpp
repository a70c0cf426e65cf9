#include <cmath>
#include <numbers>

#include "eventhb/analysis/nonlinear_mode.hpp"
#include "eventhb/analysis/sensitivity.hpp"
#include "eventhb/elements/cubic.hpp"
#include "eventhb/elements/friction.hpp"
#include "eventhb/elements/hertz.hpp"
#include "eventhb/elements/sma.hpp"
#include "eventhb/elements/unilateral.hpp"
#include "eventhb/model/structure.hpp"
#include "support/catch.hpp"
#include "support/reference.hpp"

namespace modes_test {

using namespace eventhb;
using Eigen::MatrixXd;
using std::numbers::pi;

Structure two_masses(double damping = 0) {
  return {MatrixXd::Identity(2, 2), damping * MatrixXd::Identity(2, 2), MatrixXd{{2, -1}, {-1, 2}}};
}

template <class T>
Structure two_masses_with(const T& law) {
  Structure model = two_masses();
  model.attach(law, 0);
  return model;
}

struct Quadratic {
  void define(Table& table) const { table.state("only", pow(table.input("x"), 2)); }
};

Structure one_mass(double stiffness) { return {MatrixXd{{1.0}}, {}, MatrixXd{{stiffness}}}; }

Branch whole(const Model& model, const ModeOptions& options) {
  Branch branch = nonlinear_mode(model, options);
  INFO(branch.status.reason);
  REQUIRE(branch.status);
  return branch;
}

Solution damped(const Model& model, ModeKind kind, double amplitude) {
  return whole(model, {.kind = kind, .amplitude_of = 0, .harmonic = 1, .from = amplitude, .to = amplitude}).back();
}

TEST_CASE("The cubic spring's mode matches shooting, in any unit of energy") {
  const double scale = GENERATE(1.0, 1e-12, 3e7);
  std::vector<support::Row> points, turns;
  for (const support::Row& row : support::reference("cubic_mode"))
    (row.text("kind") == "turn" ? turns : points).push_back(row);
  ModeOptions options{.harmonics = 15, .from = 1e-3 * scale, .to = 1e5 * scale};
  for (const support::Row& row : points) options.at.push_back(row["energy"] * scale);
  const Branch branch = whole(two_masses_with(Cubic{0.5 / scale}), options);
  const auto found = branch.of_kind(PointKind::at), folds = branch.of_kind(PointKind::fold);
  REQUIRE(found.size() == points.size());
  for (std::size_t i = 0; i < points.size(); ++i) {
    CHECK(found[i].omega() == Approx(points[i]["omega"]).epsilon(1e-6));
    CHECK(energy(found[i]) == Approx(options.at[i]).epsilon(1e-9));
  }
  REQUIRE(folds.size() >= turns.size());
  for (std::size_t i = 0; i < turns.size(); ++i) {
    CHECK(energy(folds[i]) == Approx(turns[i]["energy"] * scale).epsilon(1e-3));
    CHECK(folds[i].omega() == Approx(turns[i]["omega"]).epsilon(1e-3));
  }
  for (const Solution& point : branch) CHECK(std::abs(point.zeta()) < 1e-10);
}

TEST_CASE("The mode passes the tips of the higher tongues, and a range may end between two branch points") {
  const Structure model = two_masses_with(Cubic{0.5});
  CHECK(energy(whole(model, {.harmonics = 5, .from = 1, .to = 1e5}).back()) == Approx(1e5).epsilon(1e-9));
  std::vector<int> tips;
  const double from = GENERATE(0.1, 1.0, 1.3);  // The steps fall differently on the narrowest tongue.
  for (const Solution& fold : whole(model, {.harmonics = 11, .from = from, .to = 1e8}).of_kind(PointKind::fold)) {
    if (std::abs(fold.harmonic(1, 1)) > 1e-2 * fold.amplitude(0)) continue;
    int n = 1;
    while (std::abs(fold.harmonic(0, n)) < 0.9 * fold.amplitude(0)) ++n;
    tips.push_back(n);
  }
  CHECK(tips == std::vector<int>{3, 5, 7, 9, 11});
}

TEST_CASE("A mode ends where it joins one of twice its frequency") {
  Structure model(MatrixXd::Identity(2, 2), {}, MatrixXd{{1, 0}, {0, 3.6}});
  model.attach(Quadratic{}, dof(0) + dof(1));
  const Branch branch = nonlinear_mode(model, {.from = 1e-6, .to = 10});
  CHECK_THAT(branch.status.reason, mentions("twice its frequency"));
}

TEST_CASE("A softening mode ends where its frequency vanishes") {
  Structure model = one_mass(1);
  model.attach(Cubic{-1}, 0);
  const Branch branch = nonlinear_mode(model, {.harmonics = 15, .from = 0.01, .to = 1});
  CHECK_THAT(branch.status.reason, mentions("falls to zero"));
  CHECK(energy(branch.back()) == Approx(0.25).epsilon(0.1));
}

TEST_CASE("A mode's range may start anywhere and run either way") {
  const Structure model = two_masses_with(Cubic{0.5});
  const Branch up = whole(model, {.harmonics = 9, .from = 10, .to = 3e4, .at = {10, 1000}});
  const Branch down = whole(model, {.harmonics = 9, .from = 3e4, .to = 10, .at = {10, 1000}});
  const auto there = up.of_kind(PointKind::at), back = down.of_kind(PointKind::at);
  REQUIRE(there.size() == 4);
  REQUIRE(back.size() == 4);
  for (std::size_t i = 0; i < 4; ++i) CHECK(there[i].omega() == Approx(back[3 - i].omega()).epsilon(1e-9));
  CHECK(energy(down.front()) == Approx(3e4).epsilon(1e-9));
  CHECK(whole(model, {.mode = 2, .from = 1e-9, .to = 1}).front().omega() == Approx(std::sqrt(3)).epsilon(1e-8));
  CHECK(whole(model, {.near = 1.6, .from = 1e-9, .to = 1}).front().omega() == Approx(std::sqrt(3)).epsilon(1e-8));
}

TEST_CASE("An oscillator with a stop has the period of its two half swings") {
  const double gap = GENERATE(0.0, 0.5), k = 3;
  Structure model = one_mass(1);
  model.attach(Unilateral{.stiffness = k, .gap = gap}, 0);
  for (const Solution& point : whole(model, {.harmonics = 40, .from = 0.2, .to = 20})) {
    const double free = std::sqrt(2 * energy(point)), stiff = std::sqrt(1 + k);
    const double angle = std::atan2(std::sqrt(free * free - gap * gap) / stiff, gap / (1 + k));
    CHECK(2 * pi / point.omega() == Approx(pi + 2 * std::asin(gap / free) + 2 * angle / stiff).epsilon(2e-6));
  }
}

TEST_CASE("The energy of a preloaded Hertz contact is counted from the equilibrium") {
  Structure model = one_mass(0);
  model.attach(Hertz{.stiffness = 2}, 0);
  model.add_static_load(0, 2);
  model.excite(0, 5);
  const Branch branch = whole(model, {.harmonics = 15, .from = 1e-8, .to = 2});
  CHECK(branch.front().omega() == Approx(std::sqrt(3)).epsilon(1e-7));
  const Series<double> x = branch.back().series(0), speed = branch.back().omega() * x.derivative();
  double sum = 0;
  for (int i = 0; i < 20000; ++i) {
    const double phase = 2 * pi * i / 20000, place = x(phase);
    sum += std::pow(speed(phase), 2) / 2 + 0.8 * (std::pow(std::max(place, 0.0), 2.5) - 1) - 2 * (place - 1);
  }
  CHECK(branch.back().peak(0) > 2);
  CHECK(sum / 20000 == Approx(2).epsilon(1e-9));
}

TEST_CASE("The alloy's damped modes match the reference") {
  for (const support::Row& row : support::reference("sma_mode")) {
    const Structure model = two_masses_with(Sma{row["k"], row["f0"], row["fr"], row["a"]});
    const ModeKind kind = row.text("concept") == "complex" ? ModeKind::complex : ModeKind::periodic;
    const Solution point = damped(model, kind, row["first_harmonic"]);
    CHECK(point.omega() == Approx(row["omega"]).epsilon(1e-7));
    CHECK(std::abs(point.zeta() - row["zeta"]) < 1e-8);
  }
}

TEST_CASE("The peak of a friction damper's damping is located, and plain steps find the same mode") {
  const Structure model = two_masses_with(Friction{.kt = 1, .limit = 0.1});
  ModeOptions options{.kind = ModeKind::periodic, .amplitude_of = 0, .harmonic = 1, .from = 0.01, .to = 10};
  const Branch branch = whole(model, options);
  const auto peaks = branch.of_kind(PointKind::peak);
  REQUIRE(peaks.size() == 1);
  for (const Solution& point : branch) CHECK(point.zeta() <= peaks[0].zeta());
  const double amplitude = std::abs(peaks[0].harmonic(0, 1));
  for (const double ratio : {0.999, 1.001})
    CHECK(damped(model, options.kind, ratio * amplitude).zeta() < peaks[0].zeta());
  options.points = 7;
  options.at = {amplitude};
  const Branch steps = whole(model, options);
  CHECK(steps.size() == 8);
  CHECK(steps.of_kind(PointKind::at).at(0).zeta() == Approx(peaks[0].zeta()).epsilon(1e-8));
}

TEST_CASE("A damped mode's derivatives equal differences") {
  const ModeKind kind = GENERATE(ModeKind::periodic, ModeKind::complex);
  const auto at = [kind](double fr) { return damped(two_masses_with(Sma{.fr = fr}), kind, 1.6); };
  const double h = 1e-3;
  const Solution low = at(0.2 - h), middle = at(0.2), high = at(0.2 + h);
  const Sensitivity found = sensitivity(middle, {"fr"});
  REQUIRE(found.status);
  CHECK(found.omega().gradient[0] == Approx((high.omega() - low.omega()) / (2 * h)).epsilon(1e-5));
  CHECK(found.zeta().gradient[0] == Approx((high.zeta() - low.zeta()) / (2 * h)).epsilon(1e-5));
  CHECK(found.omega().hessian(0, 0) ==
        Approx((high.omega() - 2 * middle.omega() + low.omega()) / (h * h)).epsilon(1e-3));
  CHECK(found.zeta().hessian(0, 0) == Approx((high.zeta() - 2 * middle.zeta() + low.zeta()) / (h * h)).epsilon(1e-3));
}

TEST_CASE("Linear models keep their eigenvalues") {
  SECTION("with damping") {
    for (const ModeKind kind : {ModeKind::periodic, ModeKind::complex}) {
      const Solution point = damped(two_masses(0.6), kind, 2);
      CHECK(point.omega() == Approx(1).epsilon(1e-9));
      CHECK(point.zeta() == Approx(0.3).epsilon(1e-9));
    }
  }
  SECTION("with gyroscopic forces") {
    const Structure rotor(MatrixXd::Identity(2, 2), MatrixXd{{0, 1.5}, {-1.5, 0}}, MatrixXd::Identity(2, 2));
    CHECK(whole(rotor, {.mode = 1, .harmonics = 3, .from = 1, .to = 2}).back().omega() == Approx(0.5).epsilon(1e-9));
    CHECK(whole(rotor, {.mode = 2, .harmonics = 3, .from = 1, .to = 2}).back().omega() == Approx(2).epsilon(1e-9));
  }
  SECTION("with a rigid motion and coupled masses") {
    const Structure bar(MatrixXd{{2, 1}, {1, 2}}, {}, MatrixXd{{1, -1}, {-1, 1}});
    CHECK(whole(bar, {.from = 1, .to = 2}).back().omega() == Approx(std::sqrt(2)).epsilon(1e-9));
  }
  SECTION("with a DOF without mass") {
    const Structure chain(MatrixXd{{1, 0}, {0, 0}}, {}, MatrixXd{{2, -1}, {-1, 2}});
    CHECK(whole(chain, {.from = 1, .to = 2}).back().omega() == Approx(std::sqrt(1.5)).epsilon(1e-9));
  }
  SECTION("when they are reduced") {
    const int n = 600;
    Eigen::SparseMatrix<double> mass(n, n), stiffness(n, n);
    mass.setIdentity();
    for (int i = 0; i < n; ++i) {
      stiffness.insert(i, i) = i + 1 < n ? 2 : 1;
      if (i > 0) stiffness.insert(i - 1, i) = stiffness.insert(i, i - 1) = -1;
    }
    Structure chain(mass, {}, stiffness);
    chain.attach(Cubic{1e-6}, n - 1);
    const Branch branch = whole(chain, {.mode = 4, .harmonics = 2, .amplitude_of = n - 1, .from = 1e-4, .to = 1});
    CHECK(branch.front().omega() == Approx(2 * std::sin(3.5 * pi / (2 * n + 1))).epsilon(1e-7));
  }
}

TEST_CASE("A mode that does not exist gets a clear answer") {
  const auto reason = [](const Model& model, const ModeOptions& options) {
    const Branch branch = nonlinear_mode(model, options);
    CHECK(branch.empty());
    return branch.status.reason;
  };
  CHECK_THAT(reason(two_masses(), {.mode = 3, .from = 1, .to = 2}), mentions("no mode 3"));
  CHECK_THAT(reason(one_mass(-1), {.from = 1, .to = 2}), mentions("0 that oscillate"));
  CHECK_THAT(reason(two_masses(0.01), {.from = 1, .to = 2}), mentions("no conservative mode"));
  CHECK_THAT(reason(two_masses(3), {.kind = ModeKind::complex, .amplitude_of = 0, .from = 1, .to = 2}),
             mentions("does not oscillate"));
  CHECK_THAT(reason(two_masses(), {.amplitude_of = between(0, 1), .from = 1, .to = 2}), mentions("does not move"));
  CHECK_THROWS_WITH(nonlinear_mode(two_masses(), {.mode = 0, .from = 1, .to = 2}), mentions("counted from 1"));
  CHECK_THROWS_WITH(nonlinear_mode(two_masses(), {.from = 0, .to = 2}), mentions("from"));
  CHECK_THROWS_WITH(nonlinear_mode(two_masses(), {.kind = ModeKind::complex, .from = 1, .to = 2}),
                    mentions("amplitude_of"));

  const Structure rubbing = two_masses_with(Friction{.kt = 1, .limit = 0.1});
  const Branch stuck = nonlinear_mode(rubbing, {.from = 1e-4, .to = 10});
  CHECK_THAT(stuck.status.reason, mentions("'element0' gains or loses energy"));
  CHECK(stuck.back().amplitude(0) == Approx(0.1).epsilon(0.25));
  CHECK_THROWS_WITH(energy(damped(rubbing, ModeKind::periodic, 1)), mentions("no potential"));
}

}  // namespace modes_test
