// Sweeps in every kind of parameter, of random chains below and above the sizes at which reduction starts. With one
// harmonic a cubic spring is a linear one of the stiffness 3/4 k A², so a direct solve of the whole chain is the truth.
#include <Eigen/Eigenvalues>
#include <complex>
#include <cstdio>

#include "eventhb/analysis/accuracy.hpp"
#include "eventhb/analysis/frequency_response.hpp"
#include "eventhb/analysis/sensitivity.hpp"
#include "eventhb/elements/cubic.hpp"
#include "eventhb/model/reduced_structure.hpp"
#include "shooting.hpp"
#include "support/catch.hpp"

namespace campaign::ranges {

namespace hb = eventhb;
using Complex = std::complex<double>;

/// What the parameter p scales. All but the last three act on a part of the chain.
enum Kind {
  stiffness,
  mass,
  damping,
  loss,
  speed,
  modal_stiffness,
  modal_mass,
  all_springs,
  one_spring,
  preload,
  kinds
};

/// Spring i joins mass i to the one before it, or to the ground.
struct Chain {
  Chain(shooting::Dice& dice, int size, Kind scaled)
      : n(size),
        kind(scaled),
        first(dice.below(size / 4)),
        last(size / 2 + dice.below(size / 4)),
        omega(dice.between(1, 6)) {
    for (int i = 0; i < n; ++i) {
      springs.push_back(n * dice.between(0.7, 1.3));
      masses.push_back(dice.between(0.7, 1.3) / n);
    }
    if (kind == all_springs) first = 0, last = n;
    if (kind == one_spring) last = first + 1;
  }

  bool is_modal() const { return kind == modal_stiffness || kind == modal_mass; }
  bool scales_mass() const { return kind == mass || kind == modal_mass; }

  Eigen::MatrixXd matrix(bool of_masses, int from, int to) const {
    Eigen::MatrixXd a = Eigen::MatrixXd::Zero(n, n);
    for (int i = from; i < to; ++i) {
      a(i, i) += of_masses ? masses[i] : springs[i];
      if (of_masses || i == 0) continue;
      a(i - 1, i - 1) += springs[i];
      a(i, i - 1) = a(i - 1, i) = -springs[i];
    }
    return a;
  }

  hb::Structure model(double value) const {
    hb::Structure chain(matrix(true, 0, n), {}, matrix(false, 0, n));
    is_modal() ? chain.add_modal_damping(0.05) : chain.add_rayleigh_damping(0.3, 0);
    const hb::Expression p = chain.parameter("p", value);
    const Eigen::MatrixXd part = matrix(scales_mass(), first, last);
    if (scales_mass())
      chain.add_mass(part, p);
    else if (kind == damping)
      chain.add_damping(part, 0.1 * p);
    else if (kind == loss)
      chain.add_structural_damping(part, 0.2 * p);
    else if (kind == preload)
      chain.add_static_load(n - 1, p);
    else
      chain.add_stiffness(part, kind == speed ? 0.1 * p * pow(chain.omega(), 2) : p);
    chain.attach(hb::Cubic{.stiffness = cubic}, n - 1);
    chain.excite(n - 1, force);
    return chain;
  }

  /// Of the tip, by condensing the chain from the ground up.
  Complex direct_receptance(double p) const {
    Complex stiffness_below = 0;
    for (int i = 0; i < n; ++i) {
      const double share = i >= first && i < last ? p : 0;
      const Complex added = kind == damping ? Complex(0, 0.1 * omega)
                            : kind == loss  ? Complex(0, 0.2)
                            : kind == speed ? 0.1 * omega * omega
                                            : 1;
      const Complex spring = springs[i] * (1.0 + (scales_mass() || kind == preload ? 0 : share) * added);
      stiffness_below = (i == 0 ? spring : 1.0 / (1.0 / spring + 1.0 / stiffness_below)) +
                        masses[i] * Complex(-omega * omega * (1 + (scales_mass() ? share : 0)), 0.3 * omega);
    }
    return 1.0 / stiffness_below;
  }

