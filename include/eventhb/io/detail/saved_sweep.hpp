// What turns a saved forced response into solutions again: where its system was set up, the tangents, and the means to
// know its model. Laws are known by their forces on some of the saved motions, so one may be spelled differently.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <string>
#include <vector>

#include "eventhb/branch/detail/solution_curve.hpp"
#include "eventhb/io/detail/model_signature.hpp"
#include "eventhb/io/detail/saved_branch.hpp"

namespace eventhb::detail::saved {

/// The directions that a solution may have, and how their variables begin.
inline constexpr std::array<std::pair<Eigen::VectorXd SolutionData::*, std::string_view>, 2> directions_of_points{
    {{&SolutionData::tangent, "tangent_"}, {&SolutionData::crossing, "crossing_"}}};

/// For each element, a weighted sum of its forces' coefficients and their size.
[[gnu::cold]] inline Eigen::VectorXd force_sums(const SolutionData& data) {
  const System& system = *data.system;
  const int order = data.harmonics.highest();
  const Eigen::MatrixXd motion = transposed(coordinate_series(data, order));
  const Eigen::VectorXd scalars = scalars_of(data);
  Eigen::MatrixXd inputs(motion.rows(), system.inputs.cols());
  collect(system.inputs, motion.data(), order, inputs.data());
  Eigen::VectorXd sums = constant_vector(2 * std::ssize(system.elements), std::numeric_limits<double>::quiet_NaN());
  for (Index e = 0; e < std::ssize(system.elements); ++e) {
    const System::Slot& slot = system.elements[e];
    StateMachine<double> machine = machine_of(system, e, scalars, order);
    const Forces<double>& forces = machine.evaluate(vector_of(ConstView(inputs).columns(slot.first_input, slot.inputs)),
                                                    omega_of(data), Derivatives::none);
    if (!forces.status) continue;
    const ConstView values = forces.value();
    sums[2 * e] = dot(values, vector_from(values.size(), [](Index i) { return weight_of(i, 0); }));
    sums[2 * e + 1] = sum_of_sizes(values);
  }
  return sums;
}

/// The largest motion, and others from the last one back. They count from 1.
inline std::vector<double> points_to_check(const std::vector<SolutionData>& points) {
  constexpr Index most = 16;
  const auto is_smaller = [](const SolutionData& a, const SolutionData& b) {
    return norm(ConstView(a.point).head(motion_size(a))) < norm(ConstView(b.point).head(motion_size(b)));
  };
  std::vector<double> chosen{
      1.0 + static_cast<double>(std::max_element(points.begin(), points.end(), is_smaller) - points.begin())};
  for (Index k = std::ssize(points); k > 0; k -= (std::ssize(points) + most - 1) / most)
    chosen.push_back(static_cast<double>(k));
  return chosen;
}

/// The system's own, and the last point's at another frequency.
inline std::vector<Eigen::VectorXd> scalars_to_check(const Eigen::VectorXd& start, Eigen::VectorXd last) {
  constexpr double other_frequency = 1.25;
  last[omega_scalar] *= other_frequency;
  return {start, last};
}

/// The position of rest, and then each law's internal values and the inputs at which it has them.
template <class AnySystem, class Visit>
void for_each_of_preload(AnySystem& system, Visit visit) {
  std::for_each_n(system.rest.data(), system.rest.size(), std::ref(visit));
  for (auto& slot : system.elements) {
    std::for_each(slot.internals.begin(), slot.internals.end(), std::ref(visit));
    std::for_each_n(slot.loaded_at.data(), slot.loaded_at.size(), std::ref(visit));
  }
}

/// The points have one basis.
[[gnu::cold]] inline void write_sweep(Writer& file, const std::vector<SolutionData>& points) {
  const System& system = *points.back().system;
  const Index scalars = system.scalars.size();
  file.add_matrix("start", system.scalars);
  if (!system.model.laws_start_at_zero) file.add_number("start_rule", 1);
  if (system.model.has_growing_basis()) {  // It does not hold the way on which the static loads were applied.
    std::vector<double> preload;
    for_each_of_preload(system, [&](double value) { preload.push_back(value); });
    file.add_matrix("preload", preload);
  }
  for (const auto& [vector, prefix] : directions_of_points) {
    std::vector<double> numbers, changes;
    for (std::size_t k = 0; k < points.size(); ++k) {
      const Eigen::VectorXd& own = points[k].*vector;
      if (own.size() == 0) continue;
      numbers.push_back(static_cast<double>(k + 1));
      changes.insert(changes.end(), own.data() + own.size() - scalars, own.data() + own.size());
    }
    file.add_matrix(message(prefix, "points"), numbers);
    file.add_matrix(message(prefix, "scalars"), {changes.data(), scalars, std::ssize(numbers)});
    write_motions(file, std::string(prefix), points, vector, highest_of(points), system.model.subspace != nullptr);
  }
  for (const Signature& part : structure_signatures(system.model)) part.write(file);
  for (const Signature& part :
       problem_signatures(system.model, scalars_to_check(system.scalars, scalars_of(points.back())))) {
    part.write(file);
  }
  const std::vector<double> checked = points_to_check(points);
  Eigen::MatrixXd sums(2 * std::ssize(system.elements), std::ssize(checked));
  for (Index k = 0; k < sums.cols(); ++k)
    copy(force_sums(points[static_cast<std::size_t>(checked[k]) - 1]), View(sums).col(k));
  file.add_matrix("signature_points", checked);
  file.add_matrix("signature_forces", sums);
}

class SweepLoader {
 public:
  /// The file must outlive this.
  SweepLoader(Reader& file, Description model)
      : file_(file), saved_(read_points(file)), count_(std::ssize(saved_.kinds)), model_(std::move(model)) {}

