#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <numbers>

#include "eventhb/analysis/energy.hpp"
#include "eventhb/balance/detail/kernels.hpp"
#include "eventhb/states/detail/quadrature.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb {

namespace detail {

/// Integrates a function of a law's forces by Gauss panels, which are halved until they agree.
class WorkIntegral {
 public:
  using Integrand = std::function<double(double phase, const std::vector<double>& forces)>;

  WorkIntegral(const StateMachine<double>& machine, Integrand integrand)
      : machine_(machine), integrand_(std::move(integrand)) {}

  /// From τ = 0.
  double up_to(double end, double tolerance) const {
    double sum = 0, begin = 0;
    for (const Event<double>& event : machine_.events()) {
      if (event.phase <= begin || event.phase >= end) continue;
      sum += refined(begin, event.phase, panel(begin, event.phase), tolerance);
      begin = event.phase;
    }
    return sum + refined(begin, end, panel(begin, end), tolerance);
  }

 private:
  struct Panel {
    double value = 0;
    double rounding = 0;
  };

  Panel panel(double begin, double end) const {
    static const std::vector<QuadratureNode<double>> rule = gauss_rule<double>(16);
    Panel sum;
    for (const QuadratureNode<double>& node : rule) {
      const double phase = begin + node.place * (end - begin);
      const double term = node.weight * (end - begin) * integrand_(phase, machine_.at(phase).forces);
      sum = {sum.value + term, sum.rounding + 1e-13 * std::abs(term)};
    }
    return sum;
  }

  double refined(double begin, double end, Panel whole, double tolerance) const {
    const double middle = (begin + end) / 2;
    const Panel left = panel(begin, middle), right = panel(middle, end);
    const double error = std::abs(left.value + right.value - whole.value);
    if (!(error > tolerance + whole.rounding) || end - begin < 1e-4) return left.value + right.value;
    return refined(begin, middle, left, tolerance) + refined(middle, end, right, tolerance);
  }

