// The stiffness ε of rigid laws. Any gives the same limit, and a larger one is nearer to it but harder for Newton's
// method. So ε is a few times the dynamic stiffness K + (Hω)² M that an input meets at the highest harmonic H. Only the
// diagonals count, which is exact in modal coordinates. It is a formula of ω, so it does not matter where a sweep
// began.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>

#include "eventhb/model/detail/description.hpp"
#include "eventhb/support/detail/view.hpp"

namespace eventhb::detail {

class PenaltyChoice {
 public:
  /// `squares` has the squared size of each input (a column) in each coordinate. `omega` is any typical frequency.
  PenaltyChoice(Eigen::VectorXd masses, Eigen::VectorXd stiffnesses, Eigen::MatrixXd squares, double omega)
      : masses_(std::move(masses)), stiffnesses_(std::move(stiffnesses)), squares_(std::move(squares)) {
    for (Index i = 0; i < masses_.size(); ++i) {
      if (masses_[i] > 0 && stiffnesses_[i] > 0) lowest_ = std::min(lowest_, stiffnesses_[i] / masses_[i]);
    }
    if (std::isinf(lowest_)) lowest_ = omega * omega;
  }

  /// Sets the model's `rigid_factor`, and each rigid stiffness to its multiple of that. Inputs that share a parameter
  /// take the stiffest.
  void choose(Description& model, const Eigen::VectorXd& scalars) const {
    const double order = std::max(model.rigid_order, 1);
    Eigen::VectorXd pooled = zeros(masses_.size());
    double count = 0;
    Index first = 0;
    for (Attachment& element : model.elements) {
      const std::vector<int>& own = element.rigid_stiffness;
      std::map<int, double> multiples;
      for (Index i = 0; i < std::ssize(own); ++i) {
        const ConstView squares = ConstView(squares_).col(first + i);
        const double stiffness = 1 / flexibility(squares, order * order * lowest_);
        double& multiple = multiples[own[i]];
        if (!std::isfinite(stiffness)) continue;
        multiple = std::max(multiple, stiffness);
        add_multiple(stiffness, squares, pooled);
        ++count;
      }
      element.rigid_multiples.clear();
      for (const int parameter : own) {
        require(multiples[parameter] > 0, "the rigid element '", element.name,
                "' acts in a direction that cannot move, or that has neither mass nor stiffness");
        element.rigid_multiples.push_back(multiples[parameter]);
      }
      first += std::ssize(element.inputs);
    }
    const Expression top = order * variable_expression({Variable::Kind::omega});
    const Expression factor = excess * count / flexibility_formula(pooled, top * top);
    model.rigid_factor = model.rigid_order > 0 ? factor : Expression(value_of(factor, scalars));
  }

 private:
  static constexpr double excess = 2;

  double flexibility(ConstView squares, double squared_frequency) const {
    double total = 0;
    for (Index i = 0; i < masses_.size(); ++i) {
      const double stiffness = stiffnesses_[i] + squared_frequency * masses_[i];
      if (stiffness > 0) total += squares[i] / stiffness;
    }
    return total;
  }

  /// The coordinates of one octave count as one oscillator, which keeps the formula short.
  Expression flexibility_formula(ConstView squares, const Expression& squared_frequency) const {
    struct Octave {
      double by_stiffness = 0, by_mass = 0;
    };
    std::map<double, Octave> octaves;
    for (Index i = 0; i < masses_.size(); ++i) {
      if (squares[i] == 0 || (masses_[i] == 0 && stiffnesses_[i] == 0)) continue;
      Octave& own = octaves[std::round(std::log2(stiffnesses_[i] / masses_[i] / lowest_) / 2)];
      own.by_stiffness += squares[i] / stiffnesses_[i];
      own.by_mass += squares[i] / masses_[i];
    }
    Expression total = 0;
    for (const auto& [place, own] : octaves)
      total = total + 1 / (1 / own.by_stiffness + squared_frequency * (1 / own.by_mass));
    return total;
  }

  Eigen::VectorXd masses_, stiffnesses_;
  Eigen::MatrixXd squares_;
  double lowest_ = std::numeric_limits<double>::infinity();  // Squared frequency of a coordinate.
};

}  // namespace eventhb::detail
