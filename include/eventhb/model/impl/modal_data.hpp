// Modes with residual flexibility from modal data alone.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "eventhb/model/reduction.hpp"
#include "eventhb/support/detail/eigenvalues.hpp"
#include "eventhb/support/detail/linkage.hpp"
#include "eventhb/support/detail/message.hpp"

namespace eventhb {

EVENTHB_INLINE ReducedModel reduce_modal_data(const Eigen::VectorXd& frequencies, const Eigen::MatrixXd& shapes,
                                              const Eigen::MatrixXd& directions,
                                              const Eigen::MatrixXd& static_responses) {
  using namespace detail;
  const Index modes = frequencies.size(), loads = directions.cols();
  require(modes > 0 && shapes.cols() == modes, "there are ", modes, " frequencies and ", shapes.cols(), " shapes");
  require(directions.rows() == shapes.rows() && static_responses.rows() == shapes.rows(), "the shapes have ",
          shapes.rows(), " rows, the directions ", directions.rows(), " and the static responses ",
          static_responses.rows());
  require(static_responses.cols() == directions.cols(), "there are ", directions.cols(), " directions and ",
          static_responses.cols(), " static responses");
  require(all_finite(frequencies) && all_finite(shapes) && all_finite(directions) && all_finite(static_responses),
          "the modal data have an entry that is not finite");
  require(frequencies[0] >= 0 && frequencies[modes - 1] > 0 &&
              std::is_sorted(frequencies.data(), frequencies.data() + modes),
          "the frequencies must ascend from 0 or more to a positive one, but run from ", frequencies[0], " to ",
          frequencies[modes - 1]);

  // What the modes leave of the static responses, each scaled to a unit flexibility in its own direction.
  Eigen::MatrixXd amplitudes = transposed_product(shapes, directions), rest = static_responses;
  const auto squared = [&](Index k) { return frequencies[k] * frequencies[k]; };
  scale_rows(amplitudes, vector_from(modes, [&](Index k) { return frequencies[k] > 0 ? 1 / squared(k) : 0; }));
  const Eigen::MatrixXd modal = product(shapes, amplitudes);
  const Eigen::VectorXd units = vector_from(loads, [&](Index j) {
    const auto flexibility = [&](ConstView responses) { return dot(ConstView(directions).col(j), responses.col(j)); };
    const double whole = std::max(flexibility(static_responses), flexibility(modal));
    return whole > 0 ? 1 / std::sqrt(whole) : 0;
  });
  add_multiple(-1, modal, rest);
  scale_columns(rest, units);
  Eigen::MatrixXd gram = transposed_product(directions, rest);
  scale_rows(gram, units);
  const SymmetricEigen residual =
      symmetric_eigen(matrix_from(loads, loads, [&](Index i, Index j) { return (gram(i, j) + gram(j, i)) / 2; }));
  require(loads == 0 || residual.values[loads - 1] > -1e-4,
          "the modes are more flexible than the static responses: are the shapes scaled to unit modal mass, the "
          "frequencies in rad/s, and those of rigid modes 0?");

  // The residual flexibility has no mass, which a frequency far beyond the modes stands for.
  Index extra = 0;
  while (extra < loads && residual.values[extra] > 1e-12) ++extra;
  const Index size = modes + extra;
  const double beyond = 1e6 * frequencies[modes - 1];
  ReducedModel model{.basis = zeros(shapes.rows(), size),
                     .stiffness = vector_from(size, [&](Index k) { return k < modes ? squared(k) : beyond * beyond; }),
                     .damping = zeros(size, size),
                     .error = std::numeric_limits<double>::quiet_NaN()};
  const View basis = model.basis;
  copy(shapes, basis.columns(0, modes));
  for (Index k = 0; k < extra; ++k) {
    add_product(beyond / std::sqrt(residual.values[k]), rest, ConstView(residual.vectors).col(k), basis.col(modes + k));
  }
  return model;
}

}  // namespace eventhb
