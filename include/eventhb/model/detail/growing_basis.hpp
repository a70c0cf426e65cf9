// A basis for one linear structure, or one wave of a wheel, that grows by the residuals of the solutions found on it.
//
// A = K + σM + W k Wᵀ is the structure on the springs k of its elements at rest. It is factorised once. For a residual
// r of the full equations, A⁻¹r is about the motion that the basis lacks. The leading singular vectors of that, over
// all harmonics, join the basis. Their number depends on the motion, and hardly on how many contacts there are.
#pragma once

#include <vector>

#include "eventhb/model/detail/range_reduction.hpp"

namespace eventhb::detail {

struct Spring {
  Direction direction;
  double stiffness;
};

/// Σ k w wᴴ in real form.
inline Sparse spring_matrix(const std::vector<Spring>& springs, Index size, int parts) {
  constexpr std::size_t most_entries = 100;  // A direction with more would fill the factor.
  std::vector<Eigen::Triplet<double>> entries;
  for (const auto& [direction, stiffness] : springs) {
    if (!(stiffness > 0) || direction.entries().size() > most_entries) continue;
    for (const Direction::Entry& a : direction.entries()) {
      for (const Direction::Entry& b : direction.entries()) {
        const double value = stiffness * a.weight * b.weight;
        entries.emplace_back(a.dof, b.dof, value);
        if (parts == 2) entries.emplace_back(a.dof ^ 1, b.dof ^ 1, a.dof % 2 == b.dof % 2 ? value : -value);
      }
    }
  }
  Sparse matrix(size, size);
  matrix.setFromTriplets(entries.begin(), entries.end());
  return matrix;
}

class GrowingBasis {
 public:
  /// `linear` gives the matrices, and `factors` those of its terms. `frequency` is a typical one.
  GrowingBasis(Description linear, const Eigen::VectorXd& factors, const std::vector<Spring>& springs, double frequency,
               const Factorization& factorization)
      : linear_(std::move(linear)),
        mass_(total_matrix(linear_, Role::mass, factors)),
        stiffness_(total_matrix(linear_, Role::stiffness, factors)),
        symmetric_mass_(*mass_),
        frequency_(frequency),
        basis_(symmetric_mass_.symmetric(),
               sparse_sum(1, *stiffness_, 1, spring_matrix(springs, linear_.dofs, linear_.parts)),
               shift_share * frequency * frequency, factorization, 0, linear_.parts) {}

  const Status& status() const { return basis_.status(); }
  const Description& linear() const { return linear_; }
  const Sparse& stiffness() const { return *stiffness_; }
  Index size() const { return basis_.size() / linear_.parts; }

  /// |xᴴ K x| of each column.
  Eigen::VectorXd stiffnesses_of(ConstView motions) const {
    const Eigen::MatrixXd forces = sparse_transposed_product(*stiffness_, motions);
    return vector_from(motions.cols(),
                       [&](Index j) { return std::abs(dot(motions.col(j), ConstView(forces).col(j))); });
  }

  void add(Eigen::MatrixXd motions) { basis_.extend(std::move(motions)); }

  /// Forgets all but the first vectors.
  void truncate(Index count) { basis_.truncate(linear_.parts * count); }

  /// The static responses, and the first term of their inertia.
  void add_responses(const Eigen::MatrixXd& loads) {
    const Index known = size();
    add(basis_.solve(loads));
    if (size() > known)
      add(inverse_iteration(basis_, matrix_of(ConstView(basis_.vectors()).columns(known, size() - known))));
  }

  /// To an empty basis: the rigid modes, those up to a frequency, and the next few. A solution need not excite them
  /// for its stability, or a narrow peak ahead, to depend on them.
  void add_modes(double up_to) {
    constexpr Index first_count = 4, spare = 3, most = 1024;
    const double least_value = 1 / (up_to * up_to + basis_.shift());
    for (Index count = first_count;; count *= 2) {
      const ShiftedModes modes = lowest_modes(basis_, count, block_modes);
      Index below = 0;
      while (below < modes.values.size() && modes.values[below] > least_value) ++below;
      if (below + spare > count && modes.values.size() == count && count < most) continue;
      return add(matrix_of(ConstView(modes.shapes).columns(0, std::min(below + spare, modes.values.size()))));
    }
  }

