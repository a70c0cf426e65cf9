// Forces on motions that graze, coincide and degenerate, against fine sampling and against a shift in time.
#include <cstdio>

#include "eventhb/fourier/roots.hpp"
#include "eventhb/states/state_machine.hpp"
#include "sampled_laws.hpp"
#include "support/catch.hpp"

namespace campaign::elements {

using Eigen::VectorXd;
using hb::detail::shifted_stack;
using Series = hb::Series<double>;
constexpr int harmonics = 5;
constexpr Eigen::Index size = 2 * harmonics + 1;

class Motions {
 public:
  Motions(const SampledLaw& law, support::RandomMotions& random) : law_(law), random_(random) {}

  VectorXd next() {
    const Series first = placed(shape());
    VectorXd x(size * std::ssize(law_.table.inputs()));
    x.head(size) = first.with_order(harmonics).coefficients();
    for (Eigen::Index i = size; i < x.size(); i += size) {
      const Series on_cone = (random_.pick(2) == 0 ? 1 : -1) * law_.cone * (1 + nudge()) * (first - law_.borders[0]);
      const std::array choices{
          shape(), shape(), on_cone, on_cone + 0.25, on_cone + nudge() * shape(), Series(x.segment(i - size, size))};
      x.segment(i, size) = choices[random_.pick(6)].with_order(harmonics).coefficients();
    }
    return x;
  }

 private:
  // Nothing, or anything from rounding to a millionth.
  double nudge() { return random_.pick(3) == 0 ? 0 : random_.uniform() * std::pow(10, random_.uniform(-16, -6)); }

  Series shape() {
    const Series wave =
        Series{0, 1, 0}.shifted(random_.pick(2) == 0 ? random_.uniform(0, 7) : random_.pick(16) * std::numbers::pi / 8);
    switch (random_.pick(6)) {
      case 0:
        return Series(VectorXd(random_.next(1, 1 + random_.pick(harmonics), 3, 0.5).array().round() / 4));
      case 1:
        return pow(wave, 1 + random_.pick(harmonics)) + nudge() * wave;
      case 2:
        return pow(wave - random_.uniform(), 3) + nudge() * wave;
      case 3:
        return nudge() * Series(random_.next(1, harmonics));
      default:
        return Series(random_.next(1, harmonics, random_.uniform(0, 3), random_.uniform(0, 2)));
    }
  }

  // Puts an extremum, the start, the zero or the whole range on the law's borders.
  Series placed(const Series& x) {
    const auto border = [&] { return law_.borders[random_.pick(static_cast<int>(law_.borders.size()))] + nudge(); };
    const auto turns = extrema(x);
    const double range = maximum(x) - minimum(x);
    switch (random_.pick(5)) {
      case 0:
        return turns.empty() ? x : x - turns[random_.pick(static_cast<int>(turns.size()))].value + border();
      case 1:
        return x - x(0) + border();
      case 2:
        return x + border();
      case 3: {
        const double low = border();
        return range < 1e-3 ? x : low + (x - minimum(x)) * ((border() - low) / range);
      }
      default:
        return x;
    }
  }

  const SampledLaw& law_;
  support::RandomMotions& random_;
};

class Sampling {
 public:
  explicit Sampling(int samples) : waves_(size, samples), slopes_(size, samples) {
    for (int k = 0; k < size; ++k) {
      const Series wave(VectorXd::Unit(size, k));
      const Series slope = wave.derivative();
      for (int i = 0; i < samples; ++i) {
        waves_(k, i) = wave(2 * std::numbers::pi * i / samples);
        slopes_(k, i) = slope(2 * std::numbers::pi * i / samples);
      }
    }
  }

  VectorXd operator()(const SampledLaw& law, const VectorXd& x) const {
    const Eigen::Index inputs = x.size() / size;
    const Eigen::MatrixXd values = x.reshaped(size, inputs).transpose().lazyProduct(waves_);
    const VectorXd rates = slopes_.transpose() * x.head(size);
    Eigen::MatrixXd forces(inputs, waves_.cols());
    std::array<double, 3> memory{};
    const auto run_period = [&] {
      const std::array<double, 3> before = memory;
      for (Eigen::Index i = 0; i < waves_.cols(); ++i) law.rule(&values(0, i), rates[i], memory.data(), &forces(0, i));
      return std::hypot(memory[0] - before[0], memory[1] - before[1]);
    };
    if (law.memory == SampledLaw::fading) memory[1] = values(0, values.cols() - 1);
    run_period();
    // A fading memory is found by the secant method, and a slider in a plane is simply run on.
    for (double start = 0, drift = memory[0], pass = 0; law.memory == SampledLaw::fading && pass < 30; ++pass) {
      const double next = memory[0];
      run_period();
      const double next_drift = memory[0] - next;
      if (std::abs(next_drift) < 1e-13 || next_drift == drift) break;
      memory[0] = next - next_drift * (next - start) / (next_drift - drift);
      start = next;
      drift = next_drift;
    }
    int passes_left = 300;
    while (run_period() > 1e-8 && law.memory == SampledLaw::in_plane && passes_left > 0) --passes_left;
    VectorXd result(x.size());
    for (Eigen::Index i = 0; i < inputs; ++i) {
      result.segment(i * size, size) = 2.0 / static_cast<double>(waves_.cols()) * (waves_ * forces.row(i).transpose());
      result[i * size] /= 2;
    }
    // Where a stroke just fills the play, the slider needs endless periods, and its mean force is not known.
    if (passes_left == 0) result[size] = result[2 * size] = std::nan("");
    return result;
  }