  Complex modal_receptance(double p) const {
    const auto scaled = [&](bool of_masses, int i) {
      return (of_masses ? masses[i] : springs[i]) *
             (1 + (of_masses == scales_mass() && i >= first && i < last ? p : 0));
    };
    Eigen::VectorXd diagonal(n), beside(n - 1);
    for (int i = 0; i < n; ++i) {
      diagonal[i] = (scaled(false, i) + (i + 1 < n ? scaled(false, i + 1) : 0)) / scaled(true, i);
      if (i > 0) beside[i - 1] = -scaled(false, i) / std::sqrt(scaled(true, i) * scaled(true, i - 1));
    }
    Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> modes;
    modes.computeFromTridiagonal(diagonal, beside);
    Complex total = 0;
    for (int k = 0; k < n; ++k) {
      const double square = modes.eigenvalues()[k], tip = modes.eigenvectors()(n - 1, k);
      total += tip * tip / scaled(true, n - 1) / Complex(square - omega * omega, 0.1 * omega * std::sqrt(square));
    }
    return total;
  }

  double amplitude(double p) const {
    double flexibility = 0, rest = 0, size = 0;
    for (const double spring : springs) flexibility += 1 / spring;
    for (int i = 0; i < 100 && kind == preload; ++i) {
      rest -= (rest / flexibility + cubic * rest * rest * rest - p) / (1 / flexibility + 3 * cubic * rest * rest);
    }
    const Complex linear = 1.0 / (is_modal() ? modal_receptance(p) : direct_receptance(p));
    for (int i = 0; i < 200; ++i) size = force / std::abs(linear + cubic * (3 * rest * rest + 0.75 * size * size));
    return size;
  }

  static constexpr double cubic = 0.2, force = 0.1;
  int n;
  Kind kind;
  int first, last;
  double omega;
  std::vector<double> springs, masses;
};

struct Errors {
  double value = 0, slope = 0, bend = 0;
};

/// A Krylov basis leaves the motion, and so the derivatives, about the root of its tolerance. Modal damping counts the
/// modes beyond the basis only roughly.
void check_end(const Chain& chain, const hb::Solution& end, double p, Errors& worst) {
  const double h = 2e-3 * (0.3 + p), truth = chain.amplitude(p), scale = truth / (0.3 + p);
  const auto at = [&](double steps) { return chain.amplitude(p + steps * h); };
  const double slope = (8 * (at(1) - at(-1)) - at(2) + at(-2)) / (12 * h);
  const double bend = (16 * (at(1) + at(-1)) - at(2) - at(-2) - 30 * truth) / (12 * h * h);
  const hb::Partials found = hb::sensitivity(end, {"p"}).amplitude(chain.n - 1);
  INFO(found.status.reason);
  REQUIRE(found.status);
  const Errors errors{std::abs(end.amplitude(chain.n - 1) / truth - 1),
                      std::abs(found.gradient[0] - slope) / (std::abs(slope) + scale),
                      std::abs(found.hessian(0, 0) - bend) / (std::abs(bend) + scale / (0.3 + p))};
  CHECK(errors.value <= 3 * hb::accuracy(end).reduction + 1e-8);
  CHECK(errors.value < 1e-4);
  CHECK(errors.slope < 1e-4);
  CHECK(errors.bend < 1e-3);
  worst = {std::max(worst.value, errors.value), std::max(worst.slope, errors.slope), std::max(worst.bend, errors.bend)};
}

void run(unsigned count) {
  constexpr int sizes[] = {20, 170, 60};
  Errors worst;
  for (unsigned seed = 1; seed <= count; ++seed) {
    shooting::Dice dice(seed);
    const Chain chain(dice, sizes[seed % 3], static_cast<Kind>(seed % kinds));
    INFO("seed " << seed << ", kind " << chain.kind << ", " << chain.n << " masses");
    const double low = seed % 4 == 0 ? 0 : dice.between(0, 0.5), high = dice.decades(1, 10);
    for (const auto& [from, to] : {std::pair(low, high), std::pair(high, low)}) {
      hb::Structure model = chain.model(from);
      if (seed % 7 == 0) model = hb::reduce(model, {.max_frequency = chain.omega});
      const hb::Branch sweep =
          hb::parameter_response(model, "p", chain.omega, {.harmonics = {1}, .from = from, .to = to});
      INFO(sweep.status.reason);
      REQUIRE(sweep.status);
      check_end(chain, sweep.back(), to, worst);
      check_end(chain, hb::periodic_response(chain.model(to), {.harmonics = {1}, .omega = chain.omega}), to, worst);
    }
  }
  std::printf("%u chains: amplitudes within %.1e, first derivatives %.1e, second %.1e\n", count, worst.value,
              worst.slope, worst.bend);
}

TEST_CASE("range campaign", "[slow]") { run(30); }
TEST_CASE("range campaign, three hundred chains", "[.long]") { run(300); }

}  // namespace campaign::ranges
