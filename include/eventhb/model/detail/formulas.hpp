// The model's expressions as functions of the scalars, with exact derivatives along two directions u and v.
#pragma once

#include <array>
#include <vector>

#include "eventhb/states/detail/arithmetic.hpp"
#include "eventhb/states/expression.hpp"

namespace eventhb::detail {

/// The four parts of a jet: f, f'[u], f'[v] and f''[u, v].
enum JetPart { jet_value, jet_u, jet_v, jet_uv };

template <class T>
using JetOf = std::array<T, 4>;

/// The product rule.
template <class A, class B>
JetOf<B> jet_product(const JetOf<A>& a, const JetOf<B>& b) {
  return {a[0] * b[0], a[1] * b[0] + a[0] * b[1], a[2] * b[0] + a[0] * b[2],
          a[3] * b[0] + a[1] * b[2] + a[2] * b[1] + a[0] * b[3]};
}

/// Holds its workspace: each user takes a copy.
class Formulas {
 public:
  Formulas() = default;
  Formulas(const std::vector<Expression>& expressions, int scalars);

  /// Sets the values.
  void evaluate(const double* scalars);
  /// Sets the derivatives at the scalars last evaluated. A null direction is zero.
  void vary(const double* u, const double* v = nullptr);

  const JetOf<double>& operator[](int formula) const { return jets_[formula]; }
  const JetOf<double>& omega() const { return omega_; }
  const JetOf<double>& zeta() const { return zeta_; }

 private:
  struct Partial {
    int formula, node, first, second;
  };

  Program program_;
  std::vector<double> values_;
  std::vector<int> scalar_nodes_, results_;
  std::vector<Partial> slopes_, curvatures_;
  std::vector<JetOf<double>> jets_;
  JetOf<double> omega_{}, zeta_{};
};

}  // namespace eventhb::detail

#ifndef EVENTHB_COMPILED
#include "eventhb/model/impl/formulas.hpp"
#endif
