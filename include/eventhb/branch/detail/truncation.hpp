// How far a solution of H harmonics lies from the one of all. A Newton correction at about 2H harmonics gives most of
// the difference, with the effect of the high harmonics on the low ones. Three things lie beyond it:
// - The tail, which falls only algebraically for a law with kinks. It is extrapolated from the last two bands. Its
//   effect on the low harmonics may fall as slowly as 1 / H, as with a stiff contact, so that part counts twice.
// - Where the motion itself has kinks, the error of the events, which varies erratically with the order.
// - Harmonics that meet a natural frequency. They are the linear structure's response to the elements' forces.
// With rigid laws the order is high, and the error falls as 1 / H. There the solution at H / 2 is as far off again, and
// far cheaper to find.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <vector>

#include "eventhb/balance/detail/poles.hpp"
#include "eventhb/branch/detail/correction.hpp"
#include "eventhb/solve/newton.hpp"
#include "eventhb/states/detail/path.hpp"

namespace eventhb::detail {

/// Errors are NaN if they cannot be told.
struct Truncation {
  double error = 0;  ///< Of the vibration relative to its size, with a free frequency and damping.
  double mean = 0;   ///< Relative to the mean, or to the vibration if that is larger.
  /// Entry n is the relative size of the solution's own harmonics above n, which a lower order would lose.
  Eigen::VectorXd above{};
  /// The relative size of each harmonic, kept or not, as far as any could matter.
  Eigen::VectorXd spectrum{};
  double tail_factor = 1;  ///< The whole tail over the part up to twice the order.
};

class TruncationEstimator {
 public:
  /// Harmonics are followed until they cannot reach a tenth of `tolerance`, or of the error if that is 0.
  explicit TruncationEstimator(CurveMaker make, double tolerance = 0) : make_(std::move(make)), tolerance_(tolerance) {}

  /// The curve has all harmonics up to its highest.
  Truncation estimate(const std::shared_ptr<BalanceCurve>& curve, const PathPoint& point) {
    constexpr double largest_share = 0.75;  // A tail that seems to fall more slowly is taken to fall like this.
    looks_down_ = look_down(curve, point);
    if (!looks_down_) set_up(curve, point);
    const Eigen::VectorXd sizes = sizes_for_error();
    const Eigen::VectorXd change = looks_down_ ? quotient(difference(point.y, padded_.y), sizes) : correction(sizes);
    const Eigen::VectorXd own = harmonic_sizes(quotient(looks_down_ ? point.y : padded_.y, sizes), fine_order());
    Truncation found{std::nan(""), std::nan(""), norms_above(own)};
    if (change.size() == 0 || !all_finite(change)) return found;
    corrected_ = vector_from(change.size(), [&](Index i) { return padded_.y[i] + change[i] * sizes[i]; });

    // A further octave would add the share by which the last band is smaller than the two, and so on.
    found.spectrum = harmonic_sizes(with_lesser_shift(change, sizes), fine_order());
    const Eigen::VectorXd added = norms_above(found.spectrum);
    const double share = added[order_] > 0 ? added[(order_ + fine_order() + 1) / 2] / added[order_] : 0;
    found.tail_factor = 1 / (1 - std::min(share, largest_share));
    tail_factor_ = looks_down_ ? found.tail_factor - 1 : found.tail_factor;
    const double kept = std::hypot(norm(ConstView(found.spectrum).segment(1, order_)),
                                   norm(ConstView(change).tail(change.size() - fine_->balance()->size())));
    // At a kink the harmonics that are left out add up in phase, and move the events by as much. They fall like 1 / n²,
    // so the first octave is half of them.
    const double at_kinks = has_kinks() ? 2 * sum_of_sizes(ConstView(found.spectrum).tail(fine_order() - order_)) : 0;
    found.error = std::hypot(feedback() * kept, tail_factor_ * added[order_]) + at_kinks;
    found.mean = (feedback() * found.spectrum[0] + at_kinks) / std::max(own[0], 1.0);
    const int own_order = curve->harmonics().highest();
    copy(ConstView(own).head(own_order + 1), View(found.spectrum).head(own_order + 1));
    add_resonances(found, sizes);
    return found;
  }

