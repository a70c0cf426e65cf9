// The modes of a model that is linearised about its static equilibrium, with the elements' stiffness and damping
// there, in the coordinates that the system has. A structure's dissipation enters to first order. On a wheel they are
// those of the first harmonic's wave.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "eventhb/balance/detail/poles.hpp"
#include "eventhb/balance/detail/stiffness_rounding.hpp"
#include "eventhb/model/detail/skew_part.hpp"
#include "eventhb/support/detail/eigenvalues.hpp"

namespace eventhb::detail {

struct LinearMode {
  double omega = 0;
  double zeta = 0;
  Eigen::MatrixXd shape{};  ///< Two columns: the motion is the first times cos τ plus the second times sin τ.
};

inline std::size_t nearest_frequency(const std::vector<double>& frequencies, double omega) {
  const auto is_nearer = [omega](double a, double b) { return std::abs(a - omega) < std::abs(b - omega); };
  return std::min_element(frequencies.begin(), frequencies.end(), is_nearer) - frequencies.begin();
}

/// The cosine and the sine of a shape on the DOFs; on a wheel, of sector 0.
inline Eigen::MatrixXd shape_on_dofs(const System& system, ConstView shape) {
  Eigen::MatrixXd series = zeros(system.size, 3);
  copy(shape, View(series).columns(1, 2));
  return matrix_of(ConstView(dofs_of(system, series)).columns(1, 2));
}

/// The eigenpairs of a real form whose values span many orders, as those of a reduction do. The rounding of the highest
/// blurs the lowest, so these are found again among themselves.
inline SymmetricEigen eigen_by_levels(ConstView form, int parts) {
  constexpr double level = 1e-6;
  constexpr int refinements = 2;
  SymmetricEigen eigen = hermitian_eigen(form, parts);
  double top = largest_size(eigen.values);
  for (int pass = 0; pass < refinements; ++pass) {
    top *= level;
    Index first = 0, end = eigen.values.size();
    while (first < end && eigen.values[first] > top) ++first;
    while (first < end && eigen.values[end - 1] < -top) --end;
    if (first == end) break;
    const View low = View(eigen.vectors).columns(first, end - first);
    const SymmetricEigen own = hermitian_eigen(transposed_product(low, product(form, low)), parts);
    copy(product(low, own.vectors), low);
    copy(own.values, View(eigen.values).segment(first, end - first));
  }
  return eigen;
}

class LinearModes {
 public:
  explicit LinearModes(const std::shared_ptr<const System>& system)
      : system_(system),
        is_first_order_(system->model.is_first_order),
        matrices_(*system, 1),
        coordinates_(system->size),
        n_(matrices_.size()),
        mass_(matrices_.of(Role::mass, system->scalars)),
        stiffness_(matrices_.of(Role::stiffness, system->scalars)),
        damping_(matrices_.of(Role::damping, system->scalars)),
        structural_damping_(matrices_.of(Role::structural_damping, system->scalars)),
        element_load_(zeros(n_)) {
    constexpr double negligible = 1e-9;  // A skew part this small is the rounding of a projection.
    const Eigen::MatrixXd outputs =
        matrices_.parts() == 1 ? dense_of(system->outputs) : conjugated(system->outputs.of_harmonic(1));
    add_product(1, ConstView(outputs).head(n_), patternless(outputs.cols()), element_load_);
    Balance balance(system, {1});
    if (const Evaluation& rest = balance.at(balance.point_at_rest()); rest.status()) {
      add_multiple(1, matrices_.slopes(rest, 0), stiffness_);
      add_multiple(1 / system->scalars[omega_scalar], matrices_.slopes(rest, 1), damping_);
    }
    kept_damping_ = is_first_order_ ? damping_ : part_of(damping_, -1);
    const bool has_symmetric_modes = !is_first_order_ && solve_symmetric();
    is_symmetric_ = has_symmetric_modes ? !has_skew_forces()
                                        : !is_first_order_ && norm(kept_damping_) <= negligible * norm(damping_) &&
                                              norm(part_of(stiffness_, -1)) <= negligible * norm(stiffness_);
    if (!is_symmetric_ || !has_symmetric_modes) solve_general();
  }

  /// Whether M and K alone decide the frequencies: nothing is gyroscopic or circulatory.
  bool is_symmetric() const { return is_symmetric_; }

  const System& system() const { return *system_; }
  Index rigid_count() const { return std::ssize(rigid_); }