  [[gnu::cold]] Branch load() {
    Branch branch{.status = saved_.status, .closed = saved_.closed};
    if (count_ == 0) return branch;
    require(file_.has("start"), file_.path(),
            " holds no single sweep of a forced response; read_branch reads any branch");
    for (const Signature& part : structure_signatures(model_)) part.require_in(file_);
    require(parameter_names(model_) == saved_.parameter_names, file_.path(),
            " was saved for another model: the elements or the names of the parameters differ");
    adopt_start();
    for (Index k = 0; k < count_; ++k) require_parameters(k);
    for (const Signature& part : problem_signatures(model_, scalars_to_check(start_, scalars_at(count_ - 1))))
      part.require_in(file_);
    std::vector<SolutionData> points = read_solutions(set_up_system());
    require_forces(points);
    for (SolutionData& data : points) branch.points.emplace_back(std::move(data));
    return branch;
  }

 private:
  /// What was swept may have any value in the model.
  void adopt_start() {
    const ConstView start = file_.finite("start", first_parameter_scalar + std::ssize(model_.parameters), 1);
    const ConstView changes = file_.finite("tangent_scalars", start.rows());
    file_.expect(start[omega_scalar] > 0, "its frequency is not positive");
    for (int i = first_parameter_scalar; i < start.rows(); ++i) {
      if (is_zero(changes.row(i))) continue;
      swept_.push_back(i);
      model_.parameters[i - first_parameter_scalar].value = start[i];
    }
    start_ = scalars_of(model_, start[omega_scalar]);
  }

  Eigen::VectorXd scalars_at(Index point) const {
    Eigen::VectorXd scalars = start_;
    scalars[omega_scalar] = saved_.omega[point];
    for (const int i : swept_) scalars[i] = saved_.parameters(i - first_parameter_scalar, point);
    return scalars;
  }

  void require_parameters(Index point) const {
    constexpr double rounding = 1e-12;
    const Eigen::VectorXd scalars = scalars_at(point);
    for (int i = 0; i < std::ssize(model_.parameters); ++i) {
      const NamedParameter& parameter = model_.parameters[i];
      if (parameter.element >= 0 && std::ranges::count(model_.elements[parameter.element].rigid_stiffness, i) > 0)
        continue;
      const double own = value_of(parameter.formula, scalars), stored = saved_.parameters(i, point);
      require(std::abs(own - stored) <= rounding * std::abs(stored), file_.path(), " was saved for another model: '",
              saved_.parameter_names[i], "' was ", stored, ", and is ", own);
    }
  }

  /// Whether the state of rest is the same shows in the forces.
  std::shared_ptr<const System> set_up_system() {
    Description model = with_saved_reduction(file_, model_);
    Eigen::VectorXd ahead = scalars_at(count_ - 1);
    const ConstView changes = file_.matrix("tangent_scalars");
    for (const int i : swept_) ahead[i] = ahead[i] != start_[i] ? ahead[i] : ahead[i] + changes(i, 0);
    std::shared_ptr<System> system;
    const Status status = set_up(std::move(model), {start_, ahead}, nullptr, system);
    require(bool(status), file_.path(), " does not fit the model: ", status.reason);
    system->model.has_growing_basis() ? read_preload(*system) : void(settle(system));
    // Without the rule, each law started at τ = 0, from the preload of the sweep's first point.
    system->model.laws_start_at_zero = !file_.has("start_rule");
    const bool sweeps_frequency = swept_.empty();
    const ScalarGroup swept = sweeps_frequency ? ScalarGroup{omega_scalar} : swept_;
    if (system->model.laws_start_at_zero && have_common_scalar(swept, system->static_scalars))
      system->static_scalars.clear();
    return system;
  }

  void read_preload(System& system) {
    Index count = 0;
    for_each_of_preload(system, [&](double) { ++count; });
    const double* preload = file_.finite("preload", count, 1).data();
    for_each_of_preload(system, [&](double& value) { value = *preload++; });
    let_preload_follow(system);
  }

