// What sampling (AFT) loses against exact events, and what it costs: the contact on random motions.
#include <chrono>
#include <random>

#include "eventhb/elements/contact.hpp"
#include "eventhb/io/csv_writer.hpp"
#include "eventhb/states/sampled_machine.hpp"
#include "eventhb/states/state_machine.hpp"
#include "support/plot.hpp"

namespace hb = eventhb;

namespace {

// Normal coefficients that fall with the square of the harmonic.
std::vector<Eigen::VectorXd> random_motions(int count, int harmonics) {
  std::mt19937 engine(1);
  std::normal_distribution<double> normal;
  const int size = 2 * harmonics + 1;
  std::vector<Eigen::VectorXd> motions(count, Eigen::VectorXd(2 * size));
  for (Eigen::VectorXd& motion : motions) {
    for (int i = 0; i < 2 * size; ++i) motion[i] = normal(engine) / std::pow(std::max(1, (i % size + 1) / 2), 2);
  }
  return motions;
}

double seconds(const auto& work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

int run(example::Options& options) {
  const int harmonics = options.integer("harmonics", 7, "highest harmonic", 1);
  const int count = options.integer("motions", 1000, "number of random motions", 1);
  const auto samples = options.numbers("samples", {32, 128, 512, 2048, 8192}, "samples in a period");
  options.finish();

  const hb::Table law(hb::Contact{.kn = 1, .kt = 0.7, .mu = 0.5, .overlap = 0.8});
  const std::vector<Eigen::VectorXd> motions = random_motions(count, harmonics);
  hb::StateMachine machine(law, harmonics);
  const double exact_time = seconds([&] {
    for (const auto& motion : motions) machine.evaluate(motion);
  });

  hb::CsvWriter table(options.output("error.csv"), {"samples", "force_mean", "force_min", "force_max", "jacobian_mean",
                                                    "jacobian_min", "jacobian_max", "cost"});
  for (const double number : samples) {
    hb::SampledMachine sampled(law, harmonics, example::to_integer(std::to_string(number), "--samples"));
    Eigen::ArrayX2d errors(count, 2);
    Eigen::Index rows = 0;
    double time = 0;
    for (const Eigen::VectorXd& motion : motions) {
      const hb::Forces<>& exact = machine.evaluate(motion);
      const hb::Forces<>* rough = nullptr;
      time += seconds([&] { rough = &sampled.evaluate(motion); });
      if (machine.events().empty()) continue;  // Always apart or always stuck: sampling is exact too.
      errors.row(rows++) << (rough->value() - exact.value()).norm() / exact.value().norm(),
          (rough->by_inputs() - exact.by_inputs()).norm() / exact.by_inputs().norm();
    }
    example::require(rows > 0, "no motion changes the contact's state; ask for more --motions");
    const auto force = errors.col(0).head(rows);
    const auto jacobian = errors.col(1).head(rows);
    table.row({number, force.mean(), force.minCoeff(), force.maxCoeff(), jacobian.mean(), jacobian.minCoeff(),
               jacobian.maxCoeff(), time / exact_time});
    std::printf("%g samples: mean error %.1e in the force, %.1e in the Jacobian\n", number, force.mean(),
                jacobian.mean());
  }

  const example::Axis abscissa{"samples", "samples in a period", example::logarithmic};
  example::Panel error{
      .x = abscissa, .y = {"", "relative error", example::logarithmic}, .settings = "set key bottom left"};
  for (const std::string name : {"force", "jacobian"}) {
    const std::string colour = name == "force" ? "blue" : "red";
    error.curves.push_back({.table = table.path(),
                            .y = name + "_mean",
                            .title = name + ", mean",
                            .style = example::lines_and_points,
                            .colour = colour});
    error.curves.push_back({.table = table.path(),
                            .y = name + "_min",
                            .title = "least and largest",
                            .style = example::dashes,
                            .colour = colour});
    error.curves.push_back({.table = table.path(), .y = name + "_max", .style = example::dashes, .colour = colour});
  }
  const example::Panel cost{.x = abscissa,
                            .y = {"cost", "time, sampled / exact", example::logarithmic},
                            .curves = {{.table = table.path(), .style = example::lines_and_points}}};
  example::plot_panels(options.output("error.png"), {error, cost});
  return 0;
}

}  // namespace

int main(int argc, char** argv) {
  return example::main(argc, argv, "The error and the cost of sampling a contact.", run);
}
