// What a file says of a branch without its model: the status, and each point's numbers.
#pragma once

#include <algorithm>
#include <array>
#include <climits>
#include <limits>
#include <string>
#include <vector>

#include "eventhb/analysis/multipliers.hpp"
#include "eventhb/branch/detail/rebasing.hpp"
#include "eventhb/io/detail/saved_motions.hpp"
#include "eventhb/io/saving.hpp"

namespace eventhb::detail::saved {

inline constexpr std::array<std::string_view, 10> outcome_names{
    "success",  "cancelled",    "not_converged", "singular",       "not_finite",
    "chatters", "not_periodic", "not_smooth",    "limit_exceeded", "unbounded"};

/// The entries of 'stability' and of 'harmonics'.
enum Multipliers { not_asked, all_found, leading_found, not_found };
enum Harmonic { left_out, balanced, at_equilibrium };

inline void write_status(Writer& file, const Status& status) {
  file.add_text("outcome", outcome_names.at(static_cast<std::size_t>(status.outcome)));
  file.add_text("reason", status.reason);
}

inline Status read_status(Reader& file) {
  const auto* const found = std::find(outcome_names.begin(), outcome_names.end(), file.words("outcome"));
  file.expect(found != outcome_names.end(), "its outcome is unknown");
  return {static_cast<Outcome>(found - outcome_names.begin()), file.words("reason")};
}

inline PointKind kind_named(const Reader& file, const std::string& words) {
  PointKind kind = PointKind::step;
  for (; name(kind) != words; kind = static_cast<PointKind>(static_cast<int>(kind) + 1)) {
    file.expect(kind != PointKind::hopf, "a point's kind is unknown");
  }
  return kind;
}

/// Whether they differ in their coordinates alone. A user may have put the points of several sweeps together.
inline bool is_same_problem(const System& a, const System& b) {
  const auto same_law = [](const Attachment& x, const Attachment& y) { return x.table == y.table; };
  const auto same_load = [](const Load& x, const Load& y) { return x.cosine.term() == y.cosine.term(); };
  const auto same_term = [](const MatrixTerm& x, const MatrixTerm& y) { return x.factor.term() == y.factor.term(); };
  return &a == &b || (a.periods == b.periods && are_equal(a.scalars, b.scalars) &&
                      a.model.matrices == b.model.matrices && a.model.engine_order == b.model.engine_order &&
                      a.model.modal_damping.size() == b.model.modal_damping.size() &&
                      std::ranges::equal(a.model.elements, b.model.elements, same_law) &&
                      std::ranges::equal(a.model.loads, b.model.loads, same_load) &&
                      std::ranges::equal(a.model.terms, b.model.terms, same_term));
}

/// Moves the points to the basis of the last, unless that would change one: then it returns false.
[[gnu::cold]] inline bool share_one_basis(std::vector<SolutionData>& points) {
  constexpr double rounding = 1e-8;  // Of a basis that has been turned into its modes again and again.
  std::vector<SolutionData> shared;
  BasisCarrier carry(points.back().system);
  for (const SolutionData& data : points) {
    if (!is_same_problem(*data.system, *points.back().system)) return false;
    shared.push_back(carry(data));
    if (data.system == shared.back().system) continue;
    const Eigen::MatrixXd before = dof_series(data);
    Eigen::MatrixXd change = dof_series(shared.back());
    add_multiple(-1, before, change);
    if (!(norm(change) <= rounding * norm(before))) return false;
  }
  points.swap(shared);
  return true;
}

inline std::vector<std::string> parameter_names(const Description& model) {
  std::vector<std::string> names;
  for (const NamedParameter& parameter : model.parameters)
    names.push_back(to_utf8(to_utf16(full_name(model, parameter))));
  return names;
}

inline void write_scalars(Writer& file, const std::vector<SolutionData>& points) {
  const Description& model = points.back().system->model;
  const Index count = std::ssize(points);
  const auto add = [&](const std::string& name, double (*value)(const SolutionData&)) {
    file.add_matrix(name, vector_from(count, [&](Index k) { return value(points[k]); }));
  };
  add("omega", omega_of);
  add("zeta", [](const SolutionData& data) { return data.point[motion_size(data) + zeta_scalar]; });
  add("periods", [](const SolutionData& data) { return 1.0 * data.system->periods; });
  add("truncation_error", [](const SolutionData& data) { return data.estimate.truncation; });
  add("mean_error", [](const SolutionData& data) { return data.estimate.mean; });
  add("reduction_error", [](const SolutionData& data) { return data.estimate.reduction; });
  add("tolerance", [](const SolutionData& data) { return data.estimate.tolerance; });
  add("most_harmonics", [](const SolutionData& data) { return 1.0 * data.estimate.most_harmonics; });
  Eigen::MatrixXd values(std::ssize(model.parameters), count);
  for (Index k = 0; k < count; ++k) {
    const Eigen::VectorXd scalars = scalars_of(points[k]);
    for (Index i = 0; i < values.rows(); ++i)
      values(i, k) = value_of(points[k].system->model.parameters[i].formula, scalars);
  }
  file.add_texts("parameter_names", parameter_names(model));
  file.add_matrix("parameters", values);
}

inline void write_multipliers(Writer& file, const std::vector<SolutionData>& points) {
  const auto count_at = [&](Index k) {
    return points[k].stability && points[k].stability->status ? points[k].stability->multipliers.size() : 0;
  };
  const Index count = std::ssize(points);
  Index most = 0;
  for (Index k = 0; k < count; ++k) most = std::max(most, count_at(k));
  file.add_matrix(
      "stability", vector_from(count, [&](Index k) {
        const auto& found = points[k].stability;
        return !found ? not_asked : !found->status ? not_found : found->is_leading_only ? leading_found : all_found;
      }));
  file.add_complex("multipliers", complex_columns(most, count, [&](Index i, Index k) {
                     return i < count_at(k) ? points[k].stability->multipliers[i]
                                            : std::numeric_limits<double>::quiet_NaN();
                   }));
}

inline int highest_of(const std::vector<SolutionData>& points) {
  int order = 0;
  for (const SolutionData& data : points) order = std::max(order, data.harmonics.highest());
  return order;
}

/// There is at least one.
[[gnu::cold]] inline void write_points(Writer& file, const std::vector<SolutionData>& points, bool has_one_basis) {
  const Description& model = points.back().system->model;
  const int order = highest_of(points);
  const bool is_reduced = has_one_basis && model.subspace;
  write_scalars(file, points);
  write_multipliers(file, points);
  file.add_matrix("harmonics", matrix_from(order + 1, std::ssize(points), [&](Index n, Index k) {
                    const Harmonics& own = points[k].harmonics;
                    return own.find(static_cast<int>(n)) < 0              ? left_out
                           : n == 0 && own.mean() == Mean::at_equilibrium ? at_equilibrium
                                                                          : balanced;
                  }));
  write_motions(file, "", points, &SolutionData::point, order, is_reduced);
  if (is_reduced) write_reduction(file, model);
  if (is_reduced && model.is_cyclic()) write_diameters(file, model, order);
}

/// All but the motions.
[[gnu::cold]] inline SavedBranch read_points(Reader& file) {
  SavedBranch branch{.status = read_status(file), .closed = file.number("closed") != 0};
  for (const std::string& words : file.texts("kind")) branch.kinds.push_back(kind_named(file, words));
  const Index count = std::ssize(branch.kinds);
  if (count == 0) return branch;
  branch.omega = vector_of(file.finite("omega", count, 1));
  branch.zeta = vector_of(file.finite("zeta", count, 1));
  branch.parameter_names = file.texts("parameter_names");
  branch.parameters = file.matrix("parameters", std::ssize(branch.parameter_names), count);
  const ConstView multipliers = file.complex("multipliers", any, count);
  for (Index k = 0; k < count; ++k) {
    Index found = 0;
    while (2 * found < multipliers.rows() && !std::isnan(multipliers(2 * found, k))) ++found;
    Eigen::VectorXcd& own = branch.multipliers.emplace_back(found);
    for (Index i = 0; i < found; ++i) own[i] = complex_entry(multipliers, i, k);
  }
  return branch;
}

}  // namespace eventhb::detail::saved
