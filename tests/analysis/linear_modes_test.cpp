// The list of linear modes and the numbers that `nonlinear_mode` gives them, against closed forms and whole matrices.
#include "eventhb/analysis/linear_modes.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>
#include <numbers>

#include "eventhb/analysis/nonlinear_mode.hpp"
#include "eventhb/elements/cubic.hpp"
#include "eventhb/elements/friction.hpp"
#include "eventhb/elements/unilateral.hpp"
#include "eventhb/model/cyclic_structure.hpp"
#include "eventhb/model/reduced_structure.hpp"
#include "support/catch.hpp"
#include "support/verdict.hpp"

namespace linear_mode_cases {

namespace hb = eventhb;
using Eigen::MatrixXd;
constexpr double pi = std::numbers::pi;

/// Of a rod of n masses 1 / n that is held at one end.
MatrixXd rod_stiffness(int n) {
  MatrixXd stiffness = MatrixXd::Zero(n, n);
  for (int i = 0; i < n; ++i) stiffness(i, i) = i + 1 < n ? 2 * n : n;
  for (int i = 1; i < n; ++i) stiffness(i, i - 1) = stiffness(i - 1, i) = -n;
  return stiffness;
}

double rod_frequency(int n, int mode) { return 2 * n * std::sin((2 * mode - 1) * pi / (4 * n + 2)); }

/// Nothing joins them, and the second is so much stiffer.
hb::Structure two_rods(int n, double stiffer) {
  MatrixXd stiffness = MatrixXd::Zero(2 * n, 2 * n);
  stiffness.topLeftCorner(n, n) = rod_stiffness(n);
  stiffness.bottomRightCorner(n, n) = stiffer * rod_stiffness(n);
  return {MatrixXd::Identity(2 * n, 2 * n) / n, {}, stiffness};
}

hb::Branch small_mode(const hb::Model& model, int number, const hb::Direction& direction, double near = 0) {
  hb::ModeOptions options{.kind = hb::ModeKind::periodic,
                          .mode = number,
                          .harmonics = 1,
                          .amplitude_of = direction,
                          .from = 1e-6,
                          .to = 2e-6,
                          .points = 2};
  if (near > 0) options.near = near;
  return hb::nonlinear_mode(model, options);
}

TEST_CASE("Modes have the numbers of the structure, whatever its basis holds") {
  const int n = GENERATE(15, 60, 100, 200);
  const bool is_reduced = GENERATE(false, true);
  CAPTURE(n, is_reduced);
  hb::Structure model = two_rods(n, 4);
  model.attach(hb::Cubic{.stiffness = 1}, n - 1);
  model.add_rayleigh_damping(0.01, 0.002);
  if (is_reduced) model = hb::reduce(model, {.max_frequency = 20});
  const std::vector<double> right{rod_frequency(n, 1), 2 * rod_frequency(n, 1), rod_frequency(n, 2),
                                  rod_frequency(n, 3), 2 * rod_frequency(n, 2)};

  const hb::LinearModeList list = hb::linear_modes(model, {.count = 5});
  REQUIRE(verdict(list.status) == "success");
  REQUIRE(list.modes.size() == 5);
  for (int k = 0; k < 5; ++k) {
    CHECK(list.modes[k].omega == Approx(right[k]).epsilon(1e-9));
    CHECK(list.modes[k].zeta == Approx(0.005 / right[k] + 0.001 * right[k]).epsilon(1e-7));
    CHECK(list.modes[k].shape.squaredNorm() == Approx(n).epsilon(1e-9));
  }
  CHECK(list.modes[1].shape.head(n).norm() < 1e-5);
  CHECK(list.modes[1].shape[2 * n - 1].real() == Approx(std::sqrt(2.0)).epsilon(0.03));

  CHECK(small_mode(model, 3, n - 1).front().omega() == Approx(right[2]).epsilon(1e-7));
  CHECK(small_mode(model, 5, 2 * n - 1).front().omega() == Approx(right[4]).epsilon(1e-7));
  CHECK(small_mode(model, 1, n - 1, 7.5).front().omega() == Approx(right[3]).epsilon(1e-7));
  CHECK_THAT(small_mode(model, 2, n - 1).status.reason, mentions("does not move"));
  CHECK_THAT(small_mode(model, 1, n - 1, 3).status.reason, mentions("does not move"));
}

TEST_CASE("Of two modes with one frequency, the first is the one that the element moves") {
  const int n = 200;
  hb::Structure model = two_rods(n, 1);
  model.attach(hb::Cubic{.stiffness = 1}, 2 * n - 1);
  const hb::LinearModeList list = hb::linear_modes(model, {.count = 3});
  REQUIRE(list.modes.size() == 3);
  CHECK(list.modes[1].omega == Approx(rod_frequency(n, 1)).epsilon(1e-9));
  CHECK(list.modes[2].shape.head(n).norm() < 1e-4);
  const hb::Branch mode = small_mode(model, 3, 2 * n - 1);
  REQUIRE(verdict(mode.status) == "success");
  CHECK(mode.front().omega() == Approx(rod_frequency(n, 2)).epsilon(1e-7));
}

TEST_CASE("The linear modes have the slopes of the elements under the preload") {
  const int n = GENERATE(10, 300);
  const bool is_wide = GENERATE(false, true);
  CAPTURE(n, is_wide);
  hb::Structure model = two_rods(n, 4);
  const Eigen::VectorXd pressed =
      is_wide ? Eigen::VectorXd::Ones(2 * n) / n : Eigen::VectorXd(Eigen::VectorXd::Unit(2 * n, n - 1));
  model.attach(hb::Unilateral{.stiffness = 30, .gap = 0.01}, hb::along(pressed));
  model.attach(hb::Unilateral{.stiffness = 30, .gap = 10}, n / 2);
  model.add_static_load(hb::along(pressed), 1);
  MatrixXd closed = 30 * pressed * pressed.transpose();
  closed.topLeftCorner(n, n) += rod_stiffness(n);
  closed.bottomRightCorner(n, n) += 4 * rod_stiffness(n);
  const Eigen::VectorXd squares =
      n * Eigen::SelfAdjointEigenSolver<MatrixXd>(closed, Eigen::EigenvaluesOnly).eigenvalues();
  const hb::LinearModeList list = hb::linear_modes(model, {.count = 4});
  REQUIRE(verdict(list.status) == "success");
  for (int k = 0; k < 4; ++k) CHECK(list.modes.at(k).omega == Approx(std::sqrt(squares[k])).epsilon(1e-8));
}

TEST_CASE("Gyroscopic forces split the linear modes") {
  const int n = GENERATE(10, 75, 200);
  CAPTURE(n);
  const double spin = 2;
  MatrixXd stiffness = MatrixXd::Zero(2 * n, 2 * n), coriolis = stiffness;
  stiffness.topLeftCorner(n, n) = stiffness.bottomRightCorner(n, n) = rod_stiffness(n);
  for (int i = 0; i < n; ++i) coriolis(i, n + i) = -(coriolis(n + i, i) = 2 * spin / n);
  hb::Structure model(MatrixXd::Identity(2 * n, 2 * n) / n, coriolis, stiffness);
  model.attach(hb::Cubic{.stiffness = 1}, n - 1);
  std::vector<double> right;
  for (int k = 1; k <= 5; ++k) {
    for (const double sense : {-1, 1}) right.push_back(std::hypot(rod_frequency(n, k), spin) + sense * spin);
  }
  std::sort(right.begin(), right.end());
  const hb::LinearModeList list = hb::linear_modes(model, {.count = 5});
  REQUIRE(verdict(list.status) == "success");
  for (int k = 0; k < 5; ++k) CHECK(list.modes.at(k).omega == Approx(right[k]).epsilon(1e-7));
  CHECK(small_mode(model, 2, n - 1).front().omega() == Approx(right[1]).epsilon(1e-7));
}

TEST_CASE("A contact on a node without mass leaves the low modes as they are") {
  const int n = GENERATE(20, 400);
  CAPTURE(n);
  MatrixXd mass = MatrixXd::Identity(n, n) / n;
  mass(n - 1, n - 1) = mass(n - 2, n - 2) = 0;
  hb::Structure model(mass, {}, rod_stiffness(n));
  for (const int node : {n - 1, n - 2, n - 3}) model.attach(hb::Cubic{.stiffness = 1}, node);
  const double right = rod_frequency(n - 2, 1) * n / (n - 2);
  const hb::LinearModeList list = hb::linear_modes(model, {.count = 2});
  REQUIRE(verdict(list.status) == "success");
  CHECK(list.modes.at(0).omega == Approx(right).epsilon(1e-8));
  CHECK(small_mode(model, 1, n - 1).front().omega() == Approx(right).epsilon(1e-7));
}

TEST_CASE("The linear modes of a wheel are those of its engine order") {
  const int n = GENERATE(10, 170), order = GENERATE(0, 2, -2), sectors = 7;
  CAPTURE(n, order);
  MatrixXd stiffness = MatrixXd::Zero(2 * n, 2 * n);
  stiffness.topLeftCorner(n, n) = rod_stiffness(n);
  stiffness.bottomRightCorner(n, n) = 4 * rod_stiffness(n);
  hb::CyclicStructure wheel(MatrixXd::Identity(2 * n, 2 * n) / n, {}, stiffness, {.sectors = sectors}, order);
  wheel.attach(hb::Friction{.kt = 3, .limit = 1}, hb::dof(n - 1) - wheel.next(n / 2));

  // The next sector moves as this one times exp(-i order α).
  Eigen::VectorXcd reading = Eigen::VectorXcd::Unit(2 * n, n - 1);
  reading[n / 2] = -std::polar(1.0, -2 * pi * order / sectors);
  const Eigen::MatrixXcd stuck = n * (stiffness + 3 * reading.conjugate() * reading.transpose());
  MatrixXd real_form(4 * n, 4 * n);
  real_form << stuck.real(), -stuck.imag(), stuck.imag(), stuck.real();
  const Eigen::VectorXd squares =
      Eigen::SelfAdjointEigenSolver<MatrixXd>(real_form, Eigen::EigenvaluesOnly).eigenvalues();

  const hb::LinearModeList list = hb::linear_modes(wheel, {.count = 4});
  REQUIRE(verdict(list.status) == "success");
  for (int k = 0; k < 4; ++k) {
    CAPTURE(k);
    const hb::LinearModeList::Mode& mode = list.modes.at(k);
    CHECK(mode.omega == Approx(std::sqrt(squares[2 * k])).epsilon(1e-8));
    CHECK((stuck * mode.shape - squares[2 * k] * mode.shape).norm() < 1e-3 * squares[2 * k] * std::sqrt(n));
    CHECK(mode.shape.squaredNorm() == Approx(n).epsilon(1e-8));
    const hb::Branch branch = small_mode(wheel, k + 1, hb::dof(n - 1) + hb::dof(2 * n - 1));
    REQUIRE(verdict(branch.status) == "success");
    CHECK(branch.front().omega() == Approx(mode.omega).epsilon(1e-7));
  }
}

TEST_CASE("The list of linear modes says what it needs") {
  hb::Structure model(MatrixXd{{1}}, {}, MatrixXd{{4}});
  CHECK(hb::linear_modes(model).modes.size() == 1);
  CHECK_THROWS_WITH(hb::linear_modes(model, {.count = 0}), mentions("positive"));
  model.add_stiffness(MatrixXd{{1}}, pow(model.omega(), 2));
  CHECK_THROWS_WITH(hb::linear_modes(model), mentions("give omega"));
  CHECK(hb::linear_modes(model, {.omega = 1.5}).modes.at(0).omega == Approx(2.5));
}

}  // namespace linear_mode_cases
