// A forced solution without a guess. In turn:
// 1. Newton's method from the solution that is linearised about the state of rest; with very stiff friction, also from
//    the one without the elements.
// 2. A homotopy in the load: R(X) = (1 - s) R(rest), from s = 0 to 1.
// 3. Continuation in the frequency from one nearby, which helps where the linearised model is at an undamped resonance.
// 4. Newton's method again, with many more iterations.
// 5. The same with a line search on the work, for coordinates that little but switching elements holds.
// That is done with few harmonics, whose number is then doubled in turn.
#pragma once

#include "eventhb/branch/detail/balance_curve.hpp"
#include "eventhb/branch/detail/coefficients.hpp"
#include "eventhb/branch/detail/creep.hpp"
#include "eventhb/branch/detail/prepared.hpp"
#include "eventhb/branch/detail/work_search.hpp"
#include "eventhb/solve/detail/tracer.hpp"

namespace eventhb::detail {

/// Newton's method from the motion in `point`, which a failure leaves as it is.
inline Status warm_start(const SharedBalance& balance, Eigen::VectorXd& point, const NewtonOptions& options = {}) {
  BalanceCurve curve(balance, point, {ScalarGroup{}});
  const NewtonResult found = find_point<double>(curve, curve.unknowns_of(point), options);
  if (found.status) point = curve.point_of(found.x);
  if (found.status || curve.was_regular()) return found.status;
  return {Outcome::singular, "the model is singular: nothing limits the motion, as in an undamped resonance"};
}

/// For a branch of which only the end is wanted: twice the usual steps, and no more than a hard case takes.
inline StepOptions search_steps(double tolerance) {
  return {.max_step = 0.4, .max_turn = 0.3, .tolerance = tolerance, .max_points = 3000};
}

class LoadHomotopy final : public BalanceCurve {
 public:
  LoadHomotopy(const SharedBalance& balance, const Eigen::VectorXd& rest, Eigen::VectorXd imbalance)
      : BalanceCurve(balance, rest, {ScalarGroup{}}), imbalance_(std::move(imbalance)) {}

 private:
  Status complete(const Eigen::VectorXd& y) override {
    add_multiple(y[n_] - 1, imbalance_, residual_);
    copy(imbalance_, columns_);
    return {};
  }

  Eigen::VectorXd imbalance_;
};

class ColdStart {
 public:
  /// At the scalars of `point`.
  ColdStart(SharedBalance balance, Eigen::VectorXd point, double tolerance)
      : balance_(std::move(balance)),
        n_(balance_->size()),
        tolerance_(tolerance),
        rest_(std::move(point)),
        solver_(bordered_solver(*balance_)) {
    copy(ConstView(balance_->point_at_rest()).head(n_), View(rest_).head(n_));
    linearise();
  }

  /// Puts a solution into `point`.
  Status run(Eigen::VectorXd& point) {
    constexpr double frequency_ratio = 1.25;  // Clear of a resonance, and of most of its overhang.
    constexpr int many_iterations = 150;
    if (balance_->watch != nullptr) balance_->watch->begin("Newton's method");
    const Status direct = near_linear(point);
    if (direct || near_sliding(point)) return {};
    begin_limited("raising the load");
    const Status loaded = by_load(point);
    if (loaded) return loaded;
    for (const double ratio : {1 / frequency_ratio, frequency_ratio}) {
      begin_limited("coming from another frequency");
      if (by_frequency(point, ratio)) return {};
    }
    begin_limited("Newton's method");
    if (warm_start(balance_, point = guess_, {tolerance_, many_iterations})) return {};
    if (by_work(point = guess_)) return {};
    const Status& cause = direct.outcome == Outcome::not_converged ? loaded : direct;
    const std::string failure = message("no solution was found at omega = ", rest_[n_ + omega_scalar], ": ");
    return with_creep_named({cause.outcome, failure + cause.reason}, dead_end_);
  }

