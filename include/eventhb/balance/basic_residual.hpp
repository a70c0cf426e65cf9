// The harmonic balance on any floating-point scalar, around a linear part of your own: a measured transfer function, a
// delay, fractional damping, or another code's solver. The unknowns u are the coefficients of the laws' inputs, one
// input after another in the order of attaching:
//
//     R(u, ω) = u - W_inᵀ H(ω) (loads - W_out F(u, ω)).
//
// H is the receptance of each harmonic n, between phasors: x(t) = Re Σ X_n exp(inωt). So a mass on a spring and a
// damper has the dynamic stiffness 1 / H = k + inω c - (nω)² m. At n = 0 only the real part counts. Without harmonic 0
// the mean is zero. Internal variables start where the laws put them.
#pragma once

#include <Eigen/Core>
#include <complex>
#include <concepts>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include "eventhb/balance/detail/transfer_residual.hpp"
#include "eventhb/balance/harmonics.hpp"
#include "eventhb/states/state_machine.hpp"

namespace eventhb {

/// `f(n, omega)` is a real or complex number, or an Eigen matrix of them, for harmonic n of the fundamental frequency
/// omega. Results are kept while omega stays the same, so they must depend on nothing else that changes.
template <class F, class Scalar>
concept HarmonicFunction = std::move_constructible<F> && std::invocable<F&, int, Scalar> &&
    (detail::ComplexMatrix<std::remove_cvref_t<std::invoke_result_t<F&, int, Scalar>>, Scalar> ||
     std::convertible_to<std::invoke_result_t<F&, int, Scalar>, std::complex<Scalar>>);

/// It is a problem in omega for `continue_branch`; `at` and `in_parameter` give the others. It holds a workspace, even
/// if it is const: give each thread its own. A warmed-up evaluation allocates nothing, unless your function does.
template <std::floating_point Scalar = double>
class BasicResidual {
 public:
  using Vector = Eigen::Matrix<Scalar, Eigen::Dynamic, 1>;
  using Matrix = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic>;

  /// The function's matrices have a row and a column for each coordinate. A second function may give their derivative
  /// by omega, for which central differences stand in otherwise.
  template <HarmonicFunction<Scalar> F, HarmonicFunction<Scalar>... Derivative>
  static BasicResidual from_receptance(Eigen::Index coordinates, const Harmonics& harmonics, F receptance,
                                       Derivative... by_omega) {
    return {coordinates, harmonics, false, Linear::wrap(std::move(receptance), "receptance"),
            Linear::wrap(std::move(by_omega), "derivative of the receptance")...};
  }

  /// The same for the inverse of the receptance.
  template <HarmonicFunction<Scalar> F, HarmonicFunction<Scalar>... Derivative>
  static BasicResidual from_dynamic_stiffness(Eigen::Index coordinates, const Harmonics& harmonics, F stiffness,
                                              Derivative... by_omega) {
    return {coordinates, harmonics, true, Linear::wrap(std::move(stiffness), "dynamic stiffness"),
            Linear::wrap(std::move(by_omega), "derivative of the dynamic stiffness")...};
  }

  /// Attaches a law or table between coordinates and the ground, one for each input. Returns its number, from 0.
  template <class T>
  int attach(const T& law, const std::vector<int>& coordinates) {
    Matrix weights;
    weights.setZero(work_->coordinates(), std::ssize(coordinates));
    for (Eigen::Index j = 0; j < weights.cols(); ++j) {
      work_->require_coordinate(coordinates[j]);
      weights(coordinates[j], j) = 1;
    }
    return attach_along(law, weights);
  }
  template <class T>
  int attach(const T& law, int coordinate) {
    return attach(law, std::vector<int>(1, coordinate));
  }

  /// Input j is the motion weighted by column j of `inputs`. The forces act along `outputs`, or else the same columns.
  template <class T>
  int attach_along(const T& law, const Matrix& inputs, const Matrix& outputs = {}) {
    return work_->attach(Table(law), inputs, outputs.size() > 0 ? outputs : inputs);
  }

  /// Adds the load Re(amplitude exp(inωt)) of harmonic n. A static load has harmonic 0.
  void excite(Eigen::Index coordinate, std::complex<Scalar> amplitude, int harmonic = 1) {
    work_->excite(coordinate, amplitude, harmonic);
  }

