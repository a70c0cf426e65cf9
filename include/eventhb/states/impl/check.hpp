#pragma once

#include <algorithm>
#include <random>
#include <utility>

#include "eventhb/states/check.hpp"
#include "eventhb/states/detail/compiled_table.hpp"
#include "eventhb/states/state_machine.hpp"
#include "eventhb/support/detail/cold.hpp"
#include "eventhb/support/detail/message.hpp"
#include "eventhb/support/detail/products.hpp"

namespace eventhb {

namespace detail {

class TableChecker {
 public:
  TableChecker(const Table& table, const CheckOptions& options)
      : table_(table),
        options_(options),
        machine_(table, options.harmonics),
        random_(options.seed),
        fired_(table.transitions().size()) {
    // A law with flows may shake down by design. In any other, the memory of its start is more likely a slip.
    if (!machine_.compiled().has_flows()) machine_.set_start_phase(0.0);
  }

  [[gnu::cold]] std::vector<Finding> run() {
    const std::vector<char> reachable = reachable_states();
    for (int i = 0; i < options_.motions; ++i) {
      const double size = options_.amplitude * std::pow(5.0, 2 * (i + 0.5) / options_.motions - 1);
      motion_ = random_motion(size);
      check_motion(size);
    }
    motion_.resize(0);
    for (int state = 0; state < std::ssize(reachable); ++state) {
      if (reachable[state] != 0) {
        check_exit(state);
        continue;
      }
      report(Finding::Kind::unreachable_state, state,
             message("state '", table_.states()[state].name(), "' cannot be reached"));
    }
    for (int row = 0; row < std::ssize(fired_); ++row) {
      if (fired_[row] == 0) report(Finding::Kind::unused_transition, row, describe(row) + " never fired in a cycle");
    }
    return findings_;
  }

 private:
  using Vector = Eigen::VectorXd;

  struct Direction {
    Vector inputs;
    double omega = 0;
    Vector parameters;
  };

  [[gnu::cold]] std::vector<char> reachable_states() const {
    std::vector<char> reachable(table_.states().size());
    reachable[0] = 1;
    for (bool grew = true; std::exchange(grew, false);) {
      for (const Transition& row : table_.transitions()) {
        if (reachable[table_.state_index(row.from.name())] == 0) continue;
        grew = std::exchange(reachable[table_.state_index(row.to.name())], 1) == 0 || grew;
      }
    }
    return reachable;
  }

  [[gnu::cold]] void check_exit(int state) {
    const std::string& name = table_.states()[state].name();
    const auto leaves = [&](const Transition& row) { return row.from.name() == name && row.to.name() != name; };
    if (table_.states().size() == 1 || std::any_of(table_.transitions().begin(), table_.transitions().end(), leaves))
      return;
    report(Finding::Kind::dead_end, state, message("no transition leads out of state '", name, "'"));
  }

  [[gnu::cold]] void check_motion(double size) {
    const Direction direction = random_direction(size);
    const Forces<double> forces = evaluate(direction, 0);
    if (!forces.status) {
      report(Finding::Kind::failure, static_cast<int>(forces.status.outcome), forces.status.reason);
      return;
    }
    for (const Event<double>& event : machine_.events()) {
      fired_[event.transition] = 1;
      if (event.jumps) report(Finding::Kind::jump, event.transition, "a force jumps at " + describe(event.transition));
    }
    check_derivatives(forces, direction, random_direction(size));
    if (table_.functions_of_time().empty()) check_shift(forces.value());
  }

  // Differences are accurate at some step between truncation and rounding, so any one step may confirm.
  [[gnu::cold]] void check_derivatives(const Forces<double>& forces, const Direction& u, const Direction& v) {
    const std::uint64_t sequence = machine_.signature();
    const Forces<double>& changes = machine_.differentiate(u.inputs, u.omega, u.parameters);
    if (!changes.status) return;
    const Vector first = along(forces, u);
    const Vector second = along(changes, v);
    const double size = norm(forces.value()) + norm(first) + norm(second);
    double mismatch = std::numeric_limits<double>::infinity();
    bool is_smooth = false;
    for (const double step : {1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8}) {
      const Forces<double> ahead = evaluate(u, step);
      const bool was_smooth = std::exchange(is_smooth, ahead.status && machine_.signature() == sequence);
      const Forces<double>& behind = evaluate(u, -step);
      is_smooth = is_smooth && behind.status && machine_.signature() == sequence;
      if (!is_smooth && (was_smooth || step < 5e-5)) return;  // Too near a change of states to tell.
      if (!is_smooth) continue;
      const auto error = [&](const Vector& after, const Vector& before, const Vector& exact) {
        return norm(sum(exact, -1 / (2 * step), difference(after, before)));
      };
      mismatch = std::min(
          mismatch, error(ahead.value(), behind.value(), first) + error(along(ahead, v), along(behind, v), second));
      if (mismatch <= 1e-6 * size) return;
    }
    report(Finding::Kind::derivative, 0,
           message("the derivatives differ from finite differences by ", mismatch / size,
                   " of their size: the law may lose digits, or be rough, on this motion"));
  }

