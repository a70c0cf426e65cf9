// Your own finite-element model, from the files that your code exports to its natural frequencies and a response curve.
// See docs/finite-element-models.md.

#include "eventhb/analysis/frequency_response.hpp"
#include "eventhb/analysis/linear_modes.hpp"
#include "eventhb/analysis/stability.hpp"

#include "eventhb/io/csv_writer.hpp"
#include "eventhb/io/matrices.hpp"
#include "eventhb/model/natural_modes.hpp"
#include "eventhb/model/reduced_structure.hpp"
#include "support/accuracy.hpp"
#include "support/fe_saving.hpp"
#include "support/fe_wheel.hpp"
#include "support/fe_words.hpp"
#include "support/progress.hpp"
#include "support/wheel_tables.hpp"

#ifdef EVENTHB_WITH_CHOLMOD
#include "eventhb/model/cholmod.hpp"
#endif

namespace hb = eventhb;
using example::require;

namespace {

constexpr const char* summary =
    R"(Natural frequencies and nonlinear forced response of exported stiffness and mass matrices.

A DOF is NODE.DIRECTION (3383.3 or 3383.UZ), or a row number from 1 (row:17 if the files have labels). A direction is a DOF or a weighted sum of them,
such as 12.3-14.3 or 0.866*12.1+0.5*12.3. An element has one `at` for each input of its law:

