#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "eventhb/analysis/detail/mode_start.hpp"
#include "eventhb/model/structure.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb::detail {

EVENTHB_INLINE double valid_frequency(const System& system) {
  const auto& subspace = system.model.subspace;
  const bool is_complete = !subspace || subspace->holds_everywhere || system.size == system.model.dofs;
  return is_complete ? std::numeric_limits<double>::infinity() : subspace->max_frequency;
}

EVENTHB_INLINE ModeStart find_mode_start(const Model& model, const ModeChoice& choice, PreparationOptions needs) {
  Description description = model.description();
  std::erase_if(description.loads, [](const Load& load) { return load.harmonic > 0; });
  const Structure unforced(std::move(description));
  for (int round = 0;; ++round) {
    const Prepared prepared = prepare(unforced, needs);
    if (!prepared.status) return {prepared.status};
    const LinearModes modes(prepared.system);
    const std::vector<double>& frequencies = modes.frequencies();
    const std::size_t index = choice.near > 0 ? modes.nearest(choice.near) : choice.number - 1;
    const double valid = valid_frequency(*prepared.system);
    const bool exists = index < frequencies.size();
    const double omega = exists ? frequencies[index] : frequencies.empty() ? valid : frequencies.back();
    if (exists && choice.highest_harmonic * std::max(omega, choice.near) <= valid) {
      return {{}, prepared.system, modes.mode(index)};
    }
    if (std::isinf(valid) || round == 8) {
      return {{Outcome::limit_exceeded,
               message("there is no mode ", index + 1, ": about its equilibrium the ",
                       std::isinf(valid) ? "" : "reduced ", "model has ", frequencies.size(), " that oscillate")}};
    }
    // A coarse basis overestimates a high mode by far. The factor 2 leaves room for stiffening.
    const double reach = choice.near > 0 ? omega : std::min(omega, 10 * std::max(valid, exists ? frequencies[0] : 0));
    needs.max_frequency = 2 * choice.highest_harmonic * std::max(reach, choice.near);
  }
}

}  // namespace eventhb::detail
