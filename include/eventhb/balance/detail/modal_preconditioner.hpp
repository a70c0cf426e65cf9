// A preconditioner for a structure in modal coordinates, of whose many modes only a few are low enough to vibrate.
//
// The others follow their forces as they would at rest, in every harmonic alike. So a load first meets a SpringModel,
// with the LocalCorrection of each element. What is left of it is then balanced exactly within the lowest modes V of
// that model, with their inertia and all coupling of harmonics: by the matrix Vᵀ (S + W J Wᵀ) V.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "eventhb/balance/detail/local_correction.hpp"
#include "eventhb/balance/detail/preconditioner.hpp"

namespace eventhb::detail {

class ModalPreconditioner final : public Preconditioner {
 public:
  /// As far as that can be told before the frequency is known.
  static bool suits(const System& system, Index coefficients) {
    return coefficients > 1 && system.has_collocated_elements() && system.inputs.dense().size() > 0 &&
           system.has_modal_coordinates() && !system.model.has_growing_basis();
  }

  /// Whether it can be formed here, and its low modes are few enough to pay.
  static bool suits(const Evaluation& evaluation) {
    constexpr Index cheap_unknowns = 800, unknowns_per_coordinate = 2;
    const System& system = *evaluation.system();
    const Index m = evaluation.harmonics().size();
    if (!suits(system, m)) return false;
    const Modes modes(evaluation);
    for (Index i = 0; i < system.size; ++i) {
      if (modes.masses[i] < 0 || modes.diagonal[i] == 0) return false;
    }
    const Index unknowns = std::ssize(modes.lowest) * m;
    return unknowns > 0 && unknowns <= std::max(cheap_unknowns, unknowns_per_coordinate * system.size);
  }

  void renew(Evaluation& evaluation) override {
    evaluation_ = &evaluation;
    const System& system = *evaluation.system();
    const Eigen::MatrixXd& directions = system.inputs.dense();
    const Modes modes(evaluation);
    m_ = evaluation.harmonics().size();
    model_.factor(directions, modes.diagonal, mean_slopes());
    local_.take_flexibilities(system, model_);

    Eigen::VectorXd sizes = vector_from(system.size, [&](Index i) { return std::abs(modes.diagonal[i]); });
    set_springs(sum(modes.stiffnesses, 1, system.diagonal(Role::ground, system.scalars)), sizes);
    find_shapes(modes);
    Eigen::MatrixXd forces = shapes_;
    scale_rows(forces, sizes);
    shape_stiffness_ = transposed_product(shapes_, forces);
    shape_inputs_ = transposed_product(directions, shapes_);
    for (Index j = 0; j < directions.cols(); ++j) {
      for (Index i = 0; i < system.size; ++i) sizes[i] += model_.springs()[j] * directions(i, j) * directions(i, j);
    }
    weights_ = vector_from(system.size * m_, [&](Index i) { return 1 / std::sqrt(sizes[i / m_]); });
    adjust();
  }

  void adjust() override {
    local_.factor(evaluation_->elements(), model_);
    const Index count = shapes_.cols();
    const View matrix = coarse_.reset(count * m_);
    for (Index b = 0; b < count; ++b) add_structure(b, matrix.columns(b * m_, m_));
    for_each_in_parallel(count, true, [&](std::size_t pass) {
      const auto b = static_cast<Index>(pass);
      add_elements(b, matrix.columns(b * m_, m_));
    });
    coarse_.factor_in_place();
  }

  Prices prices() const override {
    // An iteration passes five times over a matrix like W. Factors do so much more arithmetic in the same time.
    constexpr double passes = 5, gain = 2.5, local_price = 2;
    const auto size = static_cast<double>(shapes_.rows()), inputs = static_cast<double>(shape_inputs_.rows());
    const auto m = static_cast<double>(m_), unknowns = m * static_cast<double>(shapes_.cols());
    const double iteration = gain * passes * m * size * inputs;
    const double adjustment = local_price + unknowns * unknowns * (inputs + unknowns) / iteration;
    return {adjustment + inputs * (inputs + 4 * unknowns / m) * (inputs + size) / iteration, adjustment};
  }

