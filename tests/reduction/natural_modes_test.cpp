#include "eventhb/model/natural_modes.hpp"

#include <numbers>

#include "reduction/models.hpp"
#include "support/catch.hpp"

#ifdef EVENTHB_WITH_CHOLMOD
#include "eventhb/model/cholmod.hpp"
#endif

namespace hb = eventhb;
using namespace reduction_models;

namespace reduction_models {

inline Sparse copies(const Sparse& block, int count, int empty_rows = 0) {
  Sparse result(count * block.rows() + empty_rows, count * block.rows() + empty_rows);
  std::vector<Eigen::Triplet<double>> entries;
  for (int offset = 0; offset < count * block.rows(); offset += int(block.rows())) {
    for (int j = 0; j < block.cols(); ++j) {
      for (Sparse::InnerIterator entry(block, j); entry; ++entry) {
        entries.emplace_back(offset + entry.row(), offset + j, entry.value());
      }
    }
  }
  result.setFromTriplets(entries.begin(), entries.end());
  return result;
}

}  // namespace reduction_models

TEST_CASE("The beam's natural frequencies are CalculiX's") {
  const support::BrickMesh mesh;
  std::vector<hb::Factorization> factorizations{hb::sparse_cholesky};
#ifdef EVENTHB_WITH_CHOLMOD
  factorizations.emplace_back(hb::cholmod_cholesky);
#endif
  const std::vector<double> expected{540.7150, 2517.666, 3383.034, 9394.374, 9455.503, 15130.81};
  for (const auto& factorization : factorizations) {
    const auto modes = hb::natural_modes(mesh.mass(), mesh.stiffness(), {.count = 6, .factorization = factorization});
    REQUIRE(modes.status);
    for (int k = 0; k < 6; ++k) CHECK(modes.frequencies[k] == Approx(expected[k]).epsilon(1e-6));
    CHECK((modes.shapes.transpose() * (mesh.mass() * modes.shapes)).isIdentity(1e-8));
    CHECK_FALSE(factorization(-Chain(5, true).stiffness));
  }
}

TEST_CASE("Every copy of a repeated frequency is found, with free bodies, massless DOFs and empty rows") {
  // Equal free chains of masses, `spacing` springs apart, have ω = 2 sin(kπ / 2n) / sqrt(spacing).
  const int masses = GENERATE(10, 150), spacing = GENERATE(1, 3), empty_rows = GENERATE(0, 2), bodies = 5;
  const double time = GENERATE(1.0, 1e-7);
  CAPTURE(masses, spacing, empty_rows, time);
  const Chain chain((masses - 1) * spacing + 1, false, spacing);
  const auto modes = hb::natural_modes(copies(1e-3 * time * time * chain.mass, bodies, empty_rows),
                                       copies(1e-3 * chain.stiffness, bodies, empty_rows), {.count = 17});
  REQUIRE(modes.status);
  REQUIRE(modes.frequencies.size() == 17);
  for (int k = 0; k < 17; ++k) {
    const int half_waves = k / bodies;
    const double expected = 2 * std::sin(half_waves * std::numbers::pi / (2 * masses)) / std::sqrt(spacing);
    CHECK(modes.frequencies[k] * time == Approx(expected).epsilon(1e-9).margin(1e-9));
  }
}

TEST_CASE("A model gives only the finite frequencies that it has") {
  const Chain chain(2000, true, 700);
  CHECK(hb::natural_modes(chain.mass, chain.stiffness).frequencies.size() == 3);
  CHECK(hb::natural_modes(0 * chain.mass, chain.stiffness).frequencies.size() == 0);
  CHECK(hb::natural_modes(chain.mass, -chain.stiffness).status.outcome == hb::Outcome::singular);
  CHECK_THROWS_WITH(hb::natural_modes(chain.mass, chain.stiffness, {.count = 0}), mentions("number of modes"));

  // A full mass matrix of rank one, which counts as if all masses were lumped at their centre.
  const Chain springs(400, true);
  const Eigen::VectorXd ones = Eigen::VectorXd::Ones(400);
  const auto modes = hb::natural_modes((ones * ones.transpose()).sparseView(), springs.stiffness);
  CAPTURE(modes.status.reason, modes.frequencies);
  REQUIRE(modes.status);
  REQUIRE(modes.frequencies.size() == 1);
  CHECK(modes.frequencies[0] == Approx(1 / std::sqrt(400.0 * 401 * 801 / 6)).epsilon(1e-9));
}

TEST_CASE("The classical reductions converge, and know their error") {
  const bool clamped = GENERATE(true, false);
  const auto method = GENERATE(&hb::craig_bampton, &hb::residual_flexibility);
  const support::BrickMesh mesh({.cells = {24, 2, 1}, .cell_size = {0.008, 0.008, 0.004}, .clamped = clamped});
  const int tip = mesh.dof(mesh.node(24, 0, 0), 1);
  const Sparse directions = unit_directions(mesh.size(), {tip, tip + 2}), damping = 3e-6 * mesh.stiffness();
  double previous = 1;
  for (const int modes : {12, 24, 60}) {
    const auto model =
        hb::reduce(mesh.mass(), damping, mesh.stiffness(), directions, {.max_frequency = 2e4, .method = method(modes)});
    CAPTURE(clamped, modes, model.status.reason);
    REQUIRE(model.status);
    CHECK(model.stiffness.size() == modes + 2);
    const double error = true_error(model, mesh.mass(), damping, mesh.stiffness(), directions, 2e4);
    CHECK(error < previous);
    CHECK(error < model.error + 1e-9);
    previous = error;
  }
  CHECK(previous < 1e-4);
}

TEST_CASE("Modal data with residual flexibility is exact at rest and converges") {
  const Chain chain(60, true);
  const Sparse directions = unit_directions(60, {20, 59, 59}), none(60, 60);
  const Eigen::MatrixXd responses = hb::sparse_cholesky(chain.stiffness)(directions);
  double previous = 1;
  for (const int count : {4, 16, 60}) {
    const auto modes = hb::natural_modes(chain.mass, chain.stiffness, {.count = count});
    const auto model = hb::reduce_modal_data(modes.frequencies, modes.shapes, directions, responses);
    CHECK(model.stiffness.size() == std::min(count + 2, 60));
    CHECK(true_error(model, chain.mass, none, chain.stiffness, directions, 0) < 1e-11);
    const double error = true_error(model, chain.mass, none, chain.stiffness, directions, 0.1);
    CHECK(error < previous / 10);
    previous = error;
    CHECK_THROWS_WITH(hb::reduce_modal_data(modes.frequencies / 6.28, modes.shapes, directions, responses),
                      mentions("rad/s"));
  }
}
