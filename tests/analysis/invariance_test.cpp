// An answer depends on the problem alone: not on where a sweep began, the origin of time, how a load was split, or the
// units. Every analysis is asked twice, with every law.
#include <map>

#include "eventhb/analysis/equilibria.hpp"
#include "eventhb/analysis/frequency_response.hpp"
#include "eventhb/analysis/limit_cycle.hpp"
#include "eventhb/analysis/linear_modes.hpp"
#include "eventhb/analysis/nonlinear_mode.hpp"
#include "eventhb/analysis/sensitivity.hpp"
#include "eventhb/analysis/shaker.hpp"
#include "eventhb/analysis/simulation.hpp"
#include "eventhb/analysis/stability.hpp"
#include "eventhb/analysis/static_preload.hpp"
#include "eventhb/analysis/tracking.hpp"
#include "support/catch.hpp"
#include "support/laws.hpp"
#include "support/models.hpp"
#include "support/random_motion.hpp"

namespace invariance_test {

namespace hb = eventhb;
using Eigen::MatrixXd;

/// What must not matter.
struct Framing {
  support::Units units{};
  double phase = 0;
  bool is_split = false;
  double start = 0.7;  // Where each sweep begins, as a multiple of where it ends.
};

/// Feeds small vibrations, and damps large ones.
struct Feeder {
  double gain, size;
  void define(hb::Table& table) const {
    const auto v = rate(table.input("x"));
    table.state("only", table.parameter("gain", gain) * (v * v / (size * size) - 1) * v);
  }
};

/// Three masses, damped well enough to have one solution. The hardening spring lets the amplitude feel the mean.
class Problem {
 public:
  Problem(const support::LawCase& law, int seed, const Framing& framing) : law_(law), seed_(seed), framing_(framing) {
    support::RandomMotions random(seed);
    for (double& value : weights_) value = 0.5 + 0.4 * random.uniform();
  }

  /// In units of 1, and NaN where an analysis fails.
  std::map<std::string, double> answers() const {
    const double length = framing_.units.length, force = framing_.units.force, time = framing_.units.time;
    const double omega = 1.1 / time, start = framing_.start;
    const hb::Structure model = forced(1, 1);
    const hb::Solution point = hb::periodic_response(model, {.harmonics = order, .omega = omega});
    std::map<std::string, double> found;
    const auto note = [&](const std::string& name, const hb::Solution& solution) {
      found[name + ", amplitude"] = solution.status ? solution.amplitude(seen) / length : std::nan("");
      found[name + ", mean"] = solution.status ? solution.mean(seen) / length : std::nan("");
      found[name + ", frequency"] = solution.status ? solution.omega() * time : std::nan("");
    };
    const auto end_of = [](const hb::Branch& branch) { return branch.status ? branch.back() : hb::Solution{}; };
    note("point", point);
    note("frequency sweep",
         end_of(hb::frequency_response(model, {.harmonics = order, .from = start * omega, .to = omega})));
    note("static load sweep",
         end_of(hb::parameter_response(model, "weight", omega, {.harmonics = order, .from = start, .to = 1})));
    const hb::Branch curve = hb::frequency_response(
        forced(1, std::pow(start, 0.1)), {.harmonics = order, .from = 0.9 * omega, .to = 2 * omega, .peaks_of = seen});
    if (!point.status || !curve.status) return found;
    note("resonance", end_of(hb::track_resonance(curve.highest(seen), seen, "weight", {.to = 1})));
    const hb::Solution other = hb::periodic_response(forced(start, 1), {.harmonics = order, .omega = omega});
    note("phase resonance", end_of(hb::track_phase_resonance(other, seen, "load", {.to = 1})));
    note("controlled", end_of(hb::controlled_response(model, "load",
                                                      {.harmonics = order,
                                                       .amplitude_of = seen,
                                                       .amplitude = 0.3 * length,
                                                       .from = start * omega,
                                                       .to = omega})));
    found["multiplier"] = hb::stability(point).largest();
    found["derivative"] = hb::sensitivity(point, {"weight"}, {.order = 1}).mean(seen).gradient[0] / length;
    if (!law_.table.functions_of_time().empty()) return found;

    // The way to a steady state does depend on the origin of time.
    const Problem unshifted(law_, seed_, {framing_.units, 0, framing_.is_split});
    const hb::Trajectory motion = hb::simulate(unshifted.forced(1, 1), {.omega = omega, .periods = 2});
    found["simulation"] = motion.status ? motion.value(seen, motion.duration()) / length : std::nan("");
    const hb::Solution rest = hb::static_preload(model);
    found["rest"] = rest.status ? rest.mean(seen) / length : std::nan("");
    const hb::Solution moved = end_of(hb::equilibrium_branch(unforced(1), "weight", {.from = start, .to = 1}));
    found["equilibria"] = moved.status ? moved.mean(seen) / length : std::nan("");
    const hb::LinearModeList linear = hb::linear_modes(model, {.count = 1});
    found["linear mode"] = linear.modes.empty() ? std::nan("") : linear.modes[0].omega * time;
    note("mode", end_of(hb::nonlinear_mode(model, {.kind = hb::ModeKind::periodic,
                                                   .harmonics = order,
                                                   .amplitude_of = seen,
                                                   .from = 0.15 * start * length,
                                                   .to = 0.15 * length})));
    hb::Structure fed = unforced(1);
    fed.attach(Feeder{0.8 * force * time / length, 0.5 * length / time}, seen);
    note("limit cycle", end_of(hb::limit_cycle_branch(fed, "weight", {.harmonics = order, .from = start, .to = 1})));
    return found;
  }

