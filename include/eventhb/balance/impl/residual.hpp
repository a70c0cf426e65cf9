#pragma once

#include <cmath>
#include <string>
#include <utility>
#include <vector>

#include "eventhb/balance/detail/coordinates.hpp"
#include "eventhb/balance/detail/dynamic_stiffness.hpp"
#include "eventhb/balance/detail/element_forces.hpp"
#include "eventhb/balance/detail/loads.hpp"
#include "eventhb/balance/residual.hpp"
#include "eventhb/model/detail/wave_reduction.hpp"
#include "eventhb/model/reduced_structure.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb {

namespace detail {

inline System system_as_given(Description model, const Harmonics& harmonics) {
  if (model.is_cyclic() && (model.subspace || is_affordable(model)))
    model = with_diameters(model, needed_diameters(model, harmonics.highest()));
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
  return {std::move(model), scalars};
}

class ModelResidual {
 public:
  ModelResidual(const Description& model, const Harmonics& harmonics)
      : system_(system_as_given(model, harmonics)),
        harmonics_(harmonics),
        formulas_(system_.formulas),
        linear_(linear_part(system_, harmonics, Form::forced)),
        elements_(system_, harmonics),
        scalars_(system_.scalars),
        motion_(system_.size * harmonics.size()) {}

  Index size() const { return system_.inputs.cols() * harmonics_.size(); }
  const Status& status() const { return status_; }

  const Eigen::VectorXd& evaluate(ConstView u, double omega) {
    require(u.size() == size(), "there are ", size(), " unknowns, not ", u.size());
    is_evaluated_ = true;
    scalars_[omega_scalar] = omega;
    formulas_.evaluate(scalars_.data());
    status_ = check_frequency(omega);
    if (status_) status_ = elements_.evaluate(u.data(), scalars_.data(), formulas_, Derivatives::motion);
    if (!status_) return undefined(value_);
    linear_->update(formulas_);
    linear_->factor();
    motion_.setZero();
    add_loads(system_, harmonics_, formulas_, jet_value, 1, motion_.data());
    spread(system_.outputs, -1, elements_.forces().data(), harmonics_, motion_.data());
    respond(motion_, inputs_);
    value_.resize(size());
    for (Index i = 0; i < size(); ++i) value_[i] = u[i] - inputs_[i];
    if (!all_finite(value_)) status_ = {Outcome::not_finite, "the residual is not finite"};
    return status_ ? value_ : undefined(value_);
  }

  const Eigen::MatrixXd& jacobian() {
    require_evaluated();
    jacobian_.resize(size(), size());
    fill(jacobian_, status_ ? 0 : std::nan(""));
    if (status_) elements_.add_condensed(linear_->receptance(), jacobian_);
    return jacobian_;
  }

  const Eigen::VectorXd& by_omega() { return differentiate(group("omega"), by_omega_); }
  const Eigen::VectorXd& by_parameter(std::string_view name) { return differentiate(group(name), by_parameter_); }

  void set(std::string_view name, double value) {
    require(std::isfinite(value), "the parameter '", name, "' cannot be ", value);
    require(name != "omega", "omega is an argument of each evaluation");
    for (const int scalar : group(name)) scalars_[scalar] = value;
  }

  Series<double> series(const Direction& direction) const {
    require_evaluated();
    require(bool(status_), "the last evaluation failed: ", status_.reason);
    return series_of(system_, harmonics_, motion_.data(), direction);
  }

 private:
  struct NamedGroup {
    std::string name;
    ScalarGroup scalars;
  };

  void require_evaluated() const { require(is_evaluated_, "the residual has not been evaluated yet"); }

