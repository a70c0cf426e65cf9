// A peak or a fold of the response as a curve in y = [X; ω; p]: the balance, and one more equation σ = 0. Both kinds
// take σ from one bordered matrix, in which b lies along the response curve:
//
//     [ R_X  c ] [ t ]   [ 0 ]       peak:  c = R_ω, so that (t, μ) is the curve's tangent, and σ = grad(A²/2)·t;
//     [  bᵀ  0 ] [ μ ] = [ 1 ]       fold:  c is fixed outside the range of R_X, and σ = μ.
//
// The change of (t, μ) along a direction v is one more solve, with -R''[t, v] on the right. Newton's correction needs
// that for four directions only, so no gradient of σ is formed, and no transposed system is solved.
#pragma once

#include <Eigen/Core>
#include <array>

#include "eventhb/analysis/detail/constraints.hpp"
#include "eventhb/balance/detail/balance_curve.hpp"

namespace eventhb::detail {

class ExtremumCurve : public BalanceCurve {
 public:
  /// `along` is roughly the response curve's tangent at `point`. The constraints must outlive this.
  ExtremumCurve(Balance& balance, const Constraints& constraints, const Eigen::VectorXd& point,
                const ScalarGroup& parameter, const Eigen::VectorXd& along);

  const Constraints& constraints() const { return *constraints_; }
  bool is_peak() const { return constraints_->kind == Constraints::peak; }

  double backward_error(const Eigen::VectorXd& sizes) const override;
  Determinant factor(const Eigen::VectorXd& border, const Eigen::VectorXd& sizes) override;
  void solve(Eigen::VectorXd& vector) override;
  void solve_roughly(Eigen::VectorXd& vector) override { solve(vector); }
  bool accept(const Eigen::VectorXd& y) override;

  /// Evaluates at a point with any scalars, for its derivatives by them.
  Status evaluate_at(const Eigen::VectorXd& point);

  /// Takes b from the motion in a direction, relative to that in a point.
  void anchor(const Eigen::VectorXd& point, const Eigen::VectorXd& along);

  /// The response curve's tangent at the point last evaluated, in the layout of a point.
  const Eigen::VectorXd& along() const { return along_; }
  /// σ'[v] there, for a direction in that layout.
  double slope_change(const Eigen::VectorXd& v);
  /// σ' along the response curve, which is negative at a maximum of the amplitude.
  double bend() const { return bend_; }

 private:
  /// A change of y that meets the linearised balance but for `defect` times c.
  struct Move {
    Eigen::VectorXd y{};
    double defect = 0;
  };

  Status complete(const Eigen::VectorXd& y) override;
  Move respond(VectorIn forces, double offset = 0);
  Eigen::Vector3d conditions(const Move& move);

  const Constraints* constraints_;
  BorderedSystem system_;
  Eigen::MatrixXd c_, b_;
  Eigen::VectorXd along_, border_, work_;
  std::array<Move, 3> moves_;  // With b·dX, dω or dp equal to 1.
  Eigen::Matrix3d inverse_;
  double bend_ = 0, scale_ = 0, parameter_size_ = 0;
};

}  // namespace eventhb::detail

#ifndef EVENTHB_COMPILED
#include "eventhb/analysis/impl/extremum_curve.hpp"
#endif