  /// Changes a parameter in all laws that have it.
  void set(std::string_view name, Scalar value) {
    detail::require(work_->set(name, value), "the parameter '", name, "' cannot be ", value);
  }

  /// The number of unknowns and of equations.
  Eigen::Index size() const { return work_->size(); }

  /// R and its derivatives. Those at one point share an evaluation. Each is valid until the next call of any.
  /// After a failure all numbers are NaN, and `status` tells why.
  const Vector& residual(const Vector& u, Scalar omega) const { return evaluated(u, omega).value(); }
  const Matrix& jacobian(const Vector& u, Scalar omega) const { return evaluated(u, omega).jacobian(); }
  /// By omega, or by a parameter of the laws.
  const Vector& by_parameter(const Vector& u, Scalar omega) const { return evaluated(u, omega).by_omega(); }
  const Vector& by_parameter(const Vector& u, Scalar omega, std::string_view name) const {
    return evaluated(u, omega, Derivatives::all).by_parameter(name);
  }
  /// Changes with the laws' sequences of states.
  std::uint64_t piece(const Vector& u, Scalar omega) const { return evaluated(u, omega).signature(); }
  /// Of the last of these calls.
  const Status& status() const { return work_->status(); }

  /// The motion of any coordinate, and the transitions of a law. They throw if the evaluation fails.
  Series<Scalar> series(const Vector& u, Scalar omega, Eigen::Index coordinate) const {
    return evaluated(u, omega).series(coordinate);
  }
  std::vector<Event<Scalar>> events(const Vector& u, Scalar omega, int law = 0) const {
    return evaluated(u, omega).events(law);
  }

  class AtFrequency {
   public:
    const Vector& residual(const Vector& u) const { return owner_->residual(u, omega_); }
    const Matrix& jacobian(const Vector& u) const { return owner_->jacobian(u, omega_); }

   private:
    friend class BasicResidual;
    AtFrequency(const BasicResidual& owner, Scalar omega) : owner_(&owner), omega_(omega) {}

    const BasicResidual* owner_;
    Scalar omega_;
  };

  class InParameter {
   public:
    const Vector& residual(const Vector& u, Scalar p) const { return evaluated(u, p).value(); }
    const Matrix& jacobian(const Vector& u, Scalar p) const { return evaluated(u, p).jacobian(); }
    const Vector& by_parameter(const Vector& u, Scalar p) const { return evaluated(u, p).by_parameter(name_); }
    std::uint64_t piece(const Vector& u, Scalar p) const { return evaluated(u, p).signature(); }

   private:
    friend class BasicResidual;
    InParameter(BasicResidual& owner, std::string_view name, Scalar omega)
        : owner_(&owner), name_(name), omega_(omega) {}

    detail::TransferResidual<Scalar>& evaluated(const Vector& u, Scalar p) const {
      if (owner_->work_->set(name_, p)) return owner_->evaluated(u, omega_, Derivatives::all);
      owner_->work_->report({Outcome::not_finite, "the parameter is not finite"});
      return *owner_->work_;
    }

    BasicResidual* owner_;
    std::string name_;
    Scalar omega_;
  };

  /// The problem at one frequency, for `newton`. It refers to this residual.
  AtFrequency at(Scalar omega) const { return {*this, omega}; }
  /// The problem in a parameter of the laws, for `continue_branch`. It refers to this residual, and calls its `set`.
  InParameter in_parameter(std::string_view name, Scalar omega) { return {*this, name, omega}; }

 private:
  using Linear = detail::TransferMatrix<Scalar>;
  using Function = typename Linear::Function;

  BasicResidual(Eigen::Index coordinates, const Harmonics& harmonics, bool is_stiffness, Function value,
                Function by_omega = {})
      : work_(std::make_unique<detail::TransferResidual<Scalar>>(
            coordinates, harmonics,
            Linear(coordinates, harmonics, is_stiffness, std::move(value), std::move(by_omega)))) {}

  detail::TransferResidual<Scalar>& evaluated(const Vector& u, Scalar omega,
                                              Derivatives wanted = Derivatives::motion) const {
    work_->evaluate(u, omega, wanted);
    return *work_;
  }

  std::unique_ptr<detail::TransferResidual<Scalar>> work_;
};

}  // namespace eventhb