  /// The error of an amplitude at the last point that had one, and of the harmonics that its direction lacks. One that
  /// is nearly at rest beside the other DOFs is judged by their motion.
  double error_along(const Gauge& gauge) const {
    constexpr double nearly_at_rest = 1e-2, rounding = 1e-9;
    const Harmonics& harmonics = fine_->harmonics();
    const Index m = harmonics.size();
    const Eigen::VectorXd higher =
        vector_from(fine_->balance()->size(), [&](Index i) { return i % m > 2 * order_ ? corrected_[i] : 0; });
    const double amplitude = gauge(harmonics, padded_.y);
    const double error =
        std::hypot(feedback() * (gauge(harmonics, corrected_) - amplitude), tail_factor_ * gauge(harmonics, higher));
    const double least = (fine_->system().model.is_first_order ? rounding : nearly_at_rest) * typical_amplitude(gauge);
    return error > 0 ? error / std::max(amplitude, least) : 0;
  }

  /// The error of a direction's mean there, relative to that mean or to its amplitude.
  double mean_error_along(const Direction& direction) const {
    const Columns column = fine_->system().column(direction);
    const Eigen::VectorXd own = coefficients_along(column, fine_->harmonics(), padded_.y.data());
    const double error =
        feedback() * std::abs(coefficients_along(column, fine_->harmonics(), corrected_.data())[0] - own[0]);
    return error > 0 ? error / norm(own) : 0;
  }

  /// The solution that the point was compared with.
  SolutionData corrected() const { return fine_->solution_at({looks_down_ ? padded_.y : corrected_}); }

  /// The elements' forces there, to first order.
  Eigen::VectorXd corrected_forces() const {
    const ElementForces& elements = fine_->at(padded_.y).elements();
    Eigen::VectorXd forces = elements.forces(), inputs(system().inputs.cols() * fine_->harmonics().size());
    collect(system().inputs, difference(corrected_, padded_.y).data(), fine_->harmonics(), inputs.data());
    elements.add_product(inputs.data(), forces.data());
    return forces;
  }

  /// Frees the balances of the last estimate.
  void release() {
    fine_.reset();
    half_.reset();
    far_.reset();
  }

  const System& system() const { return fine_->system(); }
  const std::vector<Complex>& poles() const { return poles_; }

 private:
  static constexpr NewtonOptions for_rigid_laws{.tolerance = 1e-4, .max_iterations = 40};

  int fine_order() const { return fine_->harmonics().highest(); }

  /// A mode's ζ does not settle where any higher harmonic may meet an undamped mode. It then counts against its range.
  Eigen::VectorXd sizes_for_error() const {
    constexpr double undamped = 1e-4, usual_damping = 0.1;
    constexpr double higher = 3;  // Times the mode's own frequency.
    Eigen::VectorXd sizes = error_sizes(*fine_, padded_);
    const Index n = fine_->balance()->size();
    const auto rings = [&](Complex pole) {
      return pole.imag() > higher * padded_.y[n + omega_scalar] && std::abs(pole.real()) < undamped * pole.imag();
    };
    if (fine_->balance()->form() != Form::forced && std::any_of(poles_.begin(), poles_.end(), rings))
      sizes[n + zeta_scalar] = std::max(sizes[n + zeta_scalar], usual_damping);
    return sizes;
  }

  /// The whole effect on the kept harmonics over that of the octave.
  double feedback() const {
    constexpr double slowest_tail = 2;  // That of an error which falls as 1 / H.
    return looks_down_ || has_many_contacts(system()) ? 1 : std::max(tail_factor_, slowest_tail);
  }

  /// A shift in time changes no amplitude and no shape, and near a resonance it is most of a correction.
  Eigen::VectorXd with_lesser_shift(Eigen::VectorXd change, const Eigen::VectorXd& sizes) const {
    constexpr double weight = 0.25;  // An error of 1 % then allows two degrees.
    const Index n = system().model.coordinates() * fine_->harmonics().size();
    const Eigen::VectorXd shift =
        normalised(quotient(rate_of(fine_->harmonics(), ConstView(padded_.y).head(n)), sizes));
    add_multiple((weight - 1) * dot(shift, ConstView(change).head(n)), shift, View(change).head(n));
    return change;
  }

