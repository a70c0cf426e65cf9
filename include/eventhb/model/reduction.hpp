// Reduction of a large linear structure to the few coordinates that its loads and elements can move.
//
// With x = Φ q, the equations M x'' + D x' + K x = B f become q'' + ΦᵀDΦ q' + diag(ω²) q = ΦᵀB f. The columns of B are
// the directions along which anything acts. The basis starts from the static responses A⁻¹B, where A = K + σM; the
// small shift σ admits free bodies. It then grows by A⁻¹r, where r are the residuals that the reduced responses leave
// in the full equations, at frequencies across the range and at every resonance in it. For Rayleigh damping that is
// the block Krylov space of A⁻¹M; a dashpot or a gyroscopic term brings in the vectors that it needs. The error of
// the receptance BᵀZ⁻¹B is rᵀZ⁻¹r, so the same solves measure it: it is the square of the error of the motion.
#pragma once

#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <functional>
#include <limits>

#include "eventhb/model/factorization.hpp"
#include "eventhb/solve/status.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb {

namespace detail {
class RitzBasis;
}

/// What joins the static responses. Empty: the Krylov vectors. natural_modes.hpp has `craig_bampton` and
/// `residual_flexibility`.
using ReductionMethod = std::function<Status(detail::RitzBasis&)>;

struct ReductionOptions {
  double max_frequency = 0;  ///< The model is to hold from 0 to here, in rad/s: the highest harmonic counts.
  double tolerance = 1e-10;  ///< For `error`, as far as rounding allows. A number of modes only reports its error.
  int max_vectors = 1000;    ///< The most that are added to the static responses.
  ReductionMethod method{};
  Factorization factorization = sparse_cholesky;
};

/// A model in modal coordinates q: its mass is the identity and its stiffness diagonal.
struct ReducedModel {
  Status status{};
  Eigen::MatrixXd basis{};  ///< Φ: the DOFs are Φ q, and a direction b becomes Φᵀb.
  /// The squared natural frequencies, ascending. A rigid motion has exactly 0. A motion without mass keeps its
  /// flexibility, and gets a frequency far beyond all others.
  Eigen::VectorXd stiffness{};
  Eigen::MatrixXd damping{};  ///< ΦᵀDΦ: exactly diagonal if D is a combination of M and K.
  /// The estimated relative error of the receptance between the directions, up to `max_frequency`. The check adds a
  /// damping ratio of 1e-4, since no relative error is finite at an undamped resonance.
  double error = 0;
  /// What that was checked for. Analyses of a `modal_structure` say when they leave it.
  double max_frequency = std::numeric_limits<double>::infinity();
  Eigen::SparseMatrix<double> directions{};
};

/// Reduces a structure with symmetric M and K. `directions` has a column for each input of an element and for each
/// load; they may depend on each other. `damping` may be unsymmetric, or have no rows if there is none.
/// Throws std::invalid_argument if sizes differ, an entry is not finite, or M or K is not symmetric.
/// `reduce` of a `Structure` takes those too.
ReducedModel reduce(const Eigen::SparseMatrix<double>& mass, const Eigen::SparseMatrix<double>& damping,
                    const Eigen::SparseMatrix<double>& stiffness, const Eigen::SparseMatrix<double>& directions,
                    const ReductionOptions& options);

/// Modes with residual flexibility from modal data alone, computed elsewhere or measured. The rows of the last three
/// arguments are any DOFs of interest. `shapes` have unit modal mass, and a rigid mode has the frequency 0.
/// `static_responses` are the displacements under a unit load along each direction, with inertia relief for a free
/// body. The result has no damping, and its error is unknown (NaN).
ReducedModel reduce_modal_data(const Eigen::VectorXd& frequencies, const Eigen::MatrixXd& shapes,
                               const Eigen::MatrixXd& directions, const Eigen::MatrixXd& static_responses);

/// Whether a square matrix equals its transpose to the last digit that its entries show.
bool is_symmetric(const Eigen::SparseMatrix<double>& matrix);

}  // namespace eventhb

#ifndef EVENTHB_COMPILED
#include "eventhb/model/impl/modal_data.hpp"
#include "eventhb/model/impl/reduction.hpp"
#endif
