// A user's problem, seen as a curve.
#pragma once

#include <Eigen/Core>
#include <concepts>
#include <cstdint>

#include "eventhb/solve/detail/dense_curve.hpp"
#include "eventhb/support/detail/message.hpp"

namespace eventhb::detail {

template <class P>
concept HasSizes = requires(const P& problem, const Eigen::VectorXd& x) {
  { problem.sizes(x) } -> std::convertible_to<Eigen::VectorXd>;
};

inline Eigen::VectorXd joined(const Eigen::VectorXd& x, double parameter) {
  Eigen::VectorXd y(x.size() + 1);
  y.head(x.size()) = x;
  y[x.size()] = parameter;
  return y;
}

template <class P>
class ProblemCurve final : public DenseCurve {
 public:
  explicit ProblemCurve(const P& problem) : problem_(problem) {}

  Status evaluate(const Eigen::VectorXd& y) override {
    const Eigen::Index n = y.size() - 1;
    x_ = y.head(n);
    parameter_ = y[n];
    residual_ = problem_.residual(x_, parameter_);
    const Eigen::MatrixXd by_unknowns = problem_.jacobian(x_, parameter_);
    const Eigen::VectorXd by_parameter = problem_.by_parameter(x_, parameter_);
    require(residual_.size() == n, "the residual has ", residual_.size(), " entries for ", n, " unknowns");
    require(by_unknowns.rows() == n && by_unknowns.cols() == n, "the Jacobian is ", by_unknowns.rows(), " by ",
            by_unknowns.cols(), " for ", n, " unknowns");
    require(by_parameter.size() == n, "by_parameter has ", by_parameter.size(), " entries for ", n, " unknowns");
    jacobian_.resize(n, n + 1);
    jacobian_.leftCols(n) = by_unknowns;
    jacobian_.col(n) = by_parameter;
    if (!jacobian_.allFinite()) return {Outcome::not_finite, "the Jacobian is not finite"};
    return {};
  }

  void measure(const Eigen::VectorXd& y, Eigen::VectorXd& sizes) const override {
    Curve::measure(y, sizes);
    if constexpr (HasSizes<P>) {
      const Eigen::Index n = y.size() - 1;
      const Eigen::VectorXd given = problem_.sizes(Eigen::VectorXd(y.head(n)));
      require(given.size() == n, "sizes has ", given.size(), " entries for ", n, " unknowns");
      sizes.head(n) = given.cwiseAbs();
    }
  }

  std::uint64_t signature() const override {
    if constexpr (requires { problem_.piece(x_, parameter_); }) {
      return static_cast<std::uint64_t>(problem_.piece(x_, parameter_));
    }
    return 0;
  }

  double step_limit(const Eigen::VectorXd& y, const Eigen::VectorXd& tangent) const override {
    if constexpr (requires { problem_.max_parameter_step(parameter_); }) {
      const Eigen::Index n = y.size() - 1;
      return problem_.max_parameter_step(y[n]) / std::abs(tangent[n]);
    }
    return Curve::step_limit(y, tangent);
  }

 private:
  const P& problem_;
  Eigen::VectorXd x_;
  double parameter_ = 0;
};

}  // namespace eventhb::detail
