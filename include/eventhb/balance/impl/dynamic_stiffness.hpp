#pragma once

#include <algorithm>
#include <cmath>

#include "eventhb/balance/detail/dynamic_stiffness.hpp"
#include "eventhb/balance/detail/kernels.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb::detail {

/// The conjugate of λ / ω.
inline JetOf<Complex> unit_rate(Form form, const JetOf<double>& zeta) {
  if (form != Form::complex) return {Complex(0, -1), 0, 0, 0};
  const double z = zeta[jet_value], root = std::sqrt(1 - z * z);
  const Complex slope(-1, z / root), curvature(0, 1 / (root * root * root));
  return {Complex(-z, -root), slope * zeta[jet_u], slope * zeta[jet_v], curvature * (zeta[jet_u] * zeta[jet_v])};
}

inline void add_jet(const JetOf<double>& factor, const JetOf<Complex>& jet, JetOf<Complex>& to) {
  const JetOf<Complex> product = jet_product(factor, jet);
  for (std::size_t part = 0; part < to.size(); ++part) to[part] += product[part];
}

/// Turns the largest sizes of rows or columns into their scales. An empty one takes that of the largest.
inline void invert_sizes(std::vector<double>& sizes) {
  const double largest = largest_size(sizes.data(), static_cast<Eigen::Index>(sizes.size()));
  for (double& size : sizes) size = 1 / (size > 0 ? size : largest > 0 ? largest : 1);
}

EVENTHB_INLINE Complex DynamicStiffness::Weight::at(int n, JetPart part) const {
  const double order = n;
  return n == 0 ? mean[part] : constant[part] + order * (linear[part] + order * quadratic[part]);
}

// The mean of a free body has no scale of its own, so it takes that of the first harmonic.
EVENTHB_INLINE double DynamicStiffness::Weight::gross(int n) const {
  const double order = std::max(n, 1), fixed = std::max(n == 0 ? rough_size(mean[0]) : 0, rough_size(constant[0]));
  return fixed + order * (rough_size(linear[0]) + order * rough_size(quadratic[0]));
}

EVENTHB_INLINE DynamicStiffness::DynamicStiffness(const System& system, Harmonics harmonics, Form form)
    : system_(&system),
      harmonics_(std::move(harmonics)),
      form_(form),
      weights_(system.matrices.size()),
      diagonals_(system.size * weights_.size()),
      inverse_(system.size * harmonics_.size()),
      factors_(harmonics_.size()),
      series_(harmonics_.size()),
      motion_(inverse_.size()),
      phasors_(system.size) {
  bool mean_is_diagonal = true, others_are_diagonal = true;
  for (const System::Term& term : system.terms) {
    const Sparse& matrix = *system.matrices[term.matrix];
    for (Eigen::Index i = 0; i < system.size; ++i) diagonals_[i * weights_.size() + term.matrix] = matrix.coeff(i, i);
    if (is_diagonal(matrix)) continue;
    if (term.role == Role::stiffness || term.role == Role::ground) mean_is_diagonal = false;
    if (term.role != Role::ground) others_are_diagonal = false;
  }
  for (const int n : harmonics_.list()) {
    Block& block = blocks_.emplace_back();
    block.harmonic = n;
    block.first = harmonics_.find(n);
    block.is_diagonal = n == 0 ? mean_is_diagonal : others_are_diagonal;
    block.weights.assign(weights_.size(), std::nan(""));
  }
}

EVENTHB_INLINE void DynamicStiffness::update(const Formulas& formulas) {
  const JetOf<Complex> one{1, 0, 0, 0};
  const JetOf<Complex> rate = jet_product(formulas.omega(), unit_rate(form_, formulas.zeta()));
  std::fill(weights_.begin(), weights_.end(), Weight{});
  for (const System::Term& term : system_->terms) {
    const JetOf<double>& factor = formulas[term.formula];
    Weight& weight = weights_[term.matrix];
    if (term.role == Role::mass) add_jet(factor, jet_product(rate, rate), weight.quadratic);
    if (term.role == Role::damping) add_jet(factor, rate, weight.linear);
    if (term.role == Role::stiffness) add_jet(factor, one, weight.constant);
    if (term.role == Role::stiffness || term.role == Role::ground) add_jet(factor, one, weight.mean);
    if (term.role == Role::structural_damping) add_jet(factor, {Complex(0, -1), 0, 0, 0}, weight.constant);
    if (term.role == Role::mass && form_ == Form::periodic) {
      const JetOf<double> decay = jet_product(formulas.zeta(), formulas.omega());
      add_jet(jet_product(JetOf<double>{-2, 0, 0, 0}, jet_product(factor, decay)), rate, weight.linear);
    }
  }
}

