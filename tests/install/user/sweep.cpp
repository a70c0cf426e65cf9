// A sweep as a user writes it. Far above resonance the damper sticks, so the last point is that of a linear system.
#include <cmath>
#include <complex>
#include <cstdio>
#include <eventhb/analysis/frequency_response.hpp>
#include <eventhb/elements/friction.hpp>
#include <eventhb/model/structure.hpp>

namespace hb = eventhb;

int main() {
  const Eigen::MatrixXd one = Eigen::MatrixXd::Ones(1, 1);
  hb::Structure model(one, 0.02 * one, one);
  model.attach(hb::Friction{.kt = 0.5, .limit = 0.1}, hb::dof(0));
  model.excite(hb::dof(0), 0.1);

  const hb::Branch branch = hb::frequency_response(model, {.harmonics = 3, .from = 0.5, .to = 2});
  std::printf("%zu points %s\n", branch.size(), branch.status.reason.c_str());
  const double stuck = 0.1 / std::abs(std::complex(1.5 - 4, 0.04));
  return branch.status && std::abs(branch.back().amplitude(0) / stuck - 1) < 1e-8 ? 0 : 1;
}
