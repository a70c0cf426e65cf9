// A steel disk with 24 shrouded blades under a travelling load, from one sector. The shrouds press on each other and
// rub. See docs/bladed-disks.md.
#include "eventhb/analysis/frequency_response.hpp"
#include "eventhb/elements/coupled_contact.hpp"
#include "eventhb/mesh/faces.hpp"
#include "eventhb/model/mistuned_wheel.hpp"
#include "eventhb/model/reduced_structure.hpp"
#include "support/accuracy.hpp"
#include "support/deviations.hpp"
#include "support/disk_mesh.hpp"
#include "support/progress.hpp"
#include "support/wheel_tables.hpp"

#ifdef EVENTHB_WITH_CHOLMOD
#include "eventhb/model/cholmod.hpp"
#endif

namespace hb = eventhb;

namespace {

void draw_shroud(const std::string& table, const std::string& png) {
  const auto map = [&](const std::string& column, const std::string& title, const std::string& range = "") {
    return example::Panel{
        .title = title,
        .x = {"z", "z (m)"},
        .y = {"radius", "radius (m)"},
        .curves = {{.table = table, .style = example::tiles, .shade = column}},
        .settings =
            "set offsets graph 0.08, graph 0.08, graph 0.2, graph 0.2\nset xtics 0.01\nset cbrange [" + range + "]"};
  };
  example::plot_panels(
      png,
      {map("slip", "share of the period in slip", "0:1"), map("lift_off", "share of the period in lift-off", "0:1"),
       map("pressure", "mean pressure (Pa)", "0:*"), map("dissipated_energy", "energy lost in a period (J)", "0:*")});
}

/// The whole wheel. Its airfoils deviate in stiffness.
bool trace_mistuned(const hb::CyclicStructure& sector, const hb::Mesh& mesh, const hb::ReductionOptions& reduction,
                    const std::vector<double>& deviations, const std::vector<double>& forces, hb::SweepOptions sweep,
                    example::Options& options) {
  hb::MistunedWheel whole(sector, example::airfoil_stiffness(mesh));
  whole.set_deviations(deviations);
  hb::Structure wheel = hb::reduce(whole, reduction);
  std::printf("%td DOFs in the mistuned wheel\n", wheel.dofs());

  hb::CsvWriter response(options.output("mistuned.csv"), {"force", "omega", "largest", "smallest", "blade"});
  std::vector<hb::Direction> tip_of(example::blades);
  for (int s = 0; s < example::blades; ++s) tip_of[s] = whole.in_sector(s, mesh.row("TIP", 3));
  bool complete = true;
  for (const double force : forces) {
    wheel.set("force", force);
    sweep.observer = [&](const hb::Solution& point) {
      std::vector<double> tips(example::blades);
      for (int s = 0; s < example::blades; ++s) tips[s] = point.amplitude(tip_of[s]);
      const auto [smallest, largest] = std::minmax_element(tips.begin(), tips.end());
      const int blade = static_cast<int>(largest - tips.begin());
      response.row({force, point.omega(), *largest, *smallest, blade});
      std::printf("omega %9.3f rad/s  tips from %.4e to %.4e m, at blade %d\n", point.omega(), *smallest, *largest,
                  blade);
      std::fflush(stdout);
    };
    const hb::Branch branch = hb::frequency_response(wheel, example::with_progress(sweep));
    std::printf("force %g: %zu evaluations. %s\n", force, branch.evaluations, branch.status.reason.c_str());
    complete = complete && branch.status;
  }
  example::plot(options.output("mistuned.png"),
                {.x = {"omega", "frequency (rad/s)"},
                 .y = {"largest", "largest amplitude of a tip (m)", example::logarithmic},
                 .curves = {{.table = response.path(), .each = "force"}}});
  return complete;
}

int run(example::Options& options) {
  const int fineness = options.integer("fineness", 1, "cells along each edge of the coarsest mesh's", 1);
  const int order = options.integer("engine-order", 3, "negative for a backward wave", -1'000'000);
  const hb::Harmonics harmonics = options.harmonics();
  const auto forces = options.numbers("force", {10, 40}, "on each blade's tip (N), one curve each");
  const double pressure = options.number("pressure", 1e6, "between the shrouds at rest (Pa)");
  const double kn = options.number("kn", 1e11, "normal stiffness per area (N/m^3)");
  const double kt = options.number("kt", 5e10, "tangential stiffness per area (N/m^3)");
  const double mu = options.number("mu", 0.3, "coefficient of friction");
  const double from = options.number("from", 5400, "first frequency (rad/s)");
  const double to = options.number("to", 4400, "last frequency (rad/s)");
  const auto at = options.numbers("at", {}, "frequencies at which to add rows");
  const std::string calculix = options.text("calculix", "", "read STEM.inp, .sti, .mas and .dof in place of the mesh");
  const int modes = options.integer("modes", 3, "natural frequencies of each diameter");
  const int frames = options.integer("frames", 12, "VTK files over a period, at the highest point");
  const bool draws_wheel = options.choice("draw", {"sector", "wheel"}, "what those show") == "wheel";
  const double mistuning = options.number(
      "mistuning", 0, "standard deviation of the airfoils' stiffness; above 0 it traces the whole wheel");
  const int seed = options.integer("seed", 1, "of the mistuning");
  hb::ReductionOptions reduction;
  reduction.tolerance =
      options.number("tolerance", reduction.tolerance, "of a fixed reduction, in place of a growing one");
  options.finish();
  example::require(from > 0 && to > 0 && kn > 0 && pressure >= 0,
                   "--from, --to and --kn must be positive, and --pressure not negative");
  example::require(fineness <= 20, "--fineness 20 has 8 million DOFs, and is the most");
  example::require(mistuning >= 0, "--mistuning must not be negative");
  example::require(mistuning == 0 || calculix.empty(),
                   "--mistuning needs the airfoil's stiffness, which --calculix lacks");
#ifdef EVENTHB_WITH_CHOLMOD
  reduction.factorization = hb::cholmod_cholesky;
#endif

  auto [mesh, matrices] = calculix.empty()
                              ? example::disk_sector(fineness)
                              : example::Sector{hb::read_mesh(calculix + ".inp"), hb::read_calculix(calculix)};
  mesh.take_dofs(matrices);
  const hb::WheelGeometry geometry{.sectors = example::blades};
  hb::CyclicStructure wheel(matrices.mass, {}, matrices.stiffness, hb::cut_faces(mesh, "LOW", "HIGH", geometry), order);
  matrices = {};
  bool complete = modes == 0 || example::write_diameters(wheel, {modes, reduction.factorization}, options);

  wheel.add_rayleigh_damping(0, 1e-6);
  hb::VtkOptions shroud{.frames = frames, .pairs = hb::contact_pairs(mesh, "SHROUD_HIGH", "SHROUD_LOW", {geometry})};
  shroud.contacts = hb::attach_interface(wheel, shroud.pairs, [&](const hb::NodePair& pair) {
    return hb::CoupledContact{.kn = kn * pair.area, .kt = kt * pair.area, .mu = mu};
  });
  hb::preload_interface(wheel, shroud.contacts, shroud.pairs, pressure);
  const hb::Direction tip = mesh.row("TIP", 3);
  wheel.excite(tip, wheel.parameter("force", forces[0]));

  if (mistuning > 0) {
    const auto deviations = example::deviations(example::blades, seed, 0, mistuning);
    const hb::SweepOptions sweep{.harmonics = harmonics, .from = from, .to = to, .at = at, .keep_points = false};
    return trace_mistuned(wheel, mesh, reduction, deviations, forces, sweep, options) && complete ? 0 : 1;
  }
  wheel = hb::reduce(wheel, reduction, harmonics.highest());
  std::printf("%td DOFs with %zu contacts\n", wheel.dofs(), shroud.pairs.size());

  hb::CsvWriter response(options.output("response.csv"), {"force", "omega", "amplitude", "kind"});
  hb::Solution top;
  for (const double force : forces) {
    wheel.set("force", force);
    const auto write = [&](const hb::Solution& point) {
      response.row({force, point.omega(), point.amplitude(tip), point.kind()});
      if (!top.status || point.amplitude(tip) > top.amplitude(tip)) top = point;
    };
    const hb::Branch branch = hb::frequency_response(
        wheel, example::with_progress(
                   {.harmonics = harmonics, .from = from, .to = to, .at = at, .peaks_of = tip, .observer = write}));
    std::printf("force %g: %zu points, %zu evaluations. %s\n", force, branch.size(), branch.evaluations,
                branch.status.reason.c_str());
    example::report_accuracy(branch.points);
    complete = complete && branch.status;
  }
  example::plot(options.output("response.png"), {.x = {"omega", "frequency (rad/s)"},
                                                 .y = {"amplitude", "amplitude of the tip (m)", example::logarithmic},
                                                 .curves = {{.table = response.path(), .each = "force"}}});
  if (!top.status) return 1;

  std::printf("the pictures show force %g at %.1f rad/s\n", top.parameter("force"), top.omega());
  draw_shroud(example::write_contacts(mesh, top, shroud, options), options.output("shroud.png"));
  if (draws_wheel) shroud.wheel = geometry;
  if (frames > 0) hb::write_vtk(options.output("motion"), mesh, top, shroud);
  return complete ? 0 : 1;
}

}  // namespace

int main(int argc, char** argv) {
  return example::main(argc, argv, "A bladed disk whose shrouds rub, from one sector.", run);
}
