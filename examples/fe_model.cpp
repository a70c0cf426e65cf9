// Your own finite-element model, from the files that your code exports to its natural frequencies and a response curve.
// See docs/finite-element-models.md.
#include <map>
#include <numbers>

#include "eventhb/analysis/frequency_response.hpp"
#include "eventhb/analysis/stability.hpp"
#include "eventhb/elements/spline_spring.hpp"
#include "eventhb/io/csv_writer.hpp"
#include "eventhb/io/matrices.hpp"
#include "eventhb/model/natural_modes.hpp"
#include "eventhb/model/reduced_structure.hpp"
#include "support/accuracy.hpp"
#include "support/laws.hpp"
#include "support/options.hpp"
#include "support/plot.hpp"

#ifdef EVENTHB_WITH_CHOLMOD
#include "eventhb/model/cholmod.hpp"
#endif

namespace hb = eventhb;
using example::require;
using example::split;
using example::to_number;

namespace {

constexpr const char* summary =
    R"(Natural frequencies and nonlinear forced response of exported stiffness and mass matrices.

A DOF is NODE.DIRECTION (3383.3 or 3383.UZ), or a row number from 1. A direction is a DOF or a weighted sum of them,
such as 12.3-14.3 or 0.866*12.1+0.5*12.3. An element has one `at` for each input of its law:

  --element friction,kt=1e5,limit=2,at=3382.3
  --element coupled_contact,kn=2e5,kt=1e5,mu=0.3,preload=5,at=3382.1,at=3382.2,at=3382.3
  --element friction,rigid=yes,limit=2,at=3382.3

Laws: backlash, bouc_wen, contact, contact_3d, coupled_contact, cubic, dahl, damped_stop, diode, friction, hertz, iwan and
segalman (with sliders=N), lugre, piecewise, sma, smooth_friction, spline_spring (with break=X and piece=C0:C1:..., each
as often as needed), unilateral. `preload` is the normal force that a contact carries at rest.)";

hb::Direction direction(const std::string& text, const hb::StructuralMatrices& matrices) {
  require(!text.empty(), "a direction is missing");
  hb::Direction sum;
  for (std::size_t place = 0; place < text.size();) {
    char* end = nullptr;
    double weight = std::strtod(&text[place], &end);
    if (*end == '*' && end != &text[place]) {
      place = end + 1 - text.data();
    } else {
      weight = text[place] == '-' ? -1 : 1;
      if (text[place] == '-' || text[place] == '+') ++place;
    }
    const std::size_t next = std::min(text.find_first_of("+-", place + 1), text.size());  // A node may be negative.
    sum = sum + weight * hb::dof(matrices.row(text.substr(place, next - place)));
    place = next;
  }
  return sum;
}

using Settings = std::multimap<std::string, std::string>;

/// Removes and returns the values of a key, in the order in which they were given.
std::vector<std::string> take(Settings& settings, const std::string& key) {
  std::vector<std::string> values;
  for (auto [entry, end] = settings.equal_range(key); entry != end; ++entry) values.push_back(entry->second);
  settings.erase(key);
  return values;
}

hb::Table law(const std::string& name, Settings& settings) {
  if (name != "spline_spring") return example::bundled_law(name, take(settings, "sliders"));
  hb::SplineSpring spring;
  for (const std::string& place : take(settings, "break")) spring.breaks.push_back(to_number(place, "break"));
  for (const std::string& piece : take(settings, "piece")) {
    spring.pieces.emplace_back();
    for (const std::string& factor : split(piece, ':')) spring.pieces.back().push_back(to_number(factor, "piece"));
  }
  return hb::Table(spring);
}

void attach(hb::Structure& model, const std::string& text, const hb::StructuralMatrices& matrices) {
  const std::vector<std::string> fields = split(text);
  Settings settings;
  for (std::size_t i = 1; i < fields.size(); ++i) {
    const std::vector<std::string> pair = split(fields[i], '=');
    require(pair.size() == 2, "--element: '" + fields[i] + "' is not NAME=VALUE");
    settings.emplace(pair[0], pair[1]);
  }
  hb::Directions inputs;
  for (const std::string& input : take(settings, "at")) inputs.push_back(direction(input, matrices));
  hb::Table table = law(fields[0], settings);
  bool is_rigid = false;
  for (const std::string& answer : take(settings, "rigid")) {
    require(answer == "yes" || answer == "no", "--element: rigid must be yes or no, not '" + answer + "'");
    is_rigid = answer == "yes";
  }
  const std::vector<std::string> preloads = take(settings, "preload");
  require(preloads.empty() || settings.count("overlap") + settings.count("gap") == 0,
          "--element: preload sets the overlap or gap, so give only one of them");
  for (const auto& setting : settings) table.set_parameter(setting.first, to_number(setting.second, setting.first));
  const hb::Element element = is_rigid ? model.attach(hb::rigid(table), inputs) : model.attach(table, inputs);
  for (const std::string& force : preloads) model.preload(element, to_number(force, "preload"));
}

