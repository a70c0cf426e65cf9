// The rigid modes of an export, which its digits have lifted off zero, and reductions at the limit of rounding.
#include <cmath>
#include <numbers>

#include "eventhb/model/natural_modes.hpp"
#include "reduction/models.hpp"
#include "support/catch.hpp"
#include "support/exported.hpp"

namespace rigid_mode_cases {

namespace hb = eventhb;
using namespace reduction_models;

TEST_CASE("The rigid modes of an export have no frequency") {
  const int digits = GENERATE(14, 12, 9);
  const double units = GENERATE(1.0, 1e-3, 1.05);
  if (units == 1.05 && digits < 14) return;  // That hides the digits.
  CAPTURE(digits, units);
  const support::BrickMesh bar = support::uneven_bar({12, 2, 2}, false);
  const Sparse stiffness = units * support::printed(bar.stiffness(), digits);
  const double first = std::sqrt(units) * hb::natural_modes(bar.mass(), bar.stiffness()).frequencies[6];

  const hb::NaturalModes modes = hb::natural_modes(bar.mass(), stiffness);
  CHECK(modes.frequencies[5] == 0);
  CHECK(modes.frequencies[6] == Approx(first).epsilon(1e-4));
  CHECK(hb::natural_modes(bar.mass(), stiffness, {.count = 6}).frequencies[5] == 0);

  const hb::ReducedModel reduced =
      hb::reduce(bar.mass(), {}, stiffness, unit_directions(bar.size(), {0, 1, 2, 19, 20, 349, 350}),
                 {.max_frequency = 2 * first});
  REQUIRE(reduced.status);
  CHECK(reduced.stiffness.head(6).isZero(0));
  CHECK(reduced.stiffness[6] == Approx(first * first).epsilon(1e-4));
}

TEST_CASE("A soft suspension stays real beside the rigid modes of an export") {
  const support::BrickMesh bar = support::uneven_bar({12, 2, 2}, false);
  Sparse stiffness = support::printed(bar.stiffness(), 14);
  const double omega = 3;
  for (int j = 2; j < bar.size(); j += 3) stiffness.coeffRef(j, j) += omega * omega * bar.mass().col(j).sum();
  const hb::NaturalModes modes = hb::natural_modes(bar.mass(), stiffness);
  CHECK(modes.frequencies[2] == 0);
  CHECK(modes.frequencies[3] > 1);
  CHECK((modes.frequencies.array() - omega).abs().minCoeff() < 0.02 * omega);
  const hb::ReducedModel reduced = hb::reduce(
      bar.mass(), {}, stiffness, unit_directions(bar.size(), {0, 1, 2, 19, 20, 349, 350}), {.max_frequency = 1e4});
  CHECK(reduced.stiffness[2] == 0);
  CHECK(reduced.stiffness[3] > 1);
}

TEST_CASE("Short numbers that were typed are exact") {
  Chain chain(400, false);
  chain.stiffness *= 123456;
  chain.stiffness.coeffRef(0, 0) += 1;
  CHECK(hb::natural_modes(chain.mass, chain.stiffness).frequencies[0] == Approx(std::sqrt(1.0 / 400)).epsilon(1e-3));
}

TEST_CASE("A reduction ends with the error that rounding allows") {
  const support::BrickMesh beam = support::uneven_bar({16, 1, 1}, true), block = support::uneven_bar({1, 1, 1}, false);
  const Sparse mass = support::apart(beam.mass(), block.mass()),
               stiffness = support::printed(support::apart(beam.stiffness(), block.stiffness()), 14);
  const Sparse damping = 1e-6 * stiffness;
  const int n = beam.size();
  const Sparse directions = unit_directions(mass.rows(), {n - 1, n - 2, n, n + 1, n + 2, n + 8, n + 22});
  const hb::ReducedModel usual = hb::reduce(mass, damping, stiffness, directions, {.max_frequency = 2e4});
  REQUIRE(usual.status);
  CHECK(usual.error < 1e-10);

  const hb::ReducedModel best =
      hb::reduce(mass, damping, stiffness, directions, {.max_frequency = 2e4, .tolerance = 1e-40});
  REQUIRE(best.status);
  CHECK(best.error < 1e-10);
  CHECK(best.basis.cols() < 3 * usual.basis.cols());
  CHECK(true_error(best, mass, damping, stiffness, directions, 2e4) < 1e-6);
}

TEST_CASE("A reduction stops growing once its corrections are rounding") {
  const Chain chain(3000, true);
  const Sparse damping = 0.01 * chain.stiffness, directions = unit_directions(3000, {2999});
  const auto with_eight_digits = [](const Sparse& matrix) -> hb::SparseSolve {
    return [solve = hb::sparse_cholesky(matrix)](const Eigen::MatrixXd& loads) {
      Eigen::MatrixXd motions = solve(loads);
      for (Eigen::Index k = 0; k < motions.size(); ++k)
        motions.data()[k] *= 1 + 1e-8 * std::sin(1e9 * motions.data()[k] + double(k * k));
      return motions;
    };
  };
  const hb::ReducedModel reduced = hb::reduce(chain.mass, damping, chain.stiffness, directions,
                                              {.max_frequency = 2e-3, .factorization = with_eight_digits});
  REQUIRE(reduced.status);
  CHECK(reduced.error > 1e-10);
  CHECK(reduced.error < 1e-5);
  CHECK(reduced.basis.cols() < 60);
  CHECK(reduced.stiffness[0] == Approx(std::pow(2 * std::sin(std::numbers::pi / 12002), 2)).epsilon(1e-6));
}

}  // namespace rigid_mode_cases
