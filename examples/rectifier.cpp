// A half-wave rectifier, as a system of first order with a singular E. The unknowns are the voltage v of the capacitor
// and that of the source, u:
//
//     capacitance v' = diode(u - v) - v / load
//                  0 = source cos Ωt - u
#include <cstdio>
#include <numbers>

#include "eventhb/analysis/frequency_response.hpp"
#include "eventhb/elements/diode.hpp"
#include "eventhb/io/csv_writer.hpp"
#include "eventhb/model/first_order_system.hpp"
#include "support/accuracy.hpp"
#include "support/options.hpp"
#include "support/plot.hpp"

namespace hb = eventhb;

int run(example::Options& options) {
  const hb::Harmonics harmonics = options.harmonics();
  const double source = options.number("source", 10, "amplitude of the source (V)");
  const double drop = options.number("drop", 0.7, "forward drop of the diode (V)");
  const double series = options.number("series", 5, "resistance in series with the diode (ohm)");
  const double load = options.number("load", 1000, "resistance of the load (ohm)");
  const double capacitance = options.number("capacitance", 1e-4, "of the smoothing capacitor (F)");
  const double omega = options.number("omega", 100 * std::numbers::pi, "frequency of the source (rad/s)");
  options.finish();
  example::require(load > 0 && series > 0, "--load and --series must be positive");
  example::require(capacitance >= 0, "--capacitance must not be negative");

  const hb::Direction v = hb::dof(0), u = hb::dof(1);
  hb::FirstOrderSystem circuit(Eigen::Matrix2d{{capacitance, 0}, {0, 0}}, Eigen::Matrix2d{{-1 / load, 0}, {0, -1}});
  const hb::Element diode = circuit.attach(hb::Diode{.drop = drop, .resistance = series}, u - v, v);
  circuit.excite(u, source);

  const hb::Solution solution = hb::periodic_response(circuit, {.harmonics = harmonics, .omega = omega});
  hb::CsvWriter summary(options.output("solution.csv"), {"mean", "first_harmonic"});
  if (!solution.status) {
    std::printf("%s\n", solution.status.reason.c_str());
    return 1;
  }
  summary.row({solution.mean(v), std::abs(solution.harmonic(v, 1))});
  std::printf("mean %.6g V, ripple %.6g V peak to peak\n", solution.mean(v), 2 * solution.half_peak_to_peak(v));
  example::report_accuracy({solution});

  hb::CsvWriter wave(options.output("waveform.csv"), {"time", "source", "output", "current"});
  const auto input = solution.series(u), output = solution.series(v);
  const auto history = solution.history(diode, 500);
  for (int i = 0; i <= 1000; ++i) {
    const double phase = 2 * std::numbers::pi * i / 500;
    wave.row({phase / omega, input(phase), output(phase), history[i % 500].forces[0]});
  }
  example::plot_panels(options.output("waveform.png"),
                       {{.x = {"time", "time (s)"},
                         .y = {"output", "voltage (V)"},
                         .curves = {{.table = wave.path(), .title = "output"},
                                    {.table = wave.path(), .y = "source", .title = "source", .style = example::dashes}},
                         .settings = "set key bottom center"},
                        {.x = {"time", "time (s)"}, .y = {"current", "diode current (A)"}, .curves = {{wave.path()}}}});
  return 0;
}

int main(int argc, char** argv) { return example::main(argc, argv, "The steady state of a half-wave rectifier.", run); }
