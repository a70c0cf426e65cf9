// The series of a table's signals, and of their products, for one motion.
#pragma once

#include "eventhb/fourier/detail/modulation.hpp"
#include "eventhb/states/detail/compiled_table.hpp"

namespace eventhb::detail {

template <class T>
class Motion {
 public:
  Motion(const CompiledTable& table, int harmonics) : table_(&table), harmonics_(harmonics), signal_order_(harmonics) {
    series_.push_back({{T(1), T(0)}});
    for (std::size_t m = 1; m < table.monomials.size(); ++m) {
      const Monomial& monomial = table.monomials[m];
      const Signal& signal = table.signals[monomial.signal];
      if (monomial.parent != 0) {
        series_.emplace_back(order(monomial.parent) + order(signal.monomial) + 1);
      } else if (signal.variable.kind == Variable::Kind::input) {
        series_.emplace_back(harmonics + 1);
      } else {
        add_function_of_time(signal.variable);
      }
    }
  }

  void load(const T* inputs) {
    for (std::size_t m = 1; m < series_.size(); ++m) {
      const Monomial& monomial = table_->monomials[m];
      const Signal& signal = table_->signals[monomial.signal];
      if (monomial.parent != 0) {
        modulation_.multiply(series_[monomial.parent], series_[signal.monomial], series_[m]);
      } else if (signal.variable.kind == Variable::Kind::input) {
        unpack<T>(inputs + signal.variable.index * (2 * harmonics_ + 1), series_[m]);
        for (int i = 0; i < signal.variable.order; ++i) differentiate_in_place<T>(series_[m]);
      }
    }
  }

  int harmonics() const { return harmonics_; }
  /// The highest order of any signal: so many waves describe an instant.
  int signal_order() const { return signal_order_; }
  int order(int monomial) const { return static_cast<int>(series_[monomial].size()) - 1; }
  std::span<const Pair<T>> series(int monomial) const { return series_[monomial]; }

  /// Runs a routine at the instant of these waves.
  void run_at(const Routine& routine, const Pair<T>* waves, T* values) const {
    for (const int index : routine.signals) {
      const Signal& signal = table_->signals[index];
      values[signal.node] = contract<T>(series_[signal.monomial], waves);
    }
    run(routine.program, values);
  }

 private:
  void add_function_of_time(const Variable& variable) {
    const Series<double>& function = table_->table.functions_of_time()[variable.index];
    std::vector<T> coefficients;
    for (const double coefficient : function.coefficients()) coefficients.emplace_back(coefficient);
    Spectrum<T>& series = series_.emplace_back(function.order() + 1);
    unpack<T>(coefficients.data(), series);
    for (int i = 0; i < variable.order; ++i) differentiate_in_place<T>(series);
    signal_order_ = std::max(signal_order_, function.order());
  }

  const CompiledTable* table_;
  int harmonics_;
  int signal_order_;
  std::vector<Spectrum<T>> series_;
  Modulation<T> modulation_;
};

/// A number for each node of a table's graph.
template <class T>
class Values {
 public:
  template <class Scalar>
  Values(const CompiledTable& table, std::type_identity<Scalar> /*scalar*/)
      : table_(&table), values_(table.graph.workspace<T, Scalar>()) {}

  template <class Number>
  void set_constants(const Number& omega, const Number* parameters) {
    values_[table_->omega] = T(omega);
    for (const int node : table_->parameters) values_[node] = T(*parameters++);
    run(table_->constants, values_.data());
  }

  template <class Number>
  void set_internals(const Number* internals) {
    for (const FlowingVariable& each : table_->flowing) values_[each.node] = T(internals[each.internal]);
    for (const int node : table_->internals) values_[node] = T(*internals++);
  }

  const T& operator[](int node) const { return values_[node]; }
  T* data() { return values_.data(); }

 private:
  const CompiledTable* table_;
  std::vector<T> values_;
};

}  // namespace eventhb::detail
