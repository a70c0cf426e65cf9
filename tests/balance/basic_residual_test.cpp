// The residual on a user's linear part and scalar, against closed forms, the model's own, and finite differences.
#include "eventhb/balance/basic_residual.hpp"

#include <cmath>
#include <complex>
#include <memory>
#include <numbers>

#include "eventhb/analysis/frequency_response.hpp"
#include "eventhb/balance/residual.hpp"
#include "eventhb/elements/contact.hpp"
#include "eventhb/elements/cubic.hpp"
#include "eventhb/elements/friction.hpp"
#include "eventhb/solve/continuation.hpp"
#include "eventhb/solve/newton.hpp"
#include "support/catch.hpp"
#include "support/models.hpp"

namespace basic_residual_cases {

namespace hb = eventhb;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using Complex = std::complex<double>;
using Equations = hb::BasicResidual<>;

/// f = stiffness x + cubic x³ + damping x².x'
struct Polynomial {
  double stiffness = 0, cubic = 0, damping = 0;

  void define(hb::Table& table) const {
    const auto x = table.input("x");
    table.state("only", table.parameter("k", stiffness) * x + table.parameter("k3", cubic) * x * x * x +
                            damping * x * x * rate(x));
  }
};

template <class Real>
hb::BasicResidual<Real> friction_damper() {
  auto equations = hb::BasicResidual<Real>::from_dynamic_stiffness(2, 7, [](int n, Real omega) {
    const std::complex<Real> s(0, Real(n) * omega), diagonal = s * s + s / Real(100) + Real(2);
    return Eigen::Matrix2<std::complex<Real>>{{diagonal, -1}, {-1, diagonal}};
  });
  equations.attach(hb::Friction{.kt = 0.35, .limit = 0.1}, 0);
  equations.excite(1, Real(1) / 10);
  return equations;
}

hb::Structure friction_model() {
  hb::Structure model = support::two_masses(0.01);
  model.attach(hb::Friction{.kt = 0.35, .limit = 0.1}, 0);
  model.excite(1, 0.1);
  return model;
}

Complex phasor(const hb::Series<double>& series, int n) {
  return {series.coefficients()[2 * n - 1], -series.coefficients()[2 * n]};
}

VectorXd wavy(Eigen::Index size, double rate) {
  return hb::detail::vector_from(size, [=](Eigen::Index i) { return std::sin(rate * double(i * i + 1)); });
}

TEST_CASE("The friction damper converges to 1e-17 in long double, and to rounding in float") {
  const hb::Solution solution = hb::periodic_response(friction_model(), {.harmonics = 7, .omega = 1.02});
  REQUIRE(solution.status);
  const VectorXd expected = solution.series(0).coefficients(), guess = 1.1 * expected;

  const auto rough = friction_damper<float>();
  const auto single = hb::newton(rough.at(1.02F), guess.cast<float>());
  REQUIRE(single.status);
  CHECK((single.x.cast<double>() - expected).norm() < 1e-4);

  if (std::numeric_limits<long double>::digits < 64) return;  // As on some platforms, where it is double.
  const auto precise = friction_damper<long double>();
  const auto found = hb::newton(precise.at(1.02L), guess.cast<long double>(), {.tolerance = 1e-17});
  REQUIRE(found.status);
  CHECK(precise.residual(found.x, 1.02L).norm() < 1e-17L);
  CHECK(precise.events(found.x, 1.02L).size() == 4);
  CHECK((found.x.cast<double>() - expected).norm() < 1e-9);
  const VectorXd other = precise.series(found.x, 1.02L, 1).coefficients().cast<double>();
  CHECK((other - solution.series(1).coefficients()).norm() < 1e-9);
}

TEST_CASE("On the same matrices, the two residuals and their derivatives are equal") {
  const Equations equations = friction_damper<double>();
  hb::Residual residual(friction_model(), 7);
  const VectorXd u = wavy(15, 1);
  CHECK(equations.residual(u, 0.9).isApprox(residual(u, 0.9), 1e-13));
  CHECK(equations.jacobian(u, 0.9).isApprox(residual.jacobian(), 1e-13));
  CHECK(equations.by_parameter(u, 0.9).isApprox(residual.by_omega(), 1e-9));
  CHECK(equations.by_parameter(u, 0.9, "limit").isApprox(residual.by_parameter("limit"), 1e-13));
}

TEST_CASE("A delayed feedback and fractional damping match their closed forms") {
  // x'' + 0.1 D^½ x + x + 0.3 x(t - 0.8), and a spring of 0.5 as the law.
  const double fractional = GENERATE(0.0, 0.1);
  const auto stiffness = [=](int n, double omega) {
    const Complex s(0, n * omega);
    return s * s + fractional * std::sqrt(s) + 1.0 + 0.3 * std::exp(-0.8 * s);
  };
  const auto receptance = [=](int n, double omega) { return 1.0 / stiffness(n, omega); };
  Equations equations = GENERATE(true, false) ? Equations::from_dynamic_stiffness(1, 3, stiffness)
                                              : Equations::from_receptance(1, 3, receptance);
  equations.attach(Polynomial{.stiffness = 0.5}, 0);
  equations.excite(0, 0.36, 0);
  equations.excite(0, 1);
  equations.excite(0, {0, -2}, 3);  // 2 sin 3ωt
  const double omega = 1.1;
  const hb::NewtonResult found = hb::newton(equations.at(omega), VectorXd::Zero(7));
  REQUIRE(found.status);

  // The equation itself, in time. Half a derivative scales by the root of the frequency, and leads by 45 degrees.
  const hb::Series<double> x = equations.series(found.x, omega, 0);
  for (const double phase : {0.0, 1.0, 2.5, 4.0}) {
    double force = omega * omega * x.derivative().derivative()(phase) + 1.5 * x(phase) + 0.3 * x(phase - 0.8 * omega);
    for (const int n : {1, 3}) {
      force +=
          fractional * std::real(phasor(x, n) * std::polar(std::sqrt(n * omega), n * phase + std::numbers::pi / 4));
    }
    CHECK(force == Approx(0.36 + std::cos(phase) + 2 * std::sin(3 * phase)).epsilon(1e-13));
  }
  CHECK(x.mean() == Approx(0.2).epsilon(1e-14));
  CHECK(std::abs(phasor(x, 1) - 1.0 / (stiffness(1, omega) + 0.5)) < 1e-13);
}

TEST_CASE("A sweep of a Duffing oscillator with delay passes its folds on the closed form") {
  const auto stiffness = [](int n, double omega) {
    const Complex s(0, n * omega);
    return s * s + 0.15 * s + 1.0 + 0.05 * std::exp(-s);
  };
  Equations equations = Equations::from_dynamic_stiffness(1, {1}, stiffness);
  equations.attach(Polynomial{.cubic = 1}, 0);
  equations.excite(0, 0.2);
  const auto check_load = [&](const VectorXd& u, double omega, double cubic) {
    CHECK(std::abs(stiffness(1, omega) + 0.75 * cubic * u.squaredNorm()) * u.norm() == Approx(0.2).epsilon(1e-9));
  };
  const hb::Path path = hb::continue_branch(equations, VectorXd::Zero(2), {.from = 0.5, .to = 2.5});
  REQUIRE(path.status);
  int folds = 0;
  for (const hb::PathPoint& point : path.points) {
    check_load(point.unknowns(), point.parameter(), 1);
    if (point.kind != hb::PointKind::fold) continue;
    ++folds;
    // There the load is stationary in the amplitude.
    const Complex linear = stiffness(1, point.parameter());
    const double added = 0.75 * point.unknowns().squaredNorm(), real = linear.real() + added;
    CHECK(std::abs(real * (real + 2 * added) + linear.imag() * linear.imag()) < 1e-7);
  }
  CHECK(folds == 2);

  const hb::Path stiffened =
      hb::continue_branch(equations.in_parameter("k3", 1.3), VectorXd::Zero(2), {.from = 0, .to = 20});
  REQUIRE(stiffened.status);
  for (const hb::PathPoint& point : stiffened.points) check_load(point.unknowns(), 1.3, point.parameter());
}

TEST_CASE("A sweep of the friction damper passes its corners, and ends as the model's does") {
  const Equations equations = friction_damper<double>();
  const hb::Path path = hb::continue_branch(equations, VectorXd::Zero(15), {.from = 0.8, .to = 1.02});
  REQUIRE(path.status);
  const hb::Solution solution = hb::periodic_response(friction_model(), {.harmonics = 7, .omega = 1.02});
  CHECK((path.last.unknowns() - solution.series(0).coefficients()).norm() < 1e-8);
}

TEST_CASE("The derivatives on a user's linear part equal finite differences") {
  // Unsymmetric, and read once as a receptance and once as a dynamic stiffness.
  const MatrixXd a = wavy(9, 1).reshaped(3, 3) + 3 * MatrixXd::Identity(3, 3), b = wavy(9, 2).reshaped(3, 3);
  const auto value = [=](int n, double omega) -> Eigen::MatrixXcd { return a + std::polar(0.5, -n * omega) * b; };
  const auto slope = [&](int n, double omega) { return Complex(0, -n) * std::polar(0.5, -n * omega) * b; };
  const hb::Harmonics harmonics = GENERATE(hb::Harmonics(3), hb::Harmonics({1, 3}));
  const int variant = GENERATE(0, 1, 2, 3);
  Equations equations = variant == 0   ? Equations::from_receptance(3, harmonics, value)
                        : variant == 1 ? Equations::from_receptance(3, harmonics, value, slope)
                        : variant == 2 ? Equations::from_dynamic_stiffness(3, harmonics, value)
                                       : Equations::from_dynamic_stiffness(3, harmonics, value, slope);
  equations.attach(hb::Contact{.kn = 2, .kt = 1, .mu = 0.4, .overlap = 0.2}, {2, 0});
  equations.attach_along(hb::Friction{.kt = 1, .limit = 0.3}, MatrixXd{{1}, {-1}, {0}});
  CHECK(equations.attach_along(Polynomial{.damping = 0.2}, wavy(3, 3), wavy(3, 4)) == 2);
  equations.excite(1, {0.3, 0.4}, 3);
  const VectorXd u = wavy(equations.size(), 5), v = wavy(equations.size(), 6);
  VectorXd exact = equations.jacobian(u, 0.9) * v, difference = VectorXd::Zero(u.size());
  exact += 0.5 * equations.by_parameter(u, 0.9);
  exact += 2 * equations.by_parameter(u, 0.9, "kt");
  for (const double h : {1e-6, -1e-6}) {
    equations.set("kt", 1 + 2 * h);
    difference += equations.residual(u + h * v, 0.9 + 0.5 * h) / (2 * h);
  }
  CHECK((exact - difference).norm() < 1e-8 * difference.norm());
}

TEST_CASE("A user's linear part is asked once for each frequency, and may end at one") {
  int calls = 0;
  Equations equations = Equations::from_receptance(1, {1}, [&, gain = std::make_unique<double>(2)](int, double omega) {
    ++calls;
    return omega <= 1 ? *gain * omega : std::nan("");
  });
  equations.attach(Polynomial{}, 0);
  equations.excite(0, 1);
  equations.residual(VectorXd::Ones(2), 1);
  equations.jacobian(VectorXd::Zero(2), 1);
  CHECK(calls == 1);
  CHECK(equations.by_parameter(VectorXd::Zero(2), 1)[0] == Approx(-2));
  CHECK(equations.jacobian(VectorXd::Zero(2), 1.5).array().isNaN().all());
  CHECK(equations.status().reason == "the receptance of harmonic 1 is not finite at omega = 1.5");
  CHECK_THROWS_WITH(equations.series(VectorXd::Zero(2), 1.5, 0), mentions("not finite"));
  CHECK_FALSE(hb::newton(equations.at(1.5), VectorXd::Zero(2)).status);
  CHECK(equations.residual(VectorXd::Zero(2), 1)[0] == -2);
  CHECK(equations.status());
}

TEST_CASE("Faults in a user's linear part, laws and loads are named") {
  const auto free_body = [](int n, double omega) -> MatrixXd {
    return MatrixXd{{0.1, -0.3}, {-0.3, 0.9}} - n * omega * n * omega * MatrixXd::Identity(2, 2);
  };
  const VectorXd u = VectorXd::Ones(3);
  const auto with_law = [](Equations equations) {
    equations.attach(hb::Cubic{}, 0);
    return equations;
  };
  Equations equations = with_law(Equations::from_dynamic_stiffness(2, 1, free_body));
  const auto outcome_at = [](const Equations& faulty, const VectorXd& x, double omega) {
    CHECK(faulty.by_parameter(x, omega).array().isNaN().all());
    return faulty.status().outcome;
  };
  CHECK(outcome_at(equations, u, 2) == hb::Outcome::singular);
  CHECK_THAT(equations.status().reason, mentions("harmonic 0 is singular"));
  CHECK(outcome_at(equations, u, 0) == hb::Outcome::limit_exceeded);
  CHECK(outcome_at(equations, std::nan("") * u, 2) == hb::Outcome::not_finite);
  const auto one = [](int, double) { return 1.0; };
  const auto zero = [](int, double) { return 0.0; };
  const auto infinite = [](int, double) { return HUGE_VAL; };
  CHECK(outcome_at(with_law(Equations::from_dynamic_stiffness(1, 1, zero)), u, 1) == hb::Outcome::singular);
  CHECK(outcome_at(with_law(Equations::from_receptance(1, 1, one, infinite)), u, 1) == hb::Outcome::not_finite);
  CHECK(with_law(Equations::from_receptance(2, 1, free_body)).jacobian(u, 2).allFinite());

  CHECK_THROWS_WITH(with_law(Equations::from_receptance(3, 1, free_body)).residual(u, 1),
                    mentions("2 by 2, not 3 by 3"));
  CHECK_THROWS_WITH(with_law(Equations::from_receptance(2, 1, one)).residual(u, 1), mentions("1 by 1, not 2 by 2"));
  CHECK_THROWS_WITH(Equations::from_receptance(0, 1, one), mentions("not 0"));
  CHECK_THROWS_WITH(Equations::from_receptance(1, hb::Harmonics::automatic(1e-3), one), mentions("automatic"));
  CHECK_THROWS_WITH(equations.residual(VectorXd::Zero(4), 1), mentions("3 unknowns, not 4"));
  CHECK_THROWS_WITH(equations.attach(hb::Cubic{}, 2), mentions("no coordinate 2"));
  CHECK_THROWS_WITH(equations.attach(hb::Contact{}, 0), mentions("2 inputs"));
  CHECK_THROWS_WITH(equations.attach_along(hb::Cubic{}, u), mentions("3 weights"));
  CHECK_THROWS_WITH(equations.excite(0, 1, 2), mentions("harmonic 2"));
  CHECK_THROWS_WITH(equations.excite(0, {1, 1}, 0), mentions("static"));
  CHECK_THROWS_WITH(equations.excite(0, HUGE_VAL), mentions("inf"));
  CHECK_THROWS_WITH(equations.set("gap", 1), mentions("'gap'"));
  CHECK_THROWS_WITH(equations.events(u, 2, 1), mentions("no law 1"));
  STATIC_REQUIRE_FALSE(hb::HarmonicFunction<std::string (*)(int, double), double>);
}

}  // namespace basic_residual_cases
