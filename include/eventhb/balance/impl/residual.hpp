#pragma once

#include <cmath>

#include "eventhb/balance/detail/kernels.hpp"
#include "eventhb/balance/residual.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb {

namespace detail {

EVENTHB_INLINE bool is_affordable(const Description& model) {
  if (model.coordinates() <= max_dense_coordinates) return true;
  for (const MatrixTerm& term : model.terms) {
    if (!is_diagonal(*model.in_coordinates(term.matrix))) return false;
  }
  return true;
}

EVENTHB_INLINE Series<double> series_of(const System& system, const Harmonics& harmonics, const double* motion,
                                        const Direction& direction) {
  const Eigen::VectorXd weights = system.weights(direction);
  Eigen::VectorXd full = Eigen::VectorXd::Zero(2 * harmonics.highest() + 1);
  for (Eigen::Index i = 0; i < system.size; ++i) {
    if (!harmonics.has_mean()) full[0] += weights[i] * system.rest[i];
    for (int c = 0; c < harmonics.size(); ++c) full[harmonics.place(c)] += weights[i] * *motion++;
  }
  return Series<double>(full);
}

inline std::shared_ptr<const System> system_as_given(const Description& model, const Harmonics& harmonics) {
  require(is_affordable(model), "the model has ", model.coordinates(), " coupled DOFs: `reduce` it first");
  require_loaded_harmonics(model, harmonics);
  for (const Load& load : model.loads) {
    require(load.harmonic > 0 || harmonics.has_mean(), "a static load needs harmonic 0 in a Residual");
  }
  if (model.subspace) {
    require(bool(model.subspace->status), "the reduction failed: ", model.subspace->status.reason);
    require(serves(*model.subspace, acting_directions(model)),
            "an element or load acts where the reduction did not expect one: `reduce` again");
  }
  const Eigen::VectorXd scalars = scalars_of(model, 1);
  check_values(model, scalars);
  return std::make_shared<System>(model, scalars);
}

}  // namespace detail

EVENTHB_INLINE Residual::Residual(const Model& model, const Harmonics& harmonics)
    : system_(detail::system_as_given(model.description(), harmonics)),
      harmonics_(harmonics),
      formulas_(system_->formulas),
      stiffness_(*system_, harmonics, detail::Form::forced),
      elements_(*system_, harmonics),
      scalars_(system_->scalars),
      unit_(scalars_.size()),
      motion_(system_->size * harmonics.size()),
      change_(motion_.size()),
      forces_(elements_.forces().size()),
      value_(system_->inputs.cols() * harmonics.size()),
      inputs_(value_.size()),
      by_omega_(value_.size()),
      by_parameter_(value_.size()) {}

EVENTHB_INLINE const Eigen::VectorXd& Residual::operator()(const Eigen::Ref<const Eigen::VectorXd>& u, double omega) {
  detail::require(u.size() == size(), "there are ", size(), " unknowns, not ", u.size());
  is_evaluated_ = true;
  scalars_[detail::omega_scalar] = omega;
  formulas_.evaluate(scalars_.data());
  const auto& subspace = system_->model.subspace;
  if (!(omega > 0) || !std::isfinite(omega)) {
    status_ = {Outcome::limit_exceeded, detail::message("omega must be positive and finite, not ", omega)};
  } else if (subspace && omega * harmonics_.highest() > 1.25 * subspace->max_frequency) {
    status_ = {Outcome::limit_exceeded, detail::message("the reduction holds only up to ", subspace->max_frequency)};
  } else {
    status_ = elements_.evaluate(u.data(), formulas_, Derivatives::motion);
  }
  if (status_) {
    stiffness_.update(formulas_);
    stiffness_.factor();
    motion_.setZero();
    detail::add_loads(*system_, harmonics_, formulas_, detail::jet_value, 1, motion_.data());
    detail::spread(system_->outputs, -1, elements_.forces().data(), harmonics_.size(), motion_.data());
    stiffness_.solve(motion_.data());
    detail::collect(system_->inputs, motion_.data(), harmonics_.size(), inputs_.data());
    for (Eigen::Index i = 0; i < size(); ++i) {
      value_[i] = u[i] - inputs_[i];
      if (!std::isfinite(value_[i])) status_ = {Outcome::not_finite, "the residual is not finite"};
    }
  }
  if (!status_) value_.fill(std::nan(""));
  return value_;
}

EVENTHB_INLINE const Eigen::MatrixXd& Residual::jacobian() {
  require_evaluated();
  jacobian_.setConstant(size(), size(), status_ ? 0 : std::nan(""));
  if (!status_) return jacobian_;
  for (Eigen::Index i = 0; i < size(); ++i) jacobian_(i, i) = 1;
  elements_.add_condensed(stiffness_.receptance(), jacobian_);
  return jacobian_;
}

EVENTHB_INLINE const Eigen::VectorXd& Residual::by_omega() {
  differentiate(group("omega"), by_omega_);
  return by_omega_;
}

EVENTHB_INLINE const Eigen::VectorXd& Residual::by_parameter(std::string_view name) {
  differentiate(group(name), by_parameter_);
  return by_parameter_;
}

// dR/ds = W_inᵀ S⁻¹ (S' X + W_out F' - loads').
EVENTHB_INLINE void Residual::differentiate(const detail::ScalarGroup& scalars, Eigen::VectorXd& result) {
  require_evaluated();
  if (!status_) return result.fill(std::nan(""));
  unit_.setZero();
  for (const int scalar : scalars) unit_[scalar] = 1;
  formulas_.vary(unit_.data());
  stiffness_.update(formulas_);
  forces_.setZero();
  change_.setZero();
  elements_.add_variation(formulas_, forces_.data());
  stiffness_.add_product(detail::jet_u, motion_.data(), change_.data());
  detail::spread(system_->outputs, 1, forces_.data(), harmonics_.size(), change_.data());
  detail::add_loads(*system_, harmonics_, formulas_, detail::jet_u, -1, change_.data());
  stiffness_.solve(change_.data());
  detail::collect(system_->inputs, change_.data(), harmonics_.size(), result.data());
}

EVENTHB_INLINE void Residual::set(std::string_view name, double value) {
  detail::require(std::isfinite(value), "the parameter '", name, "' cannot be ", value);
  detail::require(name != "omega", "omega is an argument of each evaluation");
  for (const int scalar : group(name)) scalars_[scalar] = value;
}

EVENTHB_INLINE Series<double> Residual::series(const Direction& direction) const {
  require_evaluated();
  detail::require(bool(status_), "the last evaluation failed: ", status_.reason);
  return detail::series_of(*system_, harmonics_, motion_.data(), direction);
}

EVENTHB_INLINE const detail::ScalarGroup& Residual::group(std::string_view name) {
  for (const auto& known : groups_) {
    if (known.first == name) return known.second;
  }
  return groups_.emplace_back(name, detail::find_scalars(system_->model, name)).second;
}

EVENTHB_INLINE void Residual::require_evaluated() const {
  detail::require(is_evaluated_, "the residual has not been evaluated yet");
}

}  // namespace eventhb
