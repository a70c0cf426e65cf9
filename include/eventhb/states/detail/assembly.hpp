// Turns moments into Fourier coefficients and fills the Jacobian, each column once: Toeplitz plus Hankel in the moments
// of ∂f/∂x, plus the outer products. From a pass on dual numbers it takes the rates of change.
#pragma once

#include "eventhb/states/detail/integrals.hpp"

namespace eventhb::detail {

template <class Scalar>
class Assembly {
 public:
  Assembly(const CompiledTable& table, int harmonics)
      : table_(&table), harmonics_(harmonics), size_(2 * harmonics + 1), blocks_(table.targets.size()) {}

  template <class T>
  void assemble(const Integrals<Scalar, T>& integrals, const Gradients<Scalar, T>& gradients, Derivatives wanted,
                Forces<Scalar>& forces) {
    prepare(wanted, forces, 0);
    bool finite = true;
    for (int t = 0; t < std::ssize(table_->targets); ++t) {
      const Target& target = table_->targets[t];
      if (target.needed_for() > wanted || target.is_by(Variable::Kind::internal)) continue;
      finite = take(integrals.moments(t), result_part<T>) && finite;
      if (target.is_by(Variable::Kind::input)) {
        blocks_[t].load(moments_, harmonics_, harmonics_);
      } else {
        pack(column_of(target, forces) + target.output * size_);
      }
    }
    if (wanted != Derivatives::none) {
      finite = take_products(integrals, gradients) && finite;
      fill_derivatives(wanted, forces);
    }
    if (!finite)
      fail({Outcome::not_finite, "a force of the law, or a derivative of one, is not finite"}, wanted, forces);
  }

  void fail(Status status, Derivatives wanted, Forces<Scalar>& forces) const {
    constexpr Scalar nan = std::numeric_limits<Scalar>::quiet_NaN();
    prepare(wanted, forces, nan);
    std::fill_n(forces.by_inputs_.data(), forces.by_inputs_.size(), nan);
    forces.status = std::move(status);
  }

 private:
  template <class T>
  static Scalar value_part(const T& number) {
    return value_of(number);
  }

  template <class T>
  static Scalar result_part(const T& number) {
    if constexpr (std::is_same_v<T, Scalar>) {
      return number;
    } else {
      return number.change;
    }
  }

  void prepare(Derivatives wanted, Forces<Scalar>& forces, Scalar filling) const {
    const Eigen::Index rows = Eigen::Index{table_->table.outputs()} * size_;
    const auto fill = [&](auto& matrix, Eigen::Index columns) {
      matrix.resize(rows, columns);
      std::fill_n(matrix.data(), matrix.size(), filling);
    };
    forces.status.outcome = Outcome::success;
    forces.status.reason.clear();
    forces.computed_ = wanted;
    fill(forces.value_, 1);
    if (wanted == Derivatives::none) return;
    forces.by_inputs_.resize(rows, Eigen::Index{table_->input_count()} * size_);
    fill(forces.by_omega_, 1);
    if (wanted == Derivatives::all) fill(forces.by_parameters_, table_->parameter_count());
  }

  static Scalar* column_of(const Target& target, Forces<Scalar>& forces) {
    if (!target.by) return forces.value_.data();
    if (target.by->kind == Variable::Kind::omega) return forces.by_omega_.data();
    return forces.by_parameters_.data() + target.by->index * forces.value_.size();
  }

  // Keeps one part of the moments, divided by 2π. Returns false if it is not finite.
  template <class T, class Part>
  bool take(std::span<const Pair<T>> moments, Part part) {
    moments_.resize(moments.size());
    constexpr Scalar scale = 1 / two_pi<Scalar>;
    for (std::size_t n = 0; n < moments.size(); ++n)
      moments_[n] = {scale * part(moments[n].c), scale * part(moments[n].s)};
    return std::isfinite(moments_[0].c);
  }