  /// Of those that oscillate, ascending.
  const std::vector<double>& frequencies() const { return frequencies_; }

  /// A structure's lowest frequency. Without one, or for a first-order system, the size of the eigenvalues.
  double typical_rate() const {
    if (!is_first_order_ && !frequencies_.empty()) return frequencies_[0];
    if (const double rate = is_first_order_ ? balanced_rate() : 0; rate > 0) return rate;
    const bool has_mass = !is_zero(mass_);
    const double ratio = norm(stiffness_) / norm(has_mass ? mass_ : damping_);
    if (ratio > 0 && std::isfinite(ratio)) return has_mass ? std::sqrt(ratio) : ratio;
    return has_mass && !is_zero(damping_) ? norm(damping_) / norm(mass_) : 1;
  }

  std::size_t nearest(double omega) const { return nearest_frequency(frequencies_, omega); }

  /// That of a structure has unit mass.
  LinearMode mode(std::size_t index) const {
    constexpr int passes = 3;  // Each gains nine digits.
    LinearMode found{frequencies_.at(index), 0, zeros(n_, 2)};
    if (roots_.empty()) {
      copy(ConstView(shapes_).col(columns_[index]), View(found.shape).col(0));
    } else {
      found.zeta = -roots_[index].real() / found.omega;
      found.shape = inverse_iteration(roots_[index], kept_damping_, patternless(n_), passes);
    }
    if (is_first_order_) return found;
    const auto form = [&](const Eigen::MatrixXd& matrix) { return dot(found.shape, product(matrix, found.shape)); };
    found.zeta += (form(damping_) + form(structural_damping_) / found.omega) / (2 * found.omega * form(mass_));
    if (matrices_.parts() == 2 && roots_.empty()) {  // The imaginary part of the stiffness dissipates too.
      const Eigen::MatrixXd turned = real_form(ConstView(found.shape).col(0));
      found.zeta += dot(ConstView(turned).col(1), image(stiffness_, ConstView(turned).col(0))) /
                    (2 * found.omega * found.omega * form(mass_));
    }
    found.shape = in_coordinates(found.shape);
    scale(found.shape, 1 / std::sqrt(modal_mass(found.shape)));
    return found;
  }

  /// The response to the elements' forces at a frequency, which need not be a natural one.
  LinearMode response_at(double omega) const {
    return {omega, 0, in_coordinates(inverse_iteration({0, omega}, damping_, element_load_, 1))};
  }

 private:
  /// The size of E⁻¹A in comparable unknowns, without the constraints.
  double balanced_rate() const {
    const Eigen::VectorXd units = system_->in_own_units(constant_vector(n_, 1));
    Eigen::MatrixXd of_rates = damping_, of_values = stiffness_;
    for (Eigen::MatrixXd* terms : {&of_rates, &of_values}) scale_columns(*terms, units);
    std::vector<double> rates;
    for (Index i = 0; i < n_; ++i) {
      if (const double inertia = norm(ConstView(of_rates).row(i)); inertia > 0)
        rates.push_back(norm(ConstView(of_values).row(i)) / inertia);
    }
    return rates.empty() ? 0 : norm(rates) / std::sqrt(static_cast<double>(rates.size()));
  }

  /// A wave's real form moves both ways round. The phasor of the wave itself is half of cosine - i sine.
  Eigen::MatrixXd in_coordinates(const Eigen::MatrixXd& shape) const {
    if (matrices_.parts() == 1) return shape;
    return matrix_from(coordinates_, 2, [&](Index i, Index k) {
      if (2 * i >= n_) return 0.0;
      return k == 0 ? (shape(2 * i, 0) + shape(2 * i + 1, 1)) / 2 : (shape(2 * i, 1) - shape(2 * i + 1, 0)) / 2;
    });
  }

  /// Of the cosine and the sine together, in the system's coordinates.
  double modal_mass(const Eigen::MatrixXd& shape) const {
    if (matrices_.parts() == 1) return dot(shape, product(mass_, shape));
    const Eigen::MatrixXd phasor = conjugated(ConstView(vector_of(transposed(shape))).head(n_));
    return dot(phasor, product(mass_, phasor));
  }