EVENTHB_INLINE void DynamicStiffness::add_product(JetPart part, const double* x, double* to) {
  const Eigen::Index m = harmonics_.size();
  for (std::size_t k = 0; k < weights_.size(); ++k) {
    for (const Block& block : blocks_) {
      const Complex weight = weights_[k].at(block.harmonic, part);
      factors_[block.first] = weight.real();
      if (block.harmonic > 0) factors_[block.first + 1] = weight.imag();
    }
    if (std::all_of(factors_.begin(), factors_.end(), [](double factor) { return factor == 0; })) continue;
    for (Eigen::Index j = 0; j < system_->size; ++j) {
      std::fill(series_.begin(), series_.end(), 0.0);
      add_filtered(factors_.data(), x + j * m, m, series_.data());
      for (Sparse::InnerIterator entry(*system_->matrices[k], j); entry; ++entry) {
        add_multiple(entry.value(), series_.data(), m, to + entry.row() * m);
      }
    }
  }
}

EVENTHB_INLINE void DynamicStiffness::add_gross_product(const double* sizes, double* to) const {
  for (std::size_t k = 0; k < weights_.size(); ++k) {
    const double weight = harmonics_.highest() > 0 ? weights_[k].gross(0) : rough_size(weights_[k].mean[jet_value]);
    for (Eigen::Index j = 0; j < system_->size; ++j) {
      for (Sparse::InnerIterator entry(*system_->matrices[k], j); entry; ++entry) {
        to[entry.row()] += weight * std::abs(entry.value()) * sizes[j];
      }
    }
  }
}

EVENTHB_INLINE void DynamicStiffness::factor() {
  for (Block& block : blocks_) {
    // A lifted mean takes its scale from the frequency.
    bool has_changed = block.is_diagonal && block.is_lifted;
    for (std::size_t k = 0; k < weights_.size(); ++k) {
      const Complex weight = weights_[k].at(block.harmonic, jet_value);
      has_changed = std::exchange(block.weights[k], weight) != weight || has_changed;
    }
    if (!has_changed) continue;
    has_receptance_ = false;
    block.is_diagonal ? factor_diagonal(block) : factor_dense(block);
  }
}

EVENTHB_INLINE void DynamicStiffness::factor_diagonal(Block& block) {
  const std::size_t count = weights_.size(), size = phasors_.size();
  block.row_scales.assign(size, 0);
  for (std::size_t k = 0; k < count; ++k) {
    const double gross = weights_[k].gross(block.harmonic);
    for (std::size_t i = 0; i < size; ++i) block.row_scales[i] += gross * std::abs(diagonals_[i * count + k]);
  }
  invert_sizes(block.row_scales);
  Pivots pivots(least_pivot);
  LogProduct scales;
  for (std::size_t i = 0; i < size; ++i) {
    Complex entry = 0;
    for (std::size_t k = 0; k < count; ++k) entry += block.weights[k] * diagonals_[i * count + k];
    const double scale = block.row_scales[i];
    if (block.harmonic == 0 && rough_size(scale * entry) < least_pivot) entry = 0;  // To be lifted upwards.
    const Complex inverse = scale * pivots.invert(scale * entry);
    scales.multiply(1 / scale);
    double* place = &inverse_[i * harmonics_.size() + block.first];
    place[0] = inverse.real();
    if (block.harmonic > 0) place[1] = inverse.imag();
  }
  block.determinant = pivots.determinant();
  block.determinant.log_size += scales.logarithm();
  block.is_lifted = pivots.lifted() > 0;
}

EVENTHB_INLINE void DynamicStiffness::factor_dense(Block& block) {
  const auto for_each_entry = [&](auto visit) {
    for (std::size_t k = 0; k < weights_.size(); ++k) {
      const double gross = weights_[k].gross(block.harmonic);
      for (Eigen::Index j = 0; j < system_->size; ++j) {
        for (Sparse::InnerIterator entry(*system_->matrices[k], j); entry; ++entry) {
          visit(entry.row(), j, block.weights[k] * entry.value(), gross * std::abs(entry.value()));
        }
      }
    }
  };
  std::vector<double>&rows = block.row_scales, &columns = block.column_scales;
  rows.assign(phasors_.size(), 0);
  columns.assign(phasors_.size(), 0);
  for_each_entry([&](auto i, auto, Complex, double size) { rows[i] = std::max(rows[i], size); });
  invert_sizes(rows);
  for_each_entry([&](auto i, auto j, Complex, double size) { columns[j] = std::max(columns[j], rows[i] * size); });
  invert_sizes(columns);
  const auto factor_with = [&](double shift) {
    const ViewOf<Complex> matrix = block.lu.reset(system_->size);
    for (std::size_t i = 0; i < rows.size(); ++i) matrix(i, i) = shift;
    for_each_entry([&](auto i, auto j, Complex value, double) { matrix(i, j) += rows[i] * columns[j] * value; });
    block.determinant = block.lu.factor_in_place(least_pivot);
  };
  factor_with(0);
  block.is_lifted = block.lu.pivots().lifted() > 0;
  // A loose body must move with its load, which soft springs ensure and a lifted pivot of either sign does not.
  if (block.harmonic == 0 && block.is_lifted) factor_with(2 * least_pivot);
  LogProduct scales;
  for (std::size_t i = 0; i < rows.size(); ++i) scales.multiply(1 / (rows[i] * columns[i]));
  block.determinant.log_size += scales.logarithm();
  // The diagonal pass of `solve` is to leave this harmonic as it is.
  for (std::size_t i = 0; i < rows.size(); ++i) inverse_[i * harmonics_.size() + block.first] = 1;
}

