// The way to the static equilibrium: in one step or several, with friction or without. Whatever differs from the model
// itself on that way is a system of its own, which hands on its position and its laws' internal values.
#pragma once

#include <cstdint>
#include <optional>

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
  const auto twin = std::make_shared<System>(std::move(elastic), system.scalars, &system);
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

inline Status carry_load(const std::shared_ptr<System>& system, bool is_near, std::uint64_t& signature) {
  if (!system->penalties.empty()) approach_rigid_equilibrium(*system);
  return take_load_step(system, is_near, &signature);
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

/// Brings a system from where its tables start to its static equilibrium, as often as its scalars change.
class StaticLoader {
 public:
  explicit StaticLoader(std::shared_ptr<System> system) : system_(std::move(system)) {}

  /// After a failure the system's `rest` is the user's guess, or zero.
  Preload load() {
    Preload found;
    unload(*system_);
    const Description& model = system_->model;
    const bool is_named = model.rest_guess.size() > 0;
    if (is_named) system_->rest = vector_of(nearest_coordinates(*system_, model.rest_guess));
    const bool is_plain = model.static_steps == 1 && model.has_static_friction;
    found.status =
        is_plain ? carry_load(system_, is_named, found.signature) : load_in_stages(is_named, found.signature);
    found.values = system_->preload();
    return found;
  }

  static void unload(System& system) {
    system.static_scalars.clear();
    system.rest.setZero();
    for (System::Slot& slot : system.elements) {
      const std::vector<NamedValue>& initial = slot.compiled->table.internals();
      for (std::size_t i = 0; i < initial.size(); ++i) slot.internals[i] = initial[i].value;
      slot.loaded_at.setZero();
    }
  }

 private:
  Status load_in_stages(bool is_named, std::uint64_t& signature) {
    const Description& model = system_->model;
    const Index share = system_->scalars.size();
    const bool is_new = !stage_;
    if (is_new) stage_ = loading_stage(*system_);
    unload(*stage_);
    stage_->rest = system_->rest;
    copy(system_->scalars, View(stage_->scalars).head(share));
    for (int step = 1; step <= model.static_steps; ++step) {
      stage_->scalars[share] = 1.0 * step / model.static_steps;
      Status status = step == 1 && is_new ? ground_rigid_motions(*stage_, {stage_->scalars}) : Status{};
      if (status) status = carry_load(stage_, is_named, signature);
      if (!status) {
        return {status.outcome, message("in static step ", step, " of ", model.static_steps,
                                        model.has_static_friction ? ", " : " without friction, ", status.reason)};
      }
      release_sliders(stage_, model);
    }
    system_->rest = stage_->rest;
    system_->take_preload(*stage_);
    return take_load_step(system_, true);
  }

  std::shared_ptr<System> system_, stage_;
};

/// The static loading of a system at other scalars than its own, on a copy.
class Reloader {
 public:
  explicit Reloader(const System& system) : copy_(std::make_shared<System>(system)), loader_(copy_) {
    StaticLoader::unload(*copy_);
    unloaded_ = copy_->preload();
    if (system.model.rest_guess.size() == 0 && is_zero(system.rest))
      at_zero_.emplace(std::make_shared<const System>(*copy_), 0);
  }

  Preload operator()(const Eigen::VectorXd& scalars) {
    if (stays_at_zero(scalars)) return Preload(unloaded_);
    copy_->scalars = scalars;
    Preload found = loader_.load();
    return found.status || needs_rest(copy_->model) ? found : Preload(unloaded_);
  }

 private:
  /// The usual case: there is no static load, or only the preloads of contacts. It costs one evaluation.
  bool stays_at_zero(const Eigen::VectorXd& scalars) {
    constexpr double rounding = 1e-15;
    if (!at_zero_) return false;
    Eigen::VectorXd point = zeros(at_zero_->size() + scalars.size());
    copy(scalars, View(point).tail(scalars.size()));
    const Evaluation& there = at_zero_->at(point, Derivatives::none);
    return there.status() && there.backward_error(there.residual(), point) <= rounding;
  }

  std::shared_ptr<System> copy_;
  StaticLoader loader_;
  Eigen::VectorXd unloaded_;
  std::optional<Balance> at_zero_;
};

/// From now on, the laws start at each point where the static loading at its scalars leaves them.
inline void let_preload_follow(System& system) {
  if (system.preload().size() == 0) return;
  system.static_scalars = static_scalars_of(system.model);
  system.make_preloader = [](const System& own) -> Preloader {
    return
        [reloader = std::make_shared<Reloader>(own)](const Eigen::VectorXd& scalars) { return (*reloader)(scalars); };
  };
}

/// Sets the system's `rest`, and moves its elements' internal variables to where the load has left them.
inline Status settle(const std::shared_ptr<System>& system) {
  const Status status = StaticLoader(system).load().status;
  if (status) let_preload_follow(*system);
  return status;
}

}  // namespace eventhb::detail
