#pragma once

#include <Eigen/Cholesky>
#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <complex>
#include <limits>
#include <optional>
#include <random>
#include <vector>

#include "eventhb/model/detail/ritz_basis.hpp"
#include "eventhb/model/reduction.hpp"
#include "eventhb/support/detail/linkage.hpp"
#include "eventhb/support/detail/message.hpp"

namespace eventhb {
namespace detail {

struct RayleighFactors {
  double mass = 0, stiffness = 0;
};

/// The factors of D = a M + b K, if there are such. Entries are weighted by the diagonal, since units differ by DOF.
inline std::optional<RayleighFactors> rayleigh_factors(const Eigen::SparseMatrix<double>& mass,
                                                       const Eigen::SparseMatrix<double>& damping,
                                                       const Eigen::SparseMatrix<double>& stiffness) {
  if (damping.nonZeros() == 0) return RayleighFactors{};
  const Eigen::VectorXd diagonal = damping.diagonal().cwiseAbs();
  const Eigen::VectorXd weight = diagonal.unaryExpr([](double d) { return d > 0 ? 1 / std::sqrt(d) : 1; });
  const auto dot = [&](const Eigen::SparseMatrix<double>& a, const Eigen::SparseMatrix<double>& b) {
    return weight.cwiseAbs2().dot(a.cwiseProduct(b) * weight.cwiseAbs2());
  };
  const double mm = dot(mass, mass), mk = dot(mass, stiffness), kk = dot(stiffness, stiffness);
  const double md = dot(mass, damping), kd = dot(stiffness, damping), determinant = mm * kk - mk * mk;
  const RayleighFactors both{(md * kk - kd * mk) / determinant, (kd * mm - md * mk) / determinant};
  for (const RayleighFactors fit : {RayleighFactors{0, kd / kk}, RayleighFactors{md / mm, 0}, both}) {
    if (!std::isfinite(fit.mass + fit.stiffness)) continue;
    // A long sum has lost digits that the test below needs: one step of refinement brings them back.
    Eigen::SparseMatrix<double> rest = damping - fit.mass * mass - fit.stiffness * stiffness;
    const double mr = dot(mass, rest), kr = dot(stiffness, rest);
    RayleighFactors step{(mr * kk - kr * mk) / determinant, (kr * mm - mr * mk) / determinant};
    if (fit.mass == 0) step = {0, kr / kk};
    if (fit.stiffness == 0) step = {mr / mm, 0};
    rest = rest - step.mass * mass - step.stiffness * stiffness;
    if (dot(rest, rest) <= 1e-28 * dot(damping, damping)) {
      return RayleighFactors{fit.mass + step.mass, fit.stiffness + step.stiffness};
    }
  }
  return std::nullopt;
}

/// The reduced model on a basis as it stands, and the corrections that the full equations ask of it.
class ReductionCheck {
 public:
  /// The basis holds the static responses and nothing else yet.
  ReductionCheck(const RitzBasis& basis, const Eigen::SparseMatrix<double>& damping,
                 std::optional<RayleighFactors> rayleigh, double max_frequency)
      : basis_(basis),
        damping_(damping),
        rayleigh_(rayleigh),
        symmetric_(rayleigh || asymmetry(damping) < 1e-12),
        max_frequency_(max_frequency),
        loads_(basis.size()) {}

  /// Columns A⁻¹r outside the basis. Each r is a random sum of residuals over all loads and frequencies, scaled so
  /// that the energies of the columns add up to the sum of the relative errors at those frequencies.
  Eigen::MatrixXd corrections() {
    project();
    weigh_loads();
    const Eigen::Index count = std::clamp<Eigen::Index>(2 * loads_, 6, 24) + loads_ / 8;
    Eigen::MatrixXd inertial = Eigen::MatrixXd::Zero(basis_.size(), count), viscous = inertial, adjoint = inertial;
    for (const double omega : frequencies()) {
      add_residuals(omega, false, inertial, viscous);
      if (!symmetric_) add_residuals(omega, true, inertial, adjoint);
    }
    // The terms of r in B and in A U are left out: A⁻¹ takes them into the basis.
    const auto motions = [&](const Eigen::MatrixXd& q) -> Eigen::MatrixXd { return basis_.vectors() * (shapes_ * q); };
    Eigen::MatrixXd residuals = symmetric_product(basis_.mass(), motions(inertial));
    if (!rayleigh_) residuals += damping_ * motions(viscous);
    if (!symmetric_) residuals += damping_.transpose() * motions(adjoint);
    Eigen::MatrixXd result = basis_.solve(residuals) / std::sqrt(double(count));
    basis_.deflate(result);
    return result;
  }

