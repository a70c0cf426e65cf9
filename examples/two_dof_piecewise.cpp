// Two masses between three springs, with a piecewise polynomial spring on the first and a force on the second. The
// spring softens, snaps through and stiffens again, so the resonance bends both ways and folds four times.
#include <cstdio>

#include "eventhb/analysis/frequency_response.hpp"
#include "eventhb/elements/piecewise.hpp"
#include "eventhb/io/csv_writer.hpp"
#include "eventhb/model/structure.hpp"
#include "support/accuracy.hpp"
#include "support/options.hpp"
#include "support/plot.hpp"

namespace hb = eventhb;

// A law needs no model: drive it through x = 2 - 2.5 cos τ and read its force.
std::string write_characteristic(const std::string& path) {
  hb::StateMachine<double> spring(hb::Piecewise{}, 1);
  spring.evaluate(Eigen::Vector3d(2, -2.5, 0));
  hb::CsvWriter table(path, {"displacement", "force", "state"});
  for (int i = 0; i <= 2000; ++i) {
    const double phase = std::numbers::pi * i / 2000;
    const auto now = spring.at(phase);
    table.row({2 - 2.5 * std::cos(phase), now.forces[0], now.state});
  }
  return path;
}

int run(example::Options& options) {
  const int harmonics = options.integer("harmonics", 7, "highest harmonic", 1);
  const double damping = options.number("damping", 0.02, "viscous damping of each mass");
  const double force = options.number("force", 0.3, "amplitude of the force on mass 2");
  const double from = options.number("from", 1, "first frequency");
  const double to = options.number("to", 1.5, "last frequency");
  const auto at = options.numbers("at", {}, "frequencies at which to add rows");
  options.finish();

  const Eigen::Matrix2d identity = Eigen::Matrix2d::Identity();
  hb::Structure model(identity, damping * identity, Eigen::Matrix2d{{2, -1}, {-1, 2}});
  model.attach(hb::Piecewise{}, hb::dof(0));
  model.excite(hb::dof(1), force);

  hb::CsvWriter response(options.output("response.csv"), {"omega", "amplitude", "multiplier", "kind"});
  const hb::Branch branch = hb::frequency_response(
      model, {.harmonics = harmonics, .from = from, .to = to, .at = at, .peaks_of = hb::dof(0), .stability = true});
  for (const hb::Solution& point : branch) {
    response.row({point.omega(), point.amplitude(0), hb::stability(point).largest(), point.kind()});
  }
  std::printf("%zu points. %s\n", branch.size(), branch.status.reason.c_str());
  example::report_accuracy(branch.points);

  hb::CsvWriter orders(options.output("harmonics.csv"), {"harmonics", "omega", "amplitude"});
  const auto write_order = [&](const hb::Branch& points) {
    for (const hb::Solution& point : points)
      orders.row({point.harmonics().highest(), point.omega(), point.amplitude(0)});
  };
  for (int fewer = 1; fewer < std::min(harmonics, 4); ++fewer) {
    const hb::Branch coarse = hb::frequency_response(model, {.harmonics = fewer, .from = from, .to = to});
    write_order(coarse);
    if (!coarse.status) std::printf("with %d harmonics: %s\n", fewer, coarse.status.reason.c_str());
  }
  write_order(branch);

  const example::Axis frequency{"omega", "frequency"}, amplitude{"amplitude", "amplitude of mass 1"};
  const auto marks = [&](const char* kind) {
    return example::Curve{.table = response.path(), .kind = kind, .title = kind, .style = example::points};
  };
  example::plot(options.output("response.png"),
                {.x = frequency,
                 .y = amplitude,
                 .curves = {{.table = response.path(), .title = "response, dashed if unstable"},
                            marks("fold"),
                            marks("period_doubling"),
                            marks("torus")}});
  example::plot(options.output("harmonics.png"),
                {.x = frequency, .y = amplitude, .curves = {{.table = orders.path(), .each = "harmonics"}}});
  example::plot(options.output("characteristic.png"),
                {.x = {"displacement"},
                 .y = {"force"},
                 .curves = {{.table = write_characteristic(options.output("characteristic.csv")), .each = "state"}},
                 .settings = "set key bottom"});
  return branch.status ? 0 : 1;
}

int main(int argc, char** argv) { return example::main(argc, argv, "Forced response with a piecewise spring.", run); }
