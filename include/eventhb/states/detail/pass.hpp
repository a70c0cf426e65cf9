// One pass over a path that is already known: on scalars for the forces and their first derivatives, on dual numbers
// for the second.
#pragma once

#include "eventhb/states/detail/assembly.hpp"

namespace eventhb::detail {

template <class Scalar, class T>
struct Pass {
  Values<T> values;
  Trace<T> trace;
  Gradients<Scalar, T> gradients;
  Integrals<Scalar, T> integrals;
  Forces<Scalar> forces;

  [[gnu::cold]] Pass(const CompiledTable& table, const Motion<T>& motion)
      : values(table, std::type_identity<Scalar>()), gradients(table, motion), integrals(table, motion) {}

  /// The trace and the constants must be loaded.
  const Forces<Scalar>& run(const StatePath<Scalar>& path, const Quadrature<Scalar>& quadrature,
                            const Motion<T>& motion, Derivatives wanted, Assembly<Scalar>& assembly) {
    if (wanted != Derivatives::none && !gradients.compute(path, trace, motion, values)) {
      assembly.fail({Outcome::not_periodic, "the law is periodic here, but not for a motion nearby"}, wanted, forces);
      return forces;
    }
    integrals.compute({path, quadrature, trace, motion, gradients, values, wanted});
    assembly.assemble(integrals, gradients, wanted, forces);
    return forces;
  }
};

}  // namespace eventhb::detail
