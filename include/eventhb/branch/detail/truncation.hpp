// How far a solution of H harmonics lies from the one of all. A Newton correction at about 2H harmonics gives nearly
// all of the difference, with the effect of the high harmonics on the low ones. Three things lie beyond it:
// - The tail, which falls only algebraically for a law with kinks. It is extrapolated from the last two bands.
// - Where the motion itself has kinks, the error of the events, which varies erratically with the order.
// - Harmonics that meet a natural frequency. They are the linear structure's response to the elements' forces.
#pragma once

#include <functional>
#include <memory>

#include "eventhb/balance/detail/poles.hpp"
#include "eventhb/branch/detail/balance_curve.hpp"
#include "eventhb/states/detail/path.hpp"

namespace eventhb::detail {

/// Sets up an analysis's curve on a balance, through one of its points.
using CurveMaker = std::function<std::shared_ptr<BalanceCurve>(const SharedBalance&, const Eigen::VectorXd& point)>;

struct Truncation {
  double error = 0;  ///< Relative to the size of the vibration. NaN if it cannot be told.
  /// Entry n is the relative size of the solution's own harmonics above n, which a lower order would lose.
  Eigen::VectorXd above{};
  double tail_factor = 1;  ///< The error over the correction at twice the order.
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

/// The same for an error, in which the mean has the size of the vibration.
inline Eigen::VectorXd error_sizes(const BalanceCurve& curve, const PathPoint& point) {
  Eigen::VectorXd sizes = sizes_at(curve, point);
  const Index m = curve.harmonics().size();
  const bool vibrates = curve.harmonics().has_mean() && m > 1 && curve.vibration(point.y) > 0;
  for (Index i = 0; i < curve.balance()->size() && vibrates; i += m) sizes[i] = sizes[i + 1];
  return sizes;
}

/// Newton's correction of a point over the sizes, at its own parameter; empty if there is none. Near a fold, where that
/// has no bound, the distance to the branch limits it.
inline Eigen::VectorXd relative_correction(BalanceCurve& curve, const PathPoint& point, const Eigen::VectorXd& sizes) {
  constexpr double most_magnification = 10;  // By holding the parameter, over the distance to the branch.
  constexpr double rounding = 1e-14;
  const Index last = point.y.size() - 1, n = curve.balance()->size();
  const bool is_on_branch = point.tangent.size() > 0;
  Eigen::VectorXd across = zeros(last + 1), along = unit_vector(last + 1, last);
  curve.accept(point.y);
  if (!curve.evaluate(point.y)) return {};
  if (curve.backward_error(sizes) <= rounding) return across;
  if (curve.factor(is_on_branch ? normal_border(point.tangent, sizes) : along, sizes).sign == Determinant::singular) {
    return {};
  }
  add_multiple(-1, ConstView(curve.residual()).head(n), View(across).head(n));
  curve.solve(across);
  across = quotient(across, sizes);
  if (!is_on_branch || point.kind == PointKind::fold) return across;
  curve.solve(along);
  along = quotient(along, sizes);
  const Eigen::VectorXd held = sum(across, -across[last] / along[last], along);
  const double most = most_magnification * norm(across);
  return norm(held) <= most ? held : sum(across, most / norm(along), along);
}

class TruncationEstimator {
 public:
  explicit TruncationEstimator(CurveMaker make) : make_(std::move(make)) {}

