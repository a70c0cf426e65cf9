// How far a structure's static forces are from balance, as a share of the loads and of the elements' forces. Stiffness
// times displacement is no measure: a body that has flown far along a soft or rigid mode would make any force seem
// small.
#pragma once

#include <algorithm>
#include <cmath>

#include "eventhb/balance/detail/evaluation.hpp"
#include "eventhb/balance/detail/grounding.hpp"

namespace eventhb::detail {

class ForceBalance {
 public:
  static constexpr double balanced = 1e-9;
  static constexpr double tolerable = 1e-4;  ///< If it is the rounding of K x, which no step lowers.

  /// The forces at the start count too, since a body that relaxes may be left with none.
  explicit ForceBalance(const Evaluation& start) {
    const System& system = *start.system();
    if (system.model.is_first_order) return;
    units_ = coordinate_units(system, reference_square(system));
    Formulas formulas = system.formulas;
    formulas.evaluate(system.scalars.data());
    Eigen::VectorXd gross = zeros(system.size);
    for (Index j = 0; j < system.load_directions.cols(); ++j) {
      if (system.loads[j].harmonic > 0) continue;
      add_gross_direction(std::abs(formulas[system.loads[j].cosine][jet_value]), system.load_directions, j,
                          gross.data());
    }
    given_ = size_of(gross);
    if (start.status()) given_ = std::max({given_, size_of(start.residual()), size_of_element_forces(start)});
  }

  /// 0 for a first-order system, whose equations are no forces.
  double imbalance(const Evaluation& here) const {
    if (units_.size() == 0 || is_zero(here.residual())) return 0;
    return size_of(here.residual()) / size_of_forces(here);
  }

  /// Whether the displacement is so large that the rounding of K could carry the loads. That of a coordinate whose
  /// false stiffness was cancelled is the rounding of its unit.
  bool rests_on_rounding(const Evaluation& here) const {
    constexpr double rounding = 1e-15, noticeable = 1e-2;
    if (units_.size() == 0) return false;
    const System& system = *here.system();
    const Eigen::VectorXd stiffness = system.stiffness_diagonal(system.scalars);
    const Eigen::VectorXd ground = system.diagonal(Role::ground, system.scalars);
    const double gross = size_of(vector_from(system.size, [&](Index i) {
      return here.point()[i] * (ground[i] != 0 ? 1 / (units_[i] * units_[i]) : stiffness[i]);
    }));
    const double forces = size_of_forces(here);
    return forces > 0 && rounding * gross > noticeable * forces;
  }

 private:
  double size_of_forces(const Evaluation& here) const { return std::max(given_, size_of_element_forces(here)); }

  double size_of(Eigen::VectorXd forces) const {
    scale_rows(forces, units_);
    return norm(forces);
  }

  double size_of_element_forces(const Evaluation& here) const {
    const Columns& outputs = here.system()->outputs;
    Eigen::VectorXd gross = zeros(units_.size());
    for (Index j = 0; j < outputs.cols(); ++j)
      add_gross_direction(std::abs(here.elements().forces()[j]), outputs, j, gross.data());
    return size_of(gross);
  }

  Eigen::VectorXd units_;
  double given_ = 0;
};

}  // namespace eventhb::detail
