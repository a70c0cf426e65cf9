// A user's problem, seen as a curve with a dense Jacobian. Columns are scaled by the sizes of the unknowns and rows by
// their largest entry, so that the pivots do not depend on the units.
#pragma once

#include <concepts>
#include <cstdint>

#include "eventhb/solve/detail/curve.hpp"
#include "eventhb/support/detail/message.hpp"

namespace eventhb::detail {

template <class P, class Scalar>
concept HasSizes = requires(const P& problem, const VectorOf<Scalar>& x) {
  { problem.sizes(x) } -> std::convertible_to<VectorOf<Scalar>>;
};

/// The first entries of a vector, or all of them with zeros behind.
template <std::floating_point Scalar>
VectorOf<Scalar> resized(const VectorOf<Scalar>& x, Index size) {
  VectorOf<Scalar> result(size);
  std::fill(std::copy_n(x.data(), std::min(size, x.size()), result.data()), result.data() + size, Scalar(0));
  return result;
}

template <class P, std::floating_point Scalar = double>
class ProblemCurve : public CurveOf<Scalar> {
 public:
  using Vector = VectorOf<Scalar>;

  explicit ProblemCurve(const P& problem) : problem_(problem) {}

  Status evaluate(const Vector& y) override {
    const Index n = y.size() - 1;
    if (!are_equal(y, y_)) {
      y_ = y;
      x_ = resized(y, n);
      residual_ = problem_.residual(x_, y[n]);
      jacobian_ = problem_.jacobian(x_, y[n]);
      by_parameter_ = problem_.by_parameter(x_, y[n]);
    }
    require(residual_.size() == n, "the residual has ", residual_.size(), " entries for ", n, " unknowns");
    require(jacobian_.rows() == n && jacobian_.cols() == n, "the Jacobian is ", jacobian_.rows(), " by ",
            jacobian_.cols(), " for ", n, " unknowns");
    require(by_parameter_.size() == n, "by_parameter has ", by_parameter_.size(), " entries for ", n, " unknowns");
    if (all_finite(jacobian_.data(), n * n) && all_finite(by_parameter_.data(), n)) return {};
    return {Outcome::not_finite, "the Jacobian is not finite"};
  }

  const Vector& residual() const override { return residual_; }

  /// The largest |R_i| / Σ_j |dR_i/dy_j| sizes_j.
  Scalar backward_error(const Vector& sizes) const override {
    Scalar error = 0;
    for (Index i = 0; i < residual_.size(); ++i) {
      Scalar terms = 0;
      for (Index j = 0; j < sizes.size(); ++j) terms += std::abs(slope(i, j)) * sizes[j];
      if (residual_[i] != 0) error = std::max(error, std::abs(residual_[i]) / terms);
    }
    return error;
  }

  Determinant factor(const Vector& border, const Vector& sizes) override {
    const Index n = residual_.size();
    const ViewOf<Scalar> matrix = lu_.reset(n + 1);
    column_sizes_ = sizes;
    row_sizes_.assign(n + 1, 0);
    for (Index j = 0; j <= n; ++j) {
      for (Index i = 0; i <= n; ++i) {
        matrix(i, j) = sizes[j] * (i < n ? slope(i, j) : border[j]);
        row_sizes_[i] = std::max(row_sizes_[i], std::abs(matrix(i, j)));
      }
    }
    LogProduct scales;
    for (Index j = 0; j <= n; ++j) {
      if (!(row_sizes_[j] > 0)) return {Determinant::singular};
      scales.multiply(static_cast<double>(row_sizes_[j] / sizes[j]));
      for (Index i = 0; i <= n; ++i) matrix(i, j) /= row_sizes_[i];
    }
    const Determinant scaled = lu_.factor_in_place();
    return {scaled.sign, scaled.log_size + scales.logarithm()};
  }

  void solve(Vector& vector) override {
    for (Index i = 0; i < vector.size(); ++i) vector[i] /= row_sizes_[i];
    lu_.solve(vector);
    for (Index i = 0; i < vector.size(); ++i) vector[i] *= column_sizes_[i];
  }

  void measure(const Vector& y, Vector& sizes) const override {
    CurveOf<Scalar>::measure(y, sizes);
    if constexpr (HasSizes<P, Scalar>) {
      const Index n = y.size() - 1;
      const Vector given = problem_.sizes(resized(y, n));
      require(given.size() == n, "sizes has ", given.size(), " entries for ", n, " unknowns");
      for (Index i = 0; i < n; ++i) sizes[i] = std::abs(given[i]);
    }
  }

  std::uint64_t signature() const override {
    if constexpr (requires { problem_.piece(x_, Scalar()); }) {
      return static_cast<std::uint64_t>(problem_.piece(x_, y_[x_.size()]));
    }
    return 0;
  }

  Scalar step_limit(const Vector& y, const Vector& tangent) const override {
    if constexpr (requires { problem_.max_parameter_step(Scalar()); }) {
      const Index n = y.size() - 1;
      return problem_.max_parameter_step(y[n]) / std::abs(tangent[n]);
    }
    return CurveOf<Scalar>::step_limit(y, tangent);
  }

 private:
  Scalar slope(Index i, Index j) const { return j < jacobian_.cols() ? jacobian_(i, j) : by_parameter_[i]; }

  const P& problem_;
  Vector y_, x_, residual_, by_parameter_, column_sizes_;
  MatrixOf<Scalar> jacobian_;
  std::vector<Scalar> row_sizes_;
  Lu<Scalar> lu_;
};

}  // namespace eventhb::detail
