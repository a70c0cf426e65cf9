// A seeded random structure with laws from the catalogue, and its balance assembled apart from the library's.
#pragma once

#include <algorithm>
#include <limits>
#include <string>
#include <vector>

#include "eventhb/analysis/static_preload.hpp"
#include "eventhb/elements/backlash.hpp"
#include "eventhb/elements/contact.hpp"
#include "eventhb/elements/contact_3d.hpp"
#include "eventhb/elements/cubic.hpp"
#include "eventhb/elements/damped_stop.hpp"
#include "eventhb/elements/friction.hpp"
#include "eventhb/elements/hertz.hpp"
#include "eventhb/elements/iwan.hpp"
#include "eventhb/elements/sma.hpp"
#include "eventhb/elements/spline_spring.hpp"
#include "eventhb/elements/unilateral.hpp"
#include "eventhb/model/structure.hpp"
#include "support/random_motion.hpp"

namespace campaign::sweeps {

using Eigen::MatrixXd;
using Eigen::VectorXd;

class Dice : public support::RandomMotions {
 public:
  using RandomMotions::RandomMotions;

  /// Uniform in the logarithm.
  double spread(double low, double high) { return low * std::pow(high / low, uniform(0, 1)); }
};

struct AttachedLaw {
  std::string name;
  eventhb::Table table;
  MatrixXd directions;  ///< A column for each input.
};

/// A chain of masses, fixed at one end, with one load. Its springs and masses are near 1 in its units.
struct RandomStructure {
  double length, spring, force, frequency;  ///< The units; the last is near the lowest natural frequency.
  double damping_ratio;
  MatrixXd mass, damping, stiffness;
  int loaded;
  std::vector<AttachedLaw> laws;

  explicit RandomStructure(Dice& dice)
      : length(dice.spread(1e-9, 1e9)),
        spring(dice.spread(1e-9, 1e9)),
        force(length * spring),
        frequency(dice.spread(1e-9, 1e9)),
        damping_ratio(dice.spread(1e-4, 0.1)) {
    const int n = static_cast<int>(dice.spread(1, 11));
    mass = stiffness = MatrixXd::Zero(n, n);
    for (int i = 0; i < n; ++i) {
      mass(i, i) = dice.spread(0.5, 2) * spring * std::pow(std::numbers::pi / (2 * n + 1) / frequency, 2);
      VectorXd stretch = VectorXd::Unit(n, i);
      if (i > 0) stretch[i - 1] = -1;
      stiffness += dice.spread(0.5, 2) * spring * stretch.lazyProduct(stretch.transpose());
    }
    const double share = dice.uniform(0, 1);
    damping = 2 * damping_ratio * (share * frequency * mass + (1 - share) / frequency * stiffness);
    loaded = dice.pick(n);
    for (int count = 1 + dice.pick(4); count > 0; --count) add_law(dice);
  }

  /// The load's amplitude is the parameter "load".
  eventhb::Structure model() const {
    eventhb::Structure model(mass, damping, stiffness);
    for (const AttachedLaw& law : laws) {
      eventhb::Directions inputs;
      for (Eigen::Index i = 0; i < law.directions.cols(); ++i) inputs.push_back(eventhb::along(law.directions.col(i)));
      model.attach(law.table, inputs);
    }
    model.excite(loaded, model.parameter("load", force));
    return model;
  }

