// Solves with the static stiffness K + W_out J W_inᵀ as one dense matrix. The usual solvers invert K first, and lift
// its rigid motions to a share of the inertia. That fails for a body whose soft suspension is ten orders below its
// contacts: either the lift swamps the suspension, or the flexibility cancels all digits.
#pragma once

#include <cmath>

#include "eventhb/balance/detail/poles.hpp"

namespace eventhb::detail {

class AssembledTangent {
 public:
  static bool suits(const System& system) {
    return !system.model.is_first_order && system.size <= max_dense_coordinates;
  }

  Determinant factor(const Evaluation& here) {
    constexpr double no_stiffness = 1e-13;  // Beside the unit diagonal.
    constexpr double soft_spring = 1e-11;   // Makes a loose body move with its load.
    const System& system = *here.system();
    const Eigen::VectorXd scalars = vector_of(ConstView(here.point()).tail(system.scalars.size()));
    Eigen::MatrixXd tangent = zeros(system.size, system.size);
    Eigen::VectorXd sizes = zeros(system.size);
    const auto add = [&](ConstView term) {
      add_multiple(1, term, tangent);
      for (Index i = 0; i < system.size; ++i) sizes[i] += std::abs(term(i, i));
    };
    add(system.matrix(Role::stiffness, scalars));
    add(system.matrix(Role::ground, scalars));
    add(element_slopes(here));
    const double largest = largest_size(sizes) > 0 ? largest_size(sizes) : 1;
    units_ = vector_from(system.size, [&](Index i) { return 1 / std::sqrt(sizes[i] > 0 ? sizes[i] : largest); });
    scale_rows(tangent, units_);
    scale_columns(tangent, units_);
    const auto factor_with = [&](double spring) {
      const View matrix = lu_.reset(system.size);
      copy(tangent, matrix);
      for (Index i = 0; i < system.size; ++i) matrix(i, i) += spring;
      return lu_.factor_in_place(no_stiffness);
    };
    const Determinant determinant = factor_with(0);
    is_regular_ = lu_.pivots().lifted() == 0;
    return is_regular_ ? determinant : factor_with(soft_spring);
  }

  bool was_regular() const { return is_regular_; }

  void solve(View vector) {
    scale_rows(vector, units_);
    lu_.solve(vector);
    scale_rows(vector, units_);
  }

 private:
  Lu<> lu_;
  Eigen::VectorXd units_;
  bool is_regular_ = false;
};

}  // namespace eventhb::detail
