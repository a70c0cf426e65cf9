// How a solution moves with parameters. Differentiating R(z(p)) = 0 once and twice gives
//
//     R'[z_i] = 0,     R'[z_ij] = -R''[z_i, z_j],
//
// which are linear systems with one matrix. A solution knows what holds it in place: a forced one stays at its
// frequency, a tracked peak or fold stays a peak or fold, a mode keeps its amplitude, and a limit cycle its phase.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <string>
#include <vector>

#include "eventhb/analysis/solution.hpp"

namespace eventhb {

struct SensitivityOptions {
  int order = 2;  ///< 1 leaves out the second derivatives.
};

/// A number with its derivatives, in the order in which the parameters were named.
struct Partials {
  Status status{};  ///< After a failure the derivatives are NaN.
  double value = 0;
  Eigen::VectorXd gradient{};
  Eigen::MatrixXd hessian{};  ///< Empty at order 1.

  /// The Taylor polynomial, for one change of each parameter.
  double predict(const std::vector<double>& changes) const;
};

struct Prediction {
  Status status{};      ///< `not_smooth` if the estimate has another sequence of states, and so is not to be trusted.
  Solution estimate{};  ///< The Taylor polynomial's value. It is not converged, but is a good `guess`.
};

class Sensitivity {
 public:
  /// `singular` at a fold or a branch point, and `not_smooth` at a grazing point or in a corner. All derivatives are
  /// then NaN.
  Status status{};

  Partials amplitude(const Direction& direction) const;
  Partials mean(const Direction& direction) const;
  Partials omega() const { return of_scalar(detail::omega_scalar); }
  Partials zeta() const { return of_scalar(detail::zeta_scalar); }

  /// The motion's derivative by parameter i, and by parameters i and j.
  Series<double> series(const Direction& direction, int i) const;
  Series<double> series(const Direction& direction, int i, int j) const;

  /// The Taylor model, for one change of each parameter. Its error falls with the cube of the changes.
  Prediction predict(const std::vector<double>& changes) const;

 private:
  friend Sensitivity sensitivity(const Solution&, const std::vector<std::string>&, const SensitivityOptions&);

  Sensitivity() = default;
  Partials of_scalar(int scalar) const;
  Partials partials(double value, const Eigen::VectorXd& gradient, const Eigen::VectorXd& hessian) const;
  Eigen::MatrixXd coefficients(const Direction& direction, const Eigen::MatrixXd& points) const;

  Solution solution_;
  Eigen::MatrixXd first_, second_;  // Column i, and column i + count j, in the layout of a point.
  std::uint64_t signature_ = 0;
};

/// Derivatives by parameters of laws, loads and matrices, and by "omega" where the frequency is given.
/// Sliders start where the solution's static preload left them.
Sensitivity sensitivity(const Solution& solution, const std::vector<std::string>& parameters,
                        const SensitivityOptions& options = {});

}  // namespace eventhb

#ifndef EVENTHB_COMPILED
#include "eventhb/analysis/impl/sensitivity.hpp"
#endif