  /// A rigid law has the stiffness with which the point was found.
  std::shared_ptr<const System> system_at(const std::shared_ptr<const System>& system, Index point, int order) {
    constexpr double rounding = 1e-10;
    if (system->penalties.empty()) return system;
    const auto fits = [&](const std::shared_ptr<const System>& own) {
      return own && std::ranges::all_of(own->model.elements, [&](const Attachment& element) {
               return std::ranges::all_of(element.rigid_stiffness, [&](int i) {
                 const double stored = saved_.parameters(i, point);
                 return std::abs(value_of(own->model.parameters[i].formula, scalars_at(point)) - stored) <=
                        rounding * stored;
               });
             });
    };
    if (!fits(rigid_system_)) rigid_system_ = stiffened_for(system, order);
    if (fits(rigid_system_)) return rigid_system_;
    Description model = system->model;
    model.rigid_factor = 1;
    for (Attachment& element : model.elements) {
      for (std::size_t i = 0; i < element.rigid_stiffness.size(); ++i) {
        element.rigid_multiples[i] = saved_.parameters(element.rigid_stiffness[i], point);
        file_.expect(element.rigid_multiples[i] > 0 && std::isfinite(element.rigid_multiples[i]),
                     "a rigid law has no stiffness");
      }
    }
    const Prepared own = rebased(*system, std::move(model));
    require(bool(own.status), file_.path(), " does not fit the model: ", own.status.reason);
    return rigid_system_ = own.system;
  }

  /// A file may lack all but the first.
  Estimate estimate_at(Index point) {
    const auto stored = [&](const char* name, double otherwise) {
      return file_.has(name) ? file_.matrix(name, count_, 1)(point, 0) : otherwise;
    };
    const double truncation = file_.matrix("truncation_error", count_, 1)(point, 0), unknown = std::nan("");
    const double tolerance = stored("tolerance", std::isnan(truncation) ? 0 : default_error);
    const double most = stored("most_harmonics", Harmonics::automatic().highest());
    file_.expect(tolerance >= 0 && tolerance < 1 && most >= 0 && most <= limits::harmonics,
                 "its tolerance is out of range");
    return {truncation, stored("mean_error", unknown), stored("reduction_error", unknown), tolerance,
            static_cast<int>(most)};
  }

  std::shared_ptr<const Stability> stability_at(Index point, int kind) const {
    if (kind == not_asked) return nullptr;
    const Status status =
        kind == not_found ? Status{Outcome::not_converged, "the saved sweep found no multipliers here"} : Status{};
    return std::make_shared<const Stability>(
        Stability{status, saved_.multipliers[point], nullptr, kind == leading_found});
  }

  std::vector<SolutionData> read_solutions(const std::shared_ptr<const System>& system) {
    const std::vector<int> kept = file_.integers("harmonics", any, count_, left_out, at_equilibrium);
    const std::vector<int> stability = file_.integers("stability", count_, 1, not_asked, not_found);
    const int order = static_cast<int>(std::ssize(kept) / count_) - 1;
    const Index scalars = start_.size();
    std::vector<SolutionData> points;
    for (Index k = 0; k < count_; ++k) {
      std::vector<int> list;
      for (int n = 0; n <= order; ++n) {
        if (kept[k * (order + 1) + n] != left_out) list.push_back(n);
      }
      file_.expect(!list.empty() && list.back() > 0 && saved_.omega[k] > 0, "a point does not vibrate");
      SolutionData data{
          .system = system_at(system, k, list.back()),
          .harmonics = {list, kept[k * (order + 1)] == at_equilibrium ? Mean::at_equilibrium : Mean::balanced},
          .kind = saved_.kinds[k],
          .stability = stability_at(k, stability[k]),
          .estimate = estimate_at(k)};
      data.point = read_motion(file_, "", k, data, order);
      copy(scalars_at(k), View(data.point).tail(scalars));
      points.push_back(std::move(data));
    }
    for (const auto& [vector, prefix] : directions_of_points) {
      const std::vector<int> numbers = point_numbers(message(prefix, "points"));
      const ConstView changes = file_.finite(message(prefix, "scalars"), scalars, std::ssize(numbers));
      for (Index page = 0; page < changes.cols(); ++page) {
        SolutionData& data = points[numbers[page] - 1];
        data.*vector = read_motion(file_, std::string(prefix), page, data, order);
        copy(changes.col(page), View(data.*vector).tail(scalars));
      }
    }
    return points;
  }

  std::vector<int> point_numbers(const std::string& name) {
    return file_.integers(name, any, 1, 1, static_cast<int>(count_));
  }

  void require_forces(const std::vector<SolutionData>& points) {
    constexpr double same_force = 1e-7;  // Of the element's largest: what the least exact law resolves.
    const std::vector<int> checked = point_numbers("signature_points");
    const ConstView stored = file_.matrix("signature_forces", 2 * std::ssize(model_.elements), std::ssize(checked));
    for (Index k = 0; k < stored.cols(); ++k) {
      const Eigen::VectorXd sums = force_sums(points[checked[k] - 1]);
      for (Index i = 0; i < sums.size(); ++i) {
        require(std::abs(sums[i] - stored(i, k)) <= same_force * largest_size(stored.row(i | 1)), file_.path(),
                " was saved for another model: the element '", model_.elements[i / 2].name, "' gives other forces");
      }
    }
  }

  Reader& file_;
  SavedBranch saved_;
  Index count_;
  Description model_;
  std::shared_ptr<const System> rigid_system_;  // Of the point before.
  ScalarGroup swept_;
  Eigen::VectorXd start_;
};

}  // namespace eventhb::detail::saved
