#pragma once

#include <algorithm>
#include <chrono>
#include <memory>

#include "eventhb/analysis/detail/collect.hpp"
#include "eventhb/io/detail/saved_sweep.hpp"
#include "eventhb/io/detail/unfinished_file.hpp"
#include "eventhb/io/saving.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb {

EVENTHB_INLINE std::string save_branch(const std::string& path, const Branch& branch) {
  using namespace detail;
  std::vector<SolutionData> points;
  std::vector<std::string> kinds;
  for (const Solution& point : branch) {
    const Description &own = point.data().system->model, &last = branch.back().data().system->model;
    require(own.dofs == last.dofs && own.parameters.size() == last.parameters.size() &&
                point.data().system->penalties.size() == branch.back().data().system->penalties.size(),
            "cannot save ", path, ": the points are of different models");
    points.push_back(point.data());
    kinds.emplace_back(name(point.kind()));
  }
  const std::string beside = saved::unfinished_path(saved::require_replaceable(path));
  std::string target = saved::is_worth_more(path, branch) ? beside : path;
  saved::Writer file(target, "branch", saved::most_variable_bytes, path);
  saved::write_status(file, branch.status);
  file.add_number("closed", branch.closed ? 1 : 0);
  file.add_texts("kind", kinds);
  if (!points.empty()) {
    const bool is_response = std::all_of(points.begin(), points.end(), is_plain_response);
    const bool has_one_basis = saved::share_one_basis(points);
    saved::write_points(file, points, has_one_basis);
    if (is_response && has_one_basis) saved::write_sweep(file, points);
  }
  file.commit();
  if (target == path && saved::is_earlier_run(beside, branch)) std::filesystem::remove(beside);
  return target;
}

EVENTHB_INLINE Observer saving_to(const std::string& path, Observer next, double seconds) {
  detail::require(seconds >= 0, "the time between two saves cannot be ", seconds);
  detail::saved::require_replaceable(path);
  struct SoFar {
    Branch branch{{Outcome::cancelled, "the sweep was still running when it was saved"}};
    double due = 0;
  };
  const auto now = [start = std::chrono::steady_clock::now()] {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  };
  return [=, so_far = std::make_shared<SoFar>(), next = std::move(next)](const Solution& point) {
    constexpr double work_per_saving = 19;
    detail::append(so_far->branch.points, point);
    // While a resumed sweep repeats its points, the file may still hold more of them.
    if (const double begun = now(); begun >= so_far->due && !point.data().is_repeated) {
      const auto is_taken = [&](const std::string& file) { return detail::saved::is_worth_more(file, so_far->branch); };
      if (!is_taken(path) || !is_taken(detail::saved::unfinished_path(path))) save_branch(path, so_far->branch);
      so_far->due = seconds > 0 ? now() + std::max(seconds, work_per_saving * (now() - begun)) : 0;
    }
    return next.notify(point);
  };
}

EVENTHB_INLINE Eigen::MatrixXd SavedBranch::coefficients(std::size_t point) const {
  detail::require(motions && point < size(), "there is no point ", point, ": the branch has ", size());
  return motions->on_dofs(static_cast<Eigen::Index>(point));
}

EVENTHB_INLINE SavedBranch read_branch(const std::string& path) {
  detail::saved::Reader file(path, "branch");
  SavedBranch branch = detail::saved::read_points(file);
  if (branch.size() > 0)
    branch.motions = std::make_shared<const detail::saved::Motions>(file, std::ssize(branch.kinds));
  return branch;
}

EVENTHB_INLINE Branch load_branch(const std::string& path, const Model& model) {
  const auto load = [&](const std::string& source) {
    detail::saved::Reader file(source, "branch");
    return detail::saved::SweepLoader(file, model.description()).load();
  };
  std::shared_ptr<const Branch> unfinished;
  try {
    if (const std::string beside = detail::saved::unfinished_path(path); std::filesystem::exists(beside)) {
      unfinished = std::make_shared<const Branch>(load(beside));
    }
  } catch (const std::invalid_argument&) {
    return load(path);  // That run was of another model.
  }
  try {
    Branch branch = load(path);
    branch.unfinished = unfinished;
    return branch;
  } catch (const std::invalid_argument&) {
    if (!unfinished) throw;
    return *unfinished;
  }
}

EVENTHB_INLINE void save_reduction(const std::string& path, const Structure& reduced) {
  using namespace detail;
  const Description& model = reduced.description();
  require(model.subspace != nullptr, "cannot save ", path, ": the structure is not reduced");
  require(bool(model.subspace->status), "cannot save ", path,
          ": the reduction failed: ", model.subspace->status.reason);
  require(model.matrices[mass_matrix] != nullptr, "cannot save ", path, ": for modal data, call save_reduced_model");
  saved::Writer file(path, "reduction");
  for (const saved::Signature& part : saved::structure_signatures(model)) part.write(file);
  saved::write_reduction(file, model);
  file.commit();
}

EVENTHB_INLINE Structure load_reduction(const std::string& path, const Structure& structure) {
  using namespace detail;
  saved::Reader file(path, "reduction");
  for (const saved::Signature& part : saved::structure_signatures(structure.description())) part.require_in(file);
  file.expect(saved::has_reduction(file), "it lacks the basis");
  return Structure(saved::with_saved_reduction(file, structure.description()));
}

EVENTHB_INLINE void save_reduced_model(const std::string& path, const ReducedModel& modes) {
  using namespace detail;
  require(bool(modes.status), "cannot save ", path, ": the reduction failed: ", modes.status.reason);
  require(modes.stiffness.size() == modes.basis.cols() && all_finite(modes.basis) && all_finite(modes.stiffness) &&
              all_finite(modes.damping) && has_finite_entries(modes.directions),
          "cannot save ", path, ": the modes need one squared frequency each, and finite entries");
  saved::Writer file(path, "reduced model");
  file.add_matrix("basis", modes.basis);
  file.add_matrix("stiffness", modes.stiffness);
  file.add_matrix("damping", modes.damping);
  file.add_number("error", modes.error);
  file.add_number("max_frequency", modes.max_frequency);
  file.add_sparse("directions", modes.directions);
  file.commit();
}

EVENTHB_INLINE ReducedModel load_reduced_model(const std::string& path) {
  detail::saved::Reader file(path, "reduced model");
  ReducedModel modes{.basis = std::move(file.finite("basis"))};
  modes.stiffness = detail::vector_of(file.finite("stiffness", modes.basis.cols(), 1));
  modes.damping = std::move(file.finite("damping"));
  modes.error = file.number("error");
  modes.max_frequency = file.number("max_frequency");
  modes.directions = file.sparse_matrix("directions");
  return modes;
}

}  // namespace eventhb