  --element friction,kt=1e5,limit=2,at=3382.3
  --element coupled_contact,kn=2e5,kt=1e5,mu=0.3,preload=5,at=3382.1,at=3382.2,at=3382.3
  --element friction,rigid=yes,limit=2,at=3382.3

Laws: backlash, bouc_wen, contact, contact_3d, coupled_contact, cubic, dahl, damped_stop, diode, friction, hertz, iwan and
segalman (with sliders=N), lugre, piecewise, sma, smooth_friction, spline_spring (with break=X and piece=C0:C1:..., each
as often as needed), unilateral. `preload` is the normal force that a contact carries at rest. Every stiffness, limit or other
parameter that has a unit must be given, unless its default is 0.

A load may be a vector from a file, real or complex, times the amplitude: --load file:FILE[:NAME][#COLUMN],1. The
imaginary part of a complex stiffness is structural damping.

With --mesh, a DOF may name a set of one node (TIP.3), and --contact joins two faces node by node. Its kn and kt are per
area. The gaps are the mesh's, less `overlap`, unless `pressure` gives that at rest. On a wheel the second face may be a
neighbour's, and next:12.3 is a DOF of the next sector:

  --mesh sector.inp --sectors 24 --cut LOW,HIGH --engine-order 3
  --contact SHROUD_HIGH,SHROUD_LOW,coupled_contact,kn=1e11,kt=5e10,mu=0.3,pressure=1e6)";

/// With a cross-coupling they are those of the whole matrices, and the rigid ones are left out.
hb::NaturalModes frequencies_of(const hb::StructuralMatrices& matrices, const hb::NaturalModesOptions& settings) {
  try {
    return hb::natural_modes(matrices.mass, matrices.stiffness, settings);
  } catch (const std::invalid_argument&) {
    if (hb::is_symmetric(matrices.mass) && hb::is_symmetric(matrices.stiffness)) throw;
  }
  const hb::LinearModeList list =
      hb::linear_modes(hb::Structure(matrices.mass, {}, matrices.stiffness), {.count = settings.count});
  hb::NaturalModes modes{list.status, Eigen::VectorXd(list.modes.size())};
  std::ranges::transform(list.modes, modes.frequencies.data(), [](const auto& mode) { return mode.omega; });
  return modes;
}

bool write_frequencies(const hb::StructuralMatrices& matrices, const hb::NaturalModesOptions& settings,
                       const std::string& path) {
  const hb::NaturalModes modes = frequencies_of(matrices, settings);
  hb::CsvWriter table(path, {"omega"});
  for (const double omega : modes.frequencies) table.row({omega});
  std::printf("wrote %td natural frequencies to %s\n", modes.frequencies.size(), path.c_str());
  if (!modes.status) std::fprintf(stderr, "natural modes: %s\n", modes.status.reason.c_str());
  return bool(modes.status);
}

hb::Branch write_response(const hb::Structure& model, hb::SweepOptions sweep, const example::SavedSweep& saved,
                          const example::Options& options) {
  std::vector<std::string> columns{"omega", "amplitude", "mean", "kind"};
  if (sweep.stability) columns.emplace_back("multiplier");
  hb::CsvWriter table(options.output("response.csv"), columns);
  sweep.observer = [&](const hb::Solution& point) {
    std::vector<hb::CsvWriter::Cell> row{point.omega(), point.amplitude(*sweep.peaks_of), point.mean(*sweep.peaks_of),
                                         point.kind()};
    if (sweep.stability) row.emplace_back(hb::stability(point).largest());
    options.folder().accept();
    table.row(row);
  };
  const hb::Branch branch = saved.run(model, example::with_progress(sweep));
  if (!branch.empty() && branch.back().coordinates() < model.dofs())
    std::printf("reduced to %td coordinates\n", branch.back().coordinates());
  std::printf("wrote %zu points to %s\n", branch.size(), table.path().c_str());
  example::report_accuracy(branch.points);
  if (!branch.status) std::fprintf(stderr, "the sweep stopped: %s\n", branch.status.reason.c_str());
  example::plot(options.output("response.png"), {.x = {"omega", "frequency (rad/s)"},
                                                 .y = {"amplitude", "amplitude", example::logarithmic},
                                                 .curves = {{.table = table.path()}}});
  return branch;
}

int run(example::Options& options) {
  const hb::MatrixFiles files{
      .stiffness = options.text("stiffness", "", "FILE or FILE:NAME"),
      .mass = options.text("mass", "", "FILE or FILE:NAME"),
      .damping = options.text("damping", "", "FILE or FILE:NAME of a viscous damping matrix"),
      .structural_damping = options.text("structural-damping", "", "FILE or FILE:NAME of G in K + iG")};
  const hb::ReadOptions reading{
      .labels = options.text("labels", "", "file that ties rows to nodes, unless it is beside them"),
      .dofs_per_node = options.integer("dofs-per-node", 0, "if that file lists only nodes; 0 if they have 3 or 6"),
      .allow_complex = true,
      .assume = example::assumptions(
          options.text("assume", "", "NAME,...: what the files leave open, as a refusal names it"))};
  const int modes = options.integer("modes", 12, "natural frequencies to compute");
  const auto rayleigh = options.numbers("rayleigh", {0, 0}, "ALPHA,BETA of the damping ALPHA M + BETA K");
  const auto ratios = options.numbers("modal-damping", {0}, "damping ratio of all modes, or a list from the lowest up");
  const double loss_factor = options.number("loss-factor", 0, "structural damping");
  const auto elements = options.repeated("element", "LAW,NAME=VALUE,...,at=DIRECTION,...");
  const std::string mesh_file =
      options.text("mesh", "", "the .inp file of Abaqus or CalculiX that the matrices came from");
  const auto contacts = options.repeated("contact", "FACE,FACE,LAW,NAME=VALUE,...");
  example::WheelOptions cyclic(options);
  hb::VtkOptions joint{.frames = options.integer("frames", 0, "VTK files over a period, at the highest point"),
                       .wheel = cyclic.geometry};
  const bool draws_wheel = options.choice("draw", {"sector", "wheel"}, "what those show") == "wheel";
  const auto loads = options.repeated("load", "DIRECTION,AMPLITUDE[,HARMONIC[,PHASE in degrees]]");
  const auto unbalances = options.repeated("unbalance", "the same, with mass times radius for the amplitude");
  const auto static_loads = options.repeated("static-load", "DIRECTION,FORCE");
  const hb::StaticLoading loading{
      .steps = options.integer("static-steps", 1, "steps in which the static loads are applied", 1),
      .friction = options.choice("static-friction", {"yes", "no"}, "whether friction acts while they are") == "yes"};
  const std::string response = options.text("response", "", "direction of the amplitude; by default the first load's");
  hb::SweepOptions sweep{
      .harmonics = options.harmonics(),
      .from = options.number("from", 0, "start of the sweep in rad/s; no sweep without it"),
      .to = options.number("to", 0, "end of the sweep"),
      .at = options.numbers("at", {}, "frequencies to locate"),
      .stability = options.choice("stability", {"no", "yes"}, "multipliers and bifurcations") == "yes"};
  const std::string method = options.choice("reduction", {"krylov", "craig-bampton", "residual-flexibility"});
  const int kept_modes = options.integer("reduction-modes", 20, "modes in the last two reductions");
  hb::ReductionOptions reduction;
  reduction.tolerance = options.number("tolerance", reduction.tolerance, "error of the Krylov reduction");
  example::SavedSweep saved(options);
  const bool sweeps = sweep.from != 0 || sweep.to != 0 || !sweep.at.empty() || saved.is_asked_for() ||
                      elements.size() + contacts.size() + loads.size() + unbalances.size() + static_loads.size() > 0;
  options.finish();
  saved.check(options);
  require(!files.stiffness.empty() && !files.mass.empty(), "--stiffness and --mass are needed; see --help");
  require(!mesh_file.empty() || (contacts.empty() && joint.frames == 0), "--contact and --frames need --mesh");
  require(rayleigh.size() == 2, "--rayleigh needs two numbers, ALPHA,BETA");
  require(!sweeps || (sweep.from > 0 && sweep.to > 0), "a sweep needs positive --from and --to");
  require(!sweeps || loads.size() + unbalances.size() > 0, "a sweep needs a --load or an --unbalance");

#ifdef EVENTHB_WITH_CHOLMOD
  reduction.factorization = hb::cholmod_cholesky;
#endif
  reduction.factorization = hb::reuse_factor(reduction.factorization);
  if (method == "craig-bampton") reduction.method = hb::craig_bampton(kept_modes);
  if (method == "residual-flexibility") reduction.method = hb::residual_flexibility(kept_modes);

  const hb::StructuralMatrices matrices = hb::read_matrices(files, reading);
  std::printf("read %td DOFs\n", matrices.mass.rows());
  example::warn(matrices.warnings);
  example::warn_of_negative_damping("--damping", example::feeds_energy(matrices.damping));
  example::warn_of_negative_damping("the G of K + iG", example::feeds_energy(matrices.structural_damping));
  example::warn_of_negative_damping("--rayleigh", rayleigh);
  example::warn_of_negative_damping("--modal-damping", ratios);
  example::warn_of_negative_damping("--loss-factor", loss_factor < 0);
  std::optional<hb::Mesh> mesh;
  if (!mesh_file.empty()) mesh.emplace(hb::read_mesh(mesh_file)).take_dofs(matrices);
  std::optional<hb::CyclicStructure> wheel = cyclic.wheel(matrices, mesh, sweeps), for_modes = wheel;
  cyclic.read(files, reading, matrices);
  if (for_modes) cyclic.spin(*for_modes, mesh, false);
  const std::optional<hb::SpeedRange> speeds = wheel && sweeps ? cyclic.spin(*wheel, mesh, true) : std::nullopt;
  const example::DofNames names{matrices, mesh, wheel, reading};

  std::optional<hb::Structure> plain;
  hb::Structure& model = wheel ? *wheel : plain.emplace(matrices.mass, matrices.damping, matrices.stiffness);
  if (rayleigh != std::vector{0.0, 0.0}) model.add_rayleigh_damping(rayleigh[0], rayleigh[1]);
  if (ratios != std::vector{0.0}) model.add_modal_damping(ratios);
  if (loss_factor != 0) model.add_structural_damping(loss_factor);
  if (matrices.structural_damping.nonZeros() > 0) model.add_structural_damping(matrices.structural_damping, 1);
  model.set_static_loading(loading);
  for (const std::string& text : elements) example::attach(model, text, names);
  for (std::size_t k = 0; k < contacts.size() && mesh; ++k)
    example::attach_faces(model, contacts[k], *mesh, speeds, joint);
  if (!response.empty()) sweep.peaks_of = example::direction(response, names);
  for (const bool is_unbalance : {false, true}) {
    for (const std::string& text : is_unbalance ? unbalances : loads) {
      require(sweep.peaks_of || !text.starts_with(example::load_file_prefix), "a load from a file needs --response");
      for (const example::Load& load : example::loads(is_unbalance ? "--unbalance" : "--load", text, names)) {
        is_unbalance ? model.add_unbalance(load.direction, load.size, load.timing)
                     : model.excite(load.direction, load.size, load.timing);
        if (!sweep.peaks_of) sweep.peaks_of = load.direction;
      }
    }
  }
  for (const std::string& text : static_loads) {
    for (const example::Load& load : example::loads("--static-load", text, names))
      model.add_static_load(load.direction, load.size);
  }

  const hb::NaturalModesOptions wanted{modes, reduction.factorization};
  const bool has_modes =
      modes == 0 || (for_modes ? example::write_diameters(*for_modes, wanted, options)
                               : write_frequencies(matrices, wanted, options.output("frequencies.csv")));
  if (!sweeps) return has_modes ? 0 : 1;

  // The sweep reduces as far as it needs. This only tells it how, with the factor that the modes have left.
  const bool reduces = options.given("reduction") || options.given("tolerance") ||
                       (model.dofs() > 600 && hb::is_symmetric(matrices.mass) && hb::is_symmetric(matrices.stiffness));
  if (reduces) model = hb::reduce(model, reduction);
  saved.load(model);
  const hb::Branch branch = write_response(model, sweep, saved, options);
  if (const hb::Solution top = branch.highest(*sweep.peaks_of); top.status && mesh) {
    if (!joint.pairs.empty()) example::write_contacts(*mesh, top, joint, options);
    if (!draws_wheel) joint.wheel = {};
    if (joint.frames > 0) hb::write_vtk(options.output("motion"), *mesh, top, joint);
  }
  return branch.status && has_modes ? 0 : 1;
}

}  // namespace

int main(int argc, char** argv) { return example::main(argc, argv, summary, run); }