  /// The model of the last call of `corrections`.
  ReducedModel model(const Eigen::SparseMatrix<double>& stiffness) const {
    ReducedModel result{.basis = basis_.vectors() * shapes_, .stiffness = squares_, .damping = modal_damping_};
    // A rigid motion has an energy that is nothing but the rounding of K, of either sign.
    for (Eigen::Index k = 0; k < squares_.size(); ++k) {
      const double gross = gross_energy(stiffness, result.basis.col(k));
      if (squares_[k] > 2e-15 * gross + 1e-12 * basis_.shift()) break;
      if (squares_[k] < -1e-7 * gross - 1e-12 * basis_.shift()) continue;
      result.stiffness[k] = 0;
      if (rayleigh_) result.damping(k, k) = rayleigh_->mass;
    }
    return result;
  }

 private:
  void project() {
    const SymmetricEigen modes = basis_.modes();
    const double largest = modes.values[0] > 0 ? modes.values[0] : 1 / basis_.shift();
    const Eigen::VectorXd inverse = modes.values.cwiseMax(1e-16 * largest).cwiseInverse();
    squares_ = inverse.array() - basis_.shift();
    shapes_ = modes.vectors * inverse.cwiseSqrt().asDiagonal();
    if (rayleigh_) {
      modal_damping_ = (rayleigh_->mass + rayleigh_->stiffness * squares_.array()).matrix().asDiagonal();
    } else {
      const Eigen::MatrixXd projected = basis_.vectors().transpose() * (damping_ * basis_.vectors());
      modal_damping_ = shapes_.transpose() * projected * shapes_;
    }
  }

  /// The loads are combinations of the directions that are orthonormal in the flexibility of K + max_frequency² M. So
  /// all weigh the same, the stiff local ones that a stuck contact exerts as much as those that push a free body away.
  void weigh_loads() {
    participation_ = shapes_.topRows(loads_).transpose();
    const Eigen::VectorXd stiffness = squares_.cwiseAbs().array() + max_frequency_ * max_frequency_;
    const Eigen::MatrixXd scaled = stiffness.cwiseSqrt().cwiseInverse().asDiagonal() * participation_;
    Eigen::MatrixXd flexibility = scaled.transpose() * scaled;
    flexibility.diagonal() *= 1 + 1e-12;
    const Eigen::LLT<Eigen::MatrixXd> cholesky(flexibility);
    cholesky.matrixU().solveInPlace<Eigen::OnTheRight>(participation_);
  }

  std::vector<double> frequencies() const {
    std::vector<double> result;
    for (int i = 1; i <= 8; ++i) result.push_back(max_frequency_ * i / 8);
    for (const double square : squares_) {
      if (square > 1e-4 * basis_.shift() && square < max_frequency_ * max_frequency_)
        result.push_back(std::sqrt(square));
    }
    return result;
  }

  /// Adds the factors of M Φ and of D Φ (or DᵀΦ) in the residuals of the responses to random loads.
  void add_residuals(double omega, bool transposed, Eigen::MatrixXd& inertial, Eigen::MatrixXd& viscous) {
    const std::complex<double> rate(0, omega), inertia = omega * omega * std::complex<double>(1, -2e-4);
    const auto sign = [this] { return (random_() & 1024) != 0 ? 1.0 : -1.0; };
    const auto random_loads = [&]() -> Eigen::MatrixXd {
      const Eigen::MatrixXd signs = Eigen::MatrixXd::NullaryExpr(loads_, inertial.cols(), sign);
      return participation_ * signs;
    };
    const Eigen::VectorXcd diagonal = (squares_ + rate * modal_damping_.diagonal()).array() - inertia;
    const double receptance = participation_.rowwise().squaredNorm().cwiseQuotient(diagonal.cwiseAbs()).maxCoeff();

    Eigen::MatrixXcd response(inertial.rows(), inertial.cols());
    response.real() = random_loads() / std::sqrt(receptance);
    response.imag() = random_loads() / std::sqrt(receptance);
    std::complex<double> factor = inertia + basis_.shift();
    if (rayleigh_) {
      response.array().colwise() /= diagonal.array();
      factor -= rate * (rayleigh_->mass - rayleigh_->stiffness * basis_.shift());
    } else {
      response = coupled_response(omega, diagonal, transposed, response);
      viscous += omega * response.imag();
    }
    inertial += (factor * response).real();
  }