EVENTHB_INLINE void DynamicStiffness::solve(double* x, bool transposed) {
  const Eigen::Index m = harmonics_.size();
  for (Eigen::Index i = 0; i < system_->size; ++i) {
    std::copy_n(x + i * m, m, series_.begin());
    std::fill_n(x + i * m, m, 0.0);
    add_filtered(&inverse_[i * m], series_.data(), m, x + i * m, transposed ? -1 : 1);
  }
  for (const Block& block : blocks_) {
    if (!block.is_diagonal) solve_dense(block, x + block.first, transposed);
  }
}

EVENTHB_INLINE void DynamicStiffness::solve_dense(const Block& block, double* x, bool transposed) {
  const std::size_t m = harmonics_.size();
  const std::vector<double>& before = transposed ? block.column_scales : block.row_scales;
  const std::vector<double>& after = transposed ? block.row_scales : block.column_scales;
  for (std::size_t i = 0; i < phasors_.size(); ++i) {
    phasors_[i] = before[i] * Complex(x[i * m], block.harmonic > 0 ? x[i * m + 1] : 0);
  }
  transposed ? block.lu.solve_adjoint(phasors_) : block.lu.solve(phasors_);
  for (std::size_t i = 0; i < phasors_.size(); ++i) {
    x[i * m] = after[i] * phasors_[i].real();
    if (block.harmonic > 0) x[i * m + 1] = after[i] * phasors_[i].imag();
  }
}

EVENTHB_INLINE const Eigen::MatrixXd& DynamicStiffness::receptance() {
  if (std::exchange(has_receptance_, true)) return receptance_;
  const Eigen::Index m = harmonics_.size(), inputs = system_->inputs.cols();
  receptance_.resize(m, inputs * system_->outputs.cols());
  for (Eigen::Index j = 0; j < system_->outputs.cols(); ++j) {
    std::fill(motion_.begin(), motion_.end(), 0.0);
    for (Sparse::InnerIterator entry(system_->outputs, j); entry; ++entry) {
      for (const Block& block : blocks_) motion_[entry.row() * m + block.first] = entry.value();
    }
    solve(motion_.data());
    collect(system_->inputs, motion_.data(), m, &receptance_(0, j * inputs));
  }
  return receptance_;
}

EVENTHB_INLINE bool DynamicStiffness::is_lifted() const {
  return std::any_of(blocks_.begin(), blocks_.end(), [](const Block& block) { return block.is_lifted; });
}

EVENTHB_INLINE double DynamicStiffness::log_determinant() const {
  double sum = 0;
  for (const Block& block : blocks_) sum += (block.harmonic > 0 ? 2 : 1) * block.determinant.log_size;
  return sum;
}

EVENTHB_INLINE void add_loads(const System& system, const Harmonics& harmonics, const Formulas& formulas, JetPart part,
                              double factor, double* to) {
  for (Eigen::Index j = 0; j < system.load_directions.cols(); ++j) {
    const System::LoadTerm& load = system.loads[j];
    const int first = harmonics.find(load.harmonic);
    const double pair[] = {formulas[load.cosine][part], formulas[load.sine][part]};
    for (Sparse::InnerIterator entry(system.load_directions, j); entry && first >= 0; ++entry) {
      add_multiple(factor * entry.value(), pair, load.harmonic > 0 ? 2 : 1,
                   to + entry.row() * harmonics.size() + first);
    }
  }
}

EVENTHB_INLINE void require_loaded_harmonics(const Description& model, const Harmonics& harmonics) {
  for (const Load& load : model.loads) {
    require(load.harmonic == 0 || harmonics.find(load.harmonic) >= 0, "a load is on harmonic ", load.harmonic,
            ", which the harmonics leave out");
  }
}

}  // namespace eventhb::detail
