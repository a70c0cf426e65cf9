// The first nonlinear mode of two masses with a cubic spring on the first, as a frequency-energy plot. Where three
// times its frequency meets the second mode's, the branch turns back in a narrow tongue.
#include <algorithm>
#include <cstdio>

#include "eventhb/analysis/nonlinear_mode.hpp"
#include "eventhb/elements/cubic.hpp"
#include "eventhb/io/csv_writer.hpp"
#include "eventhb/model/structure.hpp"
#include "support/accuracy.hpp"
#include "support/options.hpp"
#include "support/plot.hpp"

namespace hb = eventhb;

/// The range of an axis, from a to b with a margin.
std::string around(double a, double b, double below, double above) {
  char text[64];
  std::snprintf(text, sizeof text, "%.9g:%.9g", std::min(a, b) * below, std::max(a, b) * above);
  return text;
}

int run(example::Options& options) {
  const hb::Harmonics harmonics = options.harmonics("15");
  const double stiffness = options.number("stiffness", 0.5, "of the cubic spring");
  const int mode = options.integer("mode", 1, "number of the linear mode to start from", 1);
  const double from = options.number("from", 1e-3, "first energy");
  const double to = options.number("to", 1e5, "last energy");
  const auto at = options.numbers("at", {}, "energies at which to add rows");
  options.finish();

  hb::Structure model(Eigen::Matrix2d::Identity(), {}, Eigen::Matrix2d{{2, -1}, {-1, 2}});
  model.attach(hb::Cubic{.stiffness = stiffness}, hb::dof(0));

  hb::CsvWriter table(options.output("mode.csv"), {"energy", "omega", "kind"});
  const auto write = [&](const hb::Solution& point) { table.row({energy(point), point.omega(), point.kind()}); };
  const hb::StepOptions fine{.max_step = 0.05, .max_turn = 0.04};  // The figure magnifies the tongue.
  const hb::Branch branch = hb::nonlinear_mode(
      model,
      {.mode = mode, .harmonics = harmonics, .from = from, .to = to, .at = at, .observer = write, .steps = fine});
  const auto folds = branch.of_kind(hb::PointKind::fold);
  std::printf("%zu points, %zu folds. %s\n", branch.size(), folds.size(), branch.status.reason.c_str());
  example::report_accuracy(branch.points);

  std::vector<example::Panel> panels{
      {.title = "frequency-energy plot",
       .x = {"energy", "energy", example::logarithmic, around(from, to, 1, 1)},
       .y = {"omega", "frequency"},
       .curves = {{.table = table.path(), .title = "mode"},
                  {.table = table.path(), .kind = "fold", .title = "folds", .style = example::points}},
       .settings = "set key bottom right"}};
  if (folds.size() >= 2) {
    example::Panel tongue = panels[0];
    tongue.title = "the first tongue";
    tongue.x.range = around(energy(folds[0]), energy(folds[1]), 0.4, 4);
    tongue.y.range = around(folds[0].omega(), folds[1].omega(), 0.985, 1.008);
    // On a short logarithmic axis gnuplot 6 would space its ticks linearly.
    tongue.settings += "; set xtics (1); set for [k=-12:12] xtics add (10.**k, 3*10.**k)";
    panels.push_back(tongue);
  }
  constexpr double crowded = 1e6;  // Over so wide a range the decades need short labels.
  if (std::max(to / from, from / to) >= crowded) panels[0].settings += "; set format x '10^{%T}'";
  example::plot_panels(options.output("mode.png"), panels);
  return branch.status ? 0 : 1;
}

int main(int argc, char** argv) { return example::main(argc, argv, "A nonlinear mode with a cubic spring.", run); }
