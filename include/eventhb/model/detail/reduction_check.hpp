// The reduced model on a basis as it stands, and the corrections that the full equations ask of it.
#pragma once

#include <algorithm>
#include <array>
#include <optional>
#include <random>
#include <vector>

#include "eventhb/model/detail/load_sample.hpp"
#include "eventhb/model/detail/rayleigh_fit.hpp"
#include "eventhb/model/detail/ritz_basis.hpp"
#include "eventhb/model/detail/skew_part.hpp"

namespace eventhb::detail {

/// The matrices must outlive this.
struct LinearStructure {
  LinearStructure(const Sparse& m, const Sparse& d, const Sparse& k, const Sparse& g, int real_parts = 1)
      : mass(m), stiffness(k), damping(d), structural_damping(g), parts(real_parts) {}

  SplitMatrix mass, stiffness;
  const Sparse &damping, &structural_damping;
  int parts;
};

/// A matrix that the modes do not make diagonal. It enters the dynamic stiffness with the factor unit ω^power.
struct CouplingTerm {
  const Sparse* matrix;
  Complex unit;
  int power;
  Eigen::MatrixXd in_modes{};
  std::array<Eigen::MatrixXd, 2>
      motions{};  ///< On the modes: those that it acts on in the residuals, and its transpose.

  Complex factor(double omega) const { return unit * std::pow(omega, power); }
};

class ReductionCheck {
 public:
  /// `statics` are the coordinates in the basis of orthonormal static responses; empty if the basis is now just those.
  /// The matrices must outlive this.
  ReductionCheck(const RitzBasis& basis, const LinearStructure& structure, Eigen::MatrixXd statics,
                 double max_frequency)
      : basis_(basis),
        max_frequency_(max_frequency),
        loads_(statics.cols() > 0 ? statics.cols() : basis.size()),
        statics_(std::move(statics)),
        sample_(basis.parts() == 1 ? loads_ : 0, max_frequency * max_frequency + basis.shift()) {
    const Sparse &mass = structure.mass.symmetric(), &stiffness = structure.stiffness.symmetric();
    // A loss that is proportional asks for no other vectors, and the check is stricter without it.
    if (!rayleigh_factors(mass, structure.structural_damping, stiffness))
      couplings_.push_back({&structure.structural_damping, {0, 1}, 0});
    if (structure.mass.skew().nonZeros() > 0) couplings_.push_back({&structure.mass.skew(), -1, 2});
    if (structure.stiffness.skew().nonZeros() > 0) couplings_.push_back({&structure.stiffness.skew(), 1, 0});
    if (couplings_.empty()) rayleigh_ = rayleigh_factors(mass, structure.damping, stiffness);
    if (!rayleigh_ && structure.damping.nonZeros() > 0) {
      couplings_.push_back({&structure.damping, {0, 1}, 1});
    }
    constexpr double rounding = 1e-12;
    for (const CouplingTerm& term : couplings_) symmetric_ &= asymmetry(*term.matrix) < rounding;
  }

  /// Columns A⁻¹r outside the basis. Each r is a random sum of residuals over all loads and frequencies, scaled so
  /// that the energies of the columns add up to the sum of the relative errors at those frequencies.
  /// With many loads, a `rough` call spares the eigenproblem of the whole basis, and only serves to make that grow.
  Eigen::MatrixXd corrections(bool rough) {
    weigh_loads(project(rough));
    const Index count = correction_count();
    pool_ = Eigen::MatrixXd();
    Eigen::MatrixXd inertial = zeros(squares_.size(), count);
    for (CouplingTerm& term : couplings_) term.motions.fill(inertial);
    for (const double omega : frequencies()) {
      add_residuals(omega, false, inertial);
      if (!symmetric_) add_residuals(omega, true, inertial);
    }
    // The terms of r in B and in A U are left out: A⁻¹ takes them into the basis.
    const auto motions = [&](ConstView q) { return basis_.motions_of(product(shapes_, q)); };
    Eigen::MatrixXd residuals = basis_.momenta(motions(inertial));
    for (const CouplingTerm& term : couplings_) {
      add_multiple(1, sparse_product(*term.matrix, motions(term.motions[0])), residuals);
      if (!symmetric_) add_multiple(1, sparse_transposed_product(*term.matrix, motions(term.motions[1])), residuals);
    }
    Eigen::MatrixXd result = basis_.solve(residuals);
    scale(result, 1 / std::sqrt(double(count)));
    // A free body's part can be 1e10 times the rest, and one pass leaves 1e-5 of it, which would pass for an error.
    for (int pass = 0; pass < 2; ++pass) basis_.deflate(result);
    return result;
  }

  bool was_rough() const { return squares_.size() < basis_.size(); }

  /// The modes of the last call of `corrections`: combinations of the basis, squared frequencies, and damping.
  const Eigen::MatrixXd& shapes() const { return shapes_; }
  const Eigen::VectorXd& squares() const { return squares_; }
  const Eigen::MatrixXd& modal_damping() const { return modal_damping_; }
  const std::optional<RayleighFactors>& rayleigh() const { return rayleigh_; }

