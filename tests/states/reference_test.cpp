#include "support/reference.hpp"

#include "eventhb/states/state_machine.hpp"
#include "support/catch.hpp"
#include "support/force_cases.hpp"

namespace reference_test {

namespace hb = eventhb;

// The paper's spelling: quadratic guards, signs taken from the force, and side conditions at touch-down.
struct PaperFriction {
  static void define(hb::Table& table) {
    const auto x = table.input("x");
    const auto kt = table.parameter("kt", 1);
    const auto limit = table.parameter("limit", 1);
    const auto v1 = table.internal("v1");
    const auto v2 = table.internal("v2");
    const auto stick = table.state("stick", kt * (x - v1));
    const auto slip = table.state("slip", v2 * limit);
    table.transition(
        {.from = stick, .to = slip, .when = pow(stick.force(), 2) > limit * limit, .set = {{v2, sign(stick.force())}}});
    table.transition({.from = slip, .to = stick, .when = v2 * rate(x) < 0, .set = {{v1, x - slip.force() / kt}}});
  }
};

struct PaperContact {
  static void define(hb::Table& table) {
    const auto xn = table.input("xn");
    const auto xt = table.input("xt");
    const auto kn = table.parameter("kn", 1);
    const auto kt = table.parameter("kt", 1);
    const auto mu = table.parameter("mu", 1);
    const auto g = table.parameter("overlap", 1);
    const auto v2 = table.internal("v2");
    const auto v3 = table.internal("v3");
    const auto stick = table.state("stick", {kn * (xn + g), kt * (xt - v2)});
    const auto slip = table.state("slip", {kn * (xn + g), v3 * mu * kn * (xn + g)});
    const auto apart = table.state("apart", {0, 0});
    table.transition({.from = apart,
                      .to = stick,
                      .when = xn + g > 0,
                      .provided = {kt * abs(rate(xt)) < mu * kn * rate(xn)},
                      .set = {{v2, xt}}});
    table.transition({.from = apart,
                      .to = slip,
                      .when = xn + g > 0,
                      .provided = {kt * abs(rate(xt)) >= mu * kn * rate(xn)},
                      .set = {{v3, sign(rate(xt))}}});
    table.transition({.from = stick, .to = apart, .when = xn + g < 0});
    table.transition({.from = stick,
                      .to = slip,
                      .when = pow(stick.force(1), 2) > pow(mu * stick.force(0), 2),
                      .set = {{v3, sign(stick.force(1))}}});
    table.transition({.from = slip, .to = apart, .when = xn + g < 0});
    table.transition({.from = slip,
                      .to = stick,
                      .when = v3 * (rate(slip.force(1)) - kt * rate(xt)) > 0,
                      .set = {{v2, xt - slip.force(1) / kt}}});
  }
};

template <class Scalar>
void check_row(const support::Row& row, const hb::Table& law) {
  INFO(row.text("case"));
  const Eigen::VectorXd input = support::numbers(row.text("input"));
  const hb::Table table = example::with_parameters(law, row.text("law"), row.text("parameters"));
  hb::StateMachine<Scalar> machine(table, static_cast<int>(input.size() / std::ssize(table.inputs()) / 2));
  const auto& forces = machine.evaluate(input.cast<Scalar>(), 1, hb::Derivatives::all);
  INFO(forces.status.reason);
  REQUIRE(forces.status);
  const Eigen::VectorXd error = forces.value().template cast<double>() - support::numbers(row.text("force"));
  CHECK(error.cwiseAbs().maxCoeff() <= row["tolerance"]);
  CHECK(forces.by_inputs().allFinite());
}

TEMPLATE_TEST_CASE("every reference force holds", "", double, long double) {
  const auto rows = support::reference("element_forces");
  REQUIRE(rows.size() > 100);
  for (const support::Row& row : rows) check_row<TestType>(row, example::bundled_law(row.text("law")));
}

TEMPLATE_TEST_CASE("every reference force of a law with flows holds", "", double, long double) {
  const auto rows = support::reference("flowing_forces");
  REQUIRE(rows.size() > 40);
  for (const support::Row& row : rows) check_row<TestType>(row, example::bundled_law(row.text("law")));
}

TEST_CASE("the paper's spelling of friction and contact gives the same forces") {
  for (const support::Row& row : support::reference("element_forces")) {
    if (row.text("case").starts_with("friction/random")) check_row<double>(row, hb::Table(PaperFriction{}));
    if (row.text("case").starts_with("contact/random")) check_row<double>(row, hb::Table(PaperContact{}));
  }
}

}  // namespace reference_test
