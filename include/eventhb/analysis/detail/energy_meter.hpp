// The energy of energy.hpp, with its derivative.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <numbers>

#include "eventhb/balance/detail/equilibrium.hpp"
#include "eventhb/branch/detail/coefficients.hpp"
#include "eventhb/fourier/detail/legendre.hpp"

namespace eventhb::detail {

/// Integrates a function of a law's forces by Gauss panels, which are halved until they agree.
class WorkIntegral {
 public:
  using Integrand = std::function<double(double phase, const std::vector<double>& forces)>;

  WorkIntegral(const StateMachine<double>& machine, Integrand integrand)
      : machine_(machine), integrand_(std::move(integrand)) {}

  /// From τ = 0.
  double up_to(double end, double tolerance) const {
    double total = 0, begin = 0;
    for (const Event<double>& event : machine_.events()) {
      if (event.phase <= begin || event.phase >= end) continue;
      total += refined(begin, event.phase, panel(begin, event.phase), tolerance);
      begin = event.phase;
    }
    return total + refined(begin, end, panel(begin, end), tolerance);
  }

 private:
  static constexpr int points = 16;
  static constexpr double rounding = 1e-13;  // Of a term, whose force and rate are sums over the harmonics.
  static constexpr double narrowest = 1e-4;  // In phase: what is left unresolved there is a root's singularity.

  struct Panel {
    double value = 0;
    double noise = 0;
  };

  Panel panel(double begin, double end) const {
    static const std::vector<QuadratureNode<double>> rule = gauss_rule<double>(points);
    Panel total;
    for (const QuadratureNode<double>& node : rule) {
      const double phase = begin + node.place * (end - begin);
      const double term = node.weight * (end - begin) * integrand_(phase, machine_.at(phase).forces);
      total = {total.value + term, total.noise + rounding * std::abs(term)};
    }
    return total;
  }

  double refined(double begin, double end, Panel whole, double tolerance) const {
    const double middle = (begin + end) / 2;
    const Panel left = panel(begin, middle), right = panel(middle, end);
    const double error = std::abs(left.value + right.value - whole.value);
    if (!(error > tolerance + whole.noise) || end - begin < narrowest) return left.value + right.value;
    return refined(begin, middle, left, tolerance) + refined(middle, end, right, tolerance);
  }

  const StateMachine<double>& machine_;
  Integrand integrand_;
};

/// For evaluations of any harmonics at these parameters. The system must outlive this.
class EnergyMeter {
 public:
  EnergyMeter(const System& system, const Eigen::VectorXd& scalars)
      : system_(system),
        mass_(system.mass(scalars)),
        stiffness_(system.stiffness(scalars)),
        scalars_(scalars),
        rest_inputs_(collect_static(system.inputs, system.rest)) {
    const Status is_elastic = refuse_rigid(system.model, "energy");
    require(bool(is_elastic), is_elastic.reason);

    for (std::size_t e = 0; e < system.elements.size(); ++e) {
      const Attachment& element = system.model.elements[e];
      const auto is_same = [](const Direction& a, const Direction& b) { return a.entries() == b.entries(); };
      require(std::equal(element.inputs.begin(), element.inputs.end(), element.outputs.begin(), element.outputs.end(),
                         is_same),
              "element '", element.name, "' has no potential energy: its forces do not act along its inputs");
      StateMachine<double>& machine = straight_.emplace_back(straight_machine(system, e, scalars));
      const Eigen::VectorXd still = straight_motion(at_rest(e), at_rest(e));
      const bool has_force = bool(machine.evaluate(still, scalars[omega_scalar], Derivatives::none).status);
      rest_forces_.push_back(has_force ? machine.at(0).forces : std::vector<double>(element.outputs.size(), 0.0));
    }
  }

  double value(const Evaluation& at) {
    constexpr double precision = 1e-12;  // Of the kinetic energy, for each panel of a work integral.
    if (are_equal(at.point(), measured_point_)) return measured_;
    measured_point_ = at.point();
    const Eigen::MatrixXd motion = vibration_of(at), inputs = inputs_of(at, motion);
    const double kinetic = kinetic_energy(at, motion);
    measured_ = kinetic + linear_form(at.harmonics(), motion, motion, 0, 1);
    for (std::size_t e = 0; e < straight_.size(); ++e) measured_ += potential(at, e, inputs, precision * kinetic);
    return measured_;
  }

  /// Along a direction of the motion and the frequency. The gradient of the mean potential by the coefficients is the
  /// force's own coefficients.
  double slope(const Evaluation& at, const Eigen::VectorXd& direction) const {
    const Harmonics& harmonics = at.harmonics();
    const double omega = at.point()[at.size()];
    const ConstView along(direction.data(), harmonics.size(), system_.size);
    const Eigen::MatrixXd motion = vibration_of(at), change = inputs_of(at, along);
    double total = 2 * linear_form(harmonics, motion, along, omega * omega, 1) +
                   2 * direction[at.size()] / omega * kinetic_energy(at, motion);
    const double* force = at.elements().forces().data();
    Index j = 0;
    for (const std::vector<double>& preloads : rest_forces_) {
      for (const double preload : preloads) {
        for (Index c = 0; c < harmonics.size(); ++c, ++force) {
          total += (harmonic_of(harmonics, c) == 0 ? *force - preload : *force / 2) * change(c, j);
        }
        ++j;
      }
    }
    return total;
  }

