// Static loads, the sliders that they leave, and bodies that only their contacts hold.
#include "eventhb/analysis/static_preload.hpp"

#include <cmath>

#include "eventhb/analysis/frequency_response.hpp"
#include "eventhb/elements/contact.hpp"
#include "eventhb/elements/cubic.hpp"
#include "eventhb/elements/friction.hpp"
#include "eventhb/elements/unilateral.hpp"
#include "support/catch.hpp"
#include "support/models.hpp"

namespace preload_cases {

namespace hb = eventhb;

TEST_CASE("The sliders start where the preload has left them") {
  hb::Structure model = support::oscillator(1, 0.1, 1);
  const hb::Element damper = model.attach(hb::Friction{.kt = 2, .limit = 0.5}, 0);
  model.add_static_load(0, 3);
  model.excite(0, 0.01);
  const hb::Solution rest = hb::static_preload(model);
  CHECK(rest.mean(0) == Approx(2.5).epsilon(1e-12));
  CHECK(rest.history(damper, 1)[0].internals[0] == Approx(2.25).epsilon(1e-12));
  // The vibration drags the slider on, until the force just touches its limit.
  const hb::Solution motion = hb::periodic_response(model, {.omega = 1});
  CHECK(motion.force(damper).mean() + 2 * motion.amplitude(0) == Approx(0.5).epsilon(1e-9));
  CHECK(hb::periodic_response(model, {.harmonics = {1, 3}, .omega = 1}).mean(0) == Approx(2.5).epsilon(1e-12));
}

TEST_CASE("A body falls across a gap onto its contact, and vibrates there") {
  const double k = GENERATE(1.0, 1e9), gap = GENERATE(0.0, 1e-3, 10.0);
  INFO("stiffness " << k << ", gap " << gap);
  hb::Structure model(Eigen::MatrixXd::Identity(2, 2), {}, {});
  model.attach(hb::Contact{.kn = k, .kt = k / 2, .mu = 0.3, .overlap = -gap}, {0, 1});
  model.accelerate_base(-hb::dof(0), 1e-3 * k, {.harmonic = 0});
  model.add_static_load(1, 1e-4 * k);
  model.excite(1, 1e-5 * k);
  const hb::Solution rest = hb::static_preload(model);
  INFO(rest.status.reason);
  REQUIRE(rest.status);
  CHECK(rest.mean(0) - gap == Approx(1e-3).epsilon(1e-9));
  CHECK(rest.force(model.element("element0"), 1).mean() == Approx(1e-4 * k).epsilon(1e-9));
  const hb::Branch branch = hb::frequency_response(model, {.from = 0.1 * std::sqrt(k), .to = 0.5 * std::sqrt(k)});
  INFO(branch.status.reason);
  REQUIRE(branch.status);
  CHECK(branch.back().amplitude(1) == Approx(1e-5 / (0.5 - 0.25)).epsilon(1e-8));
}

TEST_CASE("A spring without linear stiffness carries its load") {
  hb::Structure model = support::oscillator(1, 0, 0);
  model.attach(hb::Cubic{.stiffness = 2}, 0);
  model.add_static_load(0, 16);
  CHECK(hb::static_preload(model).mean(0) == Approx(2).epsilon(1e-12));
}

TEST_CASE("A free joint is grounded if its loads are in balance") {
  const int half = GENERATE(1, 3, 100);
  INFO(half << " masses in each bar");
  Eigen::MatrixXd stiffness = Eigen::MatrixXd::Zero(2 * half, 2 * half);
  stiffness.topLeftCorner(half, half) = stiffness.bottomRightCorner(half, half) = support::chain_stiffness(half, true);
  hb::Structure model(Eigen::MatrixXd::Identity(2 * half, 2 * half), 0.05 * stiffness, stiffness);
  const hb::Direction joint = hb::between(half - 1, half);
  model.attach(hb::Unilateral{.stiffness = 4, .gap = 0.1}, joint);
  model.add_static_load(hb::between(0, 2 * half - 1), 2);
  model.excite(0, 0.1);
  const hb::Solution motion = hb::periodic_response(model, {.harmonics = 2, .omega = 0.3});
  INFO(motion.status.reason);
  REQUIRE(motion.status);
  CHECK(motion.mean(joint) == Approx(0.6).epsilon(1e-9));
  CHECK(std::abs(motion.coefficients().col(0).sum()) < 1e-6);
  CHECK(hb::static_preload(model).mean(joint) == Approx(0.6).epsilon(1e-9));

  model.add_static_load(0, 0.01);
  CHECK_THAT(hb::static_preload(model).status.reason, mentions("not in balance"));
}

TEST_CASE("A load that nothing can carry is reported") {
  hb::Structure model = support::oscillator(1, 0, 0);
  if (GENERATE(true, false)) {
    model.attach(hb::Unilateral{}, 0);
  } else {
    model.attach(hb::Friction{.limit = 0.5}, 0);
  }
  model.add_static_load(0, -1);
  const hb::Status status = hb::periodic_response(model, {.omega = 1}).status;
  CHECK(status.outcome == hb::Outcome::singular);
  CHECK_THAT(status.reason, mentions("nothing holds"));
}

TEST_CASE("A centrifugal load needs its frequency") {
  hb::Structure model = support::oscillator(1, 0, 2);
  model.add_static_load(0, pow(model.omega(), 2));
  CHECK_THROWS_WITH(hb::static_preload(model), mentions("give omega"));
  CHECK(hb::static_preload(model, {.omega = 3}).mean(0) == Approx(4.5));
}

}  // namespace preload_cases
