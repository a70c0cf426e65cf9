// Ordinary cases that trip solvers, the results' accessors, and faults.
#include <cmath>
#include <complex>
#include <numbers>
#include <thread>

#include "eventhb/analysis/frequency_response.hpp"
#include "eventhb/elements/contact.hpp"
#include "eventhb/elements/cubic.hpp"
#include "eventhb/elements/friction.hpp"
#include "eventhb/elements/unilateral.hpp"
#include "support/catch.hpp"
#include "support/models.hpp"

namespace response_cases {

namespace hb = eventhb;

struct Quadratic {
  static void define(hb::Table& table) { table.state("only", pow(table.input("x"), 2)); }
};

/// Beyond |x| = 1 two states hand over to each other without end.
struct Chatterer {
  static void define(hb::Table& table) {
    const auto x = table.input("x");
    const auto first = table.state("ping", 0), second = table.state("pong", 0);
    table.transition({.from = first, .to = second, .when = x > 1});
    table.transition({.from = second, .to = first, .when = x > 1});
  }
};

hb::Structure duffing(double damping, double force) {
  hb::Structure model = support::oscillator(1, damping, 1);
  model.attach(hb::Cubic{.stiffness = 1}, 0);
  model.excite(0, model.parameter("force", force));
  return model;
}

/// The largest defect of x'' + damping x' + x + x³ = force cos(ωt) in the harmonics that are kept.
double duffing_defect(const hb::Solution& solution, double damping) {
  const hb::Series<double> x = solution.series(0);
  const double omega = solution.omega();
  const auto sum = omega * omega * x.derivative().derivative() + damping * omega * x.derivative() + x + pow(x, 3) -
                   hb::Series<double>{0, solution.parameter("force"), 0};
  return sum.with_order(x.order()).coefficients().cwiseAbs().maxCoeff();
}

hb::Branch sweep(const hb::Model& model, const hb::SweepOptions& options) {
  hb::Branch branch = hb::frequency_response(model, options);
  INFO(branch.status.reason);
  REQUIRE(branch.status);
  REQUIRE(branch.back().omega() == options.to);
  return branch;
}

TEST_CASE("An unforced system stays at rest") {
  hb::Structure model = support::two_masses(GENERATE(0.01, 0.0));
  model.attach(hb::Friction{}, 0);
  for (const hb::Solution& point : sweep(model, {.from = 0.5, .to = 2, .peaks_of = 0})) CHECK(point.peak(0) == 0);
  CHECK(hb::periodic_response(model, {.omega = 0.7}).peak(1) == 0);
}

TEST_CASE("Without an element, or with an idle one, the response is linear") {
  hb::Structure model = support::oscillator(2, 0.1, 3);
  model.excite(0, 0.5);
  const int variant = GENERATE(0, 1, 2, 3, 4);
  if (variant == 1) model.attach(hb::Friction{.kt = 0}, 0);
  if (variant == 2) model.attach(hb::Friction{.limit = 0}, 0);
  if (variant == 3) model.attach(hb::Cubic{.stiffness = 0}, 0);
  if (variant == 4) model.attach(hb::Contact{.kn = 0}, {0, 0});
  for (const hb::Solution& point : sweep(model, {.from = 0.5, .to = 2})) {
    const double omega = point.omega();
    CHECK(std::abs(point.harmonic(0, 1) * std::complex(3 - 2 * omega * omega, 0.1 * omega) - 0.5) < 1e-9);
  }
}

TEST_CASE("A contact without preload responds in proportion to the load") {
  hb::Structure model = support::two_masses(0.05);
  model.attach(hb::Contact{.kn = 0.5, .kt = 0.3}, {0, 1});
  model.excite(1, model.parameter("force", 1));
  const double large = sweep(model, {.from = 0.8, .to = 1.3}).back().amplitude(0);
  model.set("force", 1e-6);
  CHECK(sweep(model, {.from = 0.8, .to = 1.3}).back().amplitude(0) == Approx(1e-6 * large).epsilon(1e-8));
}

TEST_CASE("A quadratic spring gives its mean offset") {
  hb::Structure model = support::oscillator(1, 0.1, 1);
  model.attach(Quadratic{}, 0);
  model.excite(0, 0.1);
  const hb::Solution solution = hb::periodic_response(model, {.omega = 0.7});
  const double mean = solution.mean(0);
  CHECK(mean < -0.01);
  CHECK(mean + mean * mean == Approx(-std::pow(solution.amplitude(0), 2) / 2).epsilon(1e-10));
  CHECK(hb::periodic_response(model, {.harmonics = {1, 2}, .omega = 0.7}).mean(0) == 0);
}

TEST_CASE("A Duffing oscillator converges cold") {
  struct Case {
    double damping, force, omega;
    int harmonics;
  };
  const Case c = GENERATE(Case{0.05, 1, 0.1, 31}, Case{0.02, 10, 0.1, 41}, Case{0, 0.3, 1, 7}, Case{0, 0.3, 1.0 / 3, 7},
                          Case{1e-4, 1e3, 1, 9});
  INFO("force " << c.force << ", omega " << c.omega);
  const auto solution =
      hb::periodic_response(duffing(c.damping, c.force), {.harmonics = c.harmonics, .omega = c.omega});
  INFO(solution.status.reason);
  REQUIRE(solution.status);
  CHECK(duffing_defect(solution, c.damping) < 1e-9 * c.force);
}

TEST_CASE("A sweep may start on its end, inside a resonance, or run downward") {
  const hb::Structure model = duffing(0.05, 0.2);
  CHECK(sweep(model, {.from = 1.1, .to = 1.1}).size() == 1);
  for (const double from : {1.0, 1.3, 1.35, 1.5, 1.9}) {
    for (const double to : {0.6, 3.0}) {
      INFO(from << " to " << to);
      for (const auto& point : sweep(model, {.from = from, .to = to})) REQUIRE(duffing_defect(point, 0.05) < 1e-9);
    }
  }
}

TEST_CASE("An undamped model is swept past its natural frequency") {
  for (const auto& point : sweep(duffing(0, 0.1), {.from = 0.5, .to = 2, .at = {1}})) {
    REQUIRE(duffing_defect(point, 0) < 1e-9);
  }
  hb::Structure linear = support::oscillator(1, 0, 1);
  linear.excite(0, 1);
  CHECK(sweep(linear, {.from = 0.5, .to = 2}).back().harmonic(0, 1).real() == Approx(-1.0 / 3));
  CHECK(hb::periodic_response(linear, {.omega = 1}).status.outcome == hb::Outcome::singular);

  // Friction cannot bound this resonance.
  hb::Structure damped = support::two_masses(0);
  damped.attach(hb::Friction{.kt = 0.35, .limit = 0.02}, 0);
  damped.excite(1, 0.1);
  const double end = hb::periodic_response(damped, {.omega = 1.3}).amplitude(0);
  CHECK(sweep(damped, {.from = 0.8, .to = 1.3}).back().amplitude(0) == Approx(end).epsilon(1e-8));
}

TEST_CASE("A narrow peak of a weakly driven mode is not skipped") {
  hb::Structure model(Eigen::MatrixXd::Identity(2, 2), {}, Eigen::MatrixXd{{100, 0}, {0, 4}});
  model.add_modal_damping(1e-4);
  model.excite(hb::dof(0) + 1e-7 * hb::dof(1), 1);
  const auto peaks = sweep(model, {.from = 0.5, .to = 5, .peaks_of = 1}).of_kind(hb::PointKind::peak);
  REQUIRE(peaks.size() == 1);
  CHECK(peaks[0].amplitude(1) == Approx(1e-7 / (2e-4 * 4)).epsilon(1e-6));
}

TEST_CASE("A sweep in a parameter meets the solutions at its values") {
  hb::Structure model = support::two_masses(0.01);
  model.attach(hb::Friction{.kt = 0.35, .limit = 0.1}, 0);
  model.excite(1, model.parameter("force", 0.1));
  const std::string name = GENERATE("limit", "force", "kt");
  const hb::Branch branch = hb::parameter_response(model, name, 1.05, {.from = 0, .to = 0.5, .at = {0.2}});
  INFO(name << ": " << branch.status.reason);
  REQUIRE(branch.status);
  CHECK(branch.back().parameter(name) == 0.5);
  model.set(name, 0.2);
  CHECK(branch.of_kind(hb::PointKind::at).at(0).amplitude(0) ==
        Approx(hb::periodic_response(model, {.omega = 1.05}).amplitude(0)).epsilon(1e-9));
}

TEST_CASE("A guess picks its solution, and odd harmonics suffice for a symmetric one") {
  const hb::Structure model = duffing(0.05, 0.2);
  const auto three = sweep(model, {.harmonics = 3, .from = 0.8, .to = 3, .at = {1.6}}).of_kind(hb::PointKind::at);
  REQUIRE(three.size() == 3);
  for (const hb::Solution& guess : three) {
    const hb::Solution all = hb::periodic_response(model, {.harmonics = 7, .omega = 1.6, .guess = guess});
    const hb::Solution odd = hb::periodic_response(model, {.harmonics = {7, 1, 3, 5}, .omega = 1.6, .guess = guess});
    CHECK(all.amplitude(0) == Approx(guess.amplitude(0)).epsilon(0.01));
    CHECK((all.coefficients() - odd.coefficients()).norm() < 1e-10);
  }
}

TEST_CASE("A solution outlives its model and tells of its motion and elements") {
  hb::Element damper;
  const hb::Solution solution = [&] {
    hb::Structure model = support::two_masses(0);
    damper = model.attach("damper", hb::Friction{.kt = 0.35, .limit = 0.1}, 0);
    model.attach(hb::Unilateral{.stiffness = 1, .gap = 0.1}, 1);
    model.excite(1, 0.1);
    return hb::periodic_response(model, {.omega = 1.1});
  }();
  CHECK(solution.parameter("damper.limit") == 0.1);
  CHECK(solution.events(damper).size() == 4);
  double low = 0, high = 0;
  for (int i = 0; i < 4000; ++i) {
    const double x = solution.series(1)(i * std::numbers::pi / 2000);
    low = std::min(low, x);
    high = std::max(high, x);
  }
  CHECK(solution.peak(1) == Approx(-low).epsilon(1e-5));
  CHECK(solution.half_peak_to_peak(1) == Approx((high - low) / 2).epsilon(1e-5));
  for (const auto& instant : solution.history(damper, 50)) CHECK(std::abs(instant.forces[0]) <= 0.1 + 1e-15);
  const double dissipated = (solution.force(damper) * solution.series(0).derivative()).mean();
  CHECK(dissipated == Approx(-0.05 * solution.harmonic(1, 1).imag()).epsilon(1e-9));
  CHECK_THROWS_WITH(solution.amplitude(2), mentions("no DOF 2"));
  CHECK_THROWS_WITH(solution.force(damper, 1), mentions("no force 1"));
}

TEST_CASE("An observer sees every point and can cancel") {
  int seen = 0;
  const auto branch = hb::frequency_response(
      duffing(0.05, 0.2), {.from = 0.5, .to = 2, .observer = [&](const hb::Solution&) { return ++seen < 5; }});
  CHECK(branch.status.outcome == hb::Outcome::cancelled);
  CHECK(branch.size() == 5);
}

TEST_CASE("Threads that share a model find the same branch", "[threads]") {
  const hb::Structure model = duffing(0.05, 0.2);
  hb::Branch other;
  std::thread thread([&] { other = hb::frequency_response(model, {.from = 0.5, .to = 3}); });
  const hb::Branch own = hb::frequency_response(model, {.from = 0.5, .to = 3});
  thread.join();
  REQUIRE(own.size() == other.size());
  CHECK(own.back().coefficients() == other.back().coefficients());
}

TEST_CASE("A failure names its cause, and the branch keeps its points") {
  hb::Structure model = support::oscillator(1, 0.05, 1);
  model.attach("relay", Chatterer{}, 0);
  model.excite(0, 0.2);
  const hb::Branch branch = hb::frequency_response(model, {.from = 0.5, .to = 1.5});
  CHECK(branch.status.outcome == hb::Outcome::chatters);
  CHECK_THAT(branch.status.reason, mentions("relay"));
  CHECK(branch.back().amplitude(0) == Approx(1).epsilon(1e-3));
  const hb::Solution none = hb::periodic_response(model, {.omega = 1});
  CHECK(none.status.outcome == hb::Outcome::chatters);
  CHECK_THROWS_WITH(none.amplitude(0), mentions("no solution"));

  hb::Structure empty = support::oscillator(0, 0, 0);
  empty.excite(0, 1);
  CHECK(hb::frequency_response(empty, {.from = 1, .to = 2}).status.outcome == hb::Outcome::singular);
}

TEST_CASE("Wrong options are refused by name") {
  hb::Structure model = duffing(0.05, 0.2);
  model.attach(hb::Friction{}, 0);
  CHECK_THROWS_WITH(hb::frequency_response(model, {.from = 0, .to = 1}), mentions("from must be a positive"));
  CHECK_THROWS_WITH(hb::frequency_response(model, {.from = 1, .to = std::nan("")}), mentions("nan"));
  CHECK_THROWS_WITH(hb::frequency_response(model, {.harmonics = -1, .from = 1, .to = 2}), mentions("not -1"));
  CHECK_THROWS_WITH(hb::periodic_response(model, {.harmonics = {0, 2}, .omega = 1}), mentions("harmonic 1"));
  CHECK_THROWS_WITH(hb::frequency_response(model, {.from = 1, .to = 2, .peaks_of = 3}), mentions("no DOF 3"));
  CHECK_THROWS_WITH(hb::parameter_response(model, "mu", 1, {.from = 1, .to = 2}), mentions("element1.limit"));
  CHECK_THROWS_WITH(hb::parameter_response(model, "limit", 1, {.from = 1, .to = -1}), mentions("below 0"));
}

}  // namespace response_cases
