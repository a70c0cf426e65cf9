#pragma once

#include "eventhb/states/detail/motion.hpp"
#include "eventhb/states/detail/rounded.hpp"
#include "eventhb/states/limits.hpp"
#include "eventhb/states/sampled_machine.hpp"
#include "eventhb/support/detail/message.hpp"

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
        sizes_(std::ssize(table_->signals)) {
    for (const NamedValue& parameter : table.parameters()) parameters_.push_back(parameter.value);
    add_basis(0);
    for (int s = 0; s < signals_.cols(); ++s) {
      const Variable& variable = table_->signals[s].variable;
      while (std::ssize(bases_) <= variable.order) add_basis(static_cast<int>(bases_.size()));
      if (variable.kind == Variable::Kind::input) continue;
      Series<double> function = table.functions_of_time()[variable.index];
      for (int i = 0; i < variable.order; ++i) function = function.derivative();
      for (int i = 0; i < samples; ++i) signals_(i, s) = function(two_pi<double> * i / samples);
    }
  }

  const Forces<double>& evaluate(const Eigen::Ref<const Eigen::VectorXd>& inputs, double omega, Derivatives wanted) {
    require(inputs.size() == inputs_, "the law needs ", inputs_, " input coefficients, but got ", inputs.size());
    require(inputs.allFinite() && std::isfinite(omega), "an input coefficient or omega is not finite");
    values_.set_constants(omega, parameters_.data());
    for (int s = 0; s < signals_.cols(); ++s) {
      const Variable& variable = table_->signals[s].variable;
      if (variable.kind == Variable::Kind::input) {
        signals_.col(s) = bases_[variable.order].transpose().lazyProduct(inputs.segment(variable.index * size_, size_));
      }
      sizes_[s] = signals_.col(s).cwiseAbs().maxCoeff();
    }
    width_ = wanted == Derivatives::none ? 1 : inputs_ + 2 + (wanted == Derivatives::all ? std::ssize(parameters_) : 0);
    history_.resize(width_ * table_->table.outputs(), signals_.rows());
    forces_.status = run_until_periodic();
    if (forces_.status && !history_.allFinite())
      forces_.status = {Outcome::not_finite, "a sampled force is not finite"};
    if (!forces_.status) history_.setConstant(std::numeric_limits<double>::quiet_NaN());
    transform(wanted);
    return forces_;
  }

 private:
  void add_basis(int order) {
    Eigen::MatrixXd& basis = bases_.emplace_back(size_, signals_.rows());
    for (Eigen::Index i = 0; i < basis.cols(); ++i) {
      basis(0, i) = order == 0 ? 1 : 0;
      for (Eigen::Index n = 1; 2 * n < size_; ++n) {
        const double turns =
            static_cast<double>(n * i % basis.cols()) / static_cast<double>(basis.cols()) + order / 4.0;
        basis(2 * n - 1, i) = std::pow(n, order) * std::cos(two_pi<double> * turns);
        basis(2 * n, i) = std::pow(n, order) * std::sin(two_pi<double> * turns);
      }
    }
  }

  Status run_until_periodic() {
    state_ = 0;
    internals_.setZero(width_, table_->internal_count());
    for (int i = 0; i < internals_.cols(); ++i) internals_(0, i) = table_->table.internals()[i].value;
    publish_internals();
    for (int period = 0; period < limits::transient_periods; ++period) {
      const int first_state = state_;
      started_ = internals_;
      for (int sample = 0; sample < signals_.rows(); ++sample) {
        if (!settle_at(sample)) {
          return {Outcome::chatters, message("the law chatters in state '", table_->table.states()[state_].name(),
                                             "' at sample ", sample)};
        }
        if (period > 0) record(sample);
      }
      const auto repeats = [&](int i) { return internals_.col(i).isApprox(started_.col(i), 1e-13); };
      const std::vector<int>& live = table_->states[state_].live;
      if (period > 0 && state_ == first_state && std::all_of(live.begin(), live.end(), repeats)) return {};
    }
    return {Outcome::not_periodic,
            message("the sampled law does not become periodic in ", limits::transient_periods, " periods")};
  }

  bool settle_at(int sample) {
    for (int s = 0; s < signals_.cols(); ++s)
      values_.data()[table_->signals[s].node] = {signals_(sample, s), sizes_[s]};
    const auto holds = [&](int index) {
      const Guard& guard = table_->guards[index];
      run(guard.value.program, values_.data());
      const Rounded<double>& excess = values_[guard.excess.value];
      return guard.strict ? excess.value > excess.level() : excess.value >= -excess.level();
    };
    const auto is_due = [&](int row) {
      return std::all_of(table_->rows[row].guards.begin(), table_->rows[row].guards.end(), holds);
    };
    for (int count = 0; count < limits::transitions_at_once; ++count) {
      const std::vector<int>& rows = table_->states[state_].rows;
      const auto due = std::find_if(rows.begin(), rows.end(), is_due);
      if (due == rows.end()) return true;
      fire(table_->rows[*due], sample);
    }
    return false;
  }

  void fire(const Row& row, int sample) {
    run(row.leaving.program, values_.data());
    assigned_ = internals_;
    for (const Update& update : row.updates) {
      run(update.formula.derivatives.program, values_.data());
      assigned_.col(update.internal).setZero();
      assigned_(0, update.internal) = values_[update.formula.value].value;
      for (const Partial& partial : update.formula.partials)
        add_partial(partial, sample, &assigned_(0, update.internal));
    }
    internals_.swap(assigned_);
    publish_internals();
    state_ = row.to;
  }

  void publish_internals() {
    for (int i = 0; i < internals_.cols(); ++i)
      values_.data()[table_->internals[i]] = Rounded<double>(internals_(0, i));
  }

  void record(int sample) {
    const CompiledState& state = table_->states[state_];
    run(state.pointwise.program, values_.data());
    history_.col(sample).setZero();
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
    Eigen::Map<Eigen::VectorXd> gradient(column + 1, width_ - 1);
    const double factor = values_[partial.node].value;
    const Variable& by = partial.by;
    if (by.kind == Variable::Kind::input) {
      gradient.segment(by.index * size_, size_) += factor * bases_[by.order].col(sample);
    } else if (by.kind == Variable::Kind::internal) {
      gradient += factor * internals_.col(by.index).tail(width_ - 1);
    } else if (const Eigen::Index k = inputs_ + (by.kind == Variable::Kind::omega ? 0 : 1 + by.index);
               k < gradient.size()) {
      gradient[k] += factor;
    }
  }

  void transform(Derivatives wanted) {
    Eigen::MatrixXd all(size_ * table_->table.outputs(), width_);
    for (int output = 0; output < table_->table.outputs(); ++output) {
      all.middleRows(output * size_, size_).noalias() =
          bases_[0] * history_.middleRows(output * width_, width_).transpose();
      all.row(output * size_) /= 2;
    }
    all *= 2 / static_cast<double>(history_.cols());
    forces_.computed_ = wanted;
    forces_.value_ = all.col(0);
    if (wanted == Derivatives::none) return;
    forces_.by_inputs_ = all.middleCols(1, inputs_);
    forces_.by_omega_ = all.col(inputs_ + 1);
    forces_.by_parameters_ = all.rightCols(width_ - inputs_ - 2);
  }

  std::shared_ptr<const CompiledTable> table_;
  Eigen::Index size_;
  Eigen::Index inputs_;
  Eigen::Index width_ = 1;
  std::vector<double> parameters_;
  Values<Rounded<double>> values_;
  std::vector<Eigen::MatrixXd> bases_;  // The basis functions at the samples, differentiated 0, 1, ... times.
  Eigen::MatrixXd signals_;
  Eigen::VectorXd sizes_;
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
  return sampler_->evaluate(inputs, omega, wanted);
}

}  // namespace eventhb
