// The Fourier coefficients of a law's forces, and their derivatives.
#pragma once

#include <Eigen/Core>
#include <concepts>
#include <stdexcept>

#include "eventhb/solve/status.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb {

/// How much an evaluation computes besides the forces.
enum class Derivatives {
  none,
  motion,  ///< By the inputs' coefficients and the frequency.
  all,     ///< By the parameters and the initial values too.
};

namespace detail {
template <class Scalar>
class Assembly;
class Sampler;
template <class Scalar>
class StaticMean;
}  // namespace detail

/// Rows are [a0, a1, b1, ...] of the first output, then of the second, and so on. Columns follow the inputs likewise.
/// After a failure all numbers are NaN. Asking for a derivative that was not computed throws.
template <std::floating_point Scalar = double>
class Forces {
 public:
  using Vector = Eigen::Matrix<Scalar, Eigen::Dynamic, 1>;
  using Matrix = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic>;

  Status status;

  const Vector& value() const { return value_; }
  const Matrix& by_inputs() const { return if_computed(by_inputs_, Derivatives::motion); }
  const Vector& by_omega() const { return if_computed(by_omega_, Derivatives::motion); }
  /// One column for each parameter, in the order of the table.
  const Matrix& by_parameters() const { return if_computed(by_parameters_, Derivatives::all); }
  /// One column for the initial value of each internal variable; zero if the law forgets it. A `SampledMachine` gives
  /// no columns.
  const Matrix& by_initial() const { return if_computed(by_initial_, Derivatives::all); }

  /// By how much a memory that fades slowly magnifies the rounding of the mean forces. It needs derivatives.
  Scalar rounding_gain() const { return rounding_gain_; }

 private:
  friend class detail::Assembly<Scalar>;
  friend class detail::Sampler;
  friend class detail::StaticMean<Scalar>;

  template <class Result>
  const Result& if_computed(const Result& result, Derivatives needed) const {
    if (computed_ < needed) throw std::invalid_argument("this derivative needs an evaluation with more `Derivatives`");
    return result;
  }

  Derivatives computed_ = Derivatives::none;
  Scalar rounding_gain_ = 1;
  Vector value_;
  Matrix by_inputs_;
  Vector by_omega_;
  Matrix by_parameters_;
  Matrix by_initial_;
};

}  // namespace eventhb
