// The first step of every analysis: check the model, reduce it if it is large, ground its free rigid motions, and find
// its static equilibrium.
#pragma once

#include <memory>
#include <vector>

#include "eventhb/analysis/solution.hpp"
#include "eventhb/model/model.hpp"

namespace eventhb::detail {

struct PreparationOptions {
  double omega = 0;          ///< Where the analysis starts, or a typical frequency; 0 lets the model suggest one.
  double max_frequency = 0;  ///< Up to which a reduction must hold: the highest harmonic counts.
  std::vector<Direction> watched{};
  ScalarGroup swept{};  ///< Scalars that go from `from` to `to`. The system is prepared at `from`.
  double from = 0, to = 0;
};

struct Prepared {
  Status status{};
  std::shared_ptr<const System> system{};  ///< Null after a failure.
};

Prepared prepare(const Model& model, const PreparationOptions& options);

/// A solution's motion as a point of this balance, whose harmonics and coordinates may be others. The scalars are those
/// for which the balance's system was prepared.
Eigen::VectorXd adopt_motion(const Balance& balance, const Solution& solution);

}  // namespace eventhb::detail

#ifndef EVENTHB_COMPILED
#include "eventhb/analysis/impl/preparation.hpp"
#endif
