#pragma once

#include <algorithm>
#include <cmath>

#include "eventhb/analysis/detail/extremum_curve.hpp"
#include "eventhb/analysis/detail/implicit_derivatives.hpp"
#include "eventhb/balance/detail/borrowed_balance.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb::detail {

class ImplicitDifferentiation {
 public:
  ImplicitDifferentiation(const SolutionData& solution, const std::vector<ScalarGroup>& parameters,
                          PointDerivatives& result)
      : solution_(solution),
        point_(solution.point),
        parameters_(parameters),
        kind_(solution.constraints ? solution.constraints->kind : Constraints::forced),
        borrowed_(*solution.system, solution.harmonics, solution.form),
        balance_(*borrowed_),
        n_(balance_.size()),
        count_(std::ssize(parameters)),
        sizes_(Eigen::VectorXd::Constant(n_, point_.head(n_).norm())),
        first_(result.first),
        second_(result.second),
        signature_(result.signature) {}

  Status run() {
    if (Status status = check_kind(); !status) return status;
    if (Status status = check_rest(); !status) return status;
    if (Status status = balance_.evaluate(point_, Derivatives::all); !status) return status;
    signature_ = balance_.elements().signature();
    residual_ = balance_.residual();
    if (balance_.backward_error(residual_, sizes_) > 1e-6) {
      return {Outcome::not_converged, "derivatives need a converged solution"};
    }
    const bool is_extremum = kind_ == Constraints::peak || kind_ == Constraints::fold;
    if (Status status = is_extremum ? solve_extremum() : solve_bordered(); !status) return status;
    if (!first_.allFinite() || !second_.allFinite()) return {Outcome::not_finite, "a derivative is not finite"};
    for (Eigen::Index i = 0; i < count_; ++i) {
      if (rate(i) * magnitude(i) > 1e8) return singular();
    }
    return check_neighbours();
  }

 private:
  static Status singular() { return {Outcome::singular, "there are no derivatives at a fold or a branch point"}; }
  static Status not_smooth() {
    return {Outcome::not_smooth, "there are no derivatives at a grazing point or a corner: the states change here"};
  }

  Status check_kind() const {
    if (kind_ == Constraints::corner) return not_smooth();
    // A mode's folds are those of any quantity, such as its energy, and need not be folds of the amplitude.
    const bool is_fold = solution_.kind == PointKind::fold && kind_ != Constraints::mode;
    return is_fold || solution_.kind == PointKind::branch_point ? singular() : Status{};
  }

  /// Without harmonic 0 the mean is the state of rest, which is no unknown here.
  Status check_rest() const {
    if (solution_.harmonics.has_mean()) return {};
    Balance statics(solution_.system, 0);
    Eigen::VectorXd rest = statics.point_at_rest(), column(statics.size());
    rest.tail(point_.size() - n_) = solution_.scalars();
    if (!statics.evaluate(rest, Derivatives::all)) return {};
    const Eigen::VectorXd sizes = Eigen::VectorXd::Constant(column.size(), sizes_[0]);
    for (Eigen::Index i = 0; i < count_; ++i) {
      statics.column(parameters_[i], column);
      if (statics.backward_error(column, sizes) * (magnitude(i) > 0 ? magnitude(i) : 1) < 1e-12) continue;
      return {Outcome::limit_exceeded, "a parameter moves the static equilibrium, so harmonic 0 must be included"};
    }
    return {};
  }

  /// Forced solutions, limit cycles and modes have 0, 1 and 2 free scalars: ω and ζ, which follow X in a point.
  Status solve_bordered() {
    const Eigen::Index k = kind_ == Constraints::mode ? 2 : kind_ == Constraints::cycle ? 1 : 0;
    Eigen::MatrixXd columns(n_, k), rows = Eigen::MatrixXd::Zero(n_ + k, k);
    for (int j = 0; j < k; ++j) balance_.column({j}, columns.col(j));
    if (k > 0) hold_phase(rows.col(0).data());
    if (k > 1) solution_.constraints->add_gradient(solution_.harmonics, point_.data(), rows.col(1).data());
    BorderedSystem system(balance_);
    if (system.factor(columns, rows).sign == Determinant::singular) return singular();
    for (Eigen::Index i = 0; i < count_; ++i) {
      balance_.column(parameters_[i], first_.col(i).head(n_));
      first_.col(i) *= -1;
      system.solve(first_.col(i).head(n_ + k));
      if (!system.was_regular()) return singular();
      for (const int scalar : parameters_[i]) first_(n_ + scalar, i) = 1;
    }
    if (Status status = load_second(); !status) return status;
    for_each_pair([&](Eigen::Index i, Eigen::Index j, VectorOut second) {
      if (k > 1) second[n_ + 1] = -solution_.constraints->product(solution_.harmonics, &first_(0, i), &first_(0, j));
      system.solve(second.head(n_ + k));
    });
    return {};
  }

  /// A change may have no part along the shift in time.
  void hold_phase(double* row) const {
    const Harmonics& harmonics = solution_.harmonics;
    for (const int n : harmonics.list()) {
      for (Eigen::Index i = harmonics.find(n); i < n_ && n > 0; i += harmonics.size()) {
        row[i] = n * point_[i + 1];
        row[i + 1] = -n * point_[i];
      }
    }
  }

