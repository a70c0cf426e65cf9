// An analysis's curve at the harmonics that were asked for. If those are automatic, it is set up anew at whatever order
// the truncation error demands.
#pragma once

#include <algorithm>
#include <functional>
#include <memory>

#include "eventhb/branch/detail/truncation.hpp"
#include "eventhb/solve/newton.hpp"

namespace eventhb::detail {

/// Lower bounds on an automatic order, besides the loads' harmonics.
struct OrderBounds {
  int least = 0;
  int first = 0;  ///< Only at the start.
};

class AdaptiveCurve {
 public:
  static constexpr int usual_order = 7;  ///< As for fixed harmonics by default.

  /// Finds a point of a balance where Newton's method has failed from the one given.
  using Search = std::function<Status(const SharedBalance&, Eigen::VectorXd& point)>;

  AdaptiveCurve(const std::shared_ptr<const System>& system, const Harmonics& harmonics, Form form, CurveMaker make,
                OrderBounds bounds = {})
      : harmonics_(harmonics), make_(std::move(make)), least_(std::max(bounds.least, least_order)), estimator_(make_) {
    for (const System::LoadTerm& load : system->loads) least_ = std::max(least_, load.harmonic);
    first_ = std::min(std::max({least_, bounds.first, usual_order}), harmonics.highest());
    balance_ = std::make_shared<Balance>(system, harmonics.is_automatic() ? Harmonics(first_) : harmonics, form);
  }

  /// Both are replaced when the order changes.
  const SharedBalance& balance() const { return balance_; }
  const std::shared_ptr<BalanceCurve>& curve() const { return curve_; }

  const Harmonics& wanted() const { return harmonics_; }
  int order() const { return balance_->harmonics().highest(); }

  int first_order() const { return first_; }
  /// Whether `refine` has failed because the tolerance needs more harmonics than are allowed.
  bool has_given_up() const { return has_given_up_; }

  /// Replaces the balance by one of all harmonics up to this. There is no curve until a point is placed.
  void start_at(int order) {
    SearchWatch* const watch = balance_->watch;
    balance_ = std::make_shared<Balance>(balance_->system(), order, balance_->form());
    balance_->watch = watch;
  }

  /// Sets up the curve through a point of `balance()`, and returns the point's unknowns.
  PathPoint place(const Eigen::VectorXd& point) {
    curve_ = make_(balance_, point);
    return {.y = curve_->unknowns_of(point)};
  }

  Truncation truncation(const PathPoint& point) {
    Truncation found = estimator_.estimate(*curve_, point);
    if (!std::isnan(found.error)) error_ = found.error;
    return found;
  }

  /// With the last estimate of the error.
  CurvePoint point_at(PathPoint point) const {
    CurvePoint found(curve_, std::move(point));
    found.solution.truncation_error = error_;
    return found;
  }

  /// Raises an automatic order until this solution meets the tolerance, with its parameter held. `search` steps in
  /// where Newton's method fails from the lower order.
  Status refine(PathPoint& point, double tolerance, const Search& search = {}) {
    has_given_up_ = false;
    for (double last_error = 0, last_order = 0; harmonics_.is_automatic();) {
      const double error = truncation(point).error;
      if (error <= harmonics_.tolerance()) break;
      const double decay = last_order > 0 ? std::log(last_error / error) / std::log(order() / last_order) : 0;
      has_given_up_ = order() == harmonics_.highest() || is_hopeless(error, decay);
      if (has_given_up_) return exhausted(error);
      last_error = error;
      last_order = order();
      if (balance_->watch != nullptr) balance_->watch->begin("raising the harmonics");
      point = change_order(point, order(), higher(order()));
      const NewtonResult found = find_point<double>(*curve_, point.y, {.tolerance = tolerance});
      if (found.status) {
        point.y = found.x;
        continue;
      }
      Eigen::VectorXd fresh = curve_->point_of(point.y);
      if (Status status = search ? search(balance_, fresh) : found.status; !status) return status;
      point = place(fresh);
    }
    return {};
  }

  /// A third more. Orders are odd, since the even harmonics of a symmetric motion are zero.
  int higher(int order) const { return std::min((order + std::max(2, order / 3)) | 1, harmonics_.highest()); }

  /// An order that is lower by a third or more and would meet the tolerance with room to spare, or the present one.
  int sufficient(const Truncation& truncation) const {
    constexpr double feedback = 3;  // Dropping harmonics moves the others too, by up to about twice as much.
    constexpr double room = 0.3;    // Of the tolerance, so that the order does not rise again at once.
    int lowest = order();
    for (int n = (2 * order() / 3 - 1) | 1; n >= least_; n -= 2) {
      if (!(truncation.error + feedback * truncation.above[n] < room * harmonics_.tolerance())) break;
      lowest = n;
    }
    return lowest;
  }

  /// Sets up another order, and pads or cuts a point of the order `from` to it.
  PathPoint change_order(const PathPoint& point, int from, int to) {
    const Index count = balance_->system()->size;
    Eigen::VectorXd moved = at_order(curve_->point_of(at_order(point.y, count, from, order())), count, order(), to);
    PathPoint result{at_order(point.y, count, from, to), at_order(point.tangent, count, from, to), point.step};
    start_at(to);
    std::copy_n(result.y.data(), balance_->size(), moved.data());
    curve_ = make_(balance_, moved);
    return result;
  }

  Status exhausted(double error) const {
    const bool is_foreseen = order() < harmonics_.highest();
    return {Outcome::limit_exceeded,
            message("the tolerance ", harmonics_.tolerance(), " needs more than ", harmonics_.highest(), " harmonics",
                    is_foreseen ? message(": ", order(), " leave") : ", which leave", " an error of ", error)};
  }

 private:
  static constexpr int least_order = 3;  // The first that an odd law excites.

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

  Harmonics harmonics_;
  CurveMaker make_;
  int least_, first_ = 0;
  bool has_given_up_ = false;
  SharedBalance balance_;
  std::shared_ptr<BalanceCurve> curve_;
  TruncationEstimator estimator_;
  double error_ = std::numeric_limits<double>::quiet_NaN();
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
