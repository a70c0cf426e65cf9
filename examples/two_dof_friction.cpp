// Two masses between three springs, with a friction damper on the first and a force on the second. As the friction
// limit grows, the resonance moves from that of the free system to that of the stuck one, and is lowest in between.
#include <cstdio>
#include <map>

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

int run(example::Options& options) {
  const hb::Harmonics harmonics = options.harmonics("7");
  const double damping = options.number("damping", 0.01, "viscous damping of each mass");
  const double force = options.number("force", 0.1, "amplitude of the force on mass 2");
  const double kt = options.number("kt", 0.35, "stiffness of the stuck damper");
  const auto limits = options.numbers("limit", {0.02, 0.1, 0.3, 1, 3}, "friction limits, one curve each");
  const double from = options.number("from", 0.8, "first frequency");
  const double to = options.number("to", 1.3, "last frequency");
  const auto at = options.numbers("at", {}, "frequencies at which to add rows");
  options.finish();

  const Eigen::Matrix2d identity = Eigen::Matrix2d::Identity();
  hb::Structure model(identity, damping * identity, Eigen::Matrix2d{{2, -1}, {-1, 2}});
  model.attach(hb::Friction{.kt = kt}, hb::dof(0));
  model.excite(hb::dof(1), model.parameter("force", force));

  hb::CsvWriter response(options.output("response.csv"), {"limit", "omega", "amplitude", "multiplier", "kind"});
  std::map<double, hb::Solution> tops;  // The highest point of each curve.
  bool complete = true;
  for (const double limit : limits) {
    model.set("limit", limit);
    const auto write = [&](const hb::Solution& point) {
      response.row({limit, point.omega(), point.amplitude(0), hb::stability(point).largest(), point.kind()});
    };
    const hb::Branch branch = hb::frequency_response(model, {.harmonics = harmonics,
                                                             .from = from,
                                                             .to = to,
                                                             .at = at,
                                                             .peaks_of = hb::dof(0),
                                                             .stability = true,
                                                             .observer = write});
    std::printf("limit %g: %zu points. %s\n", limit, branch.size(), branch.status.reason.c_str());
    example::report_accuracy(branch.points);
    complete = complete && branch.status;
    if (const hb::Solution top = branch.highest(0); top.status) tops[limit] = top;
  }

  // The peak is followed from the lowest limit to the highest. If that fails, it is taken up at the next curve.
  hb::CsvWriter resonance(options.output("resonance.csv"),
                          {"limit", "omega", "amplitude", "d_force", "d2_force", "d_kt", "d2_kt", "kind"});
  while (!tops.empty()) {
    const auto write = [&](const hb::Solution& peak) {
      const hb::Partials a = hb::sensitivity(peak, {"force", "kt"}).amplitude(0);
      resonance.row({peak.parameter("limit"), peak.omega(), a.value, a.gradient[0], a.hessian(0, 0), a.gradient[1],
                     a.hessian(1, 1), peak.kind()});
    };
    const hb::Branch peaks = hb::track_resonance(tops.begin()->second, 0, "limit",
                                                 {.to = tops.rbegin()->first, .at = limits, .observer = write});
    std::printf("resonance: %zu points. %s\n", peaks.size(), peaks.status.reason.c_str());
    complete = complete && peaks.status;
    tops.erase(tops.begin(), tops.upper_bound(peaks.empty() ? tops.begin()->first : peaks.back().parameter("limit")));
  }

  example::plot(options.output("response.png"),
                {.x = {"omega", "frequency"},
                 .y = {"amplitude", "amplitude of mass 1", example::logarithmic},
                 .curves = {{.table = response.path(), .each = "limit"},
                            {.table = resonance.path(), .title = "backbone", .colour = "black"},
                            {.table = response.path(), .kind = "peak", .title = "peaks", .style = example::points}}});
  return complete ? 0 : 1;
}

int main(int argc, char** argv) { return example::main(argc, argv, "Forced response with a friction damper.", run); }
