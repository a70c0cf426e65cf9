// The viscous damping that stands for structural damping and aerodynamic matrices near a motion. Each mode of the
// structure, on the elements' mean slopes, gets them as at the frequency at which a disturbance of it swings.
//
// The elements answer a change X of harmonic n with a X + b conj(X). So a mode of the squared frequency λ beats against
// that harmonic by sqrt((λ - n²Ω²)² - |b|²), and within |b| of it is locked to it: at a fold, or on a limit cycle.
#pragma once

#include <algorithm>
#include <cmath>

#include "eventhb/balance/detail/poles.hpp"
#include "eventhb/model/detail/dense_modes.hpp"

namespace eventhb::detail {

/// |b| of a mode, for the harmonic whose cosine has this place.
inline double modulation_of(const Evaluation& motion, const Eigen::VectorXd& shape, Index cosine) {
  const System& system = *motion.system();
  const Eigen::VectorXd inputs = collect_static(system.inputs, shape), outputs = collect_static(system.outputs, shape);
  const Index m = motion.harmonics().size();
  Complex total = 0;
  for (std::size_t e = 0; e < system.elements.size(); ++e) {
    const System::Slot& slot = system.elements[e];
    for (Index k = 0; k < Index{slot.inputs} * slot.outputs; ++k) {
      const Index i = k % slot.inputs, o = k / slot.inputs;
      const ConstView slopes = ConstView(motion.elements().jacobian(e)).block(o * m + cosine, i * m + cosine, 2, 2);
      const Complex own(slopes(0, 0) - slopes(1, 1), slopes(0, 1) + slopes(1, 0));
      total += outputs[slot.first_output + o] * inputs[slot.first_input + i] / 2 * own;
    }
  }
  return std::abs(total);
}

/// The motion has been evaluated with its derivatives.
inline Eigen::MatrixXd loss_as_damping(const Evaluation& motion) {
  constexpr double twin_modes = 2;  // The two modes of a travelling wave each show half of its modulation.
  const System& system = *motion.system();
  const Harmonics& harmonics = motion.harmonics();
  const Eigen::VectorXd scalars = vector_of(ConstView(motion.point()).tail(system.scalars.size()));
  const double omega = scalars[omega_scalar], driven = omega * system.periods;
  const Eigen::MatrixXd mass = system.mass(scalars);
  Eigen::MatrixXd stiffness = system.stiffness(scalars);
  const Index first = harmonics.size() > 1 ? harmonics.size() % 2 : 0, last = harmonics.size() > 1 ? first + 1 : 0;
  const auto mean_slope = [&](ConstView slopes) { return (slopes(first, first) + slopes(last, last)) / 2; };
  add_multiple(1, motion.elements().assembled(mean_slope), stiffness);

  const DenseModes modes(mass, stiffness, driven * driven);
  const auto frequency = [&](Index k) {
    const double own = modes.frequency(k, driven), turns = own / omega;
    const int n = turns < harmonics.highest() + 1 ? std::max(1, static_cast<int>(std::lround(turns))) : 0;
    if (n == 0 || harmonics.find(n) < 0) return own;
    const double band =
        twin_modes * modulation_of(motion, vector_of(ConstView(modes.shapes).col(k)), harmonics.find(n));
    const double locked = std::pow(n * omega, 2), detuning = own * own - locked;
    const double beat = std::sqrt(std::max(0.0, detuning * detuning - band * band));
    return std::isfinite(beat) ? std::sqrt(locked + std::copysign(beat, detuning)) : own;
  };
  return equivalent_damping(system.structural_damping(scalars), mass, modes, vector_from(system.size, frequency),
                            driven);
}

/// What an evaluation needs for that.
inline Derivatives needed_in_time(const System& system) {
  return system.has_loss() ? Derivatives::motion : Derivatives::none;
}

}  // namespace eventhb::detail
