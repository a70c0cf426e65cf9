// Shafts on bearings and seals, whose matrices are not symmetric. The references are direct solutions.
#include <Eigen/Eigenvalues>

#include "eventhb/analysis/linear_modes.hpp"
#include "eventhb/model/natural_modes.hpp"
#include "eventhb/model/reduced_structure.hpp"
#include "stability/oscillators.hpp"

namespace rotors_test {

using namespace oscillators;
using Complex = std::complex<double>;

/// Steel, 1 m by 50 mm, with a disc in the middle. Each node has x, its slope, y and its slope.
struct Rotor {
  explicit Rotor(int elements) : size(4 * (elements + 1)), disc(4 * (elements / 2)) {
    const double h = 1.0 / elements, bending = 2.1e11 * pi * std::pow(0.05, 4) / 64, line_mass = 15.3;
    const MatrixXd lengths = Eigen::Vector4d(1, h, 1, h) * Eigen::RowVector4d(1, h, 1, h);
    const MatrixXd k{{12, 6, -12, 6}, {6, 4, -6, 2}, {-12, -6, 12, -6}, {6, 2, -6, 4}};
    const MatrixXd m{{156, 22, 54, -13}, {22, 4, 13, -3}, {54, 13, 156, -22}, {-13, -3, -22, 4}};
    mass = damping = stiffness = MatrixXd::Zero(size, size);
    for (int first = 0; first < 4 * elements; first += 2) {
      const std::vector<int> rows{first, first + 1, first + 4, first + 5};
      stiffness(rows, rows) += bending / (h * h * h) * k.cwiseProduct(lengths);
      mass(rows, rows) += line_mass * h / 420 * m.cwiseProduct(lengths);
    }
    shaft = stiffness;
    add(mass, disc, 30 * Matrix2d::Identity());
    add(mass, disc + 1, 0.2 * Matrix2d::Identity());
    add(damping, disc + 1, 0.4 * speed * turn);
    for (const int end : {0, 4 * elements}) {
      add(stiffness, end, Matrix2d{{1e7, 0}, {0, 1.2e7}});
      add(damping, end, 3e3 * Matrix2d::Identity());
    }
  }

  static void add(MatrixXd& matrix, int row, const Matrix2d& block) {
    const std::vector<int> rows{row, row + 2};
    matrix(rows, rows) += block;
  }

  Rotor& with_seal(double coupling) {
    add(stiffness, disc, coupling * turn);
    return *this;
  }

  /// A damping of the shaft's material turns with it, and so couples all DOFs.
  Rotor& with_internal_damping(double beta) {
    damping += beta * shaft;
    for (int row = 0; row < size; ++row)
      stiffness.row(row) += beta * speed * (row % 4 < 2 ? 1 : -1) * shaft.row(row ^ 2);
    return *this;
  }

  hb::Structure model() const {
    hb::Structure rotor(mass, damping, stiffness);
    rotor.attach(hb::Backlash{.stiffness = 1e6, .gap = 1e-2}, disc);
    rotor.excite(disc, 100);
    return rotor;
  }

  double amplitude(double omega) const {
    const Eigen::MatrixXcd dynamic = (stiffness - omega * omega * mass).cast<Complex>() + Complex(0, omega) * damping;
    return 100 * std::abs(dynamic.lu().solve(Eigen::VectorXcd::Unit(size, disc))[disc]);
  }

  Eigen::VectorXcd roots() const {
    constexpr double rate = 1e4;  // Balances the two halves.
    MatrixXd generator(2 * size, 2 * size);
    generator << MatrixXd::Zero(size, size), rate * MatrixXd::Identity(size, size), -mass.lu().solve(stiffness) / rate,
        -mass.lu().solve(damping);
    return generator.eigenvalues();
  }

  static constexpr double speed = 600;
  const Matrix2d turn{{0, 1}, {-1, 0}};
  int size, disc;
  MatrixXd mass, damping, stiffness, shaft;
};

constexpr int coarse = 12, fine = 140;

void check_rotor(const Rotor& large, const Rotor& small, hb::Stability::Verdict verdict) {
  constexpr double omega = 240;
  const hb::Solution found = hb::periodic_response(large.model(), {.omega = omega});
  INFO(found.status.reason);
  REQUIRE(found.status);
  CHECK(found.amplitude(large.disc) == Approx(small.amplitude(omega)).epsilon(1e-4));
  const hb::Stability judged = hb::stability(found);
  INFO(judged.status.reason);
  CHECK(judged.verdict() == verdict);
  if (verdict != hb::Stability::Verdict::unstable) return;
  CHECK(judged.largest() == Approx(std::exp(small.roots().real().maxCoeff() * 2 * pi / omega)).epsilon(1e-4));
}

TEST_CASE("a seal's cross-coupling makes a rotor whirl, however fine its mesh") {
  const int elements = GENERATE(12, 30, 140);
  CAPTURE(elements);
  using enum hb::Stability::Verdict;
  check_rotor(Rotor(elements).with_seal(3e5), Rotor(coarse).with_seal(3e5), unstable);
  check_rotor(Rotor(elements).with_seal(1e4), Rotor(coarse).with_seal(1e4), stable);
}

TEST_CASE("so does the damping of its shaft") {
  const int elements = GENERATE(30, 140);
  CAPTURE(elements);
  using enum hb::Stability::Verdict;
  check_rotor(Rotor(elements).with_internal_damping(2e-4), Rotor(coarse).with_internal_damping(2e-4), unstable);
  check_rotor(Rotor(elements).with_internal_damping(2e-6), Rotor(coarse).with_internal_damping(2e-6), stable);
}

TEST_CASE("a large rotor is reduced, swept and has its modes") {
  const Rotor large = Rotor(fine).with_seal(1e5), small = Rotor(coarse).with_seal(1e5);
  CHECK(hb::reduce(large.model(), {.max_frequency = 2000}).reduction().size < 40);
  const hb::Branch branch = finished(hb::frequency_response(large.model(), {.from = 100, .to = 400}));
  for (const hb::Solution& point : branch)
    CHECK(point.amplitude(large.disc) == Approx(small.amplitude(point.omega())).epsilon(1e-3));

  Rotor undamped = small;
  undamped.damping = (small.damping - small.damping.transpose()) / 2;
  const Eigen::VectorXcd roots = undamped.roots();
  const hb::LinearModeList list = hb::linear_modes(large.model(), {.count = 3});
  REQUIRE(list.modes.size() == 3);
  for (const auto& mode : list.modes) CHECK((roots.array().abs() / mode.omega - 1).abs().minCoeff() < 1e-3);
}

TEST_CASE("what needs symmetry refuses a cross-coupling, and an indefinite mass") {
  const Rotor rotor = Rotor(fine).with_seal(1e5);
  const Eigen::SparseMatrix<double> mass = rotor.mass.sparseView(), stiffness = rotor.stiffness.sparseView();
  CHECK_FALSE(hb::is_symmetric(stiffness));
  CHECK_THROWS_WITH(hb::natural_modes(mass, stiffness, {.count = 2}), mentions("not symmetric"));
  for (const MatrixXd& wrong : {MatrixXd{{1, 0}, {0, -1}}, MatrixXd{{1, 2}, {2, 1}}}) {
    const hb::NaturalModes modes =
        hb::natural_modes(wrong.sparseView(), MatrixXd{{2, -1}, {-1, 2}}.sparseView(), {.count = 2});
    CHECK_THAT(modes.status.reason, mentions("negative stiffness or mass"));
  }
}

}  // namespace rotors_test
