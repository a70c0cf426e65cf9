// The bordered system of bordered_system.hpp for many elements, without ever forming the Jacobian S + W_out J W_inᵀ.
//
// Harmonics couple only through J, and an element that stays in one linear state does not couple them at all. So the
// part of J that takes each harmonic to itself, as a complex stiffness, gives a preconditioner P that is factored one
// harmonic at a time: (2H + 1)² times less work than the whole, and exact while all contacts are stuck or open. GMRES
// mends the rest. P is kept from point to point until the iterations that its age costs add up to its own price.
// The border is eliminated exactly inside the preconditioner, so GMRES never meets its units.
#pragma once

#include <Eigen/Core>
#include <Eigen/LU>
#include <vector>

#include "eventhb/balance/detail/balance.hpp"
#include "eventhb/balance/detail/gmres.hpp"
#include "eventhb/support/detail/lu.hpp"

namespace eventhb::detail {

class IterativeSystem {
 public:
  /// Whether this is faster than a dense factorisation of the elements' inputs.
  static bool suits(const Balance& balance);

  /// The balance must outlive this.
  explicit IterativeSystem(Balance& balance);

  /// As for BorderedSystem. The determinant is `unknown`, or `singular`.
  Determinant factor(const Eigen::MatrixXd& columns, const Eigen::MatrixXd& rows);

  /// Replaces a right-hand side by the solution, to this relative residual, or by NaN if the iteration fails.
  /// Returns false then, and also if a motion that nothing holds has been moved as if by a very soft spring.
  bool solve(VectorOut vector, double tolerance);

 private:
  /// One harmonic's part of P, scaled to a unit diagonal.
  struct Block {
    Eigen::Index first = 0;  // Its first coefficient.
    bool is_mean = false;
    Eigen::VectorXd scales{};
    Eigen::PartialPivLU<Eigen::MatrixXd> real{};
    Eigen::PartialPivLU<Eigen::MatrixXcd> complex{};
  };

  void renew();
  void factor_block(Block& block, const Eigen::MatrixXd& stiffness, const Eigen::VectorXd& gross) const;
  bool eliminate_border();
  void solve_blocks(double* motion) const;
  void precondition(Eigen::VectorXd& vector);
  void multiply(const Eigen::VectorXd& vector, Eigen::VectorXd& result);
  double iterate(const Eigen::VectorXd& right, double tolerance, Eigen::VectorXd& solution);

  Balance* balance_;
  Eigen::MatrixXd inputs_, outputs_;  // W_in, and W_out unless it is the same.
  std::vector<Block> blocks_;
  Eigen::VectorXd weights_;  // Of the equations, in the norm of a residual.
  Eigen::VectorXd lift_;     // The soft springs on the mean of coordinates without stiffness.
  Eigen::MatrixXd columns_, rows_, responses_;
  Lu<> schur_;
  Gmres gmres_;
  bool is_current_ = false;  // P belongs to the point last factored.
  double fresh_rate_ = 0;    // Iterations for each digit when P was new.
  double wasted_ = 0;        // Iterations beyond that rate since.
};

}  // namespace eventhb::detail

#ifndef EVENTHB_COMPILED
#include "eventhb/balance/impl/iterative_system.hpp"
#endif
