// A motion in its layouts: as a balance's point, as a row of all harmonics for each coordinate, and on the DOFs.
#pragma once

#include "eventhb/balance/detail/balance.hpp"
#include "eventhb/balance/detail/coordinates.hpp"
#include "eventhb/branch/detail/solution_data.hpp"
#include "eventhb/support/detail/lu.hpp"

namespace eventhb::detail {

/// The number of entries of X. The scalar i is entry `motion_size + i` of a point.
inline Index motion_size(const SolutionData& data) { return data.system->size * data.harmonics.size(); }

inline Eigen::VectorXd scalars_of(const SolutionData& data) {
  return vector_of(ConstView(data.point).tail(data.system->scalars.size()));
}

inline double omega_of(const SolutionData& data) { return data.point[motion_size(data) + omega_scalar]; }

/// The harmonic to which a coefficient belongs.
inline int harmonic_of(const Harmonics& harmonics, Index coefficient) {
  return (harmonics.place(static_cast<int>(coefficient)) + 1) / 2;
}

/// [a0, a1, b1, ...] up to this order, in a row for each coordinate.
inline Eigen::MatrixXd coordinate_series(const SolutionData& data, int order) {
  const int m = data.harmonics.size();
  Eigen::MatrixXd series = zeros(data.system->size, 2 * order + 1);
  copy(data.system->rest, View(series).col(0));
  for (int c = 0; c < m && data.harmonics.place(c) < series.cols(); ++c) {
    for (Index i = 0; i < series.rows(); ++i) series(i, data.harmonics.place(c)) = data.point[i * m + c];
  }
  return series;
}

/// The same with a row for each DOF.
inline Eigen::MatrixXd dof_series(const SolutionData& data, Index sector = 0) {
  return dofs_of(*data.system, coordinate_series(data, data.harmonics.highest()), sector);
}

/// Writes as much of X as these rows of coefficients hold.
inline void write_motion(ConstView series, const Harmonics& harmonics, View point) {
  for (int c = 0; c < harmonics.size() && harmonics.place(c) < series.cols(); ++c) {
    for (Index i = 0; i < series.rows(); ++i) point[i * harmonics.size() + c] = series(i, harmonics.place(c));
  }
}

/// The point with these rows of coefficients, and the scalars for which the balance's system was prepared.
inline Eigen::VectorXd point_with(const Balance& balance, ConstView series) {
  Eigen::VectorXd point = balance.point_at_rest();
  write_motion(series, balance.harmonics(), point);
  return point;
}

/// A solution's motion as a point of this balance, whose harmonics and coordinates may be others.
inline Eigen::VectorXd adopt_motion(const Balance& balance, const SolutionData& solution) {
  const System &system = *balance.system(), &source = *solution.system;
  require(source.model.dofs == system.model.dofs, "the guess has ", source.model.dofs, " DOFs, but the model has ",
          system.model.dofs);
  return point_with(balance, CoordinateChange(system, source)(coordinate_series(solution, solution.harmonics.highest()),
                                                              system.scalars[omega_scalar], omega_of(solution)));
}

/// A vector that begins with the harmonics 0 to `from` of each coordinate, cut off at or padded to another order.
inline Eigen::VectorXd at_order(ConstView vector, Index coordinates, int from, int to) {
  if (vector.size() == 0) return {};
  const Index before = 2 * from + 1, after = 2 * to + 1, kept = std::min(before, after);
  const Index scalars = vector.size() - coordinates * before;
  Eigen::VectorXd result = zeros(coordinates * after + scalars);
  copy({vector.data(), kept, coordinates, before}, {result.data(), kept, coordinates, after});
  copy(vector.tail(scalars), View(result).tail(scalars));
  return result;
}

/// dX/dτ
inline Eigen::VectorXd rate_of(const Harmonics& harmonics, ConstView motion) {
  const Index m = harmonics.size();
  Eigen::VectorXd rate = zeros(motion.rows());
  for (Index c = m % 2; c < m; c += 2) {
    for (Index k = c, n = harmonic_of(harmonics, c); k < motion.rows(); k += m) {
      rate[k] = static_cast<double>(n) * motion[k + 1];
      rate[k + 1] = static_cast<double>(-n) * motion[k];
    }
  }
  return rate;
}

}  // namespace eventhb::detail