  void solve(double* motion, double* inputs) override {
    const View series(motion, m_, shapes_.rows()), input_series(inputs, m_, shape_inputs_.rows());
    Eigen::MatrixXd excess = zeros(m_, series.cols()), forces = zeros(m_, input_series.cols());
    add_multiple(-1, series, excess);

    Eigen::MatrixXd x = transposed(series), u = model_.inputs_under(x);
    const Eigen::MatrixXd extra = local_.forces(u);
    model_.respond(x, u);
    model_.yield_to(extra, x);
    u = transposed_product(evaluation_->system()->inputs.dense(), x);
    copy_transposed(x, series);
    copy_transposed(u, input_series);

    add_linear_forces(motion, excess.data());
    evaluation_->elements().add_product(inputs, forces.data());
    Eigen::MatrixXd shares = transposed_product(shapes_, transposed(excess));
    add_transposed_product(1, shape_inputs_, transposed(forces), shares);
    Eigen::MatrixXd amounts = transposed(shares);
    coarse_.solve({amounts.data(), amounts.size()});
    copy_transposed(amounts, shares);
    add_product(-1, shapes_, shares, x);
    add_product(-1, shape_inputs_, shares, u);
    copy_transposed(x, series);
    copy_transposed(u, input_series);
  }

 private:
  /// The structure without its elements.
  struct Modes {
    explicit Modes(const Evaluation& evaluation) {
      constexpr double reach = 1.5;  // Of the highest harmonic: a mode above it is nearly static.
      constexpr Index spare = 24;    // Contacts that slip or open leave some more modes soft.
      const System& system = *evaluation.system();
      const Eigen::VectorXd scalars = vector_of(ConstView(evaluation.point()).tail(system.scalars.size()));
      masses = system.mass_diagonal(scalars);
      stiffnesses = system.stiffness_diagonal(scalars);
      // Rounded to a power of 4, so that the model's flexibility serves a whole sweep.
      const double omega = scalars[omega_scalar], square = std::exp2(4 * std::round(std::log2(omega) / 2));
      diagonal = vector_from(system.size, [&](Index i) {
        const bool is_unstable = stiffnesses[i] < -square * masses[i] / 2;
        return stiffnesses[i] + (is_unstable ? -square : square) * masses[i];
      });
      const auto eigenvalue = [&](Index i) { return stiffnesses[i] / masses[i]; };
      const double top = std::pow(reach * evaluation.harmonics().highest() * omega, 2);
      Index count = spare;
      for (Index i = 0; i < system.size; ++i) {
        if (!(masses[i] > 0)) continue;
        lowest.push_back(i);
        count += eigenvalue(i) < top;
      }
      insertion_sort(lowest, [&](Index a, Index b) { return eigenvalue(a) < eigenvalue(b); });
      lowest.resize(std::min(count, std::ssize(lowest)));
    }

    Eigen::VectorXd masses, stiffnesses;
    Eigen::VectorXd diagonal;   ///< Of the SpringModel.
    std::vector<Index> lowest;  ///< As many coordinates as V is to have columns.
  };

  /// Each input's stiffness, averaged over the period.
  Eigen::VectorXd mean_slopes() const {
    const System& system = *evaluation_->system();
    Eigen::VectorXd slopes = zeros(system.inputs.cols());
    for (std::size_t e = 0; e < system.elements.size(); ++e) {
      const Eigen::MatrixXd& jacobian = evaluation_->elements().jacobian(e);
      for (Index i = 0; i < jacobian.rows(); ++i) slopes[system.elements[e].first_input + i / m_] += jacobian(i, i);
    }
    return vector_from(slopes.size(), [&](Index i) {
      return slopes[i] > 0 && std::isfinite(slopes[i]) ? slopes[i] / static_cast<double>(m_) : 0;
    });
  }