struct Load {
  hb::Direction direction;
  double size;
  hb::LoadOptions timing;
};

Load load(const std::string& option, const std::string& text, const hb::StructuralMatrices& matrices) {
  const std::vector<std::string> fields = split(text);
  require(fields.size() >= 2 && fields.size() <= (option == "--static-load" ? 2 : 4),
          option + ": cannot read '" + text + "'; see --help");
  return {direction(fields[0], matrices),
          to_number(fields[1], option),
          {.harmonic = fields.size() > 2 ? example::to_integer(fields[2], option) : 1,
           .phase = fields.size() > 3 ? to_number(fields[3], option) * std::numbers::pi / 180 : 0}};
}

bool write_frequencies(const hb::StructuralMatrices& matrices, const hb::NaturalModesOptions& settings,
                       const std::string& path) {
  const hb::NaturalModes modes = hb::natural_modes(matrices.mass, matrices.stiffness, settings);
  hb::CsvWriter table(path, {"omega"});
  for (const double omega : modes.frequencies) table.row({omega});
  std::printf("wrote %td natural frequencies to %s\n", modes.frequencies.size(), path.c_str());
  if (!modes.status) std::fprintf(stderr, "natural modes: %s\n", modes.status.reason.c_str());
  return bool(modes.status);
}

bool write_response(const hb::Structure& model, hb::SweepOptions sweep, const example::Options& options) {
  std::vector<std::string> columns{"omega", "amplitude", "mean", "kind"};
  if (sweep.stability) columns.emplace_back("multiplier");
  hb::CsvWriter table(options.output("response.csv"), columns);
  sweep.observer = [&](const hb::Solution& point) {
    std::vector<hb::CsvWriter::Cell> row{point.omega(), point.amplitude(*sweep.peaks_of), point.mean(*sweep.peaks_of),
                                         point.kind()};
    if (sweep.stability) row.emplace_back(hb::stability(point).largest());
    table.row(row);
  };
  const hb::Branch branch = hb::frequency_response(model, sweep);
  std::printf("wrote %zu points to %s\n", branch.size(), table.path().c_str());
  example::report_accuracy(branch.points, model.reduction().size < 100 ? branch.size() : 8);
  if (!branch.status) std::fprintf(stderr, "the sweep stopped: %s\n", branch.status.reason.c_str());
  example::plot(options.output("response.png"), {.x = {"omega", "frequency (rad/s)"},
                                                 .y = {"amplitude", "amplitude", example::logarithmic},
                                                 .curves = {{.table = table.path()}}});
  return bool(branch.status);
}