 private:
  /// Enough to find the vectors that are missing in a few rounds. With many loads those are few, or else keep coming.
  Index correction_count() const {
    constexpr Index fewest = 6, usual = 24, loads_for_one_more = 8, most_at_first = 72;
    const Index directions = loads_ / basis_.parts(), added = (basis_.size() - loads_) / basis_.parts();
    return std::min(std::clamp(2 * directions, fewest, usual) + directions / loads_for_one_more,
                    std::max(most_at_first, added / 2));
  }

  /// The static responses to combinations of the loads, in the basis; and the transpose of that map.
  Eigen::MatrixXd responses_to(ConstView loads) const {
    const Eigen::MatrixXd own = statics_.cols() > 0 ? product(statics_, loads) : matrix_of(loads);
    return matrix_from(basis_.size(), loads.cols(), [&](Index i, Index j) { return i < own.rows() ? own(i, j) : 0; });
  }
  Eigen::MatrixXd participations_of(ConstView motions) const {
    return statics_.cols() > 0 ? transposed_product(statics_, motions.head(statics_.rows()))
                               : matrix_of(motions.head(loads_));
  }

  /// Finds the modes, and returns the participations in them of all loads or of a sample, a column for each load.
  Eigen::MatrixXd project(bool rough) {
    const auto draw = [&](ConstView modes) {
      return responses_to(sample_.draw(participations_of(modes.columns(0, sample_.dynamic())), random_));
    };
    Eigen::MatrixXd dynamic, responses;
    if (rough && sample_.pays()) dynamic = sample_.dynamic_modes(basis_.reduced_mass(), random_);
    if (rough && sample_.pays()) {
      responses = draw(dynamic);
      take_modes(ritz_pairs(basis_.reduced_mass(), side_by_side(dynamic, responses)));
    } else {
      shapes_ = modal_damping_ = Eigen::MatrixXd();
      SymmetricEigen modes = basis_.modes();
      sample_.widen_for(modes.values);
      if (sample_.pays()) responses = draw(modes.vectors);
      take_modes(std::move(modes));
    }
    return sample_.pays() ? transposed_product(shapes_, responses) : transposed(participations_of(shapes_));
  }

  void take_modes(SymmetricEigen modes) {
    const Index size = modes.values.size();
    const double largest = modes.values[0] > 0 ? modes.values[0] : 1 / basis_.shift();
    const auto inverse = [&](Index k) { return 1 / std::max(modes.values[k], 1e-16 * largest); };
    squares_ = vector_from(size, [&](Index k) { return inverse(k) - basis_.shift(); });
    shapes_ = std::move(modes.vectors);
    scale_columns(shapes_, vector_from(size, [&](Index k) { return std::sqrt(inverse(k)); }));
    modal_damping_ = zeros(size, size);
    if (const std::optional<RayleighFactors> factors = rayleigh_) {
      for (Index k = 0; k < size; ++k) modal_damping_(k, k) = factors->mass + factors->stiffness * squares_[k];
    }
    for (CouplingTerm& term : couplings_) {
      term.in_modes = in_modes(*term.matrix);
      if (term.power == 1) modal_damping_ = term.in_modes;
    }
  }

  Eigen::MatrixXd in_modes(const Sparse& matrix) const {
    if (was_rough()) {
      const Eigen::MatrixXd motions = basis_.motions_of(shapes_);
      return transposed_product(motions, sparse_product(matrix, motions));
    }
    return product(transposed_product(shapes_, basis_.projected(matrix)), shapes_);
  }

  /// The loads are combinations of the directions that are orthonormal in the flexibility of K + max_frequency² M. So
  /// all weigh the same, the stiff local ones that a stuck contact exerts as much as those that push a free body away.
  void weigh_loads(Eigen::MatrixXd participation) {
    participation_.swap(participation);
    const Index size = squares_.size(), loads = participation_.cols();
    const Eigen::MatrixXd scaled = matrix_from(size, loads, [&](Index k, Index load) {
      return participation_(k, load) / std::sqrt(std::abs(squares_[k]) + max_frequency_ * max_frequency_);
    });
    Eigen::MatrixXd flexibility = transposed(lower_gram(scaled, scaled));
    for (Index i = 0; i < loads; ++i) flexibility(i, i) *= 1 + 1e-12;
    divide_by_upper(cholesky_factor(flexibility), participation_);
    const auto of_mode = [&](Index k) { return View(participation_).row(k); };
    excitation_ = vector_from(size, [&](Index k) { return dot(of_mode(k), of_mode(k)); });
    if (!sample_.pays()) return;
    scale(View(participation_).columns(sample_.dynamic(), LoadSample::random_loads), sample_.weight());
  }

  std::vector<double> frequencies() const {
    std::vector<double> result;
    for (int i = 1; i <= 8; ++i) result.push_back(max_frequency_ * i / 8);
    for (Index k = 0; k < squares_.size(); k += basis_.parts()) {
      const bool is_in_range = squares_[k] > 1e-4 * basis_.shift() && squares_[k] < max_frequency_ * max_frequency_;
      if (is_in_range) result.push_back(std::sqrt(squares_[k]));
    }
    return result;
  }

