#pragma once

#include <algorithm>
#include <cmath>

#include "eventhb/analysis/detail/truncation.hpp"
#include "eventhb/balance/detail/poles.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb::detail {

EVENTHB_INLINE Eigen::VectorXd at_order(const Eigen::VectorXd& vector, Eigen::Index coordinates, int from, int to) {
  if (vector.size() == 0) return {};
  const Eigen::Index before = 2 * from + 1, after = 2 * to + 1, kept = std::min(before, after);
  const Eigen::Index scalars = vector.size() - coordinates * before;
  Eigen::VectorXd result = Eigen::VectorXd::Zero(coordinates * after + scalars);
  for (Eigen::Index i = 0; i < coordinates; ++i) result.segment(i * after, kept) = vector.segment(i * before, kept);
  result.tail(scalars) = vector.tail(scalars);
  return result;
}

/// Entry n is the norm of the harmonics above n.
inline Eigen::VectorXd norms_above(const Eigen::VectorXd& motion, Eigen::Index coordinates, int order) {
  Eigen::VectorXd squares = Eigen::VectorXd::Zero(order + 1);
  for (Eigen::Index n = order; n > 0; --n) {
    squares[n - 1] = squares[n];
    for (Eigen::Index i = 0; i < coordinates; ++i) {
      squares[n - 1] += motion.segment(i * (2 * order + 1) + 2 * n - 1, 2).squaredNorm();
    }
  }
  return squares.cwiseSqrt();
}

EVENTHB_INLINE void TruncationProbe::prepare(const BalanceCurve& curve, const Eigen::VectorXd& point) {
  const Balance& coarse = curve.balance();
  const std::shared_ptr<const System>& system = coarse.system();
  const double omega = point[coarse.size() + omega_scalar];
  if (highest_pole_ < 0) {
    Balance linear(system, {1});
    highest_pole_ = 0;
    for (const Complex pole : linear_poles(linear, omega)) {
      if (std::abs(pole.real()) < 0.1 * pole.imag()) highest_pole_ = std::max(highest_pole_, pole.imag());
    }
  }
  // Whole blocks of 8 keep the orders the same from point to point.
  const int resonant = 8 * static_cast<int>(std::min(std::ceil(0.15 * highest_pole_ / omega), 64.0));
  const int affordable = static_cast<int>(64 / std::max<Eigen::Index>(1, system->inputs.cols()));
  const int order = coarse.harmonics().highest();
  const int fine = std::min(std::max(2 * order + 1, std::min(resonant, affordable)), limits::harmonics);
  if (!fine_ || fine_->harmonics().highest() != fine) {
    curve_.reset();
    fine_ = std::make_unique<Balance>(system, fine, coarse.form());
    curve_ = make_(*fine_, at_order(point, system->size, order, fine));
  }
  if (resonant <= fine) {
    far_.reset();
  } else if (!far_ || far_->harmonics().highest() != resonant) {
    far_ = std::make_unique<Balance>(system, resonant, coarse.form());
  }
}

// Returns the correction over the sizes, or nothing if there is none.
EVENTHB_INLINE Eigen::VectorXd TruncationProbe::correction(const PathPoint& point, Eigen::VectorXd& sizes) {
  const Eigen::Index last = point.y.size() - 1, n = fine_->size();
  const bool is_on_branch = point.tangent.size() > 0;
  curve_->measure(point.y, sizes);
  if (is_on_branch) sizes[last] = std::max(0.03 * sizes[last], std::abs(point.tangent[last]));
  sizes = (sizes.array() > 0).select(sizes, 1.0);
  Eigen::VectorXd border = Eigen::VectorXd::Unit(last + 1, last);
  if (is_on_branch) border = point.tangent.cwiseQuotient(sizes).cwiseQuotient(sizes);
  curve_->accept(point.y);
  if (!curve_->evaluate(point.y) || curve_->factor(border, sizes).sign == Determinant::singular) return {};

  Eigen::VectorXd across = Eigen::VectorXd::Zero(last + 1), along = Eigen::VectorXd::Unit(last + 1, last);
  across.head(n) = -curve_->residual().head(n);
  curve_->solve(across);
  across = across.cwiseQuotient(sizes);
  if (!is_on_branch || point.kind == PointKind::fold) return across;
  curve_->solve(along);
  along = along.cwiseQuotient(sizes);
  const Eigen::VectorXd held = across - across[last] / along[last] * along;
  const double most = 10 * across.norm();
  if (held.norm() <= most) return held;
  return across + most / along.norm() * along;
}

EVENTHB_INLINE double TruncationProbe::beyond_reach(const Eigen::VectorXd& y, const Eigen::VectorXd& sizes) {
  if (!far_) return 0;
  const Eigen::Index count = far_->system()->size;
  const int fine = fine_->harmonics().highest(), far = far_->harmonics().highest();
  if (!far_->evaluate(at_order(curve_->point_of(y), count, fine, far), Derivatives::none)) return 0;
  Eigen::VectorXd response = far_->residual();
  far_->stiffness().factor();
  far_->stiffness().solve(response.data());
  for (Eigen::Index i = 0; i < count; ++i)
    response.segment(i * (2 * far + 1), 2 * far + 1) /= sizes[i * (2 * fine + 1) + 1];
  return norms_above(response, count, far)[fine];
}

EVENTHB_INLINE Truncation TruncationProbe::measure(const BalanceCurve& curve, const PathPoint& point) {
  prepare(curve, curve.point_of(point.y));
  const Eigen::Index count = curve.balance().system()->size;
  const int order = curve.balance().harmonics().highest(), fine = fine_->harmonics().highest();
  const PathPoint padded{.y = at_order(point.y, count, order, fine),
                         .tangent = at_order(point.tangent, count, order, fine),
                         .kind = point.kind};
  Eigen::VectorXd sizes(padded.y.size());
  const Eigen::VectorXd change = correction(padded, sizes);
  Truncation found{std::nan(""), norms_above(padded.y.cwiseQuotient(sizes), count, fine)};
  if (change.size() == 0 || !change.allFinite()) return found;

  // A further octave would add the share by which the last band is smaller than the two, and so on.
  const Eigen::VectorXd added = norms_above(change, count, fine);
  const double share = added[order] > 0 ? added[(order + fine + 1) / 2] / added[order] : 0;
  found.error = std::hypot(change.norm() / (1 - std::min(share, 0.75)), beyond_reach(padded.y, sizes));
  return found;
}

}  // namespace eventhb::detail
