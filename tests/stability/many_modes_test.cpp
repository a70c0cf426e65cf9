// Each mode counts as it would alone: for its loss factor, its unstable band and its peak.
#include "eventhb/model/cyclic_structure.hpp"
#include "stability/oscillators.hpp"
#include "support/models.hpp"

namespace many_modes_test {

using namespace oscillators;
using Complex = std::complex<double>;

TEST_CASE("a loss factor acts on each mode at that mode's frequency, whatever drives it") {
  const double omega = GENERATE(0.05, 0.3, 7.0), feeding = GENERATE(0.03, 0.012);
  CAPTURE(omega, feeding);
  constexpr double loss = 0.02;
  hb::Structure model = support::two_masses(-feeding);
  model.add_structural_damping(loss);
  model.attach(hb::Friction{.kt = 1e-6, .limit = 10}, 0);
  model.excite(0, 0.01);
  const hb::Stability found = hb::stability(solve(model, omega, 1));
  REQUIRE(found.multipliers.size() == 4);
  for (const int mode : {0, 1}) {
    const double growth = (feeding - loss * std::sqrt(1 + 2 * mode)) / 2;
    CHECK(std::log(std::abs(found.multipliers[2 * mode])) == Approx(growth * 2 * pi / omega).epsilon(1e-4));
  }
  CHECK(found.verdict() == (feeding > loss ? hb::Stability::Verdict::unstable : hb::Stability::Verdict::stable));
}

TEST_CASE("so does an aerodynamic matrix") {
  const double omega = GENERATE(0.3, 3.0);
  hb::CyclicStructure wheel(number(1), number(0.03), number(1), {.sectors = 5}, 1);
  wheel.add_aerodynamics([](int diameter) { return Eigen::MatrixXcd{{Complex(0, diameter == 2 ? -0.04 : 0.01)}}; },
                         {.directions = 0});
  wheel.attach(hb::Friction{.kt = 1e-6, .limit = 10}, 0);
  wheel.excite(0, 0.01);
  CHECK(std::log(hb::stability(solve(wheel, omega, 1)).largest()) == Approx(0.005 * 2 * pi / omega).epsilon(1e-3));
}

TEST_CASE("in time, a loss factor damps a free mode as its own, and a steady motion as harmonic balance does") {
  hb::Structure model = support::two_masses(0);
  model.add_structural_damping(0.04);
  const hb::Trajectory free =
      finished(hb::simulate(model, {.omega = 0.2, .periods = 2, .displacement = Eigen::Vector2d(1, 1)}));
  const double end = free.duration();
  CHECK(std::hypot(free.value(0, end), free.rate(0, end)) == Approx(std::exp(-0.02 * end)).epsilon(1e-2));

  model.attach(hb::Cubic{0.5}, 0);
  model.excite(1, 0.3);
  CHECK(finished(hb::simulate(solve(model, 0.6, 9), {.periods = 30})).deviation() < 1e-4);
}

struct Pump {
  static void define(hb::Table& table) {
    const auto x = table.input("x"), y = table.input("y");
    table.state("only", {x * y, x * x / 2});
  }
};

// Pumped by ε at twice its frequency of 1, a mode grows as ε / 4 - c / 2, within |Ω - 2| < sqrt(ε² / 4 - c²).
TEST_CASE("a narrow unstable band is found among any number of modes", "[slow]") {
  const int idle = GENERATE(0, 16);
  const bool is_mixed = GENERATE(false, true);
  CAPTURE(idle, is_mixed);
  constexpr double pumping = 0.004, damping = 2e-4;
  const int size = idle + 2, pump = size - 1;
  VectorXd squares = VectorXd::NullaryExpr(size, [](Eigen::Index i) { return 3 + 0.37 * double(i * i); });
  squares[0] = 1;
  squares[pump] = 100;
  const VectorXd normal = VectorXd::LinSpaced(size, 1, 2).normalized();
  const MatrixXd unit = MatrixXd::Identity(size, size), modes = unit - (is_mixed ? 2 : 0) * normal * normal.transpose();
  hb::Structure model(unit, damping * unit, modes * squares.asDiagonal() * modes);
  model.attach(Pump{}, {hb::along(modes.col(0)), hb::along(modes.col(pump))});
  model.excite(hb::along(modes.col(pump)), 96 * pumping);
  const hb::Branch branch =
      finished(hb::frequency_response(model, {.harmonics = 3, .from = 1.55, .to = 2.61, .stability = true}));
  const auto edges = branch.of_kind(hb::PointKind::period_doubling);
  REQUIRE(edges.size() == 2);
  CHECK(edges[1].omega() - edges[0].omega() ==
        Approx(2 * std::sqrt(pumping * pumping / 4 - damping * damping)).epsilon(1e-2));
}

TEST_CASE("a narrow peak is found above any number of modes", "[slow]") {
  const int length = GENERATE(30, 150, 400);
  const double own = GENERATE(1.9303, 5.0);  // Among the chain's highest modes, and above them.
  CAPTURE(length, own);
  MatrixXd mass = MatrixXd::Identity(length + 1, length + 1), stiffness = MatrixXd::Zero(length + 1, length + 1);
  stiffness.topLeftCorner(length, length) = support::chain_stiffness(length);
  mass(length, length) = 1e-5;
  stiffness(length, length) = 1e-5 * own * own;
  stiffness(0, length) = stiffness(length, 0) = -1e-6;
  const MatrixXd damping = 1e-3 * mass;
  hb::Structure model(mass, damping, stiffness);
  model.attach(hb::Friction{.kt = 0.1, .limit = 100}, 0);
  model.excite(0, 1);
  const hb::Branch branch = finished(hb::frequency_response(model, {.from = 1.9, .to = 8, .peaks_of = length}));
  stiffness(0, 0) += 0.1;
  const Eigen::MatrixXcd dynamic = (stiffness - own * own * mass).cast<Complex>() + Complex(0, own) * damping;
  const double height = std::abs(dynamic.lu().solve(Eigen::VectorXcd::Unit(length + 1, 0))[length]);
  CHECK(branch.highest(length).amplitude(length) >= 0.999 * height);
}

}  // namespace many_modes_test
