// Weights that make the unknowns of E y' = A y comparable, be they volts or microamperes. With them, each unknown acts
// on the others' rates as strongly as they act on its own (Osborne's balancing of E⁻¹A).
#pragma once

#include <algorithm>
#include <cmath>

#include "eventhb/support/detail/sparse.hpp"

namespace eventhb::detail {

/// Their geometric mean is 1. One that only acts, or is only acted on, has nothing to be compared with.
[[gnu::cold]] inline Eigen::VectorXd balancing_weights(const Sparse& inertia, const Sparse& rates) {
  constexpr int most_sweeps = 200;
  constexpr double settled = 1e-3;  // Of a weight's logarithm.
  const Index n = rates.rows();
  const Sparse rows = sparse_transposed(rates);
  // A constraint has no rate; its own unknown follows at once, as fast as the quickest other.
  Eigen::VectorXd units = vector_from(n, [&](Index i) { return std::abs(inertia.coeff(i, i)); });
  double quickest = 0;
  for (Index i = 0; i < n; ++i)
    quickest = std::max(quickest, units[i] > 0 ? std::abs(rates.coeff(i, i)) / units[i] : 0);
  for (Index i = 0; i < n && quickest > 0; ++i)
    units[i] = units[i] > 0 ? units[i] : std::abs(rates.coeff(i, i)) / quickest;

  Eigen::VectorXd weights = constant_vector(n, 1);
  const auto gain = [&](Index i, Index j, double entry) {
    return i != j && units[i] > 0 ? std::abs(entry) / units[i] * weights[i] / weights[j] : 0;
  };
  double change = 1;
  for (int sweep = 0; sweep < most_sweeps && change > settled; ++sweep) {
    change = 0;
    for (Index k = 0; k < n; ++k) {
      double received = 0, given = 0;
      for (Sparse::InnerIterator entry(rows, k); entry; ++entry) received += gain(k, entry.row(), entry.value());
      for (Sparse::InnerIterator entry(rates, k); entry; ++entry) given += gain(entry.row(), k, entry.value());
      if (!(received > 0 && given > 0)) continue;
      weights[k] *= std::sqrt(given / received);
      change = std::max(change, std::abs(std::log(given / received)));
    }
  }
  double mean = 0;
  for (Index k = 0; k < n; ++k) mean += std::log(weights[k]) / static_cast<double>(n);
  return multiple(std::exp(-mean), weights);
}

}  // namespace eventhb::detail
