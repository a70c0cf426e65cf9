// Forces, Jacobians and roots.
#include <stdexcept>

#include "eventhb/fourier/roots.hpp"
#include "eventhb/states/state_machine.hpp"
#include "sampled_contact.hpp"
#include "support/companion.hpp"

namespace bench {

namespace {

namespace hb = eventhb;
using Eigen::VectorXd;

// The contact as a user might write it: a state for each direction of slip, and no parameters.
struct OwnContact {
  static void define(hb::Table& table) {
    const auto depth = table.input("xn") + contact.overlap;
    const auto x = table.input("xt");
    const auto w = table.internal("w");
    const auto fn = contact.kn * depth;
    const auto stick = table.state("stick", {fn, contact.kt * (x - w)});
    const auto apart = table.state("apart", {0, 0});
    table.transition({.from = stick, .to = apart, .when = depth < 0});
    table.transition({.from = apart, .to = stick, .when = depth > 0, .set = {{w, x}}});
    for (const int side : {1, -1}) {
      const auto slip = table.state(side > 0 ? "forward" : "backward", {fn, side * contact.mu * fn});
      const auto slider = x - slip.force(1) / contact.kt;
      table.transition({.from = stick, .to = slip, .when = side * (slider - w) > 0});
      table.transition({.from = slip, .to = apart, .when = depth < 0});
      table.transition({.from = slip, .to = stick, .when = side * rate(slider) < 0, .set = {{w, slider}}});
    }
  }
};

void check_baseline() {
  hb::StateMachine exact(contact, 7);
  SampledContact sampled(7, 4096);
  const VectorXd x = motions(7)[0];
  sampled(x);
  if (!sampled.force.isApprox(exact.evaluate(x).value(), 1e-3)) throw std::logic_error("the AFT baseline is wrong");
}

void add_forces() {
  check_baseline();
  using Machine = hb::StateMachine<>;
  const auto with_jacobian = [](Machine& machine, const VectorXd& x) { keep(machine.evaluate(x).value()[0]); };
  const auto alone = [](Machine& machine, const VectorXd& x) {
    keep(machine.evaluate(x, 1, hb::Derivatives::none).value()[0]);
  };
  const auto sample = [](SampledContact& sampled, const VectorXd& x) { sampled(x); };
  for (const int order : {7, 31, 127, 1000}) {
    measure_motions<Machine>("contact", order, with_jacobian, contact, order);
    measure_motions<Machine>("force alone", order, alone, contact, order);
    compare(at_order("contact", order), at_order("kernel", order));
    compare(at_order("force alone", order), at_order("contact", order));
    if (order == 1000) continue;
    measure_motions<Machine>("user's table", order, with_jacobian, OwnContact{}, order);
    measure_motions<SampledContact>("AFT 1024", order, sample, order, 1024);
    compare(at_order("user's table", order), at_order("contact", order));
    compare(at_order("AFT 1024", order), at_order("contact", order));
  }
  measure_motions<SampledContact>("AFT 256", 7, sample, 7, 256);
  compare(at_order("AFT 256", 7), at_order("contact", 7));
}

void add_roots() {
  using Finder = hb::detail::RootFinder<double>;
  for (const int order : {7, 127}) {
    const auto search = [](Finder& finder, const VectorXd& x) { keep(static_cast<double>(finder(x.data()).size())); };
    measure_motions<Finder>("roots", order, search, order);
    std::vector<VectorXd> some = motions(order);
    some.resize(order == 7 ? 100 : 1);
    const auto solve = [=] {
      for (const VectorXd& x : some) keep(static_cast<double>(support::companion_roots(x.head(2 * order + 1)).size()));
    };
    measure(at_order("companion matrix", order), solve, static_cast<double>(some.size()));
    compare(at_order("companion matrix", order), at_order("roots", order));
  }
}

const Registration forces(add_forces);
const Registration roots(add_roots);

}  // namespace

}  // namespace bench
