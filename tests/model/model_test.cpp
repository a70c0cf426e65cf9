// Loads, damping, parameters and reductions, against closed forms and the unreduced model.
#include <cmath>
#include <complex>

#include "eventhb/analysis/frequency_response.hpp"
#include "eventhb/balance/residual.hpp"
#include "eventhb/elements/contact.hpp"
#include "eventhb/elements/cubic.hpp"
#include "eventhb/elements/friction.hpp"
#include "eventhb/model/first_order_system.hpp"
#include "eventhb/model/reduced_structure.hpp"
#include "support/catch.hpp"
#include "support/models.hpp"

namespace model_cases {

namespace hb = eventhb;
using Complex = std::complex<double>;
using Eigen::MatrixXd;

Complex phasor(const hb::Model& model, double omega, const hb::Direction& direction = 0, int harmonic = 1) {
  return hb::periodic_response(model, {.harmonics = 3, .omega = omega}).harmonic(direction, harmonic);
}

double deviation(Complex value, Complex expected) { return std::abs(value / expected - 1.0); }

TEST_CASE("Each kind of load gives its closed form") {
  hb::Structure model = support::oscillator(2, 0.3, 5);
  const auto stiffness = [](double omega) { return Complex(5 - 2 * omega * omega, 0.3 * omega); };
  SECTION("harmonics and phases") {
    model.excite(0, 0.7, {.harmonic = 3, .phase = 0.4});
    model.add_static_load(0, 10);
    CHECK(deviation(phasor(model, 0.6, 0, 3), std::polar(0.7, 0.4) / stiffness(1.8)) < 1e-12);
    CHECK(deviation(phasor(model, 0.6, 0, 0), 2) < 1e-12);
  }
  SECTION("unbalance") {
    model.add_unbalance(0, 0.01);
    CHECK(deviation(phasor(model, 3), 0.09 / stiffness(3)) < 1e-12);
  }
  SECTION("a rotating unbalance") {
    hb::Structure rotor(MatrixXd::Identity(2, 2), {}, MatrixXd::Identity(2, 2));
    rotor.add_rotating_unbalance(0, 1, 0.01);
    CHECK(deviation(phasor(rotor, 2, 1), Complex(0, -1) * phasor(rotor, 2, 0)) < 1e-12);
  }
  SECTION("base motion, with a mass that is added later") {
    model.move_base(0, 0.1);
    model.add_mass(MatrixXd::Ones(1, 1), model.parameter("extra", 0.5));
    const Complex spring(5, 0.3 * 3);
    CHECK(deviation(phasor(model, 3) + 0.1, 0.1 * spring / (spring - 2.5 * 9)) < 1e-12);
  }
}

TEST_CASE("Each kind of damping gives its closed form") {
  hb::Structure model = support::two_masses(0);
  model.excite(0, 1);
  // The modes (1, ±1) have the squared frequencies 1 and 3.
  const auto check = [&](double first, double second) {
    CHECK(deviation(phasor(model, 1.2), 0.5 / Complex(1 - 1.44, first) + 0.5 / Complex(3 - 1.44, second)) < 1e-10);
  };
  SECTION("Rayleigh") {
    model.add_rayleigh_damping(0.1, 0.02);
    check(1.2 * 0.12, 1.2 * 0.16);
  }
  SECTION("structural") {
    model.add_structural_damping(0.05);
    check(0.05, 0.15);
  }
  SECTION("modal") {
    model.add_modal_damping(std::vector{0.01, 0.04});
    model.add_modal_damping(model.parameter("ratio", 0.01));
    check(1.2 * 0.04, 1.2 * 0.1 * std::sqrt(3.0));
  }
}

TEST_CASE("A first-order system with a constraint equals its structure") {
  hb::Structure structure = support::oscillator(2, 0.1, 3);
  structure.attach(hb::Friction{.kt = 1, .limit = 0.2}, 0);
  structure.excite(0, 0.5);
  // The unknowns are x, its rate, and the spring's force.
  hb::FirstOrderSystem system(Eigen::Vector3d(1, 2, 0).asDiagonal(), MatrixXd{{0, 1, 0}, {0, -0.1, -1}, {3, 0, -1}});
  system.attach(hb::Friction{.kt = 1, .limit = 0.2}, 0, -hb::dof(1));
  system.excite(1, 0.5);
  const hb::SweepOptions options{.from = 0.8, .to = 1.8, .peaks_of = 0};
  const auto expected = hb::frequency_response(structure, options).of_kind(hb::PointKind::peak);
  const auto found = hb::frequency_response(system, options).of_kind(hb::PointKind::peak);
  REQUIRE(found.size() == 1);
  CHECK(found[0].amplitude(2) == Approx(3 * expected.at(0).amplitude(0)).epsilon(1e-9));
}

TEST_CASE("Parameters are addressed by name") {
  hb::Structure model = support::two_masses(0);
  model.attach("damper", hb::Friction{.kt = 1, .limit = 1}, 0);
  model.attach("foot", hb::Contact{.kn = 4, .kt = 2}, {0, 1});
  CHECK_THROWS_WITH(model.get("kt"), mentions("differ"));
  model.set("kt", 3);
  model.set("foot.kt", 5);
  CHECK(model.get("damper.kt") == 3);
  CHECK(model.get("foot.kt") == 5);
  model.tie("overlap", model.parameter("preload", 2) / 4);
  hb::Structure copy = model;
  copy.set("preload", 6);
  CHECK(model.get("overlap") == 0.5);
  CHECK(copy.get("overlap") == 1.5);
  CHECK_THROWS_WITH(model.set("overlap", 1), mentions("tied"));
  CHECK_THROWS_WITH(model.set("limt", 1), mentions("damper.limit"));
  CHECK_THROWS_WITH(model.set("limit", -1), mentions("-1"));
  CHECK_THROWS_WITH(model.parameter("preload", 1), mentions("already"));
  CHECK_THROWS_WITH(model.excite(0, copy.parameter("force", 1)), mentions("no parameter of this model"));
}

TEST_CASE("A wrong model is refused with the value at fault") {
  const MatrixXd identity = MatrixXd::Identity(2, 2);
  CHECK_THROWS_WITH(hb::Structure(identity, {}, MatrixXd::Identity(3, 3)), mentions("stiffness matrix is 3 by 3"));
  CHECK_THROWS_WITH(hb::Structure(identity, MatrixXd{{0, std::nan("")}, {0, 0}}, identity), mentions("column 1"));
  CHECK_THROWS_WITH(hb::Structure({}, {}, {}), mentions("at least one DOF"));
  hb::Structure model(identity, {}, identity);
  CHECK_THROWS_WITH(model.attach(hb::Cubic{}, 2), mentions("no DOF 2"));
  CHECK_THROWS_WITH(model.attach(hb::Contact{}, 0), mentions("2 inputs"));
  CHECK_THROWS_WITH(model.excite(hb::along(Eigen::Vector3d(1, 0, 0)), 1), mentions("3 entries"));
  CHECK_THROWS_WITH(model.excite(0, std::nan("")), mentions("nan"));
  CHECK_THROWS_WITH(hb::between(1, 1), mentions("different"));
  model.excite(0, 1 / model.parameter("length", 0));
  CHECK_THROWS_WITH(hb::periodic_response(model, {.omega = 1}), mentions("a load on harmonic 1"));
}

TEST_CASE("Reduced structures respond as the full one does") {
  const int size = GENERATE(60, 200), tip = size - 1;
  const MatrixXd mass = MatrixXd::Identity(size, size), stiffness = support::chain_stiffness(size);
  const double omega = 1.8 / size;
  const auto equip = [&](hb::Structure model) {
    model.attach(hb::Friction{.kt = 0.01, .limit = 0.5}, tip);
    model.excite(30, 1);
    return model;
  };
  const hb::Structure bare(mass, 2 * stiffness, stiffness);
  hb::Structure model = equip(bare);
  const auto exact = [&] { return phasor(hb::project(model, mass), omega, tip); };
  const Complex expected = exact();
  CHECK(deviation(phasor(model, omega, tip), expected) < 1e-8);
  SECTION("when they are used beyond their reduction") {
    CHECK(deviation(phasor(hb::reduce(model, {.max_frequency = 0.01 * omega}), omega, tip), expected) < 1e-8);
    const hb::Structure elsewhere = equip(hb::reduce(bare, {.max_frequency = 3 * omega}, 5));
    CHECK(deviation(phasor(elsewhere, omega, tip), expected) < 1e-8);
    CHECK_THROWS_WITH(hb::Residual(elsewhere, 3), mentions("`reduce` again"));
  }
  SECTION("when a spring changes afterwards") {
    MatrixXd spring = MatrixXd::Zero(size, size);
    spring(10, 10) = 1;
    model.add_stiffness(spring, model.parameter("spring", 0));
    hb::Structure reduced = hb::reduce(model, {.max_frequency = 3 * omega});
    CHECK(reduced.reduction().size < 30);
    model.set("spring", 0.5);
    reduced.set("spring", 0.5);
    CHECK(deviation(phasor(reduced, omega, tip), exact()) < 1e-8);
  }
  SECTION("when only their modes are known") {
    const Eigen::SparseMatrix<double> m = mass.sparseView(), k = stiffness.sparseView();
    hb::Structure modal = equip(hb::modal_structure(hb::reduce(m, {}, k, m, {.max_frequency = omega})));
    modal.add_rayleigh_damping(0, 2);
    const hb::Solution guess = hb::periodic_response(model, {.omega = omega});
    const hb::Solution found = hb::periodic_response(modal, {.harmonics = 3, .omega = omega, .guess = guess});
    CHECK(deviation(found.harmonic(tip, 1), expected) < 1e-8);
  }
}

}  // namespace model_cases
