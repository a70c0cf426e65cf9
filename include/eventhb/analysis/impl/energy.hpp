#pragma once

#include "eventhb/analysis/detail/energy_meter.hpp"
#include "eventhb/analysis/energy.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb {

EVENTHB_INLINE double energy(const Solution& solution) {
  const detail::SolutionData& data = solution.data();
  detail::require(!data.system->model.is_first_order, "a first-order system has no kinetic and potential energy");
  detail::Balance balance(data.system, data.harmonics, data.form);
  const detail::Evaluation& here = balance.at(data.point, Derivatives::none);
  detail::require(bool(here.status()), "this motion has no energy: ", here.status().reason);
  detail::EnergyMeter meter(*data.system, scalars_of(data));
  if (const int element = meter.dissipating_element(here); element >= 0) {
    detail::reject("element '", data.system->model.elements[element].name,
                   "' has no potential energy: it gains or loses energy on this motion");
  }
  return meter.value(here);
}

}  // namespace eventhb
