#pragma once

#include <cmath>

#include "eventhb/balance/detail/balance.hpp"
#include "eventhb/balance/detail/kernels.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb::detail {

EVENTHB_INLINE Balance::Balance(std::shared_ptr<const System> system, const Harmonics& harmonics, Form form)
    : system_(std::move(system)),
      harmonics_(harmonics),
      form_(form),
      formulas_(system_->formulas),
      stiffness_(*system_, harmonics, form),
      elements_(*system_, harmonics),
      residual_(system_->size * harmonics.size()),
      inputs_(system_->inputs.cols() * harmonics.size()),
      forces_(system_->outputs.cols() * harmonics.size()),
      unit_(system_->scalars.size()) {
  require(!harmonics.is_automatic(), "automatic harmonics cannot be used here: give the highest, or a list");
}

EVENTHB_INLINE Eigen::VectorXd Balance::point_at_rest() const {
  Eigen::VectorXd point = Eigen::VectorXd::Zero(size() + unit_.size());
  for (Eigen::Index i = 0; i < system_->size && harmonics_.has_mean(); ++i)
    point[i * harmonics_.size()] = system_->rest[i];
  point.tail(unit_.size()) = system_->scalars;
  return point;
}

EVENTHB_INLINE Status Balance::evaluate(VectorIn point, Derivatives wanted) {
  require(point.size() == size() + unit_.size(), "a point has ", point.size(), " entries, not ", size() + unit_.size());
  point_ = point;
  const double* scalars = point_.data() + size();
  if (!point_.allFinite()) return {Outcome::not_finite, "the unknowns are not finite"};
  if (!(scalars[omega_scalar] > 0)) return {Outcome::limit_exceeded, "the frequency has fallen to zero"};
  if (form_ == Form::complex && std::abs(scalars[zeta_scalar]) >= 1) {
    return {Outcome::limit_exceeded, "the damping ratio has reached 1"};
  }
  formulas_.evaluate(scalars);
  stiffness_.update(formulas_);
  collect(system_->inputs, point_.data(), harmonics_.size(), inputs_.data());
  if (Status status = elements_.evaluate(inputs_.data(), formulas_, wanted); !status) return status;
  residual_.setZero();
  stiffness_.add_product(jet_value, point_.data(), residual_.data());
  spread(system_->outputs, 1, elements_.forces().data(), harmonics_.size(), residual_.data());
  add_loads(*system_, harmonics_, formulas_, jet_value, -1, residual_.data());
  return residual_.allFinite() ? Status{} : Status{Outcome::not_finite, "the residual is not finite"};
}

EVENTHB_INLINE double Balance::backward_error(VectorIn residual, VectorIn sizes) const {
  const System& system = *system_;
  const Eigen::Index m = harmonics_.size();
  sizes_.resize(system.size);
  gross_.setZero(system.size);
  input_sizes_.setZero(system.inputs.cols());
  const auto add_gross = [&](const Sparse& directions, Eigen::Index j, double force) {
    for (Sparse::InnerIterator entry(directions, j); entry; ++entry)
      gross_[entry.row()] += std::abs(entry.value()) * force;
  };
  for (Eigen::Index i = 0; i < system.size; ++i) sizes_[i] = largest_size(sizes.data() + i * m, m);
  stiffness_.add_gross_product(sizes_.data(), gross_.data());
  for (Eigen::Index j = 0; j < system.inputs.cols(); ++j) {
    for (Sparse::InnerIterator entry(system.inputs, j); entry; ++entry) {
      input_sizes_[j] += std::abs(entry.value()) * sizes_[entry.row()];
    }
  }
  for (std::size_t e = 0; e < system.elements.size(); ++e) {
    const System::Slot& slot = system.elements[e];
    for (int o = 0; o < slot.outputs; ++o) {
      double force = largest_size(&elements_.forces()[(slot.first_output + o) * m], m);
      // The last coefficient's column tells the size of the block.
      for (int i = 0; i < slot.inputs; ++i) {
        force += largest_size(&elements_.jacobian(e)(o * m, (i + 1) * m - 1), m) * input_sizes_[slot.first_input + i];
      }
      add_gross(system.outputs, slot.first_output + o, force);
    }
  }
  for (Eigen::Index j = 0; j < system.load_directions.cols(); ++j) {
    const System::LoadTerm& load = system.loads[j];
    if (harmonics_.find(load.harmonic) < 0) continue;
    add_gross(system.load_directions, j, std::abs(formulas_[load.cosine][0]) + std::abs(formulas_[load.sine][0]));
  }
  double error = 0;
  for (Eigen::Index i = 0; i < system.size; ++i) {
    if (const double left = largest_size(residual.data() + i * m, m); left > 0)
      error = std::max(error, left / gross_[i]);
  }
  return error;
}

EVENTHB_INLINE void Balance::vary(const double* u, const double* v) {
  formulas_.vary(u, v);
  stiffness_.update(formulas_);
}

EVENTHB_INLINE void Balance::add_variation(const double* scalars, double* to) {
  vary(scalars, nullptr);
  stiffness_.add_product(jet_u, point_.data(), to);
  elements_.add_variation(formulas_, forces_.data());
  add_loads(*system_, harmonics_, formulas_, jet_u, -1, to);
}

EVENTHB_INLINE void Balance::product(VectorIn v, VectorOut result) {
  result.setZero();
  forces_.setZero();
  stiffness_.add_product(jet_value, v.data(), result.data());
  collect(system_->inputs, v.data(), harmonics_.size(), inputs_.data());
  elements_.add_product(inputs_.data(), forces_.data());
  if (v.size() > size()) add_variation(v.data() + size(), result.data());
  spread(system_->outputs, 1, forces_.data(), harmonics_.size(), result.data());
}

EVENTHB_INLINE void Balance::column(const ScalarGroup& scalars, VectorOut result) {
  result.setZero();
  if (scalars.empty()) return;
  forces_.setZero();
  unit_.setZero();
  for (const int scalar : scalars) unit_[scalar] = 1;
  add_variation(unit_.data(), result.data());
  spread(system_->outputs, 1, forces_.data(), harmonics_.size(), result.data());
}

EVENTHB_INLINE Status Balance::differentiate(VectorIn u) {
  require(u.size() == point_.size(), "a direction has ", u.size(), " entries, not ", point_.size());
  direction_ = u;
  formulas_.vary(u.data() + size());
  collect(system_->inputs, u.data(), harmonics_.size(), inputs_.data());
  return elements_.differentiate(inputs_.data(), formulas_);
}

EVENTHB_INLINE void Balance::second(VectorIn v, VectorOut result) {
  require(v.size() == direction_.size(), "a direction has ", v.size(), " entries, not ", direction_.size());
  vary(direction_.data() + size(), v.data() + size());
  result.setZero();
  stiffness_.add_product(jet_uv, point_.data(), result.data());
  stiffness_.add_product(jet_u, v.data(), result.data());
  stiffness_.add_product(jet_v, direction_.data(), result.data());
  forces_.setZero();
  collect(system_->inputs, v.data(), harmonics_.size(), inputs_.data());
  elements_.add_second(inputs_.data(), formulas_, forces_.data());
  spread(system_->outputs, 1, forces_.data(), harmonics_.size(), result.data());
  add_loads(*system_, harmonics_, formulas_, jet_uv, -1, result.data());
}

}  // namespace eventhb::detail
