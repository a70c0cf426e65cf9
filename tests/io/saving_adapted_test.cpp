// Saved branches whose harmonics and basis have changed along the way.
#include "eventhb/eventhb.hpp"
#include "io/files.hpp"
#include "support/catch.hpp"
#include "support/joint.hpp"
#include "support/models.hpp"

namespace saving_adapted {

namespace hb = eventhb;

/// Saves a sweep, loads it, and goes on to another end.
void check_saved(const hb::Structure& model, hb::SweepOptions sweep, double further, const hb::Direction& watched) {
  const io_test::Scratch scratch;
  const hb::Branch first = frequency_response(model, sweep);
  REQUIRE(first.status);
  save_branch(scratch.path("branch.mat"), first);
  const hb::Branch loaded = load_branch(scratch.path("branch.mat"), model);
  REQUIRE(loaded.size() == first.size());
  for (std::size_t k = 0; k < first.size(); ++k) {
    CHECK(loaded[k].amplitude(watched) == Approx(first[k].amplitude(watched)).epsilon(1e-10));
    CHECK(accuracy(loaded[k]).total() == Approx(accuracy(first[k]).total()).epsilon(1e-10));
  }
  sweep.to = further;
  const hb::Branch resumed = resume(loaded, sweep);
  REQUIRE(resumed.status);
  const hb::Solution single = periodic_response(model, {.omega = further});
  CHECK(resumed.back().amplitude(watched) == Approx(single.amplitude(watched)).epsilon(0.01));
  CHECK(accuracy(resumed.back()).total() <= 0.01);
}

TEST_CASE("A sweep on a grown basis is saved with its errors, and grows on", "[slow]") {
  const support::JointMesh mesh(16);
  check_saved(support::loaded_joint(mesh, 8), {.from = 9400, .to = 9100}, 8900, mesh.bending());
}

TEST_CASE("A sweep with a rigid law whose order changes is saved and resumed") {
  hb::Structure model = support::oscillator(1, 0.1, 1);
  model.attach(rigid(hb::Friction{.limit = 0.2}), 0);
  model.excite(0, 1);
  check_saved(model, {.from = 1, .to = 0.8}, 0.7, 0);
}

TEST_CASE("A sweep of fixed harmonics is resumed with automatic ones from its last accurate point") {
  hb::Structure model = support::oscillator(1, 0.05, 1);
  model.attach(hb::Unilateral{.stiffness = 50, .gap = 2}, 0);
  model.excite(0, 1);
  const hb::Branch rough = frequency_response(model, {.harmonics = 3, .from = 0.5, .to = 1});
  REQUIRE(accuracy(rough.back()).total() > 0.01);
  const hb::Branch whole = resume(rough, {.from = 0.5, .to = 1.1});
  REQUIRE(whole.status);
  CHECK(whole.front().harmonics().highest() == 3);
  for (const hb::Solution& point : whole) CHECK(accuracy(point).total() <= 0.01);
}

}  // namespace saving_adapted