  /// Takes the curve itself for the fine one, and the solution of half its order for the point.
  bool look_down(const std::shared_ptr<BalanceCurve>& curve, const PathPoint& point) {
    constexpr int least_order = 30;  // Below it, two orders can agree by chance.
    const int order = curve->harmonics().highest();
    if (curve->system().penalties.empty() || order < least_order) return false;
    order_ = order / 2;
    if (fine_ != curve) {
      half_ = std::make_shared<Balance>(stiffened_for(curve->balance()->system(), order_), order_,
                                        curve->balance()->form());
      half_->needs_determinant = false;
      find_poles(*curve, point);
      fine_ = curve;
      coarse_.reset();
    }
    PathPoint start = carried(point, *curve, *half_);
    const std::shared_ptr<BalanceCurve> half = make_(half_, carried_point(start, point, *curve, *half_));
    const NewtonResult found =
        find_point<double>(*half, start.y, for_rigid_laws, nearest_border(*half, start, error_sizes(*half, start)));
    if (!found.status) return false;
    start.y = found.x;
    padded_ = carried(start, *half, *curve->balance());
    return static_cast<bool>(curve->evaluate(point.y));
  }

  void find_poles(const BalanceCurve& curve, const PathPoint& point) {
    if (coarse_system_ == curve.balance()->system()) return;
    coarse_system_ = curve.balance()->system();
    far_.reset();
    Balance linear(coarse_system_, coarse_system_->model.is_cyclic() ? Harmonics(usual_order) : Harmonics{1});
    poles_ = find_linear_poles(linear, coarse_system_->scalars,
                               curve.point_of(point.y)[curve.balance()->size() + omega_scalar]);
  }

  void set_up(const std::shared_ptr<BalanceCurve>& curve, const PathPoint& point) {
    order_ = curve->harmonics().highest();
    const Balance& coarse = *curve->balance();
    // With many contacts an octave costs more than the point itself, and tells no more than most of one. Nor does its
    // last harmonic matter to the error control, which takes this step at every point.
    const int octave = tolerance_ > 0 ? std::max(2 * order_ - 1, order_ + 2) : 2 * order_;
    const int order = std::min(
        (has_many_contacts(*coarse.system()) ? std::max(8 * order_ / 5, order_ + 1) : octave) | 1, limits::harmonics);
    const bool is_kept = fine_ && coarse.system() == coarse_system_ && fine_order() == order;
    if (!is_kept) fine_.reset();
    const SharedBalance balance =
        is_kept ? fine_->balance() : std::make_shared<Balance>(coarse.system(), order, coarse.form());
    if (!is_kept) balance->needs_determinant = false;
    find_poles(*curve, point);
    padded_ = carried(point, *curve, *balance);
    if (fine_ && coarse_.lock() == curve) return;
    coarse_ = curve;
    fine_ = make_(balance, carried_point(padded_, point, *curve, *balance));
  }

  /// Newton's method goes on where one step misleads: a rigid law's events move too far for it, and among many contacts
  /// some are always about to change their states, and overstate a large correction.
  Eigen::VectorXd correction(const Eigen::VectorXd& sizes) {
    constexpr NewtonOptions for_contacts{.tolerance = 2e-3, .max_iterations = 8};
    constexpr double large = 0.8 * default_error;
    Eigen::VectorXd change = relative_correction(*fine_, padded_, sizes);
    if ((change.size() == 0 || !all_finite(change)) && fine_->insist_on_determinant()) {
      change = relative_correction(*fine_, padded_, sizes);
      fine_->relax();
    }
    const bool is_rigid = !system().penalties.empty();
    const auto size = [&] { return norms_above(harmonic_sizes(with_lesser_shift(change, sizes), fine_order()))[0]; };
    if (!is_rigid && !(has_many_contacts(system()) && change.size() > 0 && size() > large)) return change;
    const NewtonResult found = find_point<double>(*fine_, padded_.y, is_rigid ? for_rigid_laws : for_contacts,
                                                  nearest_border(*fine_, padded_, sizes));
    return found.status ? quotient(difference(found.x, padded_.y), sizes) : change;
  }

  /// The norm of each harmonic, without the coordinates of rigid laws.
  Eigen::VectorXd harmonic_sizes(const Eigen::VectorXd& motion, int order) const {
    return vector_from(order + 1, [&](Index n) {
      return norm({&motion[std::max<Index>(2 * n - 1, 0)], n > 0 ? 2 : 1, system().model.coordinates(), 2 * order + 1});
    });
  }

  /// Entry n is the norm of the harmonics above n.
  static Eigen::VectorXd norms_above(const Eigen::VectorXd& sizes) {
    Eigen::VectorXd norms = zeros(sizes.size());
    double square = 0;
    for (Index n = sizes.size() - 1; n > 0; --n) norms[n - 1] = std::sqrt(square += sizes[n] * sizes[n]);
    return norms;
  }

