#pragma once

#include <algorithm>
#include <cmath>

#include "eventhb/analysis/detail/autonomous_curve.hpp"
#include "eventhb/balance/detail/kernels.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb::detail {

EVENTHB_INLINE Eigen::VectorXd roots_of_masses(const System& system) {
  Eigen::VectorXd masses = system.diagonal(Role::mass, system.scalars);
  if (!(masses.minCoeff() > 1e-12 * masses.maxCoeff())) masses.setOnes();
  return masses.cwiseSqrt();
}

inline std::vector<ScalarGroup> after_omega(std::vector<ScalarGroup> groups) {
  groups.insert(groups.begin(), ScalarGroup{omega_scalar});
  return groups;
}

EVENTHB_INLINE double Gauge::operator()(const Balance& balance, const Eigen::VectorXd& motion, double* gradient) const {
  const Eigen::Index m = balance.harmonics().size(), count = balance.system()->size;
  const Eigen::Index first = harmonic < 0 ? m % 2 : balance.harmonics().find(harmonic);
  const bool is_norm = weights.size() == 0;
  const Eigen::VectorXd factors = is_norm ? roots_of_masses(*balance.system()) : weights;
  double square = 0;
  for (Eigen::Index c = first; c < (harmonic < 0 ? m : first + 2); ++c) {
    double sum = 0;
    for (Eigen::Index i = 0; i < count; ++i) sum += factors[i] * motion[i * m + c];
    for (Eigen::Index i = 0; i < count; ++i) {
      const double value = is_norm ? factors[i] * motion[i * m + c] : sum;
      if (is_norm || i == 0) square += value * value;
      if (gradient != nullptr) gradient[i * m + c] = factors[i] * value;
    }
  }
  const double size = std::sqrt(square);
  if (gradient != nullptr && size > 0) Eigen::Map<Eigen::VectorXd>(gradient, balance.size()) /= size;
  return size;
}

EVENTHB_INLINE AutonomousCurve::AutonomousCurve(Balance& balance, const Eigen::VectorXd& point,
                                                const std::vector<ScalarGroup>& further)
    : BalanceCurve(balance, point, after_omega(further)), roots_of_mass_(roots_of_masses(*balance.system())) {
  anchor(point);
}

EVENTHB_INLINE Eigen::VectorXd AutonomousCurve::unit_rate(const Eigen::VectorXd& y) const {
  const Harmonics& harmonics = balance().harmonics();
  const int m = harmonics.size();
  Eigen::VectorXd rate = Eigen::VectorXd::Zero(balance().size());
  for (Eigen::Index i = 0; i < roots_of_mass_.size(); ++i) {
    for (int c = m % 2; c < m; c += 2) {
      const int n = (harmonics.place(c) + 1) / 2;
      rate[i * m + c] = roots_of_mass_[i] * n * y[i * m + c + 1];
      rate[i * m + c + 1] = -roots_of_mass_[i] * n * y[i * m + c];
    }
  }
  return rate.normalized();
}

EVENTHB_INLINE void AutonomousCurve::anchor(const Eigen::VectorXd& y) {
  anchor_ = unit_rate(y);
  const Eigen::Index m = balance().harmonics().size();
  for (Eigen::Index k = 0; k < anchor_.size(); ++k) rows_(k, 0) = roots_of_mass_[k / m] * anchor_[k];
}

EVENTHB_INLINE bool AutonomousCurve::accept(const Eigen::VectorXd& y) {
  if (unit_rate(y).dot(anchor_) > 0.8) return false;
  anchor(y);
  return true;
}

EVENTHB_INLINE Status AutonomousCurve::complete(const Eigen::VectorXd& y) {
  residual_[balance().size()] = rows_.col(0).dot(y);
  return {};
}

EVENTHB_INLINE ModeCurve::ModeCurve(Balance& balance, const Eigen::VectorXd& point, Gauge gauge)
    : AutonomousCurve(balance, point, {{zeta_scalar}, {}}), gauge_(std::move(gauge)) {
  rows_(rows_.rows() - 1, 1) = -1;
}

EVENTHB_INLINE Eigen::VectorXd ModeCurve::unknowns_at(const Eigen::VectorXd& point) const {
  Eigen::VectorXd y = unknowns_of(point);
  y[y.size() - 1] = gauge_(balance(), point);
  return y;
}

EVENTHB_INLINE Status ModeCurve::complete(const Eigen::VectorXd& y) {
  residual_[balance().size() + 1] = gauge_(balance(), y, rows_.col(1).data()) - y[y.size() - 1];
  return AutonomousCurve::complete(y);
}

EVENTHB_INLINE double ModeCurve::odd_part(const Eigen::VectorXd& vector) const {
  const Eigen::Index m = balance().harmonics().size();
  double largest = 0;
  for (Eigen::Index first = 0; first < balance().size(); first += m) {
    for (Eigen::Index c = m % 2 + 1; c < m; c += 2) largest = std::max(largest, std::abs(vector[first + c]));
  }
  return largest;
}

