// The way to the static equilibrium: in one step or several, with friction or without. Whatever differs from the model
// itself on that way is a system of its own, which hands on its position and its laws' internal values.
#pragma once

#include "eventhb/balance/detail/equilibrium.hpp"
#include "eventhb/model/detail/contact_spring.hpp"

namespace eventhb::detail {

/// Rigid laws close and stick in the right places if their elastic twins have gone ahead.
inline void approach_rigid_equilibrium(System& system) {
  constexpr double stiffening = 1e3;  // Of the structure's own stiffness, so that little is left to Newton's method.
  Description elastic = system.model;
  for (Attachment& element : elastic.elements) {
    for (const int index : std::exchange(element.rigid_stiffness, {})) {
      elastic.parameters[index].formula = stiffening * system.model.parameters[index].formula;
    }
  }
  const auto twin = std::make_shared<System>(std::move(elastic), system.scalars);
  twin->take_preload(system);
  twin->rest = vector_of(in_coordinates_of(*twin, system, system.rest));
  if (!ground_rigid_motions(*twin, {twin->scalars}) || !take_load_step(twin, false)) return;
  Balance balance(twin, 0);
  const Eigen::VectorXd& forces = balance.at(balance.point_at_rest()).elements().forces();
  system.rest = vector_of(in_coordinates_of(system, *twin, twin->rest));
  for (std::size_t e = 0, next = 0; e < system.elements.size(); ++e) {
    for (std::size_t i = 0; i < system.model.elements[e].rigid_stiffness.size(); ++i, ++next) {
      const double force = forces[system.elements[e].first_output + static_cast<Index>(i)];
      system.rest[twin->size + static_cast<Index>(next)] = force / system.penalties[next];
    }
  }
}

inline Status carry_load(const std::shared_ptr<System>& system, bool is_near) {
  if (!system->penalties.empty()) approach_rigid_equilibrium(*system);
  return take_load_step(system, is_near);
}

/// With one more parameter: the share of the static loads and of the overlaps that is applied.
inline std::shared_ptr<System> loading_stage(const System& system) {
  Description model = system.model;
  const int index = static_cast<int>(model.parameters.size());
  const Expression share = variable_expression({Variable::Kind::parameter, index});
  model.parameters.push_back({"share of the static loads", -1, 1, 0, share});
  for (Load& load : model.loads) load.cosine = share * load.cosine;
  for (Attachment& element : model.elements) {
    if (element.preload >= 0) {  // It deforms nothing, and is there from the start.
      model.loads[element.preload] = system.model.loads[element.preload];
    } else if (const ContactSpring spring = contact_spring(*element.table, 0); spring.offset >= 0) {
      Expression& offset = model.parameters[element.first_parameter + spring.offset].formula;
      if (spring.sign * value_of(offset, system.scalars) > 0) offset = share * offset;
    }
    if (!model.has_static_friction) element.table = std::make_shared<Table>(frictionless_table(*element.table));
  }
  const Index count = system.scalars.size();
  const auto stage = std::make_shared<System>(
      std::move(model), vector_from(count + 1, [&](Index i) { return i < count ? system.scalars[i] : 1; }));
  stage->rest = system.rest;
  for (System::Slot& slot : stage->elements) {
    if (!system.model.has_static_friction) slot.ramp = nullptr;
  }
  return stage;
}

/// Puts the sliders where their inputs are: all of them, or those of contacts that carry no force.
inline void release_sliders(const std::shared_ptr<System>& stage, const Description& model) {
  Balance balance(stage, 0);
  const ConstView forces = balance.at(balance.point_at_rest()).elements().forces();
  for (std::size_t e = 0; e < stage->elements.size(); ++e) {
    System::Slot& slot = stage->elements[e];
    if (model.has_static_friction && !is_zero(forces.segment(slot.first_output, slot.outputs))) continue;
    const std::vector<int> inputs = sliding_inputs(*model.elements[e].table);
    for (std::size_t i = 0; i < inputs.size(); ++i) {
      if (inputs[i] >= 0) slot.internals[i] = slot.loaded_at[inputs[i]];
    }
  }
}

/// Sets the system's `rest`, and moves its elements' internal variables to where the load has left them. After a
/// failure `rest` is the user's guess, or zero.
inline Status settle(const std::shared_ptr<System>& system) {
  const Description& model = system->model;
  const bool is_named = model.rest_guess.size() > 0;
  if (is_named) system->rest = vector_of(nearest_coordinates(*system, model.rest_guess));
  if (model.static_steps == 1 && model.has_static_friction) return carry_load(system, is_named);

  const std::shared_ptr<System> stage = loading_stage(*system);
  for (int step = 1; step <= model.static_steps; ++step) {
    stage->scalars[system->scalars.size()] = 1.0 * step / model.static_steps;
    Status status = step == 1 ? ground_rigid_motions(*stage, {stage->scalars}) : Status{};
    if (status) status = carry_load(stage, is_named);
    if (!status) {
      return {status.outcome, message("in static step ", step, " of ", model.static_steps,
                                      model.has_static_friction ? ", " : " without friction, ", status.reason)};
    }
    release_sliders(stage, model);
  }
  system->rest = stage->rest;
  system->take_preload(*stage);
  return take_load_step(system, true);
}

}  // namespace eventhb::detail