  /// By inverse iteration. A rigid motion that no element feels stays among them exactly.
  void find_shapes(const Modes& modes) {
    constexpr int iterations = 2, projections = 2;
    shapes_ = matrix_from(modes.masses.size(), std::ssize(modes.lowest),
                          [&](Index i, Index j) { return i == modes.lowest[j] ? 1 : 0; });
    const View shapes = shapes_;
    const auto momentum = [&](Index j) {
      return vector_from(shapes.rows(), [&](Index i) { return modes.masses[i] * shapes(i, j); });
    };
    for (int iteration = 0; iteration < iterations; ++iteration) {
      scale_rows(shapes, modes.masses);
      model_.respond(shapes, model_.inputs_under(shapes));
      for (Index j = 0; j < shapes.cols(); ++j) {
        for (int pass = 0; pass < projections; ++pass)
          add_product(-1, shapes.columns(0, j), transposed_product(shapes.columns(0, j), momentum(j)), shapes.col(j));
        scale(shapes.col(j), 1 / std::sqrt(dot(shapes.col(j), momentum(j))));
      }
    }
  }

  /// Vᵀ S of shape b, to the m columns that belong to it.
  void add_structure(Index b, View to) const {
    const Harmonics& harmonics = evaluation_->harmonics();
    Eigen::MatrixXd motion = zeros(m_, shapes_.rows()), forces = motion;
    for (const int n : harmonics.list()) {
      const Index cosine = harmonics.find(n);
      for (Index i = 0; i < shapes_.rows(); ++i) motion(cosine, i) = shapes_(i, b);
    }
    add_linear_forces(motion.data(), forces.data());
    const Eigen::MatrixXd factors = transposed_product(shapes_, transposed(forces));
    for (const int n : harmonics.list()) {
      const Index c = harmonics.find(n), s = c + 1;
      for (Index a = 0, row = 0; a < shapes_.cols(); ++a, row += m_) {
        to(row + c, c) = factors(a, c) + (n == 0 ? least_pivot * shape_stiffness_(a, b) : 0);
        if (n == 0) continue;
        to(row + s, s) = factors(a, c);
        to(row + s, c) = factors(a, s) - least_loss_factor * shape_stiffness_(a, b);
        to(row + c, s) = -to(row + s, c);
      }
    }
  }

  /// Likewise Vᵀ W J Wᵀ.
  void add_elements(Index b, View to) const {
    const System& system = *evaluation_->system();
    Eigen::MatrixXd pushes = zeros(m_ * m_, shape_inputs_.rows());  // An m by m block for each output.
    for (std::size_t e = 0; e < system.elements.size(); ++e) {
      const Eigen::MatrixXd& jacobian = evaluation_->elements().jacobian(e);
      const Index first = system.elements[e].first_input, inputs = system.elements[e].inputs;
      for (Index j = 0; j < jacobian.cols(); ++j) {
        const double input = shape_inputs_(first + j / m_, b);
        for (Index o = 0, d = j % m_; o < inputs; ++o)
          add_multiple(input, &jacobian(o * m_, j), m_, &pushes(d * m_, first + o));
      }
    }
    const Eigen::MatrixXd blocks = product(pushes, shape_inputs_);
    for (Index a = 0; a < blocks.cols(); ++a) add_multiple(1, {&blocks(0, a), m_, m_}, to.segment(a * m_, m_));
  }

  Index m_ = 0;
  SpringModel model_;
  LocalCorrection local_;
  Eigen::MatrixXd shapes_, shape_inputs_, shape_stiffness_;  // V, Wᵀ V and Vᵀ |D⁻¹| V.
  Lu<> coarse_;
};

}  // namespace eventhb::detail
