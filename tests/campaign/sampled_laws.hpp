// The bundled laws once more, without states: each as a formula or a clamp, to be stepped through samples.
#pragma once

#include <algorithm>
#include <array>
#include <functional>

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

inline constexpr int law_count = 13;

/// Parameters are round numbers half of the time, so that events coincide, and may then be zero.
inline SampledLaw random_law(int number, support::RandomMotions& random) {
  const bool round = random.pick(2) == 0;
  const auto size = [&] { return round ? 0.25 * random.pick(5) : random.uniform(0.05, 1); };
  const double k = round ? 0.5 * (1 + random.pick(3)) : random.uniform(0.2, 3);
  const double p = size();
  const double q = size();
  const double r = size();
  const auto beyond = [](double x) { return std::max(x, 0.0); };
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
    default:
      return sampled_contact(number - 10, 1, k, q, p - 0.25);
  }
}

}  // namespace campaign
