// How much more the worst blade of a randomly mistuned wheel vibrates than those of the tuned one. Each of the 12
// sectors has a disk mass, a blade mass and a friction damper. Built with MPI and started by mpirun, the ranks share
// the wheels.
#include "eventhb/analysis/frequency_response.hpp"
#include "eventhb/elements/friction.hpp"
#include "eventhb/io/csv_writer.hpp"
#include "eventhb/model/mistuned_wheel.hpp"
#include "eventhb/study/threads.hpp"
#include "support/deviations.hpp"
#include "support/options.hpp"
#include "support/plot.hpp"

#ifdef EVENTHB_WITH_MPI
#include "eventhb/study/mpi.hpp"
#endif

namespace hb = eventhb;

namespace {

constexpr int sectors = 12, blade = 1;

/// The frequency and the height of the highest blade's peak.
hb::CaseResult highest_peak(const hb::MistunedWheel& wheel, hb::SweepOptions sweep) {
  const hb::Branch branch = hb::frequency_response(wheel, sweep);
  if (!branch.status) return {branch.status};
  std::vector<double> heights(sectors);
  for (int s = 0; s < sectors; ++s)
    heights[s] = branch.highest(wheel.in_sector(s, blade)).amplitude(wheel.in_sector(s, blade));

  // A step may pass just under a peak, so that of each blade which comes near the highest is located.
  constexpr double near = 0.97;
  const double highest = *std::max_element(heights.begin(), heights.end());
  hb::CaseResult best{.values = {0, 0}};
  for (int s = 0; s < sectors; ++s) {
    if (heights[s] < near * highest) continue;
    const hb::Direction own = *(sweep.peaks_of = wheel.in_sector(s, blade));
    const auto top = std::max_element(branch.begin(), branch.end(), [&](const auto& a, const auto& b) {
      return a.amplitude(own) < b.amplitude(own);
    });
    sweep.guess = top == branch.begin() ? *top : top[-1];
    sweep.from = sweep.guess->omega();
    sweep.to = (top + 1 == branch.end() ? *top : top[1]).omega();
    const hb::Branch around = hb::frequency_response(wheel, sweep);
    if (!around.status) return {around.status};
    const hb::Solution peak = around.highest(own);
    if (peak.amplitude(own) > best.values[1]) best.values = {peak.omega(), peak.amplitude(own)};
  }
  return best;
}

/// Returns whether this is the process that has the results.
bool spread(const hb::StudyOptions& study, const hb::Case& compute, std::vector<hb::CaseResult>& results) {
#ifdef EVENTHB_WITH_MPI
  if (std::getenv("OMPI_COMM_WORLD_SIZE") != nullptr || std::getenv("PMI_SIZE") != nullptr) {
    int level = 0;
    MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &level);
    results = hb::run_study(MPI_COMM_WORLD, study, compute);
    MPI_Finalize();
    return !results.empty();
  }
#else
  example::require(std::getenv("OMPI_COMM_WORLD_SIZE") == nullptr && std::getenv("PMI_SIZE") == nullptr,
                   "mpirun needs a build with -DEVENTHB_WITH_MPI=ON");
#endif
  results = hb::run_study(study, compute);
  return true;
}

/// Returns whether all wheels have their peak.
bool report(const std::vector<hb::CaseResult>& results, double tuned, const example::Options& options) {
  hb::CsvWriter table(options.output("wheels.csv"), {"wheel", "omega", "amplification"});
  std::vector<double> factors;
  for (std::size_t k = 0; k < results.size(); ++k) {
    if (results[k].status) {
      table.row({k, results[k].values.at(0), factors.emplace_back(results[k].values.at(1) / tuned)});
    } else {
      std::fprintf(stderr, "wheel %zu: %s\n", k, results[k].status.reason.c_str());
    }
  }
  std::sort(factors.begin(), factors.end());
  hb::CsvWriter distribution(options.output("distribution.csv"), {"amplification", "share"});
  for (std::size_t k = 0; k < factors.size(); ++k)
    distribution.row({factors[k], static_cast<double>(k + 1) / static_cast<double>(factors.size())});
  if (!factors.empty())
    std::printf("amplification: %.3f in the median, %.3f at most\n", factors[factors.size() / 2], factors.back());
  example::plot(options.output("distribution.png"), {.x = {"amplification", "highest blade's peak over the tuned one"},
                                                     .y = {"share", "share of the wheels at or below it"},
                                                     .curves = {{.table = distribution.path()}}});
  return factors.size() == results.size();
}

int run(example::Options& options) {
  const int wheels = options.integer("wheels", 200, "random ones", 1);
  const int seed = options.integer("seed", 1, "of their random numbers");
  const double deviation = options.number("deviation", 0.02, "standard deviation of a blade's stiffness");
  const int order = options.integer("engine-order", 2, "of the load", -sectors);
  const hb::Harmonics harmonics = options.harmonics();
  const int threads = options.integer("threads", 0, "without MPI; 0 is one for each core");
  options.finish();
  example::require(deviation >= 0 && deviation <= 0.1, "--deviation must lie between 0 and 0.1");

  const Eigen::MatrixXd root{{1, -1}, {-1, 1}};
  hb::CyclicStructure sector(Eigen::MatrixXd{{2, 0}, {0, 1}}, {}, Eigen::MatrixXd{{31, -1}, {-1, 1}},
                             {.sectors = sectors}, order);
  sector.couple_to_next({.stiffness = Eigen::MatrixXd{{-10, 0}, {0, 0}}});
  sector.add_rayleigh_damping(0.01, 0);
  sector.attach(hb::Friction{.kt = 0.05, .limit = 0.01}, blade);
  sector.excite(blade, 0.015);
  const hb::SweepOptions sweep{.harmonics = harmonics, .from = 0.7, .to = 1.25};
  hb::SweepOptions with_peaks = sweep;
  with_peaks.peaks_of = blade;
  const hb::Branch tuned = hb::frequency_response(sector, with_peaks);
  example::require(bool(tuned.status), "the tuned wheel: " + tuned.status.reason);

  const hb::MistunedWheel whole(sector, root);
  const auto compute = [&](std::size_t k) {
    hb::MistunedWheel wheel = whole;
    wheel.set_deviations(example::deviations(sectors, seed, k, deviation));
    return highest_peak(wheel, sweep);
  };
  // The tuned peak stands for the sector's numbers. Each key has its own journal, so no run takes up another's.
  const double height = tuned.highest(blade).amplitude(blade);
  const std::string key = "seed " + std::to_string(seed) + ", deviation " + hb::CsvWriter::Cell(deviation).text() +
                          ", order " + std::to_string(order) + ", harmonics " +
                          (harmonics.is_automatic() ? "automatic" : std::to_string(harmonics.highest())) +
                          ", tuned peak " + std::to_string(height);
  options.folder().accept();
  const std::string journal = options.output("journal-" + std::to_string(std::hash<std::string>()(key)) + ".txt");
  const auto show = [&](std::size_t done) {
    if (done % ((wheels + 9) / 10) == 0) std::printf("%zu of %d wheels\n", done, wheels);
  };
  std::vector<hb::CaseResult> results;
  if (!spread({static_cast<std::size_t>(wheels), journal, key, static_cast<unsigned>(threads), show}, compute, results))
    return 0;
  return report(results, height, options) ? 0 : 1;
}

}  // namespace

int main(int argc, char** argv) {
  return example::main(argc, argv, "The amplification by mistuning, on many random wheels.", run);
}