EVENTHB_INLINE void ModeCurve::make_even(Eigen::VectorXd& vector) const {
  const Eigen::Index m = balance().harmonics().size();
  for (Eigen::Index first = 0; first < balance().size(); first += m) {
    for (Eigen::Index c = m % 2 + 1; c < m; c += 2) vector[first + c] = 0;
  }
  vector[balance().size() + 1] = 0;
}

/// Whether the elements see so little of the first harmonic, beside a harmonic n, that its power n - 2 is rounding.
/// The determinant has that factor, and so no sign to speak of.
inline bool is_near_tip(const Balance& balance) {
  const Harmonics& harmonics = balance.harmonics();
  const Eigen::Index m = harmonics.size();
  Eigen::MatrixXd inputs(m, balance.system()->inputs.cols());
  collect(balance.system()->inputs, balance.point().data(), m, inputs.data());
  const double first = inputs.row(harmonics.find(1)).norm();
  for (Eigen::Index c = harmonics.find(1) + 2; c < m; c += 2) {
    const int n = (harmonics.place(static_cast<int>(c)) + 1) / 2;
    const double size = inputs.row(c).norm();
    if (first < 0.3 * size && std::pow(first / size, n - 2) < 1e-9) return true;
  }
  return false;
}

EVENTHB_INLINE Determinant ModeCurve::factor(const Eigen::VectorXd& border, const Eigen::VectorXd& sizes) {
  const Eigen::VectorXd& point = balance().point();
  const Eigen::Index n = balance().size();
  is_even_ = point[n + zeta_scalar] == 0 && odd_part(point) == 0;
  if (is_even_) {
    Eigen::VectorXd even = residual_;
    make_even(even);
    is_even_ = balance().backward_error(residual_.head(n) - even.head(n), sizes.head(n)) < 1e-14;
  }
  Determinant determinant = AutonomousCurve::factor(border, sizes);
  if (is_even_ && determinant.sign != Determinant::singular && is_near_tip(balance())) {
    determinant.sign = Determinant::unknown;
  }
  return determinant;
}

EVENTHB_INLINE void ModeCurve::solve(Eigen::VectorXd& vector) {
  const bool stays_even = is_even_ && odd_part(vector) <= odd_part(residual_);
  AutonomousCurve::solve(vector);
  if (stays_even) make_even(vector);
}

EVENTHB_INLINE void ModeCurve::solve_roughly(Eigen::VectorXd& vector) {
  is_even_ ? solve(vector) : AutonomousCurve::solve_roughly(vector);
}

EVENTHB_INLINE Eigen::VectorXd excited_point(const Balance& balance, const LinearMode& mode, const Gauge& gauge,
                                             double size) {
  const Eigen::Index n = balance.size(), m = balance.harmonics().size(), cosine = balance.harmonics().find(1);
  Eigen::VectorXd motion = Eigen::VectorXd::Zero(n), point = balance.point_at_rest();
  for (Eigen::Index i = 0; i < mode.shape.size(); ++i) {
    motion[i * m + cosine] = mode.shape[i].real();
    motion[i * m + cosine + 1] = -mode.shape[i].imag();
  }
  point.head(n) += size / gauge(balance, motion) * motion;
  point[n + omega_scalar] = mode.omega;
  point[n + zeta_scalar] = balance.form() == Form::complex ? std::clamp(mode.zeta, -0.99, 0.99) : mode.zeta;
  return point;
}

// The limit of small motions is the measure, not the Jacobian at rest: a stop without a gap has none.
EVENTHB_INLINE double linear_size(Balance& balance, const LinearMode& mode, const Gauge& gauge, double most) {
  const System& system = *balance.system();
  const auto residual_at = [&](double size) -> Eigen::VectorXd {
    if (balance.evaluate(excited_point(balance, mode, gauge, size), Derivatives::none)) return balance.residual();
    return Eigen::VectorXd::Constant(balance.size(), std::nan(""));
  };
  const Eigen::VectorXd unit = excited_point(balance, mode, gauge, 1) - excited_point(balance, mode, gauge, 0);
  const Eigen::VectorXd rates =
      system.diagonal(system.model.is_first_order ? Role::damping : Role::mass, system.scalars);
  const double inertia = std::pow(mode.omega, system.model.is_first_order ? 1 : 2) * unit.norm() *
                         rates.cwiseProduct(mode.shape.cwiseAbs()).norm() / mode.shape.norm();
  double size = std::min(most, std::max(1e-12 * most, 1e-6 * system.rest.norm() / unit.norm()));
  const Eigen::VectorXd at_rest = residual_at(0), limit = (residual_at(size) - at_rest) / size;
  while (size < most) {
    const double next = std::min(4 * size, most);
    if (!(((residual_at(next) - at_rest) / next - limit).norm() <= 1e-3 * inertia)) break;
    size = next;
  }
  return size;
}

EVENTHB_INLINE void require_autonomous_laws(const Description& model) {
  for (const Attachment& element : model.elements) {
    require(element.table->functions_of_time().empty(), "the law of element '", element.name,
            "' depends on time, so the model is not autonomous");
  }
}

}  // namespace eventhb::detail
