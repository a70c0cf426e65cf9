#include "eventhb/analysis/sensitivity.hpp"

#include <thread>

#include "eventhb/analysis/frequency_response.hpp"
#include "eventhb/model/structure.hpp"
#include "support/catch.hpp"
#include "support/laws.hpp"
#include "support/verdict.hpp"

namespace sensitivity_test {

namespace hb = eventhb;

/// Three masses in a row, with parameters in M, D, K and the load. The law has an input on each of the first masses.
hb::Structure chain(const hb::Table& law) {
  const Eigen::Matrix3d identity = Eigen::Matrix3d::Identity();
  hb::Structure model(identity, 0.3 * identity, Eigen::Matrix3d{{5, -1, 0}, {-1, 5, -1}, {0, -1, 5}});
  const hb::Expression size = model.parameter("size", 0.5), force = model.parameter("force", 2);
  model.add_mass(identity, size * size);
  model.add_damping(identity, size);
  model.add_stiffness(identity, model.parameter("spring", 0.2) * size);
  hb::Directions inputs, outputs;
  for (int i = 0; i < std::ssize(law.inputs()); ++i) inputs.push_back(hb::dof(i));
  for (int i = 0; i < law.outputs(); ++i) outputs.push_back(hb::dof(i));
  model.attach("law", law, inputs, outputs);
  for (int i = 0; i < 3; ++i) model.excite(hb::dof(i), 2 * force * sqrt(force) / (1 + i), {.phase = 0.9 * i});
  return model;
}

template <class Law>
hb::Structure oscillator(const Law& law, double force) {
  const Eigen::MatrixXd one = Eigen::MatrixXd::Ones(1, 1);
  hb::Structure model(one, 0.1 * one, one);
  model.attach(law, 0);
  model.excite(0, model.parameter("force", force));
  return model;
}

TEST_CASE("the Taylor model's error falls with the cube of the step, for every law") {
  for (const support::LawCase& law : support::all_laws()) {
    INFO(law.name);
    const hb::Structure model = chain(law.table);
    const hb::Solution base = hb::periodic_response(model, {.harmonics = 5, .omega = 1.3});
    REQUIRE(verdict(base.status) == "success");
    CHECK((law.table.transitions().empty() || !law.table.flows().empty() || !base.events({0}).empty()));
    std::vector<std::string> names{"omega", "size", "force", "spring"};
    for (const auto& parameter : law.table.parameters()) names.push_back("law." + parameter.name);
    const hb::Sensitivity found = hb::sensitivity(base, names);
    REQUIRE(verdict(found.status) == "success");

    const auto errors = [&](double step) {
      hb::Structure changed = model;
      std::vector<double> changes;
      for (int i = 0; i < std::ssize(names); ++i) {
        changes.push_back(step * std::cos(i * i) * base.parameter(names[i]));
        if (i > 0) changed.set(names[i], base.parameter(names[i]) + changes[i]);
      }
      const hb::Prediction guess = found.predict(changes);
      CHECK(verdict(guess.status) == "success");
      const hb::Solution exact = hb::periodic_response(
          changed, {.harmonics = 5, .omega = 1.3 + changes[0], .guess = base, .tolerance = 1e-13});
      return Eigen::Vector2d((guess.estimate.coefficients() - exact.coefficients()).norm(),
                             found.amplitude(0).predict(changes) - exact.amplitude(0));
    };
    const Eigen::Vector2d ratios = errors(1e-3).cwiseQuotient(errors(5e-4));
    CHECK(ratios[0] == Approx(8).margin(0.5));
    CHECK(ratios[1] == Approx(8).margin(1));
  }
}

TEST_CASE("sensitivities of a linear oscillator equal the closed form") {
  const double w = 1.2, square = (1 - w * w) * (1 - w * w) + 0.01 * w * w;
  const double slope = -4 * w * (1 - w * w) + 0.02 * w, bend = 12 * w * w - 3.98;
  const hb::Solution solution = hb::periodic_response(oscillator(hb::Cubic{0}, 3), {.omega = w});
  const hb::Sensitivity found = hb::sensitivity(solution, {"force", "omega"});
  const hb::Partials a = found.amplitude(0);
  CHECK(a.gradient[0] == Approx(std::pow(square, -0.5)).epsilon(1e-12));
  CHECK(a.hessian(0, 0) == Approx(0).margin(1e-12));
  CHECK(a.hessian(1, 0) == Approx(-0.5 * slope * std::pow(square, -1.5)).epsilon(1e-12));
  CHECK(a.hessian(1, 1) ==
        Approx(3 * (0.75 * slope * slope / square - 0.5 * bend) * std::pow(square, -1.5)).epsilon(1e-12));
  CHECK(found.omega().gradient == Eigen::Vector2d(0, 1));
  CHECK(found.series(0, 0).amplitude() == Approx(a.gradient[0]));
  CHECK((3 * found.series(0, 0, 1).coefficients() - found.series(0, 1).coefficients()).norm() < 1e-10);
  const hb::Partials first = hb::sensitivity(solution, {"force", "omega"}, {.order = 1}).amplitude(0);
  CHECK(first.gradient == a.gradient);
  CHECK(first.hessian.size() == 0);
}

TEST_CASE("a slider that shook down touches its limit, and is differentiable") {
  hb::Structure model = oscillator(hb::Friction{.kt = 1, .limit = 1}, 0.5);
  model.add_static_load(0, 1.5);
  const auto solve = [&](double force) {
    model.set("force", force);
    return hb::periodic_response(model, {.omega = 0.8});
  };
  REQUIRE(solve(0.5).events({0}).empty());
  const hb::Partials mean = hb::sensitivity(solve(0.5), {"force", "limit"}).mean(0);
  CHECK(verdict(mean.status) == "success");
  CHECK(mean.gradient[0] > 0.1);
  CHECK(mean.gradient[0] == Approx((solve(0.501).mean(0) - solve(0.499).mean(0)) / 0.002).epsilon(1e-7));
  CHECK(mean.gradient[1] == Approx(-1));
}

TEST_CASE("the points of a branch can be differentiated in any order, and on several threads", "[threads]") {
  const hb::Structure model = oscillator(hb::Friction{.kt = 1, .limit = 0.3}, 0.5);
  const hb::Branch branch = hb::frequency_response(model, {.from = 0.9, .to = 1.1});
  const auto curvature = [&](std::size_t i) {
    return hb::sensitivity(branch[i], {"limit"}).amplitude(0).hessian(0, 0);
  };
  std::vector<double> forward(branch.size()), backward(branch.size());
  std::thread other([&] {
    for (std::size_t i = branch.size(); i-- > 0;) backward[i] = curvature(i);
  });
  for (std::size_t i = 0; i < branch.size(); ++i) forward[i] = curvature(i);
  other.join();
  CHECK(forward == backward);
}

TEST_CASE("a touch, a corner and a fold have no derivatives") {
  const double gain = 1 / std::hypot(1 - 0.64, 0.08), stuck_gain = 1 / std::hypot(2 - 0.64, 0.08);
  for (const hb::Structure& model : {oscillator(hb::Unilateral{.stiffness = 3, .gap = gain}, 1),
                                     oscillator(hb::Friction{.kt = 1, .limit = stuck_gain}, 1)}) {
    const hb::Sensitivity found = hb::sensitivity(hb::periodic_response(model, {.omega = 0.8}), {"force"});
    CHECK(found.status.outcome == hb::Outcome::not_smooth);
    CHECK(std::isnan(found.amplitude(0).gradient[0]));
    CHECK(std::isnan(found.omega().hessian(0, 0)));
    CHECK(!found.predict({0.1}).estimate.status);
    CHECK_THROWS_WITH(found.series(0, 0), mentions("graz"));
  }
  const auto folds =
      hb::frequency_response(oscillator(hb::Cubic{1}, 0.3), {.from = 0.5, .to = 3}).of_kind(hb::PointKind::fold);
  REQUIRE(folds.size() == 2);
  for (const hb::Solution& fold : folds) {
    CHECK(hb::sensitivity(fold, {"force"}).status.outcome == hb::Outcome::singular);
    hb::detail::SolutionData unmarked = fold.data();
    unmarked.kind = hb::PointKind::at;
    CHECK(hb::sensitivity(hb::Solution(unmarked), {"force"}).status.outcome == hb::Outcome::singular);
  }
}

TEST_CASE("the Taylor model says when the states no longer match") {
  const hb::Solution stuck = hb::periodic_response(oscillator(hb::Friction{.kt = 1, .limit = 1}, 1), {.omega = 0.8});
  const hb::Sensitivity found = hb::sensitivity(stuck, {"force"});
  CHECK(found.predict({0.3}).status);
  CHECK(found.predict({0.4}).status.outcome == hb::Outcome::not_smooth);
  CHECK(found.predict({0.4}).estimate.amplitude(0) == Approx(1.4 * stuck.amplitude(0)));
  CHECK(hb::sensitivity(found.predict({0.4}).estimate, {"force"}).status.outcome == hb::Outcome::not_converged);
}

TEST_CASE("wrong requests for sensitivities are named") {
  hb::Structure model = oscillator(hb::Cubic{1}, 0.3);
  model.add_static_load(0, model.parameter("weight", 0.2));
  const hb::Solution solution = hb::periodic_response(model, {.harmonics = {1, 3}, .omega = 0.8});
  CHECK_THROWS_WITH(hb::sensitivity(solution, {"forse"}), mentions("'forse'"));
  CHECK_THROWS_WITH(hb::sensitivity(solution, {}), mentions("empty"));
  CHECK_THROWS_WITH(hb::sensitivity(solution, {"force"}, {.order = 3}), mentions("order"));
  CHECK_THROWS_WITH(hb::sensitivity(hb::Solution(), {"force"}), mentions("no solution"));
  CHECK_THROWS_WITH(hb::sensitivity(solution, {"force"}).predict({1, 2}), mentions("2 changes"));
  CHECK(hb::sensitivity(solution, {"force"}).status);
  const double rest = solution.mean(0);  // It solves x + x³ = weight.
  CHECK(hb::sensitivity(solution, {"weight"}).mean(0).gradient[0] == Approx(1 / (1 + 3 * rest * rest)).epsilon(1e-9));
  const hb::Solution still = hb::periodic_response(oscillator(hb::Cubic{1}, 0), {.omega = 0.8});
  CHECK(hb::sensitivity(still, {"force"}).status);
  CHECK(hb::sensitivity(still, {"force"}).amplitude(0).status.outcome == hb::Outcome::not_smooth);
}

}  // namespace sensitivity_test
