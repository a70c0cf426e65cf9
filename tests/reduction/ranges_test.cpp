// A reduction holds wherever an analysis goes, or says that it does not. The campaign of the same name sweeps
// parameters.
#include <cmath>
#include <numbers>

#include "eventhb/analysis/accuracy.hpp"
#include "eventhb/analysis/frequency_response.hpp"
#include "eventhb/analysis/nonlinear_mode.hpp"
#include "eventhb/analysis/sensitivity.hpp"
#include "eventhb/analysis/tracking.hpp"
#include "eventhb/elements/cubic.hpp"
#include "eventhb/model/reduced_structure.hpp"
#include "models.hpp"
#include "support/catch.hpp"
#include "support/models.hpp"
#include "support/verdict.hpp"

namespace ranges_test {

using namespace eventhb;
using Eigen::MatrixXd;

/// Of a rod of unit length in `size` pieces, those up to `last`.
MatrixXd springs(int size, int last) {
  MatrixXd stiffness = MatrixXd::Zero(size, size);
  stiffness.topLeftCorner(last, last) = size * support::chain_stiffness(last);
  return stiffness;
}

/// Its root stiffens with p and with the speed.
Structure rod(int size, double speed_factor) {
  const MatrixXd mass = MatrixXd::Identity(size, size) / size;
  Structure model(mass, MatrixXd(0.02 * mass), springs(size, size));
  model.add_stiffness(springs(size, size * 3 / 10), model.parameter("p", 0) + speed_factor * pow(model.omega(), 2));
  model.excite(size - 1, 1);
  return model;
}

/// The same structure, solved on all its DOFs.
Structure whole(const Structure& model) { return project(model, MatrixXd::Identity(model.dofs(), model.dofs())); }

TEST_CASE("a stiffness that grows with the speed") {
  const Structure model = rod(200, 1);
  constexpr double direct = 1.369907138;  // By a complex solve.
  CHECK(periodic_response(model, {.omega = 1.3}).amplitude(199) == Approx(direct).epsilon(1e-8));
  const Branch sweep = frequency_response(reduce(model, {.max_frequency = 21}), {.from = GENERATE(0.1, 3), .to = 1.3});
  CHECK(sweep.back().amplitude(199) == Approx(direct).epsilon(1e-8));
}

TEST_CASE("tracking and modes hold on a basis that was made for other values") {
  Structure model = rod(60, 0.1);
  model.attach(Cubic{.stiffness = 1e-5}, 59);
  const auto tracked = [](const Structure& structure) {
    const Branch peaks =
        track_resonance(periodic_response(structure, {.harmonics = 1, .omega = 1.6}), 59, "p", {.to = 5});
    REQUIRE(verdict(peaks.status) == "success");
    return sensitivity(peaks.back(), {"p"}).omega();
  };
  const auto mode = [](const Structure& structure) {
    const Branch found = nonlinear_mode(
        structure, {.kind = ModeKind::periodic, .harmonics = 1, .amplitude_of = dof(59), .from = 1, .to = 100});
    REQUIRE(verdict(found.status) == "success");
    return sensitivity(found.back(), {"p"}).omega();
  };
  for (const auto& [found, truth] :
       {std::pair(tracked(model), tracked(whole(model))), std::pair(mode(model), mode(whole(model)))}) {
    REQUIRE(verdict(found.status) == "success");
    CHECK(found.value == Approx(truth.value).epsilon(1e-8));
    CHECK(found.gradient[0] == Approx(truth.gradient[0]).epsilon(1e-5));
    CHECK(found.hessian(0, 0) == Approx(truth.hessian(0, 0)).epsilon(1e-3));
  }
}

TEST_CASE("a user's basis states its error") {
  const Structure model = rod(100, 0);
  MatrixXd basis(100, 3);
  for (int i = 0; i < 100; ++i) {
    for (int k = 0; k < 3; ++k) basis(i, k) = std::sin((k + 0.5) * std::numbers::pi * (i + 1) / 100);
  }
  const Solution rough = periodic_response(project(model, basis), {.harmonics = 1, .omega = 1.2});
  const MatrixXd truth = periodic_response(whole(model), {.harmonics = 1, .omega = 1.2}).coefficients();
  CHECK(accuracy(rough).reduction == Approx((rough.coefficients() - truth).norm() / truth.norm()).epsilon(0.05));
}

TEST_CASE("a loose reduction states its error") {
  Structure model = rod(200, 0);
  model.attach(Cubic{.stiffness = 0.01}, 120);
  const PeriodicResponseOptions options{.harmonics = 1, .omega = 2};
  const MatrixXd truth = periodic_response(whole(model), options).coefficients();
  const auto stated_over_true = [&](const ReductionOptions& reduction) {
    const Solution rough = periodic_response(reduce(model, reduction), options);
    return accuracy(rough).reduction * truth.norm() / (rough.coefficients() - truth).norm();
  };
  // Up to an error of 1e-4 the check's bound is stated, and above that a measurement on a wider basis.
  CHECK(stated_over_true({.max_frequency = 5, .tolerance = 1e-4}) >= 1);
  CHECK(stated_over_true({.max_frequency = 5, .tolerance = 1e-2}) == Approx(1).epsilon(0.01));
  const ReductionMethod statics_alone = [](auto&) { return Status{}; };
  CHECK(stated_over_true({.max_frequency = 2, .tolerance = 0.5, .method = statics_alone}) == Approx(1).epsilon(0.5));
}

TEST_CASE("a modal model says when it leaves what it was reduced for") {
  const reduction_models::Chain chain(100, true);
  const ReducedModel modes = reduce(chain.mass, reduction_models::Sparse(0.01 * chain.mass), chain.stiffness,
                                    reduction_models::unit_directions(100, {99}), {.max_frequency = 0.05});
  Structure model = modal_structure(modes);
  model.excite(99, 1);
  const Branch sweep = frequency_response(model, {.from = 0.01, .to = 0.5});
  CHECK_THAT(sweep.status.reason, mentions("has left what the structure was reduced for"));
  CHECK(sweep.back().omega() == Approx(0.05).epsilon(0.15));
  model.excite(50, 1);
  CHECK_THAT(periodic_response(model, {.omega = 0.01}).status.reason, mentions("was not reduced for"));
}

TEST_CASE("modes that a reduction drops count for stability") {
  // Two rods side by side. Nothing excites the second, and each of its modes grows by exp(-damping π) in a period.
  const auto rods = [](int size, double damping) {
    const Eigen::Index n = 2L * size;
    MatrixXd stiffness = MatrixXd::Zero(n, n), dashpots = 0.02 / size * MatrixXd::Identity(n, n);
    stiffness.topLeftCorner(size, size) = stiffness.bottomRightCorner(size, size) = springs(size, size);
    dashpots.bottomRightCorner(size, size) *= damping / 0.02;
    Structure model(MatrixXd(MatrixXd::Identity(n, n) / size), dashpots, stiffness);
    model.attach(Cubic{.stiffness = 0.1}, size - 1);
    model.excite(size - 1, 0.1);
    return stability(frequency_response(model, {.harmonics = 3, .from = 1.01, .to = 1, .stability = true}).back());
  };
  for (const int size : {40, 300})
    CHECK(rods(size, -0.02).largest() == Approx(std::exp(0.02 * std::numbers::pi)).epsilon(1e-6));
  CHECK(rods(300, 0.05).is_stable());
}

TEST_CASE("modal damping follows the stiffness") {
  Structure model = support::oscillator(1, 0, 0);
  model.add_stiffness(MatrixXd{{1.0}}, model.parameter("k", 1));
  model.add_modal_damping(0.02);
  model.excite(0, 1);
  const Solution end = parameter_response(model, "k", 2, {.from = 1, .to = 4}).back();
  CHECK(end.amplitude(0) == Approx(1 / (2 * 0.02 * 4)).epsilon(1e-9));
  CHECK(sensitivity(end, {"k"}).amplitude(0).gradient[0] == Approx(-0.78125).epsilon(1e-9));
  CHECK(stability(end).largest() == Approx(std::exp(-0.02 * 2 * std::numbers::pi)).epsilon(1e-9));
}

TEST_CASE("a ratio for each mode is differentiated twice") {
  const auto solve = [](double p, double q) {
    Structure model(MatrixXd::Identity(3, 3), {}, support::chain_stiffness(3));
    model.add_stiffness(MatrixXd{{1, 0, 0}, {0, 0, 0}, {0, 0, 0}}, model.parameter("p", p));
    model.add_mass(MatrixXd{{0, 0, 0}, {0, 1, 0}, {0, 0, 0}}, model.parameter("q", q));
    model.add_modal_damping({0.05, 0.3, 0.3});
    model.excite(2, 1);
    return periodic_response(model, {.harmonics = 1, .omega = 0.9});
  };
  const auto at = [&](double p, double q) { return solve(p, q).amplitude(0); };
  const double h = 1e-4;
  const Partials found = sensitivity(solve(1, 1), {"p", "q"}).amplitude(0);
  CHECK(found.gradient[1] == Approx((at(1, 1 + h) - at(1, 1 - h)) / (2 * h)).epsilon(1e-6));
  CHECK(found.hessian(0, 0) == Approx((at(1 + h, 1) - 2 * at(1, 1) + at(1 - h, 1)) / (h * h)).epsilon(1e-4));
  CHECK(
      found.hessian(0, 1) ==
      Approx((at(1 + h, 1 + h) - at(1 + h, 1 - h) - at(1 - h, 1 + h) + at(1 - h, 1 - h)) / (4 * h * h)).epsilon(1e-4));
}

}  // namespace ranges_test
