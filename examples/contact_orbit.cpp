// A mass on a frictional surface, with the same springs in all directions, driven on an ellipse. With the circular
// limit its response is the same however the ellipse is turned. With the square one it depends on the contact's axes.
#include <cstdio>
#include <numbers>

#include "eventhb/analysis/frequency_response.hpp"
#include "eventhb/elements/contact_3d.hpp"
#include "eventhb/elements/coupled_contact.hpp"
#include "eventhb/io/csv_writer.hpp"
#include "eventhb/model/structure.hpp"
#include "support/accuracy.hpp"
#include "support/options.hpp"
#include "support/plot.hpp"
#include "support/progress.hpp"

namespace hb = eventhb;

int run(example::Options& options) {
  const hb::Harmonics harmonics = options.harmonics();
  const double damping = options.number("damping", 0.01, "viscous damping of the mass");
  const double force = options.number("force", 0.1, "amplitude of the force along the ellipse's major axis");
  const double ellipticity = options.number("ellipticity", 0.5, "that along the minor axis, as a share of it");
  const double kt = options.number("kt", 0.35, "stiffness of the stuck contact");
  const double limit = options.number("limit", 0.15, "friction limit");
  const auto angles = options.numbers("angle", {0, 45}, "degrees from the first tangent to the major axis");
  const double from = options.number("from", 0.9, "first frequency");
  const double to = options.number("to", 1.3, "last frequency");
  const auto at = options.numbers("at", {}, "frequencies at which to add rows");
  options.finish();

  constexpr double mu = 0.5;
  constexpr int samples = 256;
  hb::CsvWriter response(options.output("response.csv"), {"limit", "angle", "omega", "amplitude", "kind"});
  hb::CsvWriter orbits(options.output("orbits.csv"), {"limit", "angle", "phase", "u1", "u2", "f1", "f2", "state"});
  bool complete = true;
  for (const std::string shape : {"circle", "square"}) {
    for (const double angle : angles) {
      const Eigen::Matrix3d identity = Eigen::Matrix3d::Identity();
      hb::Structure model(identity, damping * identity, identity);
      const hb::Table law = shape == "circle" ? hb::Table(hb::CoupledContact{.kt = kt, .mu = mu})
                                              : hb::Table(hb::Contact3d{.kt = kt, .mu = mu});
      const hb::Element contact = model.attach(law, {0, 1, 2});
      model.preload(contact, limit / mu);
      const double c = std::cos(angle * std::numbers::pi / 180), s = std::sin(angle * std::numbers::pi / 180);
      const hb::Direction major = c * hb::dof(1) + s * hb::dof(2), minor = c * hb::dof(2) - s * hb::dof(1);
      model.excite(major, force);
      model.excite(minor, ellipticity * force, {.phase = -std::numbers::pi / 2});

      const auto write = [&](const hb::Solution& point) {
        response.row({shape, angle, point.omega(), point.amplitude(major), point.kind()});
      };
      const hb::Branch branch = hb::frequency_response(
          model, example::with_progress(
                     {.harmonics = harmonics, .from = from, .to = to, .at = at, .peaks_of = major, .observer = write}));
      complete = complete && branch.status;
      std::printf("%s at %g degrees: %zu points. %s\n", shape.c_str(), angle, branch.size(),
                  branch.status.reason.c_str());
      const hb::Solution peak = branch.highest(major);
      if (!peak.status) continue;
      std::printf("  peak %.6f at omega %.6f\n", peak.amplitude(major), peak.omega());
      example::report_accuracy(branch.points);
      const hb::StateMachine<> machine = peak.state_machine(contact);
      for (int i = 0; i <= samples; ++i) {
        const double phase = 2 * std::numbers::pi * i / samples;
        const hb::Snapshot<> now = machine.at(phase);
        orbits.row({shape, angle, phase, peak.series(1)(phase), peak.series(2)(phase), now.forces[1], now.forces[2],
                    now.state});
      }
    }
  }

  const auto curves = [](const hb::CsvWriter& table) {
    return std::vector<example::Curve>{
        {.table = table.path(), .each = "angle", .where = "limit=circle", .title = "circle"},
        {.table = table.path(), .each = "angle", .where = "limit=square", .title = "square", .style = example::dashes}};
  };
  const std::string plane = "set size ratio -1\nset offsets graph 0.05, graph 0.05, graph 0.05, graph 0.05\nunset key";
  example::plot_panels(
      options.output("orbits.png"),
      {{.title = "response",
        .x = {"omega", "frequency"},
        .y = {"amplitude", "amplitude along the major axis"},
        .curves = curves(response),
        .settings = "set key top left"},
       {.title = "orbit at the peak", .x = {"u1"}, .y = {"u2"}, .curves = curves(orbits), .settings = plane},
       {.title = "friction force at the peak", .x = {"f1"}, .y = {"f2"}, .curves = curves(orbits), .settings = plane}},
      3);
  return complete ? 0 : 1;
}

int main(int argc, char** argv) {
  return example::main(argc, argv, "Friction in a plane, with a circular and with a square limit.", run);
}
