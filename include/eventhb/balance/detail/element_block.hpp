// One law in the harmonics that are kept: its share of the forces, and its block J of their Jacobian.
#pragma once

#include <optional>
#include <utility>
#include <vector>

#include "eventhb/balance/detail/filter.hpp"
#include "eventhb/balance/detail/static_mean.hpp"
#include "eventhb/balance/harmonics.hpp"
#include "eventhb/states/detail/path.hpp"
#include "eventhb/states/state_machine.hpp"
#include "eventhb/support/detail/products.hpp"

namespace eventhb::detail {

/// Pointers lead to the inputs or the forces of all elements, one series after another.
template <std::floating_point Scalar>
class ElementBlock {
 public:
  ElementBlock(StateMachine<Scalar> machine, const Harmonics& harmonics, Index first_input, Index first_output)
      : machine_(std::move(machine)),
        m_(harmonics.size()),
        first_row_(first_output * m_),
        first_column_(first_input * m_),
        rows_(kept_places(harmonics, machine_.table().outputs())),
        columns_(kept_places(harmonics, std::ssize(machine_.table().inputs()))) {
    inputs_.setZero(std::ssize(machine_.table().inputs()) * (2 * harmonics.highest() + 1));
    change_ = inputs_;
    jacobian_.setZero(std::ssize(rows_), std::ssize(columns_));
  }
  ElementBlock(ElementBlock&&) noexcept = default;
  ElementBlock& operator=(ElementBlock&&) noexcept = default;

  StateMachine<Scalar>& machine() { return machine_; }
  const StateMachine<Scalar>& machine() const { return machine_; }
  /// With all harmonics, as the machine gave them.
  const Forces<Scalar>& result() const { return *result_; }
  const MatrixOf<Scalar>& jacobian() const { return jacobian_; }

  /// The mean of one of its inputs, for when harmonic 0 is left out.
  void set_mean(Index input, Scalar mean) { inputs_[input * (2 * machine_.harmonics() + 1)] = mean; }

  /// From now on the mean forces are those of this law without harmonics.
  void use_static_mean(StateMachine<Scalar> law, bool is_ramp) { static_mean_.emplace(std::move(law), is_ramp); }

  void set_parameter(int index, Scalar value) {
    machine_.set_parameter(index, value);
    if (static_mean_) static_mean_->law().set_parameter(index, value);
  }

  /// The law's initial values, and after them those that only its ramp has.
  void set_initial(ViewOf<const Scalar> values) {
    detail::set_initial(values, machine_);
    if (static_mean_) detail::set_initial(values, static_mean_->law());
  }

  bool has_finite_inputs(const Scalar* inputs) const { return all_finite(inputs + first_column_, jacobian_.cols()); }

  /// Writes its forces. Without derivatives, the Jacobian stays as it was.
  void evaluate(const Scalar* inputs, Scalar omega, Derivatives wanted, Scalar* forces) {
    expand(inputs, inputs_);
    run(omega, wanted);
    gather(result_->value().data(), forces + first_row_);
    if (wanted == Derivatives::none || !result_->status) return;
    const MatrixOf<Scalar>& full = result_->by_inputs();
    if (full.size() == jacobian_.size()) {
      std::copy_n(full.data(), full.size(), jacobian_.data());
    } else {
      for (Index j = 0; j < jacobian_.cols(); ++j) gather(&full(0, columns_[j]), &jacobian_(0, j));
    }
  }

  /// Evaluates again, with the derivatives by the parameters.
  void add_parameter_derivatives(Scalar omega) { run(omega, Derivatives::all); }

  /// The change of the inputs along which `differentiate` works.
  void set_direction(const Scalar* inputs) { expand(inputs, change_); }
  const Forces<Scalar>& differentiate(Scalar omega, const VectorOf<Scalar>& parameters,
                                      const VectorOf<Scalar>& initial = {}) {
    const Forces<Scalar>& full = machine_.differentiate(change_, omega, parameters, fitted_to(machine_, initial));
    return static_mean_ ? static_mean_->differentiate(full, change_, omega, parameters, initial) : full;
  }