  void pack(Scalar* coefficients) const {
    coefficients[0] = moments_[0].c;
    for (std::ptrdiff_t n = 1; n <= harmonics_; ++n) {
      coefficients[2 * n - 1] = 2 * moments_[n].c;
      coefficients[2 * n] = 2 * moments_[n].s;
    }
  }

  template <class T>
  bool take_products(const Integrals<Scalar, T>& integrals, const Gradients<Scalar, T>& gradients) {
    stride_ = size_ + gradients.size();
    outputs_.clear();
    Scalar total = 0;
    const auto add = [&](int product, auto moments_part, auto gradient_part) {
      outputs_.push_back(integrals.products()[product].output);
      if (factors_.size() < outputs_.size() * stride_) factors_.resize(2 * outputs_.size() * stride_);
      Scalar* factors = &factors_[(outputs_.size() - 1) * stride_];
      take(integrals.product_moments(product), moments_part);
      pack(factors);
      const T* gradient = gradients[integrals.products()[product].gradient];
      for (int k = 0; k < gradients.size(); ++k) total += factors[size_ + k] = gradient_part(gradient[k]);
      total += factors[0];
    };
    for (int product = 0; product < std::ssize(integrals.products()); ++product) {
      add(product, result_part<T>, value_part<T>);
      if constexpr (!std::is_same_v<T, Scalar>) add(product, value_part<T>, result_part<T>);
    }
    return std::isfinite(total);
  }

  void fill_derivatives(Derivatives wanted, Forces<Scalar>& forces) const {
    const std::ptrdiff_t rows = forces.value_.size();
    int q = 0;
    for (int input = 0; input < table_->input_count(); ++input) {
      for (int k = 0; k < size_; ++k, ++q) {
        Scalar* column = forces.by_inputs_.data() + q * rows;
        std::fill_n(column, rows, Scalar(0));
        for (std::size_t t = 0; t < blocks_.size(); ++t) {
          const Target& target = table_->targets[t];
          if (!target.by || target.by->kind != Variable::Kind::input || target.by->index != input) continue;
          add_block_column(blocks_[t], k, target.by->order, column + target.output * size_);
        }
        add_products(q, column);
      }
    }
    add_products(q, forces.by_omega_.data());
    for (int p = 0; wanted == Derivatives::all && p < table_->parameter_count(); ++p) {
      add_products(++q, forces.by_parameters_.data() + p * rows);
    }
  }

  // The coefficients of ∂f/∂x times the k-th basis function, which is differentiated as often as x is.
  void add_block_column(const Modulation<Scalar>& block, int k, int order, Scalar* __restrict column) const {
    const int m = (k + 1) / 2;
    bool is_sine = k > 0 && k % 2 == 0;
    Scalar gain = 1;
    for (int i = 0; i < order; ++i, is_sine = !is_sine) gain *= static_cast<Scalar>(is_sine ? m : -m);
    const Scalar* up = is_sine ? block.y(m) : block.z(m);
    const Scalar* down = is_sine ? block.y(-m) : block.z(-m);
    const Scalar down_gain = is_sine ? -gain : gain;
    column[0] += (gain * up[0] + down_gain * down[0]) / 2;
    for (int n = 1; n < size_; ++n) column[n] += gain * up[n + 1] + down_gain * down[n + 1];
  }

  void add_products(int q, Scalar* column) const {
    const Scalar* factors = factors_.data();
    for (const int output : outputs_) {
      const Scalar weight = factors[size_ + q];
      Scalar* __restrict rows = column + output * size_;
      if (weight != 0) {
        for (int n = 0; n < size_; ++n) rows[n] += weight * factors[n];
      }
      factors += stride_;
    }
  }

  const CompiledTable* table_;
  int harmonics_;
  int size_;
  std::size_t stride_ = 0;
  Spectrum<Scalar> moments_;
  std::vector<Modulation<Scalar>> blocks_;
  std::vector<int> outputs_;     // Of each outer product.
  std::vector<Scalar> factors_;  // Its coefficients, then its gradient.
};

}  // namespace eventhb::detail
