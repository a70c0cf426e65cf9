// Preloads of bodies with imperfect rigid modes or soft springs. Statics alone gives the right values.
#include <cmath>

#include "eventhb/analysis/frequency_response.hpp"
#include "eventhb/analysis/linear_modes.hpp"
#include "eventhb/analysis/nonlinear_mode.hpp"
#include "eventhb/analysis/static_preload.hpp"
#include "eventhb/elements/coupled_contact.hpp"
#include "eventhb/elements/unilateral.hpp"
#include "eventhb/model/structure.hpp"
#include "support/catch.hpp"
#include "support/exported.hpp"
#include "support/verdict.hpp"

namespace loose_body_cases {

namespace hb = eventhb;
using Eigen::MatrixXd;

double normal_force(const hb::Solution& rest, const std::vector<hb::Element>& contacts) {
  double total = 0;
  for (const hb::Element contact : contacts) total += rest.force(contact, 0).mean();
  return total;
}

/// A block pressed by 100 N a node on the end of a bar, which is clamped or free.
struct BlockOnBar {
  support::BrickMesh bar, block;
  hb::Structure model;
  std::vector<hb::Element> contacts{};
  hb::Direction tip{}, lift{};

  BlockOnBar(int length, int width, bool clamped, int digits)
      : bar(support::uneven_bar({length, width, 1}, clamped)),
        block(support::uneven_bar({1, width, 1}, false)),
        model(support::apart(bar.mass(), block.mass()), {},
              support::printed(support::apart(bar.stiffness(), block.stiffness()), digits)) {
    const auto of_bar = [&](int i, int j, int k, int d) { return hb::dof(bar.dof(bar.node(length - 1 + i, j, k), d)); };
    const auto of_block = [&](int i, int j, int k, int d) {
      return hb::dof(bar.size() + block.dof(block.node(i, j, k), d));
    };
    for (int i = 0; i <= 1; ++i) {
      for (int j = 0; j <= width; ++j) {
        const auto relative = [&](int d) { return of_bar(i, j, 1, d) - of_block(i, j, 0, d); };
        contacts.push_back(
            model.attach(hb::CoupledContact{.kn = 1e7, .kt = 5e6, .mu = 0.3}, {relative(3), relative(1), relative(2)}));
        model.add_static_load(of_block(i, j, 1, 3) - of_bar(i, j, 0, 3), -100);
        lift = lift + of_block(i, j, 1, 3);
      }
    }
    tip = of_bar(1, 0, 0, 3);
    model.add_rayleigh_damping(0, 1e-6);
  }
};

TEST_CASE("An exported block that only its contacts hold is preloaded, and has the modes of the exact one") {
  // The longer is reduced, and the shorter keeps all its modes.
  const int length = GENERATE(5, 20), digits = GENERATE(14, 11);
  const bool clamped = GENERATE(true, false), has_terms = GENERATE(false, true);
  CAPTURE(length, digits, clamped, has_terms);
  BlockOnBar exported(length, 1, clamped, digits), exact(length, 1, clamped, 17);
  for (BlockOnBar* each : {&exported, &exact}) {
    Eigen::SparseMatrix<double> spring(each->model.dofs(), each->model.dofs());
    for (const int i : {0, 1}) {
      for (const int j : {0, 1}) spring.insert(2 + 3 * i, 2 + 3 * j) = i == j ? 1e6 : -1e6;
    }
    if (has_terms) each->model.add_stiffness(spring);
  }
  const hb::Solution rest = hb::static_preload(exported.model), exact_rest = hb::static_preload(exact.model);
  REQUIRE(verdict(rest.status) == "success");
  CHECK(normal_force(rest, exported.contacts) == Approx(400).epsilon(1e-5));
  CHECK(rest.force(exported.contacts[0], 0).mean() ==
        Approx(exact_rest.force(exact.contacts[0], 0).mean()).epsilon(1e-4));
  CHECK(rest.coefficients().cwiseAbs().maxCoeff() < 1e-4);

  const hb::LinearModeList list = hb::linear_modes(exported.model, {.count = 2});
  REQUIRE(verdict(list.status) == "success");
  CHECK(list.modes[0].omega > 1e3);
  CHECK(list.modes[0].omega == Approx(hb::linear_modes(exact.model, {.count = 1}).modes.at(0).omega).epsilon(1e-4));

  exported.model.add_static_load(exported.lift, 150);
  CHECK_FALSE(hb::static_preload(exported.model).status);
}

TEST_CASE("An exported body that is too small to be reduced stands on its stops, or flies away") {
  const int digits = GENERATE(14, 10, 7);
  CAPTURE(digits);
  const support::BrickMesh block = support::uneven_bar({2, 1, 1}, false);
  hb::Structure model(block.mass(), {}, support::printed(block.stiffness(), digits));
  std::vector<hb::Element> stops;
  for (const int i : {0, 2}) {
    for (const int j : {0, 1}) {
      stops.push_back(model.attach(hb::Unilateral{.stiffness = 1e6}, -hb::dof(block.dof(block.node(i, j, 0), 3))));
    }
  }
  const hb::Direction top = hb::dof(block.dof(block.node(1, 0, 1), 3)) + hb::dof(block.dof(block.node(1, 1, 1), 3));
  model.add_static_load(top, -10);
  const hb::Solution rest = hb::static_preload(model);
  REQUIRE(verdict(rest.status) == "success");
  CHECK(normal_force(rest, stops) == Approx(20).epsilon(1e-7 + std::pow(10.0, 1 - digits)));
  CHECK(hb::linear_modes(model).modes.at(0).omega > 1e4);
  model.add_static_load(top, 11);
  CHECK_THAT(hb::static_preload(model).status.reason, mentions("nothing holds"));
}

TEST_CASE("An exported loose block vibrates with default settings") {
  BlockOnBar loose(30, 1, true, 14);
  loose.model.excite(loose.tip, 0.01);
  const hb::LinearModeList::Mode first = hb::linear_modes(loose.model, {.count = 1}).modes.at(0);
  const hb::Branch sweep = hb::frequency_response(
      loose.model, {.harmonics = 3, .from = 0.9 * first.omega, .to = 1.1 * first.omega, .peaks_of = loose.tip});
  REQUIRE(verdict(sweep.status) == "success");
  const double shape = std::abs(first.shape[loose.tip.entries()[0].dof]);
  CHECK(sweep.highest(loose.tip).amplitude(loose.tip) ==
        Approx(0.01 * shape * shape / (2 * first.zeta * first.omega * first.omega)).epsilon(1e-3));
  const hb::Branch mode = hb::nonlinear_mode(loose.model, {.kind = hb::ModeKind::periodic,
                                                           .harmonics = 3,
                                                           .amplitude_of = loose.tip,
                                                           .from = 1e-7,
                                                           .to = 1e-6,
                                                           .points = 2});
  REQUIRE(verdict(mode.status) == "success");
  CHECK(mode.front().omega() == Approx(first.omega).epsilon(1e-6));
}

TEST_CASE("Contacts carry the load of a modal model with soft and leaking modes") {
  const double soft = GENERATE(0.0, 1e-2, 0.2, 40.0), leak = GENERATE(0.0, 1e-7, 1e-5, 1e-2);
  CAPTURE(soft, leak);
  const int count = 6;
  Eigen::VectorXd squares = Eigen::VectorXd::Constant(3 + 3 * count, 1e10);
  squares.head(3) << 0, 0, soft;
  hb::Structure model(MatrixXd::Identity(squares.size(), squares.size()), {}, MatrixXd(squares.asDiagonal()));
  const auto closing = [&](double x) { return hb::dof(0) + (1 + leak * x) * hb::dof(1) + 0.01 * hb::dof(2); };
  std::vector<hb::Element> contacts;
  contacts.reserve(count);
  for (int i = 0; i < count; ++i) {
    contacts.push_back(model.attach(
        hb::CoupledContact{.kn = 1e9, .kt = 5e8, .mu = 0.3},
        {closing(2.0 * i / (count - 1) - 1) + hb::dof(3 + 3 * i), hb::dof(4 + 3 * i), hb::dof(5 + 3 * i)}));
  }
  model.add_static_load(closing(0.3), 3e4);
  const hb::Solution rest = hb::static_preload(model);
  REQUIRE(verdict(rest.status) == "success");
  CHECK(normal_force(rest, contacts) == Approx(3e4).epsilon(1e-5));
  // A real lever shifts the resultant to the load, and a leak does not.
  const double moment = leak > 1e-3 ? 0.3 * 3e4 / 2.8 : 0;
  CHECK(rest.force(contacts.back(), 0).mean() == Approx(5e3 + moment).epsilon(1e-3));
  CHECK(hb::linear_modes(model).modes.at(soft > 0 ? 1 : 0).omega > 100);
}

TEST_CASE("A soft spring carries its load beside a stiff contact") {
  const double soft = GENERATE(1e-3, 0.2, 40.0), omega = GENERATE(0.0, 1e5);
  CAPTURE(soft, omega);
  hb::Structure model(MatrixXd::Identity(2, 2), {}, MatrixXd{{soft, 0}, {0, 0}});
  const hb::Element stop = model.attach(hb::Unilateral{.stiffness = 1e9}, hb::between(1, 0));
  model.add_static_load(1, 1e3 + soft);
  model.add_static_load(0, -1e3);
  const hb::Solution rest = hb::static_preload(model, {.omega = omega});
  REQUIRE(verdict(rest.status) == "success");
  CHECK(rest.mean(0) == Approx(1).epsilon(1e-15 * 1e9 / soft));  // The rounding of the contact's force.
  CHECK(rest.force(stop).mean() == Approx(1e3 + soft).epsilon(1e-8));
}

}  // namespace loose_body_cases
