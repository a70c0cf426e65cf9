// The balance as a curve for Newton and continuation. Its unknowns are y = [X; k free scalars], the last of which is
// the parameter. With k > 1 a derived class supplies k - 1 further equations, such as a phase condition.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <vector>

#include "eventhb/balance/detail/bordered_solver.hpp"
#include "eventhb/branch/detail/coefficients.hpp"
#include "eventhb/branch/detail/gauge.hpp"
#include "eventhb/solve/detail/curve.hpp"

namespace eventhb::detail {

using SharedBalance = std::shared_ptr<Balance>;

class BalanceCurve : public Curve {
 public:
  /// `point` gives the scalars that are not free. An empty group is an unknown that the balance does not depend on,
  /// such as a prescribed amplitude.
  BalanceCurve(SharedBalance balance, Eigen::VectorXd point, std::vector<ScalarGroup> free)
      : n_(balance->size()),
        residual_(zeros(n_ + std::ssize(free) - 1)),
        columns_(zeros(n_, std::ssize(free))),
        rows_(zeros(n_ + std::ssize(free), std::ssize(free))),
        balance_(std::move(balance)),
        solver_(bordered_solver(*balance_)),
        free_(std::move(free)),
        point_(std::move(point)),
        norm_(mass_norm(*balance_->system(), vector_of(ConstView(point_).tail(point_.size() - n_)))) {}

  const SharedBalance& balance() const { return balance_; }
  const Harmonics& harmonics() const { return balance_->harmonics(); }
  const System& system() const { return *balance_->system(); }
  const Gauge& norm_by_mass() const { return norm_; }
  double vibration(ConstView y) const { return norm_(harmonics(), y); }

  /// Between y and the balance's points and directions. An unknown with an empty group becomes 0.
  Eigen::VectorXd unknowns_of(const Eigen::VectorXd& point) const {
    return vector_from(rows_.rows(), [&](Index i) {
      return i < n_ ? point[i] : free_[i - n_].empty() ? 0 : point[n_ + free_[i - n_][0]];
    });
  }
  Eigen::VectorXd point_of(const Eigen::VectorXd& y) const { return expanded(y, point_); }
  Eigen::VectorXd direction_of(const Eigen::VectorXd& tangent) const { return expanded(tangent, zeros(point_.size())); }

  /// The balance alone at y.
  Evaluation& at(const Eigen::VectorXd& y, Derivatives wanted = Derivatives::motion) {
    point_ = expanded(y, std::move(point_));
    return balance_->at(point_, wanted);
  }

  /// A point of the curve, with its kind and tangent.
  SolutionData solution_at(const PathPoint& point) const {
    SolutionData data{balance_->system(), harmonics(), balance_->form(), point_of(point.y), point.kind};
    if (point.tangent.size() > 0) data.tangent = direction_of(point.tangent);
    if (point.crossing.size() > 0) data.crossing = direction_of(point.crossing);
    data.constraints = constraints_;
    return data;
  }

  Status evaluate(const Eigen::VectorXd& y) override {
    SearchWatch* const watch = balance_->watch;
    if (watch != nullptr && !watch->status()) return watch->status();
    evaluation_ = &at(y);
    if (evaluation_->serial() == serial_ && are_equal(y, y_)) return status_;
    if (watch != nullptr) watch->count(harmonics().highest(), iteration_work(system(), harmonics().size()));
    status_ = evaluation_->status();
    if (status_) {
      copy(evaluation_->residual(), View(residual_).head(n_));
      for (Index j = 0; j < columns_.cols(); ++j) evaluation_->column(free_[j], View(columns_).col(j));
      status_ = complete(y);
    }
    serial_ = evaluation_->serial();
    y_ = y;
    return status_;
  }

  const Eigen::VectorXd& residual() const override { return residual_; }

  double backward_error(const Eigen::VectorXd& sizes) const override {
    double error = balance_error(sizes);
    for (Index j = 0; j + 1 < rows_.cols(); ++j) {
      double terms = 0;
      for (Index i = 0; i < rows_.rows(); ++i) terms += std::abs(rows_(i, j)) * sizes[i];
      if (residual_[n_ + j] != 0) error = std::max(error, std::abs(residual_[n_ + j]) / terms);
    }
    return error;
  }

  std::uint64_t signature() const override { return evaluation_->elements().signature(); }

  Determinant factor(const Eigen::VectorXd& border, const Eigen::VectorXd& /*sizes*/) override {
    copy(border, View(rows_).col(rows_.cols() - 1));
    return solver_->factor(*evaluation_, columns_, rows_);
  }

  void solve(Eigen::VectorXd& vector) override { solver_->solve(vector); }

  void solve_roughly(Eigen::VectorXd& vector, double residual) override { solver_->solve(vector, residual); }

  bool insist_on_determinant() override {
    relax();
    std::unique_ptr<BorderedSolver> reserve = reserve_solver(*balance_);
    if (reserve) resting_solver_ = std::exchange(solver_, std::move(reserve));
    return resting_solver_ != nullptr;
  }

  void relax() override {
    if (resting_solver_) solver_ = std::move(resting_solver_);
  }

