// A system in the time domain. Elimination on M, then on what remains of D, sorts the coordinates into those with mass
// (a), those with damping alone (b) and those with neither (c). The state is s = (ν a, a', b), and the n equations
// determine the highest derivatives, or tops, w = (a'', b', c):
//
//     A s + J w + W_out f(s, w) = loads.
//
// The frequencies ν and the elimination's scaling make every entry of s and c the root of an energy, so that norms
// have a meaning in any units. Structural damping G has no equation in time; it stands as the viscous damping G / Ω.
#pragma once

#include <Eigen/Core>
#include <array>
#include <vector>

#include "eventhb/balance/detail/dynamic_stiffness.hpp"
#include "eventhb/states/detail/compiled_table.hpp"

namespace eventhb::detail {

/// Everything in the time domain is dense.
inline constexpr Eigen::Index max_time_domain_coordinates = 500;

struct StateSpace {
  StateSpace() = default;
  StateSpace(const System& system, const Eigen::VectorXd& scalars, Form form);

  Eigen::Index states() const { return 2 * massive + damped; }
  Eigen::Index tops() const { return equations.rows(); }

  /// The state of a motion with this position and velocity of the coordinates.
  Eigen::VectorXd state_of(const Eigen::VectorXd& position, const Eigen::VectorXd& velocity) const;

  /// Its (s, w), with the rates among the tops left at 0.
  Eigen::VectorXd motion_of(const Eigen::VectorXd& position, const Eigen::VectorXd& velocity) const;

  /// s' for each column of s and w.
  void rates(const Eigen::Ref<const Eigen::MatrixXd>& s, const Eigen::Ref<const Eigen::MatrixXd>& w,
             Eigen::Ref<Eigen::MatrixXd> result) const;

  /// Fails if an element's forces read a derivative above the tops, or its transitions one that is two above.
  Status check_law(const System& system, std::size_t element, const CompiledTable& table) const;

  /// Adds W_out df/d(s, w) of one element to a copy of `equations`. `values` hold the state's integrands.
  void add_slopes(const System::Slot& slot, const CompiledTable& table, int state, const double* values, double omega,
                  Eigen::MatrixXd& to) const;

  Status status{};
  Eigen::Index massive = 0, damped = 0;
  Eigen::MatrixXd equations;              ///< [A J]. If J was regular, all equations have been divided by it.
  bool is_divided = false;                ///< J is the identity.
  bool is_undamped = false;               ///< D is skew.
  Eigen::MatrixXd outputs, loads;         ///< Their directions in these equations.
  Eigen::MatrixXd positions;              ///< The coordinates from (s, w).
  std::array<Eigen::MatrixXd, 3> inputs;  ///< Column i of entry k gives the k-th rate of input i from (s, w).
  std::vector<int> top_order;             ///< For each input, the highest k for which that holds.
  Eigen::MatrixXd unresisted;             ///< The states of the shifts and the drifts that K does not resist.

 private:
  Eigen::VectorXd frequencies_;
  Eigen::MatrixXd sorted_;  // (a, b, c) from the coordinates.
};

/// Whether time enters the equations nowhere: there is no dynamic load and no law with a function of time.
bool is_autonomous(const System& system, const Formulas& formulas);

}  // namespace eventhb::detail

#ifndef EVENTHB_COMPILED
#include "eventhb/time/impl/state_space.hpp"
#endif
