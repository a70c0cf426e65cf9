// A law's flows during a time integration. Their speeds at the nodes are unknowns of each step, beside the structure's.
#pragma once

#include "eventhb/states/detail/motion.hpp"
#include "eventhb/support/detail/products.hpp"
#include "eventhb/time/detail/collocation.hpp"

namespace eventhb::detail {

/// With a row for each flow of the present state.
class RunningFlows {
 public:
  Eigen::MatrixXd values, speeds;  ///< z and dz/dτ, with a column for each node.
  Eigen::MatrixXd weights;         ///< Of their equations, likewise.
  Eigen::MatrixXd polynomials;     ///< Of the step last fitted.
  Eigen::VectorXd reach;           ///< How far a unit of the structure's motion moves each within the step.

  explicit RunningFlows(const CompiledTable& table)
      : sizes_(zeros(table.internal_count())), heaviest_(zeros(table.internal_count())) {}

  Index count() const { return values.rows(); }

  /// `turn` is the step's length in τ.
  void begin_step(const CompiledState& state, const std::vector<double>& internals, double turn) {
    flows_ = &state.flows;
    turn_ = turn;
    const Index rows = std::ssize(state.flows);
    starts_ = vector_from(rows, [&](Index k) { return internals[state.flows[k].internal]; });
    values = matrix_from(rows, Collocation::stages, [&](Index k, Index) { return starts_[k]; });
    speeds = weights = zeros(rows, Collocation::stages);
    if (reach.size() != rows) reach = zeros(rows);
  }

  /// Takes these off the speeds, and returns the largest relative change of a value.
  double correct(ConstView excess, const Collocation& method, double motion_size) {
    motion_size_ = motion_size;
    const Eigen::MatrixXd change = product(excess, method.integral);
    add_multiple(-1, excess, speeds);
    add_multiple(-turn_, change, values);
    double total = 0;
    for (Index k = 0; k < count(); ++k) {
      if (const double own = turn_ * norm(ConstView(change).row(k)); own != 0) total += own / size(k);
    }
    return total;
  }

  void fit(const Collocation& method) {
    const auto entry = [&](Index k, Index j) { return j == 0 ? starts_[k] : values(k, j - 1); };
    polynomials = product(matrix_from(count(), Collocation::stages + 1, entry), method.fit_start_and_nodes);
  }

  /// By the polynomials' last terms, relative to their sizes.
  double error() const {
    constexpr double second_weight = 0.02;  // The last term vanishes where a flow is odd about the middle.
    double worst = 0;
    for (Index k = 0; k < count(); ++k) {
      const double tail = std::abs(polynomials(k, Collocation::stages)) +
                          second_weight * std::abs(polynomials(k, Collocation::stages - 1));
      if (tail > 0) worst = std::max(worst, tail / noise_size(k));
    }
    return worst;
  }

  /// The size against which errors count. Where a flow's weight vanishes, it forgets them.
  double noise_size(Index k) const {
    const double weight = largest_size(ConstView(weights).row(k)), heaviest = heaviest_[(*flows_)[k].internal];
    return weight > 0 && weight < heaviest ? size(k) * heaviest / weight : size(k);
  }

  double value_at(Index k, double xi) const { return image(ConstView(polynomials).row(k), Collocation::basis(xi))[0]; }

  /// Ends the step at ξ.
  void accept(double xi, std::vector<double>& internals) {
    for (Index k = 0; k < count(); ++k) {
      const int i = (*flows_)[k].internal;
      internals[i] = value_at(k, xi);
      sizes_[i] = std::max(sizes_[i], std::abs(internals[i]));
      heaviest_[i] = std::max(heaviest_[i], largest_size(ConstView(weights).row(k)));
    }
  }

  /// The internal variable that changes faster than any motion could drive it, or -1.
  int racing() const {
    constexpr double fastest = 1e6;  // In sizes per radian.
    for (Index k = 0; k < count(); ++k) {
      if (!(largest_size(ConstView(speeds).row(k)) <= fastest * size(k))) return (*flows_)[k].internal;
    }
    return -1;
  }

 private:
  double size(Index k) const {
    constexpr double least_share = 1e-4;  // A flow that only the rounding of the motion drives is not followed.
    const Flow& flow = (*flows_)[k];
    if (flow.is_angle) return 1;
    return std::max({sizes_[flow.internal], std::abs(starts_[k]), largest_size(ConstView(values).row(k)),
                     least_share * reach[k] * motion_size_});
  }

  const std::vector<Flow>* flows_ = nullptr;
  Eigen::VectorXd starts_;
  Eigen::VectorXd sizes_, heaviest_;  // The largest value and weight so far, of each internal variable.
  double turn_ = 0, motion_size_ = 0;
};

}  // namespace eventhb::detail
