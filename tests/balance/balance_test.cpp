// The balance's derivatives against finite differences, and its condensed solve against the dense matrix.
#include <Eigen/LU>
#include <cmath>
#include <random>

#include "eventhb/analysis/frequency_response.hpp"
#include "eventhb/balance/detail/bordered_solver.hpp"
#include "eventhb/balance/residual.hpp"
#include "eventhb/elements/contact.hpp"
#include "eventhb/elements/cubic.hpp"
#include "eventhb/elements/friction.hpp"
#include "support/catch.hpp"
#include "support/models.hpp"

namespace balance_cases {

namespace hb = eventhb;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using hb::detail::Balance;
using hb::detail::Evaluation;
using hb::detail::Form;

MatrixXd random_matrix(Eigen::Index rows, Eigen::Index columns, std::mt19937& engine) {
  MatrixXd matrix(rows, columns);
  for (double& entry : matrix.reshaped()) entry = static_cast<double>(engine()) / 2147483648.0 - 1;
  return matrix;
}

struct VanDerPol {
  static void define(hb::Table& table) {
    const auto x = table.input("x");
    table.state("only", table.parameter("gain", 0.2) * (x * x - 1) * rate(x));
  }
};

/// Has everything that can depend on a scalar.
hb::Structure rich_model(std::mt19937& engine) {
  hb::Structure model(MatrixXd::Identity(3, 3), 0.1 * random_matrix(3, 3, engine), support::chain_stiffness(3));
  const hb::Expression p = model.parameter("p", 0.7), q = model.parameter("q", 1.3);
  model.add_mass(0.1 * random_matrix(3, 3, engine), p * q);
  model.add_stiffness(0.1 * random_matrix(3, 3, engine), exp(p));
  model.add_rayleigh_damping(0.1 * q, 0.02 * p);
  model.add_structural_damping(0.03 * q * q);
  model.attach(hb::Friction{.kt = 0.8, .limit = 0.3}, hb::between(0, 2));
  model.attach(hb::Contact{.kn = 2, .kt = 1, .mu = 0.4}, {0, 1});
  model.attach(VanDerPol{}, 2, hb::along(random_matrix(3, 1, engine)));
  model.tie("overlap", 0.2 * p / q);
  model.add_unbalance(1, p * p, {.harmonic = 1, .phase = q});
  model.excite(2, sin(p * model.omega()), {.harmonic = 3});
  return model;
}

std::shared_ptr<hb::detail::System> system_of(const hb::Model& model, double omega) {
  return std::make_shared<hb::detail::System>(model.description(), hb::detail::scalars_of(model.description(), omega));
}

VectorXd product(Evaluation& evaluation, const VectorXd& direction) {
  VectorXd result(evaluation.size());
  evaluation.product(direction, result);
  return result;
}

TEST_CASE("The balance's first and second derivatives equal finite differences") {
  const Form form = GENERATE(Form::forced, Form::periodic, Form::complex);
  const hb::Harmonics harmonics = GENERATE(hb::Harmonics(3), hb::Harmonics({1, 3}));
  std::mt19937 engine(GENERATE(1, 2, 3));
  Balance balance(system_of(rich_model(engine), 0.9), harmonics, form);
  VectorXd point = balance.point_at_rest();
  point.head(balance.size()) = random_matrix(balance.size(), 1, engine);
  point[balance.size() + hb::detail::zeta_scalar] = 0.2;
  VectorXd u = random_matrix(point.size(), 1, engine);
  const VectorXd v = random_matrix(point.size(), 1, engine);
  if (GENERATE(true, false)) u.tail(point.size() - balance.size()).setZero();

  VectorXd second(balance.size());
  Evaluation& here = balance.at(point);
  REQUIRE(here.status());
  REQUIRE(here.differentiate(u));
  here.second(v, second);
  const VectorXd first = product(here, u);
  const double h = 1e-6;
  VectorXd slope = VectorXd::Zero(balance.size()), bend = slope;
  for (const double side : {1, -1}) {
    Evaluation& beside = balance.at(VectorXd(point + side * h * u));
    REQUIRE(beside.status());
    slope += side / (2 * h) * beside.residual();
    bend += side / (2 * h) * product(beside, v);
  }
  CHECK((first - slope).norm() < 1e-8 * slope.norm());
  CHECK((second - bend).norm() < 1e-7 * bend.norm());
}

TEST_CASE("A balance evaluates again only for another point or more derivatives") {
  std::mt19937 engine(1);
  Balance balance(system_of(rich_model(engine), 0.9), 3);
  VectorXd point = balance.point_at_rest();
  point.head(balance.size()) = random_matrix(balance.size(), 1, engine);
  const auto serial = [&](hb::Derivatives wanted) { return balance.at(point, wanted).serial(); };
  const auto first = serial(hb::Derivatives::none);
  CHECK(serial(hb::Derivatives::none) == first);
  CHECK(serial(hb::Derivatives::motion) == first + 1);
  CHECK(serial(hb::Derivatives::none) == first + 1);
  CHECK(balance.at(balance.at(point).point(), hb::Derivatives::all).serial() == first + 2);
  point[balance.size() + hb::detail::omega_scalar] = -1;
  CHECK(serial(hb::Derivatives::motion) == first + 3);
  CHECK(balance.at(point).status().outcome == hb::Outcome::limit_exceeded);
  CHECK_THROWS_WITH(balance.at(point.head(2)), mentions("2 entries"));
}

TEST_CASE("The modes' forms vanish on a linear damped mode") {
  const hb::Structure model = support::oscillator(2, 1.2, 18);  // ω = 3, ζ = 0.1
  for (const Form form : {Form::periodic, Form::complex}) {
    Balance balance(system_of(model, 3), {1}, form);
    const Evaluation& mode = balance.at(VectorXd{{0.3, 0.4, 3, 0.1}});
    REQUIRE(mode.status());
    CHECK(mode.residual().norm() < 1e-14);
  }
}

TEST_CASE("The condensed solve equals the dense one, also where the linear part is singular") {
  std::mt19937 engine(GENERATE(4, 5));
  const int variant = GENERATE(0, 1, 2, 3), k = GENERATE(0, 1, 3);
  INFO("variant " << variant << ", border " << k);
  const MatrixXd stiffness =
      variant == 1 ? support::chain_stiffness(2, true) : MatrixXd{{0, 0}, {0, variant == 2 ? 1.0 : -3}};
  hb::Structure model = variant == 0 ? rich_model(engine) : hb::Structure(MatrixXd::Identity(2, 2), {}, stiffness);
  model.attach(hb::Cubic{}, hb::dof(0) + 0.5 * hb::dof(1));
  Balance balance(system_of(model, variant == 1 ? std::sqrt(2.0) : 1), 3);
  const Eigen::Index n = balance.size();
  VectorXd point = balance.point_at_rest();
  point.head(n) = random_matrix(n, 1, engine);
  Evaluation& here = balance.at(point);
  REQUIRE(here.status());

  MatrixXd columns = random_matrix(n, k, engine), rows = random_matrix(n + k, k, engine);
  if (GENERATE(false, true) && k > 0) {
    // The last unknown stands apart, but for rounding in its own equation.
    columns.col(k - 1).setZero();
    rows.bottomLeftCorner(1, k - 1).setZero();
    rows.col(k - 1).head(n + k - 1) *= 1e-17;
  }
  MatrixXd dense(n + k, n + k);
  for (Eigen::Index j = 0; j < n; ++j) dense.col(j).head(n) = product(here, VectorXd::Unit(n, j));
  dense.topRightCorner(n, k) = columns;
  dense.bottomRows(k) = rows.transpose();
  const auto solver = hb::detail::bordered_solver(balance);
  const hb::detail::Determinant determinant = solver->factor(here, columns, rows);
  CHECK(here.linear().is_lifted() == (variant > 0));
  CHECK(static_cast<int>(determinant.sign) * std::exp(determinant.log_size) ==
        Approx(dense.determinant()).epsilon(1e-5));
  const VectorXd expected = random_matrix(n + k, 1, engine);
  VectorXd found = dense * expected;
  solver->solve(found);
  CHECK(solver->was_regular());
  CHECK((found - expected).norm() < 1e-11);
}

TEST_CASE("The public residual has exact derivatives") {
  std::mt19937 engine(7);
  hb::Residual residual(rich_model(engine), 3);
  const VectorXd u = random_matrix(residual.size(), 1, engine), v = random_matrix(residual.size(), 1, engine);
  residual(u, 0.9);
  const VectorXd exact = residual.jacobian() * v + 0.5 * residual.by_omega() + 2 * residual.by_parameter("p");
  VectorXd slope = VectorXd::Zero(residual.size());
  for (const double h : {1e-6, -1e-6}) {
    residual.set("p", 0.7 + 2 * h);
    slope += residual(u + h * v, 0.9 + 0.5 * h) / (2 * h);
  }
  CHECK((exact - slope).norm() < 1e-7 * slope.norm());
  CHECK_THROWS_WITH(residual(VectorXd::Zero(3), 1), mentions("not 3"));
  CHECK(std::isnan(residual(std::nan("") * u, 1)[0]));
  CHECK(residual.status().outcome == hb::Outcome::not_finite);
}

TEST_CASE("The public residual vanishes at a solution and recovers the other DOFs") {
  hb::Structure model = support::two_masses(0.01);
  model.attach(hb::Friction{.kt = 0.35, .limit = 0.1}, 0);
  model.excite(1, 0.1);
  const hb::Solution solution = hb::periodic_response(model, {.omega = 1.02});
  hb::Residual residual(model, 7);
  CHECK(residual(solution.series(0).coefficients(), 1.02).norm() < 1e-9);
  CHECK((residual.series(1) - solution.series(1)).coefficients().norm() < 1e-9);
}

}  // namespace balance_cases
