#pragma once

#include <algorithm>
#include <cmath>

#include "eventhb/analysis/detail/linear_modes.hpp"
#include "eventhb/balance/detail/poles.hpp"
#include "eventhb/model/detail/ritz_basis.hpp"
#include "eventhb/support/detail/linkage.hpp"
#include "eventhb/support/detail/lu.hpp"

namespace eventhb::detail {

/// Adds W_out J W_inᵀ, where J leads from one coefficient of the first harmonic to the force's cosine.
inline void add_linearised_elements(const Balance& balance, int coefficient, double factor, Eigen::MatrixXd& to) {
  const System& system = *balance.system();
  Eigen::MatrixXd forces = Eigen::MatrixXd::Zero(system.size, system.inputs.cols());
  for (std::size_t e = 0; e < system.elements.size(); ++e) {
    const System::Slot& slot = system.elements[e];
    for (Eigen::Index i = 0; i < slot.inputs; ++i) {
      for (Eigen::Index o = 0; o < slot.outputs; ++o) {
        const double slope = factor * balance.elements().jacobian(e)(2 * o, 2 * i + coefficient);
        if (!std::isfinite(slope)) continue;
        for (Sparse::InnerIterator out(system.outputs, slot.first_output + o); out; ++out) {
          forces(out.row(), slot.first_input + i) += slope * out.value();
        }
      }
    }
  }
  for (Eigen::Index j = 0; j < forces.cols(); ++j) {
    if (forces.col(j).isZero(0)) continue;
    for (Sparse::InnerIterator in(system.inputs, j); in; ++in) to.col(in.row()) += in.value() * forces.col(j);
  }
}

/// The real part of shapeᴴ matrix shape.
inline double real_form(const Eigen::MatrixXd& matrix, const Eigen::VectorXcd& shape) {
  const Eigen::VectorXd real = shape.real(), imaginary = shape.imag();
  return real.dot(matrix * real) + imaginary.dot(matrix * imaginary);
}

EVENTHB_INLINE LinearModes::LinearModes(const std::shared_ptr<const System>& system)
    : is_first_order_(system->model.is_first_order),
      mass_(system->matrix(Role::mass, system->scalars)),
      stiffness_(system->matrix(Role::stiffness, system->scalars)),
      damping_(system->matrix(Role::damping, system->scalars)),
      structural_damping_(system->matrix(Role::structural_damping, system->scalars)) {
  element_load_ = system->outputs * patternless(system->outputs.cols());
  Balance balance(system, {1});
  if (balance.evaluate(balance.point_at_rest())) {
    add_linearised_elements(balance, 0, 1, stiffness_);
    add_linearised_elements(balance, 1, 1 / system->scalars[omega_scalar], damping_);
  }
  kept_damping_ = damping_;
  if (!is_first_order_) kept_damping_ = (damping_ - damping_.transpose()) / 2;
  const bool is_plain = kept_damping_.norm() <= 1e-9 * damping_.norm() &&
                        (stiffness_ - stiffness_.transpose()).norm() <= 1e-9 * stiffness_.norm();
  // The general problem is too dear for a large structure, whose symmetric part is a good start.
  if (!is_first_order_ && (is_plain || system->size > 200) && solve_symmetric()) return;
  const double inertia = is_first_order_ ? damping_.norm() : mass_.norm();
  if (inertia == 0 || stiffness_.isZero(0)) return;
  solve_general(is_first_order_ ? stiffness_.norm() / inertia : std::sqrt(stiffness_.norm() / inertia));
}

EVENTHB_INLINE bool LinearModes::solve_symmetric() {
  if (!(mass_.diagonal().minCoeff() > 0)) return false;
  const Eigen::VectorXd scales = mass_.diagonal().cwiseSqrt().cwiseInverse();
  const auto scaled = [&](const Eigen::MatrixXd& matrix) -> Eigen::MatrixXd {
    return (matrix + matrix.transpose()).cwiseProduct(scales * scales.transpose()) / 2;
  };
  Eigen::MatrixXd standard = scaled(stiffness_), basis;
  if (const Eigen::MatrixXd mass = scaled(mass_); !mass.isIdentity(1e-12)) {
    const SymmetricEigen masses = symmetric_eigen(mass);
    if (!(masses.values.minCoeff() > 1e-10)) return false;
    basis = masses.vectors * masses.values.cwiseSqrt().cwiseInverse().asDiagonal();
    standard = Eigen::MatrixXd(basis.transpose()) * Eigen::MatrixXd(standard * basis);
  }
  const SymmetricEigen modes = symmetric_eigen(standard);
  const double rounding = 1e-14 * modes.values.cwiseAbs().maxCoeff();
  for (const double square : modes.values.reverse()) {
    if (square > rounding) frequencies_.push_back(std::sqrt(square));
  }
  shapes_ = modes.vectors.leftCols(static_cast<Eigen::Index>(frequencies_.size())).rowwise().reverse();
  if (basis.size() > 0) shapes_ = basis * shapes_;
  shapes_ = scales.asDiagonal() * shapes_;
  return true;
}

EVENTHB_INLINE void LinearModes::solve_general(double frequency) {
  // The shift is a real λ, and an odd factor keeps it off the roots of a model with round numbers.
  for (const Complex root : quadratic_eigenvalues(mass_, kept_damping_, stiffness_, 0.377 * frequency)) {
    if (root.imag() > 1e-7 * frequency && root.imag() > 1e-5 * std::abs(root)) roots_.push_back(root);
  }
  std::sort(roots_.begin(), roots_.end(), [](Complex a, Complex b) { return std::abs(a) < std::abs(b); });
  for (const Complex root : roots_) frequencies_.push_back(std::abs(root));
}

// The complex matrix is written as a real one of twice the size.
EVENTHB_INLINE Eigen::VectorXcd LinearModes::inverse_iteration(Complex rate, const Eigen::MatrixXd& damping,
                                                               const Eigen::VectorXd& load, int passes) const {
  const Eigen::Index n = mass_.rows();
  rate *= Complex(1 + 1e-9, 1e-9);
  const Eigen::MatrixXd real = (rate * rate).real() * mass_ + rate.real() * damping + stiffness_;
  const Eigen::MatrixXd imaginary = (rate * rate).imag() * mass_ + rate.imag() * damping;
  Eigen::MatrixXd both(2 * n, 2 * n);
  both << real, -imaginary, imaginary, real;
  Lu<> lu;
  lu.factor(both);
  Eigen::VectorXd shape = Eigen::VectorXd::Zero(2 * n);
  shape.head(n) = load;
  const Eigen::MatrixXd& inertia = is_first_order_ ? damping : mass_;
  for (int pass = 0; pass < passes; ++pass) {
    for (const Eigen::Index half : {Eigen::Index{0}, n}) {
      if (pass > 0) shape.segment(half, n) = inertia * Eigen::VectorXd(shape.segment(half, n));
    }
    lu.solve(shape);
    shape.normalize();
  }
  Eigen::VectorXcd result(n);
  for (Eigen::Index i = 0; i < n; ++i) result[i] = Complex(shape[i], shape[n + i]);
  Eigen::Index largest = 0;
  result.cwiseAbs().maxCoeff(&largest);
  return result / Complex(result[largest]);
}

EVENTHB_INLINE std::size_t LinearModes::nearest(double omega) const {
  const auto is_nearer = [omega](double a, double b) { return std::abs(a - omega) < std::abs(b - omega); };
  return std::min_element(frequencies_.begin(), frequencies_.end(), is_nearer) - frequencies_.begin();
}

EVENTHB_INLINE LinearMode LinearModes::mode(std::size_t index) const {
  LinearMode found{.omega = frequencies_.at(index)};
  if (roots_.empty()) {
    found.shape = shapes_.col(static_cast<Eigen::Index>(index)).cast<Complex>();
  } else {
    found.zeta = -roots_[index].real() / found.omega;
    found.shape = inverse_iteration(roots_[index], kept_damping_, patternless(mass_.rows()), 3);
  }
  if (is_first_order_) return found;
  const double loss = real_form(damping_, found.shape) + real_form(structural_damping_, found.shape) / found.omega;
  found.zeta += loss / (2 * found.omega * real_form(mass_, found.shape));
  return found;
}

EVENTHB_INLINE LinearMode LinearModes::response_at(double omega) const {
  return {omega, 0, inverse_iteration({0, omega}, damping_, element_load_, 1)};
}

}  // namespace eventhb::detail
