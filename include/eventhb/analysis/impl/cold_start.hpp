#pragma once

#include "eventhb/analysis/detail/cold_start.hpp"
#include "eventhb/balance/detail/balance_curve.hpp"
#include "eventhb/solve/continuation.hpp"
#include "eventhb/solve/newton.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb::detail {

class LoadHomotopy final : public BalanceCurve {
 public:
  LoadHomotopy(Balance& balance, const Eigen::VectorXd& rest, Eigen::VectorXd imbalance)
      : BalanceCurve(balance, rest, {ScalarGroup{}}), imbalance_(std::move(imbalance)) {}

 private:
  Status complete(const Eigen::VectorXd& y) override {
    residual_ -= (1 - y[imbalance_.size()]) * imbalance_;
    columns_.col(0) = imbalance_;
    return {};
  }

  Eigen::VectorXd imbalance_;
};

class ColdStart {
 public:
  ColdStart(Balance& balance, const Eigen::VectorXd& point, double tolerance)
      : balance_(balance), n_(balance.size()), tolerance_(tolerance), rest_(point), linear_(balance) {
    rest_.head(n_) = balance.point_at_rest().head(n_);
    linearise();
  }

  /// Accepts no solution whose determinant has the other sign than at rest: it lies between two folds, and a sweep from
  /// it would run backwards.
  Status near_linear(Eigen::VectorXd& point) {
    Eigen::VectorXd found = guess_;
    if (Status status = newton(found, 12); !status) return status;
    if (linear_.factor().sign * sign_at_rest_ == -1)
      return {Outcome::not_converged, "only an unstable solution is near"};
    point = found;
    return {};
  }

  Status by_load(Eigen::VectorXd& point) {
    LoadHomotopy curve(balance_, rest_, imbalance_);
    Status status;
    // A law may have no derivative at rest, so the second try starts a little way out.
    for (const double start : {0.0, 1e-3}) {
      Eigen::VectorXd y = curve.unknowns_of(rest_ + start * (guess_ - rest_));
      y[n_] = start;
      status = follow(curve, y, 1, point);
      if (status) return status;
    }
    return {status.outcome, "in raising the load from 0 to 1 times its size, " + status.reason};
  }

  Status by_frequency(Eigen::VectorXd& point, double ratio) {
    Eigen::VectorXd nearby = rest_;
    nearby[n_ + omega_scalar] *= ratio;
    ColdStart there(balance_, nearby, tolerance_);
    if (!there.near_linear(nearby)) {
      if (Status status = there.by_load(nearby); !status) return status;
    }
    BalanceCurve curve(balance_, nearby, {{omega_scalar}});
    return follow(curve, curve.unknowns_of(nearby), rest_[n_ + omega_scalar], point);
  }

  Status by_persistence(Eigen::VectorXd& point) {
    Eigen::VectorXd found = guess_;
    Status status = newton(found, 150);
    if (status) point = found;
    return status;
  }

  Status newton(Eigen::VectorXd& point, int iterations) {
    BalanceCurve curve(balance_, point, {ScalarGroup{}});
    const NewtonResult found = find_point(curve, curve.unknowns_of(point), {tolerance_, iterations});
    if (found.status) point = curve.point_of(found.x);
    if (found.status || curve.was_regular()) return found.status;
    return {Outcome::singular, "the model is singular: nothing limits the motion, as in an undamped resonance"};
  }

 private:
  void linearise() {
    guess_ = rest_;
    imbalance_.setZero(n_);
    if (balance_.evaluate(rest_)) {
      imbalance_ = balance_.residual();
      sign_at_rest_ = linear_.factor().sign;
    }
    Eigen::VectorXd step = -imbalance_;
    if (sign_at_rest_ != Determinant::singular) {
      linear_.solve(step);
    } else {
      step = response_without_elements();
    }
    if (step.allFinite()) guess_.head(n_) += step;
  }

  Eigen::VectorXd response_without_elements() {
    Formulas formulas = balance_.system()->formulas;
    formulas.evaluate(rest_.data() + n_);
    Eigen::VectorXd motion = Eigen::VectorXd::Zero(n_);
    add_loads(*balance_.system(), balance_.harmonics(), formulas, jet_value, 1, motion.data());
    imbalance_ = -motion;
    balance_.stiffness().update(formulas);
    balance_.stiffness().factor();
    balance_.stiffness().solve(motion.data());
    return motion;
  }

  Status follow(BalanceCurve& curve, const Eigen::VectorXd& start, double to, Eigen::VectorXd& point) const {
    const StepOptions steps{.max_step = 0.4, .max_turn = 0.3, .tolerance = tolerance_, .max_points = 3000};
    const Path path = trace(curve, {.y = start}, {.to = to, .folds = false, .steps = steps, .keep_points = false});
    if (!path.status) return path.status;
    if (path.closed) return {Outcome::not_converged, "the homotopy runs in a loop"};
    point = curve.point_of(path.last.y);
    return {};
  }

  Balance& balance_;
  Eigen::Index n_;
  double tolerance_;
  Eigen::VectorXd rest_, guess_, imbalance_;
  BorderedSystem linear_;
  int sign_at_rest_ = Determinant::singular;
};

EVENTHB_INLINE Status cold_start(Balance& balance, Eigen::VectorXd& point, double tolerance) {
  ColdStart start(balance, point, tolerance);
  const Status direct = start.near_linear(point);
  if (direct) return direct;
  const Status loaded = start.by_load(point);
  if (loaded || start.by_frequency(point, 0.8) || start.by_frequency(point, 1.25) || start.by_persistence(point))
    return {};
  const Status& cause = direct.outcome == Outcome::not_converged ? loaded : direct;
  return {cause.outcome, message("no solution was found at omega = ", point[balance.size()], ": ", cause.reason)};
}

EVENTHB_INLINE Status warm_start(Balance& balance, Eigen::VectorXd& point, double tolerance) {
  BalanceCurve curve(balance, point, {ScalarGroup{}});
  const NewtonResult found = find_point(curve, curve.unknowns_of(point), {.tolerance = tolerance});
  if (found.status) point = curve.point_of(found.x);
  return found.status;
}

}  // namespace eventhb::detail
