// One suite for every law.
#include <thread>

#include "eventhb/states/check.hpp"
#include "eventhb/states/sampled_machine.hpp"
#include "eventhb/states/state_machine.hpp"
#include "support/catch.hpp"
#include "support/laws.hpp"
#include "support/random_motion.hpp"

namespace property_test {

namespace hb = eventhb;
using Eigen::VectorXd;
constexpr int harmonics = 4;
constexpr int size = 2 * harmonics + 1;

int inputs(const hb::Table& table) { return static_cast<int>(table.inputs().size()); }

// Every third motion is small about a large mean, so that sliders shake down.
VectorXd motion(support::RandomMotions& random, const hb::Table& table, int trial) {
  VectorXd x = random.next(inputs(table), harmonics, trial % 3 == 0 ? 0.1 : 2);
  if (trial % 3 == 0) x[x.size() - size] = 3 * random.uniform();
  return x;
}

// A machine whose coefficients, frequency and parameters are one vector.
struct Flat {
  hb::StateMachine<long double> machine;
  Eigen::Index count;

  using Vector = hb::Forces<long double>::Vector;
  const hb::Forces<long double>& at(const Vector& q) {
    for (int p = 0; p < q.size() - count - 1; ++p) machine.set_parameter(p, q[count + 1 + p]);
    return machine.evaluate(q.head(count), q[count], hb::Derivatives::all);
  }
  Vector along(const hb::Forces<long double>& f, const Vector& u) const {
    return f.by_inputs().lazyProduct(u.head(count)) + f.by_omega() * u[count] +
           f.by_parameters().lazyProduct(u.tail(u.size() - count - 1));
  }
};

TEST_CASE("first and second derivatives equal finite differences") {
  for (const support::LawCase& law : support::all_laws()) {
    support::RandomMotions random(1);
    const Eigen::Index parameters = std::ssize(law.table.parameters());
    Flat flat{{law.table, harmonics}, Eigen::Index{inputs(law.table)} * size};
    for (int trial = 0; trial < 12; ++trial) {
      INFO(law.name << ", trial " << trial);
      Flat::Vector q(flat.count + 1 + parameters);
      q.head(flat.count) = motion(random, law.table, trial).cast<long double>();
      q[flat.count] = 1.3L;
      for (int p = 0; p < parameters; ++p) q[flat.count + 1 + p] = law.table.parameters()[p].value;
      const Flat::Vector u = random.next(static_cast<int>(q.size()), 0).cast<long double>();
      const Flat::Vector v = random.next(static_cast<int>(q.size()), 0).cast<long double>();
      const auto quotients = [&](long double step) {
        const hb::Forces<long double> ahead = flat.at(q + step * u);
        const hb::Forces<long double> behind = flat.at(q - step * u);
        Flat::Vector both(2 * ahead.value().size());
        both << ahead.value() - behind.value(), flat.along(ahead, v) - flat.along(behind, v);
        return Flat::Vector(both / (2 * step));
      };
      // A flow's panels shift with the point, and their error with them. So its step is longer, and extrapolated.
      const Flat::Vector expected =
          law.table.flows().empty() ? quotients(1e-8L) : Flat::Vector((4 * quotients(5e-6L) - quotients(1e-5L)) / 3);
      const hb::Forces<long double> here = flat.at(q);
      const auto& change = flat.machine.differentiate(u.head(flat.count), u[flat.count], u.tail(parameters));
      INFO(here.status.reason << change.status.reason);
      const Flat::Vector first = flat.along(here, u);
      const Flat::Vector second = flat.along(change, v);
      CHECK((expected.head(first.size()) - first).norm() <= 1e-8 * (1 + first.norm()));
      CHECK((change.value() - first).norm() <= 1e-12 * (1 + first.norm()));
      CHECK((expected.tail(second.size()) - second).norm() <= 1e-7 * (1 + second.norm()));
    }
  }
}

TEST_CASE("the checker finds nothing in a sound law but its jumps, and so no dependence on the origin of time") {
  for (const support::LawCase& law : support::all_laws()) {
    bool jumps = false;
    for (const hb::Finding& finding : hb::check(law.table, {.amplitude = 1.5, .motions = 40})) {
      INFO(law.name << ": " << finding.text);
      jumps = jumps || finding.kind == hb::Finding::Kind::jump;
      CHECK((finding.kind == hb::Finding::Kind::jump || finding.kind == hb::Finding::Kind::unused_transition));
    }
    INFO(law.name);
    CHECK(jumps == law.jumps);
  }
}

TEST_CASE("forces agree with fine sampling and with their own time history") {
  constexpr int samples = 8192;
  for (const support::LawCase& law : support::all_laws()) {
    support::RandomMotions random(2);
    hb::StateMachine machine(law.table, harmonics);
    hb::SampledMachine sampled(law.table, harmonics, samples);
    for (int trial = 0; trial < 3; ++trial) {
      INFO(law.name << ", trial " << trial);
      const VectorXd x = motion(random, law.table, trial);
      const auto wanted = law.jumps ? hb::Derivatives::none : hb::Derivatives::all;
      const auto& exact = machine.evaluate(x, 1.3, wanted);
      const auto& rough = sampled.evaluate(x, 1.3, wanted);
      CHECK((exact.value() - rough.value()).norm() <= 20.0 / samples * (1 + exact.value().norm()));
      double mean = 0;
      for (int i = 0; i < samples; ++i) mean += machine.at(2 * std::numbers::pi * i / samples).forces[0] / samples;
      CHECK(std::abs(mean - exact.value()[0]) <= 20.0 / samples);
      // Sampling misses how the time of touch-down moves a slider.
      if (law.jumps || inputs(law.table) > 1) continue;
      CHECK((exact.by_inputs() - rough.by_inputs()).norm() <= 100.0 / samples * (1 + exact.by_inputs().norm()));
      CHECK((exact.by_parameters() - rough.by_parameters()).norm() <=
            100.0 / samples * (1 + exact.by_parameters().norm()));
    }
  }
}

TEST_CASE("a passive law never gains energy") {
  for (const support::LawCase& law : support::all_laws()) {
    support::RandomMotions random(3);
    hb::StateMachine machine(law.table, harmonics);
    for (int trial = 0; trial < 200 && law.is_passive; ++trial) {
      const VectorXd x = motion(random, law.table, trial);
      const VectorXd& f = machine.evaluate(x, 1, hb::Derivatives::none).value();
      double work = 0;
      for (int i = 0; i < x.size(); i += size) {
        work += (hb::Series<double>(f.segment(i, size)) * hb::Series<double>(x.segment(i, size)).derivative()).mean();
      }
      INFO(law.name << ", trial " << trial);
      CHECK(work >= -1e-13 * x.norm() * f.norm());
    }
  }
}

TEST_CASE("a change of units changes nothing else") {
  const double length = GENERATE(1e-9, 1e9);
  const double force = GENERATE(1e-9, 1e9);
  const double k = force / length;
  for (const support::LawCase& law : support::bundled_laws()) {
    if (!support::has_units(law)) continue;
    support::RandomMotions random(4);
    hb::StateMachine plain(law.table, harmonics), scaled(support::in_units(law, {length, force}), harmonics);
    for (int trial = 0; trial < 20; ++trial) {
      INFO(law.name << ", trial " << trial);
      const VectorXd x = motion(random, law.table, trial);
      const auto& expected = plain.evaluate(x);
      const auto& found = scaled.evaluate(length * x);
      CHECK((found.value() / force - expected.value()).norm() <= 1e-12 * (1 + expected.value().norm()));
      CHECK((found.by_inputs() / k - expected.by_inputs()).norm() <= 1e-10 * (1 + expected.by_inputs().norm()));
      CHECK(scaled.signature() == plain.signature());
    }
  }
}

TEST_CASE("copies of a machine work on several threads", "[threads]") {
  hb::StateMachine first(hb::Contact{1, 0.7, 0.5, 0.8}, harmonics);
  hb::StateMachine second = first;
  const VectorXd x = support::RandomMotions(5).next(2, harmonics, 2);
  VectorXd other;
  std::thread thread([&] { other = second.evaluate(x).value(); });
  const VectorXd own = first.evaluate(x).value();
  thread.join();
  CHECK(own == other);
}

}  // namespace property_test