 private:
  Eigen::MatrixXd waves_;
  Eigen::MatrixXd slopes_;
};

// What is wrong with the forces on this motion, if anything.
std::string fault(const SampledLaw& law, hb::StateMachine<>& machine, const VectorXd& x, double delay) {
  // Finer sampling is tried only where the coarser differs.
  static const std::array samplings{Sampling(1024), Sampling(16384), Sampling(262144)};
  machine.set_start_phase(0.0);  // As the sampling does.
  const hb::Forces<> from_zero = machine.evaluate(x);
  machine.set_start_phase({});
  const hb::Forces<> forces = machine.evaluate(x);
  if (!forces.status || !from_zero.status) return forces.status.reason + from_zero.status.reason;
  const double scale = x.norm() + forces.value().norm() + std::abs(law.borders[0]);
  const auto agrees = [&](const Sampling& sampling) {
    VectorXd error = sampling(law, x) - from_zero.value();
    for (Eigen::Index mean = size; mean < error.size() && law.memory == SampledLaw::in_plane; mean += size) {
      if (std::isnan(error[mean])) error[mean] = 0;
    }
    return error.norm() <= 1e-4 * scale;
  };
  if (std::none_of(samplings.begin(), samplings.end(), agrees)) return "differs from sampling";
  const hb::Forces<>& later = machine.evaluate(shifted_stack(x, size, delay), 1, hb::Derivatives::none);
  if (!later.status) return "shifted: " + later.status.reason;
  VectorXd change = later.value() - shifted_stack(forces.value(), size, delay);
  // A memory that fades too slowly to tell leaves its rounding in the mean.
  if (law.memory == SampledLaw::fading && x.tail(size - 1).norm() < 1e-3) change[0] = 0;
  // The circle's squared guard resolves a force near zero only to the root of the rounding.
  const double tolerance = law.memory == SampledLaw::in_plane ? 3e-7 : 1e-9;
  return change.norm() <= tolerance * scale
             ? ""
             : hb::detail::message("changes with a shift in time by ", change.norm() / scale);
}

void run(int tables, int first_law, int laws) {
  constexpr int motions_per_table = 100;
  int faults = 0, refusals = 0;
  for (int seed = 0; seed < tables; ++seed) {
    support::RandomMotions random(seed);
    const SampledLaw law = random_law(first_law + seed % laws, random);
    hb::StateMachine machine(law.table, harmonics);
    Motions motions(law, random);
    for (int i = 0; i < motions_per_table; ++i) {
      const VectorXd x = motions.next();
      const std::string problem = fault(law, machine, x, random.uniform(0, 7));
      if (problem.empty()) continue;
      // Where a flow's memory neither fades nor grows, rounding may leave it without a derivative. It then says so.
      if (law.memory != SampledLaw::erased && !machine.evaluate(x).status) {
        ++refusals;
        continue;
      }
      ++faults;
      FAIL_CHECK("law " << first_law + seed % laws << ", seed " << seed << ", motion " << i << ": " << problem);
    }
  }
  std::printf("%d element evaluations, %d wrong, %d refused\n", tables * motions_per_table, faults, refusals);
  CHECK(refusals <= tables * motions_per_table / 2'000);
  CHECK(faults == 0);
}

TEST_CASE("element campaign") { run(10 * law_count, 0, law_count); }
TEST_CASE("element campaign, a million evaluations", "[.long]") { run(10'000, 0, law_count); }
TEST_CASE("flow campaign", "[slow]") { run(2 * dear_law_count, law_count, dear_law_count); }
TEST_CASE("flow campaign, 30,000 evaluations", "[.long]") { run(300, law_count, dear_law_count); }

}  // namespace campaign::elements
