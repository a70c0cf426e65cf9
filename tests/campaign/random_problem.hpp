// Seeded frequency sweeps of the kinds that users bring, with no option for harmonics, reduction or tolerance.
#pragma once

#include <array>
#include <string_view>

#include "random_interface.hpp"

namespace campaign::defaults {

namespace hb = eventhb;
using interfaces::Problem;

enum class Family { stops, friction, rigid, loose_body, lumped_wheel, joint, shroud };

inline std::string_view name(Family family) {
  constexpr std::array<std::string_view, 7> names{"stops",         "friction", "rigid laws", "loose bodies",
                                                  "lumped wheels", "joints",   "shrouds"};
  return names[static_cast<std::size_t>(family)];
}

/// One to four masses in a row, with a lowest natural frequency near 1, and a unit load on the last.
class RandomChain {
 public:
  explicit RandomChain(unsigned seed) : dice_(seed) {}

  Problem with_stop() {
    hb::Structure model = chain(0);
    const double stiffness = dice_.spread(1, 100), gap = dice_.uniform(0.1, 0.8) * resonant();
    const int law = dice_.pick(4), place = dice_.pick(count_);
    if (law == 0) model.attach(hb::Unilateral{.stiffness = stiffness, .gap = gap}, place);
    if (law == 1) model.attach(hb::Backlash{.stiffness = stiffness, .gap = gap}, place);
    if (law == 2) model.attach(hb::Hertz{.stiffness = stiffness / std::sqrt(gap), .gap = gap}, place);
    if (law == 3)
      model.attach(hb::DampedStop{.stiffness = stiffness, .damping = 0.1 * std::sqrt(stiffness), .gap = gap}, place);
    return swept(model, 0.6, 2.5);
  }

  Problem with_friction() {
    hb::Structure model = chain(0);
    const double kt = dice_.spread(0.1, 100), limit = dice_.spread(0.1, 10);
    const int law = dice_.pick(3), place = dice_.pick(count_);
    if (law == 0) model.attach(hb::Friction{.kt = kt, .limit = limit}, place);
    if (law == 1) model.attach(hb::Iwan{.kt = kt, .limit = limit, .sliders = 4}, place);
    if (law == 2) {
      model.attach(hb::Contact{.kn = kt, .kt = kt, .mu = 0.4, .overlap = limit / kt},
                   {0.3 * hb::dof(last()), hb::dof(place)});
    }
    return swept(model, 0.25, 2.5);
  }

  Problem with_rigid_friction() {
    hb::Structure model = chain(0);
    const double limit = dice_.spread(0.1, 1);
    model.attach(hb::rigid(hb::Friction{.limit = limit}), dice_.pick(count_));
    return swept(model, 0.7, 1.4);
  }

  /// A damper that only its contacts hold. A static load presses it on the last mass and on the ground.
  Problem with_loose_body() {
    hb::Structure model = chain(2);
    const hb::Direction along = hb::dof(count_), up = hb::dof(count_ + 1), mass = hb::dof(last());
    const double k = dice_.spread(1, 30), slope = dice_.uniform(0.5, 1), mu = dice_.uniform(0.1, 0.4);
    const hb::Contact face{.kn = k, .kt = k, .mu = mu};
    const double c = std::cos(slope), s = std::sin(slope);
    model.attach(face, {c * up + s * (along - mass), c * (along - mass) - s * up});
    model.attach(face, {c * up - s * along, c * along + s * up});
    model.add_static_load(up, dice_.spread(3, 100));
    return swept(model, 0.6, 2.5);
  }

  Problem as_wheel() {
    const auto [mass, stiffness] = matrices(0);
    const int sectors = 8 + dice_.pick(30);
    hb::CyclicStructure wheel(mass, {}, stiffness, {.sectors = sectors}, 1 + dice_.pick(4));
    const double kt = dice_.spread(0.1, 30), limit = dice_.spread(0.3, 10);
    wheel.attach(hb::Friction{.kt = kt, .limit = limit}, hb::dof(last()) - wheel.next(last()));
    return swept(wheel, 0.6, 2.5);
  }

 private:
  int last() const { return count_ - 1; }
  double resonant() const { return 1 / (zeta_ * count_); }

  /// With further DOFs of a small free body.
  std::array<Eigen::MatrixXd, 2> matrices(int free) {
    const int n = count_ + free;
    Eigen::MatrixXd mass = 0.03 * Eigen::MatrixXd::Identity(n, n), stiffness = Eigen::MatrixXd::Zero(n, n);
    for (int i = 0; i < count_; ++i) {
      mass(i, i) = dice_.spread(0.7, 1.4);
      Eigen::VectorXd stretch = Eigen::VectorXd::Unit(n, i);
      if (i > 0) stretch[i - 1] = -1;
      const double spring = dice_.spread(0.7, 1.4) / std::pow(2 * std::sin(std::numbers::pi / (4 * count_ + 2)), 2);
      stiffness += spring * stretch.lazyProduct(stretch.transpose());
    }
    return {mass, stiffness};
  }

  hb::Structure chain(int free) {
    const auto [mass, stiffness] = matrices(free);
    return {mass, {}, stiffness};
  }

  Problem swept(hb::Structure model, double low, double high) {
    model.add_rayleigh_damping(zeta_, zeta_);
    model.excite(last(), 1);
    if (dice_.pick(2) == 0) std::swap(low, high);
    return {model, {.from = low, .to = high, .peaks_of = hb::dof(last())}};
  }

  sweeps::Dice dice_;
  int count_ = 1 + dice_.pick(4);
  double zeta_ = dice_.spread(0.005, 0.05);
};

inline Problem random_problem(Family family, unsigned seed) {
  RandomChain chain(seed);
  switch (family) {
    case Family::stops:
      return chain.with_stop();
    case Family::friction:
      return chain.with_friction();
    case Family::rigid:
      return chain.with_rigid_friction();
    case Family::loose_body:
      return chain.with_loose_body();
    case Family::lumped_wheel:
      return chain.as_wheel();
    default:
      return interfaces::RandomInterface(seed, family == Family::shroud).problem();
  }
}

}  // namespace campaign::defaults
