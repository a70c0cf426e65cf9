// The equations of basic_residual.hpp, with their workspace. A motion or force is a matrix with one series in each
// column.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "eventhb/balance/detail/element_block.hpp"
#include "eventhb/balance/detail/transfer_matrix.hpp"

namespace eventhb::detail {

template <std::floating_point Scalar>
class TransferResidual {
 public:
  using Vector = VectorOf<Scalar>;
  using Matrix = MatrixOf<Scalar>;

  TransferResidual(Index coordinates, const Harmonics& harmonics, TransferMatrix<Scalar> linear)
      : harmonics_(harmonics), m_(harmonics.size()), coordinates_(coordinates), linear_(std::move(linear)) {
    loads_.setZero(m_, coordinates);
  }

  Index coordinates() const { return coordinates_; }
  Index size() const { return m_ * count(inputs_); }
  const Status& status() const { return status_; }

  void require_coordinate(Index coordinate) const {
    require(coordinate >= 0 && coordinate < coordinates_, "there is no coordinate ", coordinate,
            ": the linear part has ", coordinates_, ", counted from 0");
  }

  int attach(const Table& table, const Matrix& inputs, const Matrix& outputs) {
    require_directions(inputs, std::ssize(table.inputs()), "input");
    require_directions(outputs, table.outputs(), "output");
    laws_.emplace_back(StateMachine<Scalar>(table, harmonics_.highest()), harmonics_, count(inputs_), count(outputs_));
    inputs_.insert(inputs_.end(), inputs.data(), inputs.data() + inputs.size());
    outputs_.insert(outputs_.end(), outputs.data(), outputs.data() + outputs.size());
    is_current_ = false;
    condensed_omega_ = 0;
    last_value_ = undefined;
    return static_cast<int>(laws_.size()) - 1;
  }

  void excite(Index coordinate, std::complex<Scalar> amplitude, int harmonic) {
    require_coordinate(coordinate);
    require_harmonic_in_range(harmonic);
    const int first = harmonics_.find(harmonic);
    require(first >= 0, "a load is on harmonic ", harmonic, ", which the harmonics leave out");
    require(std::isfinite(rough_size(amplitude)), "a load cannot be (", amplitude.real(), ", ", amplitude.imag(), ")");
    require(harmonic > 0 || amplitude.imag() == 0, "a static load has the imaginary part ", amplitude.imag());
    Scalar* load = &loads_(first, coordinate);
    write_pair(read_pair(load, harmonic) + std::conj(amplitude), load, harmonic);
    is_current_ = false;
  }

  /// Returns false, and sets nothing, if the value is not finite.
  bool set(std::string_view name, Scalar value) {
    if (!std::isfinite(value)) return false;
    if (name == last_name_ && value == last_value_) return true;  // The evaluation stays valid.
    for_each_parameter(name, [&](ElementBlock<Scalar>& law, int index) { law.machine().set_parameter(index, value); });
    last_name_ = name;
    last_value_ = value;
    is_current_ = false;
    return true;
  }

  /// Asking again for the same point, and no more derivatives, costs one comparison.
  void evaluate(const Vector& u, Scalar omega, Derivatives wanted = Derivatives::motion) {
    require(u.size() == size(), "there are ", size(), " unknowns, not ", u.size());
    const bool suffices = is_current_ && wanted <= derivatives_ && omega == omega_;
    if (suffices && std::equal(u.data(), u.data() + u.size(), u_.data())) return;
    is_current_ = false;
    u_ = u;
    omega_ = omega;
    derivatives_ = wanted;
    report(compute_value());
  }

  /// A failure makes all results NaN until the next evaluation.
  bool report(Status status) {
    status_ = std::move(status);
    return is_current_ = bool(status_);
  }

  const Vector& value() { return or_undefined(value_, 1); }

  const Matrix& jacobian() {
    if (!status_) return or_undefined(jacobian_, size());
    if (std::exchange(condensed_omega_, omega_) != omega_) condense_receptance();
    jacobian_.setZero(size(), size());
    for (Index i = 0; i < size(); ++i) jacobian_(i, i) = 1;
    for (const ElementBlock<Scalar>& law : laws_) law.add_condensed(condensed_.data(), jacobian_);
    return jacobian_;
  }

  const Vector& by_omega() {
    if (!status_) return or_undefined(by_omega_, 1);
    force_change_.setZero(forces_.size());
    for (const ElementBlock<Scalar>& law : laws_)
      law.add_column(1, law.result().by_omega().data(), force_change_.data());
    load_change_.setZero(m_, coordinates_);
    subtract_forces(force_change_, load_change_);
    if (report(linear_.differentiate(net_loads_, motion_, load_change_, motion_change_))) {
      subtract_inputs(motion_change_, by_omega_.setZero(size()));
    }
    return or_undefined(by_omega_, 1);
  }

  /// Needs an evaluation with all derivatives.
  const Vector& by_parameter(std::string_view name) {
    force_change_.setZero(m_ * count(outputs_));
    for_each_parameter(name, [&](ElementBlock<Scalar>& law, int index) {
      if (status_) law.add_column(1, &law.result().by_parameters()(0, index), force_change_.data());
    });
    if (!status_) return or_undefined(by_parameter_, 1);
    load_change_.setZero(m_, coordinates_);
    subtract_forces(force_change_, load_change_);
    linear_.respond(load_change_, motion_change_);
    subtract_inputs(motion_change_, by_parameter_.setZero(size()));
    return by_parameter_;
  }

