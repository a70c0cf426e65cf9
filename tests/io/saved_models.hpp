// The models whose results are saved. Files of every format version are kept for them, so they must not change.
#pragma once

#include "eventhb/analysis/frequency_response.hpp"
#include "eventhb/elements/coupled_contact.hpp"
#include "eventhb/elements/cubic.hpp"
#include "eventhb/elements/friction.hpp"
#include "eventhb/model/cyclic_structure.hpp"
#include "eventhb/model/reduced_structure.hpp"
#include "support/models.hpp"

namespace saved_models {

namespace hb = eventhb;

/// Its response has two folds between 0.8 and 1.5.
inline hb::Structure hardening() {
  hb::Structure model = support::two_masses(0.03);
  model.attach("spring", hb::Cubic{0.5}, 0);
  model.attach("damper", hb::Friction{.kt = 0.2, .limit = 0.02}, 1);
  model.excite(0, model.parameter("force", 0.1));
  return model;
}

inline hb::SweepOptions hardening_sweep() {
  return {.harmonics = 3, .from = 0.8, .to = 1.5, .at = {0.9, 1.15, 1.4}, .peaks_of = 0, .stability = true};
}

/// Its first mode lies at 0.052 times the root of the stiffness. The static load moves the slider.
inline hb::Structure chain(double stiffness = 1) {
  constexpr int size = 30;
  hb::Structure model(Eigen::MatrixXd::Identity(size, size), {}, stiffness * support::chain_stiffness(size));
  model.add_rayleigh_damping(0.002, 0.01);
  model.attach("damper", hb::Friction{.kt = 0.02, .limit = 0.01}, 20);
  model.excite(size - 1, 0.003);
  model.add_static_load(10, 0.1);
  return model;
}

inline hb::SweepOptions chain_sweep() { return {.harmonics = 3, .from = 0.045, .to = 0.07, .at = {0.05, 0.065}}; }

/// The vibration drags its slider a little, and then leaves it stuck.
inline hb::Structure shaken_down() {
  const Eigen::MatrixXd unit = Eigen::MatrixXd::Identity(3, 3);
  hb::Structure model(unit, 0.05 * unit, unit);
  model.preload(model.attach("surface", hb::CoupledContact{.kn = 5, .kt = 3, .mu = 0.5}, {0, 1, 2}), 2);
  model.add_static_load(1, 1.3);
  model.excite(2, 0.2);
  return model;
}

/// The static load drags its slider unless the limit is above 0.75.
inline hb::Structure dragged() {
  hb::Structure model = support::oscillator(1, 0.05, 1);
  model.attach("damper", hb::Friction{.kt = 3, .limit = 1}, 0);
  model.add_static_load(0, 1);
  model.excite(0, 0.02);
  return model;
}

/// Five chains of twelve masses, with friction between neighbours, under a backward wave.
inline hb::CyclicStructure wheel() {
  constexpr int size = 12;
  Eigen::MatrixXd to_next = Eigen::MatrixXd::Zero(size, size);
  to_next(1, 2) = -0.05;
  hb::CyclicStructure model(Eigen::MatrixXd::Identity(size, size), {}, support::chain_stiffness(size), {.sectors = 5},
                            -1);
  model.couple_to_next({.stiffness = to_next});
  model.add_rayleigh_damping(0.004, 0.01);
  model.attach("shroud", hb::Friction{.kt = 0.02, .limit = 0.01}, hb::dof(9) - model.next(9));
  model.excite(size - 1, 0.01);
  return model;
}

inline hb::SweepOptions wheel_sweep() { return {.harmonics = 3, .from = 0.11, .to = 0.15, .at = {0.12, 0.14}}; }

/// Coarse enough to leave a motion out.
inline hb::ReductionOptions up_to(double frequency) { return {.max_frequency = frequency, .tolerance = 1e-8}; }

}  // namespace saved_models
