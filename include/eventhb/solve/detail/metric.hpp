// Lengths and angles along a branch. Each unknown is divided by its size, so a step of 0.1 changes the solution by a
// tenth whatever the units. A size follows its unknown up at once, but down with a lag: otherwise a branch through
// zero would approach it for ever. Nor does it fall far while the parameter stands still, as at a pitchfork or where a
// load touches zero.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "eventhb/solve/detail/curve.hpp"
#include "eventhb/solve/path.hpp"

namespace eventhb::detail {

class Metric {
 public:
  Metric(const Curve& curve, const ContinuationOptions& options)
      : curve_(curve),
        given_from_(options.from),
        to_(options.to),
        has_own_range_(!options.monitor),
        max_step_(options.steps.max_step) {}

  /// The shorter the steps, the further a size must lag for one of them to get across zero.
  void set_max_step(double max_step) { max_step_ = max_step; }

  /// Sets the sizes at the start. An unknown that is zero there takes its size from the tangent, if one is known.
  void start(const Eigen::VectorXd& y, const Eigen::VectorXd& tangent = {}) {
    const Index n = y.size() - 1;
    from_ = given_from_.value_or(y[n]);
    anchor_sizes_.resize(0);
    measure(y);
    if (measured_[n] == 0) measured_[n] = 1;
    make_positive(sizes_ = measured_);
    if (tangent.size() == 0 || tangent[n] == 0) return;
    Eigen::VectorXd ahead(n + 1);
    curve_.measure(multiple(sizes_[n] / tangent[n], tangent), ahead);
    for (Index i = 0; i <= n; ++i) {
      if (measured_[i] == 0 && ahead[i] > 0) sizes_[i] = ahead[i];
    }
    // A parameter near zero is as large as the change in it that doubles the solution.
    const double growth = norm(ConstView(tangent).head(n)) / std::abs(tangent[n]);
    if (has_own_range_) sizes_[n] = parameter_size(y[n], std::max(1 / growth, least_share_at_start * sizes_[n]));
    if (!(sizes_[n] > 0)) sizes_[n] = 1;
  }

  /// Moves on to y, which was reached by a step of this length.
  void follow(const Eigen::VectorXd& y, double length) {
    const Index n = y.size() - 1;
    const double least = fastest_decay * sizes_[n];
    measure(y);
    const double lag = std::max(fastest_decay, 1 - (1 - fastest_decay) * length);
    for (Index i = 0; i <= n; ++i) {
      if (measured_[i] > 0) sizes_[i] = std::max(measured_[i], std::min(lag * sizes_[i], across_zero(measured_[i])));
    }
    if (has_own_range_) sizes_[n] = parameter_size(y[n], least);
    if (anchor_sizes_.size() == 0 || std::abs(y[n] - anchor_) > standstill * sizes_[n]) set_anchor(y[n]);
    for (Index i = 0; i < n; ++i) {
      sizes_[i] = std::max(sizes_[i], least_share_of_anchor * anchor_sizes_[i]);
    }
  }

  const Eigen::VectorXd& sizes() const { return sizes_; }
  /// Whether the curve gives some unknowns less weight.
  bool discounts() const { return discounts_; }
  bool is_discounted(Index i) const { return i + 1 < sizes_.size() && measured_[i] > undiscounted_[i]; }
  double parameter_size() const { return sizes_[sizes_.size() - 1]; }

  /// Of all unknowns, or of the first ones.
  double dot(ConstView a, ConstView b) const {
    double total = 0;
    for (Index i = 0; i < a.rows(); ++i) {
      const double inverse = 1 / sizes_[i];
      total += (a[i] * inverse) * (b[i] * inverse);
    }
    return total;
  }
  double norm(ConstView a) const { return std::sqrt(dot(a, a)); }
  double distance(ConstView a, ConstView b) const { return norm(difference(a, b)); }
  void normalise(View a) const { scale(a, 1 / norm(a)); }

  /// Between two unit vectors; accurate when small, unlike the arc cosine.
  double angle(ConstView a, ConstView b) const { return 2 * std::asin(std::min(1.0, distance(a, b) / 2)); }

 private:
  static constexpr double fastest_decay = 0.25;         // The least share of a size that is left after one step.
  static constexpr double share_of_range = 0.25;        // So a range takes at least 4 / max_step steps.
  static constexpr double least_share_of_value = 1e-4;  // In a narrower range the steps would be lost in rounding.
  static constexpr double least_share_at_start = 1e-9;  // For a solution that grows from zero with infinite slope.

  static constexpr double standstill = 1e-2;             // While the parameter moves by less than this share,
  static constexpr double least_share_of_anchor = 0.03;  // a size keeps at least this share of what it was.

  /// A discounted unknown may come back from afar while the parameter stands still, so its size must be free to fall.
  void set_anchor(double parameter) {
    anchor_ = parameter;
    anchor_sizes_ =
        vector_from(sizes_.size(), [&](Index i) { return measured_[i] > 0 && !is_discounted(i) ? sizes_[i] : 0; });
  }

  /// The size with which a full step gets from this value to its opposite.
  double across_zero(double value) const { return 2 / max_step_ * std::abs(value); }

  void measure(const Eigen::VectorXd& y) {
    const Index n = y.size() - 1;
    measured_.resize(n + 1);
    curve_.measure(y, measured_);
    undiscounted_ = measured_;
    discounts_ = curve_.discount(measured_);
    if (has_own_range_) measured_[n] = parameter_size(y[n], std::numeric_limits<double>::infinity());
  }

  /// A share of the range, or less near zero: a range may span decades, and there steps are relative. If zero is one
  /// of its ends, a full step must be able to get there, and the size does not fall below `least`.
  double parameter_size(double p, double least) const {
    const double span = std::max(std::abs(to_ - from_), std::abs(to_ - p));
    const double size = std::max(share_of_range * span, least_share_of_value * std::abs(p));
    if (from_ == 0 || to_ == 0) return std::min(size, std::max(across_zero(p), least));
    if ((from_ < 0) != (to_ < 0)) return size;
    return std::min(size, std::max(std::abs(p), share_of_range * std::min(std::abs(from_), std::abs(to_))));
  }

  const Curve& curve_;
  std::optional<double> given_from_;
  double to_;
  bool has_own_range_;  // The range is the parameter's, not a monitor's.
  double max_step_;
  bool discounts_ = false;
  double from_ = 0, anchor_ = 0;
  Eigen::VectorXd measured_, undiscounted_, sizes_, anchor_sizes_;
};

}  // namespace eventhb::detail
