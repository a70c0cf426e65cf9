// The damping matrix that gives each mode of M and K its ratio, and its derivatives as M and K change.
//
// With A = M⁻¹K it is D = M g(A), where g(λ) = 2ζ sqrt(λ). In the modes A is diagonal, and the derivatives of g(A) are
// products with the divided differences of g (Daleckii and Krein). They hold where eigenvalues meet, too.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "eventhb/model/detail/dense_modes.hpp"
#include "eventhb/model/detail/formulas.hpp"
#include "eventhb/support/detail/cholesky.hpp"
#include "eventhb/support/detail/eigenvalues.hpp"

namespace eventhb::detail {

class ModalDampingMatrix {
 public:
  /// The symmetric parts of M and K count. If `is_modal`, only their diagonals count. `frequency` is a typical one.
  ModalDampingMatrix(ConstView mass, ConstView stiffness, bool is_modal, const std::vector<double>& ratios,
                     double frequency)
      : n_(mass.rows()), is_modal_(is_modal) {
    is_modal ? take_diagonals(mass, stiffness) : find_modes(mass, stiffness, frequency * frequency);
    frequencies_ = vector_from(n_, [&](Index j) { return std::sqrt(std::max(0.0, squares_[j])); });
    ratios_ = vector_from(n_, [&](Index j) {
      std::size_t lower = 0;
      for (Index i = 0; i < n_; ++i) lower += squares_[i] < squares_[j] || (squares_[i] == squares_[j] && i < j);
      return ratios[std::min(lower, ratios.size() - 1)];
    });
    for (Index j = 0; j < n_; ++j) {
      if (std::isinf(squares_[j])) squares_[j] = frequencies_[j] = 0;  // Without mass it has no damping.
    }
  }

  Eigen::MatrixXd value() const {
    return from_modes(matrix_from(n_, n_, [&](Index i, Index j) { return i == j ? g(i) : 0; }));
  }

  /// The derivatives of D from those of M and K. The parts `jet_value` are not used.
  JetOf<Eigen::MatrixXd> derivatives(JetOf<Eigen::MatrixXd> mass, JetOf<Eigen::MatrixXd> stiffness) const {
    JetOf<Eigen::MatrixXd> of_g, result;
    JetOf<Eigen::MatrixXd>& a = stiffness;  // From M A = K.
    for (const JetPart part : {jet_u, jet_v, jet_uv}) {
      mass[part] = to_modes(part_of(mass[part], 1));
      a[part] = to_modes(part_of(stiffness[part], 1));
      for (Index j = 0; j < n_; ++j) add_multiple(-squares_[j], View(mass[part]).col(j), View(a[part]).col(j));
      if (part == jet_uv) add_cross_products(-1, mass, a, a[part]);
      of_g[part] = matrix_from(n_, n_, [&](Index i, Index j) { return slope(i, j) * a[part](i, j); });
      if (part == jet_uv) add_curvature(a, of_g[part]);
      Eigen::MatrixXd modal = of_g[part];
      for (Index j = 0; j < n_; ++j) add_multiple(g(j), View(mass[part]).col(j), View(modal).col(j));
      if (part == jet_uv) add_cross_products(1, mass, of_g, modal);
      result[part] = from_modes(modal);
    }
    return result;
  }

 private:
  void take_diagonals(ConstView mass, ConstView stiffness) {
    const auto has_mass = [&](Index i) { return mass(i, i) > 0; };
    squares_ = vector_from(n_, [&](Index i) {
      return has_mass(i) ? stiffness(i, i) / mass(i, i) : std::numeric_limits<double>::infinity();
    });
    momenta_ = matrix_from(n_, 1, [&](Index i, Index) { return has_mass(i) ? std::sqrt(mass(i, i)) : 0; });
    shapes_ = matrix_from(n_, 1, [&](Index i, Index) { return has_mass(i) ? 1 / momenta_(i, 0) : 0; });
  }

  void find_modes(ConstView mass, ConstView stiffness, double shift) {
    DenseModes modes(mass, stiffness, shift);
    squares_ = std::move(modes.squares);
    shapes_ = std::move(modes.shapes);
    momenta_ = std::move(modes.momenta);
  }

  static Eigen::MatrixXd scaled(Eigen::MatrixXd a, ConstView factors) {
    scale_rows(a, factors);
    scale_columns(a, factors);
    return a;
  }
  Eigen::MatrixXd to_modes(const Eigen::MatrixXd& a) const {
    return is_modal_ || is_zero(a) ? scaled(a, shapes_) : transposed_product(shapes_, product(a, shapes_));
  }
  Eigen::MatrixXd from_modes(const Eigen::MatrixXd& a) const {
    return is_modal_ || is_zero(a) ? scaled(a, momenta_) : product(product(momenta_, a), transposed(momenta_));
  }

  /// to += factor (a_u b_v + a_v b_u).
  static void add_cross_products(double factor, const JetOf<Eigen::MatrixXd>& a, const JetOf<Eigen::MatrixXd>& b,
                                 View to) {
    if (is_zero(a[jet_v]) && is_zero(b[jet_v])) return;
    add_product(factor, a[jet_u], b[jet_v], to);
    add_product(factor, a[jet_v], b[jet_u], to);
  }

  void add_curvature(const JetOf<Eigen::MatrixXd>& a, View to) const {
    const ConstView u = a[jet_u], v = a[jet_v];
    for (Index j = 0; j < n_; ++j) {
      for (Index k = 0; k < n_; ++k) {
        if (v(k, j) == 0 && u(k, j) == 0) continue;
        for (Index i = 0; i < n_; ++i) {
          const double paths = u(i, k) * v(k, j) + v(i, k) * u(k, j);
          if (paths != 0) to(i, j) += curvature(i, k, j) * paths;
        }
      }
    }
  }

  /// A rigid motion stays one, so where a difference has no value, nothing multiplies it.
  static double ratio_or_zero(double top, double bottom) { return bottom == 0 ? 0 : top / bottom; }

  /// g and its first two divided differences.
  double g(Index i) const { return 2 * ratios_[i] * frequencies_[i]; }
  double slope(Index i, Index j) const {
    return ratios_[i] == ratios_[j] ? ratio_or_zero(2 * ratios_[i], frequencies_[i] + frequencies_[j])
                                    : ratio_or_zero(g(i) - g(j), squares_[i] - squares_[j]);
  }
  double curvature(Index i, Index k, Index j) const {
    if (ratios_[i] == ratios_[j]) std::swap(j, k);
    if (ratios_[i] != ratios_[j]) return ratio_or_zero(slope(i, k) - slope(k, j), squares_[i] - squares_[j]);
    return ratio_or_zero(-slope(i, j), (frequencies_[i] + frequencies_[k]) * (frequencies_[k] + frequencies_[j]));
  }

  Index n_;
  bool is_modal_;
  Eigen::VectorXd squares_, frequencies_, ratios_;
  Eigen::MatrixXd shapes_, momenta_;  // Φ and M Φ; only their diagonals if the coordinates are modal.
};

}  // namespace eventhb::detail
