// Laws with flows, many sliders or a root, against their plainer kin.
#include <stdexcept>

#include "eventhb/elements/contact_3d.hpp"
#include "eventhb/elements/coupled_contact.hpp"
#include "eventhb/elements/dahl.hpp"
#include "eventhb/elements/hertz.hpp"
#include "eventhb/elements/iwan.hpp"
#include "eventhb/states/state_machine.hpp"
#include "radial_return.hpp"

namespace bench {

namespace {

using Machine = eventhb::StateMachine<>;
constexpr eventhb::CoupledContact coupled{contact.kn, contact.kt, contact.mu, contact.overlap};

void check_radial_return() {
  Eigen::VectorXd x = motions(7, 3)[0];
  x.head(15) /= 10;  // Samples miss how the time of landing moves the slider, so it stays in contact.
  Machine exact(coupled, 7);
  RadialReturn sampled(7, 4096);
  sampled(x);
  const eventhb::Forces<>& forces = exact.evaluate(x);
  if (!sampled.result.col(x.size()).isApprox(forces.value(), 1e-2) ||
      !sampled.result.leftCols(x.size()).isApprox(forces.by_inputs(), 1e-2)) {
    throw std::logic_error("the radial return is wrong");
  }
}

void add_laws() {
  check_radial_return();
  const auto evaluate = [](Machine& machine, const Eigen::VectorXd& x) { keep(machine.evaluate(x).value()[0]); };
  const auto sample = [](RadialReturn& sampled, const Eigen::VectorXd& x) { sampled(x); };
  for (const int order : {3, 7}) {
    const eventhb::Contact3d square{contact.kn, contact.kt, contact.mu, contact.overlap};
    measure_motions<Machine, 3>("law contact_3d", order, evaluate, square, order);
    measure_motions<Machine, 3>("law coupled_contact", order, evaluate, coupled, order);
    measure_motions<RadialReturn, 3>("law radial return 1024", order, sample, order, 1024);
    compare(at_order("law coupled_contact", order), at_order("law contact_3d", order));
    compare(at_order("law coupled_contact", order), at_order("law radial return 1024", order));
  }
  measure_motions<Machine>("law contact", 7, evaluate, contact, 7);
  measure_motions<Machine, 1>("law hertz", 7, evaluate, eventhb::Hertz{1, -contact.overlap}, 7);
  measure_motions<Machine, 1>("law dahl", 7, evaluate, eventhb::Dahl{0.7, 0.4}, 7);
  measure_motions<Machine, 1>("law iwan 10", 7, evaluate, eventhb::Iwan{0.7, 0.4, 10}, 7);
  measure_motions<Machine, 1>("law iwan 100", 7, evaluate, eventhb::Iwan{0.7, 0.4, 100}, 7);
  for (const char* law : {"law hertz", "law dahl"}) compare(at_order(law, 7), at_order("law contact", 7));
  compare(at_order("law iwan 100", 7), at_order("law iwan 10", 7));
}

const Registration laws(add_laws);

}  // namespace

}  // namespace bench
