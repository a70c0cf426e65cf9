// The forces of a model's elements as functions of all their inputs and of the scalars. Elements do not know of each
// other, so the Jacobian J is a list of blocks.
#pragma once

#include <cstdint>
#include <vector>

#include "eventhb/balance/detail/element_block.hpp"
#include "eventhb/balance/detail/kernels.hpp"
#include "eventhb/balance/detail/moving_preload.hpp"
#include "eventhb/model/detail/system.hpp"
#include "eventhb/support/detail/parallel.hpp"
#include "eventhb/support/detail/products.hpp"

namespace eventhb::detail {

inline StateMachine<double> law_of(const System& system, const System::Slot& slot, int harmonics) {
  StateMachine<double> law(slot.compiled, harmonics);
  if (system.model.laws_start_at_zero) law.set_start_phase(0.0);
  return law;
}

/// For a slot that has one.
inline StateMachine<double> ramp_of(const System::Slot& slot) {
  StateMachine<double> ramp(slot.ramp, 0);
  ramp.set_start_phase(0.0);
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
      : system_(&system),
        harmonics_(harmonics),
        m_(harmonics.size()),
        forces_(system.outputs.cols() * m_),
        preload_(system) {}

  /// Many elements give up their memory until the next evaluation. Returns whether they have.
  bool release() {
    if (runs_.size() >= least_for_releasing) std::vector<Run>().swap(runs_);
    return runs_.empty();
  }

  /// The formulas have been evaluated at these scalars.
  Status evaluate(const double* inputs, const double* scalars, const Formulas& formulas, Derivatives wanted) {
    if (Status status = preload_.move_to(scalars); !status) return status;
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
  double rounding_gain(std::size_t element) const { return runs_[element].block.result().rounding_gain(); }
  const StateMachine<double>& machine(std::size_t element) const { return runs_[element].block.machine(); }

  std::uint64_t signature() const {
    std::uint64_t hash = preload_.here().signature;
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

  /// The formulas have been varied along the same directions of the scalars.
  void vary(const double* u, const double* v) { preload_.vary(u, v); }

  /// to += the change of the forces along the formulas' direction u, at fixed inputs.
  void add_variation(const Formulas& formulas, double* to) {
    for (Run& run : runs_) {
      provide_parameters(run, formulas, jet_u);
      add_by_scalars(run, run.block.result(), formulas, jet_u, to);
    }
    add_by_preload(jet_u, false, to);
  }

  /// Differentiates along u: this change of the inputs, and the formulas' direction u.
  Status differentiate(const double* inputs, const Formulas& formulas) {
    for (Run& run : runs_) provide_parameters(run, formulas, jet_u);
    const Eigen::VectorXd moved = preload_change(jet_u);
    for (Run& run : runs_) {
      run.preload_change = vector_of(moved.size() > 0 ? run.share_of(moved) : moved);
      run.block.set_direction(inputs);
      for (int i = 0; i < run.slot->parameters; ++i) run.parameter_change[i] = run.parameter(i, formulas)[jet_u];
      run.second = &run.block.differentiate(formulas.omega()[jet_u], run.parameter_change, run.preload_change);
      if (!run.second->status) return named(run, run.second->status);
    }
    return {};
  }

  /// to += F''[u, v], where v is this change of the inputs and the formulas' direction v.
  void add_second(const double* inputs, const Formulas& formulas, double* to) {
    for (Run& run : runs_) {
      provide_parameters(run, formulas, jet_v);
      provide_parameters(run, formulas, jet_uv);
      if (run.second == nullptr)
        run.second = &run.block.differentiate(formulas.omega()[jet_u], run.parameter_change, run.preload_change);
      run.block.add_product(run.second->by_inputs(), inputs, to);
      add_by_scalars(run, *run.second, formulas, jet_v, to);
      add_by_scalars(run, run.block.result(), formulas, jet_uv, to);
    }
    add_by_preload(jet_v, true, to);
    add_by_preload(jet_uv, false, to);
  }

 private:
  struct Run {
    const System::Slot* slot;
    ElementBlock<double> block;
    Eigen::VectorXd parameter_change;
    Index first_preloaded;
    Eigen::VectorXd preload_change{};
    const Forces<double>* second = nullptr;
    bool by_parameters = false;  // Derivatives by the parameters are computed from the first time that one is needed.

    ConstView share_of(ConstView preload) const { return preload.segment(first_preloaded, slot->preloaded_values()); }
    const JetOf<double>& parameter(int i, const Formulas& formulas) const { return formulas[slot->first_formula + i]; }
  };

  void set_up() {
    weight_ = 0;
    const Eigen::VectorXd at_rest = collect_static(system_->inputs, system_->rest);
    runs_.reserve(system_->elements.size());
    Index preloaded = 0;
    for (const System::Slot& slot : system_->elements) {
      runs_.push_back({&slot,
                       {law_of(*system_, slot, harmonics_.highest()), harmonics_, slot.first_input, slot.first_output},
                       zeros(slot.parameters),
                       preloaded});
      preloaded += slot.preloaded_values();
      const auto flows = [](const CompiledState& state) { return !state.flows.empty(); };
      weight_ += std::any_of(slot.compiled->states.begin(), slot.compiled->states.end(), flows) ? weight_of_flows : 1;
      for (int i = 0; i < slot.inputs; ++i) runs_.back().block.set_mean(i, at_rest[slot.first_input + i]);
      if (harmonics_.mean() == Mean::at_equilibrium || (slot.ramp && harmonics_.highest() == 0)) {
        runs_.back().block.use_static_mean(slot.ramp ? ramp_of(slot) : law_of(*system_, slot, 0), slot.ramp != nullptr);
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
    run.block.set_initial(run.share_of(preload_.here().values));
    if (wanted == Derivatives::all) run.by_parameters = true;
    if (wanted == Derivatives::motion && run.by_parameters) wanted = Derivatives::all;
    run.block.evaluate(inputs, formulas.omega()[jet_value], wanted, forces_.data());
    if (runs_.size() >= least_for_releasing) run.block.machine().release_workspace();
  }

  void provide_parameters(Run& run, const Formulas& formulas, JetPart part) const {
    bool is_needed = preload_.changes(part) && !run.slot->internals.empty();
    for (int i = 0; i < run.slot->parameters; ++i) is_needed |= run.parameter(i, formulas)[part] != 0;
    if (!is_needed || std::exchange(run.by_parameters, true)) return;
    run.block.add_parameter_derivatives(formulas.omega()[jet_value]);
    run.second = nullptr;
  }

  /// Empty if no force would feel it, as while all slip.
  Eigen::VectorXd preload_change(JetPart part) {
    const auto remembers = [](const Run& run) {
      return !run.slot->internals.empty() && !is_zero(run.block.result().by_initial());
    };
    if (!preload_.changes(part) || std::none_of(runs_.begin(), runs_.end(), remembers)) return {};
    return preload_.change(part);
  }

  /// Through the first derivatives of the laws, or through the second.
  void add_by_preload(JetPart part, bool is_second, double* to) {
    const Eigen::VectorXd moved = preload_change(part);
    if (moved.size() == 0) return;
    for (const Run& run : runs_) {
      if (run.slot->internals.empty()) continue;
      const Eigen::MatrixXd& by_initial = (is_second ? *run.second : run.block.result()).by_initial();
      for (Index i = 0; i < std::min(by_initial.cols(), run.slot->preloaded_values()); ++i) {
        run.block.add_column(run.share_of(moved)[i], &by_initial(0, i), to);
      }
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
  MovingPreload preload_;
};

}  // namespace eventhb::detail
