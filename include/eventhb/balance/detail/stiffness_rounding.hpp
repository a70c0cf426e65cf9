// The energy that the rounding of a system's stiffness terms can give to a motion. rigid_modes.hpp says how.
#pragma once

#include <cmath>
#include <vector>

#include "eventhb/model/detail/rigid_modes.hpp"
#include "eventhb/model/detail/system.hpp"

namespace eventhb::detail {

class StiffnessRounding {
 public:
  /// For the sum of the stiffness at these scalars. Nothing is known of modal data. The system must outlive this.
  StiffnessRounding(const System& system, const std::vector<Eigen::VectorXd>& scalars) {
    const Description& model = system.model;
    for (const MatrixTerm& term : model.terms) {
      const Sparse* matrix = model.matrices[term.matrix].get();
      // One between two sectors is a few springs.
      if (term.role != Role::stiffness || matrix == nullptr || matrix->rows() != model.dofs) continue;
      double factor = 0;
      for (const Eigen::VectorXd& values : scalars) factor += std::abs(value_of(term.factor, values));
      terms_.push_back({matrix, factor, last_digit(*matrix)});
    }
  }

  /// The columns are on the DOFs, and their energies add up: a cosine and a sine.
  EnergyRounding operator()(ConstView motion) const {
    EnergyRounding total;
    for (const Term& term : terms_) {
      for (Index k = 0; k < motion.cols(); ++k) {
        if (is_zero(motion.col(k))) continue;
        const EnergyRounding own = energy_rounding(*term.matrix, term.last_digit, motion.col(k));
        total.computed += term.factor * own.computed;
        total.printed += term.factor * own.printed;
      }
    }
    return total;
  }

 private:
  struct Term {
    const Sparse* matrix;
    double factor, last_digit;
  };

  std::vector<Term> terms_;
};

}  // namespace eventhb::detail
