// How many coordinates the balance can take, and the way back from them to the DOFs.
#pragma once

#include "eventhb/balance/detail/kernels.hpp"
#include "eventhb/balance/harmonics.hpp"
#include "eventhb/fourier/series.hpp"
#include "eventhb/model/detail/system.hpp"
#include "eventhb/support/detail/lu.hpp"
#include "eventhb/support/detail/products.hpp"
#include "eventhb/support/detail/view.hpp"

namespace eventhb::detail {

/// The most coordinates of a model that is solved with a dense S. Each harmonic's factors then take 144 MB.
inline constexpr Index max_dense_coordinates = 3000;

/// For a simulation, and for all multipliers: their work grows with the cube, at every step.
inline constexpr Index max_time_domain_coordinates = 500;

/// For the leading multipliers. The state space is dense, and then takes about 1 GB.
inline constexpr Index max_stability_coordinates = 2000;

/// Whether S is small or diagonal.
inline bool is_affordable(const Description& model) {
  if (model.coordinates() <= max_dense_coordinates) return true;
  if (model.is_cyclic()) return false;
  for (const MatrixTerm& term : model.terms) {
    if (!is_diagonal(*model.in_coordinates(term.matrix))) return false;
  }
  return true;
}

/// A wheel's series [a0, a1, b1, ...], with a row for each entry, after `map(wave, complex column)` on each harmonic.
template <std::invocable<const Wave&, ConstView> Map>
Eigen::MatrixXd map_waves(const Description& model, ConstView series, Index rows, Map map) {
  Eigen::MatrixXd result = zeros(rows, series.cols());
  for (int diameter = 0; diameter < std::ssize(model.waves); ++diameter) {
    std::vector<std::pair<Index, WaveChoice>> own;
    for (int n = 0; 2 * n < series.cols(); ++n) {
      if (const WaveChoice choice = wave_of(model, n); choice.diameter == diameter) own.emplace_back(n, choice);
    }
    if (own.empty()) continue;
    const Eigen::MatrixXd mapped =
        map(*model.waves[diameter], complex_columns(series.rows(), std::ssize(own), [&](Index i, Index k) {
          const auto [n, choice] = own[k];
          return choice.oriented(n == 0 ? series(i, 0) : Complex(series(i, 2 * n - 1), series(i, 2 * n)));
        }));
    for (Index k = 0; k < mapped.cols(); ++k) {
      const auto [n, choice] = own[k];
      for (Index i = 0; 2 * i < mapped.rows(); ++i) {
        const Complex value = choice.oriented(complex_entry(mapped, i, k));
        result(i, 2 * n) = value.imag();
        result(i, std::max<Index>(0, 2 * n - 1)) = value.real();
      }
    }
  }
  return result;
}

/// The coordinates whose motion is nearest to that of the DOFs. The columns are a position, or a series.
inline Eigen::MatrixXd nearest_coordinates(const System& system, ConstView dofs) {
  if (system.model.is_cyclic()) {
    return map_waves(system.model, dofs, system.size,
                     [](const Wave& wave, ConstView x) { return wave.nearest_coordinates(x); });
  }
  Eigen::MatrixXd all = zeros(system.size, dofs.cols());
  const View coordinates = View(all).head(system.model.coordinates());
  if (!system.model.subspace) {
    copy(dofs, coordinates);
    return all;
  }
  const Eigen::MatrixXd& basis = system.model.subspace->basis;
  Lu<> normal;
  require(normal.factor(transposed_product(basis, basis)).sign != Determinant::singular,
          "the basis has dependent columns");
  add_transposed_product(1, basis, dofs, coordinates);
  normal.solve(coordinates);
  return all;
}

/// The DOFs from the coordinates, for each such column.
inline Eigen::MatrixXd dofs_of(const System& system, ConstView coordinates, Index sector = 0) {
  if (system.model.is_cyclic()) {
    return map_waves(system.model, coordinates, system.model.dofs,
                     [=](const Wave& wave, ConstView q) { return wave.dofs_of(q, sector); });
  }
  const ConstView own = coordinates.head(system.model.coordinates());
  return system.model.subspace ? product(system.model.subspace->basis, own) : matrix_of(own);
}

/// From the coordinates of one system to those of another with the same DOFs.
class CoordinateChange {
 public:
  /// Both must outlive this. It pays to `prepare` for many motions.
  CoordinateChange(const System& system, const System& source) : system_(system), source_(source) {}

