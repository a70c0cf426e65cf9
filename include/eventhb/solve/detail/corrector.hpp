// From a predicted point back to the branch, by Newton's method on a plane. The last factorisation also gives the
// tangent t, from J t = 0 and b.t = 1, and the orientation: the sign of det [J; t], which is that of det [J; b]. Along
// a branch the orientation stays the same, through folds and corners alike; it changes only at a branch point.
#pragma once

#include <cmath>
#include <cstdint>
#include <utility>

#include "eventhb/solve/detail/newton_iteration.hpp"
#include "eventhb/solve/detail/path_node.hpp"

namespace eventhb::detail {

/// How hard the corrector tries.
struct Effort {
  double reach = 0;      ///< It gives up on a longer correction.
  bool patient = false;  ///< Corrections may grow for a while, as they do from one piece to another.
  bool is_step = false;  ///< Its tangent will only steer the next step and bracket what is located.
};

class Corrector {
 public:
  Corrector(Curve& curve, const Metric& metric, double tolerance)
      : newton_(curve), metric_(metric), tolerance_(tolerance) {
    newton_.aim = tolerance;
  }

  /// Corrects `node.y` on the plane normal to `direction`, along which the new tangent points.
  bool on_plane(PathNode& node, const Eigen::VectorXd& direction, Effort effort) {
    set_plane(direction);
    return correct(node, effort);
  }

  /// Corrects `node.y` with its parameter held. Along the new tangent the parameter changes as `sense` says.
  bool at_parameter(PathNode& node, double sense, Effort effort) {
    const Index n = node.y.size() - 1;
    newton_.border = zeros(n + 1);
    newton_.border[n] = std::copysign(1 / metric_.parameter_size(), sense);
    newton_.holds_parameter = true;
    return correct(node, effort);
  }

  /// Gives `node` the tangent on the side of `direction`, whether or not it lies on the branch.
  bool linearise(PathNode& node, const Eigen::VectorXd& direction) {
    set_plane(direction);
    if (!visit(node.y)) return false;
    newton_.determinant = newton_.curve.factor(newton_.border, metric_.sizes());
    return describe(node);
  }

  /// Newton's correction at the point just linearised, plus this distance along the border.
  const Eigen::VectorXd& correction(double distance) {
    newton_.solve_correction(distance);
    return newton_.correction;
  }

  /// Evaluates the curve at y.
  bool visit(const Eigen::VectorXd& y) {
    if (!are_equal(y, newton_.y)) ++evaluations_;
    newton_.y = y;
    if (Status status = newton_.evaluate(); !status) return fail(std::move(status));
    if (foreign_.size() == 0 && newton_.curve.signature() != home_) foreign_ = y;
    return true;
  }

  bool is_solution(const Eigen::VectorXd& y) {
    return visit(y) && newton_.curve.backward_error(metric_.sizes()) <= tolerance_;
  }

  /// From now on, remembers the first point that lies outside this piece, and the last failure.
  void watch(std::uint64_t signature) {
    home_ = signature;
    foreign_.resize(0);
    failure_ = {};
  }
  const Eigen::VectorXd& foreign_point() const { return foreign_; }
  const Status& failure() const { return failure_; }

  std::size_t evaluations() const { return evaluations_; }
  double tolerance() const { return tolerance_; }

 private:
  using Newton = NewtonIteration<double>;

  // A shorter step is cheaper than more.
  static constexpr int max_iterations = 9, max_settling_iterations = 14, max_patient_iterations = 29;

  /// Full steps, for as long as they contract as they do near a solution.
  struct ContractionMonitor {
    /// With slower contraction, another solution may be as near as the one that is wanted.
    static constexpr double max_contraction = 0.4;

    void prepare(Newton& newton) const { newton.sizes = owner.metric_.sizes(); }

    // Even a good prediction is corrected once, so that very short steps are not lost in the tolerance. Beyond the tip
    // of a sharp corner the iterates hop between its legs, by however little, and their orientation shows it.
    bool has_converged(const Newton& newton) {
      const bool keeps_orientation = std::exchange(sign, newton.determinant.sign) == newton.determinant.sign;
      const bool may_stop = keeps_orientation || newton.correction_size < rounding_length;
      return newton.is_regular && may_stop && newton.is_within(owner.tolerance_);
    }

    Status advance(const Newton& newton) const {
      if (newton.determinant.sign == Determinant::singular) return owner.failure_ = singular_jacobian();
      const double size = newton.correction_size;
      const bool is_far = !newton.is_regular || size > effort.reach + owner.tolerance_;
      const bool is_slow = size > max_contraction * newton.previous_size && size > largest_rounding_correction;
      if (is_far || (!effort.patient && (is_slow || newton.iterations >= max_iterations) && !is_settling(newton)))
        return {Outcome::not_converged};
      return owner.visit(sum(newton.y, 1, newton.correction)) ? Status{} : owner.failure_;
    }

    /// Among many stiff contacts, the first corrections of any step wander until each has found its state. That is no
    /// sign of another solution while they are a small part of the step.
    bool is_settling(const Newton& newton) const {
      constexpr double small_share = 0.05;
      return effort.is_step && owner.solves_iteratively() && newton.iterations < max_settling_iterations &&
             newton.correction_size < small_share * effort.reach;
    }

    Corrector& owner;
    Effort effort;
    Determinant::Sign sign = Determinant::singular;
  };

  void set_plane(const Eigen::VectorXd& direction) {
    newton_.border = normal_border(direction, metric_.sizes());
    newton_.holds_parameter = false;
  }

  bool correct(PathNode& node, Effort effort) {
    ContractionMonitor policy{*this, effort};
    if (!visit(node.y) || !newton_.run(policy, max_patient_iterations)) return false;
    node.y = newton_.y;
    node.noise = newton_.correction_size;
    return describe(node, effort.is_step && solves_iteratively());
  }

  bool solves_iteratively() const { return newton_.determinant.sign == Determinant::unknown; }

  /// Gives a node what the factors tell.
  bool describe(PathNode& node, bool roughly = false) {
    constexpr double in_tolerances = 30, finest = 1e-6, coarsest = 1e-3;  // A tangent that only predicts.
    const double rough_residual = std::clamp(in_tolerances * tolerance_, finest, coarsest);
    constexpr double clear_slope = 1e-3;  // Of the parameter. A smaller one needs all digits to have the right sign.
    const Determinant& determinant = newton_.determinant;
    if (determinant.sign == Determinant::singular) return fail(singular_jacobian());
    node.orientation = determinant.sign == Determinant::unknown ? 0 : determinant.sign;
    node.log_determinant = determinant.log_size;
    node.signature = newton_.curve.signature();
    node.tangent = unit_vector(node.y.size(), node.y.size() - 1);
    newton_.curve.solve_roughly(node.tangent, roughly ? rough_residual : tolerance_ / 10);
    const double length = metric_.norm(node.tangent);
    if (!std::isfinite(length) || length == 0) return fail(singular_jacobian());
    scale(node.tangent, 1 / length);
    const bool is_level = std::abs(node.tangent[node.y.size() - 1]) < clear_slope * metric_.parameter_size();
    return !(roughly && is_level) || describe(node);
  }

  bool fail(Status status) {
    failure_ = std::move(status);
    return false;
  }

  Newton newton_;
  const Metric& metric_;
  double tolerance_;
  Eigen::VectorXd foreign_;
  std::uint64_t home_ = 0;
  Status failure_;
  std::size_t evaluations_ = 0;
};

}  // namespace eventhb::detail
