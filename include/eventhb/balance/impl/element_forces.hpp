#pragma once

#include "eventhb/balance/detail/element_forces.hpp"
#include "eventhb/balance/detail/kernels.hpp"
#include "eventhb/support/detail/linkage.hpp"
#include "eventhb/support/detail/parallel.hpp"

namespace eventhb::detail {

/// A state machine throws at such values, but for a solver they are only a failed trial.
inline bool has_finite_arguments(const System::Slot& slot, const double* inputs, Eigen::Index m,
                                 const Formulas& formulas) {
  bool is_finite = true;
  for (Eigen::Index j = 0; j < slot.inputs * m; ++j) is_finite &= std::isfinite(inputs[slot.first_input * m + j]);
  for (int i = 0; i < slot.parameters; ++i) is_finite &= std::isfinite(formulas[slot.first_formula + i][jet_value]);
  return is_finite;
}

inline std::vector<int> kept_places(const Harmonics& harmonics, int signals) {
  std::vector<int> places;
  for (int i = 0; i < signals; ++i) {
    for (int c = 0; c < harmonics.size(); ++c) places.push_back(i * (2 * harmonics.highest() + 1) + harmonics.place(c));
  }
  return places;
}

inline void add_kept(double factor, const double* from, const std::vector<int>& places, double* to) {
  if (factor == 0) return;
  for (std::size_t i = 0; i < places.size(); ++i) to[i] += factor * from[places[i]];
}

EVENTHB_INLINE ElementForces::ElementForces(const System& system, Harmonics harmonics)
    : system_(&system), harmonics_(std::move(harmonics)), forces_(system.outputs.cols() * harmonics_.size()) {
  const Eigen::Index length = 2 * harmonics_.highest() + 1;
  Eigen::VectorXd at_rest(system.inputs.cols());
  collect(system.inputs, system.rest.data(), 1, at_rest.data());
  runs_.reserve(system.elements.size());
  for (const System::Slot& slot : system.elements) {
    runs_.push_back({StateMachine<double>(slot.compiled, harmonics_.highest())});
    Run& run = runs_.back();
    for (std::size_t i = 0; i < slot.internals.size(); ++i)
      run.machine.set_initial(static_cast<int>(i), slot.internals[i]);
    run.inputs.setZero(slot.inputs * length);
    run.change.setZero(slot.inputs * length);
    run.parameter_change.setZero(slot.parameters);
    for (int i = 0; i < slot.inputs; ++i) run.inputs[i * length] = at_rest[slot.first_input + i];
    run.columns = kept_places(harmonics_, slot.inputs);
    run.rows = kept_places(harmonics_, slot.outputs);
    run.jacobian.resize(static_cast<Eigen::Index>(run.rows.size()), static_cast<Eigen::Index>(run.columns.size()));
  }
}

EVENTHB_INLINE Status ElementForces::evaluate(const double* inputs, const Formulas& formulas, Derivatives wanted) {
  for (std::size_t e = 0; e < runs_.size(); ++e) {
    if (has_finite_arguments(system_->elements[e], inputs, harmonics_.size(), formulas)) continue;
    return named(e, {Outcome::not_finite, "an input or a parameter is not finite"});
  }
  for_each_in_parallel(runs_.size(), runs_.size() >= 16,
                       [&](std::size_t e) { evaluate_one(e, inputs, formulas, wanted); });
  for (std::size_t e = 0; e < runs_.size(); ++e) {
    if (!runs_[e].first->status) return named(e, runs_[e].first->status);
  }
  return {};
}

EVENTHB_INLINE void ElementForces::evaluate_one(std::size_t element, const double* inputs, const Formulas& formulas,
                                                Derivatives wanted) {
  const System::Slot& slot = system_->elements[element];
  const Eigen::Index m = harmonics_.size();
  Run& run = runs_[element];
  for (int i = 0; i < slot.parameters; ++i) run.machine.set_parameter(i, formulas[slot.first_formula + i][jet_value]);
  for (std::size_t j = 0; j < run.columns.size(); ++j) run.inputs[run.columns[j]] = inputs[slot.first_input * m + j];
  if (wanted == Derivatives::all) run.by_parameters = true;
  if (wanted == Derivatives::motion && run.by_parameters) wanted = Derivatives::all;
  run.first = &run.machine.evaluate(run.inputs, formulas.omega()[jet_value], wanted);
  const Eigen::Index rows = run.jacobian.rows();
  for (Eigen::Index i = 0; i < rows; ++i) forces_[slot.first_output * m + i] = run.first->value()[run.rows[i]];
  if (wanted == Derivatives::none || !run.first->status) return;
  const Eigen::MatrixXd& full = run.first->by_inputs();
  if (full.rows() == rows) {
    std::copy_n(full.data(), full.size(), run.jacobian.data());
    return;
  }
  for (Eigen::Index j = 0; j < run.jacobian.cols(); ++j) {
    for (Eigen::Index i = 0; i < rows; ++i) run.jacobian(i, j) = full(run.rows[i], run.columns[j]);
  }
}

EVENTHB_INLINE Status ElementForces::named(std::size_t element, const Status& status) const {
  return {status.outcome, message("element '", system_->model.elements[element].name, "': ", status.reason)};
}

EVENTHB_INLINE std::uint64_t ElementForces::signature() const {
  std::uint64_t hash = 0;
  for (const Run& run : runs_) hash = (hash ^ run.machine.signature()) * 0x9e3779b97f4a7c15U + 1;
  return hash;
}

EVENTHB_INLINE void ElementForces::add_product(const double* inputs, double* to) const {
  const Eigen::Index m = harmonics_.size();
  for (std::size_t e = 0; e < runs_.size(); ++e) {
    const System::Slot& slot = system_->elements[e];
    const Eigen::MatrixXd& block = runs_[e].jacobian;
    for (Eigen::Index j = 0; j < block.cols(); ++j) {
      add_multiple(inputs[slot.first_input * m + j], &block(0, j), block.rows(), to + slot.first_output * m);
    }
  }
}

EVENTHB_INLINE bool ElementForces::provide_parameters(std::size_t element, const Formulas& formulas, JetPart part) {
  const System::Slot& slot = system_->elements[element];
  Run& run = runs_[element];
  for (int i = 0; i < slot.parameters && !run.by_parameters; ++i) {
    if (formulas[slot.first_formula + i][part] == 0) continue;
    run.by_parameters = true;
    run.first = &run.machine.evaluate(run.inputs, formulas.omega()[jet_value], Derivatives::all);
    return true;
  }
  return false;
}

EVENTHB_INLINE void ElementForces::add_by_scalars(std::size_t element, const Forces<double>& derivatives,
                                                  const Formulas& formulas, JetPart part, double* to) const {
  const System::Slot& slot = system_->elements[element];
  const std::vector<int>& rows = runs_[element].rows;
  to += static_cast<Eigen::Index>(slot.first_output) * harmonics_.size();
  add_kept(formulas.omega()[part], derivatives.by_omega().data(), rows, to);
  for (int i = 0; i < slot.parameters; ++i) {
    const double change = formulas[slot.first_formula + i][part];
    if (change != 0) add_kept(change, &derivatives.by_parameters()(0, i), rows, to);
  }
}

EVENTHB_INLINE void ElementForces::add_variation(const Formulas& formulas, double* to) {
  for (std::size_t e = 0; e < runs_.size(); ++e) {
    if (provide_parameters(e, formulas, jet_u)) runs_[e].second = nullptr;
    add_by_scalars(e, *runs_[e].first, formulas, jet_u, to);
  }
}

EVENTHB_INLINE Status ElementForces::differentiate(const double* inputs, const Formulas& formulas) {
  const Eigen::Index m = harmonics_.size();
  for (std::size_t e = 0; e < runs_.size(); ++e) {
    const System::Slot& slot = system_->elements[e];
    Run& run = runs_[e];
    provide_parameters(e, formulas, jet_u);
    for (std::size_t j = 0; j < run.columns.size(); ++j) run.change[run.columns[j]] = inputs[slot.first_input * m + j];
    for (int i = 0; i < slot.parameters; ++i) run.parameter_change[i] = formulas[slot.first_formula + i][jet_u];
    run.second = &run.machine.differentiate(run.change, formulas.omega()[jet_u], run.parameter_change);
    if (!run.second->status) return named(e, run.second->status);
  }
  return {};
}

EVENTHB_INLINE void ElementForces::add_second(const double* inputs, const Formulas& formulas, double* to) {
  const Eigen::Index m = harmonics_.size();
  for (std::size_t e = 0; e < runs_.size(); ++e) {
    const System::Slot& slot = system_->elements[e];
    Run& run = runs_[e];
    if (provide_parameters(e, formulas, jet_v) || provide_parameters(e, formulas, jet_uv) || run.second == nullptr) {
      run.second = &run.machine.differentiate(run.change, formulas.omega()[jet_u], run.parameter_change);
    }
    for (std::size_t j = 0; j < run.columns.size(); ++j) {
      add_kept(inputs[slot.first_input * m + j], &run.second->by_inputs()(0, run.columns[j]), run.rows,
               to + slot.first_output * m);
    }
    add_by_scalars(e, *run.second, formulas, jet_v, to);
    add_by_scalars(e, *run.first, formulas, jet_uv, to);
  }
}

EVENTHB_INLINE void ElementForces::add_condensed(const Eigen::MatrixXd& receptance, Eigen::MatrixXd& to) const {
  const Eigen::Index m = harmonics_.size(), inputs = system_->inputs.cols();
  for (std::size_t e = 0; e < runs_.size(); ++e) {
    const System::Slot& slot = system_->elements[e];
    const Eigen::MatrixXd& block = runs_[e].jacobian;
    for (Eigen::Index j = 0; j < block.cols(); ++j) {
      double* column = &to(0, slot.first_input * m + j);
      for (Eigen::Index o = 0; o < slot.outputs; ++o) {
        const double* factors = &receptance(0, (slot.first_output + o) * inputs);
        for (Eigen::Index i = 0; i < inputs; ++i) add_filtered(factors + i * m, &block(o * m, j), m, column + i * m);
      }
    }
  }
}

}  // namespace eventhb::detail