 private:
  static constexpr int order = 3, seen = 2;
  static constexpr double pi = std::numbers::pi;

  hb::Structure unforced(double weight) const {
    const double length = framing_.units.length, force = framing_.units.force, time = framing_.units.time;
    const double k = force / length;
    const MatrixXd unit = MatrixXd::Identity(3, 3);
    hb::Structure model(k * time * time * unit, 0.3 * k * time * unit, k * (unit + 0.3 * support::chain_stiffness(3)));
    std::vector<hb::Direction> inputs;
    for (int i = 3 - static_cast<int>(law_.table.inputs().size()); i < 3; ++i) inputs.push_back(hb::dof(i));
    model.attach(support::in_units(law_, framing_.units), inputs,
                 std::vector(inputs.end() - law_.table.outputs(), inputs.end()));
    model.attach(hb::Cubic{0.2 * k / (length * length)}, seen);
    const hb::Expression share = model.parameter("weight", weight);
    for (int i = 0; i < 3; ++i) {
      for (int part = 0; part < parts(); ++part) model.add_static_load(i, weights_[i] * force / parts() * share);
    }
    model.set_static_loading({.friction = seed_ % 3 != 0});
    return model;
  }

  hb::Structure forced(double load, double weight) const {
    hb::Structure model = unforced(weight);
    const hb::Expression size = 0.15 * framing_.units.force * model.parameter("load", load);
    const hb::Direction along = hb::dof(seen) + 0.4 * hb::dof(1);
    if (framing_.is_split) {
      model.excite(along, std::sin(framing_.phase) * size, {.phase = pi / 2});
      for (const auto& entry : along.entries()) model.excite(entry.dof, entry.weight * std::cos(framing_.phase) * size);
    } else {
      model.excite(along, size, {.phase = framing_.phase});
    }
    return model;
  }

  int parts() const { return framing_.is_split ? 2 : 1; }

  const support::LawCase& law_;
  int seed_;
  Framing framing_;
  std::array<double, 3> weights_{};
};

Framing random_framing(const support::LawCase& law, int seed) {
  support::RandomMotions random(seed);
  Framing framing{.is_split = seed % 2 == 0, .start = 1.25 + 0.1 * random.uniform()};
  if (law.table.functions_of_time().empty()) framing.phase = 3 + 3 * random.uniform();
  const auto unit = [&] { return std::pow(10.0, 6 * random.uniform()); };
  if (support::has_units(law)) framing.units = {unit(), unit(), unit()};
  return framing;
}

// Where a problem has several solutions, the start does choose among them. These have one.
TEST_CASE("no analysis depends on the framing of its problem", "[slow]") {
  int seed = 0, answered = 0, asked = 0;
  for (const support::LawCase& law : support::all_laws()) {
    ++seed;
    const auto plain = Problem(law, seed, {}).answers(),
               other = Problem(law, seed, random_framing(law, seed)).answers();
    for (const auto& [question, answer] : plain) {
      CAPTURE(law.name, seed, question);
      ++asked;
      // A force that jumps may leave no solution at one start, or on the way from it.
      const double again = other.contains(question) ? other.at(question) : std::nan("");
      if (law.jumps ? std::isnan(answer + again) : std::isnan(answer) && std::isnan(again)) continue;
      ++answered;
      CHECK(again == Approx(answer).margin(1e-5));
    }
  }
  CHECK(answered > 0.9 * asked);
}

}  // namespace invariance_test