  /// Whether gyroscopic or circulatory forces couple the modes of the symmetric parts.
  bool has_skew_forces() const {
    const int parts = matrices_.parts();
    Eigen::VectorXd squares = zeros(n_);
    for (std::size_t k = 0; k < frequencies_.size(); ++k) {
      fill(View(squares).segment(parts * columns_[k], parts), frequencies_[k] * frequencies_[k]);
    }
    const auto matters = [&](const Eigen::MatrixXd& matrix, double power) {
      const Eigen::MatrixXd skew = dense_of(resolved_skew(sparse_of(matrix)));
      if (is_zero(skew)) return false;
      const Eigen::MatrixXd modes = real_form(shapes_, parts);
      return !is_negligible_in_modes(transposed_product(modes, product(skew, modes)),
                                     vector_from(n_, [&](Index k) { return std::pow(squares[k], power); }));
    };
    return matters(mass_, 0) || matters(damping_, 0.5) || matters(stiffness_, 1);
  }

  /// Of the modes with these ascending squared frequencies and unit mass, those that are rigid: as far as K's digits
  /// tell, or because the elements feel them only through the error of their shapes, so that they were grounded.
  std::vector<Index> rigid_modes(ConstView squares, ConstView shapes) const {
    constexpr double rounding = 1e-14;  // Of the terms of a mode's energy.
    constexpr double blur = 1e-24;      // Of the highest squared frequency.
    constexpr double grounded = 1e-2;   // Of the squared frequency that the ground's spring would give.
    const System& system = *system_;
    const StiffnessRounding of_stiffness(system, {system.scalars});
    const Sparse stiffness = sparse_of(stiffness_);
    const bool has_ground = !system.model.is_cyclic() || diameter_of(system.model, 1) == 0;
    const Eigen::MatrixXd ground = has_ground ? matrices_.of(Role::ground, system.scalars) : zeros(n_, n_);
    return rigid_among(squares, [&](Index k) {
      Eigen::MatrixXd shape = zeros(n_, 2);
      add_multiple(matrices_.parts(), shapes.col(k), View(shape).col(0));  // Half of it is the wave's.
      EnergyRounding own = of_stiffness(shape_on_dofs(system, in_coordinates(shape)));
      own.computed += rounding * gross_energy(stiffness, shapes.col(k)) + blur * largest_size(squares);
      own.computed += grounded * std::max(0.0, dot(shapes.col(k), image(ground, shapes.col(k))));
      return own;
    });
  }

  /// Fails if the mass is not positive definite.
  bool solve_symmetric() {
    constexpr double uncoupled = 1e-12, least_mass = 1e-10;  // With a unit diagonal.
    const int parts = matrices_.parts();                     // A real form has each mode twice.
    const Eigen::VectorXd scales = vector_from(n_, [&](Index i) { return 1 / std::sqrt(mass_(i, i)); });
    if (!all_finite(scales)) return false;
    Eigen::MatrixXd standard = part_of(stiffness_, 1), mass = part_of(mass_, 1), basis;
    for (Eigen::MatrixXd* matrix : {&standard, &mass}) {
      scale_rows(*matrix, scales);
      scale_columns(*matrix, scales);
    }
    Eigen::MatrixXd coupling = mass;
    add_multiple(-1, identity(n_), coupling);
    if (largest_size(coupling) > uncoupled) {
      const SymmetricEigen masses = hermitian_eigen(mass, parts);
      if (!(masses.values[n_ - 1] > least_mass)) return false;
      basis = masses.vectors;
      scale_columns(basis, vector_from(n_, [&](Index i) { return 1 / std::sqrt(masses.values[i]); }));
      standard = transposed_product(basis, product(standard, basis));
    }
    const SymmetricEigen modes = eigen_by_levels(standard, parts);
    const Index count = n_ / parts;
    const Eigen::VectorXd squares = vector_from(count, [&](Index k) { return modes.values[n_ - parts * (k + 1)]; });
    shapes_ = matrix_from(n_, count, [&](Index i, Index k) { return modes.vectors(i, n_ - parts * (k + 1)); });
    if (basis.size() > 0) shapes_ = product(basis, shapes_);
    scale_rows(shapes_, scales);
    rigid_ = rigid_modes(squares, shapes_);
    for (Index k = 0; k < count; ++k) {
      if (!(squares[k] > 0) || std::find(rigid_.begin(), rigid_.end(), k) != rigid_.end()) continue;
      frequencies_.push_back(std::sqrt(squares[k]));
      columns_.push_back(k);
    }
    return true;
  }

