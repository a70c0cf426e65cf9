// An analysis's curve under the error control. It is set up anew wherever a solution needs more: other harmonics if
// those are automatic, a reduction that reaches them, or more vectors in a growing basis.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <memory>
#include <optional>

#include "eventhb/branch/detail/truncation.hpp"
#include "eventhb/solve/newton.hpp"

namespace eventhb::detail {

/// What an analysis asks besides its harmonics.
struct Demands {
  std::optional<Direction> watched{};  ///< Its amplitude is held to the tolerance too.
  int least = 0;                       ///< Of an automatic order,
  int first = 0;                       ///< and of that at the start.
  std::shared_ptr<ResidualGrowth> growth{};
};

/// What a point needs.
struct Judgement {
  int order = 0;       ///< The present one, unless it needs more.
  int sufficient = 0;  ///< A much lower one that would do, or the present one.
  double omega = 0;
  double basis_error = 0;  ///< To which a growing basis must be brought; 0 if it holds.
  bool leaves_reduction = false;
  double error = 0;  ///< From the truncation.
};

class AdaptiveCurve {
 public:
  /// Finds a point of a balance where Newton's method has failed from the one given.
  using Search = std::function<Status(const SharedBalance&, Eigen::VectorXd& point)>;

  /// An automatic order starts at its least, which the system must cover.
  AdaptiveCurve(const std::shared_ptr<const System>& system, const Harmonics& harmonics, Form form, CurveMaker make,
                Demands demands = {})
      : harmonics_(harmonics),
        make_(std::move(make)),
        demands_(std::move(demands)),
        least_(
            std::min(std::max({demands_.least, least_order(system->model, harmonics), system->periods * usual_order}),
                     harmonics.highest())),
        estimator_(make_, harmonics.tolerance()),
        balance_(std::make_shared<Balance>(system, harmonics.is_automatic() ? Harmonics(least_) : harmonics, form)) {
    if (harmonics.is_automatic())
      estimate_ = {.tolerance = harmonics.tolerance(), .most_harmonics = harmonics.highest()};
    // A mean that is made of sliders' positions settles far more slowly than anything that depends on it.
    watches_mean_ = !system->has_memory();
  }

  /// Both are replaced when the order or the basis changes.
  const SharedBalance& balance() const { return balance_; }
  const std::shared_ptr<BalanceCurve>& curve() const { return curve_; }
  const Harmonics& wanted() const { return harmonics_; }
  int order() const { return balance_->harmonics().highest(); }
  int first_order() const { return std::min(std::max(least_, demands_.first), harmonics_.highest()); }
  bool adapts() const { return harmonics_.is_automatic() || grows(); }
  /// Whether `refine` has failed because the tolerance needs more harmonics than are allowed.
  bool has_given_up() const { return has_given_up_; }

  /// Replaces the balance by one of this automatic order, for a frequency. There is no curve until a point is placed.
  Status start_at(int order, double omega) {
    return harmonics_.is_automatic() ? adapt({.order = std::min(order, harmonics_.highest()), .omega = omega})
                                     : Status{};
  }

  /// Sets up the curve through a point of `balance()`, and returns the point's unknowns.
  PathPoint place(const Eigen::VectorXd& point) {
    curve_ = make_(balance_, point);
    return {.y = curve_->unknowns_of(point)};
  }

  /// Takes the order of a solution, and moves that to the balance.
  Status adopt(SolutionData& data) {
    if (Status status = start_at(std::max(least_, data.harmonics.highest()), omega_of(data)); !status) return status;
    if (data.system != balance_->system() || data.harmonics != balance_->harmonics())
      data = moved_to(data, balance_->system(), balance_->harmonics());
    return {};
  }

  /// Sets up the curve through a point of an earlier one.
  PathPoint carry(const PathPoint& point, const std::shared_ptr<BalanceCurve>& from) {
    PathPoint moved = carried(point, *from, *balance_);
    curve_ = make_(balance_, carried_point(moved, point, *from, *balance_));
    return moved;
  }