  /// The curve has all harmonics up to its highest.
  Truncation estimate(const BalanceCurve& curve, const PathPoint& point) {
    constexpr double largest_share = 0.75;  // A tail that seems to fall more slowly is taken to fall like this.
    choose_orders(curve, curve.point_of(point.y));
    const Index count = curve.system().size;
    const int order = curve.harmonics().highest(), fine = fine_->harmonics().highest();
    const PathPoint padded{at_order(point.y, count, order, fine), at_order(point.tangent, count, order, fine), 0,
                           point.kind};
    const Eigen::VectorXd sizes = error_sizes(*fine_, padded), change = relative_correction(*fine_, padded, sizes);
    Truncation found{std::nan(""), norms_above(quotient(padded.y, sizes), count, fine)};
    if (change.size() == 0 || !all_finite(change)) return found;

    // A further octave would add the share by which the last band is smaller than the two, and so on.
    const Eigen::VectorXd added = norms_above(change, count, fine);
    const double share = added[order] > 0 ? added[(order + fine + 1) / 2] / added[order] : 0;
    found.tail_factor = 1 / (1 - std::min(share, largest_share));
    const bool is_kinked = has_kinks();
    found.error = std::hypot(found.tail_factor * norm(change), resonant_part(padded.y, sizes));
    if (is_kinked) found.error += kink_error(change, order, fine, count);
    corrected_ = vector_from(change.size(), [&](Index i) { return padded.y[i] + change[i] * sizes[i]; });
    return found;
  }

  /// The point of the last estimate that had an error, after its correction. The system is that of its curve.
  SolutionData corrected(const std::shared_ptr<const System>& system) const {
    SolutionData data = fine_->solution_at({corrected_});
    data.system = system;
    return data;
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

  /// Whether a force jumps, and acts on a motion without mass.
  bool has_kinks() const {
    constexpr double instant = 1e-8, least_jump = 1e-3;  // A path also notes jumps that are only rounding.
    const System& system = fine_->system();
    const Eigen::VectorXd masses = system.mass_diagonal(system.scalars);
    if (std::all_of(masses.data(), masses.data() + masses.size(), [](double mass) { return mass > 0; })) return false;
    const ElementForces& elements = fine_->evaluation().elements();
    for (std::size_t e = 0; e < system.elements.size(); ++e) {
      const StateMachine<double>& law = elements.machine(e);
      const Index m = fine_->harmonics().size();
      const ConstView forces =
          ConstView(elements.forces()).segment(system.elements[e].first_output * m, system.elements[e].outputs * m);
      for (const Step<double>& step : law.path().steps) {
        if (!step.jumps) continue;
        const std::vector<double> before = law.at(step.phase - instant).forces,
                                  after = law.at(step.phase + instant).forces;
        if (norm(difference(after, before)) > least_jump * norm(forces)) return true;
      }
    }
    return false;
  }

  /// At a kink the harmonics that are left out add up in phase, and move the events by as much. They fall like 1 / n²,
  /// so the first octave is half of them.
  static double kink_error(const Eigen::VectorXd& change, int order, int fine, Index coordinates) {
    double total = 0;
    for (Index n = order + 1; n <= fine; ++n) total += norm({&change[2 * n - 1], 2, coordinates, 2 * fine + 1});
    return 2 * total;
  }

  /// The order that reaches past the highest lightly damped pole.
  int resonant_order(const Balance& balance, double omega) {
    constexpr double light_damping = 0.1;    // A pole with more does not magnify a harmonic much.
    constexpr double margin = 1.2;           // For the flank of the resonance, and its shift by the elements.
    constexpr double block = 8, most = 512;  // Whole blocks keep the order the same from point to point.
    if (highest_pole_ < 0) {
      Balance linear(balance.system(), {1});
      highest_pole_ = 0;
      for (const Complex pole : linear_poles(linear, balance.system()->scalars, omega)) {
        if (std::abs(pole.real()) < light_damping * pole.imag()) highest_pole_ = std::max(highest_pole_, pole.imag());
      }
    }
    // The laws' workspaces grow with the square of the order, so many inputs share what a few may have.
    constexpr double few_inputs = 8;
    const double affordable = most * std::min(1.0, few_inputs / static_cast<double>(balance.system()->inputs.cols()));
    return static_cast<int>(std::min(block * std::ceil(margin * highest_pole_ / omega / block), affordable));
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
  Eigen::VectorXd corrected_;
  std::shared_ptr<BalanceCurve> fine_;
  std::unique_ptr<Balance> far_;
};

}  // namespace eventhb::detail
