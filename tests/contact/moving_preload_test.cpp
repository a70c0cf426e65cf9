// Sliders start from the static loading at each point's own parameters, and derivatives follow that.
#include "eventhb/analysis/frequency_response.hpp"
#include "eventhb/analysis/sensitivity.hpp"
#include "eventhb/analysis/stability.hpp"
#include "eventhb/elements/coupled_contact.hpp"
#include "eventhb/elements/cubic.hpp"
#include "eventhb/elements/friction.hpp"
#include "eventhb/model/cyclic_structure.hpp"
#include "support/catch.hpp"
#include "support/models.hpp"

namespace moving_preload_test {

namespace hb = eventhb;

/// The weight drags the slider, which the vibration then leaves where it is.
template <class Model>
Model dragged(Model model, const hb::StaticLoading& loading) {
  model.attach(hb::Friction{.kt = 3, .limit = 0.5}, 0);
  model.attach(hb::Cubic{1}, 0);
  model.add_static_load(0, model.parameter("weight", 1.5));
  model.set_static_loading(loading);
  model.excite(0, 0.02);
  return model;
}

void check_derivatives(hb::Model& model, const std::string& name, double value, const hb::Harmonics& harmonics) {
  constexpr double step = 1e-3;
  const auto solve = [&](double change) {
    model.set(name, value + change);
    return hb::periodic_response(model, {.harmonics = harmonics, .omega = 2});
  };
  const hb::Solution ahead = solve(step), behind = solve(-step), here = solve(0);
  const hb::Partials found = hb::sensitivity(here, {name}).amplitude(0);
  const double slope = (ahead.amplitude(0) - behind.amplitude(0)) / (2 * step);
  const double bend = (ahead.amplitude(0) - 2 * here.amplitude(0) + behind.amplitude(0)) / (step * step);
  CHECK(found.gradient[0] == Approx(slope).epsilon(1e-4).margin(1e-9));
  CHECK(found.hessian(0, 0) == Approx(bend).epsilon(1e-3).margin(1e-6));
}

TEST_CASE("derivatives by a static load or a limit are those of direct solutions") {
  const auto loading =
      GENERATE(hb::StaticLoading{}, hb::StaticLoading{.steps = 4}, hb::StaticLoading{.friction = false});
  const auto harmonics = GENERATE(hb::Harmonics(3), hb::Harmonics({1, 3}));
  CAPTURE(loading.steps, loading.friction, harmonics.size());
  hb::Structure plain = dragged(support::oscillator(1, 0.05, 1), loading);
  const Eigen::MatrixXd one{{1}};
  hb::CyclicStructure wheel = dragged(hb::CyclicStructure(one, 0.05 * one, one, {.sectors = 5}, 1), loading);
  for (hb::Model* model : std::initializer_list<hb::Model*>{&plain, &wheel}) {
    check_derivatives(*model, "weight", 1.5, harmonics);
    check_derivatives(*model, "limit", 0.5, harmonics);
  }
}

TEST_CASE("without static friction, the mean follows the spring alone") {
  hb::Structure model = support::oscillator(1, 0.05, 1);
  model.attach(hb::Friction{.kt = 3, .limit = 1}, 0);
  model.add_static_load(0, model.parameter("weight", 1));
  model.set_static_loading({.friction = false});
  model.excite(0, 0.02);
  CHECK(hb::sensitivity(hb::periodic_response(model, {.omega = 1.5}), {"weight"}).mean(0).gradient[0] == Approx(1));
}

TEST_CASE("each point of a sweep is the direct solution, with its events and multipliers") {
  const bool is_upward = GENERATE(true, false);
  hb::Structure model = dragged(support::oscillator(1, 0.05, 1), {});
  const hb::Branch branch = hb::parameter_response(
      model, "limit", 2, {.harmonics = 3, .from = is_upward ? 0.1 : 1.5, .to = is_upward ? 1.5 : 0.1});
  REQUIRE(branch.status);
  for (const hb::Solution& point : branch) {
    model.set("limit", point.parameter("limit"));
    const hb::Solution direct = hb::periodic_response(model, {.harmonics = 3, .omega = 2});
    CHECK(point.amplitude(0) == Approx(direct.amplitude(0)).epsilon(1e-7));
    CHECK(point.mean(0) == Approx(direct.mean(0)).epsilon(1e-7));
    CHECK(hb::stability(point).largest() == Approx(hb::stability(direct).largest()).epsilon(1e-6));
  }
}

TEST_CASE("a slider that shakes down in a plane does not feel the origin of time") {
  const auto solve = [](double phase) {
    const Eigen::MatrixXd unit = Eigen::MatrixXd::Identity(3, 3);
    hb::Structure model(unit, 0.05 * unit, unit);
    model.preload(model.attach(hb::CoupledContact{.kn = 5, .kt = 3, .mu = 0.5}, {0, 1, 2}), 2);
    model.attach(hb::Cubic{5}, 2);
    model.add_static_load(1, 1.3);
    model.excite(2, 0.3, {.phase = phase});
    return hb::periodic_response(model, {.omega = 1.7});
  };
  const hb::Solution plain = solve(0), shifted = solve(GENERATE(1.0, 3.1, 4.5));
  for (const int dof : {1, 2}) CHECK(shifted.mean(dof) == Approx(plain.mean(dof)).margin(1e-9));
  CHECK(shifted.amplitude(2) == Approx(plain.amplitude(2)).epsilon(1e-8));
}

}  // namespace moving_preload_test