int run(example::Options& options) {
  const hb::MatrixFiles files{.stiffness = options.text("stiffness", "", "FILE or FILE:NAME"),
                              .mass = options.text("mass", "", "FILE or FILE:NAME"),
                              .damping = options.text("damping", "", "FILE or FILE:NAME of a viscous damping matrix")};
  const std::string labels = options.text("labels", "", "file that ties rows to nodes, unless it is beside them");
  const int modes = options.integer("modes", 12, "natural frequencies to compute");
  const auto rayleigh = options.numbers("rayleigh", {0, 0}, "ALPHA,BETA of the damping ALPHA M + BETA K");
  const auto ratios = options.numbers("modal-damping", {0}, "damping ratio of all modes, or a list from the lowest up");
  const double loss_factor = options.number("loss-factor", 0, "structural damping");
  const auto elements = options.repeated("element", "LAW,NAME=VALUE,...,at=DIRECTION,...");
  const auto loads = options.repeated("load", "DIRECTION,AMPLITUDE[,HARMONIC[,PHASE in degrees]]");
  const auto unbalances = options.repeated("unbalance", "the same, with mass times radius for the amplitude");
  const auto static_loads = options.repeated("static-load", "DIRECTION,FORCE");
  const hb::StaticLoading loading{
      .steps = options.integer("static-steps", 1, "steps in which the static loads are applied", 1),
      .friction = options.choice("static-friction", {"yes", "no"}, "whether friction acts while they are") == "yes"};
  const std::string response = options.text("response", "", "direction of the amplitude; by default the first load's");
  hb::SweepOptions sweep{
      .harmonics = options.integer("harmonics", 7, "highest harmonic", 1),
      .from = options.number("from", 0, "start of the sweep in rad/s; no sweep without it"),
      .to = options.number("to", 0, "end of the sweep"),
      .at = options.numbers("at", {}, "frequencies to locate"),
      .stability = options.choice("stability", {"no", "yes"}, "multipliers and bifurcations") == "yes"};
  const std::string method = options.choice("reduction", {"krylov", "craig-bampton", "residual-flexibility"});
  const int kept_modes = options.integer("reduction-modes", 20, "modes in the last two reductions");
  hb::ReductionOptions reduction{.tolerance = options.number("tolerance", 1e-10, "error of the Krylov reduction")};
  const bool sweeps = sweep.from != 0 || sweep.to != 0 || !sweep.at.empty() ||
                      elements.size() + loads.size() + unbalances.size() + static_loads.size() > 0;
  options.finish();
  require(!files.stiffness.empty() && !files.mass.empty(), "--stiffness and --mass are needed; see --help");
  require(rayleigh.size() == 2, "--rayleigh needs two numbers, ALPHA,BETA");
  require(!sweeps || (sweep.from > 0 && sweep.to > 0), "a sweep needs positive --from and --to");
  require(!sweeps || loads.size() + unbalances.size() > 0, "a sweep needs a --load or an --unbalance");

#ifdef EVENTHB_WITH_CHOLMOD
  reduction.factorization = hb::cholmod_cholesky;
#endif
  reduction.factorization = hb::reuse_factor(reduction.factorization);
  if (method == "craig-bampton") reduction.method = hb::craig_bampton(kept_modes);
  if (method == "residual-flexibility") reduction.method = hb::residual_flexibility(kept_modes);

  const hb::StructuralMatrices matrices = hb::read_matrices(files, {.labels = labels});
  std::printf("read %td DOFs\n", matrices.mass.rows());
  hb::Structure model(matrices.mass, matrices.damping, matrices.stiffness);
  if (rayleigh != std::vector{0.0, 0.0}) model.add_rayleigh_damping(rayleigh[0], rayleigh[1]);
  if (ratios != std::vector{0.0}) model.add_modal_damping(ratios);
  if (loss_factor != 0) model.add_structural_damping(loss_factor);
  model.set_static_loading(loading);
  for (const std::string& text : elements) attach(model, text, matrices);
  if (!response.empty()) sweep.peaks_of = direction(response, matrices);
  for (const std::string& text : loads) {
    const Load force = load("--load", text, matrices);
    model.excite(force.direction, force.size, force.timing);
    if (!sweep.peaks_of) sweep.peaks_of = force.direction;
  }
  for (const std::string& text : unbalances) {
    const Load unbalance = load("--unbalance", text, matrices);
    model.add_unbalance(unbalance.direction, unbalance.size, unbalance.timing);
    if (!sweep.peaks_of) sweep.peaks_of = unbalance.direction;
  }
  for (const std::string& text : static_loads) {
    const Load force = load("--static-load", text, matrices);
    model.add_static_load(force.direction, force.size);
  }

  const bool has_modes =
      modes == 0 || write_frequencies(matrices, {modes, reduction.factorization}, options.output("frequencies.csv"));
  if (!sweeps) return has_modes ? 0 : 1;

  // The sweep would reduce by itself, and a small model is left to it. Here the method is chosen, and its error shown.
  reduction.max_frequency = sweep.harmonics.highest() * std::max(sweep.from, sweep.to);
  const bool is_chosen = options.given("reduction") || options.given("tolerance");
  if (is_chosen || (model.dofs() > 600 && hb::is_symmetric(matrices.mass) && hb::is_symmetric(matrices.stiffness))) {
    model = hb::reduce(model, reduction, *sweep.peaks_of);
    if (!model.reduction().status) {
      std::fprintf(stderr, "the reduction failed: %s\n", model.reduction().status.reason.c_str());
      return 1;
    }
    std::printf("reduced to %td coordinates, with a receptance error of %.1e up to %g rad/s\n", model.reduction().size,
                model.reduction().error, reduction.max_frequency);
  }
  return write_response(model, sweep, options) && has_modes ? 0 : 1;
}

}  // namespace

int main(int argc, char** argv) { return example::main(argc, argv, summary, run); }
