// The sparse M and K + W_out J W_inᵀ of a whole structure about its static equilibrium, whatever basis its system has.
// On a wheel they are those of the first harmonic's wave.
#pragma once

#include <optional>
#include <vector>

#include "eventhb/balance/detail/balance.hpp"
#include "eventhb/model/detail/coverage.hpp"

namespace eventhb::detail {

class TangentPair {
 public:
  /// Without `has_slopes`, all elements are left out. The system must outlive this.
  TangentPair(const std::shared_ptr<const System>& system, bool has_slopes) : model_(system->model) {
    if (model_.is_cyclic()) {
      choice_ = wave_of(model_, 1);
      wave_.emplace(Wave{model_.waves[choice_.diameter]->tie, nullptr, {}});
    }
    const Index size = wave_ ? parts() * wave_->size() : model_.dofs;
    mass.resize(size, size);
    stiffness.resize(size, size);
    for (const MatrixTerm& term : model_.terms) {
      if (!System::shapes_modes(term.role)) continue;
      add(value_of(term.factor, system->scalars), *model_.matrices[term.matrix],
          term.role == Role::mass ? mass : stiffness);
    }
    add(1, slopes_at_rest(system, has_slopes), stiffness);
    for (Sparse* matrix : {&mass, &stiffness}) symmetric_part(*matrix).swap(*matrix);
  }

  int parts() const { return wave_ ? wave_->tie.parts() : 1; }

  /// The cosine and the sine of a mode on the DOFs.
  Eigen::MatrixXd on_dofs(ConstView shape) const {
    if (!wave_) return matrix_from(model_.dofs, 2, [&](Index i, Index k) { return k == 0 ? shape[i] : 0; });
    const Eigen::MatrixXd pairs = wave_->dofs_of(
        complex_columns(wave_->size(), 1, [&](Index i, Index) { return complex_entry(shape, i, 0, parts()); }), 0);
    return matrix_from(model_.dofs, 2, [&](Index i, Index k) {
      const Complex pair = choice_.oriented(complex_entry(pairs, i, 0));
      return k == 0 ? pair.real() : pair.imag();
    });
  }

  /// A direction of the model as one of these matrices.
  Direction restricted(const Direction& direction) const {
    return wave_ ? wave_->tie.restricted(direction) : direction;
  }

  Sparse mass, stiffness;
  Index omitted = 0;  ///< Inputs whose slopes are left out. Each can lift one mode past any number of others.

 private:
  void add(double factor, const Sparse& matrix, Sparse& to) const {
    if (factor == 0 || matrix.nonZeros() == 0) return;
    (wave_ ? sparse_sum(1, to, factor, wave_->tie.restricted(matrix)) : sparse_sum(1, to, factor, matrix)).swap(to);
  }

  /// Over as many sectors as the elements reach.
  Sparse slopes_at_rest(const std::shared_ptr<const System>& system, bool has_slopes) {
    constexpr std::size_t most_entries = 250'000;  // Of one slope. More would fill the factor.
    Balance balance(system, {1});
    const Evaluation& rest = balance.at(balance.point_at_rest());
    const Index m = balance.harmonics().size(), cosine = balance.harmonics().find(1);
    Index size = model_.dofs;
    for (const Direction& direction : acting_directions(model_)) {
      if (!direction.entries().empty()) size = std::max(size, direction.entries().back().dof + 1);
    }
    std::vector<Direction> columns(size);
    for (std::size_t e = 0; e < model_.elements.size() && rest.status(); ++e) {
      const Attachment& element = model_.elements[e];
      for (Index i = 0; i < std::ssize(element.inputs); ++i) {
        Direction force;
        for (Index o = 0; o < std::ssize(element.outputs); ++o) {
          const double slope = rest.elements().jacobian(e)(o * m + cosine, i * m + cosine);
          if (slope != 0 && std::isfinite(slope)) force = force + slope * element.outputs[o];
        }
        const std::vector<Direction::Entry>& reads = element.inputs[i].entries();
        if (force.entries().empty()) continue;
        if (!has_slopes || force.entries().size() * reads.size() > most_entries) {
          ++omitted;
          continue;
        }
        for (const Direction::Entry& entry : reads) columns[entry.dof] = columns[entry.dof] + entry.weight * force;
      }
    }
    return as_columns(columns, size, nullptr);
  }

  const Description& model_;
  WaveChoice choice_{};
  std::optional<Wave> wave_;
};

}  // namespace eventhb::detail
