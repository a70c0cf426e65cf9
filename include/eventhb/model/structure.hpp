// A mechanical structure:  M x'' + D x' + (K + iG) x + Σ W f(Wᵀx, ...) = loads.
// The structural damping G acts on the harmonics from 1 on. No matrix needs to be symmetric or regular.
#pragma once

#include <vector>

#include "eventhb/model/model.hpp"

namespace eventhb {

/// How a structure is reduced.
struct ReductionSummary {
  Status status{};
  Eigen::Index size = 0;  ///< The number of coordinates, which is that of the DOFs if it is not reduced.
  double error = 0;       ///< Of the receptance, as the reduction estimated it; NaN for a user's own basis.
};

class Structure : public Model {
 public:
  /// Pass `{}` for no damping.
  Structure(const AnyMatrix& mass, const AnyMatrix& damping, const AnyMatrix& stiffness);
  explicit Structure(detail::Description description) : Model(std::move(description)) {}

  /// Adds factor times matrix. With a parameter in the factor, analyses can vary M, D or K.
  void add_mass(const AnyMatrix& matrix, const Expression& factor = 1);
  void add_damping(const AnyMatrix& matrix, const Expression& factor = 1);
  void add_stiffness(const AnyMatrix& matrix, const Expression& factor = 1);

  /// D += alpha M + beta K, with M and K as they are now.
  void add_rayleigh_damping(const Expression& alpha, const Expression& beta);
  /// G += loss_factor K, with K as it is now; or any matrix.
  void add_structural_damping(const Expression& loss_factor);
  void add_structural_damping(const AnyMatrix& matrix, const Expression& factor);
  /// One damping ratio for all modes of the structure without its elements.
  void add_modal_damping(const Expression& ratio);
  /// A ratio for each mode from the lowest up; the last holds for all further ones. A large structure must be reduced
  /// by a method that computes its natural modes.
  void add_modal_damping(std::vector<double> ratios);

  /// The load unbalance (harmonic Ω)² cos(harmonic Ω t + phase), where `unbalance` is mass times radius.
  void add_unbalance(const Direction& direction, const Expression& unbalance, const LoadOptions& options = {});
  /// The same load, rotating from `first` towards `second`.
  void add_rotating_unbalance(const Direction& first, const Direction& second, const Expression& unbalance,
                              const LoadOptions& options = {});

  /// Shakes the supports with an amplitude of displacement or of acceleration. `influence` is the motion of all DOFs
  /// when the base moves rigidly by 1. The DOFs are then relative to the base. Harmonic 0 of an acceleration is
  /// gravity.
  void move_base(const Direction& influence, const Expression& displacement, const LoadOptions& options = {});
  void accelerate_base(const Direction& influence, const Expression& acceleration, const LoadOptions& options = {});

  ReductionSummary reduction() const;

 private:
  void add_multiple(detail::Role role, detail::Role source, const Expression& factor);
};

}  // namespace eventhb

#ifndef EVENTHB_COMPILED
#include "eventhb/model/impl/structure.hpp"
#endif
