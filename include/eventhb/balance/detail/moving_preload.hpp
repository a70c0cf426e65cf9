// The preload at the scalars of a point, and its derivatives along directions of them. Those are differences of static
// solutions, which are exact to near rounding, and never reach across a change of the laws' static states.
#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <cstdint>
#include <limits>
#include <utility>
#include <vector>

#include "eventhb/model/detail/system.hpp"
#include "eventhb/solve/detail/curve.hpp"

namespace eventhb::detail {

class MovingPreload {
 public:
  /// The system must outlive this.
  explicit MovingPreload(const System& system) : system_(&system), place_(system.scalars), here_(system.preload()) {}

  Status move_to(const double* scalars) {
    bool has_moved = false;
    for (const int i : system_->static_scalars) has_moved |= std::exchange(place_[i], scalars[i]) != scalars[i];
    if (!has_moved) return here_.status;
    known_.clear();
    here_ = Preload(system_->preload());
    if (are_equal(place_, system_->scalars)) return {};
    // The system's own may come from a larger basis, so only the change counts.
    if (origin_.values.size() == 0) origin_ = at(system_->scalars);
    const Preload there = origin_.status ? at(place_) : here_;
    here_.status = there.status;
    if (!there.status || !origin_.status) return here_.status;
    add_multiple(1, difference(there.values, origin_.values), here_.values);
    here_.signature = there.signature ^ origin_.signature;
    return {};
  }

  const Preload& here() const { return here_; }

  /// Sets the directions of the scalars for `change`. A null one is zero.
  void vary(const double* u, const double* v) {
    take_direction(u, u_);
    take_direction(v, v_);
  }

  bool changes(JetPart part) const { return (part == jet_v || u_.length != 0) && (part == jet_u || v_.length != 0); }

  /// A derivative of the values. It is zero where the static loading has none on either side.
  Eigen::VectorXd change(JetPart part) {
    constexpr double first_step = 1e-4, second_step = 1e-3;  // Each leaves an error of about 1e-8 and 1e-6.
    const auto slope_at = [&](const Eigen::VectorXd& place, const Heading& along) {
      return slope([&](const Eigen::VectorXd& beside) { return at(beside); }, place, along.unit, first_step);
    };
    if (part != jet_uv) {
      const Heading& along = part == jet_u ? u_ : v_;
      return multiple(along.length, slope_at(place_, along).values);
    }
    const auto slope_along_u = [&](const Eigen::VectorXd& place) { return slope_at(place, u_); };
    return multiple(u_.length * v_.length, slope(slope_along_u, place_, v_.unit, second_step).values);
  }

 private:
  /// A direction of the static scalars is `length` times one that changes none of them by more than its size.
  struct Heading {
    Eigen::VectorXd unit{};
    double length = 0;
  };

  double size_of(int scalar) const {
    constexpr double share_of_range = 1e-3;  // For one that passes through zero.
    const std::vector<Eigen::VectorXd>& ends = system_->ends;
    const double range = ends.empty() ? 0 : std::abs(ends.back()[scalar] - ends.front()[scalar]);
    const double size = std::max(std::abs(place_[scalar]), share_of_range * range);
    return size > 0 ? size : 1;
  }

  /// Parallel directions get the same `unit`, so that they share their static solutions.
  void take_direction(const double* direction, Heading& heading) const {
    int leading = -1;
    heading.length = 0;
    for (const int i : system_->static_scalars) {
      if (direction == nullptr || direction[i] == 0 || std::abs(direction[i]) / size_of(i) <= std::abs(heading.length))
        continue;
      heading.length = direction[i] / size_of(i);
      leading = i;
    }
    if (leading < 0) return;
    heading.unit.setZero(place_.size());
    for (const int i : system_->static_scalars) heading.unit[i] = direction[i] / direction[leading] * size_of(leading);
  }

  Preload at(const Eigen::VectorXd& place) {
    for (const auto& [where, preload] : known_) {
      if (are_equal(where, place)) return preload;
    }
    if (!preloader_) preloader_ = system_->make_preloader(*system_);
    return known_.emplace_back(place, preloader_(place)).second;
  }

  template <std::invocable<const Eigen::VectorXd&> Function>
  Preload slope(Function function, const Eigen::VectorXd& place, const Eigen::VectorXd& direction, double step) const {
    constexpr int tries = 3;
    constexpr double shrinking = 1e-3;
    const Preload centre = function(place);
    const auto is_alike = [&](const Preload& other) { return other.status && other.signature == centre.signature; };
    for (int attempt = 0; attempt < tries && centre.status; ++attempt, step *= shrinking) {
      const Preload ahead = function(sum(place, step, direction)), behind = function(sum(place, -step, direction));
      const int sides = int{is_alike(ahead)} + int{is_alike(behind)};
      if (sides == 0) continue;
      const Eigen::VectorXd rise =
          difference((is_alike(ahead) ? ahead : centre).values, (is_alike(behind) ? behind : centre).values);
      return Preload(multiple(1 / (sides * step), rise), centre.signature);
    }
    Preload none(zeros(here_.values.size()), centre.signature);
    none.status = centre.status;
    return none;
  }

  const System* system_;
  Preloader preloader_;
  Eigen::VectorXd place_;  // The system's scalars, with the static ones of the point.
  Preload here_, origin_;
  Heading u_, v_;
  std::vector<std::pair<Eigen::VectorXd, Preload>> known_;  // Around `place_`.
};

/// For questions to a solution, which come for one element after another.
inline Eigen::VectorXd preload_at(const System& system, const Eigen::VectorXd& scalars) {
  const ScalarGroup& read = system.static_scalars;
  if (read.empty()) return system.preload();
  return system.moved_preload.recall<Eigen::VectorXd>(
      vector_from(std::ssize(read), [&](Index k) { return scalars[read[k]]; }), [&] {
        MovingPreload preload(system);
        preload.move_to(scalars.data());
        return preload.here().values;
      });
}

/// An element's share of it.
inline Eigen::VectorXd preload_of(const System& system, std::size_t element, const Eigen::VectorXd& scalars) {
  Index first = 0;
  for (std::size_t e = 0; e < element; ++e) first += system.elements[e].preloaded_values();
  return vector_of(ConstView(preload_at(system, scalars)).segment(first, system.elements[element].preloaded_values()));
}

}  // namespace eventhb::detail