  /// The one that `evaluate` was last given.
  const Evaluation& evaluation() const { return *evaluation_; }
  /// False if the last solve met a motion that nothing holds.
  bool was_regular() const { return solver_->was_regular(); }

  /// Motions are measured by mass. The vibration has a size of its own, so that a large mean does not hide it.
  void measure(const Eigen::VectorXd& y, Eigen::VectorXd& sizes) const override {
    constexpr double least_vibration = 1e-6;  // Of the mean, whose rounding leaks into the other harmonics.
    constexpr double usual_damping = 0.1;     // The range of ζ, which may be zero.
    const Eigen::VectorXd& weights = norm_.weights;
    const Index m = harmonics().size();
    const bool has_mean = harmonics().has_mean();
    double mean = 0, size = vibration(y);
    for (Index i = 0; i < weights.size() && has_mean; ++i) mean += (weights[i] * y[i * m]) * (weights[i] * y[i * m]);
    mean = std::max(std::sqrt(mean), size);
    if (size > 0) size = std::max(size, least_vibration * mean);
    for (Index i = 0; i < weights.size(); ++i) {
      std::fill_n(&sizes[i * m], m, size / weights[i]);
      if (has_mean) sizes[i * m] = mean / weights[i];
    }
    for (Index j = 0; j < columns_.cols(); ++j) {
      const bool is_zeta = !free_[j].empty() && free_[j][0] == zeta_scalar;
      sizes[n_ + j] = std::max(std::abs(y[n_ + j]), is_zeta ? usual_damping : 0.0);
    }
  }

  /// Just before a slider in a plane starts to slip for good, the room in which it can rest closes like a square root.
  /// The mean follows that with an infinite slope, while the vibration hardly feels it. Such a spike is no larger than
  /// the vibration. A body that creeps goes much further, and the steps must still follow that.
  bool discount(Eigen::VectorXd& sizes) const override {
    constexpr double in_vibrations = 100, in_means = 50;
    const auto turns = [](const System::Slot& slot) { return slot.compiled->has_angles(); };
    if (!harmonics().has_mean() || harmonics().size() == 1 ||
        std::none_of(system().elements.begin(), system().elements.end(), turns)) {
      return false;
    }
    for (Index i = 0; i < n_; i += harmonics().size()) {
      sizes[i] = std::max(in_vibrations * sizes[i + 1], in_means * sizes[i]);
    }
    return true;
  }

  /// Sliders start where the static load has left them, so a body that stops creeping comes back there.
  void bring_home(Eigen::VectorXd& y) const override {
    for (Index i = 0; i < system().size; ++i) y[i * harmonics().size()] = system().rest[i];
  }

 protected:
  /// Called at the end of each evaluation, to fill in the last k - 1 residuals and the first k - 1 `rows_`.
  virtual Status complete(const Eigen::VectorXd& /*y*/) { return {}; }

  /// The further equations are no longer the same.
  void note_change() { y_.resize(0); }

  double balance_error(const Eigen::VectorXd& sizes) const {
    return evaluation_->backward_error(ConstView(residual_).head(n_), ConstView(sizes).head(n_));
  }

  Index n_;                   ///< N, the size of X.
  Eigen::VectorXd residual_;  ///< N + k - 1
  Eigen::MatrixXd columns_;   ///< N by k: the derivatives by the free scalars.
  Eigen::MatrixXd rows_;      ///< N + k by k: the gradient of each further equation, and last the solver's border.
  Evaluation* evaluation_ = nullptr;  ///< The one that `evaluate` was given.
  std::shared_ptr<const Constraints> constraints_;

 private:
  Eigen::VectorXd expanded(const Eigen::VectorXd& y, Eigen::VectorXd point) const {
    std::copy_n(y.data(), n_, point.data());
    for (Index j = 0; j < columns_.cols(); ++j) {
      for (const int scalar : free_[j]) point[n_ + scalar] = y[n_ + j];
    }
    return point;
  }

  SharedBalance balance_;
  std::unique_ptr<BorderedSolver> solver_, resting_solver_;
  std::vector<ScalarGroup> free_;
  Eigen::VectorXd point_, y_;
  Gauge norm_;
  std::uint64_t serial_ = 0;
  Status status_;
};

inline Eigen::VectorXd odd_harmonics_of(const BalanceCurve& curve, const Eigen::VectorXd& y) {
  const Index n = curve.balance()->size(), m = curve.harmonics().size();
  return vector_from(y.size(),
                     [&](Index i) { return i < n && harmonic_of(curve.harmonics(), i % m) % 2 == 1 ? y[i] : 0; });
}

/// A solution on its way to the user, with the curve on which it was found.
struct CurvePoint : PathPoint {
  CurvePoint() = default;
  CurvePoint(std::shared_ptr<BalanceCurve> on, PathPoint point)
      : PathPoint(std::move(point)), curve(std::move(on)), solution(curve->solution_at(*this)) {}

  std::shared_ptr<BalanceCurve> curve;
  SolutionData solution;
  /// Set where the branch does not come straight from the point before: to that point on this curve after a change of
  /// harmonics, and to this point itself after a gap.
  std::optional<PathPoint> origin;
};

}  // namespace eventhb::detail
