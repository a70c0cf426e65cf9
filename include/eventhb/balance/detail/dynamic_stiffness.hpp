// The linear part of the balance: S(nλ) = (nλ)² M + nλ D + K + iG for each harmonic n, and the loads.
// Harmonics do not couple here, so S is factored one harmonic at a time, and not at all where it is diagonal.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "eventhb/balance/harmonics.hpp"
#include "eventhb/model/detail/system.hpp"
#include "eventhb/support/detail/lu.hpp"

namespace eventhb::detail {

/// A harmonic's dynamic stiffness may be singular although the whole problem is not: at an undamped resonance, at the
/// linear limit of a mode, or in the mean of a body that only its elements hold. A pivot below this share of its scale
/// is lifted to it, and iterative refinement takes the change out again.
inline constexpr double least_pivot = 1e-8;

enum class Form {
  forced,    ///< λ = iω. The damping ratio ζ has no effect.
  periodic,  ///< λ = iω, and -2ζω M x' is added.
  complex,   ///< λ = ω (-ζ + i sqrt(1 - ζ²)).
};

/// Motions are laid out as kernels.hpp says. The system must outlive this.
class DynamicStiffness {
 public:
  DynamicStiffness(const System& system, Harmonics harmonics, Form form);

  /// Takes the scalars, and the directions in which they vary, from the formulas.
  void update(const Formulas& formulas);

  /// to += S x, or a derivative of S times x.
  void add_product(JetPart part, const double* x, double* to);
  /// to += |S| sizes at the first harmonic, with one number for each coordinate.
  void add_gross_product(const double* sizes, double* to) const;

  /// Does nothing if S has not changed since the last call.
  void factor();
  /// x = S⁻¹ x, or S⁻ᵀ x.
  void solve(double* x, bool transposed = false);
  /// W_inᵀ S⁻¹ W_out as series of factors: column i + inputs * j leads from output j to input i. Formed on demand.
  const Eigen::MatrixXd& receptance();

  /// Whether a pivot was lifted: the three functions above then belong to a slightly different S.
  bool is_lifted() const;
  int determinant_sign() const { return harmonics_.has_mean() ? blocks_[0].determinant.sign : 1; }
  double log_determinant() const;

 private:
  /// The factor of one matrix: `mean` at n = 0, and otherwise a polynomial in n.
  struct Weight {
    JetOf<Complex> mean{}, constant{}, linear{}, quadratic{};

    Complex at(int n, JetPart part) const;
    double gross(int n) const;
  };

  struct Block {
    int harmonic = 0;
    int first = 0;  // Its first coefficient.
    bool is_diagonal = true;
    std::vector<Complex> weights{};  // Those that it was factored for.
    Determinant determinant{Determinant::positive};
    bool is_lifted = false;
    Lu<Complex> lu{};
    std::vector<double> row_scales{}, column_scales{};
  };

  void factor_diagonal(Block& block);
  void factor_dense(Block& block);
  void solve_dense(const Block& block, double* x, bool transposed);

  const System* system_;
  Harmonics harmonics_;
  Form form_;
  std::vector<Weight> weights_;
  std::vector<Block> blocks_;
  std::vector<double> diagonals_, inverse_, factors_, series_, motion_;
  std::vector<Complex> phasors_;
  Eigen::MatrixXd receptance_;
  bool has_receptance_ = false;
};

/// to += factor times the loads, or a derivative of them. Those on harmonics that are left out are skipped.
void add_loads(const System& system, const Harmonics& harmonics, const Formulas& formulas, JetPart part, double factor,
               double* to);

/// Throws if a dynamic load is on a harmonic that is left out.
void require_loaded_harmonics(const Description& model, const Harmonics& harmonics);

}  // namespace eventhb::detail

#ifndef EVENTHB_COMPILED
#include "eventhb/balance/impl/dynamic_stiffness.hpp"
#endif
