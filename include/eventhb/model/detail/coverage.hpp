// What a reduction must hold for, and whether it does. The matrices are sums of terms, so all that a parameter or the
// frequency does to them is told by the terms' factors.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "eventhb/model/detail/description.hpp"
#include "eventhb/model/reduction.hpp"
#include "eventhb/support/detail/sparse.hpp"

namespace eventhb::detail {

/// A method's basis grows where its error would be so much larger than where it was made.
inline constexpr double method_allowance = 2;

struct Coverage {
  double max_frequency = 0;
  std::vector<Direction> watched{};
  /// The terms' factors at many places of the range. The coordinates are the modes at the first.
  std::vector<Eigen::VectorXd> factors{};
  int harmonics = 0;  ///< The highest, which tells the diameters that a wheel needs.
};

inline Eigen::VectorXd term_factors(const Description& model, const Eigen::VectorXd& scalars) {
  return vector_from(std::ssize(model.terms), [&](Index t) { return value_of(model.terms[t].factor, scalars); });
}

/// Scalars on the straight way between two sets: evenly spread, and crowded at the ends, since a range may span
/// decades.
inline std::vector<Eigen::VectorXd> scalars_between(const Eigen::VectorXd& from, const Eigen::VectorXd& to) {
  constexpr int even_steps = 16, crowded_steps = 8;
  constexpr double crowding = 0.25;
  const Eigen::VectorXd way = difference(to, from);
  std::vector<Eigen::VectorXd> samples{from};
  if (is_zero(way)) return samples;
  samples.push_back(to);
  for (int i = 1; i < even_steps; ++i) samples.push_back(sum(from, 1.0 * i / even_steps, way));
  for (int i = 1; i <= crowded_steps; ++i) {
    samples.push_back(sum(from, std::pow(crowding, i) / even_steps, way));
    samples.push_back(sum(to, -std::pow(crowding, i) / even_steps, way));
  }
  return samples;
}

/// The sum of a role's terms. The usual single term is not copied.
inline SharedMatrix total_matrix(const Description& model, Role role, const Eigen::VectorXd& factors) {
  SharedMatrix total = share(Sparse(model.dofs, model.dofs));
  for (Index t = 0; t < factors.size(); ++t) {
    const SharedMatrix& matrix = model.matrices[model.terms[t].matrix];
    if (model.terms[t].role != role || factors[t] == 0 || matrix->nonZeros() == 0) continue;
    total = total->nonZeros() == 0 && factors[t] == 1 ? matrix : share(sparse_sum(1, *total, factors[t], *matrix));
  }
  return total;
}

/// The DOFs of a spring, dashpot or mass that touches few; none for a larger matrix. Once they are among a reduction's
/// directions, it is exact for every factor of that matrix.
inline std::vector<Direction> local_dofs(const Sparse& matrix) {
  constexpr Index most = 48;  // Those of a quadratic shell element.
  std::vector<Direction> dofs;
  if (matrix.nonZeros() > most * most) return dofs;
  std::vector<char> is_touched(matrix.rows());
  for_each_entry(matrix, [&](Index i, Index j, double) { is_touched[i] = is_touched[j] = 1; });
  if (std::count(is_touched.begin(), is_touched.end(), 1) > most) return dofs;
  for (Index i = 0; i < matrix.rows(); ++i) {
    if (is_touched[i] != 0) dofs.emplace_back(i);
  }
  return dofs;
}

/// Whether a reduction holds whatever the term's factor is.
inline bool is_exact_for_any_factor(const Description& model, const MatrixTerm& term) {
  const Sparse& matrix = *model.matrices[term.matrix];
  const bool is_among_directions = !is_constant(term.factor) || term.role == Role::structural_damping;
  return matrix.nonZeros() == 0 || (is_among_directions && !local_dofs(matrix).empty());
}

/// Whether these factors lie between those at which a subspace was checked, or beyond them by at most a share of that
/// span. A term that came later counts as checked at 0.
inline bool holds_for_factors(const Subspace& subspace, const Eigen::VectorXd& factors, double share = 0) {
  constexpr double rounding = 1e-12;
  for (Index t = 0; t < factors.size() && !subspace.holds_everywhere; ++t) {
    const bool is_known = t < subspace.least_factors.size();
    const double least = is_known ? subspace.least_factors[t] : 0;
    const double greatest = is_known ? subspace.greatest_factors[t] : 0;
    const double room = (share > 0 ? share * (greatest - least) : 0) + rounding * std::abs(factors[t]);
    if (!(factors[t] >= least - room && factors[t] <= greatest + room)) return false;
  }
  return true;
}

inline bool holds_for(const Subspace& subspace, const Coverage& coverage) {
  constexpr double rounding = 1e-12;
  if (subspace.holds_everywhere) return true;
  return coverage.max_frequency <= (1 + rounding) * subspace.max_frequency &&
         std::all_of(coverage.factors.begin(), coverage.factors.end(),
                     [&](const Eigen::VectorXd& factors) { return holds_for_factors(subspace, factors); });
}

inline Index input_count(const Description& model) {
  Index count = 0;
  for (const Attachment& element : model.elements) count += std::ssize(element.inputs);
  return count;
}

/// Whether the user has chosen nothing about the reduction, but perhaps its factorisation.
inline bool leaves_reduction_open(const Description& model) {
  const auto& options = model.reduction_options;
  return !model.subspace && (!options || (!options->method && options->max_frequency == 0 &&
                                          options->tolerance == ReductionOptions().tolerance));
}

inline Description unreduced(Description model) {
  model.subspace = nullptr;
  model.projected.clear();
  model.waves.clear();
  return model;
}

/// The error to which a reduced model's basis is enriched. A user who chose a method has accepted that of its modes.
inline double accepted_error(const Description& model) {
  const bool has_method = model.reduction_options && model.reduction_options->method;
  return has_method ? std::max(method_allowance * model.subspace->error, model.reduction_options->tolerance) : 0;
}

/// Hands out sets of factors, always the one that lies farthest from all before it. Distances count both differences
/// and ratios, since nothing tells at which size a term begins to matter.
class FarthestFirst {
 public:
  /// The first set counts as handed out. Only terms with a weight count.
  FarthestFirst(const std::vector<Eigen::VectorXd>& factors, ConstView weights)
      : places_(zeros(2 * weights.rows(), std::ssize(factors))),
        gaps_(constant_vector(places_.cols(), std::numeric_limits<double>::infinity())) {
    constexpr double least_share = 1e-6;  // Of a term's largest factor: below it, ratios count no more.
    for (Index t = 0; t < weights.rows(); ++t) {
      const auto values = vector_from(places_.cols(), [&](Index k) { return factors[k][t]; });
      const auto [least, greatest] = std::minmax_element(values.data(), values.data() + values.size());
      if (weights[t] == 0 || *least == *greatest) continue;
      ++varying_;
      const auto ratio = [unit = least_share * largest_size(values)](double value) { return std::asinh(value / unit); };
      const double ratios = ratio(*greatest) - ratio(*least);
      for (Index k = 0; k < places_.cols(); ++k) {
        places_(2 * t, k) = (values[k] - *least) / (*greatest - *least);
        places_(2 * t + 1, k) = ratios > 0 ? (ratio(values[k]) - ratio(*least)) / ratios : 0;
      }
    }
    take(0);
  }

  /// The number of terms whose factor varies.
  int varying() const { return varying_; }

  /// Its position, or -1 if all that are left repeat earlier ones.
  Index next() {
    const Index farthest = std::max_element(gaps_.data(), gaps_.data() + gaps_.size()) - gaps_.data();
    if (gaps_[farthest] == 0) return -1;
    take(farthest);
    return farthest;
  }

 private:
  void take(Index chosen) {
    const ConstView places = places_;
    for (Index k = 0; k < gaps_.size(); ++k) {
      gaps_[k] = std::min(gaps_[k], norm(difference(places.col(k), places.col(chosen))));
    }
  }

  Eigen::MatrixXd places_;
  Eigen::VectorXd gaps_;
  int varying_ = 0;
};

}  // namespace eventhb::detail
