// The first bending mode of a bolted lap joint that is free in space: how its frequency falls, and its damping rises
// and falls again, as the contacts of the interface begin to slip.
#include "eventhb/analysis/nonlinear_mode.hpp"
#include "eventhb/elements/contact_3d.hpp"
#include "eventhb/io/csv_writer.hpp"
#include "eventhb/model/interface.hpp"
#include "eventhb/model/reduced_structure.hpp"
#include "support/accuracy.hpp"
#include "support/joint_mesh.hpp"
#include "support/options.hpp"
#include "support/plot.hpp"

namespace hb = eventhb;

namespace {

int run(example::Options& options) {
  const int contacts = options.integer("contacts", 120, "node-to-node contacts across the overlap", 4);
  const hb::Harmonics harmonics = options.harmonics("3");
  const int points = options.integer("points", 40, "amplitudes, in equal ratios", 2);
  const double preload = options.number("preload", 2e3, "force of both bolts together (N)");
  const double kn = options.number("kn", 2e12, "normal stiffness per area (N/m^3)");
  const double kt = options.number("kt", 1e12, "tangential stiffness per area (N/m^3)");
  const double mu = options.number("mu", 0.3, "coefficient of friction");
  const double from = options.number("from", 2e-6, "first amplitude of the free ends against the joint (m)");
  const double to = options.number("to", 4e-4, "last amplitude (m)");
  const auto at = options.numbers("at", {}, "further amplitudes");
  hb::ReductionOptions reduction;
  reduction.tolerance =
      options.number("tolerance", reduction.tolerance, "of a fixed reduction, in place of a growing one");
  options.finish();
  example::require(preload > 0 && kn > 0 && kt > 0 && mu > 0, "--preload, --kn, --kt and --mu must be positive");
  example::require(from > 0 && to > 0, "--from and --to must be positive");

  const support::JointMesh mesh(contacts);
  hb::Structure joint(mesh.mass(), {}, mesh.stiffness());
  hb::attach_interface(joint, mesh.pairs(), [&](const hb::NodePair& pair) {
    return hb::Contact3d{.kn = kn * pair.area, .kt = kt * pair.area, .mu = mu};
  });
  joint.add_static_load(mesh.bolts(), preload);
  joint = hb::reduce(joint, reduction);
  std::printf("%td DOFs with %d contacts\n", joint.dofs(), contacts);

  hb::CsvWriter table(options.output("mode.csv"), {"amplitude", "omega", "zeta", "kind"});
  const auto write = [&](const hb::Solution& point) {
    const double amplitude = point.amplitude(mesh.bending());
    table.row({amplitude, point.omega(), point.zeta(), point.kind()});
    std::printf("amplitude %.3e m  omega %9.3f rad/s  zeta %.6f\n", amplitude, point.omega(), point.zeta());
  };
  const hb::Branch mode = hb::nonlinear_mode(joint, {.kind = hb::ModeKind::periodic,
                                                     .harmonics = harmonics,
                                                     .amplitude_of = mesh.bending(),
                                                     .from = from,
                                                     .to = to,
                                                     .at = at,
                                                     .points = points,
                                                     .observer = write});
  if (!mode.status) std::fprintf(stderr, "the mode stopped: %s\n", mode.status.reason.c_str());
  example::report_accuracy(mode.points);

  const example::Axis amplitude{"amplitude", "amplitude (m)", example::logarithmic};
  const std::vector<example::Curve> curves{{.table = table.path(), .style = example::lines_and_points}};
  example::plot_panels(options.output("mode.png"),
                       {{.x = amplitude, .y = {"omega", "frequency (rad/s)"}, .curves = curves},
                        {.x = amplitude, .y = {"zeta", "damping ratio"}, .curves = curves}});
  return mode.status ? 0 : 1;
}

}  // namespace

int main(int argc, char** argv) {
  return example::main(argc, argv, "Frequency and damping of a bolted lap joint against its amplitude.", run);
}