  std::uint64_t signature() const {
    std::uint64_t hash = 0;
    for (const ElementBlock<Scalar>& law : laws_) hash = status_ ? chain_signature(hash, law.machine().signature()) : 0;
    return hash;
  }

  Series<Scalar> series(Index coordinate) const {
    require_coordinate(coordinate);
    require(bool(status_), "the evaluation failed: ", status_.reason);
    Vector full;
    full.setZero(2 * harmonics_.highest() + 1);
    for (int c = 0; c < m_; ++c) full[harmonics_.place(c)] = motion_(c, coordinate);
    return Series<Scalar>(full);
  }

  std::vector<Event<Scalar>> events(int law) const {
    require(law >= 0 && law < std::ssize(laws_), "there is no law ", law, ": there are ", laws_.size());
    require(bool(status_), "the evaluation failed: ", status_.reason);
    return laws_[law].machine().events();
  }

 private:
  static constexpr Scalar undefined = std::numeric_limits<Scalar>::quiet_NaN();

  using Directions = std::vector<Scalar>;  // The columns of W_in or W_out.

  Index count(const Directions& directions) const { return std::ssize(directions) / coordinates_; }

  void require_directions(const Matrix& weights, Index needed, const char* kind) const {
    require(weights.cols() == needed, "the law has ", needed, " ", kind, "s, but is attached at ", weights.cols());
    require(weights.rows() == coordinates_, "an ", kind, " has ", weights.rows(), " weights for ", coordinates_,
            " coordinates");
    require(all_finite(weights.data(), weights.size()), "a weight of an ", kind, " is not finite");
  }

  /// Throws if no law has the parameter.
  template <std::invocable<ElementBlock<Scalar>&, int> Visit>
  void for_each_parameter(std::string_view name, Visit visit) {
    bool is_known = false;
    for (ElementBlock<Scalar>& law : laws_) {
      const std::vector<NamedValue>& parameters = law.machine().table().parameters();
      for (int i = 0; i < std::ssize(parameters); ++i) {
        if (parameters[i].name != name) continue;
        is_known = true;
        visit(law, i);
      }
    }
    require(is_known, "no law has a parameter '", name, "'");
  }

  template <class Result>
  const Result& or_undefined(Result& result, Index columns) const {
    if (status_) return result;
    result.resize(size(), columns);
    std::fill_n(result.data(), result.size(), undefined);
    return result;
  }

  Status compute_value() {
    if (!(omega_ > 0) || !std::isfinite(omega_)) {
      return {Outcome::limit_exceeded, message("omega must be positive and finite, not ", omega_)};
    }
    if (!all_finite(u_.data(), u_.size())) return {Outcome::not_finite, "the unknowns are not finite"};
    if (Status status = linear_.move_to(omega_); !status) return status;
    forces_.resize(m_ * count(outputs_));
    for (std::size_t e = 0; e < laws_.size(); ++e) {
      laws_[e].evaluate(u_.data(), omega_, derivatives_, forces_.data());
      const Status& status = laws_[e].result().status;
      if (!status) return {status.outcome, message("law ", e, ": ", status.reason)};
    }
    subtract_forces(forces_, net_loads_ = loads_);
    linear_.respond(net_loads_, motion_);
    subtract_inputs(motion_, value_ = u_);
    return all_finite(value_.data(), size()) ? Status{} : Status{Outcome::not_finite, "the residual is not finite"};
  }

  /// loads -= W_out forces.
  void subtract_forces(const Vector& forces, Matrix& loads) const {
    for (Index k = 0; k < std::ssize(outputs_); ++k) {
      if (outputs_[k] != 0) add_multiple(-outputs_[k], &forces[k / coordinates_ * m_], m_, &loads(0, k % coordinates_));
    }
  }

  /// inputs -= W_inᵀ motion.
  void subtract_inputs(const Matrix& motion, ViewOf<Scalar> inputs) const {
    for (Index k = 0; k < std::ssize(inputs_); ++k) {
      if (inputs_[k] != 0) add_multiple(-inputs_[k], &motion(0, k % coordinates_), m_, &inputs[k / coordinates_ * m_]);
    }
  }

  /// W_inᵀ H W_out, from a unit cosine in every harmonic of each output in turn.
  void condense_receptance() {
    condensed_.setZero(size(), count(outputs_));
    for (Index j = 0; j < condensed_.cols(); ++j) {
      force_change_.setZero(forces_.size());
      for (const int n : harmonics_.list()) force_change_[j * m_ + harmonics_.find(n)] = 1;
      subtract_forces(force_change_, load_change_.setZero(m_, coordinates_));
      linear_.respond(load_change_, motion_change_);
      subtract_inputs(motion_change_, ViewOf<Scalar>(condensed_).col(j));
    }
  }

  Harmonics harmonics_;
  Index m_, coordinates_;
  TransferMatrix<Scalar> linear_;
  std::vector<ElementBlock<Scalar>> laws_;
  Directions inputs_, outputs_;
  Matrix loads_;
  std::string last_name_;  // Of the parameter that was set last.
  Scalar last_value_ = undefined;

  Status status_;
  bool is_current_ = false;  // All below belongs to a successful evaluation at `u_` and `omega_`.
  Derivatives derivatives_ = Derivatives::none;
  Scalar omega_ = 0, condensed_omega_ = 0;
  Vector u_, forces_, force_change_, value_, by_omega_, by_parameter_;
  Matrix net_loads_, motion_, load_change_, motion_change_, condensed_, jacobian_;
};

}  // namespace eventhb::detail
