// The size of a vibration, and the conditions that hold a solution in place when a parameter changes.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "eventhb/balance/detail/kernels.hpp"
#include "eventhb/balance/harmonics.hpp"
#include "eventhb/model/detail/system.hpp"
#include "eventhb/solve/path.hpp"
#include "eventhb/support/detail/view.hpp"

namespace eventhb::detail {

/// An amplitude in a direction, or a weighted norm. A motion is any vector that begins with X.
struct Gauge {
  Eigen::VectorXd weights{};             ///< Of the coordinates.
  int harmonic = -1;                     ///< The only one that counts; -1 for all from 1 on.
  bool is_norm = false;                  ///< The weighted coordinates are squared before they are added, not after.
  std::optional<Direction> direction{};  ///< That of the weights, if they may have to move to other coordinates.
  SharedMatrix mass{};                   ///< If given, the squared norm is xᵀ M x, and the weights do not count.

  int mass_parts = 1;                      ///< 2 if that is the real form of a wave's, for one harmonic.
  std::shared_ptr<const Columns> waves{};  ///< A direction on a wheel. The weights are then only its sizes.

  /// The bilinear form of the squared size.
  double product(const Harmonics& harmonics, ConstView a, ConstView b) const {
    if (waves) return dot(counted(harmonics, a), counted(harmonics, b));
    double total = 0;
    for_each_part(harmonics, [&](Index c, Index begin, Index end) {
      const double other = mass ? b[begin * harmonics.size() + c] : part(harmonics, b, c, begin, end);
      total += part(harmonics, a, c, begin, end) * other;
    });
    return total;
  }

  double operator()(const Harmonics& harmonics, ConstView motion) const {
    return std::sqrt(product(harmonics, motion, motion));
  }

  /// The size, and its derivative along a direction.
  Sloped along(const Harmonics& harmonics, ConstView motion, ConstView change) const {
    const double size = (*this)(harmonics, motion);
    return {size, size > 0 ? product(harmonics, motion, change) / size : 0};
  }

  /// Writes factor times the gradient of `product(a, ·)`, where that is not zero for every a.
  void set_gradient(const Harmonics& harmonics, double factor, ConstView a, View to) const {
    if (waves) {
      fill(to.head(waves->rows() * harmonics.size()), 0);
      return spread(*waves, factor, counted(harmonics, a).data(), harmonics, to.data());
    }
    for_each_part(harmonics, [&](Index c, Index begin, Index end) {
      const double value = factor * part(harmonics, a, c, begin, end);
      for (Index i = begin; i < end; ++i) to[i * harmonics.size() + c] = (mass ? 1 : weights[i]) * value;
    });
  }

 private:
  /// The coefficients of a direction on a wheel, with 0 for those that do not count.
  Eigen::VectorXd counted(const Harmonics& harmonics, ConstView motion) const {
    Eigen::VectorXd all(harmonics.size()), kept = zeros(harmonics.size());
    collect(*waves, motion.data(), harmonics, all.data());
    for_each_part(harmonics, [&](Index c, Index, Index) { kept[c] = all[c]; });
    return kept;
  }

  template <std::invocable<Index, Index, Index> Visit>
  void for_each_part(const Harmonics& harmonics, Visit visit) const {
    const Index first = harmonic < 0 ? harmonics.size() % 2 : harmonics.find(harmonic);
    const Index end = harmonic < 0 ? harmonics.size() : first + 2, width = is_norm ? 1 : weights.size();
    for (Index c = first; c < end; ++c) {
      for (Index i = 0; i < weights.size(); i += width) visit(c, i, i + width);
    }
  }

  double part(const Harmonics& harmonics, ConstView motion, Index coefficient, Index begin, Index end) const {
    double total = 0;
    if (mass) {
      const Index side = (coefficient + harmonics.size()) % mass_parts;  // With the mean, cosines have odd places.
      for (Sparse::InnerIterator entry(*mass, mass_parts * begin + side); entry; ++entry) {
        total += entry.value() *
                 motion[entry.row() / mass_parts * harmonics.size() + coefficient - side + entry.row() % mass_parts];
      }
      return total;
    }
    for (Index i = begin; i < end; ++i) total += weights[i] * motion[i * harmonics.size() + coefficient];
    return total;
  }
};

inline Gauge gauge_along(const System& system, const Direction& direction, int harmonic = -1) {
  if (!system.model.is_cyclic()) return {system.weights(direction), harmonic, false, direction};
  const auto column = std::make_shared<const Columns>(system.column(direction));
  return {vector_of(dense_of(column->sizes())), harmonic, false, direction, nullptr, 1, column};
}

/// The norm by mass. If a coordinate has none, all weigh the same.
inline Gauge mass_norm(const System& system, const Eigen::VectorXd& scalars) {
  constexpr double least_mass = 1e-12;  // Of the largest: less is the rounding of a projection.
  if (system.model.is_first_order) return {system.balancing, -1, true};
  Eigen::VectorXd masses = system.mass_diagonal(scalars);
  for (Index i = 0; i < std::ssize(system.penalties); ++i) {
    masses[system.model.coordinates() + i] = system.penalties[i] / std::pow(system.scalars[omega_scalar], 2);
  }
  const double least = least_mass * largest_size(masses);
  const bool has_masses =
      std::all_of(masses.data(), masses.data() + masses.size(), [&](double m) { return m > least; });
  return {vector_from(masses.size(), [&](Index i) { return has_masses ? std::sqrt(masses[i]) : 1; }), -1, true};
}

inline bool changes_mass(const Description& model, const ScalarGroup& scalars) {
  return std::any_of(model.terms.begin(), model.terms.end(), [&](const MatrixTerm& term) {
    return term.role == Role::mass && depends_on(term.factor, scalars);
  });
}

/// The first harmonic's amplitude sqrt(X₁ᴴ M X₁).
inline Gauge modal_gauge(const System& system, const Eigen::VectorXd& scalars) {
  const bool is_cyclic = system.model.is_cyclic();
  const Eigen::MatrixXd mass =
      is_cyclic ? real_form(system.complex_matrix(Role::mass, scalars, 1)) : system.mass(scalars);
  return {mass_norm(system, scalars).weights, 1, true, {}, share(symmetric_part(sparse_of(mass))), is_cyclic ? 2 : 1};
}

/// Which scalars are unknown, and the conditions that fix them.
struct Constraints {
  enum Kind {
    cycle,  ///< ω is free, and the phase is held.
    mode,   ///< ω and ζ are free; the phase and the gauge are held.
    peak,   ///< ω is free, and the gauge stays at its maximum along the response curve.
    fold,   ///< ω is free, and stays at its turning point along the response curve.
  };

  Kind kind;
  Gauge gauge{};
  bool is_corner = false;  ///< A peak or a fold that sits in a corner of the response curve.
};

}  // namespace eventhb::detail
