// The bundled laws once more, without states: each as a formula or a clamp, to be stepped through samples.
#pragma once

#include <algorithm>
#include <array>
#include <functional>
#include <utility>

#include "support/laws.hpp"
#include "support/random_motion.hpp"

namespace campaign {

namespace hb = eventhb;

/// From the inputs at a sample and the rate of the first to the forces. `memory` starts at zero.
using Rule = std::function<void(const double* x, double rate, double* memory, double* forces)>;

struct SampledLaw {
  hb::Table table;
  Rule rule;
  std::vector<double> borders;  ///< Values of the first input at which a state may change.
  double cone = 1;              ///< The tangential travel per normal travel that just sticks.
  enum Memory { erased, in_plane, fading } memory = erased;
};

inline double drag(double x, double play, double& slider) {
  slider = std::clamp(slider, x - play, x + play);
  return x - slider;
}

inline SampledLaw sampled_contact(int tangents, double kn, double kt, double mu, double overlap) {
  const Rule rule = [=](const double* x, double, double* memory, double* f) {
    f[0] = kn * std::max(x[0] + overlap, 0.0);
    for (int i = 1; i <= tangents; ++i) f[i] = kt * drag(x[i], mu * f[0] / kt, memory[i]);
  };
  return {tangents == 1 ? hb::Table(hb::Contact{kn, kt, mu, overlap}) : hb::Table(hb::Contact3d{kn, kt, mu, overlap}),
          rule,
          {-overlap},
          mu * kn / kt};
}

inline SampledLaw sampled_sma(double k, double lower, double upper, double a) {
  // The transformed length follows the motion between the loading and the unloading curve.
  const Rule rule = [=](const double* x, double, double* memory, double* f) {
    const auto curve = [=](double u, double plateau) { return std::clamp(u - plateau / k, 0.0, a); };
    memory[0] =
        std::clamp(memory[0], curve(x[0], upper) - curve(-x[0], lower), curve(x[0], lower) - curve(-x[0], upper));
    f[0] = k * (x[0] - memory[0]);
  };
  return {hb::Table(hb::Sma{k, (upper + lower) / 2, (upper - lower) / 2, a}),
          rule,
          {lower / k, upper / k, lower / k + a, upper / k + a, -upper / k, -lower / k - a}};
}

template <class Formula>
SampledLaw sampled_spring(const auto& law, std::vector<double> borders, Formula formula) {
  const Rule rule = [=](const double* x, double rate, double*, double* f) { f[0] = formula(x[0], rate); };
  return {hb::Table(law), rule, std::move(borders)};
}

inline SampledLaw sampled_sliders(const auto& law, int count, double kt, double limit) {
  const Rule rule = [=](const double* x, double, double* memory, double* f) {
    f[0] = 0;
    for (int i = 0; i < count; ++i) f[0] += kt / count * drag(x[0], limit / kt * (2 * i + 1) / count, memory[i]);
  };
  return {hb::Table(law), rule, {limit / kt, -limit / kt, limit / kt / count}};
}

/// The radial return.
inline SampledLaw sampled_coupled(double kt, double mu, double overlap) {
  const Rule rule = [=](const double* x, double, double* slider, double* f) {
    f[0] = std::max(x[0] + overlap, 0.0);
    const double length = kt * std::sqrt(std::pow(x[1] - slider[0], 2) + std::pow(x[2] - slider[1], 2));
    for (int i = 0; i < 2; ++i) {
      f[i + 1] = kt * (x[i + 1] - slider[i]) * (length > mu * f[0] ? mu * f[0] / length : 1);
      slider[i] = x[i + 1] - f[i + 1] / kt;
    }
  };
  return {hb::Table(hb::CoupledContact{1, kt, mu, overlap}), rule, {-overlap}, mu / kt, SampledLaw::in_plane};
}

/// `slope(z, v)` is dz/dx, which takes a step of the midpoint rule from the input in `memory[1]`.
template <class Slope, class Force>
SampledLaw sampled_flow(const auto& law, Slope slope, Force force) {
  const Rule rule = [=](const double* x, double rate, double* memory, double* f) {
    const double travel = x[0] - std::exchange(memory[1], x[0]);
    memory[0] += travel * slope(memory[0] + travel / 2 * slope(memory[0], rate), rate);
    f[0] = force(memory[0], rate);
  };
  return {hb::Table(law), rule, {1, 0}, 1, SampledLaw::fading};
}

inline SampledLaw sampled_segalman(double kt, double limit, double chi, double beta) {
  const double c = beta + (chi + 1) / (chi + 2), widest = limit * (1 + beta) / (kt * c);
  const Rule rule = [=](const double* x, double, double* memory, double* f) {
    f[0] = kt * (drag(x[0], widest * (chi + 1) / (chi + 2), memory[0]) + beta * drag(x[0], widest, memory[1])) /
           (1 + beta);
  };
  return {hb::Table(hb::Segalman{kt, limit, chi, beta, 1}), rule, {widest, -widest}};
}

/// The first laws are cheap to sample; the others mostly have flows.
inline constexpr int law_count = 13, dear_law_count = 6;

/// Parameters are round numbers half of the time, so that events coincide, and may then be zero.
inline SampledLaw random_law(int number, support::RandomMotions& random) {
  const bool round = random.pick(2) == 0;
  const auto size = [&] { return round ? 0.25 * random.pick(5) : random.uniform(0.05, 1); };
  const double k = round ? 0.5 * (1 + random.pick(3)) : random.uniform(0.2, 3);
  const double p = size();
  const double q = size();
  const double r = size();
  const auto beyond = [](double x) { return std::max(x, 0.0); };
  const auto sign = [](double x) { return std::copysign(1.0, x); };
  const auto itself = [](double z, double) { return z; };
  switch (number) {
    case 0:
      return sampled_spring(hb::Cubic{k}, {0}, [=](double x, double) { return k * x * x * x; });
    case 1:
      return sampled_spring(hb::Piecewise{}, {1, 3}, [](double x, double) {
        return x < 1 ? x * (2 - x) : x < 3 ? 2 - x : (x - 2) * (x - 4);
      });
    case 2:
      return sampled_spring(hb::Unilateral{k, p}, {p}, [=](double x, double) { return k * beyond(x - p); });
    case 3:
      return sampled_spring(hb::Backlash{k, p}, {p, -p},
                            [=](double x, double) { return k * (x - std::clamp(x, -p, p)); });
    case 4:
      return sampled_spring(hb::Hertz{k, p}, {p},
                            [=](double x, double) { return k * beyond(x - p) * std::sqrt(beyond(x - p)); });
    case 5:
      return sampled_spring(hb::DampedStop{k, q, p}, {p},
                            [=](double x, double v) { return x > p ? beyond(k * (x - p) + q * v) : 0; });
    case 6:
      return sampled_spring(hb::Diode{p, k}, {p}, [=](double x, double) { return beyond(x - p) / k; });
    case 7:
      return sampled_spring(hb::SplineSpring{{0, 1}, {{0, k}, {0, 0, p}, {p}}}, {0, 1},
                            [=](double x, double) { return x < 0 ? k * x : p * std::min(x * x, 1.0); });
    case 8:
      return sampled_sliders(hb::Friction{k, p}, 1, k, p);
    case 9:
      return sampled_sliders(hb::Iwan{k, p, 3}, 3, k, p);
    case 10:
      return sampled_sma(k, p, p + q, r);
    case 11:
    case 12:
      return sampled_contact(number - 10, 1, k, q, p - 0.25);
    case 13:
      return sampled_coupled(k, q, p - 0.25);
    case 14:
      return sampled_flow(
          hb::Dahl{k, p + 0.1}, [=](double z, double v) { return k * (1 - sign(v) * z / (p + 0.1)); }, itself);
    case 15: {
      const auto slope = [=](double z, double v) {
        return k - ((p + 0.1) * sign(v * z) + q / 10) * std::pow(std::abs(z), 1 + 2 * r);
      };
      return sampled_flow(hb::BoucWen{k, p + 0.1, q / 10, 1 + 2 * r}, slope, itself);
    }
    case 16: {
      const auto slope = [=](double z, double v) { return 1 - sign(v) * k * z / (0.5 + p * std::exp(-4 * v * v)); };
      const auto force = [=](double z, double v) { return k * z + q * v * slope(z, v) + r * v; };
      return sampled_flow(hb::LuGre{k, q, r, 0.5, 0.5 + p, 0.5}, slope, force);
    }
    case 17:
      return sampled_segalman(k, p, q - 0.9, r);
    default:
      return sampled_spring(hb::SmoothFriction{k, p + 0.01}, {0},
                            [=](double, double v) { return k * std::tanh(v / (p + 0.01)); });
  }
}

}  // namespace campaign