  /// Estimates a point's errors. `span` is the relative change of a given frequency since the point before. Where an
  /// error cannot be told, as where branches cross, the last estimate stands.
  Judgement judge(const PathPoint& point, double span = 0) {
    constexpr double poor = 10;  // What a basis with so many times its error says of the harmonics is of little use.
    Judgement found{order(), order(), curve_->point_of(point.y)[balance_->size() + omega_scalar]};
    const bool is_refined = harmonics_.is_automatic() && judge_order(point, span, found);
    if (!grows() || !provide_growth(found.omega)) return found;
    estimate_.reduction = is_refined ? demands_.growth->error_of(estimator_.corrected(), estimator_.corrected_forces())
                                     : basis_error_at(point);
    const double allowed = allowed_basis_error(harmonics_);
    if (estimate_.reduction > allowed) found.basis_error = allowed;
    if (estimate_.reduction > poor * allowed) found.order = order();
    return found;
  }

  bool stands(const Judgement& found) const {
    return found.order == order() && found.basis_error == 0 && !found.leaves_reduction;
  }

  /// More than a point needs, for a branch that finds no way on from it.
  Judgement strengthened(const PathPoint& point) {
    constexpr double caution = 0.1;
    Judgement found = judge(point);
    if (harmonics_.is_automatic()) found.order = higher(order());
    if (grows()) found.basis_error = caution * allowed_basis_error(harmonics_);
    return found;
  }

  /// Replaces the balance by one that has what was found lacking.
  Status adapt(const Judgement& found) {
    if (found.order > harmonics_.highest()) return exhausted(found.error);
    Prepared next{{}, balance_->system()};
    if (grows()) {
      next = grown_system(found);
    } else if (!covers(*next.system, found.order, found.omega)) {
      next = covering_system(next.system, found.order, found.omega);
    }
    if (!next.status) return next.status;
    const Harmonics kept = harmonics_.is_automatic() ? Harmonics(found.order) : harmonics_;
    next.system = stiffened_for(next.system, kept.highest());
    if (next.system == balance_->system() && kept == balance_->harmonics()) return {};
    SearchWatch* const watch = balance_->watch;
    balance_->release();
    estimator_.release();
    balance_ = std::make_shared<Balance>(next.system, kept, balance_->form());
    balance_->watch = watch;
    return {};
  }

  /// With the last estimate of the errors.
  CurvePoint point_at(PathPoint point) const {
    CurvePoint found(curve_, std::move(point));
    found.solution.estimate = estimate_;
    return found;
  }
  const Estimate& estimate() const { return estimate_; }

  /// Adapts until this solution meets the tolerance, with its parameter held. `search` steps in where Newton's method
  /// fails from the poorer solution.
  Status refine(PathPoint& point, double tolerance, const Search& search = {}) {
    tolerance = newton_tolerance(balance_->system()->model, harmonics_, tolerance);
    has_given_up_ = false;
    for (double last_error = 0, last_order = 0; adapts();) {
      const Judgement found = judge(point);
      if (stands(found)) break;
      if (found.order > order()) {
        const double decay = last_order > 0 ? std::log(last_error / found.error) / std::log(order() / last_order) : 0;
        has_given_up_ = found.order > harmonics_.highest() || is_hopeless(found.error, decay);
        if (has_given_up_) return exhausted(found.error);
        last_error = found.error;
        last_order = order();
      }
      if (balance_->watch != nullptr)
        balance_->watch->begin(found.order > order() ? "raising the harmonics" : "growing the basis");
      if (Status status = adapt(found); !status) return status;
      if (balance_ == curve_->balance()) break;  // Only rounding was lacking.
      point = carry(point, std::shared_ptr(curve_));
      const NewtonResult moved = find_point<double>(*curve_, point.y, {.tolerance = tolerance});
      if (moved.status) {
        point.y = moved.x;
        continue;
      }
      Eigen::VectorXd fresh = curve_->point_of(point.y);
      if (Status status = search ? search(balance_, fresh) : moved.status; !status) return status;
      point = place(fresh);
    }
    return {};
  }

