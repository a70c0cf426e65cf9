// What a result may be off by, and how the harmonics and the basis share that.
#pragma once

#include <algorithm>
#include <cmath>

#include "eventhb/balance/harmonics.hpp"
#include "eventhb/model/detail/description.hpp"
#include "eventhb/solve/path.hpp"

namespace eventhb::detail {

/// An automatic order starts here, and never falls below.
inline constexpr int usual_order = 7;

/// From so many inputs on, a nearly exact reduction is dear, and the basis takes a share of the error.
inline constexpr Eigen::Index many_inputs = 48;

/// Of the tolerance. The errors of the basis and of the harmonics are independent, and add as squares.
inline constexpr double basis_share = 0.3;

/// Fixed harmonics leave the basis its share of the default.
inline double allowed_basis_error(const Harmonics& asked) {
  return basis_share * (asked.is_automatic() ? asked.tolerance() : default_error);
}

inline double allowed_truncation(const Description& model, const Harmonics& asked) {
  return asked.tolerance() * (model.has_growing_basis() ? std::sqrt(1 - basis_share * basis_share) : 1);
}

/// On a growing basis, more digits would be those of its error. A tolerance that the user has changed stays.
inline double newton_tolerance(const Description& model, const Harmonics& asked, double given) {
  constexpr double share = 0.1;
  const bool is_open = model.has_growing_basis() && given == StepOptions().tolerance;
  return is_open ? std::max(given, share * allowed_basis_error(asked)) : given;
}

/// Likewise, the steps pass over the small kinks that hundreds of changes of state leave in the branch.
inline StepOptions steps_for(const Description& model, const Harmonics& asked, StepOptions given) {
  constexpr double wider_turn = 0.3;
  given.tolerance = newton_tolerance(model, asked, given.tolerance);
  if (model.has_growing_basis() && given.max_turn == StepOptions().max_turn) given.max_turn = wider_turn;
  return given;
}

/// The least automatic order. It has room for the third harmonic of all that drives the model, which an odd law excites
/// first.
inline int least_order(const Description& model, const Harmonics& asked) {
  int driven = 0;
  for (const Load& load : model.loads) driven = std::max(driven, load.harmonic);
  for (const Attachment& element : model.elements) {
    for (const auto& function : element.table->functions_of_time())
      driven = std::max(driven, static_cast<int>(function.coefficients().size() / 2));
  }
  return std::min(std::max(usual_order, 3 * driven), asked.highest());
}

/// The order that an analysis starts with.
inline int first_order(const Description& model, const Harmonics& asked) {
  return asked.is_automatic() ? least_order(model, asked) : asked.highest();
}

/// The harmonic up to which a model is reduced. An automatic order looks ahead, unless the user has reduced it.
inline int covered_order(const Description& model, const Harmonics& asked) {
  constexpr int ahead = usual_order + 1;
  return first_order(model, asked) + (asked.is_automatic() && !model.subspace ? ahead : 0);
}

}  // namespace eventhb::detail
