#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "eventhb/support/detail/linkage.hpp"
#include "eventhb/support/detail/lu.hpp"
#include "eventhb/time/detail/state_space.hpp"

namespace eventhb::detail {

/// Zero where cancellation has left only rounding of terms of the `gross` sizes.
inline Eigen::MatrixXd without_rounding(const Eigen::MatrixXd& net, const Eigen::MatrixXd& gross) {
  return (net.array().abs() > 1e-11 * gross.array()).select(net, 0.0);
}

inline Eigen::MatrixXd clean_product(const Eigen::MatrixXd& a, const Eigen::MatrixXd& b) {
  return without_rounding(a * b, Eigen::MatrixXd(a.cwiseAbs()) * Eigen::MatrixXd(b.cwiseAbs()));
}

/// Row and column operations that bring one matrix after another to the form diag(I, 0), each in the block that those
/// before it left empty.
struct RankSplit {
  explicit RankSplit(Eigen::Index size) : left(Eigen::MatrixXd::Identity(size, size)), right(left) {}

  Eigen::MatrixXd transformed(const Eigen::MatrixXd& matrix) const {
    return clean_product(clean_product(left, matrix), right);
  }

  /// Returns the rank of that block.
  Eigen::Index eliminate(const Eigen::MatrixXd& matrix) {
    const Eigen::Index first = done, n = matrix.rows();
    Eigen::MatrixXd work = transformed(matrix);
    for (Eigen::Index i = 0, j = 0; done < n; ++done) {
      if (work.bottomRightCorner(n - done, n - done).cwiseAbs().maxCoeff(&i, &j) == 0) break;
      for (Eigen::MatrixXd* each : {&work, &left}) each->row(done).swap(each->row(done + i));
      for (Eigen::MatrixXd* each : {&work, &right}) each->col(done).swap(each->col(done + j));
      const double pivot = work(done, done);
      for (Eigen::Index k = done + 1; k < n; ++k) {
        left.row(k) -= work(k, done) / pivot * left.row(done);
        right.col(k) -= work(done, k) / pivot * right.col(done);
        for (Eigen::Index r = done + 1; r < n; ++r) {
          const double rest = work(r, k) - work(r, done) * work(done, k) / pivot;
          work(r, k) = std::abs(rest) > 1e-11 * std::abs(work(r, k)) ? rest : 0;
        }
      }
      left.row(done) /= std::copysign(std::sqrt(std::abs(pivot)), pivot);
      right.col(done) /= std::sqrt(std::abs(pivot));
    }
    return done - first;
  }