  [[gnu::cold]] void check_shift(const Vector& forces) {
    const int length = 2 * options_.harmonics + 1;
    const double delay = 3 + 3 * uniform();
    set_parameters(zeros(std::ssize(table_.parameters())));
    const Forces<double>& later =
        machine_.evaluate(shifted_stack(motion_, length, delay), options_.omega, Derivatives::none);
    if (later.status && norm(difference(later.value(), shifted_stack(forces, length, delay))) <= 1e-8 * norm(forces))
      return;
    report(Finding::Kind::time_origin, 0, "the forces depend on where the period begins in which the law starts");
  }

  [[gnu::cold]] const Forces<double>& evaluate(const Direction& direction, double step) {
    set_parameters(multiple(step, direction.parameters));
    return machine_.evaluate(sum(motion_, step, direction.inputs), options_.omega + step * direction.omega,
                             Derivatives::all);
  }

  [[gnu::cold]] void set_parameters(const Vector& changes) {
    for (int i = 0; i < changes.size(); ++i) machine_.set_parameter(i, table_.parameters()[i].value + changes[i]);
  }

  static Vector along(const Forces<double>& forces, const Direction& direction) {
    Vector change = multiple(direction.omega, forces.by_omega());
    add_product(1, forces.by_inputs(), direction.inputs, change);
    add_product(1, forces.by_parameters(), direction.parameters, change);
    return change;
  }

  // The engine's raw output is the same with every standard library; its distributions are not.
  double uniform() { return static_cast<double>(random_()) / (std::mt19937::max() / 2.0) - 1; }

  [[gnu::cold]] Vector random_motion(double size) {
    const int count = 2 * options_.harmonics + 1;
    Vector motion(std::ssize(table_.inputs()) * count);
    for (int i = 0; i < motion.size(); ++i)
      motion[i] = size * uniform() * std::pow(std::max(1, (i % count + 1) / 2), -1.5);
    return motion;
  }

  [[gnu::cold]] Direction random_direction(double size) {
    Direction direction{random_motion(size), options_.omega * uniform(), Vector(table_.parameters().size())};
    for (int i = 0; i < direction.parameters.size(); ++i)
      direction.parameters[i] = table_.parameters()[i].value * uniform();
    return direction;
  }

  [[gnu::cold]] std::string describe(int row) const {
    const Transition& transition = table_.transitions()[row];
    return message("transition ", row + 1, " (", transition.from.name(), " -> ", transition.to.name(), ")");
  }

  [[gnu::cold]] void report(Finding::Kind kind, int subject, const std::string& text) {
    for (std::size_t i = 0; i < findings_.size(); ++i) {
      if (findings_[i].kind == kind && subjects_[i] == subject) return;
    }
    findings_.push_back({kind, text, motion_});
    subjects_.push_back(subject);
  }

  const Table& table_;
  CheckOptions options_;
  StateMachine<double> machine_;
  std::mt19937 random_;
  Vector motion_;
  std::vector<char> fired_;
  std::vector<Finding> findings_;
  std::vector<int> subjects_;  // Of each finding: a state, a row or an outcome.
};

}  // namespace detail

EVENTHB_INLINE std::vector<Finding> check(const Table& table, const CheckOptions& options) {
  detail::require(options.amplitude > 0 && std::isfinite(options.amplitude), "amplitude is ", options.amplitude,
                  ", but must be positive");
  detail::require(options.motions > 0, "motions is ", options.motions, ", but must be positive");
  return detail::call_cold([&] { return detail::TableChecker(table, options).run(); });
}

}  // namespace eventhb