  Status solve_extremum() {
    ExtremumCurve curve(balance_, *solution_.constraints, point_, {}, solution_.crossing);
    Eigen::VectorXd vector(n_ + 2);
    if (Status status = factor(curve); !status) return status;
    for (Eigen::Index i = 0; i < count_; ++i) {
      for (const int scalar : parameters_[i]) first_(n_ + scalar, i) = 1;
      balance_.column(parameters_[i], vector.head(n_));
      vector.tail(2) << curve.slope_change(first_.col(i)), 0;
      curve.solve(vector);
      first_.col(i).head(n_ + 1) = -vector.head(n_ + 1);
    }
    if (second_.cols() == 0 || !first_.allFinite()) return {};
    if (Status status = load_second(); !status) return status;
    for (Eigen::Index i = 0; i < count_; ++i) {
      if (!load_third(curve, i, 1e-6) && !load_third(curve, i, 1e-8)) return not_smooth();
    }
    if (Status status = factor(curve); !status) return status;
    for_each_pair([&](Eigen::Index, Eigen::Index, VectorOut second) {
      vector = second.head(n_ + 2);
      curve.solve(vector);
      second.head(n_ + 1) = vector.head(n_ + 1);
    });
    return {};
  }

  Status factor(ExtremumCurve& curve) const {
    if (Status status = curve.evaluate_at(point_); !status) return status;
    const Determinant found = curve.factor(Eigen::VectorXd::Unit(n_ + 2, n_ + 1), Eigen::VectorXd::Ones(n_ + 2));
    return found.sign == Determinant::singular ? singular() : Status{};
  }

  /// Puts -R''[z_i, z_j] into the columns of the second derivatives.
  Status load_second() {
    for (Eigen::Index i = 0; i < count_ && second_.cols() > 0 && first_.allFinite(); ++i) {
      if (Status status = balance_.differentiate(-first_.col(i)); !status) return status;
      for (Eigen::Index j = i; j < count_; ++j) balance_.second(first_.col(j), second_.col(i + count_ * j).head(n_));
    }
    return {};
  }

  /// Puts -σ''[z_i, z_j] below that. Fails if the step of this relative length leaves the sequence of states.
  bool load_third(ExtremumCurve& curve, Eigen::Index i, double length) {
    const double step = length * unit_step(i);
    for (Eigen::Index j = i; j < count_; ++j) second_(n_, i + count_ * j) = 0;
    for (const double h : {step, -step}) {
      if (!curve.evaluate_at(point_ + h * first_.col(i)) || curve.signature() != signature_) return false;
      for (Eigen::Index j = i; j < count_; ++j)
        second_(n_, i + count_ * j) -= curve.slope_change(first_.col(j)) / (2 * h);
    }
    return true;
  }

  template <class F>
  void for_each_pair(F finish) {
    for (Eigen::Index i = 0; i < count_ && second_.cols() > 0; ++i) {
      for (Eigen::Index j = i; j < count_; ++j) {
        finish(i, j, second_.col(i + count_ * j));
        second_.col(j + count_ * i) = second_.col(i + count_ * j);
      }
    }
  }

  double magnitude(Eigen::Index i) const { return std::abs(point_[n_ + parameters_[i][0]]); }
  /// The relative change of the motion with parameter i.
  double rate(Eigen::Index i) const { return sizes_[0] > 0 ? first_.col(i).head(n_).norm() / sizes_[0] : 0; }
  /// The change of parameter i that changes it, or the motion, by its own size.
  double unit_step(Eigen::Index i) const {
    const double fastest = std::max(rate(i), magnitude(i) > 0 ? 1 / magnitude(i) : 0);
    return fastest > 0 ? 1 / fastest : 1;
  }

  /// A guard that touches zero fires no transition, so only a step shows it. A step without a pattern crosses, one way
  /// or the other, every border that any parameter crosses. A kink without a change of states shows in the residuals.
  Status check_neighbours() {
    constexpr double length = 1e-8;
    Eigen::VectorXd step = Eigen::VectorXd::Zero(point_.size()), kink = -2 * residual_;
    for (Eigen::Index i = 0; i < count_; ++i) {
      step += (length * unit_step(i) * (1 + std::sin(static_cast<double>(i * i)) / 2)) * first_.col(i);
    }
    for (const double sense : {1, -1}) {
      const Status status = balance_.evaluate(point_ + sense * step, Derivatives::none);
      if (!status || balance_.elements().signature() != signature_) return not_smooth();
      kink += balance_.residual();
    }
    return sizes_[0] > 0 && balance_.backward_error(kink, sizes_) > 1e-3 * length ? not_smooth() : Status{};
  }

  const SolutionData& solution_;
  const Eigen::VectorXd& point_;
  const std::vector<ScalarGroup>& parameters_;
  Constraints::Kind kind_;
  BorrowedBalance borrowed_;
  Balance& balance_;
  Eigen::Index n_, count_;
  Eigen::VectorXd sizes_, residual_;
  Eigen::MatrixXd &first_, &second_;
  std::uint64_t& signature_;
};

EVENTHB_INLINE PointDerivatives differentiate_solution(const SolutionData& solution,
                                                       const std::vector<ScalarGroup>& parameters, int order) {
  const Eigen::Index count = std::ssize(parameters);
  PointDerivatives result;
  result.first.setZero(solution.point.size(), count);
  result.second.setZero(solution.point.size(), order == 2 ? count * count : 0);
  result.status = ImplicitDifferentiation(solution, parameters, result).run();
  return result;
}

}  // namespace eventhb::detail
