// The derivatives of a solution's point by groups of scalars, under its constraints, and the checks that they exist.
//
// All are exact but one part: how fast a peak or fold accelerates along the response curve is a third derivative of
// the balance, and comes from a central difference of exact second ones. Neither the amplitude of a peak nor the
// frequency of a fold depends on it.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

#include "eventhb/balance/detail/borrowed_balance.hpp"
#include "eventhb/branch/detail/extremum_curve.hpp"

namespace eventhb::detail {

class ImplicitDifferentiation {
 public:
  Eigen::MatrixXd first, second;  ///< Column i, and column i + count j. They have their sizes even after a failure.
  std::uint64_t signature = 0;

  ImplicitDifferentiation(const SolutionData& solution, const std::vector<ScalarGroup>& parameters, int order)
      : first(zeros(solution.point.size(), std::ssize(parameters))),
        second(zeros(first.rows(), order == 2 ? first.cols() * first.cols() : 0)),
        solution_(solution),
        point_(solution.point),
        held_(solution.constraints.get()),
        parameters_(parameters),
        borrowed_(*solution.system, solution.harmonics, solution.form),
        n_(motion_size(solution)),
        count_(first.cols()),
        sizes_(constant_vector(n_, norm(ConstView(point_).head(n_)))) {}

  Status run() {
    constexpr double converged = 1e-6;  // Any solver's tolerance passes, and no Taylor estimate of a real change.
    constexpr double infinite = 1e8;    // A relative derivative that large is the rounding of a singular one.
    if (Status status = check_kind(); !status) return status;
    Evaluation& here = at(point_, Derivatives::all);
    if (!here.status()) return here.status();
    signature = here.elements().signature();
    residual_ = here.residual();
    if (here.backward_error(residual_, sizes_) > converged) {
      return {Outcome::not_converged, "derivatives need a converged solution"};
    }
    const bool is_extremum = holds(Constraints::peak) || holds(Constraints::fold);
    if (Status status = is_extremum ? solve_extremum() : solve_bordered(here); !status) return status;
    if (!all_finite(first) || !all_finite(second)) return {Outcome::not_finite, "a derivative is not finite"};
    for (Index i = 0; i < count_; ++i) {
      if (rate(i) * magnitude(i) > infinite) return singular();
    }
    return check_neighbours();
  }

 private:
  static Status singular() { return {Outcome::singular, "there are no derivatives at a fold or a branch point"}; }
  static Status not_smooth() {
    return {Outcome::not_smooth, "there are no derivatives at a grazing point or a corner: the states change here"};
  }

  bool holds(Constraints::Kind kind) const { return held_ != nullptr && held_->kind == kind; }
  Evaluation& at(ConstView point, Derivatives wanted) const { return borrowed_->at(point, wanted); }
  View change(Index i) { return View(first).col(i); }

  Status check_kind() const {
    if (held_ != nullptr && held_->is_corner) return not_smooth();
    // A mode's folds are those of any quantity, such as its energy, and need not be folds of the amplitude.
    const bool is_fold = solution_.kind == PointKind::fold && !holds(Constraints::mode);
    return is_fold || solution_.kind == PointKind::branch_point ? singular() : Status{};
  }

  /// Forced solutions, limit cycles and modes have 0, 1 and 2 free scalars: ω and ζ, which follow X in a point.
  Status solve_bordered(Evaluation& here) {
    const Harmonics& harmonics = solution_.harmonics;
    const Index k = holds(Constraints::mode) ? 2 : holds(Constraints::cycle) ? 1 : 0;
    Eigen::MatrixXd columns(n_, k), rows = zeros(n_ + k, k);
    for (int j = 0; j < k; ++j) here.column({j}, View(columns).col(j));
    // A change has no part along the shift in time, and keeps a mode's size.
    if (k > 0) copy(rate_of(harmonics, ConstView(point_).head(n_)), View(rows).col(0).head(n_));
    if (k > 1) held_->gauge.set_gradient(harmonics, 1, point_, View(rows).col(1));
    const std::unique_ptr<BorderedSolver> solver = bordered_solver(*borrowed_);
    if (solver->factor(here, columns, rows).sign == Determinant::singular) return singular();

    for (Index i = 0; i < count_; ++i) {
      here.column(parameters_[i], change(i).head(n_));
      scale(change(i), -1);
      solver->solve(change(i).head(n_ + k));
      if (!solver->was_regular()) return singular();
      for (const int scalar : parameters_[i]) first(n_ + scalar, i) = 1;
    }
    if (Status status = load_second(here); !status) return status;
    for_each_pair([&](Index i, Index j, View right) {
      if (k > 1) right[n_ + 1] = -held_->gauge.product(harmonics, change(i), change(j));
      solver->solve(right.head(n_ + k));
    });
    return {};
  }

