// How far a solution of H harmonics lies from the one of all. A Newton correction at about 2H harmonics gives nearly
// all of the difference, with the effect of the high harmonics on the low ones. Two things lie beyond it:
// - The tail, which falls only algebraically for a law with kinks. It is extrapolated from the last two bands.
// - Harmonics that meet a natural frequency. They are the linear structure's response to the elements' forces.
#pragma once

#include <functional>
#include <memory>

#include "eventhb/balance/detail/poles.hpp"
#include "eventhb/branch/detail/balance_curve.hpp"

namespace eventhb::detail {

/// Sets up an analysis's curve on a balance, through one of its points.
using CurveMaker = std::function<std::shared_ptr<BalanceCurve>(const SharedBalance&, const Eigen::VectorXd& point)>;

struct Truncation {
  double error = 0;  ///< Relative to the size of the vibration. NaN if it cannot be told.
  /// Entry n is the relative size of the solution's own harmonics above n, which a lower order would lose.
  Eigen::VectorXd above{};
};

/// The sizes of a point's unknowns, apart from any branch's metric.
inline Eigen::VectorXd sizes_at(const BalanceCurve& curve, const PathPoint& point) {
  constexpr double usual_range = 0.03;  // Of the parameter's value, where the tangent does not tell its size.
  const Index last = point.y.size() - 1;
  Eigen::VectorXd sizes(last + 1);
  curve.measure(point.y, sizes);
  if (point.tangent.size() > 0) sizes[last] = std::max(usual_range * sizes[last], std::abs(point.tangent[last]));
  make_positive(sizes);
  return sizes;
}

class TruncationEstimator {
 public:
  explicit TruncationEstimator(CurveMaker make) : make_(std::move(make)) {}

  /// The error at the point's own parameter. Near a fold, where that has no bound, the distance to the branch limits
  /// it.
  Truncation estimate(const BalanceCurve& curve, const PathPoint& point) {
    constexpr double largest_share = 0.75;  // A tail that seems to fall more slowly is taken to fall like this.
    choose_orders(curve, curve.point_of(point.y));
    const Index count = curve.system().size;
    const int order = curve.harmonics().highest(), fine = fine_->harmonics().highest();
    const PathPoint padded{at_order(point.y, count, order, fine), at_order(point.tangent, count, order, fine), 0,
                           point.kind};
    const Eigen::VectorXd sizes = sizes_at(*fine_, padded), change = correction(padded, sizes);
    Truncation found{std::nan(""), norms_above(quotient(padded.y, sizes), count, fine)};
    if (change.size() == 0 || !all_finite(change)) return found;

    // A further octave would add the share by which the last band is smaller than the two, and so on.
    const Eigen::VectorXd added = norms_above(change, count, fine);
    const double share = added[order] > 0 ? added[(order + fine + 1) / 2] / added[order] : 0;
    found.error = std::hypot(norm(change) / (1 - std::min(share, largest_share)), resonant_part(padded.y, sizes));
    return found;
  }

 private:
  /// Entry n is the norm of the harmonics above n.
  static Eigen::VectorXd norms_above(const Eigen::VectorXd& motion, Index coordinates, int order) {
    Eigen::VectorXd norms = zeros(order + 1);
    for (Index n = order; n > 0; --n) {
      norms[n - 1] = std::hypot(norms[n], norm({&motion[2 * n - 1], 2, coordinates, 2 * order + 1}));
    }
    return norms;
  }

  /// The order that reaches past the highest lightly damped pole.
  int resonant_order(const Balance& balance, double omega) {
    constexpr double light_damping = 0.1;    // A pole with more does not magnify a harmonic much.
    constexpr double margin = 1.2;           // For the flank of the resonance, and its shift by the elements.
    constexpr double block = 8, most = 512;  // Whole blocks keep the order the same from point to point.
    if (highest_pole_ < 0) {
      Balance linear(balance.system(), {1});
      highest_pole_ = 0;
      for (const Complex pole : linear_poles(linear, omega)) {
        if (std::abs(pole.real()) < light_damping * pole.imag()) highest_pole_ = std::max(highest_pole_, pole.imag());
      }
    }
    return static_cast<int>(std::min(block * std::ceil(margin * highest_pole_ / omega / block), most));
  }

  void choose_orders(const BalanceCurve& curve, const Eigen::VectorXd& point) {
    constexpr Index cheap_harmonics = 64;  // Over all inputs: so many are factored in about the time of a step.
    const Balance& coarse = *curve.balance();
    const std::shared_ptr<const System>& system = coarse.system();
    const int order = coarse.harmonics().highest(), resonant = resonant_order(coarse, point[coarse.size()]);
    const int affordable = static_cast<int>(cheap_harmonics / std::max<Index>(1, system->inputs.cols()));
    const int fine = std::min(std::max(2 * order + 1, std::min(resonant, affordable)), limits::harmonics);
    if (!fine_ || fine_->harmonics().highest() != fine) {
      fine_ = make_(std::make_shared<Balance>(system, fine, coarse.form()), at_order(point, system->size, order, fine));
    }
    if (resonant <= fine) {
      far_.reset();
    } else if (!far_ || far_->harmonics().highest() != resonant) {
      far_ = std::make_unique<Balance>(system, resonant, coarse.form());
    }
  }

  /// Over the sizes; empty if there is none.
  Eigen::VectorXd correction(const PathPoint& point, const Eigen::VectorXd& sizes) {
    constexpr double most_magnification = 10;  // By holding the parameter, over the distance to the branch.
    const Index last = point.y.size() - 1, n = fine_->balance()->size();
    const bool is_on_branch = point.tangent.size() > 0;
    Eigen::VectorXd across = zeros(last + 1), along = unit_vector(last + 1, last);
    fine_->accept(point.y);
    if (!fine_->evaluate(point.y)) return {};
    if (fine_->factor(is_on_branch ? normal_border(point.tangent, sizes) : along, sizes).sign ==
        Determinant::singular) {
      return {};
    }
    add_multiple(-1, ConstView(fine_->residual()).head(n), View(across).head(n));
    fine_->solve(across);
    across = quotient(across, sizes);
    if (!is_on_branch || point.kind == PointKind::fold) return across;

    fine_->solve(along);
    along = quotient(along, sizes);
    const Eigen::VectorXd held = sum(across, -across[last] / along[last], along);
    const double most = most_magnification * norm(across);
    return norm(held) <= most ? held : sum(across, most / norm(along), along);
  }

  double resonant_part(const Eigen::VectorXd& y, const Eigen::VectorXd& sizes) {
    if (!far_) return 0;
    const Index count = far_->system()->size;
    const int fine = fine_->harmonics().highest(), far = far_->harmonics().highest();
    Evaluation& there = far_->at(at_order(fine_->point_of(y), count, fine, far), Derivatives::none);
    if (!there.status()) return 0;
    Eigen::VectorXd response = there.residual();
    there.linear().factor();
    there.linear().solve(response.data());
    scale_columns({response.data(), 2 * far + 1, count},
                  vector_from(count, [&](Index i) { return 1 / sizes[i * (2 * fine + 1) + 1]; }));
    return norms_above(response, count, far)[fine];
  }

  CurveMaker make_;
  double highest_pole_ = -1;
  std::shared_ptr<BalanceCurve> fine_;
  std::unique_ptr<Balance> far_;
};

}  // namespace eventhb::detail
