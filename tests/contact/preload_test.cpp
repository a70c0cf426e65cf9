// The force that a contact carries at rest, and the way in which static loads are applied.
#include "eventhb/eventhb.hpp"
#include "support/catch.hpp"
#include "support/models.hpp"

namespace preload_test {

namespace hb = eventhb;
using Eigen::MatrixXd;

hb::Structure springs(int dofs) { return {MatrixXd::Identity(dofs, dofs), {}, MatrixXd::Identity(dofs, dofs)}; }

TEST_CASE("a preload is an overlap with the load that balances it, also as parameters change") {
  hb::Structure given = support::two_masses(0.05), by_hand = given;
  const hb::Element contact = given.attach(hb::Contact{2, 1, 0.3}, {0, 1});
  given.preload(contact, 7);
  given.preload(contact, given.parameter("bolt", 0.5));
  given.set("kn", 4);
  given.set("bolt", 0.2);
  by_hand.attach(hb::Contact{4, 1, 0.3, 0.05}, {0, 1});
  by_hand.add_static_load(0, 0.2);
  CHECK(hb::static_preload(given).coefficients().norm() < 1e-15);
  for (hb::Structure* model : {&given, &by_hand}) model->excite(1, 0.2);
  CHECK(hb::periodic_response(given, {.omega = 1.2})
            .coefficients()
            .isApprox(hb::periodic_response(by_hand, {.omega = 1.2}).coefficients(), 1e-10));
  CHECK_THROWS_WITH(given.tie("kn", 3), mentions("tie that first"));
  CHECK_THROWS_WITH(given.preload(contact, -1), mentions("negative"));
  CHECK_THROWS_WITH(given.preload(given.attach(hb::Friction{}, 0), 1), mentions("cannot be preloaded"));
  const hb::Element stop = given.attach(hb::Unilateral{5, 9}, 1);
  given.preload(stop, 2);
  CHECK(given.get("gap") == Approx(-0.4));
}

TEST_CASE("a pressure gives each contact of an interface the force of its area") {
  hb::Structure model = springs(6);
  const std::vector<hb::NodePair> pairs{{.first = {0, 1, 2}, .area = 2},
                                        {.first = {3, 4, 5}, .normal = {1, 1, 0}, .area = 0.5}};
  const auto contacts = hb::attach_interface(
      model, pairs, [](const hb::NodePair& pair) { return hb::CoupledContact{.kn = 30 * pair.area}; });
  hb::preload_interface(model, contacts, pairs, 3);
  const hb::Solution rest = hb::static_preload(model);
  CHECK(rest.force(contacts[0]).mean() == Approx(6).epsilon(1e-14));
  CHECK(rest.force(contacts[1]).mean() == Approx(1.5).epsilon(1e-14));
  CHECK(rest.coefficients().norm() < 1e-14);
}

TEST_CASE("without friction, the springs carry a static shear and the sliders start free") {
  const int law = GENERATE(range(0, 5));
  INFO(law);
  hb::Structure model = springs(3);
  if (law == 0) model.attach(hb::CoupledContact{3, 2, 10}, {0, 1, 2});
  if (law == 1) model.attach(hb::rigid(hb::Contact{.mu = 10}), {0, 1});
  if (law == 2) model.attach(hb::Iwan{2, 100, 3}, 1);
  if (law == 3) model.attach(hb::Dahl{2, 100}, 1);
  if (law == 4) model.attach(hb::Contact3d{3, 2, 10}, {0, 1, 2});
  model.add_static_load(0, 4);
  model.add_static_load(1, 0.6);
  CHECK(hb::static_preload(model).mean(1) < 0.21);
  model.set_static_loading({.friction = false});
  const hb::Solution rest = hb::static_preload(model);
  INFO(rest.status.reason);
  CHECK(rest.mean(1) == Approx(0.6).epsilon(1e-12));
  CHECK(rest.mean(0) == Approx(law == 1 ? 0 : law == 2 || law == 3 ? 4 : 1).margin(1e-12));
  model.excite(1, 0.01);
  CHECK(hb::periodic_response(model, {.omega = 0.5}).mean(1) == Approx(0.6).epsilon(1e-9));
}

// The gap closes at half the load, when the tangent has come half its way. Only the other half stretches the contact.
TEST_CASE("in steps, a contact that closes on the way sticks from where it lands") {
  const bool is_coupled = GENERATE(false, true);
  hb::Structure model = springs(3);
  is_coupled ? model.attach(hb::CoupledContact{1, 1, 10, -1}, {0, 1, 2})
             : model.attach(hb::Contact{1, 1, 10, -1}, {0, 1});
  model.add_static_load(0, 2);
  model.add_static_load(1, 1);
  CHECK(hb::static_preload(model).mean(1) == Approx(0.5).epsilon(1e-12));
  model.set_static_loading({.steps = 10});
  CHECK(hb::static_preload(model).mean(1) == Approx(0.75).epsilon(1e-12));
  CHECK_THROWS_WITH(model.set_static_loading({.steps = 0}), mentions("steps"));
}

TEST_CASE("in steps, a slider in a plane follows the slow motion of a simulation") {
  const auto loaded = [](int harmonic) {
    hb::Structure model(1e-6 * MatrixXd::Identity(3, 3), 1e-3 * MatrixXd::Identity(3, 3),
                        MatrixXd{{1, 0, 0}, {0, 1, 0}, {0, 0, 5}});
    model.preload(model.attach(hb::CoupledContact{1, 4, 0.3}, {0, 1, 2}), 1);
    model.excite(hb::dof(1) + hb::dof(2), 1, {.harmonic = harmonic, .phase = harmonic * -std::numbers::pi / 2});
    return model;
  };
  hb::Structure model = loaded(0);
  const hb::Trajectory slow = hb::simulate(loaded(1), {.omega = 0.01, .periods = 0.25});
  INFO(slow.status.reason);
  const double expected = slow.value(2, slow.duration());
  CHECK(std::abs(hb::static_preload(model).mean(2) - expected) > 1e-3);
  // The bolt is tightened beforehand, so only the shear grows.
  model.set_static_loading({.steps = 200});
  CHECK(hb::static_preload(model).mean(2) == Approx(expected).margin(1e-4));
}

}  // namespace preload_test