  /// A third more. Orders are odd, since the even harmonics of a symmetric motion are zero.
  int higher(int order) const { return std::min((order + std::max(2, order / 3)) | 1, harmonics_.highest()); }

 private:
  bool grows() const { return balance_->system()->model.has_growing_basis(); }

  /// Whether the upper two thirds of the harmonics are rounding in each coordinate, as while all sticks. Then so are
  /// those beyond.
  bool is_linear(const PathPoint& point) const {
    constexpr double rounding = 1e-13;
    const Index m = balance_->harmonics().size(), low = 2 * Index{order() / 3};
    for (Index i = 0; i < balance_->size(); i += m) {
      const ConstView own = ConstView(point.y).segment(i + 1, m - 1);
      if (largest_size(own.tail(m - 1 - low)) > rounding * largest_size(own)) return false;
    }
    return order() >= usual_order;
  }

  /// Returns whether the estimator holds a correction of the point.
  bool judge_order(const PathPoint& point, double span, Judgement& found) {
    constexpr double most_growth = 2;
    found.leaves_reduction = !covers(*balance_->system(), order(), found.omega);
    if (is_linear(point)) {
      estimate_.truncation = estimate_.mean = recent_ = 0;
      found.sufficient = least_;
      return false;
    }
    const Truncation truncation = estimator_.estimate(curve_, point);
    if (std::isnan(truncation.error)) return false;
    estimate_.truncation = truncation.error;
    estimate_.mean = truncation.mean;
    if (demands_.watched) {
      const double along = estimator_.error_along(gauge_along(estimator_.system(), *demands_.watched));
      estimate_.truncation = std::max(estimate_.truncation, along);
    }
    const double steady = steadied(point.tangent.size() > 0);
    found.error = std::max(estimate_.truncation, watches_mean_ ? truncation.mean : 0);
    const int resonant = resonant_order(truncation, found.omega, span);
    const double excess = found.error / allowed_truncation(balance_->system()->model, harmonics_);
    if (excess <= 1 && resonant <= order()) {
      found.sufficient = sufficient(std::max(found.error, steady), truncation.above, std::max(least_, resonant));
    } else if (order() == harmonics_.highest()) {
      found.order = order() + 1;
      found.error = std::max(found.error, resonant > order() ? peak_of(truncation, resonant, found.omega, span) : 0);
    } else {
      const int foreseen = static_cast<int>(order() * std::min(std::sqrt(excess), most_growth));
      found.order = std::min(std::max({higher(order()), foreseen, resonant}) | 1, harmonics_.highest());
    }
    return true;
  }

  /// The error of rigid laws and of many contacts scatters, and so does its estimate. On a branch, one that stands out
  /// is averaged with those before; that average is returned. At a single point, two orders of a rigid law may agree by
  /// chance, but the error falls hardly faster than 1 / H.
  double steadied(bool is_on_branch) {
    constexpr double fastest_gain = 2;  // Over 1 / H, from one order to the next.
    const System& system = *balance_->system();
    const bool is_rigid = !system.penalties.empty();
    const double own = estimate_.truncation, expected = recent_ / order();
    const double steady = is_on_branch && recent_ > 0 ? (own + expected) / 2 : own;
    recent_ = steady * order();
    if (is_rigid || has_many_contacts(system)) estimate_.truncation = std::min(own, steady);
    if (is_rigid && !is_on_branch) estimate_.truncation = std::max(own, expected / fastest_gain);
    return steady;
  }

  /// How large a harmonic can get within half a step. Each place of a sweep lies that near to one of its points.
  double peak_of(const Truncation& truncation, int n, double omega, double span) const {
    return truncation.spectrum[n] * std::hypot(1, span / (2 * least_damping_near(estimator_.poles(), n * omega)));
  }

  /// The highest harmonic that may matter on the way to a neighbour.
  int resonant_order(const Truncation& truncation, double omega, double span) const {
    int n = span > 0 ? static_cast<int>(truncation.spectrum.size()) - 1 : 0;
    while (n > least_ && !(peak_of(truncation, n, omega, span) > harmonics_.tolerance())) --n;
    return n;
  }

