// The internal variables at any instant of a path's cycle, read from the polynomials of their flows.
#pragma once

#include "eventhb/states/detail/flow_rule.hpp"
#include "eventhb/states/detail/motion.hpp"
#include "eventhb/states/detail/path.hpp"

namespace eventhb::detail {

/// Sets the internal values, and the flows' speeds, for a phase in the interval that begins at a step of the cycle.
/// A phase outside it stands for the nearer end.
template <class Scalar>
void set_internals_at(const CompiledTable& table, const StatePath<Scalar>& path, int step, Scalar phase,
                      Values<Scalar>& values) {
  if (step == path.last()) step = path.cycle;
  values.set_internals(path.internals_after(step));
  const std::span<const FlowPanel<Scalar>> panels = path.panels_after(step);
  if (panels.empty()) return;
  const Scalar half = (panels.back().offset + panels.back().length) / 2;
  const Scalar elapsed = half + std::remainder(phase - path.steps[step].phase - half, two_pi<Scalar>);
  const auto has_begun = [&](const FlowPanel<Scalar>& panel) { return panel.offset <= elapsed; };
  const FlowPanel<Scalar>& panel = *(std::partition_point(panels.begin() + 1, panels.end(), has_begun) - 1);
  const FlowRule<Scalar>& rule = FlowRule<Scalar>::get();
  const Lanes<Scalar> basis = rule.basis(std::clamp((elapsed - panel.offset) / panel.length, Scalar(0), Scalar(1)));
  const Lanes<Scalar>* nodes = &path.nodes[panel.first_node];
  for (const Flow& flow : table.states[path.steps[step].state].flows) {
    values.data()[table.internals[flow.internal]] = values.data()[flow.value] = lane_dot(basis, *nodes);
    values.data()[flow.speed] = lane_dot(basis, rule.slopes(*nodes++)) / panel.length;
  }
}

/// The values that `set_internals_at` has set.
template <class Scalar>
std::vector<Scalar> internals_of(const CompiledTable& table, const Values<Scalar>& values) {
  std::vector<Scalar> internals;
  for (const int node : table.internals) internals.push_back(values[node]);
  return internals;
}

}  // namespace eventhb::detail
