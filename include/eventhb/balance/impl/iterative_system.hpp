#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "eventhb/balance/detail/iterative_system.hpp"
#include "eventhb/support/detail/linkage.hpp"
#include "eventhb/support/detail/parallel.hpp"

namespace eventhb::detail {

EVENTHB_INLINE bool IterativeSystem::suits(const Balance& balance) {
  const System& system = *balance.system();
  const Eigen::Index inputs = system.inputs.cols(), m = balance.harmonics().size();
  // Few elements keep the dense solver at any order, since corners and branch points need its determinant.
  return inputs >= 48 && inputs * m >= (m == 1 ? 300 : 500) && 2 * system.size <= inputs * std::max<Eigen::Index>(m, 4);
}

EVENTHB_INLINE IterativeSystem::IterativeSystem(Balance& balance)
    : balance_(&balance), inputs_(balance.system()->inputs), outputs_(balance.system()->outputs) {
  if (outputs_.cols() == inputs_.cols() && outputs_ == inputs_) outputs_.resize(0, 0);
  for (const int n : balance.harmonics().list()) blocks_.push_back({balance.harmonics().find(n), n == 0});
}

EVENTHB_INLINE Determinant IterativeSystem::factor(const Eigen::MatrixXd& columns, const Eigen::MatrixXd& rows) {
  columns_ = columns;
  rows_ = rows;
  is_current_ = false;
  const double price = 5 + static_cast<double>(inputs_.rows()) / 6;
  if (weights_.size() == 0 || wasted_ > price) renew();
  if (eliminate_border()) return {Determinant::unknown};
  if (is_current_) return {Determinant::singular};
  renew();
  return {eliminate_border() ? Determinant::unknown : Determinant::singular};
}

EVENTHB_INLINE void IterativeSystem::renew() {
  const Eigen::Index size = inputs_.rows(), m = balance_->harmonics().size();
  // Column j holds, for each coordinate, the series of factors by which S takes coordinate j to it.
  Eigen::MatrixXd stiffness = Eigen::MatrixXd::Zero(size * m, size);
  Eigen::VectorXd unit = Eigen::VectorXd::Zero(size * m);
  for (Eigen::Index j = 0; j < size; ++j) {
    for (const Block& block : blocks_) unit[j * m + block.first] = 1;
    balance_->stiffness().add_product(jet_value, unit.data(), stiffness.col(j).data());
    unit.segment(j * m, m).setZero();
  }
  Eigen::VectorXd gross = Eigen::VectorXd::Zero(size);
  balance_->stiffness().add_gross_product(Eigen::VectorXd::Ones(size).eval().data(), gross.data());
  lift_.setZero(size);
  for (Eigen::Index i = 0; i < size && blocks_[0].is_mean; ++i) {
    if (std::abs(stiffness(i * m, i)) < least_pivot * gross[i]) lift_[i] = least_pivot * gross[i];
  }
  for_each_in_parallel(blocks_.size(), true, [&](std::size_t b) { factor_block(blocks_[b], stiffness, gross); });
  weights_ = blocks_[blocks_.size() > 1 && blocks_[0].is_mean ? 1 : 0].scales.transpose().replicate(m, 1).reshaped();
  is_current_ = true;
  fresh_rate_ = wasted_ = 0;
}

EVENTHB_INLINE void IterativeSystem::factor_block(Block& block, const Eigen::MatrixXd& stiffness,
                                                  const Eigen::VectorXd& gross) const {
  const Eigen::Index size = inputs_.rows(), m = balance_->harmonics().size();
  const Eigen::MatrixXd& outputs = outputs_.size() > 0 ? outputs_ : inputs_;
  const auto& slots = balance_->system()->elements;
  // The real (0) or imaginary (1) part of this harmonic of S + W_out J W_inᵀ.
  const auto part = [&](Eigen::Index imaginary) {
    Eigen::MatrixXd forces = Eigen::MatrixXd::Zero(size, inputs_.cols());
    for (std::size_t e = 0; e < slots.size(); ++e) {
      const Eigen::MatrixXd& jacobian = balance_->elements().jacobian(e);
      for (Eigen::Index i = 0; i < slots[e].inputs; ++i) {
        for (Eigen::Index o = 0; o < slots[e].outputs; ++o) {
          const Eigen::Index row = o * m + block.first, column = i * m + block.first;
          const double factor = block.is_mean    ? jacobian(row, column)
                                : imaginary == 0 ? (jacobian(row, column) + jacobian(row + 1, column + 1)) / 2
                                                 : (jacobian(row + 1, column) - jacobian(row, column + 1)) / 2;
          forces.col(slots[e].first_input + i) += factor * outputs.col(slots[e].first_output + o);
        }
      }
    }
    Eigen::MatrixXd matrix = stiffness(Eigen::seqN(block.first + imaginary, size, m), Eigen::indexing::all);
    if (!forces.isZero(0)) matrix.noalias() += forces * inputs_.transpose();
    return matrix;
  };
  Eigen::MatrixXd real = part(0);
  block.scales = (real.diagonal().cwiseAbs() + gross).unaryExpr([](double d) { return d > 0 ? 1 / std::sqrt(d) : 1; });
  const auto scaled = [&](const Eigen::MatrixXd& a) -> Eigen::MatrixXd {
    return block.scales.asDiagonal() * a * block.scales.asDiagonal();
  };
  // A little stiffness or damping keeps P regular where only the border makes the system so.
  if (block.is_mean) {
    real.diagonal() += least_pivot * gross;
    block.real.compute(scaled(real));
    return;
  }
  Eigen::MatrixXd imaginary = part(1);
  imaginary.diagonal() -= 1e-6 * gross;
  Eigen::MatrixXcd matrix(size, size);
  matrix.real() = scaled(real);
  matrix.imag() = scaled(imaginary);
  block.complex.compute(matrix);
}

EVENTHB_INLINE void IterativeSystem::solve_blocks(double* motion) const {
  Eigen::Map<Eigen::MatrixXd> series(motion, balance_->harmonics().size(), inputs_.rows());
  for_each_in_parallel(blocks_.size(), inputs_.rows() > 200, [&](std::size_t b) {
    const Block& block = blocks_[b];
    const Eigen::VectorXd cosines = series.row(block.first).transpose().cwiseProduct(block.scales);
    if (block.is_mean) {
      series.row(0) = block.real.solve(cosines).eval().cwiseProduct(block.scales);
      return;
    }
    Eigen::VectorXcd phasors(cosines.size());
    phasors.real() = cosines;
    phasors.imag() = series.row(block.first + 1).transpose().cwiseProduct(block.scales);
    phasors = block.complex.solve(phasors).eval();
    series.row(block.first) = phasors.real().cwiseProduct(block.scales);
    series.row(block.first + 1) = phasors.imag().cwiseProduct(block.scales);
  });
}

EVENTHB_INLINE bool IterativeSystem::eliminate_border() {
  const Eigen::Index k = columns_.cols();
  responses_ = columns_;
  if (k == 0) return true;
  for (Eigen::Index j = 0; j < k; ++j) solve_blocks(responses_.col(j).data());
  const Eigen::MatrixXd schur =
      rows_.bottomRows(k).transpose() - rows_.topRows(balance_->size()).transpose() * responses_;
  return schur_.factor(schur).sign != Determinant::singular;
}

EVENTHB_INLINE void IterativeSystem::precondition(Eigen::VectorXd& vector) {
  const Eigen::Index n = balance_->size(), k = columns_.cols();
  solve_blocks(vector.data());
  if (k == 0) return;
  for (Eigen::Index j = 0; j < k; ++j) vector[n + j] -= rows_.col(j).head(n).dot(vector.head(n));
  schur_.solve(vector.tail(k));
  for (Eigen::Index j = 0; j < k; ++j) vector.head(n) -= vector[n + j] * responses_.col(j);
}

EVENTHB_INLINE void IterativeSystem::multiply(const Eigen::VectorXd& vector, Eigen::VectorXd& result) {
  const Eigen::Index n = balance_->size(), m = balance_->harmonics().size(), size = inputs_.rows();
  const Eigen::MatrixXd& outputs = outputs_.size() > 0 ? outputs_ : inputs_;
  const Eigen::Map<const Eigen::MatrixXd> motion(vector.data(), m, size);
  const Eigen::MatrixXd inputs = motion * inputs_;
  Eigen::MatrixXd forces = Eigen::MatrixXd::Zero(m, outputs.cols());
  balance_->elements().add_product(inputs.data(), forces.data());
  result.resize(vector.size());
  Eigen::Map<Eigen::MatrixXd> series(result.data(), m, size);
  series.noalias() = forces * outputs.transpose();
  series.row(0) += motion.row(0).cwiseProduct(lift_.transpose());
  balance_->stiffness().add_product(jet_value, vector.data(), result.data());
  for (Eigen::Index j = 0; j < columns_.cols(); ++j) {
    result.head(n) += vector[n + j] * columns_.col(j);
    result[n + j] = rows_.col(j).dot(vector);
  }
}

// Returns the relative residual that it reached.
EVENTHB_INLINE double IterativeSystem::iterate(const Eigen::VectorXd& right, double tolerance,
                                               Eigen::VectorXd& solution) {
  const Eigen::Index n = balance_->size(), k = columns_.cols();
  const auto norm = [&](const auto& forces) { return forces.head(n).cwiseProduct(weights_).norm(); };
  Eigen::VectorXd step, product;
  // The motion that P gives for scaled forces, with the border's equations left as they are.
  const auto respond = [&](const Eigen::VectorXd& forces) {
    step.setZero(n + k);
    step.head(n) = forces.cwiseQuotient(weights_);
    precondition(step);
  };
  const auto apply = [&](Eigen::VectorXd& forces) {
    respond(forces);
    multiply(step, product);
    forces = product.head(n).cwiseProduct(weights_);
  };

  precondition(solution = right);
  double scale = norm(right) + 1e-5 * solution.head(n).cwiseQuotient(weights_).norm();
  for (Eigen::Index j = 0; j < k; ++j) scale += std::abs(solution[n + j]) * norm(columns_.col(j));
  if (scale == 0) return 0;
  double left = std::numeric_limits<double>::infinity();
  int iterations = 0;
  for (int restart = 0;; ++restart) {
    multiply(solution, product);
    Eigen::VectorXd defect = (right - product).head(n).cwiseProduct(weights_);
    const double before = std::exchange(left, defect.norm() / scale);
    if (!(left > 2 * tolerance && left < before / 2) || restart == (is_current_ ? 8 : 2)) break;
    iterations += gmres_.solve(apply, defect, tolerance * scale, is_current_ ? 300 : 100).iterations;
    respond(defect);
    solution += step;
  }
  const double digits = std::max(1.0, -std::log10(tolerance));
  if (is_current_) fresh_rate_ = std::max(fresh_rate_, iterations / digits);
  wasted_ += std::max(0.0, iterations - fresh_rate_ * digits);
  return left;
}

EVENTHB_INLINE bool IterativeSystem::solve(VectorOut vector, double tolerance) {
  const Eigen::VectorXd right = vector;
  Eigen::VectorXd solution;
  const double acceptable = std::max(10 * tolerance, 1e-7);  // Rounding may allow no less.
  bool has_converged = iterate(right, tolerance, solution) <= acceptable;
  if (!has_converged && !is_current_) {
    renew();
    has_converged = eliminate_border() && iterate(right, tolerance, solution) <= acceptable;
  }
  if (!has_converged) {
    vector.setConstant(std::numeric_limits<double>::quiet_NaN());
    return false;
  }
  vector = solution;
  const Eigen::Index n = balance_->size(), m = balance_->harmonics().size();
  double lifted = 0;
  for (Eigen::Index i = 0; i < lift_.size(); ++i)
    lifted = std::hypot(lifted, lift_[i] * solution[i * m] * weights_[i * m]);
  return columns_.cols() > 0 || lifted <= 1e-4 * right.head(n).cwiseProduct(weights_).norm();
}

}  // namespace eventhb::detail
