// Every bundled law, and laws of a user's that exercise what the bundled ones do not, all of order one.
#pragma once

#include "eventhb/elements/polynomial.hpp"
#include "eventhb/elements/spline_spring.hpp"
#include "support/force_cases.hpp"

namespace support {

namespace hb = eventhb;

/// Switches at ±threshold, and remembers its side in between.
struct Relay {
  static void define(hb::Table& table) {
    const auto x = table.input("x");
    const auto level = table.parameter("level", 0.7);
    const auto threshold = table.parameter("threshold", 0.2);
    const auto low = table.state("low", -level);
    const auto high = table.state("high", level);
    table.transition({.from = low, .to = high, .when = x > threshold});
    table.transition({.from = high, .to = low, .when = x < -threshold});
  }
};

/// Sliding Coulomb friction, with drag.
struct Coulomb {
  double drag = 0.1;
  void define(hb::Table& table) const {
    const auto v = rate(table.input("x"));
    const auto force = table.parameter("limit", 0.4) + table.parameter("drag", drag) * v * v;
    const auto forward = table.state("forward", force);
    const auto backward = table.state("backward", -force);
    table.transition({.from = forward, .to = backward, .when = v < 0});
    table.transition({.from = backward, .to = forward, .when = v > 0});
  }
};

/// At each maximum the offset moves a small part of the way towards a function of it.
struct FadingMemory {
  double fraction = 0.001;
  void define(hb::Table& table) const {
    const auto x = table.input("x");
    const auto part = table.parameter("fraction", fraction);
    const auto offset = table.internal("offset");
    const auto rising = table.state("rising", x - offset);
    const auto falling = table.state("falling", x - offset);
    table.transition({.from = rising,
                      .to = falling,
                      .when = rate(x) < 0,
                      .set = {{offset, offset + part * (x - offset - pow(offset, 3))}}});
    table.transition({.from = falling, .to = rising, .when = rate(x) > 0});
  }
};

/// Friction under a normal force that follows a power law: neither its forces nor its guards are polynomials.
struct HertzFriction {
  static void define(hb::Table& table) {
    const auto depth = table.input("normal") + table.parameter("overlap", 0.5);
    const auto xt = table.input("tangent");
    const auto k = table.parameter("kt", 0.7);
    const auto fn = pow(depth, table.parameter("exponent", 1.5));
    const auto limit = table.parameter("mu", 0.5) * fn;
    const auto w = table.internal("slider");
    const auto direction = table.internal("direction");
    const auto stick = table.state("stick", {fn, k * (xt - w)});
    const auto slip = table.state("slip", {fn, direction * limit});
    const auto apart = table.state("apart", {0, 0});
    table.transition({.from = stick, .to = apart, .when = depth < 0});
    table.transition(
        {.from = stick, .to = slip, .when = abs(stick.force(1)) > limit, .set = {{direction, sign(stick.force(1))}}});
    table.transition({.from = slip, .to = apart, .when = depth < 0});
    table.transition({.from = slip,
                      .to = stick,
                      .when = direction * k * rate(xt) < rate(limit),
                      .set = {{w, xt - slip.force(1) / k}}});
    table.transition({.from = apart, .to = stick, .when = depth > 0, .set = {{w, xt}}});
  }
};

/// Smooth functions in forces and guards, with two inputs and one output.
struct Transcendental {
  static void define(hb::Table& table) {
    const auto x = table.input("x");
    const auto y = table.input("y");
    const auto a = table.parameter("a", 0.8);
    const auto border = exp(x / 4) + sin(a * y) - sqrt(1 + y * y);
    const auto first = table.state("first", tanh(2 * a * rate(x)) + atan(y));
    const auto second = table.state("second", log(2 + x * x) * cos(y) / (1 + a * y * y));
    table.transition({.from = first, .to = second, .when = border > 0});
    table.transition({.from = second, .to = first, .when = border < 0});
  }
};

/// A stop that moves, and whose stiffness varies in time.
struct MovingStop {
  static void define(hb::Table& table) {
    const auto wave = table.function_of_time({0.1, 0.3, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0.02, 0});
    const auto depth = table.input("x") - table.parameter("stroke", 0.9) * wave;
    const auto open = table.state("open", 0);
    const auto closed = table.state("closed", (2 + wave) * depth * (1 + 0.1 * rate(depth)));
    table.transition({.from = open, .to = closed, .when = depth > 0});
    table.transition({.from = closed, .to = open, .when = depth < 0});
  }
};

/// Two variables that flow together. One of them ends a state, where the force jumps, and is reset there.
struct ThermalFuse {
  static void define(hb::Table& table) {
    const auto x = table.input("x");
    const auto cooling = table.parameter("cooling", 0.8);
    const auto heat = table.internal("heat");
    const auto creep = table.internal("creep");
    const auto cold = table.state("cold", x - creep);
    const auto hot = table.state("hot", (x - creep) / (2 + heat));
    for (const hb::State& state : {cold, hot}) {
      table.flow(state, heat, pow(x - creep, 2) - cooling * heat);
      table.flow(state, creep, (1 + heat) * (x - creep) / (3 + x * x));
    }
    table.transition({.from = cold, .to = hot, .when = heat > 0.4, .set = {{creep, 0.9 * creep}}});
    table.transition({.from = hot, .to = cold, .when = heat < 0.3});
  }
};

struct LawCase {
  std::string name;
  hb::Table table;
  bool jumps = false;
  bool is_passive = true;
};

/// A run without the slow tests leaves out the dearest.
inline std::vector<LawCase> affordable(std::vector<LawCase> laws) {
#ifdef EVENTHB_FEWER_LAWS
  std::erase_if(laws, [](const LawCase& law) {
    return law.name == "bouc_wen" || law.name == "lugre" || law.name == "thermal_fuse";
  });
#endif
  return laws;
}

inline std::vector<LawCase> bundled_laws() {
  using hb::Table;
  return affordable({{"cubic", Table(hb::Cubic{0.5})},
                     {"piecewise", Table(hb::Piecewise{})},
                     {"unilateral", Table(hb::Unilateral{3, 0.4})},
                     {"friction", Table(hb::Friction{0.35, 0.2})},
                     {"sma", Table(hb::Sma{})},
                     {"contact", Table(hb::Contact{1, 0.7, 0.5, 0.8})},
                     {"contact_3d", Table(hb::Contact3d{1, 0.7, 0.5, 0.8})},
                     {"backlash", Table(hb::Backlash{2, 0.5})},
                     {"spline_spring", Table(hb::SplineSpring{{-1, 0.5}, {{0, 0, -1}, {0, 1}, {0.375, 0, 0, 1}}})},
                     {"iwan", Table(hb::Iwan{1, 0.5, 4})},
                     {"hertz", Table(hb::Hertz{2, 0.3})},
                     {"damped_stop", Table(hb::DampedStop{3, 0.5, 0.2}), true},
                     {"diode", Table(hb::Diode{0.7, 5})},
                     {"coupled_contact", Table(hb::CoupledContact{1, 0.7, 0.5, 0.8})},
                     {"bouc_wen", Table(hb::BoucWen{3, 6, 3, 2.5})},
                     {"dahl", Table(hb::Dahl{2, 0.5})},
                     {"lugre", Table(hb::LuGre{4, 0.1, 0.04, 1, 1.3, 0.5})},
                     {"segalman", Table(hb::Segalman{1, 0.5, -0.4, 0.2, 4})},
                     {"smooth_friction", Table(hb::SmoothFriction{0.4, 0.3})},
                     {"polynomial", Table(hb::Polynomial{{{1, 2}, {2, 1}, {3, 0}}, {{1, 0, 0.4}, {0, 1, 0}}})}});
}

inline std::vector<LawCase> all_laws() {
  using hb::Table;
  std::vector<LawCase> laws = bundled_laws();
  laws.insert(laws.end(), {{"relay", Table(Relay{}), true, false},
                           {"coulomb", Table(Coulomb{}), true},
                           {"fading_memory", Table(FadingMemory{0.05}), true, false},
                           {"hertz_friction", Table(HertzFriction{}), false, false},
                           {"transcendental", Table(Transcendental{}), true, false},
                           {"thermal_fuse", Table(ThermalFuse{}), true, false},
                           {"moving_stop", Table(MovingStop{}), false, false}});
  return affordable(laws);
}

/// What a length, a force and a time of 1 come to.
struct Units {
  double length = 1, force = 1, time = 1;
};

/// The others have their sizes built in.
inline bool has_units(const LawCase& law) {
  const auto is_it = [&](const LawCase& bundled) { return bundled.name == law.name; };
  return std::ranges::any_of(bundled_laws(), is_it) && law.name != "piecewise" && law.name != "spline_spring" &&
         law.name != "polynomial";
}

inline hb::Table in_units(const LawCase& law, const Units& in) {
  const double k = in.force / in.length, speed = in.length / in.time, dashpot = in.force / speed;
  const double power = law.name == "cubic" ? 3 : law.name == "hertz" ? 1.5 : 1;
  const bool is_bouc_wen = law.name == "bouc_wen";
  const double hysteresis = is_bouc_wen ? k / std::pow(in.force, 2.5) : 1;
  const std::vector<std::pair<double, std::vector<std::string>>> units{
      {in.force / std::pow(in.length, power), {"stiffness", "kt", "kn", "k", "sigma0"}},
      {is_bouc_wen ? k : in.length, {"a"}},
      {in.length, {"gap", "overlap", "drop"}},
      {in.force, {"limit", "f0", "fr", "coulomb", "stiction"}},
      {dashpot, {"damping", "sigma1", "sigma2"}},
      {speed, {"speed", "stribeck"}},
      {hysteresis, {"beta", "gamma"}},
      {1 / k, {"resistance"}}};
  hb::Table table = law.table;
  for (const hb::NamedValue& parameter : law.table.parameters()) {
    for (const auto& [unit, names] : units) {
      if (std::ranges::count(names, parameter.name) > 0) table.set_parameter(parameter.name, parameter.value * unit);
    }
  }
  return table;
}

}  // namespace support
