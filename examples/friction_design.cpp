// Designing the damper of two_dof_friction. The resonance amplitude against the friction limit is the optimisation
// curve. Second-order Taylor models predict it for another force and another stiffness, beside the curves computed
// there. They fail where the sequence of states changes, and say so.
#include <cstdio>
#include <numbers>

#include "eventhb/analysis/frequency_response.hpp"
#include "eventhb/analysis/sensitivity.hpp"
#include "eventhb/analysis/tracking.hpp"
#include "eventhb/elements/friction.hpp"
#include "eventhb/io/csv_writer.hpp"
#include "eventhb/model/structure.hpp"
#include "support/accuracy.hpp"
#include "support/options.hpp"
#include "support/plot.hpp"

namespace hb = eventhb;

void draw_history(example::Options& options, const hb::Solution& solution, hb::Element damper) {
  constexpr int samples = 400;
  const hb::Series<double> motion = solution.series(0), force = solution.force(damper);
  const auto exact = solution.history(damper, samples);
  hb::CsvWriter table(options.output("history.csv"), {"time", "displacement", "force", "force_series", "state"});
  for (int i = 0; i < samples; ++i) {
    const double time = 1.0 * i / samples, phase = 2 * std::numbers::pi * time;
    table.row({time, motion(phase), exact[i].forces[0], force(phase), exact[i].state});
  }
  const example::Axis time{"time", "time in periods"};
  example::plot_panels(
      options.output("history.png"),
      {{.x = time, .y = {"displacement", "displacement of mass 1"}, .curves = {{.table = table.path()}}},
       {.x = time,
        .y = {"force", "friction force"},
        .curves = {{.table = table.path(), .title = "exact"},
                   {.table = table.path(), .y = "force_series", .title = "its harmonics", .style = example::dashes}},
        .settings = "set key above"}});
}

int run(example::Options& options) {
  const hb::Harmonics harmonics = options.harmonics("7");
  const double damping = options.number("damping", 0.01, "viscous damping of each mass");
  const double force = options.number("force", 0.1, "amplitude of the force on mass 2");
  const double kt = options.number("kt", 0.35, "stiffness of the stuck damper");
  const double change = options.number("change", 0.25, "relative change of the force and of kt");
  const double from = options.number("from", 0.01, "first friction limit");
  const double to = options.number("to", 4, "last friction limit");
  options.finish();
  example::require(from > 0 && to > 0, "--from and --to must be positive");
  example::require(change > 0 && change < 1, "--change must lie between 0 and 1");

  const Eigen::Matrix2d identity = Eigen::Matrix2d::Identity();
  hb::Structure model(identity, damping * identity, Eigen::Matrix2d{{2, -1}, {-1, 2}});
  const hb::Element damper = model.attach(hb::Friction{.kt = kt, .limit = from}, hb::dof(0));
  model.excite(hb::dof(1), model.parameter("force", force));

  bool complete = true;
  const auto optimisation_curve = [&](const hb::Structure& variant) {
    const hb::Solution start = hb::periodic_response(variant, {.harmonics = harmonics, .omega = 0.95});
    hb::Branch peaks = start.status ? hb::track_resonance(start, 0, "limit", {.to = to}) : hb::Branch{start.status};
    if (!peaks.status) std::printf("%s\n", peaks.status.reason.c_str());
    complete = complete && peaks.status;
    return peaks;
  };
  const hb::Branch nominal = optimisation_curve(model);
  example::report_accuracy(nominal.points);
  for (const hb::Solution& best : nominal.of_kind(hb::PointKind::peak)) {
    std::printf("optimum: limit %g, amplitude %g, omega %g\n", best.parameter("limit"), best.amplitude(0),
                best.omega());
    draw_history(options, best, damper);
  }

  std::vector<example::Panel> panels;
  for (const std::string name : {"force", "kt"}) {
    hb::CsvWriter exact(options.output(name + "_recomputed.csv"), {name, "limit", "omega", "amplitude", "kind"});
    hb::CsvWriter taylor(options.output(name + "_taylor.csv"), {name, "limit", "omega", "amplitude", "same_states"});
    for (const double step : {-change * model.get(name), 0.0, change * model.get(name)}) {
      const double value = model.get(name) + step;
      hb::Structure variant = model;
      variant.set(name, value);
      for (const hb::Solution& peak : optimisation_curve(variant)) {
        exact.row({value, peak.parameter("limit"), peak.omega(), peak.amplitude(0), peak.kind()});
      }
      if (step == 0) continue;
      for (const hb::Solution& peak : nominal) {
        const hb::Sensitivity derivatives = hb::sensitivity(peak, {name});
        if (!derivatives.status) continue;
        taylor.row({value, peak.parameter("limit"), derivatives.omega().predict({step}),
                    derivatives.amplitude(0).predict({step}), derivatives.predict({step}).status ? 1 : 0});
      }
    }
    panels.push_back({.x = {"limit", "friction limit", example::logarithmic},
                      .y = {"amplitude", "resonance amplitude of mass 1"},
                      .curves = {{.table = exact.path(), .each = name},
                                 {.table = taylor.path(),
                                  .where = "same_states=1",
                                  .title = "Taylor",
                                  .style = example::points,
                                  .colour = "black"},
                                 {.table = taylor.path(),
                                  .where = "same_states=0",
                                  .title = "Taylor, other states",
                                  .style = example::points,
                                  .colour = "red"}},
                      .settings = "set key top center; set pointsize 0.35"});
  }
  example::plot_panels(options.output("optimisation.png"), panels);
  return complete ? 0 : 1;
}

int main(int argc, char** argv) {
  return example::main(argc, argv, "A friction damper's optimum, with Taylor models.", run);
}