  /// The same from the solution of fewer harmonics that `point` holds: by Newton's method, by a homotopy that takes
  /// away its residual, or by a search on the work.
  Status raise(Eigen::VectorXd& point) {
    constexpr int more_iterations = 20;  // Events move, which takes a few more than in a smooth problem.
    const Eigen::VectorXd lower = point;
    if (balance_->watch != nullptr) balance_->watch->begin("raising the harmonics");
    if (warm_start(balance_, point, {tolerance_, more_iterations}) && !is_between_folds(point)) return {};
    begin_limited("raising the harmonics by a homotopy");
    if (const Evaluation& there = balance_->at(lower); there.status()) {
      LoadHomotopy curve(balance_, lower, there.residual());
      if (follow(curve, curve.unknowns_of(lower), 1, point) && !is_between_folds(point)) return {};
    }
    return by_work(point = lower) && !is_between_folds(point) ? Status{} : run(point);
  }

 private:
  void begin_limited(std::string_view stage) const {
    constexpr double share = 0.4;  // Of what is left, so that the later stages get their turn.
    if (balance_->watch != nullptr) balance_->watch->begin_limited(stage, share);
  }

  /// Then the determinant has the other sign than at rest, and a sweep from the solution would run backwards.
  bool is_between_folds(const Eigen::VectorXd& point) {
    return solver_->factor(balance_->at(point)).sign * sign_at_rest_ == -1;
  }

  Status near_linear(Eigen::VectorXd& point) { return near(guess_, point); }

  Status near(const Eigen::VectorXd& guess, Eigen::VectorXd& point) {
    constexpr int few_iterations = 12;  // After more, the solution may be any.
    if (Status status = warm_start(balance_, point = guess, {tolerance_, few_iterations}); !status) return status;
    if (!is_between_folds(point)) return {};
    return {Outcome::not_converged, "only an unstable solution is near"};
  }

  /// Once very stiff friction slips, the motion is orders of magnitude above the stuck one, and far nearer the free
  /// one.
  bool near_sliding(Eigen::VectorXd& point) {
    constexpr double stiff = 1e4;  // The free motion over the stuck one.
    if (sign_at_rest_ == Determinant::singular || !balance_->system()->has_memory()) return false;
    const Harmonics& harmonics = balance_->harmonics();
    Eigen::VectorXd step = multiple(-1, imbalance_), guess = rest_;
    solve_without_elements(balance_->at(rest_), step);
    for (Index i = 0; i < n_ && harmonics.has_mean(); i += harmonics.size()) step[i] = 0;
    if (!all_finite(step) || !(norm(step) > stiff * norm(difference(guess_, rest_)))) return false;
    add_multiple(1, step, View(guess).head(n_));
    return bool(near(guess, point));
  }

  Status by_load(Eigen::VectorXd& point) {
    constexpr double small_load = 1e-3;  // A law may have no derivative at rest, so the second try starts here.
    LoadHomotopy curve(balance_, rest_, imbalance_);
    Status status;
    for (const double start : {0.0, small_load}) {
      Eigen::VectorXd y = curve.unknowns_of(sum(rest_, start, difference(guess_, rest_)));
      y[n_] = start;
      const bool has_set_out = dead_end_.system != nullptr;  // Then the first failure tells more.
      const Status tried = follow(curve, y, 1, point);
      if (tried) return tried;
      if (status || !has_set_out) status = tried;
    }
    return {status.outcome, "in raising the load from 0 to 1 times its size, " + status.reason};
  }

  Status by_frequency(Eigen::VectorXd& point, double ratio) {
    Eigen::VectorXd nearby = rest_;
    nearby[n_ + omega_scalar] *= ratio;
    ColdStart there(balance_, nearby, tolerance_);
    if (!there.near_linear(nearby)) {
      if (Status status = there.by_load(nearby); !status) return status;
    }
    BalanceCurve curve(balance_, nearby, {{omega_scalar}});
    return follow(curve, curve.unknowns_of(nearby), rest_[n_ + omega_scalar], point);
  }

  bool by_work(Eigen::VectorXd& point) const {
    constexpr std::size_t most_evaluations = 4 * WorkSearch::max_iterations;
    if (balance_->watch != nullptr) balance_->watch->begin("Newton's method with a line search", most_evaluations);
    BalanceCurve curve(balance_, point, {ScalarGroup{}});
    NewtonIteration<double> newton(curve);
    newton.y = curve.unknowns_of(point);
    newton.border = unit_vector(n_ + 1, n_);
    newton.holds_parameter = true;
    WorkSearch policy(balance_->harmonics(), tolerance_);
    if (!newton.run(policy, WorkSearch::max_iterations)) return false;
    point = curve.point_of(newton.y);
    return true;
  }

