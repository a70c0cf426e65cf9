// Finds an attracting limit cycle by time integration: from the state of rest, and from ever harder kicks.
#pragma once

#include <cmath>
#include <functional>
#include <memory>

#include "eventhb/analysis/detail/cycle_search.hpp"
#include "eventhb/time/detail/integrator.hpp"
#include "eventhb/time/detail/recurrence.hpp"

namespace eventhb::detail {

/// The last period of a simulation as a motion of so many harmonics. It is no solution yet.
inline SolutionData last_cycle(const TimeRecord& record, const std::shared_ptr<const System>& system, double period,
                               int order) {
  SolutionData data{system, order, Form::forced};
  data.point = zeros(motion_size(data) + record.scalars.size());
  copy(record.scalars, View(data.point).tail(record.scalars.size()));
  data.point[motion_size(data) + omega_scalar] = two_pi<double> / period;
  write_motion(record.last_period(omega_of(data), order), data.harmonics, data.point);
  return data;
}

class CycleSimulation {
 public:
  /// Is given a motion that has nearly recurred, and says whether the search is over.
  using Take = std::function<bool(const SolutionData&)>;

  /// Seeds have harmonics up to `order`. The watch must outlive this.
  CycleSimulation(std::shared_ptr<const System> system, int order, SearchWatch& watch)
      : system_(std::move(system)), order_(order), watch_(watch), rate_(LinearModes(system_).typical_rate()) {}

  /// `amplitude` is the user's rough guess, or 0. If nothing was taken, the status says what the motion did.
  Status run(bool is_at_equilibrium, double amplitude, const Take& take) {
    constexpr int kicks = 20;
    constexpr double growth = 2;  // From where the model is just nonlinear, to a million times that.
    const Index n = system_->size;
    const Eigen::VectorXd directions = patternless((kicks + 2) * n);
    const auto kick = [&](int k, double size) {
      return sum(system_->rest, size, system_->in_own_units(normalised(ConstView(directions).segment(k * n, n))));
    };
    if (!is_at_equilibrium && follow(system_->rest, take)) return {};
    if (amplitude > 0 && follow(kick(0, amplitude), take)) return {};
    const double least = nonlinear_size({directions.data(), n, 2});
    for (int k = 0; k < kicks && least > 0 && !failure_.is_final; ++k) {
      if (follow(kick(k + 1, (k % 2 == 0 ? least : -least) * std::pow(growth, k)), take)) return {};
    }
    if (!is_zero(system_->rest) && follow(zeros(n), take)) return {};
    return failure_.status ? Status{Outcome::not_converged, "the model is linear"} : failure_.status;
  }

 private:
  static constexpr double tolerance = 1e-6;  // Newton's method does the rest.

  /// As a multiple of a kick; 0 for a linear model.
  double nonlinear_size(ConstView directions) const {
    Balance balance(system_, 1, Form::periodic);
    const Eigen::VectorXd ones = constant_vector(system_->size, 1), units = system_->in_own_units(ones);
    Eigen::MatrixXd shape = matrix_of(directions);
    scale_rows(shape, units);
    const double size = linear_range(balance, {rate_, 0, shape}, {quotient(ones, units), -1, true});
    return size < greatest_linear_range / 2 ? size : 0;
  }

  /// The more telling of two endings is kept.
  bool give_up(int rank, Status status) {
    if (rank > failure_.rank) failure_ = {std::move(status), rank, failure_.is_final};
    return false;
  }

  /// In stretches of ever more steps, so that the transient is left behind.
  bool follow(const Eigen::VectorXd& position, const Take& take) {
    constexpr std::size_t first_steps = 150, last_steps = 4800;
    constexpr double periods = 300;
    constexpr double slowest_share = 1e-3;  // A first-order system may be stiff, and its steps must not be held short.
    constexpr double settled = 2e-3, roughly_settled = 0.1;
    constexpr double died_out = 1e-4, run_away = 1e12;  // Of the largest range, and of the first.
    InitialValueProblem start = start_at_rest(system_);
    start.position = position;
    start.scalars[omega_scalar] = system_->model.is_first_order ? slowest_share * rate_ : rate_;
    double largest = 0, first = 0;
    for (std::size_t steps = first_steps; steps <= last_steps && !failure_.is_final; steps *= 2) {
      const std::shared_ptr<const TimeRecord> record = integrate(start, periods, tolerance, steps);
      count(*record);
      if (!record->status && record->steps.size() < steps) {
        failure_.is_final |= system_->size > max_time_domain_coordinates;
        return give_up(2, record->status);
      }
      const RecurrenceSearch search(*record);
      largest = std::max(largest, search.range());
      if (first == 0) first = largest;
      if (search.range() <= died_out * largest || search.has_stopped(10 * tolerance)) {
        return give_up(3, {Outcome::not_converged, "the motion comes to rest"});
      }
      if (largest > run_away * first) return give_up(1, {Outcome::unbounded, "the motion grows without bound"});
      const Recurrence found = search.find(settled);
      const bool is_near = found.mismatch <= (steps == last_steps ? roughly_settled : settled);
      if (is_near && take(last_cycle(*record, system_, found.period, order_))) return true;
      start = start_at_end(*record);
    }
    return give_up(4, {Outcome::not_periodic, "the motion does not settle on one"});
  }

  void count(const TimeRecord& record) {
    constexpr double overhead = 2e5, per_entry = 3e3;  // Of a step, in the units of `iteration_work`.
    const auto size = static_cast<double>(system_->size);
    const double work = overhead + size * size * (per_entry + 100 * size);
    watch_.count(0, work * static_cast<double>(record.steps.size()), record.steps.size());
    failure_.is_final |= !watch_.status();
  }

  struct Failure {
    Status status{};
    int rank = 0;
    bool is_final = false;  // No other start is worth a try.
  };

  std::shared_ptr<const System> system_;
  int order_;
  SearchWatch& watch_;
  double rate_;
  Failure failure_;
};

}  // namespace eventhb::detail
