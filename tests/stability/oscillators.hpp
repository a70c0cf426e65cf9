// Small models for the tests of stability.
#pragma once

#include "eventhb/analysis/branch_switching.hpp"
#include "eventhb/analysis/frequency_response.hpp"
#include "eventhb/analysis/simulation.hpp"
#include "eventhb/model/first_order_system.hpp"
#include "eventhb/model/structure.hpp"
#include "support/catch.hpp"
#include "support/laws.hpp"

namespace oscillators {

namespace hb = eventhb;
using Eigen::Matrix2d;
using Eigen::MatrixXd;
using Eigen::VectorXd;

inline constexpr double pi = std::numbers::pi;

inline MatrixXd number(double value) { return MatrixXd::Constant(1, 1, value); }

inline hb::Structure one_mass(double damping, double stiffness, double force) {
  hb::Structure model(number(1), number(damping), number(stiffness));
  model.excite(0, model.parameter("force", force));
  return model;
}

inline hb::Structure two_masses(double damping, double force) {
  hb::Structure model(MatrixXd::Identity(2, 2), damping * MatrixXd::Identity(2, 2), Matrix2d{{2, -1}, {-1, 2}});
  model.excite(1, force);
  return model;
}

template <class Model, class Law>
Model with(Model model, const Law& law, hb::Directions inputs = hb::dof(0)) {
  model.attach(law, std::move(inputs));
  return model;
}

inline hb::Solution solve(const hb::Model& model, double omega, int harmonics) {
  hb::Solution solution = hb::periodic_response(model, {.harmonics = harmonics, .omega = omega});
  INFO(solution.status.reason);
  REQUIRE(solution.status);
  return solution;
}

inline hb::Branch finished(hb::Branch branch) {
  INFO(branch.status.reason);
  REQUIRE(branch.status);
  return branch;
}

inline hb::Trajectory finished(hb::Trajectory motion) {
  INFO(motion.status.reason);
  REQUIRE(motion.status);
  return motion;
}

inline Eigen::VectorXcd multipliers(const hb::Solution& solution) {
  const hb::Stability found = hb::stability(solution);
  INFO(found.status.reason);
  REQUIRE(found.status);
  return found.multipliers;
}

/// From this value to the nearest multiplier.
inline double distance(const hb::Solution& solution, std::complex<double> value) {
  return (multipliers(solution).array() - value).abs().minCoeff();
}

/// A law of one state, whose force is a function of its input.
template <class F>
hb::Table smooth_law(F force) {
  hb::Table table;
  table.state("only", force(table.input("x")));
  return table;
}

}  // namespace oscillators
