#pragma once

#include <cmath>
#include <limits>

#include "eventhb/analysis/detail/implicit_derivatives.hpp"
#include "eventhb/analysis/sensitivity.hpp"
#include "eventhb/support/detail/linkage.hpp"

namespace eventhb {

namespace detail {

inline void require_changes(const std::vector<double>& changes, Eigen::Index count) {
  require(std::ssize(changes) == count, "there are ", changes.size(), " changes for ", count, " parameters");
  for (const double change : changes) require(std::isfinite(change), "a change must be finite, not ", change);
}

}  // namespace detail

EVENTHB_INLINE double Partials::predict(const std::vector<double>& changes) const {
  detail::require_changes(changes, gradient.size());
  const Eigen::Map<const Eigen::VectorXd> step(changes.data(), gradient.size());
  double sum = value + gradient.dot(step);
  for (Eigen::Index j = 0; j < hessian.cols(); ++j) sum += hessian.col(j).dot(step) * step[j] / 2;
  return sum;
}

EVENTHB_INLINE Sensitivity sensitivity(const Solution& solution, const std::vector<std::string>& parameters,
                                       const SensitivityOptions& options) {
  const detail::SolutionData& data = solution.data();
  detail::require(options.order == 1 || options.order == 2, "order must be 1 or 2, not ", options.order);
  detail::require(!parameters.empty(), "the list of parameters is empty");
  const bool is_forced = !data.constraints || data.constraints->kind == detail::Constraints::forced;
  std::vector<detail::ScalarGroup> groups;
  for (const std::string& name : parameters) {
    detail::require(is_forced || name != "omega", "omega is no parameter here: this solution finds its own frequency");
    groups.push_back(detail::find_scalars(data.system->model, name));
  }
  detail::PointDerivatives found = detail::differentiate_solution(data, groups, options.order);
  Sensitivity result;
  result.status = std::move(found.status);
  result.solution_ = solution;
  result.first_ = std::move(found.first);
  result.second_ = std::move(found.second);
  result.signature_ = found.signature;
  if (!result.status) {
    result.first_.setConstant(std::numeric_limits<double>::quiet_NaN());
    result.second_.setConstant(std::numeric_limits<double>::quiet_NaN());
  }
  return result;
}

EVENTHB_INLINE Eigen::MatrixXd Sensitivity::coefficients(const Direction& direction,
                                                         const Eigen::MatrixXd& points) const {
  const Harmonics& kept = solution_.harmonics();
  const Eigen::VectorXd weights = solution_.data().system->weights(direction);
  Eigen::MatrixXd all = Eigen::MatrixXd::Zero(2 * kept.highest() + 1, points.cols());
  for (Eigen::Index j = 0; j < points.cols(); ++j) {
    for (Eigen::Index i = 0; i < weights.size(); ++i) {
      for (int c = 0; c < kept.size(); ++c) all(kept.place(c), j) += weights[i] * points(i * kept.size() + c, j);
    }
  }
  return all;
}

EVENTHB_INLINE Partials Sensitivity::partials(double value, const Eigen::VectorXd& gradient,
                                              const Eigen::VectorXd& hessian) const {
  const Eigen::Index side = hessian.size() / gradient.size();
  Partials result{status, value, gradient, Eigen::Map<const Eigen::MatrixXd>(hessian.data(), side, side)};
  if (status) return result;
  result.gradient.setConstant(std::numeric_limits<double>::quiet_NaN());
  result.hessian.setConstant(std::numeric_limits<double>::quiet_NaN());
  return result;
}

EVENTHB_INLINE Partials Sensitivity::of_scalar(int scalar) const {
  const detail::SolutionData& data = solution_.data();
  const Eigen::Index row = data.point.size() - data.system->scalars.size() + scalar;
  return partials(data.point[row], first_.row(row), second_.row(row));
}

EVENTHB_INLINE Partials Sensitivity::mean(const Direction& direction) const {
  return partials(solution_.mean(direction), coefficients(direction, first_).row(0),
                  coefficients(direction, second_).row(0));
}

// From A² = x·x follow A A_i = x·x_i and A A_ij = x·x_ij + x_i·x_j - A_i A_j.
EVENTHB_INLINE Partials Sensitivity::amplitude(const Direction& direction) const {
  Eigen::VectorXd x = solution_.series(direction).coefficients();
  Eigen::MatrixXd first = coefficients(direction, first_);
  const Eigen::MatrixXd second = coefficients(direction, second_);
  x[0] = 0;
  first.row(0).setZero();
  const double size = x.norm();
  const Eigen::Index count = first.cols();
  Eigen::VectorXd gradient(count), hessian(second.cols());
  for (Eigen::Index i = 0; i < count; ++i) gradient[i] = x.dot(first.col(i)) / size;
  for (Eigen::Index k = 0; k < hessian.size(); ++k) {
    const Eigen::Index i = k % count, j = k / count;
    hessian[k] = (x.dot(second.col(k)) + first.col(i).dot(first.col(j)) - gradient[i] * gradient[j]) / size;
  }
  Partials result = partials(size, gradient, hessian);
  if (status && size == 0) result.status = {Outcome::not_smooth, "an amplitude of zero has no derivative"};
  return result;
}

EVENTHB_INLINE Series<double> Sensitivity::series(const Direction& direction, int i) const {
  detail::require(i >= 0 && i < first_.cols(), "there is no parameter ", i, ": ", first_.cols(), " were named");
  detail::require(static_cast<bool>(status), "there are no derivatives: ", status.reason);
  return Series<double>(coefficients(direction, first_.col(i)).col(0));
}

EVENTHB_INLINE Series<double> Sensitivity::series(const Direction& direction, int i, int j) const {
  for (const int k : {i, j}) {
    detail::require(k >= 0 && k < first_.cols(), "there is no parameter ", k, ": ", first_.cols(), " were named");
  }
  detail::require(second_.cols() > 0, "second derivatives need order 2");
  detail::require(static_cast<bool>(status), "there are no derivatives: ", status.reason);
  return Series<double>(coefficients(direction, second_.col(i + first_.cols() * j)).col(0));
}

EVENTHB_INLINE Prediction Sensitivity::predict(const std::vector<double>& changes) const {
  const Eigen::Index count = first_.cols();
  detail::require_changes(changes, count);
  if (!status) return {status, Solution(status)};
  const detail::SolutionData& known = solution_.data();
  detail::SolutionData data{known.system, known.harmonics, known.form, known.point};
  data.constraints = known.constraints;
  data.crossing = known.crossing;
  for (Eigen::Index i = 0; i < count; ++i) data.point += changes[i] * first_.col(i);
  for (Eigen::Index k = 0; k < second_.cols(); ++k) {
    data.point += (changes[k % count] * changes[k / count] / 2) * second_.col(k);
  }
  detail::check_values(data.system->model, data.scalars());
  detail::Balance balance(data.system, data.harmonics, data.form);
  Status verdict = balance.evaluate(data.point, Derivatives::none);
  if (!verdict) return {verdict, Solution(verdict)};
  if (balance.elements().signature() != signature_) {
    verdict = {Outcome::not_smooth, "the predicted motion has another sequence of states"};
  }
  return {verdict, Solution(std::move(data))};
}

}  // namespace eventhb
