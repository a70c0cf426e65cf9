// A system of first order:  E y' = A y + Σ W_out f(W_inᵀ y, ...) + loads.
// E may be singular: a row without a rate is a constraint. Note that the elements stand on the right-hand side here.
#pragma once

#include "eventhb/model/model.hpp"

namespace eventhb {

class FirstOrderSystem : public Model {
 public:
  FirstOrderSystem(const AnyMatrix& e, const AnyMatrix& a) {
    description_.is_first_order = true;
    description_.dofs = e.sparse() ? e.sparse()->rows() : a.sparse() ? a.sparse()->rows() : 0;
    detail::require(dofs() > 0, "a system needs at least one unknown");
    add_matrix({}, "mass");
    add_to_e(e);
    add_to_a(a);
  }

  /// Adds factor times matrix. With a parameter in the factor, analyses can vary E or A.
  void add_to_e(const AnyMatrix& matrix, const Expression& factor = 1) {
    add_term(detail::Role::damping, add_matrix(matrix, "E"), factor);
  }
  void add_to_a(const AnyMatrix& matrix, const Expression& factor = 1) {
    add_term(detail::Role::stiffness, add_matrix(matrix, "A"), -factor);
  }
};

}  // namespace eventhb