  Eigen::MatrixXd left, right;
  Eigen::Index done = 0;
};

EVENTHB_INLINE StateSpace::StateSpace(const System& system, const Eigen::VectorXd& scalars, Form form) {
  const Eigen::Index n = system.size;
  if (n > max_time_domain_coordinates) {
    status = {Outcome::limit_exceeded, message("the model has ", n, " coordinates, and the time domain takes at most ",
                                               max_time_domain_coordinates, ": reduce it further")};
    return;
  }
  const double omega = scalars[omega_scalar];
  const Eigen::MatrixXd mass = system.matrix(Role::mass, scalars), stiffness = system.matrix(Role::stiffness, scalars);
  Eigen::MatrixXd damping = system.matrix(Role::damping, scalars) +
                            system.matrix(Role::structural_damping, scalars) / (omega * system.periods);
  is_undamped = (damping + damping.transpose()).isZero(0);
  if (form == Form::periodic) damping -= 2 * scalars[zeta_scalar] * omega * mass;

  RankSplit split(n);
  const Eigen::Index a = massive = split.eliminate(mass), b = damped = split.eliminate(omega * damping), c = n - a - b;
  is_divided = split.eliminate(stiffness) == c;
  const Eigen::MatrixXd d = split.transformed(damping), k = split.transformed(stiffness);
  if (!d.topRightCorner(a, c).isZero(0)) {
    status = {Outcome::singular,
              "the damping couples a mass to the rate of a motion that has no mass or damping of "
              "its own; give that motion some"};
    return;
  }
  frequencies_ = k.diagonal().head(a).cwiseAbs().cwiseSqrt().cwiseMax(omega);
  sorted_ = inverse_of(split.right);

  // The k-th rates of (a, b, c), as far as (s, w) holds them.
  const Eigen::Index s = states();
  std::array<Eigen::MatrixXd, 3> picks;
  picks.fill(Eigen::MatrixXd::Zero(n, s + n));
  for (Eigen::Index i = 0; i < n; ++i) {
    picks[i < a ? 2 : i < a + b ? 1 : 0](i, s + i) = 1;
    if (i < a + b) picks[i < a ? 1 : 0](i, a + i) = 1;
    if (i < a) picks[0](i, i) = 1 / frequencies_[i];
  }
  equations = picks[2] + d * picks[1] + k * picks[0];
  if (is_divided) {
    const Eigen::MatrixXd inverse = inverse_of(equations.rightCols(n));
    equations = inverse * equations;
    split.left = inverse * split.left;
  }
  outputs = split.left * Eigen::MatrixXd(system.outputs);
  loads = split.left * Eigen::MatrixXd(system.load_directions);
  positions = split.right * picks[0];
  const Eigen::MatrixXd felt = clean_product(Eigen::MatrixXd(system.inputs).transpose(), split.right);
  for (int order = 0; order < 3; ++order) inputs[order] = Eigen::MatrixXd(felt * picks[order]).transpose();
  for (Eigen::Index i = 0; i < felt.rows(); ++i) {
    top_order.push_back(!felt.row(i).tail(c).isZero(0) ? 0 : !felt.row(i).segment(a, b).isZero(0) ? 1 : 2);
  }

  RankSplit resisted(n);
  const Eigen::Index rank = resisted.eliminate(stiffness);
  const Eigen::VectorXd none = Eigen::VectorXd::Zero(n);
  unresisted.resize(s, 2 * (n - rank));
  for (Eigen::Index j = 0; j < n - rank; ++j) {
    unresisted.col(2 * j) = state_of(resisted.right.col(rank + j), none);
    unresisted.col(2 * j + 1) = state_of(none, resisted.right.col(rank + j));
  }
}

EVENTHB_INLINE Eigen::VectorXd StateSpace::state_of(const Eigen::VectorXd& position,
                                                    const Eigen::VectorXd& velocity) const {
  const Eigen::VectorXd place = sorted_ * position, speed = sorted_ * velocity;
  Eigen::VectorXd state(states());
  state.head(massive) = frequencies_.cwiseProduct(place.head(massive));
  state.segment(massive, massive) = speed.head(massive);
  state.tail(damped) = place.segment(massive, damped);
  return state;
}

EVENTHB_INLINE Eigen::VectorXd StateSpace::motion_of(const Eigen::VectorXd& position,
                                                     const Eigen::VectorXd& velocity) const {
  Eigen::VectorXd motion(states() + tops());
  motion.head(states()) = state_of(position, velocity);
  motion.tail(tops()) = sorted_ * position;
  motion.segment(states(), massive + damped).setZero();
  return motion;
}

EVENTHB_INLINE void StateSpace::rates(const Eigen::Ref<const Eigen::MatrixXd>& s,
                                      const Eigen::Ref<const Eigen::MatrixXd>& w,
                                      Eigen::Ref<Eigen::MatrixXd> result) const {
  for (Eigen::Index j = 0; j < s.cols(); ++j) {
    for (Eigen::Index i = 0; i < massive; ++i) result(i, j) = frequencies_[i] * s(massive + i, j);
    for (Eigen::Index i = 0; i < massive + damped; ++i) result(massive + i, j) = w(i, j);
  }
}

EVENTHB_INLINE Status StateSpace::check_law(const System& system, std::size_t element,
                                            const CompiledTable& table) const {
  std::vector<std::pair<const Routine*, int>> readers;
  for (const CompiledState& state : table.states) readers.emplace_back(&state.force, 0);
  for (const Guard& guard : table.guards) readers.emplace_back(&guard.value, 1);
  for (const Row& row : table.rows) readers.emplace_back(&row.leaving, 1);
  for (const auto& reader : readers) {
    for (const int signal : reader.first->signals) {
      const Variable& read = table.signals[signal].variable;
      if (read.kind != Variable::Kind::input) continue;
      if (read.order <= top_order[system.elements[element].first_input + read.index] + reader.second) continue;
      return {Outcome::singular,
              message("element '", system.model.elements[element].name, "' reads derivative ", read.order,
                      " of its input '", table.table.inputs()[read.index],
                      "', which the equations do not determine in the time domain; give that motion mass or damping")};
    }
  }
  return {};
}

EVENTHB_INLINE void StateSpace::add_slopes(const System::Slot& slot, const CompiledTable& table, int state,
                                           const double* values, double omega, Eigen::MatrixXd& to) const {
  const Eigen::Index rows = equations.rows(), columns = equations.cols();
  for (const Integrand& integrand : table.states[state].integrands) {
    const Target& target = table.targets[integrand.target];
    if (!target.is_by(Variable::Kind::input)) continue;
    double slope = values[integrand.node];
    for (int k = 0; k < target.by->order; ++k) slope /= omega;
    const double* input = &inputs[target.by->order](0, slot.first_input + target.by->index);
    const double* output = &outputs(0, slot.first_output + target.output);
    for (Eigen::Index j = 0; j < columns; ++j) {
      for (Eigen::Index i = 0; i < rows && input[j] != 0; ++i) to(i, j) += slope * input[j] * output[i];
    }
  }
}

EVENTHB_INLINE bool is_autonomous(const System& system, const Formulas& formulas) {
  const auto acts = [&](const System::LoadTerm& load) {
    return load.harmonic > 0 && (formulas[load.cosine][jet_value] != 0 || formulas[load.sine][jet_value] != 0);
  };
  const auto reads_time = [](const Attachment& element) { return !element.table->functions_of_time().empty(); };
  return std::none_of(system.loads.begin(), system.loads.end(), acts) &&
         std::none_of(system.model.elements.begin(), system.model.elements.end(), reads_time);
}

}  // namespace eventhb::detail