  Status check_frequency(double omega) const {
    constexpr double overshoot = 1.25;  // A reduction's error grows slowly past its range, and a solver may step there.
    const Subspace* subspace = system_.model.subspace.get();
    if (!(omega > 0) || !std::isfinite(omega)) {
      return {Outcome::limit_exceeded, message("omega must be positive and finite, not ", omega)};
    }
    if (subspace != nullptr && omega * harmonics_.highest() > overshoot * subspace->max_frequency) {
      return {Outcome::limit_exceeded, message("the reduction holds only up to ", subspace->max_frequency)};
    }
    return {};
  }

  const ScalarGroup& group(std::string_view name) {
    for (const NamedGroup& known : groups_) {
      if (known.name == name) return known.scalars;
    }
    groups_.push_back({std::string(name), find_scalars(system_.model, name)});
    return groups_.back().scalars;
  }

  const Eigen::VectorXd& undefined(Eigen::VectorXd& result) const {
    result.resize(size());
    fill(result, std::nan(""));
    return result;
  }

  /// Turns forces into the motion S⁻¹ forces, and gives the inputs that it has.
  void respond(Eigen::VectorXd& forces, Eigen::VectorXd& inputs) {
    linear_->solve(forces.data());
    inputs.resize(size());
    collect(system_.inputs, forces.data(), harmonics_, inputs.data());
  }

  /// dR/ds = W_inᵀ S⁻¹ (S' X + W_out F' - loads').
  const Eigen::VectorXd& differentiate(const ScalarGroup& scalars, Eigen::VectorXd& result) {
    require_evaluated();
    if (!status_) return undefined(result);
    unit_.setZero(scalars_.size());
    for (const int scalar : scalars) unit_[scalar] = 1;
    formulas_.vary(unit_.data());
    elements_.vary(unit_.data(), nullptr);
    linear_->update(formulas_);
    forces_.setZero(elements_.forces().size());
    change_.setZero(motion_.size());
    elements_.add_variation(formulas_, forces_.data());
    linear_->add_product(jet_u, motion_.data(), change_.data());
    spread(system_.outputs, 1, forces_.data(), harmonics_, change_.data());
    add_loads(system_, harmonics_, formulas_, jet_u, -1, change_.data());
    respond(change_, result);
    return result;
  }

  const System system_;
  Harmonics harmonics_;
  Formulas formulas_;
  std::unique_ptr<LinearPart> linear_;
  ElementForces elements_;
  std::vector<NamedGroup> groups_;  // The names that were asked for.
  Status status_;
  bool is_evaluated_ = false;
  Eigen::VectorXd scalars_, motion_, unit_, change_, forces_, value_, inputs_, by_omega_, by_parameter_;
  Eigen::MatrixXd jacobian_;
};

}  // namespace detail

EVENTHB_INLINE Residual::Residual(const Model& model, const Harmonics& harmonics)
    : work_(std::make_unique<detail::ModelResidual>(model.description(), harmonics)) {}
EVENTHB_INLINE Residual::Residual(Residual&& other) noexcept = default;
EVENTHB_INLINE Residual& Residual::operator=(Residual&& other) noexcept = default;
EVENTHB_INLINE Residual::~Residual() = default;

EVENTHB_INLINE const Eigen::VectorXd& Residual::operator()(const Eigen::Ref<const Eigen::VectorXd>& u, double omega) {
  return work_->evaluate(u, omega);
}
EVENTHB_INLINE Eigen::Index Residual::size() const { return work_->size(); }
EVENTHB_INLINE const Status& Residual::status() const { return work_->status(); }
EVENTHB_INLINE const Eigen::MatrixXd& Residual::jacobian() { return work_->jacobian(); }
EVENTHB_INLINE const Eigen::VectorXd& Residual::by_omega() { return work_->by_omega(); }
EVENTHB_INLINE const Eigen::VectorXd& Residual::by_parameter(std::string_view name) {
  return work_->by_parameter(name);
}
EVENTHB_INLINE void Residual::set(std::string_view name, double value) { work_->set(name, value); }
EVENTHB_INLINE Series<double> Residual::series(const Direction& direction) const { return work_->series(direction); }

}  // namespace eventhb
