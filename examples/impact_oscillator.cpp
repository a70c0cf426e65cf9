// A mass on a spring that hits a stop. Near twice its natural frequency the response doubles its period. Under a weaker
// force the doubled branch lives on as an island that no sweep meets: following its fold in the force leads there.
#include <cstdio>

#include "eventhb/analysis/branch_switching.hpp"
#include "eventhb/analysis/frequency_response.hpp"
#include "eventhb/analysis/simulation.hpp"
#include "eventhb/analysis/tracking.hpp"
#include "eventhb/elements/unilateral.hpp"
#include "eventhb/io/csv_writer.hpp"
#include "eventhb/model/structure.hpp"
#include "support/accuracy.hpp"
#include "support/options.hpp"
#include "support/plot.hpp"

namespace hb = eventhb;

int run(example::Options& options) {
  const hb::Harmonics harmonics = options.harmonics();
  const double damping = options.number("damping", 0.05, "viscous damping");
  const double stiffness = options.number("stiffness", 3, "stiffness of the stop");
  const double gap = options.number("gap", 1, "distance to the stop");
  const double force = options.number("force", 4, "amplitude of the force");
  const double weak = options.number("weak", 2, "the force at which to look for the island");
  const double from = options.number("from", 1.6, "first frequency");
  const double to = options.number("to", 3, "last frequency");
  const auto at = options.numbers("at", {}, "frequencies at which to add rows");
  options.finish();

  const Eigen::MatrixXd one = Eigen::MatrixXd::Ones(1, 1);
  hb::Structure model(one, damping * one, one);
  model.attach(hb::Unilateral{.stiffness = stiffness, .gap = gap}, hb::dof(0));
  model.excite(hb::dof(0), model.parameter("force", force));

  hb::CsvWriter response(options.output("response.csv"),
                         {"branch", "force", "omega", "amplitude", "multiplier", "kind"});
  bool complete = true;
  const auto write = [&](const char* title, const hb::Branch& branch) {
    for (const hb::Solution& point : branch) {
      response.row({title, point.parameter("force"), point.load_frequency(), point.amplitude(0),
                    hb::stability(point).largest(), point.kind()});
    }
    std::printf("%s: %zu points. %s\n", title, branch.size(), branch.status.reason.c_str());
    example::report_accuracy(branch.points);
    complete = complete && branch.status;
    return branch;
  };

  const hb::SweepOptions sweep{.harmonics = harmonics, .from = from, .to = to, .at = at, .stability = true};
  const hb::BranchOptions range{.from = from, .to = to, .at = at};
  const auto flips = write("main", hb::frequency_response(model, sweep)).of_kind(hb::PointKind::period_doubling);
  const hb::Branch doubled = flips.empty() ? hb::Branch{} : hb::switch_branch(flips.front(), range);
  const auto folds = write("doubled", doubled).of_kind(hb::PointKind::fold);

  model.set("force", weak);
  write("weak", hb::frequency_response(model, sweep));
  const hb::Branch tips = folds.empty() ? hb::Branch{} : hb::track_fold(folds.front(), "force", {.to = weak});
  if (!write("fold", tips).empty() && tips.status && tips.back().parameter("force") == weak) {
    const hb::Branch island = write("island", hb::branch_through(tips.back(), range));
    for (std::size_t i = island.size() / 4; i < island.size(); i += island.size() / 2 + 1) {
      std::printf("  largest multiplier %.3f: after 100 periods, time integration is off by %.0e\n",
                  hb::stability(island[i]).largest(), hb::simulate(island[i], {.periods = 100}).deviation());
    }
  }

  const auto marks = [&](const char* kind) {
    return example::Curve{.table = response.path(), .kind = kind, .title = kind, .style = example::points};
  };
  example::plot(options.output("response.png"),
                {.title = "dashed where unstable",
                 .x = {"omega", "frequency of the force"},
                 .y = {"amplitude"},
                 .curves = {{.table = response.path(), .each = "branch"}, marks("fold"), marks("period_doubling")},
                 .settings = "set key left"});
  return complete ? 0 : 1;
}

int main(int argc, char** argv) { return example::main(argc, argv, "Period doubling and an isolated branch.", run); }
