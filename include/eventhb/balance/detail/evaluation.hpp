// The harmonic balance equations at one point, in the system's coordinates. For each harmonic n:
//
//     R_n(X, s) = S_n(s) X_n + W_out F_n(W_inᵀ X, s) - loads_n(s) = 0.
//
// A point is z = [X; s]: the coefficients of each coordinate in turn, then all scalars (ω, ζ, the named parameters).
// Directions have the same layout, so any of the scalars can be an unknown. A BorderedSolver solves with the Jacobian.
#pragma once

#include <cstdint>
#include <cstring>
#include <memory>

#include "eventhb/balance/detail/element_forces.hpp"
#include "eventhb/balance/detail/form.hpp"
#include "eventhb/balance/detail/linear_part.hpp"
#include "eventhb/balance/detail/loads.hpp"

namespace eventhb::detail {

/// Comes from `Balance::at`. It holds its workspace, and allocates nothing once it is warm.
class Evaluation {
 public:
  Evaluation(const Evaluation&) = delete;
  Evaluation& operator=(const Evaluation&) = delete;

  const std::shared_ptr<const System>& system() const { return system_; }
  const Harmonics& harmonics() const { return harmonics_; }
  Form form() const { return form_; }
  /// The number of equations and of entries of X. The scalar i is entry `size() + i` of a point.
  Index size() const { return residual_.size(); }

  /// After a failure only the point may be used.
  const Status& status() const { return status_; }
  /// Changes whenever the equations are really evaluated.
  std::uint64_t serial() const { return serial_; }
  const Eigen::VectorXd& point() const { return point_; }
  const Eigen::VectorXd& residual() const { return residual_; }
  const ElementForces& elements() const { return elements_; }
  LinearPart& linear() { return *linear_; }

  /// The largest entry of a residual relative to the terms of its equation, if X has entries of these sizes.
  double backward_error(ConstView residual, ConstView sizes) const {
    const Index m = harmonics_.size();
    for (Index i = 0; i < system_->size; ++i) sizes_[i] = largest_size(&sizes[i * m], m);
    gross_.setZero();
    // On a wheel the lowest vibration and the mean have other matrices, and either may lack a term.
    const std::vector<int>& list = harmonics_.list();
    linear_->add_gross_product(sizes_.data(), gross_.data(), list[0]);
    if (system_->model.is_cyclic() && list.size() > 1)
      linear_->add_gross_product(sizes_.data(), gross_.data(), list[1]);
    for (std::size_t e = 0; e < system_->elements.size(); ++e) add_gross_force(e);
    for (Index j = 0; j < system_->load_directions.cols(); ++j) {
      const System::LoadTerm& load = system_->loads[j];
      const double amplitude = std::abs(formulas_[load.cosine][jet_value]) + std::abs(formulas_[load.sine][jet_value]);
      if (harmonics_.find(load.harmonic) >= 0)
        add_gross_direction(amplitude, system_->load_directions, j, gross_.data());
    }
    double error = 0;
    for (Index i = 0; i < system_->size; ++i) {
      if (const double left = largest_size(&residual[i * m], m); left > 0) error = std::max(error, left / gross_[i]);
    }
    return error;
  }

  /// R'[v]. A direction of `size()` entries holds the scalars.
  void product(ConstView v, View result) {
    clear(result);
    linear_->add_product(jet_value, v.data(), result.data());
    elements_.add_product(inputs_of(v), forces_.data());
    if (v.size() > size()) add_variation(&v[size()], result.data());
    add_forces(forces_, result);
  }

  /// dR/ds for scalars that move together.
  void column(const ScalarGroup& scalars, View result) {
    clear(result);
    if (scalars.empty()) return;
    unit_.setZero();
    for (const int scalar : scalars) unit_[scalar] = 1;
    add_variation(unit_.data(), result.data());
    add_forces(forces_, result);
  }

  /// Does the work of R''[u, ·]. The status is `not_smooth` where a transition grazes.
  Status differentiate(ConstView u) {
    require_entries("direction", u);
    direction_.resize(u.size());
    copy(u, direction_);
    formulas_.vary(&u[size()]);
    elements_.vary(&u[size()], nullptr);
    return elements_.differentiate(inputs_of(u), formulas_);
  }

  /// R''[u, v] for the last u. Both directions have all the entries of a point.
  void second(ConstView v, View result) {
    require_entries("direction", v);
    vary(&direction_[size()], &v[size()]);
    clear(result);
    linear_->add_product(jet_uv, point_.data(), result.data());
    linear_->add_product(jet_u, v.data(), result.data());
    linear_->add_product(jet_v, direction_.data(), result.data());
    elements_.add_second(inputs_of(v), formulas_, forces_.data());
    add_forces(forces_, result);
    add_loads(*system_, harmonics_, formulas_, jet_uv, -1, result.data());
  }

 private:
  friend class Balance;