  /// forces += factor times a column of the machine's results.
  void add_column(Scalar factor, const Scalar* column, Scalar* forces) const {
    if (factor == 0) return;
    for (Index i = 0; i < jacobian_.rows(); ++i) forces[first_row_ + i] += factor * column[rows_[i]];
  }

  /// forces += a matrix of the machine's results times the inputs.
  void add_product(const MatrixOf<Scalar>& full, const Scalar* inputs, Scalar* forces) const {
    for (Index j = 0; j < jacobian_.cols(); ++j) add_column(inputs[first_column_ + j], &full(0, columns_[j]), forces);
  }

  /// forces += J inputs.
  void add_product(const Scalar* inputs, Scalar* forces) const {
    if constexpr (std::is_same_v<Scalar, double>) {
      constexpr Index least_rows_for_kernels = 16;
      if (jacobian_.rows() >= least_rows_for_kernels) {
        return detail::add_product(1, jacobian_, {inputs + first_column_, jacobian_.cols()},
                                   {forces + first_row_, jacobian_.rows()});
      }
    }
    for (Index j = 0; j < jacobian_.cols(); ++j) {
      add_multiple(inputs[first_column_ + j], &jacobian_(0, j), jacobian_.rows(), forces + first_row_);
    }
  }

  /// Its part of the row forcesᵀ J.
  void write_row(const Scalar* forces, ViewOf<Scalar> row) const {
    for (Index j = 0; j < jacobian_.cols(); ++j) {
      row(0, first_column_ + j) = dot(forces + first_row_, &jacobian_(0, j), jacobian_.rows());
    }
  }

  /// to += H J. The receptance H is laid out as LinearPart says, and `to` has a row for each coefficient of an input.
  void add_condensed(const Scalar* receptance, ViewOf<Scalar> to) const {
    for (Index j = 0; j < jacobian_.cols(); ++j) {
      Scalar* column = &to(0, first_column_ + j);
      for (Index row = 0, output = first_row_ / m_; row < jacobian_.rows(); row += m_, ++output) {
        const Scalar* factors = receptance + output * to.rows();
        for (Index i = 0; i < to.rows(); i += m_) add_filtered(factors + i, &jacobian_(row, j), m_, column + i);
      }
    }
  }

 private:
  void run(Scalar omega, Derivatives wanted) {
    result_ = static_mean_ ? &static_mean_->evaluate(machine_, inputs_, omega, wanted)
                           : &machine_.evaluate(inputs_, omega, wanted);
  }

  /// Where the kept coefficients of so many signals stand among those of all harmonics.
  static std::vector<int> kept_places(const Harmonics& harmonics, Index signals) {
    const int m = harmonics.size(), length = 2 * harmonics.highest() + 1;
    std::vector<int> places(signals * m);
    for (int i = 0; i < std::ssize(places); ++i) places[i] = i / m * length + harmonics.place(i % m);
    return places;
  }

  void expand(const Scalar* inputs, VectorOf<Scalar>& full) const {
    for (Index j = 0; j < jacobian_.cols(); ++j) full[columns_[j]] = inputs[first_column_ + j];
  }

  void gather(const Scalar* full, Scalar* kept) const {
    for (Index i = 0; i < jacobian_.rows(); ++i) kept[i] = full[rows_[i]];
  }

  StateMachine<Scalar> machine_;
  std::optional<StaticMean<Scalar>> static_mean_;
  Index m_, first_row_, first_column_;
  std::vector<int> rows_, columns_;
  VectorOf<Scalar> inputs_, change_;  // With all harmonics.
  MatrixOf<Scalar> jacobian_;
  const Forces<Scalar>* result_ = nullptr;
};

}  // namespace eventhb::detail
