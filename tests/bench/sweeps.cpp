// A whole sweep, and a parameter study of many.
#include <atomic>
#include <stdexcept>
#include <thread>

#include "eventhb/analysis/frequency_response.hpp"
#include "eventhb/elements/friction.hpp"
#include "motions.hpp"
#include "support/models.hpp"

namespace bench {

namespace {

namespace hb = eventhb;

hb::Branch sweep(const hb::Structure& model) {
  return hb::frequency_response(model, {.harmonics = 7, .from = 0.8, .to = 1.3});
}

void run_on(int threads, const std::function<void()>& work) {
  std::vector<std::thread> others(threads - 1);
  for (std::thread& thread : others) thread = std::thread(work);
  work();
  for (std::thread& thread : others) thread.join();
}

std::vector<double> study(const hb::Structure& model, int threads) {
  constexpr int sweeps = 40;
  std::vector<double> sums(sweeps);
  std::atomic<int> next = 0;
  run_on(threads, [&] {
    hb::Structure own = model;
    for (int i = next++; i < sweeps; i = next++) {
      own.set("limit", 0.02 * (i + 1));
      for (const hb::Solution& point : sweep(own)) sums[i] += point.amplitude(0);
    }
  });
  return sums;
}

// Work that shares nothing, to show what the machine's second core can give at best.
void evaluate_forces(int threads) {
  constexpr int passes = 12;
  std::atomic<int> next = 0;
  run_on(threads, [&] {
    hb::StateMachine machine(contact, 7);
    const std::vector<Eigen::VectorXd> inputs = motions(7);
    while (next++ < passes) {
      for (const Eigen::VectorXd& x : inputs) keep(machine.evaluate(x).value()[0]);
    }
  });
}

void add_sweeps() {
  hb::Structure model = support::two_masses(0.01);
  model.attach(hb::Friction{.kt = 0.35, .limit = 0.1}, hb::dof(0));
  model.excite(hb::dof(1), 0.1);
  measure(
      "a point of the friction sweep", [=] { keep(sweep(model).back().omega()); },
      static_cast<double>(sweep(model).size()));
  compare("a point of the friction sweep", at_order("kernel", 7));
  compare("a point of the friction sweep", at_order("contact", 7));
  measure("the friction sweep", [=] { keep(sweep(model).back().omega()); });
  measure("the friction sweep by default",
          [=] { keep(hb::frequency_response(model, {.from = 0.8, .to = 1.3}).back().omega()); });
  compare("the friction sweep by default", "the friction sweep");

  if (study(model, 1) != study(model, 2)) throw std::logic_error("two threads give other results than one");
  measure("40 sweeps on one thread", [=] { keep(study(model, 1)[0]); });
  measure("40 sweeps on two threads", [=] { keep(study(model, 2)[0]); });
  compare("40 sweeps on one thread", "40 sweeps on two threads");
  measure("unshared work on one thread", [] { evaluate_forces(1); });
  measure("unshared work on two threads", [] { evaluate_forces(2); });
  compare("unshared work on one thread", "unshared work on two threads");
}

const Registration sweeps(add_sweeps);

}  // namespace

}  // namespace bench
