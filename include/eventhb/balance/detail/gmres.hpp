// GMRES: the x in the Krylov space of b that leaves the least residual of A x = b. It needs only products with A.
#pragma once

#include <cmath>
#include <concepts>

#include "eventhb/support/detail/view.hpp"

namespace eventhb::detail {

class Gmres {
 public:
  /// Replaces b by x. `apply(v)` replaces v by A v. It stops when the residual's norm is at most `target`, and
  /// returns the number of iterations.
  template <std::invocable<Eigen::VectorXd&> Apply>
  int solve(const Apply& apply, Eigen::VectorXd& vector, double target, int max_iterations) {
    basis_.resize(vector.size(), max_iterations + 1);
    triangle_.resize(max_iterations + 1, max_iterations);
    rotations_.resize(2, max_iterations);
    right_.setZero(max_iterations + 1);
    double length = right_[0] = norm(vector);
    int k = 0;
    for (; k < max_iterations && std::abs(right_[k]) > target; ++k) {
      scale(vector, 1 / length);
      copy(vector, basis_.col(k));
      apply(vector);
      length = orthogonalise(vector, k);
      if (!rotate(k, length)) break;
    }
    // Back substitution in the triangle that the rotations have made of the Hessenberg matrix.
    vector.setZero();
    for (int j = k - 1; j >= 0; --j) {
      const double weight = right_[j] / triangle_(j, j);
      add_multiple(-weight, &triangle_(0, j), j, right_.data());
      add_multiple(weight, basis_.col(j), vector);
    }
    return k;
  }

 private:
  /// Modified Gram-Schmidt. Returns the length of what is left.
  double orthogonalise(Eigen::VectorXd& vector, int k) {
    for (int j = 0; j <= k; ++j) {
      triangle_(j, k) = dot(basis_.col(j), vector);
      add_multiple(-triangle_(j, k), basis_.col(j), vector);
    }
    return norm(vector);
  }

  /// A Givens rotation of column k, so that the entry below its diagonal vanishes. False if A is singular on the space.
  bool rotate(int k, double below) {
    const auto turn = [this](int j, double& upper, double& lower) {
      const double cosine = rotations_(0, j), sine = rotations_(1, j), old = upper;
      upper = cosine * old + sine * lower;
      lower = cosine * lower - sine * old;
    };
    for (int j = 0; j < k; ++j) turn(j, triangle_(j, k), triangle_(j + 1, k));
    const double radius = std::hypot(triangle_(k, k), below);
    if (!(radius > 0)) return false;
    rotations_(0, k) = triangle_(k, k) / radius;
    rotations_(1, k) = below / radius;
    triangle_(k, k) = radius;
    turn(k, right_[k], right_[k + 1]);
    return true;
  }

  Eigen::MatrixXd basis_, triangle_, rotations_;
  Eigen::VectorXd right_;
};

}  // namespace eventhb::detail
