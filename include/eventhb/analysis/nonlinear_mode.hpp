// Nonlinear modes: the free vibrations that grow out of a linear mode about the static equilibrium. Static loads act,
// dynamic ones are ignored. The unknowns are the motion, its frequency ω and a damping ratio ζ; the equations are the
// balance, a condition that fixes the origin of time, and the amplitude.
#pragma once

#include <optional>
#include <vector>

#include "eventhb/analysis/branch.hpp"
#include "eventhb/analysis/energy.hpp"
#include "eventhb/model/model.hpp"

namespace eventhb {

enum class ModeKind {
  conservative,  ///< Periodic without help. The branch ends with a status where the model gains or loses energy.
  periodic,      ///< Kept periodic by the negative damping -2ζω M x'.
  complex,       ///< Harmonic n decays as exp(nλt), with λ = ω (-ζ + i sqrt(1 - ζ²)).
};

struct ModeOptions {
  ModeKind kind = ModeKind::conservative;
  /// Counts the list of `linear_modes` from 1: with the elements' stiffness at rest, and without rigid motions.
  int mode = 1;
  std::optional<double> near{};  ///< If given, the linear mode nearest to this frequency is taken instead.
  Harmonics harmonics = Harmonics::automatic();
  /// `from`, `to` and `at` are amplitudes in this direction. Without it they are energies, which damped modes lack.
  std::optional<Direction> amplitude_of{};
  std::optional<int> harmonic{};  ///< If given, the amplitude is that of this harmonic alone.
  double from = 0;                ///< The branch starts where the mode first gets here.
  double to = 0;                  ///< Above or below `from`.
  std::vector<double> at{};       ///< Every crossing of these values is located, as are folds and the peaks of ζ.
  /// If not 0, only so many amplitudes in equal ratios are solved for, and those in `at`. That locates nothing and
  /// passes no fold, but spares the short steps at each change of state, of which an interface has hundreds.
  int points = 0;
  bool stability = false;  ///< Gives each point of a conservative mode its multipliers, and locates the bifurcations.
  Observer observer{};
  StepOptions steps{};
  bool keep_points = true;  ///< If false, only the observer sees them.
  /// In place of `amplitude_of`: the range is one of `Solution::modal_amplitude`.
  bool mass_normalised = false;
};

Branch nonlinear_mode(const Model& model, const ModeOptions& options);

}  // namespace eventhb

#ifndef EVENTHB_COMPILED
#include "eventhb/analysis/impl/nonlinear_mode.hpp"
#endif
