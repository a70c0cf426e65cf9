// The resonance of beam_contact against the preload, followed directly for several numbers of harmonics, and the
// contact node's orbits along it.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <numbers>

#include "eventhb/analysis/frequency_response.hpp"
#include "eventhb/analysis/tracking.hpp"
#include "eventhb/io/csv_writer.hpp"
#include "eventhb/model/reduced_structure.hpp"
#include "support/accuracy.hpp"
#include "support/beam.hpp"
#include "support/options.hpp"
#include "support/plot.hpp"

namespace hb = eventhb;

void draw_orbits(example::Options& options, const std::vector<hb::Solution>& peaks, const hb::Direction& normal,
                 const hb::Direction& tangent) {
  constexpr int samples = 200;
  hb::CsvWriter table(options.output("orbits.csv"), {"preload", "tangential", "normal", "velocity"});
  for (const hb::Solution& peak : peaks) {
    const hb::Series<double> along = peak.series(tangent), across = peak.series(normal), rate = along.derivative();
    for (int i = 0; i <= samples; ++i) {
      const double phase = 2 * std::numbers::pi * i / samples;
      table.row({peak.parameter("preload"), 1e6 * along(phase), 1e6 * across(phase), peak.omega() * rate(phase)});
    }
  }
  example::plot(options.output("orbits.png"), {.x = {"tangential", "tangential displacement (µm)"},
                                               .y = {"velocity", "tangential velocity (m/s)"},
                                               .curves = {{.table = table.path(), .each = "preload"}},
                                               .settings = "set key outside"});
}

int run(example::Options& options) {
  const auto orders = options.numbers("harmonics", {1, 3, 7, 11}, "highest harmonics, one curve each");
  const example::BeamOptions beam(options);
  const double from = options.number("from", 200, "first preload (N)");
  const double to = options.number("to", 0.5, "last preload (N)");
  const auto at = options.numbers("at", {1, 3, 5, 15, 30}, "preloads whose orbits are drawn, at the most harmonics");
  options.finish();
  example::require(from > 0 && to > 0, "--from and --to must be positive");
  for (const double order : orders) {
    example::require(order >= 1 && order <= 1000 && order == std::floor(order),
                     "--harmonics must be whole, from 1 to 1000");
  }

  const auto [full, normal, tangent] = example::pressed_beam(example::bare_beam(), beam, from);
  const double most = *std::max_element(orders.begin(), orders.end());
  const hb::Structure model = hb::reduce(full, {.max_frequency = most * 4200});

  hb::CsvWriter table(options.output("resonance.csv"), {"harmonics", "preload", "omega", "amplitude", "kind"});
  bool complete = true;
  for (const double order : orders) {
    const hb::Solution start = hb::periodic_response(model, {.harmonics = static_cast<int>(order), .omega = 3300});
    const hb::Branch peaks =
        start.status ? hb::track_resonance(start, tangent, "preload", {.to = to, .at = at}) : hb::Branch{start.status};
    for (const hb::Solution& peak : peaks) {
      table.row({order, peak.parameter("preload"), peak.omega(), peak.amplitude(tangent), peak.kind()});
    }
    std::printf("harmonics %g: %zu points. %s\n", order, peaks.size(), peaks.status.reason.c_str());
    example::report_accuracy(peaks.points);
    complete = complete && peaks.status;
    if (order == most) draw_orbits(options, peaks.of_kind(hb::PointKind::at), normal, tangent);
  }

  const example::Axis x{"preload", "preload (N)", example::logarithmic};
  const example::Curve curves{.table = table.path(), .each = "harmonics"};
  example::plot_panels(
      options.output("resonance.png"),
      {{.x = x,
        .y = {"amplitude", "tangential resonance amplitude (m)"},
        .curves = {curves},
        .settings = "set key top center"},
       {.x = x, .y = {"omega", "resonance frequency (rad/s)"}, .curves = {curves}, .settings = "set key bottom"}});
  return complete ? 0 : 1;
}

int main(int argc, char** argv) { return example::main(argc, argv, "The beam's resonance against its preload.", run); }