  /// What a direction would have if all DOFs moved as they do on average.
  double typical_amplitude(const Gauge& gauge) const {
    const Description& model = system().model;
    const Subspace* subspace =
        model.is_cyclic() ? model.waves[wave_of(model, 1).diameter]->subspace.get() : model.subspace.get();
    const Index m = fine_->harmonics().size();
    double square = 0, by_mass = 0, length = 0;
    for (Index i = 0; i < (subspace != nullptr ? subspace->basis.cols() : model.coordinates()); ++i) {
      const double own = norm(ConstView(padded_.y).segment(i * m + 1, m - 1));
      square += std::pow(own * (subspace != nullptr ? norm(ConstView(subspace->basis).col(i)) : 1), 2);
      by_mass += std::pow(own * fine_->norm_by_mass().weights[i], 2);
    }
    const Direction direction = gauge.direction.value_or(Direction());
    for (const Direction::Entry& entry : direction.entries()) length = std::hypot(length, entry.weight);
    // Where rigid laws hold all still, their forces stand for the motion.
    return by_mass > 0
               ? length * std::sqrt(square / by_mass / static_cast<double>(model.dofs)) * fine_->vibration(padded_.y)
               : 0;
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

  /// The highest harmonic that a lightly damped pole can make matter. The response to a force that jumps falls as 1 /
  /// n³ between the poles.
  int resonant_order(const Truncation& found, double omega) const {
    constexpr double light_damping = 0.1;  // A pole with more does not magnify a harmonic much.
    constexpr double margin = 1.2;         // For the flank of the resonance, and its shift by the elements.
    constexpr double negligible = 0.1, most = 512;
    const int fine = fine_order();
    const double last_band = largest_size(ConstView(found.spectrum).tail(fine / 4 + 1));
    double order = 0;
    for (const Complex pole : poles_) {
      const double n = pole.imag() / omega;
      if (margin * n < fine || std::abs(pole.real()) > light_damping * pole.imag()) continue;
      const double peak = last_band * std::pow(fine / n, 3) / (2 * least_damping_near({pole}, pole.imag()));
      if (peak > negligible * std::max(tolerance_, found.error)) order = std::max(order, margin * n);
    }
    // The laws' workspaces grow with the square of the order, so many inputs share what a few may have.
    constexpr double few_inputs = 8;
    return static_cast<int>(
        std::min(order, most * std::min(1.0, few_inputs / static_cast<double>(system().inputs.cols()))));
  }

  void add_resonances(Truncation& found, const Eigen::VectorXd& sizes) {
    constexpr int block = 8;  // Whole blocks keep the order the same from point to point.
    const Index count = system().size;
    const int fine = fine_order();
    const Eigen::VectorXd point = fine_->point_of(looks_down_ ? corrected_ : padded_.y);
    const int needed = resonant_order(found, point[fine_->balance()->size() + omega_scalar]);
    if (needed <= fine) return;
    if (!far_ || far_->harmonics().highest() < needed || far_->harmonics().highest() > 2 * needed)
      far_ =
          std::make_unique<Balance>(fine_->balance()->system(), block * (needed / block + 1), fine_->balance()->form());
    const int far = far_->harmonics().highest();
    Evaluation& there = far_->at(at_order(point, count, fine, far), Derivatives::none);
    if (!there.status()) return;
    Eigen::VectorXd response = there.residual();
    there.linear().factor();
    there.linear().solve(response.data());
    scale_columns({response.data(), 2 * far + 1, count},
                  vector_from(count, [&](Index i) { return 1 / sizes[i * (2 * fine + 1) + 1]; }));
    Eigen::VectorXd spectrum = harmonic_sizes(response, far);
    found.error = std::hypot(found.error, norm(ConstView(spectrum).tail(far - fine)));
    copy(found.spectrum, View(spectrum).head(fine + 1));
    found.spectrum.swap(spectrum);
  }

  CurveMaker make_;
  double tolerance_;
  std::shared_ptr<const System> coarse_system_;
  std::weak_ptr<BalanceCurve> coarse_;
  std::shared_ptr<BalanceCurve> fine_;
  SharedBalance half_;
  std::unique_ptr<Balance> far_;
  std::vector<Complex> poles_;
  // Of the last estimate:
  int order_ = 0;  // Of `padded_`.
  bool looks_down_ = false;
  PathPoint padded_;
  Eigen::VectorXd corrected_;
  double tail_factor_ = 1;
};

}  // namespace eventhb::detail
