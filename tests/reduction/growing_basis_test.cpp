// A basis that grows with the solution, against a nearly exact reduction with a coordinate for each input.
#include "eventhb/eventhb.hpp"
#include "support/catch.hpp"
#include "support/joint.hpp"

namespace growing_basis {

namespace hb = eventhb;

struct Joints {
  support::JointMesh mesh{20};
  hb::Direction bending = mesh.bending();
  hb::Structure grown = support::loaded_joint(mesh, 8);
  hb::Structure exact = reduce(grown, {.max_frequency = 3e4, .tolerance = 1e-8}, bending);

  static hb::Solution response(const hb::Structure& model, double omega = 8900) {
    hb::Solution found = periodic_response(model, {.harmonics = 3, .omega = omega});
    REQUIRE(found.status);
    return found;
  }
};

constexpr double basis_error = 3e-3;

TEST_CASE_METHOD(Joints, "A grown basis is smaller than the inputs need, and states its error") {
  const hb::Solution found = response(grown), truth = response(exact);
  CHECK(found.coordinates() < 60);
  CHECK(found.amplitude(bending) == Approx(truth.amplitude(bending)).epsilon(basis_error));
  const hb::Accuracy stated = accuracy(found);
  CHECK((stated.reduction > 0 && stated.reduction <= basis_error));
  CHECK(stated.truncation > 1e-4);
  CHECK(stated.truncation == Approx(accuracy(truth).truncation).epsilon(0.3));
}

TEST_CASE_METHOD(Joints, "Sensitivities and multipliers on a grown basis") {
  const hb::Solution found = response(grown), truth = response(exact);
  const auto slope = [&](const hb::Solution& point) {
    return sensitivity(point, {"force"}, {.order = 1}).amplitude(bending).gradient[0];
  };
  CHECK(slope(found) == Approx(slope(truth)).epsilon(0.01));
  const hb::Stability own = stability(found);
  REQUIRE(own.status);
  CHECK(own.largest() == Approx(stability(truth).largest()).epsilon(0.01));
}

TEST_CASE_METHOD(Joints, "A resonance is tracked while the basis grows", "[slow]") {
  const auto peak = [&](const hb::Structure& model) {
    const hb::Branch peaks = track_resonance(response(model), bending, "force", {.to = 15});
    REQUIRE(peaks.status);
    return peaks.back().amplitude(bending);
  };
  CHECK(peak(grown) == Approx(peak(exact)).epsilon(basis_error));
}

TEST_CASE_METHOD(Joints, "A mode's number counts the structure's modes, whatever the basis holds", "[slow]") {
  const int number = GENERATE(1, 4);
  const hb::ModeOptions options{.kind = hb::ModeKind::periodic,
                                .mode = number,
                                .harmonics = 3,
                                .from = 1e-9,
                                .to = 1e-8,
                                .points = 2,
                                .mass_normalised = true};
  const hb::Branch mode = nonlinear_mode(grown, options);
  REQUIRE(mode.status);
  CHECK(mode.front().omega() == Approx(linear_modes(grown, {.count = number}).modes.back().omega).epsilon(1e-3));
}

TEST_CASE_METHOD(Joints, "A damped mode in gross slip on a grown basis", "[slow]") {
  const hb::ModeOptions options{
      .kind = hb::ModeKind::periodic, .harmonics = 3, .amplitude_of = bending, .from = 2e-6, .to = 2e-4, .points = 8};
  const hb::Branch found = nonlinear_mode(grown, options), truth = nonlinear_mode(exact, options);
  REQUIRE((found.status && truth.status));
  CHECK(found.back().omega() == Approx(truth.back().omega()).epsilon(basis_error));
  CHECK(found.back().zeta() == Approx(truth.back().zeta()).epsilon(0.01));
}

}  // namespace growing_basis
