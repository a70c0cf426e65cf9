// The balance as a curve for Newton and continuation. Its unknowns are y = [X; k free scalars], the last of which is
// the parameter. With k > 1 a derived class supplies k - 1 further equations, such as a phase condition.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "eventhb/balance/detail/bordered_system.hpp"
#include "eventhb/solve/detail/curve.hpp"

namespace eventhb::detail {

class BalanceCurve : public Curve {
 public:
  /// `point` gives the scalars that are not free. An empty group is an unknown that the balance does not depend on,
  /// such as a prescribed amplitude. The balance must outlive the curve.
  BalanceCurve(Balance& balance, Eigen::VectorXd point, std::vector<ScalarGroup> free);

  Balance& balance() const { return *balance_; }
  const std::vector<ScalarGroup>& free_scalars() const { return free_; }

  /// Between y and the balance's points and directions. An unknown with an empty group becomes 0.
  Eigen::VectorXd unknowns_of(const Eigen::VectorXd& point) const;
  Eigen::VectorXd point_of(const Eigen::VectorXd& y) const;
  Eigen::VectorXd direction_of(const Eigen::VectorXd& tangent) const;

  Status evaluate(const Eigen::VectorXd& y) override;
  const Eigen::VectorXd& residual() const override { return residual_; }
  double backward_error(const Eigen::VectorXd& sizes) const override;
  Determinant factor(const Eigen::VectorXd& border, const Eigen::VectorXd& sizes) override;
  void solve(Eigen::VectorXd& vector) override { bordered_.solve(vector); }
  void solve_roughly(Eigen::VectorXd& vector) override { bordered_.solve(vector, 1e-4); }
  /// Motions are measured by mass. The vibration has a size of its own, so that a large mean does not hide it.
  void measure(const Eigen::VectorXd& y, Eigen::VectorXd& sizes) const override;
  std::uint64_t signature() const override { return balance_->elements().signature(); }

  /// False if the last solve met a motion that nothing holds.
  bool was_regular() const { return bordered_.was_regular(); }

 protected:
  /// Called at the end of each evaluation, to fill in the last k - 1 residuals and the first k - 1 `rows_`.
  virtual Status complete(const Eigen::VectorXd& /*y*/) { return {}; }

  Eigen::VectorXd residual_;  ///< N + k - 1
  Eigen::MatrixXd columns_;   ///< N by k: the derivatives by the free scalars.
  Eigen::MatrixXd rows_;      ///< N + k by k: the gradient of each further equation, and last the solver's border.

 private:
  void expand(const Eigen::VectorXd& y, Eigen::VectorXd& point) const;

  Balance* balance_;
  BorderedSystem bordered_;
  std::vector<ScalarGroup> free_;
  Eigen::VectorXd point_, weights_;
};

}  // namespace eventhb::detail

#ifndef EVENTHB_COMPILED
#include "eventhb/balance/impl/balance_curve.hpp"
#endif
