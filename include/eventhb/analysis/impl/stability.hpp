#pragma once

#include "eventhb/analysis/detail/floquet.hpp"
#include "eventhb/analysis/stability.hpp"
#include "eventhb/balance/detail/borrowed_balance.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb {

EVENTHB_INLINE Stability stability(const Solution& solution) {
  const detail::SolutionData& data = solution.data();
  if (data.stability) return *data.stability;
  const detail::BorrowedBalance balance(*data.system, data.harmonics, data.form);
  const detail::Evaluation& orbit = (*balance).at(data.point, Derivatives::none);
  if (!orbit.status()) return {orbit.status()};
  detail::Monodromy monodromy(*balance);
  return detail::floquet_multipliers(monodromy, orbit);
}

}  // namespace eventhb
