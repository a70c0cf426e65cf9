// Two masses between three springs, with a piecewise polynomial spring on the first and a force on the second. The
// spring softens, snaps through and stiffens again, so the resonance bends both ways and folds four times.
#include <cstdio>

#include "eventhb/analysis/frequency_response.hpp"
#include "eventhb/elements/piecewise.hpp"
#include "eventhb/io/csv_writer.hpp"
#include "eventhb/model/structure.hpp"
#include "support/options.hpp"
#include "support/plot.hpp"

namespace hb = eventhb;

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

  hb::CsvWriter response(options.output("response.csv"), {"omega", "amplitude", "kind"});
  const auto write = [&](const hb::Solution& point) {
    response.row({point.omega(), point.amplitude(0), name(point.kind())});
  };
  const hb::Branch branch = hb::frequency_response(
      model, {.harmonics = harmonics, .from = from, .to = to, .at = at, .peaks_of = hb::dof(0), .observer = write});
  std::printf("%zu points. %s\n", branch.size(), branch.status.reason.c_str());

  example::plot(options.output("response.png"),
                {.x = {"omega", "frequency"},
                 .y = {"amplitude", "amplitude of mass 1"},
                 .curves = {{.table = response.path(), .title = "response"},
                            {.table = response.path(), .kind = "fold", .title = "folds", .style = example::points}}});
  return branch.status ? 0 : 1;
}

int main(int argc, char** argv) { return example::main(argc, argv, "Forced response with a piecewise spring.", run); }