  const StateMachine<double>& machine_;
  Integrand integrand_;
};

EVENTHB_INLINE EnergyMeter::EnergyMeter(const Balance& balance) : balance_(&balance), rest_(balance.point_at_rest()) {
  const System& system = *balance.system();
  const Eigen::VectorXd scalars = balance.point().tail(system.scalars.size());
  mass_ = system.matrix(Role::mass, scalars);
  stiffness_ = system.matrix(Role::stiffness, scalars);
  rest_inputs_.resize(system.inputs.cols());
  collect(system.inputs, system.rest.data(), 1, rest_inputs_.data());
  for (std::size_t e = 0; e < system.elements.size(); ++e) {
    const System::Slot& slot = system.elements[e];
    const Attachment& element = system.model.elements[e];
    const auto is_same = [](const Direction& a, const Direction& b) { return a.entries() == b.entries(); };
    require(std::equal(element.inputs.begin(), element.inputs.end(), element.outputs.begin(), element.outputs.end(),
                       is_same),
            "element '", element.name, "' has no potential energy: its forces do not act along its inputs");
    StateMachine<double>& machine = straight_.emplace_back(*element.table, 1);
    for (int i = 0; i < slot.parameters; ++i) {
      machine.set_parameter(i, value_of(system.model.parameters[slot.first_formula + i].formula, scalars));
    }
    for (std::size_t i = 0; i < slot.internals.size(); ++i) machine.set_initial(static_cast<int>(i), slot.internals[i]);
    Eigen::VectorXd still = Eigen::VectorXd::Zero(3 * static_cast<Eigen::Index>(slot.inputs));
    for (Eigen::Index i = 0; i < slot.inputs; ++i) still[3 * i] = rest_inputs_[slot.first_input + i];
    const bool has_force = bool(machine.evaluate(still, scalars[omega_scalar], Derivatives::none).status);
    rest_forces_.push_back(has_force ? machine.at(0).forces : std::vector<double>(slot.outputs, 0.0));
  }
}

EVENTHB_INLINE Eigen::VectorXd EnergyMeter::inputs_of(const Eigen::VectorXd& motion) const {
  const Sparse& directions = balance_->system()->inputs;
  Eigen::VectorXd inputs(directions.cols() * balance_->harmonics().size());
  collect(directions, motion.data(), balance_->harmonics().size(), inputs.data());
  return inputs;
}

EVENTHB_INLINE double EnergyMeter::linear_form(const Eigen::VectorXd& left, const Eigen::VectorXd& right,
                                               double by_mass, double by_stiffness) const {
  const Harmonics& harmonics = balance_->harmonics();
  const Eigen::Index m = harmonics.size();
  double sum = 0;
  for (int c = 0; c < m; ++c) {
    const int n = (harmonics.place(c) + 1) / 2;
    const double inertia = by_mass * n * n / 4, spring = by_stiffness / (n == 0 ? 2 : 4);
    for (Eigen::Index j = 0; j < mass_.cols(); ++j) {
      for (Eigen::Index i = 0; i < mass_.rows(); ++i) {
        sum += left[i * m + c] * (inertia * mass_(i, j) + spring * stiffness_(i, j)) * right[j * m + c];
      }
    }
  }
  return sum;
}

EVENTHB_INLINE double EnergyMeter::potential(std::size_t element, const Eigen::VectorXd& inputs, double tolerance) {
  const System::Slot& slot = balance_->system()->elements[element];
  const Harmonics& harmonics = balance_->harmonics();
  const std::vector<double>& preload = rest_forces_[element];
  std::vector<Series<double>> rates;
  Eigen::VectorXd way = Eigen::VectorXd::Zero(3 * static_cast<Eigen::Index>(slot.inputs));
  for (Eigen::Index i = 0; i < slot.inputs; ++i) {
    Eigen::VectorXd all = Eigen::VectorXd::Zero(2 * harmonics.highest() + 1);
    for (int c = 0; c < harmonics.size(); ++c)
      all[harmonics.place(c)] = inputs[(slot.first_input + i) * harmonics.size() + c];
    const Series<double> motion(all);
    rates.push_back(motion.derivative());
    way[3 * i + 1] = -motion(0) / 2;
    way[3 * i] = rest_inputs_[slot.first_input + i] - way[3 * i + 1];
    tolerance += 1e-14 * std::abs(preload[i]) * (rates.back().amplitude() + std::abs(motion(0)));
  }
  const WorkIntegral on_cycle(balance_->elements().machine(element), [&](double phase, const auto& forces) {
    double power = 0;
    for (int i = 0; i < slot.inputs; ++i) power += (forces[i] - preload[i]) * rates[i](phase);
    return (1 - phase / (2 * std::numbers::pi)) * power;
  });
  const WorkIntegral from_rest(straight_[element], [&](double phase, const auto& forces) {
    double power = 0;
    for (Eigen::Index i = 0; i < slot.inputs; ++i) power -= (forces[i] - preload[i]) * way[3 * i + 1];
    return power * std::sin(phase);
  });
  if (!straight_[element].evaluate(way, balance_->point()[balance_->size()], Derivatives::none).status)
    return std::nan("");
  return from_rest.up_to(std::numbers::pi, tolerance) + on_cycle.up_to(2 * std::numbers::pi, tolerance);
}

EVENTHB_INLINE double EnergyMeter::value() {
  const Eigen::VectorXd& point = balance_->point();
  if (measured_point_.size() > 0 && point == measured_point_) return measured_;
  measured_point_ = point;
  const Eigen::VectorXd motion = point - rest_, inputs = inputs_of(motion);
  const double kinetic = linear_form(motion, motion, std::pow(point[balance_->size()], 2), 0);
  measured_ = kinetic + linear_form(motion, motion, 0, 1);
  for (std::size_t e = 0; e < straight_.size(); ++e) measured_ += potential(e, inputs, 1e-12 * kinetic);
  return measured_;
}

// The gradient of the mean potential by the coefficients is the force's own coefficients.
EVENTHB_INLINE double EnergyMeter::slope(const Eigen::VectorXd& direction) const {
  const Eigen::Index n = balance_->size(), m = balance_->harmonics().size();
  const double omega = balance_->point()[n];
  const Eigen::VectorXd motion = balance_->point() - rest_, change = inputs_of(direction);
  double sum = 2 * linear_form(motion, direction, omega * omega, 1);
  sum += linear_form(motion, motion, 2 * omega * direction[n], 0);
  Eigen::Index k = 0;
  for (const std::vector<double>& preloads : rest_forces_) {
    for (const double preload : preloads) {
      for (Eigen::Index c = 0; c < m; ++c, ++k) {
        const double force = balance_->elements().forces()[k];
        sum += (c < m % 2 ? force - preload : force / 2) * change[k];
      }
    }
  }
  return sum;
}

EVENTHB_INLINE int EnergyMeter::dissipating_element() const {
  const Harmonics& harmonics = balance_->harmonics();
  const Eigen::Index m = harmonics.size();
  const Eigen::VectorXd motion = balance_->point() - rest_, inputs = inputs_of(motion);
  const Eigen::VectorXd& forces = balance_->elements().forces();
  const double kinetic = linear_form(motion, motion, std::pow(balance_->point()[balance_->size()], 2), 0);
  for (std::size_t e = 0; e < straight_.size(); ++e) {
    const System::Slot& slot = balance_->system()->elements[e];
    double work = 0, gross = kinetic;
    for (Eigen::Index i = slot.first_input; i < slot.first_input + slot.inputs; ++i) {
      gross += inputs.segment(i * m, m).norm() * forces.segment(i * m, m).norm();
      for (Eigen::Index c = m % 2, k = i * m + c; c < m; c += 2, k += 2) {
        const int n = (harmonics.place(static_cast<int>(c)) + 1) / 2;
        work += n * (forces[k] * inputs[k + 1] - forces[k + 1] * inputs[k]);
      }
    }
    if (std::abs(work) > 1e-8 * gross) return static_cast<int>(e);
  }
  return -1;
}

}  // namespace detail

EVENTHB_INLINE double energy(const Solution& solution) {
  const detail::SolutionData& data = solution.data();
  detail::require(!data.system->model.is_first_order, "a first-order system has no kinetic and potential energy");
  detail::Balance balance(data.system, data.harmonics, data.form);
  const Status status = balance.evaluate(data.point, Derivatives::none);
  detail::require(bool(status), "this motion has no energy: ", status.reason);
  detail::EnergyMeter meter(balance);
  if (const int element = meter.dissipating_element(); element >= 0) {
    detail::reject("element '", data.system->model.elements[element].name,
                   "' has no potential energy: it gains or loses energy on this motion");
  }
  return meter.value();
}

}  // namespace eventhb