  /// The first element whose work in a period is not negligible, or -1.
  int dissipating_element(const Evaluation& at) const {
    constexpr double negligible = 1e-8;  // Well above what the solution's tolerance leaves.
    const Index m = at.harmonics().size();
    const Eigen::MatrixXd motion = vibration_of(at), inputs = inputs_of(at, motion);
    const double kinetic = kinetic_energy(at, motion);
    for (std::size_t e = 0; e < straight_.size(); ++e) {
      const System::Slot& slot = system_.elements[e];
      double work = 0, gross = kinetic;
      for (Index i = slot.first_input; i < slot.first_input + slot.inputs; ++i) {
        const ConstView input = ConstView(inputs).col(i), force = ConstView(at.elements().forces()).segment(i * m, m);
        gross += norm(input) * norm(force);
        work += dot(force, rate_of(at.harmonics(), input));
      }
      if (std::abs(work) > negligible * gross) return static_cast<int>(e);
    }
    return -1;
  }

 private:
  ConstView at_rest(std::size_t element) const {
    return ConstView(rest_inputs_).segment(system_.elements[element].first_input, system_.elements[element].inputs);
  }

  /// The motion less the state of rest, with a column for each coordinate.
  Eigen::MatrixXd vibration_of(const Evaluation& at) const {
    Eigen::MatrixXd motion = matrix_of({at.point().data(), at.harmonics().size(), system_.size});
    for (Index i = 0; i < system_.size && at.harmonics().has_mean(); ++i) motion(0, i) -= system_.rest[i];
    return motion;
  }

  Eigen::MatrixXd inputs_of(const Evaluation& at, ConstView motion) const {
    Eigen::MatrixXd inputs(motion.rows(), system_.inputs.cols());
    collect(system_.inputs, motion.data(), at.harmonics(), inputs.data());
    return inputs;
  }

  /// M or K times a motion.
  Eigen::MatrixXd applied(Role role, const Harmonics& harmonics, ConstView motion) const {
    if (!system_.model.is_cyclic()) return product(motion, role == Role::mass ? mass_ : stiffness_);
    Eigen::MatrixXd result = zeros(motion.rows(), motion.cols());
    for (const int n : harmonics.list()) {
      const Index first = harmonics.find(n);
      const Eigen::MatrixXd pairs =
          complex_columns(system_.size, 1, [&](Index i, Index) { return read_pair(&motion(first, i), n); });
      const Eigen::MatrixXd forces = combinations(system_.complex_matrix(role, scalars_, n), pairs, 2);
      for (Index i = 0; i < system_.size; ++i) write_pair(complex_entry(forces, i, 0), &result(first, i), n);
    }
    return result;
  }

  /// The kinetic and the linear springs' energy, as a symmetric form of two motions.
  double linear_form(const Harmonics& harmonics, ConstView left, ConstView right, double by_mass,
                     double by_stiffness) const {
    const Eigen::MatrixXd momenta = applied(Role::mass, harmonics, left),
                          forces = applied(Role::stiffness, harmonics, left);
    double total = 0;
    for (Index c = 0; c < harmonics.size(); ++c) {
      const int n = harmonic_of(harmonics, c);
      total += by_mass * n * n / 4 * dot(ConstView(momenta).row(c), right.row(c)) +
               by_stiffness / (n == 0 ? 2 : 4) * dot(ConstView(forces).row(c), right.row(c));
    }
    return total;
  }

  double kinetic_energy(const Evaluation& at, ConstView motion) const {
    return linear_form(at.harmonics(), motion, motion, std::pow(at.point()[at.size()], 2), 0);
  }

  double potential(const Evaluation& at, std::size_t element, ConstView inputs, double tolerance) {
    constexpr double rounding = 1e-14;  // Of the preload's work, which is subtracted.
    const System::Slot& slot = system_.elements[element];
    const Harmonics& harmonics = at.harmonics();
    const std::vector<double>& preload = rest_forces_[element];
    std::vector<Series<double>> rates;
    Eigen::VectorXd offsets(slot.inputs);
    for (Index i = 0; i < slot.inputs; ++i) {
      Eigen::VectorXd all = zeros(2 * harmonics.highest() + 1);
      for (int c = 0; c < harmonics.size(); ++c) all[harmonics.place(c)] = inputs(c, slot.first_input + i);
      const Series<double> motion(all);
      rates.push_back(motion.derivative());
      offsets[i] = motion(0);
      tolerance += rounding * std::abs(preload[i]) * (rates.back().amplitude() + std::abs(offsets[i]));
    }
    const WorkIntegral on_cycle(at.elements().machine(element), [&](double phase, const auto& forces) {
      double power = 0;
      for (int i = 0; i < slot.inputs; ++i) power += (forces[i] - preload[i]) * rates[i](phase);
      return (1 - phase / (2 * std::numbers::pi)) * power;
    });
    const WorkIntegral from_rest(straight_[element], [&](double phase, const auto& forces) {
      double power = 0;
      for (int i = 0; i < slot.inputs; ++i) power += (forces[i] - preload[i]) * offsets[i] / 2;
      return power * std::sin(phase);
    });
    const Eigen::VectorXd way = straight_motion(at_rest(element), sum(at_rest(element), 1, offsets));
    if (!straight_[element].evaluate(way, at.point()[at.size()], Derivatives::none).status) return std::nan("");
    return from_rest.up_to(std::numbers::pi, tolerance) + on_cycle.up_to(2 * std::numbers::pi, tolerance);
  }

  const System& system_;
  Eigen::MatrixXd mass_, stiffness_;
  Eigen::VectorXd scalars_, rest_inputs_;
  std::vector<StateMachine<double>> straight_;  // Each law, for the way from rest.
  std::vector<std::vector<double>> rest_forces_;
  Eigen::VectorXd measured_point_;
  double measured_ = 0;
};

}  // namespace eventhb::detail