  /// On the modes: each column is a sum of all loads with random signs. Many loads are summed only once for all
  /// frequencies, each of which then takes some of those sums with signs of its own.
  Eigen::MatrixXd random_loads(Index count) {
    constexpr Index least_for_pool = 128, pool_for_a_column = 4;
    const Index loads = participation_.cols();
    if (loads < least_for_pool) return product(participation_, random_signs(loads, count, random_));
    if (pool_.size() == 0) pool_ = product(participation_, random_signs(loads, pool_for_a_column * count, random_));
    const auto first = static_cast<Index>(random_() % (pool_.cols() - count + 1));
    Eigen::MatrixXd sums = matrix_of(ConstView(pool_).columns(first, count));
    scale_columns(sums, random_signs(count, 1, random_));
    return sums;
  }

  /// Adds the factors of M Φ, and of each coupling or its transpose times Φ, in the residuals of the responses to
  /// random loads.
  void add_residuals(double omega, bool is_adjoint, View inertial) {
    const Index size = inertial.rows(), count = inertial.cols();
    const Complex rate(0, omega), inertia = omega * omega * Complex(1, -2e-4);
    std::vector<Complex> diagonal(size), entries(size * count);
    double receptance = 0;
    for (Index k = 0; k < size; ++k) {
      diagonal[k] = squares_[k] - inertia + (rayleigh_ ? rate * modal_damping_(k, k) : 0);
      for (const CouplingTerm& term : couplings_) diagonal[k] += term.factor(omega) * term.in_modes(k, k);
      receptance = std::max(receptance, excitation_[k] / std::abs(diagonal[k]));
    }
    const Eigen::MatrixXd real = random_loads(count), imaginary = random_loads(count);
    for (Index i = 0; i < size * count; ++i)
      entries[i] = Complex(real.data()[i], imaginary.data()[i]) / std::sqrt(receptance);
    const ViewOf<Complex> response(entries.data(), size, count);
    Complex factor = inertia + basis_.shift();
    if (rayleigh_) {
      factor -= rate * (rayleigh_->mass - rayleigh_->stiffness * basis_.shift());
    } else {
      solve_coupled(omega, diagonal, is_adjoint, response);
    }
    std::vector<Complex> gains = std::move(diagonal);
    for (Complex& entry : gains) entry = rayleigh_ ? factor / entry : factor;
    for (Index j = 0; j < count; ++j) {
      for (Index k = 0; k < size; ++k) inertial(k, j) += times(gains[k], response(k, j)).real();
    }
    for (CouplingTerm& term : couplings_) {
      const Complex own = term.factor(omega);
      double* const motions = term.motions[is_adjoint ? 1 : 0].data();
      for (Index i = 0; i < size * count; ++i) motions[i] -= times(own, entries[i]).real();
    }
  }

  /// Replaces loads by their responses with all couplings. The matrix is scaled to a unit diagonal.
  void solve_coupled(double omega, const std::vector<Complex>& diagonal, bool is_adjoint, ViewOf<Complex> x) const {
    const Index size = x.rows();
    const Eigen::VectorXd units = vector_from(size, [&](Index k) { return 1 / std::sqrt(std::abs(diagonal[k])); });
    Lu<Complex> lu;
    const ViewOf<Complex> matrix = lu.reset(size);
    std::vector<Complex> factors;
    for (const CouplingTerm& term : couplings_) factors.push_back(term.factor(omega));
    for (Index j = 0; j < size; ++j) {
      for (Index i = 0; i < size; ++i) {
        Complex coupling = 0;
        for (std::size_t t = 0; t < factors.size(); ++t) {
          coupling += factors[t] * (is_adjoint ? couplings_[t].in_modes(j, i) : couplings_[t].in_modes(i, j));
        }
        matrix(i, j) = units[i] * (i == j ? diagonal[i] : coupling) * units[j];
      }
    }
    const auto scale_x = [&] {
      for (Index j = 0; j < x.cols(); ++j) {
        for (Index i = 0; i < size; ++i) x(i, j) *= units[i];
      }
    };
    lu.factor_in_place();
    scale_x();
    lu.solve(x);
    scale_x();
  }

  const RitzBasis& basis_;
  std::vector<CouplingTerm> couplings_;
  std::optional<RayleighFactors> rayleigh_;  // Only without couplings.
  bool symmetric_ = true;
  double max_frequency_;
  Index loads_;
  Eigen::MatrixXd statics_;
  LoadSample sample_;
  std::mt19937 random_{};                     // Its default seed: the same model gives the same basis.
  Eigen::VectorXd squares_{}, excitation_{};  // The latter: each mode's squared participation in all loads.
  Eigen::MatrixXd shapes_{}, modal_damping_{}, participation_{}, pool_{};
};

}  // namespace eventhb::detail