 private:
  void add_law(Dice& dice) {
    using namespace eventhb;
    const double stop = dice.spread(1, 1000) * spring, soft = dice.spread(0.1, 30) * spring;
    const double gap = dice.spread(0.5, 30) * length, limit = dice.spread(0.1, 30) * force;
    const double ratio = dice.uniform(0.1, 1), mu = dice.spread(0.1, 1);
    const double overlap = dice.pick(3) == 0 ? -gap : limit / stop;
    switch (dice.pick(11)) {
      case 0:
        return add("friction", Friction{.kt = soft, .limit = limit}, dice);
      case 1:
        return add("iwan", Iwan{.kt = soft, .limit = limit, .sliders = 3}, dice);
      case 2:
        return add("sma", Sma{.k = soft, .f0 = limit, .fr = 0.6 * ratio * limit, .a = 3 * mu * limit / soft}, dice);
      case 3:
        return add("cubic", Cubic{spring / (gap * gap)}, dice);
      case 4:
        return add("spline", SplineSpring{{gap}, {{0, soft}, {(1 - ratio) * soft * gap, ratio * soft}}}, dice);
      case 5:
        return add("unilateral", Unilateral{.stiffness = stop, .gap = gap}, dice);
      case 6:
        return add("backlash", Backlash{.stiffness = stop, .gap = gap}, dice);
      case 7:
        return add("hertz", Hertz{.stiffness = stop / std::sqrt(gap), .gap = gap}, dice);
      case 8:
        return add("damped_stop",
                   DampedStop{.stiffness = stop, .damping = 0.2 * mu * std::sqrt(stop * mass(0, 0)), .gap = gap}, dice);
      case 9:
        return add("contact", Contact{.kn = stop, .kt = ratio * stop, .mu = mu, .overlap = overlap}, dice);
      default:
        return add("contact_3d", Contact3d{.kn = stop, .kt = ratio * stop, .mu = mu, .overlap = overlap}, dice);
    }
  }

  /// Each input is a DOF or the difference of two, with either sign.
  template <class Law>
  void add(const char* name, const Law& law, Dice& dice) {
    const eventhb::Table table(law);
    const int n = static_cast<int>(mass.rows());
    MatrixXd directions = MatrixXd::Zero(n, std::ssize(table.inputs()));
    for (Eigen::Index i = 0; i < directions.cols(); ++i) {
      const double sign = dice.pick(2) == 0 ? 1 : -1;
      if (dice.pick(2) == 0) directions(dice.pick(n), i) = -sign;
      directions(dice.pick(n), i) = sign;
    }
    laws.push_back({name, table, directions});
  }
};

class IndependentBalance {
 public:
  IndependentBalance(const RandomStructure& structure, int harmonics) : structure_(structure) {
    // The sliders start where the contacts' overlaps have pushed them.
    const eventhb::Solution rest = eventhb::static_preload(structure.model());
    for (const AttachedLaw& law : structure.laws) {
      const eventhb::Element element{static_cast<int>(machines_.size())};
      machines_.emplace_back(law.table, harmonics);
      if (!rest.status) continue;
      const std::vector<double> internals = rest.history(element, 1)[0].internals;
      for (int i = 0; i < std::ssize(internals); ++i) machines_.back().set_initial(i, internals[i]);
    }
  }

  /// The norm of M x'' + D x' + K x + W f - load, over the sum of its terms' norms.
  double error(const eventhb::Solution& solution) {
    const MatrixXd x = solution.coefficients();
    const MatrixXd velocity = rate(x, solution.omega());
    std::vector<MatrixXd> terms{structure_.mass.lazyProduct(rate(velocity, solution.omega())),
                                structure_.damping.lazyProduct(velocity), structure_.stiffness.lazyProduct(x),
                                MatrixXd::Zero(x.rows(), x.cols())};
    terms.back()(structure_.loaded, 1) = -solution.parameter("load");
    for (std::size_t e = 0; e < machines_.size(); ++e) {
      const MatrixXd& directions = structure_.laws[e].directions;
      const MatrixXd inputs = x.transpose().lazyProduct(directions);
      const auto& forces = machines_[e].evaluate(inputs.reshaped(), solution.omega(), eventhb::Derivatives::none);
      if (!forces.status) return std::numeric_limits<double>::infinity();
      terms.emplace_back(directions.lazyProduct(forces.value().reshaped(x.cols(), directions.cols()).transpose()));
    }
    MatrixXd sum = MatrixXd::Zero(x.rows(), x.cols());
    double size = 1e-3 * structure_.force;  // Where a sweep ends at the load 0, all terms are rounding.
    for (const MatrixXd& term : terms) {
      sum += term;
      size += term.norm();
    }
    return sum.norm() / size;
  }

 private:
  static MatrixXd rate(const MatrixXd& x, double omega) {
    MatrixXd result = MatrixXd::Zero(x.rows(), x.cols());
    for (int n = 1; 2 * n < x.cols(); ++n) {
      result.col(2 * n - 1) = n * omega * x.col(2 * n);
      result.col(2 * n) = -n * omega * x.col(2 * n - 1);
    }
    return result;
  }

  const RandomStructure& structure_;
  std::vector<eventhb::StateMachine<>> machines_;
};

}  // namespace campaign::sweeps