  /// An order that is lower by a third or more and would meet the tolerance with room to spare, or the present one.
  int sufficient(double error, const Eigen::VectorXd& above, int least) const {
    constexpr double feedback = 3;  // Dropping harmonics moves the others too, by up to about twice as much.
    constexpr double room = 0.5;    // Of the tolerance, so that the order does not rise again at once.
    int lowest = order();
    for (int n = (2 * order() / 3 - 1) | 1; n >= std::max(least, order() / 2 - 1); n -= 2) {
      if (!(error * order() / n + feedback * above[n] < room * harmonics_.tolerance())) break;
      lowest = n;
    }
    return lowest;
  }

  /// Whether the next order is dear, and the error would miss the tolerance at the highest even if it fell much faster
  /// than with this power of the order, as it has so far.
  bool is_hopeless(double error, double decay) const {
    constexpr double dear = 2e9;       // About half a second for the estimate alone.
    constexpr int settled_order = 50;  // Below it, the error falls too erratically to extrapolate.
    if (order() < settled_order) return false;
    constexpr double optimism = 2, least_decay = 2;
    const double best = error * std::pow(1.0 * order() / harmonics_.highest(), std::max(optimism * decay, least_decay));
    return iteration_work(*balance_->system(), 4 * higher(order())) > dear && decay != 0 &&
           best > harmonics_.tolerance();
  }

  Status exhausted(double error) const {
    const bool is_foreseen = order() < harmonics_.highest();
    return {Outcome::limit_exceeded,
            message("the tolerance ", harmonics_.tolerance(), " needs more than ", harmonics_.highest(), " harmonics",
                    is_foreseen ? message(": ", order(), " leave") : ", which leave", " an error of ", error)};
  }

  /// An analysis that goes on from a solution has to factorise again.
  Status provide_growth(double omega) {
    if (!demands_.growth) {
      const std::shared_ptr<const System>& system = balance_->system();
      demands_.growth = std::make_shared<ResidualGrowth>(
          system->model, system->scalars, springs_at_rest(system, 1), omega,
          demands_.watched ? std::vector{*demands_.watched} : std::vector<Direction>());
    }
    return demands_.growth->provide(order());
  }

  double basis_error_at(const PathPoint& point) {
    const Evaluation& there = curve_->at(point.y, Derivatives::none);
    return there.status() ? demands_.growth->error_of(curve_->solution_at(point), there.elements().forces()) : 0;
  }

  Prepared grown_system(const Judgement& found) {
    Status status = provide_growth(found.omega);
    ResidualGrowth& growth = *demands_.growth;
    if (found.basis_error > 0) growth.grow(found.basis_error);
    if (status) status = growth.provide(found.order > order() ? 2 * found.order + 1 : found.order);
    const std::shared_ptr<const System>& system = balance_->system();
    if (!status || growth.model().subspace == system->model.subspace) return {status, system};
    return rebased(*system, growth.model());
  }

  Harmonics harmonics_;
  CurveMaker make_;
  Demands demands_;
  int least_;
  TruncationEstimator estimator_;
  SharedBalance balance_;
  std::shared_ptr<BalanceCurve> curve_;
  Estimate estimate_;
  double recent_ = 0;  // The error times the order, averaged over the last points.
  bool watches_mean_ = false, has_given_up_ = false;
};

/// For as long as it lives, the balances of an adaptive curve report to a watch.
class WatchedCurve {
 public:
  WatchedCurve(AdaptiveCurve& adaptive, SearchWatch& watch) : adaptive_(adaptive) {
    adaptive.balance()->watch = &watch;
  }
  WatchedCurve(const WatchedCurve&) = delete;
  WatchedCurve& operator=(const WatchedCurve&) = delete;
  ~WatchedCurve() { adaptive_.balance()->watch = nullptr; }

 private:
  AdaptiveCurve& adaptive_;
};

}  // namespace eventhb::detail
