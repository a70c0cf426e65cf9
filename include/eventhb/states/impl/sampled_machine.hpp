#pragma once

#include "eventhb/states/detail/firing.hpp"
#include "eventhb/states/detail/start_phase.hpp"
#include "eventhb/states/limits.hpp"
#include "eventhb/states/sampled_machine.hpp"
#include "eventhb/support/detail/lu.hpp"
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
        none_fired_(*table_),
        motion_(*table_, harmonics),
        start_values_(*table_, std::type_identity<double>()),
        start_(*table_, motion_) {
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
    forces_.status = run_until_periodic(first_sample(inputs, omega));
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

  /// The nearest to where a `StateMachine` starts.
  int first_sample(ConstView inputs, double omega) {
    if (!table_->timing) return 0;
    std::vector<double> initial;
    for (const NamedValue& internal : table_->table.internals()) initial.push_back(internal.value);
    motion_.load(inputs.data());
    start_values_.set_constants(omega, parameters_.data());
    start_values_.set_internals(initial.data());
    const double share = start_.find(motion_, start_values_).phase / two_pi<double>;
    return static_cast<int>(std::lround(share * static_cast<double>(signals_.rows())));
  }

  Status run_until_periodic(int first) {
    Status status;
    state_ = 0;
    internals_.setZero(width_, table_->internal_count());
    for (int i = 0; i < internals_.cols(); ++i) internals_(0, i) = table_->table.internals()[i].value;
    publish_internals();
    flow_sizes_.setZero(internals_.cols());
    last_change_.resize(0, 0);
    for (int period = 0; period < limits::transient_periods; ++period) {
      const int first_state = state_;
      started_ = internals_;
      for (int count = 0; count < signals_.rows(); ++count) {
        const auto sample = static_cast<int>((first + count) % signals_.rows());
        const bool has_flowed = !table_->states[state_].flows.empty() && period + count > 0;
        if (!settle_at(sample, status)) return status;
        const bool flows = has_flowed && !table_->states[state_].flows.empty();
        if (flows && !(flow_to(sample, status) && settle_at(sample, status))) return status;
        if (period > 0) record(sample);
      }
      if (period > 0 && state_ == first_state && first_changing() < 0) return {};
      if (state_ == first_state && always_flows()) extrapolate();
    }
    const int changing = first_changing();
    return {Outcome::not_periodic,
            message("the sampled law does not become periodic in ", limits::transient_periods, " periods",
                    changing < 0 ? "" : message("; its internal variable '", name_of(changing), "' keeps changing"))};
  }

  const std::string& name_of(int internal) const { return table_->table.internals()[internal].name; }

  /// Among the internal variables, over the last period; -1 if all repeat.
  int first_changing() const {
    constexpr double rounding = 1e-13;
    for (const int i : table_->states[state_].live) {
      const ConstView now = ConstView(internals_).col(i), then = ConstView(started_).col(i);
      Eigen::VectorXd change = difference(now, then);
      change[0] = table_->change(i, then[0], now[0]);
      const double size = std::max(std::min(norm(now), norm(then)), flow_sizes_[i]);
      if (!(norm(change) <= rounding * size) || std::isinf(size)) return i;
    }
    return -1;
  }

  /// Otherwise it may shake down, and where it ends depends on the way.
  bool always_flows() const {
    const auto flows = [](const CompiledState& state) { return !state.flows.empty(); };
    return std::all_of(table_->states.begin(), table_->states.end(), flows);
  }

  /// Where the changes from period to period shrink in a steady ratio, adds those that are still to come (Aitken).
  void extrapolate() {
    constexpr double steady = 0.02;  // Of the ratio's distance from 1.
    Eigen::MatrixXd change = zeros(width_, internals_.cols());
    for (const int i : table_->states[state_].live) {
      copy(difference(ConstView(internals_).col(i), ConstView(started_).col(i)), View(change).col(i));
      change(0, i) = table_->change(i, started_(0, i), internals_(0, i));
    }
    const double ratio = last_change_.size() > 0 ? dot(change, last_change_) / dot(last_change_, last_change_) : 1;
    const bool is_steady = std::abs(ratio - std::exchange(last_ratio_, ratio)) < steady * (1 - ratio);
    if (is_steady) {
      add_multiple(ratio / (1 - ratio), change, internals_);
      publish_internals();
      change.resize(0, 0);
    }
    last_change_.swap(change);
  }

  /// One step of the implicit Euler method from the sample before, by Newton's method.
  bool flow_to(int sample, Status& failure) {
    constexpr int most_iterations = 50;
    constexpr double converged = 1e-9;  // Relative: the next correction is rounding.
    const CompiledState& state = table_->states[state_];
    const Index count = std::ssize(state.flows);
    assigned_ = internals_;
    Index open = 0;
    for (int iteration = 0; iteration < most_iterations; ++iteration) {
      linearise_flows(state, sample);
      flow_lu_.solve(flow_changes_);
      open = -1;
      for (Index k = 0; k < count; ++k) {
        const int i = state.flows[k].internal;
        internals_(0, i) += flow_changes_(k, 0);
        const double size = std::max({flow_sizes_[i], std::abs(internals_(0, i)), double(state.flows[k].is_angle)});
        if (!(std::abs(flow_changes_(k, 0)) <= converged * size)) open = k;
      }
      publish_internals();
      if (open >= 0) continue;
      for (Index k = 0; k < count; ++k) {
        const int i = state.flows[k].internal;
        for (Index c = 1; c < width_; ++c) internals_(c, i) += flow_changes_(k, c);
        flow_sizes_[i] = std::max(flow_sizes_[i], norm(ConstView(internals_).col(i)));
      }
      return true;
    }
    failure = {Outcome::not_finite, message("the internal variable '", name_of(state.flows[open].internal),
                                            "' blows up or has no finite rate at sample ", sample)};
    return false;
  }

  /// Factors the step's Jacobian, and writes the right-hand sides: for the value, and for the gradient's change.
  void linearise_flows(const CompiledState& state, int sample) {
    const double per_step = static_cast<double>(signals_.rows()) / two_pi<double>;
    const Index count = std::ssize(state.flows);
    for (const Flow& flow : state.flows) {
      const double speed = per_step * (internals_(0, flow.internal) - assigned_(0, flow.internal));
      values_.data()[flow.speed] = Rounded<double>(speed);
      // A step may overshoot the state's end, where a root of a negative number must count as zero.
      values_.data()[flow.value].size = std::numeric_limits<double>::infinity();
    }
    run(state.flow_partials.program, values_.data());
    const View jacobian = flow_lu_.reset(count);
    flow_changes_.resize(count, width_);
    for (Index k = 0; k < count; ++k) {
      const Flow& flow = state.flows[k];
      for (Index j = 0; j < count; ++j) jacobian(k, j) = -values_[flow.couplings[j]].value;
      jacobian(k, k) += per_step * values_[flow.weight].value;
      if (jacobian(k, k) == 0) jacobian(k, k) = 1;
      flow_column_.setZero(width_);
      flow_column_[0] = values_[flow.weight].value * values_[flow.speed].value - values_[flow.drive].value;
      for (const Partial& partial : flow.partials) add_partial(partial, sample, flow_column_.data());
      for (Index c = 0; c < width_; ++c) flow_changes_(k, c) = -flow_column_[c];
    }
    flow_lu_.factor_in_place();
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
    for (const FlowingVariable& each : table_->flowing) {
      values_.data()[each.node] = Rounded<double>(internals_(0, each.internal));
    }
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
  Motion<double> motion_;
  Values<double> start_values_;
  StartPhase<double, double> start_;
  int state_ = 0;
  Eigen::MatrixXd internals_;
  Eigen::MatrixXd assigned_;
  Eigen::MatrixXd started_;
  Eigen::MatrixXd history_;
  Eigen::VectorXd flow_sizes_, flow_column_;  // The largest of each flow so far; room for one flow's equation.
  Eigen::MatrixXd flow_changes_, last_change_;
  double last_ratio_ = 1;
  Lu<> flow_lu_;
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
