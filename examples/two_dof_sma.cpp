// The first damped nonlinear mode of two masses with a shape memory alloy on the first. Frequency and damping for 25 %
// more and less hysteresis are predicted from second derivatives, and drawn beside recomputed ones.
#include <algorithm>
#include <cstdio>

#include "eventhb/analysis/nonlinear_mode.hpp"
#include "eventhb/analysis/sensitivity.hpp"
#include "eventhb/elements/sma.hpp"
#include "eventhb/io/csv_writer.hpp"
#include "eventhb/model/structure.hpp"
#include "support/accuracy.hpp"
#include "support/options.hpp"
#include "support/plot.hpp"

namespace hb = eventhb;

double first_harmonic(const hb::Solution& point) { return std::abs(point.harmonic(0, 1)); }

void draw(const example::Options& options) {
  const auto panel = [&](const std::string& column, const std::string& label, const std::string& key) {
    return example::Panel{
        .x = {"first_harmonic", "first harmonic of mass 1", example::logarithmic},
        .y = {column, label},
        .curves = {{.table = options.output("mode.csv"), .title = "given fr", .colour = "black"},
                   {.table = options.output("recomputed.csv"), .each = "fr"},
                   {.table = options.output("taylor.csv"), .title = "Taylor", .style = example::points}},
        .settings = "set key " + key};
  };
  example::plot_panels(options.output("mode.png"),
                       {panel("omega", "frequency", "bottom right"), panel("zeta", "damping ratio", "top right")});
  example::plot(options.output("hysteresis.png"),
                {.x = {"x", "displacement of mass 1"},
                 .y = {"force", "force of the alloy"},
                 .curves = {{.table = options.output("hysteresis.csv"), .each = "first_harmonic"}},
                 .settings = "set key top left"});
}

int run(example::Options& options) {
  const hb::Harmonics harmonics = options.harmonics("7");
  const hb::Sma alloy{.k = options.number("k", 1, "stiffness of the alloy"),
                      .f0 = options.number("f0", 0.6, "mean force of the plateaus"),
                      .fr = options.number("fr", 0.2, "half the distance between the plateaus"),
                      .a = options.number("a", 1, "length of the plateaus")};
  const bool is_complex = options.choice("concept", {"complex", "periodic"}, "of the damped mode") == "complex";
  hb::ModeOptions mode{.kind = is_complex ? hb::ModeKind::complex : hb::ModeKind::periodic,
                       .harmonics = harmonics,
                       .amplitude_of = hb::dof(0),
                       .harmonic = 1,
                       .from = options.number("from", 0.3, "first amplitude of the first harmonic of mass 1"),
                       .to = options.number("to", 30, "last amplitude"),
                       .at = options.numbers("at", {}, "amplitudes at which to add rows"),
                       .steps = {.max_step = 0.1}};
  options.finish();

  hb::Structure model(Eigen::Matrix2d::Identity(), {}, Eigen::Matrix2d{{2, -1}, {-1, 2}});
  const hb::Element element = model.attach(alloy, hb::dof(0));

  hb::CsvWriter table(options.output("mode.csv"), {"first_harmonic", "omega", "zeta", "kind"});
  mode.observer = [&](const hb::Solution& point) {
    table.row({first_harmonic(point), point.omega(), point.zeta(), point.kind()});
  };
  const hb::Branch branch = hb::nonlinear_mode(model, mode);
  std::printf("%zu points. %s\n", branch.size(), branch.status.reason.c_str());
  example::report_accuracy(branch.points);
  bool complete = bool(branch.status);

  // A prediction is left out where it would have another sequence of states.
  hb::CsvWriter taylor(options.output("taylor.csv"), {"fr", "first_harmonic", "omega", "zeta"});
  hb::CsvWriter recomputed(options.output("recomputed.csv"), {"fr", "first_harmonic", "omega", "zeta"});
  for (const double fr : {0.75 * alloy.fr, 1.25 * alloy.fr}) {
    for (const hb::Solution& point : branch) {
      const hb::Prediction guess = hb::sensitivity(point, {"fr"}).predict({fr - alloy.fr});
      if (guess.status) taylor.row({fr, first_harmonic(point), guess.estimate.omega(), guess.estimate.zeta()});
    }
    model.set("fr", fr);
    mode.observer = [&](const hb::Solution& point) {
      recomputed.row({fr, first_harmonic(point), point.omega(), point.zeta()});
    };
    const hb::Status status = hb::nonlinear_mode(model, mode).status;
    if (!status) std::printf("fr %g: %s\n", fr, status.reason.c_str());
    complete = complete && status;
  }

  // One loop that transforms the alloy completely, and one that turns back on the plateau.
  hb::CsvWriter loops(options.output("hysteresis.csv"), {"first_harmonic", "x", "force"});
  for (const double share : {1.5, 0.5}) {
    const auto is_beyond = [&](const hb::Solution& point) {
      return first_harmonic(point) > (alloy.f0 + alloy.fr) / alloy.k + share * alloy.a;
    };
    const auto point = mode.from < mode.to ? std::find_if(branch.begin(), branch.end(), is_beyond)
                                           : std::find_if_not(branch.begin(), branch.end(), is_beyond);
    if (point == branch.end()) continue;
    const hb::Series<double> x = point->series(0);
    const hb::StateMachine<double> law = point->state_machine(element);
    for (double phase = 0; phase < 6.29; phase += 0.005) {
      loops.row({first_harmonic(*point), x(phase), law.at(phase).forces[0]});
    }
  }
  draw(options);
  return complete ? 0 : 1;
}

int main(int argc, char** argv) { return example::main(argc, argv, "A damped mode with a shape memory alloy.", run); }