  /// If there are modes of the symmetric part, it is solved on those, where the rigid ones can be given no stiffness.
  void solve_general() {
    constexpr double odd_factor = 0.377;  // The shift is a real λ, which this keeps off the roots of a round model.
    /// Rounding splits a double real root by its square root. Relative to the typical frequency, and to the root.
    constexpr double least_frequency = 1e-7, least_angle = 1e-5;
    constexpr double without_mass = 1e6;  // Of the lowest frequency: a reduction puts such motions beyond it.
    constexpr Index most_modes = 200;     // More would be too dear, and hardly change the low ones.
    const int parts = matrices_.parts();
    Eigen::MatrixXd mass = mass_, damping = kept_damping_, stiffness = stiffness_;
    if (shapes_.size() > 0) {
      Index count = std::min(shapes_.cols(), most_modes / parts);
      for (std::size_t k = 0; k < frequencies_.size() && system_->model.subspace; ++k) {
        if (frequencies_[k] > without_mass * frequencies_[0]) count = std::min(count, columns_[k]);
      }
      const Eigen::MatrixXd modes = real_form(ConstView(shapes_).columns(0, count), parts);
      const auto in_modes = [&](ConstView matrix) { return transposed_product(modes, product(matrix, modes)); };
      mass = identity(modes.cols());
      add_multiple(1, in_modes(part_of(mass_, -1)), mass);
      damping = in_modes(damping);
      stiffness = in_modes(stiffness);
      for (const Index k : rigid_) {
        for (Index i = parts * k; i < std::min(parts * (k + 1), modes.cols()); ++i) stiffness(i, i) = 0;
      }
    }
    frequencies_.clear();
    const double ratio = norm(stiffness) / norm(is_first_order_ ? damping : mass);
    if (!(ratio > 0) || std::isinf(ratio)) return;
    const double typical = is_first_order_ ? ratio : std::sqrt(ratio);
    for (const Complex root : quadratic_eigenvalues(mass, damping, stiffness, odd_factor * typical, false, parts)) {
      if (root.imag() <= std::max(least_frequency * typical, least_angle * std::abs(root))) continue;
      const auto place = std::upper_bound(frequencies_.begin(), frequencies_.end(), std::abs(root));
      roots_.insert(roots_.begin() + (place - frequencies_.begin()), root);
      frequencies_.insert(place, std::abs(root));
    }
  }

  /// The largest entry of the result is cos τ.
  Eigen::MatrixXd inverse_iteration(Complex rate, const Eigen::MatrixXd& damping, ConstView load, int passes) const {
    constexpr double offset = 1e-9;  // Keeps the matrix regular at an exact root.
    rate *= Complex(1 + offset, offset);
    Lu<Complex> lu;
    const ViewOf<Complex> matrix = lu.reset(n_);
    for (Index j = 0; j < n_; ++j) {
      for (Index i = 0; i < n_; ++i) matrix(i, j) = rate * (rate * mass_(i, j) + damping(i, j)) + stiffness_(i, j);
    }
    lu.factor_in_place();
    Eigen::MatrixXd shape = zeros(n_, 2);
    copy(load, View(shape).col(0));
    std::vector<Complex> phasors(n_);
    for (int pass = 0; pass < passes; ++pass) {
      if (pass > 0) shape = product(is_first_order_ ? damping : mass_, shape);
      for (Index i = 0; i < n_; ++i) phasors[i] = {shape(i, 0), -shape(i, 1)};
      lu.solve(phasors);
      const Complex largest = *std::max_element(phasors.begin(), phasors.end(),
                                                [](Complex a, Complex b) { return std::abs(a) < std::abs(b); });
      shape = matrix_from(n_, 2, [&](Index i, Index k) {
        return k == 0 ? (phasors[i] / largest).real() : -(phasors[i] / largest).imag();
      });
    }
    return shape;
  }

  std::shared_ptr<const System> system_;
  bool is_first_order_, is_symmetric_ = false;
  HarmonicMatrices matrices_;
  Index coordinates_, n_;
  Eigen::MatrixXd mass_, stiffness_, damping_, structural_damping_;
  Eigen::MatrixXd kept_damping_;  // What the eigenproblem takes in: a structure's gyroscopic part, or all of E.
  Eigen::VectorXd element_load_;
  std::vector<double> frequencies_;
  std::vector<Complex> roots_;          // Only of the general problem.
  Eigen::MatrixXd shapes_;              // All of the symmetric one, if the mass allows it.
  std::vector<Index> columns_, rigid_;  // Those of them that oscillate, and those that are rigid.
};

}  // namespace eventhb::detail
