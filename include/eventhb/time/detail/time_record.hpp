// A motion that was integrated in time, and what can be read from it.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <vector>

#include "eventhb/fourier/series.hpp"
#include "eventhb/model/detail/system.hpp"
#include "eventhb/solve/status.hpp"
#include "eventhb/time/detail/collocation.hpp"

namespace eventhb::detail {

/// Where a law stands.
struct LawState {
  int state = 0;
  std::vector<double> internals{};
};

struct FiredTransition {
  double time;
  int element, transition;
};

/// A motion from time 0 on. After a failure, it reaches up to that.
struct TimeRecord {
  /// A time that a caller computes may miss the end by rounding.
  static constexpr double end_margin = 1e-12;

  std::shared_ptr<const System> system{};
  Eigen::VectorXd scalars{};
  std::vector<LawState> laws{};  ///< At the end.
  Status status{};
  /// The polynomials of the coordinates, then of the forces. Each holds until the next begins.
  std::vector<TimeStep> steps{};
  std::vector<FiredTransition> transitions{};
  double end = 0;

  /// The coordinates and the forces at a time, or their rates.
  Eigen::VectorXd at(double time, bool as_rate = false) const {
    require(time >= 0 && time <= end * (1 + end_margin) && !steps.empty(), "the time ", time,
            " is outside the simulation, which ends at ", end);
    const auto has_begun = [&](const TimeStep& step) { return step.start <= time; };
    const TimeStep& step = *(std::partition_point(steps.begin(), steps.end(), has_begun) - 1);
    const double xi = 2 * (time - step.start) / step.length - 1;
    return image(step.polynomials,
                 as_rate ? multiple(2 / step.length, Collocation::basis_slopes(xi)) : Collocation::basis(xi));
  }

  /// The Fourier coefficients of the coordinates over the last period of this frequency, with a row for each.
  /// Over several periods, Hann's window keeps other frequencies out.
  Eigen::MatrixXd last_period(double omega, int order, int periods = 1) const {
    constexpr int samples_per_harmonic = 8, least_samples = 64;  // Only harmonics above 7 times the order alias.
    const double period = periods * two_pi<double> / omega;
    require(end >= period * (1 - end_margin), "the simulation ends at ", end, ", before one period of ", period);
    const int samples = periods * (samples_per_harmonic * order + least_samples);
    Eigen::MatrixXd coefficients = zeros(system->size, 2 * order + 1);
    Spectrum<double> waves(order + 1);
    for (int i = 0; i < samples; ++i) {
      const double time = end - period * (i + 0.5) / samples;
      const double window = periods > 1 ? 1 - std::cos(two_pi<double> * (i + 0.5) / samples) : 1;
      const Eigen::VectorXd share = multiple(window / samples, ConstView(at(time)).head(system->size));
      fill_waves(first_wave(omega * time), order, waves.data());
      add_multiple(1, share, coefficients.col(0));
      for (Index n = 1; n <= order; ++n) {
        add_multiple(2 * waves[n].c, share, coefficients.col(2 * n - 1));
        add_multiple(2 * waves[n].s, share, coefficients.col(2 * n));
      }
    }
    return coefficients;
  }
};

/// Shifts a motion in time, so that its first harmonic agrees best with that of another. Both have a series in each
/// row.
inline void shift_into_phase(View motion, ConstView other) {
  const auto overlap = [&](Index i, Index j) { return dot(motion.col(i), other.col(j)); };
  const double phase = std::atan2(overlap(2, 1) - overlap(1, 2), overlap(1, 1) + overlap(2, 2));
  const Eigen::VectorXd shifted = shifted_stack(vector_of(transposed(motion)), motion.cols(), phase);
  copy(transposed(ConstView(shifted.data(), motion.cols(), motion.rows())), motion);
}

/// The root mean square of the difference of two such motions, over that of the expected vibration.
inline double relative_deviation(Eigen::MatrixXd found, ConstView expected) {
  add_multiple(-1, expected, found);
  const double error = std::hypot(norm(found), norm(found.col(0)));  // A mean counts twice beside a wave.
  return error > 0 ? error / norm(expected.columns(1, expected.cols() - 1)) : 0;
}

}  // namespace eventhb::detail
