// The forces of a model's elements as functions of all their inputs and of the scalars. Elements do not know of each
// other, so the Jacobian J is a list of blocks.
#pragma once

#include <cstdint>
#include <vector>

#include "eventhb/balance/detail/element_block.hpp"
#include "eventhb/balance/detail/kernels.hpp"
#include "eventhb/model/detail/system.hpp"
#include "eventhb/support/detail/parallel.hpp"
#include "eventhb/support/detail/products.hpp"

namespace eventhb::detail {

/// With the internal values that the static preload has left.
inline StateMachine<double> preloaded_law(const System::Slot& slot, int harmonics) {
  StateMachine<double> law(slot.compiled, harmonics);
  for (int i = 0; i < std::ssize(slot.internals); ++i) law.set_initial(i, slot.internals[i]);
  return law;
}

/// The ramp of a slot that has one, from where the static preload has left its law.
inline StateMachine<double> ramp_law(const System::Slot& slot) {
  StateMachine<double> ramp(slot.ramp, 0);
  const int own = static_cast<int>(slot.internals.size());
  for (int i = 0; i < own + slot.inputs; ++i)
    ramp.set_initial(i, i < own ? slot.internals[i] : slot.loaded_at[i - own]);
  return ramp;
}

/// Inputs and forces are one series after another, in the order of the columns of W_in and W_out.
/// The system must outlive this. The laws get their machines in the first evaluation.
class ElementForces {
 public:
  /// Fewer are evaluated before threads would have started. A law that flows counts for many.
  static constexpr std::size_t least_for_threads = 16, weight_of_flows = 8;
  /// The same for products with their Jacobians.
  static constexpr std::size_t least_for_threaded_products = 64;
  /// From so many on, their workspaces would take most of the memory.
  static constexpr std::size_t least_for_releasing = 32;

  ElementForces(const System& system, const Harmonics& harmonics)
      : system_(&system), harmonics_(harmonics), m_(harmonics.size()), forces_(system.outputs.cols() * m_) {}

  /// Many elements give up their memory until the next evaluation. Returns whether they have.
  bool release() {
    if (runs_.size() >= least_for_releasing) std::vector<Run>().swap(runs_);
    return runs_.empty();
  }

  Status evaluate(const double* inputs, const Formulas& formulas, Derivatives wanted) {
    if (runs_.size() < system_->elements.size()) set_up();
    for (const Run& run : runs_) {
      if (!has_finite_arguments(run, inputs, formulas)) {
        return named(run, {Outcome::not_finite, "an input or a parameter is not finite"});
      }
    }
    for_each_in_parallel(runs_.size(), weight_ >= least_for_threads,
                         [&](std::size_t e) { evaluate_one(runs_[e], inputs, formulas, wanted); });
    for (const Run& run : runs_) {
      if (!run.block.result().status) return named(run, run.block.result().status);
    }
    return {};
  }

  const Eigen::VectorXd& forces() const { return forces_; }
  /// An element's forces by its inputs.
  const Eigen::MatrixXd& jacobian(std::size_t element) const { return runs_[element].block.jacobian(); }
  const StateMachine<double>& machine(std::size_t element) const { return runs_[element].block.machine(); }

  std::uint64_t signature() const {
    std::uint64_t hash = 0;
    for (const Run& run : runs_) hash = chain_signature(hash, run.block.machine().signature());
    return hash;
  }

  /// to += J inputs.
  void add_product(const double* inputs, double* to) const {
    for_each_alike_in_parallel(runs_.size(), runs_.size() >= least_for_threaded_products,
                               [&](std::size_t e) { runs_[e].block.add_product(inputs, to); });
  }

  /// row = forcesᵀ J.
  void write_row(const double* forces, View row) const {
    for (const Run& run : runs_) run.block.write_row(forces, row);
  }

  /// to += I + H J, where H is a linear part's receptance.
  void add_condensed(const Eigen::MatrixXd& receptance, View to) const {
    for (Index i = 0; i < to.rows(); ++i) to(i, i) += 1;
    for (const Run& run : runs_) run.block.add_condensed(receptance.data(), to);
  }

  /// W_out A W_inᵀ. For each output and input of an element, A has the entry `slope(their m by m block of J)`, unless
  /// that is not finite. If the slopes are complex, so are the columns of the result, and W is that of the harmonic.
  template <std::invocable<ConstView> Slope>
  Eigen::MatrixXd assembled(Slope slope, int harmonic = 0) const {
    constexpr int parts = std::is_same_v<std::invoke_result_t<Slope, ConstView>, Complex> ? 2 : 1;
    Eigen::MatrixXd pushes = zeros(parts * system_->size, system_->inputs.cols());
    for (const Run& run : runs_) {
      for (Index i = 0; i < run.slot->inputs; ++i) {
        for (Index o = 0; o < run.slot->outputs; ++o) {
          const Complex entry = slope(ConstView(run.block.jacobian()).block(o * m_, i * m_, m_, m_));
          if (entry == 0.0 || !std::isfinite(rough_size(entry))) continue;
          add_to_harmonic(entry, system_->outputs, run.slot->first_output + o, harmonic, parts,
                          &pushes(0, run.slot->first_input + i));
        }
      }
    }
    if (parts == 2 && system_->inputs.is_cyclic())
      return combinations(pushes, adjoint_of(system_->inputs.of_harmonic(harmonic)), 2);
    return times_transposed(pushes, system_->inputs);
  }

  /// to += the change of the forces along the formulas' direction u, at fixed inputs.
  void add_variation(const Formulas& formulas, double* to) {
    for (Run& run : runs_) {
      provide_parameters(run, formulas, jet_u);
      add_by_scalars(run, run.block.result(), formulas, jet_u, to);
    }
  }