  void linearise() {
    Evaluation& rest = balance_->at(rest_);
    if (rest.status()) sign_at_rest_ = solver_->factor(rest).sign;
    const bool is_regular = sign_at_rest_ != Determinant::singular;
    imbalance_ = is_regular ? rest.residual() : multiple(-1, loads());
    Eigen::VectorXd step = multiple(-1, imbalance_);
    is_regular ? solver_->solve(step) : solve_without_elements(rest, step);
    guess_ = rest_;
    if (all_finite(step)) add_multiple(1, step, View(guess_).head(n_));
  }

  Eigen::VectorXd loads() const {
    Formulas formulas = balance_->system()->formulas;
    formulas.evaluate(rest_.data() + n_);
    Eigen::VectorXd forces = zeros(n_);
    add_loads(*balance_->system(), balance_->harmonics(), formulas, jet_value, 1, forces.data());
    return forces;
  }

  static void solve_without_elements(Evaluation& rest, Eigen::VectorXd& forces) {
    rest.linear().factor();
    rest.linear().solve(forces.data());
  }

  Status follow(BalanceCurve& curve, const Eigen::VectorXd& start, double to, Eigen::VectorXd& point) {
    const StepOptions steps = search_steps(tolerance_);
    Tracer tracer(curve, {.y = start}, {.to = to, .folds = false, .steps = steps}, Tracer::Purpose::search);
    PathPoint last;
    const Ending ending = run_to_end(tracer, steps.max_points, last);
    if (ending.is_closed) return {Outcome::not_converged, "the homotopy runs in a loop"};
    if (ending.status) point = curve.point_of(last.y);
    if (!ending.status && last.y.size() > 0 && !dead_end_.system) dead_end_ = curve.solution_at(last);
    return ending.status;
  }

  SharedBalance balance_;
  Index n_;
  double tolerance_;
  Eigen::VectorXd rest_, guess_, imbalance_;
  std::unique_ptr<BorderedSolver> solver_;
  SolutionData dead_end_;  // The last point of the first homotopy that failed.
  int sign_at_rest_ = Determinant::singular;
};

/// The harmonics on the way to the balance's own, with which the list ends. Each has about half as many as the next.
inline std::vector<Harmonics> harmonic_ladder(const Balance& balance) {
  constexpr int cheap_order = 7;
  constexpr Index cheap_unknowns = 32;  // So few gain nothing from fewer.
  const System& system = *balance.system();
  int least = 1;
  for (const System::LoadTerm& load : system.loads) least = std::max(least, load.harmonic);
  std::vector<Harmonics> ladder{balance.harmonics()};
  for (;;) {
    const Harmonics& top = ladder.front();
    const int order = std::max((top.highest() / 2 - 1) | 1, least);
    std::vector<int> list = top.list();
    std::erase_if(list, [order](int n) { return n > order; });
    const bool is_cheap = top.highest() <= cheap_order && system.inputs.cols() * top.size() <= cheap_unknowns;
    if (is_cheap || system.inputs.cols() == 0 || order >= top.highest() || list.empty() || list.back() == 0)
      return ladder;
    ladder.insert(ladder.begin(), Harmonics(list, top.mean()));
  }
}

/// A solution at the scalars for which the balance's system was prepared.
inline Status climb_to(const SharedBalance& balance, double tolerance, Eigen::VectorXd& point) {
  SolutionData lower;
  Status status;
  for (const Harmonics& harmonics : harmonic_ladder(*balance)) {
    const SharedBalance rung =
        harmonics == balance->harmonics()
            ? balance
            : std::make_shared<Balance>(stiffened_for(balance->system(), harmonics.highest()), harmonics);
    rung->watch = balance->watch;
    point = lower.system ? adopt_motion(*rung, lower) : rung->point_at_rest();
    ColdStart start(rung, point, tolerance);
    status = lower.system ? start.raise(point) : start.run(point);
    if (status) lower = {rung->system(), harmonics, Form::forced, point};
    if (rung->watch != nullptr && rung->watch->is_cancelled()) break;
  }
  return status;
}

}  // namespace eventhb::detail