  /// Solves with the full modal damping, in real arithmetic and scaled to a unit diagonal.
  Eigen::MatrixXcd coupled_response(double omega, const Eigen::VectorXcd& diagonal, bool transposed,
                                    const Eigen::MatrixXcd& loads) const {
    const Eigen::Index size = diagonal.size();
    Eigen::MatrixXd imaginary = omega * modal_damping_;
    if (transposed) imaginary.transposeInPlace();
    imaginary.diagonal() = diagonal.imag();
    const Eigen::MatrixXd real = diagonal.real().asDiagonal();
    const Eigen::VectorXd scale = diagonal.cwiseAbs().cwiseSqrt().cwiseInverse().replicate(2, 1);
    Eigen::MatrixXd matrix(2 * size, 2 * size), right(2 * size, loads.cols());
    matrix << real, -imaginary, imaginary, real;
    right << loads.real(), loads.imag();
    matrix = scale.asDiagonal() * matrix * scale.asDiagonal();
    right = scale.asDiagonal() * right;
    right = matrix.partialPivLu().solve(right).eval();
    right = scale.asDiagonal() * right;
    Eigen::MatrixXcd response(size, loads.cols());
    response.real() = right.topRows(size);
    response.imag() = right.bottomRows(size);
    return response;
  }

  const RitzBasis& basis_;
  const Eigen::SparseMatrix<double>& damping_;
  std::optional<RayleighFactors> rayleigh_;
  bool symmetric_;
  double max_frequency_;
  Eigen::Index loads_;
  std::mt19937 random_{};  // Its default seed: the same model gives the same basis.
  Eigen::VectorXd squares_{};
  Eigen::MatrixXd shapes_{}, modal_damping_{}, participation_{};
};

inline void require_reducible(const Eigen::SparseMatrix<double>& damping, const Eigen::SparseMatrix<double>& directions,
                              Eigen::Index size, const ReductionOptions& options) {
  require(damping.size() == 0 || (damping.rows() == size && damping.cols() == size), "the damping matrix is ",
          damping.rows(), " by ", damping.cols(), ", but the structure has ", size, " DOFs");
  require(directions.rows() == size, "the directions have ", directions.rows(), " rows, but the structure has ", size,
          " DOFs");
  require(damping.size() == 0 || std::isfinite(damping.sum()), "the damping matrix has an entry that is not finite");
  require(directions.size() == 0 || std::isfinite(directions.sum()), "a direction has an entry that is not finite");
  require(options.max_frequency > 0 && std::isfinite(options.max_frequency), "max_frequency must be positive, not ",
          options.max_frequency);
  require(options.tolerance > 0, "the reduction's tolerance must be positive, not ", options.tolerance);
  require(options.max_vectors >= 0, "max_vectors must not be negative, but is ", options.max_vectors);
}

}  // namespace detail

EVENTHB_INLINE bool is_symmetric(const Eigen::SparseMatrix<double>& matrix) {
  return matrix.rows() == matrix.cols() && detail::asymmetry(matrix) <= 1e-4;
}

EVENTHB_INLINE ReducedModel reduce(const Eigen::SparseMatrix<double>& mass, const Eigen::SparseMatrix<double>& damping,
                                   const Eigen::SparseMatrix<double>& stiffness,
                                   const Eigen::SparseMatrix<double>& directions, const ReductionOptions& options) {
  detail::require_symmetric_pair(mass, stiffness);
  detail::require_reducible(damping, directions, mass.rows(), options);
  const auto rayleigh = detail::rayleigh_factors(mass, damping, stiffness);

  // The shift stays below the range, but not so far that the rounding of 1 / σ would blur the modes in it.
  const double top = options.max_frequency * options.max_frequency;
  const double shift = std::clamp(detail::small_shift(mass, stiffness), 1e-6 * top, 1e-2 * top);
  detail::RitzBasis basis(mass, stiffness, shift, options.factorization);
  if (!basis.status()) return {.status = basis.status()};
  basis.extend(basis.solve(Eigen::MatrixXd(directions)));
  if (basis.size() == 0) return {.basis = basis.vectors()};

  detail::ReductionCheck check(basis, damping, rayleigh, options.max_frequency);
  const Eigen::Index limit = basis.size() + options.max_vectors;
  Status status = options.method ? options.method(basis) : Status{};
  double error = 0;
  for (;;) {
    const Eigen::MatrixXd corrections = check.corrections();
    error = std::abs(corrections.cwiseProduct(detail::symmetric_product(basis.shifted_stiffness(), corrections)).sum());
    if (!std::isfinite(error)) status = {Outcome::not_finite, "the reduced model's response is not finite"};
    if (!status || options.method || error <= options.tolerance) break;

    const Eigen::Index size = basis.size();
    basis.extend(corrections, std::max(1e-8 * error, 0.1 * options.tolerance) / double(corrections.cols()));
    if (basis.size() > limit) basis.truncate(limit);
    if (basis.size() > size) continue;
    status = {size == limit ? Outcome::limit_exceeded : Outcome::not_converged,
              detail::message("the reduction's error up to ", options.max_frequency, " rad/s is ", error, " with ",
                              size, " vectors, above the tolerance ", options.tolerance,
                              size == limit ? ": raise max_vectors" : ": rounding allows no less")};
  }
  ReducedModel model = check.model(stiffness);
  model.status = status;
  model.error = error;
  return model;
}

EVENTHB_INLINE ReducedModel reduce_modal_data(const Eigen::VectorXd& frequencies, const Eigen::MatrixXd& shapes,
                                              const Eigen::MatrixXd& directions,
                                              const Eigen::MatrixXd& static_responses) {
  using detail::require;
  const Eigen::Index modes = frequencies.size();
  require(modes > 0 && shapes.cols() == modes, "there are ", modes, " frequencies and ", shapes.cols(), " shapes");
  require(directions.rows() == shapes.rows() && static_responses.rows() == shapes.rows(), "the shapes have ",
          shapes.rows(), " rows, the directions ", directions.rows(), " and the static responses ",
          static_responses.rows());
  require(static_responses.cols() == directions.cols(), "there are ", directions.cols(), " directions and ",
          static_responses.cols(), " static responses");
  require(frequencies.allFinite() && shapes.allFinite() && directions.allFinite() && static_responses.allFinite(),
          "the modal data have an entry that is not finite");
  require(frequencies[0] >= 0 && frequencies[modes - 1] > 0 && std::is_sorted(frequencies.begin(), frequencies.end()),
          "the frequencies must ascend from 0 or more to a positive one, but run from ", frequencies[0], " to ",
          frequencies[modes - 1]);

  // What the modes leave of the static responses, each scaled to a unit flexibility in its own direction.
  const Eigen::VectorXd flexibility = frequencies.unaryExpr([](double w) { return w > 0 ? 1 / (w * w) : 0; });
  const Eigen::MatrixXd modal = shapes * (flexibility.asDiagonal() * (shapes.transpose() * directions));
  const Eigen::VectorXd whole = directions.cwiseProduct(static_responses)
                                    .colwise()
                                    .sum()
                                    .transpose()
                                    .cwiseMax(directions.cwiseProduct(modal).colwise().sum().transpose());
  const Eigen::VectorXd scale = whole.unaryExpr([](double f) { return f > 0 ? 1 / std::sqrt(f) : 0; });
  const Eigen::MatrixXd rest = (static_responses - modal) * scale.asDiagonal();
  const Eigen::MatrixXd gram = scale.asDiagonal() * (directions.transpose() * rest);
  const detail::SymmetricEigen residual = detail::symmetric_eigen(Eigen::MatrixXd(0.5 * (gram + gram.transpose())));
  require((residual.values.array() > -1e-4).all(),
          "the modes are more flexible than the static responses: are the shapes scaled to unit modal mass, the "
          "frequencies in rad/s, and those of rigid modes 0?");

  // The residual flexibility has no mass, which a frequency far beyond the modes stands for.
  const Eigen::Index extra = (residual.values.array() > 1e-12).count();
  const double beyond = 1e6 * frequencies[modes - 1];
  ReducedModel model{.basis = Eigen::MatrixXd(shapes.rows(), modes + extra),
                     .stiffness = Eigen::VectorXd::Constant(modes + extra, beyond * beyond),
                     .damping = Eigen::MatrixXd::Zero(modes + extra, modes + extra),
                     .error = std::numeric_limits<double>::quiet_NaN()};
  model.stiffness.head(modes) = frequencies.cwiseAbs2();
  model.basis.leftCols(modes) = shapes;
  for (Eigen::Index k = 0; k < extra; ++k) {
    model.basis.col(modes + k) = rest * residual.vectors.col(k) * (beyond / std::sqrt(residual.values[k]));
  }
  return model;
}

}  // namespace eventhb