  /// Takes residuals as columns, and returns the largest singular value of what they show to be lacking, in the energy
  /// of A.
  double measure(const Eigen::MatrixXd& residuals) {
    lacking_ = basis_.solve(residuals);
    for (int pass = 0; pass < 2; ++pass) basis_.deflate(lacking_);  // The first leaves its own rounding.
    singular_ = hermitian_eigen(lower_gram(lacking_, basis_.forces(lacking_), linear_.parts), linear_.parts);
    return std::sqrt(std::max(singular_.values[0], 0.0));
  }

  /// Adds the singular vectors of the last measure whose values exceed this. Returns whether there were any.
  bool grow(double least) {
    constexpr Index most_at_once = 12;  // The others change too much with these.
    const Index known = size(), parts = linear_.parts;
    Index count = 0;
    while (count < most_at_once && parts * count < singular_.values.size() &&
           singular_.values[parts * count] > least * least)
      ++count;
    if (count > 0) add(combinations(lacking_, columns_of_form(singular_.vectors, parts).columns(0, count), parts));
    singular_ = {};
    return size() > known;
  }

  /// The linear model in the modes that the structure has within the basis, without its elements.
  Description in_modes() const {
    constexpr double least_value = 1e-16;  // Of the largest: a motion without mass keeps its flexibility.
    const int parts = linear_.parts;
    const double shift = std::max(frequency_ * frequency_, basis_.shift());
    Eigen::MatrixXd shifted = part_of(basis_.projected(*stiffness_), 1), inverse = identity(basis_.size());
    add_multiple(shift, basis_.reduced_mass(), shifted);
    divide_by_upper(cholesky_factor(shifted), inverse);
    const SymmetricEigen found =
        hermitian_eigen(transposed_product(inverse, product(basis_.reduced_mass(), inverse)), parts);
    const auto shifted_square = [&](Index k) { return 1 / std::max(found.values[k], least_value * found.values[0]); };
    Eigen::MatrixXd shapes = product(inverse, found.vectors);
    scale_columns(shapes, vector_from(basis_.size(), [&](Index k) { return std::sqrt(shifted_square(k)); }));
    ReducedModel modes;
    modes.basis = basis_.motions_of(columns_of_form(shapes, parts));
    modes.stiffness = vector_from(basis_.size(), [&](Index k) { return shifted_square(k) - shift; });
    settle_rigid_modes(modes, basis_, *stiffness_, std::nullopt);
    Description model = linear_;
    model.projected = modal_matrices(linear_, modes, mass_, stiffness_);
    Subspace subspace = growing_subspace(linear_);
    subspace.basis = std::move(modes.basis);
    model.subspace = std::make_shared<const Subspace>(std::move(subspace));
    return model;
  }

  /// Without its basis. It is bound to no frequency and no factors.
  static Subspace growing_subspace(const Description& model) {
    constexpr double any = std::numeric_limits<double>::max();
    return {.error = 0,
            .holds_everywhere = false,
            .least_factors = constant_vector(std::ssize(model.terms), -any),
            .greatest_factors = constant_vector(std::ssize(model.terms), any),
            .grows = true};
  }

 private:
  static constexpr double shift_share = 1e-4;  // So small that rigid modes stand far apart from the others.

  Description linear_;
  SharedMatrix mass_, stiffness_;
  SplitMatrix symmetric_mass_;
  double frequency_;
  RitzBasis basis_;
  Eigen::MatrixXd lacking_;
  SymmetricEigen singular_;
};

}  // namespace eventhb::detail
