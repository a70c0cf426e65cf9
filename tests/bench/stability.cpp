// What stability adds to a sweep of the two masses.
#include "eventhb/analysis/frequency_response.hpp"
#include "eventhb/elements/friction.hpp"
#include "eventhb/elements/piecewise.hpp"
#include "eventhb/model/structure.hpp"
#include "report.hpp"

namespace bench {

namespace {

template <class Law>
void compare_sweeps(const std::string& name, const Law& law, double damping, double force, double from, double to) {
  const Eigen::Matrix2d identity = Eigen::Matrix2d::Identity();
  eventhb::Structure model(identity, damping * identity, Eigen::Matrix2d{{2, -1}, {-1, 2}});
  model.attach(law, eventhb::dof(0));
  model.excite(eventhb::dof(1), force);
  for (const bool stability : {false, true}) {
    measure(stability ? name + " with stability" : name, [=] {
      keep(eventhb::frequency_response(model, {.from = from, .to = to, .stability = stability}).back().amplitude(0));
    });
  }
  compare(name + " with stability", name);
}

void add_stability() {
  compare_sweeps("2-DOF friction sweep", eventhb::Friction{.kt = 0.35, .limit = 0.1}, 0.01, 0.1, 0.8, 1.3);
  compare_sweeps("2-DOF piecewise sweep", eventhb::Piecewise{}, 0.02, 0.3, 1, 1.5);
}

const Registration stability_sweeps(add_stability);

}  // namespace

}  // namespace bench
