#include "eventhb/solve/newton.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

#include "support/catch.hpp"

namespace newton_test {

using Eigen::MatrixXd;
using Eigen::VectorXd;
using eventhb::Outcome;

struct Scalar {
  std::function<double(double)> f, slope;

  VectorXd residual(const VectorXd& x) const { return VectorXd::Constant(1, f(x[0])); }
  MatrixXd jacobian(const VectorXd& x) const { return MatrixXd::Constant(1, 1, slope(x[0])); }
};

eventhb::NewtonResult solve(const Scalar& problem, double guess) {
  return eventhb::newton(problem, VectorXd::Constant(1, guess));
}

TEST_CASE("Newton takes the same iterations in any units, even from zero") {
  const auto cubic = [](double length, double force) {
    return Scalar{[=](double x) { return force * (x / length + std::pow(x / length, 3) - 10); },
                  [=](double x) { return force / length * (1 + 3 * std::pow(x / length, 2)); }};
  };
  const double length = GENERATE(1e-15, 1e-9, 1e9), force = GENERATE(1e-12, 1e12);
  const auto result = solve(cubic(length, force), 0);
  REQUIRE(result.status);
  CHECK(std::abs(result.x[0] / length - 2) < 1e-9);
  CHECK(result.iterations == solve(cubic(1, 1), 0).iterations);
}

TEST_CASE("Newton recovers where full steps diverge, cycle or leave the domain") {
  const Scalar arc{[](double x) { return std::atan(x - 1); }, [](double x) { return 1 / (1 + (x - 1) * (x - 1)); }};
  const Scalar slider{[](double x) { return 1e-3 * (x - 1) + std::clamp(x - 1, -0.1, 0.1); },
                      [](double x) { return 1e-3 + (std::abs(x - 1) < 0.1); }};
  const Scalar logarithm{[](double x) { return std::log(x); }, [](double x) { return 1 / x; }};
  const Scalar stop{[](double x) { return x + 1e6 * std::max(x - 0.999, 0.0) - 1001; },
                    [](double x) { return 1 + 1e6 * (x > 0.999); }};
  const double guess = GENERATE(0.3, 20.0);
  for (const Scalar& problem : {arc, slider, logarithm, stop}) {
    const auto result = solve(problem, guess);
    REQUIRE(result.status);
    CHECK(std::abs(result.x[0] - 1) < 1e-9);
  }
}

TEST_CASE("Newton finds a solution that is zero") {
  const auto result =
      solve({[](double x) { return 0.3 * x + x * x * x; }, [](double x) { return 0.3 + 3 * x * x; }}, 2);
  REQUIRE(result.status);
  CHECK(result.x[0] == 0);
}

TEST_CASE("Newton says why it fails, and returns no point") {
  const Scalar rootless{[](double x) { return x * x + 1; }, [](double x) { return 2 * x; }};
  CHECK(solve(rootless, 0).status.outcome == Outcome::singular);
  CHECK(solve(rootless, 0.7).status.outcome == Outcome::not_converged);
  CHECK(solve(rootless, 0.7).x.size() == 0);
  CHECK(solve(rootless, NAN).status.outcome == Outcome::not_finite);
  CHECK_THROWS_WITH(eventhb::newton(rootless, VectorXd::Ones(2)), mentions("1 entries for 2 unknowns"));
}

}  // namespace newton_test
