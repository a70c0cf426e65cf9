#include "eventhb/fourier/roots.hpp"
#include "support/catch.hpp"
#include "support/companion.hpp"
#include "support/random_motion.hpp"

namespace series_test {

namespace hb = eventhb;

TEMPLATE_TEST_CASE("series arithmetic agrees with the values", "", double, long double) {
  using Series = hb::Series<TestType>;
  const TestType tolerance = 500 * std::numeric_limits<TestType>::epsilon();
  support::RandomMotions random(1);
  const Series a(random.next(1, 4).cast<TestType>());
  const Series b(random.next(1, 7).cast<TestType>());
  CHECK((a * b).order() == 11);
  for (const TestType t : std::initializer_list<TestType>{0, 0.75, 3.875, -2}) {
    CHECK(std::abs((a + b)(t)-a(t) - b(t)) < tolerance);
    CHECK(std::abs((2 - a / 4 - b * 3)(t) - (2 - a(t) / 4 - 3 * b(t))) < tolerance);
    CHECK(std::abs((a * b)(t)-a(t) * b(t)) < tolerance);
    CHECK(std::abs(pow(a, 3)(t) - a(t) * a(t) * a(t)) < tolerance);
    CHECK(std::abs(a.shifted(1)(t) - a(t + 1)) < tolerance);
    CHECK(std::abs(b.derivative().integral(t, 5) - (b(5) - b(t))) < tolerance);
  }
  const Series sine{0, 0, 1};
  CHECK(std::abs(sine.derivative()(1) - std::cos(TestType(1))) < tolerance);
  CHECK(std::abs(pow(sine, 2).integral(0, 1) - (2 - std::sin(TestType(2))) / 4) < tolerance);
  CHECK(std::abs(roots(sine - TestType(0.5)).at(0).phase - std::numbers::pi_v<TestType> / 6) < tolerance);
}

TEST_CASE("a series refuses what is not one") {
  CHECK_THROWS_WITH((hb::Series{1.0, 2.0}), mentions("odd number"));
  CHECK_THROWS_WITH((hb::Series{1.0, std::nan(""), 0.0}), mentions("coefficient 1"));
  CHECK_THROWS_WITH(pow(hb::Series{1.0}, -1), mentions("-1"));
}

TEST_CASE("roots equal the companion matrix's") {
  support::RandomMotions random(2);
  for (int trial = 0; trial < 300; ++trial) {
    const Eigen::VectorXd x = random.next(1, 1 + trial % 20, std::pow(10, trial % 19 - 9), trial % 3);
    const hb::Series<double> series(x);
    const std::vector<double> expected = support::companion_roots(x);
    const auto found = roots(series);
    REQUIRE(found.size() == expected.size());
    for (std::size_t i = 0; i < found.size(); ++i) {
      CHECK(found[i].phase == Approx(expected[i]).margin(1e-9).epsilon(0));
      CHECK(found[i].rising == (series.derivative()(found[i].phase) > 0));
    }
  }
}

TEST_CASE("close pairs are found, and touches are not") {
  support::RandomMotions random(3);
  for (int trial = 0; trial < 200; ++trial) {
    const double shift = trial == 0 ? 0 : random.uniform(0, 7);
    const hb::Series cosine = hb::Series{0.0, 1.0, 0.0}.shifted(shift);
    CHECK(roots(cosine - (1 - 1e-13)).size() == 2);
    CHECK(roots(cosine - 1).empty());
    CHECK(roots(pow(cosine, 8)).empty());
    CHECK(roots(pow(cosine, 3)).size() == 2);
  }
  CHECK(roots(hb::Series{0.0, 0.0, 0.0}).empty());
}

TEST_CASE("extrema of a known series") {
  // cos τ + cos 2τ has minima of -9/8 where cos τ = -1/4.
  const hb::Series series{0.0, 1.0, 0.0, 1.0, 0.0};
  CHECK(extrema(series).size() == 4);
  CHECK(maximum(series) == Approx(2).epsilon(1e-14));
  CHECK(minimum(series) == Approx(-1.125).epsilon(1e-14));
  CHECK(maximum(hb::Series{3.0}) == 3);
}

}  // namespace series_test
