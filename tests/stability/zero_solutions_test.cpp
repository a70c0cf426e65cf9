// Branches that pass through zero or grow out of it, and multipliers of 1 that are not trivial.
#include "eventhb/solve/continuation.hpp"
#include "oscillators.hpp"

namespace zero_solutions_test {

using namespace oscillators;

struct Pitchfork {
  VectorXd residual(const VectorXd& x, double p) const { return VectorXd::Constant(1, x[0] * (x[0] * x[0] + p)); }
  MatrixXd jacobian(const VectorXd& x, double p) const { return number(3 * x[0] * x[0] + p); }
  VectorXd by_parameter(const VectorXd& x, double /*p*/) const { return x; }
};

TEST_CASE("a branch passes through the tip of a pitchfork at zero") {
  const double size = GENERATE(1e-3, 1.0, 50.0);
  const hb::Path path =
      hb::continue_branch(Pitchfork{}, VectorXd::Constant(1, size),
                          {.from = -size * size, .to = size * size, .branch_points = GENERATE(true, false)});
  CHECK_THAT(path.status.reason, mentions("turned back"));
  CHECK(path.last.y[0] < -size);
}

TEST_CASE("a sweep passes a load that touches zero") {
  hb::Structure model(number(1), number(0.025), number(1));
  const hb::Expression d = model.parameter("d", 0);
  const int power = GENERATE(2, 4);
  model.excite(0, pow(d, power) / (1e-4 + pow(d, power)));
  const hb::Branch branch = finished(hb::parameter_response(model, "d", 1.1, {.from = -0.25, .to = 0.25}));
  const double load = std::pow(0.25, power) / (1e-4 + std::pow(0.25, power));
  CHECK(branch.back().amplitude(0) == Approx(load / std::hypot(0.21, 0.0275)).epsilon(1e-9));
}

TEST_CASE("a narrow tongue of the rest is found, and its vibration returns to rest") {
  // Rest is unstable for 0.995661 < ω < 1.004321, by SciPy's monodromy matrix.
  const double unit = GENERATE(1e-6, 1.0), from = GENERATE(0.9, 0.913, 0.5);
  hb::Table pumped;
  const auto x = pumped.input("x");
  pumped.state("only", -0.02 * pumped.function_of_time({0, 0, 0, 1, 0}) * x + pow(x / unit, 2) * (x + rate(x)));
  const hb::Structure model = with(hb::Structure(number(1), number(0.005), number(1)), pumped);
  const auto edges = finished(hb::frequency_response(model, {.from = from, .to = 1.2, .stability = true}))
                         .of_kind(hb::PointKind::branch_point);
  REQUIRE(edges.size() == 2);
  CHECK(edges[0].omega() == Approx(0.995661).epsilon(1e-6));
  CHECK(edges[1].omega() == Approx(1.004321).epsilon(1e-6));
  const hb::Branch side = finished(hb::switch_branch(edges[0], {.from = 0.9, .to = 1.2}));
  CHECK(side.back().omega() == Approx(1.004321).epsilon(1e-5));
  CHECK(side.highest(0).amplitude(0) == Approx(std::sqrt(0.02) * unit).epsilon(0.02));  // By averaging.
}

TEST_CASE("the critical multiplier of a body without a spring is no rigid motion") {
  hb::Table mesh;
  const auto x = mesh.input("x"), stiffness = 1 + 0.2 * mesh.function_of_time({0, 1, 0});
  const auto apart = mesh.state("apart", 0), driving = mesh.state("driving", stiffness * (x - 1));
  mesh.transition({.from = apart, .to = driving, .when = x > 1});
  mesh.transition({.from = driving, .to = apart, .when = x < 1});
  hb::Structure gear = with(hb::Structure(number(1), number(0.1), number(0)), mesh);
  gear.add_static_load(0, 0.1);
  gear.add_unbalance(0, 0.05);
  const hb::Branch single = hb::frequency_response(gear, {.harmonics = 15, .from = 1.8, .to = 2.2, .stability = true});
  const hb::Solution flip = single.of_kind(hb::PointKind::period_doubling).at(0);
  CHECK(hb::stability(hb::switch_branch(flip, {.from = 1.8, .to = 2.2}).front()).largest() == Approx(1).epsilon(1e-6));
}

}  // namespace zero_solutions_test
