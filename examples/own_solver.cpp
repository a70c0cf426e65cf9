// A law of your own, and the library's residual inside your own Newton loop.
//
//   g++ -std=c++20 -O2 -I include -I /usr/include/eigen3 examples/own_solver.cpp
#include <Eigen/LU>
#include <cstdio>

#include "eventhb/balance/residual.hpp"
#include "eventhb/model/structure.hpp"
#include "eventhb/states/table.hpp"

namespace hb = eventhb;

/// A rubber buffer beyond a gap, which stiffens as it is squeezed. No derivative is written anywhere.
struct Buffer {
  double stiffness, gap;

  void define(hb::Table& table) const {
    const auto depth = table.input("x") - table.parameter("gap", gap);
    const auto k = table.parameter("stiffness", stiffness);

    const auto apart = table.state("apart", 0);
    const auto pressed = table.state("pressed", k * depth * (1 + depth));

    table.transition({.from = apart, .to = pressed, .when = depth > 0});
    table.transition({.from = pressed, .to = apart, .when = depth < 0});
  }
};

int main() {
  const Eigen::MatrixXd mass{{1, 0}, {0, 1}}, damping{{0.02, 0}, {0, 0.02}}, stiffness{{2, -1}, {-1, 2}};
  hb::Structure model(mass, damping, stiffness);
  model.attach(Buffer{.stiffness = 2, .gap = 0.2}, hb::dof(0));
  model.excite(hb::dof(1), 0.2);

  const double omega = 0.8;
  hb::Residual residual(model, 7);
  Eigen::VectorXd u = Eigen::VectorXd::Zero(residual.size());
  for (int iteration = 0; iteration < 20; ++iteration) {
    const Eigen::VectorXd& r = residual(u, omega);
    if (!residual.status()) break;
    std::printf("iteration %d: residual %.2e\n", iteration, r.norm());
    if (r.norm() <= 1e-12 * u.norm()) {
      std::printf("amplitudes at omega %g: %.10f and %.10f\n", omega, residual.series(0).amplitude(),
                  residual.series(1).amplitude());
      return 0;
    }
    u -= residual.jacobian().partialPivLu().solve(r);
  }
  std::printf("no solution. %s\n", residual.status().reason.c_str());
  return 1;
}
