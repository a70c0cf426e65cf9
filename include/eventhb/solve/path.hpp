// What continuation is asked for and what it finds: the points of a branch of solutions, in their order along it.
#pragma once

#include <Eigen/Core>
#include <cstddef>
#include <functional>
#include <optional>
#include <string_view>
#include <vector>

#include "eventhb/solve/status.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb {

/// Why a point is on the branch: as an ordinary step, or because it was located. At a `jump`, a Floquet multiplier
/// leaps across the unit circle because the sequence of states changes. At a `hopf`, an equilibrium starts to
/// oscillate.
enum class PointKind { step, at, fold, peak, branch_point, period_doubling, torus, jump, hopf };

constexpr std::string_view name(PointKind kind) {
  constexpr std::string_view names[] = {"step",  "at",   "fold", "peak", "branch_point", "period_doubling",
                                        "torus", "jump", "hopf"};
  return names[static_cast<std::size_t>(kind)];
}

/// A converged solution, with all that is needed to go on from it.
struct PathPoint {
  Eigen::VectorXd y{};        ///< The unknowns, then the parameter.
  Eigen::VectorXd tangent{};  ///< dy/ds in the direction of travel, s being the relative arc length.
  double step = 0;            ///< The step in s to try next; 0 leaves it to the solver.
  PointKind kind = PointKind::step;
  /// At a located branch point, a direction off this branch. To follow the crossing branch, start from this point with
  /// `tangent` set to plus or minus `crossing`.
  Eigen::VectorXd crossing{};

  auto unknowns() const { return y.head(y.size() - 1); }
  double parameter() const { return y[y.size() - 1]; }
};

/// A function's value at a point, and its derivative along the point's tangent.
struct Sloped {
  double value = 0;
  double slope = 0;
};

using PathFunction = std::function<Sloped(const PathPoint&)>;

/// Where `function` changes sign, a point of this kind is located. NaN stands for "no opinion here".
struct PathTest {
  PointKind kind = PointKind::at;
  std::function<double(const PathPoint&)> function{};
};

/// Steps are relative to the size of the solution, so none of these depends on the units.
struct StepOptions {
  double max_step = 0.2;           ///< The largest relative change in one step.
  double max_turn = 0.15;          ///< The angle in radians by which the tangent should turn in a step, at most.
  double tolerance = 1e-10;        ///< On the relative residual and the relative correction.
  std::size_t max_points = 20000;  ///< A longer branch ends with `limit_exceeded`.
  double excursion = 100;          ///< How far a branch may run behind `from`, in units of max(|to - from|, |from|).
};

struct ContinuationOptions {
  std::optional<double> from{};  ///< Where the range begins; by default, at the start point.
  double to = 1;                 ///< The branch ends exactly here, the first time that it gets here.
  std::vector<double> at{};      ///< Every crossing of these values is located.
  /// If given, `from`, `to`, `at` and folds refer to this function in place of the parameter.
  PathFunction monitor{};
  PathFunction peak{};  ///< If given, its maxima are located.
  std::vector<PathTest> tests{};
  bool folds = true;           ///< Report the turning points.
  bool branch_points = false;  ///< Report the points where another branch crosses.
  StepOptions steps{};
  /// Sees each point as it is found, in branch order, and returns false to cancel.
  std::function<bool(const PathPoint&)> observer{};
  bool keep_points = true;
};

struct Path {
  Status status{};
  std::vector<PathPoint> points{};  ///< All that were found, even after a failure.
  PathPoint last{};                 ///< The last point found, kept or not. Continuation can resume from it.
  bool closed = false;              ///< The branch came back to its start, which counts as success.
  std::size_t evaluations = 0;      ///< Of the residual with its Jacobian.
};

}  // namespace eventhb