  /// Finds the source's basis in the other, so that motions need not pass through the DOFs.
  void prepare() {
    const Description &from = source_.model, &to = system_.model;
    if (!from.subspace || has_same_basis() || from.engine_order != to.engine_order) return;
    if (!to.is_cyclic()) images_.push_back(nearest_coordinates(system_, from.subspace->basis));
    for (std::size_t d = 0; d < from.waves.size(); ++d) {
      const auto &own = from.waves[d], &other = to.waves[d];
      const Index size = own && other ? own->size() : 0;
      const Eigen::MatrixXd units = complex_columns(size, size, [](Index i, Index j) { return Complex(i == j); });
      images_.push_back(size == 0 || own == other ? units : other->nearest_coordinates(own->dofs_of(units, 0)));
    }
  }

  /// Of a position or a series. Rigid laws keep their forces, which depend on the frequencies in the two systems.
  Eigen::MatrixXd operator()(ConstView columns, double omega, double source_omega) const {
    const Index own = system_.model.coordinates(), count = std::ssize(system_.penalties);
    Eigen::MatrixXd result = zeros(system_.size, columns.cols());
    if (has_same_basis()) {
      copy(columns.head(own), View(result).head(own));
    } else if (images_.empty()) {
      result = nearest_coordinates(system_, dofs_of(source_, columns));
    } else if (!system_.model.is_cyclic()) {
      result = product(images_[0], columns.head(images_[0].cols()));
    } else {
      result = map_waves(source_.model, columns, system_.size, [&](const Wave& wave, ConstView q) {
        return combinations(images_[wave.tie.diameter()], q, 2);
      });
    }
    if (count == 0 || count != std::ssize(source_.penalties)) return result;
    const double growth = source_.penalty_growth(source_omega) / system_.penalty_growth(omega);
    for (Index i = 0; i < count; ++i) {
      add_multiple(growth * source_.penalties[i] / system_.penalties[i], columns.tail(count).row(i),
                   View(result).row(own + i));
    }
    return result;
  }

 private:
  bool has_same_basis() const {
    const Description &from = source_.model, &to = system_.model;
    return from.subspace == to.subspace && from.waves == to.waves && from.engine_order == to.engine_order;
  }

  const System &system_, &source_;
  std::vector<Eigen::MatrixXd> images_;  // One, or one for each diameter.
};

/// For a position at the scalars for which the systems were prepared.
inline Eigen::MatrixXd in_coordinates_of(const System& system, const System& source, ConstView columns) {
  return CoordinateChange(system, source)(columns, system.scalars[omega_scalar], source.scalars[omega_scalar]);
}

/// [a0, a1, b1, ...] of a direction's column, from the coefficients of all coordinates. Those left out are 0.
inline Eigen::VectorXd coefficients_along(const Columns& column, const Harmonics& harmonics, const double* motion) {
  Eigen::VectorXd kept(harmonics.size()), full = zeros(2 * harmonics.highest() + 1);
  collect(column, motion, harmonics, kept.data());
  for (int c = 0; c < harmonics.size(); ++c) full[harmonics.place(c)] = kept[c];
  return full;
}

/// The series of a direction. A mean that is left out is the state of rest.
inline Series<double> series_of(const System& system, const Harmonics& harmonics, const double* motion,
                                const Direction& direction) {
  const Columns column = system.column(direction);
  Eigen::VectorXd full = coefficients_along(column, harmonics, motion);
  if (!harmonics.has_mean()) full[0] = collect_static(column, system.rest)[0];
  return Series<double>(full);
}

}  // namespace eventhb::detail
