// From a predicted point back to the branch, by Newton's method on a plane. The last factorisation also gives the
// tangent t, from J t = 0 and b.t = 1, and the orientation: the sign of det [J; t], which is that of det [J; b]. Along
// a branch the orientation stays the same, through folds and corners alike; it changes only at a branch point.
#pragma once

#include <Eigen/Core>
#include <cmath>
#include <cstdint>
#include <limits>
#include <utility>

#include "eventhb/solve/detail/convergence.hpp"
#include "eventhb/solve/detail/path_node.hpp"

namespace eventhb::detail {

/// How hard the corrector tries.
struct Effort {
  double reach = 0;      ///< It gives up on a longer correction.
  bool patient = false;  ///< Corrections may grow for a while, as they do from one piece to another.
};

class Corrector {
 public:
  Corrector(Curve& curve, const Metric& metric, double tolerance)
      : curve_(curve), metric_(metric), tolerance_(tolerance) {}

  /// Corrects `node.y` on the plane normal to `direction`, along which the new tangent points.
  bool on_plane(PathNode& node, const Eigen::VectorXd& direction, Effort effort) {
    set_border(direction);
    return iterate(node, effort, false);
  }

  /// Corrects `node.y` with its parameter held. Along the new tangent the parameter changes as `sense` says.
  bool at_parameter(PathNode& node, double sense, Effort effort) {
    const Eigen::Index n = node.y.size() - 1;
    border_.setZero(n + 1);
    border_[n] = std::copysign(1 / metric_.sizes()[n], sense);
    return iterate(node, effort, true);
  }

  /// Gives `node` the tangent on the side of `direction`, whether or not it lies on the branch.
  bool linearise(PathNode& node, const Eigen::VectorXd& direction) {
    set_border(direction);
    return visit(node.y) && factor(node) && find_tangent(node);
  }

  /// Newton's correction at the point last linearised, plus this distance along the border.
  const Eigen::VectorXd& correction(double distance) {
    solve_correction(curve_, distance, correction_);
    return correction_;
  }

  /// Makes y the point last evaluated.
  bool visit(const Eigen::VectorXd& y) {
    if (is_current_ && y == visited_) return true;
    ++evaluations_;
    visited_ = y;
    Status status = evaluate_finite(curve_, y);
    is_current_ = static_cast<bool>(status);
    if (!is_current_) return fail(std::move(status));
    if (foreign_.size() == 0 && curve_.signature() != home_) foreign_ = y;
    return true;
  }

  bool is_solution(const Eigen::VectorXd& y) {
    return visit(y) && curve_.backward_error(metric_.sizes()) <= tolerance_;
  }

  /// The curve has changed, or was evaluated elsewhere.
  void forget() { is_current_ = false; }

  /// From now on, remembers the first point that lies outside this piece, and the last failure.
  void watch(std::uint64_t signature) {
    home_ = signature;
    foreign_.resize(0);
    failure_ = {};
  }
  const Eigen::VectorXd& foreign_point() const { return foreign_; }
  const Status& failure() const { return failure_; }

  std::size_t evaluations() const { return evaluations_; }

 private:
  void set_border(const Eigen::VectorXd& direction) {
    border_ = direction.cwiseQuotient(metric_.sizes()).cwiseQuotient(metric_.sizes());
  }

  bool iterate(PathNode& node, Effort effort, bool holds_parameter) {
    double previous = std::numeric_limits<double>::infinity();
    for (int iteration = 0; iteration < (effort.patient ? 30 : 10); ++iteration) {
      const int orientation = node.orientation;
      if (!visit(node.y) || !factor(node)) return false;
      solve_correction(curve_, 0, correction_);
      if (holds_parameter) correction_[node.y.size() - 1] = 0;
      node.noise = metric_.norm(correction_);
      // Even a good prediction is corrected once, so that very short steps are not lost in the tolerance. Beyond the
      // tip of a sharp corner the iterates hop between its legs, by however little, and their orientation shows it.
      const bool may_stop = (iteration > 0 && node.orientation == orientation) || node.noise < 1e-14;
      if (may_stop && has_converged(curve_.backward_error(metric_.sizes()), node.noise, previous, tolerance_)) {
        return find_tangent(node);
      }
      if (!(node.noise <= effort.reach + tolerance_)) return false;
      // Slow contraction means that another solution may be as near as the one that is wanted.
      if (!effort.patient && node.noise > 0.4 * previous && node.noise > 1e-6) return false;
      previous = node.noise;
      node.y += correction_;
    }
    return false;
  }

  bool factor(PathNode& node) {
    const Determinant determinant = curve_.factor(border_, metric_.sizes());
    if (determinant.sign == Determinant::singular) return fail({Outcome::singular, "the Jacobian is singular"});
    node.orientation = determinant.sign == Determinant::unknown ? 0 : determinant.sign;
    node.log_determinant = determinant.log_size;
    node.signature = curve_.signature();
    return true;
  }

  bool find_tangent(PathNode& node) {
    node.tangent = Eigen::VectorXd::Unit(node.y.size(), node.y.size() - 1);
    curve_.solve(node.tangent);
    const double length = metric_.norm(node.tangent);
    if (!std::isfinite(length) || length == 0) return fail({Outcome::singular, "the Jacobian is singular"});
    node.tangent /= length;
    return true;
  }

  bool fail(Status status) {
    failure_ = std::move(status);
    return false;
  }

  Curve& curve_;
  const Metric& metric_;
  double tolerance_;
  Eigen::VectorXd border_, correction_, visited_, foreign_;
  bool is_current_ = false;
  std::uint64_t home_ = 0;
  Status failure_;
  std::size_t evaluations_ = 0;
};

}  // namespace eventhb::detail
