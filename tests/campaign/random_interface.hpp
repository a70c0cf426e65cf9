// A frequency sweep of a random lap joint or shroud: 20 to 100 contacts of either friction law,
// or rigid ones, with stiffnesses over four decades and loads from light to gross slip.
#pragma once

#include "../../examples/support/joint_mesh.hpp"
#include "eventhb/analysis/frequency_response.hpp"
#include "eventhb/elements/contact_3d.hpp"
#include "eventhb/elements/coupled_contact.hpp"
#include "eventhb/model/cyclic_structure.hpp"
#include "eventhb/model/reduced_structure.hpp"
#include "random_structure.hpp"

namespace campaign::interfaces {

namespace hb = eventhb;

struct Problem {
  hb::Structure model;
  hb::SweepOptions sweep;
};

class RandomInterface {
 public:
  explicit RandomInterface(unsigned seed) : dice_(seed) {}

  /// A milder one: 16 to 40 elastic contacts, with stiffnesses over two decades. A joint slips, but does not clap.
  RandomInterface(unsigned seed, bool is_shroud) : dice_(seed), is_shroud_(is_shroud) {
    contacts_ = static_cast<int>(dice_.spread(16, 41));
    law_ = dice_.pick(rigid);
    stiffening_ = dice_.spread(0.1, 10);
    if (!is_shroud) load_ = dice_.spread(0.05, 0.4);
  }

  std::string description() const {
    constexpr const char* laws[] = {"Contact3d", "Contact3d", "CoupledContact", "rigid"};
    return hb::detail::message(is_shroud_ ? "shroud" : "joint", " of ", contacts_, ' ', laws[law_], ", ", harmonics_,
                               " harmonics, stiffness ", stiffening_, ", load ", load_);
  }

  /// With no option for the harmonics or the reduction.
  Problem problem() { return is_shroud_ ? shroud() : joint(); }

  /// With few harmonics, on a coarse reduction.
  hb::Branch sweep() {
    auto [model, options] = problem();
    options.harmonics = harmonics_;
    const double top = harmonics_ * std::max(options.from, options.to);
    return frequency_response(is_shroud_
                                  ? reduce(model, {.tolerance = tolerance})
                                  : reduce(model, {.max_frequency = top, .tolerance = tolerance}, *options.peaks_of),
                              options);
  }

 private:
  static constexpr double friction = 0.3, tolerance = 1e-4;
  static constexpr int coupled = 2, rigid = 3;

  std::vector<hb::Element> attach(hb::Model& model, const std::vector<hb::NodePair>& pairs, double usual) const {
    const double k = usual * stiffening_;
    if (law_ == rigid) {
      return attach_interface(model, pairs, [](const auto&) { return hb::rigid(hb::Contact3d{.mu = friction}); });
    }
    if (law_ == coupled) {
      return attach_interface(model, pairs, [k](const hb::NodePair& pair) {
        return hb::CoupledContact{.kn = 2 * k * pair.area, .kt = k * pair.area, .mu = friction};
      });
    }
    return attach_interface(model, pairs, [k](const hb::NodePair& pair) {
      return hb::Contact3d{.kn = 2 * k * pair.area, .kt = k * pair.area, .mu = friction};
    });
  }

  hb::SweepOptions options(double high, double low, const hb::Direction& watched) const {
    return {.from = rises_ ? low : high, .to = rises_ ? high : low, .peaks_of = watched};
  }

  Problem joint() const {
    const support::JointMesh mesh(contacts_);
    const std::vector<hb::NodePair> pairs = mesh.pairs();
    // The bolts resist opening. Under a dead load alone, the bars could rattle at ever lower frequencies.
    constexpr double bolt = 2e8;
    Eigen::SparseMatrix<double> stiffness = mesh.stiffness();
    for (const int n : {contacts_ / 4, contacts_ - 1 - contacts_ / 4}) {
      const std::array ends{pairs[n].first[2], pairs[n].second[2]};
      for (const Eigen::Index a : ends) {
        for (const Eigen::Index b : ends) stiffness.coeffRef(a, b) += a == b ? bolt : -bolt;
      }
    }
    hb::Structure joint(mesh.mass(), {}, stiffness);
    attach(joint, pairs, 1e12);
    joint.add_static_load(mesh.bolts(), 2e3);
    joint.add_rayleigh_damping(0, 2e-7);
    joint.excite(mesh.bending(), 20 * load_);
    return {joint, options(9e3, 5.5e3, mesh.bending())};
  }

  /// Flat blades whose outer parts lean on their neighbours', at a random angle.
  Problem shroud() {
    constexpr int length = 10;
    constexpr double pressure = 1e6, area = 1e-3;
    const int across = contacts_ > 50 ? 10 : 5;
    const support::BrickMesh blade(
        {.cells = {length, 1, across - 1}, .cell_size = {0.01, 0.005, 0.032 / (across - 1)}});
    const auto node = [&](int n, int side) {
      const int x = blade.dof(blade.node(length - n / across, side, n % across), 1);
      return hb::NodeDofs{x, x + 1, x + 2};
    };
    const double angle = dice_.uniform(-0.5, 0.5);
    std::vector<hb::NodePair> pairs(contacts_);
    for (int n = 0; n < contacts_; ++n) {
      pairs[n] = {.first = node(n, 1),
                  .second = node(n, 0),
                  .normal = {0, std::cos(angle), std::sin(angle)},
                  .area = area / contacts_,
                  .second_sector = 1};
    }
    const int sectors = 12 + dice_.pick(30);
    hb::CyclicStructure wheel(blade.mass(), {}, blade.stiffness(), {.sectors = sectors}, 1 + dice_.pick(5));
    preload_interface(wheel, attach(wheel, pairs, 5e10), pairs, pressure);
    wheel.add_rayleigh_damping(0, 1e-6);
    const hb::Direction tip = node(0, 0)[2];
    wheel.excite(tip, load_ * friction * pressure * area / 2);
    return {wheel, options(25e3, 14e3, tip)};
  }

  sweeps::Dice dice_;
  bool is_shroud_ = dice_.pick(2) == 0, rises_ = dice_.pick(2) == 0;
  int contacts_ = static_cast<int>(dice_.spread(20, 101)), law_ = dice_.pick(4), harmonics_ = 1 + dice_.pick(3);
  double stiffening_ = dice_.spread(0.01, 100), load_ = dice_.spread(0.03, 2);
};

}  // namespace campaign::interfaces