  Status solve_extremum() {
    constexpr double difference_step = 1e-6, step_near_corner = 1e-8;  // The first balances truncation and rounding.
    ExtremumCurve curve(borrowed_.shared(), solution_.constraints, point_, {}, solution_.crossing);
    Eigen::VectorXd vector = zeros(n_ + 2);
    if (Status status = factor(curve); !status) return status;
    Evaluation& here = at(point_, Derivatives::all);
    for (Index i = 0; i < count_; ++i) {
      for (const int scalar : parameters_[i]) first(n_ + scalar, i) = 1;
      here.column(parameters_[i], View(vector).head(n_));
      vector[n_] = curve.slope_change(change(i));
      vector[n_ + 1] = 0;
      curve.solve(vector);
      copy(multiple(-1, ConstView(vector).head(n_ + 1)), change(i).head(n_ + 1));
    }
    if (second.cols() == 0 || !all_finite(first)) return {};

    if (Status status = load_second(here); !status) return status;
    for (Index i = 0; i < count_; ++i) {
      if (!load_third(curve, i, difference_step) && !load_third(curve, i, step_near_corner)) return not_smooth();
    }
    if (Status status = factor(curve); !status) return status;
    for_each_pair([&](Index, Index, View right) {
      copy(right.head(n_ + 2), vector);
      curve.solve(vector);
      copy(ConstView(vector).head(n_ + 1), right.head(n_ + 1));
    });
    return {};
  }

  Status factor(ExtremumCurve& curve) const {
    if (Status status = curve.evaluate_at(point_); !status) return status;
    const Determinant found = curve.factor(unit_vector(n_ + 2, n_ + 1), constant_vector(n_ + 2, 1));
    return found.sign == Determinant::singular ? singular() : Status{};
  }

  /// Puts -R''[z_i, z_j] into the columns of the second derivatives.
  Status load_second(Evaluation& here) {
    for (Index i = 0; i < count_ && second.cols() > 0 && all_finite(first); ++i) {
      if (Status status = here.differentiate(multiple(-1, change(i))); !status) return status;
      for (Index j = i; j < count_; ++j) here.second(change(j), View(second).col(i + count_ * j).head(n_));
    }
    return {};
  }

  /// Puts -σ''[z_i, z_j] below that. Fails if the step of this relative length leaves the sequence of states.
  bool load_third(ExtremumCurve& curve, Index i, double length) {
    const double step = length * unit_step(i);
    for (Index j = i; j < count_; ++j) second(n_, i + count_ * j) = 0;
    for (const double h : {step, -step}) {
      if (!curve.evaluate_at(sum(point_, h, change(i))) || curve.signature() != signature) return false;
      for (Index j = i; j < count_; ++j) second(n_, i + count_ * j) -= curve.slope_change(change(j)) / (2 * h);
    }
    return true;
  }

  template <std::invocable<Index, Index, View> Finish>
  void for_each_pair(Finish finish) {
    const View all = second;
    for (Index i = 0; i < count_ && all.cols() > 0; ++i) {
      for (Index j = i; j < count_; ++j) {
        finish(i, j, all.col(i + count_ * j));
        if (j > i) copy(all.col(i + count_ * j), all.col(j + count_ * i));
      }
    }
  }

  double magnitude(Index i) const { return std::abs(point_[n_ + parameters_[i][0]]); }

  /// The relative change of the motion with parameter i.
  double rate(Index i) const { return sizes_[0] > 0 ? norm(ConstView(first).col(i).head(n_)) / sizes_[0] : 0; }

  /// The change of parameter i that changes it, or the motion, by its own size.
  double unit_step(Index i) const {
    const double fastest = std::max(rate(i), magnitude(i) > 0 ? 1 / magnitude(i) : 0);
    return fastest > 0 ? 1 / fastest : 1;
  }

  /// A guard that touches zero fires no transition, so only a step shows it. A step without a pattern crosses, one way
  /// or the other, every border that any parameter crosses. A kink without a change of states shows in the residuals.
  Status check_neighbours() {
    constexpr double length = 1e-8;      // A hundred times the precision of a located grazing point.
    constexpr double least_kink = 1e-3;  // As a change of slope; a smooth curve's is about the length.
    Eigen::VectorXd step = zeros(point_.size()), kink = multiple(-2, residual_);
    for (Index i = 0; i < count_; ++i) {
      add_multiple(length * unit_step(i) * (1 + std::sin(static_cast<double>(i * i)) / 2), change(i), step);
    }
    for (const double sense : {1, -1}) {
      const Evaluation& beside = at(sum(point_, sense, step), Derivatives::none);
      if (!beside.status() || beside.elements().signature() != signature) return not_smooth();
      add_multiple(1, beside.residual(), kink);
      if (sense < 0 && sizes_[0] > 0 && beside.backward_error(kink, sizes_) > least_kink * length) return not_smooth();
    }
    return {};
  }

  const SolutionData& solution_;
  const Eigen::VectorXd& point_;
  const Constraints* held_;
  const std::vector<ScalarGroup>& parameters_;
  BorrowedBalance borrowed_;
  Index n_, count_;
  Eigen::VectorXd sizes_, residual_;
};

}  // namespace eventhb::detail