  Evaluation(const std::shared_ptr<const System>& system, const Harmonics& harmonics, Form form,
             std::unique_ptr<LinearPart> linear)
      : system_(system),
        harmonics_(harmonics),
        form_(form),
        formulas_(system->formulas),
        linear_(std::move(linear)),
        elements_(*system, harmonics),
        residual_(system->size * harmonics.size()),
        point_(size() + system->scalars.size()),
        inputs_(system->inputs.cols() * harmonics.size()),
        forces_(elements_.forces().size()),
        unit_(system->scalars.size()),
        sizes_(system->size),
        gross_(system->size),
        input_sizes_(system->inputs.cols()) {}

  void require_entries(const char* name, ConstView vector) const {
    require(vector.size() == point_.size(), "a ", name, " has ", vector.size(), " entries, not ", point_.size());
  }

  void move_to(ConstView point, Derivatives wanted) {
    require_entries("point", point);
    // What failed with derivatives may succeed without.
    const bool suffices = wanted == derivatives_ || (wanted < derivatives_ && status_);
    if (is_complete_ && suffices && std::memcmp(point.data(), point_.data(), point_.size() * sizeof(double)) == 0)
      return;
    is_complete_ = false;
    ++serial_;
    if (point.data() != point_.data()) copy(point, point_);
    derivatives_ = wanted;
    status_ = evaluate();
    is_complete_ = true;
  }

  void release() {
    if (elements_.release()) is_complete_ = false;
  }

  Status evaluate() {
    const double* scalars = &point_[size()];
    if (!all_finite(point_)) return {Outcome::not_finite, "the unknowns are not finite"};
    if (!(scalars[omega_scalar] > 0)) return {Outcome::limit_exceeded, "the frequency has fallen to zero"};
    if (form_ == Form::complex && std::abs(scalars[zeta_scalar]) >= 1) {
      return {Outcome::limit_exceeded, "the damping ratio has reached 1"};
    }
    formulas_.evaluate(scalars);
    linear_->update(formulas_);
    if (Status status = elements_.evaluate(inputs_of(point_), scalars, formulas_, derivatives_); !status) return status;
    residual_.setZero();
    linear_->add_product(jet_value, point_.data(), residual_.data());
    add_forces(elements_.forces(), residual_);
    add_loads(*system_, harmonics_, formulas_, jet_value, -1, residual_.data());
    return all_finite(residual_) ? Status{} : Status{Outcome::not_finite, "the residual is not finite"};
  }

  /// W_inᵀ motion.
  const double* inputs_of(ConstView motion) {
    collect(system_->inputs, motion.data(), harmonics_, inputs_.data());
    return inputs_.data();
  }

  /// to += W_out forces.
  void add_forces(const Eigen::VectorXd& forces, View to) const {
    spread(system_->outputs, 1, forces.data(), harmonics_, to.data());
  }

  /// A derivative is summed in two places: on the coordinates, and in `forces_` on the elements' outputs.
  void clear(View result) {
    fill(result, 0);
    forces_.setZero();
  }

  void vary(const double* u, const double* v) {
    formulas_.vary(u, v);
    elements_.vary(u, v);
    linear_->update(formulas_);
  }

  void add_variation(const double* scalars, double* to) {
    vary(scalars, nullptr);
    linear_->add_product(jet_u, point_.data(), to);
    elements_.add_variation(formulas_, forces_.data());
    add_loads(*system_, harmonics_, formulas_, jet_u, -1, to);
  }

  /// gross_ += |W_out| (|F| + |J| |W_inᵀ| sizes_) for one element.
  void add_gross_force(std::size_t element) const {
    const System::Slot& slot = system_->elements[element];
    const Index m = harmonics_.size();
    for (Index i = 0; i < slot.inputs; ++i) {
      input_sizes_[i] = 0;
      for (Sparse::InnerIterator entry(system_->inputs.sizes(), slot.first_input + i); entry; ++entry) {
        input_sizes_[i] += std::abs(entry.value()) * sizes_[entry.row()];
      }
    }
    for (Index o = 0; o < slot.outputs; ++o) {
      double force = largest_size(&elements_.forces()[(slot.first_output + o) * m], m);
      // The last coefficient's column tells the size of the block.
      for (Index i = 0; i < slot.inputs; ++i) {
        force += largest_size(&elements_.jacobian(element)(o * m, (i + 1) * m - 1), m) * input_sizes_[i];
      }
      constexpr double harmless_gain = 100;  // The rounding then stays far below every tolerance.
      force *= std::max(1.0, elements_.rounding_gain(element) / harmless_gain);
      add_gross_direction(force, system_->outputs, slot.first_output + o, gross_.data());
    }
  }

  std::shared_ptr<const System> system_;
  Harmonics harmonics_;
  Form form_;
  Formulas formulas_;
  std::unique_ptr<LinearPart> linear_;
  ElementForces elements_;
  Status status_;
  std::uint64_t serial_ = 0;
  Derivatives derivatives_ = Derivatives::none;
  bool is_complete_ = false;  // There has been an evaluation, and no exception broke it off.
  Eigen::VectorXd residual_, point_, direction_, inputs_, forces_, unit_;
  mutable Eigen::VectorXd sizes_, gross_, input_sizes_;
};

}  // namespace eventhb::detail
