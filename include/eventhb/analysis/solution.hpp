// One periodic solution. It is a value that stays valid without its model, and shares what is large with the other
// solutions of its branch. Wherever a direction is asked for, a DOF's number will do.
#pragma once

#include <Eigen/Core>
#include <complex>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "eventhb/branch/detail/solution_data.hpp"
#include "eventhb/model/model.hpp"
#include "eventhb/states/state_machine.hpp"

namespace eventhb {

class Solution {
 public:
  /// If this tells of a failure, there is no solution, and all other members throw.
  Status status{Outcome::not_converged, "nothing has been solved"};

  Solution() = default;
  explicit Solution(Status failure) : status(std::move(failure)) {}
  explicit Solution(detail::SolutionData data) : status{}, data_(std::move(data)) {}

  /// The fundamental frequency of the motion.
  double omega() const;
  /// The damping ratio of a nonlinear mode; 0 for any other solution.
  double zeta() const;
  /// How many periods of the load make one of the motion: 2 after a period doubling.
  int periods() const;
  double load_frequency() const { return periods() * omega(); }
  double parameter(std::string_view name) const;
  PointKind kind() const { return data().kind; }
  const Harmonics& harmonics() const { return data().harmonics; }
  /// How many coordinates were solved for: those of the reduction, or else the DOFs.
  Eigen::Index coordinates() const;
  /// With automatic harmonics, the estimated error of the motion relative to its vibration; otherwise NaN.
  double truncation_error() const { return data().estimate.truncation; }

  /// The motion as a function of τ = ωt.
  Series<double> series(const Direction& direction) const;
  /// sqrt(Σ an² + bn²) over n ≥ 1.
  double amplitude(const Direction& direction) const { return series(direction).amplitude(); }
  /// The first harmonic's mass-normalised amplitude, sqrt(X₁ᴴ M X₁).
  double modal_amplitude() const;
  double mean(const Direction& direction) const { return series(direction).mean(); }
  /// The phasor an - i bn: the motion is the real part of Σ harmonic(n) exp(inτ).
  std::complex<double> harmonic(const Direction& direction, int n) const;
  /// The largest |x(t)|, with the mean.
  double peak(const Direction& direction) const;
  double half_peak_to_peak(const Direction& direction) const;
  /// The coefficients [a0, a1, b1, ...] of all DOFs, with a row for each.
  Eigen::MatrixXd coefficients() const;
  /// The same for any sector of a cyclic structure, along that sector's own axes.
  Eigen::MatrixXd coefficients(int sector) const;

  /// An element's transitions in one period.
  std::vector<Event<double>> events(Element element) const { return state_machine(element).events(); }
  /// The harmonics of one of its forces, up to the highest.
  Series<double> force(Element element, int output = 0) const;
  /// Its exact state, forces and internal values at so many equal steps of τ, from 0.
  std::vector<Snapshot<double>> history(Element element, int samples) const;
  /// The share of the period that it spends in each of its states.
  std::map<std::string, double> state_shares(Element element) const;
  /// The work that it takes from the motion in one period.
  double dissipated_energy(Element element) const;
  /// Its law, evaluated on this motion: `at(τ)` gives any instant.
  StateMachine<double> state_machine(Element element) const;

  const detail::SolutionData& data() const;

 private:
  detail::SolutionData data_;
};

}  // namespace eventhb

#ifndef EVENTHB_COMPILED
#include "eventhb/analysis/impl/solution.hpp"
#endif
