#pragma once

#include "eventhb/states/detail/firing.hpp"
#include "eventhb/states/limits.hpp"
#include "eventhb/states/sampled_machine.hpp"
#include "eventhb/support/detail/products.hpp"

namespace eventhb {

namespace detail {

/// Keeps each quantity as a column: its value, then as much of its gradient as is wanted.
class Sampler {
 public:
  Sampler(const Table& table, int harmonics, int samples)
      : table_(compile(table)),
        size_(2 * harmonics + 1),
        inputs_(table_->input_count() * size_),
        values_(*table_, std::type_identity<double>()),
        signals_(samples, std::ssize(table_->signals)),
        sizes_(std::ssize(table_->signals)),
        none_fired_(*table_) {
    for (const NamedValue& parameter : table.parameters()) parameters_.push_back(parameter.value);
    add_basis(0);
    projection_ =
        matrix_from(samples, size_, [&](Index i, Index c) { return (c == 0 ? 1 : 2) * bases_[0](c, i) / samples; });
    for (int s = 0; s < signals_.cols(); ++s) {
      const Variable& variable = table_->signals[s].variable;
      while (std::ssize(bases_) <= variable.order) add_basis(static_cast<int>(bases_.size()));
      if (variable.kind == Variable::Kind::input) continue;
      const Series<double> function = table_->function_of_time(variable);
      for (int i = 0; i < samples; ++i) signals_(i, s) = function(two_pi<double> * i / samples);
    }
  }

  const Forces<double>& evaluate(ConstView inputs, double omega, Derivatives wanted) {
    require(inputs.size() == inputs_, "the law needs ", inputs_, " input coefficients, but got ", inputs.size());
    require(all_finite(inputs) && std::isfinite(omega), "an input coefficient or omega is not finite");
    values_.set_constants(omega, parameters_.data());
    for (int s = 0; s < signals_.cols(); ++s) {
      const Variable& variable = table_->signals[s].variable;
      for (Index i = 0; i < signals_.rows() && variable.kind == Variable::Kind::input; ++i) {
        signals_(i, s) = dot(&bases_[variable.order](0, i), &inputs[variable.index * size_], size_);
      }
      sizes_[s] = largest_size(signals_.col(s));
    }
    width_ = wanted == Derivatives::none ? 1 : inputs_ + 2 + (wanted == Derivatives::all ? std::ssize(parameters_) : 0);
    history_.resize(width_ * table_->table.outputs(), signals_.rows());
    forces_.status = run_until_periodic();
    if (forces_.status && !all_finite(history_))
      forces_.status = {Outcome::not_finite, "a sampled force is not finite"};
    if (!forces_.status) fill(history_, std::numeric_limits<double>::quiet_NaN());
    transform(wanted);
    return forces_;
  }

 private:
  void add_basis(int order) {
    Eigen::MatrixXd& basis = bases_.emplace_back(size_, signals_.rows());
    for (Index i = 0; i < basis.cols(); ++i) {
      basis(0, i) = order == 0 ? 1 : 0;
      for (Index n = 1; 2 * n < size_; ++n) {
        const double turns =
            static_cast<double>(n * i % basis.cols()) / static_cast<double>(basis.cols()) + order / 4.0;
        basis(2 * n - 1, i) = std::pow(n, order) * std::cos(two_pi<double> * turns);
        basis(2 * n, i) = std::pow(n, order) * std::sin(two_pi<double> * turns);
      }
    }
  }

  Status run_until_periodic() {
    Status status;
    state_ = 0;
    internals_.setZero(width_, table_->internal_count());
    for (int i = 0; i < internals_.cols(); ++i) internals_(0, i) = table_->table.internals()[i].value;
    publish_internals();
    for (int period = 0; period < limits::transient_periods; ++period) {
      const int first_state = state_;
      started_ = internals_;
      for (int sample = 0; sample < signals_.rows(); ++sample) {
        if (!settle_at(sample, status)) return status;
        if (period > 0) record(sample);
      }
      if (period > 0 && state_ == first_state && internals_repeat()) return {};
    }
    return {Outcome::not_periodic,
            message("the sampled law does not become periodic in ", limits::transient_periods, " periods")};
  }

  bool internals_repeat() const {
    constexpr double rounding = 1e-13;
    for (const int i : table_->states[state_].live) {
      const ConstView now = ConstView(internals_).col(i), then = ConstView(started_).col(i);
      if (!(norm(difference(now, then)) <= rounding * std::min(norm(now), norm(then)))) return false;
    }
    return true;
  }

  bool settle_at(int sample, Status& failure) {
    for (int s = 0; s < signals_.cols(); ++s)
      values_.data()[table_->signals[s].node] = {signals_(sample, s), sizes_[s]};
    for (int count = 0; count < limits::transitions_at_once; ++count) {
      const int row = due_row();
      if (row < 0) return true;
      if (!fire(table_->rows[row], sample, failure)) return false;
    }
    failure = {Outcome::chatters,
               message("the law chatters in state '", table_->table.states()[state_].name(), "' at sample ", sample)};
    return false;
  }

