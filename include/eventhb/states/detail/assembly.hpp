// Turns moments into Fourier coefficients and fills the Jacobian, each column once: Toeplitz plus Hankel in the moments
// of ∂f/∂x, plus the outer products. From a pass on dual numbers it takes the rates of change.
#pragma once

#include "eventhb/states/detail/integrals.hpp"
#include "eventhb/support/detail/wide_vectors.hpp"

namespace eventhb::detail {

template <class Scalar>
class Assembly {
 public:
  [[gnu::cold]] Assembly(const CompiledTable& table, int harmonics)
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
      forces.rounding_gain_ = gradients.limit().gain();
      finite = take_products(integrals, gradients) && finite;
      fill_derivatives(wanted, forces);
    }
    if (!finite)
      fail({Outcome::not_finite, "a force of the law, or a derivative of one, is not finite"}, wanted, forces);
  }

  void fail(const Status& status, Derivatives wanted, Forces<Scalar>& forces) const {
    constexpr Scalar nan = std::numeric_limits<Scalar>::quiet_NaN();
    prepare(wanted, forces, nan);
    std::fill_n(forces.by_inputs_.data(), forces.by_inputs_.size(), nan);
    forces.status = status;
  }

  /// With the Jacobian of its last result.
  void release_workspace(Forces<Scalar>& forces) {
    std::vector<Scalar>().swap(factors_);
    forces.by_inputs_.resize(0, 0);
  }

  /// total += part, or total = part for the first. The part has these of the whole's `count` internal variables.
  static void add(const Forces<Scalar>& part, const std::vector<int>& internals, int count, bool is_first,
                  Forces<Scalar>& total) {
    is_first ? assign(part, count, total) : add(part, total);
    const Eigen::Index rows = part.value_.size();
    for (Eigen::Index k = 0; part.computed_ == Derivatives::all && k < rows * std::ssize(internals); ++k) {
      total.by_initial_(k % rows, internals[k / rows]) += part.by_initial_.data()[k];
    }
  }

 private:
  static void assign(const Forces<Scalar>& part, int internals, Forces<Scalar>& total) {
    total.status = part.status;
    total.computed_ = part.computed_;
    total.rounding_gain_ = part.rounding_gain_;
    total.value_ = part.value_;
    total.by_inputs_ = part.by_inputs_;
    total.by_omega_ = part.by_omega_;
    total.by_parameters_ = part.by_parameters_;
    if (part.computed_ == Derivatives::all) total.by_initial_.setZero(part.value_.size(), internals);
  }

  static void add(const Forces<Scalar>& part, Forces<Scalar>& total) {
    const auto add_to = [](const auto& from, auto& to) {
      for (Eigen::Index i = 0; i < to.size(); ++i) to.data()[i] += from.data()[i];
    };
    total.rounding_gain_ = std::max(total.rounding_gain_, part.rounding_gain_);
    add_to(part.value_, total.value_);
    if (part.computed_ == Derivatives::none) return;
    add_to(part.by_inputs_, total.by_inputs_);
    add_to(part.by_omega_, total.by_omega_);
    if (part.computed_ == Derivatives::all) add_to(part.by_parameters_, total.by_parameters_);
  }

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
    if (wanted != Derivatives::all) return;
    fill(forces.by_parameters_, table_->parameter_count());
    fill(forces.by_initial_, table_->internal_count());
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

  // A few columns at a time, so that they stay in the cache while all their parts are added.
  void fill_derivatives(Derivatives wanted, Forces<Scalar>& forces) const {
    constexpr int cached_entries = 2048;
    constexpr std::size_t least_wide_products = 15;  // As a flow has.
    const std::ptrdiff_t rows = forces.value_.size();
    const int batch = 1 + cached_entries / static_cast<int>(2 * rows);
    for (int input = 0; input < table_->input_count(); ++input) {
      Scalar* columns = forces.by_inputs_.data() + rows * input * size_;
      for (int first = 0; first <= harmonics_; first += batch) {
        const int last = std::min(first + batch - 1, harmonics_);
        const int begin = std::max(2 * first - 1, 0);
        std::fill(columns + begin * rows, columns + (2 * last + 1) * rows, Scalar(0));
        for (std::size_t t = 0; t < blocks_.size(); ++t) {
          const Target& target = table_->targets[t];
          if (!target.by || target.by->kind != Variable::Kind::input || target.by->index != input) continue;
          add_block(blocks_[t], target.by->order, first, last, columns + target.output * size_, rows);
        }
        const auto add = [&] {
          add_products(input * size_ + begin, 2 * last + 1 - begin, columns + begin * rows, rows);
        };
        outputs_.size() >= least_wide_products ? widely<Scalar>(add) : add();
      }
    }
    const int omega = table_->input_count() * size_;
    add_products(omega, 1, forces.by_omega_.data(), rows);
    if (wanted != Derivatives::all) return;
    add_products(omega + 1, table_->parameter_count(), forces.by_parameters_.data(), rows);
    add_products(omega + 1 + table_->parameter_count(), table_->internal_count(), forces.by_initial_.data(), rows);
  }

  // The coefficients of ∂f/∂x times cos mτ and sin mτ, each differentiated as often as x is.
  void add_block(const Modulation<Scalar>& block, int order, int first, int last, Scalar* columns,
                 std::ptrdiff_t rows) const {
    if (first == 0 && order == 0) add_pair<true>(1, block.z(0), block.z(0), columns);
    for (int m = std::max(first, 1); m <= last; ++m) {
      Scalar* cosine = columns + (2 * m - 1) * rows;
      Scalar* sine = cosine + rows;
      Scalar cosine_gain = 1;
      Scalar sine_gain = 1;
      for (int i = 0; i < order; ++i) {
        std::swap(cosine, sine);
        sine_gain = static_cast<Scalar>(-m) * std::exchange(cosine_gain, static_cast<Scalar>(m) * sine_gain);
      }
      add_pair<true>(cosine_gain, block.z(m), block.z(-m), cosine);
      add_pair<false>(sine_gain, block.y(m), block.y(-m), sine);
    }
  }

  template <bool IsSum>
  void add_pair(Scalar gain, const Scalar* up, const Scalar* down, Scalar* __restrict column) const {
    column[0] += gain / 2 * (IsSum ? up[0] + down[0] : up[0] - down[0]);
    for (int n = 0; n < 2 * harmonics_; ++n)
      column[n + 1] += gain * (IsSum ? up[n + 2] + down[n + 2] : up[n + 2] - down[n + 2]);
  }

  // To `count` columns, the first of which belongs to entry `q` of the gradients.
  void add_products(int q, int count, Scalar* columns, std::ptrdiff_t rows) const {
    constexpr int group = 5;  // The nodes of a flow's panel are three groups, each of which passes over a column once.
    for (std::size_t p = 0; p < outputs_.size();) {
      const Scalar* factors = &factors_[p * stride_];
      Scalar* own = columns + outputs_[p] * size_;
      const auto is_alike = [&](int output) { return output == outputs_[p]; };
      const bool is_group = p + group <= outputs_.size() && std::all_of(&outputs_[p], &outputs_[p] + group, is_alike);
      is_group ? add_group<group>(factors, q, count, own, rows) : add_group<1>(factors, q, count, own, rows);
      p += is_group ? group : 1;
    }
  }

  template <int Products>
  void add_group(const Scalar* __restrict factors, int q, int count, Scalar* columns, std::ptrdiff_t rows) const {
    for (int k = 0; k < count; ++k) {
      std::array<Scalar, Products> weights;
      for (int p = 0; p < Products; ++p) weights[p] = factors[p * stride_ + size_ + q + k];
      if (Products == 1 && weights[0] == 0) continue;
      const auto entry = [&](int n) {
        Scalar sum = weights[0] * factors[n];
#pragma GCC unroll 8
        for (int p = 1; p < Products; ++p) sum += weights[p] * factors[p * stride_ + n];
        return sum;
      };
      Scalar* __restrict column = columns + k * rows;
      column[0] += entry(0);
      for (int n = 0; n < 2 * harmonics_; ++n) column[n + 1] += entry(n + 1);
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
