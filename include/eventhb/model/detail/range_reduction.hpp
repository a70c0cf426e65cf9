// One basis for a whole range of matrices. It is made for the first set of factors, and then checked and enriched at
// those that lie farthest from all so far, until it has passed several in a row.
#pragma once

#include "eventhb/model/detail/basis_growth.hpp"
#include "eventhb/model/detail/coverage.hpp"
#include "eventhb/model/detail/system.hpp"
#include "eventhb/model/model.hpp"

namespace eventhb::detail {

/// Those of the elements and loads, the DOFs of local terms and of a local cross-coupling, and further ones.
inline std::vector<Direction> needed_directions(const Description& model, const std::vector<Direction>& further) {
  std::vector<Direction> directions = acting_directions(model);
  for (const MatrixTerm& term : model.terms) {
    const Sparse& matrix = *model.matrices[term.matrix];
    const bool is_local = is_exact_for_any_factor(model, term);
    if (!is_local && term.role != Role::stiffness) continue;
    for (const Direction& dof : is_local ? local_dofs(matrix) : local_dofs(resolved_skew(matrix)))
      directions.push_back(dof);
  }
  directions.insert(directions.end(), further.begin(), further.end());
  return directions;
}

inline std::vector<Direction> all_dofs(const Description& model) {
  std::vector<Direction> directions;
  for (Index i = 0; i < model.dofs; ++i) directions.emplace_back(i);
  return directions;
}

/// A model's matrices in the modes of its total M and K. The total D need not be given.
inline std::vector<SharedMatrix> modal_matrices(const Description& model, const ReducedModel& modes,
                                                const SharedMatrix& mass, const SharedMatrix& stiffness,
                                                const SharedMatrix& damping = nullptr) {
  const Index size = model.parts * modes.basis.cols();
  std::vector<SharedMatrix> projected;
  for (const SharedMatrix& matrix : model.matrices) {
    if (!modes.status) {
      projected.push_back(share(Sparse(size, size)));
    } else if (matrix == mass) {
      projected.push_back(share(with_skew_part(constant_vector(size, 1), *mass, modes.basis, model.parts)));
    } else if (matrix == stiffness) {
      projected.push_back(share(with_skew_part(modes.stiffness, *stiffness, modes.basis, model.parts)));
    } else {
      projected.push_back(matrix == damping ? share(sparse_of(modes.damping))
                                            : project_matrix(*matrix, modes.basis, model.parts));
    }
  }
  return projected;
}

class RangeReduction {
 public:
  /// The model must outlive this.
  RangeReduction(const Description& model, ReductionOptions options, std::vector<Direction> directions)
      : model_(model), options_(std::move(options)), directions_(std::move(directions)) {
    as_columns(directions_, model.dofs, nullptr).swap(columns_);
  }

  /// The model in the modes of the first factors, on a basis that holds the seed. Where the matrices cannot be reduced
  /// for other factors, the subspace does not claim those.
  Description run(const std::vector<Eigen::VectorXd>& factors, Seed seed = {}) {
    const Eigen::VectorXd matters = vector_from(
        factors[0].size(), [&](Index t) { return is_exact_for_any_factor(model_, model_.terms[t]) ? 0.0 : 1.0; });
    FarthestFirst order(factors, matters);
    Index next = order.next();
    if (next >= 0) options_.factorization = reuse_factor(options_.factorization);
    ReducedModel modes = grow_at(factors[0], seed);
    Subspace subspace;
    subspace.least_factors = subspace.greatest_factors = factors[0];
    if (modes.status && model_.parts * modes.basis.cols() < model_.dofs && next >= 0) {
      if (options_.method && seed.basis.cols() == 0) seed.tolerance = method_allowance * modes.error;
      Eigen::MatrixXd basis = modes.basis;
      // Enough for the far end of each factor and a middle; one more once the basis has grown.
      const auto enough = [&] { return order.varying() + 1 + (basis.cols() > modes.basis.cols()); };
      int passes = 0, failures = 0;
      for (; next >= 0 && passes < enough() && failures < max_failures; next = order.next()) {
        ReducedModel there = grow_at(factors[next], {basis, seed.tolerance});
        failures += !there.status;
        if (!there.status) continue;
        claim(subspace, factors[next]);
        passes = there.basis.cols() > basis.cols() ? 0 : passes + 1;
        if (passes == 0) basis.swap(there.basis);
      }
      for (std::size_t k = 0; k < factors.size() && failures == 0; ++k) claim(subspace, factors[k]);
      modes = grow_at(factors[0], {basis, seed.tolerance});
    }
    for (Index t = 0; t < matters.size(); ++t) {
      if (matters[t] != 0) continue;
      subspace.greatest_factors[t] = std::numeric_limits<double>::max();
      subspace.least_factors[t] = std::numeric_limits<double>::lowest();
    }
    return in_modes(std::move(modes), std::move(subspace));
  }

 private:
  static constexpr int max_failures = 8;  // Each costs several factorisations.

  static void claim(Subspace& subspace, const Eigen::VectorXd& factors) {
    for (Index t = 0; t < factors.size(); ++t) {
      subspace.least_factors[t] = std::min(subspace.least_factors[t], factors[t]);
      subspace.greatest_factors[t] = std::max(subspace.greatest_factors[t], factors[t]);
    }
  }

  ReducedModel grow_at(const Eigen::VectorXd& factors, const Seed& seed) {
    mass_ = total_matrix(model_, Role::mass, factors);
    damping_ = total_matrix(model_, Role::damping, factors);
    stiffness_ = total_matrix(model_, Role::stiffness, factors);
    const SharedMatrix structural = total_matrix(model_, Role::structural_damping, factors);
    require_reducible(*mass_, *damping_, *stiffness_, columns_, options_);
    ReducedModel modes =
        grow_basis({*mass_, *damping_, *stiffness_, *structural, model_.parts}, columns_, options_, seed);
    if (modes.status) error_ = std::max(error_, modes.error);
    return modes;
  }

  /// With the modes of the last `grow_at`.
  Description in_modes(ReducedModel modes, Subspace subspace) {
    const Index size = model_.parts * modes.basis.cols();
    Description model = model_;
    model.projected = modal_matrices(model, modes, mass_, stiffness_, damping_);
    subspace.status = modes.status;
    subspace.basis = modes.status ? std::move(modes.basis) : zeros(model.dofs, size / model.parts);
    subspace.error = std::max(modes.error, error_);
    if (size < model.dofs) {
      subspace.max_frequency = options_.max_frequency;
      subspace.directions = std::move(directions_);
      subspace.holds_everywhere = false;
    }
    model.subspace = std::make_shared<Subspace>(std::move(subspace));
    return model;
  }

  const Description& model_;
  ReductionOptions options_;
  std::vector<Direction> directions_;
  Sparse columns_;
  SharedMatrix mass_, damping_, stiffness_;
  double error_ = 0;
};

}  // namespace eventhb::detail