  // The search begins and ends at this sample, so all rows that are due tie.
  int due_row() {
    const auto now_or_never = [&](std::size_t /*condition*/, const Exit<double>& now, bool /*waits*/) {
      const Guard& guard = table_->guards[now.guard];
      run(guard.value.program, values_.data());
      const Rounded<double>& excess = values_[guard.excess.value];
      return holds(guard, excess.value, excess.level()) ? now : Exit<double>{};
    };
    Exit<double> first;
    for (const int row : table_->states[state_].rows) {
      keep_earlier(first, when_all_hold(*table_, row, 0.0, 0.0, none_fired_, now_or_never));
    }
    return first.row;
  }

  bool fire(const Row& row, int sample, Status& failure) {
    assigned_ = internals_;
    const auto store = [&](const Update& update, const Rounded<double>& result) {
      run(update.formula.derivatives.program, values_.data());
      const View column = assigned_.col(update.internal);
      fill(column, 0);
      for (const Partial& partial : update.formula.partials) add_partial(partial, sample, column.data());
      return column[0] = result.value;
    };
    if (!make_assignments(*table_, row, values_, failure, store)) return false;
    internals_.swap(assigned_);
    publish_internals();
    state_ = row.to;
    return true;
  }

  void publish_internals() {
    for (int i = 0; i < internals_.cols(); ++i)
      values_.data()[table_->internals[i]] = Rounded<double>(internals_(0, i));
  }

  void record(int sample) {
    const CompiledState& state = table_->states[state_];
    run(state.pointwise.program, values_.data());
    fill(history_.col(sample), 0);
    for (const Integrand& integrand : state.integrands) {
      const Target& target = table_->targets[integrand.target];
      double* column = &history_(target.output * width_, sample);
      if (target.by) {
        add_partial({*target.by, integrand.node}, sample, column);
      } else {
        column[0] = values_[integrand.node].value;
      }
    }
  }

  void add_partial(const Partial& partial, int sample, double* column) const {
    if (width_ == 1) return;
    double* gradient = column + 1;
    const double factor = values_[partial.node].value;
    const Variable& by = partial.by;
    if (by.kind == Variable::Kind::input) {
      add_multiple(factor, &bases_[by.order](0, sample), size_, gradient + by.index * size_);
    } else if (by.kind == Variable::Kind::internal) {
      add_multiple(factor, &internals_(1, by.index), width_ - 1, gradient);
    } else if (const Index k = inputs_ + (by.kind == Variable::Kind::omega ? 0 : 1 + by.index); k < width_ - 1) {
      gradient[k] += factor;
    }
  }

  void transform(Derivatives wanted) {
    Eigen::MatrixXd all = zeros(width_, size_ * table_->table.outputs());
    for (int output = 0; output < table_->table.outputs(); ++output) {
      add_product(1, View(history_).segment(output * width_, width_), projection_,
                  View(all).columns(output * size_, size_));
    }
    const ConstView rows = all;
    forces_.computed_ = wanted;
    forces_.value_ = vector_of(rows.row(0));
    if (wanted == Derivatives::none) return;
    forces_.by_inputs_ = transposed(rows.segment(1, inputs_));
    forces_.by_omega_ = vector_of(rows.row(inputs_ + 1));
    forces_.by_parameters_ = transposed(rows.tail(width_ - inputs_ - 2));
  }

  std::shared_ptr<const CompiledTable> table_;
  Index size_;
  Index inputs_;
  Index width_ = 1;
  std::vector<double> parameters_;
  Values<Rounded<double>> values_;
  std::vector<Eigen::MatrixXd> bases_;  // The basis functions at the samples, differentiated 0, 1, ... times.
  Eigen::MatrixXd projection_;          // From samples to coefficients.
  Eigen::MatrixXd signals_;
  Eigen::VectorXd sizes_;
  FiredRows none_fired_;  // No row need wait: at a sample, only a guard that is clear of the noise holds.
  int state_ = 0;
  Eigen::MatrixXd internals_;
  Eigen::MatrixXd assigned_;
  Eigen::MatrixXd started_;
  Eigen::MatrixXd history_;
  Forces<double> forces_;
};

}  // namespace detail

EVENTHB_INLINE SampledMachine::SampledMachine(const Table& table, int harmonics, int samples) {
  detail::require_harmonic_in_range(harmonics);
  const int most = limits::samples_times_harmonics / (harmonics + 1);
  detail::require(samples > 2 * harmonics && samples <= most, "samples is ", samples, ", but must be between ",
                  2 * harmonics + 1, " and ", most);
  sampler_ = std::make_unique<detail::Sampler>(table, harmonics, samples);
}

EVENTHB_INLINE SampledMachine::SampledMachine(SampledMachine&& other) noexcept = default;
EVENTHB_INLINE SampledMachine& SampledMachine::operator=(SampledMachine&& other) noexcept = default;
EVENTHB_INLINE SampledMachine::~SampledMachine() = default;

EVENTHB_INLINE const Forces<double>& SampledMachine::evaluate(const Eigen::Ref<const Eigen::VectorXd>& inputs,
                                                              double omega, Derivatives wanted) {
  return sampler_->evaluate({inputs.data(), inputs.size()}, omega, wanted);
}

}  // namespace eventhb
