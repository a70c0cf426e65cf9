// One nodal diameter of a wheel in its own coordinates, and the way between those and the DOFs.
#pragma once

#include <memory>
#include <vector>

#include "eventhb/model/detail/cut_tie.hpp"
#include "eventhb/model/detail/description.hpp"

namespace eventhb::detail {

/// The DOFs are T Φ q. Matrices and Φ are complex if the tie is; coordinates and columns always are.
struct Wave {
  CutTie tie;
  std::shared_ptr<const Subspace> subspace;  ///< Φ; null where that is the identity.
  std::vector<SharedMatrix> matrices;        ///< The model's, in real form.

  Index size() const { return subspace ? subspace->basis.cols() : tie.size(); }

  /// The columns c of directions, with zeros down to so many rows. A direction reads cᴴ q, and a force f acts as c f.
  Eigen::MatrixXd columns(const std::vector<Direction>& directions, Index rows) const {
    Eigen::MatrixXd result = zeros(2 * rows, std::ssize(directions));
    for (Index j = 0; j < result.cols(); ++j) {
      const auto add = [&](Index i, Complex reading) {
        result(2 * i, j) += reading.real();
        result(2 * i + 1, j) -= reading.imag();
      };
      for (const Direction::Entry& entry : directions[j].entries()) {
        tie.for_row(entry.dof, [&](Index row, Complex weight) {
          if (!subspace) return add(row, entry.weight * weight);
          for (Index i = 0; i < size(); ++i)
            add(i, times(entry.weight * weight, complex_entry(subspace->basis, row, i, tie.parts())));
        });
      }
    }
    return result;
  }

  /// The DOFs of a sector, counted from 0.
  [[gnu::cold]] Eigen::MatrixXd dofs_of(ConstView coordinates, Index sector) const {
    const Eigen::MatrixXd y = subspace ? from_basis(coordinates.head(2 * size())) : matrix_of(coordinates);
    return complex_columns(tie.dofs(), y.cols(), [&](Index i, Index j) {
      Complex value = 0;
      tie.for_row(sector * tie.dofs() + i,
                  [&](Index row, Complex weight) { value += weight * complex_entry(y, row, j); });
      return value;
    });
  }

  /// The coordinates whose motion is nearest to that of the independent DOFs.
  [[gnu::cold]] Eigen::MatrixXd nearest_coordinates(ConstView dofs) const {
    Eigen::MatrixXd y = complex_columns(tie.size(), dofs.cols(),
                                        [&](Index i, Index j) { return complex_entry(dofs, tie.dof_of(i), j); });
    if (!subspace) return y;
    const int parts = tie.parts();
    Lu<> normal;
    normal.factor(real_form(inner_products(subspace->basis, subspace->basis, parts), parts));
    Eigen::MatrixXd found = inner_products(subspace->basis, parts == 2 ? y : parts_apart(y), parts);
    normal.solve(found);
    return parts == 2 ? found : parts_together(found);
  }

 private:
  Eigen::MatrixXd from_basis(ConstView q) const {
    return tie.parts() == 2 ? combinations(subspace->basis, q, 2)
                            : parts_together(product(subspace->basis, parts_apart(q)));
  }
};

inline int diameter_of(const Description& model, int harmonic) {
  return signed_diameter(1LL * harmonic * model.engine_order, model.sectors);
}

/// The harmonics beyond those that a wheel was reduced for serve only to estimate errors. If the diameter of one is
/// missing, the nearest stands in for it, but 0 only as a last resort, since neighbours do not move apart in that.
inline WaveChoice wave_of(const Description& model, int harmonic) {
  const int diameter = diameter_of(model, harmonic), wanted = std::abs(diameter);
  int nearest = model.waves[wanted] ? wanted : 0;
  for (int other = 1; other < std::ssize(model.waves) && !model.waves[wanted]; ++other) {
    if (model.waves[other] && (nearest == 0 || std::abs(other - wanted) < std::abs(nearest - wanted))) nearest = other;
  }
  return {nearest, diameter < 0};
}

/// For the harmonics 0 to N - 1, after which they repeat. None for a plain model.
inline std::vector<WaveChoice> wave_choices(const Description& model) {
  std::vector<WaveChoice> choices(model.is_cyclic() ? model.sectors : 0);
  for (int n = 0; n < std::ssize(choices); ++n) choices[n] = wave_of(model, n);
  return choices;
}

/// The linear part of one wave as a plain model, with a load wherever anything acts.
[[gnu::cold]] inline Description wave_model(const Description& wheel, const CutTie& tie) {
  Description model;
  model.parts = tie.parts();
  model.dofs = tie.parts() * tie.size();
  for (const SharedMatrix& matrix : wheel.matrices) model.matrices.push_back(share(tie.restricted(*matrix)));
  model.terms = wheel.terms;
  model.modal_damping = wheel.modal_damping;
  model.reduction_options = wheel.reduction_options;
  model.reduction_tolerance = wheel.reduction_tolerance;
  for (const Direction& direction : acting_directions(wheel))
    model.loads.push_back({tie.restricted(direction), 1, 1, 0});
  return model;
}

}  // namespace eventhb::detail