  /// Differentiates along u: this change of the inputs, and the formulas' direction u.
  Status differentiate(const double* inputs, const Formulas& formulas) {
    for (Run& run : runs_) {
      provide_parameters(run, formulas, jet_u);
      run.block.set_direction(inputs);
      for (int i = 0; i < run.slot->parameters; ++i) run.parameter_change[i] = run.parameter(i, formulas)[jet_u];
      run.second = &run.block.differentiate(formulas.omega()[jet_u], run.parameter_change);
      if (!run.second->status) return named(run, run.second->status);
    }
    return {};
  }

  /// to += F''[u, v], where v is this change of the inputs and the formulas' direction v.
  void add_second(const double* inputs, const Formulas& formulas, double* to) {
    for (Run& run : runs_) {
      provide_parameters(run, formulas, jet_v);
      provide_parameters(run, formulas, jet_uv);
      if (run.second == nullptr) run.second = &run.block.differentiate(formulas.omega()[jet_u], run.parameter_change);
      run.block.add_product(run.second->by_inputs(), inputs, to);
      add_by_scalars(run, *run.second, formulas, jet_v, to);
      add_by_scalars(run, run.block.result(), formulas, jet_uv, to);
    }
  }

 private:
  struct Run {
    const System::Slot* slot;
    ElementBlock<double> block;
    Eigen::VectorXd parameter_change;
    const Forces<double>* second = nullptr;
    bool by_parameters = false;  // Derivatives by the parameters are computed from the first time that one is needed.

    const JetOf<double>& parameter(int i, const Formulas& formulas) const { return formulas[slot->first_formula + i]; }
  };

  void set_up() {
    weight_ = 0;
    const Eigen::VectorXd at_rest = collect_static(system_->inputs, system_->rest);
    runs_.reserve(system_->elements.size());
    for (const System::Slot& slot : system_->elements) {
      runs_.push_back({&slot,
                       {preloaded_law(slot, harmonics_.highest()), harmonics_, slot.first_input, slot.first_output},
                       zeros(slot.parameters)});
      const auto flows = [](const CompiledState& state) { return !state.flows.empty(); };
      weight_ += std::any_of(slot.compiled->states.begin(), slot.compiled->states.end(), flows) ? weight_of_flows : 1;
      for (int i = 0; i < slot.inputs; ++i) runs_.back().block.set_mean(i, at_rest[slot.first_input + i]);
      if (harmonics_.mean() == Mean::at_equilibrium || (slot.ramp && harmonics_.highest() == 0)) {
        runs_.back().block.use_static_mean(slot.ramp ? ramp_law(slot) : preloaded_law(slot, 0), slot.ramp != nullptr);
      }
    }
  }

  /// A state machine throws at other values, but for a solver they are only a failed trial.
  static bool has_finite_arguments(const Run& run, const double* inputs, const Formulas& formulas) {
    bool is_finite = run.block.has_finite_inputs(inputs);
    for (int i = 0; i < run.slot->parameters; ++i) is_finite &= std::isfinite(run.parameter(i, formulas)[jet_value]);
    return is_finite;
  }

  void evaluate_one(Run& run, const double* inputs, const Formulas& formulas, Derivatives wanted) {
    for (int i = 0; i < run.slot->parameters; ++i) {
      run.block.set_parameter(i, run.parameter(i, formulas)[jet_value]);
    }
    if (wanted == Derivatives::all) run.by_parameters = true;
    if (wanted == Derivatives::motion && run.by_parameters) wanted = Derivatives::all;
    run.block.evaluate(inputs, formulas.omega()[jet_value], wanted, forces_.data());
    if (runs_.size() >= least_for_releasing) run.block.machine().release_workspace();
  }

  static void provide_parameters(Run& run, const Formulas& formulas, JetPart part) {
    for (int i = 0; i < run.slot->parameters && !run.by_parameters; ++i) {
      if (run.parameter(i, formulas)[part] == 0) continue;
      run.block.add_parameter_derivatives(formulas.omega()[jet_value]);
      run.by_parameters = true;
      run.second = nullptr;
    }
  }

  static void add_by_scalars(const Run& run, const Forces<double>& derivatives, const Formulas& formulas, JetPart part,
                             double* to) {
    run.block.add_column(formulas.omega()[part], derivatives.by_omega().data(), to);
    for (int i = 0; i < run.slot->parameters; ++i) {
      const double change = run.parameter(i, formulas)[part];
      if (change != 0) run.block.add_column(change, &derivatives.by_parameters()(0, i), to);
    }
  }

  /// a Wᵀ.
  static Eigen::MatrixXd times_transposed(ConstView a, const Sparse& w) {
    constexpr Index dense_gain = 4;  // A dense product is about so much quicker for each entry.
    if (dense_gain * w.nonZeros() > w.rows() * w.cols() && !is_zero(a)) return product(a, transposed(dense_of(w)));
    Eigen::MatrixXd result = zeros(a.rows(), w.rows());
    for (Index j = 0; j < w.cols(); ++j) {
      if (is_zero(a.col(j))) continue;
      for (Sparse::InnerIterator entry(w, j); entry; ++entry) {
        add_multiple(entry.value(), a.col(j), result.col(entry.row()));
      }
    }
    return result;
  }

  Status named(const Run& run, const Status& status) const {
    const std::string& name = system_->model.elements[&run - runs_.data()].name;
    return {status.outcome, message("element '", name, "': ", status.reason)};
  }

  const System* system_;
  Harmonics harmonics_;
  Index m_;
  std::vector<Run> runs_;
  std::size_t weight_ = 0;
  Eigen::VectorXd forces_;
};

}  // namespace eventhb::detail
